"""An instance as flat, read-only arrays."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from jaxshop.model.features import PLAIN_CHAINS
from jaxshop.model.job import Number
from jaxshop.model.timing import Timing

# Times that differ by less than this share of their size are one time that was rounded in two ways.
ROUNDING = Fraction(11, 10**15)


@dataclass(frozen=True, eq=False)
class Tables:
    """The shop's structure and times. Times are Python integers that count 1/`scale` of the user's unit.

    An option that can never run, because it may not pause and fits no stretch of its machine, is left out.
    """

    job: np.ndarray  # (operations,)
    first_option: np.ndarray  # (operations + 1,): operation i owns options first_option[i] to first_option[i + 1]
    machine: np.ndarray  # (options,) index into Instance.machines
    timing: Timing
    arcs: np.ndarray  # (arcs, 2): before, after; sorted. Those for `Job.after` join two jobs.
    topological: np.ndarray  # (operations,) job by job, in an order that all arcs allow
    num_machines: int
    scale: int
    chains: bool  # every job is a chain in its own order, and waits for no other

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


def has_plain_chains(shop: Tables, timing: Timing) -> bool:
    """Return whether the jobs are chains of operations that start as soon as their job and their machine are free."""
    return timing.features <= PLAIN_CHAINS
