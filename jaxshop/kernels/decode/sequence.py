"""The semi-active decoder: place operations in a given order, each as early as those before it allow."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.decode.floor import commit, earliest, empty_floor, job_ready, releases, soonest
from jaxshop.kernels.decode.schedule_batch import INVALID, Placing, ScheduleBatch, blank_records, finished, to_record
from jaxshop.kernels.decode.shop import JobLinks, Shop
from jaxshop.kernels.decode.wide_decoders import place_in_order
from jaxshop.kernels.lanes import by_lane, pick, store, take


def decode_sequences(
    data: tuple[Shop, jax.Array], indices: jax.Array, on_accelerator: bool, *, whole: bool = False
) -> ScheduleBatch:
    """Decode the rows `indices` of the (individuals, operations) sequences.

    The k-th time that a job's index appears stands for its k-th operation, which goes to the machine that ends it
    first. A sequence that does not name each job once for each of its operations gets the makespan `INVALID`.
    """
    shop, sequences = data
    if on_accelerator:
        return place_in_order(shop, Placing(take(sequences, indices), None), whole)
    lanes, jobs, forks = len(indices), len(shop.job_first), shop.forks

    def place(step: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        upcoming, ready, floor, records, makespan, valid = state
        named = take(sequences, indices, step)
        job = jnp.clip(named.astype(np.int32), 0, jobs - 1)
        operation = pick(upcoming, job)
        valid &= (job.astype(named.dtype) == named) & (named >= 0) & (operation != shop.operations)
        head = pick(ready, job if forks is None else operation)
        option, slot = soonest(lambda option: earliest(shop, floor, operation, option, head), shop, lanes)
        end = slot.start + slot.span
        job_free = job_ready(shop, operation, end)

        def notify(arc: jax.Array, ready: jax.Array) -> jax.Array:
            assert forks is not None
            successor = take(forks.successors, operation, arc)
            return store(ready, successor, jnp.maximum(pick(ready, successor), job_free))

        if forks is None:
            ready = store(ready, job, job_free)
        else:
            ready = lax.fori_loop(np.int32(0), np.int32(forks.successors.shape[1]), notify, ready)
        following = take(shop.following, operation)
        (machine, entries), *others = commit(shop, operation, slot.resources, end)
        written = following, entries, to_record(records, end, option)
        upcoming, floor, records = store((upcoming, floor, records), (job, machine, operation), written)
        for resource, entries in others:
            floor = store(floor, resource, entries)
        return upcoming, ready, floor, records, jnp.maximum(makespan, end), valid

    ready = releases(shop, shop.job_first if forks is None else np.arange(shop.operations + 1, dtype=np.int32), lanes)
    blank = empty_floor(shop, lanes), blank_records(shop, lanes, whole)
    state = by_lane(shop.job_first, lanes), ready, *blank, jnp.zeros(lanes, ready.dtype), jnp.ones(lanes, bool)
    *_, records, makespan, valid = lax.fori_loop(np.int32(0), np.int32(shop.operations), place, state)
    return finished(jnp.where(valid, makespan, INVALID), records)


@jax.jit
def after_awaited_jobs(links: JobLinks, sequences: jax.Array) -> jax.Array:
    """Return the (individuals, operations) sequences with no gene before the last of a job that its own waits for.

    Genes that come too early move to just after that one.
    """
    jobs, places = len(links.order), jnp.arange(sequences.shape[1], dtype=np.int32)
    rank = jnp.argsort(links.order).astype(np.int32)

    def reordered(sequence: jax.Array) -> jax.Array:
        job = jnp.clip(sequence, 0, jobs - 1).astype(np.int32)

        def hold_back(at: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            (last, first), own = state, links.order[at]
            awaited = last[links.waits_for[own]].max()
            return last.at[own].max(awaited), first.at[own].set(awaited)

        last = jnp.zeros(jobs + 1, np.int32).at[job].max(places)
        first = lax.fori_loop(np.int32(0), np.int32(jobs), hold_back, (last, jnp.zeros_like(last)))[1]
        return lax.sort((jnp.maximum(places, first[job]), rank[job], sequence), num_keys=2)[2]

    return jax.vmap(reordered)(sequences)
