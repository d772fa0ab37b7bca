"""The options that tell a reader how to read a table, from flags or from a table of settings."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from jaxshop.formats.cells.block import MOST_NOTES_SHOWN
from jaxshop.formats.cells.durations import UNITS, find_span
from jaxshop.formats.cells.grid import Grid, as_headings, row_text
from jaxshop.formats.cells.headings import BRACKETS, words
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.names import folded, tidy
from jaxshop.formats.cells.vocabulary import word_set
from jaxshop.model.building.dates import DATE_ORDERS, in_zone, parse_moment, parse_zone
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError, quoted

FIELDS = (
    *("job", "operation", "machine", "duration", "release", "due", "weight", "after", "before", "unit"),
    *("product", "quantity", "setup", "time per piece", "family", "wait after", "may pause", "fixed start"),
    *("latest end", "after job"),
)
DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
_SPELLINGS = {
    "dates": "dates dateorder",
    "decimal": "decimal decimalmark",
    "start": "start startdate starttime planstart planningstart schedulestart startofplan time0 beginn startdatum",
    "timezone": "timezone zone tz zeitzone fuseauhoraire zonahoraria",
    "unit": "unit units timeunit timeunits unitoftime zeiteinheit",
}
_OPTIONS = {word: option for option, spellings in _SPELLINGS.items() for word in word_set(spellings)}


@dataclass(frozen=True)
class TableOptions:
    """Checked options for reading a table. Each takes a flag's text or a Python object, and is None if not given."""

    columns: Any = None  # dict of our name to their heading; also from NAME=HEADER texts
    start: Any = None  # datetime, in the zone `timezone` if that is given
    unit: Any = None  # timedelta
    dates: Any = None  # "dmy" or "mdy"
    decimal: Any = None  # "." or ","
    encoding: Any = None  # the name of a codec
    sheet: Any = None  # tuple of texts, each a sheet's name or its number from 1
    tables: Any = None  # tuple of (name or "", path or DataFrame) pairs, from --with
    timezone: Any = None  # tzinfo
    implied: frozenset[str] = frozenset()  # the options that a plan file gave, which only tables need

    def __post_init__(self) -> None:
        readers = {
            "dates": lambda value: _choice(value, {each: each for each in DATE_ORDERS}, "--dates must be dmy or mdy"),
            "decimal": lambda value: _choice(value, DECIMAL_MARKS, "--decimal must be point or comma"),
            "start": lambda value: parse_moment(value, "--start", self.dates),
            "timezone": lambda value: parse_zone(value, "--timezone"),
            "columns": _columns,
            "unit": _unit,
            "encoding": _encoding,
            "sheet": _sheets,
            "tables": _tables,
        }
        for name, read in readers.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, read(value))
        if self.start and self.timezone:
            object.__setattr__(self, "start", in_zone(self.start, self.timezone))

    def for_plan(self, calendar: Calendar | None) -> "TableOptions":
        """Return the options for the shop of a plan, whose `calendar` fills in what they leave open."""
        implied = {"dates"}  # It serves the plan too, so it is no mistake beside a shop that is no table.
        if calendar is None:
            return replace(self, implied=frozenset(implied))
        implied |= {name for name in ("start", "unit") if getattr(self, name) is None}
        start, order = self.start or calendar.zoned_start, self.dates or calendar.date_order
        if calendar.zone and (start.tzinfo is None or calendar.follows_clock_changes) and not self.timezone:
            start = in_zone(start, calendar.zone)
        return replace(self, start=start, unit=self.unit or calendar.unit, dates=order, implied=frozenset(implied))


def _choice(value: object, meanings: dict[str, str], rule: str) -> str:
    if isinstance(value, str) and (meaning := meanings.get(value.strip().lower())):
        return meaning
    raise InputError(f"{rule}, not {quoted(value)}")


def _several(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _columns(value: object) -> dict[str, str] | None:
    """Return the heading for each field. An empty heading says that the field is not to be read."""
    if isinstance(value, Mapping):
        value = [f"{name}={'' if heading is None else heading}" for name, heading in value.items()]
    columns: dict[str, str] = {}
    for text in _several(value):
        name, equals, heading = (tidy(part) for part in str(text).partition("="))
        name = name.replace("-", " ").replace("_", " ")
        if name.lower() not in FIELDS or not equals:
            raise InputError(
                f"--column takes NAME=HEADER, where NAME is one of {', '.join(FIELDS)}; not {quoted(text)}"
            )
        if columns.setdefault(name.lower(), heading) != heading:
            raise InputError(f"--column names two columns for {name}")
    return columns or None


def _unit(value: object) -> timedelta:
    try:
        unit = UNITS.get(folded(tidy(value))) or find_span(tidy(value), "--unit") if isinstance(value, str) else value
    except OverflowError:
        unit = None
    if not isinstance(unit, timedelta) or unit <= timedelta():
        raise InputError(f"--unit must be seconds, minutes, hours, days or a length such as 15min, not {quoted(value)}")
    return unit


def _encoding(value: Any) -> str:
    try:
        b"\xff\xff\xff\xff".decode(value, "replace")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"--encoding must be one such as utf-8, cp1250 or shift_jis, not {quoted(value)}") from None
    return value


def _sheets(value: object) -> tuple[str, ...] | None:
    return tuple(map(str, _several(value))) or None


def _tables(value: Any) -> tuple[tuple[str, Any], ...] | None:
    """Return each further table with its name, which is empty unless a mapping gives it."""
    if isinstance(value, Mapping):
        value = value.items()
    pairs = []
    for each in [value] if hasattr(value, "columns") else _several(value):
        name, source = each if isinstance(each, tuple) and len(each) == 2 else ("", each)
        if not hasattr(source, "columns") and not (isinstance(source, str | os.PathLike) and os.fspath(source)):
            raise InputError(f"--with takes the path of a table, or in Python a DataFrame; not {quoted(source)}")
        pairs.append((str(name), source))
    return tuple(pairs) or None


def settings_in(grid: Grid) -> dict[int, tuple[str, Any]]:
    """Return the option and its value for each row that sets one, by the row's position."""
    found = {}
    for at, row in enumerate(grid.rows):
        cells = [cell for cell in row if str(cell).strip()]
        if cells and (option := _OPTIONS.get("".join(words(BRACKETS.sub("", str(cells[0])))))):
            after = row[row.index(cells[0]) + 1 :]
            found[at] = option, after[0] if after else ""
    return found


def with_settings(options: TableOptions, sheets: Iterable[Grid]) -> TableOptions:
    """Return the options with the settings that they leave open. A flag outranks its setting, with a warning."""
    for grid in sheets:
        found = settings_in(grid)
        for at, (option, cell) in sorted(found.items(), key=lambda row: row[1][0] == "start"):  # It depends on others.
            if not str(cell).strip():
                continue
            try:
                stated = replace(options, **{option: cell})
            except InputError as error:
                raise grid.place.error(str(error).replace(f"--{option}", f"the {option}", 1), grid.lines[at]) from None
            if getattr(options, option) is None:
                options = stated
            elif option == "start" and (zone := options.start.tzinfo or stated.start.tzinfo):
                # Only one of the two may have the shop's zone.
                options, stated = (replace(one, start=in_zone(one.start, zone)) for one in (options, stated))
            if getattr(options, option) != getattr(stated, option):
                grid.place.warn(f"the {option} {cell} is ignored, since --{option} gives another", grid.lines[at])
        rest = [at for at, row in enumerate(grid.rows) if at not in found and row_text(row)]
        rest = [at for at in rest if "value" not in map(str.lower, as_headings(grid.rows[at]))]
        lines = [(row_text(grid.rows[at]), grid.lines[at]) for at in rest]
        report_lines(grid.place, lines, "{} is no setting, and is ignored", MOST_NOTES_SHOWN)
    return options
