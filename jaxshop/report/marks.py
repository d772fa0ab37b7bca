"""What every Gantt chart shows beside the bars: closed time, changeovers, deadlines, moves and violations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.analysis import changeovers, closed_time, deadline_violations, spans_inside
from jaxshop.model.check import Violation
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule, ScheduledOperation
from jaxshop.report.style import time_axis

Span = tuple[Number, Number]


class Move(NamedTuple):
    kind: str  # as in `Change.kind`
    before: ScheduledOperation | None


class Marks:
    """The marks of one chart. Operations are given by their positions in the schedule."""

    def __init__(self, schedule: Schedule, summary: Mapping[str, Any]) -> None:
        shop = schedule.instance
        self.now: Number | None = summary.get("now")
        self.changeovers = changeovers(schedule)
        self.axis = time_axis(schedule, [one.start for one in self.changeovers], self.now)
        self.closed = closed_time(shop, self.axis[1])  # by machine
        self.unplaced = frozenset(summary.get("unplaced", ()))  # the operations that get no bar
        self.violations = violations_of(schedule, summary)
        self.faults: dict[int, list[str]] = defaultdict(list)
        for violation in self.violations:
            for operation in set(violation.operations) - self.unplaced:
                self.faults[operation].append(str(violation))
        steps = (step for job in shop.jobs for step in job.operations)
        self.pins = {at: step.fixed_start for at, step in enumerate(steps) if step.fixed_start is not None}
        self.last = _last_operations(schedule)  # by job
        pairs = zip(self.last, shop.jobs, strict=True)
        self.latest_ends = {last: job.latest_end for last, job in pairs if job.latest_end is not None}
        self.moves = _moves(schedule, summary.get("changes") or ())

    def pieces(self, machine: int, start: Number, end: Number) -> list[Span]:
        """Return the spans in which work or a changeover goes on between its pauses."""
        edges = [start, *(edge for span in spans_inside(self.closed[machine], start, end) for edge in span), end]
        return list(zip(edges[::2], edges[1::2], strict=True))


def violations_of(schedule: Schedule, summary: Mapping[str, Any]) -> list[Violation]:
    """Return the violations that the summary lists. A search's own plan can only have missed deadlines."""
    if "violations" in summary:
        return [Violation(**fields) for fields in summary["violations"]]
    return deadline_violations(schedule)


def all_closed(schedule: Schedule, until: Number | None = None) -> list[Span]:
    """Return the spans that a chart can hide: those in which every machine with work is closed.

    They reach to `until`, or else to the makespan. A span stays in view if a faulty plan starts or ends work inside it.
    """
    closed = closed_time(schedule.instance, schedule.makespan if until is None else until)
    is_timed = schedule.start < schedule.end
    calendars = {tuple(closed[machine]) for machine in np.unique(schedule.machine[is_timed]).tolist()}
    steps = sorted(step for spans in calendars for start, end in spans for step in ((start, 1), (end, -1)))
    edges = np.sort(np.concatenate([schedule.start[is_timed], schedule.end[is_timed]]))
    common, count = [], 0
    for at, (start, step) in enumerate(steps):
        count += step
        if count == len(calendars):
            end = steps[at + 1][0]
            hair = 1e-6 * (end - start)  # A time that was read from a file may be a little off.
            if np.searchsorted(edges, start + hair) == np.searchsorted(edges, end - hair):
                common.append((start, end))
    return common


def _last_operations(schedule: Schedule) -> list[int]:
    jobs = schedule.instance.operation_jobs
    by_end = np.lexsort((schedule.end, jobs))
    return by_end[np.searchsorted(jobs, np.arange(schedule.instance.num_jobs), side="right") - 1].tolist()


def _moves(schedule: Schedule, changes: Sequence[Mapping[str, Any]]) -> dict[int, Move]:
    index = {names: at for at, names in enumerate(schedule.instance.operation_names)} if changes else {}
    return {
        index[after["job"], after["operation"]]: Move(
            one["kind"], one["before"] and ScheduledOperation(**one["before"])
        )
        for one in changes
        if (after := one["after"])
    }
