"""An instance from a table in a text file or a DataFrame."""

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from types import ModuleType
from typing import Any

from jaxshop.formats.cells import aligned
from jaxshop.formats.cells.delimited import Header, find_header, possible_headers, read_grid, sample
from jaxshop.formats.cells.grid import Columns, Grid, Place
from jaxshop.formats.cells.headings import fields_named
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.xlsx import Cell, plain_cell
from jaxshop.formats.errors import require_at_most
from jaxshop.formats.tables import long_table
from jaxshop.formats.tables.columns import listed
from jaxshop.formats.tables.layouts import flow_matrix, route_cells, wide_table
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.text import TextFile, announce
from jaxshop.model.instance import Instance
from jaxshop.model.job import as_number


def parse(file: TextFile, options: TableOptions) -> Instance | None:
    """Return the instance in a text file, or None if the text is no table. Warnings are collected in `file`."""
    with _collector_paused():
        header = _find_header(file, options)
        grid = read_grid(file, header) if header else aligned.read_grid(file, long_table.ESSENTIAL, options.columns)
        if grid is None:
            _refuse_unknown_headings(file, options)
            return None
        return long_table.build(read_columns(grid, 0, options), options, file.path.stem)


def _find_header(file: TextFile, options: TableOptions) -> Header | None:
    header = find_header(file, long_table.REQUIRED, options.columns)
    if header and fields_named(header.headings, options.columns).issuperset(long_table.ESSENTIAL):
        return header
    for each in possible_headers(file):
        if _layout(sample(file, each), options) is not long_table:
            return each
    # `Jobs, machines` is a caption above the sizes of another layout.
    return None if header and [heading.lower() for heading in header.headings] == ["jobs", "machines"] else header


def from_frame(frame: Any, options: TableOptions) -> Instance:
    """Return the instance in a DataFrame, and issue its warnings. Messages count rows from 0, as `iloc` does."""
    place = Place("the DataFrame", [])
    require_at_most(len(frame), "rows")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [_frame_cells(series) for _, series in frame.items()]
    grid = Grid(place, [headings, *map(list, zip(*columns, strict=True))], range(-1, len(frame) if columns else 0))
    header, _ = grid.header(long_table.REQUIRED, options.columns)
    instance = long_table.build(read_columns(grid, header, options), options, "")
    announce(place.remarks)
    return instance


def read_columns(grid: Grid, header: int, options: TableOptions) -> Columns:
    """Return the long table's columns for a table in any layout, whose header is row `header` of the grid."""
    return _layout(grid.sample(header), options).read_columns(grid, header, options)


def _layout(rows: Sequence[Sequence[Cell]], options: TableOptions) -> ModuleType:
    """Return the module that reads a table with this header and these first rows."""
    if flow_matrix.route_column(rows) is not None and flow_matrix.fits(rows, options):
        return flow_matrix
    if wide_table.pairs_in(rows[0], options):
        return wide_table
    return next((layout for layout in (route_cells, flow_matrix) if layout.fits(rows, options)), long_table)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would spend a third of the time looking for cycles that rows never form."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _refuse_unknown_headings(file: TextFile, options: TableOptions) -> None:
    """Refuse a file that its extension or --column marks as a table, with advice on its headings."""
    if not (options.columns or file.path.suffix.lower() in (".csv", ".tsv")) or file.text.lstrip()[:1] in "[{":
        return
    header: Header | None = max(possible_headers(file), key=lambda each: sum(map(bool, each.headings)), default=None)
    if header and len(header.headings) > 2:
        advice = (
            "put a row of such headings on top"
            if any(map(is_numeral, header.headings))
            else "give --column NAME=HEADER for each"
        )
        encoding = ", or --encoding if they look wrong" if file.encoding_guessed else ""
        found = f"expected the headings {', '.join(long_table.REQUIRED)}, but found {listed(header.headings)}"
        raise file.error(f"{found}; {advice}{encoding}", header.line)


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
