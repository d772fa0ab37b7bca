"""The state of the annealing chains, and the ways between it and schedules."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.lanes import take
from jaxshop.kernels.wavefront.layout import END, MACHINE, MARKS, PREVIOUS, SMOOTH, Layout
from jaxshop.kernels.wavefront.sweep import Lanes, Sweep, context_of
from jaxshop.kernels.wavefront.targets import job_tails


class Chains(NamedTuple):
    """Annealing chains, with a first axis that counts them. Each has its own direction, so none waits for another."""

    table: Any  # (chains, size) the cells of `Layout`
    lanes: Lanes  # of (chains, machines) arrays
    sweep: Any  # counts the sweeps; even ones run forwards
    best: Any  # the lowest score that the chain has had
    spare: Any  # 0 or 1: the copy of the ends and machines that does not hold the schedule with that score
    average: Any  # of the latest sweeps' scores, as one alone is too noisy to select by


def in_one_row(lanes: Lanes) -> Lanes:
    """Return (chains, machines) lanes as a `Sweep` takes them."""
    return jax.tree.map(lambda array: array.T.ravel(), lanes)


def by_chain(lanes: Lanes, chains: int) -> Lanes:
    """Return the inverse of `in_one_row`."""
    return jax.tree.map(lambda array: array.reshape(-1, chains).T, lanes)


@jax.jit
def chains_of(layout: Layout, schedules: ScheduleBatch) -> Chains:
    """Return a chain for each schedule, about to sweep it backwards."""
    count, machines = len(schedules.value), len(layout.opening)
    chain, end = jnp.arange(count, dtype=np.int32)[:, None], schedules.end.astype(np.int32)
    cell = jnp.broadcast_to(jnp.where(layout.instant < 0, layout.source, 0), end.shape)
    option = jnp.zeros_like(end) if schedules.option is None else schedules.option.astype(np.int32)
    machine = jnp.where(cell > 0, take(layout.machine, jnp.arange(end.shape[1]), option), machines)
    machine, end, cell = lax.sort((machine, end, cell), num_keys=2)
    link = layout.link(cell, take(layout.duration, cell, *[machine * (cell > 0)] * (layout.duration.ndim - 1)))
    previous = jnp.where(jnp.roll(machine, 1, 1) == machine, jnp.roll(link, 1, 1), 0).at[:, 0].set(0)
    smooth_end = layout.smooth(jnp.clip(end - layout.origin, 0, layout.longest)) & ~MARKS

    entries = {SMOOTH: smooth_end, PREVIOUS: previous, END: end} | ({MACHINE: machine} if layout.alternatives else {})
    table = jnp.zeros((count, layout.size), np.int32)
    for entry, values in entries.items():
        table = table.at[chain, layout.address(cell, entry)].set(jnp.where(cell > 0, values, 0))

    def entry_of(cells: jax.Array, entry: int) -> jax.Array:
        return take(table, chain.T, layout.address(cells, entry))

    completion = take(schedules.end, chain.T, layout.last[:, None]).astype(np.int32)
    tails = job_tails(layout, completion, entry_of(layout.last_cell, SMOOTH), np.int32(0), np.uint32(0)).T
    starts, ends = layout.boundary[:-1], layout.boundary[1:]
    table = table.at[:, layout.address(starts, SMOOTH)].set(layout.smooth_release | MARKS)
    table = table.at[:, layout.address(ends, SMOOTH + 1)].set(tails | MARKS)
    for copy in (0, 1):
        table = table.at[:, layout.address(starts, END + copy)].set(layout.release)

    is_last = (jnp.roll(machine, -1, 1) != machine).at[:, -1].set(True)
    first = (
        jnp.zeros((machines, count), np.int32).at[jnp.where(is_last, machine, machines), chain].set(link, mode="drop")
    )
    ones, score = jnp.ones(count, np.int32), schedules.value

    def lanes_of(table: jax.Array, first: jax.Array) -> Lanes:
        return Sweep(layout, table, context_of(layout, ones[:1], ones[:1], 0)).lanes_at_start(first)

    return Chains(table, jax.vmap(lanes_of)(table, first.T), ones, score, ones, score.astype(np.float32))


def best_schedules(layout: Layout, chains: Chains) -> tuple[jax.Array, Any]:
    """Return the (chains, operations) ends of each chain's best schedule, and in a flexible shop its options."""
    chain, copy = jnp.arange(len(chains.best), dtype=np.int32)[:, None], 1 - chains.spare[:, None]
    end = take(chains.table, chain, layout.address(layout.source, END + copy)) + layout.lead
    if layout.alternatives is None:
        return end, None
    machine = take(chains.table, chain, layout.address(layout.source, MACHINE + copy))
    return end, jnp.where(layout.instant < 0, take(layout.alternatives.option, layout.source, machine), layout.instant)
