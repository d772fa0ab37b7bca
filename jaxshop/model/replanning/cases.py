"""A plan that outlives its instance, and how it is fitted to another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.schedule import Plan, plan_by_time, quick_plan

Step = tuple[str, str, str]  # job, operation, machine


class Case(NamedTuple):
    source: str  # the problem that it was found for
    objective: str
    value: Number | None  # on that problem
    generation: int
    steps: tuple[Step, ...]  # in the plan's order
    genes: tuple[int, ...] | None  # the rules that gave it, if any did


def steps_of(instance: Instance, plan: Plan) -> tuple[Step, ...]:
    shop = tables(instance)
    machine, names = shop.machine[shop.first_option[:-1] + plan.option], instance.operation_names
    return tuple((str(names[i][0]), str(names[i][1]), str(instance.machines[machine[i]])) for i in plan.order.tolist())


class Fitter:
    """Turns the steps of other instances into plans for this one."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._quick = instance, quick_plan(instance)
        self._operation = {(str(job), str(step)): i for i, (job, step) in enumerate(instance.operation_names)}
        steps = (step for job in instance.jobs for step in job.operations)
        self._option = [{str(machine): k for k, (machine, _) in enumerate(step.options)} for step in steps]

    def fit(self, steps: Iterable[Step]) -> Plan | None:
        """Known operations keep their order, and their machines if they can. None if no operation is known.

        A new operation gets its fastest machine, and a place in the order as if its job ran as soon as it could,
        with as much waiting as the known jobs have.
        """
        instance, shop = self._instance, tables(self._instance)
        place, option = np.full(instance.num_operations, -1.0), self._quick.option.copy()
        for number, (job, step, machine) in enumerate(steps):
            if (operation := self._operation.get((job, step))) is not None:
                place[operation], option[operation] = number, self._option[operation].get(machine, option[operation])
        known = place >= 0
        if not known.any():
            return None
        if not known.all():
            place = self._with_newcomers(place, known, option)
        for operation in shop.topological.tolist():
            place[operation] = max([place[operation], *place[shop.predecessors[operation]]])
        return plan_by_time(instance, place, option)

    def _with_newcomers(self, place: np.ndarray, known: np.ndarray, option: np.ndarray) -> np.ndarray:
        shop = tables(self._instance)
        duration = shop.duration[shop.first_option[:-1] + option].astype(float)
        end, free = shop.release[shop.job].astype(float), shop.available_from.astype(float)
        machine = shop.machine[shop.first_option[:-1] + option]
        for operation in np.flatnonzero(known)[np.argsort(place[known])].tolist():
            start = max([end[operation], free[machine[operation]], *end[shop.predecessors[operation]]])
            end[operation] = free[machine[operation]] = start + duration[operation]
        spans = np.zeros(self._instance.num_jobs)
        np.maximum.at(spans, shop.job[known], (end - shop.release[shop.job].astype(float))[known])
        stretch = max(1, spans.sum() / (duration[known].sum() or 1))
        for operation in shop.topological[~known[shop.topological]].tolist():
            end[operation] = max([end[operation], *end[shop.predecessors[operation]]]) + stretch * duration[operation]
        return end
