"""The table of orders: finding it, and telling whether its products stand for routings."""

from collections import Counter
from collections.abc import Mapping, Sequence

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, Columns, Grid, as_headings
from jaxshop.formats.cells.headings import fields_named, meaning, numbered, shop_field, words
from jaxshop.formats.cells.left_out import report_columns
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.body import JOB_VALUES, Body
from jaxshop.formats.tables.columns import choose_columns
from jaxshop.formats.tables.labels import filled_down, optional_names, read_names
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import Page
from jaxshop.formats.tables.shop.recognise import named_kind
from jaxshop.formats.tables.shop.side_table import require_width
from jaxshop.formats.tables.shop_columns import OF_JOBS, PER_PIECE
from jaxshop.model.job import Name

REFERENCES = frozenset(("id", "no", "nr", "number", "ref", "reference", "ticket", "order", "so"))


def job_list(page: Page, options: TableOptions) -> Grid | None:
    """Return a page's grid if it holds values of jobs and no operations, and else None."""
    if page.is_table or page.fields.issuperset(("job", "operation")):
        return None
    grid = page.grid
    header, fields = _header(grid, options.columns)
    is_named = page.is_demanded or named_kind(page.name) == "orders"
    # Without a job's name beside them, parts and quantities may be stock or a bill of materials.
    is_orders = fields.intersection(OF_JOBS) and (is_named or _has_orders(grid.rows[header], options))
    is_orders = is_orders or {"product", "family"} <= fields
    if fields.intersection(JOB_VALUES) or (is_orders and not fields & {"machine", "duration"}):
        steps = [heading for heading in as_headings(grid.rows[header]) if numbered(heading) or heading.isdecimal()]
        return grid if len(steps) < 2 else None
    found = meaning(page.name)
    width = max(map(len, grid.rows))
    if found and found.field in JOB_VALUES and width <= 2:
        # The sheet's name is the only heading that its values have.
        body = grid.part(header + 1) if "job" in fields else grid
        return Grid(grid.place, [["job", page.name][-width:], *body.rows], [-1, *body.lines])
    return None


def _header(grid: Grid, stated: Mapping[str, str] | None) -> tuple[int, set[str]]:
    named = [
        fields_named(row, stated) | {field for text in row if (field := shop_field(text)) in OF_JOBS}
        for row in map(as_headings, grid.rows[:HEADER_WITHIN_ROWS])
    ]
    return max(enumerate(named), key=lambda row: len(row[1].intersection(("job", *JOB_VALUES, *OF_JOBS))))


def _has_orders(row: Sequence[object], options: TableOptions) -> bool:
    """Return whether a header has a column of jobs that is not one of products."""
    return "job" in fields_named([str(text) for text in row if shop_field(str(text)) != "product"], options.columns)


def read_columns(grid: Grid, options: TableOptions) -> Columns:
    """Return the columns of a table of orders."""
    header, fields = _header(grid, options.columns)
    if grid.place.delimiter:
        require_width(grid, header)
    row = grid.rows[header]
    first = next(at for at in range(len(row)) if any(at < len(each) and each[at] != "" for each in grid.rows[header:]))
    heading = str(row[first])
    is_free = not fields_named([heading], options.columns) and not shop_field(heading)
    is_reference = "quantity" in fields and (heading == "#" or not REFERENCES.isdisjoint(words(heading)))
    if is_free and not _has_orders(row, options) and (is_reference or not fields & {"job", "product"}):
        # The jobs stand in the first column, whatever it is called.
        row = [*row[:first], "job", *row[first + 1 :]]
    elif "job" not in fields:
        row = ["product" if shop_field(str(text)) == "product" else text for text in row]
    # An order has no operations here, so its predecessors are other orders.
    row = ["after job" if (found := meaning(str(text))) and found.field == "after" else text for text in row]
    grid = grid._replace(rows=[*grid.rows[:header], row, *grid.rows[header + 1 :]])
    body = Body(grid, header, ("job",), options.columns)
    if _has_orders(row, options):
        body.not_jobs = {at for at, text in enumerate(body.headings) if shop_field(text) == "product"}
    return choose_columns(body, (), ("job", *JOB_VALUES))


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


def is_catalogue(sheet: Columns, orders: Sequence[Columns], jobs: Sequence[Name]) -> bool:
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
    counts, seen = Counter(names), Counter[object]()
    distinct: list[Name] = []
    lines: dict[Name, list[Name]] = {}
    for name, product, line in zip(names, products.cells, column.lines, strict=True):
        seen[name, product] += 1
        if counts[name] == 1:
            distinct.append(name)
            continue
        if "product" in sheet and seen[name, product] > 1:
            raise column.place.error(f"order {name} has a second row for {product}; give each row its own name", line)
        distinct.append(f"{name} {product}" if "product" in sheet else f"{name} ({seen[name, product]})")
        lines.setdefault(name, []).append(distinct[-1])
        cause = f"{quoted(name)} has several rows, so each is a job, named like {quoted(distinct[-1])}"
        column.place.warn(cause, line, once="several rows")
    return {**sheet, "job": column.holding(distinct), "product": products}, lines
