"""Two real processes, in a network namespace of their own that has only loopback."""

import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner

import jaxshop as library
from experiments import processes
from jaxshop.engine.scaling.cluster import SILENCE_SECONDS
from jaxshop.model.cores import cores

AUTO = "solve ft06 --set population=4 --set moves=30 --generations 5 --out out{rank}.json"
ISLANDS = "solve ft06 --method two-row --set population=24 --checkpoint run --out out{rank}.json"


@pytest.fixture
def start(tmp_path):
    """Starts a command line on both processes, and gives them."""
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("this needs unshare, nsenter and ip")
    holder = subprocess.Popen(
        ["unshare", "-rn", "sh", "-c", "ip link set lo up && echo up && exec cat"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    started = [holder]

    def both(line):
        inside = [
            "nsenter",
            "-t",
            str(holder.pid),
            "-U",
            "-n",
            "--preserve-credentials",
            sys.executable,
            "-m",
            "jaxshop",
        ]
        for rank in range(2):
            flags = f"{line} --devices 2 --coordinator 127.0.0.1:7700 --processes 2 --rank {{rank}}".format(rank=rank)
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            started.append(subprocess.Popen([*inside, *flags.split()], cwd=tmp_path, text=True, **pipes))
        return started[-2:]

    try:
        if not holder.stdout.readline():
            pytest.skip("this user cannot make a network namespace")
        yield both
    finally:
        for process in started:
            process.kill()
            process.wait()


def result_of(both, folder):
    (first, _), (second, _) = (process.communicate(timeout=200) for process in both)
    assert [process.returncode for process in both] == [0, 0]
    assert "makespan" in first and "makespan" not in second and not (folder / "out1.json").exists()
    return library.read_schedule(library.read("ft06"), folder / "out0.json")


def test_auto_gives_the_answer_of_one_process_and_only_the_first_writes(start, tmp_path):
    assert result_of(start(AUTO), tmp_path) == library.solve("ft06", population=4, moves=30, generations=5).schedule


def test_the_benchmark_of_processes_has_a_quick_mode(start):
    if cores() < 2:
        pytest.skip("this needs two cores")
    assert "| auto |" in CliRunner().invoke(processes.main, ["--quick"], catch_exceptions=False).output


def test_when_one_dies_the_other_says_so_and_the_checkpoint_resumes(start, tmp_path):
    first, second = start(f"{ISLANDS} --generations 1000000000 --checkpoint-every 0")
    while not (tmp_path / "run").exists() and first.poll() is None:
        time.sleep(0.05)
    second.kill()
    errors = first.communicate(timeout=4 * SILENCE_SECONDS)[1]
    assert first.returncode == 3 and "error: another process of this run has ended" in errors

    resumed = result_of(start(f"{ISLANDS} --generations 300"), tmp_path)
    generations = json.loads((tmp_path / "out0.json").read_text())["generations"]
    assert (
        resumed == library.solve("ft06", method="two-row", population=24, devices=2, generations=generations).schedule
    )
    parts = sorted(tmp_path.glob("run.*"))
    assert [part.name for part in parts] == [f"run.g{generations}.{rank}-of-2" for rank in range(2)]
    for rank, part in enumerate(parts):
        with np.load(part) as arrays:
            assert all(name.endswith(f"@{rank}") and len(arrays[name]) == 1 for name in arrays)


def test_sigterm_to_one_process_ends_a_sweep_on_both_and_keeps_its_runs(start, tmp_path):
    first, second = start("sweep ft06 --method two-row --set population=10 --generations 50 --runs 9999 --out runs.csv")
    journal = tmp_path / "runs.csv.journal"
    while not (journal.exists() and journal.read_text().count("\n") > 1) and first.poll() is None:
        time.sleep(0.05)
    second.terminate()
    assert "interrupted after" in first.communicate(timeout=200)[0]
    assert (first.returncode, second.wait(200)) == (130, 130)
    assert (tmp_path / "runs.csv").read_text().count("\n") == journal.read_text().count("\n")
