"""A stable sort for use inside a scalar kernel, where XLA:CPU's own is slow or not allowed."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.scalar import ONE, ZERO, get, loop, put


def sorted_by(key: jax.Array, order: jax.Array, count: int, highest: Any, on_accelerator: bool) -> jax.Array:
    """Return `order` with its first `count` items sorted by `key[item]`, from 0 to `highest`. Ties keep their order.

    Both arrays have lengths that suit `get`. A CPU does a radix sort, with as few digits as `highest` allows.
    """
    if on_accelerator:
        items = order[:count]
        return order.at[:count].set(lax.sort((take(key, items), items), is_stable=True, num_keys=1)[1])
    most_bits = min(max(count.bit_length(), 6), 16)  # of a digit: more counters would cost more than another digit
    highest = lax.max(lax.convert_element_type(highest, np.uint32), ONE)
    bits = 32 - lax.clz(highest)
    digits = lax.div(bits + (most_bits - 1), np.uint32(most_bits))
    width = lax.div(bits + digits - ONE, digits)

    def by_digit(number: jax.Array, order: jax.Array) -> jax.Array:
        def digit(at: jax.Array) -> jax.Array:
            return get(key, get(order, at)).astype(np.uint32) >> number * width & (ONE << width) - ONE

        def tally(at: jax.Array, counts: jax.Array) -> jax.Array:
            return put(counts, digit(at), get(counts, digit(at)) + ONE)

        def add_up(at: jax.Array, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            return put(carry[0], at, carry[1]), carry[1] + get(counts, at)

        def deal(at: jax.Array, carry: Any) -> Any:
            dealt, firsts, own, place = carry
            firsts, following = put(firsts, own, place + ONE), digit(at + ONE)
            return put(dealt, place, get(order, at)), firsts, following, get(firsts, following)

        none = jnp.zeros(1 << most_bits, np.uint32)
        counts, used = loop(0, count, tally, none), lax.min(highest >> number * width, (ONE << width) - ONE) + ONE
        firsts = loop(0, used, add_up, (none, none[0]))[0]
        return loop(0, count, deal, (jnp.zeros_like(order), firsts, digit(ZERO), get(firsts, digit(ZERO))))[0]

    return loop(0, digits, by_digit, order)
