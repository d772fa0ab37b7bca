"""A small tabu search for the makespan in plain Python, for the seconds in which the compiled one is not ready."""

import random
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.features import PLAIN_CHAINS
from jaxshop.model.schedule import UntimedPlan
from jaxshop.model.timing import Timing

TENURE = (5, 12)


class _Move(NamedTuple):
    """Put an operation on an option's machine, before the one at `place` there."""

    estimate: int
    tie_break: float
    operation: int
    option: int
    place: int
    effect: Any  # what the move brings about: an order of two operations, or a mode
    reverse_effect: Any  # what undoing the move would bring about


def suits(shop: Tables, timing: Timing) -> bool:
    """Return whether the shop is a classic or flexible one, in which every option takes time."""
    return timing.features <= PLAIN_CHAINS and bool(timing.duration.all())


def walk(shop: Tables, timing: Timing, plan: UntimedPlan, seed: int) -> Iterator[tuple[int, list[int], list[int]]]:
    """Yield the makespan, the ends and the options among all after each move. The lists change with the next move.

    A move swaps the two operations at an end of a critical block, or gives a critical operation another machine.
    """
    graph, draw = _Graph(shop, timing, plan), random.Random(seed)
    tabu_until: dict[Any, int] = {}
    best = makespan = graph.retime()
    for now in range(2**62):
        yield makespan, graph.ends, graph.option
        if not (moves := list(graph.moves(makespan, draw))):
            return
        allowed = [move for move in moves if tabu_until.get(move.effect, 0) <= now or move.estimate < best]
        move = min(allowed) if allowed else draw.choice(moves)
        tabu_until[move.reverse_effect] = now + draw.randint(*TENURE)
        graph.apply(move)
        makespan = graph.retime()
        best = min(best, makespan)


class _Graph:
    """A schedule's queues, heads and tails. Lists by operation have a last entry, -1, which stands for none."""

    def __init__(self, shop: Tables, timing: Timing, plan: UntimedPlan) -> None:
        count, same_job = len(shop.job), np.diff(shop.job) == 0
        self._first, self._machine, self._mode_duration = (
            one.tolist() for one in (shop.first_option, shop.machine, timing.duration)
        )
        self._job_before = [-1, *np.where(same_job, np.arange(count - 1), -1).tolist(), -1]
        self._job_after = [*np.where(same_job, np.arange(1, count), -1).tolist(), -1, -1]
        self._release, self._available = timing.release[shop.job].tolist(), timing.available_from
        self.option = shop.modes_of(plan.option).tolist()
        self._duration, self._earliest = [0] * (count + 1), [0] * count
        self._before, self._after, self.ends, self._tails = ([fill] * (count + 1) for fill in (-1, -1, 0, 0))
        self._queues: list[list[int]] = [[] for _ in range(shop.num_machines)]
        for operation in plan.order.tolist():
            self._insert(operation, self.option[operation], count)

    def retime(self) -> int:
        """Work out the ends and the tails, and return the makespan."""
        ends, tails, duration, earliest = self.ends, self._tails, self._duration, self._earliest
        job_before, job_after, before, after = self._job_before, self._job_after, self._before, self._after
        waiting = [(one >= 0) + (other >= 0) for one, other in zip(job_before, before, strict=True)]
        waiting[-1] = -1
        order = [queue[0] for queue in self._queues if queue and not waiting[queue[0]]]
        for operation in order:  # It grows on the way.
            by_job, by_machine = ends[job_before[operation]], ends[before[operation]]
            head = by_job if by_job > by_machine else by_machine
            ends[operation] = (head if head > earliest[operation] else earliest[operation]) + duration[operation]
            for following in (job_after[operation], after[operation]):
                waiting[following] -= 1
                if not waiting[following]:
                    order.append(following)
        for operation in reversed(order):
            by_job, by_machine = tails[job_after[operation]], tails[after[operation]]
            tails[operation] = (by_job if by_job > by_machine else by_machine) + duration[operation]
        return max(ends)

    def moves(self, makespan: int, draw: random.Random) -> Iterator[_Move]:
        ends, operation = self.ends, self.ends.index(makespan)
        while operation >= 0:
            block = [operation]
            while (before := self._before[block[-1]]) >= 0 and ends[before] == self._start(block[-1]):
                block.append(before)
            for second, first in {*pairwise(block[:2]), *pairwise(block[-2:])}:
                if self._job_after[first] != second:
                    yield self._swap(first, second, draw.random())
            for operation in block:
                for option in range(self._first[operation], self._first[operation + 1]):
                    if option != self.option[operation]:
                        yield from self._transfer(operation, option, draw.random())
            before = self._job_before[operation]
            operation = before if ends[before] == self._start(operation) else -1

    def apply(self, move: _Move) -> None:
        before, after = self._before[move.operation], self._after[move.operation]
        self._queues[self._machine[self.option[move.operation]]].remove(move.operation)
        self._after[before], self._before[after] = after, before
        self._insert(move.operation, move.option, move.place)

    def _insert(self, operation: int, option: int, place: int) -> None:
        queue = self._queues[self._machine[option]]
        place = min(place, len(queue))
        before, after = queue[place - 1] if place else -1, queue[place] if place < len(queue) else -1
        queue.insert(place, operation)
        self._before[operation], self._after[operation] = before, after
        self._after[before] = self._before[after] = operation
        self.option[operation], self._duration[operation] = option, self._mode_duration[option]
        self._earliest[operation] = max(self._release[operation], self._available[self._machine[option]])

    def _start(self, operation: int) -> int:
        return self.ends[operation] - self._duration[operation]

    def _swap(self, first: int, second: int, tie_break: float) -> _Move:
        ends, tails, duration = self.ends, self._tails, self._duration
        head = max(ends[self._job_before[second]], ends[self._before[first]], self._earliest[second])
        early = head + duration[second]
        late = max(ends[self._job_before[first]], early, self._earliest[first]) + duration[first]
        late_tail = max(tails[self._job_after[first]], tails[self._after[second]])
        longest = max(early + tails[self._job_after[second]], late + late_tail)
        place = self._queues[self._machine[self.option[first]]].index(first)
        return _Move(longest, tie_break, second, self.option[second], place, (second, first), (first, second))

    def _transfer(self, operation: int, option: int, tie_break: float) -> Iterator[_Move]:
        """Yield the move to the best place on another machine, among those that are sure to close no cycle."""
        ends, tails, machine = self.ends, self._tails, self._machine[option]
        leader, follower = self._job_before[operation], self._job_after[operation]
        head, tail = max(ends[leader], self._release[operation], self._available[machine]), tails[follower]
        leader_start, best, free = self._start(leader), None, 0
        for place, other in enumerate([*self._queues[machine], -1]):
            if other < 0 or (other != leader and ends[other] > leader_start):
                waits = max(head, free) + max(tail, tails[other])
                best = (waits, place) if best is None or waits < best[0] else best
            may_depend = other == follower or (follower >= 0 and self._start(other) >= ends[follower])
            if may_depend or (best and tails[other] <= tail):
                break
            free = ends[other]
        if best is not None:
            # Added work counts against a move, because it delays the paths that the estimate does not see.
            duration = self._mode_duration[option]
            estimate = best[0] + duration + (duration - self._duration[operation]) // 2
            yield _Move(estimate, tie_break, operation, option, best[1], option, self.option[operation])
