"""Sheets, text files and DataFrames as pages of cells, and the blocks that are cut from them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from decimal import Decimal
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from jaxshop.formats.cells import delimited
from jaxshop.formats.cells.block import Block, JobBlock
from jaxshop.formats.cells.grid import Cell, Grid, Rows, find_header
from jaxshop.formats.cells.headings import fields_named
from jaxshop.formats.cells.names import likeness, tidy
from jaxshop.formats.cells.xlsx import ZIP_SIGNATURE, Sheet, plain_cell, read_sheets
from jaxshop.formats.errors import Place, listed, require_at_most
from jaxshop.formats.source import file_bytes
from jaxshop.formats.tables.layouts import flow_matrix, route_cells, wide_table
from jaxshop.formats.tables.layouts.matrix import Matrix, matrices_in
from jaxshop.formats.tables.mapping import (
    ESSENTIAL,
    FLOW,
    FLOW_ACROSS,
    LIST,
    LIST_PAIR,
    REQUIRED,
    ROUTE_CELLS,
    SIDES,
    WIDE,
    WORK,
    Positions,
    TableMapping,
)
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.text import decode
from jaxshop.model.errors import quoted
from jaxshop.model.job import as_number

LAYOUTS = {WIDE: wide_table, ROUTE_CELLS: route_cells, FLOW: flow_matrix, FLOW_ACROSS: flow_matrix}
# The fields that every row of operations fills. In the other layouts, and in orders, that is the job.
KEYS = {LIST: ("machine", "duration"), LIST_PAIR[0]: ("machine",), LIST_PAIR[1]: ("duration",)}


class Header(NamedTuple):
    """The row that suits a table of operations best."""

    position: int
    fields: set[str]
    layout: str | None  # None if it does not head a whole table of operations


@dataclass(eq=False)
class Page:
    """The cells of a sheet, a text file or a DataFrame."""

    file: str
    sheet: str | None
    title: str
    grid: Grid
    header: Header
    is_added: bool = False  # by --with
    is_chosen: bool = False  # by --sheet
    must_be_read: bool = False  # It is the only page of its file, so leaving it out would ignore the file.
    hidden: bool = False
    cautions: list[tuple[str, int | None]] = field(default_factory=list)  # warnings, with their rows, if it is read
    _blocks: dict[tuple[int | None, str], Any] = field(default_factory=dict)

    @cached_property
    def matrices(self) -> list[Matrix]:
        """The page as one matrix, or as two under captions."""
        return matrices_in(self.grid, self.title)

    def block(
        self,
        kind: str,
        layout: str,
        header: int | None,
        headings: Sequence[Cell] = (),
        stated: dict[str, str] | None = None,
        known: Positions | None = None,
    ) -> Any:
        """Return the block under the row at position `header`, which is cut only once.

        `headings` replace that row, or stand above all rows if `header` is None. The rest is for `JobBlock`.
        """
        if (header, layout) not in self._blocks:
            grid, at = self.grid, header or 0
            if header is None:
                grid = Grid(grid.place, [list(headings), *grid.rows], [-1, *grid.lines])
            elif headings:
                grid = grid._replace(rows=[*grid.rows[:at], list(headings), *grid.rows[at + 1 :]])
            if layout == FLOW_ACROSS:
                grid = flow_matrix.with_jobs_down(grid, at)
            if kind not in WORK and grid.place.delimiter:
                delimited.require_width(grid, at)
            keys = KEYS.get(layout, ("job",)) if kind in WORK else ("job",)
            self._blocks[header, layout] = Block(grid, at) if kind in SIDES else JobBlock(grid, at, keys, stated, known)
        return self._blocks[header, layout]

    def table(self, kind: str, layout: str, header: int | None, columns: Positions) -> TableMapping:
        """Return the mapping of a table whose header is the row at position `header`."""
        line = None if header is None else self.grid.lines[header]
        headings = self._blocks[header, layout].headings if (header, layout) in self._blocks else ()
        return TableMapping(kind, self.file, self.sheet, self.title, layout, line, tuple(headings), columns)


def operations_header(
    rows: Sequence[Sequence[Cell]], sample: Callable[[int], Rows], options: TableOptions, *, flow_shops: bool
) -> Header:
    """Return the row among `rows` that heads the operations. `sample` gives one of them with the rows below it.

    Almost any table of numbers could be a flow shop, so that layout counts only if `flow_shops` asks for it.
    """
    best, fields = find_header(rows, partial(fields_named, stated=options.columns), REQUIRED)
    if fields.issuperset(ESSENTIAL):
        return Header(best, fields, layout_of(sample(best), options, flow_shops=True) or LIST)
    for at in range(len(rows)):
        if layout := layout_of(sample(at), options, flow_shops=flow_shops):
            return Header(at, fields, layout)
    return Header(best, fields, None)


def layout_of(rows: Rows, options: TableOptions, *, flow_shops: bool) -> str | None:
    """Return the layout of a header and the first rows below it, unless that is the long table or none."""
    found = next((name for name in (WIDE, ROUTE_CELLS) if LAYOUTS[name].find_columns(rows, options)), None)
    if flow_matrix.route_column(rows) is not None if found else flow_shops:
        return flow_matrix.layout_of(rows, options) or found
    return found


def lone_page(
    file: str, title: str, grid: Grid, options: TableOptions, header: Header | None = None, *, is_added: bool = False
) -> Page:
    """Return the one page of a text file or a DataFrame. Give its `header` if that has been found already."""
    header = header or operations_header(grid.sample(0), grid.sample, options, flow_shops=not is_added)
    if not is_added and header.fields >= {"operation", "machine", "duration"}:
        header = header._replace(layout=header.layout or LIST)  # A column such as `Task` may yet name the jobs.
    return Page(file, None, title, grid, header, is_added, must_be_read=True)


def workbook_pages(book: Place, data: bytes, options: TableOptions, wishes: Sequence[str] = ()) -> list[Page]:
    """Return a workbook's filled sheets. Those that --sheet asks for in `wishes` come first, in that order."""
    sheets = read_sheets(book.name, data)
    pages = {sheet.name: _sheet_page(book, sheet, options) for sheet in sheets if any(sheet.rows)}
    if not pages:
        raise book.error("the workbook is empty")
    chosen = [pages.pop(name) for name in _chosen_sheets(book, sheets, wishes)]
    for page in chosen:
        page.is_chosen = True
    return [*chosen, *pages.values()]


def added_pages(options: TableOptions, remarks: list[str]) -> list[Page]:
    """Return the pages of the files and DataFrames that --with gives. Their warnings go to `remarks`."""
    pages = []
    for number, (name, source) in enumerate(options.tables or (), 1):
        if hasattr(source, "columns"):
            place = Place(f"the DataFrame {quoted(name) if name else f'number {number} in tables'}", remarks)
            found = frame_pages(source, place, options, number)
        elif (data := file_bytes(path := Path(source))).startswith(ZIP_SIGNATURE):
            found = workbook_pages(Place(str(path), remarks), data, options)
            if len(found) == 1:
                found[0].title += f" {path.stem}"  # A lone sheet is often just called Sheet1.
        else:
            grid = delimited.read_grid(decode(path, data, options.encoding, remarks))
            found = [lone_page(str(path), path.stem, grid, options, is_added=True)]
        if len(found) == 1:
            found[0].must_be_read, found[0].title = True, name or found[0].title
        pages += [replace(page, is_added=True) for page in found]
    return pages


def _sheet_page(book: Place, sheet: Sheet, options: TableOptions) -> Page:
    lines = [line for line, row in enumerate(sheet.rows, 1) if row]
    rows = [["" if cell is None else cell for cell in row] for row in sheet.rows if row]
    grid = Grid(Place(f"{book.name}, sheet {quoted(sheet.name)}", book.remarks, epoch=sheet.epoch), rows, lines)
    header = operations_header(grid.sample(0), grid.sample, options, flow_shops=False)
    page = Page(book.name, sheet.name, sheet.name, grid, header, hidden=sheet.hidden)
    if sheet.warning:
        page.cautions.append((sheet.warning, None))
    if hidden := sheet.hidden_rows.intersection(lines):
        page.cautions.append((f"hidden rows are read too ({len(hidden)} in all)", min(hidden)))
    return page


def _chosen_sheets(book: Place, sheets: list[Sheet], wishes: Sequence[str]) -> list[str]:
    """Return the names of the sheets that --sheet asks for, by name or number, and perhaps with commas between."""
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known |= {likeness(tidy(sheet.name)): sheet for sheet in sheets} | {sheet.name: sheet for sheet in sheets}
    names = []
    for wish in wishes:
        for piece in [wish] if wish in known or likeness(tidy(wish)) in known else wish.split(","):
            sheet = known.get(piece) or known.get(likeness(tidy(piece)))
            if sheet is None:
                raise book.error(
                    f"there is no sheet {quoted(piece)}; the sheets are {listed([each.name for each in sheets])}"
                )
            if not any(sheet.rows):
                raise book.error(f"sheet {quoted(sheet.name)} is empty")
            names.append(sheet.name)
    return list(dict.fromkeys(names))


def frame_pages(frame: Any, place: Place, options: TableOptions, number: int = 0) -> list[Page]:
    """Return a DataFrame's one page. `number` counts those of --with from 1. Rows count from 0, as in `iloc`."""
    require_at_most(len(frame), "rows")
    is_matrix = len(frame) > 1 and frame.index.dtype.kind == "O" and set(frame.columns) <= set(frame.index)
    if is_matrix or any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [_frame_cells(series) for _, series in frame.items()]
    grid = Grid(place, [headings, *map(list, zip(*columns, strict=True))], range(-1, len(frame) if columns else 0))
    return [lone_page(f"DataFrame {number}", "", grid, options, is_added=number > 0)]


def _frame_cells(series: Any) -> list[Cell]:
    values = series.tolist()
    if series.dtype.kind == "M" and (series.dropna().dt.normalize() == series.dropna()).all():
        # pandas has no type for plain dates, so a column whose times are all midnight is taken for dates.
        values = series.dt.date.tolist()
    elif series.dtype.kind == "f" and series.dtype.itemsize < 8:
        values = list(series.array)  # so that a float32 0.1 stays 0.1
    return ["" if absent else _frame_cell(value) for value, absent in zip(values, series.isna().tolist(), strict=True)]


def _frame_cell(value: Any) -> Cell:
    if type(value) in (str, int, float, bool) or isinstance(value, date | time | timedelta):
        return plain_cell(value)
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return as_number(value, "a cell", signed=True)
    if isinstance(value, list | tuple | set):
        return "; ".join(str(_frame_cell(each)) for each in value)
    return str(value)
