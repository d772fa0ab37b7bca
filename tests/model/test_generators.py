import pytest

from jaxshop.formats.instances.read import read
from jaxshop.model.building.builtin import BUILTIN_NAMES, builtin
from jaxshop.model.building.generators import random_shop, random_stages, taillard
from jaxshop.model.errors import InputError


def routes(shop):
    return [[step.options[0] for step in job.operations] for job in shop.jobs]


def test_ta01_begins_as_published():
    assert routes(builtin("ta01"))[0][:4] == [(6, 94), (12, 66), (4, 10), (7, 53)]


def test_built_in_instances_equal_the_public_files(shared_data):
    assert len(BUILTIN_NAMES) == 81
    assert [name for name in BUILTIN_NAMES if builtin(name) != read(shared_data / "jsp" / f"{name}.txt")] == []


def test_a_random_shop_is_classic_and_follows_its_seed():
    shop = random_shop(8, 5, durations=(2, 4), seed=3)
    assert all(sorted(machine for machine, _ in route) == list(range(5)) for route in routes(shop))
    assert {duration for route in routes(shop) for _, duration in route} == {2, 3, 4}
    assert shop == random_shop(8, 5, durations=(2, 4), seed=3) != random_shop(8, 5, durations=(2, 4), seed=4)


def test_a_seed_keeps_giving_the_same_shop():
    assert routes(random_shop(2, 2)) == [[(0, 51), (1, 27)], [(0, 31), (1, 5)]]


def test_options_add_to_a_random_shop_and_leave_the_rest():
    shop = random_shop(30, 4, seed=1, alternatives=(1, 3), due_factor=1.3, releases=(2, 4), weights=(1, 2))
    assert routes(shop) == routes(random_shop(30, 4, seed=1))
    assert {len(step.options) for job in shop.jobs for step in job.operations} == {1, 2, 3}
    assert ({job.release for job in shop.jobs}, {job.weight for job in shop.jobs}) == ({2, 3, 4}, {1, 2})
    for job in shop.jobs:
        work = sum(min(time for _, time in step.options) for step in job.operations)
        assert job.due == (10 * job.release + 13 * work) / 10
    assert {len(step.options) for step in random_shop(1, 4, alternatives=4).jobs[0].operations} == {4}


def test_random_stages_skip_some_but_never_all_and_machines_keep_their_speed():
    shop = random_stages(40, [2, 1, 3], skip=0.6, speeds=(1, 3), decimals=9, seed=2)
    steps = [step for job in shop.jobs for step in job.operations]
    assert {len(job.operations) for job in shop.jobs} == {1, 2, 3}
    assert {(step.name, *dict(step.options)) for step in steps} == {(0, 0, 1), (1, 2), (2, 3, 4, 5)}
    (ratio,) = {round(step.options[0][1] / step.options[1][1], 6) for step in steps if step.name == 0}
    assert ratio != 1
    assert random_stages(3, [2], seed=1) == random_stages(3, [2], seed=1) != random_stages(3, [2], seed=2)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: builtin("ta81"), "not a built-in instance"),
        (lambda: taillard(2, 2, 0, 1), "time_seed must be a whole number from 1"),
        (lambda: random_shop(0, 2), "jobs must be"),
        (lambda: random_shop(2, 2.5), "machines must be"),
        (lambda: random_shop(2, 2, durations=5), "pair"),
        (lambda: random_shop(2, 2, durations=(5, 4)), "the longest duration"),
        (lambda: random_shop(2, 2, alternatives=3), "alternatives must be a whole number from 1 to 2"),
        (lambda: random_shop(2, 2, due_factor=-1), "due_factor must not be negative"),
        (lambda: random_shop(2, 2, weights=(-1, 2)), "the lowest weight"),
        (lambda: random_stages(2, []), "at least one stage"),
        (lambda: random_stages(2, [1], skip=1), "below 1"),
        (lambda: random_stages(2, [1], speeds=(0, 1)), "above 0"),
        (lambda: random_stages(2, [1], durations=(2, 1)), "must ascend"),
    ],
)
def test_bad_arguments_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
