"""Build the default solver's first population, from dispatching rules, stored cases and a warm start."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.local_search import LocalSearchResult
from jaxshop.kernels.decode.batches import LANES
from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.scoring import evaluate, scored
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.ticks import Ticks, ends_in_ticks
from jaxshop.methods.auto.state import Run, best_first
from jaxshop.model.dispatching import due_dates, towards_deadlines
from jaxshop.model.features import FIXED_LENGTHS, PLAIN_CHAINS
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import Objective
from jaxshop.model.schedule import UntimedPlan, plan_by_time, plan_of, work_remaining
from jaxshop.model.search import non_delay
from jaxshop.operators.replacement import rows_of

FIRST_POPULATION_WORK = 2e9  # the most that decoding it may cost, in the unit of `_decoding_work`
MOST_WORK_IN_NUMPY = 4e7  # Up to here, NumPy is done before a decoder for this size of shop would be compiled.
SECONDS_PER_WORK, SECONDS_PER_CALL = 7e-10, 1e-3  # roughly, on one core: for a unit of work, and for any batch
ROUNDS = 200  # the most in one cross-entropy search
FEWEST_ROUNDS = 10  # of all those searches together, or they are not worth beginning
FIRST_SPREAD = 0.4  # of the jobs' offsets, as a share of the keys' standard deviation

_decode_non_delay = partial(evaluate, decode_keys, non_delay=True)


def first_population(problem: Problem, size: int, random: np.random.Generator) -> list[LocalSearchResult]:
    """Return `size` members, the best first, chosen from the cases, many non-delay schedules and the warm start."""
    cases = members_from_plans(problem, [case.plan for case in problem.cases])
    fresh = _dispatch_by_rules(problem, size, random)
    fresh += members_from_plans(problem, _plans_from_the_host(problem, best_first(fresh)[0]))
    ranked = best_first(cases + fresh)
    # Cases that beat every new schedule fill the population, or most of the time would go into catching up with them.
    least = min(member.score for member in fresh)
    ahead = [member for member in ranked if member.score < least]
    population = (ahead * size if ahead else ranked)[:size]
    if problem.initial is not None:
        population = members_from_plans(problem, [plan_of(problem.initial)]) + population[:-1]
    return best_first(population)


def with_job_priorities(run: Run, members: list[LocalSearchResult], seconds: float) -> list[LocalSearchResult]:
    """Return the best of the members and of searches over the jobs' priorities that take about `seconds` of one core.

    A sum over jobs depends most on which jobs go first, and moving single operations is slow to change that.
    """
    problem = run.problem
    rounds = int(seconds / (SECONDS_PER_CALL + SECONDS_PER_WORK * _decoding_work(problem) * _batch_size(problem)))
    count = int(np.clip(rounds // ROUNDS, 2, len(members)))
    search = partial(_cross_entropy, problem, run.pool.limits, min(rounds // count, ROUNDS))
    found = run.pool.run_tasks(lambda _, seed: search(seed), count, run.random) if rounds >= FEWEST_ROUNDS else []
    return best_first(members + found)[: len(members)]


def _cross_entropy(problem: Problem, limits: Limits, rounds: int, seed: int) -> LocalSearchResult:
    """Return the best schedule of a cross-entropy search over the jobs' priorities.

    Each job's keys get a normally distributed offset, whose distribution moves towards the best of each batch.
    """
    random, job, batch_size = np.random.default_rng(seed), problem.instance.operation_jobs, _batch_size(problem)
    keys = varied_keys(problem.instance, problem.ticks, problem.objective, batch_size, random)
    decoded = _decode(problem, keys)
    base, best = keys[decoded.value.argmin()], _best_of(decoded)
    mean, spread = np.zeros(job[-1] + 1), np.full(job[-1] + 1, FIRST_SPREAD * base.std())
    for _ in range(rounds):
        if limits.cuts_generation_short() or best.score <= problem.goal:
            break
        offsets = random.normal(mean, spread, (batch_size, len(mean)))
        decoded = _decode(problem, base + offsets.astype(np.float32)[:, job])
        best = min(best, _best_of(decoded), key=lambda member: member.score)
        elite = offsets[np.argsort(decoded.value, kind="stable")[: batch_size // 6 + 1]]
        mean, spread = (mean + elite.mean(axis=0)) / 2, 0.9 * spread + 0.1 * elite.std(axis=0)
    return best


def _dispatch_by_rules(problem: Problem, size: int, random: np.random.Generator) -> list[LocalSearchResult]:
    """Return at least `size` non-delay schedules, from dispatching rules and noisy blends of them."""
    keys = varied_keys(problem.instance, problem.ticks, problem.objective, max(size, _batch_size(problem)), random)
    shop, timing = tables(problem.instance), problem.ticks.timing
    if not timing.features <= PLAIN_CHAINS or len(keys) * _decoding_work(problem) > MOST_WORK_IN_NUMPY:
        return _as_members(_decode(problem, keys))
    return _scored_members(problem, *non_delay.decode(shop, timing, keys))


def _plans_from_the_host(problem: Problem, best: LocalSearchResult) -> list[UntimedPlan]:
    """Return plans that weigh changeovers and keep deadlines, neither of which fixed priorities can do."""
    shop, timing = tables(problem.instance), problem.ticks.timing
    plans = [plan_by_time(problem.instance, best.end, best.option)]
    if timing.changeovers is not None and _decoding_work(problem) < FIRST_POPULATION_WORK / 16:
        plans += problem.rule_plans(math.inf, most=1)
    on_time = [one for plan in plans if timing.has_deadlines for one in towards_deadlines(shop, timing, plan)]
    return plans[1:] + on_time


def _decode(problem: Problem, keys: np.ndarray) -> ScheduleBatch:
    return _on_padded_shop(problem, _decode_non_delay, problem.padded_shop, keys)


def _on_padded_shop(
    problem: Problem, function: Callable[[Shop, Any], ScheduleBatch], shop: Shop, rows: Any
) -> ScheduleBatch:
    """Return `function(shop, rows)`. Arrays by operation are padded like the shop for it, and cut back afterwards."""
    size = problem.instance.num_operations
    rows = jax.tree.map(lambda one: np.pad(one, ((0, 0), (0, shop.operations - size))) if one.ndim > 1 else one, rows)
    with turn_to_compile(problem.limits, function, shop, rows):
        return jax.tree.map(lambda one: one[:, :size] if one.ndim > 1 else one, jax.device_get(function(shop, rows)))


def _best_of(decoded: ScheduleBatch) -> LocalSearchResult:
    return _as_members(rows_of(decoded, [decoded.value.argmin()]))[0]


def _decoding_work(problem: Problem) -> int:
    """Estimate the work of decoding one schedule: its steps times the rows that each scans, plus a fixed cost."""
    shop = problem.shop
    row_cost = 1 if shop.timing.features <= FIXED_LENGTHS else 3 if shop.timing.hours is None else 15
    return shop.operations * (len(shop.chain_first) * shop.options * row_cost + 30)


def _batch_size(problem: Problem) -> int:
    """Return how many schedules to decode at once: a power of two from 16 up, and fewer for a large shop."""
    return 2 ** int(np.log2(np.clip(FIRST_POPULATION_WORK / _decoding_work(problem), 16, LANES)))


def members_from_plans(problem: Problem, plans: list[UntimedPlan]) -> list[LocalSearchResult]:
    """Time and score each plan."""
    if not plans:
        return []
    end = np.array([ends_in_ticks(problem.instance, problem.ticks, plan) for plan in plans], np.int32)
    return _scored_members(problem, end, np.array([plan.option for plan in plans], np.int32))


def _scored_members(problem: Problem, end: np.ndarray, option: np.ndarray) -> list[LocalSearchResult]:
    batch = ScheduleBatch(end.max(axis=1), end, option)
    if (costs := problem.scaled_objective.costs) is not None:
        # Without the tables that scores do not read, shops with other numbers of jobs and machines share the program.
        shop = replace(problem.padded_shop, job_first=None, chain_first=None, available_from=None)
        shop = replace(shop, padding_machine=0) if costs.rates.changeover is None else shop
        batch = _on_padded_shop(problem, scored, shop, batch)
    return _as_members(batch)


def _as_members(batch: ScheduleBatch) -> list[LocalSearchResult]:
    score, end, option, *_ = batch
    option = np.zeros(end.shape, np.int32) if option is None else option
    return list(map(LocalSearchResult, score, end.astype(np.int32), option))


def rule_keys(instance: Instance, ticks: Ticks) -> dict[str, np.ndarray]:
    """Return (operations,) keys for each classic rule. An operation with alternatives counts as its shortest."""
    shop, duration = tables(instance), tables(instance).shortest(ticks.duration)
    remaining = work_remaining(shop, duration)
    return {
        "most work remaining": -remaining,
        "most work after": duration - remaining,
        "most operations remaining": -work_remaining(shop, np.ones_like(duration)),
        "shortest duration": duration,
        "longest duration": -duration,
        "least work remaining": remaining,
    }


def varied_keys(
    instance: Instance, ticks: Ticks, objective: Objective, count: int, random: np.random.Generator
) -> np.ndarray:
    """Return (count, operations) keys: the classic rules, then noisy blends of most work remaining and the slope rule.

    For an objective other than the makespan, they are mostly blends of each job's urgency instead.
    """
    rules = rule_keys(instance, ticks)
    job, jobs = instance.operation_jobs, instance.num_jobs
    work = np.bincount(job, tables(instance).shortest(ticks.duration)).mean()
    strength = 2 * random.random((count, 1)) ** 2
    head_start = work * (strength * _slopes(instance, ticks) + 0.1 * random.standard_normal((count, jobs)))
    keys = (rules["most work remaining"] - head_start[:, job]).astype(np.float32)
    if [name for name, _ in objective.terms] != ["makespan"]:
        keys[count // 4 :] = _urgency_keys(instance, ticks, objective, count - count // 4, random)
    keys[: len(rules)] = list(rules.values())[:count]
    return keys


def _urgency_keys(
    instance: Instance, ticks: Ticks, objective: Objective, count: int, random: np.random.Generator
) -> np.ndarray:
    """Return blends of each operation's latest start, its job's work for each unit of weight, and its own duration."""
    job, duration = instance.operation_jobs, tables(instance).shortest(ticks.duration)
    remaining, work = work_remaining(tables(instance), duration), np.bincount(job, duration)
    due = due_dates(instance, ticks.unit, ticks.horizon) if objective.is_dated else ticks.release + work
    weight = np.array([one.weight if objective.is_weighted else 1 for one in instance.jobs], float)
    lightness = (weight.mean() or 1) / np.maximum(weight, 1e-3 * (weight.mean() or 1))
    features = np.array(
        [due[job], -remaining, (work * lightness)[job], remaining * lightness[job], duration * lightness[job]]
    )
    blends = random.random((count, len(features))) ** 3 * [1, 1, 1, 1, 10]
    return blends @ features + 0.05 * work.mean() * random.standard_normal((count, instance.num_jobs))[:, job]


def _slopes(instance: Instance, ticks: Ticks) -> np.ndarray:
    """Return Palmer's slope index, standardised: high for a job whose work lies on machines late in most routes.

    Where routes share a direction, such jobs should go first, and a local search is slow to find that out.
    """
    shop = tables(instance)
    options = np.diff(shop.first_option)
    steps_left = work_remaining(shop, np.ones(len(shop.job), int))
    route_length = np.maximum.reduceat(steps_left, np.flatnonzero(np.diff(shop.job, prepend=-1)))[shop.job]
    lateness = np.repeat(0.5 - (steps_left - 0.5) / route_length, options)
    stage = np.bincount(shop.machine, lateness) / np.bincount(shop.machine).clip(1)
    shares = stage[shop.machine] * ticks.duration / np.repeat(options, options)
    slope = np.bincount(np.repeat(shop.job, options), shares)
    return (slope - slope.mean()) / (slope.std() or 1)
