"""The operators as users call them: on whole populations, with a JAX key. A lower score is better."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels import backend
from jaxshop.kernels.randomness import streams
from jaxshop.model.errors import InputError
from jaxshop.model.matrices import as_whole
from jaxshop.operators import selection, sequences, variation


def tournament(key: jax.Array, scores: Any, count: int) -> jax.Array:
    """(count,) indices, each of the better of two random members."""
    return selection.binary_tournament(_seeds(key, as_whole(count, "count", 1)), _row(scores, "scores"))


def rank_selection(key: jax.Array, scores: Any, count: int, pressure: Any = 2.0) -> jax.Array:
    """(count,) indices. The best member is chosen `pressure` times as often as the median; that is from 1 to 2."""
    pressure = _within(pressure, "pressure", 1, 2)
    return selection.by_rank(_seeds(key, 1)[0], _row(scores, "scores"), as_whole(count, "count", 1), pressure)


def shuffled(key: jax.Array, sequence: Any, count: int) -> jax.Array:
    """(count, genes) random orders of `sequence`."""
    return sequences.shuffled(_seeds(key, as_whole(count, "count", 1)), _row(sequence, "sequence"))


def point_crossover(key: jax.Array, moms: Any, dads: Any, points: int = 1) -> jax.Array:
    """Mom's genes up to the first random cut, dad's up to the next, and so on."""
    seeds, moms, dads = _seeded(key, moms, dads)
    return variation.point_crossover(seeds, moms, dads, as_whole(points, "points", 1))


def uniform_crossover(key: jax.Array, moms: Any, dads: Any) -> jax.Array:
    """Each gene from either parent, by a coin."""
    return variation.uniform_crossover(*_seeded(key, moms, dads))


def order_crossover(key: jax.Array, moms: Any, dads: Any, cut: Any = None) -> jax.Array:
    """For sequences: mom's genes before `cut`, by default a random one, and the rest in dad's order."""
    seeds, moms, dads = _seeded_sequences(key, moms, dads)
    genes = moms.shape[1]
    cuts = sequences.random_cuts(seeds, genes) if cut is None else _within(cut, "cut", 0, genes)
    return sequences.order_crossover(moms, dads, jnp.broadcast_to(cuts, len(moms)))


def vector_crossover(key: jax.Array, moms: Any, dads: Any) -> jax.Array:
    """For sequences: each gene is the first that a random parent has left."""
    return sequences.vector_crossover(*_seeded_sequences(key, moms, dads))


def job_crossover(key: jax.Array, moms: Any, dads: Any) -> jax.Array:
    """For sequences: a random set of jobs keeps its places in mom, and the others follow dad's order."""
    return sequences.job_crossover(*_seeded_sequences(key, moms, dads))


def swap(key: jax.Array, genomes: Any, rate: Any) -> jax.Array:
    """Two random genes change places, on average `rate` times for each gene."""
    return sequences.swap(*_with_hits(key, genomes, rate))


def two_opt(key: jax.Array, genomes: Any, rate: Any) -> jax.Array:
    """A random stretch is reversed, on average `rate` times for each gene."""
    return sequences.two_opt(*_with_hits(key, genomes, rate))


def change_options(key: jax.Array, genomes: Any, options: Any, rate: Any) -> jax.Array:
    """With the chance `rate`, a gene gets another index below its own number of `options`. With 2, a bit flips."""
    seeds, genomes = _seeded(key, genomes)
    if np.shape(options) not in ((), genomes.shape[1:]):
        raise InputError(f"options must be a number or of shape {genomes.shape[1:]}, not {np.shape(options)}")
    options = jnp.broadcast_to(_within(options, "options", 1, np.inf), genomes.shape[1])
    which = variation.mutation_mask(~seeds, genomes.shape[1], _within(rate, "rate", 0, 1))
    return variation.change_options(seeds, genomes, options, which)


def _seeds(key: jax.Array, count: int) -> jax.Array:
    return streams(jax.random.bits(key, (), np.uint32), count)[1]


def _seeded(key: jax.Array, *populations: Any) -> tuple[jax.Array, ...]:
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


def _with_hits(key: jax.Array, genomes: Any, rate: Any) -> tuple[jax.Array, jax.Array, jax.Array]:
    seeds, genomes = _seeded(key, genomes)
    return seeds, genomes, sequences.hits(~seeds, genomes.shape[1], _within(rate, "rate", 0, 1))


def _row(values: Any, what: str) -> jax.Array:
    if np.ndim(values) != 1 or not np.size(values):
        raise InputError(f"{what} must be one row of numbers, not of shape {np.shape(values)}")
    return jnp.asarray(values)


def _within(values: Any, what: str, low: float, high: float) -> Any:
    """Under a trace, the values are not known yet."""
    if not backend.is_traced(values) and not low <= np.min(np.asarray(values)) <= np.max(np.asarray(values)) <= high:
        raise InputError(f"{what} must be from {low} to {high}")
    return values
