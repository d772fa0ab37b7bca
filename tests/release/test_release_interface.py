"""Every released name, signature, parameter and flag still works as it did. Additions are allowed."""

import pytest
from release_interface import breaches, describe, signature_of
from release_runs import RELEASES, load


def test_the_interface_of_every_release_is_kept():
    now = describe()
    assert RELEASES
    for folder in RELEASES:
        assert breaches(load(folder / "interface.json"), now) == [], folder.name


@pytest.mark.parametrize(
    ("function", "is_compatible"),
    [
        (lambda a, b=1, *, c=2, **rest: 0, True),
        (lambda a, b=1, new=0, *, newer=0, c=2, **others: 0, True),
        (lambda a=0, b=1, c=2, **rest: 0, True),
        (lambda a, *, c=2, **rest: 0, False),
        (lambda renamed, b=1, *, c=2, **rest: 0, False),
        (lambda a, new=0, b=1, *, c=2, **rest: 0, False),
        (lambda a, *, b=1, c=2, **rest: 0, False),
        (lambda a, /, b=1, *, c=2, **rest: 0, False),
        (lambda a, b, *, c=2, **rest: 0, False),
        (lambda a, b=1, *, c=3, **rest: 0, False),
        (lambda a, b=1, *, c=2, new, **rest: 0, False),
        (lambda a, b=1, *, c=2: 0, False),
    ],
)
def test_only_a_compatible_signature_passes(function, is_compatible):
    promised = {"f": {"parameters": signature_of(lambda a, b=1, *, c=2, **rest: 0)}}
    assert (not breaches(promised, {"f": {"parameters": signature_of(function)}})) == is_compatible


FLAG = {"command": "go", "required": False, "repeatable": True, "default": 0, "choices": ["a", "b"]}


@pytest.mark.parametrize(
    ("entries", "is_compatible"),
    [
        ({"go --x": FLAG | {"choices": ["a", "b", "c"]}, "go --new": FLAG}, True),
        ({"go --x": FLAG, "new": {}, "new --y": FLAG | {"command": "new", "required": True}}, True),
        ({"go --renamed": FLAG}, False),
        ({"go --x": FLAG, "go --new": FLAG | {"required": True}}, False),
        ({"go --x": FLAG | {"required": True}}, False),
        ({"go --x": FLAG | {"repeatable": False}}, False),
        ({"go --x": FLAG | {"default": 1}}, False),
        ({"go --x": FLAG | {"choices": ["a"]}}, False),
    ],
)
def test_only_compatible_flags_pass(entries, is_compatible):
    assert (not breaches({"go": {}, "go --x": FLAG}, {"go": {}} | entries)) == is_compatible
