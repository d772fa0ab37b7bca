import math
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import jax.numpy as jnp
import pytest
from real_shops import real_shop

import jaxshop
from jaxshop import Instance, Job, Operation, Schedule
from jaxshop.engine.search.calming import CalmSearch
from jaxshop.kernels.search.calm_annealing import FORBIDDEN, UNPRICED, Settings
from jaxshop.model.calendar import Calendar
from jaxshop.model.check import infeasible
from jaxshop.model.objectives import as_objective, overrun, value_of
from jaxshop.model.replanning.keeping import (
    around_the_unmoved,
    movement,
    places_of,
    right_shifted,
    with_free_waits,
    with_waits,
)
from jaxshop.model.replanning.remainder import Remainder
from jaxshop.model.schedule import quick_plan, timetable
from jaxshop.model.shifts import Downtime

pytestmark = pytest.mark.filterwarnings("ignore::jaxshop.InputWarning")

DAY = Path(__file__).parents[1] / "cases" / "replan"
RULE = {"method": "rule", "objective": "tardiness"}


def tuesday(name, **options):
    return jaxshop.replan(DAY / name, DAY / "monday-plan.csv", "2026-12-29 07:00", objective="tardiness", **options)


def moved(result):
    return [change for change in result.changes if change.before and change.after]


def one_saw(*jobs, **shop):
    return Instance([Job([Operation({"saw": time})], name, **dates) for name, time, dates in jobs], **shop)


def starts(result):
    return result.schedule.start.tolist()


def disturbed(seed):
    """What is left of a shop with every kind of constraint, after a breakdown and with a new job."""
    shop = real_shop("deadlines", seed)
    plan = jaxshop.solve(shop, time_limit=0).schedule
    rows = [row for row in plan.operations if row.job != 0]
    rest = Remainder(replace(shop, downtime=[*shop.downtime, Downtime(1, 9, 1)]), rows, 0)
    return rest.instance, places_of(rest.instance, rest.earlier)


def test_a_rush_order_reaches_its_optimum_with_few_moves_and_the_same_for_a_seed():
    result, again = (tuesday("rush.csv", generations=4) for _ in range(2))
    assert (result.value, result.status, result.now) == (136.07, "optimal", 24)
    assert len(moved(result)) <= 14 and result.schedule == again.schedule
    assert f"calm cost nothing: {len(moved(result))} operations move instead of" in str(result)
    assert all(" at 202" in note for note in result.notes if note.startswith("moved"))


def test_an_order_that_fits_into_idle_time_moves_nothing():
    assert [change.kind for change in tuesday("stock.csv", time_limit=0).changes] == ["new"]


def test_a_tolerance_buys_calm_and_the_summary_names_its_price():
    jobs = ("a", 4, {"due": 0}), ("b", 4, {"due": 0})
    plan, today = Schedule(one_saw(*jobs), [0, 0], [0, 4], [4, 8]), one_saw(*jobs, ("new", 3, {"due": 0}))
    assert jaxshop.replan(today, plan, 0, time_limit=0, **RULE).value == 21
    result = jaxshop.replan(today, plan, 0, time_limit=0, tolerance="10%", **RULE)
    assert (result.value, starts(result), result.status != "optimal") == (23, [0, 4, 8], True)
    assert "calm cost 2 (9.5%) over the best value found, 21: 0 operations move instead of 2" in result.notes


@pytest.mark.parametrize("freeze", [8, "8h", timedelta(hours=8), "2026-03-02 16:00"])
def test_frozen_work_stays_and_only_new_work_fills_its_idle_time(freeze):
    jobs = ("a", 2, {"due": 50}), ("b", 2, {"due": 50}), ("c", 1, {"due": 0})
    calendar = Calendar(datetime(2026, 3, 2, 8), timedelta(hours=1))
    plan = Schedule(one_saw(*jobs), [0, 0, 0], [0, 5, 20], [2, 7, 21])
    today = one_saw(*jobs, ("rush", 2, {"due": 0}), calendar=calendar)
    result = jaxshop.replan(today, plan, 0, freeze=freeze, generations=2, moves=300, objective="tardiness")
    assert starts(result) == [0, 5, 8, 2]
    assert "frozen until 2026-03-02 16:00: 2 operations" in result.notes


def test_a_freeze_outranks_a_latest_end_and_yields_to_a_breakdown():
    plan = Schedule(one_saw(("a", 2, {})), [0], [0], [2])
    result = jaxshop.replan(one_saw(("a", 2, {}), ("rush", 1, {"latest_end": 1})), plan, 0, freeze=5, time_limit=0)
    assert (starts(result), result.status) == ([0, 2], "deadlines missed")
    result = jaxshop.replan(one_saw(("a", 2, {}), downtime=[Downtime(0, 3)]), plan, 0, freeze=5, time_limit=0)
    assert starts(result) == [3] and "but 1 of them could not keep their places" in str(result)


def test_the_objective_and_the_calendar_can_come_from_the_earlier_plan(tmp_path):
    tuesday("stock.csv", time_limit=0).save(plan := tmp_path / "plan.json")
    assert jaxshop.replan(DAY / "stock.csv", plan, 25, objective=None, time_limit=0).objective == "tardiness"
    result = jaxshop.replan(DAY / "stock.csv", plan, 25, time_limit=0)
    assert result.objective == "makespan" and "the earlier plan minimised tardiness" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tolerance": 5}, "write 5% or 0.05"),
        ({"tolerance": -0.1}, "must not be negative"),
        ({"tolerance": "some"}, "a share such as 5%"),
        ({"freeze": -1}, "must not be negative"),
        ({"freeze": "soon"}, "such as 8h"),
        ({"freeze": "2026-12-28 09:00"}, "before now"),
    ],
)
def test_a_bad_tolerance_or_freeze_is_refused(options, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        tuesday("rush.csv", time_limit=0, **options)


def test_schedules_built_from_the_earlier_plan_are_feasible_and_waiting_adds_no_overrun():
    for seed in range(15):
        shop, places = disturbed(seed)
        rule = jaxshop.solve(shop, time_limit=0).schedule
        waiting = [*with_waits(rule, places), with_free_waits(rule, places)]
        for schedule in (right_shifted(shop, places), around_the_unmoved(shop, places), *waiting):
            assert infeasible(jaxshop.check(shop, schedule)) == []
        assert {overrun(schedule) for schedule in waiting} == {overrun(rule)}
        assert movement(waiting[-1], places) <= movement(rule, places)


def test_the_kernel_counts_and_scores_as_the_host_does():
    objective, gains = as_objective("tardiness+changeover-time"), 0
    for seed in range(2):
        shop, places = disturbed(seed)
        search, start = CalmSearch(shop, objective, places), timetable(shop, quick_plan(shop))
        position = search.position_of(start)
        step = search.run(
            position, seed, Settings(3000, search.limits_of(position, 5), [UNPRICED] * 2, 2, [0, 0], 1e-3)
        )
        found = search.schedule_of(step.calmest)
        assert infeasible(jaxshop.check(shop, found)) == [] and movement(found, places)[0] == step.best[0]
        assert overrun(found) <= overrun(start) and value_of(objective, found) <= value_of(objective, start) + 5
        assert search.schedule_of(step.last).end.tolist() == step.last.ends.tolist()
        gains += movement(found, places) < movement(start, places)
    assert gains


@pytest.mark.parametrize("objective", ["earliness-tardiness", lambda start, end: jnp.abs(end[0] - 30)])
def test_the_kernel_keeps_a_wait_that_the_objective_rewards(objective):
    shop = one_saw(("a", 2, {"due": 30}), ("b", 2, {"due": 0, "weight": 0}))
    rest = Remainder(shop, Schedule(shop, [0, 0], [0, 40], [2, 42]).operations, 0)
    search = CalmSearch(rest.instance, as_objective(objective), places_of(rest.instance, rest.earlier))
    position = search.position_of(Schedule(rest.instance, [0, 0], [28, 0], [30, 2]))
    step = search.run(position, 0, Settings(500, search.limits_of(position, 0), [FORBIDDEN]))
    assert search.schedule_of(step.calmest).start.tolist() == [28, 40]


def test_times_that_no_tick_holds_can_stay_too():
    jobs = [(name, time / math.pi, {"due": 9}) for name, time in zip("abc", (1, 2, 4), strict=True)]
    plan = jaxshop.solve(one_saw(*jobs), time_limit=0).schedule
    rest = Remainder(plan.instance, plan.operations, 0)
    search = CalmSearch(rest.instance, as_objective("tardiness"), places := places_of(rest.instance, rest.earlier))
    position = search.position_of(right_shifted(rest.instance, places))
    assert search.run(position, 0, Settings(0, search.limits_of(position, 0), [UNPRICED])).best[0] == 0
