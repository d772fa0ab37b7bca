"""GA/GT: T. Yamada and R. Nakano, "A genetic algorithm applicable to large-scale job-shop problems" (1992).

An individual is an active schedule, held as its completion times.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode.batches import over_population
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.scoring import scored
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import take
from jaxshop.kernels.objective import invalid_score
from jaxshop.kernels.randomness import streams
from jaxshop.kernels.ticks import ends_in_ticks
from jaxshop.methods.params import Gagt
from jaxshop.operators.gt_crossover import Mating, gt_crossover, random_active
from jaxshop.operators.replacement import best_and_best_child
from jaxshop.operators.selection import stochastic_universal

Params = Gagt
jax.tree_util.register_dataclass(Params)


class State(NamedTuple):
    population: ScheduleBatch
    worst: jax.Array  # (window,) of the last generations
    seed: jax.Array


def prepare(problem: Problem, params: Params) -> Shop:
    return problem.shop


def init(shop: Shop, params: Params, seed: jax.Array) -> State:
    seed, seeds = streams(seed, params.population)
    population = scored(shop, over_population(random_active, (shop, seeds), params.population, shop.operations))
    kind = population.value.dtype
    return State(population, jnp.asarray(np.full(params.window, -invalid_score(kind), kind)), seed)


def step(shop: Shop, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    population = state.population
    parents, mates, seeds, longest, worst, seed = _select(shop, params, state)
    mating = Mating(shop, population.end, longest, parents, mates, seeds, params.mutation_rate)
    if shop.costs is None:  # The decoder's own makespans settle each family while it is still in cache.
        survivors = over_population(_families, (mating, population, bootstrapping), len(parents), shop.operations)
    else:
        children = scored(shop, over_population(gt_crossover, mating, len(parents), shop.operations))
        survivors = jax.jit(_survivors)(children, population, parents, bootstrapping)
    if params.population % 2:
        survivors = jax.tree.map(lambda rows: rows[:-1], survivors)
    return State(population, worst, seed), Offspring(survivors)


def encode(problem: Problem, shop: Shop, solution: Solution) -> ScheduleBatch:
    end = ends_in_ticks(problem.instance, problem.ticks, solution.plan)
    option = solution.plan.option.astype(shop.machine.dtype) if shop.options > 1 else None
    return ScheduleBatch(np.int32(end.max()), end.astype(shop.time_type), option)


def evaluate(shop: Shop, params: Params, genomes: ScheduleBatch) -> ScheduleBatch:
    return scored(shop, genomes)


def bytes_per_run(shop: Shop, params: Params) -> int:
    """Parents, survivors and two copies in passing, plus the arrays of selection."""
    return params.population * (4 * bytes_per_member(shop) + 128)


@jax.jit
def _select(shop: Shop, params: Params, state: State) -> tuple[jax.Array, ...]:
    """Two parents for each kid. Kids 2i and 2i + 1 are siblings."""
    values = state.population.value
    worst = jnp.append(state.worst[1:], jnp.where(values < invalid_score(values.dtype), values, values.min()).max())
    count = len(values) + len(values) % 2
    seed, (spin,) = streams(state.seed, 1)
    parents = stochastic_universal(spin, jnp.maximum(worst.max() - values, 0), count)
    mates = parents.reshape(-1, 2)[:, ::-1].reshape(-1) if params.crossover else parents
    seed, seeds = streams(seed, count)
    return parents, mates, seeds, (values if shop.costs is None else state.population.end).max(), worst, seed


def _families(data: tuple[Mating, ScheduleBatch, jax.Array], indices: jax.Array, on_accelerator: bool) -> ScheduleBatch:
    mating, population, bootstrapping = data
    return _survivors(
        gt_crossover(mating, indices, on_accelerator), population, take(mating.mom, indices), bootstrapping
    )


def _survivors(
    children: ScheduleBatch, population: ScheduleBatch, parents: jax.Array, bootstrapping: jax.Array
) -> ScheduleBatch:
    """Those who live on. While bootstrapping these are the kids, however good."""
    family = jnp.hstack([children.value.reshape(-1, 2), take(population.value, parents).reshape(-1, 2)])
    member = jnp.where(bootstrapping, np.arange(2), best_and_best_child(family)).reshape(-1)
    lane = jnp.arange(len(parents)) // 2 * 2 + member % 2

    def survivor(old: jax.Array, new: jax.Array) -> jax.Array:
        is_child = (member < 2).reshape(-1, *[1] * (old.ndim - 1))
        return jnp.where(is_child, take(new, lane), take(old, take(parents, lane)))

    return jax.tree.map(survivor, population, children)
