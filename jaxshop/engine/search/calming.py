"""The second phase of a replan: of the schedules that are as good as the best, find one that moves the least.

`CalmSearch` takes schedules in and out of the kernel, and `Calming` runs its walks on threads.
"""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.local_search import GraphSearch
from jaxshop.engine.signals import stop_requested, while_waiting
from jaxshop.kernels import backend
from jaxshop.kernels.objective import makespan_costs, scale_objective
from jaxshop.kernels.search.calm_annealing import (
    FORBIDDEN,
    NEW,
    NO_OPTION,
    STARTED,
    UNBEATEN,
    UNPRICED,
    Earlier,
    Outcome,
    Settings,
    Timetable,
    calm_annealing,
)
from jaxshop.kernels.ticks import to_ticks
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.objectives import Objective, exact
from jaxshop.model.replanning.keeping import Place, Places, movement, with_free_waits, with_waits
from jaxshop.model.schedule import Schedule, plan_by_time, plan_of, schedule_at, time_plan, times_of

_anneal = jax.jit(backend.one_kernel(calm_annealing))
# A user's function may hold operations that cannot be part of one kernel.
_anneal_any = jax.jit(calm_annealing)

WALKS = 2  # side by side. The number is fixed, so that the answer does not depend on the cores.
MOVES_PER_OPERATION = 30_000  # of one walk in all rounds, unless the time runs out first
FULL_GENERATIONS = 40  # a generation limit below this shortens the walks in proportion
MOST_WORK = 1.5e9  # with a generation limit: the most moves of one walk, times the operations
STEPS = 40  # the least number of temperatures in a walk
STEP_WORK = 1e7  # the most moves times operations in one call, which cannot be interrupted


class Position(NamedTuple):
    """A state of the search, by operation and in ticks."""

    ends: np.ndarray  # for their order alone
    option: np.ndarray  # among all options
    not_before: np.ndarray


class Stretch(NamedTuple):
    """What one call of the search gives."""

    last: Position
    prices: list[Any]
    excess: list[Any]  # over each limit
    best: tuple[int, int]  # (moved operations, distance)
    calmest: Position | None  # within the limits, if one beat the best before


class CalmSearch(GraphSearch):
    """Searches what is left of a shop for a schedule near the `places` of an earlier plan."""

    def __init__(self, instance: Instance, objective: Objective, places: Sequence[Place | None]) -> None:
        shop, self._places, self._is_function = tables(instance), places, objective.function is not None
        # The tick and the horizon must hold the earlier starts too, so they are those of a shop that waits for them.
        assert (past := instance.in_progress) is not None
        waits = dict(past.not_before)
        waits |= {
            at: max(shop.in_user_units(one.start), waits.get(at, 0)) for at, one in enumerate(places) if one is not None
        }
        waiting = replace(instance, in_progress=past._replace(not_before=tuple(waits.items())))
        ticks = to_ticks(waiting, objective=objective)
        self._tick = ticks.unit * shop.scale
        not_before = {at: self._in_ticks(time) for at, time in shop.timing.not_before.items()}
        ticks = ticks._replace(timing=replace(ticks.timing, not_before=not_before))
        self._scaled = scale_objective(instance, ticks, objective)
        self._needs_64_bits = self._scaled.needs_64_bits and not self._is_function
        costs = self._scaled.costs or makespan_costs(instance)
        with backend.enable_x64_if(self._needs_64_bits):
            super().__init__(instance, ticks, costs)
        self._old_start = np.array([NEW if one is None else self._in_ticks(one.start) for one in places])
        self._old_start[(self._old_start == NEW) & (ticks.duration[shop.first_option[:-1]] == 0)] = STARTED
        # Where ticks are rounded up, each operation on a path can add a tick that the user's own numbers do not have.
        is_rounded = tables(waiting).timing.divisor() % (ticks.unit * tables(waiting).scale) != 0
        self._rounding = 2 * len(places) * is_rounded
        earlier = Earlier(
            self._by_node(self._old_start, np.int32),
            self._by_node([self._option_to_keep(at) for at in range(len(places))], np.uint32),
            np.int32(self._rounding),
            np.int32(np.clip(ticks.duration.sum() / max(1, np.count_nonzero(ticks.duration)), 1, 2**26)),
            np.int32(max(0, (ticks.horizon * len(places)).bit_length() - 30)),
        )
        self._earlier = jax.device_put(earlier, backend.host())
        self._kinds = [float if self._is_function else costs.due.dtype]  # of the limits
        self._kinds += [costs.deadlines.time.dtype] if costs.deadlines else []

    def compile(self, limits: Limits) -> None:
        """Compile by a search of no moves."""
        size = self.instance.num_operations
        with turn_to_compile(limits, calm_annealing, self._job_graph):
            self.limits_of(Position(np.zeros(size), self._shop.first_option[:-1], np.zeros(size)), 0)

    def position_of(self, schedule: Schedule) -> Position:
        """Return a schedule as a state of the search. Operations that wait in it go on waiting."""
        shop, plan = self._shop, plan_of(schedule)
        option, not_before = shop.modes_of(plan.option), np.zeros(len(plan.order), int)
        floor, times = shop.floor(), times_of(schedule)
        for at in plan.order.tolist():
            if not shop.is_no_later(times.start[at], floor.earliest(at, option[at], floor.job_ready(at))[0]):
                not_before[at] = self._in_ticks(times.start[at])
            floor.commit(at, option[at], (times.start[at], times.end[at]))
        return Position(np.argsort(plan.order), self._options_of(plan), not_before)

    def schedule_of(self, position: Position) -> Schedule:
        """Return a state's schedule, timed again from the user's own numbers."""
        shop = self._shop
        plan = plan_by_time(self.instance, position.ends, position.option - shop.first_option[:-1])
        waits = {
            at: place.start if place is not None and time == old else _whole_if_possible(time * self._tick)
            for at, (time, old, place) in enumerate(
                zip(position.not_before.tolist(), self._old_start.tolist(), self._places, strict=True)
            )
        }
        return schedule_at(self.instance, plan, time_plan(shop, shop.timing, plan, waits))

    def limits_of(self, position: Position, allowance: Number) -> list[Any]:
        """Return the limits that allow the state's overrun, and its value plus `allowance`."""
        count = len(self._kinds)
        score, *missed = self._call(position, 0, Settings(0, [0] * count, [FORBIDDEN] * count)).levels
        if self._is_function:
            return [score + allowance, *missed]
        more = math.floor(exact(allowance) / self._scaled.unit) + int(score) * self._rounding // 2**28
        return [min(int(score) + more, max(int(score), int(self._scaled.largest))), *missed]

    def run(self, position: Position, seed: int, settings: Settings) -> Stretch:
        """Anneal from `position`."""
        outcome = self._call(position, seed, settings)

        def by_operation(found: Timetable) -> Position:
            option = position.option if found.option is None else found.option[self._node].astype(int)
            return Position(found.ends[self._node], option, found.not_before[self._node])

        best = int(outcome.best[0]), int(outcome.best[1])
        calmest = by_operation(outcome.kept) if best < settings.to_beat else None
        return Stretch(by_operation(outcome.last), outcome.prices, outcome.excess, best, calmest)

    def _call(self, position: Position, seed: int, settings: Settings) -> Outcome:
        order = self._order_of(plan_by_time(self.instance, position.ends, position.option))
        option, not_before = self._by_node(position.option, np.uint32), self._by_node(position.not_before, np.int32)
        start = Timetable(self._by_node(0, np.int32), option, not_before)
        with backend.enable_x64_if(self._needs_64_bits):
            kinds = map(jax.dtypes.canonicalize_dtype, self._kinds)
            typed = jax.tree.map(np.float32, settings)._replace(
                moves=np.uint32(settings.moves),
                limits=[np.array(limit, kind) for limit, kind in zip(settings.limits, kinds, strict=True)],
                tolerated=[np.float32(excess) for excess in settings.tolerated[: len(self._kinds)]],
                to_beat=tuple(map(np.int32, settings.to_beat)),
            )
            search = _anneal_any if self._is_function else _anneal
            return jax.device_get(search(self._job_graph, self._earlier, order, start, np.uint32(seed), typed))

    def _option_to_keep(self, operation: int) -> Any:
        """Return an operation's earlier option, unless that is gone or its machine is now closed at its start."""
        if (place := self._places[operation]) is None or place.option is None:
            return NO_OPTION
        shop = self._shop
        start, _ = shop.timing.place(shop.machine[place.option], operation, place.start, shop.duration[place.option])
        return place.option if start == place.start else NO_OPTION

    def _in_ticks(self, time: Any) -> int:
        return int(-(-time * self._tick.denominator // self._tick.numerator))


def _whole_if_possible(time: Fraction) -> Any:
    return int(time) if time.denominator == 1 else time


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
