"""The errors and the warning that callers are meant to catch."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The error for a file, instance or parameter that cannot be used. Its message is one line that names the cause."""


class InputWarning(UserWarning):
    """The warning that a part of the data was left out or had to be interpreted."""


class ClusterError(RuntimeError):
    """The error for a run on several processes that has lost one of them."""


def quoted(value: object) -> str:
    """Return a piece of the input, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 50 else f"{text[:47]}..."


def require_choice(value: Any, choices: Iterable[str], what: str) -> None:
    """Raise `InputError`, with the nearest spelling as a hint, unless `value` is one of the `choices`."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        near = "".join(f" (did you mean {match}?)" for match in difflib.get_close_matches(str(value), choices, 1))
        raise InputError(f"{value!r} is not a known {what}{near}; choose from {', '.join(choices)}")
