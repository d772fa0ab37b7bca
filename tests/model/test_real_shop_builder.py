from dataclasses import replace
from datetime import datetime, time

import pytest

import jaxshop
from jaxshop import Builder, InputError, Shift
from jaxshop.model.check import MachineRows
from jaxshop.model.instance import tables


def dated():
    return Builder(start=datetime(2027, 1, 4, 6), unit="hours")


def two_jobs(builder=None):
    return (builder or Builder()).job("A").step("Saw", 1).job("B").step("Saw", 2)


def test_orders_take_their_products_routings():
    builder = Builder().machine("Mill", work_centre="Milling", count=2).machine("CNC", work_centre="Milling", speed=2)
    builder.routing("Shaft").step("Saw", 5, setup=1).step("Milling", setup=10, time_per_piece=3, wait_after=4)
    shop = builder.job("1", product="Shaft", quantity=10).job("2", product="Shaft", quantity=1, after="1").build()
    assert shop.machines == ("Mill #1", "Mill #2", "CNC", "Saw")
    assert [dict(job.operations[1].options) for job in shop.jobs] == [
        {"Mill #1": 40, "Mill #2": 40, "CNC": 25},
        {"Mill #1": 13, "Mill #2": 13, "CNC": 11.5},
    ]
    assert (shop.jobs[0].operations[0].options, shop.jobs[1].after) == ((("Saw", 6),), ("1",))
    assert shop.operation_families == ("Shaft",) * 4


def test_the_most_specific_changeover_wins():
    builder = Builder().machine("M", work_centre="W").machine("N", work_centre="W").machine("O")
    for family in "ABC":
        builder.job(family).step(["M", "N", "O"], 1)
    builder.changeover(None, None, 1).changeover(None, None, 2, machine="W").changeover(None, None, 3, machine="M")
    shop = builder.changeover("A", "B", 4).changeover("C", None, 5, machine="N").changeover("(start)", "B", 6).build()
    expected = {
        "M": [[0, 6, 0], [0, 4, 3], [3, 0, 3], [3, 3, 0]],
        "N": [[0, 6, 0], [0, 4, 2], [2, 0, 2], [5, 5, 0]],
        "O": [[0, 6, 0], [0, 4, 1], [1, 0, 1], [1, 1, 0]],
    }
    for machine, matrix in zip(shop.machines, tables(shop).timing.changeovers, strict=True):
        assert matrix[:, 1:].tolist() == expected[machine]
        rows = MachineRows(shop, machine)
        assert [[rows.changeover(a, b) for b in "ABC"] for a in (None, *"ABC")] == expected[machine]


def test_a_table_may_hold_families_that_have_no_order_today():
    builder = two_jobs().routing("C").step("Saw", 1).changeover("A", "C", 1)
    assert builder.build().families == ("C",)
    builder = two_jobs().changeover("A", "D", 1).changeover("D", "B", 1)
    assert builder.build().families == ("D",)


@pytest.mark.parametrize(
    ("days", "numbers"),
    [("Mon-Fri", (0, 1, 2, 3, 4)), ("mon, Weds", (0, 2)), ("Sat to Mon", (0, 5, 6)), ("Tu Th", (1, 3)), ([6], (6,))],
)
def test_days_as_people_write_them(days, numbers):
    assert Shift(days, "6 am", "24:00") == Shift(numbers, time(6), time(0))


def test_shops_with_shifts_differ_by_their_calendars():
    shop = two_jobs(dated()).shift("Mon", "06:00", "14:00").build()
    assert shop == replace(shop) != replace(shop, calendar=replace(shop.calendar, start=datetime(2027, 1, 5)))


def test_an_alternative_that_can_never_hold_the_work_is_avoided():
    builder = (
        dated().shift("daily", "06:00", "08:00", machine="Small").job().step({"Small": 3, "Big": 9}, may_pause=False)
    )
    assert jaxshop.lower_bound(builder.build()) == 9


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Builder().job("1", product="Nut"), "order 1 is for product Nut, which has no routing"),
        (lambda: Builder().job("1").step("Saw", time_per_piece=2), "job 1: a time per piece needs a quantity"),
        (lambda: Builder().job("1", quantity="ten").step("Saw", time_per_piece=2), "quantity must be a number"),
        (lambda: two_jobs().changeover("A", "B", 1, machine="Sow"), "'Sow' is not a known machine.*mean Saw"),
        (lambda: two_jobs().changeover("A", "X", 1), "'X' is not a known family"),
        (lambda: two_jobs().changeover("A", "B", 1).changeover("A", "B", 2), "given twice, as 1 and as 2"),
        (lambda: two_jobs().changeover("A", None, 1).changeover(None, "B", 2), "neither is more specific"),
        (lambda: two_jobs().changeover("A", "B", -1), "must not be negative"),
        (lambda: Builder().job().step("Saw", 1, wait_after=-1), "a wait must not be negative"),
        (lambda: Builder().job("A", after="B").step(0, 1).job("B", after="A").step(0, 1), "cycle: . -> . -> ."),
        (lambda: Builder().job("A", after="Z").step(0, 1), "after job Z, but there is no such job"),
        (lambda: two_jobs().machine("Saw", speed=0), "speed of machine Saw must be above 0"),
        (lambda: two_jobs().shift("Mon", "06:00", "14:00"), "shifts need a start date"),
        (lambda: two_jobs(dated()).shift("Mun", "06:00", "14:00"), "like Mon-Fri"),
        (lambda: two_jobs(dated()).shift("Mon", "06:00", "25:00"), "the end of a shift must be a time of day"),
        (lambda: two_jobs(dated()).shift("none", "06:00", "14:00"), "machine Saw is never open"),
        (lambda: two_jobs().downtime(5, 5), "must end after it starts"),
        (lambda: dated().shift("Mon", "6", "14").job().step(0, 9, may_pause=False), "never open for longer than 8"),
        (lambda: dated().shift("Mon", "7", "14").job().step(0, 1, fixed_start=0), "2027-01-04 06:00, but .* closed"),
        (lambda: Builder().downtime(2, 3).job().step(0, 3, fixed_start=0, may_pause=False), "closes before it can"),
        (lambda: Builder().job().step(0, 3, fixed_start=0).job().step(0, 3, fixed_start=2), "fixed starts overlap"),
        (lambda: Builder().job().step([0, 1], 3, fixed_start=0), "needs a single machine"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build().build()
