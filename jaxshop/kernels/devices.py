"""A caller's several devices: one for each core of a CPU, and arrays that are sharded over them.

XLA runs a loop on one core, and gives independent loops the same scratch memory, so that they take turns. A callback to
threads can deadlock, and keeps the caller's program from being cached or exported. So to decode on every core, a
caller's compiled program needs a CPU device for each, which JAX can only make as it starts.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxshop.kernels import backend
from jaxshop.model.errors import InputError

_mesh: Mesh | None = None
Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")


def use_all_cores() -> None:
    """Make evaluators and steppers use all the CPU's cores inside your own `jit`, `vmap` or `scan`.

    Call it before anything else uses JAX. It gives JAX a CPU device for each core, unless it has several already.
    A program that decodes a large batch then spans them all, so its inputs must not be committed to one device.
    With an accelerator as the default device, decoding stays there.

    Raises:
        InputError: If JAX has started with one CPU device, on a machine with several cores.
    """
    global _mesh
    if jax.config.values["jax_num_cpu_devices"] < 2:
        with suppress(RuntimeError):  # JAX has started.
            jax.config.update("jax_num_cpu_devices", backend.cores())
    backend.require_platform()
    if backend.on_accelerator() or backend.cores() == 1:
        return
    if len(devices := jax.local_devices(backend="cpu")) == 1:
        raise InputError("JAX has started with one CPU device; call use_all_cores() before anything else uses JAX")
    _mesh = Mesh(np.array(devices), ("jaxshop_core",))


def mesh_for_callers_program() -> Mesh | None:
    """Return the CPU devices that may share a large batch in the program being traced; None for one core."""
    if not jax.sharding.get_abstract_mesh().empty:  # A program has one mesh, and this one has its own.
        return None
    if _mesh is None and backend.cores() > 1:
        _advise_once()
    return _mesh


@cache
def _advise_once() -> None:
    logging.getLogger("jaxshop").warning(
        "On a CPU, jaxshop decodes on 1 of %d cores inside your jit, vmap or scan. "
        "To use them all, call jaxshop.use_all_cores() before anything else uses JAX.",
        backend.cores(),
    )


def array_entry_point(function: Callable[Arguments, Output]) -> Callable[Arguments, Output]:
    """Decorate a public function that takes and returns arrays. It runs under `backend.own_settings`.

    The kernels index across whole populations, which JAX refuses on a mesh with explicit axes. So a direct call gathers
    sharded arguments on one device and shards the results again, and under a trace the compiler chooses the sharding.
    """

    @wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Output:
        leaves, layout = jax.tree.flatten((arguments, options), is_leaf=lambda node: isinstance(node, list))
        arrays = {at: leaf for at, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)}

        def with_arrays(arrays: dict[int, jax.Array]) -> Output:
            arguments, options = jax.tree.unflatten(layout, [arrays.get(at, leaf) for at, leaf in enumerate(leaves)])
            return function(*arguments, **options)

        with backend.own_settings():
            if backend.is_traced(arrays) or not jax.sharding.get_abstract_mesh().empty:
                return _under_trace(with_arrays, arrays)
            with backend.compiling_for_device(backend.device_of(arrays)):
                return _directly(with_arrays, arrays)

    return call


def _directly(function: Callable[[Any], Output], arrays: dict[int, jax.Array]) -> Output:
    sharded = {at: x for at, x in arrays.items() if len(x.sharding.device_set) > 1 or _has_explicit_axes(x)}
    if not sharded or not all(array.is_fully_addressable for array in sharded.values()):
        return function(arrays)
    largest = max(sharded.values(), key=lambda array: array.size)
    with backend.enable_x64_if(any(array.dtype.itemsize > 4 for array in arrays.values())):
        # By way of the host, because a copy from device to device can keep the mesh in the array's type.
        gathered = jax.device_put(arrays | jax.device_get(sharded), backend.device_of(largest))
    result = function(gathered)
    if not isinstance(sharding := largest.sharding, NamedSharding):
        return result

    def sharded_again(leaf: Any) -> Any:
        if not isinstance(leaf, jax.Array):
            return leaf
        first_axis = sharding.spec[:1] if leaf.shape[:1] == largest.shape[:1] else ()
        return jax.device_put(leaf, NamedSharding(sharding.mesh, PartitionSpec(*first_axis)))

    return jax.tree.map(sharded_again, result)


def _under_trace(function: Callable[[Any], Output], arrays: dict[int, jax.Array]) -> Output:
    meshes = [jax.sharding.get_abstract_mesh(), *(jax.typeof(array).sharding.mesh for array in arrays.values())]
    explicit = next((mesh for mesh in meshes if mesh.explicit_axes), None)
    try:
        if explicit is None:
            return function(arrays)
        with jax.sharding.use_abstract_mesh(explicit):
            return jax.sharding.auto_axes(function, out_sharding=PartitionSpec())(arrays)
    except TypeError as error:
        # A loop that starts from constants and goes on with a device's own values fails the check of varying axes.
        if any(mesh.manual_axes for mesh in meshes) and "varying" in str(error):
            raise InputError("to call jaxshop inside jax.shard_map, give that check_vma=False") from error
        raise


def _has_explicit_axes(array: jax.Array) -> bool:
    return isinstance(array.sharding, NamedSharding) and bool(array.sharding.mesh.explicit_axes)
