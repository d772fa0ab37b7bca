import os
import re
import subprocess
import sys

import psutil
import pytest

from jaxshop import read
from jaxshop.api.solve import Request
from jaxshop.cli import background, cache

fcntl = pytest.importorskip("fcntl")


def test_a_run_that_never_searched_still_fills_the_cache(tmp_path, own_cache):
    environment = os.environ | {"JAXSHOP_CACHE": "cache", background.SWITCH: "1"}
    command = [sys.executable, "-m", "jaxshop", "solve", "ft06", "--method", "rule", "--time", "0.001"]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)
    # The pipes are closed, although the child lives.
    child = psutil.Process(int(re.search(r"process (\d+) goes on compiling", done.stdout)[1]))
    with (tmp_path / "cache" / background.LOCK_NAME).open() as lock:
        try:
            assert child.nice() == background.LOWEST_PRIORITY and os.getsid(child.pid) == child.pid
            with pytest.raises(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        finally:
            fcntl.flock(lock, fcntl.LOCK_EX)  # This waits for the child's end.
    assert list((tmp_path / "cache").glob("jit_*-cache"))


@pytest.mark.parametrize("obstacle", ["switch", "no cache", "another child"])
def test_no_child_starts(obstacle, tmp_path, monkeypatch):
    monkeypatch.setenv(background.SWITCH, "0" if obstacle == "switch" else "1")
    monkeypatch.setattr(cache, "folder_in_use", lambda: None if obstacle == "no cache" else tmp_path)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a child was started"))
    with (tmp_path / background.LOCK_NAME).open("w") as lock:
        if obstacle == "another child":
            fcntl.flock(lock, fcntl.LOCK_EX)
        assert background.start_compiling(read("ft06"), Request()) is None
