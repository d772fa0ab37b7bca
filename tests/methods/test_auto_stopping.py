"""The best so far of `auto` counts at once, also in the middle of a generation."""

import ctypes
import itertools
import os
import signal
import threading

import pytest

import jaxshop
from jaxshop.api.solve import Request, make_problem
from jaxshop.engine import loop
from jaxshop.engine.limits import Limits
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.engine.search.pool import open_pool
from jaxshop.methods.auto import budget
from jaxshop.methods.auto.state import State
from jaxshop.methods.catalogue import METHODS
from jaxshop.methods.params import Auto
from jaxshop.model.schedule import plan_of, quick_plan, timetable

SMALL = {"population": 8, "moves": 1500}


@pytest.fixture
def searches(monkeypatch):
    """Run local searches one at a time, and call `searches.before(number)` ahead of each."""
    run, numbers = LocalSearch.run, itertools.count()

    def watched(*arguments):
        watched.before(next(numbers))
        found = run(*arguments)
        watched.scores.append(int(found.score))
        return found

    watched.scores, watched.before, watched.go_on = [], lambda number: None, threading.Event()
    monkeypatch.setattr(LocalSearch, "run", watched)
    monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda: 1)
    # The better lower bound goes first on the one thread, and its share of 600 s would be half a minute.
    monkeypatch.setattr("jaxshop.methods.auto.on_host.BOUND_SHARE", 0.0002)
    yield watched
    watched.go_on.set()


@pytest.mark.parametrize("limits", [{"time_limit": 600}, {"generations": 5}])
def test_ctrl_c_in_the_first_generation_keeps_the_finished_searches(limits, searches, tmp_path):
    def before(number):
        if number == 3:
            signal.raise_signal(signal.SIGINT)
            searches.go_on.wait()

    searches.before = before
    result = jaxshop.solve("ta01", cases=tmp_path / "cases.json", **SMALL, **limits)
    history = result.history
    assert (result.status, result.value, len(searches.scores)) == ("interrupted", min(searches.scores), 3)
    assert history.best[0] > history.best[1] == result.value and history.mean[0] == history.mean[1]
    assert jaxshop.solve("ta01", cases=tmp_path / "cases.json", generations=0).value == result.value


def test_a_signal_with_a_checkpoint_does_not_wait_for_the_generation(searches, tmp_path, monkeypatch):
    run, events = loop.run, []
    monkeypatch.setattr(loop, "run", lambda *given: events.append(given[0].limits.stop_requested) or run(*given))

    def before(number):
        if number == 2:
            signal.raise_signal(signal.SIGINT)
            assert events[0].wait(60)

    searches.before = before
    options = {"time_limit": 600, "checkpoint": tmp_path / "run.npz", **SMALL}
    result = jaxshop.solve("ta01", **options)
    assert (result.status, result.value, len(searches.scores)) == ("interrupted", min(searches.scores), 3)
    resumed = jaxshop.solve("ta01", callback=lambda now: now.generation == 2, **options)
    assert resumed.history.best[1] == result.value >= resumed.value and resumed.generations == 2


def test_a_callback_hears_of_a_new_best_within_a_generation_and_can_stop_there(searches, monkeypatch):
    monkeypatch.setattr(loop, "INTERIM_SECONDS", 0)
    searches.before = lambda number: number == 0 or searches.go_on.wait(60)
    seen = []

    def listen(now):
        seen.append(now)
        if len(seen) == 2:
            searches.go_on.set()
        return len(seen) == 2

    result = jaxshop.solve("ta01", time_limit=600, callback=listen, **SMALL)
    assert [now.generation for now in seen] == [0, 0]
    assert seen[0].best > seen[1].best == seen[1].schedule.makespan == searches.scores[0]
    assert (result.status, result.value) == ("callback", min(searches.scores))


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_a_pilot_run_goes_first_and_its_best_joins_the_population(objective, searches, monkeypatch):
    options = {"objective": objective, "population": 2, "moves": 1}
    plain = jaxshop.solve("ta01", generations=1, **options)
    monkeypatch.setattr(budget, "pilot_seconds", lambda *_: 600)
    monkeypatch.setattr(budget, "sizes", lambda problem, params, pool: (2, params.moves or 3000))
    answers = iter([False, True])
    monkeypatch.setattr("jaxshop.engine.search.pool.LocalSearchPool.any_must_stop", lambda _: next(answers))
    searches.scores.clear()
    result = jaxshop.solve("ta01", time_limit=600, callback=lambda now: now.generation == 1, **options)
    assert len(searches.scores) == 6  # two generations of the pilot, and one of the run itself
    assert result.value == result.history.best[1] < plain.value
    assert result.history.mean[1] < plain.history.mean[1]


@pytest.mark.parametrize(
    ("limits", "objective", "seconds"),
    [
        ({"seconds": 600}, "makespan", 2.5),
        ({"seconds": 30}, "makespan", 0),
        ({"seconds": 30}, "flowtime", 1.5),
        ({"seconds": 600, "generations": 9}, "flowtime", 0),
    ],
)
def test_only_a_long_run_against_the_clock_has_a_pilot(limits, objective, seconds, monkeypatch):
    monkeypatch.setattr(Limits, "elapsed", lambda _: 0)
    monkeypatch.setattr(LocalSearch, "compile", lambda *_: None)
    monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda: 2)
    problem = make_problem(jaxshop.read("ta21"), METHODS["auto"], Limits(**limits), Request(objective=objective))
    with open_pool(problem) as pool:
        size, moves = budget.sizes(problem, Auto(), pool)
        assert budget.pilot_seconds(problem, State([None] * size, 0, moves), pool) == seconds


@pytest.mark.skipif(os.name != "posix", reason="it calls the C library")
def test_ctrl_c_is_caught_after_a_library_has_reset_it():
    ctypes.CDLL(None).signal(signal.SIGINT, int(signal.SIG_IGN))
    result = jaxshop.solve("ta01", generations=2, callback=lambda _: signal.raise_signal(signal.SIGINT), **SMALL)
    assert (result.status, result.generations) == ("interrupted", 0)


def test_of_several_plans_the_best_in_a_short_trial_gets_the_other_moves(monkeypatch):
    instance, calls, run = jaxshop.read("ta01"), [], LocalSearch.run
    poor, good = (
        quick_plan(instance),
        plan_of(jaxshop.solve(instance, generations=2, population=2, moves=3000).schedule),
    )

    def noting(self, plan, seed, moves, *others):
        calls.append((moves, timetable(instance, plan).makespan))
        return run(self, plan, seed, moves, *others)

    monkeypatch.setattr(LocalSearch, "run", noting)
    with open_pool(make_problem(instance, METHODS["auto"], Limits(generations=1), Request())) as pool:
        found = pool.improve_best([poor, good, poor], 20, seed=0, style=0)
    assert [moves for moves, _ in calls] == [2, 2, 2, 14]
    assert found.score <= calls[3][1] <= calls[1][1] < calls[0][1]
