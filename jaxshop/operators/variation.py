"""Crossover and mutation of genomes that are plain rows of numbers. Each child has a uint32 seed."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.randomness import below, chance, draw
from jaxshop.kernels.scalar import loop


def point_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array, points: int, used: Any = None) -> jax.Array:
    """Mom's genes up to the first cut, dad's up to the next, and so on. Two cuts in one place cancel out.

    Each child has `points` cuts, or only its own number `used` of them.
    """
    genes = moms.shape[1]
    position = jnp.arange(genes, dtype=np.int32)

    def cut(number: jax.Array, from_dad: jax.Array) -> jax.Array:
        at = below(draw(seeds, number), max(1, genes - 1))
        return from_dad ^ (position > (at if used is None else jnp.where(number < used, at, genes))[:, None])

    return jnp.where(loop(0, points, cut, jnp.zeros(moms.shape, bool)), dads, moms)


def uniform_crossover(seeds: jax.Array, moms: jax.Array, dads: jax.Array) -> jax.Array:
    """Each gene from mom or from dad, by a coin."""
    return jnp.where(draw(seeds[:, None], jnp.arange(moms.shape[1])) >> 31 == 0, moms, dads)


def reset_one_gene(seeds: jax.Array, genomes: jax.Array, highest: Any) -> jax.Array:
    """One random gene of each genome gets a random allele from 0 to `highest`."""
    gene, allele = below(draw(seeds, 1), genomes.shape[1]), below(draw(seeds, 2), highest + 1)
    return jnp.where(jnp.arange(genomes.shape[1]) == gene[:, None], allele[:, None].astype(genomes.dtype), genomes)


def random_options(seeds: jax.Array, options: jax.Array) -> jax.Array:
    """For each seed, a random index below each of the (genes,) `options`."""
    return below(draw(seeds[:, None], jnp.arange(len(options))), options)


def change_options(seeds: jax.Array, genomes: jax.Array, options: jax.Array, which: jax.Array) -> jax.Array:
    """The genes marked by `which` get another index below their `options`, if there is one."""
    step = 1 + random_options(seeds, jnp.maximum(options - 1, 1))
    return jnp.where(which, (genomes + step) % options, genomes).astype(genomes.dtype)


def mutation_mask(seeds: jax.Array, genes: int, rate: Any) -> jax.Array:
    """(individuals, genes) each true with the chance `rate`."""
    return chance(draw(seeds[:, None], jnp.arange(genes)), rate)


def flip_bits(seeds: jax.Array, bits: jax.Array, rate: Any) -> jax.Array:
    return bits ^ mutation_mask(seeds, bits.shape[1], rate).astype(bits.dtype)
