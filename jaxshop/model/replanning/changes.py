"""How a new plan differs from an earlier one."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxshop.model.arrays import ROUNDING
from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import time_text
from jaxshop.model.schedule import Schedule, ScheduledOperation, label_of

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
        return change_text(self, None)


def has_moved(old: ScheduledOperation, new: ScheduledOperation) -> bool:
    """Return whether two rows differ in their machine, or in their start by more than rounding."""
    is_whole = not old.start % 1 and not new.start % 1
    is_same = old.start == new.start or (not is_whole and math.isclose(old.start, new.start, rel_tol=float(ROUNDING)))
    return str(old.machine) != str(new.machine) or not is_same


def changes_between(
    before: Sequence[ScheduledOperation | None], gone: Sequence[ScheduledOperation], schedule: Schedule
) -> tuple[Change, ...]:
    """Return a change for each operation that is new, has moved or is `gone`."""
    pairs = zip(before, schedule.operations, strict=True)
    moved = (Change(old, new) for old, new in pairs if not old or has_moved(old, new))
    return *moved, *(Change(row, None) for row in gone)


def change_text(change: Change, calendar: Calendar | None) -> str:
    """Return a change in one line, with dates if there is a calendar."""
    places = (f"machine {row.machine} at {time_text(calendar, row.start)}" if row else change.kind for row in change)
    return f"{label_of(next(filter(None, change)))}: {' -> '.join(places)}"


def summary_of(changes: Sequence[Change], started: int, operations: int, calendar: Calendar | None) -> list[str]:
    """Return lines that count the changes to work that has not started, and name the largest."""
    counts = Counter(change.kind for change in changes)
    parts = [f"{started} started", f"{operations - started - len(changes) + counts['gone']} unmoved"]
    parts += [f"{counts[kind]} {kind}" for kind in KINDS if counts[kind]]
    moves = sorted((-abs(new.start - old.start), at) for at, (old, new) in enumerate(changes) if old and new)
    lines = [f"moved {change_text(changes[at], calendar)}" for _, at in moves[:LISTED]]
    if len(moves) > LISTED:
        count = len(moves) - LISTED
        lines.append(f"and {count} smaller {'move' if count == 1 else 'moves'}; a .json result lists every change")
    return [f"operations: {', '.join(parts)}", *lines]
