"""Exact times for the starts and ends that a plan gives only as dates.

A date is rounded to the second, but work such as 7 pieces at a speed of 1.3 does not take whole seconds. Taken as they
stand, two equal dates could then count as an overlap, and a correct end as a wrong duration.
"""

from collections.abc import Mapping, Sequence

from jaxshop.formats.schedules.dates import StatedDate, is_date_of
from jaxshop.model.calendar import Calendar
from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import ScheduledOperation
from jaxshop.model.timing import NO_OPERATION


def unrounded(
    instance: Instance,
    calendar: Calendar,
    rows: Sequence[ScheduledOperation | None],
    dates: Mapping[tuple[int, str], StatedDate],
) -> list[ScheduledOperation | None]:
    """Return the rows with each dated start at its earliest time, and each dated end at its true one, if the date fits.

    `dates` is keyed by a row's position and "start" or "end". Rows that the instance does not know stay as they are.
    """
    shop, result = tables(instance), list(rows)
    index = {names: at for at, names in enumerate(instance.operation_names)}
    machines = {name: at for at, name in enumerate(instance.machines)}
    steps = [step for job in instance.jobs for step in job.operations]
    timing, ends, last = shop.timing, {NO_OPERATION: 0}, [NO_OPERATION] * instance.num_machines
    for *_, at, row in sorted((row.start, row.end, at, row) for at, row in enumerate(rows) if row):
        operation = index.get(row[:2])
        if operation is None or (time := dict(steps[operation].options).get(row.machine)) is None:
            continue
        machine = machines[row.machine]
        first, after = shop.first_option[operation : operation + 2]
        duration = timing.duration.item(first + shop.machine[first:after].tolist().index(machine))
        if stated := dates.get((at, "start")):
            ready = [timing.release.item(shop.job[operation]), timing.not_before.get(operation, 0)]
            ready += [timing.job_ready(one, ends[one]) for one in shop.predecessors[operation] if one in ends]
            if time:
                ready.append(timing.machine_ready(machine, last[machine], operation, ends[last[machine]]))
            start = shop.in_user_units(timing.place(machine, operation, max(ready), duration)[0])
            row = row._replace(start=start) if is_date_of(calendar, start, stated) else row
        if stated := dates.get((at, "end")):
            end = shop.in_user_units(timing.place(machine, NO_OPERATION, shop.count(row.start), duration)[1])
            row = row._replace(end=end) if is_date_of(calendar, end, stated) else row
        result[at], ends[operation] = row, shop.count(row.end)
        if time:
            last[machine] = operation
    return result
