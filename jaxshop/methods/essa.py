"""ESSA: P. Van Bael, D. Devogelaere and M. Rijckaert's steady-state evolutionary search for scheduling.

A genome is an integer priority an operation. Every child is decoded to a schedule and rewritten from it, so
the population holds the schedules, and a parent's genome is read off its schedule.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring, State
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.batches import over_population
from jaxshop.kernels.decode.gap_filling import Neighbours, decode_into_gaps, neighbours_of
from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import narrowest, take
from jaxshop.kernels.randomness import below, chance, draw, streams
from jaxshop.methods.params import Essa
from jaxshop.operators.crossover import point_crossover
from jaxshop.operators.mutation import reset_one_gene
from jaxshop.operators.replacement import better_than_mean, rows_of
from jaxshop.operators.selection import binary_tournament

Params = Essa
jax.tree_util.register_dataclass(Params)

HIGHEST_ALLELE = 60  # in the paper
OPERATIONS_AN_ALLELE = 8  # at most, on average: larger shops get a wider range


class Arrays(NamedTuple):
    shop: Shop
    neighbours: Neighbours


def prepare(problem: Problem, params: Params) -> Arrays:
    return Arrays(problem.shop, neighbours_of(problem.instance, problem.shop))


def init(arrays: Arrays, params: Params, seed: jax.Array) -> State:
    """Return a first population from random priorities."""
    seed, seeds = streams(seed, params.population)
    return State(evaluate(arrays, params, _random_genomes(arrays.shop, params, seeds)), seed)


def encode(problem: Problem, arrays: Any, params: Params, solution: Solution) -> Any:
    """Return priorities in the order of the plan. They all differ, so that the plan is not blurred."""
    return np.argsort(solution.plan.order).astype(narrowest(len(solution.plan.order)))


def evaluate(arrays: Arrays, params: Params, genomes: jax.Array) -> ScheduleBatch:
    """Decode priorities to schedules, each with the order of operations from which its genome is rewritten."""
    shop, backward = arrays.shop, params.decoder == "backward"
    if params.decoder == "giffler-thompson":
        return scoring.evaluate(decode_keys, shop, genomes, places=True)
    kernel, data = scoring.configured(decode_into_gaps, backward=backward), (shop, arrays.neighbours, genomes)
    decoded = over_population(kernel, data, len(genomes), shop.operations)
    return _better_of_two(shop, decoded) if decoded.value.ndim == 2 else scoring.scored(shop, decoded)


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state and this generation's children, as in the paper's figure 1."""
    seed, seeds = streams(state.seed, params.offspring)
    # 1. Select parents by binary tournament.
    moms, dads = select_parents(params, state.population, seeds)
    # 2. Mate them: each child comes from crossover or else from mutation.
    genomes, _ = mate(arrays.shop, params, moms, dads, seeds, learning_rate=0)
    # 3. Evaluate the children, and 4. update them: a child is kept as its schedule, from which its genome is read.
    children = evaluate(arrays, params, genomes)
    # 5. Insert those that are better than the mean in the places of the worst members.
    return state._replace(seed=seed), to_insert(state.population, children, bootstrapping)


@jax.jit
def select_parents(params: Params, population: ScheduleBatch, seeds: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return the genomes of a mom and of a dad for each seed."""
    moms, dads = (take(population.place, binary_tournament(draw(seeds, use), population.value)) for use in (1, 2))
    return rewritten(params, moms), rewritten(params, dads)


@jax.jit
def mate(
    shop: Shop, params: Params, moms: jax.Array, dads: jax.Array, seeds: jax.Array, learning_rate: Any
) -> tuple[jax.Array, jax.Array]:
    """Return a child's genome for each seed, and which of them are unchanged copies that are to learn."""
    crossing, learning, varying = (draw(seeds, use) for use in (3, 4, 5))
    crosses = chance(crossing, params.crossover_rate)
    learns = ~crosses & chance(learning, learning_rate)
    jobs = len(shop.job_first)
    cuts = None if params.cuts == "jobs" else 1 + below(draw(seeds, 6), jobs)
    crossed = point_crossover(varying, moms, dads, jobs, cuts)
    mutated = reset_one_gene(varying, moms, highest_allele(params, shop.operations))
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
def _random_genomes(shop: Shop, params: Params, seeds: jax.Array) -> jax.Array:
    bits = draw(seeds[:, None], jnp.arange(shop.operations))
    highest = highest_allele(params, shop.operations)
    return below(bits, int(highest) + 1).astype(highest.dtype)


@jax.jit
def _better_of_two(shop: Shop, decoded: ScheduleBatch) -> ScheduleBatch:
    """Score (individuals, 2) schedules, and return each individual's second unless that is worse."""
    first, second = (scoring.scored(shop, rows_of(decoded, np.s_[:, which])) for which in (0, 1))
    wins = second.value <= first.value
    return jax.tree.map(lambda new, old: jnp.where(wins, new.T, old.T).T, second, first)


def highest_allele(params: Params, operations: int) -> np.ndarray:
    """Return the paper's highest allele, or a higher one if that cannot tell the operations apart well enough."""
    needed = operations - 1 if params.decoder == "giffler-thompson" else operations // OPERATIONS_AN_ALLELE
    highest = max(HIGHEST_ALLELE, needed)
    return np.array(highest, narrowest(highest))


def rewritten(params: Params, place: jax.Array) -> jax.Array:
    """Return (..., operations) alleles that follow the operations' places in a schedule, spread over the range."""
    operations = place.shape[-1]
    highest = highest_allele(params, operations)
    if highest < operations - 1:
        return (place.astype(np.float32) * np.float32((highest + 1) / operations)).astype(highest.dtype)
    return (place if highest < operations else place * highest // max(operations - 1, 1)).astype(highest.dtype)
