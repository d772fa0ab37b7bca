import csv
from itertools import islice

import pytest
from enumeration import KINDS, all_schedules, shortest_makespan, tiny_shop

from jaxshop.formats.instances.read import read
from jaxshop.model.bounds import lower_bound
from jaxshop.model.building.builtin import builtin
from jaxshop.model.check import check
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation


def test_ft06():
    assert lower_bound(builtin("ft06")) == 52


@pytest.mark.parametrize(
    ("routes", "bound"),
    [
        ([[(0, 3), (1, 4)], [(2, 1)]], 7),  # the longest job
        ([[(1, 2), (0, 5), (3, 3)], [(2, 2), (0, 5), (4, 3)]], 15),  # a head, a machine's load, a tail
        ([[{0: 3, 1: 3}]] * 3, 5),  # a load that two machines share
        ([[(0, 5)], [{0: 5, 1: 0}]], 5),
        ([[(0, 0.1)], [(0, 0.2)]], 0.3),
        ([[(0, 0)]], 0),
    ],
)
def test_known_bounds(routes, bound):
    assert lower_bound(Instance.from_routes(routes)) == bound


def test_a_late_release_counts():
    assert lower_bound(Instance([Job([Operation({0: 2})], release=release) for release in (0, 50, 50)])) == 54


@pytest.mark.parametrize("kind", KINDS)
def test_no_schedule_beats_the_bound_and_most_optima_meet_it(kind):
    pairs = [(lower_bound(shop), shortest_makespan(shop)) for shop in (tiny_shop(kind, seed) for seed in range(60))]
    assert [pair for pair in pairs if pair[0] > pair[1]] == []
    assert sum(bound == optimum for bound, optimum in pairs) > len(pairs) / 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_enumerated_schedules_are_feasible(kind):
    for shop in (tiny_shop(kind, seed) for seed in range(20)):
        assert not any(check(shop, schedule) for schedule in islice(all_schedules(shop), 0, 200, 7))


def test_no_bound_exceeds_a_best_known_makespan(shared_data):
    with (shared_data / "bounds.csv").open() as stream:
        best = {row["name"]: int(row["upper"]) for row in csv.DictReader(stream) if row["family"] == "jsp"}
    files = list((shared_data / "jsp").glob("*.txt"))
    assert files
    assert [file.stem for file in files if lower_bound(read(file)) > best[file.stem]] == []
