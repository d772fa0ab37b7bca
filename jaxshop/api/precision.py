"""Keep the evaluator's values right in shops whose times its ticks can only round."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, plan_of_member
from jaxshop.kernels.objective import Costs, ScaledObjective
from jaxshop.kernels.ticks import Ticks
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import Objective, exact, overrun, value_of
from jaxshop.model.schedule import timetable
from jaxshop.operators.replacement import rows_of

TOLERANCE = 1e-9  # of a value, as a share of it
# Two times that differ by less than 2**-46 of their size may be one time that floats have rounded in two ways.
SURE_BITS = 46


def rounding_in_ticks(instances: Sequence[Instance], ticks: Ticks, objective: Objective) -> int:
    """Return by how many ticks rounding can move an end against a due date; 0 if all times are exact."""
    shops = list(map(tables, instances))
    times = {Fraction(shop.timing.divisor(), shop.scale) for shop in shops}
    times |= {exact(job.due or 0) for one in instances for job in one.jobs if objective.is_dated}
    fit_floats = ticks.horizon < 2**SURE_BITS or all(shop.scale == 1 for shop in shops)
    if fit_floats and not any(time % ticks.unit for time in times):
        return 0
    # A path has a duration, a changeover and a wait for each operation, a release and a due date.
    return 3 * instances[0].num_operations + 2


def forgiving(costs: Costs | None, rounding: int) -> Costs | None:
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


def in_doubt(scaled: ScaledObjective, objective: Objective, rounding: int, decoded: ScheduleBatch) -> np.ndarray:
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


def value_on_host(instance: Instance, objective: Objective, decoded: ScheduleBatch, at: Any, otherwise: Any) -> Any:
    """Return one genome's value from the user's own numbers, or `otherwise` if it has a penalty for a deadline."""
    schedule = timetable(instance, plan_of_member(instance, rows_of(decoded, at)))
    return otherwise if overrun(schedule) else value_of(objective, schedule)
