import threading

import numpy as np
import pytest

import jaxshop
from jaxshop.engine import evolution, loop
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.model.objectives import MAKESPAN

SHOP = jaxshop.random_shop(8, 6)


def run(**options):
    return jaxshop.solve(SHOP, **{"method": "gagt", "population": 300, **options})


def test_history_has_a_row_a_generation():
    result = run(generations=25)
    history = result.history
    assert (result.status, result.generations, history.generation.tolist()) == ("generations", 25, list(range(26)))
    assert (np.diff(history.best) <= 0).all() and history.best[-1] == result.value < history.best[0]
    assert history.mean[-1] < history.mean[0] and (np.diff(history.seconds) >= 0).all()


def test_generation_zero_is_the_best_of_the_first_population():
    assert run(generations=0).value == run(generations=5).history.best[0]


def test_it_stops_on_the_very_generation_that_meets_the_target():
    best = run(generations=25).history.best
    result = run(target=int(best[-1]))
    assert (result.status, result.generations) == ("target", best.argmin())


def test_it_stops_after_exactly_the_patience():
    result = run(patience=7)
    assert (result.status, result.generations) == ("patience", result.history.best.argmin() + 7)


def test_a_decimal_target_counts_exactly():
    tenths = jaxshop.Instance.from_routes(
        [[(machine, time / 10) for step in job.operations for machine, time in step.options] for job in SHOP.jobs]
    )
    whole = run(generations=25)
    result = jaxshop.solve(tenths, method="gagt", population=300, target=whole.value / 10)
    assert result.history.best.tolist() == (whole.history.best[: len(result.history)] / 10).tolist()
    assert result.generations == whole.history.best.argmin()


def test_the_same_seed_gives_the_same_answer_whatever_the_chunks_and_cores(monkeypatch):
    expected = run(generations=12, seed=3)
    assert expected.schedule != run(generations=12, seed=4).schedule
    monkeypatch.setattr(evolution, "CHUNK_SECONDS", 0)
    one_by_one = run(generations=12, seed=3)
    monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda: 3)
    monkeypatch.setattr("jaxshop.kernels.decode.batches.THREADED_WORK", 1)
    for result in (one_by_one, run(generations=12, seed=3)):
        assert result.schedule == expected.schedule
        assert result.history.mean == pytest.approx(expected.history.mean, rel=1e-6)


def test_a_callback_sees_progress_and_can_stop():
    seen = []
    result = run(generations=10**6, callback=lambda now: seen.append(now) or now.generation > 0)
    assert (result.status, seen[0].generation, seen[-1].best) == ("callback", 0, result.value)
    assert seen[-1].schedule == result.schedule


@pytest.mark.parametrize("method", ["auto", "gagt"])
def test_ctrl_c_returns_the_best_so_far(method):
    seen = []

    def interrupt(now):
        seen.append(now.best)
        if now.generation:
            raise KeyboardInterrupt

    result = jaxshop.solve("ft06", method=method, generations=10**6, callback=interrupt)
    assert (result.status, result.value) == ("interrupted", seen[-1])


def test_a_search_that_never_reports_still_gives_a_schedule_at_the_time_limit():
    release = threading.Event()

    def stuck():
        release.wait()
        yield

    record, status = loop.run(Problem(SHOP, MAKESPAN, 0, Limits(seconds=0.01), 0), stuck(), None)
    release.set()
    assert (status, len(record.history()), jaxshop.check(SHOP, record.best_or_quick())) == ("time", 0, [])


@pytest.mark.parametrize("method", ["auto", "gagt"])
def test_the_time_limit_ends_a_search(method):
    assert jaxshop.solve("ft06", method=method, time_limit=0.3, generations=10**9).status == "time"


@pytest.mark.parametrize(("method", "params"), [("gagt", {"population": 300}), ("auto", {"moves": 100})])
def test_another_instance_of_the_same_size_compiles_nothing(method, params, compilations):
    jaxshop.solve(SHOP, method=method, generations=3, **params)
    compilations.clear()
    rates = {"mutation_rate": 0.3} if method == "gagt" else {}
    jaxshop.solve(jaxshop.random_shop(8, 6, seed=1), method=method, generations=5, seed=9, **params, **rates)
    assert compilations == []


def test_a_population_that_cannot_fit_is_refused_with_one_that_would(monkeypatch, compilations):
    monkeypatch.setattr("jaxshop.kernels.backend.free_memory", lambda: 2**20)
    with pytest.raises(jaxshop.InputError, match=r"population of 1000000000 needs .* (\d+) would fit") as refusal:
        run(population=10**9)
    assert compilations == []
    fits = int(str(refusal.value).split()[-3])
    assert fits > 1500 and run(population=fits, generations=0).status == "generations"
