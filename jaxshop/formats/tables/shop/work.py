"""Operations or routings with their setups, times per piece, families, waits, pins and reported actuals."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from jaxshop.formats.cells.grid import PLACEHOLDERS, Column, Columns
from jaxshop.formats.cells.headings import heading_unit
from jaxshop.formats.cells.names import folded
from jaxshop.formats.cells.vocabulary import NO, YES
from jaxshop.formats.schedules.actuals import read_actuals
from jaxshop.formats.schedules.rows import RowError, StatedActual, StatedSchedule, is_filled
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.job_values import JobValues, read_quantities
from jaxshop.formats.tables.labels import optional_names, unify
from jaxshop.formats.tables.long_table import Operations
from jaxshop.formats.tables.machine_lists import expand
from jaxshop.formats.tables.mapping import DETAILS, OPERATION_COLUMNS, PER_PIECE, REPORT, setup_counts, time_field
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.shop.machine_tables import MachineTables, Mention
from jaxshop.formats.tables.timescale import Timescale, apply_units
from jaxshop.model.building.machine_list import Work
from jaxshop.model.errors import InputError, quoted
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Details, Name, Operation, checked_operation


def with_options_and_units(table: Columns, decimal: str | None, machines: set[str]) -> Columns:
    """Return a table with a row for each listed machine, and with its columns of units worked into the times."""
    table = expand(table, decimal, machines)
    if "setup" in table and ("setup unit" in table or not heading_unit(table["setup"].heading)):
        table = apply_units(table, "setup", "setup unit" if "setup unit" in table else "unit")
    return apply_units(table, time_field(table))


class WorkTable:
    """A table of operations, or of routings. Its keys are the jobs, or the products."""

    def __init__(self, table: Columns, timescale: Timescale, plant: MachineTables, *, is_routings: bool) -> None:
        self.table, self.plant, self.is_routings = table, plant, is_routings
        self.place = table["machine"].place
        self.rows = Operations(table, partial(self._times, timescale))
        self.values = JobValues(timescale)
        self.values.add_rows(table, self.rows.jobs, may_differ=True)
        self.quantities = read_quantities(table, timescale, strict=PER_PIECE in table)
        self.cells: dict[str, list[Any]] = {
            field: timescale.read(field, table[field]) for field in ("wait after", "fixed start") if field in table
        }
        if "may pause" in table:
            self.cells["may pause"] = table["may pause"].map(_may_pause)
        if column := table.get("family"):
            names: list[Any] = optional_names(column, "family")
            self.cells["family"] = unify(column, names, "family")
        texts = [*(field for field in table if field.startswith(DETAILS)), "product", "quantity"]
        self.details = [table[field] for field in texts if field in table and field not in self.values.of_jobs]
        self.has_work = "setup" in table or PER_PIECE in table
        self.aliases: Mapping[Name, list[Name]] = {}

    def check_machines(self) -> None:
        """Refuse a machine that the Machines table does not have, if there is such a table."""
        if self.plant.machines.names:
            column = self.table["machine"].with_cells(self.rows.machines)
            self.aliases = dict(zip(self.rows.machines, column.map(self.plant.known.several), strict=True))

    def route(self, key: Name, values: dict[str, Any]) -> tuple[list[Operation], Any]:
        """Return the operations and arcs of a job with these values, to which a family in its rows may be added."""
        firsts, arcs = self.rows.route(key)
        options, labels = self.rows.options, self.rows.labels
        if not (self.cells or self.details or self.has_work or self.aliases):
            return [checked_operation(options[row], labels[row]) for row in firsts], arcs
        if "family" in self.cells and "family" not in values and (family := self._job_family(key, values)) is not None:
            values["family"] = family
        return [self._operation(key, first, values) for first in firsts], arcs

    def size(self, key: Name) -> tuple[int, int]:
        """Return how many (machine, duration) pairs and listed arcs a job gets, without building it."""
        firsts, options = self.rows.routes[key].values(), self.rows.options
        arcs = len(self.rows.route(key)[1] or ()) if self.rows.links or self.rows.stages else 0
        if not self.plant.machines.work_centres:
            return sum(len(options[row]) for row in firsts), arcs
        named = ([one for name, _ in options[row] for one in self.aliases.get(name, [name])] for row in firsts)
        return sum(map(self.plant.machines.count, named)), arcs

    def mentions(self, job: Name, key: Name) -> Iterator[Mention]:
        """Yield how the model's messages name each operation of a job."""
        for name, first in self.rows.named(key):
            for ending in ("may", "has", "starts"):
                yield f"job {job} operation {name} {ending}", self.place, self.rows.lines[first]

    def _times(self, timescale: Timescale) -> list[Any]:
        """Return each row's duration, or its `Work` if the table has setups or times per piece."""
        table = self.table
        if "setup" not in table and PER_PIECE not in table:
            return timescale.read("duration", table["duration"])
        absent = [None] * len(table["machine"].cells)
        runs, pieces, setups = (
            timescale.read(field, table[field], optional=True) if field in table else absent
            for field in ("duration", PER_PIECE, "setup")
        )
        run_has_setup = "setup" in table and not setup_counts(table, timescale.options.columns)
        works = []
        for run, piece, setup, line in zip(runs, pieces, setups, table["machine"].lines, strict=True):
            if run is not None and (run or not piece):
                if piece:
                    cause = (
                        f"the row has both {quoted(table['duration'].heading)} and a time per piece; the first counts"
                    )
                    self.place.warn(f"{cause}, unless you give --column duration=", line, once="both times")
                if setup and run_has_setup:
                    flag = f"--column setup={as_argument(table['setup'].heading)}"
                    cause = f"a duration may include its setup, so give {flag}"
                    self.place.warn(f"the row's setup is ignored: {cause} to add it", line, once="setup")
                works.append(Work(0 if run_has_setup else setup or 0, run, False))
            elif piece is not None:
                works.append(Work(setup or 0, piece, True))
            elif setup:
                self.place.warn("the row has a setup but no other time, so it takes only that", line, once="only setup")
                works.append(Work(setup, 0, False))
            else:
                raise self.place.error(f"the {time_field(table)} is missing", line)
        return works

    def _job_family(self, key: Name, values: Mapping[str, Any]) -> Name | None:
        """Return the one family in a job's rows, unless it is meant for the operations that have it only."""
        firsts = list(self.rows.routes[key].values())
        families = [self._agreed("family", self.cells["family"], key, first) for first in firsts]
        if len(distinct := set(families) - {None}) != 1:
            return None
        if None in families:
            if self.is_routings or ("product" in values and families[0] is None):
                return None
            if self.plant.changeovers:
                cause = f"job {key} has a family on only some rows, which is taken for that of all its operations"
                self.place.warn(cause, self.rows.lines[firsts[0]], once="family of the job")
        return distinct.pop()

    def _operation(self, key: Name, first: int, job: Mapping[str, Any]) -> Operation:
        values = {
            OPERATION_COLUMNS[field]: value
            for field, cells in self.cells.items()
            if (value := self._agreed(field, cells, key, first)) is not None
        }
        if values.get("family") == job.get("family"):
            values.pop("family", None)
        options = self.rows.options[first]
        quantity = self._agreed("quantity", self.quantities, key, first) if PER_PIECE in self.table else None
        if self.is_routings and quantity is not None and job.get("quantity", quantity) != quantity:
            cause = "the routing's own quantity counts, and not the order's; else rename or remove that column"
            self.place.warn(cause, self.rows.lines[first], once="quantity of a routing")
        try:
            if self.has_work or self.aliases:
                works = {
                    machine: time if self.has_work else Work(0, time, False)
                    for name, time in options
                    for machine in self.aliases.get(name, [name])
                }
                options = self.plant.machines.durations(works, job.get("quantity") if quantity is None else quantity)
            details = details_of(self.details, self.rows.rows_of(first))
            return Operation(options, self.rows.labels[first], details=details, **values)
        except InputError as error:
            raise self.place.error(f"job {job['name']}: {error}", self.rows.lines[first]) from None

    def _agreed(self, field: str, values: Sequence[Any], key: Name, first: int) -> Any:
        """Return an operation's value, on which the rows of its alternative machines must agree, or None."""
        filled = [row for row in self.rows.rows_of(first) if values[row] is not None]
        for row in filled[1:]:
            if values[row] != values[filled[0]]:
                column: Column = self.table[field]
                there = f"{column.cells[filled[0]]} on {self.place.word} {column.lines[filled[0]]}"
                cause = f"`{field}` of this operation of {key} is {column.cells[row]} here, but {there}"
                raise self.place.error(f"{cause}; it cannot depend on the machine", column.lines[row])
        return values[filled[0]] if filled else None


def _may_pause(cell: object) -> bool | None:
    text = folded(str(cell))
    if cell not in PLACEHOLDERS and text not in YES | NO:
        raise InputError(f"`may pause` must be yes or no, not {quoted(cell)}")
    return None if cell in PLACEHOLDERS else text in YES


def details_of(columns: Iterable[Column], rows: Sequence[int]) -> Details:
    """Return the heading and the text of each column that is filled in these rows."""
    texts = ((column.heading, dict.fromkeys(column.cells[row] for row in rows)) for column in columns)
    joined = ((heading, "; ".join(str(cell) for cell in cells if cell not in PLACEHOLDERS)) for heading, cells in texts)
    return tuple(pair for pair in joined if pair[1])


def with_reports(instance: Instance, works: Sequence[WorkTable], options: TableOptions) -> Instance:
    """Return the instance with what its table of operations reports to have happened.

    Columns that cannot be read get a warning and no refusal, since only a replan needs them.
    """
    for work in works:
        columns = {field.removeprefix(REPORT): one for field, one in work.table.items() if field.startswith(REPORT)}
        if columns and work.is_routings:
            work.place.warn("actual start, actual end and done are ignored in routings; put them into the plan's file")
        elif columns:
            stated = []
            for job in work.rows.routes:
                for name, first in work.rows.named(job):
                    for row in work.rows.rows_of(first):
                        cells = {field: one.cells[row] for field, one in columns.items() if is_filled(one.cells[row])}
                        if cells:
                            stated.append(StatedActual(f"row {work.rows.lines[row]}", str(job), str(name), cells))
            reports = StatedSchedule([], calendar=instance.calendar, actuals=stated)
            try:
                actuals = read_actuals(reports, instance, tables(instance).scale, options.dates)
            except RowError as error:
                work.place.warn(f"actual start, actual end and done are ignored, because of {error}")
            else:
                for remark in reports.remarks:
                    work.place.warn(remark)
                instance = replace(instance, actuals=actuals) if actuals else instance
    return instance
