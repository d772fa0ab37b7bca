import os
import subprocess
import sys

import pytest

from jaxshop.cli import background, cache
from jaxshop.cli.cache import trim


def test_the_oldest_entries_go_and_other_files_stay(saved, tmp_path):
    for age, name in enumerate(["jit_c-1-cache", "jit_a-2-cache", "jit_b-3-cache", "my-cache"]):
        os.utime(saved(bytes(100), name), (1000 - age, 1000 - age))
    trim(tmp_path, 250)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["jit_a-2-cache", "jit_c-1-cache", "my-cache"]


def test_torn_entries_are_replaced_without_a_word(tmp_path, own_cache):
    def solve():
        command = [sys.executable, "-m", "jaxshop", "solve", "ft06", "--method", "rule"]
        done = subprocess.run(command, env={**os.environ, "JAXSHOP_CACHE": str(tmp_path)}, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
        return {path: path.stat().st_size for path in tmp_path.iterdir()}

    sizes = solve()
    for path, size in sizes.items():
        os.truncate(path, size // 2)
    mended = solve()
    assert sizes and mended.keys() == sizes.keys() and all(mended[path] > sizes[path] // 2 for path in sizes)


@pytest.mark.parametrize("value", ["", "0", "0 ", '"0"', "off", "OFF", "no", "False", "none"])
def test_words_for_off_turn_the_cache_and_the_background_process_off(value, monkeypatch, tmp_path):
    monkeypatch.setenv("JAXSHOP_CACHE", value)
    assert cache._folder() is None
    monkeypatch.setattr(cache, "folder_in_use", lambda: tmp_path)
    monkeypatch.setenv(background.SWITCH, value)
    assert background.start_compiling(None, None) is None and not list(tmp_path.iterdir())


def test_other_values_of_the_switches(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("JAXSHOP_CACHE")
    usual = cache._folder()
    for value, folder in {"1": usual, "On": usual, "~/a": tmp_path / "a", f'"{tmp_path}" ': tmp_path}.items():
        monkeypatch.setenv("JAXSHOP_CACHE", value)
        assert cache._folder() == folder
    monkeypatch.setattr(cache, "folder_in_use", lambda: tmp_path)
    monkeypatch.setenv(background.SWITCH, "never")
    assert background.start_compiling(None, None).endswith("is never; set it to 0 or 1")
