"""JSON as people edit it, with comments and trailing commas, and the checks of its values' kinds and sizes."""

import json
import re
from collections.abc import Collection
from typing import Any

from jaxshop.formats.cells.numerals import is_numeral, parse_number
from jaxshop.formats.errors import DEEPEST_NESTING, MOST_JSON_ITEMS, quoted, require_at_most
from jaxshop.formats.text import TextFile
from jaxshop.model.errors import InputError

COMMENT = r"//[^\r\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
LEADING_COMMENTS = rf"(?>\s+|{COMMENT})*+"
# A string is matched too, so that what looks like a comment inside it stays.
STRING_OR_EXTRA = re.compile(rf'"(?:[^"\\]++|\\.)*+"?|(?P<comment>{COMMENT})|(?P<comma>,(?={LEADING_COMMENTS}[\]}}]))')
Fields = dict[str, Any]
DURATION_MATRIX = re.compile(r'"duration_matrix"[^"}]*')
SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
TOO_DEEP = f"the JSON is nested more than {DEEPEST_NESTING} deep, which is the limit"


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


def _without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
    fields = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"an object has the key {quoted(key)} twice")
        fields[key] = value
    return fields


def load(file: TextFile) -> Any:
    """Return the value in an instance's file, or refuse one that is no JSON or is past a limit."""
    text = file.text
    try:
        # Counted in the text, because parsed values take many times the room.
        require_at_most(text.count('"options"') + text.count('"duration"'))
        require_at_most(sum(text.count(",", *matrix.span()) for matrix in DURATION_MATRIX.finditer(text)))
        require_at_most(max(text.count(","), text.count("[") + text.count("{")), "JSON values", MOST_JSON_ITEMS)
        value = parse(file)
        if SURROGATE.search(text):
            json.dumps(value, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise file.error("the JSON holds half a surrogate pair, so a name could not be written again") from None
    except json.JSONDecodeError as error:
        raise file.error(f"this is not valid JSON: {error.msg} (column {error.colno})", error.lineno) from None
    except InputError as error:
        raise file.error(error) from None
    except RecursionError:
        raise file.error(TOO_DEEP) from None
    except ValueError:
        raise file.error("the JSON holds a number that is too long") from None
    level = [value] if isinstance(value, list | dict) else []
    for _ in range(DEEPEST_NESTING):
        children = (node.values() if type(node) is dict else node for node in level)
        level = [child for nodes in children for child in nodes if type(child) in (list, dict)]
    if level:
        raise file.error(TOO_DEEP)
    return value


def as_list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{what} must be a list, not {quoted(value)}")
    return value


def as_fields(value: Any, required: Collection[str], optional: Collection[str]) -> Fields:
    """Return `value` if it is an object with these keys. An unknown key may be a constraint, so it is refused."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object, not {quoted(value)}")
    for key in required:
        if key not in value:
            raise InputError(f'"{key}" is missing')
    for key in value:
        if key not in required and key not in optional:
            raise InputError(f"the key {quoted(key)} is not known; the keys are {', '.join([*required, *optional])}")
    return value
