"""What the shop floor reports of an operation, which outranks any plan, and the state that it is in."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from jaxshop.model.job import Name, Number


class Actual(NamedTuple):
    """What is known to have happened to an operation. None stands for what was not reported."""

    start: Number | None = None
    end: Number | None = None
    done: bool | None = None

    @property
    def has_started(self) -> bool:
        return self.start is not None or self.has_ended

    @property
    def has_ended(self) -> bool:
        return self.end is not None or bool(self.done)

    def is_shown_by(self, start: Number, end: Number) -> bool:
        """Return whether a plan's row with these times is a record of what happened, and no longer a plan."""
        pairs = (self.start, start), (self.end, end)
        return self.has_started and all(own is None or math.isclose(own, time, rel_tol=1e-13) for own, time in pairs)


Actuals = Mapping[tuple[str, str], Actual]  # by the names of job and operation, as text


class MachineState(NamedTuple):
    """A machine's state at the moment of a replan."""

    free: Number = 0  # the time from which the machine is free
    family: Name | None = None  # the family that it ran last
    begun: tuple[Name, Number] | None = None  # the family that it is being changed over to, and the time spent on that


class InProgress(NamedTuple):
    """The state in which a replan finds the shop, because of the work that has already started."""

    machines: tuple[MachineState, ...]
    not_before: tuple[tuple[int, Number], ...]  # (operation, time) pairs


def merged(older: Actuals, newer: Actuals) -> dict[tuple[str, str], Actual]:
    """Return both sets of reports. Where both give a cell, the newer counts."""
    both = dict(older)
    for key, new in newer.items():
        old = both.get(key, Actual())
        if new.done is False or (new.start is not None and old.end is not None and new.start > old.end):
            old = Actual(old.start)
        both[key] = Actual(*(before if now is None else now for before, now in zip(old, new, strict=True)))  # type: ignore[arg-type]
    return both
