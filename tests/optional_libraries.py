"""Libraries and programs that jaxshop works with, but does not install."""

import importlib
import importlib.util
import shutil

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


def require_program(*names):
    """The path of a program that has one of these names. Without it the test skips, or fails in CI."""
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if switch("CI") else pytest.skip)(f"{names[0]} is not on PATH; .ci/system-packages installs it")
    return path
