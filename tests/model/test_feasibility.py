import numpy as np
import pytest

from jaxshop.model.building.builtin import builtin
from jaxshop.model.check import check
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Job, Operation
from jaxshop.model.schedule import Schedule, plan_by_time, timetable

# Yamada and Nakano (1992), Table 2: the completion times of an optimal schedule of ft06.
PUBLISHED_ENDS = [
    [1, 4, 22, 37, 45, 55],
    [8, 13, 23, 38, 48, 52],
    [6, 10, 18, 27, 28, 49],
    [13, 18, 27, 30, 38, 54],
    [22, 25, 30, 42, 51, 53],
    [16, 19, 28, 38, 42, 43],
]
SHOP = Instance(
    [Job([Operation({0: 3}), Operation({1: 2, 2: 4})], "A"), Job([Operation({1: 2})], "B", release=1)],
)


def messages(shop, machine, start, end):
    return [str(violation) for violation in check(shop, Schedule(shop, machine, start, end))]


def test_the_published_optimum_of_ft06_is_feasible():
    shop, end = builtin("ft06"), np.ravel(PUBLISHED_ENDS)
    schedule = Schedule(shop, tables(shop).machine, end - tables(shop).duration.astype(int), end)
    assert check(shop, schedule) == []
    assert schedule.makespan == 55
    assert timetable(shop, plan_by_time(shop, end, np.zeros(36, int))) == schedule


@pytest.mark.parametrize(
    ("machine", "start", "end", "expected"),
    [
        ([0, 1, 1], [0, 3, 1], [3, 5, 3], None),
        ([0, 2, 1], [0, 3, 3], [3, 7, 5], None),
        ([0, 0, 1], [0, 3, 1], [3, 5, 3], "machine: job A operation 1 is on machine 0, but needs machine 1 or 2"),
        ([0, 2, 1], [0, 3, 1], [3, 5, 3], "duration: job A operation 1 runs from 3 to 5, but takes 4 on machine 2"),
        ([0, 1, 1], [0, 3, 0], [3, 5, 2], "release: job B operation 0 starts at 0, before its release at 1"),
        ([0, 1, 1], [-1, 3, 1], [2, 5, 3], "release: job A operation 0 starts at -1"),
        ([0, 2, 1], [0, 2, 1], [3, 6, 3], "precedence: job A operation 1 starts at 2, before operation 0 ends at 3"),
        ([0, 1, 1], [0, 3, 2], [3, 5, 4], "overlap: machine 1 runs both job B operation 0 from 2 to 4 and job A"),
        ([0, 1, 1], [0, np.nan, 1], [3, 5, 3], "time: job A operation 1 runs from nan"),
    ],
)
def test_each_fault_is_reported_once(machine, start, end, expected):
    found = messages(SHOP, machine, start, end)
    assert [message[: len(expected or "")] for message in found] == ([expected] if expected else [])


def test_a_long_operation_overlaps_all_that_it_covers():
    shop = Instance.from_routes([[(0, 10)], [(0, 1)], [(0, 1)]])
    assert len(messages(shop, [0, 0, 0], [0, 2, 5], [10, 3, 6])) == 2


def test_a_zero_duration_may_lie_inside_another_operation():
    assert messages(Instance.from_routes([[(0, 10)], [(0, 0)]]), [0, 0], [0, 4], [10, 4]) == []


def test_huge_whole_times_have_no_tolerance():
    shop, big = Instance.from_routes([[(0, 2**58)], [(0, 2)]]), 2**58
    assert messages(shop, [0, 0], [0, big - 1], [big, big + 1])[0].startswith("overlap")


def test_fractions_tolerate_rounding_and_no_more():
    shop = Instance.from_routes([[(0, 0.1), (0, 0.2), (0, 0.1)]])
    assert messages(shop, [0] * 3, [0, 0.1, 0.3], [0.1, 0.1 + 0.2, 0.4]) == []
    assert messages(shop, [0] * 3, [0, 0.1, 0.3], [0.1, 0.3, 0.4 + 1e-12])[0].startswith("duration")


def test_a_schedule_of_another_instance_is_not_feasible():
    other = Instance.from_routes([[(0, 1)]])
    assert [violation.kind for violation in check(SHOP, Schedule(other, [0], [0], [1]))] == ["instance"]
