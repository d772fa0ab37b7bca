"""A plan as HTML: the report, which is one file with its data, style and script inside, and a notebook's view."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from jaxshop.model.analysis import critical_path, holdups, job_outcomes, machine_use
from jaxshop.model.check import infeasible
from jaxshop.model.dates import start_text
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report import panels
from jaxshop.report.chart_data import convergence_data, gantt_data
from jaxshop.report.marks import Marks
from jaxshop.report.markup import Markup, facts_table, panel, tag
from jaxshop.report.summary import facts_of, title_of

SCRIPTS = ("axes.js", "convergence.js", "marks.js", "gantt.js", "controls.js")
HIGHLIGHTS = {"critical": "Critical path", "late": "Late jobs", "moved": "Changes", "faulty": "Violations"}
HINT = "Zoom with the buttons, a double click, or Ctrl and the wheel. Drag to move. Click a bar or a row to follow it."


def render(schedule: Schedule, summary: Mapping[str, Any], hide_closed: bool = False) -> str:
    """Return the report. `hide_closed` is how its switch for closed time stands at first."""
    calendar, facts, marks = calendar_of(schedule), facts_of(schedule, summary), Marks(schedule, summary)
    jobs, uses, convergence = job_outcomes(schedule), machine_use(schedule), convergence_data(schedule, summary)
    # In a plan that is not feasible, operations do not wait for each other, so there are no chains.
    is_feasible, any_late = not infeasible(marks.violations), any(job.tardiness for job in jobs)
    path = critical_path(schedule) if is_feasible else []
    held = holdups(schedule, marks.now) if is_feasible and any_late else []
    data = gantt_data(schedule, jobs, marks) | {"path": path, "causes": [one.cause for one in held]}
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
