"""Selection: choose the members that become parents."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import below, draw, permutation


def stochastic_universal(seed: jax.Array, fitness: jax.Array, count: int) -> jax.Array:
    """Return (count,) indices in random order, each as often as its share of `fitness`, rounded up or down.

    `fitness` is (individuals,) and not negative. If it is all zero, the shares are equal.
    """
    # Whole numbers add up alike on every device. Scale them so that their sum just fits.
    if fitness.dtype != np.int32:
        fitness = jnp.nan_to_num(fitness / fitness.max() * 2**24).astype(np.int32)
    fitness = jnp.where(fitness.max() > 0, fitness, 1)
    shares = (fitness << (lax.clz(fitness.max()) - 1)) >> (len(fitness) - 1).bit_length()
    edges = jnp.cumsum(shares, dtype=np.int32)
    total = edges[-1]
    spin = (draw(seed, 1) >> 1).astype(np.int32) % jnp.maximum(total // count, 1)
    pointers_before = jnp.ceil((edges - spin).astype(np.float32) * (count / total.astype(np.float32))).astype(np.int32)
    passed = jnp.zeros(count, np.int32).at[jnp.where(edges == total, count, pointers_before)].add(1, mode="drop")
    return take(jnp.cumsum(passed, dtype=np.int32), permutation(draw(seed, 2), count))


def centred_ranks(values: jax.Array) -> jax.Array:
    """Return ranks from -0.5 for the lowest value to 0.5 for the highest. Equal values share their mean rank."""
    ordered = jnp.sort(values)
    twice = jnp.searchsorted(ordered, values, "left") + jnp.searchsorted(ordered, values, "right") - 1
    return twice.astype(np.float32) / (2 * max(len(values) - 1, 1)) - 0.5


def by_rank(seed: jax.Array, values: jax.Array, count: int, pressure: Any) -> jax.Array:
    """Return (count,) indices by linear ranking: the lowest value is chosen `pressure` times as often as the median."""
    fitness = 1 - 2 * (pressure - 1) * centred_ranks(values)
    return stochastic_universal(seed, jnp.round(fitness * 2**16).astype(np.int32), count)


def binary_tournament(seeds: jax.Array, values: jax.Array) -> jax.Array:
    """Return for each seed the index of the lower of two random values. NaN is above every number."""
    first, second = (below(draw(seeds, number), len(values)) for number in (1, 2))
    one, other = take(values, first), take(values, second)
    wins = other < one
    if jnp.issubdtype(values.dtype, jnp.floating):
        wins |= jnp.isnan(one) & ~jnp.isnan(other)
    return jnp.where(wins, second, first)
