"""What a plan file says of its start date, its unit of time and its objective. No instance is needed for that."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from jaxshop.formats import json_text
from jaxshop.formats.cells.delimited import header_naming, read_grid
from jaxshop.formats.cells.grid import Grid
from jaxshop.formats.errors import Place
from jaxshop.formats.schedules import read_workbook, result_json
from jaxshop.formats.schedules.dates import StatedDate, is_date_of, stored_calendar
from jaxshop.formats.schedules.read import open_plan
from jaxshop.formats.schedules.rows import COLUMNS, StatedSchedule, dated_times, row_parsers
from jaxshop.formats.schedules.sheet_names import PLAN, SUMMARY
from jaxshop.formats.schedules.table import filled, take_columns
from jaxshop.formats.text import TextFile
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import UNITS
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number

ROWS_SAMPLED = 200


class PlanSettings(NamedTuple):
    """None stands for what the file does not say."""

    calendar: Calendar | None = None
    objective: str | None = None


def plan_settings(path: str | os.PathLike[str], order: str | None = None) -> PlanSettings:
    """Return the calendar and the objective of a JSON result, a workbook or a CSV table.

    A table shows its calendar by the dates beside its numbers, and names no objective. A file that cannot be read gives
    no settings: reading the plan itself then says what is wrong. `order`, "dmy" or "mdy", settles a table's dates.
    """
    stated, summary = StatedSchedule([]), dict[str, Any]()
    with suppress(InputError, OSError, ValueError, RecursionError):
        if not Path(path).is_file():  # A pipe can be read only once.
            return PlanSettings()
        if not isinstance(content := open_plan(path), TextFile):
            written, sheets = read_workbook.read_original(content, stated), {sheet.name: sheet for sheet in content}
            shown = sheets[SUMMARY].rows if SUMMARY in sheets else []
            summary = read_workbook.summary_values(written.get(SUMMARY) or shown)
            if not written and content and any((sheet := sheets.get(PLAN, content[0])).rows):
                stated.zone, place = summary.get("time zone"), Place("", [], epoch=sheet.epoch)
                stated.calendar = _calendar_of_table(read_workbook.table_on(sheet, place), stated, order)
        elif result_json.OPENING.match(content.text):
            summary = result if isinstance(result := json_text.parse(content), dict) else {}
            stated.calendar = result_json.calendar_of_result(summary, None)
        elif header := header_naming(content, COLUMNS):
            stated.calendar = _calendar_of_table(read_grid(content, header), stated, order)
    name = summary.get("objective")
    return PlanSettings(stated.calendar, name if isinstance(name, str) and name.strip() not in ("", "custom") else None)


def _calendar_of_table(grid: Grid, stated: StatedSchedule, given_order: str | None) -> Calendar | None:
    """Return the one calendar that fits most of a table's dates. A few may have been edited without their numbers."""
    columns = take_columns(grid, "", stated, ())
    records = [("", filled(cells, columns)) for cells in grid.rows[1 :: max(1, len(grid.rows) // ROWS_SAMPLED)]]
    fits: dict[Calendar, tuple[int, bool]] = {}
    for order, parse in row_parsers(records, ".", (), grid.place.epoch).items():
        rows = []
        for record in records:
            with suppress(InputError):
                rows.append(parse(record))
        pairs = [(time, one._replace(date=one.date.replace(tzinfo=None))) for time, one in dated_times(rows)]
        for calendar in _candidates(sorted(set(pairs))):
            if 2 * (count := sum(is_date_of(calendar, *pair) for pair in pairs)) > len(pairs):
                fits[calendar] = count, order == given_order
                break
    best = [calendar for calendar, count in fits.items() if count == max(fits.values())]
    return stored_calendar(best[0].start, best[0].unit, stated.zone) if len(best) == 1 else None


def _candidates(pairs: Sequence[tuple[Number, StatedDate]]) -> Iterator[Calendar]:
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
