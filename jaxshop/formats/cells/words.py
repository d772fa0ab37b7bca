"""Splitting headings into words."""

import re
from typing import NamedTuple

from jaxshop.formats.cells.names import folded

LONGEST_HEADING = 200
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
FORMAT_HINT = re.compile(r"\b(?:[hm]{1,2}(?::[ms]{1,2})+|[dmty]{1,4}[-/.][dmty]{1,3}[-/.][dmtyja]{1,4})\b")


class Meaning(NamedTuple):
    """The field that a heading names. A vague heading counts only if no column has a clearer one."""

    field: str
    vague: bool
    word: str  # as the vocabulary has it


def word_set(words: str) -> frozenset[str]:
    """Return the words of a vocabulary entry, without case and accents."""
    return frozenset(folded(words).split())


def words(heading: str) -> list[str]:
    """Split a heading into words without case and accents. `dueDate` is two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[º°]", " ", heading[:LONGEST_HEADING].replace("UoM", "Uom"))
    return re.findall(r"[^\W_]+", folded(spaced))
