"""ESSA: P. Van Bael, D. Devogelaere and M. Rijckaert's steady-state evolutionary search for scheduling.

A genome is an integer priority an operation. Every child is decoded to an active schedule and rewritten from it, so
the population holds the schedules, and a parent's genome is read off its schedule.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import narrowest, take
from jaxshop.kernels.randomness import below, chance, draw, streams
from jaxshop.methods.params import Essa
from jaxshop.operators.crossover import point_crossover
from jaxshop.operators.mutation import reset_one_gene
from jaxshop.operators.replacement import better_than_mean
from jaxshop.operators.selection import binary_tournament

Params = Essa
jax.tree_util.register_dataclass(Params)

HIGHEST_ALLELE = 60  # in the paper


class State(NamedTuple):
    population: ScheduleBatch
    seed: jax.Array


def prepare(problem: Problem, params: Params) -> Shop:
    return problem.shop


def init(shop: Shop, params: Params, seed: jax.Array) -> State:
    """Return a first population from random priorities."""
    seed, seeds = streams(seed, params.population)
    return State(evaluate(shop, params, _random_genomes(shop, seeds)), seed)


def encode(problem: Problem, shop: Shop, params: Params, solution: Solution) -> Any:
    """Return priorities in the order of the plan."""
    return reverse_decode(np.argsort(solution.plan.order))


def evaluate(shop: Shop, params: Params, genomes: jax.Array) -> ScheduleBatch:
    """Decode priorities to active schedules, with the order in which the operations were placed."""
    return scoring.evaluate(decode_keys, shop, genomes, places=True)


def step(shop: Shop, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state and this generation's children, as in the paper's figure 1."""
    seed, seeds = streams(state.seed, params.offspring)
    # 1. Select parents by binary tournament.
    moms, dads = select_parents(state.population, seeds)
    # 2. Mate them: each child comes from crossover or else from mutation.
    genomes, _ = mate(shop, params, moms, dads, seeds, learning_rate=0)
    # 3. Evaluate the children, and 4. update them: a child is kept as its schedule, from which its genome is read.
    children = evaluate(shop, params, genomes)
    # 5. Insert those that are better than the mean in the places of the worst members.
    return state._replace(seed=seed), to_insert(state.population, children, bootstrapping)


@jax.jit
def select_parents(population: ScheduleBatch, seeds: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return the genomes of a mom and of a dad for each seed."""
    moms, dads = (binary_tournament(draw(seeds, use), population.value) for use in (1, 2))
    return reverse_decode(take(population.place, moms)), reverse_decode(take(population.place, dads))


@jax.jit
def mate(
    shop: Shop, params: Params, moms: jax.Array, dads: jax.Array, seeds: jax.Array, learning_rate: Any
) -> tuple[jax.Array, jax.Array]:
    """Return a child's genome for each seed, and which of them are unchanged copies that are to learn."""
    crossing, learning, varying = (draw(seeds, use) for use in (3, 4, 5))
    crosses = chance(crossing, params.crossover_rate)
    learns = ~crosses & chance(learning, learning_rate)
    jobs = len(shop.job_first)
    crossed = point_crossover(varying, moms, dads, jobs, 1 + below(draw(seeds, 6), jobs))
    mutated = reset_one_gene(varying, moms, highest_allele(shop.operations))
    return jnp.where(crosses[:, None], crossed, jnp.where(learns[:, None], moms, mutated)), learns


def to_insert(population: ScheduleBatch, children: ScheduleBatch, bootstrapping: jax.Array) -> Offspring:
    """Return the children, of which those that are better than the population's mean are wanted."""
    # In a settled population every niche below the mean is full, so bootstrapping must take worse children too.
    return Offspring(children, bootstrapping | better_than_mean(children.value, population.value))


def bytes_per_run(problem: Problem, params: Params) -> int:
    """Estimate the memory of two copies of the ends and places, and of the genomes and their random bits."""
    shop = problem.shop
    kept = np.dtype(shop.time_type).itemsize + np.dtype(narrowest(shop.operations)).itemsize
    return (params.population + 2 * params.offspring) * (shop.operations * (3 * kept + 4) + 64)


@jax.jit
def _random_genomes(shop: Shop, seeds: jax.Array) -> jax.Array:
    bits = draw(seeds[:, None], jnp.arange(shop.operations))
    highest = highest_allele(shop.operations)
    return below(bits, int(highest) + 1).astype(highest.dtype)


def highest_allele(operations: int) -> np.ndarray:
    """Return the paper's highest allele, or a higher one if that cannot tell the operations apart."""
    highest = max(HIGHEST_ALLELE, operations - 1)
    return np.array(highest, narrowest(highest))


def reverse_decode(place: Any) -> Any:
    """Return (..., operations) alleles in the order in which the operations were placed, spread over the range.

    Each conflict then goes to the same operation again, so for an active schedule these alleles decode to it.
    """
    operations = place.shape[-1]
    highest = highest_allele(operations)
    return (place if highest < operations else place * highest // max(operations - 1, 1)).astype(highest.dtype)
