"""Sheets, text files and DataFrames as pages of cells, before it is known which table each one holds."""

import math
import os
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

from jaxshop.formats.cells.delimited import whole_grid
from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, Cell, Grid
from jaxshop.formats.cells.xlsx import ZIP_SIGNATURE, Sheet, plain_cell, read_sheets
from jaxshop.formats.errors import Place, file_error, quoted, require_at_most
from jaxshop.formats.source import file_bytes
from jaxshop.formats.tables import long_table
from jaxshop.formats.tables.layouts import route_cells, wide_table
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.text import decode
from jaxshop.model.job import as_number


@dataclass(eq=False)
class Page:
    """A sheet or a file, and what its headings suggest."""

    name: str
    grid: Grid
    header: int
    fields: set[str]
    is_wide: bool = False
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    warning: str | None = None  # to be given if it is read
    is_demanded: bool = False  # It is all that a --with gave, so it is read or refused.

    @property
    def is_table(self) -> bool:
        """Whether it holds operations with their machines and times."""
        return self.is_wide or self.fields.issuperset(long_table.ESSENTIAL)


def grid_page(name: str, grid: Grid, options: TableOptions) -> Page:
    """Return the page for a grid, with the header that suits a table of operations best."""
    header, fields = grid.header(long_table.REQUIRED, options.columns)
    if not fields.issuperset(long_table.ESSENTIAL):
        for at, row in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
            if wide_table.pairs_in(row, options) or route_cells.fits(grid.sample(at), options):
                return Page(name, grid, at, fields, True)
    return Page(name, grid, header, fields)


def sheet_page(book: Place, sheet: Sheet, options: TableOptions) -> Page:
    """Return the page for a workbook's sheet."""
    lines = [line for line, row in enumerate(sheet.rows, 1) if row]
    rows = [["" if cell is None else cell for cell in row] for row in sheet.rows if row]
    grid = Grid(Place(f"{book.name}, sheet {quoted(sheet.name)}", book.remarks, epoch=sheet.epoch), rows, lines)
    page = grid_page(sheet.name, grid, options)
    page.hidden, page.hidden_rows, page.warning = sheet.hidden, sheet.hidden_rows, sheet.warning
    return page


def given_pages(options: TableOptions, remarks: list[str]) -> list[Page]:
    """Return the pages of the files and DataFrames that --with gives. Their warnings go to `remarks`."""
    pages = []
    for number, (name, source) in enumerate(options.tables or (), 1):
        if hasattr(source, "columns"):
            place = Place(f"the DataFrame {quoted(name) if name else f'number {number} in tables'}", remarks)
            found = [grid_page("", frame_grid(source, place), options)]
        else:
            found = _file_pages(Path(source), options, remarks)
        if len(found) == 1:
            found[0].is_demanded, found[0].name = True, name or found[0].name
        pages += found
    return pages


def _file_pages(path: Path, options: TableOptions, remarks: list[str]) -> list[Page]:
    data = file_bytes(path)
    if not data.startswith(ZIP_SIGNATURE):
        file = decode(path, data, options.encoding)
        remarks += file.remarks
        file.remarks = remarks
        return [grid_page(path.stem, whole_grid(file), options)]
    book = Place(os.fspath(path), remarks)
    pages = [sheet_page(book, sheet, options) for sheet in read_sheets(path, data) if any(sheet.rows)]
    if not pages:
        raise file_error(path, "the workbook is empty")
    if len(pages) == 1:
        pages[0].name = f"{pages[0].name} {path.stem}"  # A lone sheet is often just called Sheet1.
    return pages


def frame_grid(frame: Any, place: Place) -> Grid:
    """Return a DataFrame's cells under its headings. Rows count from 0, as in `iloc`."""
    require_at_most(len(frame), "rows")
    is_matrix = len(frame) > 1 and frame.index.dtype.kind == "O" and set(frame.columns) <= set(frame.index)
    if is_matrix or any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [_frame_cells(series) for _, series in frame.items()]
    return Grid(place, [headings, *map(list, zip(*columns, strict=True))], range(-1, len(frame) if columns else 0))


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
