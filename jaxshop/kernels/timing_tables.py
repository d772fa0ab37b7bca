"""Build the kernels' `Timing` from the host's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxshop.kernels.scalar import power_of_two
from jaxshop.kernels.timing import ByTick, Changeovers, Hours, Timing, Unbroken
from jaxshop.model import timing as host
from jaxshop.model.arrays import Tables
from jaxshop.model.errors import InputError
from jaxshop.model.shifts import ALWAYS_OPEN, OpenHours

MOST_TICKS = 2**22  # the most ticks of all calendars together for which tables by tick are built
MOST_BUCKETS = 2**16  # for all calendars together, unless they have more stretches than that
MOST_FITS = 2**25  # entries for work that may not pause


class Placement(NamedTuple):
    """One shop, and where its operations and options go in the tables."""

    shop: Tables
    timing: host.Timing  # in ticks
    operations: np.ndarray
    options: np.ndarray


def build_timing(shops: Sequence[Placement], size: int, horizon: int, clock: Any, smallest: int = 4096) -> Timing:
    """Return the tables for one shop or for a stack of them.

    Parameters:
        shops: The shops, whose times share a tick.
        size: The number of places for operations and for options. Unused places need no machine and never wait.
        horizon: The time up to which calendars are written out. After it, every machine counts as open.
        clock: The type of times.
        smallest: The least length of a table. Shops whose tables have the same lengths share compiled programs.
    """

    def by_operation(name: str) -> np.ndarray | None:
        table = np.zeros(size, clock)
        for one in shops:
            times = getattr(one.timing, name)
            table[one.operations[list(times)]] = list(times.values())
        return _padded(table, smallest) if any(getattr(one.timing, name) for one in shops) else None

    return Timing(
        by_operation("not_before"),
        by_operation("lag"),
        _changeovers(shops, size, clock, smallest) if any(one.timing.changeovers for one in shops) else None,
        _hours(shops, size, horizon, clock, smallest) if any(one.timing.hours for one in shops) else None,
    )


def _changeovers(shops: Sequence[Placement], size: int, clock: Any, smallest: int) -> Changeovers:
    width = max(len(one.timing.changeovers[0]) for one in shops if one.timing.changeovers)
    row, column = np.zeros((2, size), np.int32)
    number: dict[bytes, int] = {}
    for shop, timing, operations, options in shops:
        if timing.changeovers is None:
            continue
        padded = {id(one): np.pad(one, (0, width - len(one))).astype(clock).tobytes() for one in timing.changeovers}
        first = np.array([number.setdefault(padded[id(one)], len(number)) for one in timing.changeovers]) * width**2
        family = np.array(timing.family)
        row[operations] = family * width
        column[options] = (first[shop.machine] + np.repeat(family, np.diff(shop.first_option))) * (timing.duration > 0)
    matrices = np.frombuffer(b"".join(number), clock)
    return Changeovers(*(_padded(table, smallest) for table in (matrices, row, column)))


def _hours(shops: Sequence[Placement], size: int, horizon: int, clock: Any, smallest: int) -> Hours:
    number: dict[OpenHours, int] = {ALWAYS_OPEN: 0}
    calendar, needed = np.zeros(size, np.int32), np.zeros(size, clock)
    for shop, timing, _, options in shops:
        if timing.hours is not None:
            own = np.array([number.setdefault(hours, len(number)) for hours in timing.hours])
            calendar[options] = own[shop.machine] * (timing.duration > 0)
            is_unbroken = np.isin(np.arange(len(shop.job)), list(timing.unbroken))
            needed[options] = timing.duration * np.repeat(is_unbroken, np.diff(shop.first_option))
    starts, befores = zip(*(_stretches(hours, horizon) for hours in number), strict=True)
    shift, depth = _bucket_size([*starts, *befores], horizon, len(starts))
    # A search may look this far past a calendar's last stretch, where it must find nothing that has begun.
    never = np.full(2**depth, np.iinfo(clock).max)
    first = np.cumsum([0, *(len(one) + len(never) for one in starts)])
    moments = np.arange((horizon >> shift) + 1) << shift

    def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
        return _padded(np.concatenate([part for one in parts for part in (one, never)]).astype(clock), smallest)

    def buckets(parts: Sequence[np.ndarray]) -> np.ndarray:
        found = [at + np.searchsorted(one, moments, "right") - 1 for at, one in zip(first, parts, strict=False)]
        return _padded(np.concatenate(found).astype(np.int32), smallest)

    return Hours(
        calendar=_padded(calendar * np.int32(len(moments)), smallest),
        start=joined(starts),
        open_before=joined(befores),
        closed_before=joined(starts) - joined(befores),
        by_clock=buckets(starts),
        by_open=buckets(befores),
        shift=np.array(shift, clock),
        last_bucket=np.array(len(moments) - 1, clock),
        unbroken=_unbroken(calendar, needed, befores, first, smallest) if needed.any() else None,
        by_tick=_by_tick(calendar, starts, befores, horizon, smallest) if clock == np.int32 else None,
        depth=depth,
    )


def _stretches(hours: OpenHours, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each stretch's start in clock time and in open time. The first starts at 0, and the last never ends."""
    spans = hours.until(horizon) or [(horizon, horizon)]
    spans = [(0, 0)] * (spans[0][0] > 0) + spans
    return np.array([start for start, _ in spans]), np.cumsum([0, *(end - start for start, end in spans[:-1])])


def _bucket_size(starts: Sequence[np.ndarray], horizon: int, calendars: int) -> tuple[int, int]:
    """Return the largest buckets, as a shift, that need the fewest steps of search; and that number of steps."""
    most = max(MOST_BUCKETS, sum(map(len, starts))) // calendars

    def depth(shift: int) -> int:
        inside = (one[one & ((1 << shift) - 1) > 0] >> shift for one in starts)
        return max(int(np.unique(one, return_counts=True)[1].max(initial=0)) for one in inside).bit_length()

    shift = (horizon // most).bit_length()
    steps = depth(shift)
    while horizon >> shift and depth(shift + 1) == steps:
        shift += 1
    return shift, steps


def _by_tick(
    calendar: np.ndarray, starts: Sequence[np.ndarray], befores: Sequence[np.ndarray], horizon: int, smallest: int
) -> ByTick | None:
    if len(starts) * (horizon + 2) > MOST_TICKS:
        return None
    ticks, zero = np.arange(horizon + 1), np.zeros(1, int)
    by_clock, by_open = [], []
    for start, before in zip(starts, befores, strict=True):
        closed = start - before
        clock_lengths, open_lengths = (np.diff(one, append=horizon + 1) for one in (start, before))
        # In the gap after a stretch, all time is closed but for the open time up to that stretch's end.
        in_gap = ticks - np.repeat(np.append(before[1:], horizon + 1), clock_lengths)
        by_clock += [zero, np.maximum(np.repeat(closed, clock_lengths), in_gap)]
        by_open += [zero, np.repeat(closed, open_lengths)]
    clock, opened = (_padded(np.concatenate(parts).astype(np.int32), smallest) for parts in (by_clock, by_open))
    return ByTick(_padded(calendar * np.int32(horizon + 2) + np.int32(1), smallest), clock, opened, np.int32(horizon))


def _unbroken(
    calendar: np.ndarray, needed: np.ndarray, befores: Sequence[np.ndarray], first: np.ndarray, smallest: int
) -> Unbroken:
    """Return the tables for work that may not pause. Options that fit into the same stretches share entries."""
    fits, parts, size = np.zeros(len(needed), np.int32), [], 0
    for number, before in enumerate(befores):
        options, lengths = np.flatnonzero((calendar == number) & (needed > 0)), np.diff(before)
        kinds = np.searchsorted(np.unique(lengths), needed[options])
        for kind in np.unique(kinds):
            long_enough = np.flatnonzero(lengths >= needed[options[kinds == kind][0]])
            starts, ends = np.append(before[long_enough], before[-1]), np.append(0, before[long_enough + 1])
            stretches = np.arange(len(before))
            following = np.searchsorted(long_enough, stretches, "right")
            previous = np.searchsorted(long_enough, stretches)
            parts.append([starts[following], ends[previous]])
            fits[options[kinds == kind]], size = size - first[number], size + len(before)
            if size > MOST_FITS:
                raise InputError("there are too many different lengths of open time for work that may not pause")
    next_start, previous_end = np.concatenate(parts, axis=1).astype(needed.dtype)
    return Unbroken(*(_padded(table, smallest) for table in (needed, fits, next_start, previous_end)))


def _padded(table: np.ndarray, smallest: int) -> np.ndarray:
    return np.pad(table, (0, power_of_two(len(table), smallest) - len(table)))
