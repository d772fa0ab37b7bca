"""Several processes that solve one problem. With one process, every function here costs nothing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np

from jaxshop.model.errors import ClusterError, InputError

JOIN_SECONDS = 300
SILENCE_SECONDS = 30  # after which a process counts as lost


def join(coordinator: str, processes: int, rank: int) -> None:
    """Connect to the other processes, and wait for them.

    No cluster is detected, and the coordinator listens on the given address alone.
    """
    if not jax.distributed.is_initialized():
        jax.config.update("jax_enable_compilation_cache", False)  # See `require_no_cache`.
        jax.config.update("jax_enable_preemption_service", False)  # It would catch SIGTERM and carry on.
        jax.distributed.initialize(
            coordinator,
            processes,
            rank,
            cluster_detection_method="deactivate",
            coordinator_bind_address=coordinator,
            initialization_timeout=JOIN_SECONDS,
            heartbeat_timeout_seconds=SILENCE_SECONDS,
        )


def require_no_cache() -> None:
    """Refuse JAX's compilation cache where several processes run on CPUs.

    Only the first process stores compiled programs, and its stored collectives hang against the others' fresh ones.
    """
    is_cached = jax.config.values["jax_enable_compilation_cache"] and jax.config.values["jax_compilation_cache_dir"]
    if is_cached and size() > 1 and jax.default_backend() == "cpu":
        raise InputError(
            "JAX's compilation cache can hang processes on CPUs; set jax_enable_compilation_cache to False"
        )


def leave() -> None:
    """Wait until all have finished."""
    jax.distributed.shutdown()


def size() -> int:
    return jax.process_count() if jax.distributed.is_initialized() else 1


def rank() -> int:
    return jax.process_index() if jax.distributed.is_initialized() else 0


def gather(values: Any) -> np.ndarray:
    """Return (processes, ...) every process's array, which must have one shape and type."""
    values = np.asarray(values)
    if size() == 1:
        return values[None]
    from jax.experimental.multihost_utils import process_allgather

    # The values travel as bytes, because JAX would narrow 64-bit numbers.
    gathered = process_allgather(np.frombuffer(values.tobytes(), np.uint8))
    return np.frombuffer(gathered.tobytes(), values.dtype).reshape(size(), *values.shape)


def least(values: Any) -> Any:
    """Return the least of every process's numbers, so that all act alike."""
    return gather(values).min(axis=0).tolist()


def of_first(value: Any) -> Any:
    """Return the first process's value, which must be one that JSON can hold."""
    if size() == 1:
        return value
    text = json.dumps(value).encode()
    return json.loads(gather(np.array(text, f"S{gather(len(text)).max()}"))[0])


def on_host(tree: Any) -> Any:
    """Return whole NumPy copies of the arrays, also where other processes hold parts of them."""
    if size() == 1:
        return jax.tree.map(np.array, tree)
    from jax.experimental.multihost_utils import process_allgather

    return jax.tree.map(lambda x: np.array(x) if x.is_fully_addressable else process_allgather(x, tiled=True), tree)


@contextmanager
def watched() -> Iterator[None]:
    """Turn the failure of an exchange between processes into a `ClusterError`."""
    try:
        yield
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if size() == 1 or "gloo" not in str(error).lower():
            raise
        raise ClusterError("another process of this run has ended or cannot be reached") from error
