"""An instance from the sheets of a workbook, or from several files that are read as one."""

import os
from collections.abc import Sequence
from pathlib import Path

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, Columns, as_headings
from jaxshop.formats.cells.headings import numbered
from jaxshop.formats.cells.left_out import report_sheets
from jaxshop.formats.cells.names import folded, likeness, tidy
from jaxshop.formats.cells.xlsx import Sheet, read_sheets
from jaxshop.formats.errors import Place, announce, listed, quoted
from jaxshop.formats.tables import long_table
from jaxshop.formats.tables.layouts import choice as layouts
from jaxshop.formats.tables.layouts import flow_matrix, matrix_pair, table_pair
from jaxshop.formats.tables.layouts.matrix import Matrix
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import Page, given_pages, sheet_page
from jaxshop.formats.tables.shop import assemble
from jaxshop.formats.tables.shop.beside import Beside, refuse_unread
from jaxshop.formats.tables.shop.recognise import named_kind
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

ROLES = {"other": vocabulary.OTHER_SHEET, "times": vocabulary.TIMES_SHEET, "routes": vocabulary.ROUTES_SHEET}
EXPECTED = "a table headed job, operation, machine, duration, or a sheet of routes beside a sheet of times"


def parse(path: str | os.PathLike[str], data: bytes, options: TableOptions) -> Instance:
    """Return the instance in a workbook, and issue its warnings."""
    book = Place(os.fspath(path), [])
    sheets = read_sheets(path, data)
    pages = {sheet.name: sheet_page(book, sheet, options) for sheet in sheets if any(sheet.rows)}
    if not pages:
        raise book.error("the workbook is empty")
    named = [pages[name] for name in _named(book, sheets, options.sheet or ())]
    instance = read_pages(book, list(pages.values()), options, Path(path).stem, named)
    announce(book.remarks)
    return instance


def read_pages(
    book: Place, pages: list[Page], options: TableOptions, name: str, named: Sequence[Page] = ()
) -> Instance:
    """Return the instance in these pages and in those of --with. `named` has the pages that --sheet asks for."""
    given = given_pages(options, book.remarks)
    visible = [page for page in pages if not page.hidden] or pages
    beside = Beside([*named, *visible, *(page for page in given if not page.hidden)], options, named)
    chosen = [page for page in named if page in beside.rest]
    candidates = [page for page in beside.rest if not chosen or page in chosen or page in given]
    if not candidates and (beside.sides or named_kind(visible[0].name) == "orders"):
        raise book.error("there is no table of operations or routings; add one, as a sheet or with --with FILE")
    tables, job_sheets, used = _operations(book, candidates or [*named] or visible, options, bool(beside.orders))
    job_sheets += beside.order_columns()
    used += beside.used
    refuse_unread(given, used + beside.blank)
    instance = assemble.build(tables, options, name, job_sheets, beside.side_tables())
    _warn_of_the_rest(
        book, [page for page in pages + given if page not in beside.blank], used, [*named, *given] if named else []
    )
    return instance


def extend(shop: Instance, options: TableOptions) -> Instance:
    """Return a shop that was read from another layout with the tables of --with, and issue their warnings."""
    book = Place("--with", [])
    given = given_pages(options, book.remarks)
    beside = Beside([page for page in given if not page.hidden], options, ())
    refuse_unread(given, beside.used + beside.blank)
    if beside.used:
        shop = assemble.extend(shop, options, beside.order_columns(), beside.side_tables())
    _warn_of_the_rest(book, [page for page in given if page not in beside.blank], beside.used, [])
    announce(book.remarks)
    return shop


def _named(book: Place, sheets: list[Sheet], wishes: Sequence[str]) -> list[str]:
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


def _operations(
    book: Place, pages: list[Page], options: TableOptions, has_orders: bool
) -> tuple[list[Columns], list[Columns], list[Page]]:
    """Return the columns of each long table, the job dates beside them, and the sheets that they came from."""
    whole = [page for page in pages if page.is_table]
    whole = [page for page in whole if not page.fields.issuperset(("start", "end"))] or whole
    lists = [page for page in pages if _is_list(page)]
    routes = [page for page in lists if {"job", "operation", "machine"} <= page.fields and page not in whole]
    times = [page for page in lists if {"job", "duration"} <= page.fields]
    # Times by job and machine would pass for a whole table, in the wrong order.
    if len(routes) == len(times) == 1 and not any(page.is_wide or "operation" in page.fields for page in whole):
        return [table_pair.read_columns(routes[0].grid, times[0].grid, options)], [], routes + times
    has_both = has_orders and sorted(named_kind(page.name) == "routings" for page in whole) == [False, True]
    if len(whole) > 1 and not has_both:
        raise book.error(f"the sheets {_names(whole)} each hold a table of operations; choose one with --sheet")
    if whole:
        return [layouts.read_columns(page.grid, page.header, options) for page in whole], [], whole
    matrices = {matrix: page for page in pages if page not in lists for matrix in _matrices(page)}
    if len(matrices) > 1 and (pair := _choose_pair(book, list(matrices), bool(options.sheet))):
        table, job_sheets = matrix_pair.read_columns(*pair, options)
        return [table], job_sheets, [matrices[matrix] for matrix in pair]
    if flow := _flow_shop(pages, options):
        return [flow_matrix.read_columns(flow[0].grid, flow[1], options)], [], [flow[0]]
    nearest = max(pages, key=lambda page: (page in lists, len(page.fields.intersection(long_table.REQUIRED))))
    if nearest in lists or options.columns:
        return [layouts.read_columns(nearest.grid, nearest.header, options)], [], [nearest]
    top = listed(as_headings(max(nearest.grid.rows[:HEADER_WITHIN_ROWS], key=len)))
    raise nearest.grid.place.error(f"expected {EXPECTED}, but found {top}; --column NAME=HEADER maps other headings")


def _flow_shop(pages: list[Page], options: TableOptions) -> tuple[Page, int] | None:
    """Return the one sheet that is a flow shop's matrix of times, and the position of its header."""
    found = {}
    for page in pages:
        if len(pages) == 1 or _role(page.name) != "other":
            opening = range(min(len(page.grid.rows), HEADER_WITHIN_ROWS))
            headers = (at for at in opening if flow_matrix.fits(page.grid.sample(at), options))
            if (header := next(headers, None)) is not None:
                found[page] = header
    return found.popitem() if len(found) == 1 else None


def _is_list(page: Page) -> bool:
    """Return whether a sheet is a list with named columns, and not a matrix under a header like `Job, Operation`."""
    return len(page.fields.intersection(long_table.REQUIRED)) > 1 and not any(
        sum(numbered(heading) is not None for heading in as_headings(row)) > 2
        or len(row) > len(page.grid.rows[page.header]) + 1
        for row in page.grid.rows[page.header : page.header + 2]
    )


def _matrices(page: Page) -> list[Matrix]:
    """Return a sheet's matrix, or the two that stand below or beside each other under captions."""
    grid, parts = page.grid, [(page.grid, page.name)]
    captions: dict[str | None, tuple[int, int, str]] = {}
    for at, row in enumerate(grid.rows[:-2]):
        filled = [(column, str(cell)) for column, cell in enumerate(row) if cell != ""]
        if len(filled) <= 2 and all(_role(text) in ("routes", "times") for _, text in filled):
            captions |= {_role(text): (at, column, text) for column, text in filled}
    if len(captions) == 2:
        (top, _, first), (row_at, column, second) = sorted(captions.values())
        if row_at > top + 2:
            parts = [(grid.part(top + 1, row_at), first), (grid.part(row_at + 1), second)]
        elif row_at == top:
            below = grid.part(top + 1)
            sides = ((slice(column), first), (slice(column, None), second))
            parts = [(below._replace(rows=[row[side] for row in below.rows]), name) for side, name in sides]
    return [matrix for part in parts if (matrix := Matrix(*part)).cells.size]


def _choose_pair(book: Place, matrices: list[Matrix], stated: bool) -> tuple[Matrix, Matrix] | None:
    """Return the matrices of routes and of times. Their names decide, then titles, cells and the order in --sheet."""
    roles = {matrix: _role(matrix.name) or _role(matrix.title) for matrix in matrices}
    if not (stated and len(matrices) == 2):
        matrices = [
            matrix for matrix in matrices if roles[matrix] != "other" and (roles[matrix] or matrix.cells.shape[1] > 1)
        ]
    routes = [matrix for matrix in matrices if roles[matrix] == "routes"]
    times = [matrix for matrix in matrices if roles[matrix] == "times"]
    if len(times) == 1 and len(routes) > 1:
        # A list of machines is called `Machines` too.
        routes = [matrix for matrix in routes if _alike_in_shape(matrix, times[0])] or routes
    if len(routes) == len(times) == 1:
        if not _look_swapped(routes[0], times[0]):
            return routes[0], times[0]
        if stated and len(matrices) == 2:
            return matrices[0], matrices[1]
        raise _swapped(book, routes[0], times[0])
    if len(matrices) > 2 and not (routes and times):
        matrices = [
            matrix
            for matrix in matrices
            if any(_alike_in_shape(matrix, other) for other in matrices if other is not matrix)
        ]
    if len(matrices) < 2 or not any(matrix.is_numeric() for matrix in matrices):
        return None
    if len(matrices) == 2:
        first, second = matrices
        evidence = [
            (roles[each] == "routes", roles[each] != "times", not each.is_numeric(), each.is_permutations())
            for each in matrices
        ]
        if evidence[0] != evidence[1] or stated:
            by_name = evidence[0][:2] != evidence[1][:2]
            if evidence[0] < evidence[1] and (by_name or not stated or evidence[1][2]):
                first, second = second, first
            if _look_swapped(first, second):
                if stated:
                    return matrices[0], matrices[1]
                raise _swapped(book, first, second)
            if not stated:
                book.warn(f"sheet {quoted(first.name)} is read as the routes, and {quoted(second.name)} as the times")
            return first, second
    names = listed([matrix.name for matrix in matrices])
    raise book.error(
        f"it is unclear which of the sheets {names} hold the routes and the times; give --sheet ROUTES,TIMES"
    )


def _look_swapped(routes: Matrix, times: Matrix) -> bool:
    """Return whether the supposed times hold each machine once a row, and the supposed routes other numbers."""
    return (
        min(times.cells.shape) > 2 and times.is_permutations() and routes.is_numeric() and not routes.is_permutations()
    )


def _swapped(book: Place, routes: Matrix, times: Matrix) -> InputError:
    cause = f"by their names {quoted(routes.name)} holds the routes and {quoted(times.name)} the times"
    return book.error(f"{cause}, but their cells suggest the opposite; rename them, or give --sheet ROUTES,TIMES")


def _alike_in_shape(first: Matrix, second: Matrix) -> bool:
    """Return whether two matrices have the same shape, allowing for labels and totals."""
    return all(abs(one - other) <= 2 for one, other in zip(first.cells.shape, second.cells.shape, strict=True))


def _role(name: str) -> str | None:
    """Return "routes", "times" or "other" if a sheet's name or a caption suggests it."""
    text = folded(name)
    return next((role for role, parts in ROLES.items() if any(part in text for part in parts)), None)


def _warn_of_the_rest(book: Place, pages: list[Page], used: list[Page], named: list[Page]) -> None:
    for page in used:
        if page.warning:
            page.grid.place.warn(page.warning)
        if hidden := page.hidden_rows.intersection(page.grid.lines):
            page.grid.place.warn(f"hidden rows are read too ({len(hidden)} in all)", min(hidden))
    # With --sheet, the user has chosen, so only the other sheets that look like constraints are worth a warning.
    for wanted in (True, False):
        rest = [page for page in pages if page not in used and (page in (named or pages)) == wanted]
        tops = [(page.name, [] if page.is_table else as_headings(page.grid.rows[page.header])) for page in rest]
        report_sheets(book, tops, harmless_too=wanted)


def _names(pages: list[Page]) -> str:
    return listed([page.name for page in pages])
