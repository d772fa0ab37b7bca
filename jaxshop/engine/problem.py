"""The problem that the host loop hands to a search, and the chunks of generations that it gets back."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxshop.engine.limits import Limits
from jaxshop.kernels import backend, buckets
from jaxshop.kernels.decode.shop import Shop, build_shop
from jaxshop.kernels.objective import ScaledObjective, scale_objective
from jaxshop.kernels.ticks import Ticks, to_ticks
from jaxshop.model.dispatching import due_dates, rule_plans, towards_deadlines
from jaxshop.model.idle_time import best_timing
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.objectives import MAKESPAN, Objective, overrun, value_of
from jaxshop.model.schedule import Schedule, UntimedPlan, quick_plan, timetable

Arrays = Mapping[str, np.ndarray]

RULE_SECONDS = 1.0  # the most that the rules on the host may take
ROUNDS_UP_KEY = "scores.rounded_up"  # in a checkpoint


class Solution(NamedTuple):
    """A plan to start a search from, or to store in a case base."""

    plan: UntimedPlan
    genes: np.ndarray | None = None  # of rules, which cannot be read off a plan
    value: Number | None = None  # on the problem that it was found for
    generation: int = 0
    source: str | None = None  # None for the problem in hand


@dataclass(frozen=True)
class Problem:
    """One search's instance, objective, limits and starting points, with the arrays that kernels need of them."""

    instance: Instance
    objective: Objective
    lower_bound: Number
    limits: Limits
    seed: int
    initial: Schedule | None = None
    cases: Sequence[Solution] = ()  # from other problems, the latest first
    devices: int = 1
    accelerator: Any = None  # the device that a search on the host may use as well
    resume: Arrays | None = None  # a `Chunk.snapshot`

    @cached_property
    def ticks(self) -> Ticks:
        """The instance's times as integers."""
        return to_ticks(self.instance, objective=self.objective)

    @cached_property
    def scaled_objective(self) -> ScaledObjective:
        """The objective as integer scores, and the way back to the user's unit."""
        return scale_objective(self.instance, self.ticks, self.objective, "round up" if self.rounds_up else "nearest")

    @property
    def rounds_up(self) -> bool:
        """Whether weights that scores cannot hold are rounded up. A run goes on with the scores of its checkpoint."""
        return self.resume is None or ROUNDS_UP_KEY in self.resume

    @cached_property
    def shop(self) -> Shop:
        """The instance as the arrays that decoders take."""
        return build_shop(self.instance, self.ticks, self.scaled_objective.costs)

    @cached_property
    def padded_shop(self) -> Shop:
        """The same at one of a few sizes, for the default solver."""
        return buckets.padded_shop(self.shop)

    @property
    def goal(self) -> Any:
        """The score at which to stop: that of the target or of the lower bound."""
        target = -math.inf if self.limits.target is None else self.limits.target
        return self.scaled_objective.score_at_most(max(self.lower_bound, target))

    def numbers(self) -> Any:
        """Return the context in which to search. It enables 64-bit integers if the scores need them."""
        is_makespan = self.objective == MAKESPAN and not tables(self.instance).timing.has_deadlines
        is_sum = not is_makespan and self.objective.function is None
        return backend.enable_x64_if(is_sum and self.scaled_objective.needs_64_bits)

    @cached_property
    def rule_schedule(self) -> Schedule:
        """The best schedule that dispatching rules give on the host in a moment, with no compilation."""
        return self.best_by_rules(RULE_SECONDS)

    def best_by_rules(self, seconds: float) -> Schedule:
        """Return the best schedule of the dispatching rules that finish within `seconds`."""
        plans = list(self.rule_plans(seconds)) or [quick_plan(self.instance)]
        return min((self.schedule_of(plan, may_wait=False) for plan in plans), key=self.rank)

    def rule_plans(self, seconds: float, most: int | None = None) -> Iterator[UntimedPlan]:
        """Yield the dispatching rules' plans, for at most `seconds`."""
        due = due_dates(self.instance, self.ticks.unit, self.ticks.horizon)
        return rule_plans(self.instance, self.objective, self.ticks.timing, due, seconds, most)

    def schedule_of(self, plan: UntimedPlan, may_wait: bool) -> Schedule:
        """Return the plan in the user's own numbers. A variant that misses its deadlines by less replaces it."""

        def timed(plan: UntimedPlan) -> Schedule:
            return best_timing(self.instance, plan, self.objective) if may_wait else timetable(self.instance, plan)

        shop, schedule = tables(self.instance), timed(plan)
        variants = map(timed, towards_deadlines(shop, shop.timing, plan)) if overrun(schedule) else ()
        return min([schedule, *variants], key=overrun)

    def rank(self, schedule: Schedule) -> tuple[Number, Number]:
        """Return what schedules are compared by: first the overrun of the deadlines, and then the value."""
        return overrun(schedule), self.value_of(schedule)

    def value_of(self, schedule: Schedule) -> Number:
        """Return the objective's value of a schedule, in the user's own numbers."""
        if self.objective.function is None:
            return value_of(self.objective, schedule)
        times = (jnp.asarray(times.astype(float)) for times in (schedule.start, schedule.end))
        # Through str, so that a float32 0.1 stays 0.1.
        value = float(str(np.asarray(self.objective.function(*times) * 1.0)))
        return math.inf if math.isnan(value) else value


class Incumbent:
    """Holds the lowest score offered so far, with a function that builds its plan. Any thread may offer and read."""

    def __init__(self) -> None:
        self.best: tuple[Any, Callable[[], UntimedPlan]] | None = None
        self.lower_bound: Number = -math.inf  # that the search has proved, in the user's unit
        self.is_starting_up = False  # whether the best comes from the host, and the search is still being compiled
        self._goal: tuple[Any, threading.Event] | None = None
        self._lock = threading.Lock()

    def offer(self, score: Any, plan: Callable[[], UntimedPlan]) -> None:
        """Keep the schedule if its score is the lowest so far."""
        with self._lock:
            if self.best is None or score < self.best[0]:
                self.best = score, plan
            self._stop_if_met()

    def stop_at(self, score: Any, stop: threading.Event) -> None:
        """Set `stop` as soon as the best score is at most `score`."""
        with self._lock:
            self._goal = score, stop
            self._stop_if_met()

    def _stop_if_met(self) -> None:
        if self._goal is not None and self.best is not None and self.best[0] <= self._goal[0]:
            self._goal[1].set()


class Chunk(NamedTuple):
    """A search's report of some generations. The first holds generation 0 alone, or on resuming no generation."""

    best: np.ndarray  # (generations,) the best score so far
    mean: np.ndarray  # (generations,) of the population's scores
    leader: Callable[[], Solution]  # the best so far, if it is valid
    snapshot: Callable[[], Arrays]  # all that the search needs to go on; call it before the next chunk begins
    bootstrapping: np.ndarray | bool = False  # (generations,)
    may_wait: bool = False  # whether operations may start later than the plan allows
    cases: Sequence[Solution] = ()  # worth keeping, besides the best
    notes: Sequence[str] = ()
    incumbent: Incumbent | None = None  # where the search posts new bests while it works on the next chunk
    has_settled: bool = False  # whether the search sees no point in going on
    strategy: str | None = None  # how the search went about it, if that is not what was chosen beforehand
