"""A flow shop as one matrix of times: a row for each job and a column for each machine, or the other way round.

A further column may give each job's route, which makes the shop a job shop.
"""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import groupby, zip_longest

from jaxshop.formats.cells.block import Block
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column, Columns, Grid, Rows, as_headings, take_rows
from jaxshop.formats.cells.headings import BRACKETS, field_named, fields_named, heading_unit, is_total, numbered, words
from jaxshop.formats.cells.left_out import constraint_in
from jaxshop.formats.cells.names import parse_name, unbracketed
from jaxshop.formats.cells.vocabulary import ROUTE_COLUMN
from jaxshop.formats.tables.labels import match_names, occurrences
from jaxshop.formats.tables.layouts.matrix import is_time, label_field
from jaxshop.formats.tables.layouts.route_cells import STEP_SEPARATORS
from jaxshop.formats.tables.mapping import FLOW, FLOW_ACROSS, Positions
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.timescale import units_of_headings
from jaxshop.model.errors import quoted

TIME_WORD = re.compile(r"(?:processing[ _]?)?(?:time|duration)s?(?:[ _](?:on|at))?", re.IGNORECASE)


def layout_of(rows: Rows, options: TableOptions) -> str | None:
    """Return the layout of a header, `rows[0]`, and the first rows below it if they are such a matrix, else None."""
    layout, rows = (FLOW_ACROSS, _transposed(rows)) if _jobs_run_across(rows) else (FLOW, rows)
    return layout if _machine_columns(rows, options) else None


def with_jobs_down(grid: Grid, header: int) -> Grid:
    """Return the grid of a matrix whose jobs run across, transposed from its header on."""
    rows, top = _transposed(grid.rows[header:]), grid.part(0, header)
    return Grid(grid.place, [*top.rows, *rows], [*top.lines, *[-1] * len(rows)])


def with_job_heading(grid: Grid, header: int, options: TableOptions) -> list[Cell]:
    """Return the header with `job` in its corner if that is empty above the jobs' names, and else nothing."""
    corner, *others = as_headings(grid.rows[header])
    has_names = not corner and any(row[0] != "" for row in grid.rows[header + 1 :] if row)
    return ["job", *others] if has_names and "job" not in fields_named(others, options.columns) else []


def find_columns(rows: Rows, options: TableOptions) -> Positions:
    """Return the columns of the times, and that of the routes if there is one. The jobs must run down."""
    routes = route_column(rows)
    return {"duration": tuple(_machine_columns(rows, options))} | ({} if routes is None else {"route": (routes,)})


def route_column(rows: Rows) -> int | None:
    """Return the position of a column that is headed like a route and lists several steps in a cell, or None."""
    for at, heading in enumerate(as_headings(rows[0])):
        cells = [str(row[at]) for row in rows[1:] if at < len(row)]
        lists = (cell for cell in cells if len(_steps(cell)) > 1 and _names_machines(cell, rows[0]))
        if ROUTE_COLUMN.intersection(words(heading)) and any(lists):
            return at
    return None


def read_columns(block: Block, own: Positions, shared: Columns) -> Columns:
    """Return the long table's columns. A job skips the machines whose cells are empty."""
    rows, positions = range(len(block.rows)), own["duration"]
    jobs = shared.get("job") or shared.setdefault("position", Column(block.place, "", rows, block.lines))
    cells = [(row, at) for row in rows for at in positions if block.cells(at)[row] not in PLACEHOLDERS]
    _require_one_matrix(jobs, {row for row, _ in cells})
    machines = {at: _machine(block.headings[at]) for at in positions}
    if "route" in own:
        cells = _in_route_order(block.column(*own["route"]), machines, cells)
    else:
        route = f"{machines[positions[0]]} first and {machines[positions[-1]]} last"
        block.place.warn(f"the table is read as a flow shop: every job visits the machines in their order, {route}")
    table = take_rows(shared, [row for row, _ in cells])
    column = next(iter(table.values())).blank().with_cells
    table["operation"] = column(occurrences(row for row, _ in cells))
    table["machine"] = column([machines[at] for _, at in cells])
    table["duration"] = column([block.cells(at)[row] for row, at in cells])
    # The unit is taken from the brackets alone, since `M` in `Time M` is no minute.
    brackets = {at: "".join(match[0] for match in BRACKETS.finditer(block.headings[at])) for at in positions}
    return units_of_headings(table, [brackets[at] for _, at in cells])


def _steps(route: str) -> list[str]:
    route = unbracketed(route.strip())
    return next((separator.split(route) for separator in STEP_SEPARATORS if separator.search(route)), [route])


def _names_machines(route: str, header: Sequence[Cell]) -> bool:
    steps = _steps(route)
    machines = [_machine(heading) for heading in as_headings(header)]
    return len(match_names(map(parse_name, steps), machines)) > len(set(steps)) / 2


def _in_route_order(routes: Column, machines: dict[int, str], cells: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the (row, column) of each operation's time, in the order of each job's route."""
    positions = {name: at for at, name in machines.items()}
    ordered: list[tuple[int, int]] = []
    for row, group in groupby(cells, key=lambda cell: cell[0]):
        steps = [parse_name(step) for step in _steps(str(routes.cells[row]))]
        names = match_names(steps, positions)
        route = [(row, positions[str(names[step])]) for step in steps if step in names]
        if len(route) < len(steps) or set(route) != set(group):
            cause = f"the route {quoted(routes.cells[row])} must name exactly the machines that have a time in its row"
            raise routes.place.error(cause, routes.lines[row])
        ordered += route
    return ordered


def _machine_columns(rows: Rows, options: TableOptions) -> list[int]:
    """Return the positions of the machines' columns, M1 before M2, or nothing if the rows are no times."""
    headings = as_headings(rows[0])
    if (routes := route_column(rows)) is not None:
        headings[routes] = ""
    named = fields_named(headings, options.columns)
    if named & {"operation", "machine", "duration", "after", "before", "start", "end"}:
        return []
    data = [as_headings(row) + [""] * len(headings) for row in rows[1:]]
    data = [row for row in data if sum(map(bool, row)) > 1 and not any(map(is_total, row))]
    positions = [at for at, heading in enumerate(headings) if _is_numbered_machine(heading)]
    # Any name may be a machine's, but a misspelled long table must not pass for a flow shop.
    misspelled = any(get_close_matches(heading.lower(), ("machine", "duration"), cutoff=0.8) for heading in headings)
    positions.sort(key=lambda at: (numbered(_machine(headings[at])) or ("", 0))[1])
    if not positions and "job" in named and not misspelled and len({row[0] for row in data}) == len(data):
        positions = [
            at
            for at, heading in enumerate(headings)
            if heading[:1].isalpha()
            and not (fields_named([heading], options.columns) or constraint_in(heading) or is_total(heading))
            and not (numbered(heading) or re.match("(?i)priori|cost|price|value|profit|penalt", heading))
            and any(row[at] and is_time(row[at]) for row in data)
        ]
    times = [[row[at] for at in positions if row[at] not in PLACEHOLDERS] for row in data]
    if len(positions) < 2 or not any(times) or not any(all(map(is_time, row)) for row in times[:2]):
        return []
    # Rows that each hold 1, 2, 3 in some order are routes, whose times are missing.
    ranks = [set(map(str, range(first, first + len(positions)))) for first in (0, 1)]
    return [] if len(times) > 1 and all(set(row) in ranks for row in times) else positions


def _require_one_matrix(jobs: Column, timed_rows: set[int]) -> None:
    seen = set()
    for row, (job, line) in enumerate(zip(jobs.cells, jobs.lines, strict=True)):
        if job in seen:
            raise jobs.place.error(f"job {job} has a second row, but a flow shop's matrix has one for each job", line)
        if row not in timed_rows:
            raise jobs.place.error(f"job {job} has no times", line)
        seen.add(job)


def _machine(heading: str) -> str:
    """Return the machine's name in a heading such as `Saw (min)` or `Time on M1`."""
    name = BRACKETS.sub(lambda match: "" if heading_unit(match[0]) else match[0], heading)
    return (TIME_WORD.sub("", name) if any(map(str.isdigit, name)) else name).strip(" _")


def _is_numbered_machine(heading: str) -> bool:
    name = _machine(heading)
    found = numbered(name)
    return found is not None and (found[0] == "machine" or name.lower().startswith("stage"))


def _jobs_run_across(rows: Rows) -> bool:
    corner = field_named(rows[0][0]) if rows[0] else None
    return label_field(as_headings(rows[0][1:])) == "job" and (
        corner == "machine" or label_field([row[0] for row in rows[1:] if row]) == "machine"
    )


def _transposed(rows: Rows) -> list[list[Cell]]:
    columns: list[list[Cell]] = [list(column) for column in zip_longest(*rows, fillvalue="")]
    columns[0][0] = "job"
    return columns
