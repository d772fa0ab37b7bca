"""How a new plan differs from an earlier one, and how to keep that difference small."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxshop.model.instance import tables
from jaxshop.model.objectives import completions
from jaxshop.model.schedule import Schedule, ScheduledOperation, plan_of, schedule_at, times_of
from jaxshop.model.timing import earliest_times, latest_times

KINDS = ("later", "earlier", "on another machine", "new", "gone")
LISTED = 5  # changes that a summary names


class Change(NamedTuple):
    """An operation that a replan has moved. `before` is None for a new one, and `after` for one that is gone."""

    before: ScheduledOperation | None
    after: ScheduledOperation | None

    @property
    def kind(self) -> str:
        """One of: later, earlier, on another machine, new, gone."""
        if self.before is None or self.after is None:
            return "new" if self.after else "gone"
        if str(self.before.machine) != str(self.after.machine):
            return "on another machine"
        return "later" if self.after.start > self.before.start else "earlier"

    def __str__(self) -> str:
        job, operation, *_ = next(filter(None, self))
        places = (f"machine {row.machine} at {row.start}" if row else self.kind for row in self)
        return f"job {job} operation {operation}: {' -> '.join(places)}"


def changes_between(
    before: Sequence[ScheduledOperation | None], gone: Sequence[ScheduledOperation], schedule: Schedule
) -> tuple[Change, ...]:
    pairs = zip(before, schedule.operations, strict=True)
    moved = (Change(old, new) for old, new in pairs if not old or _place(old) != _place(new))
    return *moved, *(Change(row, None) for row in gone)


def summary_of(changes: Sequence[Change], started: int, operations: int) -> list[str]:
    counts = Counter(change.kind for change in changes)
    parts = [f"{started} started", f"{operations - started - len(changes) + counts['gone']} unmoved"]
    parts += [f"{counts[kind]} {kind}" for kind in KINDS if counts[kind]]
    shifts = sorted((-abs(new.start - old.start), at) for at, (old, new) in enumerate(changes) if old and new)
    lines = [f"moved {changes[at]}" for _, at in shifts[:LISTED]]
    if len(shifts) > LISTED:
        lines.append(f"and {len(shifts) - LISTED} smaller moves; a .json result lists every change")
    return [f"operations: {', '.join(parts)}", *lines]


def held_back(schedule: Schedule, before: Sequence[ScheduledOperation | None], now: float) -> Iterator[Schedule]:
    """Yield the same order, with operations that would start earlier than before waiting for their old starts.

    First all of them wait, then those that leave the makespan as it is, then those that leave each job's end as it is.
    """
    shop, plan, times = tables(schedule.instance), plan_of(schedule), times_of(schedule)
    wanted = [
        shop.count(old.start if old and new.start >= now and str(old.machine) == str(new.machine) else new.start)
        for old, new in zip(before, schedule.operations, strict=True)
    ]
    ends = list(map(shop.count, completions(schedule)))
    for deadlines in (None, [max(ends)] * len(ends), ends):
        latest = wanted
        if deadlines is not None:
            latest = latest_times(shop, shop.timing, plan, [deadlines[job] for job in shop.job.tolist()]).start
        starts = (
            old if start < old <= last else start for start, old, last in zip(times.start, wanted, latest, strict=True)
        )
        yield schedule_at(schedule.instance, plan, earliest_times(shop, shop.timing, plan, dict(enumerate(starts))))


def _place(row: ScheduledOperation) -> tuple[str, float]:
    return str(row.machine), row.start
