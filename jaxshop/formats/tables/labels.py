"""Columns of names: what an empty cell means, and which spellings are one name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Column
from jaxshop.formats.cells.names import from_cell, likeness, parse_name, require_value
from jaxshop.formats.errors import quoted
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

WHOLE_WITH_DECIMALS = re.compile(r"(\d+)[.,]00?")
SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E\+\d{1,2}", re.IGNORECASE)
FRACTION = re.compile(r"\d+[.,]\d*[1-9]0*")
NUMBERED = re.compile(r"\D*(\d{1,18})")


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
    names = read_names(column.holding(["none" if cell in PLACEHOLDERS else cell for cell in column.cells]), field)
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
    return column.holding(cells)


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
