"""The default solver's first population."""

import jax
import numpy as np

from jaxshop.engine.problem import Problem
from jaxshop.engine.search_pool import LocalSearchPool
from jaxshop.kernels.decode.batches import LANES
from jaxshop.kernels.decode.first_keys import varied_keys
from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.scoring import evaluate, scored
from jaxshop.kernels.search.runner import LocalSearchResult
from jaxshop.kernels.ticks import ends_in_ticks
from jaxshop.model.schedule import Plan, plan_of
from jaxshop.operators.replacement import rows_of

DECODING_WORK = 2e9  # that the first population may cost
SECONDS_A_STEP, SECONDS_A_CALL = 7e-10, 1e-3  # roughly, on one core: for a unit of work, and for any batch
ROUNDS, FIRST_SPREAD = 200, 0.4


def first_population(problem: Problem, size: int, random: np.random.Generator) -> list[LocalSearchResult]:
    """The best of the cases and of many non-delay schedules, and the initial one. The best comes first."""
    cases, fresh = _timed(problem, [case.plan for case in problem.cases]), _dispatched(problem, size, random)
    ranked = sorted(cases + fresh, key=lambda member: member.score)
    # Cases that beat every new schedule fill the population, or most of the time would go into catching up with them.
    least = min(member.score for member in fresh)
    ahead = [member for member in ranked if member.score < least]
    population = (ahead * size if ahead else ranked)[:size]
    if problem.initial is not None:
        population = _timed(problem, [plan_of(problem.initial)]) + population[:-1]
    return sorted(population, key=lambda member: member.score)


def ranked_jobs(
    problem: Problem, pool: LocalSearchPool, seconds: float, most: int, random: np.random.Generator
) -> list[LocalSearchResult]:
    """Schedules from searches over the jobs' priorities, as many as about `seconds` of one core allow.

    A sum over jobs depends most on which jobs go first, and a walk that moves single operations is slow to change that.
    """
    rounds = int(seconds / (SECONDS_A_CALL + SECONDS_A_STEP * _work(problem) * _lanes(problem)))
    count = int(np.clip(rounds // ROUNDS, 2, most))
    return pool.each(
        lambda _, seed: _cross_entropy(problem, min(rounds // count, ROUNDS), seed), count * (rounds > 9), random
    )


def _cross_entropy(problem: Problem, rounds: int, seed: int) -> LocalSearchResult:
    """Add to good keys a normal offset for each job, and move its distribution towards the best of each batch."""
    random, job, lanes = np.random.default_rng(seed), problem.instance.operation_jobs, _lanes(problem)
    keys = varied_keys(problem.instance, problem.ticks, problem.objective, lanes, random)
    decoded = _decoded(problem, keys)
    base, best = keys[decoded.value.argmin()], _best_of(decoded)
    mean, spread = np.zeros(job[-1] + 1), np.full(job[-1] + 1, FIRST_SPREAD * base.std())
    for _ in range(rounds):
        if problem.limits.seconds_left() <= 0 or best.score <= problem.goal:
            break
        offsets = random.normal(mean, spread, (lanes, len(mean)))
        decoded = _decoded(problem, base + offsets.astype(np.float32)[:, job])
        best = min(best, _best_of(decoded), key=lambda member: member.score)
        elite = offsets[np.argsort(decoded.value, kind="stable")[: lanes // 6 + 1]]
        mean, spread = (mean + elite.mean(axis=0)) / 2, 0.9 * spread + 0.1 * elite.std(axis=0)
    return best


def _dispatched(problem: Problem, size: int, random: np.random.Generator) -> list[LocalSearchResult]:
    keys = varied_keys(problem.instance, problem.ticks, problem.objective, max(size, _lanes(problem)), random)
    return _as_members(_decoded(problem, keys))


def _decoded(problem: Problem, keys: np.ndarray) -> ScheduleBatch:
    return jax.device_get(evaluate(decode_keys, problem.shop, keys, non_delay=True))


def _best_of(decoded: ScheduleBatch) -> LocalSearchResult:
    return _as_members(rows_of(decoded, [decoded.value.argmin()]))[0]


def _work(problem: Problem) -> int:
    """Of decoding one schedule: its steps x the rows that each one scans, plus what a step costs anyway."""
    return problem.shop.operations * (len(problem.shop.chain_first) * problem.shop.options + 30)


def _lanes(problem: Problem) -> int:
    return int(np.clip(DECODING_WORK / _work(problem) // 16 * 16, 16, LANES))


def _timed(problem: Problem, plans: list[Plan]) -> list[LocalSearchResult]:
    if not plans:
        return []
    end = np.array([ends_in_ticks(problem.instance, problem.ticks, plan) for plan in plans], np.int32)
    timetables = ScheduleBatch(end.max(axis=1), end, np.array([plan.option for plan in plans], np.int32))
    return _as_members(timetables if problem.shop.costs is None else scored(problem.shop, timetables))


def _as_members(timetables: ScheduleBatch) -> list[LocalSearchResult]:
    score, end, option, *_ = jax.device_get(timetables)
    return list(
        map(LocalSearchResult, score, end.astype(np.int32), np.zeros(end.shape, np.int32) if option is None else option)
    )
