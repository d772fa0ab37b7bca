"""The optimum of a tiny shop, by dynamic programming over partial schedules with bounds and dominance."""

from collections.abc import Callable, Iterator
from functools import cache
from operator import le
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import end_deadlines
from jaxshop.model.features import MACHINES_ONLY
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import CHANGEOVER_TIME, MEASURES, Objective, exact
from jaxshop.model.schedule import UntimedPlan
from jaxshop.model.timing import NO_OPERATION, Floor

BEAM = 16  # partial schedules of each length in the first pass, which only finds a good upper bound

Rank = tuple[Any, Any]  # the overrun of the deadlines, then the value


class _Partial(NamedTuple):
    """Some operations, each placed as early as those before it allow."""

    placed: int  # a bit for each operation
    steps: tuple[tuple[int, int], ...]  # each operation with its option among all
    floor: Floor
    changeovers: int


def suits(instance: Instance, objective: Objective) -> bool:
    """Return whether the shop's features are supported, and its objective is never better for a later end."""
    return instance.features <= MACHINES_ONLY and not objective.function and not objective.rewards_waiting


def optimal_plan(instance: Instance, objective: Objective, must_stop: Callable[[], bool]) -> UntimedPlan | None:
    """Return a plan with the least overrun and then the least value, or None if `must_stop` came first."""
    search = _Search(instance, objective)
    try:
        rank, best = search.best_below(None, BEAM, must_stop)[0]
        best = (search.best_below(rank, None, must_stop) or [(rank, best)])[0][1]
    except TimeoutError:
        return None
    order, option = np.array(best.steps).T
    return UntimedPlan(order, (option - tables(instance).first_option[order])[np.argsort(order)])


class _Search:
    def __init__(self, instance: Instance, objective: Objective) -> None:
        self._shop = shop = tables(instance)
        self._timing = shop.timing
        self._machine, self._duration = shop.machine.tolist(), shop.duration.tolist()
        self._options = [range(*shop.first_option[at : at + 2]) for at in range(len(shop.job))]
        self._order, self._deadlines = shop.topological.tolist(), end_deadlines(shop, shop.timing)
        self._before = [sum(1 << other for other in others) for others in shop.predecessors]
        self._in_user_units = cache(lambda time: exact(shop.in_user_units(time)))
        self._changeover_factor = objective.factor(CHANGEOVER_TIME)
        self._terms = [
            (name, objective.factor(name), self._shares(instance, name))
            for name, _ in objective.terms
            if name in MEASURES
        ]
        # Machines that do all alike can stand in for each other, unless changeovers or hours tell them apart.
        work = [
            [(shop.operation[at], shop.duration[at]) for at in np.flatnonzero(shop.machine == one)]
            for one in range(shop.num_machines)
        ]
        self._first_equal = [
            work.index(own) if shop.timing.changeovers is None and shop.timing.hours is None else one
            for one, own in enumerate(work)
        ]
        self._still_open = cache(self._what_is_open)

    def best_below(
        self, limit: Rank | None, width: int | None, must_stop: Callable[[], bool]
    ) -> list[tuple[Rank, _Partial]]:
        """Return whole schedules of a rank below `limit`, the best first. Only `width` of each length are extended."""
        layer = [((0, 0), _Partial(0, (), self._shop.floor(), 0))]
        for _ in self._order:
            fronts: dict[Any, list[tuple[tuple[Any, ...], _Partial]]] = {}
            for _, partial in layer:
                if must_stop():
                    raise TimeoutError
                for child in self._children(partial):
                    kind, costs = self._for_dominance(child)
                    front = fronts.setdefault(kind, [])
                    if not any(all(map(le, other, costs)) for other, _ in front):
                        front[:] = [pair for pair in front if not all(map(le, costs, pair[0]))] + [(costs, child)]
            ranked = ((self._bound(child), child) for front in fronts.values() for _, child in front)
            promising = (pair for pair in ranked if limit is None or pair[0] < limit)
            layer = sorted(promising, key=lambda pair: pair[0])[:width]
        return layer

    def _children(self, partial: _Partial) -> Iterator[_Partial]:
        floor, machines = partial.floor, self._machine
        slots = [
            (operation, option, *floor.earliest(operation, option, floor.job_ready(operation)))
            for operation in self._still_open(partial.placed)[0]
            if not self._before[operation] & ~partial.placed
            for option in self._options[operation]
        ]
        # Without changeovers, some best schedule is active, so Giffler and Thompson's conflict set will do.
        if self._timing.changeovers is None:
            _, soonest, _, horizon = first = min(slots, key=lambda slot: slot[3])
            rivals = [slot for slot in slots if machines[slot[1]] == machines[soonest] and slot[2] < horizon]
            slots = rivals if self._duration[soonest] else [first]
        for operation, option, start, end in slots:
            after, machine, changeovers = floor.copy(), machines[option], partial.changeovers
            after.commit(operation, option, (start, end))
            if self._duration[option]:
                changeovers += self._timing.changeover(machine, floor.last[machine], operation)
            yield _Partial(partial.placed | 1 << operation, (*partial.steps, (operation, option)), after, changeovers)

    def _for_dominance(self, partial: _Partial) -> tuple[Any, tuple[Any, ...]]:
        """Return what partial schedules must share to be compared, and numbers of which lower is never worse."""
        _, machines, awaited, finished = self._still_open(partial.placed)
        family, ends, last = self._timing.family, partial.floor.times.end, partial.floor.last
        states = family and tuple(last[one] != NO_OPERATION and family[last[one]] for one in machines)
        overrun = sum(
            max(0, max(ends[i] for i in some) - due) for some, due in self._deadlines if awaited.isdisjoint(some)
        )
        values = self._values(ends, finished) if finished else ()
        frees = sorted((self._first_equal[one], partial.floor.free[one]) for one in machines)
        times = *(free for _, free in frees), *(ends[operation] for operation in awaited)
        changeovers = partial.changeovers if self._changeover_factor else 0
        return (partial.placed, states), (*values, *times, overrun, changeovers)

    def _what_is_open(self, placed: int) -> tuple[list[int], list[int], frozenset[int], list[int]]:
        """Return the unplaced operations, their machines, those whose ends still count, and the finished jobs."""
        shop, left = self._shop, [operation for operation in self._order if not placed >> operation & 1]
        machines = {self._machine[option] for operation in left for option in self._options[operation]}
        open_jobs = {shop.job.item(operation) for operation in left}
        awaited = {*left, *(before for operation in left for before in shop.predecessors[operation])}
        awaited.update(*(shop.last_operations[job] for job in open_jobs))
        awaited.update(*(some for some, _ in self._deadlines if not awaited.isdisjoint(some)))
        return left, sorted(machines), frozenset(awaited), sorted(set(range(len(shop.release))) - open_jobs)

    def _bound(self, partial: _Partial) -> Rank:
        """Return the rank if the other operations needed no changeovers and never waited for each other's machines."""
        (left, machines, *_), floor = self._still_open(partial.placed), partial.floor.copy()
        ends, free = floor.times.end, {one: floor.free[one] for one in machines}
        loads, shared = dict(free), 0
        for operation in left:
            ready, options = floor.job_ready(operation), self._options[operation]
            choices = [(self._machine[option], self._duration[option]) for option in options]
            ends[operation] = min(
                self._timing.place(machine, operation, max(ready, free[machine]) if time else ready, time)[1]
                for machine, time in choices
            )
            if len(choices) == 1:
                loads[choices[0][0]] += choices[0][1]
            else:
                shared += min(time for _, time in choices)
        busiest = max([0, *(load for machine, load in loads.items() if load > free[machine])])
        if shared:  # Some machine must take at least a mean share; one that is free too late need take none.
            totals = np.cumsum(sorted(loads.values()), dtype=object) + shared
            busiest = max(busiest, min(-(-total // count) for count, total in enumerate(totals, 1)))
        values = self._values(ends, range(len(self._shop.release)), self._in_user_units(busiest))
        value = sum(values) + self._changeover_factor * self._in_user_units(partial.changeovers)
        return sum(max(0, max(ends[i] for i in some) - due) for some, due in self._deadlines), value

    def _values(self, ends: list[Any], jobs: Any, least_makespan: Any = 0) -> list[Any]:
        """Return each term of the objective over some jobs."""
        done = [(job, self._in_user_units(max(ends[i] for i in self._shop.last_operations[job]))) for job in jobs]
        values = []
        for name, factor, shares in self._terms:
            parts = [shares[job](end) for job, end in done if job in shares]
            parts += [least_makespan] if name == "makespan" else []
            values.append(factor * MEASURES[name].combine(parts) if parts else 0)
        return values

    @staticmethod
    def _shares(instance: Instance, name: str) -> dict[int, Callable[[Any], Any]]:
        """Return by job the function from its completion to its part of a measure."""
        measure = MEASURES[name]

        def share_of(weight: Any, release: Any, due: Any) -> Callable[[Any], Any]:
            return cache(lambda end: weight * measure.share(end, release, due))

        return {
            number: share_of(exact(job.weight) if measure.weighted else 1, exact(job.release), exact(job.due or 0))
            for number, job in enumerate(instance.jobs)
            if job.due is not None or not measure.dated
        }
