"""Signals, and files that cannot be written once the search is over."""

import csv
import json
import shutil
import signal
import sys
from pathlib import Path

import pytest

from jaxshop.api.result import Result
from jaxshop.engine import signals
from jaxshop.engine.record import Record
from jaxshop.formats.storage.sweep_journal import Journal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these tests send POSIX signals")

METHOD = "--method two-row --set population=10"
ENDLESS = f"{METHOD} --generations 1000000000"


@pytest.fixture
def before(monkeypatch):
    """Run an action before each call of a method."""

    def patch(owner, name, action):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: (action(), method(*given))[1])

    return patch


def terminate():
    assert callable(signal.getsignal(signal.SIGTERM)), "this signal would kill the tests"
    signal.raise_signal(signal.SIGTERM)


def status_in(path):
    return json.loads(Path(path).read_text())["status"]


def rows_in(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_sigterm_saves_also_when_it_comes_twice(jaxshop, before):
    before(Record, "add", lambda: (terminate(), terminate()))
    handler = signal.getsignal(signal.SIGTERM)
    assert jaxshop(f"solve ft06 {ENDLESS} --out plan.json")[0] == 0
    assert jaxshop(f"replan ft06 --from plan.json --now 0 {ENDLESS} --out new.json")[0] == 0
    assert status_in("plan.json") == status_in("new.json") == "interrupted"
    assert signal.getsignal(signal.SIGTERM) == handler and not signals.stop_requested()


def test_a_signal_while_saving_loses_no_output(jaxshop, before):
    before(Result, "save", terminate)
    assert jaxshop(f"solve ft06 {METHOD} --generations 0 --out a.json --out b.json")[0] == 0
    assert status_in("a.json") == status_in("b.json") == "generations"


def test_a_later_signal_insists_and_nohup_is_respected(monkeypatch):
    monkeypatch.setattr(signals, "ECHO_SECONDS", -1)
    handler = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with signals.stop_requests():
        signal.raise_signal(signal.SIGHUP)
        assert not signals.stop_requested()
        terminate()
        with pytest.raises(KeyboardInterrupt):
            terminate()
    signal.signal(signal.SIGHUP, handler)


def test_sigterm_ends_a_run_of_several_with_its_table(jaxshop, before):
    before(Record, "add", terminate)
    assert jaxshop(f"solve ft06 ta01 {ENDLESS} --out {{name}}.json --out table.csv")[0] == 130
    assert [row["status"] for row in rows_in("table.csv")] == ["interrupted", "not run"]
    assert status_in("ft06.json") == "interrupted"


@pytest.mark.parametrize("limit", ["--runs 500 --generations 1", "--runs 500 --generations 1 --time 600"])
def test_sigterm_keeps_the_finished_runs_of_a_sweep(jaxshop, before, limit):
    before(Journal, "add", lambda: signals.stop_requested() or terminate())
    assert jaxshop(f"sweep ft06 {METHOD} {limit} --out runs.csv")[0] == 130
    assert 0 < len(rows_in("runs.csv")) < 500 and Path("runs.csv.journal").exists()


def test_results_whose_folder_has_gone_are_saved_elsewhere(jaxshop, before):
    for owner in (Record, Journal):
        before(owner, "add", lambda: shutil.rmtree("out", ignore_errors=True))
    lines = {
        "plan": f"solve ft06 {METHOD} --generations 1 --checkpoint out/run --out out/plan.csv",
        "table": f"solve ft06 ft06 {METHOD} --generations 1 --out out/table.csv",
        "runs": f"sweep ft06 {METHOD} --generations 1 --time 600 --runs 3 --out out/runs.csv",
    }
    for (name, line), rows in zip(lines.items(), (36, 2, 3), strict=True):
        Path("out").mkdir()
        status, output, errors = jaxshop(line)
        (copy,) = Path.cwd().glob(f"{name}-rescued-*.csv")
        assert status == 2 and "ft06" in output and f"the result is in {copy} instead" in errors
        assert len(rows_in(copy)) == rows


def test_a_result_that_cannot_be_drawn_is_saved_as_json(jaxshop, monkeypatch):
    monkeypatch.setattr("jaxshop.report.page.render", lambda *_: 1 / 0)
    status, _, errors = jaxshop(f"solve ft06 {METHOD} --generations 0 --out plan.html")
    (copy,) = Path.cwd().iterdir()
    assert status == 2 and str(copy) in errors and status_in(copy) == "generations"
