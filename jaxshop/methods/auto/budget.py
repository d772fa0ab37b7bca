"""How the default solver shares out its time: among members, generations and a pilot run."""

import math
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
# For objectives other than the makespan, the search over the jobs' priorities gets the work of this many generations.
PRIORITY_GENERATIONS = 4
# A pilot run lasts this many seconds, but at most this share of the time that is left.
PILOT_SECONDS, PILOT_SHARE = 2.5, 0.05
# Without a time limit from the user, a run ends after this share of its default limit without a new best.
QUIET_SHARE = 1 / 3


def sizes(problem: Problem, params: Auto, pool: LocalSearchPool) -> tuple[int, int]:
    """Return the population and the moves on each child. With a generation limit they depend on the instance alone."""
    instance, limits, local_search = problem.instance, pool.limits, pool.local_search
    cores = total_cores() if limits.is_by_clock else 2
    seconds = cluster.least(limits.seconds_left()) if limits.is_by_clock else default_seconds(instance)
    all_moves = max(seconds, 0.1) * cores / local_search.seconds_per_move
    size = int(np.clip((all_moves / local_search.moves_an_operation / instance.num_operations) ** 0.5 / 8, 2, 64))
    size = params.population or -(-size // cores) * cores
    generations = GENERATIONS_OF_TABU_SEARCH if problem.scaled_objective.costs is None else GENERATIONS_OF_ANNEALING
    moves = params.moves or int(np.clip(all_moves / size / generations, 100, local_search.most_moves))
    return size, moves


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
