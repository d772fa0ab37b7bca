"""The report's tiles and tables. They need no script."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from jaxshop.model.analysis import JobOutcome, MachineUse
from jaxshop.model.calendar import Calendar
from jaxshop.model.check import Violation
from jaxshop.model.dates import date_of, deadline_of, span_text
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report.facts import shown
from jaxshop.report.marks import Marks
from jaxshop.report.markup import Markup, panel, row, table, tag


def tiles(
    facts: Mapping[str, Any], calendar: Calendar | None, jobs: Sequence[JobOutcome], uses: Sequence[MachineUse]
) -> Markup:
    """Return the main figures, each as a label, a value and a remark."""
    found: list[tuple[Any, Any, str | None]] = []
    if "lower bound" in facts and "value" in facts:
        bound, gap = facts["lower bound"], facts["value"] - facts["lower bound"]
        above = f"{gap / facts['value']:.2%}" if bound > 0 else shown(gap)
        remark = (
            "the plan is optimal"
            if gap <= 0 or facts.get("status") == "optimal"
            else f"the best possible plan may be up to {above} better, or no better"
        )
        found.append(("lower bound", bound, None if facts.get("status") == "deadlines missed" else remark))
    makespan = "makespan", facts["makespan"], f"ends {shown(facts['last end'])}" if "last end" in facts else None
    if facts.get("objective") != "makespan" and "value" in facts:
        found = [(facts.get("objective"), facts["value"], "the objective"), *found, makespan]
    else:
        found = [makespan, *found]
    if "late jobs" in facts:
        worst = max(job.tardiness or 0 for job in jobs)
        remark = f"by up to {span_text(calendar, worst)}" if worst else "all on time"
        found.append(("late jobs", facts["late jobs"], remark))
    if "changeovers" in facts:
        count, _, total = facts["changeovers"].partition(", ")
        found.append(("changeovers", count, total))
    shares = [use.share for use in uses]
    found.append(("machine use", f"{sum(shares) / len(shares):.0%}", f"the busiest {max(shares):.0%}"))
    return tag("div", *(tag("div", top, tag("b", big), note, kind="tile") for top, big, note in found), kind="tiles")


def violations_panel(marks: Marks) -> Markup | None:
    """Return the list of violations, or None if there are none."""

    def entry(violation: Violation) -> Markup:
        at = next((at for at in violation.operations if at not in marks.unplaced), None)
        return tag("li", str(violation), data_show=at is not None and "operation", data_at=at)

    if not marks.violations:
        return None
    title = (
        "Deadlines missed" if all(one.kind == "deadline" for one in marks.violations) else "This plan is not feasible"
    )
    note = "The chart outlines the operations in red."
    note += f" The chart and the figures leave out {len(marks.unplaced)} without a place." * bool(marks.unplaced)
    return panel(title, note, tag("ul", *map(entry, marks.violations), kind="rows"), kind="violations")


def jobs_panel(schedule: Schedule, outcomes: Sequence[JobOutcome]) -> Markup:
    """Return a row for each job, with the columns that this shop has a use for."""
    calendar, jobs = calendar_of(schedule), schedule.instance.jobs
    names = _in_use({"Job": [one.job for one in outcomes], "Product": [job.product for job in jobs]})
    figures = _in_use(
        {
            "Quantity": [job.quantity for job in jobs],
            "Start": [_when(calendar, one.start) for one in outcomes],
            "End": [_when(calendar, one.end) for one in outcomes],
            "Latest end": [deadline_of(calendar, job.latest_end) or job.latest_end for job in jobs],
            "Due": [deadline_of(calendar, job.due) or job.due for job in jobs],
        }
    )
    if has_due := "Due" in figures:
        figures["Late by"] = [span_text(calendar, one.tardiness) if one.tardiness else None for one in outcomes]
    rows = (
        row(
            [cells[at] for cells in names.values()],
            [cells[at] for cells in figures.values()],
            kind="late" if outcomes[at].tardiness else None,
            data_show="job",
            data_at=at,
        )
        for at in sorted(range(len(jobs)), key=lambda at: -(outcomes[at].tardiness or 0))
    )
    note = "Late jobs come first, the latest on top." if has_due else "No job has a due date."
    return panel("Jobs", note, table(list(names), list(figures), rows))


def machines_panel(schedule: Schedule, uses: Sequence[MachineUse]) -> Markup:
    """Return a row for each machine, the busiest first."""
    calendar, changes_over = calendar_of(schedule), bool(schedule.instance.changeovers)

    def figures(use: MachineUse) -> list[Any]:
        times = [
            span_text(calendar, time) if time else None for time in [use.busy] + [use.changing_over] * changes_over
        ]
        meter = tag("span", kind="meter", style=f"--share: {use.share:.1%}")
        return [use.operations, *times, tag("span", f"{use.share:.0%}", meter)]

    rows = (row([use.machine], figures(use)) for use in sorted(uses, key=lambda use: -use.share))
    headings = ["Operations", "Busy", *["Changeovers"] * changes_over, "Use"]
    note = "The busy share of each machine's open time, from the plan's first start to its last end."
    return panel("Machine use", note, table(["Machine"], headings, rows))


def path_panel(schedule: Schedule, path: Sequence[int]) -> Markup | None:
    """Return the critical path, or None for a plan that is too faulty to have one."""
    calendar, operations = calendar_of(schedule), schedule.operations
    rows = (
        row(operations[at][:3], [_when(calendar, time) for time in operations[at][3:]], data_show="step", data_at=at)
        for at in path
    )
    note = "Each operation waits for the one before, so a delay to any delays the end."
    return (
        panel("Critical path", note, table(["Job", "Operation", "Machine"], ["Start", "End"], rows)) if path else None
    )


def changes_panel(schedule: Schedule, changes: Sequence[Mapping[str, Any]] | None) -> Markup | None:
    """Return what a replan has changed, or None for another plan."""
    if changes is None:
        return None
    calendar, index = calendar_of(schedule), {names: at for at, names in enumerate(schedule.instance.operation_names)}
    rows = []
    for change in changes:
        both = change["before"], change["after"]
        names = tuple((change["after"] or change["before"])[key] for key in ("job", "operation"))
        machines = " → ".join(dict.fromkeys(str(one["machine"]) for one in both if one))
        at = index.get(names)
        starts = [one and _when(calendar, one["start"]) for one in both]
        rows.append(
            row([*names, change["kind"], machines], starts, data_show=at is not None and "operation", data_at=at)
        )
    listed = table(["Job", "Operation", "Change", "Machine"], ["Old start", "New start"], rows) if rows else None
    return panel(
        "Changes", "How this plan differs from the earlier one." if rows else "Nothing has moved.", listed, "wide"
    )


def _in_use(columns: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    return {heading: cells for heading, cells in columns.items() if any(cell is not None for cell in cells)}


def _when(calendar: Calendar | None, time: Number) -> date | Number:
    return date_of(calendar, time) or time
