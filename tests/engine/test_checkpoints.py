import json
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import jaxshop

DATA = Path(__file__).parents[1] / "data"
SETTINGS = {
    "auto": {"population": 4, "moves": 30},
    "two-row": {"population": 24},
    "chromosome-d": {"population": 8, "equilibrium": 2, "devices": 2},
}


def solve(method="two-row", shop="ft06", **options):
    return jaxshop.solve(shop, **{"method": method, "generations": 12, **SETTINGS.get(method, {}), **options})


def assert_same(one, other):
    assert one.schedule == other.schedule and one.status == other.status
    assert all(
        getattr(one.history, name).tolist() == getattr(other.history, name).tolist() for name in ("best", "mean")
    )


@pytest.mark.parametrize("method", SETTINGS)
def test_a_resumed_run_is_the_uninterrupted_one(method, tmp_path):
    path, seen = tmp_path / "run", []
    assert solve(method, checkpoint=path, callback=lambda now: now.generation > 0).generations < 12
    assert_same(solve(method, checkpoint=path, callback=seen.append), solve(method))
    assert seen[0].generation > 0
    assert_same(solve(method, checkpoint=path), solve(method))


@pytest.mark.parametrize("method", ["auto", "two-row"])
def test_a_checkpoint_of_format_1_resumes(method, tmp_path):
    path = shutil.copy(DATA / f"{method}-checkpoint-format-1.npz", tmp_path)
    with np.load(path, allow_pickle=False) as saved:
        before = saved["history.mean"].tolist()
    result = solve(method, checkpoint=path)
    assert result.generations == 12 > len(before) and result.history.mean[: len(before)].tolist() == before


@pytest.fixture
def in_parts(tmp_path):
    """What two processes saved of four islands after 5 generations."""
    for file in DATA.glob("islands-checkpoint-format-2.npz*"):
        shutil.copy(file, tmp_path)
    return tmp_path / "islands-checkpoint-format-2.npz"


@pytest.mark.parametrize("devices", [1, 2])
def test_a_checkpoint_in_parts_resumes_in_one_process(devices, in_parts):
    seen = []
    assert_same(solve(checkpoint=in_parts, islands=4, devices=devices, callback=seen.append), solve(islands=4))
    assert seen[0].generation == 5 and list(in_parts.parent.iterdir()) == [in_parts]


@pytest.mark.parametrize(
    ("damage", "cause"), [(Path.unlink, "missing"), (lambda part: part.write_text("?"), "damaged")]
)
def test_a_part_that_is_missing_or_damaged_is_named(damage, cause, in_parts):
    damage(Path(f"{in_parts}.g5.1-of-2"))
    with pytest.raises(jaxshop.InputError, match=rf"1-of-2: this part of a checkpoint is {cause}"):
        solve(checkpoint=in_parts, islands=4)
    assert Path(f"{in_parts}.g5.0-of-2").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shop": "ta01"}, "another instance"),
        ({"seed": 1}, "seed 0, not 1"),
        ({"mutation_rate": 0.5}, "mutation_rate 0.2, not 0.5"),
        ({"objective": "flowtime"}, "objective makespan, not flowtime"),
        ({"method": "gagt"}, "method two-row, not gagt"),
        ({"devices": 2}, "does not fit this run"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_left(options, cause, tmp_path):
    solve(checkpoint=tmp_path / "run")
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(jaxshop.InputError, match=cause):
        solve(checkpoint=tmp_path / "run", **options)
    assert (tmp_path / "run").read_bytes() == before


def test_a_damaged_or_foreign_file_is_refused_and_left(saved):
    whole = (DATA / "two-row-checkpoint-format-1.npz").read_bytes()
    flipped = whole.replace(b"two-row", b"two-rox")
    for content in (b"job,machine\n", whole[:-40], whole[: len(whole) // 2], flipped):
        with pytest.raises(jaxshop.InputError, match="not a checkpoint, or it is damaged"):
            solve(checkpoint=(path := saved(content)))
        assert path.read_bytes() == content


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_kills_at_random_moments_change_nothing(tmp_path):
    path, out, generations = tmp_path / "run", tmp_path / "out.json", 10**9
    command = (
        f"-m jaxshop solve ft06 --method two-row --set population=24 --generations {generations} --checkpoint {path}"
    )
    pause = random.Random(0)
    for number in (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM):
        before = path.exists() and path.stat().st_mtime_ns
        arguments = [sys.executable, *command.split(), "--checkpoint-every", "0", "--out", out]
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and (path.exists() and path.stat().st_mtime_ns) == before:
                time.sleep(0.01)
            time.sleep(pause.uniform(0, 0.8))
            process.send_signal(number)
        assert process.returncode == (-number if number == signal.SIGKILL else 0)
    stopped = json.loads(out.read_text())
    with np.load(path) as saved:
        assert (stopped["status"], stopped["generations"]) == ("interrupted", len(saved["history.best"]) - 1)
    more = {"generations": stopped["generations"] + 20}
    assert_same(solve(checkpoint=path, **more), solve(**more))
