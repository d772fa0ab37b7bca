"""An instance from a table in a text file or a DataFrame."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from jaxshop.formats.cells import aligned
from jaxshop.formats.cells.delimited import Header, find_header, possible_headers, read_grid, sample, whole_grid
from jaxshop.formats.cells.grid import Grid
from jaxshop.formats.cells.headings import fields_named, shop_field
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.errors import Place, announce, listed
from jaxshop.formats.tables import long_table, workbook
from jaxshop.formats.tables.layouts.choice import layout_of, read_columns
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import frame_grid, grid_page
from jaxshop.formats.tables.shop import assemble
from jaxshop.formats.text import TextFile
from jaxshop.model.instance import Instance


def parse(file: TextFile, options: TableOptions) -> Instance | None:
    """Return the instance in a text file, or None if the text is no table. Warnings are collected in `file`."""
    with _collector_paused():
        header = _find_header(file, options)
        grid = read_grid(file, header) if header else aligned.read_grid(file, long_table.ESSENTIAL, options.columns)
        if grid is None and (grid := _orders_grid(file, options)) is None:
            _refuse_unknown_headings(file, options)
            return None
        return _build(grid, 0, options, file.path.stem)


def _find_header(file: TextFile, options: TableOptions) -> Header | None:
    header = find_header(file, long_table.REQUIRED, options.columns)
    if header and fields_named(header.headings, options.columns).issuperset(long_table.ESSENTIAL):
        return header
    for each in possible_headers(file):
        if layout_of(sample(file, each), options) is not long_table:
            return each
    # `Jobs, machines` is a caption above the sizes of another layout.
    return None if header and [heading.lower() for heading in header.headings] == ["jobs", "machines"] else header


def from_frame(frame: Any, options: TableOptions) -> Instance:
    """Return the instance in a DataFrame, and issue its warnings. Messages count rows from 0, as `iloc` does."""
    place = Place("the DataFrame", [])
    grid = frame_grid(frame, place)
    header, _ = grid.header(long_table.REQUIRED, options.columns)
    instance = _build(grid, header, options, "")
    announce(place.remarks)
    return instance


def _build(grid: Grid, header: int, options: TableOptions, name: str) -> Instance:
    """Return the instance in a table, and in those of --with. The table may then hold the orders."""
    if not options.tables:
        return assemble.build([read_columns(grid, header, options)], options, name)
    page = grid_page(name, grid, options)
    if layout_of(grid.sample(header), options) is not long_table:
        page.header, page.is_wide = header, True
    page.is_demanded = True
    return workbook.read_pages(grid.place, [page], options, name)


def _orders_grid(file: TextFile, options: TableOptions) -> Grid | None:
    """Return the cells of a text that is a table of orders, whose routings --with must give, or else None."""
    for header in possible_headers(file):
        fields = fields_named(header.headings, options.columns) | set(map(shop_field, header.headings))
        if {"job", "product"} <= fields and not fields & {"machine", "operation", "duration"}:
            if options.tables:
                return whole_grid(file)
            if "quantity" in fields:
                raise file.error("these are orders; give their products' routings too, with --with FILE", header.line)
    return None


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
