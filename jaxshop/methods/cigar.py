"""CIGAR: S. Louis's case-injected genetic algorithm, around HGA.

HGA first solves some similar problems, all in one batch, and each new best of theirs becomes a case. The engine then
injects those cases into the run on the problem itself.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.generations import Known, Origins, Run, generation, start
from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.engine.warm_start import stacked
from jaxshop.kernels.decode.rules import with_features
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop, build_shop
from jaxshop.kernels.objective import LARGEST_SCORE, invalid_score, scale_objectives
from jaxshop.kernels.randomness import draw, streams
from jaxshop.kernels.ticks import SEARCH_HORIZON, common_ticks
from jaxshop.methods import hga
from jaxshop.methods.params import Cigar
from jaxshop.model.building.generators import with_other_dates, with_other_durations
from jaxshop.model.instance import Instance

Params = Cigar
jax.tree_util.register_dataclass(Params)
GENES_ARE_RULES = True


class Arrays(NamedTuple):
    own: hga.Arrays
    similar: Shop  # with a first axis
    unit: Any  # of their scores
    offset: Any  # (similar,) of their values


def similar_shops(instance: Instance, params: Params) -> list[Instance]:
    random, shops = np.random.default_rng(params.similar_seed), [instance] * params.similar
    for changed, kind in ((with_other_durations, "durations"), (with_other_dates, "dates")):
        if params.vary in (kind, "all"):
            shops = [changed(shop, params.changed_share, params.change, random) for shop in shops]
    return shops


def prepare(problem: Problem, params: Params) -> Arrays:
    shops = similar_shops(problem.instance, params)
    ticks = common_ticks(shops, SEARCH_HORIZON, problem.objective)
    objectives = scale_objectives(
        shops, ticks[0], problem.objective, LARGEST_SCORE if problem.scaled_objective.needs_64_bits else SEARCH_HORIZON
    )
    arrays = map(with_features, map(build_shop, shops, ticks, (one.costs for one in objectives)), shops, ticks)
    offset = np.array([one.offset for one in objectives], float)
    return Arrays(hga.prepare(problem, params), stacked(list(arrays)), np.float64(objectives[0].unit), offset)


@jax.jit
def find_cases(arrays: Arrays, params: Params, seed: jax.Array) -> tuple[ScheduleBatch, Origins]:
    """A case for each generation of each similar problem. Those that were no new best are unfit, and never injected."""
    method: Any = hga

    def solve(shop: Shop, seed: jax.Array) -> tuple[jax.Array, ...]:
        problem = arrays.own._replace(shop=shop)

        def best_of(run: Run) -> tuple[jax.Array, ...]:
            return run.stats.elite.genome, run.stats.best, run.stats.stale == 0

        def advance(run: Run, _: None) -> tuple[Run, tuple[jax.Array, ...]]:
            run = generation(method, (), problem, params, {}, run)[0]
            return run, best_of(run)

        first = start(method, (), problem, Known(), params, seed)[0]
        later = lax.scan(advance, first, length=params.similar_generations)[1]
        return jax.tree.map(lambda one, rest: jnp.concatenate([one[None], rest]), best_of(first), later)

    genomes, scores, is_new = jax.vmap(solve)(arrays.similar, streams(draw(seed, 3), params.similar)[1])
    cases = evaluate(arrays, params, lax.collapse(genomes, 0, 2))
    values = jnp.where(is_new, scores * arrays.unit + arrays.offset[:, None], np.inf)
    source, born = jnp.indices(is_new.shape)
    cases = cases._replace(value=jnp.where(is_new.ravel(), cases.value, invalid_score(cases.value.dtype)))
    return cases, Origins(values.ravel(), born.ravel(), source.ravel())


def init(arrays: Arrays, params: Params, seed: jax.Array) -> hga.State:
    return hga.init(arrays.own, params, seed)


def step(arrays: Arrays, params: Params, state: hga.State, bootstrapping: jax.Array) -> tuple[hga.State, Offspring]:
    return hga.step(arrays.own, params, state, bootstrapping)


def encode(problem: Problem, arrays: Arrays, solution: Solution) -> np.ndarray | None:
    return hga.encode(problem, arrays.own, solution)


def evaluate(arrays: Arrays, params: Params, genomes: jax.Array) -> ScheduleBatch:
    return hga.evaluate(arrays.own, params, genomes)


def bytes_per_run(shop: Shop, params: Params) -> int:
    cases = params.similar * (params.similar_generations + 1) * (2 * bytes_per_member(shop) + 6 * shop.operations)
    return (params.similar + 1) * hga.bytes_per_run(shop, params) + cases
