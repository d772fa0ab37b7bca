"""The part of our JSON that describes machines: work centres, changeovers, shifts and downtime."""

from collections.abc import Callable
from datetime import time
from typing import Any

from jaxshop.formats.errors import quoted
from jaxshop.formats.instances.layouts.json_values import Fields, as_fields, as_list, within
from jaxshop.formats.json_text import number_in
from jaxshop.model.calendar import DAYS
from jaxshop.model.changeovers import Changeover
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Name, as_name, require_distinct
from jaxshop.model.shifts import Downtime, Shift

KEYS = ("work_centres", "changeovers", "shifts", "downtime")


def table_rows(instance: Instance) -> dict[str, list[Fields]]:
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


def parse_tables(fields: Fields) -> dict[str, Any]:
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
        with within(f"{key}[{number}]"):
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
