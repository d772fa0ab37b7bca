"""A plan as a file states it, before it is matched with an instance, and how cells become its rows."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from jaxshop.formats.cells.dates import date_order, from_serial, year_last_dates
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.cells.numerals import LARGEST, THOUSANDS, TWO_READINGS, decimal_mark, parse_number
from jaxshop.formats.errors import SPREADSHEET_EPOCH, quoted
from jaxshop.formats.schedules.dates import DATE_COLUMNS, StatedDate, Time, is_date_of
from jaxshop.model.building.dates import DATE_ORDERS, find_moment, parse_moment
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name, Number, as_number

COLUMNS = ("job", "operation", "machine", "start", "end")
TIMES = {"start": ("start", "start_date"), "end": ("end", "end_date")}

Record = tuple[str, Mapping[str, object]]  # a row's place, and its filled cells by field
Spelling = Callable[[Name], str]


class StatedRow(NamedTuple):
    """A time may be given twice, as a number and as a date."""

    place: str  # where in the file, for messages
    job: str
    operation: str
    machine: str | None  # A work list may leave it out.
    starts: tuple[Time, ...]
    ends: tuple[Time, ...]
    duration: Number | None = None


class StatedTable(NamedTuple):
    rows: list[StatedRow]
    sheet: str = ""
    whole: bool = False  # it is meant to hold every operation
    machine: int | None = None  # whose work list it is


class StatedActual(NamedTuple):
    """What a row reports to have happened."""

    place: str
    job: str
    operation: str
    cells: Mapping[str, object]  # the filled ones of start, end and done


class Claim(NamedTuple):
    """A figure of a result that can be worked out again."""

    field: str
    objective: str
    value: Number


@dataclass
class StatedSchedule:
    tables: list[StatedTable]
    claims: list[Claim] = field(default_factory=list)
    calendar: Calendar | None = None
    original: list[StatedRow] = field(default_factory=list)  # a workbook's plan before anyone edited it
    actuals: list[StatedActual] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    zone: object = None  # the cell of a table's column `timezone`
    spelling: Spelling = str  # how this kind of file writes a name


class RowError(InputError):
    """Its message begins with the row's place."""


def is_filled(cell: object) -> bool:
    return cell is not None and bool(str(cell).strip())


def parse_rows(
    records: Sequence[Record],
    calendar: Calendar | None,
    mark: str | None = ".",
    optional: Sequence[str] = (),
    whole_durations: bool = False,
    epoch: datetime = SPREADSHEET_EPOCH,
) -> list[StatedRow]:
    """Read the cells of each record. `mark` is the decimal mark if no number shows it."""
    records = _without_thousands(records, whole_durations)
    parsers = row_parsers(records, mark, optional, epoch)
    # Without a calendar, dates are never used.
    if len(parsers) == 1 or calendar is None:
        return list(map(next(iter(parsers.values())), records))
    # Dates such as 03/04/2026 are read in the order that agrees with the numbers beside them.
    readings = {order: list(map(parse, records)) for order, parse in parsers.items()}
    fits = {order: sum(is_date_of(calendar, *pair) for pair in dated_times(rows)) for order, rows in readings.items()}
    if fits["dmy"] == fits["mdy"] and not calendar.date_order:
        for one, other in zip(*readings.values(), strict=True):
            if one != other:
                raise RowError(f"{one.place}: the day and the month can be read two ways; give --dates dmy or mdy")
    return readings[max(fits, key=lambda order: (fits[order], order == calendar.date_order))]


def row_parsers(
    records: Sequence[Record], mark: str | None, optional: Sequence[str], epoch: datetime
) -> dict[str, Callable[[Record], StatedRow]]:
    """Return a parser of these records for each order of day and month, "dmy" or "mdy", that their dates allow."""
    fields = (*TIMES, *DATE_COLUMNS, "duration")
    texts = {tidy(cell) for _, cells in records for name in fields if isinstance(cell := cells.get(name), str)}
    found, to_the_minute = year_last_dates(texts), not any(re.search(r":\d\d:\d\d", text) for text in texts)
    known = date_order(found) if found else "dmy"
    parse = partial(_row, decimal_mark(texts, mark), to_the_minute, optional, epoch)
    return {order: partial(parse, order) for order in ([known] if known else DATE_ORDERS)}


def dated_times(rows: Sequence[StatedRow]) -> list[tuple[Number, StatedDate]]:
    """Return the starts and ends that are given both as a number and as a date."""
    pairs = ((times[0], times[-1]) for row in rows for times in (row.starts, row.ends))
    return [(time, date) for time, date in pairs if isinstance(date, StatedDate) and not isinstance(time, StatedDate)]


def missing_fields(present: Collection[str], optional: Sequence[str]) -> list[str]:
    """Return the fields that a row or a header lacks. A date will do for a start or an end."""
    return [
        name for name in COLUMNS if name not in optional and not any(one in present for one in TIMES.get(name, [name]))
    ]


def _without_thousands(records: Sequence[Record], whole_durations: bool) -> Sequence[Record]:
    """Remove thousands separators. 1,250 is 1250 only if another cell, or the shop's whole durations, show it."""
    times = ("start", "end", "duration")
    texts = {cell: tidy(cell) for _, cells in records for name in times if isinstance(cell := cells.get(name), str)}
    grouped = {cell: match for cell, text in texts.items() if (match := THOUSANDS.fullmatch(text))}
    if not grouped:
        return records
    separators = {match[1] for match in grouped.values() if not TWO_READINGS.fullmatch(match[0])}
    if mark := decimal_mark(texts.values(), None):
        separators.add("," if mark == "." else ".")
    elif whole_durations:
        # With whole durations a start and its end have the same decimals, so digits that differ are no decimals.
        for _, cells in records:
            start, end = (grouped.get(str(cells.get(name))) for name in TIMES)
            if end and (start is None or start[0][-3:] != end[0][-3:]) and end[0][-3:] != "000":
                separators.add(end[1])
    plain = {cell: match[0].replace(match[1], "") for cell, match in grouped.items() if match[1] in separators}
    return [
        (place, {name: plain.get(str(cell), cell) if name in times else cell for name, cell in cells.items()})
        for place, cells in records
    ]


def serial_date(cell: object, epoch: datetime = SPREADSHEET_EPOCH) -> datetime | None:
    """Return the date that a spreadsheet stores as a number of days such as 46083.5, or None for any other cell."""
    text = str(cell).strip().replace(",", ".")
    return from_serial(float(text), epoch) if re.fullmatch(r"[2-7]\d{4}(?:\.\d+)?", text) else None


def _row(
    mark: str | None, to_the_minute: bool, optional: Sequence[str], epoch: datetime, order: str, record: Record
) -> StatedRow:
    place, cells = record

    def time(name: str) -> Time:
        cell, what = cells[name], f"the {name.replace('_', ' ')}"
        if name in DATE_COLUMNS and (serial := serial_date(cell, epoch)):
            return StatedDate(serial, to_the_minute=not serial.second)
        if name in DATE_COLUMNS or (not str(cell).isdecimal() and find_moment(cell, what, order)):
            return StatedDate(parse_moment(cell, what, order), to_the_minute and isinstance(cell, str))
        return as_time(cell, what, mark)

    try:
        if missing := missing_fields(cells, optional):
            raise InputError(f"the {missing[0]} is missing")
        starts, ends = (tuple(time(name) for name in both if name in cells) for both in TIMES.values())
        duration = as_time(cells["duration"], "the duration", mark) if "duration" in cells else None
    except InputError as error:
        raise RowError(f"{place}: {error}") from None
    machine = str(cells["machine"]) if "machine" in cells else None
    return StatedRow(place, str(cells["job"]), str(cells["operation"]), machine, starts, ends, duration)


def as_time(value: object, what: str, mark: str | None = ".") -> Number:
    if isinstance(value, str):
        return parse_number(tidy(value), what, mark=mark, signed=True)
    time = as_number(value, what, signed=True)
    if abs(time) > LARGEST:
        raise InputError(f"{what} {quoted(value)} is out of range")
    return time


def claims_in(summary: Mapping[Any, Any]) -> list[Claim]:
    """Return the figures of a result that can be worked out again."""
    objectives = {"makespan": "makespan", "value": summary.get("objective")}
    stated = (key for key, name in objectives.items() if key in summary and name not in (None, "custom"))
    return [Claim(key, str(objectives[key]), _value(summary[key], f'"{key}"')) for key in stated]


def _value(value: object, what: str) -> Number:
    """Read an objective's value. A weighted sum may be larger than any time."""
    return value if type(value) is int and abs(value) < 1e300 else as_time(value, what)
