"""Times that floats hold only roughly still give the plans that people mean, and those pass the check."""

from datetime import datetime

import numpy as np
import pytest

from jaxshop import Builder, check
from jaxshop.model.idle_time import best_timing
from jaxshop.model.objectives import as_objective
from jaxshop.model.schedule import UntimedPlan, timetable

MONDAY = 6 * 7 * 24  # so late that floats are coarser than the rounding of a duration


def day_shift():
    return Builder(start=datetime(2027, 1, 4, 6), unit="hours").shift("Mon-Fri", "06:00", "14:00")


def in_order(shop):
    return UntimedPlan(np.arange(shop.num_operations), np.zeros(shop.num_operations, int))


def test_minutes_that_a_spreadsheet_gave_in_hours_fill_a_shift_exactly():
    builder = day_shift().job(release=MONDAY).step("Saw", 1)
    for _ in range(6):
        builder.step("Saw", 1.16666666666667)
    shop = builder.build()
    schedule = timetable(shop, in_order(shop))
    assert schedule.makespan == MONDAY + 8 and not check(shop, schedule)


def test_work_fills_a_shift_exactly_at_each_of_many_speeds():
    builder = day_shift()
    for percent in range(71, 140):
        builder.machine(percent, speed=percent / 100).job(release=MONDAY)
        builder.step(percent, 1).step(percent, 2).step(percent, (8 * percent - 300) / 100)
    shop = builder.build()
    schedule = timetable(shop, in_order(shop))
    assert schedule.makespan == MONDAY + 8 and not check(shop, schedule)


@pytest.mark.parametrize("rest", [5.281718171540954, 5.281718171540956])
def test_a_part_of_the_work_too_short_for_a_float_passes_the_check(rest):
    """The first two operations end 1e-15 hours before the shift does, or after."""
    shop = day_shift().job(release=MONDAY).step("Saw", 2.718281828459045).step("Saw", rest).step("Saw", 1).build()
    schedule = timetable(shop, in_order(shop))
    assert schedule.makespan == pytest.approx(MONDAY + 25, abs=1e-9) and not check(shop, schedule)


def test_jobs_wait_for_the_best_time_whatever_their_decimals():
    builder = Builder().job(due=100_000, weight=5).step("Saw", 0.3010299956639813)
    shop = builder.job(due=100_000).step("Saw", 3).build()
    schedule = best_timing(shop, in_order(shop), as_objective("earliness-tardiness"))
    assert schedule.end.tolist() == pytest.approx([100_000, 100_003], abs=1e-6) and not check(shop, schedule)
