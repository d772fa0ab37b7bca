"""CIGAR: S. Louis's case-injected genetic algorithm, around HGA.

HGA first solves some similar problems, all in one batch, and each new best of theirs becomes a case. The engine then
injects those cases into the run on the problem itself.
"""

from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.generations import ArrayMethod, BestSoFar, CaseOrigins, best_so_far
from jaxshop.engine.problem import Problem
from jaxshop.engine.warm_start import stacked
from jaxshop.kernels.decode.rules import with_rule_inputs
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop, build_shop
from jaxshop.kernels.objective import invalid_score, scale_objectives
from jaxshop.kernels.randomness import draw, streams
from jaxshop.kernels.ticks import SEARCH_HORIZON, common_ticks
from jaxshop.methods import hga
from jaxshop.methods.params import Cigar
from jaxshop.model.building.generators import with_other_dates, with_other_durations
from jaxshop.model.instance import Instance

Params = Cigar
jax.tree_util.register_dataclass(Params)
GENES_ARE_RULES = True
# The run on the problem itself is HGA's. The engine injects the cases every `inject_every` generations.
init, step, encode, evaluate = hga.init, hga.step, hga.encode, hga.evaluate


class Arrays(NamedTuple):
    shop: Shop  # This and the next are HGA's arrays of the problem itself.
    rules: Any
    similar: Shop  # the similar problems, stacked on a first axis
    unit: Any  # of their scores
    offset: Any  # (similar,) of their values


def similar_shops(instance: Instance, params: Params) -> list[Instance]:
    """Return copies of the instance with some durations or dates changed at random."""
    random, shops = np.random.default_rng(params.similar_seed), [instance] * params.similar
    for changed, kind in ((with_other_durations, "durations"), (with_other_dates, "dates")):
        if params.vary in (kind, "all"):
            shops = [changed(shop, params.changed_share, params.change, random) for shop in shops]
    return shops


def prepare(problem: Problem, params: Params) -> Arrays:
    shops = similar_shops(problem.instance, params)
    ticks = common_ticks(shops, SEARCH_HORIZON, problem.objective)
    if problem.scaled_objective.needs_64_bits:
        objectives = scale_objectives(shops, ticks, problem.objective)
    else:
        objectives = scale_objectives(shops, ticks, problem.objective, SEARCH_HORIZON, "nearest")
    arrays = map(with_rule_inputs, map(build_shop, shops, ticks, (one.costs for one in objectives)), shops, ticks)
    offset = np.array([one.offset for one in objectives], float)
    return Arrays(*hga.prepare(problem, params), stacked(list(arrays)), np.float64(objectives[0].unit), offset)


@jax.jit
def find_cases(arrays: Arrays, params: Params, seed: jax.Array) -> tuple[ScheduleBatch, CaseOrigins]:
    """Return the cases for the engine to inject, evaluated on the problem itself, and where each came from."""

    def solve(shop: Shop, seed: jax.Array) -> BestSoFar:
        similar = hga.Arrays(shop, arrays.rules)
        return best_so_far(cast(ArrayMethod, hga), similar, params, seed, params.similar_generations)

    # 1. Run HGA on each similar problem.
    found = jax.vmap(solve)(arrays.similar, streams(draw(seed, 3), params.similar)[1])
    # 2. Evaluate each generation's best genome on the problem itself.
    cases = evaluate(hga.Arrays(arrays.shop, arrays.rules), params, lax.collapse(found.genome, 0, 2))
    # 3. Keep as cases those that were a new best.
    return _only_new_bests(arrays, cases, found)


def _only_new_bests(arrays: Arrays, cases: ScheduleBatch, found: BestSoFar) -> tuple[ScheduleBatch, CaseOrigins]:
    """Mark the other rows as invalid, so that they are never injected. Shapes are static, so they cannot be dropped."""
    values = jnp.where(found.is_new, found.score * arrays.unit + arrays.offset[:, None], np.inf)
    source, generation = jnp.indices(found.is_new.shape)
    cases = cases._replace(value=jnp.where(found.is_new.ravel(), cases.value, invalid_score(cases.value.dtype)))
    return cases, CaseOrigins(values.ravel(), generation.ravel(), source.ravel())


def bytes_per_run(problem: Problem, params: Params) -> int:
    """Estimate the memory of HGA on every problem at once, and of the cases."""
    shop = problem.shop
    cases = params.similar * (params.similar_generations + 1) * (2 * bytes_per_member(shop) + 6 * shop.operations)
    return (params.similar + 1) * hga.bytes_per_run(problem, params) + cases
