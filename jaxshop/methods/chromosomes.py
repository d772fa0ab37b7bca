"""J. C. Tay and D. Wibowo's generational genetic algorithm, on any of their chromosomes A to D."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.chromosomes import (
    BYTES_A_CELL,
    Strings,
    bit_count,
    lined_up,
    machines_of,
    structure_of,
    to_placing,
)
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.shop import Shop, job_lengths
from jaxshop.kernels.decode.two_row import decode_two_rows
from jaxshop.kernels.randomness import chance, draw, streams
from jaxshop.methods import two_row
from jaxshop.methods.params import Chromosome, ChromosomeA, ChromosomeB, ChromosomeC, ChromosomeD
from jaxshop.methods.two_row import Arrays, gene_type
from jaxshop.operators import sequences
from jaxshop.operators.replacement import rows_of
from jaxshop.operators.selection import binary_tournament
from jaxshop.operators.variation import change_options, flip_bits, mutation_mask, point_crossover, random_options

for _params in (ChromosomeA, ChromosomeB, ChromosomeC, ChromosomeD):
    jax.tree_util.register_dataclass(_params)

BYTES_A_BIT = 20  # members, parents and children, and in passing random numbers and both ends' places
_to_placing = jax.jit(to_placing, static_argnums=2)


class State(NamedTuple):
    population: ScheduleBatch
    seed: jax.Array
    best: jax.Array  # score, before this population
    quiet: jax.Array  # generations since that fell
    mutating: jax.Array  # false in the first of two phases


def prepare(problem: Problem, params: Chromosome) -> Arrays:
    return Arrays(problem.shop, structure_of(problem.instance, params.letter))


def init(arrays: Arrays, params: Chromosome, seed: jax.Array) -> State:
    seed, seeds = streams(seed, params.population)
    population = evaluate(arrays, params, random_strings(arrays, params, seeds))
    return State(population, seed, population.value.min(), jnp.int32(-1), jnp.bool_(not _has_two_phases(params)))


def step(arrays: Arrays, params: Chromosome, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    state, children = breed(arrays, params, state)
    return state, Offspring(evaluate(arrays, params, children))


@jax.jit
def breed(arrays: Arrays, params: Any, state: State) -> tuple[State, Strings]:
    population, (seed, seeds) = state.population, streams(state.seed, params.population)
    moms, dads = (rows_of(population.genome, binary_tournament(draw(seeds, use), population.value)) for use in (1, 2))
    crosses = chance(draw(seeds, 3), params.crossover_rate)[:, None]
    crossed = crossover(arrays, params, draw(seeds, 4), moms, dads)
    children = jax.tree.map(lambda new, old: jnp.where(crosses, new, old), crossed, moms)
    children = mutation(arrays, params, draw(seeds, 5), children, params.mutation_rate * state.mutating)
    if not _has_two_phases(params):
        return state._replace(seed=seed), children
    leading = population.value.min()
    quiet = jnp.where(leading < state.best, 0, state.quiet + 1)
    settled = ~state.mutating & (quiet >= params.equilibrium)
    state = State(population, seed, jnp.minimum(leading, state.best), quiet, state.mutating | settled)
    return state, _regenerated(arrays, params, draw(seeds, 6), children, settled)


@jax.jit
def random_strings(arrays: Arrays, params: Chromosome, seeds: jax.Array) -> Strings:
    structure, kind = arrays.structure, gene_type(arrays.shop)
    strings = Strings(random_options(draw(seeds, 1), structure.options).astype(kind))
    if params.letter == "a":
        order = sequences.shuffled(draw(seeds, 2), jnp.arange(arrays.shop.operations, dtype=kind))
        return strings._replace(queues=lined_up(machines_of(structure, strings.option), order))
    sequence = None if params.letter == "b" else sequences.shuffled(draw(seeds, 2), structure.job.astype(kind))
    bits = mutation_mask(draw(seeds, 3), bit_count(structure), 0.5).astype(np.int8) if bit_count(structure) else None
    return strings._replace(sequence=sequence, bits=bits)


def crossover(arrays: Arrays, params: Chromosome, seeds: jax.Array, moms: Strings, dads: Strings) -> Strings:
    cuts = sequences.random_cuts(draw(seeds, 1), arrays.shop.operations)
    child = Strings(point_crossover(draw(seeds, 2), moms.option, dads.option, params.points))
    if moms.sequence is not None:
        child = child._replace(sequence=sequences.order_crossover(moms.sequence, dads.sequence, cuts))
    if moms.bits is not None:
        child = child._replace(bits=point_crossover(draw(seeds, 3), moms.bits, dads.bits, params.points))
    if moms.queues is not None:
        order = sequences.order_crossover(_fronts_first(arrays, moms), _fronts_first(arrays, dads), cuts)
        child = child._replace(queues=lined_up(machines_of(arrays.structure, child.option), order))
    return child


def mutation(arrays: Arrays, params: Any, seeds: jax.Array, strings: Strings, rate: Any) -> Strings:
    size, structure = arrays.shop.operations, arrays.structure
    option = change_options(
        draw(seeds, 1), strings.option, structure.options, mutation_mask(draw(seeds, 2), size, rate)
    )
    mutant = Strings(option, bits=None if strings.bits is None else flip_bits(draw(seeds, 3), strings.bits, rate))
    if params.letter == "b":
        return mutant
    rearrange = sequences.swap if params.mutation == "swap" else sequences.two_opt
    times = sequences.hits(draw(seeds, 4), size, rate)
    if strings.queues is None:
        return mutant._replace(sequence=rearrange(draw(seeds, 5), strings.sequence, times))
    machine = machines_of(structure, option)
    queues = lined_up(machine, _fronts_first(arrays, strings))
    return mutant._replace(queues=rearrange(draw(seeds, 5), queues, times, jnp.take_along_axis(machine, queues, 1)))


def encode(problem: Problem, arrays: Arrays, solution: Solution) -> Strings:
    """With every string that the shop allows; `evaluate` keeps the chromosome's own."""
    (sequence, option), structure, order = (
        two_row.encode(problem, arrays, solution),
        arrays.structure,
        solution.plan.order,
    )
    queues = order[np.argsort(structure.machine[order, option[order]], kind="stable")].astype(option.dtype)
    if structure.groups is None or structure.groups.ends is None:
        return Strings(option, sequence, queues)
    first, second = np.argsort(order)[structure.groups.ends]
    return Strings(option, sequence, queues, (first > second).astype(np.int8))


def evaluate(arrays: Arrays, params: Chromosome, genomes: Strings) -> ScheduleBatch:
    sequence, queues = (
        genomes.sequence if params.letter in "cd" else None,
        genomes.queues if params.letter == "a" else None,
    )
    own = genomes._replace(sequence=sequence, queues=queues)
    placing, own = _to_placing(arrays.structure, own, getattr(params, "repair", False))
    return scoring.evaluate(decode_two_rows, arrays.shop, placing)._replace(genome=own)


def bytes_per_run(shop: Shop, params: Chromosome) -> int:
    """For D, as if every pair of a job that forks were free."""
    size, pairs, cells = shop.operations, 0, 0
    if params.letter == "b":
        pairs, cells = size * (size - 1) // 2, size**2
    elif params.letter == "d" and shop.forks is not None:
        lengths = job_lengths(shop)
        pairs, cells = int((lengths**2).sum()) // 2, len(lengths) * int(lengths.max()) ** 2
    return (
        two_row.bytes_per_run(shop, params)
        + params.population * (40 * size + BYTES_A_BIT * pairs)
        + BYTES_A_CELL * cells
    )


def _fronts_first(arrays: Arrays, strings: Strings) -> jax.Array:
    """A's queues as one order: each machine's first operation, then each one's second, and so on."""
    machine = jnp.take_along_axis(machines_of(arrays.structure, strings.option), strings.queues, axis=1)
    at = jnp.arange(machine.shape[1], dtype=np.int32)
    front = lax.cummax(jnp.where(machine != jnp.roll(machine, 1, axis=1), at, 0), axis=1)
    return jnp.take_along_axis(strings.queues, jnp.argsort(at - front, axis=1, stable=True), axis=1)


@jax.custom_batching.sequential_vmap
def _regenerated(arrays: Arrays, params: Chromosome, seeds: jax.Array, children: Strings, due: jax.Array) -> Strings:
    return lax.cond(due, lambda: random_strings(arrays, params, seeds), lambda: children)


def _has_two_phases(params: Chromosome) -> bool:
    return isinstance(params, ChromosomeD) and params.two_phase
