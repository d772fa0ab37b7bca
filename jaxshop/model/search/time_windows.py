"""Time windows: the heads and tails that every schedule within a target makespan must obey.

If a window closes, the target is too low, which gives a lower bound. In a tight shop they all but fix the schedule.
Changeovers, closed time and alternative machines are left out, so the windows hold for such shops too, only loosely.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.bounds import heads_and_tails
from jaxshop.model.features import FORKS, MACHINES_ONLY

SUPPORTS = MACHINES_ONLY - FORKS - {"links between jobs"}
LONGEST = 2**27  # the latest target, in the unit below; sums of a few times must fit into 32 bits
MOST_PAIRS = 2 * 10**7  # of operations on one machine, in the whole shop
PAIRS_AT_ONCE = 2**17  # so that the arrays stay in cache
_NEVER = np.int32(-(2**29))


class TimeWindows:
    """Constraint propagation for a shop whose jobs are chains.

    `bound` is the simple lower bound, in the tables' unit. Once `must_stop` says so, methods raise `TimeoutError`.
    Windows are arrays of shape (2, trials, operations + 1): heads, then tails. The extra operation pads rows.
    """

    def __init__(self, shop: Tables, bound: int, must_stop: Callable[[], bool]) -> None:
        heads, durations, tails = heads_and_tails(shop)
        self.unit, self._must_stop = math.gcd(*heads, *durations, *tails) or 1, must_stop
        self.is_usable = shop.timing.features <= SUPPORTS and bound < LONGEST * self.unit // 2
        if not self.is_usable:
            return
        head, self._duration, tail = (
            (np.array([*one, 0], object) // self.unit).astype(np.int32) for one in (heads, durations, tails)
        )
        self._first = np.array([head, tail])[:, None]
        self._first[:, :, -1] = _NEVER
        fixed = np.flatnonzero((np.diff(shop.first_option) == 1) & (self._duration[:-1] > 0))
        self._jobs = _rows(shop.job, np.arange(len(shop.job)), len(shop.job))
        self._machines = _rows(shop.machine[shop.first_option[fixed]], fixed, len(shop.job))
        pairs = self._machines.size * self._machines.shape[1]
        self.is_usable = 0 < pairs <= MOST_PAIRS and self._jobs.size <= MOST_PAIRS

    def narrowed(self, target: int) -> np.ndarray | None:
        """Return the (2, operations) heads and tails for a target in `unit`, or None if no schedule meets it."""
        windows = self._first.copy()
        return windows[:, 0, :-1] if self._propagate(windows, target, None)[0] else None

    def survives_shaving(self, target: int) -> bool:
        """Return False if no schedule meets the target, by trying each window's ends and cutting off what fails."""
        windows, count = self._first.copy(), len(self._duration) - 1
        if not self._propagate(windows, target, None)[0]:
            return False
        at_once = max(8, 4 * PAIRS_AT_ONCE // (self._machines.size * self._machines.shape[1]))
        for share in (2, 4, 8):
            has_cut = True
            while has_cut:
                has_cut = False
                # The narrowest windows first, whose trials fail most often.
                ends = np.argsort(np.tile(self._slack(windows, target)[0, :-1], 2), kind="stable")
                for batch in np.array_split(ends, -(-len(ends) // at_once)):
                    (side, operation), slack = np.divmod(batch, count), self._slack(windows, target)[0]
                    trial, kept = np.arange(len(batch)), slack[operation] // share
                    trials = np.repeat(windows, len(batch), axis=1)
                    trials[1 - side, trial, operation] += slack[operation] - kept
                    failed = ~self._propagate(trials, target, windows)
                    if failed.any():
                        has_cut, before = True, windows.copy()
                        windows[side[failed], 0, operation[failed]] += kept[failed] + 1
                        if not self._propagate(windows, target, before)[0]:
                            return False
        return True

    def _slack(self, windows: np.ndarray, target: int) -> np.ndarray:
        return target - self._duration - windows[0] - windows[1]

    def _propagate(self, windows: np.ndarray, target: int, settled: np.ndarray | None) -> np.ndarray:
        """Narrow the windows in place, and return which trials stay open. `settled` ones need no second look."""
        is_open = np.ones(windows.shape[1], bool)
        seen = np.full_like(windows, -1) if settled is None else np.broadcast_to(settled, windows.shape).copy()
        while True:
            self._along_jobs(windows)
            is_open &= (self._slack(windows, target) >= 0).all(axis=1)
            changed = (windows != seen).any(axis=0) & is_open[:, None]
            trials, machines = np.nonzero(changed[:, self._machines].any(axis=2))
            if not len(trials):
                return is_open
            seen, size = windows.copy(), max(1, PAIRS_AT_ONCE // self._machines.shape[1] ** 2)
            for first in range(0, len(trials), size):
                if self._must_stop():
                    raise TimeoutError
                cells = trials[first : first + size], self._machines[machines[first : first + size]].T
                for own, other in (windows, windows[::-1]):
                    own[cells] = _raised_heads(own[cells], self._duration[cells[1]], other[cells], target)
            windows[:, :, -1] = _NEVER
            np.minimum(windows, target + 1, out=windows)

    def _along_jobs(self, windows: np.ndarray) -> None:
        for times, jobs in zip(windows, (self._jobs.T, self._jobs.T[::-1]), strict=True):
            before = self._duration[jobs].cumsum(axis=0, dtype=np.int32) - self._duration[jobs]
            times[:, jobs] = before + np.maximum.accumulate(times[:, jobs] - before, axis=1)
            times[:, -1] = _NEVER


def rising_bounds(windows: TimeWindows, bound: int, upper: Callable[[], int]) -> Iterator[int]:
    """Yield ever higher lower bounds, by propagation and then by shaving. `upper` gives the best makespan so far."""
    high = upper()
    while bound < high:
        if windows.narrowed(middle := (bound + high - 1) // 2) is None:
            yield (bound := middle + 1)
        else:
            high = middle
    # A target that survives costs far more than one that fails, so these rise in small steps.
    step = max(1, (upper() - bound) // 4)
    while step and bound < upper():
        if windows.survives_shaving(target := min(bound + step, upper()) - 1):
            step //= 2
        else:
            yield (bound := target + 1)


def _raised_heads(head: np.ndarray, duration: np.ndarray, tail: np.ndarray, target: int) -> np.ndarray:
    """Return heads after edge finding and detectable precedences. Arrays are (operations of a machine, machines)."""
    order = np.argsort(-head, axis=0)
    head, duration, tail = (np.take_along_axis(one, order, axis=0) for one in (head, duration, tail))
    # In the square arrays, the first axis is an operation that may belong to a set, and the second says which set.
    start, length, after = head[:, None], duration[:, None], tail[:, None]

    # An operation comes after all those that it cannot precede.
    precedes = (length + after > target - head - duration) & ~np.eye(len(head), dtype=bool)[:, :, None]
    raised = np.maximum(head, ((start + _running(np.add, precedes * length)) * precedes).max(axis=0))

    # It also comes after a whole set, of those with at least some tail, if it would otherwise make that set late.
    inside = after >= tail
    work = start + _running(np.add, inside * length)
    ends = _running(np.maximum, (work * inside)[::-1])[::-1]
    is_last = (np.maximum(ends, work) + length > target - tail) & ~inside
    raised = np.maximum(raised, (is_last * ends[0]).max(axis=1))
    raised[ends[0] + tail > target] = target + 1
    np.put_along_axis(head, order, raised, axis=0)
    return head


def _running(combine: np.ufunc, rows: np.ndarray) -> np.ndarray:
    """Accumulate in place along the first axis, which row by row is much faster than NumPy's own."""
    for before, row in zip(rows, rows[1:], strict=False):
        combine(before, row, out=row)
    return rows


def _rows(owner: np.ndarray, member: np.ndarray, padding: int) -> np.ndarray:
    """Return a table with a row of members for each owner."""
    order, counts = np.argsort(owner, kind="stable"), np.unique(owner, return_counts=True)[1]
    table = np.full((len(counts), counts.max(initial=0)), padding)
    table[np.arange(table.shape[1]) < counts[:, None]] = member[order]
    return table
