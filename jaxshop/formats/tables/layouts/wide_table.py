"""Tables that repeat columns across the page, turned into the long table's columns."""

from dataclasses import replace
from itertools import zip_longest

from jaxshop.formats.cells.block import Block, report_notes
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Columns, Rows, as_headings, row_text, take_rows
from jaxshop.formats.cells.headings import BRACKETS, fields_named, meaning, numbered
from jaxshop.formats.tables.labels import filled_down
from jaxshop.formats.tables.mapping import Positions
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.timescale import units_of_headings


def find_columns(rows: Rows, options: TableOptions) -> Positions:
    """Return the columns of machines and of their times under a header, `rows[0]`, or nothing for another layout.

    `Job, Machine 1, Time 1, Machine 2, Time 2` has two pairs. `Job, Operation, M1, M2` has only times, whose headings
    name their machines.
    """
    headings = as_headings(rows[0])
    named = fields_named(headings, options.columns)
    if "job" not in named or {"machine", "duration"}.intersection(options.columns or ()):
        return {}
    fields = [(numbered(heading) or meaning(heading) or [None])[0] for heading in headings]
    machines, times = ([at for at, field in enumerate(fields) if field == each] for each in ("machine", "duration"))
    if len(machines) < 2:
        return {}
    # `Machine, Work centre, Duration, Hours` are no pairs.
    stems = [
        {"".join(filter(str.isalpha, BRACKETS.sub("", headings[at]))) for at in group} for group in (machines, times)
    ]
    if len(machines) == len(times) and (max(map(len, stems)) == 1 or all(numbered(headings[at]) for at in machines)):
        return {"machine": tuple(machines), "duration": tuple(times)}
    if not times and "operation" in named and all(numbered(headings[at]) for at in machines):
        return {"duration": tuple(machines)}
    return {}


def read_columns(block: Block, own: Positions, shared: Columns) -> Columns:
    """Return the long table's columns. A row's pairs are a route, or beside `operation` alternatives."""
    entries: list[tuple[int, Cell, Cell, str]] = []  # row, machine, duration and its heading
    notes = []
    for row, line in enumerate(block.lines):
        count = len(entries)
        for machine_at, time_at in zip_longest(own.get("machine", ()), own["duration"]):
            machine = block.headings[time_at] if machine_at is None else block.cells(machine_at)[row]
            duration = block.cells(time_at)[row]
            if duration in (0, "0") and machine_at is None:
                block.place.warn("a time of 0 is taken to mean that the machine cannot do the operation", line)
            elif not (duration in (*PLACEHOLDERS, 0, "0") and (machine_at is None or machine in PLACEHOLDERS)):
                entries.append((row, "" if machine in PLACEHOLDERS else machine, duration, block.headings[time_at]))
        if count == len(entries):
            if sum(cell != "" for cell in block.rows[row]) > 1:
                raise block.place.error("the row has no machine", line)
            notes.append((row_text(block.rows[row]), line))
    report_notes(block.place, notes)
    if not entries:
        raise block.place.error("no row has a machine", block.line)
    rows, machines, durations, headings = zip(*entries, strict=True)
    table = take_rows(shared | {"job": filled_down(shared["job"])}, rows)
    table["machine"] = table["job"].blank().with_cells(machines)
    table["duration"] = replace(table["job"], heading=block.headings[own["duration"][0]], cells=durations)
    return units_of_headings(table, headings)
