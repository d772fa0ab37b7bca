"""Dispatching rules whose priorities are known in advance, as keys for the dispatcher."""

import numpy as np

from jaxshop.kernels.ticks import Ticks
from jaxshop.model.dispatching import due_dates
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import Objective
from jaxshop.model.schedule import work_remaining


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
    slope = np.bincount(
        np.repeat(shop.job, options), stage[shop.machine] * ticks.duration / np.repeat(options, options)
    )
    return (slope - slope.mean()) / (slope.std() or 1)
