"""Run a lane kernel over a whole population: in chunks that stay in cache, and on every core."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, PartitionSpec

from jaxshop.kernels import backend, devices
from jaxshop.kernels.decode.shop import Shop
from jaxshop.model.errors import InputError

LANES = 128
# An accelerator's chunk has this many lanes, or more until it holds this many operations. That bounds its memory.
ACCELERATOR_LANES, ACCELERATOR_WORK = 2**16, 2**27
# Below this many operations in all, handing work to threads costs more than it saves.
THREADED_WORK = 2**18
# The most operations in a thread's part, which exists twice for a moment.
LARGEST_PART = 2**22
# Rows are indexed by int32. Selection draws two parents for each member, and the last chunk runs past the end.
MOST_ROWS = 2**30 - 1

# (data, (lanes,) indices of individuals, on_accelerator) -> a tree of arrays with a row a lane. It must be hashable.
Kernel = Callable[[Any, jax.Array, bool], Any]


def worth_threads(count: int, operations: int) -> bool:
    """Return whether `count` individuals are enough work to share among the cores. Parts also save one core memory."""
    least = THREADED_WORK if backend.cores() > 1 else 4 * LARGEST_PART
    return not backend.on_accelerator() and count > LANES and count * operations >= least


def over_population(kernel: Kernel, data: Any, count: int, operations: int) -> Any:
    """Return the kernel's rows for individuals 0 to `count` - 1."""
    if count > MOST_ROWS:
        raise InputError(f"a device can decode up to {MOST_ROWS:,} schedules at once, not {count:,}; split the batch")
    is_large = worth_threads(count, operations)
    if is_large and not backend.is_traced(data):
        return _on_threads(kernel, data, count, operations)
    mesh = devices.mesh_for_callers_program() if is_large and backend.is_in_callers_program(data) else None

    def whole(on_accelerator: bool, data: Any) -> Any:
        most = max(ACCELERATOR_LANES, ACCELERATOR_WORK // operations // 16 * 16) if on_accelerator else LANES
        lanes = _lanes(count, most)
        if on_accelerator or not backend.is_traced(data):
            return _part(data, np.int32(0), kernel, count, count, lanes, on_accelerator)
        # On a CPU, populations under an outer vmap take turns: each fills the lanes by itself.
        return backend.sequential_vmap(partial(_on_mesh, mesh, kernel, count, lanes))(data)

    return backend.by_platform(whole, data)


def _lanes(count: int, most: int) -> int:
    """Return the size of a chunk that spreads the individuals evenly over the fewest chunks, in whole vectors."""
    return min(count, -(-count // (16 * -(-count // most))) * 16)


def _on_mesh(mesh: Mesh | None, kernel: Kernel, count: int, lanes: int, data: Any) -> Any:
    """Return the rows of all individuals, with an equal part from each of the mesh's CPU devices, if there is one."""
    if mesh is None:
        return _part(data, np.int32(0), kernel, count, count, lanes, False)
    size, (axis,) = -(-count // (mesh.size * lanes)) * lanes, mesh.axis_names

    def own_part(data: Any) -> Any:
        return _part(data, lax.axis_index(axis) * size, kernel, count, size, lanes, False)

    parts = jax.shard_map(own_part, mesh=mesh, in_specs=PartitionSpec(), out_specs=PartitionSpec(axis), check_vma=False)
    return jax.tree.map(lambda rows: rows[:count], parts(data))


def _on_threads(kernel: Kernel, data: Any, count: int, operations: int) -> Any:
    """Return the rows of all individuals, which the cores decode part by part."""
    workers, lanes = backend.cores(), _lanes(count, LANES)
    # Several parts a core where the work allows, so that a core that is slowed down holds nobody up.
    turns = max(min(count * operations // (4 * workers * THREADED_WORK), 4), 1)
    turns = max(turns, count * operations // (workers * LARGEST_PART))
    size = -(-count // (workers * turns * lanes)) * lanes
    decode = partial(
        _part, jax.device_put(data), kernel=kernel, count=count, size=size, lanes=lanes, on_accelerator=False
    )
    firsts, lock = iter(range(size, count, size)), threading.Lock()
    leading = decode(np.int32(0))  # This compiles, so that the threads do not each do it. It returns before it has run.
    rows = None

    def keep(part: Any, first: int) -> None:
        nonlocal rows
        jax.block_until_ready(part)
        with lock:  # In place, because joining the parts at the end would take twice the memory.
            rows = _written(_blank(part, count) if rows is None else rows, part, np.int32(first))

    def work(_: Any = None) -> None:
        for first in firsts:
            first = min(first, count - size)  # The last part overlaps the one before it.
            keep(decode(np.int32(first)), first)

    helpers = decoder_threads().map(backend.in_callers_context(work), range(workers - 1))
    keep(leading, 0)
    work()
    list(helpers)
    return rows


def over_genomes(kernel: Kernel, shop: Shop, genomes: Any) -> Any:
    """Return `over_population` for a kernel of (shop, genomes), which may be a tree of arrays.

    In a stack of shops, each genome has a row for each shop.
    The axis of an outer vmap becomes more lanes, which is far faster than a batch of whole decoders.
    """

    def decode(shop: Shop, genomes: Any) -> Any:
        count = len(jax.tree.leaves(genomes)[0]) * shop.count
        own = kernel if shop.count == 1 else _on_each_shop(kernel)
        return over_population(own, (shop, genomes), count, shop.operations)

    # The two-row decoder flattens a stack's tables, with one more column, and indexes them with 32 bits.
    if len(shop.machine) * (shop.options + 1) >= 2**31:
        raise InputError(f"{shop.count:,} shops of this size are too many for one batch; split it")
    # Without the costs, which no decoder reads, all objectives share one compiled decoder.
    return backend.fold_vmap(decode, replace(shop, costs=None), genomes)


@cache
def _on_each_shop(kernel: Kernel) -> Kernel:
    """Return a kernel whose index counts the pairs of a genome and a shop of the stack."""

    def decode(data: tuple[Shop, Any], indices: jax.Array, on_accelerator: bool) -> Any:
        shop, genomes = data
        first_row = indices % shop.count * (shop.operations + 1)
        return kernel((replace(shop, first_row=first_row), genomes), indices // shop.count, on_accelerator)

    return decode


@cache
def decoder_threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "jaxshop-decoder")


@partial(jax.jit, static_argnames=("kernel", "count", "size", "lanes", "on_accelerator"))
def _part(data: Any, first: jax.Array, kernel: Kernel, count: int, size: int, lanes: int, on_accelerator: bool) -> Any:
    """Return the rows of `size` individuals from `first` on; those past the end repeat the last."""

    def run(data: Any, first: jax.Array) -> Any:
        def chunk(offset: jax.Array) -> Any:
            indices = jnp.minimum(first + offset + jnp.arange(lanes, dtype=np.int32), count - 1)
            return kernel(data, indices, on_accelerator)

        return lax.map(chunk, jnp.arange(0, size, lanes, dtype=np.int32))

    chunks = (run if on_accelerator else backend.one_kernel(run))(data, first)
    return jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[:size], chunks)


@partial(jax.jit, static_argnums=1, keep_unused=True)  # so that the result is on the part's device
def _blank(part: Any, count: int) -> Any:
    return jax.tree.map(lambda rows: jnp.zeros((count, *rows.shape[1:]), rows.dtype), part)


@partial(jax.jit, donate_argnums=0)
def _written(rows: Any, part: Any, first: jax.Array) -> Any:
    return jax.tree.map(lambda old, new: lax.dynamic_update_slice_in_dim(old, new, first, 0), rows, part)
