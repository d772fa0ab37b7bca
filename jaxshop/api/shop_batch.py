"""The shops behind an evaluator: as arrays on the way in, and the user's units on the way out."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxshop.api.arguments import as_instance, is_several
from jaxshop.kernels import backend
from jaxshop.kernels.decode.chromosomes import Structure, pair_table_size, structure_of
from jaxshop.kernels.decode.rules import stack_with_features
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.scoring import starts_of
from jaxshop.kernels.decode.shop import build_stack
from jaxshop.kernels.objective import invalid_score, scale_objectives
from jaxshop.kernels.ticks import common_ticks, scaled
from jaxshop.model.building.generators import with_durations
from jaxshop.model.errors import InputError
from jaxshop.model.instance import LONGEST_HORIZON, Instance, tables
from jaxshop.model.objectives import Objective

_INT32_MAX = np.iinfo(np.int32).max


def as_instances(given: Any, durations: Any) -> tuple[list[Instance], bool]:
    """Return the shops, and whether the results need an axis for them."""
    instances = [as_instance(one) for one in (given if is_several(given) else [given])]
    if durations is not None:
        if is_several(given):
            raise InputError("durations vary one instance, not several")
        options = sum(len(step.options) for job in instances[0].jobs for step in job.operations)
        table = np.asarray(durations)
        if table.ndim != 2 or table.shape[1] != options or table.dtype.kind not in "iuf":
            wanted = f"numbers of shape (scenarios, {options}), a column for each machine of each operation"
            raise InputError(f"durations must be {wanted}, not {table.dtype} of shape {table.shape}")
        instances = [with_durations(instances[0], list(row)) for row in table]
    if not instances:
        raise InputError("an evaluator needs at least one shop")
    first = tables(instances[0])
    for number, shop in enumerate(map(tables, instances)):
        if not (np.array_equal(shop.job, first.job) and np.array_equal(shop.arcs, first.arcs)):
            raise InputError(
                f"shop {number} differs from shop 0 in its jobs' lengths or arcs; a batch must share those"
            )
    return instances, is_several(given) or durations is not None


class ShopBatch:
    """The shops of one evaluator as a stack of arrays, and the way from their scores back to the user's unit."""

    def __init__(self, instances: Sequence[Instance], several: bool, objective: Objective, features: bool) -> None:
        self.instances, self.axis = instances, (len(instances),) * several
        self._ticks = common_ticks(instances, LONGEST_HORIZON, objective)
        self._objectives = scale_objectives(instances, self._ticks, objective)
        shop = build_stack(instances, self._ticks, [one.costs for one in self._objectives])
        self.shop = stack_with_features(shop, instances, self._ticks) if features else shop
        self._is_function = objective.function is not None

    def structure(self, letter: str) -> Structure:
        """Return the structure for a chromosome. For A and B, all shops must give each operation the same machines."""
        first, *others = map(tables, self.instances)
        for number, shop in enumerate(others if letter != "d" else (), 1):
            if not (
                np.array_equal(shop.machine, first.machine) and np.array_equal(shop.first_option, first.first_option)
            ):
                raise InputError(f"shop {number} has other machines than shop 0; for such a batch use two-row or keys")
        if pair_table_size(self.instances[0], letter)[1] > backend.free_memory():
            raise InputError(f"the pairs of {len(first.job)} operations do not fit into memory; use two-row or keys")
        return structure_of(self.instances[0], letter)

    def needs_64_bits(self, traced: bool) -> bool:
        """Return whether decoding needs 64-bit numbers. Under a trace, a user's function keeps the trace's floats."""
        scores = not traced if self._is_function else self.shop.costs is not None and self._objectives[0].needs_64_bits
        return scores or self.shop.release.dtype.itemsize > 4

    def values(self, scores: Any) -> Any:
        """Return the scores as values in the user's unit. An invalid genome gets the largest int32, or infinity."""
        if self._is_function:
            return scores if backend.is_traced(scores) else np.asarray(scores)
        first = self._objectives[0]
        values = _in_user_units(scores, first.largest, first.unit, [one.offset for one in self._objectives], self.axis)
        if not backend.is_traced(scores):
            return values
        with backend.enable_x64_if(scores.dtype.itemsize > 4):
            invalid = scores == invalid_score(scores.dtype)
        return jnp.where(invalid, _INT32_MAX if values.dtype == np.int32 else np.inf, values)

    def times_and_machines(self, decoded: ScheduleBatch) -> tuple[Any, Any, Any]:
        """Return the starts, ends and machines, of shape (..., operations)."""
        shops, ticks = list(map(tables, self.instances)), self._ticks[0]
        begins = np.cumsum([0, *(len(shop.machine) for shop in shops[:-1])])
        first = np.array([begin + shop.first_option[:-1] for begin, shop in zip(begins, shops, strict=True)], np.int32)
        with backend.enable_x64_if(decoded.end.dtype.itemsize > 4):
            option = jnp.zeros(decoded.end.shape, np.int32) if decoded.option is None else decoded.option
            chosen = first.reshape(*self.axis, -1) + option
            machine = jnp.asarray(np.concatenate([shop.machine for shop in shops]), np.int32)[chosen]
            first_row = np.arange(len(shops), dtype=np.int32).reshape(*self.axis, 1) * np.int32(first.shape[1] + 1)
            times = starts_of(replace(self.shop, first_row=first_row), decoded.end, option), decoded.end
        start, end = (_in_user_units(time, ticks.horizon, ticks.unit, [Fraction(0)], ()) for time in times)
        return start, end, machine


def _in_user_units(counts: Any, largest: Any, unit: Fraction, offsets: list[Fraction], axis: tuple[int, ...]) -> Any:
    """Return `offsets` + `unit` x `counts`, with an offset for each entry of the last `axis`, or one for all."""
    is_whole = all(number.denominator == 1 for number in (unit, *offsets))
    if is_whole and max(largest, 1) * unit + max(map(abs, offsets)) < _INT32_MAX:
        values = counts.astype(np.int32) if unit == 1 else counts.astype(np.int32) * np.int32(unit)
        return values + np.array(offsets, np.int32).reshape(axis) if any(offsets) else values
    if backend.is_traced(counts):
        kind = jnp.result_type(float)
        return counts.astype(kind) * float(unit) + np.array(offsets, kind).reshape(axis)
    counts = np.asarray(counts)
    if len(set(offsets)) == 1:
        return scaled(counts, largest, unit, offsets[0])
    return np.stack([scaled(counts[..., i], largest, unit, offset) for i, offset in enumerate(offsets)], axis=-1)
