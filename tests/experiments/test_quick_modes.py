"""Every experiment runs in its quick mode, with no outside data."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

EXPERIMENTS = {
    "decoding": ([], "geometric mean"),
    "gagt_paper": (["--out", "{folder}"], "| asexual | 0.1 |"),
    "essa_paper": (["--out", "{folder}"], "| learning rate |"),
    "flexible_papers": (["--out", "{folder}"], "The best came in generation"),
    "cigar_paper": (["--out", "{folder}"], "| 15×3 flowtime |"),
    "learned_rule": ([], "| tardiness |"),
    "yesterday": ([], "| median |"),
    "two_row_speed": ([], "geometric mean"),
    "sweep_speed": ([], "as many solves"),
    "tabu_speed": ([], "| ft06 |"),
    "short_calls": ([], "| auto | 1 |"),
    "width": (["--out", "{folder}"], "| changeovers-3x2-makespan |"),
    "scale": ([], "| 40 × 3 |"),
    "versus_cpsat": (["--plot", "{folder}/gaps.png"], "| ft06 |"),
}


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="the benchmarks need Linux and cc")
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_quick_mode(name, tmp_path, monkeypatch):
    monkeypatch.delenv("JAXSHOP_DATA", raising=False)
    arguments, expected = EXPERIMENTS[name]
    command = importlib.import_module(f"experiments.{name}").main
    result = CliRunner().invoke(
        command, ["--quick", *(a.format(folder=tmp_path) for a in arguments)], catch_exceptions=False
    )
    assert result.exit_code == 0 and expected in result.output
    assert bool(list(tmp_path.glob("*.png"))) == bool(arguments)


def test_search_speed_compares_with_a_checkout():
    from experiments.search_speed import main

    result = CliRunner().invoke(main, [str(Path(__file__).parents[2]), "--quick"], catch_exceptions=False)
    assert result.exit_code == 0 and "| tabu search |" in result.output and "| yes |" in result.output


def test_square_shops_compares_with_a_checkout():
    from experiments.square_shops import main

    result = CliRunner().invoke(main, [str(Path(__file__).parents[2]), "--quick"], catch_exceptions=False)
    assert result.exit_code == 0 and "| +0.00% |" in result.output
