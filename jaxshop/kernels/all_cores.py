"""Let a caller's compiled program decode on every core.

XLA runs a loop on one core, and gives independent loops the same scratch memory, so that they take turns. A callback to
threads can deadlock, and keeps the caller's program from being cached or exported. That leaves a CPU device for each
core, which JAX can only make as it starts.
"""

import logging
from contextlib import suppress
from functools import cache

import jax
import numpy as np
from jax.sharding import Mesh

from jaxshop.kernels import backend
from jaxshop.model.errors import InputError

_mesh: Mesh | None = None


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
