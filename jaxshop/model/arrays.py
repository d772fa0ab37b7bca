"""An instance as flat, read-only arrays."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from jaxshop.model.job import Number
from jaxshop.model.timing import Floor, Timing

# Times that differ by less than this share of their size are one time that was rounded in two ways.
ROUNDING = Fraction(11, 10**15)


@dataclass(frozen=True, eq=False)
class Tables:
    """The shop's structure and times. Times are Python integers that count 1/`scale` of the user's unit.

    An option that can never run, because it may not pause and fits no stretch of its machine, is left out.
    """

    job: np.ndarray  # (operations,)
    first_option: np.ndarray  # (operations + 1,): operation i has the modes first_option[i] to first_option[i + 1]
    timing: Timing
    arcs: np.ndarray  # (arcs, 2): before, after; sorted. Those for `Job.after` join two jobs.
    topological: np.ndarray  # (operations,) job by job, in an order that all arcs allow
    num_machines: int
    scale: int
    chains: bool  # every job is a chain in its own order, and waits for no other

    @cached_property
    def machine(self) -> np.ndarray:
        """Each mode's machine, as an index into `Instance.machines`."""
        return self.timing.modes.resources[:, 0]

    @cached_property
    def operation(self) -> np.ndarray:
        """Each mode's operation."""
        return np.repeat(np.arange(len(self.job)), np.diff(self.first_option))

    @property
    def duration(self) -> np.ndarray:
        return self.timing.duration

    @property
    def release(self) -> np.ndarray:
        return self.timing.release

    @property
    def flexible(self) -> bool:
        return len(self.machine) > len(self.job)

    @cached_property
    def predecessors(self) -> list[list[int]]:
        return self._neighbours(self.arcs[:, ::-1])

    @cached_property
    def successors(self) -> list[list[int]]:
        return self._neighbours(self.arcs)

    @cached_property
    def inner_arcs(self) -> np.ndarray:
        """The arcs that stay within a job, of shape (arcs, 2)."""
        return self.arcs[self.job[self.arcs[:, 0]] == self.job[self.arcs[:, 1]]]

    @cached_property
    def last_operations(self) -> list[list[int]]:
        """For each job, the operations that have no successor in it."""
        last: list[list[int]] = [[] for _ in self.release]
        for operation in np.setdiff1d(np.arange(len(self.job)), self.inner_arcs[:, 0]).tolist():
            last[self.job[operation]].append(operation)
        return last

    @cached_property
    def chain(self) -> np.ndarray:
        """Each operation's chain: a path along the arcs, no two of whose operations are ever ready together."""
        if self.chains:
            return self.job
        chain, extended, count = np.zeros(len(self.job), int), set(), 0
        for operation in self.topological.tolist():
            open_end = next((other for other in self.predecessors[operation] if other not in extended), None)
            chain[operation], count = (count, count + 1) if open_end is None else (chain[open_end], count)
            extended.add(open_end)
        return chain

    def modes_of(self, option: np.ndarray) -> np.ndarray:
        """Return each operation's mode, given which of its own options it takes."""
        return self.first_option[:-1] + option

    def shortest(self, duration: np.ndarray) -> np.ndarray:
        """Return for each operation the least `duration` among its modes."""
        return np.minimum.reduceat(duration, self.first_option[:-1])

    def floor(self, timing: Timing | None = None) -> Floor:
        """Return an empty floor, which counts time as the tables do unless another `timing` is given."""
        return Floor(timing or self.timing, self.job, self.predecessors)

    def in_user_units(self, time: Any) -> Number:
        if type(time) is int:
            return time if self.scale == 1 else time / self.scale
        exact = Fraction(time) / self.scale
        return int(exact) if exact.denominator == 1 else float(exact)

    def count(self, time: Number) -> Any:
        """Return a time in the unit of the tables: a whole number if it differs from one only by rounding."""
        if isinstance(time, int):
            return time * self.scale
        exact = Fraction(repr(time)) * self.scale
        return whole if abs((whole := round(exact)) - exact) <= ROUNDING * abs(exact) else exact

    def is_no_later(self, first: Any, second: Any) -> bool:
        """Return whether `first` is at or before `second`, but for the rounding of floats."""
        return first <= second or (self.scale > 1 and first - second <= ROUNDING * abs(first))

    def _neighbours(self, arcs: np.ndarray) -> list[list[int]]:
        neighbours: list[list[int]] = [[] for _ in self.job]
        for operation, neighbour in arcs.tolist():
            neighbours[operation].append(neighbour)
        return neighbours


def end_deadlines(shop: Tables, timing: Timing) -> list[tuple[list[int], int]]:
    """Return the hard deadlines, each as the operations that must end by some time, and that time.

    A fixed start counts as the end that it leads to.
    """
    deadlines = [(shop.last_operations[job], time) for job, time in timing.latest_end.items()]
    for operation, start in timing.fixed_start.items():
        option = shop.first_option[operation]
        end = timing.place(shop.machine[option], operation, start, timing.duration.item(option))[1]
        deadlines.append(([operation], end))
    return deadlines


def horizon(shop: Tables, timing: Timing, waits_until: int = 0) -> int:
    """Return a time by which every schedule ends, unless it waits needlessly after `waits_until`."""
    spans, owner = timing.duration.astype(object), shop.operation
    if (matrices := timing.changeovers) is not None:
        longest = {key: matrix.max(axis=0).tolist() for key, matrix in timing.matrices.items()}
        to_family = zip(shop.machine.tolist(), np.take(timing.family or [], owner).tolist(), strict=True)
        spans = spans + np.array([longest[id(matrices[machine])][family] for machine, family in to_family], object)
    for option, machine in enumerate(shop.machine.tolist() if timing.hours else ()):
        if timing.hours and (hours := timing.hours[machine]).period:
            delay = hours.longest_delay + hours.period * (owner[option] in timing.unbroken)
            spans[option] = -(-spans[option] * hours.period // hours.per_period) + delay
    dates = [waits_until, *timing.available_from, *timing.not_before.values(), int(timing.release.max())]
    dates += [hours.regular_from for hours in timing.calendars]
    return int(np.maximum.reduceat(spans, shop.first_option[:-1]).sum()) + sum(timing.lag.values()) + max(dates)
