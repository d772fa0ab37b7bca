"""What a plan file says of its start date, its unit of time and its objective. No instance is needed for that."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from jaxshop.formats import json_text
from jaxshop.formats.cells.dates import SPREADSHEET_EPOCH, date_order, year_last_dates
from jaxshop.formats.cells.delimited import find_header, read_grid
from jaxshop.formats.cells.grid import Grid, Place, as_headings
from jaxshop.formats.cells.numerals import decimal_mark
from jaxshop.formats.cells.xlsx import Sheet, read_sheets
from jaxshop.formats.errors import LARGEST_PLAN
from jaxshop.formats.schedules import read_workbook, result_json
from jaxshop.formats.schedules.dates import calendar_in_force, is_date_of, stated_zone, stored_calendar
from jaxshop.formats.schedules.rows import COLUMNS, clear_asides, filled, parse_row, plan_columns
from jaxshop.formats.schedules.sheet_names import PLAN, SUMMARY
from jaxshop.formats.schedules.stated import StatedDate, StatedSchedule, Time
from jaxshop.formats.source import file_bytes
from jaxshop.formats.text import TextFile, decode
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import UNITS
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number

ROWS_SAMPLED = 200

Pairs = list[tuple[Number, StatedDate]]  # times that a table gives both as a number and as a date


class PlanSettings(NamedTuple):
    """None stands for what the file does not say."""

    calendar: Calendar | None = None
    objective: str | None = None


def plan_settings(path: str | os.PathLike[str], order: str | None = None) -> PlanSettings:
    """Return the calendar and the objective of a JSON result, a workbook or a CSV table.

    A table shows its calendar by the dates beside its numbers, and names no objective. A file that cannot be read gives
    no settings: reading the plan itself then says what is wrong. `order`, "dmy" or "mdy", settles a table's dates.
    """
    with suppress(InputError, OSError, ValueError, RecursionError):
        if not Path(path).is_file():  # A pipe can be read only once.
            return PlanSettings()
        data = file_bytes(Path(path), LARGEST_PLAN)
        if data.startswith(b"PK\x03\x04"):
            return _of_workbook(read_sheets(path, data), order)
        file = decode(path, data)
        if result_json.OPENING.match(file.text):
            return _of_json(file)
        if header := find_header(file, COLUMNS):
            return PlanSettings(_calendar_of_table(read_grid(file, header).rows, order))
    return PlanSettings()


def _of_json(file: TextFile) -> PlanSettings:
    result, calendar = json_text.parse(file), None
    if not isinstance(result, dict):
        return PlanSettings()
    if isinstance(stated := result.get("calendar"), dict):
        with suppress(InputError):
            unit = json_text.number_in(stated.get("unit_seconds"))
            calendar = calendar_in_force(None, stated.get("start"), unit, stated.get("timezone"))
    return PlanSettings(calendar, _objective(result))


def _of_workbook(sheets: Sequence[Sheet], order: str | None) -> PlanSettings:
    stated, by_name = StatedSchedule([]), {sheet.name: sheet for sheet in sheets}
    original = next(filter(read_workbook.is_original, sheets), None)
    written = read_workbook.read_original(original, stated) if original else {}
    summary = read_workbook.summary_values(
        written.get(SUMMARY) or (by_name[SUMMARY].rows if SUMMARY in by_name else [])
    )
    if original is None and sheets:
        rows = [["" if cell is None else cell for cell in cells] for cells in by_name.get(PLAN, sheets[0]).rows]
        with suppress(InputError):
            top = Grid(Place("", []), rows, range(1, len(rows) + 1)).header(COLUMNS, None)[0] if any(rows) else 0
            stated.calendar = _calendar_of_table(rows[top:] or [[]], order, sheets[0].epoch, summary.get("time zone"))
    return PlanSettings(stated.calendar, _objective(summary))


def _objective(summary: Mapping[str, Any]) -> str | None:
    name = summary.get("objective")
    return name if isinstance(name, str) and name.strip() not in ("", "custom") else None


def _calendar_of_table(
    rows: Sequence[list[Any]], given_order: str | None, epoch: datetime = SPREADSHEET_EPOCH, zone: object = None
) -> Calendar | None:
    """Return the one calendar that fits most of a table's dates. A few may have been edited without their numbers."""
    zone = stated_zone(rows) or zone
    clear_asides(rows, ())
    columns = plan_columns(as_headings(rows[0]))
    records = [filled(cells, columns) for cells in rows[1 :: max(1, len(rows) // ROWS_SAMPLED)]]
    texts = {cell.strip() for cells in records for cell in cells.values() if isinstance(cell, str)}
    mark = decimal_mark({str(cells.get(field, 0)).strip() for cells in records for field in ("start", "end")}, ".")
    known = date_order(year_last_dates(texts))
    to_the_minute = all(text.count(":") < 2 for text in texts)
    fits: dict[Calendar, tuple[int, bool]] = {}
    for order in [known] if known else ["dmy", "mdy"]:
        pairs: list[tuple[Time, Time]] = []
        for cells in records:
            with suppress(InputError):
                row = parse_row(("", cells), mark, order, to_the_minute, (), epoch)
                pairs += [(times[0], times[-1]) for times in (row.starts, row.ends)]
        dated = [
            (a, b._replace(date=b.date.replace(tzinfo=None)))
            for a, b in pairs
            if isinstance(b, StatedDate) and not isinstance(a, StatedDate)
        ]
        for calendar in _candidates(sorted(set(dated))):
            if 2 * (count := sum(is_date_of(calendar, *pair) for pair in dated)) > len(dated):
                fits[calendar] = count, order == given_order
                break
    best = [calendar for calendar, count in fits.items() if count == max(fits.values())]
    return stored_calendar(best[0].start, best[0].unit, zone) if len(best) == 1 else None


def _candidates(pairs: Pairs) -> Iterator[Calendar]:
    """Yield calendars that may fit the sorted pairs: the usual units first, and then the unit that the dates show."""
    if len({time for time, _ in pairs}) < 2:
        return
    halves = zip(pairs, pairs[len(pairs) // 2 :], strict=False)
    slopes = sorted((d.date - b.date).total_seconds() / (c - a) for (a, b), (c, d) in halves if a < c)
    slope = slopes[len(slopes) // 2]
    usual = [seconds for seconds in UNITS.values() if seconds / 2 < slope < seconds * 2]
    for seconds in (*usual, 60 * round(slope / 60), round(slope), round(slope, 3)):
        with suppress(OverflowError, InputError):
            unit = timedelta(seconds=seconds)
            starts = Counter(_start(stated, unit * time) for time, stated in pairs)
            yield Calendar(starts.most_common(1)[0][0], unit)


def _start(stated: StatedDate, since: timedelta) -> datetime:
    """Return time 0. A date without seconds was cut off, not rounded, so time 0 is then the next whole minute."""
    if stated.to_the_minute:
        return (stated.date - since + timedelta(seconds=59.5)).replace(second=0, microsecond=0)
    return (stated.date - since + timedelta(seconds=0.5)).replace(microsecond=0)
