"""Tune the weights of a dispatching rule over many shops."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from jaxshop.api.arguments import InstanceLike, as_instance, as_seed, is_several, objective_for
from jaxshop.api.evaluator import evaluator
from jaxshop.engine.param_schedules import as_numbers, require_in_range, tabulate_schedules
from jaxshop.engine.parameters import build_params, checked
from jaxshop.kernels import backend
from jaxshop.model.dispatching import DATED_TRAITS, TRAITS
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.instance import tables
from jaxshop.model.objectives import ObjectiveLike
from jaxshop.operators.replacement import rows_of

PARAMETERS = ("population", "noise", "optimiser", "learning_rate")


@backend.own_program()
def learn_rule(
    instances: Iterable[InstanceLike],
    *,
    objective: ObjectiveLike = "makespan",
    generations: int = 60,
    seed: int = 0,
    **params: Any,
) -> dict[str, float]:
    """Learn the weights of a dispatching rule that does well on `instances`, with the evolution strategy `es`.

    Parameters:
        instances: The shops to learn on, each an `Instance`, a path or a built-in name.
        objective: What to minimise, as in `solve`. The rule is judged by its mean over the shops.
        generations: How many steps the strategy takes.
        seed: The seed of the random choices.
        **params: The strategy's `population` (here 64 by default), `noise`, `optimiser` and `learning_rate`.

    Returns:
        The best weights that were tried, by trait, for `solve(..., method="rule", weights=...)`. Traits about due dates
        are left out unless the objective can use due dates and every job has one.

    Raises:
        InputError: If there is no instance, or an instance, the objective or a parameter cannot be used.
    """
    from jaxshop.methods import es

    shops = [as_instance(one) for one in (instances if is_several(instances) else [instances])]
    if not shops:
        raise InputError("learn_rule needs at least one instance")
    for name in params:
        require_choice(name, PARAMETERS, "parameter of learn_rule")
    settings = build_params(es.Params, "es", {"population": 64} | params)
    generations = checked("generations", generations, int)
    schedules = tabulate_schedules(settings, 0, max(generations, 1))
    require_in_range(settings, schedules, 0, generations)
    wanted, alike = objective_for(objective, shops[0]), defaultdict(list)
    for shop in shops:
        alike[tables(shop).job.tobytes(), tables(shop).arcs.tobytes()].append(shop)
    evaluators = [evaluator(batch, "rule-weights", objective) for batch in alike.values()]
    dated = wanted.is_dated or wanted.function and all(job.due is not None for shop in shops for job in shop.jobs)
    used = np.array([dated or trait not in DATED_TRAITS for trait in TRAITS], bool)

    def at(step: int) -> Any:
        return replace(as_numbers(settings), **rows_of(schedules, min(step, max(generations - 1, 0))))

    search, samples = es.begin(at(0), np.zeros(len(TRAITS), np.float32), np.uint32(as_seed(seed)))
    best, least = np.zeros(len(TRAITS)), np.inf
    for step in range(generations + 1):
        weights = np.asarray(samples) * used
        values = sum(np.asarray(evaluate(weights), float).sum(axis=-1) for evaluate in evaluators)
        if np.min(values) < least:
            best, least = weights[np.argmin(values)], np.min(values)
        ranks = np.unique(values, return_inverse=True)[1].astype(np.int32)
        search, samples = es.advance(at(step), search, samples, ranks)
    return {trait: float(str(weight)) for trait, weight, is_used in zip(TRAITS, best, used, strict=True) if is_used}
