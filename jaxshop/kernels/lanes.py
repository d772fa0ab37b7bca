"""Operations on (rows, lanes) arrays, where each vector lane is an individual.

`store`, `least` and `by_row` are explicit loops for a CPU, because XLA:CPU has slow paths for scatters and for
reductions over more than 32 rows. `kernels/wide.py` has what an accelerator uses instead.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend
from jaxshop.kernels.scalar import get, item, loop, with_item

Contest = Callable[[jax.Array, Any], tuple[jax.Array | bool, jax.Array, jax.Array]]


def take(table: jax.Array, *indices: Any) -> jax.Array:
    """Return `table[indices]`, for indices that are in range."""
    # XLA clamps each index from both sides. One unsigned index needs a single comparison.
    # JAX converts it to a signed 32-bit index, so a larger table must keep an index for each axis.
    unsigned = tuple(jnp.asarray(index).astype(np.uint32) for index in indices)
    if len(indices) == 2 and table.size < 2**31:
        table, unsigned = table.reshape(-1), (unsigned[0] * np.uint32(table.shape[1]) + unsigned[1],)
    return jnp.asarray(table).at[unsigned].get(mode="promise_in_bounds", wrap_negative_indices=False)


def read(table: Any, index: Any) -> jax.Array:
    """Return `table[index]`, for one index or an array of them, in a table whose length is a power of two."""
    return take(table, index) if jnp.ndim(index) else get(table, index)


def pick(array: jax.Array, row: jax.Array) -> jax.Array:
    """Return (lanes,) each lane's value in its own `row`."""
    return take(array, row, jnp.arange(array.shape[1], dtype=np.uint32))


def by_lane(column: jax.Array, lanes: int) -> jax.Array:
    """Return a (rows, lanes) array with `column` in every lane."""
    return jnp.broadcast_to(column[:, None], (len(column), lanes))


def store(arrays: Any, rows: Any, values: Any) -> Any:
    """Write each lane's value to its own row, in a tree of arrays. `rows` has an entry for each top branch."""
    rows = jax.tree.broadcast(rows, arrays)
    lanes = jax.tree.leaves(values)[0].size
    values = jax.tree.map(lambda array, value: value.astype(array.dtype), arrays, values)

    def store_lane(lane: jax.Array, arrays: Any) -> Any:
        def write(array: jax.Array, row: jax.Array, value: jax.Array) -> jax.Array:
            cell = item(row, lane).astype(np.uint32), lane
            return lax.dynamic_update_slice(array, item(value, lane).reshape(1, 1), cell, allow_negative_indices=False)

        return jax.tree.map(write, arrays, rows, values)

    return loop(0, lanes, store_lane, arrays)


def least(contest: Contest, arrays: Any) -> tuple[jax.Array, jax.Array]:
    """Return each lane's least (key, tag), by key first, among the rows that take part.

    `contest(row, arrays at that row)` gives (takes part, key, tag): signed keys, and tags that are not negative.
    It runs twice, so it must not compute with floats, which the compiler may round differently each time.
    """
    rows, lanes = jax.tree.leaves(arrays)[0].shape

    def minimum(score: Callable[..., tuple[Any, jax.Array]], dtype: Any) -> jax.Array:
        never = np.array(np.iinfo(dtype).max, dtype)

        def scores(row: jax.Array, arrays: Any) -> jax.Array:
            return jnp.where(*score(*contest(row, arrays)), never)

        def fold(row: jax.Array, so_far: jax.Array) -> jax.Array:
            return jnp.minimum(so_far, scores(row, jax.tree.map(lambda array: item(array, row), arrays)))

        return loop(0, rows, fold, jnp.full(lanes, never))

    _, key, tag = jax.eval_shape(contest, np.uint32(0), jax.tree.map(lambda array: array[0], arrays))
    lowest = minimum(lambda part, key, _: (part, key), key.dtype)
    return lowest, minimum(lambda part, key, tag: (part & (key == lowest), tag), tag.dtype)


def by_row(function: Callable[[jax.Array, Any], jax.Array], arrays: Any) -> jax.Array:
    """Return the (rows, lanes) table of `function(row, arrays at that row)`, computed only once."""
    rows, lanes = jax.tree.leaves(arrays)[0].shape

    def at(row: jax.Array) -> jax.Array:
        return function(row, jax.tree.map(lambda array: item(array, row), arrays))

    def fill(row: jax.Array, table: jax.Array) -> jax.Array:
        return with_item(table, row, at(row))

    return loop(0, rows, fill, jnp.zeros((rows, lanes), jax.eval_shape(at, np.uint32(0)).dtype))


def count_equal(on_accelerator: bool, values: jax.Array, wanted: jax.Array) -> jax.Array:
    """Return (lanes,) how many of the (rows,) `values` equal each lane's `wanted`."""
    if on_accelerator:
        return (values[:, None] == wanted).sum(axis=0, dtype=np.int32)

    def count(values: jax.Array, wanted: jax.Array) -> jax.Array:
        return loop(0, len(values), lambda row, n: n + (item(values, row) == wanted), jnp.zeros(wanted.shape, np.int32))

    return backend.sequential_vmap(backend.one_kernel(count))(values, wanted)


def narrowest(largest: int) -> type:
    """Return the narrowest signed type, of 16 bits or more, that holds `largest` with a value to spare."""
    return next(dtype for dtype in (np.int16, np.int32, np.int64) if largest < np.iinfo(dtype).max)
