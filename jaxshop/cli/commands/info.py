"""`jaxshop info`"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.console import BAD_INPUT, aligned, say
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.model.errors import InputError

if TYPE_CHECKING:
    from jaxshop.formats.instances.read import Contents
    from jaxshop.model.instance import Instance
    from jaxshop.model.job import Job, Name, Operation

NAMES_SHOWN = 6


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@reading_options
def info(instance: str, read: Reader) -> int:
    """Show what was understood of INSTANCE, or list the instances of a file that holds several."""
    contents = read.contents(instance)
    if len(contents.entries) > 1 and read.pick is None:
        return _list(contents)
    layout, shop, mapping = contents.read(read.pick)
    lines = [("instance", shop.name), ("layout", layout), *_routes(shop), *_dates(shop), *_orders(shop)]
    lines += [*_hard_deadlines(shop), *_machine_tables(shop), *_loads(shop)]
    lines += [*(("table", str(table)) for table in mapping.tables), *(("note", note) for note in shop.notes)]
    click.echo("\n".join(f"{label:<12} {text}" for label, text in lines))
    return 0


def _list(contents: "Contents") -> int:
    rows: list[Sequence[object]] = [("number", "name", "jobs", "machines", "operations")]
    status = 0
    for number, entry in enumerate(contents.entries, 1):
        try:
            shop = contents.load(entry).instance
            rows.append((number, entry.name, shop.num_jobs, shop.num_machines, shop.num_operations))
        except InputError as error:
            say("error", error)
            rows.append((number, entry.name, None, None, None))
            status = BAD_INPUT
    contents.announce()
    click.echo(f"{aligned(rows)}\n{len(contents.entries)} instances; choose one by name or number with --pick")
    return status


def _routes(shop: "Instance") -> Iterator[tuple[str, str]]:
    steps = [step.options for job in shop.jobs for step in job.operations]
    idle = shop.num_machines - len({machine for options in steps for machine, _ in options})
    yield "jobs", _count_and_names(shop.job_names)
    yield "machines", _count_and_names(shop.machines) + (f", {idle} never used" if idle else "")
    yield "operations", f"{len(steps)}, {_range_text(len(job.operations) for job in shop.jobs)} a job"
    networks = sum(job.arcs is not None for job in shop.jobs)
    yield "routes", f"{networks} of {shop.num_jobs} jobs fork, join or run in parallel" if networks else "chains"
    mean = sum(map(len, steps)) / len(steps)
    choice = f"{_range_text(map(len, steps))} machines an operation, {mean:.2f} on average"
    yield "flexibility", choice if mean > 1 else "none: one machine an operation"
    yield "durations", _range_text(time for options in steps for _, time in options)


def _dates(shop: "Instance") -> Iterator[tuple[str, str]]:
    dues = [job.due for job in shop.jobs if job.due is not None]
    some = f", for {len(dues)} of {shop.num_jobs} jobs" if len(dues) < shop.num_jobs else ""
    yield "releases", _range_text(job.release for job in shop.jobs)
    yield "due dates", _range_text(dues) + some if dues else "none"
    yield "weights", _range_text(job.weight for job in shop.jobs)
    if shop.calendar:
        zone = f" in {shop.calendar.zone_name}" if shop.calendar.zone_name else ""
        yield "calendar", f"time 0 is {shop.calendar.local_start}{zone}, and a unit lasts {shop.calendar.unit}"


def _orders(shop: "Instance") -> Iterator[tuple[str, str]]:
    """Describe what the jobs make, and what they wait for. A shop without any of it gets no line."""
    steps = [step for job in shop.jobs for step in job.operations]
    parts: list[Job | Operation] = [*shop.jobs, *steps]
    if products := [job.product for job in shop.jobs if job.product is not None]:
        yield "products", _count_and_names(list(dict.fromkeys(products)))
    if quantities := [job.quantity for job in shop.jobs if job.quantity is not None]:
        yield "quantities", f"{_range_text(quantities)}, for {len(quantities)} of {shop.num_jobs} jobs"
    if shop.changeovers or any(part.family is not None for part in parts):
        yield "families", _count_and_names(list(dict.fromkeys(shop.operation_families)))
    if waits := [step.wait_after for step in steps if step.wait_after]:
        yield "waits", f"{_range_text(waits)}, after {len(waits)} of {len(steps)} operations"
    if unbroken := sum(not step.may_pause for step in steps):
        yield "pauses", f"{unbroken} of {len(steps)} operations may not pause"
    if linked := sum(bool(job.after) for job in shop.jobs):
        yield "after job", f"{linked} of {shop.num_jobs} jobs must wait for another"
    if headings := [heading for part in parts for heading, _ in part.details]:
        yield "details", _count_and_names(list(dict.fromkeys(headings)))


def _hard_deadlines(shop: "Instance") -> Iterator[tuple[str, str]]:
    if pins := [step.fixed_start for job in shop.jobs for step in job.operations if step.fixed_start is not None]:
        yield "fixed starts", f"{_dates_text(shop, pins)}, for {len(pins)} of {shop.num_operations} operations"
    if ends := [job.latest_end for job in shop.jobs if job.latest_end is not None]:
        yield "latest ends", f"{_dates_text(shop, ends)}, for {len(ends)} of {shop.num_jobs} jobs"


def _machine_tables(shop: "Instance") -> Iterator[tuple[str, str]]:
    if shop.work_centres:
        yield "work centres", _count_and_names([f"{name} with {len(own)}" for name, own in shop.work_centres.items()])
    if rows := shop.changeovers:
        yield "changeovers", f"{_rows(rows)}, taking {_range_text(row.time for row in rows)}"
    if shop.shifts:
        yield "shifts", f"{_rows(shop.shifts)}; a machine is open {_range_text(_weekly_hours(shop))} hours a week"
    if shop.downtime:
        edges = [edge for row in shop.downtime for edge in (row.start, row.end)]
        yield "downtime", f"{_rows(shop.downtime)}, within {_dates_text(shop, edges)}"


def _rows(rows: Sequence[Any]) -> str:
    named = list(dict.fromkeys("all machines" if row.machine is None else str(row.machine) for row in rows))
    return f"{len(rows)} row{'s' * (len(rows) > 1)} (for {_listed(named)})"


def _weekly_hours(shop: "Instance") -> Iterator[float]:
    """Yield each machine's open hours in a week without downtime."""
    from jaxshop.model.instance import tables
    from jaxshop.model.shifts import ALWAYS_OPEN

    for hours in tables(shop).timing.hours or [ALWAYS_OPEN]:
        open_hours = 7 * 24 * hours.per_period / hours.period if hours.period else 7 * 24
        yield round(open_hours, 2) if open_hours % 1 else int(open_hours)


def _dates_text(shop: "Instance", times: Sequence[float]) -> str:
    from jaxshop.model.dates import time_text

    return " to ".join(time_text(shop.calendar, time) for time in sorted({min(times), max(times)}))


def _loads(shop: "Instance") -> Iterator[tuple[str, str]]:
    from jaxshop.model.bounds import lower_bound

    loads: dict[Name, float] = dict.fromkeys(shop.machines, 0)
    shared = False
    for options in (step.options for job in shop.jobs for step in job.operations):
        shared |= len(options) > 1
        for machine, time in options:
            loads[machine] += time / len(options) if len(options) > 1 else time
    machine, load = max(loads.items(), key=lambda item: item[1])
    amount = f"{load:.6g} if alternatives share work evenly" if shared else round(load, 9)
    yield "bottleneck", f"machine {machine}, with a load of {amount}"
    yield "lower bound", f"{lower_bound(shop)} on the makespan"


def _count_and_names(names: Sequence[object]) -> str:
    first = names[0]
    if isinstance(first, int) and len(names) > 2 and list(names) == list(range(first, first + len(names))):
        return f"{len(names)} ({first} to {names[-1]})"
    return f"{len(names)} ({_listed(names)})"


def _listed(names: Sequence[object]) -> str:
    return ", ".join(map(str, names[:NAMES_SHOWN])) + ", ..." * (len(names) > NAMES_SHOWN)


def _range_text(values: Iterable[float]) -> str:
    distinct = set(values)
    return " to ".join(map(str, sorted({min(distinct), max(distinct)})))
