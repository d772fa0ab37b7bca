import sys
from collections import Counter

import pytest
from click.testing import CliRunner
from enumeration import all_schedules

from experiments import versus_cpsat
from experiments.versus import generated, launch, log, plot, table
from experiments.versus.entries import expand, family, load
from jaxshop.formats.instances.read import read
from jaxshop.formats.schedules import result_json
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import quick_plan, timetable

BOUNDS = "family,name,jobs,machines,lower,upper\njsp,ta01,15,15,1,2000\njsp,ta02,15,15,1,2000\njsp,ta11,20,15,1,2000\n"


@pytest.fixture(autouse=True)
def no_outside_data(monkeypatch, request):
    monkeypatch.delenv("JAXSHOP_DATA", raising=False)
    monkeypatch.chdir(request.config.rootpath)


def run(name, solver, makespan, history=(), seconds=30.0, seed=0):
    return log.Run(log.Key(name, solver, seconds, seed), makespan, "feasible", 30.2, list(history), 2, {"x": "1"})


def test_ranges():
    assert expand(["ta09-ta11", "yn1-yn2", "ta01-ta30:10", "my-shop.txt"]) == [
        *("ta09", "ta10", "ta11", "yn1", "yn2", "ta01", "ta21", "my-shop.txt")
    ]


def test_ranges_with_an_ending_and_families():
    assert expand(["dpp09a-dpp10a", "la01_vdata-la03_vdata:2"]) == ["dpp09a", "dpp10a", "la01_vdata", "la03_vdata"]
    listed = ["la01", "la01_rdata", "la01_vdata", "orb1_vdata", "DAFJS01", "DAFJS03", "DAFJS05", "la16-1.3"]
    assert expand(["la", "dafjs:2", "singer-pinedo"], listed) == ["la01", "DAFJS01", "DAFJS05", "la16-1.3"]
    assert (expand(["hurink"], listed), expand(["hurink-vdata"], listed)) == (listed[1:4], listed[2:4])


def test_the_public_sets_fit_their_bounds(shared_data, monkeypatch):
    monkeypatch.setenv("JAXSHOP_DATA", str(shared_data))
    entries = load(["mk:5", "kacem", "dpp:9", "DAFJS:5", "YFJS:10", "la01_rdata"], shared_data / "bounds.csv")
    assert {entry.basis for entry in entries} == {"best known"}
    counts = Counter(family(entry.name) for entry in entries)
    assert counts == {"mk": 3, "kacem": 4, "dpp": 2, "DAFJS": 3, "YFJS": 2, "hurink-rdata": 1}
    entries = load(["singer-pinedo"], shared_data / "tardiness" / "best_known.csv", "tardiness")
    assert (len(entries), entries[0].name, entries[0].reference) == (15, "la16-1.3", 1169)


def test_values_relative_to_cp_sat(saved):
    entries = load(
        ["generated"], saved("name,total_weighted_tardiness\ngenerated-15x10,0\ngenerated-20x10,80"), "tardiness"
    )
    found = [(0, 0), (80, 100), (202, 200), (50, 100), (99, 100), (7, None)]
    results = {
        solver: {
            e.name: run(e.name, solver, pair[side], [(1, pair[side])]) for e, pair in zip(entries, found, strict=True)
        }
        for side, solver in enumerate(("jaxshop", "cpsat"))
    }
    lines = table.report(entries, results, "tardiness").splitlines()
    assert "| generated-20x10 | 20×10 | 80 | 80 | 30.2 | 100 | 30.2 | -20.00% |" in lines
    assert "| generated-50x15 | 50×15 | - | 7 | 30.2 | none | 30.2 | - |" in lines
    assert "| generated | 5 | -14.00% | +1.00% |" in lines
    assert "jaxshop reaches the best known value on 2 of 2." in lines
    assert "CP-SAT reaches the best known value on 1 of 2." in lines
    assert b"Mean gap to the best found" in plot.render(entries, results, "svg")
    results["jaxshop"][entries[0].name] = run(entries[0].name, "jaxshop", 1)
    assert "| generated | 5 | +inf% | +inf% |" in table.report(entries, results, "tardiness")


def test_a_solver_gets_a_generated_shop_as_a_file_and_is_judged_on_the_objective(monkeypatch):
    shop = generated.generated_shop("generated-15x10")
    schedule = timetable(shop, quick_plan(shop))
    tardiness = sum(job.weight * max(0, end - job.due) for job, end in zip(shop.jobs, schedule.end[9::10], strict=True))

    def answer(key, out):
        assert read(key.instance) == shop
        out.write_text(result_json.dumps(schedule, {"status": "feasible", "history": {"seconds": [0], "best": [1]}}))
        return [sys.executable, "-c", ""]

    monkeypatch.setattr(launch, "command", answer)
    found = launch.launch(log.Key(shop.name, "jaxshop", 1.0, 0, "tardiness"), shop)
    assert (found.key.instance, found.value, found.history) == (shop.name, tardiness, [(found.wall, tardiness)])


@pytest.mark.parametrize(("version", "objective", "value"), [(1, "makespan", 55), (2, "tardiness", 70)])
def test_stored_records_resume(version, objective, value, saved, request):
    path = saved((request.config.rootpath / "tests" / "data" / f"versus-format-{version}.jsonl").read_bytes())
    ((key, stored),) = log.resume(path).items()
    assert (key.objective, stored.value, stored.history[-1][1]) == (objective, value, value)
    log.append(path, other := stored._replace(key=key._replace(objective="flowtime")))
    assert list(log.resume(path).values()) == [stored, other]


def test_the_tables(saved):
    found = {"ta01": (2000, 2100), "ta02": (2020, 2020), "ta11": (2040, 2020), "ft06": (65, 78), "ta71": (6000, None)}
    results = {
        solver: {name: run(name, solver, pair[side]) for name, pair in found.items()}
        for side, solver in enumerate(("jaxshop", "cpsat"))
    }
    lines = table.report(load(list(found), saved(BOUNDS)), results).splitlines()
    assert "| ta01 | 15×15 | 2000 (best known) | 2000 | 0.00% | 30.2 | 2100 | 5.00% | 30.2 |" in lines
    start = lines.index("| Family | Instances | Mean gap to | jaxshop | CP-SAT |") + 2
    assert lines[start : start + 5] == [
        "| ta 15×15 | 2 | best known | 0.50% | 3.00% |",
        "| ta 20×15 | 1 | best known | 2.00% | 1.00% |",
        "| ta | 3 | best known | 1.00% | 2.33% |",
        "| ft | 1 | lower bound | 25.00% | 50.00% |",
        "",
    ]
    assert "Against CP-SAT, jaxshop is better on 3, equal on 1 and worse on 1." in lines
    assert "Left out of the means, because a solver found no schedule: ta71." in lines


def test_the_curve_begins_when_every_instance_has_a_schedule(saved):
    histories = {"ta01": [(1, 2400), (5, 2000)], "ta02": [(2, 2200), (9, 2040)]}
    runs = {name: run(name, "cpsat", history[-1][1], history) for name, history in histories.items()}
    times, gaps = plot.mean_gaps(load(list(runs), saved(BOUNDS)), runs)
    assert (times.tolist(), gaps.tolist()) == ([2, 5, 9, 30.2], [15, 5, 1, 1])


def test_only_new_runs_are_launched(tmp_path, monkeypatch):
    launched = []

    def fake(key, instance):
        launched.append(key)
        return run(key.instance, key.solver, 2000, [(1.0, 2000)], key.time, key.seed)

    monkeypatch.setattr(versus_cpsat, "launch", fake)
    entries, out, both = load(["ta01", "ta02"], None), tmp_path / "runs.jsonl", ["jaxshop", "cpsat"]
    first = versus_cpsat.compare(entries, both, 30.0, 0, out)
    assert [key.solver for key in launched] == both * 2
    for lost_bytes, total in ((0, 4), (1, 4), (20, 5), (0, 5)):
        out.write_bytes(out.read_bytes()[: -lost_bytes or None])
        assert versus_cpsat.compare(entries, both, 30.0, 0, out) == first
        assert len(launched) == total
    versus_cpsat.compare(entries, both, 10.0, 0, out)
    versus_cpsat.compare(entries, both, 30.0, 1, out)
    assert (len(launched), len(log.resume(out))) == (13, 12)


def test_another_file_is_not_taken_for_a_record(saved):
    path = saved("my notes")
    with pytest.raises(InputError, match="line 1: this is not a run"):
        log.resume(path)
    assert path.read_text() == "my notes"


def test_a_solver_starts_cold_and_must_return_a_feasible_schedule(monkeypatch):
    shop = Instance.from_routes([[(0, 3)], [(0, 4)]])
    history = {"seconds": [0.001, 0.002, 0.003, 0.004], "best": [9, 9, 7, 6]}
    text = result_json.dumps(next(all_schedules(shop)), {"status": "optimal", "history": history})
    code = "import os, sys; assert not os.listdir(os.environ['JAXSHOP_CACHE']); open(sys.argv[1], 'w').write({!r})"

    def attempt(script):
        monkeypatch.setattr(launch, "command", lambda key, out: [sys.executable, "-c", script, out])
        return launch.launch(log.Key("shop", "jaxshop", 1.0, 0), shop)

    good = attempt(code.format(text))
    assert (good.value, good.status, good.history) == (7, "optimal", [(0.001, 9), (0.003, 7)])
    with pytest.raises(launch.SolverFailure, match="infeasible schedule: overlap"):
        attempt(code.format(text.replace('"start": 3, "end": 7', '"start": 2, "end": 6')))
    with pytest.raises(launch.SolverFailure, match="status 1: broken"):
        attempt("raise SystemExit('broken')")


def test_cp_sat_end_to_end(tmp_path):
    pytest.importorskip("ortools")
    out, picture = tmp_path / "runs.jsonl", tmp_path / "gaps.png"
    result = CliRunner().invoke(
        versus_cpsat.main, ["--quick", "--solvers", "cpsat", "--time", "60", "--out", out, "--plot", picture]
    )
    assert "| ft06 | 6×6 | 52 (lower bound) | 55* | 5.77% |" in result.stdout
    assert picture.read_bytes().startswith(b"\x89PNG")
    (recorded,) = log.resume(out).values()
    assert 0 < recorded.history[-1][0] < recorded.wall


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "name at least one instance"),
        ("ta79-ta81", "ta81: no such file"),
        ("ta09-ta01", "is empty"),
        ("generated:0", "is empty"),
        ("ft06 --objective speed", "speed"),
        ("ft06 --objective tardiness", "ft06: the objective tardiness needs due dates"),
        ("ft06 --objective flowtime --bounds best.csv", "not of flowtime"),
        ("ft06 --time 0", "positive"),
        ("ft06 --solvers other", "no solver 'other'"),
        ("ft06 --plot gaps.gif", ".png or .svg"),
        ("ft06 --out absent/runs.jsonl", "does not exist"),
        ("ft06 --bounds absent.csv", "cannot read it"),
    ],
)
def test_bad_usage_is_refused_before_any_run(arguments, cause):
    result = CliRunner().invoke(versus_cpsat.main, ["--solvers", "jaxshop", *arguments.split()])
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 2
    assert cause in line


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,upper\nft06,55", "no column is headed jobs"),
        ("name,jobs,upper\nft06,6", "line 2: upper is missing"),
        ("name,jobs,upper\nft06,6,55\nft06,6,56", "line 3: ft06 is listed twice"),
        ("name,jobs,upper\nft06,10,55", "another instance"),
        ("name,jobs,upper\nft06,6,40", "another instance"),
    ],
)
def test_bad_bounds_are_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load(["ft06"], saved(content))
