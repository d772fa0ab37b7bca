"""When an operation can start and end: the one place in the kernels that knows. `model/timing.py` is the host's.

The functions take scalars in a local search and arrays in a decoder. What a shop does not use is None, and is skipped
while tracing, so a classic shop pays nothing. An `operation` and an `option` index the tables of `Timing`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import read
from jaxshop.model.features import Features


class Changeovers(NamedTuple):
    """The changeover tables. The time between two operations is `matrices[row[operation] + column[option]]`."""

    matrices: Any  # the machines' matrices, flattened, one after another
    row: Any  # by operation: the state that it leaves a machine in. 0 is the state at the start.
    column: Any  # by option. Column 0 holds zeros, for what needs no machine.


class Unbroken(NamedTuple):
    """Tables for work that may not pause. An option's entries for stretch i are at `fits[option] + i`."""

    duration: Any  # by option; 0 for work that may pause
    fits: Any  # by option
    next_start: Any  # the start, in open time, of the next stretch that is long enough
    previous_end: Any  # the end, in open time, of the previous such stretch


class ByTick(NamedTuple):
    """How much closed time has passed by each tick. Where these tables fit into memory, they save the search."""

    calendar: Any  # by option: where its ticks begin
    by_clock: Any
    by_open: Any
    last: Any  # the last tick of each calendar


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Hours:
    """The stretches of open time of all calendars, and buckets that find a time's stretch in `depth` steps.

    Open time counts only the moments at which a machine is open. In it, work takes just its duration.
    """

    calendar: Any  # by option: where its buckets begin
    start: Any  # by stretch, in clock time
    open_before: Any  # by stretch: its start in open time
    closed_before: Any  # by stretch: the difference between those two
    by_clock: Any  # by bucket: the stretch that its first moment lies in or after
    by_open: Any  # the same for buckets of open time
    shift: Any  # a bucket is 2 ** shift ticks long
    last_bucket: Any  # of each calendar
    unbroken: Unbroken | None
    by_tick: ByTick | None
    depth: int = field(metadata={"static": True})


class Timing(NamedTuple):
    """What makes a shop's timing more than durations, in ticks. Each table's length is a power of two."""

    not_before: Any = None  # by operation
    lag: Any = None  # by operation: the wait before its successors
    changeovers: Changeovers | None = None
    hours: Hours | None = None

    @property
    def features(self) -> Features:
        """The features that it has tables for. Kernels compare these with what their faster forms support."""
        names = "earliest starts", "waits", "changeovers", "shifts"
        return frozenset(name for name, table in zip(names, self, strict=True) if table is not None)


def job_ready(timing: Timing, before: Any, end: jax.Array) -> jax.Array:
    """Return when the successors of the operation `before` may start if it ends at `end`."""
    return end if timing.lag is None else end + read(timing.lag, before)


def released(timing: Timing, operation: Any, ready: jax.Array) -> jax.Array:
    """Return `ready`, or the operation's own earliest start if that is later."""
    return ready if timing.not_before is None else jnp.maximum(ready, read(timing.not_before, operation))


def state_after(timing: Timing, operation: Any) -> Any:
    """Return the state in which an operation leaves its machine; None in a shop without changeovers."""
    return None if timing.changeovers is None else read(timing.changeovers.row, operation)


def changeover_time(timing: Timing, state: Any, option: Any) -> Any:
    """Return how long a machine in `state` needs before `option`; None in a shop without changeovers."""
    if timing.changeovers is None:
        return None
    return read(timing.changeovers.matrices, state + read(timing.changeovers.column, option))


def machine_ready(timing: Timing, option: Any, free: jax.Array, changeover: Any) -> jax.Array:
    """Return when a machine that is free at `free` has done the `changeover` for `option`."""
    if changeover is None or (hours := timing.hours) is None:
        return free if changeover is None else free + changeover
    return jnp.maximum(free, _end_at(hours, option, _open_time(hours, option, free) + changeover))


def place(
    timing: Timing,
    option: Any,
    ready: jax.Array,
    free: jax.Array,
    changeover: Any,
    duration: jax.Array,
    later: Callable[[jax.Array, jax.Array], jax.Array] = jnp.maximum,
) -> tuple[jax.Array, jax.Array]:
    """Return the earliest start and end, if the job is `ready` and the machine is `free` but for the `changeover`.

    Work and changeovers pause over closed time, unless the work may not. `later` is the maximum of two times.
    """
    if (hours := timing.hours) is None:
        start = later(ready, free if changeover is None else free + changeover)
        return start, start + duration
    if changeover is None:
        passed = _open_time(hours, option, later(ready, free))
    else:
        passed = later(_open_time(hours, option, ready), _open_time(hours, option, free) + changeover)
    start, end = _start_at(hours, option, passed), _end_at(hours, option, passed + duration)
    if (unbroken := hours.unbroken) is None:
        return start, end

    def in_next_fit() -> tuple[jax.Array, jax.Array]:
        stretch = _find(hours, hours.by_open, hours.open_before, option, passed)
        start = _start_at(hours, option, read(unbroken.next_start, read(unbroken.fits, option) + stretch))
        return start, start + duration

    needed = read(unbroken.duration, option)
    return _either((needed > 0) & (end - start > needed), in_next_fit, (start, end))


def start_of(timing: Timing, option: Any, end: jax.Array, duration: jax.Array) -> jax.Array:
    """Return when an operation that ends at `end` started: the inverse of `place`, so that schedules hold only ends."""
    if (hours := timing.hours) is None:
        return end - duration
    return _start_at(hours, option, _open_time(hours, option, end.astype(hours.start.dtype)) - duration)


def latest_start(
    timing: Timing, option: Any, end_by: jax.Array, next_start: jax.Array, changeover: Any, duration: jax.Array
) -> jax.Array:
    """Return the latest start that ends an operation by `end_by`, and the `changeover` after it by `next_start`.

    This is `place` with time reversed. Before time 0, every machine counts as open.
    """
    if (hours := timing.hours) is None:
        return jnp.minimum(end_by, next_start if changeover is None else next_start - changeover) - duration

    def open_time(moment: jax.Array) -> jax.Array:
        return _open_time(hours, option, jnp.maximum(moment, 0)) + jnp.minimum(moment, 0)

    if changeover is None:
        passed = open_time(jnp.minimum(end_by, next_start)) - duration
    else:
        passed = jnp.minimum(open_time(end_by), open_time(next_start) - changeover) - duration
    if (unbroken := hours.unbroken) is not None:
        needed, from_zero = read(unbroken.duration, option), jnp.maximum(passed, 0)

        def in_previous_fit() -> jax.Array:
            stretch = _find(hours, hours.by_open, hours.open_before, option, from_zero)
            first, end = (read(hours.open_before, stretch + i) for i in (0, 1))
            previous_end = read(unbroken.previous_end, read(unbroken.fits, option) + stretch)
            return jnp.minimum(passed, jnp.where(end - first >= needed, end, previous_end) - needed)

        span = _end_at(hours, option, from_zero + needed) - _start_at(hours, option, from_zero)
        passed = _either((needed > 0) & (span > needed), in_previous_fit, passed)
    return jnp.where(passed < 0, passed, _start_at(hours, option, jnp.maximum(passed, 0)))


def _either(condition: jax.Array, if_true: Callable[[], Any], if_false: Any) -> Any:
    """Choose by a branch for scalars, where a rare case then costs nothing, and by a select for arrays."""
    if jnp.ndim(condition):
        return jax.tree.map(lambda new, old: jnp.where(condition, new, old), if_true(), if_false)
    return lax.cond(condition, if_true, lambda: if_false)


def _open_time(hours: Hours, option: Any, moment: jax.Array) -> jax.Array:
    """Return how much open time has passed by the clock time `moment`."""
    if (ticks := hours.by_tick) is not None:
        return moment - read(ticks.by_clock, read(ticks.calendar, option) + jnp.minimum(moment, ticks.last))
    stretch = _find(hours, hours.by_clock, hours.start, option, moment)
    return jnp.minimum(moment - read(hours.closed_before, stretch), read(hours.open_before, stretch + 1))


def _start_at(hours: Hours, option: Any, passed: jax.Array) -> jax.Array:
    """Return the clock time at which work can begin once `passed` open time has gone by."""
    if (ticks := hours.by_tick) is not None:
        return passed + read(ticks.by_open, read(ticks.calendar, option) + jnp.minimum(passed, ticks.last))
    return passed + read(hours.closed_before, _find(hours, hours.by_open, hours.open_before, option, passed))


def _end_at(hours: Hours, option: Any, passed: jax.Array) -> jax.Array:
    """Return the first clock time by which `passed` open time has gone by."""
    if (ticks := hours.by_tick) is not None:  # Each calendar's entries follow a 0, for when no time has gone by.
        return passed + read(ticks.by_open, read(ticks.calendar, option) + jnp.minimum(passed - 1, ticks.last))
    return jnp.where(passed > 0, _start_at(hours, option, jnp.maximum(passed - 1, 0)) + 1, passed)


def _find(hours: Hours, buckets: Any, starts: Any, option: Any, time: jax.Array) -> jax.Array:
    """Return the last stretch whose entry in `starts` is at most `time`, by a binary search within its bucket."""
    first = read(hours.calendar, option)
    stretch = read(buckets, first + jnp.minimum(time >> hours.shift, hours.last_bucket).astype(np.int32))
    for power in reversed(range(hours.depth)):
        stretch += (read(starts, stretch + 2**power) <= time).astype(np.int32) << power
    return stretch
