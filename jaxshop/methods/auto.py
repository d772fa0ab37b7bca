"""The default solver: a memetic algorithm of path relinking and local search.

It follows Peng, Lü and Cheng (2015) in its parts, and Constantino and Segura (2022) in keeping the population
spread out by a distance that shrinks to nothing as the search runs out.
"""

import itertools
import json
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxshop.engine import cluster
from jaxshop.engine.limits import Limits, default_seconds
from jaxshop.engine.problem import Arrays, Chunk, Problem, Solution
from jaxshop.engine.search_pool import LocalSearchPool
from jaxshop.kernels import backend
from jaxshop.kernels.search.runner import STYLES, LocalSearch, LocalSearchResult
from jaxshop.methods.auto_start import first_population, ranked_jobs
from jaxshop.methods.params import Auto
from jaxshop.operators.relinking import distances, relink, shift_job
from jaxshop.operators.replacement import best_apart

# That the sizes aim for, for the makespan and for other objectives. A few long walks do better than many short ones.
GENERATIONS, GENERATIONS_OF_ANNEALING = 25, 40
RECOVERY = 2  # moves an operation that a relinked child needs to catch up; with fewer, walk on from the best
RANKING = 4  # generations' worth of work on the jobs' priorities, for objectives other than the makespan
SHIFTS = 0.5  # the share of children in which a job changes its priority, for those objectives
FIRST_SPACING = 0.5  # as a share of the mean distance between the first local optima

# The checkpoint key of each field. Users' files hold the keys, so those never change.
_MEMBER_KEYS = {"score": "run.score", "end": "run.end", "option": "run.option", "style": "run.style"}
_STATE_KEYS = {"generation": "run.generation", "moves": "run.moves", "spacing": "run.spacing", "seconds": "run.seconds"}


class State(NamedTuple):
    population: list[LocalSearchResult]  # the best comes first
    generation: int
    moves: int  # on each child
    spacing: float = 0.0  # at first
    seconds: float = 0.0  # that were left at first


def search(problem: Problem, params: Auto) -> Generator[Chunk, None, None]:
    instance, random = problem.instance, np.random.default_rng(problem.seed)
    local_search = LocalSearch(instance, problem.ticks, problem.scaled_objective.costs)

    def report(state: State, generations: int = 1) -> Chunk:
        scores, leader = np.array([member.score for member in state.population]), state.population[0]
        best, mean = scores[:generations], scores.mean(keepdims=True)[:generations]
        snapshot = partial(_snapshot, state, json.dumps(random.bit_generator.state))
        return Chunk(best, mean, lambda: Solution(local_search.plan(leader)), snapshot, may_wait=True)

    with ThreadPoolExecutor(backend.cores(), "jaxshop-walk") as threads:
        pool = LocalSearchPool(local_search, threads, problem.limits, problem.goal)
        if problem.limits.generations != 0:
            threads.submit(backend.in_callers_context(local_search.compile))
        if problem.resume is None:
            size, moves = _sizes(problem, params, local_search)
            state = State(first_population(problem, size, random), 0, moves)
        else:
            state = _restored(problem.resume, random)
        yield report(state, generations=problem.resume is None)
        for generation in itertools.count(state.generation + 1):
            state = (_breed if generation > 1 else _settle)(
                problem, pool, state._replace(generation=generation), random
            )
            yield report(state)


def _settle(problem: Problem, pool: LocalSearchPool, state: State, random: np.random.Generator) -> State:
    """Walk from each member."""
    population, size = state.population, len(state.population)
    if problem.scaled_objective.costs is not None:
        seconds = RANKING * size * state.moves * pool.local_search.seconds_per_move
        population = sorted(population + ranked_jobs(problem, pool, seconds, size, random), key=lambda one: one.score)[
            :size
        ]
    styles = ((np.arange(size) + 0.5) * STYLES / min(size, STYLES) % STYLES).astype(int).tolist()
    improved = pool.from_each([pool.local_search.plan(member) for member in population], styles, state.moves, random)
    population = sorted(improved + population[len(improved) :], key=lambda member: member.score)
    spacing = FIRST_SPACING * distances(problem.instance, population).sum() / (size * (size - 1))
    return state._replace(population=population, spacing=spacing, seconds=cluster.least(problem.limits.seconds_left()))


def _breed(problem: Problem, pool: LocalSearchPool, state: State, random: np.random.Generator) -> State:
    instance, population, size = problem.instance, state.population, len(state.population)
    if state.moves < RECOVERY * instance.num_operations:
        parents, plans = [population] * size, [pool.local_search.plan(population[0])] * size
    else:
        parents = [_mates(population, random) for _ in range(size)]
        plans = [relink(instance, problem.ticks.duration, mom, dad, random) for mom, dad in parents]
        # A shifted job tears gaps, which only a long walk can close.
        if problem.scaled_objective.costs is not None and state.moves >= instance.num_operations**2:
            plans = [shift_job(instance, plan, random) if random.random() < SHIFTS else plan for plan in plans]
    # A child walks in about the style of a parent, so the styles that find survivors spread.
    styles = np.clip([mom.style for mom, *_ in parents] + random.choice([-1, 0, 0, 1], size), 0, STYLES - 1)
    everyone = pool.from_each(plans, styles.tolist(), state.moves, random) + population
    scores = np.array([member.score for member in everyone])
    apart = max(1, state.spacing * _share_left(problem.limits, state))
    return state._replace(
        population=[everyone[i] for i in best_apart(scores, distances(instance, everyone), size, apart)]
    )


def _sizes(problem: Problem, params: Auto, local_search: LocalSearch) -> tuple[int, int]:
    """The population and the moves on each child. With a generation limit they depend on the instance alone."""
    instance, limits = problem.instance, problem.limits
    by_clock = limits.generations is None and limits.seconds is not None
    cores = int(cluster.gather(backend.cores()).sum()) if by_clock else 2
    seconds = cluster.least(limits.seconds_left()) if by_clock else default_seconds(instance)
    budget = max(seconds, 0.1) * cores / local_search.seconds_per_move
    size = int(np.clip((budget / local_search.moves_an_operation / instance.num_operations) ** 0.5 / 8, 2, 64))
    size = params.population or -(-size // cores) * cores
    generations = GENERATIONS if problem.scaled_objective.costs is None else GENERATIONS_OF_ANNEALING
    moves = params.moves or int(np.clip(budget / size / generations, 100, local_search.most_moves))
    return size, moves


def _mates(population: list[LocalSearchResult], random: np.random.Generator) -> list[LocalSearchResult]:
    """Two different members, each the winner of a binary tournament."""
    candidates, mates = list(population), []
    for _ in range(2):
        winner = min(random.integers(len(candidates), size=2), key=lambda i: candidates[i].score)
        mates.append(candidates.pop(winner))
    return mates


def _share_left(limits: Limits, state: State) -> float:
    """Of the generations, or else of the time."""
    if limits.generations:
        return 1 - state.generation / limits.generations
    return min(cluster.least(limits.seconds_left()) / max(state.seconds, 1e-3), 1)


def _snapshot(state: State, random: str) -> Arrays:
    members = {key: [getattr(member, field) for member in state.population] for field, key in _MEMBER_KEYS.items()}
    values = members | {key: getattr(state, field) for field, key in _STATE_KEYS.items()} | {"run.random": random}
    return {key: np.array(value) for key, value in values.items()}


def _restored(saved: Arrays, random: np.random.Generator) -> State:
    random.bit_generator.state = json.loads(saved["run.random"].item())
    rows = zip(*(saved[key] for key in _MEMBER_KEYS.values()), strict=True)
    population = [LocalSearchResult(**dict(zip(_MEMBER_KEYS, row, strict=True))) for row in rows]
    return State(population, **{field: saved[key].item() for field, key in _STATE_KEYS.items()})
