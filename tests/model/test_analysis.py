from itertools import pairwise

import pytest
import real_shops
from plans import planned, workshop
from shops import KINDS, awkward_shop

from jaxshop.model.analysis import critical_path, durations, holdups, job_outcomes, machine_use
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Job, Operation


def test_a_worked_example():
    schedule = workshop()
    assert critical_path(schedule) == [0, 1, 3]
    assert job_outcomes(schedule) == [("Bracket", 1, 0, 0, 5, 8, 0), ("Shaft", 3, 0, 2, 6, 4, 2)]
    assert [use[:4] for use in machine_use(schedule)] == [
        ("Saw", 2, 3.5, 3.5 / 6),
        ("Mill 1", 2, 4, 4 / 6),
        ("Mill 2", 0, 0, 0),
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_the_critical_path_runs_without_a_gap_from_a_release_to_the_end(kind):
    for seed in range(10):
        shop = awkward_shop(kind, seed)
        schedule = planned(shop)
        path, rows = critical_path(schedule), schedule.operations
        assert rows[path[0]].start == shop.jobs[shop.operation_jobs[path[0]]].release
        assert rows[path[-1]].end == schedule.makespan
        for before, after in pairwise(path):
            first, second = rows[before], rows[after]
            share_a_machine = first.machine == second.machine and first.start < first.end < second.end
            assert first.end == second.start
            assert share_a_machine or before in tables(shop).predecessors[after]


def test_decimals_stay_exact():
    schedule = planned(Instance([Job([Operation({0: 0.1}), Operation({0: 0.2})], due=0.2)]))
    assert (job_outcomes(schedule)[0].tardiness, machine_use(schedule)[0].busy) == (0.1, 0.3)


def test_a_plan_that_takes_no_time_uses_no_machine():
    assert machine_use(planned(Instance.from_routes([[(0, 0)]]))) == [(0, 1, 0, 0, 0, 0)]


@pytest.mark.parametrize("kind", real_shops.KINDS)
def test_holdups_account_for_all_the_time_along_a_chain(kind):
    for seed in range(10):
        schedule = planned(real_shops.real_shop(kind, seed))
        for at, (one, work) in enumerate(zip(holdups(schedule), durations(schedule), strict=True)):
            assert one.reason != "plan"
            if one.cause >= 0:
                assert schedule.end[one.cause] + one.changeover + one.wait + one.closed + work == schedule.end[at]
