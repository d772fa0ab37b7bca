"""PyJobShop's problems, and its solutions."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from jaxshop.formats.instances.layouts.dag import components
from jaxshop.interop.schedules import require_exportable
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation
from jaxshop.model.objectives import as_objective
from jaxshop.model.schedule import Schedule

if TYPE_CHECKING:
    from pyjobshop import Model, ProblemData, Solution

OBJECTIVE_FIELDS = ("makespan", "total_flow_time", "total_tardiness", "total_earliness", "tardy_jobs")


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
    return _instance(data), _objective(data)


def to_pyjobshop(schedule: Schedule, problem: "Model | ProblemData") -> "Solution":
    """Convert a schedule to a solution of a PyJobShop problem.

    Parameters:
        schedule: A feasible schedule of the instance that `from_pyjobshop(problem)` returns.
        problem: The PyJobShop `Model` or `ProblemData`.

    Returns:
        A PyJobShop `Solution`.

    Raises:
        InputError: If the schedule is not feasible, has times that are not whole, or belongs to another problem.
    """
    data = _data(problem)
    require_exportable(schedule, "PyJobShop")
    if schedule.instance != _instance(data):
        raise InputError("the schedule belongs to another instance than this PyJobShop problem")
    from pyjobshop import ScheduledTask, Solution

    tasks = {}
    order = [task for group in _groups(data) for task in group]
    for task, machine, row in zip(order, schedule.machine.tolist(), schedule.operations, strict=True):
        (mode,) = (mode for mode in data.task2modes(task) if machine in data.modes[mode].resources)
        tasks[task] = ScheduledTask(mode, [machine], int(row.start), int(row.end))
    return Solution(data, [tasks[task] for task in sorted(tasks)])


def _data(problem: Any) -> "ProblemData":
    data = problem.data() if callable(getattr(problem, "data", None)) else problem
    if not hasattr(data, "task2modes"):
        raise InputError(f"expected a PyJobShop Model or ProblemData, not a {type(problem).__name__}")
    return data


def _instance(data: "ProblemData") -> Instance:
    for number, resource in enumerate(data.resources):
        if (kind := type(resource).__name__) != "Machine":
            _refuse(f"the {kind} {_label('resource', number, resource)}")
        _require_only(resource, _label("machine", number, resource), "name")
    machines, names, groups = _names(data.resources), _names(data.tasks), _groups(data)
    operations = [Operation(_options(data, task, machines), name) for task, name in enumerate(names)]
    job_names = _names(data.jobs) if len(groups) == len(data.jobs) else range(len(groups))
    jobs = []
    for number, (name, group, arcs) in enumerate(zip(job_names, groups, _arcs(data, groups), strict=True)):
        steps = [operations[task] for task in group]
        if number < len(data.jobs):
            job = data.jobs[number]
            _require_only(job, _label("job", number, job), "name", "tasks", "weight", "release_date", "due_date")
            jobs.append(Job(steps, name, release=job.release_date, due=job.due_date, weight=job.weight, arcs=arcs))
        else:  # Tasks without a job count only towards the makespan.
            jobs.append(Job(steps, name, due=0, weight=0, arcs=arcs))
    return Instance(jobs, machines=machines)


def _groups(data: "ProblemData") -> list[list[int]]:
    """Return the tasks of each job; then each connected group of those that have no job."""
    groups: dict[int, list[int]] = {job: [] for job in range(len(data.jobs))}
    labels = components(len(data.tasks), [(arc.task1, arc.task2) for arc in data.constraints.end_before_start])
    for number, task in enumerate(data.tasks):
        if task.job is not None and number not in data.jobs[task.job].tasks:
            raise InputError(f"{_label('task', number, task)} is of job {task.job}, which does not list it")
        groups.setdefault(len(data.jobs) + labels[number] if task.job is None else task.job, []).append(number)
    return list(groups.values())


def _arcs(data: "ProblemData", groups: Sequence[Sequence[int]]) -> list[list[tuple[int, int]]]:
    _require_only(data.constraints, "the constraints", "end_before_start")
    place = {task: (job, position) for job, group in enumerate(groups) for position, task in enumerate(group)}
    arcs: list[list[tuple[int, int]]] = [[] for _ in groups]
    for arc in data.constraints.end_before_start:
        label = f"end_before_start from task {arc.task1} to task {arc.task2}"
        _require_only(arc, label, "task1", "task2")
        (job, before), (other_job, after) = place[arc.task1], place[arc.task2]
        if job != other_job:
            _refuse(f"{label}, which joins two jobs")
        arcs[job].append((before, after))
    return arcs


def _options(data: "ProblemData", task: int, machines: Sequence[Name]) -> dict[Name, int]:
    label = _label("task", task, data.tasks[task])
    _require_only(data.tasks[task], label, "name", "job")
    options = {}
    for mode in (data.modes[number] for number in data.task2modes(task)):
        _require_only(mode, f"a mode of {label}", "name", "task", "resources", "duration", "demands")
        if len(mode.resources) != 1:
            _refuse(f"a mode of {label} with {len(mode.resources)} resources")
        if any(mode.demands):
            _refuse(f"`demands` in a mode of {label}")
        if not mode.duration:
            _refuse(f"the zero duration of {label}, which waits for its machine in PyJobShop but not in jaxshop")
        if (machine := machines[mode.resources[0]]) in options:
            _refuse(f"two modes of {label} on machine {machine}")
        options[machine] = mode.duration
    return options


def _objective(data: "ProblemData") -> str:
    given = data.objective
    _require_only(given, "the objective", *(f"weight_{field}" for field in OBJECTIVE_FIELDS))
    factors = {"makespan": given.weight_makespan, "flowtime": given.weight_total_flow_time}
    factors["earliness-tardiness"] = given.weight_total_earliness
    factors["tardiness"] = given.weight_total_tardiness - given.weight_total_earliness
    if factors["tardiness"] < 0:
        _refuse("a `weight_total_earliness` above `weight_total_tardiness`")
    if given.weight_tardy_jobs:
        weights = {job.weight for job in data.jobs}
        if len(weights) != 1 or any(task.job is None for task in data.tasks):
            _refuse("`weight_tardy_jobs` with jobs of different weights, or with tasks that have no job")
        factors["tardy-jobs"] = given.weight_tardy_jobs * weights.pop()
    return as_objective(factors).name


def _require_only(part: Any, label: str, *honoured: str) -> None:
    """Refuse any other field that is not at its default, including those that a later PyJobShop adds."""
    for field in dataclasses.fields(part):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if field.name not in honoured and getattr(part, field.name) != default:
            _refuse(f"`{field.name}` in {label}")


def _refuse(what: str) -> NoReturn:
    raise InputError(f"jaxshop cannot honour {what}")


def _label(kind: str, number: int, part: Any) -> str:
    return f"{kind} {number} ({part.name})" if part.name else f"{kind} {number}"


def _names(parts: Sequence[Any]) -> Sequence[Name]:
    """Return PyJobShop's names where they tell the parts apart, else its numbers."""
    names = [part.name for part in parts]
    return names if all(names) and len(set(names)) == len(names) else range(len(names))
