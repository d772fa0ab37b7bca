"""From pages to an instance: guess their mapping, and build the shop from the rows that it points to."""

import gc
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from jaxshop.formats.cells import delimited
from jaxshop.formats.cells.grid import Grid, Rows
from jaxshop.formats.cells.headings import fields_named, shop_field
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.printed import find_printed
from jaxshop.formats.errors import Place, listed
from jaxshop.formats.tables.guess import guess
from jaxshop.formats.tables.mapping import REQUIRED, WORK, Mapping
from jaxshop.formats.tables.options import TableOptions, with_settings
from jaxshop.formats.tables.pages import Header, Page, added_pages, operations_header
from jaxshop.formats.tables.rows import columns_of, page_of, side_tables, work_tables
from jaxshop.formats.tables.shop import assemble
from jaxshop.formats.text import TextFile
from jaxshop.model.instance import Instance


class TextTable(NamedTuple):
    """The opening of what may be a table in a text file."""

    header: Header
    sample: Rows  # the header and the first rows below it
    read: Callable[[], Grid]  # returns all of it, or says why it cannot be read
    is_printed: bool = False  # with all its rows lined up


def read_pages(
    source: Place, own_pages: Callable[[], list[Page]], options: TableOptions, name: str, shop: Instance | None = None
) -> tuple[Instance, Mapping]:
    """Return the instance in a source's own pages and in those of --with, and how they were read.

    If the source is no table, `shop` is its instance, to which the tables are added.
    """
    was_collecting = gc.isenabled()
    gc.disable()  # The collector would spend a third of the time looking for cycles that rows never form.
    try:
        pages = own_pages() + added_pages(options, source.remarks)
        mapping = guess(source, pages, options)
        return build(pages, mapping, options, name, shop), mapping
    finally:
        if was_collecting:
            gc.enable()


def build(
    pages: Sequence[Page], mapping: Mapping, options: TableOptions, name: str, shop: Instance | None = None
) -> Instance:
    """Return the instance that the pages hold according to the mapping."""
    for page in (page_of(pages, table) for table in mapping.tables):
        for cause, line in page.cautions:
            page.grid.place.warn(cause, line)
    orders, products = ([columns_of(pages, table) for table in mapping.of(kind)] for kind in ("orders", "products"))
    sides = side_tables(pages, mapping)
    options = with_settings(options, (side.grid for side in sides if side.mapping.kind == "settings"))
    if shop is not None:
        return assemble.extend(shop, options, orders, sides) if mapping.tables else shop
    works = work_tables(pages, mapping.of(*WORK), options)
    for work in works:
        (products if work.is_routings else orders)[:0] = work.job_values
    return assemble.build(works, options, name, orders, products, sides)


def find_table(file: TextFile, options: TableOptions) -> TextTable | None:
    """Return the table that a text may hold, going by its opening lines, or None if nothing looks like a header."""
    lines = list(delimited.possible_headers(file))
    rows = [line.headings for line in lines]
    header = operations_header(rows, lambda at: delimited.sample(file, lines[at]), options, flow_shops=True)
    is_delimited = bool(header.layout) or len(header.fields.intersection(REQUIRED)) > 1
    # `Jobs, machines` is a caption above the sizes of another layout.
    is_delimited = is_delimited and [text.lower() for text in rows[header.position]] != ["jobs", "machines"]
    if found := find_printed(file, options.columns, has_delimited_header=is_delimited):
        sample, read, is_even = found
        own = operations_header(sample[:1], lambda _: sample, options, flow_shops=True)
        if own.layout or len(own.fields.intersection(REQUIRED)) > 1:
            return TextTable(own, sample, read, is_even)
    if is_delimited:
        line = lines[header.position]
        return TextTable(header, delimited.sample(file, line), partial(delimited.read_grid, file, line))
    for line in lines:
        fields = fields_named(line.headings, options.columns) | set(map(shop_field, line.headings))
        if {"job", "product"} <= fields and not fields & {"machine", "operation", "duration"}:
            if options.tables:
                return TextTable(header, delimited.sample(file, line), partial(delimited.read_grid, file))
            if "quantity" in fields:
                return _refused(file, line, "these are orders; give their products' routings too, with --with FILE")
    widest = max(lines, key=lambda line: sum(map(bool, line.headings)), default=None)
    is_marked = options.columns or file.path.suffix.lower() in (".csv", ".tsv")
    if is_marked and widest and len(widest.headings) > 2 and file.text.lstrip()[:1] not in "[{":
        is_data = any(map(is_numeral, widest.headings))
        advice = "put a row of such headings on top" if is_data else "give --column NAME=HEADER for each"
        advice += ", or --encoding if they look wrong" if file.encoding_guessed else ""
        cause = f"expected the headings {', '.join(REQUIRED)}, but found {listed(widest.headings)}; {advice}"
        return _refused(file, widest, cause)
    return None


def _refused(file: TextFile, line: delimited.HeaderLine, cause: str) -> TextTable:
    """Return a table that cannot be read, for a cause that its header shows."""

    def refuse() -> Grid:
        raise file.error(cause, line.line)

    return TextTable(Header(0, set(), None), delimited.sample(file, line), refuse)
