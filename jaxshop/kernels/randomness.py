"""Random numbers from a hash of a seed and a counter, all uint32.

Inside a loop this is far cheaper than JAX's generator, and it compiles in a fraction of the time.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.scalar import ONE, loop

SHUFFLE_ROUNDS = 20


def draw(seed: jax.Array, counter: Any) -> jax.Array:
    """Return 32 random bits for each `counter`."""
    bits = seed + lax.convert_element_type(counter, np.uint32) * np.uint32(0x9E3779B9)
    bits = (bits ^ (bits >> 16)) * np.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * np.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


@partial(jax.jit, static_argnums=1)
def streams(seed: jax.Array, count: int) -> tuple[jax.Array, jax.Array]:
    """Return the next seed, and `count` independent seeds."""
    return draw(seed, 1), draw(draw(seed, 2), jnp.arange(count, dtype=np.uint32))


def permutation(seed: jax.Array, count: int) -> jax.Array:
    """Return a random order of `count` items, by Hoang, Morris and Rogaway's swap-or-not shuffle, without a sort."""

    def swap_or_not(turn: jax.Array, place: jax.Array) -> jax.Array:
        random_bits = draw(seed, turn)
        pivot = random_bits % np.uint32(count)
        partner = jnp.where(place > pivot, pivot + np.uint32(count), pivot) - place
        return jnp.where(draw(random_bits, jnp.maximum(place, partner)) & 1 == 1, partner, place)

    return loop(0, SHUFFLE_ROUNDS, swap_or_not, jnp.arange(count, dtype=np.uint32)).astype(np.int32)


def below(bits: jax.Array, count: Any) -> jax.Array:
    """Turn random `bits` into an int32 from 0 to `count` - 1."""
    return lax.rem(bits, jnp.broadcast_to(jnp.asarray(count).astype(np.uint32), bits.shape)).astype(np.int32)


def fraction_of(bits: jax.Array, count: Any) -> jax.Array:
    """Turn random `bits` into a uint32 below `count`, without a division. Past 2**16 it is only nearly uniform."""
    count = lax.convert_element_type(count, np.uint32)
    share = (bits >> 8).astype(np.float32) * 2**-24
    return lax.min((share * count.astype(np.float32)).astype(np.uint32), lax.max(count, ONE) - ONE)


def one_in(count: int, bits: jax.Array, first_bit: int = 0) -> jax.Array:
    """Return True once in `count` draws, a power of two. Choices that read different bits are independent."""
    return bits & np.uint32((count - 1) << first_bit) == 0


def in_256(share: Any, bits: jax.Array, first_bit: int = 0) -> jax.Array:
    """Return True for `share` of 256 draws, by the eight random bits from `first_bit` on."""
    return (bits >> first_bit if first_bit else bits) & 0xFF < share


def uniform(bits: jax.Array) -> jax.Array:
    """Turn random `bits` into a float32 above 0 and up to 1."""
    return ((bits >> 8).astype(np.float32) + 1) * np.float32(2**-24)


def normal(bits: jax.Array) -> jax.Array:
    """Turn random `bits` into standard normal float32 numbers."""
    return np.float32(2**0.5) * lax.erf_inv(((bits >> 9).astype(np.float32) + 0.5) * 2**-22 - 1)


def chance(bits: jax.Array, probability: Any) -> jax.Array:
    """Return True with the given probability, from the high 24 of the random `bits`."""
    return bits >> 8 < (jnp.asarray(probability, np.float32) * 2**24).astype(np.uint32)
