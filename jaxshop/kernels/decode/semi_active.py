"""The semi-active decoders: place operations in a given order, each as early as those before it allow.

A sequence of jobs gives the order. A two-row genome adds each operation's choice among its own machines.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.decode.floor import (
    Floor,
    Resources,
    commit,
    earliest,
    empty_floor,
    job_ready,
    releases,
    soonest,
    waits_for,
)
from jaxshop.kernels.decode.schedule_batch import INVALID, Placing, ScheduleBatch, blank_records, finished, to_record
from jaxshop.kernels.decode.shop import NO_MACHINE, JobLinks, Shop
from jaxshop.kernels.decode.wide_decoders import place_in_order
from jaxshop.kernels.lanes import by_lane, pick, store, take
from jaxshop.kernels.scalar import ZERO, get, in_turn, item, later, loop, padded, put, with_item

UNUSED = -1  # when the padding machine is free, until a bad gene puts something on it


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


class _Step(NamedTuple):
    job: Any
    next_turn: Any
    operation: Any
    resources: Resources
    end: Any


def decode_two_rows(
    data: tuple[Shop, Any], indices: jax.Array, on_accelerator: bool, *, whole: bool = False
) -> ScheduleBatch:
    """Decode the rows `indices` of (individuals, 2, operations) genomes, or of a `Placing`, to semi-active schedules.

    A sequence that does not name each job once for each of its operations gets the makespan `INVALID`, as does an
    option that its operation does not have.
    """
    shop, genomes = data
    if on_accelerator:
        genes = jax.tree.map(lambda rows: take(rows, indices), genomes)
        return place_in_order(shop, genes if isinstance(genes, Placing) else Placing(genes[:, 0], genes[:, 1]), whole)
    none, jobs, width, forks = shop.operations, len(shop.job_first), shop.options + 1, shop.forks

    def flat(table: jax.Array, filler: int, kind: Any) -> jax.Array:
        return padded(jnp.pad(table, ((0, 0), (0, 1)), constant_values=filler).reshape(-1).astype(kind))

    # Every bad gene leads to the padding machine, so that the loop needs no test.
    held = [flat(shop.machine, shop.padding_machine, np.uint32)]
    held += [flat(table, NO_MACHINE, np.uint32) for table in shop.modes.resources[1:]]
    durations = flat(shop.duration, 0, shop.release.dtype)
    following, job_first = (padded(table.astype(np.uint32), none) for table in (shop.following, shop.job_first))

    def decode(individual: jax.Array, first_row: Any) -> ScheduleBatch:
        own, genes = replace(shop, first_row=first_row), jax.tree.map(lambda rows: item(rows, individual), genomes)
        genes = genes if isinstance(genes, Placing) else Placing(genes[0], genes[1])
        sequence = padded(_at_most(genes.sequence, jobs))
        rows = own.row(jnp.arange(none, dtype=np.int32)).astype(np.uint32)
        cells = padded(rows * width + _at_most(genes.option, shop.options), shop.options)
        options = own.option_index(
            jnp.arange(none, dtype=np.int32), _at_most(genes.option, shop.options - 1).astype(np.int32)
        )
        options = None if options is None else padded(options)

        def look_at(step: jax.Array, upcoming: jax.Array, ready: jax.Array, floor: Floor) -> _Step:
            """Work out the step's operation and end before anything is written, so that no array is copied."""
            job = get(sequence, step)
            turn = get(upcoming, job)
            operation = turn if genes.substitute is None else item(genes.substitute, turn).astype(np.uint32)
            operation = operation if genes.order is None else item(genes.order, step).astype(np.uint32)
            cell = get(cells, operation)
            resources = [get(table, cell) for table in held]
            head = get(ready, operation if forks else job)
            if shop.timing.not_before is not None:
                head = timing.released(shop.timing, own.row(operation.astype(np.int32)), head)
            mode = None if options is None else get(options, operation)
            waits = waits_for(shop, floor, resources, mode, head, get)
            end = timing.place(shop.timing, mode, *waits, get(durations, cell), later)[1]
            return _Step(job, get(following, turn), operation, resources, end)

        def place(step: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
            upcoming, ready, floor, ends, (job, next_turn, operation, resources, end) = state
            job_free = job_ready(own, operation.astype(np.int32), end)

            def notify(arc: jax.Array, ready: jax.Array) -> jax.Array:
                assert forks is not None
                successor = item(item(forks.successors, operation), arc)
                return put(ready, successor, later(get(ready, successor), job_free))

            ready = loop(0, forks.successors.shape[1], notify, ready) if forks else put(ready, job, job_free)
            written, upcoming = commit(own, operation.astype(np.int32), resources, end), put(upcoming, job, next_turn)
            for row, entries in written:
                floor = jax.tree.map(lambda array, entry, row=row: put(array, row, entry), floor, entries)
            arrays = upcoming, ready, floor
            return *arrays, with_item(ends, operation, end) if whole else None, look_at(step + 1, *arrays)

        waiters = np.arange(none, dtype=np.int32) if forks else shop.job_first
        free = padded(shop.available_from.at[shop.padding_machine].set(UNUSED))
        at_start = Floor(free, None if shop.timing.changeovers is None else jnp.zeros(free.shape, np.int32))
        idle = job_first, padded(releases(own, waiters, 1)[:, 0]), at_start
        ends = jnp.zeros(none, shop.time_type) if whole else None
        _, ready, (free, _), ends, _ = loop(0, none, place, (*idle, ends, look_at(ZERO, *idle)))
        # Where jobs fork, each last operation has the extra operation, which stands for none, as its successor.
        makespan = ready[none] if forks else loop(0, jobs, lambda job, most: later(most, get(ready, job)), ready[0])
        option = genes.option.astype(shop.machine.dtype) if whole and shop.options > 1 else None
        return ScheduleBatch(jnp.where(free[shop.padding_machine] == UNUSED, makespan, INVALID), ends, option)

    return in_turn(decode, False, indices, shop.first_row)


def _at_most(genes: jax.Array, highest: int) -> jax.Array:
    """Return the genes as uint32, with `highest` in place of those that are negative or higher."""
    unsigned = genes.astype(np.uint64 if genes.dtype.itemsize > 4 else np.uint32)
    return jnp.minimum(unsigned, highest).astype(np.uint32)
