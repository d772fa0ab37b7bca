"""Selection, crossover and mutation, on whole populations. The names in `__all__` are public; the modules are not.

These take a JAX key, and check their arguments.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels import backend
from jaxshop.kernels.devices import array_entry_point
from jaxshop.kernels.randomness import streams
from jaxshop.model.building.matrices import as_whole
from jaxshop.model.errors import InputError
from jaxshop.operators import crossover, mutation, selection

__all__ = [
    "change_options",
    "job_crossover",
    "order_crossover",
    "point_crossover",
    "rank_selection",
    "shuffled",
    "swap",
    "tournament",
    "two_opt",
    "uniform_crossover",
    "vector_crossover",
]


@array_entry_point
def tournament(key: jax.Array, scores: Any, count: int) -> jax.Array:
    """Select parents by binary tournament: each is the better of two random members.

    Parameters:
        key: A JAX random key.
        scores: The members' scores, of shape (individuals,). A lower one is better, and NaN is the worst.
        count: How many parents to select.

    Returns:
        The parents' indices, of shape (count,). A member may appear several times.

    Raises:
        InputError: If `scores` is not one row of numbers, or `count` is not a whole number of at least 1.
    """
    return selection.binary_tournament(_seeds(key, as_whole(count, "count", 1)), _scores(scores))


@array_entry_point
def rank_selection(key: jax.Array, scores: Any, count: int, pressure: Any = 2.0) -> jax.Array:
    """Select parents by linear ranking, with stochastic universal sampling.

    Parameters:
        key: A JAX random key.
        scores: The members' scores, of shape (individuals,). A lower one is better, and NaN is the worst.
        count: How many parents to select.
        pressure: How many times as often the best member is chosen as the median one, from 1 to 2.

    Returns:
        The parents' indices in random order, of shape (count,).

    Raises:
        InputError: If `scores` is not one row of numbers, `count` is below 1, or `pressure` is out of range.
    """
    pressure = _within(pressure, "pressure", 1, 2)
    return selection.by_rank(_seeds(key, 1)[0], _scores(scores), as_whole(count, "count", 1), pressure)


@array_entry_point
def shuffled(key: jax.Array, sequence: Any, count: int) -> jax.Array:
    """Return random orders of one sequence, for a first population.

    Parameters:
        key: A JAX random key.
        sequence: The genes to order, of shape (genes,), such as `shop.job`.
        count: How many orders to make.

    Returns:
        The orders, of shape (count, genes).

    Raises:
        InputError: If `sequence` is not one row of numbers, or `count` is not a whole number of at least 1.
    """
    return mutation.shuffled(_seeds(key, as_whole(count, "count", 1)), _row(sequence, "sequence"))


@array_entry_point
def point_crossover(key: jax.Array, moms: Any, dads: Any, points: int = 1) -> jax.Array:
    """Cross pairs at random cuts: a child has mom's genes up to the first cut, dad's up to the next, and so on.

    Parameters:
        key: A JAX random key.
        moms: The first parents, of shape (individuals, genes).
        dads: The second parents, of the same shape.
        points: The number of cuts. Two that fall in one place cancel out.

    Returns:
        A child for each pair, of shape (individuals, genes).

    Raises:
        InputError: If the parents have not one such shape, or `points` is not a whole number of at least 1.
    """
    seeds, moms, dads = _seeded(key, moms, dads)
    return crossover.point_crossover(seeds, moms, dads, as_whole(points, "points", 1))


@array_entry_point
def uniform_crossover(key: jax.Array, moms: Any, dads: Any) -> jax.Array:
    """Cross pairs gene by gene: a child takes each gene from either parent with equal chance.

    Parameters:
        key: A JAX random key.
        moms: The first parents, of shape (individuals, genes).
        dads: The second parents, of the same shape.

    Returns:
        A child for each pair, of shape (individuals, genes).

    Raises:
        InputError: If the parents have not one such shape.
    """
    return crossover.uniform_crossover(*_seeded(key, moms, dads))


@array_entry_point
def order_crossover(key: jax.Array, moms: Any, dads: Any, cut: Any = None) -> jax.Array:
    """Cross pairs of sequences: a child has mom's genes before a cut, and the rest in dad's order.

    Parameters:
        key: A JAX random key.
        moms: The first parents, of shape (individuals, genes): integers from 0 to below the number of genes.
        dads: The second parents. Each holds the same numbers as its mom, in any order.
        cut: How many of mom's genes to keep: one number, or one for each pair. By default it is random.

    Returns:
        A child for each pair, of shape (individuals, genes), with the same numbers as its parents.

    Raises:
        InputError: If the parents differ in shape or are not such sequences, or `cut` is out of range.
    """
    seeds, moms, dads = _seeded_sequences(key, moms, dads)
    genes = moms.shape[1]
    cuts = crossover.random_cuts(seeds, genes) if cut is None else _within(cut, "cut", 0, genes)
    return crossover.order_crossover(moms, dads, jnp.broadcast_to(cuts, len(moms)))


@array_entry_point
def vector_crossover(key: jax.Array, moms: Any, dads: Any) -> jax.Array:
    """Cross pairs of sequences: each gene of a child is the first that a randomly chosen parent has left.

    Parameters:
        key: A JAX random key.
        moms: The first parents, of shape (individuals, genes): integers from 0 to below the number of genes.
        dads: The second parents. Each holds the same numbers as its mom, in any order.

    Returns:
        A child for each pair, of shape (individuals, genes), with the same numbers as its parents.

    Raises:
        InputError: If the parents differ in shape or are not such sequences.
    """
    return crossover.vector_crossover(*_seeded_sequences(key, moms, dads))


@array_entry_point
def job_crossover(key: jax.Array, moms: Any, dads: Any) -> jax.Array:
    """Cross pairs of sequences: a random set of jobs keeps its places in mom, and the others follow dad's order.

    Parameters:
        key: A JAX random key.
        moms: The first parents, of shape (individuals, genes): integers from 0 to below the number of genes.
        dads: The second parents. Each holds the same numbers as its mom, in any order.

    Returns:
        A child for each pair, of shape (individuals, genes), with the same numbers as its parents.

    Raises:
        InputError: If the parents differ in shape or are not such sequences.
    """
    return crossover.job_crossover(*_seeded_sequences(key, moms, dads))


@array_entry_point
def swap(key: jax.Array, genomes: Any, rate: Any) -> jax.Array:
    """Mutate each genome by exchanging pairs of random genes. A sequence or a permutation stays valid.

    Parameters:
        key: A JAX random key.
        genomes: The population, of shape (individuals, genes).
        rate: The mean number of exchanges for each gene, from 0 to 1.

    Returns:
        The mutated population, of the same shape.

    Raises:
        InputError: If `genomes` has not two axes, or `rate` is not from 0 to 1.
    """
    return mutation.swap(*_with_counts(key, genomes, rate))


@array_entry_point
def two_opt(key: jax.Array, genomes: Any, rate: Any) -> jax.Array:
    """Mutate each genome by reversing random stretches. A sequence or a permutation stays valid.

    Parameters:
        key: A JAX random key.
        genomes: The population, of shape (individuals, genes).
        rate: The mean number of reversals for each gene, from 0 to 1.

    Returns:
        The mutated population, of the same shape.

    Raises:
        InputError: If `genomes` has not two axes, or `rate` is not from 0 to 1.
    """
    return mutation.two_opt(*_with_counts(key, genomes, rate))


@array_entry_point
def change_options(key: jax.Array, genomes: Any, options: Any, rate: Any) -> jax.Array:
    """Mutate genes that are choices, such as an operation's machine, by giving them another choice.

    Parameters:
        key: A JAX random key.
        genomes: The population, of shape (individuals, genes).
        options: How many choices a gene has: one number, or one for each gene. With 2, a mutation flips a bit.
        rate: The chance that a gene mutates, from 0 to 1.

    Returns:
        The mutated population, of the same shape.

    Raises:
        InputError: If `genomes` or `options` has the wrong shape, `options` is below 1, or `rate` is out of range.
    """
    seeds, genomes = _seeded(key, genomes)
    if np.shape(options) not in ((), genomes.shape[1:]):
        raise InputError(f"options must be a number or of shape {genomes.shape[1:]}, not {np.shape(options)}")
    options = jnp.broadcast_to(_within(options, "options", 1, np.inf), genomes.shape[1])
    which = mutation.mutation_mask(~seeds, genomes.shape[1], _within(rate, "rate", 0, 1))
    return mutation.change_options(seeds, genomes, options, which)


def _seeds(key: jax.Array, count: int) -> jax.Array:
    return streams(jax.random.bits(key, (), np.uint32), count)[1]


def _seeded(key: jax.Array, *populations: Any) -> tuple[jax.Array, ...]:
    """Check that the populations have one shape, and return a seed for each individual, then the populations."""
    arrays = [jnp.asarray(population) for population in populations]
    if arrays[0].ndim != 2 or not arrays[0].size or arrays[0].shape != arrays[-1].shape:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(f"genomes must have one shape (individuals, genes), not {shapes}")
    return _seeds(key, len(arrays[0])), *(array.astype(jnp.result_type(*arrays)) for array in arrays)


def _seeded_sequences(key: jax.Array, moms: Any, dads: Any) -> tuple[jax.Array, ...]:
    seeds, moms, dads = _seeded(key, moms, dads)
    if not jnp.issubdtype(moms.dtype, jnp.integer):
        raise InputError(f"sequences must be integers, not {moms.dtype}")
    if not backend.is_traced(moms, dads) and not np.array_equal(np.sort(moms), np.sort(dads)):
        raise InputError("both parents must name each job equally often")
    return seeds, _within(moms, "a sequence's genes", 0, moms.shape[1] - 1), dads


def _with_counts(key: jax.Array, genomes: Any, rate: Any) -> tuple[jax.Array, jax.Array, jax.Array]:
    seeds, genomes = _seeded(key, genomes)
    return seeds, genomes, mutation.mutation_counts(~seeds, genomes.shape[1], _within(rate, "rate", 0, 1))


def _row(values: Any, what: str) -> jax.Array:
    if np.ndim(values) != 1 or not np.size(values):
        raise InputError(f"{what} must be one row of numbers, not of shape {np.shape(values)}")
    return jnp.asarray(values)


def _scores(scores: Any) -> jax.Array:
    """Return one row of scores. JAX would cut 64-bit numbers to 32, so NumPy's are replaced by their ranks."""
    if not isinstance(scores, jax.Array) and not backend.is_traced(scores):
        scores = np.asarray(scores)
        if scores.dtype.kind in "OSUc":
            raise InputError(f"scores must be real numbers, not {scores.dtype}")
        if scores.ndim == 1 and scores.itemsize > 4:
            scores = np.unique(scores, return_inverse=True)[1].astype(np.int32)
    return _row(scores, "scores")


def _within(values: Any, what: str, low: float, high: float) -> Any:
    """Return `values` after checking their range. Traced values are not known yet, so they pass."""
    if not backend.is_traced(values) and not low <= np.min(np.asarray(values)) <= np.max(np.asarray(values)) <= high:
        raise InputError(f"{what} must be from {low} to {high}")
    return values
