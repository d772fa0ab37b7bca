"""A plan's main figures: as lines for the terminal, and as labelled values for the report and the workbook."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from jaxshop.model.analysis import JobOutcome, changeovers, job_outcomes, missed_deadlines
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, date_or_time, date_text, deadline_text, span_text, time_text, unit_text
from jaxshop.model.instance import tables
from jaxshop.model.objectives import exact, plain
from jaxshop.model.schedule import Schedule, calendar_of

Line = tuple[str, str]  # a label and its text


def aligned_lines(lines: Iterable[Line]) -> str:
    """Return the lines with their texts in one column. A line break in a name becomes a space."""
    return "\n".join(" ".join(f"{label:<12} {text}".splitlines()) for label, text in lines)


def end_remark(schedule: Schedule) -> str:
    """Return what follows the makespan in a summary: the date of the last end, if the shop has dates."""
    calendar = calendar_of(schedule)
    return f" (ends {time_text(calendar, schedule.makespan)})" if calendar else ""


def latest_first(jobs: Sequence[JobOutcome]) -> list[int]:
    """Return the positions of the jobs, from the most late to those that are on time."""
    return sorted(range(len(jobs)), key=lambda at: -(jobs[at].tardiness or 0))


def lateness_text(calendar: Calendar | None, job: JobOutcome) -> str:
    """Return by how much a late job is late, with its end and its due date."""
    times = f"ends {time_text(calendar, job.end)}, due {deadline_text(calendar, job.due or 0)}"
    return f"by {span_text(calendar, job.tardiness or 0)}: {times}"


def late_lines(schedule: Schedule, most: int | None = None) -> list[Line]:
    """Return the count of late jobs, and a line on each of the `most` latest. A shop without due dates gets none."""
    calendar, jobs = calendar_of(schedule), job_outcomes(schedule)
    dated = [job for job in jobs if job.due is not None]
    if not dated:
        return []
    late = [jobs[at] for at in latest_first(jobs) if jobs[at].tardiness]
    count = f"{len(late)} of {len(dated)}"
    if others := len(jobs) - len(dated):
        count += f"; {others} more {'has' if others == 1 else 'have'} no due date"
    lines = [("late jobs", count), *(("late", f"job {job.job} {lateness_text(calendar, job)}") for job in late[:most])]
    if most and len(late) > most:
        lines.append(("late", f"and {len(late) - most} more"))
    return lines


def clock_change_notes(schedule: Schedule) -> list[str]:
    """Return a note on each hour within the plan that the clocks skip, and on each wait that this cuts short."""
    calendar, shop, rows, notes = calendar_of(schedule), tables(schedule.instance), schedule.operations, []
    if calendar is None:
        return []
    for start, end in calendar.skipped_hours(calendar.unit * schedule.makespan):
        if schedule.start.min() < end and start < schedule.makespan:
            notes.append(f"the clocks jump from {time_text(calendar, start)} to {time_text(calendar, end)}")
        for before, after in shop.arcs.tolist():
            first, second, wait = rows[before], rows[after], shop.in_user_units(shop.timing.lag.get(before, 0))
            if first.end <= start and end <= second.start < first.end + wait + end - start - 1e-9 * end:
                real = span_text(calendar, second.start - first.end - (end - start))
                notes.append(f"so the wait after job {first.job} operation {first.operation} really lasts only {real}")
    return notes


def changeover_text(schedule: Schedule) -> str | None:
    """Return how many changeovers the plan has and how long they take, or None if the shop has none."""
    if not schedule.instance.changeovers:
        return None
    planned = changeovers(schedule)
    total = span_text(calendar_of(schedule), plain(sum(exact(one.time) for one in planned)))
    return f"{len(planned)}, taking {total}" if planned else "none"


def facts_of(schedule: Schedule, summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's texts, numbers and dates by their labels. What does not apply is left out."""
    shop, calendar = schedule.instance, calendar_of(schedule)
    tardiness = [job.tardiness for job in job_outcomes(schedule) if job.due is not None]
    sizes = {"job": shop.num_jobs, "machine": shop.num_machines, "operation": shop.num_operations}
    facts = {
        "instance": shop.name,
        "size": ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in sizes.items()),
        "objective": summary.get("objective"),
        **{key.replace("_", " "): summary.get(key) for key in ("value", "normalised_value", "lower_bound")},
        "makespan": schedule.makespan,
        "late jobs": f"{sum(map(bool, tardiness))} of {len(tardiness)}" if tardiness else None,
        "jobs without a due date": (shop.num_jobs - len(tardiness) or None) if tardiness else None,
        "changeovers": changeover_text(schedule),
        "deadlines missed": len(missed_deadlines(schedule)) or None,
        "now": date_or_time(calendar, summary.get("now")),
        "time 0": date_of(calendar, 0),
        "time zone": calendar and calendar.zone_name,
        "unit of time": calendar and unit_text(calendar.unit),
        "last end": date_of(calendar, schedule.makespan),
        **{key: summary.get(key) for key in ("status", "method", "strategy", "seed", "generations")},
        "seconds": summary.get("seconds") and round(summary["seconds"], 2),
        "parameters": ", ".join(f"{name}={cell_text(value)}" for name, value in summary.get("params", {}).items()),
        "notes": "; ".join([*summary.get("notes", ()), *clock_change_notes(schedule)]),
    }
    return {label: value for label, value in facts.items() if _is_given(value)}


def title_of(schedule: Schedule, summary: Mapping[str, Any]) -> str:
    """Return a picture's title: the shop, the plan's value, and whether something is wrong with the plan."""
    title, name = f"{summary['objective']} {cell_text(summary.get('value', 'unknown'))}", schedule.instance.name
    if summary.get("status") in ("deadlines missed", "not feasible"):
        title += f", {summary['status']}"
    if unplaced := summary.get("unplaced"):
        title += f", {len(unplaced)} of the operations left out"
    return f"{name}: {title}" if name else title


def cell_text(value: Any) -> str:
    """Return a value as a table shows it."""
    if isinstance(value, date):
        return date_text(value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _is_given(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, float) else value not in (None, "")
