"""What the host loop keeps of a search: the best schedule, in the user's own numbers, and the history."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxshop.engine.history import History, Progress
from jaxshop.engine.problem import ROUNDS_UP_KEY, Arrays, Chunk, Incumbent, Problem, Solution
from jaxshop.kernels.objective import invalid_score
from jaxshop.model.instance import tables
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule, UntimedPlan

KEPT_SOLUTIONS = 4  # the latest new bests of a run, for a case base

# A checkpoint holds these fields of `History`, which make a row, and of `Schedule`. Users' files fix the keys.
_HISTORY_KEYS = {field: f"history.{field}" for field in ("seconds", "best", "mean", "bootstrapping")}
_SCHEDULE_KEYS = {field: f"best.{field}" for field in ("machine", "start", "end")}


class Record:
    """The best schedule and the history of one search, which grow with each chunk."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.schedule = problem.initial
        self.overrun, self.value = (math.inf, math.inf) if problem.initial is None else problem.rank(problem.initial)
        self.stale, self.generation = 0, -1
        self.notes: list[str] = []
        self.strategy: str | None = None
        self._solutions: deque[Solution] = deque(maxlen=KEPT_SOLUTIONS)
        self._cases: list[Solution] = []
        self._best_score: Number = math.inf
        self._rows: list[tuple[np.ndarray, ...]] = []
        self._incumbent: Incumbent | None = None
        self._incumbent_score: Number = math.inf  # when it was last taken
        self._may_wait = False
        if problem.resume is not None:
            self._restore(problem.resume)

    def add(self, chunk: Chunk) -> None:
        """Append a chunk's generations to the history, and take its best schedule if that is a new best."""
        self.notes += chunk.notes
        self._cases += chunk.cases
        self.strategy = chunk.strategy or self.strategy
        self._incumbent, self._may_wait = chunk.incumbent, chunk.may_wait
        if not len(chunk.best):
            return
        scaled_objective, earlier = self.problem.scaled_objective, self.value
        valid = chunk.best < invalid_score(chunk.best.dtype)
        self.generation += len(chunk.best)
        falls = np.append(chunk.best[0].item() < self._best_score, chunk.best[1:] < chunk.best[:-1])
        since = len(chunk.best) - 1 - int(np.flatnonzero(falls)[-1]) if falls.any() else None
        self.stale = self.stale + len(chunk.best) if since is None else since
        self._best_score = chunk.best[-1].item()
        if since is not None and valid[-1]:
            leader = chunk.leader()
            value = self._keep_if_better(leader.plan, chunk.may_wait)
            self._solutions.append(leader._replace(value=value, generation=self.generation - since))
        # Rounded ticks overstate a little, so the exact value replaces the latest.
        best = scaled_objective.in_user_units(scaled_objective.without_overrun(np.where(valid, chunk.best, 0)))
        if tables(self.problem.instance).timing.has_deadlines:  # The value may rise as the overrun falls.
            earlier = math.inf
        else:
            best = best.clip(self.value, None)
        best = np.where((chunk.best == chunk.best[-1]) | (best == np.inf), self.value, best)
        best = best if valid.all() else np.where(valid, best, np.inf)
        best = best if earlier == math.inf else np.minimum(best, earlier)
        mean = chunk.mean.astype(float) * float(scaled_objective.unit) + float(scaled_objective.offset)
        seconds = np.full(len(best), self.problem.limits.elapsed())
        self._rows.append((seconds, best, mean, np.broadcast_to(chunk.bootstrapping, len(best))))

    def take_incumbent(self) -> bool:
        """Take a better schedule that the running generation has found, and return whether there was one."""
        earlier = self.schedule
        if (found := self._incumbent_below(min(self._best_score, self._incumbent_score))) is not None:
            self._incumbent_score, plan = found
            self._keep_if_better(plan(), self._may_wait)
        return self.schedule is not earlier

    def add_unfinished_generation(self) -> None:
        """Add a generation that was cut off, if it had found a new best. Its mean is that of the one before."""
        if (found := self._incumbent_below(self._best_score)) is not None:
            (score, plan), mean = found, self._rows[-1][2][-1:]
            last = Chunk(np.array([score]), mean, lambda: Solution(plan()), dict)
            self.add(last._replace(may_wait=self._may_wait, incumbent=self._incumbent))
            self._rows[-1][2][:] = mean  # This mean is in the user's unit already.

    def progress(self) -> Progress:
        """Return what a callback is told after the latest chunk."""
        seconds, _, mean, _ = (column[-1].item() for column in self._rows[-1])
        return Progress(self.generation, seconds, self.value, mean, self.lower_bound, self.best_or_quick())

    def best_or_quick(self) -> Schedule:
        """Return the best schedule, or the best rule's if the search has found none."""
        return self.schedule or self.problem.rule_schedule

    @property
    def lower_bound(self) -> Number:
        """The problem's lower bound, or a higher one that the search has proved."""
        return max(self.problem.lower_bound, self._incumbent.lower_bound if self._incumbent else -math.inf)

    @property
    def is_starting_up(self) -> bool:
        """Whether the search has so far only run on the host, while it is being compiled."""
        return self._incumbent is not None and self._incumbent.is_starting_up

    @property
    def value_if_on_time(self) -> Number:
        """The best value, which can meet a target or the lower bound only if its schedule meets the deadlines."""
        return math.inf if self.overrun else self.value

    def history(self) -> History:
        columns = [np.concatenate(column) for column in zip(*self._rows, strict=True)] or [np.zeros(0)] * 4
        return History(np.arange(len(columns[0])), *columns)

    def solutions(self) -> list[Solution]:
        """Return the solutions to store in a case base, the best last."""
        return [*self._cases, *self._solutions]

    def snapshot(self) -> Arrays:
        """Return the record's part of a checkpoint."""
        history, kept = self.history(), _SCHEDULE_KEYS if self.schedule else {}
        return (
            {key: getattr(history, field) for field, key in _HISTORY_KEYS.items()}
            | {key: getattr(self.schedule, field) for field, key in kept.items()}
            | {"best.score": np.array(self._best_score), "best.stale": np.array(self.stale)}
            | ({ROUNDS_UP_KEY: np.array(True)} if self.problem.rounds_up else {})
        )

    def _restore(self, saved: Arrays) -> None:
        self._rows = [tuple(saved[key] for key in _HISTORY_KEYS.values())]
        self._best_score, self.stale = saved["best.score"].item(), saved["best.stale"].item()
        self.generation = len(self._rows[0][0]) - 1
        if "best.end" in saved:
            self.schedule = Schedule(self.problem.instance, *(saved[key] for key in _SCHEDULE_KEYS.values()))
            self.overrun, self.value = self.problem.rank(self.schedule)

    def _incumbent_below(self, score: Number) -> tuple[Any, Callable[[], UntimedPlan]] | None:
        found = self._incumbent and self._incumbent.best
        return found if found and found[0].item() < score else None

    def _keep_if_better(self, plan: UntimedPlan, may_wait: bool) -> Number:
        """Time the plan in the user's own numbers, keep it if it is the best so far, and return its value."""
        found = self.problem.schedule_of(plan, may_wait)
        rank = self.problem.rank(found)
        if rank < (self.overrun, self.value) or self.schedule is None:
            self.schedule, (self.overrun, self.value) = found, rank
        return rank[1]
