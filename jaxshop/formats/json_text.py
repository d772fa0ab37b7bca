"""Parsing JSON as people edit it: with comments, trailing commas, and numbers written as 12.0 or as text."""

import json
import re
from typing import Any

from jaxshop.formats.cells.numerals import is_numeral, parse_number
from jaxshop.formats.errors import quoted
from jaxshop.formats.text import TextFile
from jaxshop.model.errors import InputError

COMMENT = r"//[^\r\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
LEADING_COMMENTS = rf"(?>\s+|{COMMENT})*+"
# A string is matched too, so that what looks like a comment inside it stays.
STRING_OR_EXTRA = re.compile(rf'"(?:[^"\\]++|\\.)*+"?|(?P<comment>{COMMENT})|(?P<comma>,(?={LEADING_COMMENTS}[\]}}]))')


def parse(file: TextFile) -> Any:
    """Return the file's value. Comments are left out with a warning, and a key that comes twice is refused."""
    try:
        return _loads(file.text)
    except json.JSONDecodeError:
        comments: list[str] = []

    def blanked(match: re.Match[str]) -> str:
        if match["comment"]:
            comments.append(match["comment"])
        # Spaces keep the lines and columns of later messages right.
        return re.sub(r"\S", " ", match[0]) if match.lastgroup else match[0]

    value = _loads(STRING_OR_EXTRA.sub(blanked, file.text))
    if comments:
        file.warn(f"the comments are left out: {', '.join(map(quoted, comments[:5]))}")
    return value


def number_in(value: Any) -> Any:
    """Return the number that a text such as "12" spells, and any other value as it is."""
    is_number = isinstance(value, str) and is_numeral(value.strip())
    return parse_number(value.strip(), "the number", signed=True) if is_number else value


def _loads(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_without_repeats, parse_float=_number)


def _number(text: str) -> float:
    """Return an int where the value is whole, because data frames write counts and machines as 1.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"an object has the key {quoted(key)} twice")
            seen.add(key)
    return fields
