"""The default solver as a few chains of annealing that cool together.

A generation is one stretch of the cooling for each chain, after which a copy of the best chain replaces the worst.
The population is the best schedule so far, and then the chains.
"""

import math
from typing import NamedTuple

from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import Cooling, LocalSearchResult
from jaxshop.engine.search.pool import total_cores
from jaxshop.methods.auto import budget, on_host
from jaxshop.methods.auto.start import with_job_priorities
from jaxshop.methods.auto.state import Run, State, best_first

FIRST_SHARE, LAST_SHARE = 0.16, 0.008  # of the worse moves that are accepted, at the start and the end of a cooling
FINAL_FROM = 0.9  # the share of a cooling from which its stretches are final
MOVES_FOR_A_HOT_START = 5  # for each pair of operations; with fewer, a chain cannot recover from one
# A run by the clock has shorter coolings first, so that it has a good schedule early. Each is so many times as long
# as the one before, and the first lasts at least so many seconds.
GROWTH, SHORTEST_COOLING = 10, 0.7
PRIORITY_SHARE = 0.1  # of the time, for the search over the jobs' priorities


class _Stretch(NamedTuple):
    """The next generation's part of a cooling."""

    begins: float  # as shares of the cooling
    ends: float
    moves: int  # for each chain


def first_state(run: Run) -> State:
    # 1. Start from the best of many schedules that dispatching rules build.
    chains, moves = budget.sizes(run.problem, run.params, run.pool, for_cooling=True)
    first = on_host.first_members(run, chains)
    return State(first[:1] + first, generation=0, moves=moves)


def warm_up(run: Run, state: State) -> State:
    """Return the state with which the coolings begin, once the local search has been compiled."""
    pool = run.pool
    if run.strategy.is_classic:
        on_host.raise_lower_bound(run, state.population[0])
    pool.compilation.result()
    if state.generation == 0 and run.problem.scaled_objective.costs is not None:
        # In a shop that is large for its time, a cooling is too short to change which jobs go first.
        cores, all_moves = budget.cores_and_moves(pool)
        if all_moves / cores < MOVES_FOR_A_HOT_START * run.problem.instance.num_operations**2:
            seconds = PRIORITY_SHARE * all_moves * pool.local_search.seconds_per_move
            chains = with_job_priorities(run, state.population[1:], seconds)
            state = state._replace(population=chains[:1] + chains)
    # A run that resumes with a longer limit gets new coolings for the time that it has gained.
    seconds = cluster.least(pool.limits.seconds_left())
    return state._replace(first_seconds_left=max(state.first_seconds_left, seconds) if pool.limits.is_by_clock else 0)


def next_generation(run: Run, state: State) -> State:
    """Return the state after the next stretch of the cooling."""
    pool, (best, *chains), stretch = run.pool, state.population, _next_stretch(run, state)
    effort = stretch.moves / (stretch.ends - stretch.begins) / run.problem.instance.num_operations**2
    hottest = max(FIRST_SHARE * min(effort / MOVES_FOR_A_HOT_START, 1) ** 0.4, 2 * LAST_SHARE)
    first, last = (hottest * (LAST_SHARE / hottest) ** share for share in (stretch.begins, stretch.ends))

    def anneal(index: int, seed: int) -> LocalSearchResult:
        cooling = Cooling(first, last, chains[index].temperature, is_final=stretch.ends >= FINAL_FROM)
        return pool.cool(pool.local_search.plan(chains[index]), stretch.moves, seed, cooling)

    # 2. Anneal each chain a little further, or as many as there is time for.
    annealed = pool.run_tasks(anneal, len(chains), run.random)
    # 3. A copy of the best chain replaces the worst.
    ranked = best_first(annealed + chains[len(annealed) :])
    population = [best_first([best, ranked[0]])[0], ranked[0], *ranked[:-1]]
    return state._replace(population=population, generation=state.generation + 1)


def _next_stretch(run: Run, state: State) -> _Stretch:
    """Return the next generation's part of the cooling. A run with a generation limit is one cooling, with no clock."""
    limits, chains = run.pool.limits, len(state.population) - 1
    if not limits.is_by_clock:
        count = limits.generations or budget.GENERATIONS_OF_A_COOLING
        return _Stretch(state.generation % count / count, (state.generation % count + 1) / count, state.moves)
    whole, cores = max(state.first_seconds_left, 1e-3), total_cores()
    passed = min(max(whole - cluster.least(limits.seconds_left()), 0), 0.999 * whole)
    ends = whole
    while ends / GROWTH > max(passed, SHORTEST_COOLING):
        ends /= GROWTH
    begins = ends / GROWTH if ends / GROWTH > SHORTEST_COOLING else 0
    turns = math.ceil(chains / cores)
    seconds = min((ends - begins) / budget.GENERATIONS_OF_A_COOLING / turns, 0.5)
    moves = run.params.moves or max(int(cluster.least(run.pool.local_search.pace.steps_in(seconds))), 100)
    done = (passed - begins) / (ends - begins)
    return _Stretch(done, min(done + seconds * turns / (ends - begins), 1), moves)
