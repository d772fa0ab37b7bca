"""Cells that list several machines for one operation, with one time for all or a time for each."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from jaxshop.formats.cells.durations import CLOCK, spelled_amounts
from jaxshop.formats.cells.grid import Cell, Column, Columns, take_rows
from jaxshop.formats.cells.headings import words
from jaxshop.formats.cells.names import from_cell, likeness, unbracketed
from jaxshop.formats.cells.vocabulary import SEVERAL_MACHINES
from jaxshop.formats.errors import quoted, require_options_at_most
from jaxshop.formats.tables.labels import filled_down, occurrences
from jaxshop.formats.tables.mapping import time_field
from jaxshop.model.errors import InputError

ARROW = re.compile(r" ?(?:[-=\u2013\u2014]*>+|[\u2192\u21d2\u2794\u27f6]) ?")
OR = re.compile(r",? (?:or|oder|ou|o) | ?[,;|/\\\u3001\uff0c\uff1b]+ ?", re.IGNORECASE)
AND = re.compile(r" ?[+&] ?| (?:and|und|et) ", re.IGNORECASE)
DASH = re.compile(r" ?(?:[-\u2013:]|\.\.+) ?| to ")
SPACE = re.compile(" ")
STEM_AND_NUMBER = re.compile(r"(\D*?) ?(\d{1,18})")
DECIMAL_COMMA = re.compile(r"\d+,\d+")
WHOLE_WITH_COMMA = re.compile(r"\d+,00?")
ONE_NAME = "if it is one machine, write it with ' in front"


class MachineList(NamedTuple):
    """The machines in a cell. `is_certain` says that the cell's own spelling shows it to be a list."""

    machines: list[str]
    is_certain: bool = False


def expand(table: Columns, decimal: str | None, described: Collection[str] = ()) -> Columns:
    """Return the table with a row for each machine of a cell that lists several.

    `decimal` is the decimal mark that the user gave, if any. `described` has names that are known to be machines.
    """
    column = table["machine"]
    texts = [cell for cell in dict.fromkeys(column.cells) if isinstance(cell, str) and cell not in described]
    if all(text.isalnum() for text in texts):
        return table
    lists = _lists(column, texts, table[field := time_field(table)], described)
    if not lists:
        return table
    commas_split = _commas_split_times(table, lists, decimal)
    rows: list[int] = []
    machines: list[Cell] = []
    durations: list[Cell] = []
    for row, (cell, duration) in enumerate(zip(column.cells, table[field].cells, strict=True)):
        names = lists.get(cell, [cell])
        try:
            durations += _times_for(cell, len(names), duration, commas_split) if cell in lists else [duration]
            require_options_at_most(len(durations))
        except InputError as error:
            raise column.place.error(error, column.lines[row]) from None
        machines += names
        rows += [row] * len(names)
    expanded = take_rows(_with_operations(table), rows)
    expanded["machine"] = expanded["machine"].with_cells(machines)
    expanded[field] = expanded[field].with_cells(durations)
    return expanded


def find_lists(
    texts: Collection[str], known: Collection[str], expected: bool = False, lines: Mapping[str, list[str]] | None = None
) -> dict[str, MachineList]:
    """Return those of a column's distinct texts that list machines.

    A name may hold a comma or a space too, so a list needs evidence: brackets, pieces that are numbered alike or
    are machines elsewhere, or `expected`, which says that the heading or the times announce lists. `known` has
    every cell of the column as text, and `lines` the lines of the cells that have several.
    """
    texts = [text for text in texts if not _is_escaped(text)]
    alone = {likeness(unbracketed(text)) for text in known}
    if all(WHOLE_WITH_COMMA.fullmatch(text) for text in texts):
        return {}
    split = {text: (lines or {}).get(text) or _pieces(OR, unbracketed(text)) for text in texts}
    split = {text: pieces for text, pieces in split.items() if len(pieces) > 1}
    uses = Counter(likeness(piece) for pieces in split.values() for piece in set(pieces))
    expected = expected or any(
        _numbered_alike(pieces)
        or not alone.isdisjoint(map(likeness, pieces))
        or all(uses[likeness(piece)] > 1 for piece in pieces)
        for pieces in split.values()
    )
    found = {}
    if expected:
        alone.update(uses)
    for text in texts:
        inner = unbracketed(text)
        if text in split and (expected or inner != text):
            found[text] = MachineList(split[text], inner != text)
        elif spaced := _spaced_names(inner, alone):
            found[text] = MachineList(spaced, inner != text)
        elif inner != text and inner:
            names = _pieces(SPACE, inner) if re.search("['\"] ['\"]", inner) else [inner.strip("'\"")]
            found[text] = MachineList(names, True)
    return found


def other_grouping(text: str, alone: Collection[str]) -> str | None:
    """Return what a cell seems to be if it joins machines other than as alternatives. `alone` has their likenesses."""
    if _is_escaped(text):
        return None
    kinds = ((ARROW, "a route"), (AND, "machines that are needed together"), (DASH, "a range of machines or a route"))
    for separator, kind in kinds:
        pieces = _pieces(separator, text)
        lettered = not text[0].isdigit() or separator is not DASH
        if len(pieces) > 1 and (
            all(likeness(each) in alone for each in pieces) or (lettered and _numbered_alike(pieces))
        ):
            return kind
    return None


def split_times(cell: Cell, count: int, commas: bool = True) -> list[str] | None:
    """Return the times in a cell if it lists `count` of them. `commas` says whether 3,5 is two times."""
    if not isinstance(cell, str) or CLOCK.fullmatch(cell):
        return None
    inner = unbracketed(cell)
    comma = [","] if commas or inner != cell else []
    patterns = [ARROW.pattern, " ?[;|/] ?| or ", ", ", *comma, "(?<![eE]) ?[-\u2013] ?"]
    if not spelled_amounts(inner):  # 1h 30min is one time
        patterns.append(" ")
    for pattern in patterns:
        pieces = _pieces(re.compile(pattern), inner)
        if len(pieces) == count and all(piece.lstrip(".")[:1].isdigit() for piece in pieces):
            return pieces
    return None


def _lists(column: Column, texts: list[str], times: Column, described: Collection[str]) -> dict[Cell, list[Cell]]:
    """Return the machines of each cell that is to be replaced, and warn of the cells that may be meant otherwise."""
    known = set(map(str, set(column.cells))).union(described)
    timed = {
        cell: pieces
        for cell, time in set(zip(column.cells, times.cells, strict=True))
        if isinstance(cell, str) and isinstance(time, str) and not time.isdecimal() and not _is_escaped(cell)
        for separator in (SPACE, OR)
        if len(pieces := _pieces(separator, unbracketed(cell))) > 1 and split_times(time, len(pieces), commas=False)
        if separator is OR or not (OR.search(cell) or ARROW.search(cell) or STEM_AND_NUMBER.fullmatch(cell))
    }
    expected = bool(timed) or not SEVERAL_MACHINES.isdisjoint(words(column.heading))
    found = find_lists(texts, known, expected, column.wrapped)
    found |= {text: MachineList(pieces, True) for text, pieces in timed.items()}
    alone = {likeness(name) for name in known.union(*(each.machines for each in found.values()))}
    lists: dict[Cell, list[Cell]] = {text: list(each.machines) for text, each in found.items()}
    for text in texts:
        for name in found[text].machines if text in found else [text]:
            if name and (kind := other_grouping(name, alone)):
                advice = f"list alternatives with commas, and give each step of a route a row; {ONE_NAME}"
                raise column.error(f"{quoted(text)} looks like {kind}; {advice}", text)
        if text in found and not found[text].is_certain:
            cause = f"{quoted(text)} is read as a list of machines, any one of which can do the operation; {ONE_NAME}"
            column.warn_once(cause, text, "machine list")
        elif _is_escaped(text):
            # `read_names` removes the apostrophes that keep a spreadsheet from running a formula.
            lists[text] = [text[1:] if from_cell(text) == text else text]
        elif text not in found and len(_pieces(OR, text)) > 1:
            cause = f"{quoted(text)} is read as the name of one machine; if it is a list, put it in [brackets]"
            column.warn_once(cause, text, "one name")
        name = unbracketed(text)
        if (expected or name != text) and len(lists.get(text, [text])) == 1 and re.fullmatch(r"\S+( \D\S*)+", name):
            cause = (
                f"{quoted(text)} is read as the name of one machine; if it is a list, separate the names with commas"
            )
            column.warn_once(cause, text, "one name")
    return lists


def _commas_split_times(table: Columns, lists: Mapping[Cell, list[Cell]], decimal: str | None) -> bool:
    """Return whether 3,5 beside two machines is two times, and not three and a half."""
    if decimal:
        return decimal == "."
    times = table[time_field(table)]
    pairs = dict.fromkeys(zip(table["machine"].cells, times.cells, strict=True))
    doubtful = [(cell, time) for cell, time in pairs if DECIMAL_COMMA.fullmatch(str(time))]
    if not doubtful:
        return True
    if any(len(lists.get(cell, [cell])) == 1 for cell, _ in doubtful):
        return False
    cell, time = doubtful[0]
    is_list = times.place.delimiter == "," or "," in str(cell)
    reading = "a time for each machine; --decimal comma" if is_list else "one time; --decimal point"
    times.warn_once(f"{time} beside {quoted(cell)} is read as {reading} gives the other reading", time, "times")
    return is_list


def _times_for(machines: Cell, count: int, time: Cell, commas: bool) -> list[Cell]:
    if times := split_times(time, count, commas) if count > 1 else None:
        return list(times)
    if not isinstance(time, str) or CLOCK.fullmatch(time):
        return [time] * count
    listed = _pieces(OR, unbracketed(time))
    if len(listed) > 1 and (commas or not DECIMAL_COMMA.fullmatch(time)) and count > 1:
        raise InputError(f"{quoted(machines)} lists {count} machines, but {quoted(time)} lists {len(listed)} times")
    return [unbracketed(time)] * count


def _with_operations(table: Columns) -> Columns:
    """Name the job and the operation on every row, so that the copies of a row stay one operation."""
    key = "job" if "job" in table else "position"
    jobs = filled_down(table[key])
    if "operation" not in table:
        steps = replace(jobs, heading="", cells=occurrences(likeness(str(cell)) for cell in jobs.cells))
    elif "" in table[key].cells:
        steps = filled_down(table["operation"], list(map(str, jobs.cells)))
    else:
        steps = table["operation"]
    return {**table, key: jobs, "operation": steps}


def _pieces(separator: re.Pattern[str], text: str) -> list[str]:
    return [name for piece in separator.split(text) if (name := piece.strip(" '\""))]


def _numbered_alike(pieces: list[str]) -> bool:
    """Return whether the pieces are like 1, 2 or like M1, M2."""
    matches = [STEM_AND_NUMBER.fullmatch(piece) for piece in pieces]
    return all(matches) and len({match[1].lower() for match in matches if match}) == 1


def _spaced_names(text: str, alone: Collection[str]) -> list[str] | None:
    """Return the machines in `0 1 2`, `Mill 1 Mill 2` or `Saw Mill`; the last needs both to be known machines."""
    if " " not in text:
        return None
    parts = _pieces(SPACE, text)
    pairs = [" ".join(parts[at : at + 2]) for at in range(0, len(parts), 2)]
    for pieces in (parts, pairs):
        # `Mill 1` is one name, even if there is a machine `Mill` and a machine 1.
        is_known = all(likeness(piece) in alone and not piece.isdecimal() for piece in pieces)
        are_letters = all(len(piece) == 1 and piece.isupper() for piece in pieces)
        if len(set(pieces)) == len(pieces) > 1 and (is_known or are_letters or _numbered_alike(pieces)):
            return pieces
    return None


def _is_escaped(text: str) -> bool:
    """Return whether an apostrophe in front marks the text as one name, unlike that of 'M1', 'M2'."""
    return text[:1] == "'" and not text[1:].isalnum() and not re.fullmatch(r"'[^']+'(?:[,; ]+'[^']+')+", text)
