"""J. C. Tay and D. Wibowo's generational genetic algorithm, on any of their chromosomes A to D."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels import backend
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.chromosomes import (
    Strings,
    bit_count,
    lined_up,
    machines_of,
    pair_table_size,
    structure_of,
    to_placing,
)
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.semi_active import decode_two_rows
from jaxshop.kernels.randomness import chance, draw, streams
from jaxshop.methods import two_row
from jaxshop.methods.params import Chromosome, ChromosomeA, ChromosomeB, ChromosomeC, ChromosomeD
from jaxshop.methods.two_row import Arrays, gene_type
from jaxshop.operators.crossover import order_crossover, point_crossover, random_cuts
from jaxshop.operators.mutation import (
    change_options,
    flip_bits,
    mutation_counts,
    mutation_mask,
    random_options,
    shuffled,
    swap,
    two_opt,
)
from jaxshop.operators.replacement import rows_of
from jaxshop.operators.selection import binary_tournament

for _params in (ChromosomeA, ChromosomeB, ChromosomeC, ChromosomeD):
    jax.tree_util.register_dataclass(_params)

BYTES_A_BIT = 20  # of members, parents, children, and temporary random numbers and places
_to_placing = jax.jit(to_placing, static_argnums=2)


class State(NamedTuple):
    population: ScheduleBatch
    seed: jax.Array
    # The engine counts stagnation over all islands together, but each island reaches its own equilibrium.
    best: jax.Array  # the lowest score before this population
    stagnation: jax.Array  # generations since that fell
    mutating: jax.Array  # false in the first of two phases


def prepare(problem: Problem, params: Chromosome) -> Arrays:
    return Arrays(problem.shop, structure_of(problem.instance, params.letter))


def init(arrays: Arrays, params: Chromosome, seed: jax.Array) -> State:
    seed, seeds = streams(seed, params.population)
    population = evaluate(arrays, params, random_strings(arrays, params, seeds))
    return State(population, seed, population.value.min(), jnp.int32(-1), jnp.bool_(not _has_two_phases(params)))


def step(arrays: Arrays, params: Chromosome, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state, and a whole new generation."""
    seed, seeds = streams(state.seed, params.population)
    # 1. Select parents by binary tournament.
    moms, dads = select_parents(seeds, state.population.value, state.population.genome)
    # 2. Cross each pair's strings with the chance `crossover_rate`.
    children = _crossed_or_copied(params, seeds, crossover(arrays, params, draw(seeds, 4), moms, dads), moms)
    # 3. Mutate each string. In the first of D's two phases, the rate is zero.
    children = mutate(arrays, params, draw(seeds, 5), children, params.mutation_rate * state.mutating)
    # 4. When that phase reaches equilibrium, regenerate the population and begin the second.
    if _has_two_phases(params):
        state, at_equilibrium = _watch_equilibrium(params, state)
        children = _regenerated(arrays, params, draw(seeds, 6), children, at_equilibrium)
    # 5. Repair and decode the children, which replace the population.
    return state._replace(seed=seed), Offspring(evaluate(arrays, params, children))


@jax.jit
def select_parents(seeds: jax.Array, values: jax.Array, genomes: Strings) -> tuple[Strings, Strings]:
    """Return the strings of a mom and of a dad for each seed."""
    moms, dads = (rows_of(genomes, binary_tournament(draw(seeds, use), values)) for use in (1, 2))
    return moms, dads


@jax.jit
def random_strings(arrays: Arrays, params: Chromosome, seeds: jax.Array) -> Strings:
    """Return a random chromosome for each seed."""
    structure, kind = arrays.structure, gene_type(arrays.shop)
    strings = Strings(random_options(draw(seeds, 1), structure.options).astype(kind))
    if params.letter == "a":
        order = shuffled(draw(seeds, 2), jnp.arange(arrays.shop.operations, dtype=kind))
        return strings._replace(queues=lined_up(machines_of(structure, strings.option), order))
    sequence = None if params.letter == "b" else shuffled(draw(seeds, 2), structure.job.astype(kind))
    bits = mutation_mask(draw(seeds, 3), bit_count(structure), 0.5).astype(np.int8) if bit_count(structure) else None
    return strings._replace(sequence=sequence, bits=bits)


@jax.jit
def crossover(arrays: Arrays, params: Chromosome, seeds: jax.Array, moms: Strings, dads: Strings) -> Strings:
    """Cross each string: machines and bits at `points` cuts, and sequences and queues by order crossover."""
    cuts = random_cuts(draw(seeds, 1), arrays.shop.operations)
    child = Strings(point_crossover(draw(seeds, 2), moms.option, dads.option, params.points))
    if moms.sequence is not None:
        child = child._replace(sequence=order_crossover(moms.sequence, dads.sequence, cuts))
    if moms.bits is not None:
        child = child._replace(bits=point_crossover(draw(seeds, 3), moms.bits, dads.bits, params.points))
    if moms.queues is not None:
        order = order_crossover(_interleave_queues(arrays, moms), _interleave_queues(arrays, dads), cuts)
        child = child._replace(queues=lined_up(machines_of(arrays.structure, child.option), order))
    return child


@jax.jit
def mutate(arrays: Arrays, params: Any, seeds: jax.Array, strings: Strings, rate: Any) -> Strings:
    """Mutate each gene with the chance `rate`: another machine, a flipped bit, or a swap or reversal in an order."""
    size, structure = arrays.shop.operations, arrays.structure
    option = change_options(
        draw(seeds, 1), strings.option, structure.options, mutation_mask(draw(seeds, 2), size, rate)
    )
    mutant = Strings(option, bits=None if strings.bits is None else flip_bits(draw(seeds, 3), strings.bits, rate))
    if params.letter == "b":
        return mutant
    rearrange = swap if params.mutation == "swap" else two_opt
    times = mutation_counts(draw(seeds, 4), size, rate)
    if strings.queues is None:
        return mutant._replace(sequence=rearrange(draw(seeds, 5), strings.sequence, times))
    machine = machines_of(structure, option)
    # An operation that has changed its machine joins the new queue at about its old place.
    queues = lined_up(machine, _interleave_queues(arrays, strings)) if arrays.shop.options > 1 else strings.queues
    return mutant._replace(queues=rearrange(draw(seeds, 5), queues, times, jnp.take_along_axis(machine, queues, 1)))


def encode(problem: Problem, arrays: Arrays, params: Chromosome, solution: Solution) -> Strings:
    """Return the chromosome's strings for a plan."""
    structure, order = arrays.structure, solution.plan.order
    sequence, option = two_row.encode(problem, arrays, params, solution)
    if params.letter == "a":
        queues = order[np.argsort(structure.machine[order, option[order]], kind="stable")]
        return Strings(option, queues=queues.astype(option.dtype))
    strings = Strings(option, None if params.letter == "b" else sequence)
    if structure.groups is None or structure.groups.ends is None:
        return strings
    first, second = np.argsort(order)[structure.groups.ends]
    return strings._replace(bits=(first > second).astype(np.int8))


def evaluate(arrays: Arrays, params: Chromosome, genomes: Strings) -> ScheduleBatch:
    """Decode the strings. With `repair`, the members keep their mended strings."""
    placing, repaired = _to_placing(arrays.structure, genomes, getattr(params, "repair", False))
    return scoring.evaluate(decode_two_rows, arrays.shop, placing)._replace(genome=repaired)


def validity_rule(params: Chromosome) -> str | None:
    """Return what a genome must do to be valid. With repair, all are."""
    return None if getattr(params, "repair", True) else "close no cycle, unless repair is on"


def bytes_per_run(problem: Problem, params: Chromosome) -> int:
    """Estimate the memory of two rows, of the other strings, and of the table of pairs."""
    pairs, table_bytes = pair_table_size(problem.instance, params.letter)
    strings = params.population * (40 * problem.instance.num_operations + BYTES_A_BIT * pairs)
    return two_row.bytes_per_run(problem, params) + strings + table_bytes


@jax.jit
def _crossed_or_copied(params: Chromosome, seeds: jax.Array, crossed: Strings, moms: Strings) -> Strings:
    crosses = chance(draw(seeds, 3), params.crossover_rate)[:, None]
    return jax.tree.map(lambda new, old: jnp.where(crosses, new, old), crossed, moms)


def _watch_equilibrium(params: Any, state: State) -> tuple[State, jax.Array]:
    """Return the state after this population's best has been counted, and whether the first phase ends now."""
    leading = state.population.value.min()
    stagnation = jnp.where(leading < state.best, 0, state.stagnation + 1)
    ends = ~state.mutating & (stagnation >= params.equilibrium)
    best = jnp.minimum(leading, state.best)
    return state._replace(best=best, stagnation=stagnation, mutating=state.mutating | ends), ends


def _interleave_queues(arrays: Arrays, strings: Strings) -> jax.Array:
    """Return A's queues as one order: each machine's first operation, then each one's second, and so on."""
    machine = jnp.take_along_axis(machines_of(arrays.structure, strings.option), strings.queues, axis=1)
    at = jnp.arange(machine.shape[1], dtype=np.int32)
    front = lax.cummax(jnp.where(machine != jnp.roll(machine, 1, axis=1), at, 0), axis=1)
    return jnp.take_along_axis(strings.queues, jnp.argsort(at - front, axis=1, stable=True), axis=1)


@jax.jit
@backend.sequential_vmap
def _regenerated(arrays: Arrays, params: Chromosome, seeds: jax.Array, children: Strings, due: jax.Array) -> Strings:
    """Return random strings if `due`, and else `children`."""
    return lax.cond(due, lambda: random_strings(arrays, params, seeds), lambda: children)


def _has_two_phases(params: Chromosome) -> bool:
    return isinstance(params, ChromosomeD) and params.two_phase
