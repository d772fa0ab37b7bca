"""The host's interface to the local searches, which improve an `UntimedPlan`. Any number of threads may call it."""

import threading
import time
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.limits import Limits, Pace
from jaxshop.kernels import backend
from jaxshop.kernels.buckets import padded_job_graph
from jaxshop.kernels.objective import Costs, makespan_costs
from jaxshop.kernels.search import adaptive_annealing, sweeps, tabu
from jaxshop.kernels.search.job_graph import build_job_graph, nodes_of
from jaxshop.kernels.ticks import Ticks, ends_in_ticks
from jaxshop.model.features import BACK_TO_BACK
from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import UntimedPlan, plan_by_time, quick_plan

TENURE, FLEXIBLE_TENURE = (4, 7), (6, 9)  # the least tabu tenure, and its random spread
MANY_JOBS, TENURE_FOR_MANY_JOBS = 40, (7, 9)  # Long critical blocks offer more ways to cycle.
# No one setting suits all shops, so a search has a style, which picks from these.
WORKLOAD_PENALTIES = (0, 1, 2, 4, 8, 16, 32)
FIRST_SHARES = (0.3, 0.2, 0.12, 0.07, 0.04, 0.02, 0.01)
STYLES, USUAL_STYLE = len(WORKLOAD_PENALTIES), 2
SHORT_HORIZON = 2**14  # in ticks; `_with_likely_horizon` shortens no horizon below this
COOLING = 0.1  # the share of worse moves accepted at the end, divided by that at the start
# For annealing by sweeps:
SECONDS_PER_SWAP = 30e-9  # roughly, on one core
SMOOTHING = 0.7
UNITS_A_DURATION, LATEST = 1024, 2**28  # the sweeps' own units in a mean duration, and in the horizon at most

# LLVM's costly passes take a fifth of the time to compile, and gain these scalar loops nothing.
QUICK_COMPILE = {"xla_llvm_disable_expensive_passes": True}
_tabu = jax.jit(backend.one_kernel(tabu.tabu_search), compiler_options=QUICK_COMPILE)
_sweeps = jax.jit(backend.one_kernel(sweeps.anneal_by_sweeps), compiler_options=QUICK_COMPILE)
_anneal = jax.jit(backend.one_kernel(adaptive_annealing.adaptive_annealing), compiler_options=QUICK_COMPILE)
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
    """One stretch of an annealing."""

    first_share: float  # the share of the worse moves to accept at the start
    last_share: float
    temperature: float = 0  # the temperature at which the stretch before ended, or 0
    is_final: bool = True  # Only then does it seek its best schedule. Before, it returns one from near its end.

    @property
    def temperatures(self) -> list[float]:
        """The first and the last, in mean durations, for a search that does not adapt its own: at 16%, a quarter."""
        return [0.25 * (share / 0.16) ** 0.6 for share in (self.first_share, self.last_share)]


class GraphSearch:
    """A shop on the host as a job graph. It turns arrays by operation into the arrays by node that kernels take."""

    def __init__(self, instance: Instance, ticks: Ticks, costs: Costs | None) -> None:
        self.instance, self._shop, self._node = instance, tables(instance), nodes_of(instance)
        self._job_graph = jax.device_put(padded_job_graph(build_job_graph(instance, ticks, costs)), backend.host())
        self._instant = np.flatnonzero(ticks.duration == 0)

    def _by_node(self, values: Any, kind: type) -> np.ndarray:
        array: np.ndarray = np.zeros(self._job_graph.job.shape, kind)
        array[self._node] = values
        return array

    def _order_of(self, plan: UntimedPlan) -> np.ndarray:
        """Return the plan's nodes by place."""
        return np.pad(self._node[plan.order], (0, self._job_graph.job.size - len(plan.order))).astype(np.uint32)

    def _options_of(self, plan: UntimedPlan) -> np.ndarray:
        """Return each operation's option among all. One of no duration delays nothing, so it is always taken."""
        option = self._shop.modes_of(plan.option)
        option[np.searchsorted(self._shop.first_option, self._instant, side="right") - 1] = self._instant
        return option


def _with_likely_horizon(instance: Instance, ticks: Ticks, costs: Costs | None) -> Ticks:
    """Return the ticks with a horizon that no good schedule reaches, so that the tables of closed time stay small.

    A schedule that ends later gets too low a score, but is still far from the best. The host times every result again.
    """
    if ticks.timing.hours is None or ticks.horizon <= SHORT_HORIZON:
        return ticks
    waits_until = int(costs.due.max()) if costs is not None and costs.rates.earliness is not None else 0
    likely = 2 * int(ends_in_ticks(instance, ticks, quick_plan(instance)).max()) + waits_until
    return ticks._replace(horizon=min(ticks.horizon, max(likely, SHORT_HORIZON)))


class LocalSearch(GraphSearch):
    """The compiled local search of one instance and objective.

    It is annealing if there are `costs` or if it `anneals` the makespan, and otherwise tabu search.
    """

    any_compiled = False  # in this process

    def __init__(self, instance: Instance, ticks: Ticks, costs: Costs | None, anneals: bool = False) -> None:
        # Where one calendar serves all machines, the shortest schedule in open time is the shortest on the clock.
        self._hours = None
        if costs is None and (found := ticks.timing.in_open_time(set(tables(instance).machine.tolist()))):
            ticks, self._hours = ticks._replace(timing=found[0]), found[1]
        costs = costs or (makespan_costs(instance) if anneals else None)
        super().__init__(instance, _with_likely_horizon(instance, ticks, costs), costs)
        self._costs, self._timing, self.anneals = costs, ticks.timing, costs is not None
        self._search = _tabu if costs is None else _anneal if costs.function is None else _anneal_any
        # Until it is lowered, compiling needs the interpreter, so other Python code would only hold it up.
        self.lowered = threading.Event()
        self.pace = Pace(4 * self.seconds_per_move)

    @property
    def score_type(self) -> Any:
        if self._costs is None:
            return np.int32
        return jax.dtypes.canonicalize_dtype(float) if self._costs.function else self._costs.due.dtype

    @cached_property
    def seconds_per_move(self) -> float:
        """A move's rough time on one core. It sizes the work without a clock, so that a seed gives one answer."""
        shop, costs, timing = self._shop, self._costs, self._timing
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
    def most_moves(self) -> int:
        """The most moves in one call. A call cannot be interrupted, so it is kept to about a second."""
        return max(100, int(1 / self.seconds_per_move))

    def compile(self, limits: Limits) -> None:
        """Compile by a search of no moves, since JAX makes other threads wait for all of a function's first call."""
        try:
            self._compile(limits, self._search, self._settings(0, 0, USUAL_STYLE))
            LocalSearch.any_compiled = True
        finally:
            self.lowered.set()

    def plan(self, found: LocalSearchResult) -> UntimedPlan:
        return plan_by_time(self.instance, found.end, found.option)

    def run(
        self, plan: UntimedPlan, seed: int, moves: int, target: Any, style: int | Cooling = USUAL_STYLE
    ) -> LocalSearchResult:
        """Return the best schedule within `moves` moves from `plan`, or the first that meets `target`.

        In place of a style, annealing may be given a stretch of a longer cooling.
        """
        return self._run(self._search, plan, seed, self._settings(moves, target, style), style, self.pace)

    def _compile(self, limits: Limits, search: Any, settings: Any) -> None:
        blank = self._by_node(0, np.uint32)
        arguments = self._job_graph, blank, blank, np.uint32(0), settings
        with turn_to_compile(limits, search, arguments, on_wait=self.lowered.set):
            search.lower(*arguments)
            self.lowered.set()
            jax.block_until_ready(search(*arguments))

    def _run(
        self, search: Any, plan: UntimedPlan, seed: int, settings: Any, style: Any, pace: Pace
    ) -> LocalSearchResult:
        began, option = time.monotonic(), self._by_node(self._options_of(plan), np.uint32)
        best = jax.device_get(search(self._job_graph, self._order_of(plan), option, np.uint32(seed), settings))
        if best.moves >= 100:
            pace.note(began, int(best.moves))
        chosen = plan.option if best.option is None else best.option[self._node] - self._shop.first_option[:-1]
        score = np.int32(self._hours.end_at(int(best.score))) if self._hours else best.score[()]
        style, temperature = USUAL_STYLE if isinstance(style, Cooling) else style, float(best.temperature or 0)
        return LocalSearchResult(score, best.ends[self._node], chosen.astype(np.int32), style, temperature)

    def _settings(self, moves: int, target: Any, style: Any) -> Any:
        target = self._hours.open_time(int(target)) if self._hours else target
        limits = np.uint32(moves), np.array(target, self.score_type)
        if not self.anneals:
            classic = TENURE if self.instance.num_jobs < MANY_JOBS else TENURE_FOR_MANY_JOBS
            tenure = np.array(FLEXIBLE_TENURE if self._job_graph.flexible else classic, np.uint32)
            return tabu.Settings(*limits, tenure[0], tenure[1], np.int32(WORKLOAD_PENALTIES[style]))
        cooling = style if isinstance(style, Cooling) else Cooling(FIRST_SHARES[style], COOLING * FIRST_SHARES[style])
        settings = adaptive_annealing.Settings(*limits, np.float32(cooling.first_share), np.float32(cooling.last_share))
        if self._timing.features <= BACK_TO_BACK:  # Such a shop never gets one long cooling.
            return settings
        reset_best_at = adaptive_annealing.NO_RESET if cooling.is_final else np.uint32(moves * 3 // 4)
        return settings._replace(temperature=np.float32(cooling.temperature), reset_best_at=reset_best_at)


class SweepSearch(LocalSearch):
    """Annealing by sweeps, in which a move is one swap that is weighed. The end of a cooling is tabu search."""

    def __init__(self, instance: Instance, ticks: Ticks) -> None:
        super().__init__(instance, ticks, None)
        self._seconds_per_tabu_move, self._tabu_pace = self.seconds_per_move, self.pace
        self.seconds_per_move, self.pace = SECONDS_PER_SWAP, Pace(4 * SECONDS_PER_SWAP)
        mean = max(ticks.duration.sum() / max(np.count_nonzero(ticks.duration), 1), 1)
        self._scale = min(UNITS_A_DURATION / mean, LATEST / max(ticks.horizon, 1))
        self._mean_duration = mean * self._scale

    def compile(self, limits: Limits) -> None:
        """Compile both searches, or the time to compile the second would be lost at the end of a cooling."""
        self._compile(limits, _sweeps, self._sweep_settings(0, Cooling(1, 1)))
        super().compile(limits)

    def run(
        self, plan: UntimedPlan, seed: int, moves: int, target: Any, style: int | Cooling = USUAL_STYLE
    ) -> LocalSearchResult:
        """Return where the sweeps lead, or in a cooling's final stretches the best of as long a tabu search."""
        if isinstance(style, Cooling) and not style.is_final:
            return self._run(_sweeps, plan, seed, self._sweep_settings(moves, style), style, self.pace)
        settings = self._settings(int(moves * SECONDS_PER_SWAP / self._seconds_per_tabu_move), target, USUAL_STYLE)
        return self._run(self._search, plan, seed, settings, style, self._tabu_pace)

    def _sweep_settings(self, moves: int, cooling: Cooling) -> sweeps.Settings:
        round_trips = -(-moves // (2 * self.instance.num_operations))
        first, last = (self._mean_duration * temperature for temperature in cooling.temperatures)
        factor = (last / first) ** (1 / (2 * round_trips + 2))
        return sweeps.Settings(np.uint32(round_trips), *np.array([self._scale, first, factor, SMOOTHING], np.float32))
