"""G. Uma Sankar and D. Saravanan's evolutionary algorithm, on a row of jobs and a row of machines."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.chromosomes import Structure, structure_of
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.decode.two_row import decode_two_rows
from jaxshop.kernels.lanes import narrowest, take
from jaxshop.kernels.randomness import below, chance, draw, streams
from jaxshop.methods.params import TwoRow
from jaxshop.operators.replacement import among_the_best
from jaxshop.operators.selection import stochastic_universal
from jaxshop.operators.sequences import job_crossover, shuffled, swap, vector_crossover
from jaxshop.operators.variation import change_options, point_crossover, random_options

Params = TwoRow
jax.tree_util.register_dataclass(Params)


class Arrays(NamedTuple):
    shop: Shop
    structure: Structure


class State(NamedTuple):
    population: ScheduleBatch
    seed: jax.Array


def prepare(problem: Problem, params: Params) -> Arrays:
    return Arrays(problem.shop, structure_of(problem.instance, "c"))


def init(arrays: Arrays, params: Params, seed: jax.Array) -> State:
    seed, seeds = streams(seed, params.population)
    return State(evaluate(arrays, params, _random_genomes(arrays, seeds)), seed)


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    seed, genomes = breed(arrays.structure, params, state.population.value, state.population.genome, state.seed)
    children = evaluate(arrays, params, genomes)
    survive = among_the_best(children.value, state.population.value)
    return state._replace(seed=seed), Offspring(children, survive | bootstrapping)


@jax.jit
def breed(structure: Structure, params: Params, values: jax.Array, genomes: jax.Array, seed: jax.Array) -> Any:
    """The next seed, and as many children as there are members."""
    (seed, seeds), size = streams(seed, len(values)), genomes.shape[-1]
    fitness = 1 / (1 + (values - jnp.minimum(values.min(), 0)).astype(np.float32))
    moms, dads = take(genomes, stochastic_universal(draw(seed, 3), fitness, 2 * len(values))).reshape(2, *genomes.shape)
    cross = job_crossover if params.crossover == "jobs" else vector_crossover
    crossed = cross(draw(seeds, 1), moms[:, 0], dads[:, 0]), point_crossover(draw(seeds, 2), moms[:, 1], dads[:, 1], 1)
    crosses = chance(draw(seeds, 3), params.crossover_rate)[:, None]
    sequence, option = (jnp.where(crosses, row, moms[:, number]) for number, row in enumerate(crossed))

    swaps, moves = (chance(draw(seeds, use), params.mutation_rate) for use in (4, 5))
    moved = moves[:, None] & (jnp.arange(size) == below(draw(seeds, 6), size)[:, None])
    sequence = swap(draw(seeds, 7), sequence, swaps.astype(np.int32))
    return seed, jnp.stack([sequence, change_options(draw(seeds, 8), option, structure.options, moved)], axis=1)


def encode(problem: Problem, arrays: Arrays, solution: Solution) -> np.ndarray:
    return np.stack([arrays.structure.job[solution.plan.order], solution.plan.option]).astype(gene_type(arrays.shop))


def evaluate(arrays: Arrays, params: Params, genomes: jax.Array) -> ScheduleBatch:
    return scoring.evaluate(decode_two_rows, arrays.shop, genomes)._replace(genome=jnp.asarray(genomes))


def bytes_per_run(shop: Shop, params: Any) -> int:
    """Members and children, and in passing both parents' rows and the random bits of a shuffle."""
    genome = 2 * shop.operations * np.dtype(gene_type(shop)).itemsize
    return params.population * (3 * bytes_per_member(shop) + 6 * genome + 16 * shop.operations + 128)


def gene_type(shop: Shop) -> type:
    return narrowest(max(shop.operations, shop.options))


@jax.jit
def _random_genomes(arrays: Arrays, seeds: jax.Array) -> jax.Array:
    rows = shuffled(draw(seeds, 1), arrays.structure.job), random_options(draw(seeds, 2), arrays.structure.options)
    return jnp.stack(rows, axis=1).astype(gene_type(arrays.shop))
