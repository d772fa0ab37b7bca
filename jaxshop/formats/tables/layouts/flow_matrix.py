"""A flow shop as one matrix of times: a row for each job and a column for each machine, or the other way round."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from jaxshop.formats.cells.grid import Column, Columns, Grid, as_headings, take_rows
from jaxshop.formats.cells.headings import BRACKETS, fields_named, heading_unit, is_total, meaning, numbered
from jaxshop.formats.cells.left_out import constraint_in
from jaxshop.formats.cells.vocabulary import PLACEHOLDERS
from jaxshop.formats.cells.xlsx import Cell
from jaxshop.formats.tables.body import JOB_VALUES, Body
from jaxshop.formats.tables.columns import choose_columns
from jaxshop.formats.tables.layouts.matrix import is_time, label_field
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.units import units_of_headings

TIME_WORD = re.compile(r"(?:processing[ _]?)?(?:time|duration)s?(?:[ _](?:on|at))?", re.IGNORECASE)


def fits(rows: Sequence[Sequence[Cell]], options: TableOptions) -> bool:
    """Return whether a header, `rows[0]`, and the first rows below it are in this layout."""
    return bool(_machine_columns(_transposed(rows) if _jobs_run_across(rows) else rows, options))


def read_columns(grid: Grid, header: int, options: TableOptions) -> Columns:
    """Return the long table's columns. A job skips the machines whose cells are empty."""
    if _jobs_run_across(grid.sample(header)):
        rows = _transposed(grid.rows[header:])
        top = grid.part(0, header)
        grid = Grid(grid.place, [*top.rows, *rows], [*top.lines, *[-1] * len(rows)])
    positions = _machine_columns(grid.sample(header), options)
    is_named = "job" in fields_named(as_headings(grid.rows[header]), options.columns)
    if not is_named and positions[0] > 0 and str(grid.rows[header][0]).strip() == "":
        rows = [*grid.rows[:header], ["job", *grid.rows[header][1:]], *grid.rows[header + 1 :]]
        is_named = any(row[0] != "" for row in rows[header + 1 :] if row)
        grid = grid._replace(rows=rows) if is_named else grid
    body = Body(grid, header, ("job",), options.columns)
    body.taken.update(positions)
    shared = choose_columns(body, (), ("job", *JOB_VALUES, "unit"))
    jobs = shared.get("job") or shared.setdefault("position", Column(body.place, "", range(len(body.rows)), body.lines))
    cells = [(row, at) for row in range(len(body.rows)) for at in positions if body.cells(at)[row] not in PLACEHOLDERS]
    _require_one_matrix(jobs, {row for row, _ in cells})
    table = take_rows(shared, [row for row, _ in cells])
    lines = [body.lines[row] for row, _ in cells]
    machines = {at: _machine(body.headings[at]) for at in positions}
    steps = {at: step for step, at in enumerate(positions)}
    table["operation"] = Column(body.place, "", [steps[at] for _, at in cells], lines)
    table["machine"] = Column(body.place, "", [machines[at] for _, at in cells], lines)
    table["duration"] = Column(body.place, "", [body.cells(at)[row] for row, at in cells], lines)
    # The unit is taken from the brackets alone, since `M` in `Time M` is no minute.
    brackets = {at: "".join(match[0] for match in BRACKETS.finditer(body.headings[at])) for at in positions}
    table = units_of_headings(table, [brackets[at] for _, at in cells])
    route = f"{machines[positions[0]]} first and {machines[positions[-1]]} last"
    body.place.warn(f"the table is read as a flow shop: every job visits the machines in their order, {route}")
    return table


def _machine_columns(rows: Sequence[Sequence[Cell]], options: TableOptions) -> list[int]:
    """Return the positions of the machines' columns; none unless the rows are a matrix of times."""
    headings = as_headings(rows[0])
    named = fields_named(headings, options.columns)
    if named & {"operation", "machine", "duration", "after", "before", "start", "end"}:
        return []
    data = [as_headings(row) + [""] * len(headings) for row in rows[1:]]
    data = [row for row in data if sum(map(bool, row)) > 1 and not any(map(is_total, row))]
    positions = [at for at, heading in enumerate(headings) if _is_numbered_machine(heading)]
    if not positions and "job" in named:
        positions = [
            at
            for at, heading in enumerate(headings)
            if heading[:1].isalpha()
            and not (fields_named([heading], options.columns) or constraint_in(heading) or is_total(heading))
            and not (numbered(heading) or re.match("(?i)priori|cost|price|value|profit|penalt", heading))
            and any(row[at] and is_time(row[at]) for row in data)
        ]
    times = [[row[at] for at in positions if row[at] not in PLACEHOLDERS] for row in data]
    if len(positions) < 2 or not any(times) or not all(is_time(cell) for row in times[:1] for cell in row):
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


def _jobs_run_across(rows: Sequence[Sequence[Cell]]) -> bool:
    corner = meaning(str(rows[0][0])) if rows[0] else None
    machines_down = label_field([row[0] for row in rows[1:] if row]) == "machine"
    return label_field(as_headings(rows[0][1:])) == "job" and (
        machines_down or bool(corner and corner.field == "machine")
    )


def _transposed(rows: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
    columns: list[list[Cell]] = [list(column) for column in zip_longest(*rows, fillvalue="")]
    columns[0][0] = "job"
    return columns
