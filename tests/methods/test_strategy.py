"""How the default solver chooses its strategy, and shares out its time."""

import json
from contextlib import contextmanager
from dataclasses import replace

import pytest
from real_shops import real_shop

import jaxshop
from jaxshop.api.solve import Request, make_problem
from jaxshop.engine.limits import Limits, Pace
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.engine.search.pool import open_pool
from jaxshop.methods.auto import budget, cooling
from jaxshop.methods.auto.state import Run, State
from jaxshop.methods.auto.strategy import (
    ANNEALED_RELINKING,
    COSTS,
    LONG_COOLING,
    ONE_CALENDAR,
    SWEEPS,
    TABU_RELINKING,
    WARM_START,
    Size,
    choose,
    local_search_for,
    strategy_for,
)
from jaxshop.methods.catalogue import METHODS
from jaxshop.methods.params import Auto
from jaxshop.model.features import MACHINES_ONLY


def chosen(features, operations, jobs=50, machines=40, processes=1, **limits):
    return choose(frozenset(features), Size(operations, jobs, machines, processes), Limits(**limits))


@pytest.mark.parametrize(
    ("features", "size", "expected"),
    [
        ({"release dates"}, (2000,), SWEEPS),
        ({"shifts", ONE_CALENDAR}, (2000, 15, 30), SWEEPS),
        ((), (1999,), TABU_RELINKING),
        ((), (2000, 100, 29), TABU_RELINKING),
        ((), (2000, 20, 41), TABU_RELINKING),
        ({"alternative machines"}, (2000,), TABU_RELINKING),
        ({"waits"}, (500,), TABU_RELINKING),
        ({"shifts", ONE_CALENDAR}, (500,), TABU_RELINKING),
        ({"changeovers"}, (1201,), TABU_RELINKING),
        ({"changeovers"}, (1200,), LONG_COOLING),
        ({"changeovers", "shifts", ONE_CALENDAR}, (80,), LONG_COOLING),
        ({"waits", COSTS}, (5000,), LONG_COOLING),
        ({"downtime"}, (79,), ANNEALED_RELINKING),
        ({"fixed starts", COSTS}, (5000,), ANNEALED_RELINKING),
    ],
)
def test_the_table_on_both_sides_of_each_threshold(features, size, expected):
    assert chosen(features, *size).name == expected.name


def test_every_supported_feature_has_a_strategy_and_any_other_is_refused_by_name(monkeypatch):
    assert all(chosen({feature}, 10).name and chosen({feature, COSTS}, 10).name for feature in MACHINES_ONLY)
    monkeypatch.setattr("jaxshop.model.features.in_order", sorted)
    with pytest.raises(jaxshop.InputError, match="does not support this instance's cranes"):
        chosen({"cranes"}, 10)


@pytest.mark.parametrize(
    ("features", "operations", "options", "expected"),
    [
        ((), 12, {"seconds": 3}, {"exact_first", "tabu_while_compiling"}),
        ((), 500, {"seconds": 3}, {"tabu_while_compiling"}),
        ((), 1500, {"seconds": 3}, {"rules_first", "tabu_while_compiling"}),
        ((), 1501, {"seconds": 11}, set()),
        ({COSTS}, 13, {"seconds": 10}, {"rules_first"}),
        ({COSTS, WARM_START}, 13, {"seconds": 10}, set()),
        ({COSTS, "shifts"}, 500, {"seconds": 60}, {"rules_first"}),
        ({COSTS, "shifts"}, 501, {"seconds": 60}, set()),
        ({"shifts"}, 12, {"seconds": 3, "generations": 5}, set()),
        ({"shifts"}, 12, {"seconds": 3, "processes": 2}, set()),
    ],
)
def test_what_runs_on_the_host(features, operations, options, expected):
    strategy = chosen(features, operations, **options)
    assert {
        name for name in ("rules_first", "exact_first", "tabu_while_compiling") if getattr(strategy, name)
    } == expected


def problem_of(shop, **limits):
    return make_problem(shop, METHODS["auto"], Limits(**limits), Request())


def test_changeovers_of_no_time_do_not_count():
    shop = real_shop("changeovers", 0)
    idle = replace(shop, changeovers=[jaxshop.Changeover("F0", "F1", 0)])
    assert [strategy_for(problem_of(one)).local_search for one in (shop, idle)] == ["annealing", "tabu search"]


def test_the_result_names_the_strategy(tmp_path):
    result = jaxshop.solve("ft06", generations=0)
    result.save(tmp_path / "plan.json")
    assert result.strategy == json.loads((tmp_path / "plan.json").read_text())["strategy"] == TABU_RELINKING.name
    assert ["strategy", *TABU_RELINKING.name.split()] in map(str.split, str(result).splitlines())
    assert jaxshop.read_schedule("ft06", tmp_path / "plan.json") == result.schedule
    assert jaxshop.replan("ft06", result, now=5, generations=0).strategy == TABU_RELINKING.name
    other = jaxshop.solve("ft06", method="gagt", time_limit=0)
    assert other.strategy is None and "strategy" not in str(other)


@pytest.fixture
def run_of(monkeypatch):
    """Give a run on two cores, whose local search is never compiled."""
    monkeypatch.setattr(LocalSearch, "compile", lambda *_: None)
    monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda: 2)

    @contextmanager
    def opened(problem):
        strategy = strategy_for(problem)
        with open_pool(problem, local_search_for(problem, strategy)) as pool:
            yield Run(problem, Auto(), strategy, pool, None)

    return opened


@pytest.mark.parametrize(("kind", "generations"), [("waits", 25), ("changeovers", 40)])
def test_the_moves_fit_the_generations_of_the_search_whatever_the_objective(kind, generations, run_of):
    with run_of(problem_of(real_shop(kind, 0), generations=1)) as run:
        size, moves = budget.sizes(run.problem, run.params, run.pool)
        assert budget.cores_and_moves(run.pool)[1] / size / moves == pytest.approx(generations, rel=1e-3)


@pytest.mark.parametrize(
    ("passed", "chains", "begins", "length", "seconds"),
    [
        # Of 100 s, the coolings take the first second, the next nine and the other ninety.
        (0, 2, 0, 1 / 50, 1 / 50),
        (0.5, 4, 0.5, 1 / 50, 1 / 100),  # Two chains take turns on each core.
        (0.99, 2, 0.99, 0.01, 1 / 50),  # A stretch ends with its cooling.
        (1, 2, 0, 1 / 50, 9 / 50),
        (55, 2, 0.5, 0.5 / 90, 0.5),  # No stretch lasts longer than half a second.
        (120, 2, 89.9 / 90, 0.1 / 90, 0.5),
    ],
)
def test_coolings_by_the_clock_grow_tenfold(passed, chains, begins, length, seconds, run_of, monkeypatch):
    monkeypatch.setattr(Limits, "elapsed", lambda _: passed)
    with run_of(problem_of(real_shop("changeovers", 0, sizes=(9,) * 9), seconds=100)) as run:
        run.pool.local_search.pace = Pace(1e-6)
        stretch = cooling._next_stretch(run, State([None] * (1 + chains), 7, 100, first_seconds_left=100))
    assert (stretch.begins, stretch.ends - stretch.begins) == pytest.approx((begins, length))
    assert stretch.moves == pytest.approx(seconds * 1e6, abs=1)
