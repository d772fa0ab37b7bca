from datetime import datetime
from fractions import Fraction

import numpy as np
import pytest

from jaxshop import Builder, Instance
from jaxshop.kernels.ticks import SEARCH_HORIZON, ends_in_ticks, to_ticks
from jaxshop.model.schedule import quick_plan


def test_a_tick_is_the_longest_exact_one():
    ticks = to_ticks(Instance.from_routes([[(0, 0.5), (1, 1.25)], [(1, 0)]]))
    assert (ticks.duration.tolist(), ticks.unit, ticks.horizon) == ([2, 5, 0], Fraction(1, 4), 7)
    assert ticks.in_user_units(np.array([7])).tolist() == [1.75]


def test_times_that_do_not_fit_are_rounded_up_and_only_zero_stays_zero():
    times = [1 / 3, 1e-12, 0, 2 / 7]
    ticks = to_ticks(Instance.from_routes([[(0, time) for time in times]]))
    assert ticks.horizon <= SEARCH_HORIZON
    assert [bool(count) for count in ticks.duration] == [True, True, False, True]
    assert all(
        0 <= count * ticks.unit - Fraction(str(time)) < ticks.unit
        for count, time in zip(ticks.duration.tolist(), times, strict=True)
    )


@pytest.mark.parametrize("has_shifts", [True, False])
def test_round_times_stay_exact_where_others_are_rounded(has_shifts):
    """Otherwise the search would think that the first job cannot end with the shift, nor by its latest end."""
    builder = Builder(start=datetime(2027, 1, 4, 6), unit="hours")
    builder.job(latest_end=8).step("Saw", 2.75).step("Saw", 5.25, may_pause=False)
    if has_shifts:
        builder.shift("Mon-Fri", "06:00", "14:00")
    for machine, speed in enumerate([1.15, 0.85, 0.95, 1.3, 1.05, 0.9, 1.1, 1.45]):
        shop = builder.machine(machine, speed=speed).job().step(machine, 2.37, may_pause=False).build()
        ticks = to_ticks(shop)
        assert int(ends_in_ticks(shop, ticks, quick_plan(shop))[1]) * ticks.unit == 8
    assert int(ticks.duration[2]) * ticks.unit > Fraction(237, 115)
