"""HGA: E. Hart and P. Ross's heuristically guided genetic algorithm, with the settings of the CIGAR paper.

A gene says how one step of the dispatcher forms its conflict set, and which rule picks from it.
It is twice the rule's index in RULES, plus 1 for a non-delay conflict set.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.policies import Offspring, State
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.rules import decode_rules, with_rule_inputs
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import below, chance, draw, streams
from jaxshop.methods.params import Hga
from jaxshop.model.dispatching import RULES, applicable_rules
from jaxshop.operators.crossover import uniform_crossover
from jaxshop.operators.mutation import mutation_mask
from jaxshop.operators.selection import by_rank

Params = Hga
jax.tree_util.register_dataclass(Params)
GENES_ARE_RULES = True  # so a case must store the genes, which cannot be read off its plan


class Arrays(NamedTuple):
    shop: Shop
    rules: Any  # the places in RULES of those that apply


def prepare(problem: Problem, params: Any) -> Arrays:
    rules = np.array([RULES.index(name) for name in applicable_rules(problem.instance, problem.objective)], np.int8)
    return Arrays(with_rule_inputs(problem.shop, problem.instance, problem.ticks), rules)


def init(arrays: Arrays, params: Params, seed: jax.Array) -> State:
    """Return a first population of random genes."""
    seed, seeds = streams(seed, params.population)
    return State(evaluate(arrays, params, _random_genes(arrays, seeds)), seed)


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state, and a whole new generation."""
    seed, (spin,) = streams(state.seed, 1)
    seed, seeds = streams(seed, params.population)
    # 1. Select parents by linear ranking.
    moms, dads = select_parents(params, spin, state.population.value, state.population.genome)
    # 2. Cross each pair uniformly.
    genomes = crossover(params, seeds, moms, dads)
    # 3. Mutate some genes' rules, and some of those genes' kinds of conflict set.
    genomes = mutate(arrays, params, seeds, genomes)
    # 4. Build each child's schedule by its rules. The children replace the population.
    return state._replace(seed=seed), Offspring(evaluate(arrays, params, genomes))


@jax.jit
def select_parents(params: Params, seed: jax.Array, values: jax.Array, genomes: jax.Array) -> tuple[Any, Any]:
    """Return the genomes of as many moms and dads as there are members."""
    moms, dads = take(genomes, by_rank(seed, values, 2 * len(values), params.pressure).reshape(2, -1))
    return moms, dads


@jax.jit
def crossover(params: Params, seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """Return each pair's child with the chance `crossover_rate`, and else a copy of its mom."""
    crosses = chance(draw(seeds, 1), params.crossover_rate)[:, None]
    return jnp.where(crosses, uniform_crossover(draw(seeds, 2), moms, dads), moms)


@jax.jit
def mutate(arrays: Arrays, params: Params, seeds: jax.Array, genomes: jax.Array) -> jax.Array:
    """Give each gene a random rule with the chance `rule_rate`, and then flip its lowest bit with `method_rate`."""
    mutates = mutation_mask(draw(seeds, 3), genomes.shape[1], params.rule_rate)
    switches = mutation_mask(draw(seeds, 4), genomes.shape[1], params.method_rate)
    mutants = _random_genes(arrays, draw(seeds, 5)) & ~1 | (genomes ^ switches) & 1
    return jnp.where(mutates, mutants, genomes)


def encode(problem: Problem, arrays: Arrays, params: Any, solution: Solution) -> np.ndarray | None:
    """Return a case's genes, stretched to this shop's steps, or None: a plan alone does not say which rules give it."""
    if solution.genes is None:
        return None
    steps = arrays.shop.operations
    genes = solution.genes[np.arange(steps) * len(solution.genes) // steps]
    return np.where(np.isin(genes >> 1, arrays.rules), genes, 2 * arrays.rules[0] | genes & 1).astype(np.int8)


def evaluate(arrays: Arrays, params: Params, genomes: jax.Array) -> ScheduleBatch:
    return scoring.evaluate(decode_rules, arrays.shop, genomes)._replace(genome=jnp.asarray(genomes))


def bytes_per_run(problem: Problem, params: Params) -> int:
    """Estimate the memory of members and children, and of both parents' genes and their random bits."""
    shop = problem.shop
    return params.population * (3 * bytes_per_member(shop) + 10 * shop.operations + 128)


@jax.jit
def _random_genes(arrays: Arrays, seeds: jax.Array) -> jax.Array:
    choice = below(draw(seeds[:, None], jnp.arange(arrays.shop.operations)), 2 * len(arrays.rules))
    return 2 * take(arrays.rules, choice >> 1) + (choice & 1).astype(np.int8)
