"""An objective in the kernels' terms: a score that ranks schedules as their exact values do.

The score of named objectives is a whole number from 0 up, in the narrowest type that is safe.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.ticks import SEARCH_HORIZON, Ticks, scaled
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import MAKESPAN, Objective, exact

LARGEST_SCORE = 2**62
# The score of a genome that gives no schedule: worse than any other, yet safe to subtract from.
_INVALID_SCORES = {np.dtype(np.int32): 3 * 2**28, np.dtype(np.int64): 3 * 2**61}


class Rates(NamedTuple):
    """What a tick or a late job adds to the score. None where the objective has no such part."""

    completion: Any = None  # (jobs,)
    tardiness: Any = None  # (jobs,)
    earliness: Any = None  # (jobs,)
    tardy_job: Any = None
    makespan: Any = None
    max_lateness: Any = None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Costs:
    last: Any  # (jobs, most) the operations that end each job, with repeats to fill the row
    due: Any  # (jobs,) clipped to the times at which a job can end
    slack: Any  # (jobs,) how much later than the earliest each due date is
    rates: Rates
    function: Callable[[Any, Any], Any] | None = field(default=None, metadata={"static": True})
    tick: float = field(default=1.0, metadata={"static": True})  # in the user's unit, for the function


class ScaledObjective(NamedTuple):
    """The value is `offset` + `unit` x the score."""

    costs: Costs | None  # None for the makespan, which decoders keep anyway
    unit: Fraction
    offset: Fraction
    largest: float  # score

    @property
    def needs_64_bits(self) -> bool:
        return self.largest > SEARCH_HORIZON

    def in_user_units(self, scores: np.ndarray) -> np.ndarray:
        return scores if self.largest == math.inf else scaled(scores, self.largest, self.unit, self.offset)

    def score_at_most(self, value: Any) -> Any:
        """The highest score whose value is `value` or less; -1 if there is none."""
        if self.largest == math.inf:
            return float(value)
        return min(max(math.floor((exact(value) - self.offset) / self.unit), -1), self.largest)


def scale_objective(instance: Instance, ticks: Ticks, objective: Objective) -> ScaledObjective:
    return scale_objectives([instance], ticks, objective)[0]


def scale_objectives(
    instances: Sequence[Instance], ticks: Ticks, objective: Objective, limit: int = LARGEST_SCORE
) -> list[ScaledObjective]:
    """With one unit and one type of score, for instances whose ticks share their unit and horizon."""
    if objective == MAKESPAN:
        return [ScaledObjective(None, ticks.unit, Fraction(0), ticks.horizon)] * len(instances)
    last = _last_operations(instances[0])
    if objective.function is not None:
        costs = Costs(last, None, None, Rates(), objective.function, float(ticks.unit))
        return [ScaledObjective(costs, Fraction(1), Fraction(0), math.inf)] * len(instances)
    each = [_exact_costs(instance, ticks, objective) for instance in instances]
    every_rate = {rate for *_, rates, _ in each for part in rates if part is not None for rate in np.ravel(part)}
    denominator = math.lcm(*(rate.denominator for rate in every_rate))
    unit = Fraction(math.gcd(*(int(rate * denominator) for rate in every_rate)) or 1, denominator)

    def most(rates: Rates) -> Any:
        per_tick = sum(np.sum(part) for part in rates._replace(tardy_job=None) if part is not None)
        return per_tick * (ticks.horizon + 1) + (rates.tardy_job or 0) * len(last)

    dearest = max(most(rates) for *_, rates, _ in each)
    if dearest > limit * unit:  # The rates lose their last digits. Rounding at most doubles one.
        unit = 2 * dearest / limit
    rounded = np.frompyfunc(lambda rate: round(rate / unit), 1, 1)
    whole = [Rates(*(None if part is None else rounded(part) for part in rates)) for *_, rates, _ in each]
    largest = max(ticks.horizon, *map(most, whole))
    kind = np.int32 if largest <= SEARCH_HORIZON else np.int64
    return [
        ScaledObjective(
            Costs(last, *jax.tree.map(lambda x: np.array(x, kind), (due, slack, rates))),
            unit,
            offset,
            largest,
        )
        for (due, slack, _, offset), rates in zip(each, whole, strict=True)
    ]


def score_of_completions(costs: Costs, completion: jax.Array) -> jax.Array:
    """(..., jobs) -> (...)"""
    rates, kind = costs.rates, costs.due.dtype
    end = completion.astype(kind)
    parts: tuple[Callable[[Any], jax.Array], ...] = (
        lambda rate: (rate * end).sum(-1, dtype=kind),
        lambda rate: (rate * jnp.maximum(end - costs.due, 0)).sum(-1, dtype=kind),
        lambda rate: (rate * jnp.maximum(costs.due - end, 0)).sum(-1, dtype=kind),
        lambda rate: rate * (end > costs.due).sum(-1, dtype=kind),
        lambda rate: rate * end.max(-1),
        lambda rate: rate * (end - costs.slack).max(-1),
    )
    return sum((part(rate) for part, rate in zip(parts, rates, strict=True) if rate is not None), jnp.zeros((), kind))


def score_of_times(costs: Costs, start: jax.Array, end: jax.Array) -> jax.Array:
    """(operations,) times in ticks -> a score. The user's function gets floats, and its NaN ranks last."""
    if costs.function is None:
        return score_of_completions(costs, end[costs.last].max(-1))
    kind = jnp.result_type(float)
    value = jnp.asarray(costs.function(*(times.astype(kind) * costs.tick for times in (start, end))))
    return jnp.where(jnp.isnan(value), np.inf, value).astype(kind)


def invalid_score(dtype: Any) -> np.ndarray:
    return np.array(_INVALID_SCORES.get(np.dtype(dtype), np.inf), dtype)


def _exact_costs(instance: Instance, ticks: Ticks, objective: Objective) -> tuple[Any, Any, Rates, Fraction]:
    """Due dates and slacks in ticks, rates as fractions, and the part of the value that no schedule changes."""
    weight, release, due = (
        np.array([exact(getattr(job, name) or 0) for job in instance.jobs], object)
        for name in ("weight", "release", "due")
    )
    names = "flowtime", "lateness", "tardiness", "earliness-tardiness", "tardy-jobs", "makespan", "max-lateness"
    flow, late, tardy, both, count, span, worst = map(objective.factor, names)
    due_tick = due // ticks.unit
    near = due_tick.clip(-1, ticks.horizon)
    offset = (
        -flow * weight.dot(release)
        - late * weight.dot(due)
        + (tardy + both) * weight.dot((near - due_tick).clip(0)) * ticks.unit
        + both * weight.dot((due_tick - near).clip(0)) * ticks.unit
        - worst * due.min()
    )
    factors = flow + late, tardy + both, both, count, span, worst
    sizes = *[weight * ticks.unit] * 3, 1, ticks.unit, ticks.unit
    rates = Rates(*(size * factor if factor else None for factor, size in zip(factors, sizes, strict=True)))
    return near, ((due - due.min()) // ticks.unit).clip(0, ticks.horizon), rates, offset


def _last_operations(instance: Instance) -> np.ndarray:
    shop = tables(instance)
    sinks = np.setdiff1d(np.arange(len(shop.job)), shop.arcs[:, 0])
    counts = np.bincount(shop.job[sinks])
    first = np.cumsum(counts) - counts
    return sinks[first[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)].astype(np.int32)
