import json
import subprocess
import sys

import pytest

import jaxshop
from jaxshop.model.schedule import timetable


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "gatg"}, "did you mean gagt"),
        ({"objective": "speed"}, "not a known objective"),
        ({"time_limit": -1}, "time limit must be a number of at least 0"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"time_limit": float("inf")}, "time limit"),
        ({"generations": 1.5}, "generations must be a whole number"),
        ({"patience": 0}, "patience"),
        ({"target": "low"}, "target must be a number"),
        ({"seed": -1}, "seed"),
        ({"callback": 3}, "callback"),
        ({"initial": [1]}, "must be a Schedule"),
        ({"mutation_rate": 0.1}, "not a known parameter of auto; choose from population, moves"),
        ({"method": "gagt", "mutation_rate": 1.5}, "mutation_rate must be a number from 0 to 1, not 1.5"),
        ({"method": "gagt", "population": 1}, "population must be a whole number of at least 2"),
        ({"method": "gagt", "population": True}, "population"),
        ({"method": "gagt", "crossover": "no"}, "true or false"),
    ],
)
def test_bad_arguments_are_refused_before_anything_compiles(options, cause, compilations):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.solve("ft06", **options)
    assert compilations == []


@pytest.mark.parametrize("options", [{"moves": 200}, {"method": "gagt"}])
def test_a_flexible_shop_with_dates(options, cases):
    result = jaxshop.solve(cases / "orders.csv", generations=5, population=20, **options)
    assert result.value == 195
    assert "due dates and weights play no part" in str(result)


def test_a_saved_result_reads_back(tmp_path):
    result = jaxshop.solve("ft06", generations=3, moves=500)
    for name in ("plan.json", "plan.csv"):
        result.save(tmp_path / name)
        assert jaxshop.read_schedule(result.schedule.instance, tmp_path / name) == result.schedule
    saved = json.loads((tmp_path / "plan.json").read_text())
    expected = {"format": 1, "objective": "makespan", "value": 55, "makespan": 55, "lower_bound": 52, "generations": 3}
    assert {key: saved[key] for key in expected} == expected
    assert (saved["history"]["generation"][-1], saved["history"]["best"][-1]) == (3, 55)


def test_an_infeasible_schedule_is_never_returned(monkeypatch):
    def all_at_once(instance, plan, objective):
        schedule = timetable(instance, plan)
        return jaxshop.Schedule(instance, schedule.machine, schedule.start * 0, schedule.end - schedule.start)

    monkeypatch.setattr("jaxshop.engine.problem.best_timing", all_at_once)
    with pytest.raises(RuntimeError, match="infeasible"):
        jaxshop.solve("ft06", generations=0)


def test_every_public_name_loads():
    assert all(getattr(jaxshop, name).__name__ == name for name in jaxshop.__all__)


def test_importing_changes_no_jax_setting_and_64_bit_mode_gives_the_same_answers():
    program = """
import sys, jaxshop
jaxshop.read("ft06")
assert "jax" not in sys.modules
import jax
before = dict(jax.config.values)
jaxshop.solve, jaxshop.evaluator, jaxshop.improve
assert dict(jax.config.values) == before
jax.config.update("jax_enable_x64", True)
print(jaxshop.solve("ft06", generations=1, moves=20).history.mean.tolist())
print(jaxshop.solve("ft06", method="gagt", target=55).value)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == (
        "",
        f"{jaxshop.solve('ft06', generations=1, moves=20).history.mean.tolist()}\n55\n",
    )
