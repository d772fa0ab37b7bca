"""The JSON result: a summary, then the schedule with a row a line."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np

from jaxshop.formats import json_text
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.dates import calendar_fields, calendar_in_force, span_dates
from jaxshop.formats.schedules.rows import COLUMNS, StatedActual, StatedSchedule, StatedTable, claims_in, parse_rows
from jaxshop.formats.text import TextFile
from jaxshop.model import analysis
from jaxshop.model.building.dates import DATE_ORDERS, parse_moment
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, deadline_of
from jaxshop.model.errors import InputError
from jaxshop.model.job import Job, as_name
from jaxshop.model.schedule import Schedule, ScheduledOperation, calendar_of

FORMAT = 1

_OPTIONAL_KEYS = ("start_date", "end_date", "duration")
OPENING = re.compile(json_text.LEADING_COMMENTS + r"[{\[]")


def dumps(schedule: Schedule, summary: Mapping[str, Any]) -> str:
    """Return the result as JSON. The summary's fields keep their order, and a number that is not finite is null."""
    if reserved := {"format", "operations"}.intersection(summary):
        raise ValueError(f"the summary may not set {' or '.join(sorted(reserved))}")
    fields = {"format": FORMAT, **summary, "makespan": schedule.makespan}
    if calendar := calendar_of(schedule):
        fields["calendar"] = calendar_fields(calendar)
    if missed := analysis.missed_deadlines(schedule):
        fields["missed_deadlines"] = missed
    encode = json.JSONEncoder(allow_nan=False, default=methodcaller("isoformat")).encode
    head = "".join(f"  {encode(key)}: {encode(_plain(value))},\n" for key, value in fields.items())
    lists = _lists(schedule) | {"operations": [_entry(row, calendar) for row in schedule.operations]}
    body = ",\n".join(
        f'  "{key}": [' + ",".join(f"\n    {encode(entry)}" for entry in entries) + "\n  ]"
        for key, entries in lists.items()
    )
    return f"{{\n{head}{body}\n}}\n"


def _lists(schedule: Schedule) -> dict[str, list[dict[str, Any]]]:
    """Return the orders, the changeovers and the pauses, each only for a shop that can have them."""
    shop, calendar, rows, lists = schedule.instance, calendar_of(schedule), schedule.operations, {}

    def entry(one: analysis.PlannedChangeover | analysis.Pause) -> dict[str, Any]:
        return _entry(rows[one.operation]._replace(start=one.start, end=one.end), calendar)

    if any(job.details or (job.product, job.quantity, job.latest_end) != (None, None, None) for job in shop.jobs):
        lists["orders"] = list(map(partial(_order, calendar), shop.jobs, analysis.job_outcomes(schedule)))
    if shop.changeovers:
        changes = analysis.changeovers(schedule)
        lists["changeovers"] = [entry(one) | {"from": one.before, "to": one.after, "time": one.time} for one in changes]
    if shop.shifts or shop.downtime:
        lists["pauses"] = list(map(entry, analysis.pauses(schedule)))
    if shop.actuals:
        lists["actuals"] = [
            {"job": job, "operation": step} | _given(one._asdict()) for (job, step), one in shop.actuals.items()
        ]
    return lists


def _order(calendar: Calendar | None, job: Job, outcome: analysis.JobOutcome) -> dict[str, Any]:
    fields: dict[str, Any] = {"job": outcome.job, "product": job.product, "quantity": job.quantity}
    fields |= {"start": outcome.start, "end": outcome.end, "due": job.due, "tardiness": outcome.tardiness}
    fields |= {"latest_end": job.latest_end, "end_date": date_of(calendar, outcome.end)}
    fields |= {"due_date": deadline_of(calendar, job.due), "latest_end_date": deadline_of(calendar, job.latest_end)}
    return _given(fields | {"details": dict(job.details) or None})


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _entry(row: ScheduledOperation, calendar: Calendar | None) -> dict[str, Any]:
    return {key: getattr(row, key) for key in COLUMNS} | span_dates(calendar, row.start, row.end)


def parse(file: TextFile, calendar: Calendar | None) -> StatedSchedule:
    try:
        return _schedule(json_text.parse(file), calendar)
    except json.JSONDecodeError as error:
        raise file.error(f"this is not valid JSON: {error.msg} (column {error.colno})", error.lineno) from None
    except InputError as error:
        raise file.error(error) from None
    except (RecursionError, ValueError):
        raise file.error("the JSON is nested too deeply, or holds a number that is too long") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _schedule(result: Any, calendar: Calendar | None) -> StatedSchedule:
    if isinstance(result, list) and result:
        result = {"operations": result}
    version = json_text.number_in(result.get("format", FORMAT)) if isinstance(result, dict) else FORMAT
    if type(version) not in (int, float) or version < 1 or version % 1:
        raise InputError(f'"format" must be a whole number from 1, not {quoted(version)}')
    if version > FORMAT:
        raise InputError(f"the file has format {version}, but this jaxshop reads up to format {FORMAT}; upgrade it")
    if not isinstance(result, dict) or not isinstance(result.get("operations"), list):
        raise InputError('expected an object with a list of "operations"')
    calendar = calendar_of_result(result, calendar)
    entries = result["operations"]
    places = {f'entry {at} of "operations"': entry for at, entry in enumerate(entries, 1)}
    rows = parse_rows([(place, _cells(entry, place)) for place, entry in places.items()], calendar)
    others = sorted({key for entry in entries for key in entry} - {*COLUMNS, *_OPTIONAL_KEYS})
    remarks = [f"the operations' keys {', '.join(map(quoted, others[:10]))} are ignored"] if others else []
    return StatedSchedule([StatedTable(rows)], claims_in(result), calendar, remarks=remarks, actuals=_actuals(result))


def _actuals(result: Mapping[str, Any]) -> list[StatedActual]:
    entries = result.get("actuals", [])
    names = {"job", "operation"}
    if not isinstance(entries, list) or not all(isinstance(one, dict) and names <= set(one) for one in entries):
        raise InputError('"actuals" must be a list of objects that each have a job and an operation')
    cells = (_given({key: one.get(key) for key in ("start", "end", "done")}) for one in entries)
    return [
        StatedActual(f'entry {at} of "actuals"', str(one["job"]), str(one["operation"]), own)
        for at, (one, own) in enumerate(zip(entries, cells, strict=True), 1)
    ]


def calendar_of_result(result: Mapping[str, Any], own: Calendar | None) -> Calendar | None:
    """Return a result's calendar, which must agree with the instance's `own`; or `own` if the result has none."""
    if not isinstance(stated := result.get("calendar"), dict):
        return own
    start = stated.get("start")
    for order in DATE_ORDERS:  # A start such as 02/03/2026 is read in the order that agrees with the instance's.
        with suppress(InputError):
            if own and (reading := parse_moment(start, "the calendar's start", order)).date() == own.start.date():
                start = reading
    return calendar_in_force(own, start, json_text.number_in(stated.get("unit_seconds")), stated.get("timezone"))


def _cells(entry: Any, place: str) -> dict[str, object]:
    if missing := [key for key in COLUMNS if not isinstance(entry, dict) or key not in entry]:
        raise InputError(f"{place} has no {' or '.join(missing)}")
    names = {key: as_name(entry[key], f"{place}: the {key}") for key in ("job", "operation", "machine")}
    optional = _given({key: entry.get(key) for key in _OPTIONAL_KEYS})
    return {**names, "start": entry["start"], "end": entry["end"], **optional}
