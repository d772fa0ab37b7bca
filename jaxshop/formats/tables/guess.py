"""Guessing a `Mapping`: which table each page holds, and what its columns mean. --sheet and --column settle parts."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from jaxshop.formats.cells.block import JOB_VALUES
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Columns, as_headings, row_text
from jaxshop.formats.cells.headings import meaning, numbered, positions_of, words
from jaxshop.formats.cells.left_out import report_constraint, report_sheets
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.errors import Place, listed
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.columns import choose_columns
from jaxshop.formats.tables.labels import KnownNames
from jaxshop.formats.tables.layouts import flow_matrix, matrix_pair
from jaxshop.formats.tables.layouts.matrix import role_of
from jaxshop.formats.tables.machine_lists import find_lists
from jaxshop.formats.tables.mapping import (
    DETAILS,
    FLOW,
    FLOW_ACROSS,
    LINKS,
    LIST,
    LIST_PAIR,
    MATRIX_PAIR,
    OF_OPERATIONS,
    PER_PIECE,
    REQUIRED,
    ROUTE_CELLS,
    WIDE,
    Mapping,
    TableMapping,
    setup_counts,
    time_field,
)
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import KEYS, LAYOUTS, Page, operations_header
from jaxshop.formats.tables.rows import columns_of, work_tables
from jaxshop.formats.tables.shop import orders, recognise
from jaxshop.model.errors import InputError, quoted

EXPECTED = "a table headed job, operation, machine, duration, or a sheet of routes beside a sheet of times"
OPTIONAL = (*JOB_VALUES, *LINKS, "unit")

Found = dict[Page, list[TableMapping]]  # the tables on each page


def guess(source: Place, pages: Sequence[Page], options: TableOptions) -> Mapping:
    """Return the mapping of the pages, and warn of those that it leaves out.

    If all pages come from --with, the source has its operations already, and none are looked for.
    """
    own = [page for page in pages if not page.is_added]
    all_hidden = all(page.hidden for page in own)
    shown = [page for page in pages if not page.hidden or page.is_chosen or (all_hidden and page in own)]
    sides, job_lists, rest, blank = _sort_pages(shown, options)
    work: Found = {}
    if own:
        chosen = [page for page in rest if page.is_chosen]
        rest = [page for page in rest if not chosen or page.is_chosen or page.is_added]
        if not rest and (sides or recognise.named_kind(shown[0].title) == "orders"):
            raise source.error("there is no table of operations or routings; add one, as a sheet or with --with FILE")
        rest = rest or [page for page in own if page.is_chosen] or [page for page in own if page in shown]
        work = _operations(source, rest, options, has_orders=bool(job_lists))
    order_tables = [orders.guess_columns(page, *header, options) for page, header in job_lists.items()]
    _report_rest(source, [page for page in pages if page not in blank], {*work, *sides, *job_lists})
    tables = [table for tables in work.values() for table in tables]
    tables.sort(key=lambda table: table.layout in (LIST_PAIR[1], MATRIX_PAIR[1]))  # Routes come before their times.
    machines = cache(partial(_machines_named, pages, tables, options))
    side_mappings = [table for page, side in sides.items() for table in recognise.guess_columns(page, side, machines)]
    return Mapping((*_settled(pages, tables, order_tables, options), *side_mappings))


def _sort_pages(
    pages: Sequence[Page], options: TableOptions
) -> tuple[dict[Page, recognise.Side], dict[Page, orders.OrdersHeader], list[Page], list[Page]]:
    """Sort the pages into side tables, tables of orders, the rest, and those that a template leaves blank."""
    if len(pages) == 1 and pages[0].must_be_read and not pages[0].is_added:
        return {}, {}, list(pages), []
    sides, job_lists, rest, blank = {}, {}, [], []
    for page in pages:
        may_be_side = not page.header.layout or (recognise.named_kind(page.title) == "downtime" and len(pages) > 1)
        if as_headings(page.grid.rows[0][:3]) == recognise.HELP_HEADINGS:
            blank.append(page)
        elif may_be_side and (side := recognise.side_table(page)):
            sides[page] = side
        elif header := orders.find_orders(page, options):
            job_lists[page] = header
        else:
            rest.append(page)
    if any(page.header.layout and not _has_only_headings(page) for page in rest):
        blank += filter(_has_only_headings, [*(page for page in rest if page.header.layout), *job_lists])
    wanted = [page for page in job_lists if page not in blank]
    if any(page.is_chosen for page in wanted):
        wanted = [page for page in wanted if page.is_chosen or page.must_be_read]
    return sides, {page: job_lists[page] for page in wanted}, [page for page in rest if page not in blank], blank


def _has_only_headings(page: Page) -> bool:
    return bool(page.header.fields) and not any(map(row_text, page.grid.rows[1:]))


def _operations(source: Place, pages: list[Page], options: TableOptions, *, has_orders: bool) -> Found:
    """Return the tables of operations among the pages."""
    whole = [page for page in pages if page.header.layout]
    whole = [page for page in whole if not page.header.fields >= {"start", "end"}] or whole
    lists = [page for page in pages if _is_list(page)]
    routes = [page for page in lists if page.header.fields >= {"job", "operation", "machine"} and page not in whole]
    times = [page for page in lists if page.header.fields >= {"job", "duration"}]
    # Times by job and machine would pass for a whole table, in the wrong order.
    is_ordered = any(page.header.layout != LIST or "operation" in page.header.fields for page in whole)
    if len(routes) == len(times) == 1 and not is_ordered:
        pair = zip(routes + times, LIST_PAIR, strict=True)
        return {page: [_table(page, layout, page.header.position, options)] for page, layout in pair}
    has_both = has_orders and sorted(recognise.named_kind(page.title) == "routings" for page in whole) == [False, True]
    if len(whole) > 1 and not has_both:
        names = listed([page.title for page in whole])
        raise source.error(f"the sheets {names} each hold a table of operations; choose one with --sheet")
    if not whole and (found := _matrices(source, pages, lists, options)):
        return found
    nearest = max(pages, key=lambda page: (page in lists, len(page.header.fields.intersection(REQUIRED))))
    if whole or nearest in lists or options.columns or (nearest.must_be_read and not options.tables):
        return {
            page: [_table(page, page.header.layout or LIST, page.header.position, options)]
            for page in whole or [nearest]
        }
    top = listed(as_headings(max(nearest.grid.sample(0), key=len)))
    raise nearest.grid.place.error(f"expected {EXPECTED}, but found {top}; --column NAME=HEADER maps other headings")


def _is_list(page: Page) -> bool:
    """Return whether a sheet is a list with named columns, and not a matrix under a header like `Job, Operation`."""
    top = page.grid.sample(page.header.position)[:2]
    return len(page.header.fields.intersection(REQUIRED)) > 1 and not any(
        sum(numbered(heading) is not None for heading in as_headings(row)) > 2 or len(row) > len(top[0]) + 1
        for row in top
    )


def _matrices(source: Place, pages: list[Page], lists: list[Page], options: TableOptions) -> Found:
    """Return the matrices of routes and of times, or else the one matrix of a flow shop, or else nothing."""
    homes = {matrix: page for page in pages if page not in lists for matrix in page.matrices}
    found: Found = {}
    if len(homes) > 1 and (pair := matrix_pair.choose(source, list(homes), bool(options.sheet))):
        for matrix, layout, field in zip(pair, MATRIX_PAIR, ("machine", "duration"), strict=True):
            table = homes[matrix].table("operations", layout, None, {field: ()})
            found.setdefault(homes[matrix], []).append(replace(table, title=matrix.name))
        return found
    flows = [
        (page, header.layout, header.position)
        for page in pages
        if len(pages) == 1 or role_of(page.title) != "other"
        if (header := operations_header(page.grid.sample(0), page.grid.sample, options, flow_shops=True)).layout
    ]
    return {page: [_table(page, layout, at, options)] for page, layout, at in flows} if len(flows) == 1 else {}


def _table(page: Page, layout: str, header: int, options: TableOptions) -> TableMapping:
    """Return the mapping of a table of operations whose layout and header are known."""
    headings = flow_matrix.with_job_heading(page.grid, header, options) if layout == FLOW else ()
    block = page.block("operations", layout, header, headings, options.columns)
    if layout in LAYOUTS:
        has_steps = layout == ROUTE_CELLS or (layout == WIDE and block.positions("operation"))
        fields = ("operation", *OPTIONAL) if has_steps else (*JOB_VALUES, "unit")
        required, optional = ((), ("job", *fields)) if layout in (FLOW, FLOW_ACROSS) else (("job",), fields)
        columns = choose_columns(block, required, optional, layout=LAYOUTS[layout].find_columns(block.sample, options))
    else:
        needed = ("job", *KEYS[layout])
        others = [field for field in (*REQUIRED, *OPTIONAL) if field not in needed]
        columns = choose_columns(block, needed, others, OF_OPERATIONS)
    if layout == LIST and "operation" not in columns:
        for field in columns.keys() & LINKS:
            cause = f"`{field}` needs a column that names the operations; give --column operation=HEADER"
            raise block.place.error(cause, block.line)
        cause = "no column is headed operation, so each row is one, in row order; else give --column operation=HEADER"
        block.place.warn(cause, block.line)
    return page.table("operations", layout, header, columns)


def _report_rest(source: Place, pages: Sequence[Page], used: Collection[Page]) -> None:
    """Warn of the pages that are not read, and refuse one that is all its file has."""
    rest = [page for page in pages if page not in used]
    for page in (page for page in rest if page.is_added and page.must_be_read):
        if page.header.layout:
            raise page.grid.place.error("this is a table of operations, but the instance has its own")
        found = listed(as_headings(max(page.grid.rows[:3], key=lambda row: len(row) - row.count(""))))
        kinds = "orders, routings, machines, changeovers, shifts, downtime or settings"
        raise page.grid.place.error(f"expected a table of {kinds}, but found {found}; name the file after its table")
    # With --sheet, the user has chosen, so only the other sheets that look like constraints are worth a warning.
    has_choice = any(page.is_chosen for page in pages)
    for wanted in (True, False):
        tops = [
            (page.title, [] if page.header.layout else as_headings(page.grid.rows[page.header.position]))
            for page in rest
            if (page.is_chosen or page.is_added or not has_choice) == wanted
        ]
        report_sheets(source, tops, harmless_too=wanted)


def _machines_named(pages: Sequence[Page], tables: Sequence[TableMapping], options: TableOptions) -> list[str]:
    """Return the names that the operations give their machines."""
    texts = list({str(cell) for work in work_tables(pages, tables, options) for cell in work.columns["machine"].cells})
    return texts + [name for found in find_lists(texts, texts).values() for name in found.machines]


def _settled(
    pages: Sequence[Page], work: list[TableMapping], job_lists: list[TableMapping], options: TableOptions
) -> list[TableMapping]:
    """Return the tables of operations and of orders with the kinds and fields that they have beside each other."""
    fields = {field for table in work + job_lists for field in table.columns}
    if not (job_lists or options.columns or fields & {"after", "setup", PER_PIECE}):
        return work  # Nothing is in doubt, so the cells need not be looked at.
    works, sheets = work_tables(pages, work, options), [columns_of(pages, table) for table in job_lists]
    beside = [sheet for each in works for sheet in each.job_values]
    _require_stated_columns(pages[0].grid.place, [*(each.columns for each in works), *beside, *sheets], options)
    settled: list[TableMapping] = []
    jobs: list[Cell] = []  # those with operations of their own
    for group, (columns, *_) in zip([work] if len(works) == 1 else [[table] for table in work], works, strict=True):
        if is_routings := orders.is_routings(columns, sheets):
            group = [replace(table, kind="routings") for table in group]
        else:
            jobs += set((columns.get("job") or columns["position"]).cells)
        for old, new in _other_fields(columns, is_routings, "quantity" in fields, options.columns or {}):
            group = [table.moved(old, new) for table in group]
        settled += group
    return settled + [
        replace(table, kind="products") if work and orders.is_catalogue(sheet, sheets, jobs) else table
        for table, sheet in zip(job_lists, sheets, strict=True)
    ]


def _require_stated_columns(place: Place, tables: Sequence[Columns], options: TableOptions) -> None:
    for field, heading in (options.columns or {}).items():
        if heading and not positions_of(heading, [table[field].heading for table in tables if field in table]):
            place = next((table["machine"].place for table in tables if "machine" in table), place)
            raise place.error(f"no column is headed {quoted(heading)}, as --column says")


def _other_fields(
    table: Columns, is_routings: bool, has_quantity: bool, stated: dict[str, str]
) -> Iterator[tuple[str, str | None]]:
    """Yield each field whose column counts as another field, or as none, given the other tables."""
    if "after" in table and "after job" not in table and "job" in table and _names_only_jobs(table):
        yield "after", "after job"
    is_open = is_routings and has_quantity and PER_PIECE not in table and {"duration", PER_PIECE}.isdisjoint(stated)
    if is_open and {"cycle", "cycletime"}.intersection(words(table["duration"].heading)):
        place, heading = table["duration"].place, table["duration"].heading
        cause = f"column {quoted(heading)} is read as a time per piece"
        place.warn(f"{cause}; else give --column duration={as_argument(heading)}")
        yield "duration", PER_PIECE
        return
    if (column := table.get(PER_PIECE)) and not has_quantity:
        cause = f"{quoted(column.heading)} is a time per piece, but no column is headed quantity"
        if "duration" in table:
            report_constraint(column, "times per piece", "there is no quantity")
        elif meaning(column.heading):
            column.place.warn(f"{cause}, so each job is one piece")
        else:
            advice = f"give --column quantity=HEADER, or --column duration={as_argument(column.heading)}"
            raise column.place.error(f"{cause}; {advice} for single pieces")
        yield PER_PIECE, None if "duration" in table else "duration"
    setup, has_pieces = table.get("setup"), PER_PIECE in table and has_quantity
    if setup and not has_pieces and not setup_counts({"duration": table[time_field(table)]}, stated):
        flag = f"--column setup={as_argument(setup.heading)}"
        report_constraint(setup, "setup times", f"a duration may include its setup already; {flag} adds it")
        yield "setup", DETAILS


def _names_only_jobs(table: Columns) -> bool:
    """Return whether the predecessors are all jobs, and none is an operation."""
    cells = set(table["after"].cells) - PLACEHOLDERS
    steps = {likeness(str(cell)) for cell in set(table["operation"].cells)} if "operation" in table else set()
    jobs = KnownNames({str(cell) for cell in set(table["job"].cells)} if cells else (), "job")
    try:
        return bool(cells) and all(likeness(str(job)) not in steps for cell in cells for job in jobs.several(cell))
    except InputError:
        return False
