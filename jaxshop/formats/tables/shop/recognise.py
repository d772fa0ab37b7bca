"""Guessing the tables that stand beside the operations: their kinds, by name or else by headings, and their columns."""

import re
from collections.abc import Callable, Collection, Sequence
from datetime import date, time
from functools import partial
from typing import NamedTuple

from jaxshop.formats.cells.block import Block
from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, Cell, Grid, Rows, as_headings, find_header, row_text
from jaxshop.formats.cells.headings import Candidates, Meaning, both_mean, fields_named, numbered, shop_field, words
from jaxshop.formats.cells.left_out import constraint_in, report_columns
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import FAMILY_WORDS, TABLE_NAMES, word_set
from jaxshop.formats.errors import listed
from jaxshop.formats.tables.labels import KnownNames
from jaxshop.formats.tables.mapping import LIST, MATRIX, WEEKDAYS, Positions, TableMapping
from jaxshop.formats.tables.options import settings_in
from jaxshop.formats.tables.pages import Page
from jaxshop.formats.tables.shop.changeovers import is_matrix, matrix_headers
from jaxshop.formats.tables.shop.hours import END, LENGTH, START, weekday_column
from jaxshop.model.building.dates import find_moment
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

HELP_HEADINGS = ["Sheet", "Column", "Meaning"]  # of the template's sheet of help
_NAMES = {kind: word_set(names) for kind, names in TABLE_NAMES.items()}
# A table of travel times or of the workers' hours has the headings of changeovers or of shifts.
_OTHER_SUBJECTS = ("waits", "workers or tools", "precedences")
_BY_HEADINGS = ("shifts", "changeovers", "downtime", "machines")  # in the order in which they are tried
PHYSICAL_UNIT = re.compile(r"/|\b(?:per|rpm|mm)\b", re.IGNORECASE)


class Side(NamedTuple):
    """A page's kind, one of `SIDES`, and the position of its header, or None if it has none."""

    kind: str
    header: int | None


def named_kind(name: str) -> str | None:
    """Return the table that the name of a sheet or a file suggests, or None."""
    parts = words(re.sub(r"(?<=[^\W\d])(?=\d)", " ", name))
    keys = {*parts, *map("".join, zip(parts, parts[1:], strict=False))}
    return next((kind for kind, names in _NAMES.items() if not names.isdisjoint(keys)), None)


def side_table(page: Page) -> Side | None:
    """Return which side table a page holds, or None if it holds none."""
    named, grid = named_kind(page.title), page.grid
    settings = {key for key, _ in settings_in(grid.part(0, HEADER_WITHIN_ROWS)).values()}
    if named == "settings" or (page.must_be_read and {"start", "unit"} <= settings):
        return Side("settings", None) if settings else None
    if constraint_in(page.title) in _OTHER_SUBJECTS:
        return None
    rows = [row[:HEADER_WITHIN_ROWS] for row in grid.sample(0)]
    headers = {kind: find_header(rows, partial(_fields, kind)) for kind in _BY_HEADINGS}
    if named == "downtime" and _is_date(rows[0][0]) and len(headers[named][1]) < 2:
        return Side(named, None)
    if named in headers and _fits(grid, named, *headers[named], is_named=True):
        return Side(named, headers[named][0])
    for kind, (header, fields) in headers.items():
        # Dates on a sheet of shifts or of availability may be when machines are open.
        if kind == "downtime" and (named == "shifts" or "avail" in page.title.lower()):
            continue
        if _fits(grid, kind, header, fields, is_named=False):
            if not page.must_be_read or kind == "downtime":
                grid.place.warn(f"by its headings, this is read as a table of {kind}")
            return Side(kind, header)
    # With its name and some of its headings, a table is meant, and choosing its columns says what is missing.
    if named in headers and named != "machines" and (page.must_be_read or headers[named][1] & {"from", "to", "days"}):
        return Side(named, headers[named][0])
    return None


def _fields(kind: str, headings: list[str]) -> set[str]:
    found = {field for text in headings if (field := shop_field(text, kind)) and field != "note"}
    has_week = kind == "shifts" and sum(weekday_column(text) is not None for text in headings) > 1
    return found | {WEEKDAYS, "days"} if has_week else found


def _fits(grid: Grid, kind: str, header: int, fields: set[str], *, is_named: bool) -> bool:
    """Return whether a table with these fields is of this kind. Less will do if its name says so."""
    headings, cells = as_headings(grid.rows[header]), partial(_cells, grid.sample(header), kind)
    of_work = fields_named(text for text in headings if not shop_field(text, kind)) & {"job", "operation"}
    if kind == "changeovers":
        if {"from", "to", "time"} <= fields:
            return is_named or not (of_work or any(isinstance(cell, time) or _is_date(cell) for cell in cells("from")))
        return any(is_named or _is_family_matrix(grid.rows[at], side) for at, side in matrix_headers(grid))
    if of_work and not (is_named and kind == "downtime"):
        return False
    if kind == "shifts":
        has_times = {"from", "to"} <= fields or "hours" in fields
        has_weekdays = "days" in fields and not any(map(_is_date, cells("days")))
        is_daily = is_named and {"from", "to"} <= fields and not any(map(_is_date, cells("from")))
        return WEEKDAYS in fields or (has_times and (has_weekdays or is_daily))
    if kind == "downtime":
        return bool(fields & {"from", "date"}) if is_named else {"machine", "from", "to"} <= fields
    if any(numbered(text) or text.isdecimal() for text in headings):
        return False  # It is a matrix of routes.
    if is_named:
        return bool(fields & {"machine", "work centre"}) and not fields_named(headings) & {"start", "end", "duration"}
    return len(fields) > 1 and "machine" in fields_named(headings) and "duration" not in fields_named(headings)


def _is_family_matrix(row: Sequence[Cell], side: int) -> bool:
    """Return whether a square matrix without a telling name is one of changeovers, and not of routes or times."""
    corner, *across = as_headings(row[side:])
    if "from" in words(corner):
        return True
    has_names = not all(is_numeral(text) or numbered(text) for text in across if text)
    return has_names and set(words(corner)) <= {"index", *FAMILY_WORDS}


def _is_date(cell: object) -> bool:
    try:
        return isinstance(find_moment(cell, "", None), date)
    except InputError:
        return True


def _cells(rows: Rows, kind: str, field: str) -> list[Cell]:
    columns = Candidates.of(as_headings(rows[0]), table=kind).headed(field)
    return [row[at] for row in rows[1:] for at in columns if at < len(row)]


def guess_columns(page: Page, side: Side, machines: Callable[[], Collection[Name]]) -> list[TableMapping]:
    """Return the mapping of a side table, and of the shifts that a table of machines may hold too.

    `machines` gives the names that the operations use.
    """
    kind, header = side
    if kind == "settings" or (header is not None and not any(map(row_text, page.grid.rows[header + 1 :]))):
        return [page.table(kind, LIST, header, {})]  # A template's table is empty once its examples are deleted.
    if kind == "changeovers" and is_matrix(page.grid, header or 0):
        return [page.table(kind, MATRIX, header, {})]
    headings = ["date", *["note"] * (len(page.grid.rows[0]) - 1)] if header is None else ()
    block = page.block(kind, LIST, header, headings)
    shares = (_with_own_shifts(block) if kind == "machines" else None) or {kind: range(len(block.headings))}
    tables = []
    for kind, among in shares.items():
        candidates = Candidates.of(block.headings, among, kind)
        if kind == "machines":
            columns = _machine_columns(block, candidates, machines)
        elif kind == "shifts":
            columns = _shift_columns(block, candidates)
        elif kind == "downtime":
            columns = _downtime_columns(block, candidates)
        else:
            columns = _choose(block, kind, candidates, ("from", "to", "time"), ("machine", "unit"))
        read = set(candidates.headed("note")).union(*columns.values())
        rest = [block.headings[at] for at in among if at not in read and not block.is_empty(at)]
        report_columns(block.place, rest, block.line)
        tables.append(page.table(kind, LIST, header, columns))
    return tables


def _with_own_shifts(block: Block) -> dict[str, Sequence[int]] | None:
    """Return the columns of the machines and those of the shifts, if a table of machines has their hours too."""
    fields = [WEEKDAYS if weekday_column(text) else shop_field(text, "shifts") for text in block.headings]
    if not {"from", "to"}.issubset(fields):
        return None
    starts = _cells(block.sample, "shifts", "from")
    if any(map(_is_date, starts)) or sum(bool(str(cell).strip()) for cell in starts) < len(block.sample) - 1:
        block.place.warn("the machines' hours are ignored, though they look like a constraint; use a Shifts table")
        return None
    return {
        "machines": [at for at, field in enumerate(fields) if field in (None, "machine", "note")],
        "shifts": [at for at, field in enumerate(fields) if field],
    }


def _choose(
    block: Block, kind: str, candidates: Candidates, required: Sequence[str], optional: Sequence[str] = ()
) -> Positions:
    """Return the columns of each of these fields that the table has."""
    columns: Positions = {}
    for field in (*required, *optional):
        found = candidates.clearest(field)
        if len(found) > 1 and field != "machine":
            cause = both_mean(block.headings[found[0]], block.headings[found[1]], field)
            raise block.place.error(f"{cause}; rename or remove one", block.line)
        if found:
            # A row may name a machine in one column, or else a work centre in another.
            centres = Candidates.of(block.headings, found, "machines").headed("work centre")
            columns[field] = tuple(sorted(found, key=lambda at: (at in centres, -len(set(block.cells(at))))))
        elif field in required:
            cause = f"no column of the {kind} is headed {field}; the headings are {listed(block.headings)}"
            raise block.place.error(cause, block.line)
    return columns


def _machine_columns(block: Block, candidates: Candidates, machines: Callable[[], Collection[Name]]) -> Positions:
    """Return the columns of a table of machines. Among several of names, the one that the operations use wins."""
    # A speed in metres a minute says nothing about the times in the routings.
    physical = [at for at in candidates.headed("speed") if PHYSICAL_UNIT.search(block.headings[at])]
    candidates = candidates.without(physical)
    # In `Work centre, Machines`, the second column may say how many there are.
    for at in candidates.headed("machine") if candidates.clearest("work centre") else ():
        if words(block.headings[at])[-1] == "machines" and all(str(cell).isdecimal() for cell in block.cells(at)):
            candidates[at] = Meaning("count", False, "count")

    def best(field: str) -> tuple[int, ...]:
        if len(found := candidates.headed(field)) < 2:
            return tuple(found)
        used = KnownNames(machines(), "machine")
        uses = {at: sum(used.find(cell) is not None for cell in set(block.cells(at))) for at in found}
        return (max(found, key=lambda at: (uses[at], not candidates[at].vague)),)

    names, centres = best("machine"), best("work centre")
    # A row with only a work centre describes that centre's machines, by their count.
    columns = {"machine": names + centres} if names or centres else _choose(block, "machines", candidates, ["machine"])
    columns |= {"work centre": centres} if names and centres else {}
    return columns | _choose(block, "machines", candidates, (), ("count", "speed"))


def _shift_columns(block: Block, candidates: Candidates) -> Positions:
    week = tuple(at for at, heading in enumerate(block.headings) if weekday_column(heading))
    required = () if week or candidates.clearest("hours") else ("from", "to")
    optional = ("from", "to", "machine", "hours", "break from", "break to", "break", *(() if week else ("days",)))
    columns = _choose(block, "shifts", candidates, required, optional)
    if not week and "days" not in columns:
        block.place.warn("no column is headed days, so the shifts run on all seven", block.line)
    return columns | {WEEKDAYS: week} if week else columns


def _downtime_columns(block: Block, candidates: Candidates) -> Positions:
    """Return the columns of downtime. Where dates and times of day stand apart, the latter are `from` and `to`."""
    columns: Positions = {}
    for field, key in (("from", START), ("to", END)):
        found = candidates.clearest(field)
        dated = [at for at in found if {"date", "day"}.intersection(words(block.headings[at]))]
        if len(found) == 2 and len(dated) == 1:
            columns[key] = (dated[0],)
    choose = partial(_choose, block, "downtime", candidates.without([at for (at,) in columns.values()]))
    if START not in columns and candidates.clearest("date"):
        columns[START] = choose(("date",))["date"]
    columns |= choose(() if START in columns else ("from",), ("machine", "to", "from"))
    if START not in columns:
        columns[START] = columns.pop("from")
    if "from" not in columns and "to" in columns and END not in columns:
        columns[END] = columns.pop("to")
    if END not in columns and "to" not in columns and (length := choose((), ("duration",))):
        columns[LENGTH] = length["duration"]
    return columns
