"""The report's tiles and tables. They need no script."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxshop.model.analysis import Holdup, JobOutcome, MachineUse, durations
from jaxshop.model.calendar import Calendar
from jaxshop.model.check import Violation, infeasible
from jaxshop.model.dates import date_or_time, deadline_of, span_text, time_text
from jaxshop.model.schedule import Schedule, calendar_of, plan_of
from jaxshop.model.timing import NO_OPERATION
from jaxshop.report.marks import Marks
from jaxshop.report.markup import Markup, panel, row, table, tag
from jaxshop.report.summary import cell_text, lateness_text, latest_first

# All chains together get about this many rows. A longer chain shows its last ones, and the chart shows all of it.
MOST_CHAIN_ROWS, FEWEST_ROWS_A_CHAIN = 4_000, 6
CHAINS_OPEN_AT_FIRST = 2
CHAIN_PARTS = ("work", "changeovers", "waits after operations", "closed time")
REASONS = {
    "machine": "Waits for the machine",
    "job": "Follows in the route",
    "pin": "Has a fixed start",
    "release": "Starts once released",
    "now": "Cannot start before now",
    "plan": "Could start sooner, but is planned here",
}


def tiles(
    facts: Mapping[str, Any], calendar: Calendar | None, jobs: Sequence[JobOutcome], uses: Sequence[MachineUse]
) -> Markup:
    """Return the main figures, each as a label, a value and a remark."""
    found: list[tuple[Any, Any, str | None]] = []
    if "lower bound" in facts and "value" in facts:
        bound, gap = facts["lower bound"], facts["value"] - facts["lower bound"]
        above = f"{gap / facts['value']:.2%}" if bound > 0 else cell_text(gap)
        is_optimal = gap <= 0 or facts.get("status") == "optimal"
        chance = f"the best possible plan may be up to {above} better, or no better"
        remark = "the plan is optimal" if is_optimal else chance
        found.append(("lower bound", bound, None if facts.get("status") == "deadlines missed" else remark))
    makespan = "makespan", facts["makespan"], f"ends {cell_text(facts['last end'])}" if "last end" in facts else None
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
    title = "This plan is not feasible" if infeasible(marks.violations) else "Deadlines missed"
    note = "The chart outlines the operations in red."
    note += f" The chart and the figures leave out {len(marks.unplaced)} without a place." * bool(marks.unplaced)
    return panel(title, note, tag("ul", *map(entry, marks.violations), kind="rows"), kind="violations")


def jobs_panel(schedule: Schedule, outcomes: Sequence[JobOutcome]) -> Markup:
    """Return a row for each job, with the columns that this shop has a use for."""
    calendar, jobs = calendar_of(schedule), schedule.instance.jobs
    columns: dict[str, list[Any]] = {
        "Job": [one.job for one in outcomes],
        "Product": [job.product for job in jobs],
        "Quantity": [job.quantity for job in jobs],
        "Start": [date_or_time(calendar, one.start) for one in outcomes],
        "End": [date_or_time(calendar, one.end) for one in outcomes],
        "Latest end": [deadline_of(calendar, job.latest_end) or job.latest_end for job in jobs],
        "Due": [deadline_of(calendar, job.due) or job.due for job in jobs],
    }
    used: dict[str, Any] = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    if has_due := "Due" in used:
        used["Late by"] = [span_text(calendar, one.tardiness) if one.tardiness else None for one in outcomes]
    names, figures = list(used)[: 1 + ("Product" in used)], list(used)[1 + ("Product" in used) :]
    rows = []
    for at in latest_first(outcomes):
        left, right = ([used[heading][at] for heading in part] for part in (names, figures))
        rows.append(row(left, right, kind="late" if outcomes[at].tardiness else None, data_show="job", data_at=at))
    note = "Late jobs come first, the latest on top." if has_due else "No job has a due date."
    return panel("Jobs", note, table(names, figures, rows))


def machines_panel(schedule: Schedule, uses: Sequence[MachineUse]) -> Markup:
    """Return a row for each machine, the busiest first."""
    calendar, changes_over = calendar_of(schedule), bool(schedule.instance.changeovers)

    def figures(use: MachineUse) -> list[Any]:
        spent = [use.busy, use.changing_over] if changes_over else [use.busy]
        times = [span_text(calendar, time) if time else None for time in spent]
        meter = tag("span", kind="meter", style=f"--share: {use.share:.1%}")
        return [use.operations, *times, tag("span", f"{use.share:.0%}", meter)]

    rows = (row([use.machine], figures(use)) for use in sorted(uses, key=lambda use: -use.share))
    headings = ["Operations", "Busy", *["Changeovers"] * changes_over, "Use"]
    note = "The busy share of each machine's open time, from the plan's first start to its last end."
    return panel("Machine use", note, table(["Machine"], headings, rows))


def path_panel(schedule: Schedule, path: Sequence[int]) -> Markup:
    """Return the table of the critical path."""
    calendar, operations = calendar_of(schedule), schedule.operations
    rows = []
    for at in path:
        span = [date_or_time(calendar, time) for time in operations[at][3:]]
        rows.append(row(operations[at][:3], span, data_show="step", data_at=at))
    note = "Each operation waits for the one before, so a delay to any delays the end."
    return panel("Critical path", note, table(["Job", "Operation", "Machine"], ["Start", "End"], rows))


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
        starts = [one and date_or_time(calendar, one["start"]) for one in both]
        show: dict[str, Any] = {} if at is None else {"data_show": "operation", "data_at": at}
        rows.append(row([*names, change["kind"], machines], starts, **show))
    listed = table(["Job", "Operation", "Change", "Machine"], ["Old start", "New start"], rows) if rows else None
    note = "How this plan differs from the earlier one." if rows else "Nothing has moved."
    return panel("Changes", note, listed, "wide")


def delays_panel(
    schedule: Schedule, jobs: Sequence[JobOutcome], last: Sequence[int], holdups: Sequence[Holdup]
) -> Markup:
    """Return for each late job the chain of operations that leads to its end. `last` has each job's last operation."""
    calendar, operations = calendar_of(schedule), schedule.operations
    late = [at for at in latest_first(jobs) if jobs[at].tardiness]
    most_rows = max(FEWEST_ROWS_A_CHAIN, MOST_CHAIN_ROWS // len(late))
    # For the chain up to each operation: its length, and the time in each of `CHAIN_PARTS`.
    own = zip(durations(schedule), holdups, strict=True)
    totals = np.array([(1, work, one.changeover, one.wait, one.closed) for work, one in own], dtype=float)
    for at in plan_of(schedule).order.tolist():
        if holdups[at].cause != NO_OPERATION:
            totals[at] += totals[holdups[at].cause]

    def chain_row(at: int, job: JobOutcome) -> Markup:
        holdup, operation = holdups[at], operations[at]
        times = {"a changeover": holdup.changeover, "a wait": holdup.wait, "closed time": holdup.closed}
        why = [REASONS[holdup.reason], *(f"{name} of {span_text(calendar, t)}" for name, t in times.items() if t)]
        span = [time_text(calendar, time) for time in (operation.start, operation.end)]
        return row([*operation[:3], "; ".join(why)], span, kind="own" if operation.job == job.job else None)

    def explained(at: int) -> Markup:
        job, chain = jobs[at], [last[at]]
        while len(chain) < most_rows and (cause := holdups[chain[-1]].cause) != NO_OPERATION:
            chain.append(cause)
        length, *times = totals[last[at]].tolist()
        named = zip(CHAIN_PARTS, times, strict=True)
        parts = ", ".join(f"{span_text(calendar, time)} of {part}" for part, time in named if time)
        text = f"The chain has {length:.0f} operation{'s' * (length != 1)}{': ' * bool(parts)}{parts}."
        text += f" Its last {len(chain)} are listed." * (len(chain) < length)
        rows = (chain_row(operation, job) for operation in reversed(chain))
        return tag(
            "details",
            tag("summary", tag("b", job.job), f" is late {lateness_text(calendar, job)}"),
            tag("p", text, " ", tag("button", "Show in the chart", data_show="chain", data_at=at)),
            table(["Job", "Operation", "Machine", "Why then"], ["From", "Until"], rows),
            open=at in late[:CHAINS_OPEN_AT_FIRST] and "",
        )

    note = "Each operation waits for the one above it. To end the job sooner, shorten or break its chain."
    return panel("Why jobs are late", note, tag("div", *map(explained, late), kind="chains"), kind="wide")
