"""The report's answer to why a job is late: the chain of operations and waits that leads to its end."""

from collections.abc import Sequence

import numpy as np

from jaxshop.model.analysis import Holdup, JobOutcome, durations
from jaxshop.model.dates import deadline_text, span_text, time_text
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule, calendar_of, plan_of
from jaxshop.model.timing import NO_OPERATION
from jaxshop.report.markup import Markup, panel, row, table, tag

# All chains together get about this many rows. A longer chain shows its last ones, and the chart shows all of it.
MOST_ROWS, FEWEST_ROWS_A_JOB = 4_000, 6
OPEN_AT_FIRST = 2
PARTS = ("work", "changeovers", "waits after operations", "closed time")
REASONS = {
    "machine": "Waits for the machine",
    "job": "Follows in the route",
    "pin": "Has a fixed start",
    "release": "Starts once released",
    "now": "Cannot start before now",
    "plan": "Could start sooner, but is planned here",
}


def delays_panel(
    schedule: Schedule, jobs: Sequence[JobOutcome], last: Sequence[int], holdups: Sequence[Holdup]
) -> Markup | None:
    """Return a chain for each late job, or None if none is late. `last` holds each job's last operation."""
    late = sorted((at for at, job in enumerate(jobs) if job.tardiness), key=lambda at: -(jobs[at].tardiness or 0))
    if not late:
        return None
    chains = _Chains(schedule, holdups, max(FEWEST_ROWS_A_JOB, MOST_ROWS // len(late)))
    parts = (chains.explained(at, jobs[at], last[at], rank < OPEN_AT_FIRST) for rank, at in enumerate(late))
    note = "Each operation waits for the one above it. To end the job sooner, shorten or break its chain."
    return panel("Why jobs are late", note, tag("div", *parts, kind="chains"), kind="wide")


class _Chains:
    def __init__(self, schedule: Schedule, holdups: Sequence[Holdup], most_rows: int) -> None:
        self._holdups, self._most_rows = holdups, most_rows
        self._calendar, self._rows = calendar_of(schedule), schedule.operations
        # For the chain up to each operation: its length, and the time in each of `PARTS`.
        own = zip(durations(schedule), holdups, strict=True)
        self._totals = np.array([(1, work, one.changeover, one.wait, one.closed) for work, one in own], dtype=float)
        for at in plan_of(schedule).order.tolist():
            if holdups[at].cause != NO_OPERATION:
                self._totals[at] += self._totals[holdups[at].cause]

    def explained(self, at: int, job: JobOutcome, last: int, is_open: bool) -> Markup:
        chain = [last]
        while len(chain) < self._most_rows and (cause := self._holdups[chain[-1]].cause) != NO_OPERATION:
            chain.append(cause)
        length, *times = self._totals[last].tolist()
        parts = ", ".join(f"{self._span(time)} of {part}" for part, time in zip(PARTS, times, strict=True) if time)
        text = f"The chain has {length:.0f} operation{'s' * (length != 1)}{': ' * bool(parts)}{parts}."
        text += f" Its last {len(chain)} are listed." * (len(chain) < length)
        ends = f"ends {time_text(self._calendar, job.end)}, due {deadline_text(self._calendar, job.due or 0)}"
        rows = (self._row(operation, job) for operation in reversed(chain))
        return tag(
            "details",
            tag("summary", tag("b", job.job), f" is late by {self._span(job.tardiness or 0)}: {ends}"),
            tag("p", text, " ", tag("button", "Show in the chart", data_show="chain", data_at=at)),
            table(["Job", "Operation", "Machine", "Why then"], ["From", "Until"], rows),
            open=is_open and "",
        )

    def _row(self, at: int, job: JobOutcome) -> Markup:
        holdup, operation = self._holdups[at], self._rows[at]
        times = {"a changeover": holdup.changeover, "a wait": holdup.wait, "closed time": holdup.closed}
        why = REASONS[holdup.reason] + "".join(
            f"; {name} of {self._span(time)}" for name, time in times.items() if time
        )
        span = [time_text(self._calendar, time) for time in (operation.start, operation.end)]
        return row([*operation[:3], why], span, kind="own" if operation.job == job.job else None)

    def _span(self, time: Number) -> str:
        return span_text(self._calendar, time)
