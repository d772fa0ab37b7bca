"""The long table, which has a row for each machine that can do an operation. Other layouts are turned into it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from jaxshop.formats.cells.grid import Column, Columns, Grid
from jaxshop.formats.cells.headings import meaning, positions_of
from jaxshop.formats.cells.names import require_value
from jaxshop.formats.errors import quoted, require_at_most
from jaxshop.formats.tables.body import JOB_VALUES, Body
from jaxshop.formats.tables.columns import choose_columns
from jaxshop.formats.tables.job_values import JobValues
from jaxshop.formats.tables.labels import filled_down, read_names, unify, warn_of_odd_machines
from jaxshop.formats.tables.machine_lists import expand
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.routes import Links, Step, chain, network, stages
from jaxshop.formats.tables.timescale import Timescale
from jaxshop.formats.tables.units import apply_units
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation

REQUIRED = ("job", "operation", "machine", "duration")
OPTIONAL = (*JOB_VALUES, "after", "before", "unit")
ESSENTIAL = ("job", "machine", "duration")


def read_columns(grid: Grid, header: int, options: TableOptions) -> Columns:
    """Return the columns of a long table, by field."""
    body = Body(grid, header, ("machine", "duration"), options.columns)
    table = choose_columns(body, ESSENTIAL, ("operation", *OPTIONAL))
    if "operation" not in table:
        for field in {"after", "before"}.intersection(table):
            cause = f"`{field}` needs a column that names the operations; give --column operation=HEADER"
            raise body.place.error(cause, body.line)
        cause = "no column is headed operation, so each row is one, in row order; else give --column operation=HEADER"
        body.place.warn(cause, body.line)
    return table


def build(table: Columns, options: TableOptions, name: str, job_sheets: Sequence[Columns] = ()) -> Instance:
    """Return the instance that a long table's columns and any sheets of jobs describe.

    Without a column `operation`, each row is an operation. A column `position` in place of `job` leaves the jobs
    unnamed.
    """
    _require_stated_columns([table, *job_sheets], options)
    table = apply_units(expand(table, options.decimal))
    sheets, place = [table, *job_sheets], table["machine"].place
    timed = [(field, sheet[field]) for sheet in sheets for field in ("duration", *JOB_VALUES) if field in sheet]
    timescale = Timescale(timed, options)
    rows = _Rows(table, timescale)
    values = JobValues(timescale)
    values.add_rows(table, rows.jobs)
    for sheet in job_sheets:
        values.add_sheet(sheet, rows.routes, "job" in table)
    release, due, weight = (values.values[field].get for field in ("release", "due", "weight"))
    jobs = []
    for job, steps in rows.routes.items():
        operations, arcs = rows.operations(job, steps)
        try:
            label = job if "job" in table else None
            jobs.append(Job(operations, label, release=release(job, 0), due=due(job), weight=weight(job, 1), arcs=arcs))
        except InputError as error:
            raise place.error(error, rows.lines[min(steps.values())]) from None
    try:
        if timescale.calendar:
            # Refuse times beyond the year 9999 now, and not after the search, when the plan is written.
            timescale.calendar.moment(sum(rows.durations) + max(job.release for job in jobs))
        return Instance(jobs, name=name, calendar=timescale.calendar)
    except InputError as error:
        raise place.error(error) from None


def _require_stated_columns(sheets: list[Columns], options: TableOptions) -> None:
    for field, heading in (options.columns or {}).items():
        if heading and not positions_of(heading, [sheet[field].heading for sheet in sheets if field in sheet]):
            raise sheets[0]["machine"].place.error(f"no column is headed {quoted(heading)}, as --column says")


class _Rows:
    """The rows, gathered into operations and jobs."""

    def __init__(self, table: Columns, timescale: Timescale) -> None:
        self.place, self.lines = table["machine"].place, table["machine"].lines
        try:
            require_at_most(len(self.lines), "rows")
        except InputError as error:
            raise self.place.error(error) from None
        self.jobs, steps = self._names(table)
        self.stages = read_names(filled_down(table["stage"], self.jobs), "operation") if "stage" in table else None
        if self.stages:
            steps = _distinct_by_stage(self.jobs, steps, self.stages)
        machines = unify(table["machine"], read_names(table["machine"], "machine"), "machine")
        warn_of_odd_machines(table["machine"], machines)
        self.durations: list[Any] = timescale.read("duration", table["duration"])
        self.labels: Sequence[Name | None] = steps if "operation" in table else [None] * len(steps)
        if "label" in table:
            self.labels = read_names(table["label"], "operation")
        self.links = {field: self._link_cells(table[field], field) for field in ("after", "before") if field in table}
        # Under our own heading, operations without arcs are meant. Under another, the column may be incomplete.
        self.doubts_links = any((found := meaning(table[field].heading)) and found.vague for field in self.links)
        self.options: list[Any] = list(zip(zip(machines, self.durations, strict=True)))
        self.routes: dict[Name, dict[Any, int]] = defaultdict(dict)  # job, operation: its first row
        self.alternatives: dict[int, list[int]] = defaultdict(list)  # an operation's first row: its other rows
        self._gather(steps, machines)
        self.orders: dict[object, tuple[list[int], Any]] = {}
        self.numbered = all(type(step) is int for step in set(steps))

    def _names(self, table: Columns) -> tuple[list[Name], list[Name]]:
        column = table.get("job") or table["position"]
        jobs = read_names(filled_down(column), "job")
        if "operation" not in table:
            jobs = unify(column, jobs, "job")
            seen: Counter[Name] = Counter()
            counts: list[Name] = []
            for job in jobs:
                counts.append(seen[job])
                seen[job] += 1
            return jobs, counts
        given = table["operation"]
        if "stage" in table:
            # A row without a name is known by its number.
            given = given.holding(
                [name or number for name, number in zip(given.cells, table["stage"].cells, strict=True)]
            )
        filled = filled_down(given, jobs) if "" in column.cells else given
        steps = read_names(filled, "operation")
        if filled is not given:
            self.place.warn("a row without an operation is another machine for the one above", given.line_of(""))
        return unify(column, jobs, "job", steps), unify(given, steps, "operation")

    def _link_cells(self, column: Column, field: str) -> list[str]:
        def text(cell: object) -> str:
            if cell != "":
                require_value(cell, f"`{field}`")
            return str(cell)

        cells = column.map(text)
        if not any(cells):
            self.place.warn(f"`{field}` is empty, so no operation waits for another; remove the column to get chains")
        return cells

    def _gather(self, steps: list[Name], machines: list[Name]) -> None:
        routes, alternatives = self.routes, self.alternatives
        for row, (job, step) in enumerate(zip(self.jobs, steps, strict=True)):
            if (first := routes[job].setdefault(step, row)) != row:
                alternatives[first].append(row)
        for first, others in alternatives.items():
            options = {machines[first]: self.durations[first]}
            for row in others:
                if machines[row] in options:
                    origin = f"job {self.jobs[row]} operation {steps[row]} (from {self.place.word} {self.lines[first]})"
                    raise self.place.error(f"{origin} lists machine {machines[row]} twice", self.lines[row])
                options[machines[row]] = self.durations[row]
            self.options[first] = tuple(options.items())
            if isinstance(steps[first], str) and others[-1] - first > len(others):
                cause = f"job {self.jobs[first]} has {quoted(steps[first])} again, which is read as another machine for"
                self.place.warn(
                    f"{cause} it; number the operations if it is done twice", self.lines[others[-1]], once="again"
                )

    def operations(self, job: Name, steps: dict[Any, int]) -> tuple[list[Operation], Any]:
        """Return a job's operations in route order, and its arcs if it has no single route."""
        arcs = None
        if self.numbered and not self.links and not self.stages:
            rows = [steps[step] for step in sorted(steps)]
        else:
            firsts = list(steps.values())
            # Many jobs have the same operations and links, so their order is worked out once.
            key = (tuple(steps), (self.links or self.stages) and tuple(map(self._order_cells, firsts)))
            if key not in self.orders:
                self.orders[key] = self._order(job, steps)
            positions, arcs = self.orders[key]
            rows = [firsts[position] for position in positions]
        options, labels = self.options, self.labels
        return [Operation(options[row], labels[row]) for row in rows], arcs

    def _order_cells(self, first: int) -> object:
        """Return the cells that decide an operation's place in its job."""
        columns = [self.stages] if self.stages else self.links.values()
        return tuple([cells[row] for cells in columns for row in self._rows_of(first)])

    def _rows_of(self, first: int) -> list[int]:
        return [first, *self.alternatives.get(first, ())]

    def _order(self, job: Name, firsts: dict[Any, int]) -> tuple[list[int], Any]:
        steps = [Step(str(name), self.lines[row], position) for position, (name, row) in enumerate(firsts.items())]
        if self.stages:
            before = stages([self.stages[first] for first in firsts.values()])
        elif self.links:
            for step, first in zip(steps, firsts.values(), strict=True):
                for field, cells in self.links.items():
                    step.links[field] = [(cells[row], self.lines[row]) for row in self._rows_of(first) if cells[row]]
            before = Links(self.place, job, steps, self.routes).predecessors()
            if self.doubts_links and sum(map(len, before)) < len(steps) - 1:
                cause = (
                    f"the listed predecessors do not connect all operations of job {job}, so some may run side by side"
                )
                advice = f"--column {next(iter(self.links))}= runs each job as a chain"
                self.place.warn(f"{cause}; {advice}", steps[0].line, once="unconnected")
        else:
            return [step.position for step in chain(self.place, str(job), steps)], None
        steps, arcs = network(steps, before)
        return [step.position for step in steps], arcs


def _distinct_by_stage(jobs: list[Name], names: list[Name], numbers: list[Name]) -> list[Name]:
    """Return the operations' names, with the number added where a job has one name under several numbers."""
    uses = Counter((job, name) for job, name, _ in set(zip(jobs, names, numbers, strict=True)))
    rows = zip(jobs, names, numbers, strict=True)
    return [f"{name} ({number})" if uses[job, name] > 1 else name for job, name, number in rows]
