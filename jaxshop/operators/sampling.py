"""Random genomes for a first population, one for each uint32 seed."""

import jax
import jax.numpy as jnp

from jaxshop.kernels.randomness import below, draw


def shuffled(seeds: jax.Array, sequence: jax.Array) -> jax.Array:
    """Return a random order of the (genes,) `sequence` for each seed."""
    bits = draw(seeds[:, None], jnp.arange(len(sequence)))
    return jnp.asarray(sequence)[jnp.argsort(bits, axis=1, stable=True)]


def random_options(seeds: jax.Array, options: jax.Array) -> jax.Array:
    """Return for each seed a random index below each of the (genes,) numbers of `options`."""
    return below(draw(seeds[:, None], jnp.arange(len(options))), options)
