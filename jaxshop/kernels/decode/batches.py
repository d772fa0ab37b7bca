"""Run a lane kernel over a whole population: in chunks that stay in cache, and on every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend
from jaxshop.kernels.decode.shop import Shop
from jaxshop.model.errors import InputError

LANES = 128
ACCELERATOR_LANES = 2**16
# Below this many operations in all, handing work to threads costs more than it saves.
THREADED_WORK = 2**18
# Rows are indexed by int32. Selection draws two parents for each member, and the last chunk runs past the end.
MOST_ROWS = 2**30 - 1

# (data, (lanes,) indices of individuals, on_accelerator) -> a tree of arrays with a row a lane. It must be hashable.
Kernel = Callable[[Any, jax.Array, bool], Any]


def worth_threads(count: int, operations: int) -> bool:
    """Return whether `count` individuals are enough work to share among the cores."""
    return (
        not backend.on_accelerator() and backend.cores() > 1 and count > LANES and count * operations >= THREADED_WORK
    )


def over_population(kernel: Kernel, data: Any, count: int, operations: int) -> Any:
    """Return the kernel's rows for individuals 0 to `count` - 1. Under a trace it stays on one thread."""
    if count > MOST_ROWS:
        raise InputError(f"a device can decode up to {MOST_ROWS:,} schedules at once, not {count:,}; split the batch")
    on_accelerator = backend.on_accelerator()
    chunks = -(-count // (ACCELERATOR_LANES if on_accelerator else LANES))
    threaded = worth_threads(count, operations) and not backend.is_traced(data)
    # Spread the individuals evenly over the chunks, in whole vectors.
    lanes = min(count, -(-count // (16 * chunks)) * 16)
    if not threaded:

        def whole(data: Any) -> Any:
            return _part(data, np.int32(0), kernel, count, count, lanes, on_accelerator)

        # On a CPU, populations under an outer vmap take turns: each fills the lanes by itself.
        return (backend.sequential_vmap(whole) if backend.is_traced(data) and not on_accelerator else whole)(data)
    workers = backend.cores()
    # Several parts a core where the work allows, so that a core that is slowed down holds nobody up.
    size = -(-chunks // (workers * min(max(count * operations // (4 * workers * THREADED_WORK), 1), 4))) * lanes
    data = jax.device_put(data, backend.device_of(data))
    leaves, layout = jax.tree.flatten(data)
    shapes = tuple(jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=x.sharding, weak_type=x.weak_type) for x in leaves)
    compiled = _compiled_part(layout, shapes, kernel, count, size, lanes)
    firsts, parts = iter(range(0, count, size)), {}

    def work(_: Any = None) -> None:
        for first in firsts:
            parts[first] = jax.block_until_ready(compiled(data, np.int32(first)))

    helpers = _threads().map(backend.in_callers_context(work), range(workers - 1))
    work()
    list(helpers)
    return _join([parts[first] for first in sorted(parts)], count)


def over_genomes(kernel: Kernel, shop: Shop, genomes: Any) -> Any:
    """Return `over_population` for a kernel of (shop, genomes), which may be a tree of arrays.

    In a stack of shops, each genome has a row for each shop.
    The axis of an outer vmap becomes more lanes, which is far faster than a batch of whole decoders.
    """

    def decode(shop: Shop, genomes: Any) -> Any:
        count = len(jax.tree.leaves(genomes)[0]) * shop.count
        return over_population(
            kernel if shop.count == 1 else _on_each_shop(kernel), (shop, genomes), count, shop.operations
        )

    # The two-row decoder flattens a stack's tables, with one more column, and indexes them with 32 bits.
    if len(shop.machine) * (shop.options + 1) >= 2**31:
        raise InputError(f"{shop.count:,} shops of this size are too many for one batch; split it")
    return backend.fold_vmap(decode, shop, genomes)


@cache
def _on_each_shop(kernel: Kernel) -> Kernel:
    """Return a kernel whose index counts the pairs of a genome and a shop of the stack."""

    def decode(data: tuple[Shop, Any], indices: jax.Array, on_accelerator: bool) -> Any:
        shop, genomes = data
        first_row = indices % shop.count * (shop.operations + 1)
        return kernel((replace(shop, first_row=first_row), genomes), indices // shop.count, on_accelerator)

    return decode


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "jaxshop-decoder")


@lru_cache(maxsize=64)
def _compiled_part(layout: Any, shapes: tuple[Any, ...], *static: Any) -> Any:
    """Compile `_part` before the threads start, so that they do not each compile it."""
    return _part.lower(jax.tree.unflatten(layout, shapes), np.int32(0), *static, False).compile()


@partial(jax.jit, static_argnums=(2, 3, 4, 5, 6))
def _part(data: Any, first: jax.Array, kernel: Kernel, count: int, size: int, lanes: int, on_accelerator: bool) -> Any:
    """Return the rows of `size` individuals from `first` on; those past the end repeat the last."""

    def run(data: Any, first: jax.Array) -> Any:
        def chunk(offset: jax.Array) -> Any:
            return kernel(
                data, jnp.minimum(first + offset + jnp.arange(lanes, dtype=np.int32), count - 1), on_accelerator
            )

        return lax.map(chunk, jnp.arange(0, size, lanes, dtype=np.int32))

    chunks = (run if on_accelerator else backend.one_kernel(run))(data, first)
    return jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[:size], chunks)


@partial(jax.jit, static_argnums=1)
def _join(parts: list[Any], count: int) -> Any:
    return jax.tree.map(lambda *rows: jnp.concatenate(rows)[:count], *parts)
