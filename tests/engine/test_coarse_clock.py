"""Everything works by a clock that ticks every 15.6 ms, as `time.monotonic` does on Windows before Python 3.13."""

import time

import pytest
from real_shops import real_shop
from shops import awkward_shop, dated

import jaxshop
from jaxshop.cli.main import run
from jaxshop.engine.limits import Pace
from jaxshop.methods.catalogue import METHODS
from jaxshop.model.schedule import quick_plan, timetable

TICK = 1 / 64
# The shop and the sizes of tests/methods/test_every_method.py, so that the programs are shared.
SHOP = dated(awkward_shop("ragged", 1), 1)
SMALL = {
    "auto": {"population": 2, "moves": 150},
    "rule": {},
    "cigar": {"population": 8, "similar": 2, "similar_generations": 1},
    "hybrid-essa": {"population": 8, "crossover_rate": 0.5, "learning_rate": 0.5, "annealing_steps": 20},
}


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Coarsen both clocks. With `clock.stop()` they stand still, as they seem to on a machine that is fast enough."""

    class Clock:
        stopped_at = None

        def stop(self):
            self.stopped_at = time.monotonic()

    def coarse(real):
        return lambda: clock.stopped_at or real() // TICK * TICK

    clock = Clock()
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, coarse(getattr(time, name)))
    return clock


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_its_answer_also_if_the_clock_never_ticks(method, clock, monkeypatch):
    monkeypatch.setattr("jaxshop.api.solve.lower_bound", lambda *_: 0)  # so that no run ends early
    options = {"method": method, **SMALL.get(method, {"population": 8})}
    expected = jaxshop.solve(SHOP, generations=6, **options)
    assert jaxshop.check(SHOP, jaxshop.solve(SHOP, time_limit=0.1, **options).schedule) == []
    clock.stop()
    found = jaxshop.solve(SHOP, generations=6, **options)
    assert (found.schedule, found.seconds) == (expected.schedule, 0)
    assert found.generations == (0 if method == "rule" else 6) and "in 0.0 s" in str(found)


@pytest.mark.parametrize("shop", ["ta01", real_shop("everything", 0, sizes=(9,) * 9)], ids=["relinking", "cooling"])
def test_the_default_solver_searches_by_the_clock(shop, clock):
    def stop_the_clock_and_then_the_run(now):
        if now.generation == 2:
            clock.stop()
        return now.generation == 6

    result = jaxshop.solve(shop, time_limit=600, population=2, moves=150, callback=stop_the_clock_and_then_the_run)
    assert result.generations == 6


@pytest.mark.parametrize("limit", [{"generations": 2}, {"time_limit": 1}])
def test_replan(limit, clock):
    if "generations" in limit:
        clock.stop()
    shop = jaxshop.read("ft06")
    earlier = timetable(shop, quick_plan(shop))
    result = jaxshop.replan(shop, earlier, now=5, **limit, **SMALL["auto"])
    assert jaxshop.check(shop, result.schedule) == [] and result.value <= earlier.makespan


@pytest.mark.parametrize("limit", [{"generations": 6}, {"time_limit": 0.1}])
def test_sweep(limit, clock):
    if "generations" in limit:
        clock.stop()
    assert len(jaxshop.sweep("ft06", method="gagt", population=8, runs=2, **limit)) == 2


def test_bench(capsys):
    assert run(["bench", "ft06", "--method", "two-row", "--population", "24", "--seconds", "0"]) == 0
    assert "inf" not in capsys.readouterr().out


def test_steps_within_one_tick_count_at_the_next(clock):
    pace, clock.stopped_at = Pace(first_guess=1), 8
    for _ in range(3):
        pace.note(began=8, steps=100)
    assert pace.steps_in(1) == 1
    pace.note(began=8 - TICK, steps=100)
    assert pace.steps_in(1) == 400 * 64
