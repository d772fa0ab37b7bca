"""The calm annealing as the host calls it: schedules in and out, in the user's own numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.limits import Limits
from jaxshop.engine.search.local_search import GraphSearch
from jaxshop.kernels import backend
from jaxshop.kernels.objective import makespan_costs, scale_objective
from jaxshop.kernels.search.calm_annealing import FORBIDDEN, Outcome, Settings, Timetable, calm_annealing
from jaxshop.kernels.search.calm_moves import NEW, NO_OPTION, STARTED, Earlier
from jaxshop.kernels.ticks import to_ticks
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.objectives import Objective, exact
from jaxshop.model.replanning.keeping import Place
from jaxshop.model.schedule import Schedule, plan_by_time, plan_of, schedule_at, time_plan, times_of

_anneal = jax.jit(backend.one_kernel(calm_annealing))
# A user's function may hold operations that cannot be part of one kernel.
_anneal_any = jax.jit(calm_annealing)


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
