"""An objective in the kernels' terms: a score that ranks schedules as their exact values do.

The score of named objectives is a whole number from 0 up, in the narrowest type that is safe. Where 62 bits cannot hold
it, a search rounds the weights up, and the evaluator counts in 64-bit floats.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.ticks import SEARCH_HORIZON, Ticks, scaled
from jaxshop.model.arrays import end_deadlines
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import CHANGEOVER_TIME, MAKESPAN, Objective, exact

LARGEST_SCORE = 2**62
OVERRUN_RATE_OF_A_FUNCTION = 2.0**64
# The score of a genome that gives no schedule: worse than any other, yet safe to subtract from.
_INVALID_SCORES = {np.dtype(np.int32): 3 * 2**28, np.dtype(np.int64): 3 * 2**61}

# What becomes of weights that whole scores cannot hold. To the "nearest", small ones vanish. That remains for scores
# that must fit 32 bits, and for checkpoints that hold such scores.
IfTooWide = Literal["round up", "nearest", "floats"]


class Rates(NamedTuple):
    """What a tick or a late job adds to the score. None where the objective has no such part."""

    completion: Any = None  # (jobs,)
    tardiness: Any = None  # (jobs,)
    earliness: Any = None  # (jobs,)
    tardy_job: Any = None
    makespan: Any = None
    max_lateness: Any = None
    changeover: Any = None


class Deadlines(NamedTuple):
    """Latest ends and fixed starts. A tick of overrun costs more than any value of the objective."""

    last: Any  # (deadlines, most) the operations that must end by each, with repeats to fill the row
    time: Any  # (deadlines,)
    rate: Any
    most: Any  # the most overrun that counts, so that a score cannot overflow
    step: Any = None  # the ticks of overrun that cost `rate`, if the weights leave no room to count single ticks


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Costs:
    """The arrays from which kernels work out a schedule's score."""

    last: Any  # (jobs, most) the operations that end each job, with repeats to fill the row
    due: Any  # (jobs,) clipped to the times at which a job can end
    slack: Any  # (jobs,) how much later than the earliest each due date is
    rates: Rates
    deadlines: Deadlines | None = None
    tardy_after: Any = None  # (jobs,) where times are rounded: the last end that counts as on time, in place of `due`
    function: Callable[[Any, Any], Any] | None = field(default=None, metadata={"static": True})
    tick: float = field(default=1.0, metadata={"static": True})  # in the user's unit, for the function


class ScaledObjective(NamedTuple):
    """An objective as scores. The value of a schedule that meets its deadlines is `offset` + `unit` x its score."""

    costs: Costs | None  # None for the makespan alone, which decoders keep anyway
    unit: Fraction
    offset: Fraction
    largest: float  # the highest score that can occur

    @property
    def needs_64_bits(self) -> bool:
        return self.largest > SEARCH_HORIZON

    def in_user_units(self, scores: np.ndarray) -> np.ndarray:
        return scores if self.largest == math.inf else scaled(scores, self.largest, self.unit, self.offset)

    def without_overrun(self, scores: np.ndarray) -> np.ndarray:
        """Return the objective's own part of the scores. A function's is lost to rounding, and counts as infinite."""
        if self.costs is None or (deadlines := self.costs.deadlines) is None:
            return scores
        return np.where(scores < deadlines.rate / 2, scores, np.inf) if self.costs.function else scores % deadlines.rate

    def score_at_most(self, value: Any) -> Any:
        """Return the highest score that meets the deadlines and whose value is `value` or less; -1 if there is none."""
        if self.largest == math.inf:
            return float(value)
        highest = int(self.costs.deadlines.rate) - 1 if self.costs and self.costs.deadlines else self.largest
        return min(max(math.floor((exact(value) - self.offset) / self.unit), -1), highest)


def scale_objective(
    instance: Instance, ticks: Ticks, objective: Objective, if_too_wide: IfTooWide = "round up"
) -> ScaledObjective:
    """Return the objective as whole scores."""
    return scale_objectives([instance], [ticks], objective, if_too_wide=if_too_wide)[0]


def makespan_costs(instance: Instance) -> Costs:
    """Return the makespan as costs, for a search that takes any objective. Its scores are the makespans in ticks."""
    zeros = np.zeros(instance.num_jobs, np.int32)
    return Costs(_filled(tables(instance).last_operations), zeros, zeros, Rates(makespan=np.int32(1)))


def scale_objectives(
    instances: Sequence[Instance],
    all_ticks: Sequence[Ticks],
    objective: Objective,
    limit: int = LARGEST_SCORE,
    if_too_wide: IfTooWide = "round up",
) -> list[ScaledObjective]:
    """Return the objective with one unit and one type of score, for instances whose ticks share unit and horizon."""
    ticks, deadlines = all_ticks[0], _deadlines(instances, all_ticks)
    if objective == MAKESPAN and deadlines[0] is None:
        return [ScaledObjective(None, ticks.unit, Fraction(0), ticks.horizon)] * len(instances)
    last = _filled(tables(instances[0]).last_operations)
    if objective.function is not None:
        tick = float(ticks.unit)
        priced = (one and _for_a_function(one, ticks) for one in deadlines)
        each_costs = (Costs(last, None, None, Rates(), one, function=objective.function, tick=tick) for one in priced)
        return [ScaledObjective(costs, Fraction(1), Fraction(0), math.inf) for costs in each_costs]
    each = [_exact_costs(instance, ticks, objective) for instance in instances]
    scores = _scores_for([rates for *_, rates, _ in each], len(last), ticks.horizon, deadlines[0], limit, if_too_wide)
    time_type = np.int32 if scores.kind == np.int32 else np.int64

    def typed(tree: Any, kind: Any = scores.kind) -> Any:
        return jax.tree.map(lambda part: np.array(part, kind), tree)

    def costs(due: Any, slack: Any, rates: Rates, own: Deadlines | None) -> Costs:
        own = own and Deadlines(own.last, typed(own.time, time_type), *typed(scores.overrun))
        return Costs(last, typed(due, time_type), typed(slack, time_type), typed(rates), own)

    return [
        ScaledObjective(costs(due, slack, rates, own), scores.unit, offset, scores.largest)
        for (due, slack, _, offset), rates, own in zip(each, scores.rates, deadlines, strict=True)
    ]


class _Scores(NamedTuple):
    """How the scores of some shops count."""

    kind: Any
    unit: Fraction
    largest: Any
    rates: list[Rates]  # of each shop, in that unit
    overrun: tuple[Any, ...]  # the `rate`, `most` and `step` of the deadlines


def _scores_for(
    each: list[Rates], jobs: int, horizon: int, deadlines: Deadlines | None, limit: int, if_too_wide: IfTooWide
) -> _Scores:
    """Return scores of at most `limit` for exact rates, in the largest unit that holds them if there is room."""

    def most(rates: Rates) -> Any:
        per_tick = sum(sum(np.array(part, object).flat) for part in rates._replace(tardy_job=None) if part is not None)
        return per_tick * (horizon + 1) + (rates.tardy_job or 0) * jobs

    every_rate = {rate for rates in each for part in rates if part is not None for rate in np.ravel(part)}
    denominator = math.lcm(*(rate.denominator for rate in every_rate))
    unit = Fraction(math.gcd(*(int(rate * denominator) for rate in every_rate)) or 1, denominator)
    dearest, step, rounded = max(map(most, each)), 1, cast(Any, round)
    # With deadlines, the objective leaves room in the score for at least this much overrun.
    room = 1 if deadlines is None else min(horizon + 2, math.isqrt(limit) >> 6)
    if if_too_wide == "floats":
        if (max(dearest / unit, horizon) + 1) * (1 if deadlines is None else deadlines.most + 1) > limit:
            # So high a rate that no float rounds a tick of overrun away beside the objective.
            overrun: tuple[Any, ...] = () if deadlines is None else (2 * dearest + 1, deadlines.most)
            return _Scores(np.float64, Fraction(1), float(LARGEST_SCORE), each, overrun)
    elif dearest > limit // room * unit:
        if if_too_wide == "round up":
            # Of the bits that times leave, the weights get a third, and the overrun counts in longer steps.
            spare = limit // ((horizon + 1) * sum(np.size(part) for part in each[0] if part is not None))
            step, rounded = -(-room // round(spare ** (2 / 3))), math.ceil
        unit = 2 * dearest / (limit // -(-room // step))  # Rounding at most doubles their sum.
    in_units = np.frompyfunc(lambda rate: rounded(rate / unit), 1, 1)
    whole = [Rates(*(None if part is None else in_units(part) for part in rates)) for rates in each]
    largest, overrun = max(horizon, *map(most, whole)), ()
    if deadlines is not None:
        rate = largest + 1
        steps = max(1, min(deadlines.most, limit // rate - 1))
        largest, overrun = rate * (steps + 1) - 1, (rate, steps * step, step if step > 1 else None)
    return _Scores(np.int32 if largest <= SEARCH_HORIZON else np.int64, unit, largest, whole, overrun)


def score_of_completions(costs: Costs, completion: jax.Array, changeover: Any = None) -> jax.Array:
    """Return the (...) scores, without overrun, of (..., jobs) completions and (...) sums of changeovers."""
    rates, kind = costs.rates, jnp.result_type(*jax.tree.leaves(costs.rates))
    end = completion.astype(costs.due.dtype)
    tardy_after = costs.due if costs.tardy_after is None else costs.tardy_after
    parts: tuple[Callable[[Any], jax.Array], ...] = (
        lambda rate: (rate * end).sum(-1, dtype=kind),
        lambda rate: (rate * jnp.maximum(end - costs.due, 0)).sum(-1, dtype=kind),
        lambda rate: (rate * jnp.maximum(costs.due - end, 0)).sum(-1, dtype=kind),
        lambda rate: rate * (end > tardy_after).sum(-1, dtype=kind),
        lambda rate: rate * end.max(-1),
        lambda rate: rate * (end - costs.slack).max(-1),
        lambda rate: rate * (0 if changeover is None else changeover.astype(kind)),
    )
    return sum((part(rate) for part, rate in zip(parts, rates, strict=True) if rate is not None), jnp.zeros((), kind))


def score_of_times(costs: Costs, start: Any, end: jax.Array, changeover: Any = None) -> jax.Array:
    """Return the score, without overrun, of (operations,) times in ticks. A user's function's NaN ranks last."""
    if costs.function is None:
        return score_of_completions(costs, end[costs.last].max(-1), changeover)
    kind = jnp.result_type(float)
    value = jnp.asarray(costs.function(*(times.astype(kind) * costs.tick for times in (start, end))))
    return jnp.where(jnp.isnan(value), np.inf, value).astype(kind)


def overrun_of(deadlines: Deadlines, ends: jax.Array) -> jax.Array:
    """Return by how much the (deadlines,) `ends` miss their deadlines, in all."""
    late = jnp.maximum(ends.astype(deadlines.time.dtype) - deadlines.time, 0).astype(deadlines.most.dtype)
    return jnp.minimum(jnp.minimum(late, deadlines.most).sum(dtype=late.dtype), deadlines.most)


def with_overrun(costs: Costs, score: jax.Array, overrun: Any) -> jax.Array:
    """Return the whole score, which ranks schedules by their overrun first."""
    if (deadlines := costs.deadlines) is None:
        return score
    steps = overrun if deadlines.step is None else -(-overrun // deadlines.step)
    return score + (deadlines.rate * steps).astype(score.dtype)


def invalid_score(dtype: Any) -> np.ndarray:
    """Return the score of a genome that gives no schedule."""
    return np.array(_INVALID_SCORES.get(np.dtype(dtype), np.inf), dtype)


def _exact_costs(instance: Instance, ticks: Ticks, objective: Objective) -> tuple[Any, Any, Rates, Fraction]:
    """Return due dates and slacks in ticks, rates as fractions, and the part of the value that no schedule changes."""
    weight, release, due = (
        np.array([exact(getattr(job, name) or 0) for job in instance.jobs], object)
        for name in ("weight", "release", "due")
    )
    names = "flowtime", "lateness", "tardiness", "earliness-tardiness", "tardy-jobs", "makespan", "max-lateness"
    flow, late, tardy, both, count, span, worst = map(objective.factor, names)
    # A job without a due date is never late or early: it is due at the horizon, and its lateness weighs nothing.
    is_dated = np.array([job.due is not None or not objective.is_dated for job in instance.jobs])
    dated_weight, first_due = np.where(is_dated, weight, 0), due[is_dated].min()
    due_tick = np.where(is_dated, due // ticks.unit, ticks.horizon)
    near = due_tick.clip(-1, ticks.horizon)
    offset = (
        -flow * weight.dot(release)
        - late * dated_weight.dot(due)
        + (tardy + both) * dated_weight.dot((near - due_tick).clip(0)) * ticks.unit
        + both * dated_weight.dot((due_tick - near).clip(0)) * ticks.unit
        - worst * first_due
    )
    changing = objective.factor(CHANGEOVER_TIME)
    factors = flow + late, tardy + both, both, count, span, worst, changing
    by_job = flow * weight + late * dated_weight, (tardy + both) * dated_weight, both * dated_weight
    sizes = *(rate * ticks.unit for rate in by_job), count, *(rate * ticks.unit for rate in (span, worst, changing))
    rates = Rates(*(size if factor else None for factor, size in zip(factors, sizes, strict=True)))
    slack = np.where(is_dated, (due - first_due) // ticks.unit, ticks.horizon).clip(0, ticks.horizon)
    return near, slack, rates, offset


def _deadlines(instances: Sequence[Instance], all_ticks: Sequence[Ticks]) -> list[Deadlines | None]:
    """Return each instance's deadlines in tables of one shape, not yet with a rate. All are None if none has any."""
    each = [end_deadlines(tables(one), ticks.timing) for one, ticks in zip(instances, all_ticks, strict=True)]
    if not any(each):
        return [None] * len(each)
    count, horizon = max(map(len, each)), all_ticks[0].horizon
    rows = [row for own in each for row in own + [([0], horizon)] * (count - len(own))]
    last = _filled([operations for operations, _ in rows]).reshape(len(each), count, -1)
    times = np.array([min(max(time, -1), horizon) for _, time in rows], np.int64).reshape(len(each), count)
    return [Deadlines(*own, None, count * (horizon + 1)) for own in zip(last, times, strict=True)]


def _for_a_function(deadlines: Deadlines, ticks: Ticks) -> Deadlines:
    kind = np.int32 if ticks.horizon <= SEARCH_HORIZON else np.int64
    most = np.array(np.iinfo(kind).max // len(deadlines.time), kind)
    return Deadlines(deadlines.last, deadlines.time.astype(kind), np.float32(OVERRUN_RATE_OF_A_FUNCTION), most)


def _filled(rows: Sequence[Sequence[int]]) -> np.ndarray:
    """Return the rows as a table, each filled up with its last entry."""
    most = max(map(len, rows))
    return np.array([[*row, *[row[-1]] * (most - len(row))] for row in rows], np.int32)
