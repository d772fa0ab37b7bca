import json
import os
import signal
import subprocess
import sys
from contextlib import nullcontext

import pytest

from jaxshop.methods.catalogue import METHODS

COMMAND = [sys.executable, "-m", "jaxshop"]
# A test run in the background inherits a Ctrl-C that is switched off.
WITH_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import jaxshop.__main__"


def test_solve_writes_every_output_and_check_accepts_it(jaxshop, tmp_path):
    status, output, errors = jaxshop(
        "solve ft06 --target 55 --generations 9 --out a.json --out a.csv --out a.png --out a.SVG"
    )
    assert (status, errors) == (0, "")
    assert (
        "makespan     55\nlower bound  52 (no plan can beat this; the best possible lies between it and 55)" in output
    )
    assert "\nstatus       reached the target\n" in output
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG") and "<svg" in (tmp_path / "a.SVG").read_text()
    assert jaxshop("check ft06 a.json") == jaxshop("check ft06 a.csv") == (0, "feasible: makespan 55\n", "")
    assert "makespan     55" in jaxshop("solve ft06 --from a.csv --generations 0 --out a.csv")[1]

    result = json.loads((tmp_path / "a.json").read_text())
    result["operations"][1]["start"] -= 1
    (tmp_path / "a.json").write_text(json.dumps(result))
    status, output, _ = jaxshop("check ft06 a.json")
    assert status == 1 and "duration: job 0 operation 1" in output


def test_set_reaches_the_method(jaxshop, tmp_path):
    line = "solve ft06 --method gagt --generations 2 --set population=33 --set crossover=False --set mutation-rate=0.5"
    assert jaxshop(f"{line} --out a.json")[0] == 0
    params = json.loads((tmp_path / "a.json").read_text())["params"]
    assert params.items() >= {"population": 33, "crossover": False, "mutation_rate": 0.5, "window": 5}.items()


def test_sweep_resumes_with_the_same_command_and_then_tidies_up(jaxshop, tmp_path, monkeypatch):
    line = "sweep ft06 --grid moves=5,50 --set population=2 --runs 2 --generations 1 --out runs.csv --out means.png"
    with monkeypatch.context() as patch:
        patch.setattr("jaxshop.cli.progress.progress_bar", lambda: nullcontext(lambda done, _: done >= 3))
        assert jaxshop(line)[0] == 130
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 4 and (tmp_path / "runs.csv.journal").exists()
    status, output, errors = jaxshop(line)
    assert (status, errors, output.split()[:4]) == (0, "", ["instance", "moves", "runs", "best"])
    header, *rows = (tmp_path / "runs.csv").read_text().splitlines()
    assert (header, len(rows)) == ("instance,method,moves,population,seed,value,lower_bound,generations,status", 4)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["means.png", "runs.csv"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve", "INSTANCE"),
        ("solv ft06", "solv"),
        ("solve ta99", "ta99"),
        ("solve {cases}/bad-negative.txt", "line 2"),
        ("solve {cases}/bad-truncated.txt", "line 3"),
        ("solve {cases}/bad-cycle.csv", "cycle"),
        ("solve ft06 --time soon", "--time"),
        ("solve ft06 --time -1", "time limit"),
        ("solve ft06 --target low", "target"),
        ("solve ft06 --method magic", "choose from auto, gagt"),
        ("solve ft06 --set population", "KEY=VALUE"),
        ("solve ft06 --set seed=1", "not a known parameter"),
        ("solve ft06 --set moves=1 --set moves=2", "twice"),
        ("solve ft06 --method gagt --set population=1e12", "would fit"),
        ("solve ft06 --out plan.pdf", ".json, .csv"),
        ("solve ft06 --out nowhere/plan.json", "nowhere"),
        ("solve {cases}/assembly.csv --out {cases}/assembly.csv", "would be overwritten"),
        ("solve ft06 --cases kept.json --out kept.json", "would be overwritten"),
        ("solve ft06 --cases kept --checkpoint kept", "two files"),
        ("solve ft06 ta01 --checkpoint run", "--checkpoint is for the run of one instance"),
        ("solve ft06 --checkpoint-every 5", "needs a checkpoint"),
        ("solve ft06 --objective tardiness", "needs due dates"),
        ("solve ft06 --rank 0", "go together"),
        ("solve ft06 --coordinator here --processes 2 --rank 0", "HOST:PORT"),
        ("replan ft06 --from absent.json --now 3", "absent.json"),
        ("replan ft06 --from absent.json", "--now"),
        ("methods gatg", "did you mean gagt"),
        ("bench --method auto", "no population"),
        ("solve ft06 --generations 2 --device gpu", "auto uses a GPU only to solve by the clock"),
        ("sweep ft06 --method gagt --device gpu", "JAX finds none"),
        ("solve ft06 --from absent.json", "absent.json"),
        ("sweep ft06 --method essa --grid crossover_rate= --out a.csv", "at least one value"),
        ("sweep ft06 --method essa --grid crossover_rate=0.5,2 --out a.csv", "from 0 to 1"),
        ("sweep ft06 --range moves=1 --samples 2", "(low, high)"),
        ("sweep ft06 --set runs=2", "not a known parameter"),
        ("sweep ft06 --out a.json", ".csv, .png"),
        ("check ft06 absent.json", "absent.json"),
    ],
)
def test_bad_input_gets_one_line_before_any_search(line, cause, jaxshop, cases, tmp_path, compilations):
    status, output, errors = jaxshop(line.format(cases=cases))
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert errors.startswith("error: ") and cause in errors
    assert compilations == [] and not list(tmp_path.iterdir())


def test_methods_lists_parameters_and_defaults(jaxshop):
    status, output, _ = jaxshop("methods")
    assert status == 0 and all(f"{name}: " in output for name in METHODS)
    one = jaxshop("methods essa")[1]
    assert "offspring=50" in one and "refuses alternative machines" in one and "gagt" not in one


def test_replan_says_what_moved(jaxshop, saved):
    saved("job,operation,machine,duration,due\nA,1,Saw,3,9\nB,1,Saw,4,9\nRush,1,Saw,1,4\n", "shop.csv")
    saved("job,operation,machine,start,end\nA,1,Saw,0,3\nB,1,Saw,3,7\n", "plan.csv")
    status, output, _ = jaxshop("replan shop.csv --from plan.csv --now 2 --objective tardiness --out plan.csv")
    assert status == 0 and "tardiness    0" in output and "1 started" in output and "1 new" in output
    assert jaxshop("check shop.csv plan.csv") == (0, "feasible: makespan 8\nlate jobs    0 of 3\n", "")


def test_bench_prints_the_setting_and_a_row_a_population(jaxshop):
    status, output, _ = jaxshop("bench ft06 --method two-row --population 24 --seconds 0")
    size, *rates = output.splitlines()[-3].replace(",", "").split()
    assert output.splitlines()[-1].startswith("check") and "run on this CPU, equal the CPU's" in output
    assert status == 0 and "jax 0." in output and "x cpu" in output
    assert size == "24" and len(rates) == 3 and all(map(str.isdecimal, rates))
    assert "anneal steps/s" in output and "a generation of two-row and of anneal" in output


def test_bench_fails_if_the_kernels_for_a_gpu_give_other_values(jaxshop, monkeypatch):
    from jaxshop.api.evaluator import Evaluator
    from jaxshop.kernels import backend

    call = Evaluator.__call__
    monkeypatch.setattr(Evaluator, "__call__", lambda *given: call(*given) + backend.on_accelerator())
    status, output, _ = jaxshop("bench ft06 --method two-row --population 24 --seconds 0 --device cpu")
    assert status == 1 and "FAILED: 64 of the values" in output


def test_a_warning_is_one_line(jaxshop, saved):
    saved("job,operation,machine,duration,colour\nA,1,Saw,3,red\n", "shop.csv")
    saved("job,operation,machine,start,end\nA,1,Saw,0,3\n", "plan.csv")
    status, _, errors = jaxshop("check shop.csv plan.csv")
    assert status == 0 and errors.startswith("warning: ") and "colour" in errors and errors.count("\n") == 1


def test_help_methods_and_check_do_not_import_jax(cases):
    plan = cases.parent / "data" / "orders-format-1.json"
    program = f"""
import sys
from jaxshop.cli.main import run
assert run(["solve", "--help"]) == run(["methods"]) == run(["check", {str(cases / "orders.csv")!r}, {str(plan)!r}]) == 0
assert "jax" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best(tmp_path):
    ours, theirs = pytest.importorskip("pty").openpty()
    # A run by the clock might prove 55 optimal before the signal comes.
    arguments = ["solve", "ft06", "--generations", "1000000", "--set", "moves=100", "--out", tmp_path / "plan.json"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [sys.executable, "-c", WITH_CTRL_C, *arguments],
        stdout=theirs,
        stderr=theirs,
        env=environment,
    ) as process:
        os.close(theirs)
        shown = b""
        while b"makespan 55" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    os.close(ours)
    result = json.loads((tmp_path / "plan.json").read_text())
    assert (result["status"], result["value"]) == ("interrupted", 55)


def test_a_pipe_gets_the_summary_alone_even_with_no_time_to_search():
    done = subprocess.run([*COMMAND, "solve", "ta01", "--time", "0"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("instance ") and "the search never ran" in done.stdout
