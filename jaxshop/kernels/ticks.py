"""The user's times as whole ticks."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import MAKESPAN, Objective, exact
from jaxshop.model.schedule import Plan, earliest_ends

# Searches count in 32 bits. Their estimates add up to three path lengths, which must not overflow.
SEARCH_HORIZON = 2**29


class Ticks(NamedTuple):
    duration: np.ndarray  # (options,)
    release: np.ndarray  # (jobs,)
    available_from: np.ndarray  # (machines,)
    horizon: int  # no schedule without needless waiting ends later
    unit: Fraction  # a tick in the user's unit

    def in_user_units(self, times: np.ndarray) -> np.ndarray:
        return scaled(times, self.horizon, self.unit)


def scaled(counts: np.ndarray, largest: Any, unit: Fraction, offset: Fraction = Fraction(0)) -> np.ndarray:
    """`offset` + `unit` x `counts`: as int64 if that is whole and fits up to `largest`, else as the nearest float64."""
    denominator = math.lcm(unit.denominator, offset.denominator)
    step, base = int(unit * denominator), int(offset * denominator)
    size = max(max(largest, 1) * step + abs(base), denominator)
    if denominator == 1 and size < 2**63:
        return counts.astype(np.int64) * step + base
    return np.asarray((counts.astype(np.float64 if size < 2**53 else object) * step + base) / denominator, np.float64)


def to_ticks(instance: Instance, limit: int = SEARCH_HORIZON, objective: Objective = MAKESPAN) -> Ticks:
    """The longest tick that is exact. If the horizon would pass `limit`, a longer one, with times rounded up."""
    return common_ticks([instance], limit, objective)[0]


def common_ticks(instances: Sequence[Instance], limit: int, objective: Objective) -> list[Ticks]:
    """`to_ticks` for instances of one size, with one unit and one horizon."""
    shops = list(map(tables, instances))
    scale = math.lcm(*(shop.scale for shop in shops))
    times = [
        [kind * (scale // shop.scale) for kind in (shop.duration, shop.release, shop.available_from)] for shop in shops
    ]
    dues = [exact(job.due or 0) * scale for one in instances for job in one.jobs] if objective.is_dated else [0]
    waits_until = max(0, math.ceil(max(dues))) if objective.rewards_waiting else 0

    def horizon(each: list[list[np.ndarray]], waits_until: int) -> int:
        return max(
            int(np.maximum.reduceat(duration, shop.first_option[:-1]).sum())
            + max(int(release.max()), int(available_from.max()), waits_until)
            for shop, (duration, release, available_from) in zip(shops, each, strict=True)
        )

    tick, parts = math.gcd(*(math.gcd(*kind) for kinds in times for kind in kinds)) or 1, 1
    span = horizon(times, waits_until)
    if span > limit * tick:
        tick = -(-span // (limit - instances[0].num_operations - 1))
    else:  # Split the tick for the due dates' sake, as far as there is room. The durations stay exact.
        room, needed = limit * tick // max(span, tick), math.lcm(*(Fraction(due, tick).denominator for due in dues))
        parts = needed if needed <= room else 10 ** (len(str(room)) - 1)
    whole = [[(-(-kind * parts // tick)).astype(np.int64) for kind in kinds] for kinds in times]
    longest, unit = horizon(whole, -(-waits_until * parts // tick)), Fraction(tick, scale * parts)
    return [Ticks(duration, release, available_from, longest, unit) for duration, release, available_from in whole]


def ends_in_ticks(instance: Instance, ticks: Ticks, plan: Plan) -> np.ndarray:
    """(operations,) when each operation of the plan ends."""
    return np.array(earliest_ends(tables(instance), plan, ticks.duration, ticks.release, ticks.available_from))
