"""Parameters as the arguments of a compiled program: numbers, and tables of those that follow a schedule."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.parameters import checked, ranges_of, traced_names
from jaxshop.model.errors import InputError


def as_numbers(params: Any) -> Any:
    """Return the params with each traced one as a 32-bit array, and with zero in the place of a schedule."""
    numbers = {}
    for name in traced_names(params):
        if (value := getattr(params, name)) is not None:
            kind = np.float32 if ranges_of(params)[name].kind is float else np.int32
            numbers[name] = np.array(0 if callable(value) else value, kind)
    return dataclasses.replace(params, **numbers)


def schedules_of(params: Any) -> dict[str, Callable[[Any], Any]]:
    """Return the parameters that follow a schedule, by name."""
    return {name: value for name in traced_names(params) if callable(value := getattr(params, name))}


def tabulate_schedules(params: Any, first: int, count: int) -> dict[str, np.ndarray]:
    """Return `count` values of each scheduled parameter, for the steps from `first` on. The first step is step 0."""
    tables = {}
    for name, schedule in schedules_of(params).items():
        try:
            steps = jnp.asarray(np.arange(first, first + count, dtype=np.int32))
            tables[name] = np.asarray(jax.vmap(schedule)(steps), np.float32).reshape(count)
        except (TypeError, ValueError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(
                f"the schedule of {name} must be a JAX function from a step to a number: {cause}"
            ) from None
    return tables


def require_in_range(params: Any, tables: Mapping[str, np.ndarray], first: int, count: int) -> None:
    """Refuse a schedule if one of its first `count` tabulated values is outside its parameter's range."""
    for name, values in tables.items():
        kind, low, high, _ = ranges_of(params)[name]
        if not (is_allowed := (low <= values) & (values <= high) & np.isfinite(values))[:count].all():
            step = is_allowed.argmin()
            checked(f"at step {first + step}, the schedule of {name}", values[step].item(), kind, low, high)
