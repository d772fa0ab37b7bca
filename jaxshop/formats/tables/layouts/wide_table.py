"""Tables that repeat columns across the page, turned into the long table's columns."""

from collections.abc import Sequence

from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column, Columns, Grid, as_headings, take_rows
from jaxshop.formats.cells.headings import BRACKETS, fields_named, meaning, numbered
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.tables.body import JOB_VALUES, MOST_NOTES_SHOWN, NOTE, Body, row_text
from jaxshop.formats.tables.columns import choose_columns
from jaxshop.formats.tables.labels import filled_down
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.units import units_of_headings


def pairs_in(row: Sequence[Cell], options: TableOptions) -> list[tuple[int | None, int]]:
    """Return the positions of the (machine, duration) column pairs in a header, or nothing for another layout.

    `Job, Machine 1, Time 1, Machine 2, Time 2` has two pairs. So has `Job, Operation, M1, M2`, where the machine's
    position is None because the duration's heading names it.
    """
    headings = as_headings(row)
    named = fields_named(headings, options.columns)
    if "job" not in named or {"machine", "duration"}.intersection(options.columns or ()):
        return []
    fields = [(numbered(heading) or meaning(heading) or [None])[0] for heading in headings]
    machines, times = ([at for at, field in enumerate(fields) if field == each] for each in ("machine", "duration"))
    if len(machines) < 2:
        return []
    # `Machine, Work centre, Duration, Hours` are no pairs.
    stems = [
        {"".join(filter(str.isalpha, BRACKETS.sub("", headings[at]))) for at in group} for group in (machines, times)
    ]
    if len(machines) == len(times) and (max(map(len, stems)) == 1 or all(numbered(headings[at]) for at in machines)):
        return list(zip(machines, times, strict=True))
    if not times and "operation" in named and all(numbered(headings[at]) for at in machines):
        return [(None, at) for at in machines]
    return []


def read_columns(grid: Grid, header: int, options: TableOptions) -> Columns:
    """Return the long table's columns.

    A row's pairs are alternatives if there is a column `operation`, else a route.
    """
    pairs = pairs_in(grid.rows[header], options)
    body = Body(grid, header, ("job",), options.columns)
    body.taken.update(at for pair in pairs for at in pair if at is not None)
    shared = choose_columns(
        body,
        ("job",),
        ("operation", *JOB_VALUES, "after", "before", "unit") if body.positions("operation") else (*JOB_VALUES, "unit"),
    )
    rows: list[int] = []
    machines, durations, headings, notes = [], [], [], []
    for row, line in enumerate(body.lines):
        count = len(rows)
        for machine_at, time_at in pairs:
            machine = body.headings[time_at] if machine_at is None else body.cells(machine_at)[row]
            duration = body.cells(time_at)[row]
            if duration in (0, "0") and machine_at is None:
                body.place.warn("a time of 0 is taken to mean that the machine cannot do the operation", line)
            elif not (duration in (*PLACEHOLDERS, 0, "0") and (machine_at is None or machine in PLACEHOLDERS)):
                rows.append(row)
                machines.append("" if machine in PLACEHOLDERS else machine)
                durations.append(duration)
                headings.append(body.headings[time_at])
        if count == len(rows):
            if sum(cell != "" for cell in body.rows[row]) > 1:
                raise body.place.error("the row has no machine", line)
            notes.append((row_text(body.rows[row]), line))
    report_lines(body.place, notes, NOTE, MOST_NOTES_SHOWN)
    if not rows:
        raise body.place.error("no row has a machine", body.line)
    lines = [body.lines[row] for row in rows]
    table = {
        "machine": Column(body.place, "", machines, lines),
        "duration": Column(body.place, body.headings[pairs[0][1]], durations, lines),
    }
    shared["job"] = filled_down(shared["job"])
    return units_of_headings(table | take_rows(shared, rows), headings)
