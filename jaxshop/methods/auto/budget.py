"""How the default solver shares out its time: among members, generations and a pilot run."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxshop.engine.limits import Limits, default_seconds
from jaxshop.engine.problem import Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.pool import LocalSearchPool, total_cores
from jaxshop.methods.auto.state import State
from jaxshop.methods.params import Auto

# The generations that the sizes aim for. A few long local searches do better than many short ones.
GENERATIONS_OF_TABU_SEARCH, GENERATIONS_OF_ANNEALING = 25, 40
GENERATIONS_OF_A_COOLING = 50  # unless one would then last too long
MOST_USEFUL_MOVES = 150  # in one chain's cooling, for each pair of operations
# For objectives other than the makespan, the search over the jobs' priorities gets the work of this many generations.
PRIORITY_GENERATIONS = 4
# A pilot run lasts this many seconds, but at most this share of the time that is left.
PILOT_SECONDS, PILOT_SHARE = 2.5, 0.05
# Without a time limit from the user, a run ends after this share of its default limit without a new best.
QUIET_SHARE = 1 / 3


def cores_and_moves(pool: LocalSearchPool) -> tuple[int, float]:
    """Return the cores, and about how many moves they make in all. With a generation limit only the shop decides."""
    limits, local_search = pool.limits, pool.local_search
    cores = total_cores() if limits.is_by_clock else 2
    seconds = cluster.least(limits.seconds_left()) if limits.is_by_clock else default_seconds(local_search.instance)
    return cores, max(seconds, 0.1) * cores / local_search.seconds_per_move


def sizes(problem: Problem, params: Auto, pool: LocalSearchPool, for_cooling: bool = False) -> tuple[int, int]:
    """Return the population, and each member's moves in a generation."""
    (cores, all_moves), local_search = cores_and_moves(pool), pool.local_search
    operations = problem.instance.num_operations
    if for_cooling:
        size, generations = np.clip(all_moves / MOST_USEFUL_MOVES / operations**2, 2, 32), GENERATIONS_OF_A_COOLING
    else:
        # A move of tabu search weighs a whole neighbourhood, so it is worth several of annealing.
        tabu_moves = all_moves / (max(1, operations / 30) if local_search.anneals else 1)
        size = np.clip((tabu_moves / operations) ** 0.5 / 8, 2, 64)
        generations = GENERATIONS_OF_ANNEALING if local_search.anneals else GENERATIONS_OF_TABU_SEARCH
    size = params.population or -(-int(size) // cores) * cores
    return size, params.moves or int(np.clip(all_moves / size / generations, 100, local_search.most_moves))


def core_seconds(state: State, pool: LocalSearchPool) -> float:
    """Estimate how long one core would take for the local searches of a generation."""
    return len(state.population) * state.moves * pool.local_search.seconds_per_move


def pilot_seconds(problem: Problem, state: State, pool: LocalSearchPool) -> float:
    """Return how long a pilot run should last, or 0 if generation 1 ends soon enough without one.

    A run with a generation limit has none, because its answer must not depend on the clock.
    """
    if not pool.limits.is_by_clock:
        return 0
    generations = 1 if problem.scaled_objective.costs is None else 1 + PRIORITY_GENERATIONS
    if generations * core_seconds(state, pool) / total_cores() <= PILOT_SECONDS:
        return 0
    return max(0, min(PILOT_SECONDS, PILOT_SHARE * cluster.least(pool.limits.seconds_left())))


def share_left(limits: Limits, state: State) -> float:
    """Return the share of the generations that is left, or without a generation limit the share of the time."""
    if limits.generations:
        return 1 - state.generation / limits.generations
    return min(cluster.least(limits.seconds_left()) / max(state.first_seconds_left, 1e-3), 1)


def timer(limits: Limits, share: float, most: float = math.inf) -> Callable[[], bool]:
    """Return a function that says when this share of the time left is used up, or the run is to stop."""
    deadline = time.monotonic() + min(share * limits.seconds_left(), most)
    return lambda: time.monotonic() > deadline or limits.cuts_generation_short()


class Patience:
    """Tells when a run on its default time limit has long ceased to improve."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._best, self._found = limits, math.inf, 0.0

    def is_over(self, best: Any) -> bool:
        """Note the best score, and return whether it has stood for long, and for longer than it took to find."""
        now = self._limits.elapsed()
        if best < self._best:
            self._best, self._found = best, now
        seconds = self._limits.seconds if self._limits.is_default else None
        return seconds is not None and now - self._found >= max(QUIET_SHARE * seconds, self._found)
