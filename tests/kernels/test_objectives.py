from dataclasses import replace

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop, dated

import jaxshop
from jaxshop import Instance, Job, Operation
from jaxshop.model.objectives import as_objective, normalised, value_of

# In this order on one machine they end at 4, 6 and 11. The last is due before its release.
JOBS = [(3, 1, 9, 2), (2, 0, 5, 3), (4, 7, 6, 1)]
QUEUE = Instance([Job([Operation({0: time})], release=r, due=d, weight=w) for time, r, d, w in JOBS])
BY_HAND = {
    "makespan": 11,
    "flowtime": 2 * 3 + 3 * 6 + 4,
    "tardiness": 3 * 1 + 5,
    "lateness": 2 * -5 + 3 * 1 + 5,
    "earliness-tardiness": 2 * 5 + 3 * 1 + 5,
    "tardy-jobs": 2,
    "max-lateness": 5,
    "0.5*tardiness+makespan": 15,
}


def keys_for(shop, count=12):
    return np.random.default_rng(0).random((count, shop.num_operations), np.float32)


@pytest.mark.parametrize(("objective", "expected"), BY_HAND.items())
def test_worked_out_by_hand(objective, expected):
    evaluate = jaxshop.evaluator(QUEUE, "sequence", objective)
    assert evaluate([0, 1, 2]) == value_of(as_objective(objective), evaluate.schedule([0, 1, 2])) == expected
    assert jaxshop.lower_bound(QUEUE, objective) <= expected


def test_normalised_values_divide_by_the_weighted_work():
    assert normalised(as_objective("tardiness"), QUEUE, 8) == 8 / (2 * 3 + 3 * 2 + 4)
    assert normalised(as_objective("makespan"), QUEUE, 11) is None


@pytest.mark.parametrize("kind", ["ragged", "flexible network"])
def test_every_objective_agrees_with_the_reference(kind):
    for seed in range(3):
        shop = dated(awkward_shop(kind, seed), seed)
        ends = [reference.decode_keys(shop, keys) for keys in keys_for(shop)]
        for objective in list(BY_HAND)[:-1]:
            values = jaxshop.evaluator(shop, objective=objective)(keys_for(shop)).tolist()
            assert values == [reference.value(objective, shop, row) for row in ends]
            assert jaxshop.lower_bound(shop, objective) <= min(values)


def test_huge_weighted_sums_stay_exact_and_the_smallest_weight_still_decides():
    shop = dated(awkward_shop("past 16 bits", 0), 0, weights=(1, 10**11 + 1))
    expected = [reference.value("tardiness", shop, reference.decode_keys(shop, keys)) for keys in keys_for(shop)]
    assert jaxshop.evaluator(shop, objective="tardiness")(keys_for(shop)).tolist() == expected and max(expected) > 2**53

    close = Instance([Job([Operation({0: 1})], weight=10**15 + extra) for extra in (0, 2, 1)])
    for options in ({"population": 2, "moves": 100}, {"method": "two-row"}):
        result = jaxshop.solve(close, **options, objective="flowtime", generations=1)
        assert result.schedule.end.tolist() == [3, 1, 2] and result.value == 6 * 10**15 + 4
    assert not jax.config.jax_enable_x64


def test_a_users_function_gets_starts_and_ends_in_the_users_unit():
    tenths = Instance.from_routes([[(0, 0.3)], [(0, 0.2)]])
    evaluate = jaxshop.evaluator(tenths, "sequence", lambda start, end: 10 * start[1] + end[1])
    assert evaluate([[0, 1], [1, 0]]) == pytest.approx([3.5, 0.2])
    assert jax.jit(evaluate)(np.array([0, 1])) == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("shop", "objective", "cause"),
    [
        ("ft06", "tardiness", "the objective tardiness needs due dates, but the instance has none"),
        (Instance([replace(QUEUE.jobs[1], due=None)]), {"tardy-jobs": 1}, "the instance has none"),
        ("ft06", "changeover-time", "needs changeovers"),
        (QUEUE, {"tardiness": -1}, "weight of tardiness"),
        (QUEUE, "makespan+makespan", "twice"),
        (QUEUE, lambda start, end: end, "one number"),
    ],
)
def test_an_unusable_objective_is_refused_by_name(shop, objective, cause):
    for function in (jaxshop.solve, jaxshop.evaluator):
        with pytest.raises(jaxshop.InputError, match=cause):
            function(shop, objective=objective)
