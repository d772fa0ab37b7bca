"""PyJobShop's problems, and its solutions."""

from typing import TYPE_CHECKING, Any

from jaxshop.interop.pyjobshop_fields import refuse, require_only
from jaxshop.interop.pyjobshop_shop import instance_of, task_groups
from jaxshop.interop.schedules import require_exportable
from jaxshop.model.check import check
from jaxshop.model.errors import InputError
from jaxshop.model.features import BASIC, ORDER_RULES, require_support
from jaxshop.model.instance import Instance
from jaxshop.model.objectives import as_objective
from jaxshop.model.schedule import Schedule

if TYPE_CHECKING:
    from pyjobshop import Model, ProblemData, Solution

SUPPORTS = BASIC | ORDER_RULES | {"changeovers", "families", "downtime", "details"}
OBJECTIVE_FIELDS = (
    "makespan",
    "total_flow_time",
    "total_tardiness",
    "total_earliness",
    "tardy_jobs",
    "total_setup_time",
)


def from_pyjobshop(problem: "Model | ProblemData") -> tuple[Instance, str]:
    """Convert a problem of PyJobShop to an instance and an objective.

    Parameters:
        problem: A PyJobShop `Model` or `ProblemData`.

    Returns:
        The shop, and the name of the objective to solve it for.

    Raises:
        InputError: If it has a constraint or an objective that jaxshop cannot honour. The message names it.
    """
    data = _data(problem)
    return instance_of(data), _objective(data)


def to_pyjobshop(schedule: Schedule, problem: "Model | ProblemData") -> "Solution":
    """Convert a schedule to a solution of a PyJobShop problem.

    Parameters:
        schedule: A feasible schedule of the instance that `from_pyjobshop(problem)` returns.
        problem: The PyJobShop `Model` or `ProblemData`.

    Returns:
        A PyJobShop `Solution`.

    Raises:
        InputError: If the schedule is not feasible, misses a deadline or a fixed start, has times that are not whole,
            or belongs to another problem.
    """
    data = _data(problem)
    require_exportable(schedule, "PyJobShop")
    require_support(schedule.instance.features, SUPPORTS, "PyJobShop cannot hold")
    if schedule.instance != instance_of(data):
        raise InputError("the schedule belongs to another instance than this PyJobShop problem")
    if missed := check(schedule.instance, schedule):
        raise InputError(f"PyJobShop has no solution that misses a deadline, but {missed[0].message}")
    from pyjobshop import ScheduledTask, Solution

    tasks = {}
    order = [task for group in task_groups(data) for task in group]
    for task, machine, row in zip(order, schedule.machine.tolist(), schedule.operations, strict=True):
        (mode,) = (mode for mode in data.task2modes(task) if machine in data.modes[mode].resources)
        start, end = int(row.start), int(row.end)
        tasks[task] = ScheduledTask(mode, [machine], start, end, breaks=end - start - data.modes[mode].duration)
    return Solution(data, [tasks[task] for task in sorted(tasks)])


def _data(problem: Any) -> "ProblemData":
    data = problem.data() if callable(getattr(problem, "data", None)) else problem
    if not hasattr(data, "task2modes"):
        raise InputError(f"expected a PyJobShop Model or ProblemData, not a {type(problem).__name__}")
    return data


def _objective(data: "ProblemData") -> str:
    given = data.objective
    require_only(given, "the objective", *(f"weight_{field}" for field in OBJECTIVE_FIELDS))
    factors = {"makespan": given.weight_makespan, "flowtime": given.weight_total_flow_time}
    factors["changeover-time"] = given.weight_total_setup_time
    factors["earliness-tardiness"] = given.weight_total_earliness
    factors["tardiness"] = given.weight_total_tardiness - given.weight_total_earliness
    if factors["tardiness"] < 0:
        refuse("a `weight_total_earliness` above `weight_total_tardiness`")
    if given.weight_tardy_jobs:
        weights = {job.weight for job in data.jobs}
        if len(weights) != 1 or any(task.job is None for task in data.tasks):
            refuse("`weight_tardy_jobs` with jobs of different weights, or with tasks that have no job")
        factors["tardy-jobs"] = given.weight_tardy_jobs * weights.pop()
    return as_objective(factors).name
