"""Random genomes for a first population, and random changes to genomes. Each row has its own uint32 seed."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.randomness import below, chance, draw
from jaxshop.kernels.scalar import loop


def shuffled(seeds: jax.Array, sequence: jax.Array) -> jax.Array:
    """Return a random order of the (genes,) `sequence` for each seed."""
    bits = draw(seeds[:, None], jnp.arange(len(sequence)))
    return jnp.asarray(sequence)[jnp.argsort(bits, axis=1, stable=True)]


def random_options(seeds: jax.Array, options: jax.Array) -> jax.Array:
    """Return for each seed a random index below each of the (genes,) numbers of `options`."""
    return below(draw(seeds[:, None], jnp.arange(len(options))), options)


def mutation_mask(seeds: jax.Array, genes: int, rate: Any) -> jax.Array:
    """Return an (individuals, genes) mask in which each entry is true with the chance `rate`."""
    return chance(draw(seeds[:, None], jnp.arange(genes)), rate)


def mutation_counts(seeds: jax.Array, genes: int, rate: Any) -> jax.Array:
    """Return for each seed how many of its genes mutate, if each does with the chance `rate`."""
    return mutation_mask(seeds, genes, rate).sum(axis=1, dtype=np.int32)


def reset_one_gene(seeds: jax.Array, genomes: jax.Array, highest: Any) -> jax.Array:
    """Give one random gene of each genome a random allele from 0 to `highest`."""
    gene, allele = below(draw(seeds, 1), genomes.shape[1]), below(draw(seeds, 2), highest + 1)
    return jnp.where(jnp.arange(genomes.shape[1]) == gene[:, None], allele[:, None].astype(genomes.dtype), genomes)


def change_options(seeds: jax.Array, genomes: jax.Array, options: jax.Array, which: jax.Array) -> jax.Array:
    """Give the genes that `which` marks another index below their number of `options`, if there is one."""
    step = 1 + random_options(seeds, jnp.maximum(options - 1, 1))
    return jnp.where(which, (genomes + step) % options, genomes).astype(genomes.dtype)


def flip_bits(seeds: jax.Array, bits: jax.Array, rate: Any) -> jax.Array:
    """Flip each bit with the chance `rate`."""
    return bits ^ mutation_mask(seeds, bits.shape[1], rate).astype(bits.dtype)


def swap(seeds: jax.Array, genomes: jax.Array, times: jax.Array, groups: jax.Array | None = None) -> jax.Array:
    """Exchange two random genes, `times` times in each genome. With sorted `groups`, both are of one group."""
    return _rearranged(seeds, genomes, times, groups, lambda at, low, high: (at == low) | (at == high))


def two_opt(seeds: jax.Array, genomes: jax.Array, times: jax.Array, groups: jax.Array | None = None) -> jax.Array:
    """Reverse the stretch between two random genes, which are chosen as in `swap`."""
    return _rearranged(seeds, genomes, times, groups, lambda at, low, high: (low <= at) & (at <= high))


def _rearranged(
    seeds: jax.Array, genomes: jax.Array, times: jax.Array, groups: jax.Array | None, mirrored: Callable[..., jax.Array]
) -> jax.Array:
    """Pick two places `times` times, and mirror about their middle the genes that `mirrored(at, low, high)` marks."""
    size, seeds = genomes.shape[1], seeds[:, None]
    at = jnp.arange(size, dtype=np.int32)

    def mutate_once(number: jax.Array, genomes: jax.Array) -> jax.Array:
        one, first, count = below(draw(seeds, 2 * number), size), jnp.int32(0), jnp.int32(size)
        if groups is not None:
            own = jnp.take_along_axis(groups, one, axis=1)
            first, count = (part.sum(axis=1, keepdims=True, dtype=np.int32) for part in (groups < own, groups == own))
        other = first + (one - first + 1 + below(draw(seeds, 2 * number + 1), jnp.maximum(count - 1, 1))) % count
        low, high = jnp.minimum(one, other), jnp.maximum(one, other)
        moves = mirrored(at, low, high) & (number.astype(np.int32) < times)[:, None]
        return jnp.take_along_axis(genomes, jnp.where(moves, low + high - at, at), axis=1, mode="promise_in_bounds")

    return loop(0, times.max(), mutate_once, jnp.asarray(genomes))
