"""Let jobs that would end early wait, in a given order of operations."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import zip_longest
from typing import Any

import numpy as np

from jaxshop.model.arrays import end_deadlines
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import Objective, overrun, value_of
from jaxshop.model.schedule import (
    Schedule,
    UntimedPlan,
    latest_times,
    machine_predecessors,
    schedule_at,
    time_plan,
    timetable,
)
from jaxshop.model.timing import NO_OPERATION

MOST_FOR_PROGRAM = 3000  # the most operations for which the linear program is fast enough
PROGRAM_BITS = 24  # The linear program counts in a unit in which ends and due dates need no more bits than this.


def best_timing(instance: Instance, plan: UntimedPlan, objective: Objective) -> Schedule:
    """Return the plan's best schedule among: no waiting, waiting that makes no job late, and a linear program's.

    The linear program needs lengths that do not depend on the start, so it is left out where machines close.
    """
    candidates = [timetable(instance, plan)]
    if objective.rewards_waiting:
        order = _Order(instance, plan)
        candidates.append(order.ending_at(order.harmless_ends()))
        is_linear = instance.num_operations <= MOST_FOR_PROGRAM and order.shop.timing.hours is None
        if is_linear and (ends := order.optimal_ends(objective)) is not None:
            candidates.append(order.ending_at(ends))
    return min(candidates, key=lambda schedule: (overrun(schedule), value_of(objective, schedule)))


class _Order:
    """A plan with its earliest times, in the unit of the tables. Of a job's last operations, the last to end waits."""

    def __init__(self, instance: Instance, plan: UntimedPlan) -> None:
        self.instance, self.plan, self.shop = instance, plan, (shop := tables(instance))
        chosen = shop.modes_of(plan.option)
        self.machine, self.duration = shop.machine[chosen].tolist(), shop.duration[chosen].tolist()
        self.ends = time_plan(shop, shop.timing, plan).end
        self.last = {shop.job[i]: i for i in sorted(plan.order.tolist(), key=self.ends.__getitem__)}
        self.due = [shop.count(job.due or 0) for job in instance.jobs]
        # Waiting must not add to the overrun of a hard deadline.
        self.deadline: list[Any] = [math.inf] * len(self.ends)
        for operations, time in end_deadlines(shop, shop.timing):
            for operation in operations:
                self.deadline[operation] = min(self.deadline[operation], max(time, self.ends[operation]))

    def harmless_ends(self) -> dict[int, Any]:
        """Return by job the latest end at which no job ends after both its due date and its present end."""
        jobs = (max(self.due[job], self.ends[self.last[job]]) for job in self.shop.job.tolist())
        latest = latest_times(self.shop, self.shop.timing, self.plan, list(map(min, jobs, self.deadline))).end
        return {job: latest[operation] for job, operation in self.last.items()}

    def optimal_ends(self, objective: Objective) -> dict[int, Any] | None:
        """Return by job the ends that minimise all of the objective but its count of tardy jobs."""
        from scipy.optimize import linprog  # type: ignore[import-untyped]
        from scipy.sparse import coo_array  # type: ignore[import-untyped]

        size, jobs, factor = len(self.ends), len(self.due), objective.factor
        # The variables: each operation's end; each job's completion, tardiness and earliness; and two maxima.
        completion, late, early, makespan = range(size, size + 4 * jobs, jobs)
        worst, width = makespan + 1, makespan + 2
        gaps = list(self._gaps())
        gaps += [(i, completion + job, 0) for job, last in enumerate(self.shop.last_operations) for i in last]
        dated = np.array([job.due is not None for job in self.instance.jobs])
        for job, due in enumerate(self.due):
            limits = ((late + job, -due), (makespan, 0), (worst, -due))[: None if dated[job] else 2]
            gaps += [(completion + job, variable, gap) for variable, gap in limits]
        rows = [(before, 1, after, -1, -gap) for before, after, gap in gaps]
        rows += [(operation, -1, early + job, -1, -self.due[job]) for job, operation in self.last.items()]
        first, sign, second, other_sign, most = np.array(rows, float).T
        cells = np.tile(np.arange(len(rows)), 2), np.concatenate([first, second]).astype(int)
        weight, both = np.array([job.weight for job in self.instance.jobs]), factor("earliness-tardiness")
        by_job = factor("flowtime") + factor("lateness") * dated, (factor("tardiness") + both) * dated, both * dated
        of_jobs = (np.array(by_job, float) * weight).ravel()
        cost = [*[0] * size, *of_jobs, factor("makespan"), factor("max-lateness")]
        lowest = [*self.ends, *[0] * (3 * jobs + 1), None]
        matrix = coo_array((np.concatenate([sign, other_sign]), cells), (len(rows), width))
        # Times with many decimals make huge counts, which the solver would take for infinite.
        unit = 2 ** max(0, int(max(*self.ends, *map(abs, self.due))).bit_length() - PROGRAM_BITS)
        bounds = [[time and time / unit for time in pair] for pair in zip_longest(lowest, self.deadline)]
        solution = linprog(np.array(cost, float), matrix, most / float(unit), bounds=bounds).x
        if solution is None:
            return None
        grid = np.lcm.reduce([Fraction(due).denominator for due in self.due], dtype=object)
        ends = {job: Fraction(round(Fraction(solution[i]) * unit * grid), grid) for job, i in self.last.items()}
        return {job: min(end, self.deadline[self.last[job]]) for job, end in ends.items()}

    def ending_at(self, wanted: dict[int, Any]) -> Schedule:
        """Return the schedule in which each job ends as near before `wanted` as it can, and nothing else waits."""
        timing, starts = self.shop.timing, {}
        for job, end in wanted.items():
            last = self.last[job]
            starts[last] = timing.latest_start(self.machine[last], last, end, self.duration[last])
        return schedule_at(self.instance, self.plan, time_plan(self.shop, timing, self.plan, starts))

    def _gaps(self) -> Iterator[tuple[int, int, Any]]:
        """Yield each arc with the least time between its two ends, in a shop that never closes."""
        timing, following = self.shop.timing, {}
        for after, before in enumerate(machine_predecessors(self.shop, self.plan)):
            if before != NO_OPERATION:
                following[before] = [(after, timing.machine_ready(self.machine[after], before, after, 0))]
        for before, successors in enumerate(self.shop.successors):
            for after, ready in [(one, timing.job_ready(before, 0)) for one in successors] + following.get(before, []):
                yield before, after, timing.place(self.machine[after], after, ready, self.duration[after])[1]
