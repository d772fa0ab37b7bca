"""Decoders that dispatch by rules: a genome names a rule for each step, or weighs the operations' traits."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.decode.giffler_thompson import as_ranks, dispatch
from jaxshop.kernels.decode.schedule_batch import INVALID, Candidate, PriorityRule, ScheduleBatch
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import ONE, loop
from jaxshop.kernels.ticks import Ticks
from jaxshop.model.dispatching import (
    ATCS_CHANGEOVER,
    ATCS_SLACK,
    DATED_RULES,
    RULES,
    TRAITS,
    RuleInputs,
    due_dates,
    rule_inputs_of,
)
from jaxshop.model.instance import Instance

_NEED_DUE_DATES = np.uint32(sum(1 << RULES.index(name) for name in DATED_RULES))  # a bit for each rule


def with_rule_inputs(shop: Shop, instance: Instance, ticks: Ticks) -> Shop:
    """Return the shop with the inputs that dispatching rules need."""
    return stack_with_rule_inputs(shop, [instance], [ticks])


def stack_with_rule_inputs(shop: Shop, instances: Sequence[Instance], all_ticks: Sequence[Ticks]) -> Shop:
    """Return a stack of shops with each one's inputs, and a row for no operation after them."""
    each = [
        rule_inputs_of(instance, ticks.timing, due_dates(instance, ticks.unit, ticks.horizon))
        for instance, ticks in zip(instances, all_ticks, strict=True)
    ]
    inputs = RuleInputs(*(np.pad(np.array(columns), ((0, 0), (0, 1))).ravel() for columns in zip(*each, strict=True)))
    return replace(shop, rule_inputs=inputs if shop.timing.changeovers else inputs._replace(mean_changeover=None))


def decode_rules(
    data: tuple[Shop, jax.Array], indices: jax.Array, on_accelerator: bool, *, whole: bool = False
) -> ScheduleBatch:
    """Decode genes of which each settles one step: twice a rule's place in `RULES`, plus 1 for non-delay."""
    shop, genes = data
    rules = RULES if shop.timing.changeovers else RULES[: RULES.index("atcs")]

    def gene(step: jax.Array) -> jax.Array:
        return take(genes, indices, step).astype(np.int32)

    def ranking(step: jax.Array) -> Callable[[Candidate], jax.Array]:
        rule = gene(step) >> 1

        def rank(candidate: Candidate) -> jax.Array:
            inputs, uniform = candidate.traits
            ratios = _ratios(inputs, candidate, (draw(uniform, step) >> 8).astype(np.float32))
            numerator, denominator = ratios[RULES[0]]
            for number, name in enumerate(rules[1:], 1):
                pairs = zip(ratios[name], (numerator, denominator), strict=True)
                numerator, denominator = (jnp.where(rule == number, new, old) for new, old in pairs)
            # One division of two exact numbers, so that equal priorities tie exactly.
            return as_ranks(numerator / denominator)

        return rank

    def traits(operation: jax.Array) -> tuple[RuleInputs, jax.Array]:
        names: tuple[str, ...] = "after", "work", "steps", "weight", "due", "step_due"
        names += ("mean_duration", "mean_changeover") if "atcs" in rules else ()
        return _rule_inputs_of(shop, operation, names), draw(ONE, operation)

    def is_valid(step: jax.Array, so_far: jax.Array) -> jax.Array:
        rule, is_whole = gene(step) >> 1, gene(step).astype(genes.dtype) == take(genes, indices, step)
        return so_far & is_whole & (rule >= 0) & (rule < len(rules)) & (forbidden >> rule.astype(np.uint32) & 1 == 0)

    forbidden = jnp.where(jnp.isnan(take(shop.rule_inputs.due, shop.row(0 * indices))), _NEED_DUE_DATES, np.uint32(0))
    priority_rule = PriorityRule(len(indices), traits, ranking, uses_floats=True)
    decoded = dispatch(
        shop, priority_rule, non_delay=lambda step: gene(step) & 1 == 1, whole=whole, on_accelerator=on_accelerator
    )
    valid = jnp.ones(len(indices), bool)
    if on_accelerator:
        valid = is_valid(jnp.arange(shop.operations)[:, None], valid).all(axis=0)
    else:
        valid = loop(0, shop.operations, is_valid, valid)
    return decoded._replace(value=jnp.where(valid, decoded.value, INVALID))


def decode_rule_weights(
    data: tuple[Shop, jax.Array], indices: jax.Array, on_accelerator: bool, *, whole: bool = False
) -> ScheduleBatch:
    """Decode non-delay schedules in which the least weighted sum of `TRAITS` goes first."""
    shop, weights = data
    weight = {name: take(weights, indices, number).astype(np.float32) for number, name in enumerate(TRAITS)}

    def traits(operation: jax.Array) -> tuple[Any, ...]:
        """Return the sum of the traits that do not change with time, the latest start, and the unit of slack."""
        f = _rule_inputs_of(shop, operation, {*RuleInputs._fields} - {"mean_changeover"})
        duration = take(shop.duration, shop.row(operation), 0).astype(np.float32)
        for option in range(1, shop.options):
            machine, other = (take(table, shop.row(operation), option) for table in (shop.machine, shop.duration))
            duration = jnp.where(machine == shop.padding_machine, duration, jnp.minimum(duration, other))
        relative, left = duration / f.mean_duration, (duration + f.after) / f.mean_work
        values = {
            "duration": relative,
            "log_duration": _log(relative),
            "next_duration": f.next_duration / f.mean_duration,
            "work_left": left,
            "log_work_left": _log(left),
            "steps_left": f.steps * f.mean_duration / f.mean_work,
            "work": f.work / f.mean_work,
            "log_weight": _log(f.weight / f.mean_weight),
        }
        return sum(weight[name] * value for name, value in values.items()), f.due - duration - f.after, 1 / f.mean_work

    def rank(candidate: Candidate) -> jax.Array:
        fixed, latest, unit = candidate.traits
        slack = jnp.where(jnp.isnan(latest), 0, (latest - candidate.start.astype(np.float32)) * unit)
        return as_ranks(fixed + weight["slack"] * slack + weight["spare"] * jnp.maximum(slack, 0))

    priority_rule = PriorityRule(len(indices), traits, lambda _: rank, uses_floats=True)
    return dispatch(shop, priority_rule, non_delay=True, whole=whole, on_accelerator=on_accelerator)


def _ratios(f: RuleInputs, candidate: Candidate, uniform: jax.Array) -> dict[str, tuple[Any, Any]]:
    """Return each rule's priority as a numerator and a denominator."""
    duration, start, one = candidate.duration.astype(np.float32), candidate.start.astype(np.float32), np.float32(1)
    left = duration + f.after
    slack = f.due - left - start
    return {
        "wspt": (duration, f.weight),
        "wlwkr": (left, f.weight),
        "wtwork": (f.work, f.weight),
        "egd": (f.due, one),
        "eod": (f.step_due, one),
        "emod": (jnp.maximum(f.step_due, start + duration), one),
        "mst": (slack, one),
        "sop": (slack, f.steps),
        "popnr": (duration, f.weight * f.steps),
        "psop": (duration * f.steps + slack, f.weight * f.steps),
        "pwkr": (duration, f.weight * left),
        "rnd": (uniform, one),
        "mwkr": (-left, one),
        "mopnr": (-f.steps, one),
    } | ({} if candidate.changeover is None else {"atcs": (_atcs(f, duration, start, candidate.changeover), one)})


def _atcs(f: RuleInputs, duration: jax.Array, start: jax.Array, changeover: jax.Array) -> jax.Array:
    """Return minus the logarithm of the apparent tardiness cost with setups, of Lee, Bhaskaran and Pinedo (1997)."""
    slack = jnp.where(jnp.isnan(f.due), 0, jnp.maximum(f.due - f.after - duration - start, 0))
    waiting = slack / (ATCS_SLACK * f.mean_duration)
    waiting += changeover.astype(np.float32) / (ATCS_CHANGEOVER * f.mean_changeover)
    return jnp.log(duration / f.weight) + waiting


def _rule_inputs_of(shop: Shop, operation: jax.Array, names: Collection[str]) -> RuleInputs:
    columns = shop.rule_inputs._asdict().items()
    return RuleInputs(*(take(column, shop.row(operation)) if name in names else None for name, column in columns))


def _log(ratio: jax.Array) -> jax.Array:
    return jnp.log(ratio + np.float32(0.01))
