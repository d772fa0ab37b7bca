import json

import jax
import numpy as np
import optax
import pytest

import jaxshop
from jaxshop.engine.limits import Limits
from jaxshop.engine.param_schedules import as_numbers
from jaxshop.engine.problem import Problem
from jaxshop.methods import cigar, es, hga
from jaxshop.model.dispatching import RULES
from jaxshop.model.objectives import MAKESPAN


def shop(seed=0):
    return jaxshop.random_shop(10, 3, seed=seed, due_factor=1.5, releases=(0, 200), weights=(1, 4))


def durations(instance):
    return np.array([step.options[0][1] for job in instance.jobs for step in job.operations])


def test_hga_mutates_rules_and_kinds_at_their_rates_and_only_to_rules_that_apply():
    arrays = hga.prepare(Problem(jaxshop.read("ft06"), MAKESPAN, 0, Limits(), 0), None)
    params = as_numbers(hga.Params(population=500, rule_rate=0.5, method_rate=0.2))
    genes = np.asarray(hga.mutate(arrays, params, np.arange(500, dtype=np.uint32), np.zeros((500, 36), np.int8)))
    assert {RULES[gene // 2] for gene in genes.ravel()} == {
        "wspt",
        "wlwkr",
        "wtwork",
        "popnr",
        "pwkr",
        "rnd",
        "mwkr",
        "mopnr",
    }
    assert (genes > 1).mean() == pytest.approx(0.5 * 7 / 8, abs=0.02) and (genes % 2).mean() == pytest.approx(
        0.1, abs=0.01
    )


def test_similar_problems_change_their_share_by_at_most_their_size():
    own = shop()
    for other in cigar.similar_shops(own, cigar.Params()):
        change = np.abs(durations(other) - durations(own))
        assert 8 <= (change > 0).sum() <= 12 and change.max() <= round(0.2 * durations(own).max())
    for other in cigar.similar_shops(own, cigar.Params(vary="dates")):
        assert (durations(other) == durations(own)).all()
        for name in ("release", "due", "weight"):
            assert (
                0
                < sum(getattr(new, name) != getattr(old, name) for new, old in zip(other.jobs, own.jobs, strict=True))
                <= 4
            )


def test_cigar_starts_ahead_of_hga_and_stores_where_its_cases_came_from(tmp_path):
    options = {"objective": "tardiness", "population": 20, "generations": 0}
    plain = jaxshop.solve(shop(), method="hga", **options)
    injected = jaxshop.solve(shop(), method="cigar", similar=4, similar_generations=30, cases=tmp_path / "k", **options)
    assert injected.value < plain.value
    stored = json.loads((tmp_path / "k").read_text())["cases"]
    assert len({case["source"] for case in stored}) >= 4
    assert all(case["value"] > 0 and 0 <= case["generation"] <= 30 and len(case["genes"]) == 30 for case in stored)
    assert jaxshop.solve(shop(), method="hga", cases=tmp_path / "k", **options).value <= injected.value


def test_es_mirrors_its_noise_and_steps_against_the_ranked_gradient():
    params = as_numbers(es.Params(population=6, noise=0.5, optimiser=optax.sgd(2.0)))
    search, samples = es.begin(params, np.ones(3, np.float32), np.uint32(0))
    noise, values = (np.asarray(samples) - 1) / 0.5, np.array([5, 100, 7, 7, -3, 6], np.int32)
    assert noise[:3] == pytest.approx(-noise[3:], abs=1e-6)
    ranks = np.array([1, 5, 3.5, 3.5, 0, 2]) / 5 - 0.5
    moved = es.advance(params, search, samples, values)[0].centre
    assert jax.device_get(moved) == pytest.approx(1 - 2 * ranks @ noise / (6 * 0.5), abs=1e-5)


def test_es_improves_its_samples():
    mean = jaxshop.solve("ft06", method="es", population=32, generations=40).history.mean
    assert mean[-1] < 0.92 * mean[0]


def test_a_learned_rule_carries_over_to_unseen_shops():
    weights = jaxshop.learn_rule(map(shop, range(20)), objective="tardiness", generations=25, population=32)

    def total(**params):
        return sum(
            jaxshop.solve(shop(seed), method="rule", objective="tardiness", **params).value for seed in range(50, 70)
        )

    assert total(weights=weights) < min(total(rule=rule) for rule in ("wspt", "egd", "psop"))


@pytest.mark.parametrize("limits", [{}, {"time_limit": 600}, {"generations": 5}])
def test_a_rule_finishes_and_reaches_no_limit(limits):
    result = jaxshop.solve("ft06", method="rule", **limits)
    assert result.status == "finished" and "limit" not in str(result)
    assert [row["status"] for row in jaxshop.sweep("ft06", method="rule", **limits)] == ["finished"]
