"""What the layouts share: a file's instances, the section of text that holds one, and its lines of numbers."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import NamedTuple

from jaxshop.formats.cells.numerals import is_numeral, parse_number
from jaxshop.formats.errors import LONGEST_LINE, MOST_INSTANCES, MOST_OPERATIONS, MOST_OPTIONS, quoted, require_at_most
from jaxshop.formats.tables.mapping import Mapping
from jaxshop.formats.text import TextFile
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number, Operation

Words = list[str]
Line = tuple[int, Words]  # its number, its words

LINE = re.compile(rf"([^\r\n#]{{0,{LONGEST_LINE + 1}}})(?:#[^\r\n]*)?(?:\r\n?|\n)?")
MOST_PROSE = 30  # lines before the sizes


class Reading(NamedTuple):
    """An instance, the name of the layout in which it was read, and how its tables were read if it has any."""

    layout: str
    instance: Instance
    mapping: Mapping = Mapping()


class Entry(NamedTuple):
    """One instance of a file: its name, and a function that builds it."""

    name: str
    load: Callable[[], Reading]


@dataclass
class Hints:
    """What the words of a text say about its numbers."""

    captions: dict[int, str] = field(default_factory=dict)  # by line: the kind of caption that the row stands under
    rows_are: str | None = None  # "jobs" or "machines", where labels show it
    times_by_machine: bool = False  # The columns of the times are machines, and not steps of a route.
    time_first: bool = False  # The pairs are `duration machine`.


@dataclass
class Section:
    """The part of a file that holds one instance."""

    file: TextFile
    text: str
    first_line: int = 1
    line: int = 0  # the line being read, for messages
    hints: Hints = field(default_factory=Hints)
    any_machine_numbers: bool = False  # Machines need not count from 0 or 1.

    def lines(self) -> Iterator[Line]:
        """Yield the words of each line, without comments and blank lines. It is lazy, as the text may be huge."""
        for number, match in enumerate(LINE.finditer(self.text), self.first_line):
            if len(text := match[1]) > LONGEST_LINE:
                self.line = number
                require_at_most(len(text), "characters on one line", LONGEST_LINE)
            if words := text.split():
                self.line = number
                yield number, words

    def header(self) -> Words:
        """Return the words of the first line."""
        return next(self.lines(), (0, []))[1]

    def sizes(self, names: Sequence[str], extra: int = 0) -> list[int]:
        """Return the header's counts. Up to `extra` more numbers may follow, which only describe the instance."""
        words = self.header()
        counts = words[: len(names)]
        least = [int(name != "arcs") for name in names]
        fits = len(names) <= len(words) <= len(names) + extra and all(map(is_count, counts))
        if not fits or any(int(word) < low for word, low in zip(counts, least, strict=True)):
            listed = f"{', '.join(names[:-1])} and {names[-1]}"
            raise InputError(f"expected the numbers of {listed}, not {quoted(' '.join(words[:20]))}")
        for word in words[len(names) :]:
            parse_number(word, "a number after the sizes", mark="," if "," in word else ".")
        for name, word in zip(names, counts, strict=True):
            if name != "machines":  # They cost nothing unless a layout keeps the idle ones.
                require_at_most(int(word), name, MOST_OPTIONS if name == "arcs" else MOST_OPERATIONS)
        return [int(word) for word in counts]

    def warn(self, cause: str) -> None:
        """Record a warning at the line being read."""
        self.file.warn(cause, self.line or None)

    def attempt(self) -> "Section":
        """Return a copy with warnings of its own, which count only if this reading of the text is the one chosen."""
        return replace(self, file=replace(self.file, remarks=[], said=set()))

    def after_prose(self) -> "Section | None":
        """Return the text from the first line of numbers on, or None if no such line comes soon."""
        prose = 0
        for number, match in enumerate(LINE.finditer(self.text), self.first_line):
            words = match[1].split(None, 3)[:3]
            if len(words) > 1 and all(map(is_numeral, words[: 3 if prose else 2])):
                return Section(self.file, self.text[match.start() :], number) if prose else self
            prose += bool(words)
            if prose > MOST_PROSE:
                break
        return None

    def split(self, heading: re.Pattern[str]) -> list[tuple[re.Match[str], "Section"]]:
        """Return each heading, and the text from there to the next."""
        headings = list(islice(heading.finditer(self.text), MOST_INSTANCES + 1))
        with self.file.at():
            require_at_most(len(headings), "instances", MOST_INSTANCES)
        parts, line, counted = [], self.first_line, 0
        for match, following in zip_longest(headings, headings[1:]):
            ends = [self.text.count(end, counted, match.end()) for end in ("\n", "\r", "\r\n")]
            line, counted = line + ends[0] + ends[1] - ends[2], match.end()
            parts.append((match, Section(self.file, self.text[counted : following and following.start()], line)))
        return parts


class Body:
    """The lines below a section's header, which are read one after another."""

    def __init__(self, section: Section) -> None:
        self.lines = islice(section.lines(), 1, None)

    def take(self, wanted: int, what: str) -> Iterator[Words]:
        taken = 0
        for _, words in islice(self.lines, wanted):
            taken += 1
            yield words
        if taken < wanted:
            raise InputError(f"the file ends after {taken} of the {wanted} {what} that its header announces")

    def require_end(self, wanted: int, what: str) -> None:
        if next(self.lines, None):
            raise InputError(f"more follows the {wanted} {what} that the header announces")


class Machines:
    """Reads machine numbers, which count from 0 or from 1 unless the section allows any numbers."""

    def __init__(self, section: Section, count: int) -> None:
        self.section, self.count = section, count
        self.first_use: dict[int, int] = {}

    def number(self, text: str) -> int:
        machine = parse_number(text, "a machine")
        if self.section.any_machine_numbers and isinstance(machine, int):
            self.first_use.setdefault(machine, self.section.line)
            if len(self.first_use) <= self.count:
                return machine
            raise InputError(f"there are more than {self.count} machines")
        if not isinstance(machine, int) or machine > self.count:
            raise InputError(f"there is no machine {machine} in a shop of {self.count} machines")
        if machine in (0, self.count):
            self.first_use.setdefault(machine, self.section.line)
            if len(self.first_use) > 1:
                both = " and ".join(f"machine {end} (line {line})" for end, line in sorted(self.first_use.items()))
                raise InputError(f"{both} cannot both be in a shop of {self.count} machines")
        return machine

    def pairs(self, words: Words) -> list[tuple[int, Number]]:
        """Return the `machine duration` pairs, without any `-1 -1` padding."""
        texts = zip(words[::2], words[1::2], strict=True)
        return [(self.number(on), parse_number(time, "a duration")) for on, time in texts if not on == time == "-1"]

    def route(self, words: Words) -> list[Operation]:
        return [Operation([pair]) for pair in self.pairs(words)]

    def declared(self, first: int) -> Sequence[int]:
        """Return all the announced machines. They count from `first` unless their numbers show otherwise."""
        if self.section.any_machine_numbers:
            return sorted(self.first_use)
        require_at_most(self.count, "machines")
        first = 0 if 0 in self.first_use else 1 if self.first_use else first
        return range(first, first + self.count)


def is_count(word: str) -> bool:
    return len(word) < 19 and word.isdecimal()


def counts_up(words: Words) -> bool:
    """Return whether there are several words, and they count from 0 or from 1 in steps of one."""
    return len(words) > 1 and any(words == [str(first + at) for at in range(len(words))] for first in (0, 1))


def is_route(words: Words) -> bool:
    """Return whether the words are the numbers from 0 or from 1 in some order, as a visit to every machine is."""
    return any(set(words) == {str(first + at) for at in range(len(words))} for first in (0, 1))


def count(word: str, what: str, least: int = 1) -> int:
    value = int(word) if is_count(word) else parse_number(word, what)
    if not isinstance(value, int) or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {quoted(word)}")
    return value
