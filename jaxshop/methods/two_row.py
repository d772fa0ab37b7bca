"""G. Uma Sankar and D. Saravanan's evolutionary algorithm, on a row of jobs and a row of machines."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring, State
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.chromosomes import Structure, structure_of
from jaxshop.kernels.decode.encodings import two_rows_of_plan
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.semi_active import decode_two_rows
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import narrowest, take
from jaxshop.kernels.randomness import below, chance, draw, streams
from jaxshop.methods.params import TwoRow
from jaxshop.operators.crossover import job_crossover, point_crossover, vector_crossover
from jaxshop.operators.mutation import change_options, random_options, shuffled, swap
from jaxshop.operators.replacement import among_the_best
from jaxshop.operators.selection import stochastic_universal

Params = TwoRow
jax.tree_util.register_dataclass(Params)


class Arrays(NamedTuple):
    shop: Shop
    structure: Structure


def prepare(problem: Problem, params: Any) -> Arrays:
    return Arrays(problem.shop, structure_of(problem.instance, "c"))


def init(arrays: Arrays, params: Params, seed: jax.Array) -> State:
    """Return a first population of random sequences and random machines."""
    seed, seeds = streams(seed, params.population)
    return State(evaluate(arrays, params, random_genomes(arrays, seeds)), seed)


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state and the children. The numbers are the paper's; its step 1 is `init`."""
    population = state.population
    seed, seeds = streams(state.seed, params.population)
    # 2. Select parents in proportion to their fitness.
    moms, dads = select_parents(draw(seed, 3), population.value, population.genome)
    # 3. Cross each pair with the chance `crossover_rate`.
    genomes = crossover(params, seeds, moms, dads)
    # 4. Mutate each child with the chance `mutation_rate`.
    genomes = mutate(arrays.structure, params, seeds, genomes)
    # 5. Evaluate the children, which compete with the members for survival.
    children = evaluate(arrays, params, genomes)
    survive = among_the_best(children.value, population.value)
    return state._replace(seed=seed), Offspring(children, survive | bootstrapping)


@jax.jit
def select_parents(seed: jax.Array, values: jax.Array, genomes: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return the genomes of as many moms and dads as there are members. Fitness is about the value's reciprocal."""
    fitness = 1 / (1 + (values - jnp.minimum(values.min(), 0)).astype(np.float32))
    moms, dads = take(genomes, stochastic_universal(seed, fitness, 2 * len(values))).reshape(2, *genomes.shape)
    return moms, dads


@jax.jit
def crossover(params: Params, seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """Return each pair's child, or a copy of its mom. The row of machines is crossed at one point."""
    cross = job_crossover if params.crossover == "jobs" else vector_crossover
    rows = cross(draw(seeds, 1), moms[:, 0], dads[:, 0]), point_crossover(draw(seeds, 2), moms[:, 1], dads[:, 1], 1)
    return jnp.where(chance(draw(seeds, 3), params.crossover_rate)[:, None, None], jnp.stack(rows, axis=1), moms)


@jax.jit
def mutate(structure: Structure, params: Params, seeds: jax.Array, genomes: jax.Array) -> jax.Array:
    """Swap two jobs in some genomes, and independently move one operation to another machine in some."""
    size = genomes.shape[-1]
    swaps, moves = (chance(draw(seeds, use), params.mutation_rate) for use in (4, 5))
    moved = moves[:, None] & (jnp.arange(size) == below(draw(seeds, 6), size)[:, None])
    sequence = swap(draw(seeds, 7), genomes[:, 0], swaps.astype(np.int32))
    return jnp.stack([sequence, change_options(draw(seeds, 8), genomes[:, 1], structure.options, moved)], axis=1)


def encode(problem: Problem, arrays: Arrays, params: Any, solution: Solution) -> np.ndarray:
    """Return the plan as a row of jobs and a row of machine choices."""
    return two_rows_of_plan(arrays.structure.job, solution.plan).astype(gene_type(arrays.shop))


def evaluate(arrays: Arrays, params: Any, genomes: jax.Array) -> ScheduleBatch:
    return scoring.evaluate(decode_two_rows, arrays.shop, genomes)._replace(genome=jnp.asarray(genomes))


def bytes_per_run(problem: Problem, params: Any) -> int:
    """Estimate the memory of members and children, both parents' rows, and the random bits of a shuffle."""
    shop = problem.shop
    genome = 2 * shop.operations * np.dtype(gene_type(shop)).itemsize
    return params.population * (3 * bytes_per_member(shop) + 6 * genome + 16 * shop.operations + 128)


def gene_type(shop: Shop) -> type:
    """Return the narrowest integer type that holds any gene."""
    return narrowest(max(shop.operations, shop.options))


@jax.jit
def random_genomes(arrays: Arrays, seeds: jax.Array) -> jax.Array:
    rows = shuffled(draw(seeds, 1), arrays.structure.job), random_options(draw(seeds, 2), arrays.structure.options)
    return jnp.stack(rows, axis=1).astype(gene_type(arrays.shop))
