"""PyJobShop's problems as instances, and schedules as its solutions. What has another meaning there is refused."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, NoReturn

from jaxshop.interop.schedules import require_exportable
from jaxshop.model.changeovers import Changeover
from jaxshop.model.check import check
from jaxshop.model.errors import InputError
from jaxshop.model.features import BASIC, ORDER_RULES, components, require_support
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation
from jaxshop.model.objectives import as_objective
from jaxshop.model.schedule import Schedule
from jaxshop.model.shifts import Downtime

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
    return _instance_of(data), _objective(data)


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
    if schedule.instance != _instance_of(data):
        raise InputError("the schedule belongs to another instance than this PyJobShop problem")
    if missed := check(schedule.instance, schedule):
        raise InputError(f"PyJobShop has no solution that misses a deadline, but {missed[0].message}")
    from pyjobshop import ScheduledTask, Solution

    tasks = {}
    order = [task for group in _task_groups(data) for task in group]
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
    _require_only(given, "the objective", *(f"weight_{field}" for field in OBJECTIVE_FIELDS))
    factors = {"makespan": given.weight_makespan, "flowtime": given.weight_total_flow_time}
    factors["changeover-time"] = given.weight_total_setup_time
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


def _instance_of(data: "ProblemData") -> Instance:
    """Return the shop, with its operations in the order of `_task_groups`."""
    _require_only(data.constraints, "the constraints", "end_before_start", "setup_times")
    for number, resource in enumerate(data.resources):
        if (kind := type(resource).__name__) != "Machine":
            _refuse(f"the {kind} {_label_of('resource', number, resource)}")
        _require_only(resource, _label_of("machine", number, resource), "name", "breaks")
    machines, groups, waits = _names_of(data.resources), _task_groups(data), _waits(data)
    families, changeovers = _changeovers(data, machines)
    operations = [
        _operation(data, task, machines, name=name, family=families.get(task), wait_after=waits.get(task, 0))
        for task, name in enumerate(_names_of(data.tasks))
    ]
    job_names = _names_of(data.jobs) if len(groups) == len(data.jobs) else range(len(groups))
    arcs, earlier_jobs = _precedences(data, groups)
    jobs = []
    for number, (name, group) in enumerate(zip(job_names, groups, strict=True)):
        steps, after = [operations[task] for task in group], [job_names[job] for job in earlier_jobs[number]]
        jobs.append(Job(steps, name, arcs=arcs[number], after=after, **_job_values(data, number, group, arcs[number])))
    breaks = zip(machines, data.resources, strict=True)
    downtime = [Downtime(start, end, name) for name, machine in breaks for start, end in machine.breaks]
    return Instance(jobs, machines=machines, changeovers=changeovers, downtime=downtime)


def _task_groups(data: "ProblemData") -> list[list[int]]:
    """Return the tasks of each job; then each connected group of those that have no job."""
    groups: dict[int, list[int]] = {job: [] for job in range(len(data.jobs))}
    arcs = ((arc.task1, arc.task2) for arc in data.constraints.end_before_start)
    labels = components(len(data.tasks), [arc for arc in arcs if all(data.tasks[end].job is None for end in arc)])
    for number, task in enumerate(data.tasks):
        if task.job is not None and number not in data.jobs[task.job].tasks:
            raise InputError(f"{_label_of('task', number, task)} is of job {task.job}, which does not list it")
        groups.setdefault(len(data.jobs) + labels[number] if task.job is None else task.job, []).append(number)
    return list(groups.values())


def _operation(data: "ProblemData", number: int, machines: Sequence[Name], **values: Any) -> Operation:
    task = data.tasks[number]
    label, is_pinned = _label_of("task", number, task), task.earliest_start == task.latest_start
    window = ("earliest_start", "latest_start") if is_pinned else ()
    _require_only(task, label, "name", "job", "allow_breaks", "latest_end", *window)
    options = _options(data, number, label, machines)
    if is_pinned and len(options) > 1:
        _refuse(f"the fixed start of {label}, which has a choice of machines")
    meets_breaks = any(data.resources[machine].breaks for machine in data.task2resources(number))
    fixed_start = task.earliest_start if is_pinned else None
    return Operation(options, may_pause=bool(task.allow_breaks) or not meets_breaks, fixed_start=fixed_start, **values)


def _options(data: "ProblemData", task: int, label: str, machines: Sequence[Name]) -> dict[Name, int]:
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


def _job_values(
    data: "ProblemData", number: int, group: Sequence[int], arcs: Sequence[tuple[int, int]]
) -> dict[str, Any]:
    """Return a job's dates and weight. Tasks without a job count only towards the makespan."""
    values: dict[str, Any] = {"due": 0, "weight": 0}
    deadlines = []
    if number < len(data.jobs):
        job = data.jobs[number]
        honoured = "name", "tasks", "weight", "release_date", "due_date", "deadline"
        _require_only(job, _label_of("job", number, job), *honoured)
        values = {"release": job.release_date, "due": job.due_date, "weight": job.weight}
        deadlines = [job.deadline] if "deadline" in _changed_fields(job) else []
    for task in group:
        if "latest_end" in _changed_fields(data.tasks[task]):
            if _first_and_last(group, arcs)[1] != [task]:
                label = _label_of("task", task, data.tasks[task])
                _refuse(f"`latest_end` in {label}, which is not its job's last task")
            deadlines.append(data.tasks[task].latest_end)
    return values | {"latest_end": min(deadlines, default=None)}


def _waits(data: "ProblemData") -> dict[int, int]:
    """Return the wait after each task. In jaxshop it holds for all of the task's successors alike."""
    delays: dict[int, dict[int, int]] = defaultdict(dict)
    for arc in data.constraints.end_before_start:
        label = f"end_before_start from task {arc.task1} to task {arc.task2}"
        _require_only(arc, label, "task1", "task2", "delay")
        if arc.delay < 0:
            _refuse(f"the negative `delay` in {label}")
        delays[arc.task1][arc.task2] = max(arc.delay, delays[arc.task1].get(arc.task2, 0))
    for task, own in delays.items():
        if len(set(own.values())) > 1:
            _refuse(f"a `delay` that differs between the successors of {_label_of('task', task, data.tasks[task])}")
    return {task: max(own.values()) for task, own in delays.items()}


def _precedences(
    data: "ProblemData", groups: Sequence[Sequence[int]]
) -> tuple[list[list[tuple[int, int]]], list[list[int]]]:
    """Return for each job its own arcs, and the jobs that must end before it starts."""
    place = {task: (job, position) for job, group in enumerate(groups) for position, task in enumerate(group)}
    arcs: list[list[tuple[int, int]]] = [[] for _ in groups]
    links: dict[tuple[int, int], set[tuple[int, int]]] = defaultdict(set)
    for arc in data.constraints.end_before_start:
        (job, before), (other_job, after) = place[arc.task1], place[arc.task2]
        if job == other_job:
            arcs[job].append((before, after))
        else:
            links[job, other_job].add((arc.task1, arc.task2))
    earlier_jobs: list[list[int]] = [[] for _ in groups]
    for (job, other_job), given in links.items():
        last, first = _first_and_last(groups[job], arcs[job])[1], _first_and_last(groups[other_job], arcs[other_job])[0]
        whole = set(product(last, first))
        if given != whole:
            before, after = min(given - whole or given)
            _refuse(
                f"end_before_start from task {before} to task {after}, which joins two jobs "
                "other than from every last task of one to every first task of the other"
            )
        earlier_jobs[other_job].append(job)
    return arcs, earlier_jobs


def _first_and_last(group: Sequence[int], arcs: Sequence[tuple[int, int]]) -> tuple[list[int], list[int]]:
    """Return a job's tasks that have no predecessor in it, and those that have no successor."""
    befores, afters = {before for before, _ in arcs}, {after for _, after in arcs}
    first = [task for at, task in enumerate(group) if at not in afters]
    last = [task for at, task in enumerate(group) if at not in befores]
    return first, last


def _changeovers(data: "ProblemData", machines: Sequence[Name]) -> tuple[dict[int, int], list[Changeover]]:
    """Return each task's family, and the changeovers between families.

    Tasks with the same setup times to and from every task form a family, which has the number of its first task.
    """
    times = _setup_times(data)
    if not times:
        return {}, []
    setups: list[set[tuple[Any, ...]]] = [set() for _ in data.tasks]
    for (machine, before, after), time in times.items():
        setups[before].add((machine, "to", after, time))
        setups[after].add((machine, "from", before, time))
    first_with: dict[frozenset[Any], int] = {}
    family = {task: first_with.setdefault(frozenset(own), task) for task, own in enumerate(setups)}
    rows = {(machine, family[before], family[after]): time for (machine, before, after), time in times.items()}
    return family, [Changeover(before, after, time, machines[on]) for (on, before, after), time in rows.items()]


def _setup_times(data: "ProblemData") -> dict[tuple[int, int, int], int]:
    """Return the times that can occur, by machine and pair of tasks. As in PyJobShop, the last one given counts."""
    given = {}
    for setup in data.constraints.setup_times:
        if len(vars(setup)) > 4:  # A later PyJobShop has added a field. There are too many setups to ask each in full.
            _require_only(setup, "a setup time", "machine", "task1", "task2", "duration")
        given[setup.machine, setup.task1, setup.task2] = setup.duration
    able = [set(data.task2resources(task)) for task in range(len(data.tasks))]
    times = {key: time for key, time in given.items() if time and key[0] in able[key[1]] & able[key[2]]}
    for machine in sorted({machine for machine, _, _ in times}):
        if data.resources[machine].breaks:
            label = _label_of("machine", machine, data.resources[machine])
            _refuse(f"setup times and `breaks` together on {label}: a setup may pass during a break only in PyJobShop")
    return times


def _changed_fields(part: Any) -> dict[str, Any]:
    """Return the fields of one of PyJobShop's data classes that are not at their defaults."""
    changed = {}
    for field in dataclasses.fields(part):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if getattr(part, field.name) != default:
            changed[field.name] = getattr(part, field.name)
    return changed


def _require_only(part: Any, label: str, *honoured: str) -> None:
    """Refuse any other field that is not at its default, including those that a later PyJobShop adds."""
    for name in _changed_fields(part):
        if name not in honoured:
            _refuse(f"`{name}` in {label}")


def _refuse(what: str) -> NoReturn:
    raise InputError(f"jaxshop cannot honour {what}")


def _label_of(kind: str, number: int, part: Any) -> str:
    return f"{kind} {number} ({part.name})" if part.name else f"{kind} {number}"


def _names_of(parts: Sequence[Any]) -> Sequence[Name]:
    """Return PyJobShop's names where they tell the parts apart, else its numbers."""
    names = [part.name for part in parts]
    return names if all(names) and len(set(names)) == len(names) else range(len(names))
