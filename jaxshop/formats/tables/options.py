"""The options that tell a reader how to read a table."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from jaxshop.formats.cells.dates import parse_moment
from jaxshop.formats.cells.durations import UNITS, find_span
from jaxshop.formats.cells.names import folded, tidy
from jaxshop.formats.errors import quoted
from jaxshop.model.errors import InputError

FIELDS = (
    *("job", "operation", "machine", "duration", "release", "due", "weight", "after", "before", "unit"),
    *("product", "quantity", "setup", "time per piece", "family", "wait after", "may pause", "fixed start"),
    *("latest end", "after job"),
)
DATE_ORDERS = {"dmy": "dmy", "mdy": "mdy"}
DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class TableOptions:
    """Checked options for reading a table. Each takes a flag's text or a Python object, and is None if not given."""

    columns: Any = None  # dict of our name to their heading; also from NAME=HEADER texts
    start: Any = None  # datetime
    unit: Any = None  # timedelta
    dates: Any = None  # "dmy" or "mdy"
    decimal: Any = None  # "." or ","
    encoding: Any = None  # the name of a codec
    sheet: Any = None  # tuple of texts, each a sheet's name or its number from 1
    tables: Any = None  # tuple of (name or "", path or DataFrame) pairs, from --with
    implied: frozenset[str] = frozenset()  # the options that a plan file gave, which only tables need

    def __post_init__(self) -> None:
        readers = {
            "dates": lambda value: _choice(value, DATE_ORDERS, "--dates must be dmy or mdy"),
            "decimal": lambda value: _choice(value, DECIMAL_MARKS, "--decimal must be point or comma"),
            "start": lambda value: parse_moment(value, "--start", self.dates),
            "columns": _columns,
            "unit": _unit,
            "encoding": _encoding,
            "sheet": _sheets,
            "tables": _tables,
        }
        for name, read in readers.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, read(value))


def _choice(value: object, meanings: dict[str, str], rule: str) -> str:
    if isinstance(value, str) and (meaning := meanings.get(value.strip().lower())):
        return meaning
    raise InputError(f"{rule}, not {quoted(value)}")


def _several(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _columns(value: object) -> dict[str, str] | None:
    """Return the heading for each field. An empty heading says that the field is not to be read."""
    texts = (
        [f"{name}={'' if heading is None else heading}" for name, heading in value.items()]
        if isinstance(value, Mapping)
        else _several(value)
    )
    columns: dict[str, str] = {}
    for text in texts:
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
