from dataclasses import replace

import pytest
from real_shops import optima, real_shop
from shops import awkward_shop, dated

import jaxshop
from jaxshop import Builder, Downtime
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.methods.auto.strategy import LONG_COOLING, TABLE
from jaxshop.model.check import infeasible
from jaxshop.model.dispatching import applicable_rules
from jaxshop.model.objectives import as_objective, overrun
from jaxshop.model.schedule import timetable


@pytest.fixture(params=["relinking", "slow cooling"])
def either_search(request, monkeypatch):
    """Only larger shops than these get the slow cooling by themselves."""
    if request.param == "slow cooling":
        rows = [row._replace(suits=lambda _: True) if row.strategy is LONG_COOLING else row for row in TABLE]
        monkeypatch.setattr("jaxshop.methods.auto.strategy.TABLE", rows)


@pytest.mark.parametrize(
    ("kind", "objective"),
    [
        ("changeovers", "makespan"),
        ("changeovers", "changeover-time"),
        ("one calendar", "makespan"),
        ("deadlines", "makespan"),
        ("deadlines", "tardiness"),
    ],
)
def test_auto_reaches_the_enumerated_optimum(kind, objective, either_search):
    for seed in range(8):
        instance = real_shop(kind, seed, sizes=(2, 3, 2))
        result = jaxshop.solve(instance, objective=objective, generations=3, population=8, moves=1500, seed=seed)
        missed, value = optima(instance, [objective])[objective]
        assert (overrun(result.schedule), result.value) == (missed, value)
        assert (result.status == "deadlines missed") == bool(missed) == ("missed " in str(result))
        assert result.history.best[-1] == value


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("gagt", {}),
        ("hybrid-essa", {"learning_rate": 1.0, "crossover_rate": 0.5, "annealing_steps": 20}),
        ("chromosome-a", {}),
        ("chromosome-c", {}),
        ("cigar", {"similar": 2, "similar_generations": 1}),
    ],
)
def test_a_methods_own_score_is_the_value_of_its_schedule(method, params):
    instance = real_shop("everything", 0)
    steps = ([replace(step, options=step.options[:1]) for step in job.operations] for job in instance.jobs)
    instance = replace(instance, jobs=[replace(job, operations=next(steps)) for job in instance.jobs])
    stepper = jaxshop.stepper(instance, method, population=8, **params)
    state = stepper.step(stepper.init(0))
    assert stepper.best(state) == stepper.schedule(state).makespan


@pytest.mark.parametrize("kind", ["everything", "flexible network"])
def test_the_rules_on_the_host_give_the_plans_of_the_rule_method(kind):
    for seed in range(2):
        instance = real_shop(kind, seed) if kind == "everything" else dated(awkward_shop(kind, seed), seed, (1, 2, 3))
        objective = as_objective("tardiness+makespan")
        problem = Problem(instance, objective, 0, Limits(), 0)
        on_host = sorted(timetable(instance, plan).end.tolist() for plan in problem.rule_plans(60))
        names = applicable_rules(instance, objective)
        results = (
            jaxshop.solve(instance, method="rule", rule=name, non_delay=flag)
            for name in names
            for flag in (True, False)
        )
        assert on_host == sorted(result.schedule.end.tolist() for result in results)
        assert ("atcs" in names) == bool(instance.changeovers)


def test_a_limit_that_start_up_uses_up_gives_the_best_rules_plan():
    instance = jaxshop.random_shop(9, 4, alternatives=2, due_factor=1.3, weights=(1, 4))
    result = jaxshop.solve(instance, objective="tardiness", time_limit=0)
    rules = (jaxshop.solve(instance, objective="tardiness", method="rule", non_delay=flag) for flag in (True, False))
    assert result.value <= min(rule.value for rule in rules)
    assert any("never ran" in note for note in result.notes)


def test_a_real_shop_whose_rule_plan_meets_the_bound_needs_no_search(compilations):
    shop = Builder().job("A", due=99).step("Saw", 5, wait_after=2).step("Mill", 1).build()
    result = jaxshop.solve(shop, objective="tardiness", time_limit=60)
    assert (result.status, result.value, result.notes, compilations) == ("optimal", 0, (), [])


def test_a_resumed_search_equals_an_uninterrupted_one(tmp_path, either_search):
    instance, settings = real_shop("changeovers", 0, sizes=(2, 3, 2)), {"population": 8, "moves": 20, "generations": 4}
    whole = jaxshop.solve(instance, **settings)
    jaxshop.solve(instance, checkpoint=tmp_path / "run.npz", callback=lambda now: now.generation >= 2, **settings)
    resumed = jaxshop.solve(instance, checkpoint=tmp_path / "run.npz", **settings)
    assert (resumed.schedule, resumed.history.mean.tolist()) == (whole.schedule, whole.history.mean.tolist())
    with pytest.raises(jaxshop.InputError, match="instance"):
        jaxshop.solve(
            replace(instance, changeovers=instance.changeovers[1:]), checkpoint=tmp_path / "run.npz", **settings
        )


def test_a_replan_keeps_the_past_and_every_constraint():
    for seed in range(12):
        instance = real_shop("deadlines", seed)
        first = jaxshop.solve(instance, time_limit=0)
        now = first.schedule.makespan * (seed + 1) // 14
        same = jaxshop.replan(instance, first, now, time_limit=0)
        assert (overrun(same.schedule), same.value) <= (overrun(first.schedule), first.value)
        broken = replace(instance, downtime=[*instance.downtime, Downtime(now, now + 30, 1)])
        result = jaxshop.replan(broken, first, now, time_limit=0)
        assert infeasible(jaxshop.check(broken, result.schedule)) == []
        steps = (step for job in instance.jobs for step in job.operations)
        for step, old, new in zip(steps, first.schedule.operations, result.schedule.operations, strict=True):
            is_cut_off = old.machine == 1 and old.end > now and not step.may_pause
            assert new[:4] == old[:4] if old.start < now and not is_cut_off else new.start >= now


def test_an_order_without_a_due_date_is_never_late():
    shop = Builder().job("Stock").step("Saw", 5).job("Rush", due=1).step("Saw", 2).build()
    result = jaxshop.solve(shop, objective="tardiness+lateness+max-lateness+tardy-jobs", method="rule")
    assert result.value == 4
    assert "1 order has no due date, so it is never late" in result.notes
