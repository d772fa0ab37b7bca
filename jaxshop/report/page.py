"""A plan as HTML: the report, which is one file with its data, style and script inside, and a notebook's view."""

import base64
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from importlib.resources import files
from typing import Any

from jaxshop.formats.cells.dates import UNIX_EPOCH
from jaxshop.model.analysis import JobOutcome, critical_path, durations, holdups, job_outcomes, machine_use
from jaxshop.model.check import infeasible
from jaxshop.model.dates import deadline_text, span_text, start_text, time_text
from jaxshop.model.job import Name
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report import panels
from jaxshop.report.marks import Marks, all_closed, brief_names, fills, in_two_lines, ink_on, order_text
from jaxshop.report.markup import Markup, facts_table, panel, tag
from jaxshop.report.summary import cell_text, facts_of, title_of

SCRIPTS = ("axes.js", "convergence.js", "marks.js", "gantt.js", "controls.js")
HIGHLIGHTS = {"critical": "Critical path", "late": "Late jobs", "moved": "Changes", "faulty": "Violations"}
HINT = "Zoom with the buttons, a double click, or Ctrl and the wheel. Drag to move. Click a bar or a row to follow it."
MILLISECOND = timedelta(milliseconds=1)  # JavaScript's unit of time


def render(schedule: Schedule, summary: Mapping[str, Any], hide_closed: bool = False) -> str:
    """Return the report. `hide_closed` is how its switch for closed time stands at first."""
    calendar, facts, marks = calendar_of(schedule), facts_of(schedule, summary), Marks(schedule, summary)
    jobs, uses, convergence = job_outcomes(schedule), machine_use(schedule), convergence_data(schedule, summary)
    # In a plan that is not feasible, operations do not wait for each other, so there are no chains.
    is_feasible, any_late = not infeasible(marks.violations), any(job.tardiness for job in jobs)
    path = critical_path(schedule) if is_feasible else []
    held = holdups(schedule, marks.now) if is_feasible and any_late else []
    data = _gantt_data(schedule, jobs, marks) | {"path": path, "causes": [one.cause for one in held]}
    data |= {"convergence": convergence, "hide": hide_closed and bool(data["allClosed"])}
    highlights = {"critical": bool(path), "late": any_late}
    highlights |= {
        name: True for name, own in (("moved", marks.earlier_rows), ("faulty", marks.violation_texts)) if own
    }
    script = "\n".join(['"use strict";', *map(_asset, SCRIPTS)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    title = schedule.instance.name or "Schedule"
    clock = f". Time 0 is {start_text(calendar)}, and the unit is {facts['unit of time']}." if calendar else None
    curve = tag("canvas", id="curve", role="img", aria_label="The best value by generation")
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        # A second guard: the page can load nothing, and run no script but its own.
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", title),
        tag("style", Markup(_asset("page.css"))),
    )
    result = tag("div", facts_table(facts, leave_out=("instance", "size")), kind="columns")
    sections = (
        panels.jobs_panel(schedule, jobs),
        panels.machines_panel(schedule, uses),
        panels.changes_panel(schedule, summary.get("changes")),
        panels.delays_panel(schedule, jobs, marks.last_operations, held) if held else None,
        panels.path_panel(schedule, path) if path else None,
        panel("Convergence", "The best value found so far.", curve) if convergence else None,
        panel("Result", "", result, kind="wide" if convergence or not path else None),
    )
    body = (
        tag("h1", title),
        tag("p", facts["size"], clock),
        panels.tiles(facts, calendar, jobs, uses),
        panels.violations_panel(marks),
        _chart_panel(highlights, can_hide=bool(data["allClosed"])),
        tag("div", *sections, kind="panels"),
        tag("div", id="tip", role="tooltip", hidden=""),
        # Without "<", no name can close the element.
        tag("script", Markup(json.dumps(data).replace("<", "\\u003c")), type="application/json", id="plan"),
        tag("script", Markup(script)),
    )
    return f"<!DOCTYPE html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n"


def for_notebook(schedule: Schedule, summary: Mapping[str, Any]) -> str:
    """Return a table and a picture, which a notebook shows even where scripts may not run."""
    from jaxshop.report import gantt  # Matplotlib is slow to import.

    picture = base64.b64encode(gantt.render(schedule, "png", title_of(schedule, summary), summary)).decode()
    size = "width: 1000px; max-width: 100%"
    chart = tag("img", src=f"data:image/png;base64,{picture}", alt="Gantt chart", style=size)
    table = facts_table(facts_of(schedule, summary), leave_out=("parameters",))
    # These classes keep MathJax off a name with dollar signs.
    return str(tag("div", table, chart, kind="tex2jax_ignore mathjax_ignore"))


def _asset(name: str) -> str:
    return (files("jaxshop.report") / name).read_text("utf-8")


def _chart_panel(highlights: Mapping[str, bool], can_hide: bool) -> Markup:
    """Return the chart with its controls. `highlights` says for each button whether it has anything to show."""

    def buttons(setting: str, labels: Mapping[Any, str]) -> Markup:
        each = (
            tag("button", label, disabled=not highlights.get(value, True), **{f"data_{setting}": value})
            for value, label in labels.items()
        )
        return tag("div", *each, kind="group")

    tools = (
        tag("h2", "Gantt chart"),
        buttons("by", {"machine": "By machine", "job": "By job"}),
        buttons("highlight", {"all": "All"} | {name: HIGHLIGHTS[name] for name in highlights}),
        tag("label", tag("input", id="hide", type="checkbox"), "Hide closed time") if can_hide else None,
        tag("input", id="find", type="search", placeholder="Find a job or machine", aria_label="Find a job or machine"),
        buttons("zoom", {2: "Zoom in", 0.5: "Out", 0: "Fit"}),
    )
    canvas = tag("canvas", role="img", aria_label="Gantt chart")
    return tag(
        "section",
        tag("div", *tools, kind="tools"),
        tag("noscript", "The charts need JavaScript."),
        tag("div", tag("div", canvas, id="extent"), id="chart", tabindex=0),
        tag("div", id="printed"),
        tag("div", id="key"),
        tag("p", HINT, kind="hint"),
    )


def _gantt_data(schedule: Schedule, outcomes: Sequence[JobOutcome], marks: Marks) -> dict[str, Any]:
    """Return what the script draws the chart from: the jobs, the machines, the operations and the marks."""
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
