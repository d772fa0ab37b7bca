"""Tabu search on a large shop, window by window. The windows are made small, so that the shops can be."""

import pytest

import jaxshop
from jaxshop.kernels.search import sweeps
from jaxshop.kernels.search.runner import LocalSearch
from jaxshop.kernels.ticks import ends_in_ticks, to_ticks
from jaxshop.model.schedule import quick_plan


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    for name, value in {"WINDOW": 30, "STEP": 15, "LEAST_OPERATIONS": 1, "MOVES_A_WINDOW": 50}.items():
        monkeypatch.setattr(sweeps, name, value)


@pytest.mark.parametrize("durations", [(1, 99), (0, 3)])
def test_a_sweep_gives_true_times_and_never_a_longer_schedule(durations):
    for seed in range(4):
        instance = jaxshop.random_shop(10, 10, durations=durations, releases=(0, 20), seed=seed)
        ticks, plan = to_ticks(instance), quick_plan(instance)
        search, makespans = LocalSearch(instance, ticks, None), [ends_in_ticks(instance, ticks, plan).max()]
        assert search.moves_a_sweep
        for turn in range(6):
            found = search.run(plan, turn, 400, 0)
            plan = search.plan(found)
            assert ends_in_ticks(instance, ticks, plan).tolist() == found.end.tolist()
            makespans.append(found.score)
        assert makespans == sorted(makespans, reverse=True) and makespans[-1] < makespans[0]


def test_auto_sweeps_to_near_the_optimum_and_repeats_itself():
    one, other = (jaxshop.solve("ta01", generations=40) for _ in range(2))
    assert one.schedule == other.schedule and one.value < min(1.12 * 1231, one.history.best[0])
