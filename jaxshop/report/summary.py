"""A plan's figures as lines of text, for the summaries of `solve`, `replan`, `check` and `show`."""

from collections.abc import Iterable

from jaxshop.model.analysis import changeovers, job_outcomes
from jaxshop.model.dates import deadline_text, span_text, time_text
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


def late_lines(schedule: Schedule, most: int | None = None) -> list[Line]:
    """Return the count of late jobs, and a line on each of the `most` latest. A shop without due dates gets none."""
    calendar, jobs = calendar_of(schedule), job_outcomes(schedule)
    dated = [job for job in jobs if job.due is not None]
    if not dated:
        return []
    late = sorted((job for job in dated if job.tardiness), key=lambda job: -(job.tardiness or 0))
    count = f"{len(late)} of {len(dated)}"
    if others := len(jobs) - len(dated):
        count += f"; {others} more {'has' if others == 1 else 'have'} no due date"
    lines = [("late jobs", count)]
    for job in late[:most]:
        times = f"ends {time_text(calendar, job.end)}, due {deadline_text(calendar, job.due or 0)}"
        lines.append(("late", f"job {job.job} by {span_text(calendar, job.tardiness or 0)}: {times}"))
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
