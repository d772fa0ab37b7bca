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
from jaxshop.operators.replacement import better_than_mean
from jaxshop.operators.selection import binary_tournament
from jaxshop.operators.variation import point_crossover, reset_one_gene

Params = Essa
jax.tree_util.register_dataclass(Params)


class State(NamedTuple):
    population: ScheduleBatch
    seed: jax.Array


def prepare(problem: Problem, params: Params) -> Shop:
    return problem.shop


def init(shop: Shop, params: Params, seed: jax.Array) -> State:
    seed, seeds = streams(seed, params.population)
    return State(evaluate(shop, params, _random_genomes(shop, seeds)), seed)


def encode(problem: Problem, shop: Shop, solution: Solution) -> Any:
    return reverse_decode(np.argsort(solution.plan.order))


def evaluate(shop: Shop, params: Params, genomes: jax.Array) -> ScheduleBatch:
    return scoring.evaluate(decode_keys, shop, genomes, places=True)


def step(shop: Shop, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    seed, seeds = streams(state.seed, params.offspring)
    genomes, _ = breed(shop, params, state.population, seeds, learning_rate=0)
    return state._replace(seed=seed), offer(state.population, evaluate(shop, params, genomes), bootstrapping)


@jax.jit
def breed(
    shop: Shop, params: Params, population: ScheduleBatch, seeds: jax.Array, learning_rate: Any
) -> tuple[jax.Array, jax.Array]:
    """A genome for each seed, and which of them are unchanged copies that are to learn."""
    mom_seeds, dad_seeds, crossing, learning, varying = (draw(seeds, use) for use in range(1, 6))
    moms, dads = (
        reverse_decode(take(population.place, binary_tournament(some, population.value)))
        for some in (mom_seeds, dad_seeds)
    )
    crosses = chance(crossing, params.crossover_rate)
    learns = ~crosses & chance(learning, learning_rate)
    jobs = len(shop.job_first)
    crossed = point_crossover(varying, moms, dads, jobs, 1 + below(draw(seeds, 6), jobs))
    mutated = reset_one_gene(varying, moms, highest_allele(shop.operations))
    return jnp.where(crosses[:, None], crossed, jnp.where(learns[:, None], moms, mutated)), learns


def offer(population: ScheduleBatch, children: ScheduleBatch, bootstrapping: jax.Array) -> Offspring:
    # In a settled population every niche below the mean is full, so bootstrapping must take worse children too.
    return Offspring(children, bootstrapping | better_than_mean(children.value, population.value))


def bytes_per_run(shop: Shop, params: Params) -> int:
    """Ends and places twice over, and while decoding the genomes and their random bits."""
    kept = np.dtype(shop.time_type).itemsize + np.dtype(narrowest(shop.operations)).itemsize
    return (params.population + 2 * params.offspring) * (shop.operations * (3 * kept + 4) + 64)


@jax.jit
def _random_genomes(shop: Shop, seeds: jax.Array) -> jax.Array:
    bits = draw(seeds[:, None], jnp.arange(shop.operations))
    highest = highest_allele(shop.operations)
    return below(bits, int(highest) + 1).astype(highest.dtype)


HIGHEST_ALLELE = 60


def highest_allele(operations: int) -> np.ndarray:
    """The paper's, or more where that cannot tell the operations apart."""
    highest = max(HIGHEST_ALLELE, operations - 1)
    return np.array(highest, narrowest(highest))


def reverse_decode(place: Any) -> Any:
    """(..., operations) alleles in the order in which the operations were placed, spread over the range.

    Each conflict then goes to the same operation again, so for an active schedule these alleles decode to it.
    """
    operations = place.shape[-1]
    highest = highest_allele(operations)
    return (place if highest < operations else place * highest // max(operations - 1, 1)).astype(highest.dtype)
