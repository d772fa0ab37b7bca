"""job_shop_lib's instances and schedules, as the dicts that it reads and writes. It need not be installed."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import Any

from jaxshop.formats.errors import InputWarning
from jaxshop.formats.instances.layouts import any_json
from jaxshop.interop.schedules import require_exportable
from jaxshop.model.errors import InputError
from jaxshop.model.features import JOB_DATA, LABELS, require_support
from jaxshop.model.instance import Instance
from jaxshop.model.job import Name, Number
from jaxshop.model.schedule import Schedule, ScheduledOperation, plan_of

# It gets only the chosen machines. Where no machine closes, no work pauses.
SUPPORTS = JOB_DATA | LABELS | {"alternative machines", "work centres", "latest ends", "work that may not pause"}
HIGHEST_MACHINE = 10_000  # job_shop_lib keeps a list for every number up to the highest


def from_job_shop_lib(instance: Any) -> Instance:
    """Convert an instance of job_shop_lib to one of jaxshop.

    Parameters:
        instance: A `JobShopInstance`, or its `to_dict()`.

    Returns:
        The same shop, as an `Instance`.

    Raises:
        InputError: If it has a constraint that jaxshop cannot honour, such as a date inside a job. The message
            names it.
    """
    fields = instance.to_dict() if hasattr(instance, "to_dict") else instance
    if not isinstance(fields, Mapping) or "duration_matrix" not in fields:
        raise InputError(f"expected a JobShopInstance or its to_dict(), not this {type(instance).__name__}")
    for key in fields:
        if key not in any_json.JOB_SHOP_LIB_KEYS:
            raise InputError(f"jaxshop cannot honour `{key}`")
    return replace(any_json.parse_job_shop_lib(dict(fields)), name=str(fields.get("name") or ""))


def to_job_shop_lib(schedule: Schedule) -> dict[str, Any]:
    """Convert a schedule to the arguments of `job_shop_lib.Schedule.from_dict`.

    Parameters:
        schedule: A feasible schedule, such as `result.schedule`.

    Returns:
        The arguments, in plain JSON types. They hold each machine's order, but no times. An `InputWarning` says so
        if job_shop_lib will arrive at other times.

    Raises:
        InputError: If the schedule is not feasible, has times that are not whole, or has a job that is not a chain;
            or if its shop has changeovers, closed time, waits, fixed starts or links between jobs.
    """
    require_exportable(schedule, "job_shop_lib")
    instance, rows, numbers = schedule.instance, schedule.operations, _machine_numbers(schedule.instance)
    forks = (name for name, job in zip(instance.job_names, instance.jobs, strict=True) if job.arcs is not None)
    hint = next((f"job {name} has arcs of its own" for name in forks), "")
    require_support(instance.features, SUPPORTS, "job_shop_lib cannot hold", hint)
    ordered = [(int(instance.operation_jobs[at]), rows[at]) for at in plan_of(schedule).order]
    sequences: list[list[int]] = [[] for _ in range(max(numbers[row.machine] for row in rows) + 1)]
    for number, row in ordered:
        sequences[numbers[row.machine]].append(number)
    _warn_if_retimed(instance, ordered)
    return {"instance": _fields(schedule, numbers), "job_sequences": sequences, "metadata": {"solved_by": "jaxshop"}}


def _fields(schedule: Schedule, numbers: Mapping[Name, int]) -> dict[str, Any]:
    """Return the instance with only the chosen machines, so that a machine's order of jobs is unambiguous."""
    jobs = schedule.instance.jobs
    routes = [list(route) for _, route in groupby(schedule.operations, attrgetter("job"))]
    fields: dict[str, Any] = {
        "name": schedule.instance.name,
        "duration_matrix": [[int(row.end - row.start) for row in route] for route in routes],
        "machines_matrix": [[numbers[row.machine] for row in route] for route in routes],
        "metadata": {},
    }
    if any(job.weight != 1 for job in jobs):
        fields["metadata"][any_json.WEIGHTS] = [job.weight for job in jobs]
    if any(job.release for job in jobs):
        fields["release_dates_matrix"] = [[job.release] + [0] * (len(job.operations) - 1) for job in jobs]
    if any(job.due is not None for job in jobs):
        fields["due_dates_matrix"] = [[None] * (len(job.operations) - 1) + [job.due] for job in jobs]
    if any(job.latest_end is not None for job in jobs):
        fields["deadlines_matrix"] = [[None] * (len(job.operations) - 1) + [job.latest_end] for job in jobs]
    return fields


def _machine_numbers(instance: Instance) -> dict[Name, int]:
    """Return a number for each machine: its own if all have one; else they count from 0."""
    kept: dict[Name, int] = {
        name: name for name in instance.machines if isinstance(name, int) and 0 <= name <= HIGHEST_MACHINE
    }
    return kept if len(kept) == instance.num_machines else {name: at for at, name in enumerate(instance.machines)}


def _warn_if_retimed(instance: Instance, ordered: list[tuple[int, ScheduledOperation]]) -> None:
    """Warn if job_shop_lib will give other times.

    It starts each operation when its job and its machine are free, even one of no duration.
    """
    ready = [job.release for job in instance.jobs]
    free: dict[Name, Number] = dict.fromkeys(instance.machines, 0)
    for job, row in ordered:
        start = max(ready[job], free[row.machine])
        if start != row.start:
            moved = f"operation {row.operation} of job {row.job} at {start}, not at {row.start}"
            warnings.warn(f"job_shop_lib keeps only the order, and will start {moved}", InputWarning, stacklevel=3)
            return
        ready[job] = free[row.machine] = row.end
