"""Solve a real shop with PyJobShop on CP-SAT."""

from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from jaxshop.model.errors import InputError
from jaxshop.model.features import REAL_SHOP, in_order
from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import Schedule, quick_plan, timetable
from jaxshop.model.shifts import gaps
from jaxshop.model.timing import NO_OPERATION

if TYPE_CHECKING:
    from pyjobshop import Model

WEIGHTS = {"makespan": "weight_makespan", "tardiness": "weight_total_tardiness"}
WORKERS = 2


def solve(instance: Instance, objective: str, seconds: float, seed: int = 0) -> tuple[Schedule | None, str]:
    """Return the schedule, if one is found in `seconds` of search, and the status. Building the model is free."""
    result = model_of(instance, objective).solve(
        time_limit=seconds, display=False, num_workers=WORKERS, random_seed=seed
    )
    if not result.best.tasks:
        if result.status.name != "TIME_LIMIT":
            raise RuntimeError(f"PyJobShop answers {result.status.value} for a shop that has a schedule")
        return None, "no schedule"
    rows = [(task.resources[0], task.start, task.end) for task in result.best.tasks]
    return Schedule(instance, *np.array(rows).T), result.status.value.lower()


def model_of(instance: Instance, objective: str) -> "Model":
    """Return the same problem for PyJobShop, with a task for each operation in the instance's order."""
    from pyjobshop import Model

    _require_supported(instance, objective)
    model, timing = Model(), tables(instance).timing
    # Breaks must be written out, so the jobs get a deadline at the end of that list.
    horizon = 2 * int(timetable(instance, quick_plan(instance)).makespan)
    closed = [gaps(hours.until(horizon), horizon) for hours in timing.hours or ()] or [[]] * instance.num_machines
    machines = [model.add_machine(breaks=list(spans)) for spans in closed]
    able: list[list[int]] = [[] for _ in machines]
    for job in instance.jobs:
        deadline = {"deadline": horizon} if timing.hours else {}
        added = model.add_job(weight=job.weight, release_date=job.release, due_date=job.due, **deadline)
        tasks = []
        for step in job.operations:
            tasks.append(model.add_task(added, allow_breaks=step.may_pause and bool(timing.hours)))
            for name, time in step.options:
                model.add_mode(tasks[-1], machines[machine := instance.machines.index(name)], time)
                able[machine].append(len(model.tasks) - 1)
        for before, after in job.precedences:
            model.add_end_before_start(tasks[before], tasks[after], job.operations[before].wait_after)
    for machine, own in enumerate(able if timing.changeovers else ()):
        if any(timing.changeover(machine, NO_OPERATION, first) for first in own):
            raise InputError("PyJobShop has no changeover before a machine's first operation")
        for before, after in permutations(own, 2):
            if time := timing.changeover(machine, before, after):
                model.add_setup_time(machines[machine], model.tasks[before], model.tasks[after], time)
    model.set_objective(**{WEIGHTS[objective]: 1})
    return model


def _require_supported(instance: Instance, objective: str) -> None:
    shop = tables(instance)
    lacking = in_order(instance.features - (REAL_SHOP - {"fixed starts", "latest ends", "links between jobs"}))
    lacking += [f"the objective {objective}"] * (objective not in WEIGHTS)
    lacking += ["fractions or durations of 0"] * (shop.scale != 1 or not shop.duration.all())
    lacking += ["changeovers that need open time"] * bool(shop.timing.changeovers and shop.timing.hours)
    if lacking:
        raise InputError(f"this PyJobShop model cannot hold {', '.join(lacking)}")
