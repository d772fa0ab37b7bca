"""Checks of the arguments that several functions share."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxshop.api.by_path import InstanceLike as InstanceLike
from jaxshop.api.by_path import as_instance as as_instance
from jaxshop.engine.parameters import checked
from jaxshop.engine.scaling import cluster
from jaxshop.engine.scaling.islands import require_devices
from jaxshop.model.check import check, infeasible
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.objectives import Objective, as_objective
from jaxshop.model.schedule import Schedule


def is_several(instances: Any) -> bool:
    return isinstance(instances, Iterable) and not isinstance(instances, str) and not hasattr(instances, "itertuples")


def as_seed(seed: Any) -> int:
    return checked("seed", seed, int, 0, 2**32 - 1)


def as_devices(devices: Any) -> int:
    """Return how many devices to use: by default one, or all devices of a run on several processes."""
    default = jax.device_count() if cluster.size() > 1 else 1
    count = default if devices is None else checked("devices", devices, int, 1)
    require_devices(count)
    return count


@dataclass(frozen=True)
class _InCallersNumbers:
    """A user's function, which must only ever run with the user's own setting of 64-bit numbers.

    JAX remembers the type that it gave a NumPy array, so a function that indexes with one fails under the other.
    """

    function: Callable[[Any, Any], Any]
    enable_x64_if: bool

    def __call__(self, start: Any, end: Any) -> Any:
        start, end = (times.astype(np.float64 if self.enable_x64_if else np.float32) for times in (start, end))
        with jax.enable_x64(self.enable_x64_if):
            return self.function(start, end)


def objective_for(given: Any, instance: Instance) -> Objective:
    """Return the `Objective` that the user gave. A function is traced once, to check that it gives one number."""
    objective = as_objective(given, instance)
    if objective.function is not None:
        objective = Objective(function=_InCallersNumbers(objective.function, jax.enable_x64.value))
        assert objective.function is not None
        wanted = "the objective must be a JAX function from (operations,) starts and ends to one number"
        times = jax.ShapeDtypeStruct((instance.num_operations,), np.float32)
        try:
            value = jax.eval_shape(objective.function, times, times)
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(f"{wanted}: {str(error).splitlines()[0]}") from error
        if getattr(value, "shape", None) != ():
            raise InputError(f"{wanted}, but it gives {jax.tree.map(lambda array: array.shape, value)}")
    return objective


def require_callback(callback: Any) -> None:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")


def require_path(path: Any, what: str) -> None:
    if path is not None and not isinstance(path, str | os.PathLike):
        raise InputError(f"{what} must be the path of a file, not {path!r}")


def require_feasible(instance: Instance, schedule: Any, what: str) -> None:
    if not isinstance(schedule, Schedule):
        raise InputError(f"{what} must be a Schedule, not a {type(schedule).__name__}")
    if violations := infeasible(check(instance, schedule)):
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        raise InputError(f"{what} is not feasible: {violations[0]}{more}")


def verified(schedule: Schedule) -> Schedule:
    """Return `schedule` once the independent check has passed it. Every schedule that we return goes through this."""
    if violations := infeasible(check(schedule.instance, schedule)):
        raise RuntimeError(f"jaxshop built an infeasible schedule, which is a bug: {violations[0]}")
    return schedule
