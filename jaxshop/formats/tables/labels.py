"""Columns of names: what an empty cell means, which spellings are one name, and which name another table means."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from difflib import get_close_matches
from itertools import count
from typing import Any

from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column
from jaxshop.formats.cells.headings import words
from jaxshop.formats.cells.names import from_cell, likeness, parse_name, require_value, unbracketed
from jaxshop.formats.cells.vocabulary import EVERY
from jaxshop.formats.errors import listed, quoted
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

WHOLE_WITH_DECIMALS = re.compile(r"(\d+)[.,]00?")
SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E\+\d{1,2}", re.IGNORECASE)
FRACTION = re.compile(r"\d+[.,]\d*[1-9]0*")
NUMBERED = re.compile(r"\D*(\d{1,18})")
SEPARATORS = (r"[,;|\n]", r"[/&+]| and | or ", " ")


def read_names(column: Column, field: str) -> list[Name]:
    """Return the name in each cell of a column. 10.0 becomes 10, unless names such as 10.5 stand beside it."""
    what = f"the {field}"
    keeps_decimals = field != "operation" and any(
        type(cell) is str and cell[:1].isdecimal() and FRACTION.fullmatch(cell) for cell in set(column.cells)
    )

    def name(cell: Cell) -> Name:
        if type(cell) is str and cell[:1].isalpha():
            return cell
        require_value(cell, what)
        if not isinstance(cell, str | int | float):
            raise InputError(f"{what} {cell} is a date or a time; format the column as text and type the name again")
        text = str(cell)
        if field == "operation" and SCIENTIFIC.fullmatch(text):
            text = f"{Decimal(text.replace(',', '.')):f}"
        elif SCIENTIFIC.fullmatch(text):
            cause = f"{what} {text} looks like a long number that a spreadsheet has rounded, so several may now be one"
            column.warn_once(f"{cause}; export it again, with the column formatted as text", cell, "rounded name")
        if not text.isdecimal() and not keeps_decimals and (whole := WHOLE_WITH_DECIMALS.fullmatch(text)):
            text = whole[1]
        return parse_name(from_cell(text))

    return column.map(name)


def optional_names(column: Column, field: str) -> list[Name | None]:
    """Return the name in each cell of a column, or None where it is empty."""
    names = read_names(column.with_cells(["none" if cell in PLACEHOLDERS else cell for cell in column.cells]), field)
    return [None if cell in PLACEHOLDERS else name for cell, name in zip(column.cells, names, strict=True)]


def filled_down(column: Column, within: Sequence[Name] | None = None) -> Column:
    """Return the column with each empty cell filled from above.

    If a name is given twice (in the column, or in one job of `within`), the file does not use gaps for repeats. An
    empty cell is then more likely a mistake, and the column is returned unchanged.
    """
    if "" not in column.cells:
        return column
    groups = within or [""] * len(column.cells)
    given = [pair for pair in zip(groups, column.cells, strict=True) if pair[1] != ""]
    if len(given) != len(set(given)):
        return column
    cells = list(column.cells)
    for at in range(1, len(cells)):
        if cells[at] == "" and groups[at] == groups[at - 1]:
            cells[at] = cells[at - 1]
    return column.with_cells(cells)


def occurrences(keys: Iterable[object]) -> list[Any]:
    """Return how often each key has come before. Given the rows' jobs, this numbers each job's rows from 0."""
    counters: dict[object, Iterator[int]] = defaultdict(count)
    return [next(counters[key]) for key in keys]


def unify(column: Column, names: list[Name], field: str, apart: Sequence[Name] | None = None) -> list[Name]:
    """Return the names with spellings that differ only in case or width made one, and warn of other near misses.

    `apart` holds each row's operation. Two jobs that begin with the same operation are never joined.
    """
    distinct = list(dict.fromkeys(names))
    if len({likeness(str(name)) for name in distinct}) == len(distinct):
        return names
    alike: dict[str, list[Name]] = {}
    for name in distinct:
        alike.setdefault(likeness(str(name)), []).append(name)
    counts, joined = Counter(names), {}
    first_rows = {name: at for at, name in reversed(list(enumerate(names)))}
    for spellings in alike.values():
        usual = max(spellings, key=counts.__getitem__)
        for name in (name for name in spellings if name != usual):
            both, line = f"{quoted(usual)} and {quoted(name)}", column.lines[first_rows[name]]
            begin_alike = apart is not None and apart[first_rows[name]] == apart[first_rows[usual]]
            if _caseless(name) == _caseless(usual) and not begin_alike:
                joined[name] = usual
                column.place.warn(f"{both} are read as one {field}", line, once=f"one {field}")
            else:
                cause = f"{both} are read as two {field}s; spell them alike if they are one"
                column.place.warn(cause, line, once=f"two {field}s")
    return list(map(joined.get, names, names))


def warn_of_odd_machines(column: Column, machines: Sequence[Name]) -> None:
    """Warn of machine names that are probably none, such as `n/a`, `any`, or a lone word among numbers."""
    known = {str(name): name for name in dict.fromkeys(machines)}
    texts = [name for name in known.values() if isinstance(name, str)]
    for text in sorted(PLACEHOLDERS.intersection(texts)):
        column.place.warn(f"{quoted(text)} is read as the name of a machine", column.lines[machines.index(text)])
    if len(texts) == 1 < len(known) - 2 and machines.count(texts[0]) == 1:
        cause = f"{quoted(texts[0])} is read as a machine, though all others are numbers"
        column.place.warn(cause, column.lines[machines.index(texts[0])])
    for text in texts:
        if text.lower() in ("any", "all", "*"):
            cause = f"{quoted(text)} is read as the name of one machine; list the machines that it stands for"
            column.place.warn(cause, column.lines[machines.index(text)])


def match_names(wanted: Iterable[Name], offered: Collection[Name]) -> dict[Name, Name]:
    """Pair the names of two sheets by spelling, then by likeness.

    If none pair, numbers decide, as for J1 and `Job 1`.
    """
    wanted = list(wanted)
    alike = _unique((likeness(str(name)), name) for name in offered)
    known = set(offered)
    pairs = {name: name if name in known else alike.get(likeness(str(name))) for name in wanted}
    if all(other is None for other in pairs.values()):
        numbers = _unique((label_number(name), name) for name in offered)
        own = _unique((label_number(name), name) for name in set(wanted))
        pairs = {name: numbers.get(number) for number, name in own.items() if number is not None and name is not None}
    return {name: other for name, other in pairs.items() if other is not None}


def label_number(name: object) -> int | None:
    """Return the number at the end of a label such as J12, or None."""
    match = NUMBERED.fullmatch(str(name))
    return int(match[1]) if match else None


def _caseless(name: Name) -> str:
    return unicodedata.normalize("NFKC", str(name)).lower()


def _unique(pairs: Iterable[tuple[object, Name]]) -> dict[object, Name | None]:
    names: dict[object, Name | None] = {}
    for key, name in pairs:
        names[key] = None if key in names else name
    return names


class KnownNames:
    """Names that other tables may refer to, whatever their case and spaces. `what` is like "machine of the shop"."""

    def __init__(self, names: Iterable[Name], what: str) -> None:
        self.what = what
        self.exact = {str(name): name for name in names}
        self.alike = _unique((likeness(text), name) for text, name in self.exact.items())

    def find(self, cell: object) -> Name | None:
        """Return the name that a cell means, or None."""
        text = from_cell(str(cell))
        return self.exact[text] if text in self.exact else self.alike.get(likeness(text))

    def several(self, cell: object) -> list[Name]:
        """Return the names in a cell that holds one or lists several, and refuse an unknown one."""
        require_value(cell, f"the {self.what}")
        pieces = [str(cell)] if self.find(cell) is not None else [unbracketed(str(cell))]
        for separator in SEPARATORS:
            pieces = [part for piece in pieces for part in self._split(piece, separator)]
        for piece in pieces or [str(cell)]:
            if self.find(piece) is None:
                raise InputError(self.unknown(piece))
        return list(dict.fromkeys(name for piece in pieces if (name := self.find(piece)) is not None))

    def several_or_all(self, cell: object) -> list[Name | None]:
        """Return the names in a cell, or [None] if it is empty or says `all`."""
        text = str(cell)
        if self.find(cell) is None and (cell in PLACEHOLDERS or ("".join(words(text)) or text) in EVERY):
            return [None]
        return list(self.several(cell))

    def mentioned_in(self, text: str) -> Name | None:
        """Return the longest name that stands in a title such as `Changeovers on Mill 2`, or None."""
        parts = words(text)
        runs = {"".join(parts[start:stop]) for stop in range(len(parts) + 1) for start in range(stop)}
        found = [key for key in self.exact if "".join(words(key)) in runs]
        return self.exact[max(found, key=len)] if found else None

    def unknown(self, cell: object) -> str:
        """Return the message for a name that is not known."""
        return f"{quoted(str(cell))} is no {self.what}; {self.advice(cell)}"

    def advice(self, cell: object) -> str:
        """Return the nearest known name as a question, or else a list of the known ones."""
        lowered = {text.lower(): text for text in self.exact}
        near = get_close_matches(str(cell).lower(), lowered, 1)
        return f"did you mean {quoted(lowered[near[0]])}?" if near else f"there are {listed(list(self.exact))}"

    def _split(self, text: str, separator: str) -> list[str]:
        if self.find(text) is not None:
            return [text]
        parts = [part for piece in re.split(separator, text) if (part := piece.strip(" '\""))]
        # A space or a slash may belong to a misspelt name, which the message should show whole.
        return parts if separator == SEPARATORS[0] or all(self.find(part) is not None for part in parts) else [text]
