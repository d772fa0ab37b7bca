"""Our own JSON, which holds all that an instance can say."""

import json
from datetime import datetime, timedelta
from typing import Any

from jaxshop.formats.cells.dates import parse_moment
from jaxshop.formats.cells.numerals import LARGEST
from jaxshop.formats.errors import quoted, require_options_at_most
from jaxshop.formats.instances.layouts.json_values import Fields, as_fields, as_list, within
from jaxshop.formats.json_text import number_in
from jaxshop.model.building.matrices import as_whole
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation, as_number

FORMAT = 1
JOB_DEFAULTS = {"name": None, "release": 0, "due": None, "weight": 1, "arcs": None}


def dumps(instance: Instance) -> str:
    """Return the instance as JSON with a job a line, without the values that are defaults."""
    name = instance.name.encode(errors="replace").decode()  # A file's name need not be Unicode.
    head: Fields = {"format": FORMAT, "name": name, "machines": instance.machines}
    if calendar := instance.calendar:
        head["calendar"] = {"start": calendar.start.isoformat(), "unit_seconds": calendar.unit.total_seconds()}
    fields = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in head.items())
    jobs = ",\n".join(f"    {json.dumps(_job_fields(job))}" for job in instance.jobs)
    return f'{{\n{fields}  "jobs": [\n{jobs}\n  ]\n}}\n'


def parse(fields: Fields) -> Instance:
    version = as_whole(number_in(fields.get("format", FORMAT)), '"format"', 1)
    if version > FORMAT:
        raise InputError(f"the file has format {version}, but this jaxshop reads up to format {FORMAT}; upgrade it")
    as_fields(fields, ["jobs"], ["format", "name", "machines", "calendar"])
    jobs, options = [], 0
    for number, job in enumerate(as_list(fields["jobs"], '"jobs"')):
        with within(f"jobs[{number}]"):
            jobs.append(_job(job))
        require_options_at_most(options := options + sum(len(step.options) for step in jobs[-1].operations))
    with within('"calendar"'):
        calendar = None if fields.get("calendar") is None else _calendar(fields["calendar"])
    return Instance(jobs, machines=as_list(fields.get("machines", []), '"machines"'), calendar=calendar)


def _job_fields(job: Job) -> Fields:
    said = {key: getattr(job, key) for key, default in JOB_DEFAULTS.items() if getattr(job, key) != default}
    steps = [({} if step.name is None else {"name": step.name}) | {"options": step.options} for step in job.operations]
    return said | {"operations": steps}


def _job(value: Any) -> Job:
    fields = dict(as_fields(value, ["operations"], JOB_DEFAULTS))
    steps = []
    for number, step in enumerate(as_list(fields.pop("operations"), '"operations"')):
        with within(f"operations[{number}]"):
            as_fields(step, ["options"], ["name"])
            pairs = _pairs(step["options"], '"options"', "machine, duration")
            steps.append(Operation([(machine, number_in(time)) for machine, time in pairs], step.get("name")))
    fields |= {key: number_in(fields[key]) for key in ("release", "due", "weight") if key in fields}
    if fields.get("arcs") is not None:
        fields["arcs"] = [list(map(number_in, arc)) for arc in _pairs(fields["arcs"], '"arcs"', "before, after")]
    if as_number(fields.get("weight", 1), "the weight") > LARGEST:
        raise InputError("the weight is out of range")
    return Job(steps, **fields)


def _pairs(value: Any, what: str, parts: str) -> list[Any]:
    for pair in as_list(value, what):
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"{what} must hold [{parts}] pairs, not {quoted(pair)}")
    return value


def _calendar(value: Any) -> Calendar:
    fields = as_fields(value, ["start", "unit_seconds"], [])
    try:
        start = datetime.fromisoformat(fields["start"])
    except (TypeError, ValueError):
        try:
            start = parse_moment(fields["start"], '"start"')
        except InputError:
            raise InputError(f'"start" must be like 2025-03-01T08:00, not {quoted(fields["start"])}') from None
    seconds = as_number(number_in(fields["unit_seconds"]), '"unit_seconds"')
    if not 1e-6 <= seconds <= 1e9:
        raise InputError(f'"unit_seconds" must be from 1e-6 to 1e9, not {quoted(seconds)}')
    return Calendar(start, timedelta(seconds=seconds))
