import csv
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from shops import awkward_shop

import jaxshop
from jaxshop.model.schedule import UntimedPlan, timetable

with (Path(__file__).parents[1] / "cases" / "expected.csv").open() as table:
    OPTIMA = [row for row in csv.DictReader(table) if row["optimum"]]


def job_after_job(instance):
    return timetable(instance, UntimedPlan(np.arange(instance.num_operations), np.zeros(instance.num_operations, int)))


@pytest.mark.parametrize("row", OPTIMA, ids=lambda row: f"{row['file']} {row['objective']}")
def test_the_awkward_cases_reach_their_optima(row, cases):
    result = jaxshop.solve(cases / row["file"], objective=row["objective"], generations=3, moves=500)
    assert str(result.value) == row["optimum"]


def test_it_stops_at_the_lower_bound_and_says_so():
    result = jaxshop.solve(jaxshop.random_shop(30, 3), generations=1000)
    assert (result.status, result.value, result.gap) == ("optimal", result.lower_bound, 0)
    assert result.generations <= 1
    assert "optimal" in str(result)


def test_generations_improve_on_the_first_local_optima():
    history = jaxshop.solve("ta01", generations=12, population=6, moves=2000).history
    assert history.best[0] > history.best[1] > history.best[-1]
    assert history.mean[1] > history.mean[-1]


@pytest.mark.parametrize("limits", [{"generations": 4}, {"generations": 50, "target": 1270}])
def test_the_answer_does_not_depend_on_the_number_of_cores(limits, monkeypatch):
    results = []
    for cores in (1, 3):
        monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda cores=cores: cores)
        results.append(jaxshop.solve("ta01", moves=1500, seed=5, **limits))
    assert results[0].schedule == results[1].schedule
    assert results[0].history.mean.tolist() == results[1].history.mean.tolist()


@pytest.mark.parametrize("method", ["auto", "gagt"])
def test_a_warm_start_is_never_made_worse_and_joins_the_population(method):
    good = jaxshop.solve("ta01", generations=3, population=2, moves=20_000)
    cold = jaxshop.solve("ta01", method=method, generations=0, population=4)
    warm = jaxshop.solve("ta01", method=method, generations=0, population=4, initial=good)
    assert warm.value == good.value < cold.value
    assert warm.history.mean[0] < cold.history.mean[0]
    assert jaxshop.solve("ta01", method=method, time_limit=0, population=4, initial=good.schedule).value == good.value


def test_a_warm_start_keeps_its_machines_and_closes_its_gaps(cases, tmp_path):
    instance = jaxshop.read(cases / "orders.csv")
    best = jaxshop.solve(instance, generations=3, moves=500).schedule
    late = jaxshop.Schedule(instance, best.machine, best.start + 7, best.end + 7)
    assert jaxshop.solve(instance, generations=0, initial=late).value == 195


def test_an_infeasible_or_foreign_start_is_refused():
    instance = jaxshop.read("ft06")
    start = job_after_job(instance)
    with pytest.raises(jaxshop.InputError, match="not feasible: .*more"):
        jaxshop.solve(
            instance, initial=jaxshop.Schedule(instance, start.machine, start.start * 0, start.end - start.start)
        )
    with pytest.raises(jaxshop.InputError, match="another instance"):
        jaxshop.solve("ta01", initial=start)


def test_improve_takes_one_schedule_or_several():
    instance = jaxshop.read("ft06")
    start = job_after_job(instance)
    assert jaxshop.improve(instance, start).makespan == 55
    assert jaxshop.improve(instance, start, moves=0) == start
    several = jaxshop.improve(instance, iter([start] * 3), moves=10, seed=1)
    assert [schedule.makespan < start.makespan for schedule in several] == [True] * 3
    assert several == jaxshop.improve(instance, [start] * 3, moves=10, seed=1)
    assert jaxshop.improve(instance, []) == []


def test_improve_never_loses_on_rounded_ticks():
    for seed in range(5):
        instance = awkward_shop("past 32 bits", seed)
        better = jaxshop.improve(instance, job_after_job(instance), moves=300)
        assert jaxshop.improve(instance, better, moves=300, seed=1).makespan <= better.makespan


@pytest.mark.parametrize(("schedules", "cause"), [(3, "not a int"), ([[0, 1]], "schedule 0 must be a Schedule")])
def test_improve_refuses_what_is_no_schedule(schedules, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.improve("ft06", schedules)


def test_a_function_that_indexes_with_numpy_works_before_during_and_after_a_search():
    last = np.arange(5, 36, 6)

    def total(start, end):
        return end[last].sum() / 10

    times = jnp.ones(36)
    assert jax.jit(total)(times, times) == pytest.approx(0.6)
    assert jaxshop.solve("ft06", objective=total, generations=6, population=6, moves=1500).value == pytest.approx(26.5)
    assert jaxshop.evaluator("ft06", objective=total)(np.arange(36.0)) > 26.5
    assert total(times, times) == pytest.approx(0.6)
