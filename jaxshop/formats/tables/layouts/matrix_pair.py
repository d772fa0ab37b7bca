"""A matrix of routes beside a matrix of times: which is which, and how they become the long table's columns."""

import re
from itertools import product
from typing import Any

import numpy as np

from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column, Columns
from jaxshop.formats.cells.headings import heading_unit
from jaxshop.formats.cells.names import parse_name
from jaxshop.formats.errors import Place, listed, quoted
from jaxshop.formats.tables.labels import label_number, match_names, read_names
from jaxshop.formats.tables.layouts.matrix import EITHER, LABELS, Matrix, label_field, role_of
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.timescale import units_of_headings
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

NO_MACHINE = PLACEHOLDERS | {-1, "-1"}
NO_TIME = NO_MACHINE | {0, "0"}
ARROWS = re.compile(r" ?(?:-+>|=>|[>\u2192,;]) ?")


def choose(book: Place, matrices: list[Matrix], stated: bool) -> tuple[Matrix, Matrix] | None:
    """Return the matrices of routes and of times. Their names decide, then titles, cells and the order in --sheet."""
    roles = {matrix: role_of(matrix.name) or role_of(matrix.title) for matrix in matrices}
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


def read_columns(routes: Matrix, times: Matrix, options: TableOptions) -> tuple[Columns, list[Columns]]:
    """Return the long table's columns, and the job dates beside either matrix. A job's operations count from 0."""
    _take_labels(routes, times, options)
    if routes.cells.shape[1] == 1 < times.cells.shape[1]:
        _split_routes(routes)
    jobs, time_rows = _pair_jobs(routes, times)
    steps = _steps(routes, times)
    entries: list[tuple[Any, ...]] = []
    for row, (job, time_row) in enumerate(zip(jobs, time_rows, strict=True)):
        step = 0
        for machine, route_at, time_at in steps[row]:
            route_line, (duration, time_line) = routes.at(row, route_at)[1], times.at(time_row, time_at)
            if machine not in NO_MACHINE:
                entries.append((job, step, machine, duration, route_line, time_line, time_at))
                step += 1
            elif duration not in NO_TIME:
                raise routes.place.error(f"job {job} has the time {duration}, but no machine for it", route_line)
        if not step:
            raise routes.place.error(f"job {job} has no operations", routes.lines[row, 0])
    names, numbers, machines, durations, route_lines, time_lines, columns = map(list, zip(*entries, strict=True))
    labels = routes.labels or times.labels
    unit_heading = next(filter(heading_unit, [times.name, times.title, *_bracketed(times)]), "")
    table = {
        "job" if labels else "position": Column(routes.place, labels.heading if labels else "", names, route_lines),
        "operation": Column(routes.place, "", numbers, route_lines),
        "machine": Column(routes.place, "", machines, route_lines),
        "duration": Column(times.place, unit_heading, durations, time_lines),
    }
    headed = {at: heading for at, heading in enumerate(times.headings) if heading in _bracketed(times)}
    table = units_of_headings(table, [str(headed.get(at, "")) for at in columns])
    beside = [
        {**each.job_values, **({"job": each.labels} if each.labels else {})}
        for each in (routes, times)
        if each.job_values
    ]
    return table, beside


def _take_labels(routes: Matrix, times: Matrix, options: TableOptions) -> None:
    """Take the labels off both matrices.

    If a row or column may be labels or data, the reading with equal shapes wins.
    """
    pair = ((routes, False), (times, True))
    for matrix, holds_times in pair:
        matrix.orient(holds_times)
    answers = [[matrix.has_labels(axis, of_times) for matrix, of_times in pair] for axis in (0, 1)]
    for axis in (0, 1):
        sizes = [matrix.cells.shape[axis] for matrix, _ in pair]
        fitting = [each for each in product(*answers[axis]) if sizes[0] - each[0] == sizes[1] - each[1]]
        if len(fitting) > 1:
            what, label = ("column", "J1") if axis else ("row", "O1")
            times.place.warn(
                f"the first {what} of both matrices is read as labels; if it is data, add labels such as {label}"
            )
        # Shapes may differ for good reason: times by machine, or a route in one cell.
        of_routes, of_times = answers[axis]
        by_default = (of_routes == LABELS or (of_routes == EITHER and of_times == LABELS), of_times == LABELS)
        for (matrix, _), labelled in zip(pair, fitting[0] if fitting else by_default, strict=True):
            if labelled and axis:
                matrix.take_labels()
            elif labelled:
                matrix.take_headings(options.columns or {})
    for matrix, _ in pair:
        if not matrix.cells.size:
            raise matrix.place.error("the matrix has labels but no cells")


def _split_routes(routes: Matrix) -> None:
    """Split routes that stand in one cell, such as M1 > M3 > M2 or 1-3-2, into a column for each step."""
    texts = [str(cell) for cell in routes.cells[:, 0]]
    dash_or_space = re.compile(" ?[-\u2013] ?" if re.search("[-\u2013]", "".join(texts)) else " ")
    separator = ARROWS if any(map(ARROWS.search, texts)) else dash_or_space
    pieces = [separator.split(text) for text in texts]
    routes.cells = np.full((len(pieces), max(map(len, pieces))), "", dtype=object)
    for row, machines in enumerate(pieces):
        routes.cells[row, : len(machines)] = machines
    routes.lines, routes.headings = np.repeat(routes.lines, routes.cells.shape[1], axis=1), []


def _pair_jobs(routes: Matrix, times: Matrix) -> tuple[list[Name], list[int]]:
    """Return the jobs' names, and each job's row in the matrix of times."""
    own, others = (_job_rows(matrix.labels) if matrix.labels else None for matrix in (routes, times))
    if own is None or others is None:
        if len(routes.cells) != len(times.cells):
            raise times.place.error(f"there are times for {len(times.cells)} jobs, but routes for {len(routes.cells)}")
        rows = list(range(len(routes.cells)))
        return list(own or others or rows), rows
    pairs = match_names(own, others)
    for job, row in own.items():
        if job not in pairs:
            raise routes.place.error(f"job {quoted(job)} has a route, but no times", routes.lines[row, 0])
    paired = set(pairs.values())
    for job, row in others.items():
        if job not in paired:
            raise times.place.error(f"job {quoted(job)} has times, but no route", times.lines[row, 0])
    return list(own), [others[pairs[job]] for job in own]


def _job_rows(labels: Column) -> dict[Name, int]:
    rows: dict[Name, int] = {}
    for row, name in enumerate(read_names(labels, "job")):
        if rows.setdefault(name, row) != row:
            raise labels.place.error(f"job {quoted(name)} has a second row", labels.lines[row])
    return rows


def _steps(routes: Matrix, times: Matrix) -> list[list[tuple[Cell, int, int]]]:
    """Return each job's steps as (machine, column in the routes, column in the times)."""
    filled = [[(at, cell) for at, cell in enumerate(row) if cell not in NO_MACHINE] for row in routes.cells]
    used = list(dict.fromkeys(_name(cell) for row in filled for _, cell in row))
    own, headings = list(map(_name, routes.headings)), list(map(_name, times.headings))
    texts = [heading for heading in own if isinstance(heading, str) and label_field([heading]) in ("machine", None)]
    shared = match_names(texts, headings)
    same_headings = len(shared) == len(own) == len(headings) > 0
    by_machine = label_field(headings) == "machine" or any(isinstance(name, str) for name in set(headings) & set(used))
    if by_machine and not same_headings:
        columns = _machine_columns(used, headings, times)
        times.place.warn("each column is read as a machine's times; if they are in route order, head them O1, O2, ...")
        return [[(cell, at, columns[_name(cell)]) for at, cell in row] for row in filled]
    if by_machine:
        cause = "the columns are read as the first, second and later steps of a route, though headed like machines"
        times.place.warn(f"{cause}; if the times are by machine, head the columns of the routes O1, O2, ...")
    elif same_headings and all(label_number(heading) is None for heading in own) and _holds_ranks(filled):
        cause = "each column is read as a machine, and each cell as its place in the job's route"
        routes.place.warn(f"{cause}; if the cells are machines, head the columns O1, O2, ...")
        ranked = [sorted((int(cell), at) for at, cell in row) for row in filled]
        return [[(own[at], at, headings.index(shared[own[at]])) for _, at in row] for row in ranked]
    padding = [""] * (times.cells.shape[1] - routes.cells.shape[1])
    return [[(cell, at, at) for at, cell in enumerate([*row, *padding])] for row in routes.cells]


def _name(cell: Cell) -> Name:
    return parse_name(str(cell))


def _holds_ranks(rows: list[list[tuple[int, Cell]]]) -> bool:
    return all({str(cell) for _, cell in row} == set(map(str, range(1, len(row) + 1))) for row in rows)


def _machine_columns(used: list[Name], headings: list[Name], times: Matrix) -> dict[Name, int]:
    pairs = match_names(used, headings)
    if 0 in used and 0 not in pairs and all(isinstance(machine, int) for machine in used):
        from_one = match_names([int(machine) + 1 for machine in used], headings)
        pairs = {int(machine) - 1: heading for machine, heading in from_one.items()}
    for machine in used:
        if machine not in pairs:
            raise times.place.error(f"the columns are headed like machines, but none is for machine {quoted(machine)}")
    return {machine: headings.index(heading) for machine, heading in pairs.items()}


def _bracketed(times: Matrix) -> list[str]:
    """Return the headings that end in brackets, such as `O1 (min)`."""
    headings = [*times.headings, times.labels.heading if times.labels else ""]
    return [heading for heading in headings if isinstance(heading, str) and heading.endswith((")", "]"))]
