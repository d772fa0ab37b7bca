"""Libraries that jaxshop works with, but does not install."""

import importlib
import importlib.util

import pytest

from jaxshop.formats.shell import switch

OPTIONAL = ("evosax", "job_shop_lib", "ortools", "pyjobshop")
VARIABLE = "JAXSHOP_REQUIRE_EXAMPLES"


def require(name):
    """The library. Without it the test skips, or fails if VARIABLE is set."""
    if importlib.util.find_spec(name) is None:
        if switch(VARIABLE):
            pytest.fail(f"{name} is not installed, and {VARIABLE} is set")
        pytest.skip(f"{name} is not installed; see docs/other-libraries.md")
    return importlib.import_module(name)
