"""The default solver: a memetic algorithm of path relinking and local search.

It follows Peng, Lü and Cheng (2015) in its parts, and Constantino and Segura (2022) in keeping the population
spread out by a distance that shrinks to nothing as the search runs out. Shops with changeovers, waits or closed
time mostly go to `annealing.py` instead, as do large classic shops.
"""

from collections.abc import Generator

import numpy as np
from numpy.random import Generator as Random

from jaxshop.engine.problem import Chunk, Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import STYLES, LocalSearchResult
from jaxshop.engine.search.pool import LocalSearchPool, open_pool
from jaxshop.engine.search.sweep_search import search_for_cooling
from jaxshop.methods.auto import annealing, budget, on_host
from jaxshop.methods.auto.start import search_job_priorities
from jaxshop.methods.auto.state import State, as_chunk, best_first, restore
from jaxshop.methods.params import Auto
from jaxshop.model.schedule import UntimedPlan
from jaxshop.operators.relinking import distances, relink, shift_job
from jaxshop.operators.replacement import best_apart

# A relinked child needs this many moves for each operation to catch up with its parents.
RECOVERY_MOVES = 2
# In a classic shop, a child is the best of this many blends of its parents, if each gets enough moves to recover.
BLENDS, MOVES_FOR_BLENDS = 4, 20
# For objectives other than the makespan, one job changes its priority in this share of the children.
SHIFTED_SHARE = 0.5
# The first spacing between survivors, as a share of the mean distance between the first local optima.
FIRST_SPACING = 0.5
# Operations. In a smaller shop, chains that cool together all end in its widest basin, which need not be the deepest.
LEAST_FOR_SLOW_COOLING = 80


def search(problem: Problem, params: Auto) -> Generator[Chunk, None, None]:
    """Yield one generation after another, until the host loop stops asking."""
    random = np.random.default_rng(problem.seed)
    if (proved := on_host.tiny_optimum(problem)) is not None:
        yield on_host.as_proved(problem, *proved, random)
        return
    with open_pool(problem, search_for_cooling) as pool:
        if pool.local_search.cools_slowly and problem.instance.num_operations >= LEAST_FOR_SLOW_COOLING:
            yield from annealing.search(problem, params, pool, random)
            return
        if problem.resume is None:
            # 1. Start from the best of many schedules that dispatching rules build, or that propagation gives.
            size, moves = budget.sizes(problem, params, pool)
            state = State(on_host.first_members(problem, size, random), generation=0, moves=moves)
        else:
            state = restore(problem.resume, random)
        yield as_chunk(state, pool, random, is_new=problem.resume is None)
        if is_first := state.generation == 0:
            early = on_host.while_compiling(problem, pool, state.population[0])
            state = state._replace(population=[early, *state.population[1:]])
        on_host.raise_lower_bound(problem, pool, state.population[0])
        if is_first:
            # 2. Improve each member by local search. That takes long in a long run, so a pilot run goes first.
            if state.population[0].score > pool.goal:
                state = improve_members(problem, pool, state, random, pilot_run(problem, pool, state, random))
            yield as_chunk(state, pool, random)
        patience = budget.Patience(pool.limits)
        while True:
            state = next_generation(problem, pool, state, random)
            yield as_chunk(state, pool, random)._replace(has_settled=patience.is_over(state.population[0].score))


def next_generation(problem: Problem, pool: LocalSearchPool, state: State, random: Random) -> State:
    """Return the state after one generation of relinking, local search and replacement."""
    state = state._replace(generation=state.generation + 1)
    # 3. Build each child on a path between two parents.
    plans, styles = make_children(problem, pool, state, random)
    # 4. Improve each child by local search.
    children = pool.run_tasks(
        lambda index, seed: pool.improve_best(plans[index], state.moves, seed, styles[index]), len(plans), random
    )
    candidates = children + state.population
    # 5. Keep the best that are far enough from each other. The spacing shrinks as the search runs out.
    spacing = max(1, state.first_spacing * budget.share_left(pool.limits, state))
    scores = np.array([member.score for member in candidates])
    survivors = best_apart(scores, distances(problem.instance, candidates), len(state.population), spacing)
    return state._replace(population=[candidates[index] for index in survivors])


def improve_members(
    problem: Problem, pool: LocalSearchPool, state: State, random: Random, newcomers: list[LocalSearchResult]
) -> State:
    """Return generation 1, in which each member is a local optimum. `newcomers` then replace worse members."""
    population, size = state.population, len(state.population)
    if problem.scaled_objective.costs is not None:
        seconds = budget.PRIORITY_GENERATIONS * budget.core_seconds(state, pool)
        population = best_first(population + search_job_priorities(problem, pool, seconds, size, random))[:size]
    # The members try the styles of local search in turn, or evenly spaced ones if there are fewer members than styles.
    styles = ((np.arange(size) + 0.5) * STYLES / min(size, STYLES) % STYLES).astype(int).tolist()
    improved = pool.improve_each([pool.local_search.plan(member) for member in population], styles, state.moves, random)
    # If the search is cut short, members that it did not reach stay as they are.
    population = best_first(improved + population[len(improved) :] + newcomers)[:size]
    spacing = FIRST_SPACING * distances(problem.instance, population).sum() / (size * (size - 1))
    return State(population, 1, state.moves, spacing, cluster.least(pool.limits.seconds_left()))


def pilot_run(problem: Problem, pool: LocalSearchPool, state: State, random: Random) -> list[LocalSearchResult]:
    """Run this same algorithm for a few seconds from the best members, so that a long run has a good schedule early.

    Return a list of its best schedule, or an empty list if the run needs no pilot.
    """
    seconds = budget.pilot_seconds(problem, state, pool)
    if not seconds:
        return []
    pool = pool.limited_to(seconds)
    size, moves = budget.sizes(problem, Auto(), pool)
    state = improve_members(problem, pool, State(state.population[:size], 0, moves), random, [])
    while state.population[0].score > pool.goal and not pool.any_must_stop():
        state = next_generation(problem, pool, state, random)
    return state.population[:1]


def make_children(
    problem: Problem, pool: LocalSearchPool, state: State, random: Random
) -> tuple[list[list[UntimedPlan]], list[int]]:
    """Return one plan or a few for each child, and the style of the local search that is to improve it."""
    instance, population, size = problem.instance, state.population, len(state.population)
    if state.moves < RECOVERY_MOVES * instance.num_operations:
        # A relinked child could not recover in so few moves, so every search continues from the best member.
        moms, plans = population[:1] * size, [[pool.local_search.plan(population[0])]] * size
    else:
        pairs = [select_parents(population, random) for _ in range(size)]
        moms = [mom for mom, _ in pairs]
        # A run with a generation limit keeps to one blend, so that its seed gives the answer that it always gave.
        has_time = pool.limits.is_by_clock and state.moves >= MOVES_FOR_BLENDS * instance.num_operations
        blends = range(BLENDS if has_time and pool.local_search.is_classic else 1)
        plans = [[relink(instance, problem.ticks.duration, mom, dad, random) for _ in blends] for mom, dad in pairs]
        # Shifting a job leaves gaps on its machines, which only a long search can close.
        if problem.scaled_objective.costs is not None and state.moves >= instance.num_operations**2:
            plans = [
                [shift_job(instance, plan, random) if random.random() < SHIFTED_SHARE else plan] for (plan,) in plans
            ]
    # A child inherits a parent's style or a neighbouring one, so the styles that find survivors spread.
    styles = np.clip([mom.style for mom in moms] + random.choice([-1, 0, 0, 1], size), 0, STYLES - 1)
    return plans, styles.tolist()


def select_parents(population: list[LocalSearchResult], random: Random) -> list[LocalSearchResult]:
    """Return two different members, each the winner of a binary tournament."""
    candidates, parents = list(population), []
    for _ in range(2):
        winner = min(random.integers(len(candidates), size=2), key=lambda index: candidates[index].score)
        parents.append(candidates.pop(winner))
    return parents
