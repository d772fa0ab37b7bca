"""Every public name has a docstring that explains each of its parameters, and what it returns."""

import inspect
import re
from functools import cached_property

import pytest

import jaxshop
from jaxshop import interop, operators
from jaxshop.api.evaluator import Decoded, Evaluator
from jaxshop.api.stepper import Stepper

# Users get these from `evaluator` and `stepper`, so their constructors are not public.
RETURNED = (Evaluator, Stepper)


def public_objects():
    exported = [getattr(package, name) for package in (jaxshop, operators, interop) for name in package.__all__]
    for owner in (*exported, *RETURNED, Decoded):
        yield pytest.param(owner, id=owner.__name__)
        for name, member in vars(owner).items() if inspect.isclass(owner) else ():
            is_code = inspect.isfunction(member) or isinstance(member, classmethod | property | cached_property)
            if is_code and (name == "__call__" or not name.startswith("_")):
                yield pytest.param(getattr(owner, name), id=f"{owner.__name__}.{name}")


def signature_of(public):
    """Return the signature that users call, or None for a property or a class with a built-in constructor."""
    is_built_in = inspect.isclass(public) and issubclass(public, Exception | list)
    return None if is_built_in or public in RETURNED or not callable(public) else inspect.signature(public)


@pytest.mark.parametrize("public", list(public_objects()))
def test_docstring_is_complete(public):
    text = inspect.cleandoc(public.__doc__ or "")
    assert re.fullmatch(r"[A-Z].*\.", text.partition("\n")[0]), "the first line must be a whole sentence"
    if (signature := signature_of(public)) is None:
        return
    section = text.partition("\nParameters:\n")[2].partition("\n\n")[0]
    explained = set(re.findall(r"^    \**(\w+): \S", section, re.MULTILINE))
    assert set(signature.parameters) - {"self"} <= explained
    if not inspect.isclass(public) and signature.return_annotation is not None:
        assert "\nReturns:\n" in text
