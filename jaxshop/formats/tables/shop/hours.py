"""When machines are open: the weekly shifts, by a column of days or a column for each weekday, and the downtime."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.dates import ShownMidnight
from jaxshop.formats.cells.durations import DAY, HOUR, MINUTE, find_span, is_clock
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column, Columns
from jaxshop.formats.cells.headings import BRACKETS, shop_field, words
from jaxshop.formats.cells.names import folded, require_value
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import NO, YES
from jaxshop.formats.errors import Place, quoted
from jaxshop.formats.tables.labels import KnownNames
from jaxshop.formats.tables.mapping import WEEKDAYS
from jaxshop.formats.tables.timescale import Timescale
from jaxshop.model.building.dates import find_moment
from jaxshop.model.calendar import as_days, as_time_of_day
from jaxshop.model.errors import InputError
from jaxshop.model.shifts import Downtime, Shift

CLOSED = (vocabulary.CLOSED - YES) | NO
ALL_DAY = frozenset(("24h", "24 h", "24 hours", "24/7", "all day"))
UNTIL = re.compile(r" ?(?:[-\u2010-\u2015~]|\bto\b|\bbis\b) ?")
AND = re.compile(r" ?(?:[,;/&+]|\band\b) ?|(?<=:\d\d) (?=\d)")
Days = tuple[int, ...]
Span = tuple[timedelta, timedelta]  # from the midnight before the shift
Row = dict[str, Cell]
START, END, LENGTH = "downtime start", "downtime end", "downtime length"  # the fields, as `Timescale` knows them


def weekday_column(heading: str) -> tuple[Days, str] | None:
    """Return the days in a heading such as `Monday` or `Sat start`, and "from", "to" or "hours" for what it holds."""
    parts = words(BRACKETS.sub("", heading))
    if not parts or len(parts[0]) < 2 or shop_field(heading, "shifts"):
        return None
    field = shop_field(parts[-1], "shifts")
    with suppress(InputError):
        if len(parts) == 2 and field in ("from", "to", "hours"):
            return (days, field) if (days := as_days(parts[0])) else None
        return (days, "hours") if (days := as_days(BRACKETS.sub("", heading))) else None
    return None


def read_shifts(table: Columns, machines: KnownNames) -> list[tuple[Shift, int]]:
    """Return the shifts, each with its line."""
    week: dict[Days, Columns] = {}
    for column in (column for field, column in table.items() if field.startswith(WEEKDAYS)):
        if found := weekday_column(column.heading):
            week.setdefault(found[0], {})[found[1]] = column
    blank = next(iter(table.values())).blank()
    owners, place, shifts = table.get("machine", blank).map(machines.several_or_all), blank.place, []
    for at, line in enumerate(blank.lines):
        row = {field: column.cells[at] for field, column in table.items()}
        own = {days: {field: column.cells[at] for field, column in each.items()} for days, each in week.items()}
        with place.at(line):
            hours = [(days, span) for days, cells in own.items() for span in _weekday_spans(cells, row)]
            if not week:
                require_value(named := row.get("days", "daily"), "the day of the shift")
                days = as_days(str(named))
                hours = [(days, span) for span in _spans(row)] if days else []
                if days and not hours and all(row.get(field, "") == "" for field in ("from", "to", "hours")):
                    place.warn("a row without times is read as no shift", line, once="no times")
            pieces = [(days, piece) for days, span in hours for piece in _without_breaks(span, row, place, line)]
            # A row without hours still replaces the general shifts for its machine.
            for days, (start, end) in pieces or [((), (timedelta(), timedelta()))]:
                moved = [(day + start // DAY) % 7 for day in days]
                shifts += [(Shift(moved, _clock(start), _clock(end), owner), line) for owner in owners[at]]
    return shifts


def time_of_day(cell: Cell, what: str) -> timedelta:
    """Return the time since midnight in a time cell, a text, a fraction of a day, or a number such as 6 or 1430."""
    require_value(cell, what)
    if isinstance(cell, str) and is_numeral(cell) and not re.fullmatch(r"(?:0?[1-9]|[012]\d)\.[0-5]\d|0\d+", cell):
        cell = float(cell.replace(",", ".").replace("\u2212", "-"))
    if isinstance(cell, timedelta) and timedelta() <= cell < 2 * DAY:
        return round(cell / MINUTE * 60) * MINUTE / 60
    if isinstance(cell, int | float):
        if 0 <= cell < 1:
            return round(cell * 24 * 60) * MINUTE
        if 1 <= cell <= 24 and cell * 4 % 1 == 0:  # 6.3 might be 06:30 or 06:18.
            return cell * HOUR
        cell = f"{cell:g}" if cell >= 100 or cell < 0 else repr(cell) + " hours"
    moment = as_time_of_day(cell if isinstance(cell, time) else _clock_text(str(cell)), what)
    return datetime.combine(datetime.min, moment) - datetime.min


def _clock_text(text: str) -> str:
    return {"noon": "12:00", "midnight": "00:00"}.get(text.lower(), re.sub(r"(?i) ?(?:uhr|hrs)$", "", text))


def _is_closed(cell: Cell) -> bool:
    return cell in PLACEHOLDERS or folded(str(cell)) in CLOSED


def _weekday_spans(cells: Row, row: Row) -> list[Span]:
    """Return a weekday's hours. Its cell has them, or marks that the row's hours apply, or counts them."""
    cell = cells.get("hours")
    if cell is None:
        return _spans(cells)
    if _is_closed(cell):
        return []
    if folded(str(cell)) in YES and (str(cell) != "1" or "to" in row or "hours" in row):
        if spans := _spans(row):
            return spans
        raise InputError("a day is marked, but the row has no times under `from` and `to`")
    spans = _spans({"from": row.get("from", ""), "hours": cell})
    if "to" in row and not UNTIL.search(str(cell)) and spans != _spans(row):
        raise InputError(f"{quoted(cell)} hours on a day do not fit the row's times; write its hours as 06:00-14:00")
    return spans


def _spans(row: Row) -> list[Span]:
    start, end, hours = (row.get(field, "") for field in ("from", "to", "hours"))
    if not all(_is_closed(cell) and str(cell) != "0" for cell in (start, end)) and (end != "" or hours == ""):
        return [_span(start, end)]
    if _is_closed(hours):
        return []
    if folded(str(hours)) in ALL_DAY or (str(hours) == "24" and start == ""):
        return [(timedelta(), DAY)]
    if isinstance(hours, str) and UNTIL.search(hours):
        return list(_ranges(hours))
    if start == "":
        raise InputError(f"{quoted(str(hours))} does not say when the shift runs; write its hours as 06:00-14:00")
    length = float(str(hours).replace(",", ".")) if is_numeral(str(hours)) else None
    span = length * HOUR if length and 0 < length <= 24 else find_span(hours, "the length of a shift")
    if not span or span > DAY:
        raise InputError(f"the length of a shift must be up to 24 hours, not {quoted(str(hours))}")
    first = time_of_day(start, "the start of a shift")
    return [(first, first + span)]


def _ranges(text: str) -> Iterator[Span]:
    for piece in filter(None, AND.split(text.lower())):
        ends = UNTIL.split(piece)
        if len(ends) != 2:
            raise InputError(f"hours must be like 06:00-14:00, not {quoted(text)}")
        yield _span(*ends)


def _span(start: Cell, end: Cell) -> Span:
    first = time_of_day(start, "the start of a shift") % DAY
    # Beside a fraction of a day, 1 is midnight.
    is_midnight = str(end) in ("1", "1.0") and re.match(r"0(?:[.,]|$)", str(start))
    last = DAY if is_midnight else time_of_day(end, "the end of a shift")
    return first, first + ((last - first) % DAY or DAY)


def _without_breaks(span: Span, row: Row, place: Place, line: int) -> Sequence[Span]:
    breaks = _spans({"from": row.get("break from", ""), "to": row.get("break to", "")})
    if UNTIL.search(str(text := row.get("break", ""))) and not _is_closed(text):
        breaks += _ranges(str(text))
    elif not _is_closed(text):
        cause = f"the break {quoted(str(text))} is ignored, since it does not say when; write it as 12:00-12:30"
        place.warn(cause, line, once="break")
    pieces = [span]
    for start, end in [(start + days, end + days) for start, end in breaks for days in (timedelta(), DAY)]:
        halves = (half for first, last in pieces for half in ((first, min(last, start)), (max(first, end), last)))
        pieces = [(first, last) for first, last in halves if first < last]
    return pieces


def _clock(since_midnight: timedelta) -> time:
    return (datetime.min + since_midnight % DAY).time()


def read_downtime(table: Columns, machines: KnownNames, timescale: Timescale) -> list[Downtime]:
    """Return the downtime. A row without an end closes its whole day."""
    table = {"machine": table[START].blank(), END: table[START].blank()} | table
    first, last = (_with_days(field, table[field], timescale) for field in (START, END))
    if "to" not in table and any(map(is_clock, last.cells)) and not any(map(is_clock, first.cells)):
        # An end that is only a time of day lies on the day of the start.
        clocks = last.with_cells([cell if is_clock(cell) else "" for cell in last.cells])
        last = last.with_cells(["" if is_clock(cell) else cell for cell in last.cells])
        table = table | {"to": clocks, END: last}
    days = (cell.date() if isinstance(cell, ShownMidnight) else cell for cell in first.cells)
    last = last.with_cells([day if end in PLACEHOLDERS else end for day, end in zip(days, last.cells, strict=True)])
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


def _with_days(field: str, column: Column, timescale: Timescale) -> Column:
    """Return the column with dates for numbers that lost their date format. A whole number is a whole day."""
    pairs = zip(column.cells, timescale.with_serial_dates(field, column).cells, strict=True)
    return column.with_cells(
        [new.date() if new != old and isinstance(new, datetime) and new.time() == time() else new for old, new in pairs]
    )


def _with_clock(days: Column, clocks: Column | None, timescale: Timescale) -> Column:
    """Return the dates with the times of day that stand in a column of their own."""
    if clocks is None:
        return days
    cells: list[Any] = list(days.cells)
    for at, (cell, clock) in enumerate(zip(days.cells, clocks.cells, strict=True)):
        with days.place.at(days.lines[at]):
            day = find_moment(cell, "the date", timescale.dates)
            if isinstance(clock, date):
                cells[at] = clock
            elif clock not in PLACEHOLDERS:
                if day is None:
                    raise InputError(f"the time of day {clock} needs a date, not {quoted(cell)}")
                cells[at] = datetime.combine(day, time()) + time_of_day(clock, "the time of a downtime")
    return days.with_cells(cells)
