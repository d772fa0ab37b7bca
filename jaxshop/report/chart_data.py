"""The data from which the report's script draws its charts."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from jaxshop.formats.cells.dates import UNIX_EPOCH
from jaxshop.model.analysis import JobOutcome, durations
from jaxshop.model.dates import deadline_text, span_text, time_text
from jaxshop.model.job import Name
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report.marks import Marks, all_closed, brief_names, fills, in_two_lines, ink_on, order_text
from jaxshop.report.summary import cell_text

MILLISECOND = timedelta(milliseconds=1)  # JavaScript's unit of time


def gantt_data(schedule: Schedule, outcomes: Sequence[JobOutcome], marks: Marks) -> dict[str, Any]:
    """Return the jobs, the machines, the operations and the marks."""
    shop, calendar = schedule.instance, calendar_of(schedule)
    jobs, machines = _styled(shop.job_names), _styled(shop.machines)
    for entry, job, outcome, last in zip(jobs, shop.jobs, outcomes, marks.last_operations, strict=True):
        late = outcome.tardiness and span_text(calendar, outcome.tardiness)
        entry.update(release=job.release, end=outcome.end, last=last, order=order_text(job), late=late)
        entry.update(due=job.due, latestEnd=job.latest_end, notes=[": ".join(pair) for pair in job.details if pair[1]])
        if job.due is not None:
            outlook = f"late by {late}" if late else "on time"
            entry["notes"].append(f"Job due {deadline_text(calendar, job.due)}, {outlook}")
        if job.latest_end is not None:
            entry["notes"].append(f"Latest end {deadline_text(calendar, job.latest_end)}")
    calendars: dict[tuple[Any, ...], int] = {}  # Most machines share their closed time with others.
    for entry, spans in zip(machines, marks.closed, strict=True):
        entry["hours"] = calendars.setdefault(tuple(spans), len(calendars))
    columns = shop.operation_jobs.tolist(), schedule.machine.tolist(), schedule.operations, durations(schedule)
    return {
        "jobs": jobs,
        "machines": machines,
        "operations": [
            [job, str(row.operation), machine, cell_text(row.start), cell_text(row.end), span_text(calendar, duration)]
            for job, machine, row, duration in zip(*columns, strict=True)
        ],
        "marks": _operation_marks(schedule, marks),
        "closed": list(calendars),
        "allClosed": all_closed(schedule, marks.axis[1]),
        "now": marks.now,
        "axis": marks.axis,
        "makespan": schedule.makespan,
        "whole": schedule.end.dtype.kind == "i",
        "calendar": calendar
        and {"start": (calendar.local_start - UNIX_EPOCH) / MILLISECOND, "unit": calendar.unit / MILLISECOND},
    }


def convergence_data(schedule: Schedule, summary: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the best value by generation, or None without a search. The mean is left out: it can be enormous."""
    history, bound = summary.get("history") or {}, summary.get("lower_bound")
    points = zip(history.get("generation", ()), history.get("best", ()), strict=True)
    finite = [(int(generation), float(best)) for generation, best in points if math.isfinite(best)]
    if not finite:
        return None
    generation, best = zip(*finite, strict=True)
    if not schedule.instance.is_basic and "value" in summary:
        # A plan with a lower value than the final one missed a deadline, and so was not better.
        best = tuple(max(value, float(summary["value"])) for value in best)
    bound = float(bound) if bound is not None and math.isfinite(bound) else None
    return {"generation": generation, "best": best, "bound": bound, "label": summary.get("objective", "")}


def _operation_marks(schedule: Schedule, marks: Marks) -> dict[int, dict[str, Any]]:
    """Return what is to be drawn and said of each operation beyond its bar, for those that have any of it."""
    shop, calendar, found = schedule.instance, calendar_of(schedule), {}
    before = {one.operation: one for one in marks.changeovers}
    machines = {str(name): at for at, name in enumerate(shop.machines)}
    steps = (step for job in shop.jobs for step in job.operations)
    for at, (step, row, machine) in enumerate(zip(steps, schedule.operations, schedule.machine.tolist(), strict=True)):
        own: dict[str, Any] = {"unplaced": True} if at in marks.unplaced else {}
        notes = [": ".join(pair) for pair in step.details if pair[1]]
        if len(pieces := marks.pieces(machine, row.start, row.end)) > 1:
            own["pieces"], more = pieces, f", and {len(pieces) - 2} more times" * (len(pieces) > 2)
            stops, resumes = (time_text(calendar, time) for time in (pieces[0][1], pieces[1][0]))
            notes.append(f"Pauses from {stops} to {resumes}{more}")
        if one := before.get(at):
            own["changeover"] = marks.pieces(machine, one.start, one.end)
            notes.append(f"Changeover from {one.before} to {one.after}: {span_text(calendar, one.time)}")
        if step.wait_after:
            notes.append(f"Then a wait of {span_text(calendar, step.wait_after)}")
        if at in marks.fixed_starts:
            own["pin"] = marks.fixed_starts[at]
            notes.append(f"Fixed start {time_text(calendar, marks.fixed_starts[at])}")
        if at in marks.earlier_rows:
            own["move"] = "moved" if (old := marks.earlier_rows[at]) else "new"
            own["was"] = old and [machines.get(str(old.machine)), old.start, old.end]
            notes.append(f"Moved from {time_text(calendar, old.start)} on machine {old.machine}" if old else "New")
        if at in marks.violation_texts:
            own["faulty"] = True
            notes += marks.violation_texts[at][:5]
        if own or notes:
            found[at] = own | {"notes": notes}
    return found


def _styled(names: Sequence[Name]) -> list[dict[str, Any]]:
    texts = list(map(str, names))
    return [
        {"name": name, "wrapped": in_two_lines(name), "brief": brief, "fill": fill, "ink": ink_on(fill)}
        for name, brief, fill in zip(texts, brief_names(texts), fills(len(texts)), strict=True)
    ]
