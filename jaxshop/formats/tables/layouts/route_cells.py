"""Tables with a whole route, or all of an operation's machines and times, in one cell."""

import re
from collections.abc import Sequence

from jaxshop.formats.cells.block import Block
from jaxshop.formats.cells.grid import Cell, Column, Columns, Rows, as_headings, take_rows
from jaxshop.formats.cells.headings import fields_named, is_total, words
from jaxshop.formats.cells.names import likeness, require_value, unbracketed
from jaxshop.formats.cells.vocabulary import ROUTE_COLUMN, SEVERAL_MACHINES
from jaxshop.formats.tables.labels import filled_down, occurrences
from jaxshop.formats.tables.machine_lists import ARROW, split_times
from jaxshop.formats.tables.mapping import Positions
from jaxshop.formats.tables.options import TableOptions
from jaxshop.model.errors import InputError, quoted

Route = list[list[tuple[Cell, Cell]]]  # for each operation, its (machine, time) options

_MARKS = ",;|/>\u2192\u21d2\u2794\u27f6:=()\\[\\]{}'\""
_NAME = rf"(?!or |then )(\w[^{_MARKS}]{{0,60}}?)['\"]? ?"
_TIME = r"\d+(?:\.\d+|,\d+(?=$|[;|/]| ?[-=]?>| \D)|:\d\d)?(?: ?(?:min|h|s)\b)?"
PAIRS = (
    re.compile(rf"{_NAME}[(\[] ?(\d[^()\[\]]{{0,30}})[)\]]"),  # M1(5)
    re.compile(rf"{_NAME}[:=] ?({_TIME})"),  # M1: 5
    re.compile(rf"[(\[] ?['\"]?{_NAME}[,;] ?({_TIME}) ?[)\]]"),  # (M1, 5)
)
PAIR_MARK = re.compile(r"[(\[:=]")  # Every pair has one, and looking for it is quicker.
GAP = re.compile(r"(?:[-\u2013\u2014 ,;|/=>\u2192\u21d2\u2794\u27f6\[\](){}'\"]|or|then)*")
DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+\W|\d+:\d\d(?::\d\d)?$")
CHOICE = re.compile(r"[/|]|\bor\b")
STEP_SEPARATORS = (ARROW, re.compile(" ?[,;] ?"), re.compile(r" ?\| ?"), re.compile(" ?[-\u2013] ?"), re.compile(" "))
_ALTERNATIVES = SEVERAL_MACHINES - {"machines"}


def find_columns(rows: Rows, options: TableOptions) -> Positions:
    """Return the columns of the routes and of their times, which may be one, or nothing for another layout."""
    headings = as_headings(rows[0])
    fields = [fields_named([heading], options.columns) for heading in headings]
    if not any("job" in each for each in fields):
        return {}
    data = [as_headings(row) + [""] * len(headings) for row in rows[1:] if len(row) > 1 and not is_total(row[0])]
    times = next((at for at, each in enumerate(fields) if "duration" in each), None)
    has_machines = any("machine" in each for each in fields)
    for at, heading in enumerate(headings):
        cells = [row[at] for row in data if row[at]]
        is_route = not ROUTE_COLUMN.isdisjoint(words(heading))
        if times in (None, at) and (not has_machines or "machine" in fields[at]):
            found = [pairs for cell in cells if not DATE.match(cell) and (pairs := _pairs(cell))]
            # A single `Rev: 2` under an unknown heading is more likely a remark than a machine and its time.
            is_announced = (
                is_route or fields[at] & {"machine", "operation", "duration"} or _ALTERNATIVES & set(words(heading))
            )
            if 2 * len(found) > len(cells) and (is_announced or (not fields[at] and max(map(len, found)) > 1)):
                return {"route": (at,), "duration": (at,)}
        elif times is not None and ("machine" in fields[at] or (is_route and not has_machines)):
            numbered = any("operation" in each for other, each in enumerate(fields) if other != at)
            job = next(other for other, each in enumerate(fields) if "job" in each)
            one_row_each = len({row[job] for row in data}) == len(data)
            if not numbered and one_row_each and _ALTERNATIVES.isdisjoint(words(heading)):
                lists = [row for row in data if len(_steps_and_times(row[at], row[times]) or ()) > 1]
                if lists and (is_route or any(ARROW.search(row[at]) or not CHOICE.search(row[at]) for row in lists)):
                    return {"route": (at,), "duration": (times,)}
    return {}


def read_columns(block: Block, own: Positions, shared: Columns) -> Columns:
    """Return the long table's columns.

    A cell holds a route, unless the table numbers its operations or gives a job several rows. Then it holds the
    alternatives of one operation.
    """
    jobs, column, times = filled_down(shared["job"]), block.column(*own["route"]), block.column(*own["duration"])
    if own["route"] == own["duration"]:
        routes = _routes_with_times(column, "operation" in shared or len(set(jobs.cells)) < len(column.cells))
    else:
        routes = _routes_beside_times(column, times)
    entries = [(row, *option) for row, route in enumerate(routes) for step in route for option in step]
    rows, machines, durations = zip(*entries, strict=True)
    table = take_rows(shared | {"job": jobs, "machine": column, "duration": times}, rows)
    table.setdefault("operation", table["job"].blank().with_cells(_numbers(jobs.cells, routes)))
    table["machine"] = table["machine"].with_cells(machines)
    table["duration"] = table["duration"].with_cells(durations)
    return table


def _pairs(text: str) -> list[tuple[str, str, str]] | None:
    """Return each machine and time in a text with the separator before it, or None if anything else stands there."""
    for pattern in PAIRS if PAIR_MARK.search(text) else ():
        parts = pattern.split(text)
        if len(parts) > 1 and all(GAP.fullmatch(gap) for gap in parts[::3]):
            return list(zip(parts[::3], parts[1::3], parts[2::3], strict=False))
    return None


def _routes_with_times(column: Column, is_operation: bool) -> list[Route]:
    def parse(cell: Cell) -> list[tuple[str, str, str]]:
        require_value(cell, "the route")
        if (pairs := _pairs(str(cell))) is None:
            raise InputError(f"expected machines with their times, such as Saw(5) > Mill(8), not {quoted(cell)}")
        if is_operation and any(ARROW.search(gap) for gap, _, _ in pairs):
            raise InputError(f"{quoted(cell)} is a route, so its job must have one row and no operation number")
        return pairs

    parsed = column.map(parse)
    gaps = {gap for pairs in parsed for gap, _, _ in pairs[1:]}
    nested = any(pairs[0][0].count("[") > 1 for pairs in parsed)
    # A bar or a slash joins alternatives, unless nothing else could separate the steps of a route.
    only_choices = all(map(CHOICE.search, gaps)) and not ROUTE_COLUMN.isdisjoint(words(column.heading))
    routes = []
    for pairs in parsed:
        route: Route = []
        for gap, machine, time in pairs:
            joins = "]" not in gap if nested else CHOICE.search(gap) and ("or" in gap or not only_choices)
            if not route or not (is_operation or joins):
                route.append([])
            route[-1].append((machine.strip(), time.strip()))
        routes.append(route)
    if not is_operation and not any(map(ARROW.search, gaps)):
        _warn_of_routes(column, routes)
    return routes


def _routes_beside_times(column: Column, times: Column) -> list[Route]:
    routes: list[Route] = []
    for cell, time, line in zip(column.cells, times.cells, column.lines, strict=True):
        steps = _steps_and_times(str(cell), time)
        if steps is None:
            raise column.place.error(f"the route {quoted(cell)} needs a time for each step, not {quoted(time)}", line)
        routes.append([[step] for step in steps])
    if not any(ARROW.search(str(cell)) for cell in column.cells):
        _warn_of_routes(column, routes)
    return routes


def _steps_and_times(route: str, time: Cell) -> list[tuple[Cell, Cell]] | None:
    route = unbracketed(route)
    for separator in STEP_SEPARATORS:
        machines = [piece.strip(" '\"") for piece in separator.split(route)]
        # 3,5 beside `Mill 1` is a number.
        commas = separator.pattern != " " or len(machines) > 2
        if len(machines) > 1 and (times := split_times(time, len(machines), commas)):
            return list(zip(machines, times, strict=True))
        if len(machines) > 1 and separator in STEP_SEPARATORS[:3]:
            return None
    return [(route.strip("'\""), unbracketed(time) if isinstance(time, str) else time)]


def _warn_of_routes(column: Column, routes: list[Route]) -> None:
    row = next((row for row, route in enumerate(routes) if len(route) > 1), None)
    if row is not None and ROUTE_COLUMN.isdisjoint(words(column.heading)):
        cause = f"{quoted(column.cells[row])} is read as a route; if these are alternatives, add a column `operation`"
        column.place.warn(cause, column.lines[row])


def _numbers(jobs: Sequence[Cell], routes: list[Route]) -> list[Cell]:
    """Return the number of each option's operation, counted from 0 in each job."""
    steps = [(likeness(str(job)), len(step)) for job, route in zip(jobs, routes, strict=True) for step in route]
    numbers = zip(occurrences(job for job, _ in steps), steps, strict=True)
    return [number for number, (_, options) in numbers for _ in range(options)]
