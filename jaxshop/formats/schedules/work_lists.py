"""The table of operations in a plan's workbook, from which the sheet Plan and the work lists take their rows."""

from collections import defaultdict
from typing import Any

from jaxshop.formats.schedules.dates import dates_of
from jaxshop.formats.schedules.rows import COLUMNS, INFORMING, PLAN_HEADINGS
from jaxshop.formats.schedules.sheet_names import ACTUALS, unused_name
from jaxshop.model.analysis import changeovers, durations, pauses
from jaxshop.model.dates import date_of, time_text
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import Schedule, calendar_of

Columns = dict[str, list[Any]]  # the cells under each heading


def operation_columns(schedule: Schedule) -> Columns:
    """Return the plan's own columns, then those that inform, then the details. Empty ones are left out."""
    columns: Columns = dict(zip(COLUMNS, map(list, zip(*schedule.operations, strict=True)), strict=True))
    columns["duration"], dates = durations(schedule), dates_of(schedule)
    columns |= {name.replace("_", " "): [own[name] for own in dates] for name in dates[0]}
    return columns | in_use(_informing(schedule)) | _details(schedule.instance)


def in_use(columns: Columns) -> Columns:
    """Return the columns that have a filled cell."""
    return {heading: cells for heading, cells in columns.items() if any(cell is not None for cell in cells)}


def detail_headings(instance: Instance) -> dict[str, str]:
    """Return the details' headings by the heading that each has on a work list, where it must differ from ours."""
    details = (own for job in instance.jobs for own in (job.details, *(step.details for step in job.operations)))
    headings: dict[str, str] = {}
    for heading in dict.fromkeys(heading for own in details for heading, _ in own):
        taken = (*PLAN_HEADINGS, *INFORMING, *ACTUALS, *headings)
        headings[unused_name(" ".join(heading.split()) or "detail", taken)] = heading
    return headings


def _informing(schedule: Schedule) -> Columns:
    shop, calendar = schedule.instance, calendar_of(schedule)
    jobs, steps = zip(*((job, step) for job in shop.jobs for step in job.operations), strict=True)
    by_operation = {one.operation: one for one in changeovers(schedule)}
    before = [by_operation.get(at) for at in range(len(steps))]
    paused = defaultdict(list)
    for at, start, end in pauses(schedule):
        paused[at].append(f"{time_text(calendar, start)} to {time_text(calendar, end)}")
    cells: list[list[Any]] = [
        [job.product for job in jobs],
        [job.quantity for job in jobs],
        list(shop.operation_families) if shop.changeovers else [],
        [one and one.time for one in before],
        [one and one.before for one in before],
        [one and (date_of(calendar, one.start) or one.start) for one in before],
        [_some(paused[at]) for at in range(len(steps))],
        [None if step.fixed_start is None else "yes" for step in steps],
    ]
    return dict(zip(INFORMING, cells, strict=True))


def _some(spans: list[str]) -> str | None:
    return f"{spans[0]}, and {len(spans) - 1} more" if len(spans) > 1 else next(iter(spans), None)


def _details(instance: Instance) -> Columns:
    texts = [dict(job.details) | dict(step.details) for job in instance.jobs for step in job.operations]
    return {ours: [own.get(theirs) or None for own in texts] for ours, theirs in detail_headings(instance).items()}
