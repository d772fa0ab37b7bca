"""An instance from the tables of operations, routings and orders, and the side tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from jaxshop.formats.cells.grid import PLACEHOLDERS, Column, Columns
from jaxshop.formats.cells.left_out import report_constraint
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.errors import MOST_OPTIONS, quoted, require_at_most, require_options_at_most
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.job_values import JobValues
from jaxshop.formats.tables.labels import KnownNames, read_names
from jaxshop.formats.tables.mapping import PER_PIECE, setup_counts, time_field
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.routes import NO_OPERATION
from jaxshop.formats.tables.rows import LongTable, SideTable
from jaxshop.formats.tables.shop import orders as order_tables
from jaxshop.formats.tables.shop.machine_tables import MachineTables, Mention
from jaxshop.formats.tables.shop.work import WorkTable, with_options_and_units, with_reports
from jaxshop.formats.tables.timescale import TIMED, Timescale
from jaxshop.model.building.machine_list import Work
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name

HOW_COUNTED = "a work centre counts once for each of its machines, and a routing once for each order"
Source = tuple[WorkTable, Name]  # the table that has a job's operations, and their key in it


def build(
    long_tables: Sequence[LongTable],
    options: TableOptions,
    name: str,
    orders: Sequence[Columns],
    products: Sequence[Columns],
    sides: Sequence[SideTable],
) -> Instance:
    """Return the instance that the tables describe. `long_tables` has the operations, the routings or both.

    Without a column `operation`, each row is an operation. A column `position` in place of `job` leaves the jobs
    unnamed.
    """
    plant = MachineTables(sides)
    tables = [with_options_and_units(table.columns, options.decimal, plant.machine_texts) for table in long_tables]
    timescale = Timescale(_timed([*tables, *orders, *products]) + plant.timed_columns, options)
    works = [
        WorkTable(table, timescale, plant, is_routings=each.is_routings)
        for table, each in zip(tables, long_tables, strict=True)
    ]
    plant.read_machines(dict.fromkeys(chain.from_iterable(work.rows.machines for work in works)), timescale)
    for work in works:
        work.check_machines()
    _warn_of_idle_quantities(tables, [*orders, *products])
    listing = _Jobs(works, orders, order_tables.product_families(products), timescale)
    # Only these can make a shop larger than its rows, which have been counted.
    if plant.machines.work_centres or any(work.is_routings or work.rows.links or work.rows.stages for work in works):
        listing.require_within_limits()
    jobs = listing.jobs()
    if not any(time for job in jobs for step in job.operations for _, time in step.options):
        timescale.place.warn("every duration is 0; if they came from formulas, recalculate those and save again")
    families = [
        name for work in works if work.is_routings for name in (*work.rows.routes, *work.cells.get("family", ()))
    ]
    if timescale.calendar:
        # Refuse times beyond the year 9999 now, and not after the search, when the plan is written.
        with timescale.place.at():
            work_sum = sum(time for job in jobs for step in job.operations for _, time in step.options)
            timescale.calendar.moment(work_sum + max(job.release for job in jobs))
    instance = plant.instance(
        jobs,
        timescale,
        [family for family in dict.fromkeys(families) if family is not None],
        listing.mentions(),
        name=name,
        machines=plant.machines.with_those_of(jobs),
        work_centres=plant.machines.work_centres,
        notes=list(dict.fromkeys(_notes(tables, options))),
    )
    return with_reports(instance, works, options)


def extend(shop: Instance, options: TableOptions, orders: Sequence[Columns], sides: Sequence[SideTable]) -> Instance:
    """Return a shop that was read from another layout, with these tables added to it."""
    plant = MachineTables(sides)
    place = sides[0].grid.place if sides else next(iter(orders[0].values())).place
    if own := shop.calendar:
        wanted = Calendar(options.start or own.zoned_start, options.unit or own.unit)
        if not own.counts_like(wanted):
            raise place.error(f"the instance has its own start and unit, {own.start} and {own.unit}; leave out others")
        options = replace(options, start=own.zoned_start if own.zone else wanted.start, unit=own.unit)
    timescale = Timescale([("duration", Column(place, "", [1], [-1])), *_timed(orders), *plant.timed_columns], options)
    plant.read_machines([*shop.machines, *shop.work_centres], timescale)
    values = JobValues(timescale)
    for sheet in orders:
        values.add_sheet(sheet, shop.job_names, True)
    _warn_of_idle_quantities((), orders)
    machines, waits = plant.machines, _AfterJobs(shop.job_names, {})
    if machines.work_centres:
        _require_few_options(shop, plant)
    jobs = []
    for name, job in zip(shop.job_names, shop.jobs, strict=True):
        steps = list(job.operations)
        try:
            for at, step in enumerate(steps if machines.names else ()):
                works = {one: Work(0, time, False) for each, time in step.options for one in plant.known.several(each)}
                steps[at] = replace(step, options=tuple(machines.durations(works, None)))
        except InputError as error:
            raise plant.tables["machines"][0].grid.place.error(f"job {name}: {error}") from None
        given = values.of(name)
        given["after"] = (*job.after, *waits.resolve(values, name))
        jobs.append(replace(job, operations=steps, **given))
    kept = {field: getattr(shop, field) for field in ("name", "families", "changeovers", "shifts", "downtime")}
    kept |= {"machines": machines.with_those_of(jobs) or shop.machines}
    centres = {**shop.work_centres, **machines.work_centres}
    return plant.instance(jobs, timescale, shop.families, waits.mentions, work_centres=centres, **kept)


def _require_few_options(shop: Instance, plant: MachineTables) -> None:
    """Refuse a shop that would be too large once the work centres that it names have their machines."""
    uses = Counter(tuple(name for name, _ in step.options) for job in shop.jobs for step in job.operations)
    options = 0
    with plant.tables["machines"][0].grid.place.at(after=f"; {HOW_COUNTED}"):
        for names, count in uses.items():
            options += count * plant.machines.count(plant.known.find(name) or name for name in names)
            require_options_at_most(options)


class _AfterJobs:
    """Resolves the cells of `after job`. `lines` has the jobs that an order with several rows became."""

    def __init__(self, jobs: Sequence[Name], lines: dict[Name, list[Name]]) -> None:
        self.jobs, self.lines = jobs, lines
        self.known: KnownNames | None = None
        self.mentions: list[Mention] = []  # one for each arc

    def resolve(self, values: JobValues, key: Name, job: Name | None = None) -> list[Name]:
        """Return the jobs that a job waits for."""
        found: list[Name] = []
        for column, row in values.waits.get(key, ()):
            known = self.known = self.known or KnownNames([*self.lines, *self.jobs], "job")
            cell = column.cells[row]
            if known.find(cell) is None and (cell in PLACEHOLDERS or str(cell).lower() in NO_OPERATION):
                continue
            with column.place.at(column.lines[row], before=f"in {quoted(column.heading)}, "):
                names = [each for name in known.several(cell) for each in self.lines.get(name, [name])]
                require_at_most(len(self.mentions) + len(names), "arcs", MOST_OPTIONS)
            found += names
            self.mentions += [(f"{name} -> {job or key}", column.place, column.lines[row]) for name in names]
        return found


class _Jobs:
    """Gives each job its operations: its own, or else those of its product's routing."""

    def __init__(
        self, works: Sequence[WorkTable], orders: Sequence[Columns], families: dict[str, Name], timescale: Timescale
    ) -> None:
        own = [work for work in works if not work.is_routings]
        routings = [work for work in works if work.is_routings]
        if len(own) > 1 or len(routings) > 1:
            raise works[1].place.error(f"this and {works[0].place.name} each hold a table of operations; keep one")
        self.sources: dict[Name, Source] = {key: (work, key) for work in own for key in work.rows.routes}
        self.values = own[0].values if own else JobValues(timescale)
        self.is_named = all("job" in work.table for work in works)
        lines: dict[Name, list[Name]] = {}
        if routings:
            named = [order_tables.with_names(sheet) for sheet in orders]
            orders, lines = [sheet for sheet, _ in named], {key: row for _, each in named for key, row in each.items()}
            for sheet in (sheet for sheet in orders if "product" in sheet):
                self._add_orders(sheet, routings[0])
        for sheet in orders:
            self.values.add_sheet(sheet, self.sources, self.is_named, is_partial=bool(own and routings))
        self.waits = _AfterJobs(list(self.sources), lines)
        self.families = families  # by the likeness of a product

    def _add_orders(self, sheet: Columns, routings: WorkTable) -> None:
        products, own = KnownNames(routings.rows.routes, "product"), KnownNames(self.sources, "job")
        column = sheet["product"]
        for name, cell, line in zip(read_names(sheet["job"], "job"), column.cells, column.lines, strict=True):
            if own.find(name) is not None:
                continue
            if (product := products.find(cell)) is None:
                cause = f"is for product {quoted(cell)}, which has no routing; {products.advice(cell)}"
                raise column.place.error(f"order {name} {'has no product' if cell == '' else cause}", line)
            self.sources[name] = routings, product

    def require_within_limits(self) -> None:
        """Refuse a shop that is too large once each order has its routing, and each work centre its machines."""
        operations = options = arcs = 0
        for (work, key), uses in Counter(self.sources.values()).items():
            rows, (own_options, own_arcs) = work.rows.routes[key].values(), work.size(key)
            with work.place.at(work.rows.lines[min(rows)], after=f"; {HOW_COUNTED}"):
                require_at_most(operations := operations + uses * len(rows))
                require_options_at_most(options := options + uses * own_options)
                require_at_most(arcs := arcs + uses * own_arcs, "arcs", MOST_OPTIONS)

    def jobs(self) -> list[Job]:
        """Return the jobs: those with operations of their own, and then the orders for products."""
        jobs = []
        for name, (work, key) in self.sources.items():
            values: dict[str, Any] = self.values.of(name)
            after = self.waits.resolve(self.values, name)
            if work.is_routings:
                shared = work.values.of(key)
                details = (*values.get("details", ()), *shared.get("details", ()))
                values = shared | values | {"product": key, "details": details}
                after += self.waits.resolve(work.values, key, name)
            if self.families and (family := self.families.get(likeness(str(values.get("product"))))) is not None:
                values.setdefault("family", family)
            values["name"] = name
            operations, arcs = work.route(key, values)
            if work.rows.links:
                after += work.rows.jobs_before(key, refused=work.is_routings)
            try:
                values["name"] = name if self.is_named else None
                jobs.append(Job(operations, arcs=arcs, after=tuple(after), **values))
            except InputError as error:
                raise work.place.error(error, work.rows.lines[min(work.rows.routes[key].values())]) from None
        return jobs

    def mentions(self) -> Iterator[Mention]:
        """Yield how the model's messages name the rows."""
        yield from self.waits.mentions
        for name, (work, key) in self.sources.items():
            yield from work.mentions(name, key)


def _timed(tables: Sequence[Columns]) -> list[tuple[str, Column]]:
    """Return the columns of numbers and times, with the durations first."""
    columns = [(field, table[field]) for table in tables for field in TIMED if field in table]
    return sorted(columns, key=lambda pair: pair[0] not in ("duration", PER_PIECE))


def _warn_of_idle_quantities(tables: Sequence[Columns], orders: Sequence[Columns]) -> None:
    if any(PER_PIECE in table for table in tables):
        return
    heading = as_argument(tables[0]["duration"].heading) if tables and tables[0]["duration"].heading else "HEADER"
    for column in (table["quantity"] for table in (*tables, *orders) if "quantity" in table):
        advice = f"; if the times are for one piece, give --column time-per-piece={heading}" if tables else ""
        report_constraint(column, "quantities", f"it multiplies only a time per piece{advice}")


def _notes(tables: Sequence[Columns], options: TableOptions) -> Iterator[str]:
    """Yield what the summary of a plan says about how the durations came about."""
    for table in (table for table in tables if "setup" in table):
        setup, run = table["setup"], table[time_field(table) if setup_counts(table, options.columns) else PER_PIECE]
        note = (
            f"the setups in {quoted(setup.heading)} are added to {quoted(run.heading)}; --column setup= leaves them out"
        )
        if "setup" not in (options.columns or {}) and all(PER_PIECE not in each for each in tables):
            setup.place.warn(note)  # Earlier versions ignored this column, so the same file now gives longer times.
        yield note
