import json
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from shops import awkward_shop

import jaxshop
from jaxshop import Instance, Job, Operation, Schedule
from jaxshop.model.calendar import Calendar
from jaxshop.model.objectives import MEASURES, as_objective, value_of
from jaxshop.model.replanning.keeping import places_of, with_waits
from jaxshop.model.replanning.remainder import Remainder
from jaxshop.model.schedule import quick_plan, timetable

QUICK = {"generations": 2, "moves": 300, "population": 2}


def job(name, *steps, **dates):
    return Job([Operation(step) for step in steps], name, **dates)


A, B = job("a", {"saw": 4}, {"mill": 3}, due=7), job("b", {"saw": 2}, {"mill": 2, "drill": 5}, due=20)
RUSH = job("rush", {"saw": 1}, {"drill": 1}, due=6, weight=10)
MACHINES = ["saw", "mill", "drill"]
YESTERDAY = Schedule(Instance([A, B], machines=MACHINES), [0, 1, 0, 1], [0, 4, 4, 7], [4, 7, 6, 9])


def starts(result):
    return {(row.job, row.operation): row.start for row in result.schedule.operations}


def saved_plan(path):
    result = jaxshop.solve(YESTERDAY.instance, initial=YESTERDAY, generations=0, population=2)
    assert result.schedule == YESTERDAY
    result.save(path)
    return path


def test_a_rush_job_waits_for_the_running_operation_and_then_goes_first(tmp_path):
    result = jaxshop.replan(Instance([A, B, RUSH]), YESTERDAY, 1, objective="tardiness", **QUICK)
    assert starts(result) == {("a", 0): 0, ("a", 1): 4, ("b", 0): 5, ("b", 1): 7, ("rush", 0): 4, ("rush", 1): 5}
    assert (result.value, result.status) == (0, "optimal")
    assert [change.kind for change in result.changes] == ["later", "new", "new"]
    assert "1 started, 2 unmoved, 1 later, 2 new" in str(result)
    assert "moved job b operation 0: machine saw at 4 -> machine saw at 5" in str(result)
    result.save(tmp_path / "today.json")
    assert json.loads((tmp_path / "today.json").read_text())["changes"][0]["after"]["start"] == 5


def test_nothing_moves_without_a_gain():
    shop = Instance([job("long", {0: 50}), job("short", {1: 1}, {2: 1})])
    relaxed = Schedule(shop, [0, 1, 2], [0, 20, 30], [50, 21, 31])
    result = jaxshop.replan(shop, relaxed, 5, **QUICK)
    assert (result.schedule, result.changes) == (relaxed, ())


def test_a_running_operation_lasts_as_long_as_the_instance_now_says():
    slower = replace(A, operations=[Operation({"saw": 6.5}), A.operations[1]])
    result = jaxshop.replan(Instance([slower, B]), YESTERDAY, 2.25, **QUICK)
    assert result.schedule.operations[0] == ("a", 0, "saw", 0, 6.5)
    assert (starts(result)["b", 0], result.value) == (6.5, 11.5)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_file_serves_after_jobs_and_machines_have_come_and_gone(extension, tmp_path):
    without_mill = job("b", {"saw": 2}, {"drill": 5})
    result = jaxshop.replan(Instance([RUSH, without_mill]), saved_plan(tmp_path / f"plan.{extension}"), 1, **QUICK)
    assert min(starts(result).values()) == 4 and result.value == 12
    assert "job a operation 0 is gone, but keeps machine saw until 4" in result.notes
    assert [change.kind for change in result.changes] == ["new", "new", "on another machine", "gone", "gone"]


def test_now_may_be_a_date():
    dated = Instance([A, B, RUSH], calendar=Calendar(datetime(2026, 3, 2, 8), timedelta(hours=1)))
    assert starts(jaxshop.replan(dated, YESTERDAY, "2026-03-02 12:30", **QUICK))["rush", 0] == 6


def test_values_callbacks_and_targets_are_of_the_whole_shop():
    seen, shop = [], Instance([A, B, RUSH])
    result = jaxshop.replan(shop, YESTERDAY, 8, objective="flowtime", callback=seen.append, **QUICK)
    assert result.value == result.history.best[-1] == seen[-1].best == result.lower_bound == 7 + 9 + 10 * 10
    assert seen[-1].schedule.instance is shop


def test_a_function_sees_the_whole_shop():
    result = jaxshop.replan(Instance([A, B, RUSH]), YESTERDAY, 5, objective=lambda _, end: end[0] + end[5], **QUICK)
    assert result.value == 4 + 8


@pytest.mark.parametrize("method", ["auto", "gagt", "rule"])
def test_what_has_started_stays_and_nothing_else_starts_before_now(method):
    for seed in range(4 if method == "auto" else 1):
        shop = awkward_shop("flexible network", seed)
        old = timetable(shop, quick_plan(shop))
        now, options = old.makespan / 3 // 0.5 * 0.5, {"auto": QUICK, "gagt": {"generations": 1, "population": 4}}
        result = jaxshop.replan(shop, old, now, method=method, **options.get(method, {}))
        new, started = result.schedule, old.start < now
        assert (new.start[started] == old.start[started]).all() and (new.machine == old.machine)[started].all()
        assert (new.start[~started] >= now).all() and result.value <= old.makespan
        assert method != "auto" or result.history.best[-1] == result.value


@pytest.mark.parametrize("kind", ["ragged", "flexible network"])
def test_every_objective_of_the_remainder_differs_from_the_whole_by_a_constant(kind):
    for seed in range(10):
        random, plain = np.random.default_rng(seed), awkward_shop(kind, seed)
        shop = Instance([replace(one, due=int(random.integers(30)), weight=2) for one in plain.jobs])
        old = timetable(shop, quick_plan(shop))
        rest = Remainder(shop, old.operations, int(random.integers(old.makespan + 3)))
        quick = quick_plan(rest.instance)
        by_job = quick._replace(order=quick.order[np.argsort(rest.instance.operation_jobs[quick.order], kind="stable")])
        parts = [timetable(rest.instance, plan) for plan in (quick, by_job)]
        for part in parts:
            variants = part, *with_waits(part, places_of(rest.instance, rest.earlier))
            assert not any(jaxshop.check(shop, rest.completed(one)) for one in variants)
        for objective in map(as_objective, MEASURES):
            assert len({value_of(objective, rest.completed(part)) - value_of(objective, part) for part in parts}) == 1


@pytest.mark.parametrize(
    ("jobs", "now", "cause"),
    [
        ([job("a", {"mill": 4}, {"mill": 3})], 1, "job a operation 0 has started on machine saw"),
        ([job("a", {"saw": 5}, {"mill": 3})], 5, "does not fit the instance: job a operation 1 starts at 4"),
        ([replace(A, release=1)], 1, "before its release"),
        ([Job([Operation({"saw": 1}, "cut"), Operation({"saw": 4}, 0)], "a")], 1, "operation cut, which comes before"),
        ([RUSH], 1, "shares no operation"),
        ([A], -1, "now must not be negative"),
        ([A], "2026-03-02", "has no calendar"),
    ],
)
def test_a_past_that_cannot_be_is_refused(jobs, now, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.replan(Instance(jobs), YESTERDAY, now)
