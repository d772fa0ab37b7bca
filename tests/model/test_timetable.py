import numpy as np
import pytest

from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation
from jaxshop.model.schedule import Schedule, UntimedPlan, plan_by_time, timetable


def in_order(shop, option=None):
    size = shop.num_operations
    return timetable(shop, UntimedPlan(np.arange(size), np.array(option or [0] * size)))


def test_operations_wait_for_their_job_their_machine_and_their_release():
    first = Job([Operation({"saw": 3}, "cut"), Operation({"saw": 9, "mill": 2})], "A", release=1)
    schedule = in_order(Instance([first, Job([Operation({"mill": 4})])]), [0, 1, 0])
    assert schedule.operations == [("A", "cut", "saw", 1, 4), ("A", 1, "mill", 4, 6), (1, 0, "mill", 6, 10)]
    assert schedule.makespan == 10


def test_a_zero_duration_neither_waits_for_a_machine_nor_holds_it():
    shop = Instance.from_routes([[(0, 5)], [(1, 2), (0, 0), (1, 9), (0, 0)], [(0, 1)]])
    assert in_order(shop).start.tolist() == [0, 0, 2, 2, 11, 5]


@pytest.mark.parametrize(("durations", "total"), [((0.1, 0.2), 0.3), ((2**59, 1), 2**59 + 1)])
def test_times_are_exact(durations, total):
    assert in_order(Instance.from_routes([[(0, duration) for duration in durations]])).makespan == total


def test_a_plan_by_time_respects_arcs_among_ties():
    shop = Instance([Job([Operation({0: 2}), Operation({0: 0}), Operation({0: 0})], arcs=[(2, 1), (1, 0)])])
    assert plan_by_time(shop, np.zeros(3), np.zeros(3, int)).order.tolist() == [2, 1, 0]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (([0, 0], [0], [1]), r"`machine` must be whole numbers of shape \(1,\)"),
        (([0.0], [0], [1]), "`machine` must be whole numbers"),
        (([0], ["0"], [1]), "`start` must be numbers"),
        (([1], [0], [1]), "indices from 0 to 0"),
    ],
)
def test_malformed_schedules_are_refused(arrays, cause):
    with pytest.raises(InputError, match=cause):
        Schedule(Instance.from_routes([[(0, 1)]]), *arrays)


def test_a_schedule_keeps_its_own_copy():
    start = np.array([0])
    schedule = Schedule(Instance.from_routes([[(0, 1)]]), [0], start, [1])
    start[0] = 7
    assert schedule.start[0] == 0
    assert not schedule.start.flags.writeable
