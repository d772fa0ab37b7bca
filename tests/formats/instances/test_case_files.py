import csv
from pathlib import Path

import pytest

from jaxshop.formats.instances.read import read
from jaxshop.model.bounds import lower_bound
from jaxshop.model.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parents[2] / "cases"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text(encoding="utf-8").splitlines()))
OPTIMA = {row["file"]: float(row["optimum"]) for row in EXPECTED if row["objective"] == "makespan"}
REFUSALS = {
    "bad-cycle.csv": r"line 2: job \w+ has a precedence cycle: (\w+) -> .* -> \1$",
    "bad-negative.txt": "line 2: a duration must not be negative, but is -",
    "bad-truncated.txt": "line 3: a number is missing",
}


def test_every_case_is_covered():
    assert {file.name for file in CASES.iterdir()} == {"expected.csv", "files", "replan", "shops", *OPTIMA, *REFUSALS}
    assert {row["file"] for row in EXPECTED if not row["optimum"]} <= set(REFUSALS)


@pytest.mark.parametrize("name", OPTIMA)
def test_a_good_case_reads_and_its_bound_is_near_its_optimum(name):
    assert 0.8 * OPTIMA[name] <= lower_bound(read(CASES / name)) <= OPTIMA[name]


@pytest.mark.parametrize(("name", "cause"), REFUSALS.items())
def test_a_bad_case_is_refused_with_its_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        read(CASES / name)
