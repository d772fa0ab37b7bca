"""From a table's numbers, dates and lengths of time to plain numbers in one unit."""

import math
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import partial

from jaxshop.formats.cells.dates import date_order, find_moment, year_last_dates
from jaxshop.formats.cells.durations import CLOCK, DAY, HOUR, MINUTE, find_span, spelled_amounts, unit_name
from jaxshop.formats.cells.grid import Column
from jaxshop.formats.cells.headings import format_hint, heading_unit
from jaxshop.formats.cells.names import require_value
from jaxshop.formats.cells.numerals import THOUSANDS, TWO_READINGS, decimal_mark, is_numeral, parse_figure, plain_number
from jaxshop.formats.cells.vocabulary import PLACEHOLDERS
from jaxshop.formats.cells.xlsx import Cell
from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.body import JOB_VALUES
from jaxshop.formats.tables.options import TableOptions
from jaxshop.model.calendar import Calendar, in_units
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number, as_number

WHAT = {"duration": "the duration", **JOB_VALUES}
SPREADSHEET_EPOCH = date(1899, 12, 30)


class Timescale:
    """Settles the decimal mark, the order of day and month, and the unit for all of a file's columns at once."""

    def __init__(self, columns: Sequence[tuple[str, Column]], options: TableOptions) -> None:
        """`columns` holds (field, column) pairs, the durations first."""
        self.options, self.place = options, columns[0][1].place
        self.start: datetime | None = options.start.replace(tzinfo=None) if options.start else None
        distinct = [set(column.cells) for _, column in columns]
        texts = [cell for cells in distinct for cell in cells if type(cell) is str and not cell.isdecimal()]
        self.mark = options.decimal or self._decimal_mark(texts)
        dated = [
            (column, cells)
            for (field, column), cells in zip(columns, distinct, strict=True)
            if field in ("release", "due")
        ]
        self.dates = options.dates or self._date_order(dated)
        self.unit = options.unit or self._unit([column for field, column in columns if field != "weight"])
        if self.start and not self.unit:
            raise self.place.error("--start needs --unit too, to say whether the times are minutes, hours or days")
        self.calendar = Calendar(self.start, self.unit) if self.start and self.unit else None

    def read(self, field: str, column: Column) -> list[Number | None]:
        """None where a job's value is not given."""
        own_unit = heading_unit(column.heading) if field != "weight" else None
        if isinstance(own_unit, str) and self.unit:
            raise column.place.error(
                f"the unit of {quoted(column.heading)} has no fixed length, so it cannot be converted"
            )
        converted = own_unit if isinstance(own_unit, timedelta) and own_unit != self.unit else None
        values = column.map(partial(self._value, field, column, converted))
        if self.start and field in ("release", "due"):
            self._warn_of_serial_dates(field, column, self.start.date())
        return values

    def _value(self, field: str, column: Column, own_unit: timedelta | None, cell: Cell) -> Number | None:
        if type(cell) is str and own_unit is None and (plain := plain_number(cell, self.mark)) is not None:
            return plain
        what = WHAT[field]
        if field != "duration" and cell in PLACEHOLDERS:
            return None
        try:
            if not _is_plain(cell):
                require_value(cell, what)
                if field != "weight" and (value := self._timed(field, column, cell)) is not None:
                    return as_number(value, what, signed=field == "due")
            if isinstance(cell, int | float):
                number = as_number(cell, what, signed=field == "due")
            elif field == "weight" and not _is_plain(cell):
                raise InputError(f"{what} must be a number, not {quoted(str(cell))}")
            else:
                number = parse_figure(str(cell), what, self.mark, bool(self.options.decimal), field == "due")
            return in_units(own_unit * number, self.unit) if own_unit and self.unit else number
        except OverflowError:
            raise InputError(f"{what} {quoted(str(cell))} is out of range") from None

    def _timed(self, field: str, column: Column, cell: Cell) -> Number | None:
        if field != "duration" and (moment := find_moment(cell, WHAT[field], self.dates)):
            return self._date(field, column, cell, moment)
        what, clock_unit = WHAT[field], MINUTE if format_hint(column.heading) in ("m:ss", "mm:ss") else HOUR
        subject = f"{what} {quoted(str(cell))}"
        if (span := find_span(cell, what, self.mark, clock_unit)) is not None:
            if self.unit is None:
                raise InputError(f"{subject} stands among plain numbers; give --unit to say what those count")
            is_clock = isinstance(cell, time) or (isinstance(cell, str) and CLOCK.fullmatch(cell))
            if is_clock and field != "duration" and self.start and self.start.time() != time():
                cause = "a time of day, or a time after --start; write its date too, or give --start without a time"
                raise InputError(f"{subject} can be read two ways: as {cause}")
            if is_clock and str(cell).count(":") == 1 and not format_hint(column.heading):
                own_unit = heading_unit(column.heading)
                if isinstance(own_unit, timedelta) and own_unit < HOUR and not self.options.unit:
                    cause = "give --unit if it is hours and minutes, or put (mm:ss) in the heading"
                    raise InputError(f"{subject} can be read two ways under {quoted(column.heading)}; {cause}")
            return in_units(span, self.unit)
        if field != "duration":
            raise InputError(f"{what} must be a number or a date such as 2026-03-02 14:00, not {quoted(cell)}")
        if find_moment(cell, what, "dmy"):
            raise InputError(f"{subject} is a date; a spreadsheet may have turned a number into one")
        return None

    def _date(self, field: str, column: Column, cell: Cell, moment: date) -> Number:
        subject = f"{WHAT[field]} '{cell}'"
        if self.calendar is None:
            unit = "" if self.unit else ", and --unit for the durations"
            raise InputError(f"{subject} is a calendar date; give --start, such as --start '2026-03-02 08:00'{unit}")
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment, time())
            if field == "due":
                moment += DAY
                self._warn_once(
                    column, cell, f"{subject} has no time of day, so the job is due at the end of that day", "day"
                )
        if moment.tzinfo:
            if self.options.start.tzinfo is None:
                raise InputError(f"{subject} has a time zone; give --start with yours, such as 2026-03-02T08:00+01:00")
            moment = moment.astimezone(self.options.start.tzinfo).replace(tzinfo=None)
        if field == "release" and moment < self.calendar.start:
            self._warn_once(column, cell, f"{subject} lies before --start, so the job is released at the start", "past")
            return 0
        return self.calendar.time(moment)

    def _warn_once(self, column: Column, cell: Cell, cause: str, kind: str) -> None:
        if kind not in column.place.said:
            column.place.warn(cause, column.line_of(cell), once=kind)

    def _decimal_mark(self, texts: list[str]) -> str | None:
        # 1.250,5 tells as much as 0,5 does.
        fractions = [
            f"0{match[2]}5" for text in texts if len(text) > 6 and (match := THOUSANDS.fullmatch(text)) and match[2]
        ]
        mark = decimal_mark(texts + fractions, default="")
        if mark != "":
            return mark
        # Semicolons are the habit of the countries that write 1.250 for 1250, and commas of the others.
        if self.place.delimiter == ";":
            return None
        if self.place.delimiter != "," and (
            doubtful := [text for text in texts if "." in text and TWO_READINGS.fullmatch(text)]
        ):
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

    def _unit(self, columns: list[Column]) -> timedelta | None:
        plain = [
            column for column in columns if any(_is_plain(cell) and cell not in (0, "0") for cell in set(column.cells))
        ]
        units = {unit: column for column in [*plain, columns[0]] if (unit := heading_unit(column.heading))}
        if len(units) > 1:
            headings = " and ".join(quoted(column.heading) for column in units.values())
            advice = (
                "give --unit to convert them, with days of 24 hours"
                if all(isinstance(unit, timedelta) for unit in units)
                else "use one"
            )
            raise self.place.error(f"the columns {headings} use different units; {advice}")
        for unit, column in units.items():
            if not heading_unit(columns[0].heading):
                self.place.warn(f"durations are taken to be in the unit of {quoted(column.heading)}; else give --unit")
            return unit if isinstance(unit, timedelta) else None
        if plain:
            return None
        spelled = {unit for cell in set(columns[0].cells) for _, unit in spelled_amounts(str(cell))}
        unit = spelled.pop() if len(spelled) == 1 else MINUTE
        if any(not _is_plain(cell) for cell in columns[0].cells):
            clocks = (
                "1:30 is read as an hour and a half, and " if any(":" in str(cell) for cell in columns[0].cells) else ""
            )
            self.place.warn(f"{clocks}times are counted in {unit_name(unit)}; --unit sets another unit")
            return unit
        return None

    def _warn_of_serial_dates(self, field: str, column: Column, start: date) -> None:
        """A date that lost its format is a count of days, and 20260302 looks like a number too."""
        texts = {str(cell) for cell in set(column.cells) if _is_plain(cell)}
        wholes = [text.replace(",", ".").partition(".")[0] for text in texts]
        for like_start, slack in (((start - SPREADSHEET_EPOCH).days, 400), (int(f"{start:%Y%m%d}"), 20_000)):
            if wholes and all(
                whole.isdecimal() and math.isclose(float(whole), like_start, abs_tol=slack) for whole in wholes
            ):
                cause = f"{WHAT[field]} {min(texts)} is read as a time after --start; if it is a date, write it as one"
                column.place.warn(cause)


def _is_plain(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.isdecimal() or is_numeral(cell) or THOUSANDS.fullmatch(cell) is not None
    return isinstance(cell, int | float)
