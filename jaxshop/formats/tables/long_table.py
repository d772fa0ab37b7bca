"""The long table, which has a row for each machine that can do an operation. Other layouts are turned into it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from jaxshop.formats.cells.grid import Column, Columns
from jaxshop.formats.cells.headings import meaning
from jaxshop.formats.cells.names import require_value
from jaxshop.formats.errors import MOST_OPTIONS, quoted, require_at_most
from jaxshop.formats.tables.labels import filled_down, occurrences, read_names, unify, warn_of_odd_machines
from jaxshop.formats.tables.routes import JobIndex, Link, Links, Step, chain, job_waits, network, stages
from jaxshop.model.job import Name


class Operations:
    """The rows, gathered into operations and jobs. `read_times` gives what each row takes on its machine."""

    def __init__(self, table: Columns, read_times: Callable[[], Sequence[Any]]) -> None:
        self.place, self.lines = table["machine"].place, table["machine"].lines
        with self.place.at():
            require_at_most(len(self.lines), "rows")
        self.jobs, steps = self._names(table)
        self.stages = read_names(filled_down(table["stage"], self.jobs), "operation") if "stage" in table else None
        if self.stages:
            steps = _distinct_by_stage(self.jobs, steps, self.stages)
        machines = unify(table["machine"], read_names(table["machine"], "machine"), "machine")
        warn_of_odd_machines(table["machine"], machines)
        self.machines, self.durations = machines, read_times()
        self.labels: Sequence[Name | None] = steps if "operation" in table else [None] * len(steps)
        if "label" in table:
            self.labels = read_names(table["label"], "operation")
        self.links = {field: self._link_cells(table[field], field) for field in ("after", "before") if field in table}
        # Under our own heading, operations without arcs are meant. Under another, the column may be incomplete.
        self.links_may_be_incomplete = any(
            (found := meaning(table[field].heading)) and found.vague for field in self.links
        )
        self.options: list[Any] = list(zip(zip(machines, self.durations, strict=True)))
        self.routes: dict[Name, dict[Any, int]] = defaultdict(dict)  # job, operation: its first row
        self.alternatives: dict[int, list[int]] = defaultdict(list)  # an operation's first row: its other rows
        self._gather(steps, machines)
        self.orders: dict[object, tuple[list[int], Any, list[Link]]] = {}
        self.index = JobIndex(self.routes)
        self._waits: dict[Name, list[Name]] | None = None
        self.numbered = all(type(step) is int for step in set(steps))

    def _names(self, table: Columns) -> tuple[list[Name], list[Name]]:
        column = table.get("job") or table["position"]
        jobs = read_names(filled_down(column), "job")
        if "operation" not in table:
            jobs = unify(column, jobs, "job")
            return jobs, occurrences(jobs)
        given = table["operation"]
        if "stage" in table:
            # A row without a name is known by its number.
            pairs = zip(given.cells, table["stage"].cells, strict=True)
            given = given.with_cells([name or number for name, number in pairs])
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

    def route(self, job: Name) -> tuple[list[int], Any]:
        """Return the first row of each of a job's operations in route order, and its arcs if it has no single route."""
        steps = self.routes[job]
        if self.numbered and not self.links and not self.stages:
            return [steps[step] for step in sorted(steps)], None
        firsts = list(steps.values())
        positions, arcs, _ = self._cached_order(job)
        return [firsts[position] for position in positions], arcs

    def named(self, job: Name) -> Iterator[tuple[Name | None, int]]:
        """Yield the name, or else the position, and the first row of each of a job's operations."""
        for position, first in enumerate(self.route(job)[0]):
            yield position if self.labels[first] is None else self.labels[first], first

    def jobs_before(self, job: Name, *, refused: bool) -> list[Name]:
        """Return the jobs that a job's links make it wait for. `refused` says that there must be no such links."""
        if self._waits is None:
            orders = {each: self._cached_order(each) for each in self.routes}
            links = [link for order in orders.values() for link in order[2]]
            if links and refused:
                cause = "a routing cannot wait for another; use `after job` in the orders"
                raise self.place.error(cause, links[0].line)
            self._waits = job_waits(self.place, links, {each: order[:2] for each, order in orders.items()})
        return self._waits.get(job, [])

    def _cached_order(self, job: Name) -> tuple[list[int], Any, list[Link]]:
        # Many jobs have the same operations and links, so their order is worked out once.
        steps = self.routes[job]
        key = (tuple(steps), (self.links or self.stages) and tuple(map(self._order_cells, steps.values())))
        if key in self.orders:
            return self.orders[key]
        order = self._order(job, steps)
        if not order[2]:  # Links with other jobs name this job, so no other can share them.
            self.orders[key] = order
        return order

    def _order_cells(self, first: int) -> object:
        """Return the cells that decide an operation's place in its job."""
        columns = [self.stages] if self.stages else self.links.values()
        return tuple([cells[row] for cells in columns for row in self.rows_of(first)])

    def rows_of(self, first: int) -> list[int]:
        """Return the rows of the operation whose first row is `first`."""
        return [first, *self.alternatives.get(first, ())]

    def _order(self, job: Name, firsts: dict[Any, int]) -> tuple[list[int], Any, list[Link]]:
        across: list[Link] = []
        steps = [Step(str(name), self.lines[row], position) for position, (name, row) in enumerate(firsts.items())]
        if self.stages:
            before = stages([self.stages[first] for first in firsts.values()])
        elif self.links:
            for step, first in zip(steps, firsts.values(), strict=True):
                for field, cells in self.links.items():
                    step.links[field] = [(cells[row], self.lines[row]) for row in self.rows_of(first) if cells[row]]
            links = Links(self.place, job, steps, self.index)
            before, across = links.predecessors(), links.across
            if self.links_may_be_incomplete and sum(map(len, before)) < len(steps) - 1:
                cause = (
                    f"the listed predecessors do not connect all operations of job {job}, so some may run side by side"
                )
                advice = f"--column {next(iter(self.links))}= runs each job as a chain"
                self.place.warn(f"{cause}; {advice}", steps[0].line, once="unconnected")
        else:
            return [step.position for step in chain(self.place, str(job), steps)], None, []
        with self.place.at(steps[0].line):
            require_at_most(sum(map(len, before)), "arcs", MOST_OPTIONS)
        steps, arcs = network(steps, before)
        return [step.position for step in steps], arcs, across


def _distinct_by_stage(jobs: list[Name], names: list[Name], numbers: list[Name]) -> list[Name]:
    """Return the operations' names, with the number added where a job has one name under several numbers."""
    uses = Counter((job, name) for job, name, _ in set(zip(jobs, names, numbers, strict=True)))
    rows = zip(jobs, names, numbers, strict=True)
    return [f"{name} ({number})" if uses[job, name] > 1 else name for job, name, number in rows]
