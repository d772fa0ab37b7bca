"""Telling which table a page holds: by its name, or else by its headings."""

import re
from collections.abc import Collection, Sequence
from datetime import date, time

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, Cell, Grid, as_headings
from jaxshop.formats.cells.headings import fields_named, numbered, shop_field, words
from jaxshop.formats.cells.left_out import constraint_in
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import FAMILY_WORDS, TABLE_NAMES, word_set
from jaxshop.formats.tables.shop.changeovers import matrix_headers
from jaxshop.formats.tables.shop.settings import settings_in
from jaxshop.formats.tables.shop.shifts import weekday_column
from jaxshop.formats.tables.shop.side_table import SideTable
from jaxshop.model.building.dates import find_moment
from jaxshop.model.errors import InputError

HELP_HEADINGS = ["Sheet", "Column", "Meaning"]  # of the template's sheet of help
_NAMES = {kind: word_set(names) for kind, names in TABLE_NAMES.items()}
# A table of travel times or of the workers' hours has the headings of changeovers or of shifts.
_OTHER_SUBJECTS = ("waits", "workers or tools", "precedences")


def named_kind(name: str) -> str | None:
    """Return the table that the name of a sheet or a file suggests, or None."""
    parts = words(re.sub(r"(?<=[^\W\d])(?=\d)", " ", name))
    keys = {*parts, *map("".join, zip(parts, parts[1:], strict=False))}
    return next((kind for kind, names in _NAMES.items() if not names.isdisjoint(keys)), None)


def side_table(name: str, grid: Grid, is_demanded: bool = False) -> SideTable | None:
    """Return the page as a table of machines, changeovers, shifts, downtime or settings, or None if it is none."""
    named = named_kind(name)
    if named == "settings" or (
        is_demanded and {"start", "unit"} <= {key for key, _ in settings_in(_top(grid)).values()}
    ):
        return SideTable("settings", name, grid, -1) if settings_in(_top(grid)) else None
    if named == "downtime" and _is_date(grid.rows[0][0]):
        grid = Grid(grid.place, [["date", *["note"] * (len(grid.rows[0]) - 1)], *grid.rows], [-1, *grid.lines])
    if constraint_in(name) in _OTHER_SUBJECTS:
        return None
    tables = {kind: _with_header(kind, name, grid) for kind in ("shifts", "changeovers", "downtime", "machines")}
    if named in tables and _fits(*tables[named], True):
        return tables[named][0]
    for table, fields in tables.values():
        # Dates on a sheet of shifts or of availability may be when machines are open.
        if table.kind == "downtime" and (named == "shifts" or "avail" in name.lower()):
            continue
        if _fits(table, fields, False):
            if not is_demanded or table.kind == "downtime":
                grid.place.warn(f"by its headings, this is read as a table of {table.kind}")
            return table
    # With its name and some of its headings, a table is meant, and its reader says what is missing.
    if named in tables and named != "machines" and (is_demanded or tables[named][1] & {"from", "to", "days"}):
        return tables[named][0]
    return None


def _top(grid: Grid) -> Grid:
    return grid.part(0, HEADER_WITHIN_ROWS)


def _with_header(kind: str, name: str, grid: Grid) -> tuple[SideTable, set[str]]:
    """Return the page as a table of this kind, under the header that names most of its fields, and those fields."""

    def fields(row: list[str]) -> set[str]:
        found = {field for text in row if (field := shop_field(text, kind)) not in (None, "note")}
        has_week = kind == "shifts" and sum(weekday_column(text) is not None for text in row) > 1
        return {str(field) for field in found} | ({"week", "days"} if has_week else set())

    named = [fields(as_headings(row[:HEADER_WITHIN_ROWS])) for row in _top(grid).rows]
    header = max(range(len(named)), key=lambda at: len(named[at]))
    return SideTable(kind, name, grid, header), named[header]


def _fits(table: SideTable, fields: set[str], is_named: bool) -> bool:
    headings = as_headings(table.grid.rows[table.header])
    of_work = fields_named(text for text in headings if not shop_field(text, table.kind)) & {"job", "operation"}
    if table.kind == "changeovers":
        if {"from", "to", "time"} <= fields:
            return is_named or not (of_work or any(map(_is_moment, _cells(table, "from"))))
        return any(is_named or _is_family_matrix(table.grid.rows[at], side) for at, side in matrix_headers(table.grid))
    if of_work and not (is_named and table.kind == "downtime"):
        return False
    if table.kind == "shifts":
        has_times = {"from", "to"} <= fields or "hours" in fields
        is_weekly = ("days" in fields and not any(map(_is_date, _cells(table, "days")))) or (
            is_named and {"from", "to"} <= fields and not any(map(_is_date, _cells(table, "from")))
        )
        return "week" in fields or (has_times and is_weekly)
    if table.kind == "downtime":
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


def with_own_shifts(table: SideTable) -> list[SideTable]:
    """Return a table of machines that has their hours too as two tables, and any other table as it is."""
    headings = as_headings(table.grid.rows[table.header]) if table.kind == "machines" else []
    fields = ["week" if weekday_column(text) else shop_field(text, "shifts") for text in headings]
    if not {"from", "to"}.issubset(fields):
        return [table]

    def without(columns: Collection[int]) -> Grid:
        rows = [[cell for at, cell in enumerate(row) if at not in columns] for row in table.grid.rows]
        return table.grid._replace(rows=rows)

    hours = {at for at, field in enumerate(fields) if field not in (None, "machine", "note")}
    shifts = table._replace(kind="shifts", grid=without({at for at, field in enumerate(fields) if field is None}))
    starts = _cells(shifts, "from")
    rows = shifts.grid.sample(shifts.header)[1:]
    if any(map(_is_date, starts)) or sum(bool(str(cell).strip()) for cell in starts) < len(rows):
        table.grid.place.warn("the machines' hours are ignored, though they look like a constraint; use a Shifts table")
        return [table]
    return [table._replace(grid=without(hours)), shifts]


def _cells(table: SideTable, field: str) -> list[object]:
    header, *rows = table.grid.sample(table.header)
    columns = [at for at, text in enumerate(as_headings(header)) if shop_field(text, table.kind) == field]
    return [row[at] for row in rows for at in columns if at < len(row)]


def _is_date(cell: object) -> bool:
    try:
        return isinstance(find_moment(cell, "", None), date)
    except InputError:
        return True


def _is_moment(cell: object) -> bool:
    return isinstance(cell, time) or _is_date(cell)
