"""A command keeps back enough of its time limit to check and write a large plan."""

from dataclasses import replace

import pytest

import jaxshop
from jaxshop.cli.commands.solve import _reserve


def test_the_reserve_grows_with_the_shop_its_closed_time_and_its_outputs():
    small, large = jaxshop.read("ft06"), jaxshop.random_shop(100, 20)
    assert _reserve(small, ["plan.json"]) == pytest.approx(0.2, abs=0.01)
    assert _reserve(large, []) == pytest.approx(0.236)
    assert _reserve(large, ["plan.json", "plan.csv"]) == pytest.approx(0.28)
    assert _reserve(replace(large, downtime=[jaxshop.Downtime(5, 9)]), []) == pytest.approx(0.49)
