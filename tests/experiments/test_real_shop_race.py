import shutil
from functools import partial

import pytest
from click.testing import CliRunner
from enumeration import all_schedules
from optional_libraries import require

from experiments import large_real_shops, real_shops
from experiments.real import peer
from experiments.real.shops import CASES, Case, generated_shop
from experiments.versus.log import Key, Run
from jaxshop import InputError, check
from jaxshop.model.objectives import as_objective, value_of


@pytest.mark.parametrize("case", [Case("changeovers", 3, 2, "makespan", True), Case("hours", 3, 2, "tardiness", True)])
def test_the_peer_solves_the_same_problem(case):
    require("pyjobshop")
    for shop in (generated_shop(case, seed) for seed in range(2)):
        schedule, status = peer.solve(shop, case.objective, 60)
        assert (status, check(shop, schedule)) == ("optimal", [])
        value = partial(value_of, as_objective(case.objective))
        assert value(schedule) == min(map(value, all_schedules(shop)))


def test_the_peer_refuses_what_it_cannot_model():
    require("pyjobshop")
    with pytest.raises(InputError, match="changeovers that need open time"):
        peer.model_of(generated_shop(Case("both", 3, 2)), "makespan")


@pytest.mark.skipif(not shutil.which("cc"), reason="the annealer needs cc")
def test_the_race_resumes_and_reruns_one_solver(tmp_path):
    require("pyjobshop")

    def race(*options):
        options = ["--quick", "--time", "0.3", "--out", str(tmp_path / "log"), *options]
        result = CliRunner().invoke(real_shops.main, options, catch_exceptions=False)
        assert "| hours-3x2-flexible-tardiness |" in result.output and "of 1 complete cases" in result.output
        return len((tmp_path / "log").read_text().splitlines())

    assert [race(), race(), race("--solver", "annealer")] == [3, 3, 4]


def test_the_mean_lead_is_over_the_better_peer_on_large_shops(capsys):
    def runs(*values):
        pairs = zip(real_shops.SOLVERS, values, strict=False)
        return {solver: Run(Key("", solver, 1, 0), value, "", 1, [], 2, {}) for solver, value in pairs}

    cases = real_shops.select(["hours*makespan"], CASES)
    values = [runs(101, 100, 120), runs(90, None, 100), runs(98, 100, 200), runs(1, 100)]
    real_shops.print_report(dict(zip(cases, values, strict=True)))
    report = capsys.readouterr().out
    assert "all: +6.00% on 2" in report and "behind on 1 of 3" in report and "| 90 | – | 100 | +10.00% |" in report


def test_the_large_shops_in_quick_mode():
    result = CliRunner().invoke(large_real_shops.main, ["--quick", "year", "calendar"], catch_exceptions=False)
    assert "(best rule)" in result.output and "55 (best known, both in open time)" in result.output
