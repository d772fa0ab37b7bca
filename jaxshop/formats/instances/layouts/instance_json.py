"""Our own JSON, which holds all that an instance can say."""

import json
from collections.abc import Callable
from datetime import time, timedelta
from typing import Any, get_args

from jaxshop.formats.cells.numerals import LARGEST
from jaxshop.formats.errors import Place, quoted, require_options_at_most
from jaxshop.formats.json_text import Fields, as_fields, as_list, number_in
from jaxshop.formats.schedules.dates import calendar_fields, stored_calendar
from jaxshop.model.building.dates import parse_moment
from jaxshop.model.building.matrices import as_whole
from jaxshop.model.calendar import DAYS, Calendar
from jaxshop.model.changeovers import Changeover
from jaxshop.model.errors import InputError
from jaxshop.model.features import BASIC, FIELDS, Owner, fields_of
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation, as_name, as_number, require_distinct
from jaxshop.model.shifts import Downtime, Shift

FORMAT = 2  # Format 1 has only what a basic shop needs. Such a shop is still written in it, for older versions to read.
DEFAULTS = {owner: {field.name: field.default for field in fields_of(owner)} for owner in get_args(Owner)}
NUMBERS = frozenset(field.name for field in FIELDS if field.kind in ("time", "number"))
TABLES = ("work_centres", "changeovers", "shifts", "downtime")


def dumps(instance: Instance) -> str:
    """Return the instance as JSON with a line for each job and each row, without the values that are defaults."""
    name = instance.name.encode(errors="replace").decode()  # A file's name need not be Unicode.
    is_basic = instance.features <= BASIC and not instance.families
    head: Fields = {"format": 1 if is_basic else FORMAT, "name": name, "machines": instance.machines}
    if calendar := instance.calendar:
        head["calendar"] = calendar_fields(calendar) | {"unit_seconds": calendar.unit.total_seconds()}
    if instance.families:
        head["families"] = instance.families
    parts = [f'  "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, rows in (_table_rows(instance) | {"jobs": map(_job_fields, instance.jobs)}).items():
        lines = ",\n".join(f"    {json.dumps(row)}" for row in rows)
        parts.append(f'  "{key}": [\n{lines}\n  ]')
    return "{\n" + ",\n".join(parts) + "\n}\n"


def parse(fields: Fields) -> Instance:
    """Return the instance that a file's top-level object describes."""
    version = as_whole(number_in(fields.get("format", FORMAT)), '"format"', 1)
    if version > FORMAT:
        raise InputError(f"the file has format {version}, but this jaxshop reads up to format {FORMAT}; upgrade it")
    as_fields(fields, ["jobs"], ["format", "name", "machines", "calendar", "families", *TABLES])
    jobs, options = [], 0
    for number, job in enumerate(as_list(fields["jobs"], '"jobs"')):
        with Place(f"jobs[{number}]").at():
            jobs.append(_job(job))
        require_options_at_most(options := options + sum(len(step.options) for step in jobs[-1].operations))
    with Place('"calendar"').at():
        calendar = None if fields.get("calendar") is None else _calendar(fields["calendar"])
    tables = _parse_tables(fields)
    if tables["shifts"] and calendar is None:
        raise InputError('"shifts" need a "calendar", such as {"start": "2027-01-04T06:00", "unit_seconds": 3600}')
    names: Fields = {key: as_list(fields.get(key, []), f'"{key}"') for key in ("machines", "families")}
    return Instance(jobs, calendar=calendar, **(names | tables))


def _job_fields(job: Job) -> Fields:
    steps = [
        _name_of(step) | {"options": step.options} | _without_defaults(step, "operation") for step in job.operations
    ]
    return _name_of(job) | _without_defaults(job, "job") | {"operations": steps}


def _name_of(part: Job | Operation) -> Fields:
    return {} if part.name is None else {"name": part.name}


def _without_defaults(part: Job | Operation, owner: Owner) -> Fields:
    fields = {key: value for key, default in DEFAULTS[owner].items() if (value := getattr(part, key)) != default}
    # An object is easier to read than pairs, but cannot hold a heading twice.
    if part.details and len(dict(part.details)) == len(part.details):
        fields["details"] = dict(part.details)
    return fields


def _job(value: Any) -> Job:
    fields = _arguments(as_fields(value, ["operations"], ("name", *DEFAULTS["job"])))
    fields["operations"] = _parse_rows(fields, "operations", _operation)
    if fields.get("arcs") is not None:
        fields["arcs"] = [list(map(number_in, arc)) for arc in _pairs(fields["arcs"], '"arcs"', "before, after")]
    if "after" in fields:
        as_list(fields["after"], '"after"')
    if as_number(fields.get("weight", 1), "the weight") > LARGEST:
        raise InputError("the weight is out of range")
    return Job(**fields)


def _operation(value: Any) -> Operation:
    fields = _arguments(as_fields(value, ["options"], ("name", *DEFAULTS["operation"])))
    pairs = _pairs(fields.pop("options"), '"options"', "machine, duration")
    return Operation([(machine, number_in(time)) for machine, time in pairs], **fields)


def _arguments(fields: Fields) -> Fields:
    """Return a copy of a job's or an operation's fields, with numbers and details as the model takes them."""
    arguments = {key: number_in(value) if key in NUMBERS else value for key, value in fields.items()}
    if "details" in fields:
        given = fields["details"]
        for _, text in given.items() if isinstance(given, dict) else _pairs(given, '"details"', "heading, text"):
            if type(text) not in (str, int, float):
                raise InputError(f'"details" must hold texts, not {quoted(text)}')
    return arguments


def _pairs(value: Any, what: str, parts: str) -> list[Any]:
    for pair in as_list(value, what):
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"{what} must hold [{parts}] pairs, not {quoted(pair)}")
    return value


def _calendar(value: Any) -> Calendar:
    fields = as_fields(value, ["start", "unit_seconds"], ["timezone"])
    start = parse_moment(fields["start"], '"start"')
    seconds = as_number(number_in(fields["unit_seconds"]), '"unit_seconds"')
    if not 1e-6 <= seconds <= 1e9:
        raise InputError(f'"unit_seconds" must be from 1e-6 to 1e9, not {quoted(seconds)}')
    return stored_calendar(start, timedelta(seconds=seconds), fields.get("timezone"))


def _table_rows(instance: Instance) -> dict[str, list[Fields]]:
    """Return the rows of each table that the instance has."""
    tables: dict[str, list[Fields]] = {
        "work_centres": [{"name": name, "machines": own} for name, own in instance.work_centres.items()],
        "changeovers": [_row(row.machine, row.before, row.after) | {"time": row.time} for row in instance.changeovers],
        "shifts": [
            _row(row.machine, _clock(row.start), _clock(row.end), days=[DAYS[day][:3].title() for day in row.days])
            for row in instance.shifts
        ],
        "downtime": [_row(row.machine, row.start, row.end) for row in instance.downtime],
    }
    return {key: rows for key, rows in tables.items() if rows}


def _parse_tables(fields: Fields) -> dict[str, Any]:
    """Return the tables in a file's top-level `fields`, as arguments of `Instance`."""
    centres = _parse_rows(fields, "work_centres", _work_centre)
    require_distinct((name for name, _ in centres), "work centres")
    return {
        "work_centres": dict(centres),
        "changeovers": _parse_rows(fields, "changeovers", _changeover),
        "shifts": _parse_rows(fields, "shifts", _shift),
        "downtime": _parse_rows(fields, "downtime", _downtime),
    }


def _row(machine: Name | None, start: Any, end: Any, **others: Any) -> Fields:
    row = {"machine": machine, **others, "from": start, "to": end}
    return {key: value for key, value in row.items() if value is not None}


def _clock(moment: time) -> str:
    if moment.microsecond:
        raise InputError(f"a shift that starts or ends within a second, at {moment}, cannot be written")
    return moment.isoformat("seconds" if moment.second else "minutes")


def _parse_rows(fields: Fields, key: str, parse: Callable[[Any], Any]) -> list[Any]:
    rows = []
    for number, row in enumerate(as_list(fields.get(key, []), f'"{key}"')):
        with Place(f"{key}[{number}]").at():
            rows.append(parse(row))
    return rows


def _work_centre(value: Any) -> tuple[Name, list[Any]]:
    row = as_fields(value, ["name", "machines"], [])
    return as_name(row["name"], "a work centre"), as_list(row["machines"], '"machines"')


def _changeover(value: Any) -> Changeover:
    row = as_fields(value, ["time"], ["machine", "from", "to"])
    return Changeover(row.get("from"), row.get("to"), number_in(row["time"]), row.get("machine"))


def _shift(value: Any) -> Shift:
    row = as_fields(value, ["days", "from", "to"], ["machine"])
    if not isinstance(row["days"], str | list):
        raise InputError(f'"days" must be like "Mon-Fri" or ["Mon", "Wed"], not {quoted(row["days"])}')
    return Shift(row["days"], row["from"], row["to"], row.get("machine"))


def _downtime(value: Any) -> Downtime:
    row = as_fields(value, ["from", "to"], ["machine"])
    return Downtime(number_in(row["from"]), number_in(row["to"]), row.get("machine"))
