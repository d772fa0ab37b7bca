"""The Giffler-Thompson and the semi-active decoder for an accelerator. They give the same schedules as a CPU's.

A lane keeps each job's next operation and when it is ready, and how each machine was left. All that is one table,
which a step updates in place. Only the starts are written afresh.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.decode.floor import (
    Floor,
    Request,
    Resources,
    Slot,
    commit,
    earliest,
    empty_floor,
    job_ready,
    releases,
    request_for,
    slot_for,
)
from jaxshop.kernels.decode.schedule_batch import (
    INVALID,
    Candidate,
    Placing,
    PriorityRule,
    ScheduleBatch,
    blank_records,
    finished,
    to_record,
)
from jaxshop.kernels.decode.shop import NO_MACHINE, Shop
from jaxshop.kernels.lanes import by_lane, narrowest, pick, take
from jaxshop.kernels.wide import Packed, at_least_of, highest, repeat, scattered

Entries = list[tuple[str, jax.Array, Any]]


def dispatch_wide(
    shop: Shop, rule: PriorityRule, non_delay: bool | Callable[[jax.Array], jax.Array], whole: bool, places: bool
) -> ScheduleBatch:
    """Return what `giffler_thompson.dispatch` does. A step is a fusion, two reductions and a scatter."""
    lanes, options, none, forks = rule.lanes, shop.options, shop.operations, shop.forks
    # Where jobs fork, a spare chain takes the successors that must still wait.
    first = shop.chain_first if forks is None else jnp.append(shop.chain_first, np.int32(none))
    row, each_option = (jnp.arange(size, dtype=np.int32)[:, None] for size in (len(first) * options, options))

    trait_tree: Any = jax.tree.structure(jax.eval_shape(rule.traits, jnp.zeros(lanes, np.int32)))

    def on_board(operation: jax.Array, option: jax.Array, ready: jax.Array) -> dict[str, jax.Array]:
        """Return what the board holds of an option. The compiler would not fuse the look-ups into the reductions."""
        (machine,), request = request_for(shop, operation, option, ready)
        traits = jax.tree.leaves(rule.traits(jnp.minimum(operation, none - 1)))
        own = {
            "operation": operation,
            "machine": machine.astype(np.int32),
            "duration": request.duration,
            "ready": request.ready,
        }
        return own | {f"trait {number}": trait for number, trait in enumerate(traits)}

    def enter(chain: jax.Array, operation: jax.Array, ready: jax.Array) -> Entries:
        chain, operation, ready = (array[..., None, :] for array in (chain, operation, ready))
        rows = chain * options + each_option
        return [(name, rows, value) for name, value in on_board(operation, each_option, ready).items()]

    def timed(state: Packed, origin: jax.Array) -> tuple[jax.Array, jax.Array, Any]:
        """Return each row's start from `origin`, which keeps it narrow, and its span and changeover."""
        machine, duration = state["machine"], state["duration"]
        request = Request(shop.option_index(state["operation"], row % options), state["ready"], duration)
        slot = slot_for(shop, _floor(state), (machine,), request)
        start = jnp.where(
            machine == shop.padding_machine, highest(duration), (slot.start - origin).astype(duration.dtype)
        )
        span = None if shop.timing.hours is None else jnp.where(machine == shop.padding_machine, 0, slot.span)
        start, span, changeover = lax.optimization_barrier((start, span, slot.request and slot.request.changeover))
        return start, duration if span is None else span, changeover

    def step(number: jax.Array, carry: tuple[Packed, tuple[Any, ...], jax.Array]) -> tuple[Any, ...]:
        state, records, origin = carry
        start, span, changeover = timed(state, origin)
        by_end = ~non_delay(number) if callable(non_delay) else not non_delay
        moment = start + span * by_end
        horizon, busy, now = at_least_of((moment, state["machine"]), (origin + moment,))

        takes_part = (state["machine"] == busy) & (start <= horizon - ((busy != NO_MACHINE) & by_end))
        traits = trait_tree.unflatten(state[f"trait {number}"] for number in range(trait_tree.num_leaves))
        candidate = Candidate(row.astype(np.uint32), traits, origin + start, state["duration"], changeover)
        keys = rule.ranking(number)(candidate), lax.broadcasted_iota(narrowest(len(row)), start.shape, 0)
        chosen = at_least_of(keys, (state["operation"].astype(narrowest(none)),), where=takes_part)
        winner, operation = (column.astype(np.int32) for column in chosen[1:])

        # From here on the table is not read, so that all this fuses into the scatter.
        chain = winner // options
        if options > 1:
            own = jax.tree.map(partial(pick, row=chain * options + each_option), Slot((state["machine"],), start, span))
            finish, option, machine = _soonest(shop, own)
        else:
            length = take(shop.duration, shop.row(operation), 0) if shop.timing.hours is None else pick(span, winner)
            finish, option, machine = pick(start, winner) + length, 0 * winner, busy
        end = now - horizon + finish
        free = job_ready(shop, operation, end)
        entries = [*_committed(shop, operation, (machine,), end), ("ended", chain, end)]
        if forks is None:
            entries += enter(chain, take(shop.following, operation), free)
        else:
            joins, entering = _notify_successors(shop, state, chain, operation, free)
            entries += joins + enter(*entering)
        state = state.written(entries, reads_table=forks is not None, unique=forks is None)
        return state, _recorded(records, operation, end, option, jnp.full(lanes, number)), now

    operation = by_lane(jnp.repeat(first, options), lanes)
    state = _first_state(
        shop,
        **on_board(operation, row % options, take(shop.release, shop.row(operation))),
        left=forks and by_lane(forks.predecessors, lanes),
        joined=forks and releases(shop, np.arange(none + 1, dtype=np.int32), lanes),
    )
    carry = state, blank_records(shop, lanes, whole, places), jnp.zeros(lanes, shop.release.dtype)
    state, records, _ = repeat(none, step, carry)
    return finished(_makespan(state), records)


def place_in_order(shop: Shop, genes: Placing, whole: bool) -> ScheduleBatch:
    """Return the semi-active schedules of (lanes, operations) genes. A step is one fusion and a scatter.

    Without genes for machines, each operation takes the one that ends it first.
    """
    (lanes, none), jobs, forks = genes.sequence.shape, len(shop.job_first), shop.forks
    sequence, chosen, substitute, order = jax.tree.map(jnp.transpose, genes)
    each_option = jnp.arange(shop.options, dtype=np.int32)[:, None]
    sequence, valid = _in_range(sequence, jobs)
    if chosen is not None:
        chosen, has_option = _in_range(chosen, shop.options)
        machines = take(shop.machine, shop.row(jnp.arange(none, dtype=np.int32)[:, None]), chosen)
        valid &= has_option & (machines != shop.padding_machine).all(axis=0)

    def step(number: jax.Array, state: Packed) -> Packed:
        job = sequence[number]
        turn = pick(state["operation"], job)
        operation = turn if substitute is None else pick(substitute, turn)
        operation = jnp.minimum(operation if order is None else order[number], none - 1).astype(np.int32)
        ready = pick(state["ready"], job if forks is None else operation)
        if chosen is None and shop.options > 1:
            end, option, *resources = _soonest(shop, earliest(shop, _floor(state), operation, each_option, ready))
        else:
            option = 0 * job if shop.options == 1 else pick(chosen, operation)
            slot = earliest(shop, _floor(state), operation, option, ready)
            end, resources = slot.start + slot.span, list(slot.resources)
        free = job_ready(shop, operation, end)
        entries = [*_committed(shop, operation, resources, end), ("operation", job, take(shop.following, turn))]
        if forks is None:
            entries += [("ready", job, free), ("ended", job, end)]
        else:
            successors = take(forks.successors, operation).T
            entries += [("ready", successors, jnp.maximum(pick(state["ready"], successors), free))]
            entries += [("ended", job, jnp.maximum(pick(state["ended"], job), end))]
        entries += [("end", operation, end), ("option", operation, option)]
        return state.written(entries, reads_table=True, unique=forks is None and len(resources) == 1)

    ready = releases(shop, shop.job_first if forks is None else np.arange(none + 1, dtype=np.int32), lanes)
    # The records share the table, since a step reads it anyway. Given options need no record.
    end, option, _ = blank_records(shop, lanes, whole)
    state = _first_state(
        shop, operation=by_lane(shop.job_first, lanes), ready=ready, end=end, option=option if chosen is None else None
    )
    state = repeat(none, step, state)
    # There are as many genes as operations, so no job was named too often if all have run out.
    valid &= (state["operation"] == none).all(axis=0)
    option = state["option"] if chosen is None or option is None else chosen.astype(option.dtype)
    return finished(jnp.where(valid, _makespan(state), INVALID), (state["end"], option))


def _first_state(shop: Shop, *, operation: jax.Array, ready: jax.Array, **others: Any) -> Packed:
    floor = empty_floor(shop, operation.shape[1])
    # In a plain chain, the last operation's end is when the job is ready for more.
    ended = None if shop.forks is None and shop.timing.lag is None else jnp.zeros(operation.shape, ready.dtype)
    return Packed.of({"operation": operation, "ready": ready, **floor._asdict(), "ended": ended, **others})


def _makespan(state: Packed) -> jax.Array:
    return state["ready" if state["ended"] is None else "ended"].max(axis=0)


def _floor(state: Packed) -> Floor:
    return Floor(state["free"], state["family"])


def _committed(shop: Shop, operation: jax.Array, resources: Resources, end: jax.Array) -> Entries:
    written = [(row.astype(np.int32), entries) for row, entries in commit(shop, operation, resources, end)]
    return [(name, row, value) for row, entries in written for name, value in entries._asdict().items()]


def _soonest(shop: Shop, slot: Slot) -> tuple[jax.Array, ...]:
    """Return the end, the option and the resources of the first to end of each lane's (options, lanes) slots."""
    option = jnp.arange(shop.options, dtype=np.int32)[:, None]
    keys = slot.start + slot.span, option
    return at_least_of(keys, slot.resources, where=slot.resources[0] != shop.padding_machine)


def _notify_successors(
    shop: Shop, state: Packed, chain: jax.Array, operation: jax.Array, free: jax.Array
) -> tuple[Entries, tuple[jax.Array, ...]]:
    """Return the entries that count an operation off its successors, and the (chains, operations, ready) to enter."""
    assert shop.forks is not None
    none, spare = shop.operations, len(shop.chain_first)
    successors = take(shop.forks.successors, operation).T
    left, ready = pick(state["left"], successors) - 1, jnp.maximum(pick(state["joined"], successors), free)
    freed = (left == 0) & (successors != none)
    target = jnp.where(freed, take(shop.forks.chain, successors), spare)
    # The operation's own chain is emptied, unless a successor enters it.
    emptied = jnp.where((target == chain).any(axis=0), spare, chain), jnp.full_like(chain, none), free
    entering = jax.tree.map(
        lambda *both: jnp.vstack(both), (target, jnp.where(freed, successors, none), ready), emptied
    )
    return [("left", successors, left), ("joined", successors, ready)], entering


def _recorded(records: tuple[Any, ...], operation: jax.Array, *values: jax.Array) -> tuple[Any, ...]:
    return jax.tree.map(lambda record, value: scattered(record, operation, value), records, to_record(records, *values))


def _in_range(genes: jax.Array, count: int) -> tuple[jax.Array, jax.Array]:
    """Return (operations, lanes) genes as int32 below `count`, and which lanes had only such."""
    clipped = jnp.clip(genes.astype(np.int32), 0, count - 1)
    return clipped, ((clipped.astype(genes.dtype) == genes) & (genes >= 0)).all(axis=0)
