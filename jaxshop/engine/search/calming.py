"""The second phase of a replan: of the schedules that are as good as the best, find one that moves the least."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.calm_search import CalmSearch, Position
from jaxshop.engine.signals import stop_requested, while_waiting
from jaxshop.kernels import backend
from jaxshop.kernels.search.calm_annealing import FORBIDDEN, UNBEATEN, UNPRICED, Settings
from jaxshop.model.job import Number
from jaxshop.model.replanning.keeping import Places, movement, with_free_waits, with_waits
from jaxshop.model.schedule import Schedule

WALKS = 2  # side by side. The number is fixed, so that the answer does not depend on the cores.
MOVES_PER_OPERATION = 30_000  # of one walk in all rounds, unless the time runs out first
FULL_GENERATIONS = 40  # a generation limit below this shortens the walks in proportion
MOST_WORK = 1.5e9  # with a generation limit: the most moves of one walk, times the operations
STEPS = 40  # the least number of temperatures in a walk
STEP_WORK = 1e7  # the most moves times operations in one call, which cannot be interrupted


class Walk(NamedTuple):
    """How one annealing run cools."""

    temperatures: tuple[float, float]  # the first and the last, in moved operations
    within_by: float | None  # the share of the walk by which it aims to be within the limits; None to never leave them


REPAIR = Walk((4.0, 0.5), 0.4)  # from near the earlier plan, whose value is too high
RETURN = Walk((3.0, 0.3), None)  # from a schedule that is good enough
POLISH = Walk((0.5, 0.02), None)
PRICE_CHANGE = 2e-4  # the share by which the price of being above a limit changes with each move
# The share of the effort in each round. A small shop gains more from several tries than from one long one.
ROUNDS, ROUNDS_IF_SMALL, SMALL = (0.45, 0.35, 0.2), (0.15,) * 6 + (0.1,), 100


class _Found(NamedTuple):
    """A schedule within the limits. A tie goes to the earlier walk, so that the threads' timing does not decide."""

    movement: tuple[int, int]  # (moved operations, distance)
    walk: int
    position: Position


class Calming:
    """Looks for a calm schedule of `problem`, which is what is left of a shop, within the problem's limits."""

    def __init__(self, problem: Problem, places: Places) -> None:
        self._problem, self._places = problem, places
        self._limits = replace(problem.limits, cancelled=threading.Event())
        self._threads = ThreadPoolExecutor(WALKS, "jaxshop-calm")
        self._compiled: Future[CalmSearch] | None = None
        self._found: list[_Found] = []
        self.was_interrupted = False

    def prepare(self) -> Future[CalmSearch]:
        """Start to compile the search in the background."""

        def compiled() -> CalmSearch:
            search = CalmSearch(self._problem.instance, self._problem.objective, self._places)
            search.compile(self._limits)
            return search

        self._compiled = self._compiled or self._threads.submit(backend.in_callers_context(compiled))
        return self._compiled

    def close(self) -> None:
        self._limits.cancelled.set()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def calmest(
        self,
        best: Schedule,
        kept: Sequence[Schedule],
        allowance: Number,
        may_search: bool,
        is_allowed: Callable[[Schedule], bool],
    ) -> Schedule:
        """Return the calmest schedule found whose overrun is at most `best`'s, and whose value is within `allowance`.

        `kept` are schedules near the earlier plan, of any value; the last is tried first.
        `is_allowed` rules out schedules for other reasons.
        """
        missed, value = self._problem.rank(best)

        def judge(schedule: Schedule) -> tuple[Any, ...]:
            own_missed, own = self._problem.rank(schedule)
            is_too_high = own > value + allowance and not math.isclose(own, value + allowance, rel_tol=1e-13)
            return not is_allowed(schedule), own_missed > missed, is_too_high, *movement(schedule, self._places), own

        calmest = min([*kept, *with_waits(best, self._places), best], key=judge)
        if may_search and movement(calmest, self._places)[0] and math.isfinite(value) and self._limits.generations != 0:
            try:
                self._search(best, calmest, kept, allowance)
            except KeyboardInterrupt:
                self.was_interrupted = True
            self._limits.cancelled.set()
            if self._found:
                found = self.prepare().result().schedule_of(min(self._found).position)
                calmest = min(calmest, found, key=judge)
        return min(calmest, with_free_waits(calmest, self._places), key=judge)

    def _search(self, best: Schedule, calmest: Schedule, kept: Sequence[Schedule], allowance: Number) -> None:
        if self._limits.seconds_left() <= 0 or not self._wait_for([self.prepare()]):
            return
        search, size = self.prepare().result(), len(self._places)
        limits = search.limits_of(search.position_of(best), allowance)
        good, near = search.position_of(calmest), list(map(search.position_of, kept))
        moves, rounds = float(MOVES_PER_OPERATION * size), ROUNDS_IF_SMALL if size <= SMALL else ROUNDS
        if (generations := self._limits.generations) is not None:
            moves = min(moves, MOST_WORK / size) * min(1, generations / FULL_GENERATIONS)
        for number, share in enumerate(rounds):
            leader = min(self._found, default=_Found(UNBEATEN, 0, good))
            if leader.movement[0] == 0:
                return
            plans = [(near[(number - 1) % len(near)], REPAIR), (leader.position, RETURN)]
            if number == len(rounds) - 1:
                plans = [(leader.position, RETURN), (leader.position, POLISH)]
            seconds = self._limits.seconds_left() * share / sum(rounds[number:]) if generations is None else math.inf
            walk = backend.in_callers_context(self._walk)
            budget = Limits(seconds=seconds), moves * share
            futures = [
                self._threads.submit(walk, search, *plan, limits, *budget, WALKS * number + at)
                for at, plan in enumerate(plans)
            ]
            if not self._wait_for(futures):
                return

    def _walk(
        self, search: CalmSearch, position: Position, walk: Walk, limits: Any, clock: Limits, moves: float, number: int
    ) -> None:
        """Anneal for `moves` moves or until the `clock` runs out, and note each calmer schedule within the limits."""
        random = np.random.default_rng([self._problem.seed, number])
        prices, best, done = [FORBIDDEN if walk.within_by is None else UNPRICED] * len(limits), UNBEATEN, 0
        at_once = int(max(100, min(moves / STEPS, STEP_WORK / len(self._places))))
        price_change = 0 if walk.within_by is None else PRICE_CHANGE
        first_excess = search.run(position, 0, Settings(0, limits, prices)).excess
        while best[0] and not self._limits.cancelled.is_set():
            progress = max(done / moves, clock.elapsed() / max(clock.seconds or 0, 1e-9))
            if progress >= 1:
                return
            hot, cold = walk.temperatures
            tolerated = [excess * max(0, 1 - progress / (walk.within_by or 1)) ** 2 for excess in first_excess]
            settings = Settings(at_once, limits, prices, hot * (cold / hot) ** progress, tolerated, price_change, best)
            position, prices, _, best, calmest = search.run(position, int(random.integers(2**32)), settings)
            done += at_once
            if calmest is not None:
                self._found.append(_Found(best, number, calmest))

    def _wait_for(self, futures: Sequence[Future[Any]]) -> bool:
        """Return True once all are done, or False if the time runs out or a signal asks to stop."""
        for _ in while_waiting(futures):
            self.was_interrupted = stop_requested()
            if self.was_interrupted or self._limits.seconds_left() < -0.1:
                return False
        for future in futures:
            future.result()
        return True
