"""The JSON result: a summary, then the schedule with a row a line."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from jaxshop.formats.cells.dates import parse_moment
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.dates import calendar_fields, calendar_in_force, dates_of
from jaxshop.formats.schedules.rows import as_date, as_time, claims_in
from jaxshop.formats.schedules.stated import StatedRow, StatedSchedule, StatedTable, Time
from jaxshop.formats.text import TextFile
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import calendar_of
from jaxshop.model.errors import InputError
from jaxshop.model.job import as_name
from jaxshop.model.schedule import Schedule, ScheduledOperation

FORMAT = 1

# The file's key for each field of `ScheduledOperation`. Every row must have them all, so a key that is added here would
# make older results unreadable.
_ROW_KEYS = {"job": "job", "operation": "operation", "machine": "machine", "start": "start", "end": "end"}


def dumps(schedule: Schedule, summary: Mapping[str, Any]) -> str:
    """The summary's fields keep their order. A number that is not finite becomes null, as JSON has no other."""
    if reserved := {"format", "operations"}.intersection(summary):
        raise ValueError(f"the summary may not set {' or '.join(sorted(reserved))}")
    fields = {"format": FORMAT, **summary, "makespan": schedule.makespan}
    if calendar := calendar_of(schedule):
        fields["calendar"] = calendar_fields(calendar)
    encode = json.JSONEncoder(allow_nan=False, default=datetime.isoformat).encode
    head = "".join(f"  {encode(key)}: {encode(_plain(value))},\n" for key, value in fields.items())
    dated = zip(schedule.operations, dates_of(schedule), strict=True)
    rows = ",\n".join(f"    {encode(_entry(row) | dates)}" for row, dates in dated)
    return f'{{\n{head}  "operations": [\n{rows}\n  ]\n}}\n'


def _entry(row: ScheduledOperation) -> dict[str, Any]:
    """Return a row of a schedule under the file's keys."""
    return {key: getattr(row, field) for field, key in _ROW_KEYS.items()}


def parse(file: TextFile, calendar: Calendar | None) -> StatedSchedule:
    try:
        return _schedule(json.loads(file.text, object_pairs_hook=_without_repeats), calendar)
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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"an object has the key {quoted(key)} twice")
        fields[key] = value
    return fields


def _schedule(result: Any, calendar: Calendar | None) -> StatedSchedule:
    version = result.get("format", FORMAT) if isinstance(result, dict) else FORMAT
    if type(version) not in (int, float) or version < 1 or version % 1:
        raise InputError(f'"format" must be a whole number from 1, not {quoted(version)}')
    if version > FORMAT:
        raise InputError(f"the file has format {version}, but this jaxshop reads up to format {FORMAT}; upgrade it")
    if not isinstance(result, dict) or not isinstance(result.get("operations"), list):
        raise InputError('expected an object with a list of "operations"')
    if isinstance(stated := result.get("calendar"), dict):
        calendar = calendar_in_force(calendar, stated.get("start"), stated.get("unit_seconds"))
    rows = [_row(entry, f'entry {number} of "operations"') for number, entry in enumerate(result["operations"], 1)]
    return StatedSchedule([StatedTable(rows)], claims_in(result), calendar)


def _row(entry: Any, place: str) -> StatedRow:
    if missing := [key for key in _ROW_KEYS.values() if not isinstance(entry, dict) or key not in entry]:
        raise InputError(f"{place} has no {' or '.join(missing)}")
    job, operation, machine = (
        str(as_name(entry[key], f"{place}: the {key}")) for key in ("job", "operation", "machine")
    )
    return StatedRow(place, job, operation, machine, _times(entry, "start", place), _times(entry, "end", place))


def _times(entry: dict[str, Any], key: str, place: str) -> tuple[Time, ...]:
    time, date = as_time(entry[key], f"{place}: the {key}"), entry.get(f"{key}_date")
    return (time,) if date is None else (time, as_date(parse_moment(date, f"{place}: the {key}_date")))
