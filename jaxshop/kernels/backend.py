"""All that depends on the device, on the caller's JAX settings or on the version of JAX."""

import ctypes
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any, TypeVar

import jax
import numpy as np
import psutil
from jax.experimental import compute_on

from jaxshop.model.cores import cgroup_free_memory
from jaxshop.model.cores import cores as cores
from jaxshop.model.errors import InputError

try:
    from jax.experimental.xla_metadata import set_xla_metadata
except ImportError:  # This JAX module is experimental. Without it, the results are the same, only slower.
    set_xla_metadata = None  # type: ignore[assignment]

Output = TypeVar("Output")

# Whether the program being traced is for an accelerator. None in a caller's program, which may go to any platform.
_for_accelerator = jax.make_user_context(None)


@contextmanager
def own_settings() -> Iterator[None]:
    """Run jaxshop's code under the JAX options that it was written for. Every public entry point uses this.

    Callers turn on strict promotion, the transfer guard and the debugging modes to check their own code. The kernels
    broadcast, mix types, move tables to the device and use NaN and infinity on purpose, and are far too slow without
    `jit`. The caller's default device and 64-bit setting stay in force. This also works as a decorator.
    """
    require_platform()
    with (
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.transfer_guard("allow"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        _without_mesh(),
    ):
        yield


@contextmanager
def own_program() -> Iterator[None]:
    """Run under `own_settings`, where jaxshop compiles for the default device. This also decorates."""
    with own_settings(), compiling_for_device(default_device()):
        yield


def compiling_for_device(device: jax.Device) -> AbstractContextManager[Any]:
    """Return a context in which kernels take the form for `device`, unless an outer one has chosen already.

    Knowing the platform saves tracing each kernel in both its forms.
    """
    known = _for_accelerator.value
    return compiling_for(device.platform != "cpu" if known is None else known)


def compiling_for(accelerator: bool | None) -> AbstractContextManager[Any]:
    """Return a context in which kernels take the form for an `accelerator` or for a CPU, wherever they then run."""
    return _for_accelerator(accelerator)


def by_platform(function: Callable[..., Output], *arguments: Any) -> Output:
    """Return `function(on_accelerator, *arguments)` for the platform that the program is lowered for."""
    if is_in_callers_program(arguments):
        return jax.lax.platform_dependent(*arguments, cpu=partial(function, False), default=partial(function, True))
    return function(on_accelerator(), *arguments)


def is_in_callers_program(*trees: Any) -> bool:
    """Return whether these arrays are being traced for a program that a caller will compile."""
    return _for_accelerator.value is None and is_traced(trees)


def _without_mesh() -> AbstractContextManager[Any]:
    """Return a context without the caller's `jax.set_mesh`, under which every array would span all its devices."""
    if not jax.sharding.get_abstract_mesh().empty:
        with suppress(ValueError):  # Under a trace the mesh cannot change.
            return jax.set_mesh(None)
    return nullcontext()


def require_platform() -> None:
    """Raise `InputError` if JAX cannot start the platform that it was told to use."""
    try:
        jax.devices()
    except (RuntimeError, AssertionError) as error:  # JAX fails an assertion when it finds no GPU at all.
        name = "jax_platforms" if jax.config.values["jax_platforms"] else "jax_platform_name"
        if not (wanted := jax.config.values[name]):
            raise InputError(f"JAX cannot start: {error}") from None
        raise InputError(
            f"{name.upper()} is {wanted}, but JAX cannot start such a device here; "
            "install its driver and JAX's plugin for it, or unset the variable to use the CPU"
        ) from None


def one_kernel(function: Callable[..., Output]) -> Callable[..., Output]:
    """Have XLA:CPU compile `function`, loops and all, into one native function instead of a call for each step."""

    @jax.jit
    def kernel(*arguments: Any) -> tuple[Output, list[jax.Array]]:
        # JAX 0.10 aborts the process on a parameter that turns out to be unused, so read a cell of each.
        return function(*arguments), [leaf[(0,) * leaf.ndim] + 1 for leaf in jax.tree.leaves(arguments)]

    def call(*arguments: Any) -> Output:
        if set_xla_metadata is None or (jax.__version_info__ < (0, 12) and _may_be_partitioned(arguments)):
            return function(*arguments)
        # Tag the result. The context-manager form would tag, and so un-inline, every call inside as well.
        tagged = set_xla_metadata(kernel(*arguments), xla_cpu_small_call="true", inlineable="false")
        return jax.lax.optimization_barrier(tagged)[0]

    return call


def _may_be_partitioned(tree: Any) -> bool:
    """Return whether XLA may split these arrays over devices. Older versions cannot do that inside one kernel."""
    meshes = (jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(tree))
    return any(mesh.size > 1 and len(mesh.manual_axes) < len(mesh.axis_names) for mesh in meshes)


def sequential_vmap(function: Callable[..., Output]) -> Callable[..., Output]:
    """Return `function`, changed so that an outer `vmap` calls it once for each entry of the batch."""
    # JAX may trace the function again after our entry point has returned, as in vmap(jit(...)).
    return jax.custom_batching.sequential_vmap(own_settings()(function))


def fold_vmap(function: Callable[[Any, Any], Output], shared: Any, rows: Any) -> Output:
    """Return `function(shared, rows)`, such that the axis of an outer `vmap` becomes more rows.

    One call on many rows is far faster than a batch of calls. `rows` and the result are trees of arrays, and each
    input row gives the same number of output rows. If the `vmap` is over `shared` too, its entries take turns.
    """
    if not is_traced(shared, rows):
        return function(shared, rows)

    @own_settings()  # JAX may apply this rule after our entry point has returned.
    def fold(size: int, batched: list[Any], shared: Any, rows: Any) -> tuple[Any, Any]:
        def spread(is_batched: bool, leaf: jax.Array) -> jax.Array:
            return leaf if is_batched else jax.numpy.broadcast_to(leaf, (size, *leaf.shape))

        if any(jax.tree.leaves(batched[0])):
            pairs = jax.tree.map(spread, tuple(batched), (shared, rows))
            result = jax.lax.map(lambda pair: fold_vmap(function, *pair), pairs)
        else:
            flat = jax.tree.map(lambda *leaf: jax.lax.collapse(spread(*leaf), 0, 2), batched[1], rows)
            result = fold_vmap(function, shared, flat)
            result = jax.tree.map(lambda leaf: leaf.reshape(size, -1, *leaf.shape[1:]), result)
        return result, jax.tree.map(lambda _: True, result)

    folding = jax.custom_batching.custom_vmap(function)
    folding.def_vmap(fold)
    return folding(shared, rows)


def default_device() -> jax.Device:
    """Return the device on which JAX puts new arrays. The caller may have chosen it, or its platform by name."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if chosen is None or isinstance(chosen, str) else chosen


def device_of(tree: Any) -> jax.Device:
    """Return the device on which JAX would compute with these arrays: one they are committed to, or the default."""
    committed = (leaf for leaf in jax.tree.leaves(tree) if isinstance(leaf, jax.Array) and leaf.committed)
    return next((leaf.addressable_shards[0].device for leaf in committed), default_device())


def on_accelerator() -> bool:
    """Return whether populations live on an accelerator, which wants whole-array operations and one wide chunk."""
    return default_device().platform != "cpu" if _for_accelerator.value is None else _for_accelerator.value


def accelerator() -> jax.Device | None:
    """Return the default device if it is no CPU."""
    require_platform()
    return None if (device := default_device()).platform == "cpu" else device


def host() -> jax.Device:
    """Return the CPU device on which scalar searches run, wherever the populations live."""
    if (device := default_device()).platform == "cpu":
        return device
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        raise InputError("the local search runs on the CPU, so add cpu to JAX_PLATFORMS, as in cuda,cpu") from None


def offloaded(function: Callable[..., Output]) -> Callable[..., Output]:
    """Return `function` as a part of an accelerator's program that XLA compiles for the host, and runs there."""
    annotate: Any = getattr(compute_on, "compute_on2", compute_on.compute_on)  # It lost the 2 after JAX 0.10.
    return annotate(function, compute_type="device_host", out_memory_spaces=jax.memory.Space.Device)


@contextmanager
def on_host() -> Iterator[None]:
    """Keep all arrays and programs on the CPU, so that no accelerator reserves its memory. This also decorates."""
    # A default device is part of the key of compiled programs, so it is only set where it must be.
    with nullcontext() if host() == default_device() else jax.default_device(host()), compiling_for(False):
        yield


def in_callers_context(function: Callable[..., Output]) -> Callable[..., Output]:
    """Return `function` for another thread, with our own settings and this thread's device and 64-bit setting."""
    device, x64, accelerator = jax.default_device.value, jax.enable_x64.value, _for_accelerator.value

    def call(*arguments: Any) -> Output:
        with own_settings(), jax.default_device(device), jax.enable_x64(x64), compiling_for(accelerator):
            return function(*arguments)

    return call


def enable_x64_if(needed: bool) -> Any:
    """Return a context with 64-bit numbers if they are `needed`, or if the caller has them on."""
    return jax.enable_x64(bool(needed) or jax.enable_x64.value)


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def program_key(arguments: Any) -> Hashable:
    """Return what decides whether a call can use a compiled program: shapes, types, static values and the settings."""
    leaves, layout = jax.tree.flatten(arguments)
    kinds = (
        (leaf.shape, leaf.dtype) if isinstance(leaf, jax.Array | np.ndarray | np.generic) else leaf for leaf in leaves
    )
    return layout, *kinds, jax.default_device.value, jax.enable_x64.value, _for_accelerator.value


def drop_own_programs() -> None:
    """Free the programs of jaxshop's jitted functions. `jax.clear_caches` would take the caller's too."""
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("jaxshop.")]
    for value in [value for module in modules for value in vars(module).copy().values()]:
        if isinstance(value, jax.stages.Wrapped) and hasattr(value, "clear_cache"):
            value.clear_cache()


def release_free_memory() -> None:
    """Give the memory that the compiler has freed back to the system. Left alone, glibc keeps it for each thread."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)


def free_memory() -> int:
    """Return the bytes that a population may still take on the default device."""
    stats = default_device().memory_stats() if on_accelerator() else None
    if stats and "bytes_limit" in stats:
        return stats["bytes_limit"] - stats["bytes_in_use"]
    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available, cgroup_free_memory(used.rss)]
    with suppress(AttributeError):  # Not every system has resource limits.
        address_space, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - used.vms)
    return int(max(0, min(limits)))
