"""Calls that are cut off do not pile up threads, compilations or programs."""

import threading
from concurrent.futures import CancelledError

import jax
import numpy as np
import pytest

import jaxshop
from jaxshop.engine import background, loop
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.record import Record
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.kernels import backend, randomness
from jaxshop.model.objectives import MAKESPAN
from jaxshop.model.schedule import quick_plan, timetable


def working_threads():
    names = ("jaxshop-search", "jaxshop-local-search", "jaxshop-calm", "jaxshop-sweep")
    return [thread for thread in threading.enumerate() if thread.name.startswith(names)]


def settle(most=0):
    """Wait until at most so many threads are at work."""
    for _ in range(6000):
        if len(threads := working_threads()) <= most:
            return
        threading.Event().wait(0.01)
    pytest.fail(f"these threads do not end: {threads}")


@pytest.fixture(autouse=True)
def nothing_known(monkeypatch):
    """Begin and end with no thread at work, and treat every program as new."""
    settle()
    monkeypatch.setattr(background, "_compiled", {})
    yield
    settle()


@pytest.fixture
def stuck(monkeypatch):
    """A list of the threads that have begun to compile. They stay there until the test ends."""
    threads, over = [], threading.Event()

    class Compiling(dict):
        def __setitem__(self, key, cancelled):
            super().__setitem__(key, cancelled)
            threads.append(threading.current_thread())
            background._changed.wait_for(over.is_set)
            del self[key]
            raise CancelledError

    monkeypatch.setattr(background, "_compiling", Compiling())
    monkeypatch.setattr(loop, "GRACE_SECONDS", 0.05)
    yield threads
    over.set()
    with background._changed:
        background._changed.notify_all()
    settle()


def solve_by(method, **options):
    return lambda shop: jaxshop.solve(shop, method=method, time_limit=0.05, **options)


CALLS = {
    "auto": solve_by("auto"),
    "tardiness": solve_by("auto", objective="tardiness"),
    "gagt": solve_by("gagt"),
    "rule": solve_by("rule"),
    "sweep": lambda shop: jaxshop.sweep(shop, method="es", time_limit=0.05),
    "replan": lambda shop: jaxshop.replan(shop, timetable(shop, quick_plan(shop)), now=50, time_limit=0.05),
}


@pytest.mark.parametrize("name", CALLS)
def test_short_calls_on_shops_of_any_size_add_nothing_to_the_compilations_that_one_left(name, stuck, monkeypatch):
    monkeypatch.setattr("jaxshop.api.replan.LEAST_SECONDS_FOR_TWO_SEARCHES", 0)
    shops = (jaxshop.random_shop(5 + call % 3, 4 + call % 2, seed=call, due_factor=1.1) for call in range(200))
    while not stuck:
        CALLS[name](next(shops))
    left = len(stuck)
    for _ in range(6):
        CALLS[name](next(shops))
    assert len(stuck) == left <= 3  # a replan's two searches, and the scores of its first population
    settle(most=left + 1)  # A search's own thread waits for its pool.


def test_a_compiled_program_does_not_wait_for_a_compilation_that_was_left():
    first, later, waits = Limits(), Limits(), []
    with background.turn_to_compile(first, "ready", np.zeros(3)):
        pass
    with background.turn_to_compile(first, "left"):
        first.cancelled.set()
        with background.turn_to_compile(later, "ready", np.ones(3), on_wait=lambda: waits.append("same shape")):
            pass
        other_shape = background.turn_to_compile(later, "ready", np.ones(4), on_wait=later.cancelled.set)
        with pytest.raises(CancelledError), other_shape:
            pass
    assert waits == []


def test_short_calls_end_up_searching_and_compile_each_program_once(compilations):
    shop = jaxshop.random_shop(7, 3)
    results = (jaxshop.solve(shop, method="gagt", population=14, time_limit=0.2) for _ in range(1000))
    assert any(result.generations > 0 for result in results)
    assert compilations.count("jit(run_chunk)") == 1


@pytest.mark.parametrize(("any_compiled", "seconds"), [(False, 1), (True, 0.1)])
def test_the_rules_leave_most_of_a_short_limit_to_a_compiled_search(any_compiled, seconds, monkeypatch):
    allowed = []
    monkeypatch.setattr(LocalSearch, "any_compiled", any_compiled)
    monkeypatch.setattr(Limits, "elapsed", lambda _: 0)
    monkeypatch.setattr(Problem, "rule_plans", lambda _, seconds: allowed.append(seconds) or [])
    monkeypatch.setattr(loop, "run", lambda problem, *_: (Record(problem), "time"))
    jaxshop.solve("ft06", objective="flowtime", time_limit=0.5)
    assert allowed[0] == seconds and allowed[-1] == 1  # A search that never ran falls back on all rules.


def test_searches_that_outlast_their_calls_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(loop, "GRACE_SECONDS", 0)
    begun, over = [], threading.Event()

    def slow():
        begun.append(None)
        over.wait()
        yield

    try:
        for _ in range(20):
            loop.run(Problem(jaxshop.read("ft06"), MAKESPAN, 0, Limits(seconds=0.01), 0), slow(), None)
        settle(most=background.MOST_SEARCHES_LEFT)
    finally:
        over.set()
    assert len(begun) == background.MOST_SEARCHES_LEFT


@pytest.mark.parametrize(("limits", "drops"), [({"seconds": 9}, 2), ({"generations": 9}, 0)])
def test_runs_with_a_time_limit_keep_a_bounded_number_of_programs(limits, drops, monkeypatch):
    dropped = []
    monkeypatch.setattr(backend, "drop_own_programs", lambda: dropped.append(None))
    monkeypatch.setattr(background, "MOST_PROGRAMS", 3)
    for size in [1, 2, 3, 1, 2, 3, 4, 5, 6, 7]:
        with background.turn_to_compile(Limits(**limits), np.zeros(size)):
            pass
    assert len(dropped) == drops


def test_dropping_programs_spares_the_callers(compilations, monkeypatch):
    # Only one of jaxshop's modules is in sight, so that other tests keep their programs.
    ours, theirs = lambda: randomness.streams(np.uint32(1), 2), jax.jit(lambda: jax.numpy.arange(3))
    ours(), theirs()
    with monkeypatch.context() as patch:
        patch.setattr(backend, "sys", type("System", (), {"modules": {randomness.__name__: randomness}}))
        backend.drop_own_programs()
    compilations.clear()
    ours(), theirs()
    assert compilations == ["jit(streams)"]
