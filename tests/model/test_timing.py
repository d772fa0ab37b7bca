import random
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest
import reference
from real_shops import KINDS, optima, rank, real_shop

import jaxshop
from jaxshop import Builder
from jaxshop.model import analysis
from jaxshop.model.arrays import horizon
from jaxshop.model.check import infeasible
from jaxshop.model.dispatching import towards_deadlines
from jaxshop.model.idle_time import best_timing
from jaxshop.model.instance import tables
from jaxshop.model.objectives import as_objective, overrun, value_of
from jaxshop.model.schedule import Schedule, UntimedPlan, latest_times, quick_plan, time_plan, timetable


def random_plan(instance, seed):
    builder, draw, order = reference.Builder(instance), random.Random(seed), []
    while ready := builder.ready():
        order.append(draw.choice(ready))
        builder.place(order[-1], draw.randrange(len(builder.options[order[-1]])))
    return UntimedPlan(np.array(order), np.array([builder.option[i] for i in sorted(order)])), builder


@pytest.mark.parametrize("kind", KINDS)
def test_times_and_values_agree_with_the_reference(kind):
    for seed in range(25):
        instance = real_shop(kind, seed)
        plan, builder = random_plan(instance, seed)
        schedule, shop = timetable(instance, plan), tables(instance)
        assert schedule.end.tolist() == builder.ends()
        assert schedule.start.tolist() == [builder.start[i] for i in range(len(builder.start))]
        assert schedule.makespan <= horizon(shop, shop.timing)
        violations = jaxshop.check(instance, schedule)
        assert infeasible(violations) == []
        assert bool(violations) == bool(builder.overrun())
        for name in ("tardiness", "changeover-time")[: 1 + bool(instance.changeovers)]:
            assert (overrun(schedule), value_of(as_objective(name), schedule)) == rank(builder, name)
        assert sum(one.time for one in analysis.changeovers(schedule)) == builder.changeover_time
        paused = sum(one.end - one.start for one in analysis.pauses(schedule))
        assert (schedule.end - schedule.start).sum() == sum(analysis.durations(schedule)) + paused


@pytest.mark.parametrize("kind", KINDS)
def test_check_rejects_any_operation_that_starts_sooner(kind):
    for seed in range(8):
        instance = real_shop(kind, seed)
        plan, _ = random_plan(instance, seed)
        schedule, timing = timetable(instance, plan), tables(instance).timing
        for operation, duration in enumerate(analysis.durations(schedule)):
            start, end, machine = schedule.start.copy(), schedule.end.copy(), schedule.machine[operation]
            sooner = timing.start_of(machine, int(end[operation]) - 1, duration)
            start[operation], end[operation] = timing.place(machine, -1, sooner, duration)
            assert infeasible(jaxshop.check(instance, Schedule(instance, schedule.machine, start, end)))


@pytest.mark.parametrize("kind", KINDS)
def test_latest_starts_keep_the_makespan_and_none_can_be_later(kind):
    for seed in range(8):
        instance = real_shop(kind, seed)
        shop, (plan, builder) = tables(instance), random_plan(instance, seed)
        makespan = max(builder.ends())
        latest = latest_times(shop, shop.timing, plan, [makespan] * len(shop.job)).start
        assert time_plan(shop, shop.timing, plan, dict(enumerate(latest))).start == latest
        for operation, start in enumerate(latest):
            assert max(time_plan(shop, shop.timing, plan, {operation: start}).end) == makespan
            assert max(time_plan(shop, shop.timing, plan, {operation: start + 1}).end) > makespan


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold(kind):
    for seed in range(12):
        instance = real_shop(kind, seed, sizes=(2, 1, 2))
        instance = replace(instance, jobs=[replace(job, latest_end=None) for job in instance.jobs])
        names = ("makespan", "flowtime", "tardiness", "changeover-time")[: 3 + bool(instance.changeovers)]
        for name, (_, value) in optima(instance, names).items():
            assert jaxshop.lower_bound(instance, name) <= value


def test_bounds_count_changeovers_and_closed_time():
    builder = Builder().job("A").step("Oven", 2).job("B").step("Oven", 3).changeover(None, None, 10)
    assert jaxshop.lower_bound(builder.changeover("(start)", None, 10).build()) == 25
    assert jaxshop.lower_bound(builder.build(), "changeover-time") == 20
    assert jaxshop.lower_bound(builder.downtime(4, 104).build()) == 125


@pytest.mark.parametrize("kind", KINDS)
def test_waiting_for_due_dates_is_feasible_and_costs_no_deadline(kind):
    objective, gains = as_objective("earliness-tardiness"), 0
    for seed in range(8):
        instance = real_shop(kind, seed)
        instance = replace(instance, jobs=[replace(job, due=job.due * 6) for job in instance.jobs])
        plan, builder = random_plan(instance, seed)
        waited = best_timing(instance, plan, objective)
        assert infeasible(jaxshop.check(instance, waited)) == []
        assert overrun(waited) == builder.overrun()
        gains += value_of(objective, waited) < rank(builder, "earliness-tardiness")[1]
    assert gains


def test_work_makes_way_for_fixed_starts():
    for seed in range(20):
        jobs = list(jaxshop.random_shop(6, 4, seed=seed).jobs)
        pins = [jaxshop.Operation({machine: 30}, fixed_start=at) for machine, at in ((0, 20), (0, 150), (1, 90))]
        instance = jaxshop.Instance([*jobs, *(jaxshop.Job([pin]) for pin in pins)])
        shop, plan = tables(instance), quick_plan(instance)
        assert overrun(timetable(instance, plan)) > 0
        assert jaxshop.check(instance, timetable(instance, next(towards_deadlines(shop, shop.timing, plan)))) == []


def test_thirds_of_an_hour_fill_a_shift_exactly():
    builder = Builder(start=datetime(2027, 1, 4, 6), unit="hours").shift("Mon-Fri", "06:00", "11:00").job()
    instance = builder.step("Saw", 100 / 60).step("Saw", 100 / 60).step("Saw", 100 / 60, may_pause=False).build()
    schedule = timetable(instance, quick_plan(instance))
    assert (schedule.makespan, jaxshop.check(instance, schedule)) == (5, [])


def test_shifts_repeat_for_years_and_a_holiday_is_the_whole_day():
    builder = Builder(start=datetime(2027, 1, 4), unit="hours").shift("Mon", "22:00", "06:00")
    instance = builder.downtime(date(2027, 1, 12)).job().step("Kiln", 8 * 520).build()
    schedule = timetable(instance, quick_plan(instance))
    assert (schedule.start.tolist(), schedule.makespan) == ([22], 520 * 168 + 22 + 6)
    assert jaxshop.check(instance, schedule) == []
    assert analysis.machine_use(schedule)[0].share == 1


def test_shifts_around_the_clock_never_close():
    builder = Builder(start=datetime(2027, 1, 6, 9), unit="days").job().step("Kiln", 30, may_pause=False)
    for hours in (("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")):
        builder.shift("daily", *hours)
    assert jaxshop.lower_bound(builder.build()) == 30
