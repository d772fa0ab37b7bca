"""Whose JSON a file is, and how to read that of other programs. It may hold one instance, or several."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import partial
from itertools import accumulate
from typing import Any

from jaxshop.formats.cells.names import tidy
from jaxshop.formats.errors import Place, require_at_most, require_options_at_most
from jaxshop.formats.instances.layouts import instance_json
from jaxshop.formats.instances.layouts.dag import Arc, connected_jobs
from jaxshop.formats.instances.layouts.sections import Entry, Reading
from jaxshop.formats.json_text import LEADING_COMMENTS, Fields, as_fields, as_list, load, number_in
from jaxshop.formats.text import TextFile
from jaxshop.model.building.matrices import as_whole
from jaxshop.model.errors import InputError, quoted
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Number, Operation, as_name, as_number

OPENING = re.compile(LEADING_COMMENTS + r'(?:\{|\[\s*(?:[\[\]{"]|\d+\s*[,\]]|\Z))')
NOTE_KEYS = frozenset(("comment", "comments", "description", "note", "notes", "remark", "remarks", "source", "$schema"))
EXPECTED = 'a list of "jobs" (jaxshop), a "duration_matrix" (job_shop_lib) or a list of "data" (ScheduleOpt)'
MATRICES = ("duration_matrix", "machines_matrix", "release_dates_matrix", "due_dates_matrix", "deadlines_matrix")
JOB_SHOP_LIB_KEYS = ("name", "metadata", *MATRICES)
WEIGHTS = "job_weights"
SCHEDULEOPT_LABELS = ("instance", "family", "family_long", "year", "format")
SCHEDULEOPT_KEYS = (*SCHEDULEOPT_LABELS, "jobs", "machines", "data", "operations", "precedences")


def entries(file: TextFile) -> list[Entry]:
    value = load(file)
    found: list[tuple[str, Any]] = []
    if _layout(value):
        found = [(_own_name(value), value)]
    elif isinstance(value, dict):
        found = list(value.items())
    elif isinstance(value, list):
        found = [(_own_name(one), one) for one in value]
    if not found or not all(_layout(one) for _, one in found):
        raise file.error(f"this JSON is no instance; expected an object with {EXPECTED}")
    return [Entry(_printable(name), partial(_parse, file, one)) for name, one in found]


def _layout(value: Any) -> str | None:
    if not isinstance(value, dict):
        return None
    if "duration_matrix" in value:
        return "job_shop_lib"
    if any(isinstance(value.get(key), list) for key in ("data", "operations")):
        return "ScheduleOpt"
    return "jaxshop" if isinstance(value.get("jobs"), list) or type(value.get("format")) is int else None


def _own_name(value: Any) -> str:
    name = value.get("name", value.get("instance")) if isinstance(value, dict) else None
    return name if isinstance(name, str) and name != "JobShopInstance" else ""  # job_shop_lib's default


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()


def _warn_of_lookalikes(file: TextFile, instance: Instance) -> None:
    """Warn of two machines whose names differ only in what a reader cannot see, such as spaces or a split accent."""
    seen: dict[str, Name] = {}
    for machine in instance.machines:
        if (other := seen.setdefault(tidy(str(machine)), machine)) != machine:
            file.warn(f"{other!a} and {machine!a} look alike, but are read as two machines")
            return


def _warn_of_other_keys(file: TextFile, fields: Fields, known: Collection[str]) -> None:
    """Name the keys that are left out. They are not refused, since another program's file may carry its own notes."""
    if others := [quoted(key) for key in fields if key not in known]:
        file.warn(f"left out, because jaxshop does not know them: the keys {', '.join(others[:10])}")


def _parse(file: TextFile, fields: dict[str, Any]) -> Reading:
    layout = _layout(fields)
    with file.at():
        if layout == "jaxshop":
            _warn_of_other_keys(file, fields, fields.keys() - NOTE_KEYS)
            instance = instance_json.parse({key: fields[key] for key in fields if key not in NOTE_KEYS})
            _warn_of_lookalikes(file, instance)
            return Reading("json", instance)
        if "makespan" in fields and "operations" in fields:
            raise InputError("this is a schedule, not an instance")
        is_matrices = layout == "job_shop_lib"
        _warn_of_other_keys(file, fields, JOB_SHOP_LIB_KEYS if is_matrices else SCHEDULEOPT_KEYS)
        return Reading(f"json ({layout})", parse_job_shop_lib(fields) if is_matrices else _parse_scheduleopt(fields))


def parse_job_shop_lib(fields: Fields) -> Instance:
    """Read what job_shop_lib's `to_dict` gives: matrices with a row a job."""
    shape = _shape(fields, "duration_matrix")
    require_at_most(sum(shape))
    given = [key for key in MATRICES if fields.get(key) is not None or key == "machines_matrix"]
    for key in given:
        if _shape(fields, key) != shape:
            raise InputError(f'"{key}" and "duration_matrix" differ in shape')
    require_options_at_most(sum(len(_listed(cell)) for row in fields["machines_matrix"] for cell in row))
    jobs = []
    for number, (size, weight) in enumerate(zip(shape, _weights(fields, len(shape)), strict=True)):
        with Place(f"job {number}").at():
            jobs.append(_job(weight, *(fields[key][number] if key in given else [None] * size for key in MATRICES)))
    return Instance(jobs)


def _weights(fields: Fields, count: int) -> list[Any]:
    """Return the jobs' weights. job_shop_lib has none, so `to_job_shop_lib` puts them into the metadata."""
    metadata = fields.get("metadata")
    if not isinstance(metadata, Mapping) or metadata.get(WEIGHTS) is None:
        return [1] * count
    if len(weights := as_list(metadata[WEIGHTS], f'"{WEIGHTS}"')) != count:
        raise InputError(f'the metadata have {len(weights)} "{WEIGHTS}" for {count} jobs')
    return list(map(number_in, weights))


def _shape(fields: Fields, key: str) -> list[int]:
    return [len(as_list(row, f'a row of "{key}"')) for row in as_list(fields.get(key), f'"{key}"')]


def _listed(machines: Any) -> list[Any]:
    return machines if isinstance(machines, list) else [machines]


def _job(
    weight: Any, times: list[Any], machines: list[Any], releases: list[Any], dues: list[Any], deadlines: list[Any]
) -> Job:
    """Build a job from its rows. An operation's date is refused if it says more than the job's dates can."""
    times, releases, dues = (list(map(number_in, row)) for row in (times, releases, dues))
    steps = [
        Operation((number_in(on), time) for on in _listed(able)) for able, time in zip(machines, times, strict=True)
    ]
    if not steps:
        raise InputError("it has no operations")
    *inner, latest_end = (None if date is None else as_number(number_in(date), "a deadline") for date in deadlines)
    for at, deadline in enumerate(inner):
        if deadline is not None and (latest_end is None or deadline < latest_end - sum(times[at + 1 :])):
            raise InputError("an operation before the last has a deadline of its own, which is not supported")
    if any(due not in (None, dues[-1]) for due in dues):
        raise InputError("an operation before the last has a due date of its own, which is not supported")
    dates = [0 if date is None else as_number(date, "a release date") for date in releases]
    if any(date > head for date, head in zip(dates, accumulate(times, initial=dates[0]), strict=False)):
        raise InputError("an operation after the first has a release date of its own, which is not supported")
    return Job(steps, release=dates[0], due=dues[-1], weight=weight, latest_end=latest_end)


def _parse_scheduleopt(fields: Fields) -> Instance:
    """Read ScheduleOpt's benchmarks: a row an option, in chains by job or joined by a list of precedences."""
    if "data" in fields and "operations" in fields:
        raise InputError('expected "data" or "operations", not both')
    key, linked = "data" if "data" in fields else "operations", "precedences" in fields
    required = ["operation", "machine", "duration", *([] if linked else ["job"])]
    options: dict[tuple[int, int], list[tuple[Name, Number]]] = defaultdict(list)
    for number, row in enumerate(as_list(fields[key], f'"{key}"')):
        with Place(f"{key}[{number}]").at():
            as_fields(row, required, ["option", "job"] if linked else ["option"])
            job, operation = (as_whole(number_in(row.get(name, 0)), f'"{name}"', 0) for name in ("job", "operation"))
            duration = as_number(number_in(row["duration"]), "a duration")
            options[job, operation].append((as_name(number_in(row["machine"]), "a machine"), duration))
    steps = {}
    for job, operation in sorted(options):
        with Place(f"job {job} operation {operation}" if not linked else f"operation {operation}").at():
            steps[job, operation] = Operation(options[job, operation])
    jobs = _networks(steps, fields["precedences"]) if linked else _chains(steps)
    instance = Instance(jobs)
    if not linked and number_in(fields.get("jobs", len(jobs))) != len(jobs):
        raise InputError(f'"jobs" does not agree with the {len(jobs)} jobs in "{key}"')
    if "machines" in fields and as_whole(number_in(fields["machines"]), '"machines"', 1) < instance.num_machines:
        raise InputError(f'"machines" is {fields["machines"]}, but the jobs use {instance.num_machines}')
    return instance


def _chains(steps: dict[tuple[int, int], Operation]) -> list[Job]:
    """Return a chain for each job. Numbers become names only where they differ from the positions."""
    routes: dict[int, list[Operation]] = defaultdict(list)
    for (job, number), step in steps.items():
        routes[job].append(step if number == len(routes[job]) else Operation(step.options, number))
    return [Job(route, None if job == at else job) for at, (job, route) in enumerate(routes.items())]


def _networks(steps: dict[tuple[int, int], Operation], precedences: Any) -> list[Job]:
    position = {number: at for at, (_, number) in enumerate(steps)}
    if len(position) < len(steps):
        raise InputError('with "precedences", no two jobs may share the number of an operation')
    arcs: list[Arc] = []
    for number, row in enumerate(as_list(precedences, '"precedences"')):
        with Place(f"precedences[{number}]").at():
            as_fields(row, ["before", "after"], ["job"])
            before, after = (as_whole(number_in(row[end]), f'"{end}"', 0) for end in ("before", "after"))
            if missing := [end for end in (before, after) if end not in position]:
                raise InputError(f"there is no operation {missing[0]}")
            arcs.append((position[before], position[after]))
    return connected_jobs(list(steps.values()), arcs)
