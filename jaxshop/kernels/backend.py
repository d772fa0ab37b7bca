"""All that depends on the device or on the version of JAX."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import jax
import psutil

from jaxshop.model.cores import cores as cores

try:
    from jax.experimental.xla_metadata import set_xla_metadata
except ImportError:  # Experimental: without it the results are the same, only slower.
    set_xla_metadata = None  # type: ignore[assignment]

Output = TypeVar("Output")

CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def one_kernel(function: Callable[..., Output]) -> Callable[..., Output]:
    """Have XLA:CPU compile `function`, loops and all, into one native function instead of a call an operation."""

    @jax.jit
    def kernel(*arguments: Any) -> tuple[Output, list[jax.Array]]:
        # JAX 0.10 aborts the process on a parameter that turns out to be unused, so read a cell of each.
        return function(*arguments), [leaf[(0,) * leaf.ndim] + 1 for leaf in jax.tree.leaves(arguments)]

    def call(*arguments: Any) -> Output:
        if set_xla_metadata is None:
            return function(*arguments)
        # Tag the result. The context-manager form would tag, and so un-inline, every call inside as well.
        tagged = set_xla_metadata(kernel(*arguments), xla_cpu_small_call="true", inlineable="false")
        return jax.lax.optimization_barrier(tagged)[0]

    return call


def on_accelerator() -> bool:
    """Whether populations live on an accelerator, which wants whole-array operations and one wide chunk."""
    return jax.default_backend() != "cpu"


def host() -> jax.Device:
    """Where scalar searches run, wherever the populations live."""
    return jax.local_devices(backend="cpu")[0]


def in_callers_context(function: Callable[..., Output]) -> Callable[..., Output]:
    """`function`, for another thread, under the default device and the width of numbers of this one."""
    device, enable_x64_if = jax.default_device.value, jax.enable_x64.value

    def call(*arguments: Any) -> Output:
        with jax.default_device(device), jax.enable_x64(enable_x64_if):
            return function(*arguments)

    return call


def enable_x64_if(needed: bool) -> Any:
    """A context with 64-bit numbers if they are `needed`, or if the caller has them on."""
    return jax.enable_x64(bool(needed) or jax.enable_x64.value)


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def free_memory() -> int:
    """Bytes that a population may still take on the default device."""
    stats = jax.local_devices()[0].memory_stats() if on_accelerator() else None
    if stats and "bytes_limit" in stats:
        return stats["bytes_limit"] - stats["bytes_in_use"]
    limits = [psutil.virtual_memory().available]
    used = psutil.Process().memory_info()
    for file in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()) - used.rss)
    with suppress(AttributeError):  # Not every system has resource limits.
        address_space, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - used.vms)
    return max(0, min(limits))
