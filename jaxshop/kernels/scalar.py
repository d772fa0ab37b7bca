"""Building blocks for scalar loops, which XLA compiles to nearly what a C compiler would.

In a loop body, write an array first and read it afterwards, passing what the next write needs through the carry.
Otherwise XLA may copy the whole array on each turn.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend

Carry = TypeVar("Carry")

ZERO: Any = np.uint32(0)
ONE: Any = np.uint32(1)


def power_of_two(count: int, least: int = 1) -> int:
    """Return the first power of two that is at least `count` and `least`."""
    return max(least, 1 << (count - 1).bit_length())


def _cell(array: jax.Array, index: Any) -> jax.Array:
    # XLA clamps every index. A mask proves that the clamp is not needed, so the compiler drops it.
    capacity = 1 << (array.size.bit_length() - 1)
    return lax.bitwise_and(lax.convert_element_type(index, np.uint32), np.uint32(capacity - 1))


def get(array: jax.Array, index: Any) -> jax.Array:
    """Return `array[index]`, for an array whose length is a power of two. The index wraps around."""
    return lax.dynamic_index_in_dim(array, _cell(array, index), keepdims=False, allow_negative_indices=False)


def put(array: jax.Array, index: Any, value: Any) -> jax.Array:
    """Return `array` with `value` at `index`, which wraps around as in `get`."""
    value = lax.convert_element_type(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, _cell(array, index), 0, allow_negative_indices=False)


def loop(low: Any, high: Any, body: Callable[[jax.Array, Carry], Carry], carry: Carry) -> Carry:
    """Fold `body` over the unsigned range from `low` up to `high`."""
    low, high = (lax.convert_element_type(bound, np.uint32) for bound in (low, high))
    return lax.while_loop(lambda at: at[0] < high, lambda at: (at[0] + ONE, body(*at)), (low, carry))[1]


def choose(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Return one of two trees of scalars with the same structure, without a branch."""
    return jax.tree.map(lambda a, b: lax.select(condition, a, b), if_true, if_false)


def in_turn(function: Callable[..., Any], on_accelerator: bool, *rows: Any) -> Any:
    """Apply `function` to each row. An accelerator takes all at once, where loops should be of a fixed length."""
    return jax.vmap(function)(*rows) if on_accelerator else lax.map(lambda row: function(*row), rows)


def over_rows(function: Callable[..., Any], *rows: Any) -> Any:
    """Apply `function` to one row after another on a CPU, for a caller that is not inside a kernel."""
    return backend.sequential_vmap(backend.one_kernel(lambda *rows: in_turn(function, False, *rows)))(*rows)


def item(array: jax.Array, index: Any) -> jax.Array:
    """Return `array[index]`, for an array of any length."""
    return lax.dynamic_index_in_dim(array, index.astype(np.uint32), keepdims=False, allow_negative_indices=False)


def with_item(array: jax.Array, index: Any, value: jax.Array) -> jax.Array:
    """Return `array` with `value` at `index`, for an array of any length."""
    index, value = index.astype(np.uint32), value.astype(array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, index, 0, allow_negative_indices=False)


def padded(array: Any, filler: Any = 0) -> jax.Array:
    """Return `array` with at least one `filler` after it, at a length that suits `get` and `put`."""
    return lax.dynamic_update_slice(jnp.full(1 << len(array).bit_length(), filler, array.dtype), array, (0,))


def later(first: jax.Array, second: jax.Array) -> jax.Array:
    """Return the later of two times. In a short loop LLVM makes a branch of `maximum`, which is often mispredicted."""
    lead = first - second
    return first - (lead & (lead >> (8 * lead.dtype.itemsize - 1)))
