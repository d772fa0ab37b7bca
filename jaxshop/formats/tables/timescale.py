"""From a table's numbers, dates and lengths of time, in whatever units, to plain numbers in one unit."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any, NamedTuple

from jaxshop.formats.cells.block import JOB_VALUES
from jaxshop.formats.cells.dates import (
    SERIALS_FOR_NONE,
    ShownMidnight,
    TemplateDay,
    date_order,
    half_converted,
    serial_dates,
    year_last_dates,
)
from jaxshop.formats.cells.durations import DAY, HOUR, MINUTE, UNITS, find_span, is_clock, spelled_amounts, unit_name
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column, Columns
from jaxshop.formats.cells.headings import format_hint, heading_unit, words
from jaxshop.formats.cells.names import folded, require_value
from jaxshop.formats.cells.numerals import (
    THOUSANDS,
    TWO_READINGS,
    decimal_mark,
    is_plain_number,
    parse_figure,
    plain_number,
)
from jaxshop.formats.tables.options import TableOptions
from jaxshop.model.building.dates import find_moment, stands_for_none
from jaxshop.model.calendar import Calendar, in_units
from jaxshop.model.errors import InputError, quoted
from jaxshop.model.job import Number, as_number

WHAT = {
    "duration": "the duration",
    "time per piece": "the time per piece",
    **JOB_VALUES,
    "setup": "the setup",
    "wait after": "the wait",
    "changeover": "the changeover time",
    "fixed start": "the fixed start",
    "latest end": "the latest end",
    "downtime start": "the start of the downtime",
    "downtime end": "the end of the downtime",
    "downtime length": "the length of the downtime",
    **{field: f"the {field}" for field in ("quantity", "count", "speed")},
}
# The fields whose columns decide the decimal mark, the order of dates and the unit.
TIMED = tuple(field for field in WHAT if field not in ("count", "speed"))
FACTORS = ("weight", "quantity", "count", "speed")  # plain numbers, which are no times
SIGNED = ("due", "latest end", "downtime start", "downtime end")  # moments that may lie before time 0
MOMENTS = ("release", "fixed start", *SIGNED)
DAY_ENDS = ("due", "latest end", "downtime end")  # where a date without a time means the end of that day
UPPER_LIMITS = ("due", "latest end", "downtime start")  # where the earlier of two readings is the safe one
DATE_WORDS = ("date", "datum", "data", "fecha", "termin", "liefertermin", "deadline", "duedate", "releasedate")


class Measured(NamedTuple):
    """A cell's number with the unit that its row gives. It stays unread until the decimal mark is known."""

    amount: Cell
    unit: timedelta

    def __str__(self) -> str:
        return f"{self.amount} {unit_name(self.unit)}"


def unit_in(cell: Cell) -> timedelta | None:
    """Return the unit of time that a cell such as `MIN`, `hrs.` or `Hour(s)` names, or None."""
    if isinstance(cell, timedelta):
        return cell
    return UNITS.get(folded(str(cell)).replace("(s)", "").strip(".()[] "))


def apply_units(table: Columns, field: str = "duration", units_field: str = "unit") -> Columns:
    """Return the table with its column of units worked into the times of `field`."""
    if units_field not in table:
        return table
    column, times = table[units_field], table[field]
    units = column.map(_unit_in_cell)
    distinct = set(units) - {None}
    headed = heading_unit(times.heading)
    if headed and distinct - {headed}:
        cell = next(cell for cell, unit in zip(column.cells, units, strict=True) if unit not in (None, headed))
        cause = f"the unit {quoted(cell)} contradicts the heading {quoted(times.heading)}"
        raise column.error(f"{cause}; correct one, or leave the units out with --column unit=", cell)
    if len(distinct) == 1:
        times = replace(times, unit=distinct.pop())
    elif distinct:
        cells: list[Any] = []
        for cell, unit, line in zip(times.cells, units, column.lines, strict=True):
            if unit is None and _needs_unit(cell):
                raise column.place.error(f"the unit of the {field} {cell} is missing", line)
            cells.append(Measured(cell, unit) if unit and is_plain_number(cell) else cell)
        times = times.with_cells(cells)
    return {**table, field: times}


def units_of_headings(table: Columns, headings: Sequence[str]) -> Columns:
    """Return the table with the units of `headings`, which has the heading that each duration stood under."""
    times = table["duration"]
    units = {heading: heading_unit(heading) for heading in dict.fromkeys(headings)}
    distinct = set(units.values()) - {None}
    if len(distinct) == 1:
        return {**table, "duration": replace(times, heading=next(heading for heading in units if units[heading]))}
    if distinct:
        column = replace(times, heading="", cells=[units[heading] or "" for heading in headings])
        return {**table, "duration": replace(times, heading=""), "unit": column}
    return table


def _unit_in_cell(cell: Cell) -> timedelta | None:
    if cell in PLACEHOLDERS:
        return None
    require_value(cell, "the unit")
    if unit := unit_in(cell) or find_span(cell, "the unit"):
        return unit
    raise InputError(f"the unit must be seconds, minutes, hours, days or weeks, not {quoted(cell)}")


class Timescale:
    """Reads times, with one decimal mark, one order of day and month and one unit for all of a file's columns."""

    def __init__(self, columns: Sequence[tuple[str, Column]], options: TableOptions) -> None:
        """`columns` holds (field, column) pairs, the durations first."""
        self.options, self.place = options, columns[0][1].place
        self.has_times_per_piece = any(field == "time per piece" for field, _ in columns)
        self.start: datetime | None = options.start.replace(tzinfo=None) if options.start else None
        distinct = [set(column.cells) for _, column in columns]
        amounts = (cell.amount if isinstance(cell, Measured) else cell for cells in distinct for cell in cells)
        self.work: Number = 0  # the sum of the durations, once they are read
        texts = [cell for cell in amounts if type(cell) is str and not cell.isdecimal()]
        self.mark = options.decimal or self._decimal_mark(texts)
        dated = [(column, cells) for (field, column), cells in zip(columns, distinct, strict=True) if field in MOMENTS]
        self.dates, self._dated = options.dates or self._date_order(dated), dated
        self.unit = options.unit or self._unit([pair for pair in columns if pair[0] not in FACTORS])
        if self.start and not self.unit:
            raise self.place.error("--start needs --unit too, to say whether the times are minutes, hours or days")
        if options.timezone and not self.start:
            raise self.place.error("a time zone needs a start too, such as --start 2026-03-02T08:00")
        zone = options.start.tzinfo if options.start else None
        self.calendar = Calendar(self.start, self.unit, options.dates, zone) if self.start and self.unit else None

    @property
    def day(self) -> Number:
        """The length of a day in the common unit, or 1 if that is not known."""
        return in_units(DAY, self.unit or DAY)

    def read(self, field: str, column: Column, *, optional: bool = False) -> list[Number | None]:
        """Return a column's values in the common unit, with None where a cell is empty.

        Durations and changeover times must be given, unless `optional`. Read the durations first.
        """
        own_unit = _unit_of(column) if field not in FACTORS else None
        if isinstance(own_unit, str) and self.unit:
            raise column.place.error(
                f"the unit of {quoted(column.heading)} has no fixed length, so it cannot be converted"
            )
        converted = own_unit if isinstance(own_unit, timedelta) and own_unit != self.unit else None
        if field in MOMENTS:
            beside = (cell for other, cells in self._dated if other.place.name == column.place.name for cell in cells)
            if doubt := half_converted(column.cells, beside):
                column.place.warn(f"in {quoted(column.heading)}, {doubt}")
            column = self.with_serial_dates(field, column)
        is_required = field in ("duration", "changeover") and not optional
        read = partial(self._value, field, column, converted)
        values = column.map(read if is_required else lambda cell: None if cell in PLACEHOLDERS else read(cell))
        if field in ("duration", "time per piece"):
            self.work += sum(filter(None, values))
        return values

    def _value(self, field: str, column: Column, own_unit: timedelta | None, cell: Cell | Measured) -> Number | None:
        if isinstance(cell, Measured):
            if self.unit is None:
                raise InputError("the durations have different units; give --unit to say what the other times count")
            return self._value(field, column, cell.unit, cell.amount)
        if type(cell) is str and own_unit is None and (plain := plain_number(cell, self.mark)) is not None:
            return plain
        what = WHAT[field]
        try:
            if not is_plain_number(cell):
                require_value(cell, what)
                if field in MOMENTS and (moment := find_moment(cell, what, self.dates)):
                    return self._date(field, column, cell, moment)
                if field not in FACTORS and (value := self._timed(field, column, cell)) is not None:
                    return as_number(value, what, signed=field in SIGNED)
            if isinstance(cell, int | float):
                number = as_number(cell, what, signed=field in SIGNED)
            elif field in FACTORS and not is_plain_number(cell):
                raise InputError(f"{what} must be a number, not {quoted(str(cell))}")
            else:
                number = parse_figure(str(cell), what, self.mark, bool(self.options.decimal), field in SIGNED)
            return in_units(own_unit * number, self.unit) if own_unit and self.unit else number
        except OverflowError:
            raise InputError(f"{what} {quoted(str(cell))} is out of range") from None

    def _timed(self, field: str, column: Column, cell: Cell) -> Number | None:
        what, clock_unit = WHAT[field], MINUTE if format_hint(column.heading) in ("m:ss", "mm:ss") else HOUR
        subject = f"{what} {quoted(str(cell))}"
        if (span := find_span(cell, what, self.mark, clock_unit)) is not None:
            if self.unit is None:
                raise InputError(f"{subject} stands among plain numbers; give --unit to say what those count")
            if is_clock(cell) and field in MOMENTS and self.start and self.start.time() != time():
                cause = "a time of day, or a time after --start; write its date too, or give --start without a time"
                raise InputError(f"{subject} can be read two ways: as {cause}")
            if is_clock(cell) and str(cell).count(":") == 1 and not format_hint(column.heading):
                own_unit = _unit_of(column)
                if isinstance(own_unit, timedelta) and own_unit < HOUR and not self.options.unit:
                    cause = "give --unit if it is hours and minutes, or put (mm:ss) in the heading"
                    raise InputError(f"{subject} can be read two ways under {quoted(column.heading)}; {cause}")
            return in_units(span, self.unit)
        if field in MOMENTS:
            raise InputError(f"{what} must be a number or a date such as 2026-03-02 14:00, not {quoted(cell)}")
        if find_moment(cell, what, "dmy"):
            raise InputError(f"{subject} is a date; a spreadsheet may have turned a number into one")
        return None

    def _date(self, field: str, column: Column, cell: Cell, moment: date) -> Number | None:
        """Return the time of a cell's date, or None if the date stands for none."""
        subject = f"{WHAT[field]} '{cell}'"
        if stands_for_none(moment) and not field.startswith("downtime"):
            column.warn_once(f"{subject} is read as none", cell, f"no {field}")
            return None
        if moment.year == date.max.year:
            raise InputError(f"{subject} stands for none; give a real date, or take the machine out of the tables")
        if self.calendar is None:
            unit = "" if self.unit else ", and --unit for the durations"
            raise InputError(f"{subject} is a calendar date; give --start, such as --start 2026-03-02T08:00{unit}")
        if field in DAY_ENDS and (remark := _day_end_remark(field, moment)):
            column.warn_once(f"{subject} {remark}", cell, f"{field} {type(moment).__name__}")
        if doubt := self.calendar.zone_doubt(moment):
            if self.calendar.zone_name is None:
                raise InputError(f"{subject} {doubt}")
            column.warn_once(f"{subject} {doubt}", cell, "zone")
        found = self.calendar.time(moment, day_ends=field in DAY_ENDS, early=field in UPPER_LIMITS)
        if field == "release" and found < 0:
            column.warn_once(f"{subject} lies before --start, so the job is released at the start", cell, "past")
            return 0
        if field == "fixed start" and found < 0:
            raise InputError(f"{subject} lies before the start of the plan, {self.start}")
        return as_number(found, WHAT[field], signed=True)

    def _decimal_mark(self, texts: list[str]) -> str | None:
        # A number with both marks, such as 1.250,5, shows the decimal mark as clearly as 0,5 does.
        fractions = [
            f"0{match[2]}5" for text in texts if len(text) > 6 and (match := THOUSANDS.fullmatch(text)) and match[2]
        ]
        mark = decimal_mark(texts + fractions, default="")
        if mark != "":
            return mark
        # Files with semicolons mostly come from countries that write 1.250 for 1250, so the point is in doubt.
        if self.place.delimiter == ";":
            return None
        doubtful = [text for text in texts if "." in text and TWO_READINGS.fullmatch(text)]
        if doubtful and self.place.delimiter != ",":
            self.place.warn(f"{min(doubtful)} is read as a fraction; give --decimal comma if the point marks thousands")
        return "."

    def _date_order(self, columns: list[tuple[Column, set[Cell]]]) -> str | None:
        hints = {format_hint(column.heading)[:1] for column, _ in columns if ":" not in format_hint(column.heading)}
        if hints & {"d", "t", "m"}:
            return "mdy" if "m" in hints else "dmy"
        found = sorted(year_last_dates(cell for _, cells in columns for cell in cells), key=lambda match: match[0])
        order = date_order(found)
        if order is None:
            day_first, month_first = ([match[0] for match in found if int(match[at]) > 12] for at in (1, 3))
            if day_first and month_first and day_first[0] != month_first[0]:
                raise self.place.error(
                    f"{day_first[0]} puts the day first and {month_first[0]} the month; write all dates one way"
                )
        doubtful = [match for match in found if len(match[4]) == 2 or (order is None and match[1] != match[3])]
        if order is None and found and all(match[2] == "." for match in found):
            order = "dmy"
        if order and doubtful:
            reading = "day, month, year" if order == "dmy" else "month, day, year"
            self.place.warn(f"dates such as {doubtful[0][0]} are read as {reading}; --dates dmy or mdy settles it")
        return order

    def _unit(self, fields: list[tuple[str, Column]]) -> timedelta | None:
        columns = [column for _, column in fields]
        plain = [column for column in columns if any(map(_needs_unit, set(column.cells)))]
        units = {unit: column for column in [*plain, columns[0]] if (unit := _unit_of(column))}
        # Setups in minutes often stand beside seconds per piece. If each column names its unit, nothing is in doubt.
        basic = {_unit_of(column) for field, column in fields if field in ("duration", *JOB_VALUES)} - {None}
        if len(units) > 1 >= len(basic) and all(isinstance(_unit_of(each), timedelta) for each in (*plain, columns[0])):
            common: Any = basic.pop() if basic else MINUTE if MINUTE in units else _unit_of(columns[0])
            self.place.warn(f"times are counted in {unit_name(common)}; --unit sets another unit")
            return common
        if len(units) > 1:
            headings = " and ".join(quoted(column.heading) for column in units.values())
            are_fixed = all(isinstance(unit, timedelta) for unit in units)
            advice = "give --unit to convert them, with days of 24 hours" if are_fixed else "use one"
            raise self.place.error(f"the columns {headings} use different units; {advice}")
        for unit, column in units.items():
            if not _unit_of(columns[0]):
                self.place.warn(f"durations are taken to be in the unit of {quoted(column.heading)}; else give --unit")
            return unit if isinstance(unit, timedelta) else None
        if plain:
            return None
        spelled = {unit for cell in set(columns[0].cells) for _, unit in spelled_amounts(str(cell))}
        unit = spelled.pop() if len(spelled) == 1 else MINUTE
        if any(not is_plain_number(cell) for cell in columns[0].cells):
            clocks = (
                "1:30 is read as an hour and a half, and " if any(":" in str(cell) for cell in columns[0].cells) else ""
            )
            self.place.warn(f"{clocks}times are counted in {unit_name(unit)}; --unit sets another unit")
            return unit
        return None

    def with_serial_dates(self, field: str, column: Column) -> Column:
        """Return the column with dates in place of the numbers that are dates which lost their format."""
        if _unit_of(column):
            return column
        if self.start and (nones := {cell for cell in set(column.cells) if str(cell) in SERIALS_FOR_NONE}):
            column = column.with_cells([date.max if cell in nones else cell for cell in column.cells])
        cells = [cell for cell in dict.fromkeys(column.cells) if _needs_unit(cell)]
        # A 0 among the numbers shows that they count from the start of the plan.
        counts_from_zero = self.start is None and not {0, "0"}.isdisjoint(column.cells)
        if not cells or counts_from_zero:
            return column
        dates = serial_dates(cells, self.start, column.place.epoch)
        if dates is None:
            return column
        subject = f"{WHAT[field]} {cells[0]}"
        says_date = any(word.startswith(DATE_WORDS) for word in words(column.heading))
        # A real release or due date is seldom far beyond the end of all work.
        is_far = float(str(cells[0]).replace(",", ".")) > 4 * self.work
        remedy = "if it is a plain time, put its unit in the heading"
        if self.start and (is_far or says_date):
            column.warn_once(f"{subject} is read as the date {dates[cells[0]]}; {remedy}", cells[0], f"serial {field}")
            return column.with_cells([dates.get(cell, cell) for cell in column.cells])
        if is_far and says_date:
            raise column.error(
                f"{subject} looks like the date {dates[cells[0]]}; give --start and --unit, or {remedy}", cells[0]
            )
        if self.start or is_far:
            advice = "write it as one" if self.start else "give --start and --unit"
            cause = f"{subject} is read as a plain time; if it is the date {dates[cells[0]]}, {advice}"
            column.warn_once(cause, cells[0], f"serial {field}")
        return column


def _day_end_remark(field: str, moment: date) -> str | None:
    """Return what to say of a deadline or the end of a downtime that could mean the start or the end of its day."""
    if isinstance(moment, ShownMidnight):
        return "is read as the start of that day, since its cell shows 00:00; for the end, format it without a time"
    if isinstance(moment, TemplateDay):
        return "is read as the end of that day, though its cell shows 00:00; for its start, type the day before"
    if field == "due" and not isinstance(moment, datetime):
        return "has no time of day, so the job is due at the end of that day"
    return None


def _unit_of(column: Column) -> timedelta | str | None:
    return column.unit or heading_unit(column.heading)


def _needs_unit(cell: Cell) -> bool:
    """Return whether a cell is a plain number other than 0. Zero is the same in every unit."""
    return is_plain_number(cell) and cell not in (0, "0")
