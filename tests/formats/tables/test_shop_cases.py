import csv
import shlex
from pathlib import Path

import pytest

import jaxshop

CASES = Path(__file__).parents[2] / "cases" / "shops"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text("utf-8").splitlines()))


@pytest.mark.filterwarnings("ignore::jaxshop.InputWarning")
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['optimum']}")
def test_each_case_reaches_its_optimum(row):
    words = shlex.split(row["flags"])
    flags = {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    objective, optimum = flags.pop("objective", "makespan"), int(row["optimum"])
    shop = jaxshop.read(CASES / row["file"], **flags)
    result = jaxshop.solve(shop, objective=objective, target=optimum, generations=30, seed=0)
    assert result.value == optimum
    assert jaxshop.check(shop, result.schedule) == []
