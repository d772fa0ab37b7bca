"""The limits that end a search."""

import math
import threading
import time
from dataclasses import dataclass, field

from jaxshop.model.instance import Instance
from jaxshop.model.job import Number


def default_seconds(instance: Instance) -> float:
    """Return the default time limit: a second for every ten operations, between 10 and 60."""
    return float(min(max(round(instance.num_operations / 10), 10), 60))


class Pace:
    """Measures the seconds that a step of some work takes, also by a clock that ticks more slowly than the steps."""

    def __init__(self, first_guess: float) -> None:
        self._seconds, self._untimed_steps = first_guess, 0

    def note(self, began: float, steps: int) -> None:
        """Note the steps since `began`. If the clock has not ticked since, they count when it next does."""
        steps += self._untimed_steps
        if (elapsed := time.monotonic() - began) > 0:
            self._seconds, steps = elapsed / max(steps, 1), 0
        self._untimed_steps = steps

    def steps_in(self, seconds: float) -> float:
        """Return how many steps fit into `seconds`."""
        return max(0.0, seconds) / self._seconds


@dataclass(frozen=True)
class Limits:
    """The limits of one search. Whichever is met first ends it, and None sets no limit."""

    seconds: float | None = None
    generations: int | None = None
    target: Number | None = None
    patience: int | None = None  # generations without a new best
    started: float = field(default_factory=time.monotonic)
    cancelled: threading.Event = field(default_factory=threading.Event)  # nobody waits for the search any more
    stop_requested: threading.Event = field(default_factory=threading.Event)  # the host waits for one last chunk
    is_default: bool = False  # whether `seconds` or `generations` is the method's choice and not the user's

    @property
    def is_by_clock(self) -> bool:
        """Whether there is a time limit and no generation limit. Only then may the answer depend on timing."""
        return self.generations is None and self.seconds is not None

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def seconds_left(self) -> float:
        if self.cancelled.is_set():
            return 0.0
        return math.inf if self.seconds is None else self.seconds - self.elapsed()

    def cuts_generation_short(self) -> bool:
        """Return whether the running generation should end now, with what it has.

        With a generation limit, a stop request lets it finish, so that a resumed run equals an uninterrupted one.
        """
        return self.seconds_left() <= 0 or (self.is_by_clock and self.stop_requested.is_set())

    def reason_to_stop(self, value: Number, lower_bound: Number, generation: int, stale: int) -> str | None:
        """Return the name of the limit that is met, or None. `stale` counts the generations since the last new best."""
        met = {
            "optimal": value <= lower_bound,
            "target": self.target is not None and value <= self.target,
            "finished": self.is_default and self.generations == 0,  # a method of one pass, for which nobody set a limit
            "generations": self.generations is not None and generation >= self.generations,
            "patience": self.patience is not None and stale >= self.patience,
            "time": self.seconds_left() <= 0,
        }
        return next((reason for reason, is_met in met.items() if is_met), None)
