"""The table of orders: finding it, and telling whether its products stand for routings."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxshop.formats.cells.block import JOB_VALUES
from jaxshop.formats.cells.grid import Cell, Columns, Rows, as_headings, find_header
from jaxshop.formats.cells.headings import field_named, fields_named, numbered, shop_field, words
from jaxshop.formats.cells.left_out import report_columns
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.tables.columns import choose_columns
from jaxshop.formats.tables.labels import filled_down, occurrences, optional_names, read_names
from jaxshop.formats.tables.mapping import LIST, OF_JOBS, PER_PIECE, TableMapping
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import Page
from jaxshop.formats.tables.shop.recognise import named_kind
from jaxshop.model.errors import quoted
from jaxshop.model.job import Name

REFERENCES = frozenset(("id", "no", "nr", "number", "ref", "reference", "ticket", "order", "so"))


class OrdersHeader(NamedTuple):
    """The position of the header, or None if there is none, and the headings as they are to be understood."""

    position: int | None
    headings: list[str]


def find_orders(page: Page, options: TableOptions) -> OrdersHeader | None:
    """Return the header of a page that holds values of jobs and no operations, and else None."""
    if page.header.layout or page.header.fields >= {"job", "operation"}:
        return None

    def fields_in(headings: list[str]) -> set[str]:
        return fields_named(headings, options.columns) | {
            field for field in OF_JOBS if field in map(shop_field, headings)
        }

    header, fields = find_header(page.grid.sample(0), fields_in, ("job", *JOB_VALUES, *OF_JOBS))
    headings = as_headings(page.grid.rows[header])
    is_named = page.must_be_read or named_kind(page.title) == "orders"
    # Without a job's name beside them, parts and quantities may be stock or a bill of materials.
    is_orders = fields.intersection(OF_JOBS) and (is_named or _has_orders(headings, options))
    is_orders = is_orders or {"product", "family"} <= fields
    if fields.intersection(JOB_VALUES) or (is_orders and not fields & {"machine", "duration"}):
        if sum(bool(numbered(heading)) or heading.isdecimal() for heading in headings) > 1:
            return None  # It is a matrix with a column of dates.
        return OrdersHeader(header, _as_understood(page.grid.rows[header:], fields, options))
    if field_named(page.title) in JOB_VALUES and (width := max(map(len, page.grid.rows))) <= 2:
        # The sheet's name is the only heading that its values have.
        return OrdersHeader(header if "job" in fields else None, ["job", page.title][-width:])
    return None


def _as_understood(rows: Rows, fields: set[str], options: TableOptions) -> list[str]:
    """Return the headings in `rows[0]`, with our own in place of those that mean something else among orders."""
    headings = as_headings(rows[0])
    first = next(at for at in range(len(headings)) if any(at < len(row) and row[at] != "" for row in rows))
    heading = headings[first]
    is_free = not fields_named([heading], options.columns) and not shop_field(heading)
    is_reference = "quantity" in fields and (heading == "#" or not REFERENCES.isdisjoint(words(heading)))
    if is_free and not _has_orders(headings, options) and (is_reference or not fields & {"job", "product"}):
        headings[first] = "job"  # The jobs stand in the first column, whatever it is called.
    elif "job" not in fields:
        headings = ["product" if shop_field(text) == "product" else text for text in headings]
    # An order has no operations here, so its predecessors are other orders.
    return ["after job" if field_named(text) == "after" else text for text in headings]


def guess_columns(page: Page, header: int | None, headings: list[str], options: TableOptions) -> TableMapping:
    """Return the mapping of a table of orders."""
    block = page.block("orders", LIST, header, headings, options.columns)
    columns = choose_columns(block, (), ("job", *JOB_VALUES), names_jobs=_has_orders(headings, options))
    for at, heading in enumerate(() if header is None else as_headings(page.grid.rows[header])):
        if (at,) in (columns.get("job"), columns.get("product"), columns.get("after job")):
            block.headings[at] = block.headings[at].replace(headings[at], heading, 1)  # Show it as the file has it.
    return page.table("orders", LIST, header, columns)


def _has_orders(headings: Sequence[str], options: TableOptions) -> bool:
    """Return whether a header has a column of jobs that is not one of products."""
    return "job" in fields_named([text for text in headings if shop_field(text) != "product"], options.columns)


def is_routings(table: Columns, orders: Sequence[Columns]) -> bool:
    """Return whether the jobs of a table of operations are the products of these orders."""
    if "job" not in table:
        return False
    is_headed_so = shop_field(table["job"].heading) == "product"
    for sheet in (sheet for sheet in orders if "job" in sheet):
        keys, jobs = ({likeness(str(cell)) for cell in set(each["job"].cells)} for each in (table, sheet))
        if "product" in sheet:
            products = {likeness(str(cell)) for cell in sheet["product"].cells}
            if is_headed_so or (keys.isdisjoint(jobs) and not keys.isdisjoint(products)):
                return True
        elif is_headed_so and _lists_products(sheet) and PER_PIECE in table:
            return True
    return False


def _lists_products(sheet: Columns) -> bool:
    """Return whether the orders have no names, but only products and quantities."""
    return "job" in sheet and "quantity" in sheet and shop_field(sheet["job"].heading) == "product"


def is_catalogue(sheet: Columns, orders: Sequence[Columns], jobs: Sequence[Cell]) -> bool:
    """Return whether a table describes products, and not orders. `jobs` has the jobs with operations of their own."""
    if "job" not in sheet or "product" in sheet or shop_field(sheet["job"].heading) != "product":
        return False
    if not {likeness(str(job)) for job in jobs}.isdisjoint(likeness(str(cell)) for cell in sheet["job"].cells):
        return False
    lists_only_families = "family" in sheet and {"quantity", *JOB_VALUES}.isdisjoint(sheet)
    return lists_only_families or any("product" in other for other in orders)


def product_families(catalogues: Sequence[Columns]) -> dict[str, Name]:
    """Return the family of each product, by the product's likeness. The tables' other columns are left out."""
    families: dict[str, Name] = {}
    for sheet in catalogues:
        products = sheet["job"]
        rest = [
            column.heading for field, column in sheet.items() if field in (*JOB_VALUES, *OF_JOBS) and field != "family"
        ]
        report_columns(products.place, rest, ending=", since this table lists products and not orders")
        names = optional_names(sheet["family"], "family") if "family" in sheet else []
        for product, family, line in zip(products.cells, names, products.lines, strict=False):
            if family is not None and families.setdefault(likeness(str(product)), family) != family:
                raise products.place.error(f"product {product} has two families", line)
    return families


def with_names(sheet: Columns) -> tuple[Columns, dict[Name, list[Name]]]:
    """Return orders for products with a name of its own for each row, and the rows' names for each shared name."""
    if "product" not in sheet and not _lists_products(sheet):
        return sheet, {}
    column = filled_down(sheet["job"])
    products, names = sheet.get("product", column), read_names(column, "job")
    counts, repeats = Counter(names), occurrences(zip(names, products.cells, strict=True))
    distinct: list[Name] = []
    lines: dict[Name, list[Name]] = {}
    for name, product, repeat, line in zip(names, products.cells, repeats, column.lines, strict=True):
        if counts[name] == 1:
            distinct.append(name)
            continue
        if "product" in sheet and repeat:
            raise column.place.error(f"order {name} has a second row for {product}; give each row its own name", line)
        distinct.append(f"{name} {product}" if "product" in sheet else f"{name} ({repeat + 1})")
        lines.setdefault(name, []).append(distinct[-1])
        cause = f"{quoted(name)} has several rows, so each is a job, named like {quoted(distinct[-1])}"
        column.place.warn(cause, line, once="several rows")
    return {**sheet, "job": column.with_cells(distinct), "product": products}, lines
