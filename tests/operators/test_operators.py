import itertools

import jax
import numpy as np
import pytest
from shops import awkward_shop

import jaxshop
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.local_search import LocalSearch, LocalSearchResult
from jaxshop.kernels.randomness import permutation
from jaxshop.kernels.ticks import ends_in_ticks, to_ticks
from jaxshop.methods.auto.relinking import distances, relink, shift_job
from jaxshop.methods.auto.start import rule_keys, varied_keys
from jaxshop.model.objectives import MAKESPAN
from jaxshop.model.schedule import UntimedPlan, quick_plan, timetable
from jaxshop.operators.replacement import best_and_best_child, best_apart
from jaxshop.operators.selection import stochastic_universal

select = jax.jit(stochastic_universal, static_argnums=2)


@pytest.mark.parametrize("scale", [1, 2**22])
def test_universal_sampling_gives_each_its_share_rounded(scale):
    for seed in range(20):
        fitness = np.random.default_rng(seed).integers(0, 100, 50)
        counts = np.bincount(select(np.uint32(seed), (fitness * scale).astype(np.int32), 50), minlength=50)
        assert (np.abs(counts - 50 * fitness / fitness.sum()) < 1).all()


def test_universal_sampling_without_fitness_takes_everyone_once_in_random_order():
    chosen = select(np.uint32(0), np.zeros(50, np.int32), 50).tolist()
    assert chosen != sorted(chosen) == list(range(50))


def test_a_shuffle_puts_everyone_everywhere_equally_often():
    orders = np.asarray(jax.vmap(lambda seed: permutation(seed, 4))(np.arange(24_000, dtype=np.uint32)))
    kinds, counts = np.unique(orders, axis=0, return_counts=True)
    assert kinds.tolist() == list(map(list, itertools.permutations(range(4))))
    assert ((counts - 1000) ** 2 / 1000).sum() < 49.7  # chi-squared with 23 degrees of freedom, at 0.1%


def test_elitism_keeps_the_best_of_four_and_the_better_kid_that_is_left():
    families = np.array(list(itertools.product(range(4), repeat=4)))
    for family, kept in zip(families.tolist(), best_and_best_child(families).tolist(), strict=True):
        best = min(range(4), key=family.__getitem__)
        assert kept == [best, min((child for child in (0, 1) if child != best), key=family.__getitem__)]


@pytest.mark.parametrize(("spacing", "survivors"), [(0, [0, 1, 2]), (3, [0, 2, 3]), (50, [0, 3, 2])])
def test_replacement_prefers_the_best_that_are_far_enough_apart(spacing, survivors):
    position = np.array([0, 1, 5, 20])
    assert best_apart(np.array([10, 11, 12, 13]), np.abs(position - position[:, None]), 3, spacing) == survivors


def test_distance_adds_up_the_places_moved():
    instance = jaxshop.Instance.from_routes([[(0, 1)], [(0, 1)], [{0: 1, 1: 1}], [(1, 1)]])
    ends, options = [[1, 2, 3, 1], [3, 2, 1, 1], [1, 2, 2, 1]], [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]]
    found = [LocalSearchResult(3, np.array(end), np.array(option)) for end, option in zip(ends, options, strict=True)]
    assert distances(instance, found).tolist() == [[0, 4, 2], [4, 0, 4], [2, 4, 0]]


def problem_of(instance):
    return Problem(instance, MAKESPAN, 0, Limits(), 0)


@pytest.mark.parametrize("kind", ["ragged", "flexible network"])
def test_relinked_plans_are_feasible_and_a_schedule_with_itself_is_itself(kind):
    for seed in range(10):
        instance, random = awkward_shop(kind, seed), np.random.default_rng(seed)
        ticks = to_ticks(instance)
        mom, dad = (LocalSearch(instance, ticks, None).run(quick_plan(instance), seed, moves, 0) for moves in (0, 50))
        assert jaxshop.check(instance, timetable(instance, relink(problem_of(instance), mom, dad, random))) == []
        same = relink(problem_of(instance), dad, dad, random)
        assert ends_in_ticks(instance, ticks, same).tolist() == dad.end.tolist()


def test_a_relinked_plan_lies_between_its_parents():
    instance, random = jaxshop.read("ta01"), np.random.default_rng(0)
    ticks = to_ticks(instance)
    local_search = LocalSearch(instance, ticks, None)
    mom, dad = (local_search.run(UntimedPlan(np.arange(225), np.zeros(225, int)), seed, 2000, 0) for seed in (0, 1))
    child = local_search.run(relink(problem_of(instance), mom, dad, random), 0, 0, 0)
    apart = distances(instance, [mom, dad, child])
    assert 0 < apart[2, 0] < apart[0, 1] > apart[2, 1] > 0


def test_a_shifted_job_passes_the_others_which_keep_their_order():
    instance, random = awkward_shop("flexible network", 0), np.random.default_rng(0)
    plan, job = quick_plan(instance), instance.operation_jobs
    orders = [shift_job(instance, plan, random).order for _ in range(20)]
    assert len({order.tobytes() for order in orders}) > 10
    for order in orders:
        assert jaxshop.check(instance, timetable(instance, plan._replace(order=order))) == []
        assert any((order[job[order] != one] == plan.order[job[plan.order] != one]).all() for one in range(3))


def test_rules_worked_out_by_hand():
    instance = jaxshop.Instance.from_routes([[(0, 3), {1: 2, 0: 9}], [(1, 4)]])
    assert {name: keys.tolist() for name, keys in rule_keys(instance, to_ticks(instance)).items()} == {
        "most work remaining": [-5, -2, -4],
        "most work after": [-2, 0, 0],
        "most operations remaining": [-2, -1, -1],
        "shortest duration": [3, 2, 4],
        "longest duration": [-3, -2, -4],
        "least work remaining": [5, 2, 4],
    }


def test_in_a_flow_shop_jobs_with_late_work_mostly_go_first():
    instance = jaxshop.Instance.from_routes([[(0, 9), (1, 1)], [(0, 1), (1, 9)]])
    keys = varied_keys(instance, to_ticks(instance), MAKESPAN, 200, np.random.default_rng(0))
    assert (keys[:, 2] < keys[:, 0]).mean() > 0.8
