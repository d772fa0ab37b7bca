"""The host's interface to annealing by sweeps, which the default solver uses on large classic shops."""

from typing import Any

import jax
import numpy as np

from jaxshop.engine.search.local_search import QUICKLY, USUAL_STYLE, Cooling, LocalSearch, LocalSearchResult
from jaxshop.kernels import backend
from jaxshop.kernels.objective import Costs
from jaxshop.kernels.search import sweeps
from jaxshop.kernels.ticks import Ticks
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import UntimedPlan

LEAST_OPERATIONS = 2000  # below which relinking and tabu search do as well
# With few machines, one of them decides the makespan, and with few jobs the longest do. Tabu search goes for those.
LEAST_MACHINES, LEAST_JOBS_A_MACHINE = 30, 0.5
SMOOTHING = 0.7
UNITS_A_DURATION, LATEST = 1024, 2**28  # the sweeps' own units in a mean duration, and in the horizon at most

_sweeps = jax.jit(backend.one_kernel(sweeps.anneal_by_sweeps), compiler_options=QUICKLY)


def search_for_cooling(instance: Instance, ticks: Ticks, costs: Costs | None) -> LocalSearch:
    """Return annealing by sweeps if the shop suits it, and else its usual local search."""
    usual = LocalSearch(instance, ticks, costs)
    is_wide = LEAST_MACHINES <= instance.num_machines <= instance.num_jobs / LEAST_JOBS_A_MACHINE
    suits = instance.num_operations >= LEAST_OPERATIONS and is_wide and usual.is_classic
    return SweepSearch(usual, ticks) if suits else usual


class SweepSearch(LocalSearch):
    """Annealing by sweeps, in which a move is one swap that is weighed. The end of a cooling is tabu search."""

    def __init__(self, tabu_search: LocalSearch, ticks: Ticks) -> None:
        super().__init__(tabu_search.instance, ticks, None)
        self._search, self._tabu_search = _sweeps, tabu_search
        mean = max(ticks.duration.sum() / max(np.count_nonzero(ticks.duration), 1), 1)
        self._scale = min(UNITS_A_DURATION / mean, LATEST / max(ticks.horizon, 1))
        self._mean_duration = mean * self._scale

    @property
    def cools_slowly(self) -> bool:
        return True

    @property
    def seconds_per_move(self) -> float:
        return 30e-9

    def run(
        self,
        plan: UntimedPlan,
        seed: int,
        moves: int,
        target: Any,
        style: int = USUAL_STYLE,
        cooling: Cooling | None = None,
    ) -> LocalSearchResult:
        """Return where the sweeps lead, or the best of as long a tabu search if the `cooling` is to keep its best."""
        if cooling is not None and cooling.moves_on:
            return super().run(plan, seed, moves, target, style, cooling)
        tabu_moves = int(moves * self.seconds_per_move / self._tabu_search.seconds_per_move)
        return self._tabu_search.run(plan, seed, tabu_moves, target, style)

    def _settings(self, moves: int, target: Any, style: int, cooling: Cooling | None = None) -> Any:
        round_trips = -(-moves // (2 * self.instance.num_operations))
        first, last = (self._temperature(share) for share in (cooling[:2] if cooling else (1, 1)))
        factor = (last / first) ** (1 / (2 * round_trips + 2))
        return sweeps.Settings(np.uint32(round_trips), *np.array([self._scale, first, factor, SMOOTHING], np.float32))

    def _temperature(self, share: float) -> float:
        """Return the temperature for a cooling's share of accepted moves: at 16%, a quarter of a duration."""
        return self._mean_duration * 0.25 * (share / 0.16) ** 0.6
