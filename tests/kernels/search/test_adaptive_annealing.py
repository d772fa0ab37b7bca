from dataclasses import replace

import numpy as np
import pytest
from enumeration import all_schedules, tiny_shop
from shops import awkward_shop, dated

import jaxshop
from jaxshop import Instance, Job, Operation
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.kernels.ticks import ends_in_ticks
from jaxshop.model.idle_time import best_timing
from jaxshop.model.instance import tables
from jaxshop.model.objectives import as_objective, value_of
from jaxshop.model.replanning.actuals import InProgress, MachineState
from jaxshop.model.schedule import quick_plan, timetable

REGULAR = "2*tardiness+flowtime+5*tardy-jobs+max-lateness+makespan"


def with_available_from(instance, times):
    return replace(instance, in_progress=InProgress(tuple(map(MachineState, times)), ()))


def walked(instance, objective, seed, moves):
    problem = Problem(instance, as_objective(objective), 0, Limits(), seed)
    local_search = LocalSearch(instance, problem.ticks, problem.scaled_objective.costs)
    found = local_search.run(quick_plan(instance), seed, moves, target=-1, style=0)
    assert found.end.tolist() == ends_in_ticks(instance, problem.ticks, local_search.plan(found)).tolist()
    return local_search.plan(found), problem.scaled_objective.in_user_units(np.array(found.score))


@pytest.mark.parametrize(("kind", "available_from"), [("ragged", 0), ("flexible network", 6)])
def test_a_walk_reports_the_exact_value_of_a_true_timetable_that_is_no_worse(kind, available_from):
    gains = 0
    for seed in range(12):
        instance = with_available_from(
            dated(awkward_shop(kind, seed), seed), [0, available_from, 0, 2 * available_from]
        )
        plan, value = walked(instance, REGULAR, seed, 50 * seed)
        first, last = (
            value_of(as_objective(REGULAR), timetable(instance, one)) for one in (quick_plan(instance), plan)
        )
        assert value == last <= first
        gains += last < first
    assert gains > 6


def test_tiny_shops_reach_the_optimum_that_enumeration_gives():
    shops = [dated(tiny_shop("flexible", seed), seed) for seed in range(40)]
    for seed, shop in enumerate(shop for shop in shops if shop.num_jobs == 3 and tables(shop).flexible):
        optimum = min(value_of(as_objective("tardiness"), one) for one in all_schedules(shop))
        assert walked(shop, "tardiness", seed, 5000)[1] == optimum


def test_a_walk_counts_on_early_jobs_waiting_and_the_host_does_at_least_as_well():
    wanted, gains = as_objective("earliness-tardiness"), 0
    for seed in range(12):
        instance = dated(awkward_shop("ragged", seed), seed)
        plan, value = walked(instance, wanted, seed, 300)
        at_once, best = timetable(instance, plan), best_timing(instance, plan, wanted)
        assert value_of(wanted, best) <= value <= value_of(wanted, at_once) and jaxshop.check(instance, best) == []
        gains += value < value_of(wanted, at_once)
    assert gains > 3


def test_waiting_trades_a_light_jobs_lateness_for_a_heavy_jobs_earliness():
    jobs = [Job([Operation({0: 2})], due=10, weight=5), Job([Operation({0: 3})], due=11)]
    shop, wanted = Instance(jobs), as_objective("earliness-tardiness")
    schedule = best_timing(shop, quick_plan(shop)._replace(order=np.arange(2)), wanted)
    assert schedule.end.tolist() == [10, 13] and value_of(wanted, schedule) == 2
    assert jaxshop.check(shop, schedule) == []


def test_tabu_search_waits_for_machines_to_open():
    for seed in range(8):
        instance = with_available_from(awkward_shop("flexible network", seed), [0, 6, 0, 12])
        plan, value = walked(instance, "makespan", seed, 200)
        assert value == timetable(instance, plan).makespan <= timetable(instance, quick_plan(instance)).makespan
