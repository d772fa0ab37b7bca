"""The default solver as a few chains of annealing that cool together.

In large classic shops, and in shops with changeovers, waits or closed time, one slow cooling ends far better than many
quick ones from relinked parents. A generation is one stretch of the cooling for each chain, after which a copy of the
best chain replaces the worst.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator as Random

from jaxshop.engine.limits import default_seconds
from jaxshop.engine.problem import Chunk, Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import Cooling, LocalSearchResult
from jaxshop.engine.search.pool import LocalSearchPool, total_cores
from jaxshop.methods.auto import on_host
from jaxshop.methods.auto.start import search_job_priorities
from jaxshop.methods.auto.state import State, as_chunk, best_first, restore
from jaxshop.methods.params import Auto

FIRST_SHARE, LAST_SHARE = 0.16, 0.008  # of the worse moves that are accepted, at the start and the end of a cooling
GENERATIONS = 50  # in a cooling, unless one would then last too long
# In moves for each pair of operations: a chain gains little from more than the first number, and with fewer than the
# second it cannot recover from a hot start.
MOVES_ENOUGH, MOVES_FOR_A_HOT_START = 150, 5
# A run by the clock has shorter coolings first, so that it has a good schedule early. Each is so many times as long
# as the one before, and the first lasts at least so many seconds.
GROWTH, SHORTEST_COOLING = 10, 0.7
PRIORITY_SHARE = 0.1  # of the time, for the jobs' priorities, where a cooling is too short to change those


class _Stretch(NamedTuple):
    """The next generation's part of a cooling."""

    begins: float  # as shares of the cooling
    ends: float
    moves: int  # for each chain


def search(problem: Problem, params: Auto, pool: LocalSearchPool, random: Random) -> Generator[Chunk, None, None]:
    """Yield one generation after another. The population is the best schedule so far, and then the chains."""
    if problem.resume is None:
        # 1. Start from the best of many schedules that dispatching rules build.
        chains, moves = _sizes(problem, params, pool)
        first = on_host.first_members(problem, chains, random)
        state = State(first[:1] + first, generation=0, moves=moves)
    else:
        state = restore(problem.resume, random)
    yield as_chunk(state, pool, random, is_new=problem.resume is None)
    if pool.local_search.is_classic:
        on_host.raise_lower_bound(problem, pool, state.population[0])
    pool.compilation.result()
    if state.generation == 0:
        state = _with_job_priorities(problem, pool, state, random)
    # A run that resumes with a longer limit gets new coolings for the time that it has gained.
    seconds = cluster.least(pool.limits.seconds_left())
    state = state._replace(first_seconds_left=max(state.first_seconds_left, seconds) if pool.limits.is_by_clock else 0)
    while True:
        best, *chains_now = state.population
        stretch = _next_stretch(problem, params, pool, state)
        # 2. Anneal each chain a little further.
        annealed = _anneal(problem, pool, chains_now, stretch, random)
        # 3. A copy of the best chain replaces the worst.
        ranked = best_first(annealed + chains_now[len(annealed) :])
        population = [best_first([best, ranked[0]])[0], ranked[0], *ranked[:-1]]
        state = state._replace(population=population, generation=state.generation + 1)
        yield as_chunk(state, pool, random)


def _anneal(
    problem: Problem, pool: LocalSearchPool, chains: list[LocalSearchResult], stretch: _Stretch, random: Random
) -> list[LocalSearchResult]:
    """Return the chains after the stretch; fewer of them if the time runs out."""
    effort = stretch.moves / (stretch.ends - stretch.begins) / problem.instance.num_operations**2
    hottest = max(FIRST_SHARE * min(effort / MOVES_FOR_A_HOT_START, 1) ** 0.4, 2 * LAST_SHARE)
    first, last = (hottest * (LAST_SHARE / hottest) ** share for share in (stretch.begins, stretch.ends))

    def task(index: int, seed: int) -> LocalSearchResult:
        cooling = Cooling(first, last, chains[index].temperature, moves_on=stretch.ends < 0.9)
        return pool.cool(pool.local_search.plan(chains[index]), stretch.moves, seed, cooling)

    return pool.run_tasks(task, len(chains), random)


def _next_stretch(problem: Problem, params: Auto, pool: LocalSearchPool, state: State) -> _Stretch:
    """Return the next generation's part of the cooling. A run with a generation limit is one cooling, with no clock."""
    limits, chains = pool.limits, len(state.population) - 1
    if not limits.is_by_clock:
        count = limits.generations or GENERATIONS
        return _Stretch(state.generation % count / count, (state.generation % count + 1) / count, state.moves)
    whole, cores = max(state.first_seconds_left, 1e-3), total_cores()
    passed = min(max(whole - cluster.least(limits.seconds_left()), 0), 0.999 * whole)
    ends = whole
    while ends / GROWTH > max(passed, SHORTEST_COOLING):
        ends /= GROWTH
    begins = ends / GROWTH if ends / GROWTH > SHORTEST_COOLING else 0
    turns = math.ceil(chains / cores)
    seconds = min((ends - begins) / GENERATIONS / turns, 0.5)
    moves = params.moves or max(int(cluster.least(pool.local_search.moves_in(seconds))), 100)
    done = (passed - begins) / (ends - begins)
    return _Stretch(done, min(done + seconds * turns / (ends - begins), 1), moves)


def _sizes(problem: Problem, params: Auto, pool: LocalSearchPool) -> tuple[int, int]:
    """Return the number of chains, and each one's moves in a generation of a run with a generation limit."""
    cores, all_moves = _budget(problem, pool)
    chains = int(np.clip(all_moves / MOVES_ENOUGH / problem.instance.num_operations**2, 2, 32))
    chains = params.population or -(-chains // cores) * cores
    return chains, params.moves or int(np.clip(all_moves / chains / GENERATIONS, 100, pool.local_search.most_moves))


def _budget(problem: Problem, pool: LocalSearchPool) -> tuple[int, float]:
    """Return the cores, and about how many moves they can make in all."""
    by_clock = pool.limits.is_by_clock
    cores = total_cores() if by_clock else 2
    seconds = cluster.least(pool.limits.seconds_left()) if by_clock else default_seconds(problem.instance)
    return cores, max(seconds, 0.1) * cores / pool.local_search.seconds_per_move


def _with_job_priorities(problem: Problem, pool: LocalSearchPool, state: State, random: Random) -> State:
    """For a sum over jobs in a shop that is large for its time, start from a search over the jobs' priorities."""
    cores, all_moves = _budget(problem, pool)
    is_long = all_moves / cores >= MOVES_FOR_A_HOT_START * problem.instance.num_operations**2
    if is_long or problem.scaled_objective.costs is None:
        return state
    seconds, size = PRIORITY_SHARE * all_moves * pool.local_search.seconds_per_move, len(state.population)
    members = best_first(state.population[1:] + search_job_priorities(problem, pool, seconds, size - 1, random))
    return state._replace(population=(members[:1] + members)[:size])
