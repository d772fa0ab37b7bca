"""The errors that callers are meant to catch."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A file, an instance or a parameter cannot be used. The message is one line that names the cause."""


class ClusterError(RuntimeError):
    """A run on several processes has lost one of them."""


def require_choice(value: Any, choices: Iterable[str], what: str) -> None:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        near = "".join(f" (did you mean {match}?)" for match in difflib.get_close_matches(str(value), choices, 1))
        raise InputError(f"{value!r} is not a known {what}{near}; choose from {', '.join(choices)}")
