"""GA/GT: T. Yamada and R. Nakano, "A genetic algorithm applicable to large-scale job-shop problems" (1992).

An individual is an active schedule, held as its completion times.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode.batches import over_population, worth_threads
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.scoring import scored
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.objective import invalid_score
from jaxshop.kernels.randomness import streams
from jaxshop.kernels.ticks import ends_in_ticks
from jaxshop.methods.params import Gagt
from jaxshop.operators.gt_crossover import Mating, gt_crossover, map_families, random_active
from jaxshop.operators.replacement import best_and_best_child
from jaxshop.operators.selection import stochastic_universal

Params = Gagt
jax.tree_util.register_dataclass(Params)


class State(NamedTuple):
    population: ScheduleBatch
    worst: jax.Array  # (window,) the worst value of each of the last generations
    seed: jax.Array


def prepare(problem: Problem, params: Params) -> Shop:
    return problem.shop


def init(shop: Shop, params: Params, seed: jax.Array) -> State:
    """Return a first population of random active schedules."""
    seed, seeds = streams(seed, params.population)
    population = scored(shop, over_population(random_active, (shop, seeds), params.population, shop.operations))
    kind = population.value.dtype
    return State(population, jnp.asarray(np.full(params.window, -invalid_score(kind), kind)), seed)


def step(shop: Shop, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state, and a whole new generation."""
    population = state.population
    # 1. Fitness is the distance from the worst value of recent generations.
    fitness, worst, latest_end = window_fitness(shop, population, state.worst)
    # 2. Select pairs of parents by stochastic universal sampling.
    moms, dads, seeds, seed = select_pairs(params, fitness, state.seed)
    mating = Mating(shop, population.end, latest_end, moms, dads, seeds, params.mutation_rate)
    # 3. Each pair has two children by GT crossover, which includes mutation (the paper's steps C1 to C3).
    # 4. The best of the four survives, and the better of the children that are left.
    survivors = map_families(gt_crossover, survival, mating, population, bootstrapping)
    return State(population, worst, seed), Offspring(survivors)


@jax.jit
def window_fitness(shop: Shop, population: ScheduleBatch, worst: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return the fitnesses, the window of worst values moved on by this generation, and the latest end of all."""
    values = population.value
    worst = jnp.append(worst[1:], jnp.where(values < invalid_score(values.dtype), values, values.min()).max())
    return jnp.maximum(worst.max() - values, 0), worst, (values if shop.costs is None else population.end).max()


@jax.jit
def select_pairs(params: Params, fitness: jax.Array, seed: jax.Array) -> tuple[jax.Array, ...]:
    """Return each child's mom, dad and seed, and the next seed. Children 2i and 2i + 1 are siblings."""
    count = len(fitness) + len(fitness) % 2
    seed, (spin,) = streams(seed, 1)
    moms = stochastic_universal(spin, fitness, count)
    dads = moms.reshape(-1, 2)[:, ::-1].reshape(-1) if params.crossover else moms
    seed, seeds = streams(seed, count)
    return moms, dads, seeds, seed


def survival(family: jax.Array, bootstrapping: jax.Array) -> jax.Array:
    """Return the two columns of each family that survive. While bootstrapping, those are always the children."""
    return jnp.where(bootstrapping, np.arange(2), best_and_best_child(family))


def encode(problem: Problem, shop: Shop, params: Params, solution: Solution) -> ScheduleBatch:
    """Return the plan's completion times and machines, which are its genome."""
    end = ends_in_ticks(problem.instance, problem.ticks, solution.plan)
    option = solution.plan.option.astype(shop.machine.dtype) if shop.options > 1 else None
    return ScheduleBatch(np.int32(end.max()), end.astype(shop.time_type), option)


def evaluate(shop: Shop, params: Params, genomes: ScheduleBatch) -> ScheduleBatch:
    return scored(shop, genomes)


def bytes_per_run(problem: Problem, params: Params) -> int:
    """Estimate the memory of parents, survivors, any temporary copies, and the arrays of selection."""
    shop, is_whole = problem.shop, (params.islands or problem.devices) == 1
    # Threads write each family's survivors straight to their place, unless the children must be scored first.
    in_place = is_whole and shop.costs is None and worth_threads(params.population // 2, shop.operations)
    return params.population * ((2 if in_place else 4) * bytes_per_member(shop) + 96)
