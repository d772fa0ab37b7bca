"""Let jobs that would end early wait, in a given order of operations."""

from fractions import Fraction
from typing import Any

import numpy as np

from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import Objective, exact, plain, value_of
from jaxshop.model.schedule import Plan, Schedule, earliest_ends, timetable

MOST_FOR_PROGRAM = 3000  # operations; beyond them the linear program takes too long


def best_timing(instance: Instance, plan: Plan, objective: Objective) -> Schedule:
    """The best of: no waiting; waiting that makes no job later than due; and a linear program's optimum."""
    candidates = [timetable(instance, plan)]
    if objective.rewards_waiting:
        order = _Order(instance, plan)
        candidates.append(order.ending_at(order.harmless_ends()))
        if instance.num_operations <= MOST_FOR_PROGRAM and (ends := order.optimal_ends(objective)) is not None:
            candidates.append(order.ending_at(ends))
    return min(candidates, key=lambda schedule: value_of(objective, schedule))


def successors_in(instance: Instance, plan: Plan) -> list[list[int]]:
    """Each operation's successors in its job and on its machine."""
    shop = tables(instance)
    chosen = shop.first_option[:-1] + plan.option
    successors, following = [list(after) for after in shop.successors], dict[int, list[int]]()
    for operation in plan.order[::-1].tolist():
        if shop.duration[chosen[operation]]:
            successors[operation] += following.get(machine := shop.machine[chosen[operation]], [])
            following[machine] = [operation]
    return successors


class _Order:
    """Times count 1/`scale` of the user's unit. Of a job with several last operations, the one to end last waits."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan, self.shop = instance, plan, (shop := tables(instance))
        chosen = shop.first_option[:-1] + plan.option
        self.machine, self.duration = shop.machine[chosen], shop.duration[chosen].tolist()
        self.ends = earliest_ends(shop, plan, shop.duration, shop.release, shop.available_from)
        self.due = [exact(job.due or 0) * shop.scale for job in instance.jobs]
        self.last = {shop.job[i]: i for i in sorted(plan.order.tolist(), key=self.ends.__getitem__)}
        self.successors = successors_in(instance, plan)

    def harmless_ends(self) -> dict[int, Any]:
        """By job, the latest end at which none ends after both its due date and its present end."""
        latest = [max(self.due[job], self.ends[self.last[job]]) for job in self.shop.job.tolist()]
        for operation in self.plan.order[::-1].tolist():
            starts = (latest[after] - self.duration[after] for after in self.successors[operation])
            latest[operation] = min([latest[operation], *starts])
        return {job: latest[operation] for job, operation in self.last.items()}

    def optimal_ends(self, objective: Objective) -> dict[int, Any] | None:
        """For all of the objective but its count of tardy jobs."""
        from scipy.optimize import linprog  # type: ignore[import-untyped]
        from scipy.sparse import coo_array  # type: ignore[import-untyped]

        size, jobs, factor = len(self.ends), len(self.due), objective.factor
        # The variables: each operation's end; each job's completion, tardiness and earliness; and two maxima.
        completion, late, early, makespan, worst, width = size + np.array(
            [0, jobs, 2 * jobs, *range(3 * jobs, 3 * jobs + 3)]
        )
        gaps = [
            (i, after, self.duration[after]) for i, successors in enumerate(self.successors) for after in successors
        ]
        gaps += [(i, completion + job, 0) for i, job in enumerate(self.shop.job) if not self.shop.successors[i]]
        for job, due in enumerate(self.due):
            gaps += [(completion + job, *rest) for rest in ((late + job, -due), (makespan, 0), (worst, -due))]
        rows = [(before, 1, after, -1, -gap) for before, after, gap in gaps]
        rows += [(operation, -1, early + job, -1, -self.due[job]) for job, operation in self.last.items()]
        first, sign, second, other_sign, most = np.array(rows, float).T
        cells = np.tile(np.arange(len(rows)), 2), np.concatenate([first, second]).astype(int)
        weight, both = np.array([job.weight for job in self.instance.jobs]), factor("earliness-tardiness")
        by_job = factor("flowtime") + factor("lateness"), factor("tardiness") + both, both
        cost = [
            *[0] * size,
            *np.outer(np.array(by_job, float), weight).ravel(),
            factor("makespan"),
            factor("max-lateness"),
        ]
        lowest = [*self.ends, *[0] * (3 * jobs + 1), None]
        matrix = coo_array((np.concatenate([sign, other_sign]), cells), (len(rows), width))
        solution = linprog(np.array(cost, float), matrix, most, bounds=[(low, None) for low in lowest]).x
        if solution is None:
            return None
        grid = np.lcm.reduce([Fraction(due).denominator for due in self.due], dtype=object)
        return {job: Fraction(round(solution[operation] * grid), grid) for job, operation in self.last.items()}

    def ending_at(self, wanted: dict[int, Any]) -> Schedule:
        """Each operation as early as it can be if the jobs end no sooner than `wanted`."""
        ends = list(self.ends)
        for job, end in wanted.items():
            ends[self.last[job]] = max(ends[self.last[job]], end)
        for operation in self.plan.order.tolist():
            for after in self.successors[operation]:
                ends[after] = max(ends[after], ends[operation] + self.duration[after])
        starts = [end - duration for end, duration in zip(ends, self.duration, strict=True)]
        start, end = np.array([[plain(Fraction(time, self.shop.scale)) for time in times] for times in (starts, ends)])
        return Schedule(self.instance, self.machine, start, end)
