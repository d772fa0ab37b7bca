"""The Giffler-Thompson loop, for a chunk of individuals at once.

Each step finds the machine on which an operation could end first, and lets a `PriorityRule` pick from the conflict set:
the operations that could start there before then. A non-delay schedule takes the first start instead of the first end.
So each mode must hold a machine and nothing else.

The board has a row for each option of each job's next operation. Its starts count from the last step's horizon,
which keeps them within a few durations, and so within 16 bits in most shops.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.decode.floor import (
    Floor,
    Request,
    Slot,
    commit,
    earliest,
    empty_floor,
    job_ready,
    releases,
    slot_for,
    soonest,
)
from jaxshop.kernels.decode.schedule_batch import (
    Candidate,
    PriorityRule,
    ScheduleBatch,
    blank_records,
    finished,
    to_record,
)
from jaxshop.kernels.decode.shop import NO_MACHINE, Shop
from jaxshop.kernels.decode.wide_decoders import dispatch_wide
from jaxshop.kernels.lanes import by_lane, by_row, least, narrowest, pick, store, take


class _Board(NamedTuple):
    """The operations that may be placed next, with a row for each option. Arrays have the shape (rows, lanes)."""

    operation: jax.Array
    machine: jax.Array
    start: jax.Array
    span: jax.Array
    traits: Any
    request: Request | None


class _State(NamedTuple):
    """What the Giffler-Thompson loop carries from one step to the next."""

    board: _Board
    origin: jax.Array  # (lanes,) the time that the board counts from
    floor: Floor
    makespan: jax.Array
    records: tuple[Any, ...]
    joins: tuple[jax.Array, jax.Array] | None  # (operations + 1, lanes): predecessors left, and their last end


def dispatch(
    shop: Shop,
    priority_rule: PriorityRule,
    *,
    non_delay: bool | Callable[[jax.Array], jax.Array],
    whole: bool,
    on_accelerator: bool,
    places: bool = False,
) -> ScheduleBatch:
    """Return a schedule for each lane. In a flexible shop, the chosen operation goes to the machine that ends it first.

    `non_delay` may be a function from the step to (lanes,) flags.
    """
    if on_accelerator:
        return dispatch_wide(shop, priority_rule, non_delay, whole, places)
    lanes, options, none = priority_rule.lanes, shop.options, shop.operations
    clock, relative = shop.release.dtype, shop.duration.dtype
    never = np.array(np.iinfo(relative).max, relative)
    row_type = narrowest(len(shop.chain_first) * options)

    def rows_for(operation: jax.Array, option: Any, ready: jax.Array, floor: Floor, origin: Any) -> _Board:
        (machine,), start, span, request = earliest(shop, floor, operation, option, ready)
        start = jnp.where(machine == shop.padding_machine, never, (start - origin).astype(relative))
        return _Board(operation, machine, start, span, priority_rule.traits(jnp.minimum(operation, none - 1)), request)

    def enter(state: _State, board: _Board, chain: jax.Array, operation: jax.Array, ready: jax.Array) -> _Board:
        """Return the board with an operation's options in the rows of its chain."""

        def enter_option(option: Any, board: _Board) -> _Board:
            rows = rows_for(operation, option, ready, state.floor, state.origin)
            return store(board, chain * options + option, rows)

        if options == 1:
            return enter_option(0, board)
        return lax.fori_loop(np.int32(0), np.int32(options), enter_option, board)

    def advance(state: _State, chain: jax.Array, operation: jax.Array, end: jax.Array) -> _State:
        """Put the operation's successors on the board. They may start at `end`."""
        if (forks := shop.forks) is None:
            return state._replace(board=enter(state, state.board, chain, take(shop.following, operation), end))

        def notify(arc: jax.Array, carry: tuple[_Board, Any]) -> tuple[_Board, Any]:
            board, (left, ready) = carry
            successor = take(forks.successors, operation, arc)
            join = pick(left, successor) - 1, jnp.maximum(pick(ready, successor), end)
            freed = (join[0] == 0) & (successor != none)
            # The board's last chain is a spare one, which takes the successors that must still wait.
            target = jnp.where(freed, take(forks.chain, successor), len(shop.chain_first))
            board = enter(state, board, target, jnp.where(freed, successor, none), join[1])
            return board, store((left, ready), successor, join)

        carry = enter(state, state.board, chain, jnp.full_like(operation, none), end), state.joins
        board, joins = lax.fori_loop(np.int32(0), np.int32(forks.successors.shape[1]), notify, carry)
        return state._replace(board=board, joins=joins)

    def step(number: jax.Array, state: _State) -> _State:
        board, rank = state.board, priority_rule.ranking(number)
        # The mask is -1 for an active schedule and 0 for a non-delay one, so `start + (span & mask)` is the earliest
        # end or the earliest start, without a branch.
        span_mask = non_delay(number).astype(relative) - 1 if callable(non_delay) else np.array(non_delay - 1, relative)
        horizon, busy = least(lambda _, row: (True, row.start + (row.span & span_mask), row.machine), board)
        latest = horizon - ((busy != NO_MACHINE).astype(relative) & span_mask)

        def rank_of(index: jax.Array, row: _Board) -> jax.Array:
            lengths = (row.span, None) if row.request is None else (row.request.duration, row.request.changeover)
            return rank(Candidate(index, row.traits, state.origin + row.start, *lengths))

        def conflict(index: jax.Array, ranked: tuple[_Board, Any]) -> tuple[jax.Array, jax.Array, jax.Array]:
            row, known = ranked
            takes_part = (row.machine == busy) & (row.start <= latest)
            return takes_part, rank_of(index, row) if known is None else known, index.astype(row_type)

        ranks = by_row(rank_of, board) if priority_rule.uses_floats else None
        winner = least(conflict, (board, ranks))[1].astype(np.int32)
        chain, operation = winner // options if options > 1 else winner, pick(board.operation, winner)

        def slot(option: jax.Array) -> Slot:
            row = chain * options + option
            machine = busy if options == 1 else pick(board.machine, row)
            return Slot((machine,), pick(board.start, row), pick(board.span, row))

        option, ((machine,), start, span, _) = soonest(slot, shop, lanes)
        finish = start + span
        end = state.origin + finish.astype(clock)

        blocked = board.machine == jnp.where(machine == NO_MACHINE, -1, machine)
        if board.request is None:
            starts = jnp.where(blocked, jnp.maximum(board.start, finish), board.start)
        else:  # After another family, a waiting operation can also start sooner than before.
            ((_, entries),) = commit(shop, operation, (machine,), end)
            again = slot_for(shop, entries, (board.machine,), board.request, lambda entry, _: entry)
            new = again.start - state.origin, again.span, again.request and again.request.changeover
            old = board.start, board.span, board.request.changeover
            starts, spans, changeovers = jax.tree.map(partial(jnp.where, blocked), new, old)
            board = board._replace(span=spans, request=board.request._replace(changeover=changeovers))
        board = board._replace(start=jnp.where(board.machine == shop.padding_machine, never, starts - horizon))
        ((_, entries),) = commit(shop, operation, (machine,), end)
        written = entries, to_record(state.records, end, option, jnp.full(lanes, number))
        floor, records = store((state.floor, state.records), (machine, operation), written)
        origin, makespan = state.origin + horizon.astype(clock), jnp.maximum(state.makespan, end)
        state = _State(board, origin, floor, makespan, records, state.joins)
        return advance(state, chain, operation, job_ready(shop, operation, end))

    first = shop.chain_first if shop.forks is None else jnp.append(shop.chain_first, np.int32(none))
    operation = by_lane(jnp.repeat(first, options), lanes)
    option = jnp.tile(jnp.arange(options, dtype=np.int32), len(first))[:, None]
    floor, zero = empty_floor(shop, lanes), jnp.zeros(lanes, clock)
    board = rows_for(operation, option, take(shop.release, shop.row(operation)), floor, zero)
    joins = shop.forks and (
        by_lane(shop.forks.predecessors, lanes),
        releases(shop, np.arange(none + 1, dtype=np.int32), lanes),
    )
    state = _State(board, zero, floor, zero, blank_records(shop, lanes, whole, places), joins)
    state = lax.fori_loop(np.int32(0), np.int32(none) if shop.steps is None else shop.steps, step, state)
    return finished(state.makespan, state.records)


def decode_keys(
    data: tuple[Shop, jax.Array],
    indices: jax.Array,
    on_accelerator: bool,
    *,
    non_delay: bool = False,
    whole: bool = False,
    places: bool = False,
) -> ScheduleBatch:
    """Decode the rows `indices` of the (individuals, operations) keys."""
    shop, keys = data
    priority_rule = PriorityRule(
        len(indices),
        lambda operation: as_ranks(take(keys, indices, operation)),
        lambda _: lambda candidate: candidate.traits,
    )
    return dispatch(shop, priority_rule, non_delay=non_delay, whole=whole, on_accelerator=on_accelerator, places=places)


def as_ranks(keys: jax.Array) -> jax.Array:
    """Return signed integers in the same order as `keys`. The two zeros tie, and NaN comes after infinity."""
    if keys.dtype.itemsize == 1:
        keys = keys.astype(np.float32 if jnp.issubdtype(keys.dtype, jnp.floating) else np.int16)
    signed = jnp.iinfo(f"int{8 * keys.dtype.itemsize}")
    lowest, highest = np.array(signed.min, signed.dtype), np.array(signed.max, signed.dtype)
    bits = lax.bitcast_convert_type(keys, signed.dtype)
    if jnp.issubdtype(keys.dtype, jnp.floating):
        infinity, size = np.array(np.inf, keys.dtype).view(signed.dtype), bits & highest
        return jnp.where(size > infinity, highest, jnp.where(bits < 0, -size, size))
    return bits if jnp.issubdtype(keys.dtype, jnp.signedinteger) else bits ^ lowest
