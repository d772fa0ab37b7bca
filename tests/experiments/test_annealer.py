import shutil
from dataclasses import replace

import pytest

from experiments.real.annealer import anneal, compiled_annealer
from experiments.real.shops import CASES, Case, generated_shop
from jaxshop import InputError, check


@pytest.fixture(scope="module")
def program():
    if not shutil.which("cc"):
        pytest.skip("the annealer needs cc")
    with compiled_annealer() as path:
        yield path


@pytest.mark.parametrize("case", [*CASES.values(), Case("both", 10, 5, "tardiness", True)], ids=lambda case: case.name)
def test_the_annealer_and_the_check_agree_on_every_case(program, case):
    shop = generated_shop(case)
    assert (bool(shop.changeovers), bool(shop.shifts)) == (case.kind != "hours", case.kind != "changeovers")
    assert check(shop, anneal(program, shop, case.objective, 0.001)) == []


def test_the_seed_fixes_the_shop():
    case = Case("both", 4, 3)
    assert generated_shop(case, 1) == generated_shop(case, 1) != generated_shop(case, 2)


def test_what_the_annealer_would_ignore_is_refused(program):
    shop = generated_shop(Case("hours", 4, 3))
    with pytest.raises(InputError, match="cannot handle fixed starts and latest ends"):
        anneal(program, replace(shop, jobs=[replace(job, latest_end=9) for job in shop.jobs]), "makespan", 0.001)
