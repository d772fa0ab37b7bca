"""The default solver as a memetic algorithm of path relinking and local search.

It follows Peng, Lü and Cheng (2015) in its parts, and Constantino and Segura (2022) in keeping the population
spread out by a distance that shrinks to nothing as the search runs out.
"""

import numpy as np

from jaxshop.engine.problem import Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import STYLES, LocalSearchResult
from jaxshop.methods.auto import budget, on_host
from jaxshop.methods.auto.start import with_job_priorities
from jaxshop.methods.auto.state import Run, State, best_first
from jaxshop.methods.params import Auto
from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import UntimedPlan, plan_by_priority
from jaxshop.operators.replacement import best_apart

# A relinked child needs this many moves for each operation to catch up with its parents.
RECOVERY_MOVES = 2
# In a classic shop, a child is the best of this many blends of its parents, if each gets enough moves to recover.
BLENDS, MOVES_FOR_BLENDS = 4, 20
# For objectives other than the makespan, one job changes its priority in this share of the children.
SHIFTED_SHARE = 0.5
# The first spacing between survivors, as a share of the mean distance between the first local optima.
FIRST_SPACING = 0.5


def first_state(run: Run) -> State:
    # 1. Start from the best of many schedules that dispatching rules build, or that propagation gives.
    size, moves = budget.sizes(run.problem, run.params, run.pool)
    return State(on_host.first_members(run, size), generation=0, moves=moves)


def warm_up(run: Run, state: State) -> State:
    """Return the state once the host has used the time in which the local search compiles."""
    best = on_host.while_compiling(run, state.population[0]) if state.generation == 0 else state.population[0]
    on_host.raise_lower_bound(run, best)
    return state._replace(population=[best, *state.population[1:]])


def next_generation(run: Run, state: State) -> State:
    """Return the state after one generation of relinking, local search and replacement."""
    if state.generation == 0:
        # 2. Improve each member by local search. That takes long in a long run, so a pilot run goes first.
        is_over = state.population[0].score <= run.pool.goal
        return state._replace(generation=1) if is_over else improve_members(run, state, pilot_run(run, state))
    state = state._replace(generation=state.generation + 1)
    # 3. Build each child on a path between two parents, and 4. improve it by local search.
    plans, styles = make_children(run, state)
    candidates = run.pool.improve_each(plans, styles, state.moves, run.random) + state.population
    # 5. Keep the best that are far enough from each other. The spacing shrinks as the search runs out.
    spacing = max(1, state.first_spacing * budget.share_left(run.pool.limits, state))
    scores = np.array([member.score for member in candidates])
    survivors = best_apart(scores, distances(run.problem.instance, candidates), len(state.population), spacing)
    return state._replace(population=[candidates[index] for index in survivors])


def improve_members(run: Run, state: State, newcomers: list[LocalSearchResult]) -> State:
    """Return generation 1, in which each member is a local optimum. `newcomers` then replace worse members."""
    pool, population, size = run.pool, state.population, len(state.population)
    if run.problem.scaled_objective.costs is not None:
        seconds = budget.PRIORITY_GENERATIONS * budget.core_seconds(state, pool)
        population = with_job_priorities(run, population, seconds)
    # The members try the styles of local search in turn, or evenly spaced ones if there are fewer members than styles.
    styles = ((np.arange(size) + 0.5) * STYLES / min(size, STYLES) % STYLES).astype(int).tolist()
    improved = pool.improve_each([[pool.local_search.plan(one)] for one in population], styles, state.moves, run.random)
    # If the search is cut short, members that it did not reach stay as they are.
    population = best_first(improved + population[len(improved) :] + newcomers)[:size]
    spacing = FIRST_SPACING * distances(run.problem.instance, population).sum() / (size * (size - 1))
    return State(population, 1, state.moves, spacing, cluster.least(pool.limits.seconds_left()))


def pilot_run(run: Run, state: State) -> list[LocalSearchResult]:
    """Run this same algorithm for a few seconds from the best members, so that a long run has a good schedule early.

    Return a list of its best schedule, or an empty list if the run needs no pilot.
    """
    if not (seconds := budget.pilot_seconds(run.problem, state, run.pool)):
        return []
    pilot = run._replace(pool=run.pool.limited_to(seconds))
    size, moves = budget.sizes(run.problem, Auto(), pilot.pool)
    state = improve_members(pilot, State(state.population[:size], 0, moves), [])
    while state.population[0].score > pilot.pool.goal and not pilot.pool.any_must_stop():
        state = next_generation(pilot, state)
    return state.population[:1]


def make_children(run: Run, state: State) -> tuple[list[list[UntimedPlan]], list[int]]:
    """Return one plan or a few for each child, and the style of the local search that is to improve it."""
    problem, pool, random = run.problem, run.pool, run.random
    instance, population, size = problem.instance, state.population, len(state.population)
    if state.moves < RECOVERY_MOVES * instance.num_operations:
        # A relinked child could not recover in so few moves, so every search continues from the best member.
        moms, plans = population[:1] * size, [[pool.local_search.plan(population[0])]] * size
    else:
        pairs = [select_parents(population, random) for _ in range(size)]
        moms = [mom for mom, _ in pairs]
        # A run with a generation limit keeps to one blend, which the stored runs of earlier releases rely on.
        has_time = pool.limits.is_by_clock and state.moves >= MOVES_FOR_BLENDS * instance.num_operations
        blends = range(BLENDS if has_time and run.strategy.is_classic else 1)
        plans = [[relink(problem, mom, dad, random) for _ in blends] for mom, dad in pairs]
        # Shifting a job leaves gaps on its machines, which only a long search can close.
        if problem.scaled_objective.costs is not None and state.moves >= instance.num_operations**2:
            plans = [
                [shift_job(instance, plan, random) if random.random() < SHIFTED_SHARE else plan] for (plan,) in plans
            ]
    # A child inherits a parent's style or a neighbouring one, so the styles that find survivors spread.
    styles = np.clip([mom.style for mom in moms] + random.choice([-1, 0, 0, 1], size), 0, STYLES - 1)
    return plans, styles.tolist()


def select_parents(population: list[LocalSearchResult], random: np.random.Generator) -> list[LocalSearchResult]:
    """Return two different members, each the winner of a binary tournament."""
    candidates, parents = list(population), []
    for _ in range(2):
        winner = min(random.integers(len(candidates), size=2), key=lambda index: candidates[index].score)
        parents.append(candidates.pop(winner))
    return parents


def relink(
    problem: Problem, mom: LocalSearchResult, dad: LocalSearchResult, random: np.random.Generator
) -> UntimedPlan:
    """Return a plan on a path from `mom` to `dad`: each job's times are a random blend of its times in the two.

    A job's operations share one blend, so they stay in order.
    """
    instance, shop, duration = problem.instance, tables(problem.instance), problem.ticks.duration
    from_mom = random.beta(0.3, 0.3, instance.num_jobs)[shop.job]
    mom_middle, dad_middle = (one.end - duration[shop.first_option[:-1] + one.option] / 2 for one in (mom, dad))
    option = np.where(random.random(len(from_mom)) < from_mom, mom.option, dad.option)
    return plan_by_priority(instance, from_mom * mom_middle + (1 - from_mom) * dad_middle, option)


def shift_job(instance: Instance, plan: UntimedPlan, random: np.random.Generator) -> UntimedPlan:
    """Return the plan with one random job moved ahead of the others on all its machines, or behind them."""
    place, job = np.argsort(plan.order).astype(float), instance.operation_jobs
    place[job == random.integers(instance.num_jobs)] *= 2 ** random.uniform(-2, 1.5)
    return plan_by_priority(instance, place, plan.option)


def distances(instance: Instance, schedules: list[LocalSearchResult]) -> np.ndarray:
    """Return the (schedules, schedules) distances: how far apart each operation's places in its queue are, summed.

    An operation on another machine counts as far as the mean queue is long.
    """
    shop = tables(instance)
    machines = np.array([shop.machine[shop.first_option[:-1] + one.option] for one in schedules])
    places = np.array([_queue_places(machine, one.end) for machine, one in zip(machines, schedules, strict=True)])
    moved = max(1, instance.num_operations // instance.num_machines)
    pairs = zip(machines, places, strict=True)
    return np.array([np.where(machines == on, np.abs(places - place), moved).sum(axis=1) for on, place in pairs])


def _queue_places(machine: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return each operation's place in the queue of its machine."""
    order = np.lexsort((end, machine))
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order)) - np.searchsorted(machine[order], machine[order])
    return place
