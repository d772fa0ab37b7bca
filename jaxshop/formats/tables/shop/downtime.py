"""The table of downtime and holidays."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from jaxshop.formats.cells.dates import ShownMidnight
from jaxshop.formats.cells.durations import CLOCK
from jaxshop.formats.cells.grid import PLACEHOLDERS, Column, Columns
from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.shop.known_names import KnownNames
from jaxshop.formats.tables.shop.shifts import time_of_day
from jaxshop.formats.tables.timescale import Timescale
from jaxshop.model.building.dates import find_moment
from jaxshop.model.errors import InputError
from jaxshop.model.shifts import Downtime

START, END, LENGTH = "downtime start", "downtime end", "downtime length"  # the fields, as `Timescale` knows them


def read_columns(table: Columns) -> Columns:
    """Return the table's columns, with empty ones for the machines and the ends if it has none."""
    return {"machine": table[START].blank(), END: table[START].blank()} | table


def read_downtime(table: Columns, machines: KnownNames, timescale: Timescale) -> list[Downtime]:
    """Return the downtime. A row without an end closes its whole day."""
    first, last = (_with_days(field, table[field], timescale) for field in (START, END))
    if "to" not in table and any(map(_is_clock, last.cells)) and not any(map(_is_clock, first.cells)):
        # An end that is only a time of day lies on the day of the start.
        clocks = last.holding([cell if _is_clock(cell) else "" for cell in last.cells])
        last = last.holding(["" if _is_clock(cell) else cell for cell in last.cells])
        table = table | {"to": clocks, END: last}
    days = (cell.date() if isinstance(cell, ShownMidnight) else cell for cell in first.cells)
    last = last.holding([day if end in PLACEHOLDERS else end for day, end in zip(days, last.cells, strict=True)])
    first, last = (_with_clock(days, table.get(field), timescale) for days, field in ((first, "from"), (last, "to")))
    starts: list[Any] = timescale.read(START, first)
    ends: list[Any] = timescale.read(END, last)
    lengths = timescale.read(LENGTH, table[LENGTH]) if LENGTH in table else [None] * len(starts)
    rows = []
    for at, owners in enumerate(table["machine"].map(machines.several_or_all)):
        start, end, length, cell = starts[at], ends[at], lengths[at], first.cells[at]
        if start is None:
            raise first.place.error("the start of the downtime is missing", first.lines[at])
        if length is not None:
            end = timescale.calendar.time_after(start, length) if timescale.calendar else start + length
        elif end < start and "to" in table and table[END].cells[at] in PLACEHOLDERS and timescale.calendar:
            end += timescale.day  # 22:00 to 06:00 on one date runs past midnight.
        if end <= start:
            has_end = any(table[field].cells[at] not in PLACEHOLDERS for field in (END, "to") if field in table)
            cause = (
                f"ends at {quoted(str(last.cells[at]))}, which is not after its start" if has_end else "needs an end"
            )
            raise first.place.error(f"the downtime from {quoted(str(cell))} {cause}", first.lines[at])
        rows += [Downtime(start, end, owner) for owner in owners]
    return rows


def _is_clock(cell: object) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and CLOCK.fullmatch(cell) is not None)


def _with_days(field: str, column: Column, timescale: Timescale) -> Column:
    """Return the column with dates for numbers that lost their date format. A whole number is a whole day."""
    pairs = zip(column.cells, timescale.with_serial_dates(field, column).cells, strict=True)
    return column.holding(
        [new.date() if new != old and isinstance(new, datetime) and new.time() == time() else new for old, new in pairs]
    )


def _with_clock(days: Column, clocks: Column | None, timescale: Timescale) -> Column:
    """Return the dates with the times of day that stand in a column of their own."""
    if clocks is None:
        return days
    cells: list[Any] = list(days.cells)
    pairs: Sequence[tuple[Any, Any]] = list(zip(days.cells, clocks.cells, strict=True))
    for at, (cell, clock) in enumerate(pairs):
        try:
            day = find_moment(cell, "the date", timescale.dates)
            if isinstance(clock, date):
                cells[at] = clock
            elif clock not in PLACEHOLDERS:
                if day is None:
                    raise InputError(f"the time of day {clock} needs a date, not {quoted(cell)}")
                cells[at] = datetime.combine(day, time()) + time_of_day(clock, "the time of a downtime")
        except InputError as error:
            raise days.place.error(error, days.lines[at]) from None
    return days.holding(cells)
