"""The rows that a `Mapping` points to, as a column for each field. Operations always come as the long table."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from jaxshop.formats.cells.block import Block
from jaxshop.formats.cells.grid import Columns, Grid, take_rows
from jaxshop.formats.cells.left_out import report_columns
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.tables.labels import filled_down, read_names
from jaxshop.formats.tables.layouts import matrix_pair
from jaxshop.formats.tables.mapping import (
    DETAILS,
    LINKS,
    LIST_PAIR,
    MATRIX_PAIR,
    PER_PIECE,
    SIDES,
    WEEKDAYS,
    Mapping,
    Positions,
    TableMapping,
    time_field,
)
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import LAYOUTS, Page


class SideTable(NamedTuple):
    """A table that stands beside the operations. It has no `columns` if it is empty, a matrix or the settings."""

    mapping: TableMapping
    grid: Grid
    columns: Columns


class LongTable(NamedTuple):
    """A long table of operations or routings, and the jobs' dates that stand beside a matrix."""

    columns: Columns
    is_routings: bool
    job_values: Sequence[Columns] = ()


def page_of(pages: Sequence[Page], table: TableMapping) -> Page:
    """Return the page on which a table lies."""
    return next(page for page in pages if (page.file, page.sheet) == (table.file, table.sheet))


def side_tables(pages: Sequence[Page], mapping: Mapping) -> list[SideTable]:
    """Return the tables of machines, changeovers, shifts, downtime and settings."""
    return [
        SideTable(table, page_of(pages, table).grid, columns_of(pages, table) if table.columns else {})
        for table in mapping.of(*SIDES)
    ]


def work_tables(pages: Sequence[Page], tables: Sequence[TableMapping], options: TableOptions) -> list[LongTable]:
    """Return the long table of each table of operations or routings. Routes and their times make one."""
    if not tables or tables[0].layout not in (LIST_PAIR[0], MATRIX_PAIR[0]):
        return [LongTable(columns_of(pages, table), table.kind == "routings") for table in tables]
    routes, times = tables
    is_routings = routes.kind == "routings"
    if routes.layout in LIST_PAIR:
        return [LongTable(_joined_lists(columns_of(pages, routes), columns_of(pages, times)), is_routings)]
    # Reading takes the labels off a matrix, so it works on copies.
    first, second = (
        copy(each) for table in tables for each in page_of(pages, table).matrices if each.name == table.title
    )
    columns, job_values = matrix_pair.read_columns(first, second, options)
    return [LongTable(_with_time_field(columns, times), is_routings, job_values)]


def columns_of(pages: Sequence[Page], table: TableMapping) -> Columns:
    """Return a table's columns by field."""
    page = page_of(pages, table)
    header = None if table.header is None else page.grid.lines.index(table.header)
    block = page.block(table.kind, table.layout, header, table.headings if header is None else (), known=table.columns)
    block.headings[: len(table.headings)] = table.headings
    if table.layout not in LAYOUTS:
        return _listed_columns(block, table.columns)
    positions = table.moved(PER_PIECE, "duration").columns
    own = {field: positions.pop(field) for field in ("machine", "duration", "route") if field in positions}
    return _with_time_field(LAYOUTS[table.layout].read_columns(block, own, _listed_columns(block, positions)), table)


def _listed_columns(block: Block, columns: Positions) -> Columns:
    table: Columns = {}
    for field, positions in columns.items():
        if field in (DETAILS, WEEKDAYS):
            table |= {f"{field} {at}": block.column(at) for at in positions}
        elif field in (*LINKS, "after job") and len(positions) > 1:
            table[field] = block.column(positions[0]).with_cells(block.joined(positions))
        else:
            table[field] = block.column(*positions)
    if "machine" in table:
        table["machine"] = replace(table["machine"], wrapped=block.wrapped(columns["machine"][0]))
    return table


def _with_time_field(columns: Columns, table: TableMapping) -> Columns:
    """Return a layout's columns with its durations under the field that the mapping gives them."""
    return {time_field(table.columns) if field == "duration" else field: each for field, each in columns.items()}


def _joined_lists(routes: Columns, times: Columns) -> Columns:
    """Return the long table's columns. Rows are joined by job, and by operation or machine if both lists have it."""
    table, timed = (each | {"job": filled_down(each["job"])} for each in (routes, times))
    shared: list[str] = [field for field in ("job", "operation", "machine") if field in table and field in timed]
    place, lines = timed["job"].place, timed["job"].lines
    if shared == ["job"]:
        raise place.error("the times name neither the operations nor the machines of the routes")
    rows: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(_join_keys(timed, shared)):
        if rows.setdefault(key, row) != row:
            raise place.error(f"there is a second time for {_row_label(timed, shared, row)}", lines[row])
    found = []
    for row, key in enumerate(_join_keys(table, shared)):
        if key not in rows:
            cause = f"there is no time for {_row_label(table, shared, row)}"
            raise table["job"].place.error(cause, table["job"].lines[row])
        found.append(rows[key])
    if unused := set(rows.values()).difference(found):
        row = min(unused)
        place.warn(f"no route has {_row_label(timed, shared, row)}, so its time is ignored", lines[row])
    for field, column in take_rows(timed, found).items():
        if field.startswith(DETAILS):
            table[f"{field} of the times"] = column
        elif field not in table:
            table[field] = column
        elif field not in shared:
            report_columns(place, [column.heading], ending=", since the routes have it too")
    return table


def _join_keys(table: Columns, fields: list[str]) -> list[tuple[str, ...]]:
    names = ([likeness(str(name)) for name in read_names(table[field], field)] for field in fields)
    return list(zip(*names, strict=True))


def _row_label(table: Columns, fields: list[str], row: int) -> str:
    return " ".join(f"{field} {table[field].cells[row]}" for field in fields)
