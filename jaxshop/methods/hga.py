"""HGA: E. Hart and P. Ross's heuristically guided genetic algorithm, with the settings of the CIGAR paper.

A gene says how one step of the dispatcher forms its conflict set, and which rule picks from it.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.rules import decode_rules, with_features
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import below, chance, draw, streams
from jaxshop.methods.params import Hga
from jaxshop.model.rule_names import DATED_RULES, MAKESPAN_RULES, RULES
from jaxshop.operators.selection import by_rank
from jaxshop.operators.variation import mutation_mask, uniform_crossover

Params = Hga
jax.tree_util.register_dataclass(Params)
GENES_ARE_RULES = True


class Arrays(NamedTuple):
    shop: Shop
    rules: Any  # the places in RULES of those that apply


class State(NamedTuple):
    population: ScheduleBatch
    seed: jax.Array


def applicable_rules(problem: Problem) -> list[str]:
    dated = all(job.due is not None for job in problem.instance.jobs)
    for_makespan = problem.objective.factor("makespan") or problem.objective.function
    left_out = DATED_RULES * (not dated) + MAKESPAN_RULES * (not for_makespan)
    return [name for name in RULES if name not in left_out]


def prepare(problem: Problem, params: Any) -> Arrays:
    rules = np.array([RULES.index(name) for name in applicable_rules(problem)], np.int8)
    return Arrays(with_features(problem.shop, problem.instance, problem.ticks), rules)


def init(arrays: Arrays, params: Params, seed: jax.Array) -> State:
    seed, seeds = streams(seed, params.population)
    return State(evaluate(arrays, params, _random_genes(arrays, seeds)), seed)


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    seed, genomes = breed(arrays, params, state.population.value, state.population.genome, state.seed)
    return state._replace(seed=seed), Offspring(evaluate(arrays, params, genomes))


@jax.jit
def breed(arrays: Arrays, params: Params, values: jax.Array, genomes: jax.Array, seed: jax.Array) -> tuple[Any, Any]:
    """The next seed, and a whole new generation."""
    seed, (spin,) = streams(seed, 1)
    seed, seeds = streams(seed, len(values))
    moms, dads = take(genomes, by_rank(spin, values, 2 * len(values), params.pressure).reshape(2, -1))
    crosses = chance(draw(seeds, 1), params.crossover_rate)[:, None]
    children = jnp.where(crosses, uniform_crossover(draw(seeds, 2), moms, dads), moms)
    mutates, switches = (
        mutation_mask(draw(seeds, use), genomes.shape[1], rate)
        for use, rate in ((3, params.rule_rate), (4, params.method_rate))
    )
    mutants = _random_genes(arrays, draw(seeds, 5)) & ~1 | (children ^ switches) & 1
    return seed, jnp.where(mutates, mutants, children)


def encode(problem: Problem, arrays: Arrays, solution: Solution) -> np.ndarray | None:
    """The genes of a case, stretched to this shop's steps. A plan alone does not say which rules would give it."""
    if solution.genes is None:
        return None
    steps = arrays.shop.operations
    genes = solution.genes[np.arange(steps) * len(solution.genes) // steps]
    return np.where(np.isin(genes >> 1, arrays.rules), genes, 2 * arrays.rules[0] | genes & 1).astype(np.int8)


def evaluate(arrays: Arrays, params: Params, genomes: jax.Array) -> ScheduleBatch:
    return scoring.evaluate(decode_rules, arrays.shop, genomes)._replace(genome=jnp.asarray(genomes))


def bytes_per_run(shop: Shop, params: Params) -> int:
    """Members and children, and in passing both parents' genes and their random bits."""
    return params.population * (3 * bytes_per_member(shop) + 10 * shop.operations + 128)


@jax.jit
def _random_genes(arrays: Arrays, seeds: jax.Array) -> jax.Array:
    choice = below(draw(seeds[:, None], jnp.arange(arrays.shop.operations)), 2 * len(arrays.rules))
    return 2 * take(arrays.rules, choice >> 1) + (choice & 1).astype(np.int8)
