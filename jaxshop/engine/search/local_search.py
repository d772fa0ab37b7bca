"""The host's interface to the local searches, which improve an `UntimedPlan`. Any number of threads may call it."""

import threading
import time
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.limits import Limits, Pace
from jaxshop.kernels import backend
from jaxshop.kernels.buckets import padded_job_graph
from jaxshop.kernels.objective import Costs, makespan_costs
from jaxshop.kernels.search import adaptive_annealing, tabu
from jaxshop.kernels.search.job_graph import build_job_graph, nodes_of
from jaxshop.kernels.ticks import Ticks, ends_in_ticks
from jaxshop.model.features import BACK_TO_BACK, PLAIN_CHAINS
from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import UntimedPlan, plan_by_time, quick_plan

TENURE, FLEXIBLE_TENURE = (4, 7), (6, 9)  # the least tabu tenure, and its random spread
MANY_JOBS, TENURE_FOR_MANY_JOBS = 40, (7, 9)  # Long critical blocks offer more ways to cycle.
# No one setting suits all shops, so a search has a style, which picks from these.
WORKLOAD_PENALTIES = (0, 1, 2, 4, 8, 16, 32)
FIRST_SHARES = (0.3, 0.2, 0.12, 0.07, 0.04, 0.02, 0.01)
STYLES, USUAL_STYLE = len(WORKLOAD_PENALTIES), 2
MOST_FOR_ANNEALING = 1200  # the most operations for which the makespan is annealed; see `needs_annealing`
SHORT_HORIZON = 2**14  # in ticks; `_with_likely_horizon` shortens no horizon below this
COOLING = 0.1  # the share of worse moves accepted at the end, divided by that at the start

# LLVM's costly passes take a fifth of the time to compile, and gain these scalar loops nothing.
QUICKLY = {"xla_llvm_disable_expensive_passes": True}
_tabu = jax.jit(backend.one_kernel(tabu.tabu_search), compiler_options=QUICKLY)
_anneal = jax.jit(backend.one_kernel(adaptive_annealing.adaptive_annealing), compiler_options=QUICKLY)
# A user's function may hold operations that cannot be part of one kernel.
_anneal_any = jax.jit(adaptive_annealing.adaptive_annealing)


class LocalSearchResult(NamedTuple):
    """A schedule in ticks, with no needless waiting."""

    score: Any
    end: np.ndarray  # (operations,) use only their order, since they may count open time
    option: np.ndarray  # (operations,)
    style: Any = USUAL_STYLE  # the style of the search that found it
    temperature: Any = 0.0  # the temperature at which a stretch of annealing ended


class Cooling(NamedTuple):
    """One stretch of a long annealing."""

    first_share: float  # the share of the worse moves to accept at the start
    last_share: float
    temperature: float  # the temperature at which the stretch before ended, or 0
    moves_on: bool  # whether to return the best of the last quarter, and not a better schedule from before it


def needs_annealing(instance: Instance, ticks: Ticks) -> bool:
    """Return whether annealing is the better search for this shop's makespan.

    With changeovers or closed time it is, because moves off the critical path pay too. But in a large shop it makes
    too few moves for each operation, and the estimates of tabu search find the few that help.
    """
    return bool(ticks.timing.changeovers or ticks.timing.hours) and instance.num_operations <= MOST_FOR_ANNEALING


def _with_likely_horizon(instance: Instance, ticks: Ticks, costs: Costs | None) -> Ticks:
    """Return the ticks with a horizon that no good schedule reaches, so that the tables of closed time stay small.

    A schedule that ends later gets too low a score, but is still far from the best. The host times every result again.
    """
    if ticks.timing.hours is None or ticks.horizon <= SHORT_HORIZON:
        return ticks
    waits_until = int(costs.due.max()) if costs is not None and costs.rates.earliness is not None else 0
    likely = 2 * int(ends_in_ticks(instance, ticks, quick_plan(instance)).max()) + waits_until
    return ticks._replace(horizon=min(ticks.horizon, max(likely, SHORT_HORIZON)))


class LocalSearch:
    """The compiled local search of one instance and objective.

    It is tabu search for the makespan, unless `needs_annealing`, and annealing for other objectives and for deadlines.
    """

    any_compiled = False  # in this process

    def __init__(self, instance: Instance, ticks: Ticks, costs: Costs | None) -> None:
        # Where one calendar serves all machines, the shortest schedule in open time is the shortest on the clock.
        self._hours = None
        if costs is None and (found := ticks.timing.in_open_time(set(tables(instance).machine.tolist()))):
            ticks, self._hours = ticks._replace(timing=found[0]), found[1]
        if costs is None and needs_annealing(instance, ticks):
            costs = makespan_costs(instance)
        self.instance, self._costs, self._timing = instance, costs, ticks.timing
        self._node, self._first_option = nodes_of(instance), tables(instance).first_option[:-1]
        # An option of no duration never delays anything, so the search neither looks for one nor leaves one.
        self._instant = np.flatnonzero(ticks.duration == 0)
        self._instant_node = self._node[np.searchsorted(self._first_option, self._instant, side="right") - 1]
        job_graph = build_job_graph(instance, _with_likely_horizon(instance, ticks, costs), costs)
        self._job_graph = jax.device_put(padded_job_graph(job_graph), backend.host())
        self._search = _tabu if costs is None else _anneal if costs.function is None else _anneal_any
        # Until it is lowered, compiling needs the interpreter, so other Python code would only hold it up.
        self.lowered = threading.Event()
        self._pace = Pace(4 * self.seconds_per_move)

    @property
    def cools_slowly(self) -> bool:
        """Whether it takes a `Cooling`, as annealing does in a shop with changeovers, waits or closed time."""
        return self._costs is not None and not self._timing.features <= BACK_TO_BACK

    @property
    def is_classic(self) -> bool:
        """Whether it seeks the makespan of chains of operations with one machine each, and fixed lengths."""
        return self._costs is None and self._timing.features <= PLAIN_CHAINS - {"alternative machines"}

    @property
    def score_type(self) -> Any:
        if self._costs is None:
            return np.int32
        return jax.dtypes.canonicalize_dtype(float) if self._costs.function else self._costs.due.dtype

    @property
    def seconds_per_move(self) -> float:
        """A move's rough time on one core. It sizes the work without a clock, so that a seed gives one answer."""
        shop, costs = tables(self.instance), self._costs
        timing = self._timing
        step_cost = 3 if timing.hours else 1.1 if timing.changeovers else 1
        operations = len(shop.job) * (1 if shop.chains else 2) * step_cost
        if costs is not None:
            passes = 10 if costs.function else 1 if costs.rates.earliness is None else 3
            return passes * (0.28e-6 + 2e-9 * operations)
        # Each critical operation may try the places on each of its other machines.
        queue, others = len(shop.job) / len(np.unique(shop.machine)), len(shop.machine) / len(shop.job) - 1
        transfers = 1e-6 + 1e-9 * others * max(queue, len(shop.job) / self.instance.num_jobs) * (12 + queue / 2)
        blocks = 0.1e-6 * queue * (3 if timing.hours else 1) if timing.changeovers or timing.hours else 0
        return 0.6e-6 + 2.8e-9 * operations + shop.flexible * transfers + blocks

    @property
    def moves_an_operation(self) -> float:
        """How many of this search's moves match one move of tabu search, which weighs a whole neighbourhood."""
        return 1 if self._costs is None else max(1, self.instance.num_operations / 30)

    @property
    def most_moves(self) -> int:
        """The most moves in one call. A call cannot be interrupted, so it is kept to about a second."""
        return max(100, int(1 / self.seconds_per_move))

    def compile(self, limits: Limits) -> None:
        """Compile by a search of no moves, since JAX makes other threads wait for all of a function's first call."""
        blank = np.zeros(self._job_graph.job.shape, np.uint32)
        arguments = self._job_graph, blank, blank, np.uint32(0), self._settings(0, 0, 0)
        try:
            with turn_to_compile(limits, self._search, arguments, on_wait=self.lowered.set):
                self._search.lower(*arguments)
                self.lowered.set()
                jax.block_until_ready(self._search(*arguments))
            LocalSearch.any_compiled = True
        finally:
            self.lowered.set()

    def plan(self, found: LocalSearchResult) -> UntimedPlan:
        return plan_by_time(self.instance, found.end, found.option)

    def moves_in(self, seconds: float) -> float:
        """Return how many moves fit into `seconds`, at the pace so far."""
        return self._pace.steps_in(seconds)

    def run(
        self,
        plan: UntimedPlan,
        seed: int,
        moves: int,
        target: Any,
        style: int = USUAL_STYLE,
        cooling: Cooling | None = None,
    ) -> LocalSearchResult:
        """Return the best schedule within `moves` moves from `plan`, or the first that meets `target`."""
        began, target = time.monotonic(), self._hours.open_time(int(target)) if self._hours else target
        order, option = np.zeros((2, *self._job_graph.job.shape), np.uint32)
        order[: len(plan.order)], option[self._node] = self._node[plan.order], self._first_option + plan.option
        option[self._instant_node] = self._instant
        best = jax.device_get(
            self._search(self._job_graph, order, option, np.uint32(seed), self._settings(moves, target, style, cooling))
        )
        if best.moves >= 100:
            self._pace.note(began, int(best.moves))
        chosen = plan.option if best.option is None else best.option[self._node] - self._first_option
        score = np.int32(self._hours.end_at(int(best.score))) if self._hours else best.score[()]
        return LocalSearchResult(
            score, best.ends[self._node], chosen.astype(np.int32), style, float(best.temperature or 0)
        )

    def _settings(self, moves: int, target: Any, style: int, cooling: Cooling | None = None) -> Any:
        limits = np.uint32(moves), np.array(target, self.score_type)
        if self._costs is None:
            classic = TENURE if self.instance.num_jobs < MANY_JOBS else TENURE_FOR_MANY_JOBS
            tenure = np.array(FLEXIBLE_TENURE if self._job_graph.flexible else classic, np.uint32)
            return tabu.Settings(*limits, tenure[0], tenure[1], np.int32(WORKLOAD_PENALTIES[style]))
        first, last, temperature, moves_on = cooling or Cooling(
            FIRST_SHARES[style], COOLING * FIRST_SHARES[style], 0, False
        )
        settings = adaptive_annealing.Settings(*limits, np.float32(first), np.float32(last))
        if not self.cools_slowly:
            return settings
        forgets_until = np.uint32(moves * 3 // 4) if moves_on else adaptive_annealing.NEVER_FORGETS
        return settings._replace(temperature=np.float32(temperature), forgets_until=forgets_until)
