"""What a heading means in the tables of a real shop."""

import re
from collections.abc import Mapping
from functools import lru_cache

from jaxshop.formats.cells import shop_vocabulary as vocabulary
from jaxshop.formats.cells.durations import UNITS
from jaxshop.formats.cells.vocabulary import IDENTIFIERS
from jaxshop.formats.cells.words import BRACKETS, FORMAT_HINT, LONGEST_HEADING, Meaning, word_set, words


def _by_word(table: Mapping[str, str]) -> dict[str, Meaning]:
    """Return each word's meaning. A clear word outranks the same word where it is vague."""
    return {
        word: Meaning(field, is_vague, word)
        for is_vague in (True, False)
        for field, entry in table.items()
        for word in word_set(entry.partition("|")[2 * is_vague])
    }


_MEANINGS = {table: _by_word(fields) for table, fields in {"work": vocabulary.WORK, **vocabulary.TABLES}.items()}
_FILLERS = word_set(IDENTIFIERS) | {"time", "times", "date", "datetime", "in", "at", "std", "standard", "planned"}
_FAMILY_WORDS, _TIME_WORDS = word_set(vocabulary.FAMILY_WORDS), word_set(vocabulary.TIME_WORDS)
_RUN_WORDS = word_set(vocabulary.RUN_WORDS)
PER_PIECE = re.compile(rf"\b(?:per|je|pro|par|por) (?:{'|'.join(sorted(word_set(vocabulary.PER_PIECE)))})\b")
PER_BATCH = re.compile(r"\bper (?:batch|lot|order|job|run)\b")
_OTHER_AMOUNTS = frozenset(("setup", "set", "cost", "price", "wait", "cooling", "drying", "labor", "labour"))


@lru_cache(maxsize=4096)
def shop_meaning(heading: str, table: str = "work") -> Meaning | None:
    """Return what a heading means in a table, or None. "work" stands for Operations, Routings and Orders."""
    heading = FORMAT_HINT.sub(" ", heading[:LONGEST_HEADING])
    if table == "work" and _is_time_per_piece(heading):
        return Meaning("time per piece", False, "timeperpiece")
    parts = PER_BATCH.sub("", " ".join(words(BRACKETS.sub(" ", heading)))).split()
    without_units = [word for word in parts if word not in UNITS]
    bare = [word for word in without_units if word not in _FILLERS]
    keys = ["".join(each) for each in (parts, without_units, bare)]
    if table == "changeovers":
        keys.append("".join(word for word in bare if word not in _FAMILY_WORDS))
    keys += [re.sub(r"(?:id|no|nr|code|time|date)$", "", keys[0])]
    return next((found for key in keys if (found := _MEANINGS[table].get(key))), None)


def shop_field(heading: str, table: str = "work") -> str | None:
    """Return the field that a heading names in a table, or None."""
    found = shop_meaning(heading, table)
    return found.field if found else None


def is_run_time(heading: str) -> bool:
    """Return whether a heading of durations says that they leave the setup out, as `Run time` does."""
    parts = words(heading)
    return not _RUN_WORDS.isdisjoint(parts) and {"setup", "total", "incl", "including"}.isdisjoint(parts)


def _is_time_per_piece(heading: str) -> bool:
    parts = words(heading.replace("/", " per "))
    is_time = any(word in _TIME_WORDS or word in UNITS for word in parts)
    says_so = PER_PIECE.search(" ".join(parts)) or parts[-1:] == ["each"]
    return is_time and bool(says_so) and _OTHER_AMOUNTS.isdisjoint(parts)
