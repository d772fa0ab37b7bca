"""What every kind of Gantt chart shares: the marks beside the bars, the colours and the labels."""

import colorsys
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxshop.model.analysis import changeovers, closed_time, deadline_violations, spans_inside
from jaxshop.model.check import Violation
from jaxshop.model.job import Job, Number
from jaxshop.model.schedule import Schedule, ScheduledOperation

Span = tuple[Number, Number]
# Tableau's twenty categorical colours, the strong ones first.
PALETTE = """
#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #499894 #b6992d #d37295 #9d7660 #79706e
#a0cbe8 #ffbe7d #8cd17d #ff9d9a #d4a6c8 #86bcb6 #f1ce63 #fabfd2 #d7b5a6 #bab0ac
""".split()  # noqa: SIM905
INK = "#222222"


class Marks:
    """A chart's closed time, changeovers, deadlines, moves and violations. Operations are given by position."""

    def __init__(self, schedule: Schedule, summary: Mapping[str, Any]) -> None:
        shop = schedule.instance
        self.now: Number | None = summary.get("now")
        self.changeovers = changeovers(schedule)
        self.axis = _time_axis(schedule, [self.now, *(one.start for one in self.changeovers)])
        self.closed = closed_time(shop, self.axis[1])  # by machine
        self.unplaced = frozenset(summary.get("unplaced", ()))  # the operations that get no bar
        self.violations = violations_of(schedule, summary)
        self.violation_texts: dict[int, list[str]] = defaultdict(list)
        for violation in self.violations:
            for operation in set(violation.operations) - self.unplaced:
                self.violation_texts[operation].append(str(violation))
        steps = (step for job in shop.jobs for step in job.operations)
        self.fixed_starts = {at: step.fixed_start for at, step in enumerate(steps) if step.fixed_start is not None}
        self.last_operations = _last_operations(schedule)  # by job
        pairs = zip(self.last_operations, shop.jobs, strict=True)
        self.latest_ends = {last: job.latest_end for last, job in pairs if job.latest_end is not None}
        changes = [one for one in summary.get("changes") or () if one["after"]]
        index = {names: at for at, names in enumerate(shop.operation_names)} if changes else {}
        # For each operation that a replan has moved, its earlier row; None for a new one.
        self.earlier_rows = {
            index[one["after"]["job"], one["after"]["operation"]]: one["before"] and ScheduledOperation(**one["before"])
            for one in changes
        }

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
            margin = 1e-6 * (end - start)  # A time that was read from a file may be a little off.
            if np.searchsorted(edges, start + margin) == np.searchsorted(edges, end - margin):
                common.append((start, end))
    return common


def _time_axis(schedule: Schedule, others: Sequence[Number | None]) -> tuple[float, float]:
    """Return the first and the last time that a chart shows: those of the schedule, and the `others` too."""
    times = [schedule.start.min(), schedule.start.max(), schedule.makespan, *(one for one in others if one is not None)]
    first, last = float(min(times)), float(max(times))
    # A plan in calendar time would shrink to a sliver if its axis began at 0.
    left = 0 if 0 <= first <= last / 2 else first
    return left, left + 1.01 * (last - left or max(1, last / 100))


def _last_operations(schedule: Schedule) -> list[int]:
    jobs = schedule.instance.operation_jobs
    by_end = np.lexsort((schedule.end, jobs))
    return by_end[np.searchsorted(jobs, np.arange(schedule.instance.num_jobs), side="right") - 1].tolist()


def fills(count: int) -> list[str]:
    """Return `count` colours that are easy to tell apart."""
    if count <= len(PALETTE):
        return PALETTE[:count]
    # Steps of the golden ratio keep neighbouring hues apart.
    shades = (
        colorsys.hsv_to_rgb(at * 0.618034 % 1, 0.26 + 0.13 * (at % 3), 0.9 - 0.17 * (at % 2)) for at in range(count)
    )
    return ["#" + bytes(round(255 * part) for part in shade).hex() for shade in shades]


def ink_on(fill: str) -> str:
    """Return the colour of text that can be read on `fill`."""
    red, green, blue = bytes.fromhex(fill[1:])
    return "#ffffff" if 0.299 * red + 0.587 * green + 0.114 * blue < 140 else INK


def brief_names(names: Sequence[str]) -> list[str]:
    """Return the first word that tells all the names apart, as 1042 in "WO-1042 Shaft", or else the names.

    A word such as the 1 of "Order 1" says too little, so it follows the name's initial: O1.
    """
    parts = [re.findall(r"[^\W_]+", name) for name in names]
    for at, words in enumerate(zip(*parts, strict=False)):
        if len(set(words)) == len(names):
            briefs = [
                own[0][0] + word if at and len(word) < 3 else word for own, word in zip(parts, words, strict=True)
            ]
            return briefs if len(set(briefs)) == len(names) else list(words)
    return list(names)


def in_two_lines(name: str) -> str:
    """Return a name broken at the space or the hyphen nearest to its middle, if it has one."""
    breaks = [match.end() for match in re.finditer(r"(?<=\S)[ _/-](?=\S)", name)]
    at = min(breaks, key=lambda at: abs(2 * at - len(name)), default=None)
    return name if at is None else f"{name[:at].rstrip()}\n{name[at:]}"


def order_text(job: Job) -> str:
    """Return what a job makes, such as "40 \u00d7 Shaft", or the empty text if that is not known."""
    if job.quantity is None:
        return "" if job.product is None else str(job.product)
    return f"{job.quantity:.12g} pcs" if job.product is None else f"{job.quantity:.12g} \u00d7 {job.product}"
