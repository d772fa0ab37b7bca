"""Building blocks for an accelerator, where a loop's time is its kernel launches and the bytes that they write.

XLA fuses arithmetic into a reduction or a scatter, but each of those is a launch. So a step has as few as it can.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.scalar import Carry

UNROLL = 5  # steps a turn, because counting the turns is a launch of its own
# XLA reduces 16-bit columns four lanes at a time, and fails to compile if they then overfill a GPU's shared memory.
MOST_NARROW_BYTES = 10


def repeat(count: int, step: Callable[[jax.Array, Carry], Carry], carry: Carry) -> Carry:
    """Fold `step` over the int32 range up to `count`, in a loop whose length the compiler knows."""

    def turn(number: jax.Array, carry: Carry) -> Carry:
        for offset in range(UNROLL):
            carry = traced_once(number * UNROLL + offset, carry)
        return carry

    traced_once, turns = jax.jit(step, inline=True), count // UNROLL
    carry = lax.fori_loop(np.int32(0), np.int32(turns), turn, carry) if turns else carry
    for number in range(turns * UNROLL, count):
        carry = traced_once(np.int32(number), carry)
    return carry


def at_least_of(
    keys: Sequence[jax.Array], others: Sequence[jax.Array] = (), *, where: Any = None
) -> tuple[jax.Array, ...]:
    """Return the entries of `keys` and `others` at which the integer keys are least, by the first key first.

    This is one reduction over the rows that `where` marks. The last key must stay below its type's highest number,
    and the keys must not tie where the others differ.
    """
    last = len(keys) - 1
    left_out = highest(keys[last])

    def lesser(one: tuple[jax.Array, ...], other: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        wins = one[last] < other[last]
        for key in reversed(range(last)):
            wins = (one[key] < other[key]) | (one[key] == other[key]) & wins
        if where is not None:
            wins = (one[last] < left_out) & (wins | (other[last] >= left_out))
        return tuple(lax.select(wins, mine, theirs) for mine, theirs in zip(one, other, strict=True))

    # Only one column carries the marks, because the compiler would store them if several did.
    marked = keys[last] if where is None else jnp.where(where, keys[last], left_out)
    given = columns = list(jnp.broadcast_arrays(*keys[:last], marked, *others))
    if sum(column.dtype.itemsize for column in given) > MOST_NARROW_BYTES:
        columns = [column.astype(np.int32) if column.dtype.itemsize < 4 else column for column in given]
    least = lax.reduce(tuple(columns), tuple(map(highest, columns)), lesser, (0,))
    return tuple(found.astype(column.dtype) for found, column in zip(least, given, strict=True))


def highest(array: Any) -> np.ndarray:
    """Return the highest number of an integer array's type."""
    return np.array(np.iinfo(array.dtype).max, array.dtype)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed:
    """Named (rows, lanes) arrays in one table of integers, so that one launch writes to them all."""

    table: jax.Array
    parts: tuple[tuple[str, int, int, Any], ...] = field(metadata={"static": True})  # name, first row, rows, type

    @classmethod
    def of(cls, arrays: Mapping[str, jax.Array | None]) -> "Packed":
        """Pack the arrays that are not None."""
        kept = {name: array for name, array in arrays.items() if array is not None}
        firsts = np.cumsum([0, *map(len, kept.values())]).tolist()
        parts = tuple((name, firsts[at], len(array), array.dtype) for at, (name, array) in enumerate(kept.items()))
        return cls(jnp.concatenate(list(map(_as_integers, kept.values()))), parts)

    def __getitem__(self, wanted: str) -> Any:
        """Return an array, or None if there is none of that name."""
        for name, first, rows, kind in self.parts:
            if name == wanted:
                part = self.table[first : first + rows].astype(f"int{8 * kind.itemsize}")
                return lax.bitcast_convert_type(part, kind)
        return None

    def written(self, entries: Sequence[tuple[str, jax.Array, Any]], *, reads_table: bool, unique: bool) -> "Packed":
        """Return the table after each entry (name, rows, values) is written. Rows and values are (..., lanes).

        Entries for a part that is not there are skipped. If they were worked out from the table, a launch of their own
        must finish before it is written. `unique` promises that no cell is written twice.
        """
        first, lanes = {name: first for name, first, *_ in self.parts}, self.table.shape[1]
        pairs = [
            jnp.broadcast_arrays(first[name] + row, _as_integers(value))
            for name, row, value in entries
            if name in first
        ]
        columns = [pair[side].astype(self.table.dtype).reshape(-1, lanes) for side in (0, 1) for pair in pairs]
        both = jnp.concatenate(columns)
        rows, values = jnp.split(lax.optimization_barrier(both) if reads_table else both, 2)
        return replace(self, table=scattered(self.table, rows, values, unique))


def scattered(array: jax.Array, rows: jax.Array, values: jax.Array, unique: bool = True) -> jax.Array:
    """Return the (rows, lanes) array with (..., lanes) values in their own lanes' `rows`, which are in range."""
    cells = array.at[rows.astype(np.int32), jnp.arange(array.shape[1], dtype=np.int32)]
    return cells.set(
        values.astype(array.dtype), mode="promise_in_bounds", unique_indices=unique, wrap_negative_indices=False
    )


def _as_integers(array: Any) -> jax.Array:
    return lax.bitcast_convert_type(array, f"int{8 * array.dtype.itemsize}")
