"""The shops behind an evaluator: as arrays on the way in, and the user's units on the way out.

Where ticks can only round a shop's times, a value that this leaves in doubt is worked out again on the host.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.api.arguments import as_instance, is_several
from jaxshop.kernels import backend
from jaxshop.kernels.decode.chromosomes import Structure, pair_table_size, structure_of
from jaxshop.kernels.decode.rules import stack_with_rule_inputs
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, plan_of_member
from jaxshop.kernels.decode.scoring import starts_of
from jaxshop.kernels.decode.shop import build_stack
from jaxshop.kernels.objective import Costs, ScaledObjective, invalid_score, scale_objectives
from jaxshop.kernels.ticks import Ticks, common_ticks, scaled
from jaxshop.model.building.generators import with_durations
from jaxshop.model.errors import InputError
from jaxshop.model.instance import LONGEST_HORIZON, Instance, tables
from jaxshop.model.objectives import Objective, exact, overrun, value_of
from jaxshop.model.schedule import timetable
from jaxshop.operators.replacement import rows_of

# Values below this are int32. It leaves room above them for an invalid genome's value, and for a caller's additions.
_INT32_LIMIT = 2**31 - 2**20
_INVALID = 2**30 - 1  # which can even be doubled
TOLERANCE = 1e-9  # of a value, as a share of it
# Two times that differ by less than 2**-46 of their size may be one time that floats have rounded in two ways.
SURE_BITS = 46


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

    def __init__(self, instances: Sequence[Instance], several: bool, objective: Objective, for_rules: bool) -> None:
        self.instances, self.axis = instances, (len(instances),) * several
        self._ticks = common_ticks(instances, LONGEST_HORIZON, objective)
        self._rounding = _rounding_in_ticks(instances, self._ticks[0], objective)
        self._objectives = [
            one._replace(costs=_forgiving(one.costs, self._rounding))
            for one in scale_objectives(instances, self._ticks, objective, if_too_wide="floats")
        ]
        self._offsets = [one.offset for one in self._objectives]
        shop = build_stack(instances, self._ticks, [one.costs for one in self._objectives])
        self.shop = stack_with_rule_inputs(shop, instances, self._ticks) if for_rules else shop
        self._objective, self._is_function = objective, objective.function is not None

    def structure(self, letter: str) -> Structure:
        """Return the structure for a chromosome. For A and B, all shops must give each operation the same machines."""
        first, *others = map(tables, self.instances)
        for number, shop in enumerate(others if letter != "d" else (), 1):
            has_same_counts = np.array_equal(shop.first_option, first.first_option)
            if not (has_same_counts and np.array_equal(shop.machine, first.machine)):
                raise InputError(f"shop {number} has other machines than shop 0; for such a batch use two-row or keys")
        if pair_table_size(self.instances[0], letter)[1] > backend.free_memory():
            raise InputError(f"the pairs of {len(first.job)} operations do not fit into memory; use two-row or keys")
        return structure_of(self.instances[0], letter)

    def needs_64_bits(self, traced: bool) -> bool:
        """Return whether decoding needs 64-bit numbers. Under a trace, a user's function keeps the trace's floats."""
        scores = not traced if self._is_function else self.shop.costs is not None and self._objectives[0].needs_64_bits
        return scores or self.shop.release.dtype.itemsize > 4

    @property
    def invalid(self) -> int | float:
        """The value of an invalid genome under a trace, which is above every valid one."""
        first = self._objectives[0]
        most = None if self._is_function else _int32_bound(first.largest, first.unit, self._offsets)
        return math.inf if most is None else _INVALID if most < _INVALID else (most + 2**31) // 2

    def values(self, decoded: ScheduleBatch, whole: Callable[[], ScheduleBatch]) -> Any:
        """Return the scores as values in the user's unit. `whole` gives the ends too, which few values need."""
        scores, first = decoded.value, self._objectives[0]
        if self._is_function:
            return scores if backend.is_traced(scores) else np.asarray(scores)
        values = in_user_units(scores, first.largest, first.unit, self._offsets, self.axis)
        if backend.is_traced(scores):
            with backend.enable_x64_if(scores.dtype.itemsize > 4):
                is_invalid = scores == invalid_score(scores.dtype)
            return jnp.where(is_invalid, self.invalid, values)
        return self._made_precise(values, decoded, whole) if self._rounding or scores.dtype.kind == "f" else values

    def _made_precise(self, values: Any, decoded: ScheduleBatch, whole: Callable[[], ScheduleBatch]) -> Any:
        """Return the values, with each that rounding leaves in doubt worked out again on the host."""
        shape, precise, members = values.shape, np.array(values).reshape(-1, len(self.instances)), None

        def by_shop(batch: ScheduleBatch) -> ScheduleBatch:
            return jax.tree.map(lambda x: np.asarray(x).reshape(*precise.shape, *x.shape[len(shape) :]), batch)

        has_ends = self.shop.costs is not None and self.shop.costs.tardy_after is not None
        scored = by_shop(decoded if has_ends else ScheduleBatch(decoded.value))
        for shop, (instance, objective) in enumerate(zip(self.instances, self._objectives, strict=True)):
            own = rows_of(scored, (slice(None), shop))
            for row in np.flatnonzero(_in_doubt(objective, self._objective, self._rounding, own)):
                at, members = (row, shop), members or by_shop(whole())
                precise[at] = _value_on_host(instance, self._objective, members, at, precise[at])
        if members is None:
            return values
        return jnp.asarray(precise.reshape(shape)) if isinstance(values, jax.Array) else precise.reshape(shape)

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
        start, end = (in_user_units(time, ticks.horizon, ticks.unit, [Fraction(0)], ()) for time in times)
        return start, end, machine


def in_user_units(counts: Any, largest: Any, unit: Fraction, offsets: list[Fraction], axis: tuple[int, ...]) -> Any:
    """Return `offsets` + `unit` x `counts`, with an offset for each entry of the last `axis`, or one for all."""
    if _int32_bound(largest, unit, offsets) is not None:
        values = counts.astype(np.int32) if unit == 1 else counts.astype(np.int32) * np.int32(unit)
        return values + np.array(offsets, np.int32).reshape(axis) if any(offsets) else values
    if backend.is_traced(counts):
        return as_floats(counts, unit, np.array(offsets, float).reshape(axis))
    counts = np.asarray(counts)
    if counts.dtype.kind == "f":
        return np.asarray(counts * float(unit) + np.array(offsets, float).reshape(axis))
    if len(set(offsets)) == 1:
        return scaled(counts, largest, unit, offsets[0])
    return np.stack([scaled(counts[..., i], largest, unit, offset) for i, offset in enumerate(offsets)], axis=-1)


def as_floats(counts: jax.Array, unit: Fraction, offset: np.ndarray) -> jax.Array:
    """Return `offset` + `unit` x `counts` as finite floats of JAX's default width.

    An offset, such as that of the release dates in the flowtime, can cancel every digit of 32 bits. So it takes 64.
    """
    kind = jnp.result_type(float)
    with backend.enable_x64_if(counts.dtype.itemsize > 4 or bool(offset.any())):
        wide = jnp.result_type(float)
        values = counts.astype(wide) * float(unit) + offset.astype(wide)
        return jnp.minimum(values, np.array(np.finfo(kind).max, wide)).astype(kind)


def _int32_bound(largest: Any, unit: Fraction, offsets: list[Fraction]) -> int | None:
    """Return a bound on the size of all values if they are whole and fit 32 bits, or else None."""
    most = max(largest, 1) * unit + max(map(abs, offsets))
    is_whole = all(number.denominator == 1 for number in (unit, *offsets))
    return int(most) if is_whole and most < _INT32_LIMIT else None


def _rounding_in_ticks(instances: Sequence[Instance], ticks: Ticks, objective: Objective) -> int:
    """Return by how many ticks rounding can move an end against a due date; 0 if all times are exact."""
    shops = list(map(tables, instances))
    times = {Fraction(shop.timing.divisor(), shop.scale) for shop in shops}
    times |= {exact(job.due or 0) for one in instances for job in one.jobs if objective.is_dated}
    fit_floats = ticks.horizon < 2**SURE_BITS or all(shop.scale == 1 for shop in shops)
    if fit_floats and not any(time % ticks.unit for time in times):
        return 0
    # A path has a duration, a changeover and a wait for each operation, a release and a due date.
    return 3 * instances[0].num_operations + 2


def _forgiving(costs: Costs | None, rounding: int) -> Costs | None:
    """Return costs under which an end that only rounding puts past a due date or a deadline is on time."""
    if costs is None or not rounding:
        return costs

    def later(times: np.ndarray) -> np.ndarray:
        return times + rounding + (times.clip(0) >> SURE_BITS)

    return replace(
        costs,
        deadlines=costs.deadlines and costs.deadlines._replace(time=later(costs.deadlines.time)),
        tardy_after=None if costs.rates.tardy_job is None else later(costs.due),
    )


def _in_doubt(scaled: ScaledObjective, objective: Objective, rounding: int, decoded: ScheduleBatch) -> np.ndarray:
    """Return which of one shop's decoded genomes have a value that `rounding` may have moved by over `TOLERANCE`."""
    scores, costs, offset = np.asarray(decoded.value), scaled.costs, float(scaled.offset)
    rates = [1] if costs is None else costs.rates._replace(tardy_job=None)
    per_tick = sum(np.sum(rate, dtype=float) for rate in rates if rate is not None) * float(scaled.unit)
    error = rounding * per_tick + abs(offset) * 2.0**-SURE_BITS
    doubt = error > TOLERANCE * abs(scores * float(scaled.unit) + offset)
    if not (offset or objective.rewards_waiting):
        doubt &= scores > 0  # Rounding never makes an end earlier, so no tardiness at all is certain.
    if costs is not None and costs.tardy_after is not None:
        ends = np.asarray(decoded.end)[..., costs.last].max(-1)
        doubt |= (abs(ends - costs.due) <= costs.tardy_after - costs.due).any(-1)
    return doubt


def _value_on_host(instance: Instance, objective: Objective, decoded: ScheduleBatch, at: Any, otherwise: Any) -> Any:
    """Return one genome's value from the user's own numbers, or `otherwise` if it has a penalty for a deadline."""
    schedule = timetable(instance, plan_of_member(instance, rows_of(decoded, at)))
    return otherwise if overrun(schedule) else value_of(objective, schedule)
