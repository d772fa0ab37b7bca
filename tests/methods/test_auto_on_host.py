"""What the default solver does before, or instead of, its compiled search."""

import threading

import pytest
from real_shops import optima, real_shop

import jaxshop
from experiments.planted import long_job_shop
from jaxshop.api.solve import ONLY_ON_HOST
from jaxshop.engine.limits import Limits
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.methods.auto.budget import Patience


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_a_tiny_shop_is_proved_optimal_without_a_search(objective, monkeypatch, tmp_path):
    monkeypatch.delattr(LocalSearch, "compile")
    shop = real_shop("everything", 3, sizes=(2, 2, 2))
    for _ in range(2):  # The second resumes.
        result = jaxshop.solve(shop, objective=objective, time_limit=30, checkpoint=tmp_path / "run")
        assert (result.status, result.strategy) == ("optimal", "exact search")
        assert result.value == result.lower_bound == optima(shop, [objective])[objective][1]


def test_a_tight_shop_ends_at_its_planted_optimum():
    result = jaxshop.solve(long_job_shop(200, 1000, 60_000), time_limit=30)
    assert (result.value, result.status, result.generations) == (60_000, "optimal", 0)


def test_a_better_bound_proves_the_optimum_and_ends_the_run():
    result = jaxshop.solve("ft06", time_limit=60)
    assert (result.value, result.lower_bound, result.status) == (55, 55, "optimal")
    assert jaxshop.solve("ft06", generations=2, moves=50).lower_bound == jaxshop.lower_bound("ft06") == 52


def test_an_error_while_raising_the_bound_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("jaxshop.methods.auto.on_host.rising_bounds", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        jaxshop.solve("ta01", time_limit=60, population=2, moves=50)


@pytest.fixture
def endless_compilation(monkeypatch):
    over = threading.Event()
    monkeypatch.setattr(LocalSearch, "compile", lambda search, _: search.lowered.set() or over.wait())
    yield
    over.set()


def test_the_host_searches_until_the_compiled_search_is_ready(endless_compilation):
    first = jaxshop.solve("ta01", generations=0).value
    result = jaxshop.solve("ta01", time_limit=3)
    assert result.value < first and ONLY_ON_HOST in result.notes


def test_only_a_run_on_its_default_limit_loses_patience(monkeypatch):
    def verdicts(is_default):
        patience, found = Patience(Limits(30, is_default=is_default)), []
        for now, best in [(2, 90), (11, 90), (12, 90), (13, 80), (25, 80), (26, 80)]:
            monkeypatch.setattr(Limits, "elapsed", lambda _, now=now: now)
            found.append(patience.is_over(best))
        return found

    assert verdicts(True) == [False, False, True, False, False, True] and not any(verdicts(False))


def test_a_run_that_loses_patience_says_so(monkeypatch):
    monkeypatch.setattr(Patience, "is_over", lambda *_: True)
    assert jaxshop.solve("ta21", population=2, moves=50, time_limit=30).status == "patience"
