"""What a column's heading means."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.durations import UNITS
from jaxshop.formats.cells.names import folded
from jaxshop.formats.cells.vocabulary import AFTER_WORDS, BEFORE_WORDS, ORDER_WORDS, STEP_WORDS
from jaxshop.model.errors import InputError, quoted

LONGEST_HEADING = 200
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
FORMAT_HINT = re.compile(r"\b(?:[hm]{1,2}(?::[ms]{1,2})+|[dmty]{1,4}[-/.][dmty]{1,3}[-/.][dmtyja]{1,4})\b")
TIMES = ("duration", "release", "due", "start", "end")
UNITS_OF_NO_FIXED_LENGTH = frozenset(("shift", "shifts", "month", "months", "period", "periods", "workdays"))
_PLURAL_UNITS = frozenset(("seconds", "secs", "minutes", "mins", "hours", "hrs", "days", "minuten", "stunden"))
MASSES = frozenset(("kg", "g", "t", "lb", "lbs"))
INITIALS = {"j": "job", "o": "operation", "m": "machine", "t": "duration", "p": "duration"}
_IDENTIFIER_SUFFIX = re.compile(f"s?(?:{'|'.join(sorted(vocabulary.IDENTIFIERS - {'n'}))})$")
_KNOWN_WORD = "|".join(sorted(STEP_WORDS | AFTER_WORDS | BEFORE_WORDS | ORDER_WORDS))
_GLUED = re.compile(f"({_KNOWN_WORD})s?({_KNOWN_WORD})?(ids?|no|nr|nummer|number)?")
_MULTIPLE = re.compile(r"(?:(1/)|x ?)?(\d{1,4}(?:\.\d{1,4})?) ?([^\W\d_]+)")
_SHOP_FILLERS = vocabulary.IDENTIFIERS | {"time", "times", "date", "datetime", "in", "at", "std", "standard", "planned"}
_PER_PIECE = re.compile(rf"\b(?:per|je|pro|par|por) (?:{'|'.join(sorted(vocabulary.PIECE_WORDS))})\b")
_PER_BATCH = re.compile(r"\bper (?:batch|lot|order|job|run)\b")
_OTHER_AMOUNTS = frozenset(("setup", "set", "cost", "price", "wait", "cooling", "drying", "labor", "labour"))


class Meaning(NamedTuple):
    """The field that a heading names. A vague heading counts only if no column has a clearer one."""

    field: str
    vague: bool
    word: str  # as the vocabulary has it


class Candidates(dict[int, Meaning]):
    """The field that each column may hold, by the column's position."""

    @classmethod
    def of(cls, headings: Sequence[str], among: Iterable[int] | None = None, table: str | None = None) -> "Candidates":
        """Return the meaning of each known heading, or of those at some positions, in the long table or in `table`."""
        look_up = partial(shop_meaning, table=table) if table else meaning
        positions = range(len(headings)) if among is None else among
        return cls({at: found for at in positions if (found := look_up(headings[at]))})

    def headed(self, field: str) -> list[int]:
        """Return the positions of the columns that may hold a field."""
        return [at for at, found in self.items() if found.field == field]

    def clearest(self, field: str) -> list[int]:
        """Return the positions of the columns that may hold a field. Vague headings count only if no others do."""
        return [at for at in self.headed(field) if not self[at].vague] or self.headed(field)

    def without(self, positions: Collection[int]) -> "Candidates":
        """Return a copy without these columns."""
        return Candidates({at: found for at, found in self.items() if at not in positions})


_MEANINGS = {  # by table and word. A clear word outranks the same word where it is vague.
    table: {
        word: Meaning(field, is_vague, word)
        for is_vague in (True, False)
        for field, entry in entries.items()
        for word in vocabulary.word_set(entry.partition("|")[-1 if is_vague else 0])
    }
    for table, entries in vocabulary.TABLES.items()
}


def words(heading: str) -> list[str]:
    """Split a heading into words without case and accents. `dueDate` is two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[º°]", " ", heading[:LONGEST_HEADING].replace("UoM", "Uom"))
    return re.findall(r"[^\W_]+", folded(spaced))


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    """Return what a heading means in the long table, or None if it is unknown."""
    parts = words(FORMAT_HINT.sub(" ", BRACKETS.sub(" ", heading[:LONGEST_HEADING])))
    found = _look_up(parts) or _compound(parts)
    if found is None and len(parts) > 1 and parts[-1] in vocabulary.TRAILING_QUALIFIERS:
        rest = meaning(" ".join(parts[:-1]))
        found = rest._replace(vague=True) if rest and rest.field in ("machine", "duration") else None
    if found is None and len(parts) > 1 and parts[0] in vocabulary.QUALIFIERS:
        rest = meaning(" ".join(parts[1:]))
        if rest and rest.field not in ("job", "operation", "start", "end", "after", "before"):
            found = rest._replace(vague=True)
    return None if found and found.field == "weight" and MASSES.intersection(words(heading)) else found


def field_named(heading: object) -> str | None:
    """Return the field that a heading names in the long table, or None."""
    found = meaning(str(heading))
    return found.field if found else None


def _compound(parts: list[str]) -> Meaning | None:
    """Recognise a heading of predecessors, successors or sequence numbers that is made of several known words."""
    if len(parts) == 1 and (glued := _GLUED.fullmatch(parts[0])):
        parts = [part for part in glued.groups() if part]
    of_steps = not STEP_WORDS.isdisjoint(parts)
    rest = set(parts) - STEP_WORDS - vocabulary.FILLERS
    if rest and rest <= AFTER_WORDS | {"for", "constraint", "constraints"} and rest & AFTER_WORDS:
        return Meaning("after", True, "".join(parts))
    if rest and rest <= BEFORE_WORDS:
        return Meaning("before", True, "".join(parts))
    in_job = "job" in rest and ("in" in parts or "within" in parts or "order" not in rest)
    if len(rest - {"job"}) == 1 and rest - {"job"} <= ORDER_WORDS and (of_steps or in_job):
        return Meaning("operation", True, "sequence")
    if of_steps and rest <= {"job"} and len(parts) > 1 and parts[0] in ("job", "process", "routing", "route"):
        # `Job step` and `Routing operation no.` name steps, but `Routing no.` names a job's route.
        return Meaning("operation", True, "step") if parts[1] in STEP_WORDS and parts[1][-1] != "s" else None
    return None


def _look_up(parts: list[str]) -> Meaning | None:
    key = "".join(parts)
    keys = [key]
    if suffix := _IDENTIFIER_SUFFIX.search(key):
        keys += [key[: suffix.start()], key[: suffix.start() + 1]]
    if len(parts) > 1 and parts[0] in vocabulary.IDENTIFIERS and not key.endswith("s"):
        keys.append("".join(parts[2:] if parts[1] in ("de", "da", "do", "di") else parts[1:]))
    timed = []
    if len(parts) > 1 and parts[-1] in UNITS:
        timed = ["".join(parts[:-1]), "".join(parts[:-2]) if parts[-2] in ("in", "en", "em") else ""]
    for word in keys + timed:
        if (found := _MEANINGS["long table"].get(word)) and (word in keys or found.field in TIMES):
            return found
    return None


def fields_named(headings: Iterable[str], stated: Mapping[str, str] | None = None) -> set[str]:
    """Return the fields that these headings name. `stated` maps fields to the headings that the user gave."""
    headings = list(headings)
    stated = stated or {}
    given = {field for field, heading in stated.items() if heading and positions_of(heading, headings)}
    fields = given | {found.field for found in map(meaning, headings) if found and stated.get(found.field) != ""}
    if "machine" in fields:
        # A time per piece may stand in place of a duration, and in a routing a product stands in place of a job.
        others = given | {field for field in map(shop_field, headings) if field and stated.get(field) != ""}
        fields |= {"duration"} if "time per piece" in others else set()
        fields |= {"job"} if "product" in others and "duration" in fields else set()
    return fields


def positions_of(heading: str, headings: Sequence[str]) -> list[int]:
    """Return the positions of a heading that the user typed.

    An exact match wins. Next come matches without case and punctuation, and last those without bracketed parts.
    """
    exact = [at for at, other in enumerate(headings) if other == heading]
    key = "".join(words(heading))
    if exact or not key:
        return exact
    loose = [at for at, other in enumerate(headings) if "".join(words(other)) == key]
    return loose or [at for at, other in enumerate(headings) if "".join(words(BRACKETS.sub("", other))) == key]


def assign_columns(headings: Sequence[str], fields: Collection[str]) -> dict[str, int]:
    """Return the position of each of `fields` that has a column, going by the headings alone."""
    columns = {}
    for field in fields:
        found = Candidates.of(headings).clearest(field)
        if len(found) > 1:
            raise InputError(f"{both_mean(headings[found[0]], headings[found[1]], field)}; rename or remove one")
        if found:
            columns[field] = found[0]
    units = {heading_unit(headings[at]): headings[at] for field, at in columns.items() if field in TIMES}
    units.pop(None, None)
    if len(units) > 1:
        raise InputError(f"the columns {' and '.join(map(quoted, units.values()))} use different units; use one")
    return dict(sorted(columns.items(), key=lambda column: column[1]))


def both_mean(first: str, second: str, field: str) -> str:
    """Return the message for two columns with the same meaning."""
    return f"the columns {quoted(first)} and {quoted(second)} both mean `{field}`"


def heading_unit(heading: str) -> timedelta | str | None:
    """Return the unit in a heading like `Duration (min)` or `due_hours`, or its name if it has no fixed length."""
    heading = FORMAT_HINT.sub(" ", heading[:LONGEST_HEADING].replace("HH", "hh").replace("MM", "mm"))
    for inner in BRACKETS.findall(heading):
        if (match := _MULTIPLE.fullmatch(folded(inner).strip())) and match[3] in UNITS and float(match[2]):
            return UNITS[match[3]] / float(match[2]) if match[1] else UNITS[match[3]] * float(match[2])
    if re.search(r"\b(?:work|working|business) days?\b", " ".join(words(heading))):
        return "workdays"
    spaced = " ".join(words(BRACKETS.sub(" ", heading).replace("/", " per ")))
    outside = _PER_BATCH.sub("", _PER_PIECE.sub("", spaced)).split()
    # A short word such as `min` or `std` is a unit only at the end: `Min duration` is the least one.
    spelled = [word for word in outside if word in UNITS and word in _PLURAL_UNITS]
    for word in words(" ".join(BRACKETS.findall(heading))) + outside[-1:] + spelled:
        if word in UNITS or word in UNITS_OF_NO_FIXED_LENGTH:
            return UNITS.get(word, word)
    return None


def format_hint(heading: str) -> str:
    """Return the format that a heading shows, such as mm:ss or dd/mm/yyyy, or the empty text."""
    hint = FORMAT_HINT.search(heading.lower())
    return hint[0] if hint else ""


def numbered(label: object) -> tuple[str, int] | None:
    """Return the field and the number of a label such as J1, `Op 2`, `3rd machine` or `Op 1 time`, or None."""
    if not isinstance(label, str) or len(label) > 40:
        return None
    first, _, others = label.partition(" ")
    if first.lower() in vocabulary.ORDINALS:
        label = f"{vocabulary.ORDINALS.index(first.lower()) + 1}th {others}"
    if len(numbers := re.findall(r"\d+", label)) != 1:
        return None
    if re.fullmatch(r"\d+(?:st|nd|rd|th) ?", label):
        return "operation", int(numbers[0])
    rest = re.sub(r"\d+(?:(?:st|nd|rd|th)\b)?", " ", label)
    field = field_named(rest) or INITIALS.get("".join(words(rest)))
    return (field, int(numbers[0])) if field else None


def is_total(cell: object) -> bool:
    """Return whether a cell begins or ends with a word such as `Total`."""
    parts = words(cell) if isinstance(cell, str) else []
    return bool(parts) and (parts[0] in vocabulary.TOTALS or parts[-1] in vocabulary.TOTALS)


@lru_cache(maxsize=4096)
def shop_meaning(heading: str, table: str = "work") -> Meaning | None:
    """Return what a heading means in a table, or None. "work" stands for Operations, Routings and Orders."""
    heading = FORMAT_HINT.sub(" ", heading[:LONGEST_HEADING])
    if table == "work" and _is_time_per_piece(heading):
        return Meaning("time per piece", False, "timeperpiece")
    parts = _PER_BATCH.sub("", " ".join(words(BRACKETS.sub(" ", heading)))).split()
    without_units = [word for word in parts if word not in UNITS]
    bare = [word for word in without_units if word not in _SHOP_FILLERS]
    keys = ["".join(each) for each in (parts, without_units, bare)]
    if table == "changeovers":
        keys.append("".join(word for word in bare if word not in vocabulary.FAMILY_WORDS))
    keys += [re.sub(r"(?:id|no|nr|code|time|date)$", "", keys[0])]
    return next((found for key in keys if (found := _MEANINGS[table].get(key))), None)


def shop_field(heading: str, table: str = "work") -> str | None:
    """Return the field that a heading names in a table, or None."""
    found = shop_meaning(heading, table)
    return found.field if found else None


def is_run_time(heading: str) -> bool:
    """Return whether a heading of durations says that they leave the setup out, as `Run time` does."""
    parts = words(heading)
    return not vocabulary.RUN_WORDS.isdisjoint(parts) and {"setup", "total", "incl", "including"}.isdisjoint(parts)


def _is_time_per_piece(heading: str) -> bool:
    parts = words(heading.replace("/", " per "))
    is_time = any(word in vocabulary.TIME_WORDS or word in UNITS for word in parts)
    says_so = _PER_PIECE.search(" ".join(parts)) or parts[-1:] == ["each"]
    return is_time and bool(says_so) and _OTHER_AMOUNTS.isdisjoint(parts)
