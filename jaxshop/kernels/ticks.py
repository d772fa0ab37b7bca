"""Convert the user's times to whole ticks, the unit that the kernels count in."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import Tables, horizon
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import MAKESPAN, Objective, exact
from jaxshop.model.schedule import UntimedPlan, time_plan
from jaxshop.model.timing import Timing

# Searches count in 32 bits. Their estimates add up to three path lengths, which must not overflow.
SEARCH_HORIZON = 2**29


class Ticks(NamedTuple):
    """A shop's times in the unit that kernels count in."""

    timing: Timing
    horizon: int  # no schedule without needless waiting ends later
    unit: Fraction  # a tick in the user's unit

    @property
    def duration(self) -> np.ndarray:
        """Each option's duration."""
        return self.timing.duration

    @property
    def release(self) -> np.ndarray:
        """Each job's release."""
        return self.timing.release

    @property
    def available_from(self) -> np.ndarray:
        """The time from which each machine is free."""
        return np.array(self.timing.available_from, np.int64)

    def in_user_units(self, times: np.ndarray) -> np.ndarray:
        return scaled(times, self.horizon, self.unit)


def scaled(counts: np.ndarray, largest: Any, unit: Fraction, offset: Fraction = Fraction(0)) -> np.ndarray:
    """Return `offset` + `unit` x `counts`: as int64 if that is whole and fits up to `largest`, else as float64."""
    denominator = math.lcm(unit.denominator, offset.denominator)
    step, base = int(unit * denominator), int(offset * denominator)
    size = max(max(largest, 1) * step + abs(base), denominator)
    if denominator == 1 and size < 2**63:
        return counts.astype(np.int64) * step + base
    return np.asarray((counts.astype(np.float64 if size < 2**53 else object) * step + base) / denominator, np.float64)


def to_ticks(instance: Instance, limit: int = SEARCH_HORIZON, objective: Objective = MAKESPAN) -> Ticks:
    """Return the times in the longest exact tick. If the horizon would pass `limit`, round them up to a longer one."""
    return common_ticks([instance], limit, objective)[0]


def common_ticks(instances: Sequence[Instance], limit: int, objective: Objective) -> list[Ticks]:
    """Return `to_ticks` for instances of one size, with one unit and one horizon.

    Checkpoints hold ticks but not the tick, so a shop must get the same one in every release.
    """
    shops = list(map(tables, instances))
    scale = math.lcm(*(shop.scale for shop in shops))
    dues = [exact(job.due or 0) * scale for one in instances for job in one.jobs] if objective.is_dated else [0]
    waits_until = max(0, math.ceil(max(dues))) if objective.rewards_waiting else 0
    tick: Any = math.gcd(*(shop.timing.divisor() * (scale // shop.scale) for shop in shops)) or 1
    span = max(
        horizon(shop, shop.timing, -(-waits_until * shop.scale // scale)) * (scale // shop.scale) for shop in shops
    )
    if span <= limit * tick:  # Split the tick for the due dates' sake, as far as there is room. Durations stay exact.
        room, needed = limit * tick // max(span, tick), math.lcm(*(Fraction(due, tick).denominator for due in dues))
        tick = Fraction(tick, needed if needed <= room else 10 ** (len(str(room)) - 1))
    else:
        tick = _keeping_hours_exact(shops, scale, -(-span // (limit - instances[0].num_operations - 1)))
    while True:
        unit = Fraction(tick, scale)
        timings = [shop.timing.in_ticks(unit * shop.scale) for shop in shops]
        longest = max(horizon(*both, -(-waits_until // tick)) for both in zip(shops, timings, strict=True))
        if longest <= limit:
            return [Ticks(timing, longest, unit) for timing in timings]
        tick = _keeping_hours_exact(shops, scale, 2 * tick)  # Rounding up changeovers and waits has added too much.


def ends_in_ticks(instance: Instance, ticks: Ticks, plan: UntimedPlan) -> np.ndarray:
    """Return when each operation of the plan ends."""
    return np.array(time_plan(tables(instance), ticks.timing, plan).end)


def _keeping_hours_exact(shops: Sequence[Tables], scale: int, shortest: Any) -> Any:
    """Return a tick of at least `shortest` that divides all open hours and fixed starts, or failing that the week."""
    hours = math.gcd(*(shop.timing.hours_divisor() * (scale // shop.scale) for shop in shops))
    week = math.gcd(*(one.period * (scale // shop.scale) for shop in shops for one in shop.timing.hours or ()))
    if 0 < week < shortest:
        raise InputError("the work would take millions of weeks of shifts; is the unit of time right?")
    length = next((length for length in (hours, week) if length >= shortest), 0)
    # Rounded up, 3 and 5 hours would overflow a shift of 8 or miss a deadline there. So the simplest times stay exact.
    tight = (shop for shop in shops if shop.timing.hours or shop.timing.has_deadlines)
    times = {time * (scale // shop.scale) for shop in tight for time in shop.timing.distinct_times()}
    for time in sorted(times, key=lambda time: (-math.gcd(time, scale), time)):
        if (common := math.gcd(length, time)) >= shortest:
            length = common
    return Fraction(length, length // shortest) if length else shortest
