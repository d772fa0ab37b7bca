"""A plan that outlives its instance, and how it is fitted to another."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.schedule import UntimedPlan, plan_by_priority, quick_plan

Step = tuple[str, str, str]  # job, operation, machine


class Case(NamedTuple):
    source: str  # the problem that it was found for
    objective: str
    value: Number | None  # on that problem
    generation: int
    steps: tuple[Step, ...]  # in the plan's order
    genes: tuple[int, ...] | None  # the rules that gave it, if any did


def steps_of(instance: Instance, plan: UntimedPlan) -> tuple[Step, ...]:
    shop = tables(instance)
    machine, names = shop.machine[shop.modes_of(plan.option)], instance.operation_names
    return tuple((str(names[i][0]), str(names[i][1]), str(instance.machines[machine[i]])) for i in plan.order.tolist())


class Fitter:
    """Turns the steps of other instances into plans for this one."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._quick = instance, quick_plan(instance)
        self._operation = {(str(job), str(step)): i for i, (job, step) in enumerate(instance.operation_names)}
        shop = tables(instance)
        machines = (shop.machine[first:last] for first, last in pairwise(shop.first_option))
        self._option = [{str(instance.machines[machine]): k for k, machine in enumerate(own)} for own in machines]

    def fit(self, steps: Iterable[Step]) -> UntimedPlan | None:
        """Return a plan in which the known operations keep their order; None if no operation is known.

        They keep their machines if they can. A new operation gets its fastest machine, and a place in the order as
        if its job ran as soon as it could, with as much waiting as the known jobs have.
        """
        instance = self._instance
        place, option = np.full(instance.num_operations, -1.0), self._quick.option.copy()
        for number, (job, step, machine) in enumerate(steps):
            if (operation := self._operation.get((job, step))) is not None:
                place[operation], option[operation] = number, self._option[operation].get(machine, option[operation])
        known = place >= 0
        if not known.any():
            return None
        if not known.all():
            place = self._with_newcomers(place, known, option)
        return plan_by_priority(instance, place, option)

    def _with_newcomers(self, place: np.ndarray, known: np.ndarray, option: np.ndarray) -> np.ndarray:
        """Return times that order all operations: the known ones' ends without the new ones, and guesses for those."""
        shop = tables(self._instance)
        floor, chosen = shop.floor(), shop.modes_of(option)
        for operation in np.flatnonzero(known)[np.argsort(place[known])].tolist():
            mode = chosen[operation]
            floor.commit(operation, mode, floor.earliest(operation, mode, floor.job_ready(operation)))
        ends, duration = floor.times.end, shop.duration[chosen].astype(float)
        spans = np.zeros(self._instance.num_jobs)
        np.maximum.at(spans, shop.job[known], (np.array(ends, float) - shop.release[shop.job].astype(float))[known])
        stretch = max(1, spans.sum() / (duration[known].sum() or 1))
        for operation in shop.topological[~known[shop.topological]].tolist():
            ends[operation] = floor.job_ready(operation) + stretch * duration[operation]
        return np.array(ends, float)
