"""The searches that run on the host, against enumeration and the plain reference."""

import itertools

import numpy as np
import pytest
import reference
from enumeration import KINDS, shortest_makespan, tiny_shop
from real_shops import optima, real_shop
from shops import awkward_shop, dated

import jaxshop
from experiments.planted import long_job_shop
from jaxshop.kernels.ticks import to_ticks
from jaxshop.model.instance import tables
from jaxshop.model.objectives import as_objective, overrun, value_of
from jaxshop.model.schedule import plan_by_priority, plan_by_time, quick_plan, timetable
from jaxshop.model.search import non_delay, optimum, tabu
from jaxshop.model.search.time_windows import TimeWindows, rising_bounds

OBJECTIVES = ("makespan", "flowtime", "tardiness", "tardy-jobs", "max-lateness")


def never():
    return False


def assert_optimal(instance, objectives):
    for objective, expected in optima(instance, objectives).items():
        schedule = timetable(instance, optimum.optimal_plan(instance, as_objective(objective), never))
        assert (overrun(schedule), value_of(as_objective(objective), schedule)) == pytest.approx(expected)


@pytest.mark.parametrize("beam", [1, optimum.BEAM])
@pytest.mark.parametrize("kind", KINDS)
def test_a_tiny_shop_gets_its_optimum(kind, beam, monkeypatch):
    monkeypatch.setattr(optimum, "BEAM", beam)
    for seed in range(12):
        assert_optimal(dated(tiny_shop(kind, seed), seed), OBJECTIVES)


@pytest.mark.parametrize("kind", ["waits", "changeovers", "hours", "everything", "deadlines"])
def test_a_tiny_real_shop_gets_its_optimum(kind, monkeypatch):
    monkeypatch.setattr(optimum, "BEAM", 1)
    for seed in range(8):
        instance = real_shop(kind, seed, sizes=(2, 2, 2))
        assert_optimal(instance, ("makespan", "tardiness", *["changeover-time"] * bool(instance.changeovers)))


def test_identical_machines_get_their_optimum(monkeypatch):
    monkeypatch.setattr(optimum, "BEAM", 1)
    for durations in np.random.default_rng(0).integers(1, 30, (4, 5)).tolist():
        jobs = [jaxshop.Job([jaxshop.Operation({0: time, 1: time})]) for time in durations]
        assert_optimal(dated(jaxshop.Instance(jobs), 0), OBJECTIVES)


def test_the_search_for_an_optimum_gives_up_when_told():
    assert optimum.optimal_plan(tiny_shop("classic", 0), as_objective("makespan"), lambda: True) is None


def bounds_of(instance, upper):
    shop = tables(instance)
    windows = TimeWindows(shop, shop.count(jaxshop.lower_bound(instance)), never)
    if not windows.is_usable:
        return []
    found = rising_bounds(windows, 0, lambda: shop.count(upper) // windows.unit)
    return [shop.in_user_units(bound * windows.unit) for bound in found]


@pytest.mark.parametrize("kind", ["classic", "flexible", "decimal"])
def test_no_bound_passes_the_optimum(kind):
    met = 0
    for seed in range(25):
        instance = tiny_shop(kind, seed)
        best = shortest_makespan(instance)
        bound = max(bounds_of(instance, 3 * best), default=0)
        assert bound <= best
        met += bound == best
    assert met > 12


def test_no_bound_passes_the_optimum_where_shaving_is_needed():
    raised = 0
    for seed in range(20):
        instance = jaxshop.random_shop(4, 3, seed=seed)
        best = timetable(instance, optimum.optimal_plan(instance, as_objective("makespan"), never)).makespan
        assert max(bounds_of(instance, 2 * best)) == best
        raised += jaxshop.lower_bound(instance) < best
    assert raised > 5
    assert max(bounds_of(jaxshop.read("ft06"), 70)) == 55


def test_the_windows_of_a_tight_shop_give_its_planted_optimum():
    instance = long_job_shop(200, 1000, 60_000)
    windows = TimeWindows(tables(instance), 60_000, never)
    head, tail = windows.narrowed(60_000 // windows.unit)
    assert timetable(instance, plan_by_priority(instance, head - tail, 0 * head)).makespan == 60_000
    assert windows.narrowed(60_000 // windows.unit - 1) is None


@pytest.mark.parametrize("kind", ["classic", "ragged", "flexible"])
def test_non_delay_schedules_agree_with_the_reference(kind):
    for seed in range(6):
        instance = awkward_shop(kind, seed)
        ticks, keys = to_ticks(instance), np.random.default_rng(seed).integers(-3, 4, (8, instance.num_operations))
        ends, _ = non_delay.decode(tables(instance), ticks.timing, keys.astype(np.float32))
        assert ticks.in_user_units(ends).tolist() == [reference.decode_keys(instance, row, True) for row in keys]


@pytest.mark.parametrize("alternatives", [(1, 1), (1, 3)])
def test_each_step_of_the_tabu_search_is_a_feasible_schedule(alternatives):
    for seed in range(4):
        instance = jaxshop.random_shop(6, 4, alternatives=alternatives, releases=(0, 50), seed=seed)
        shop, makespans = tables(instance), []
        for makespan, ends, options in itertools.islice(tabu.walk(shop, shop.timing, quick_plan(instance), seed), 100):
            schedule = timetable(instance, plan_by_time(instance, ends[:-1], options - shop.first_option[:-1]))
            assert schedule.end.tolist() == ends[:-1] and schedule.makespan == makespan
            makespans.append(makespan)
        assert min(makespans) < makespans[0] or makespans[0] == jaxshop.lower_bound(instance)
