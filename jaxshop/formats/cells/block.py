"""A header and the rows of data below it, without the rules, units, notes and totals that people put among them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from jaxshop.formats.cells.durations import UNITS
from jaxshop.formats.cells.grid import PLACEHOLDERS, RULE, Cell, Column, Grid, as_headings, row_text, tidied
from jaxshop.formats.cells.headings import Candidates, field_named, is_total, positions_of, words
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import NOTES
from jaxshop.formats.errors import MOST_CELLS, Place, require_at_most

MOST_NOTES_SHOWN = 5
SHORTEST_NOTE = 5  # words in a lone cell that does not begin like a note
JOB_VALUES = {"release": "the release date", "due": "the due date", "weight": "the weight"}
STANDS_FOR = {"duration": "time per piece", "job": "product"}  # where a table has no column for the first

Filled = dict[int, Cell]  # a row's filled cells, by position


class Block:
    """A table's rows of data, read by column.

    An empty cell may have a meaning, so only sums and lone texts are taken for notes. Subclasses know more.
    """

    may_be_empty = False

    def __init__(self, grid: Grid, header: int) -> None:
        self.place, self.line, self.sample = grid.place, grid.lines[header], grid.sample(header)
        above = zip(map(row_text, grid.rows[:header]), grid.lines[:header], strict=True)
        report_lines(self.place, [title for title in above if title[0]], "the text above the header is ignored: {}")
        filled = [row.count("") < len(row) for row in grid.rows[header + 1 :]]
        self.rows = list(compress(grid.rows[header + 1 :], filled))
        self.lines = list(compress(grid.lines[header + 1 :], filled))
        width = max(len(grid.rows[header]), max(map(len, self.rows), default=0))
        with self.place.at():
            require_at_most(width * len(self.rows), "cells", MOST_CELLS)
        self.headings = as_headings(grid.rows[header]) + [""] * (width - len(grid.rows[header]))
        if min(map(len, self.rows), default=width) < width:
            self.rows = [row + [""] * (width - len(row)) for row in self.rows]
        self._columns: dict[int, list[Cell]] = {}
        self._drop_other_rows()

    def cells(self, at: int) -> list[Cell]:
        """Return the tidied cells of the column at a position."""
        if at not in self._columns:
            self._columns[at] = tidied([row[at] for row in self.rows])
        return self._columns[at]

    def column(self, at: int, *others: int) -> Column:
        """Return the column at a position. Where its cell is empty, the first filled one of the `others` counts."""
        cells = self.cells(at)
        for other in others:
            cells = [spare if cell == "" else cell for cell, spare in zip(cells, self.cells(other), strict=True)]
        return Column(self.place, self.headings[at], cells, self.lines)

    def joined(self, positions: Sequence[int]) -> list[str]:
        """Return each row's filled cells in these columns as one list, separated by semicolons."""
        rows = zip(*map(self.cells, positions), strict=True)
        return ["; ".join(str(cell) for cell in row if cell not in PLACEHOLDERS) for row in rows]

    def wrapped(self, at: int) -> dict[str, list[str]]:
        """Return the lines of each cell with line breaks in a column, by the cell's tidied text."""
        texts = [cell for cell in {row[at] for row in self.rows} if isinstance(cell, str) and "\n" in cell.strip()]
        return {tidy(text): [tidy(line).strip(",;") for line in text.splitlines() if line.strip()] for text in texts}

    def is_empty(self, at: int) -> bool:
        """Return whether no cell of a column is filled."""
        return not any(str(row[at]).strip() for row in self.rows)

    def _drop_other_rows(self) -> None:
        """Drop repeated headers, rules, a row of units, which goes into the headings, and notes and totals."""
        others, notes = set(), []
        for at in self._doubtful_rows():
            row = {position: cell for position, cell in enumerate(tidied(self.rows[at])) if cell not in PLACEHOLDERS}
            repeats_header = all(str(cell).lower() == self.headings[position].lower() for position, cell in row.items())
            if repeats_header or all(RULE.fullmatch(str(cell)) for cell in row.values()):
                others.add(at)
            elif at == 0 and self._holds_units(row):
                others.add(at)
                for position, cell in row.items():
                    self.headings[position] += f" ({str(cell).strip('()[]')})"
            elif self._move_into_next_row(at, row):
                others.add(at)
            elif self._is_total_or_note(at, row):
                others.add(at)
                notes.append((row_text(self.rows[at]), self.lines[at]))
        report_notes(self.place, notes)
        if others:
            kept = [at not in others for at in range(len(self.rows))]
            self.rows, self.lines = list(compress(self.rows, kept)), list(compress(self.lines, kept))
            self._columns.clear()
        if not self.rows and not self.may_be_empty:
            raise self.place.error("the table has a header but no rows", self.line)

    def _doubtful_rows(self) -> Sequence[int]:
        return range(len(self.rows))

    def _holds_units(self, row: Filled) -> bool:
        # `(start)` is the state before a machine's first changeover.
        return list(row.values()) != ["(start)"] and all(map(is_unit, row.values()))

    def _move_into_next_row(self, at: int, row: Filled) -> bool:
        return False

    def _is_total_or_note(self, at: int, row: Filled) -> bool:
        first, *rest = map(str, row.values())
        is_sum = is_total(first) and len(first.split()) == 1 and all(map(is_numeral, rest))
        return is_sum or first.startswith("# ") or (not rest and is_remark(first))


class JobBlock(Block):
    """A table of operations or of orders. A row of data fills the columns of the fields `keys`.

    `stated` has the heading that the user gave for a field, or the empty text if the field is not to be read.
    `known` has the positions of all fields, if they need not be guessed.
    """

    def __init__(
        self,
        grid: Grid,
        header: int,
        keys: Sequence[str],
        stated: Mapping[str, str] | None,
        known: Mapping[str, Sequence[int]] | None = None,
    ) -> None:
        self.key_fields, self.stated, self.known = keys, stated or {}, known
        super().__init__(grid, header)

    def stated_positions(self, field: str) -> list[int]:
        """Return the positions of the columns with the heading that the user gave for a field."""
        return positions_of(self.stated[field], self.headings) if self.stated.get(field) else []

    def positions(self, field: str) -> list[int]:
        """Return the positions of the columns that the user named for a field, or else of those headed like it."""
        if self.known is not None:
            return list(self.known.get(field) or self.known.get(STANDS_FOR.get(field, ""), ()))
        found = self.stated_positions(field) or Candidates.of(self.headings).clearest(field)
        if not found and (other := STANDS_FOR.get(field)):
            return self.stated_positions(other) or Candidates.of(self.headings, table="work").headed(other)
        return found

    def _doubtful_rows(self) -> Sequence[int]:
        """Return the rows with a gap, a heading or a total in a key column. For speed, no others are examined."""
        self._keys = [at for field in self.key_fields for at in self.positions(field)[:1]]
        self._job, self._step = self.positions("job")[:1], self.positions("operation")[:1]
        doubtful: set[int] = set()
        if not self._keys and self.rows and all(cell in PLACEHOLDERS or is_unit(cell) for cell in tidied(self.rows[0])):
            doubtful.add(0)
        for key in self._keys:
            cells = self.cells(key)
            odd = {cell for cell in set(cells) if cell == self.headings[key] or _may_be_no_data(cell)}
            doubtful.update(compress(range(len(cells)), map(odd.__contains__, cells)) if odd else ())
        self._last_data = next((at for at in reversed(range(len(self.rows))) if at not in doubtful), -1)
        return sorted(doubtful)

    def _holds_units(self, row: Filled) -> bool:
        return row.keys().isdisjoint(self._keys[:1]) and all(map(is_unit, row.values()))

    def _move_into_next_row(self, at: int, row: Filled) -> bool:
        """If a row holds only a job's name and dates, copy them into the row below and return True."""
        is_title = row.keys().isdisjoint(self._keys) and not row.keys().isdisjoint(self._job)
        if not is_title or at + 1 == len(self.rows):
            return False
        title, below = self.rows[at], self.rows[at + 1]
        if not {field_named(self.headings[position]) for position in row} <= {None, "job", *JOB_VALUES}:
            return False
        if any(str(below[position]).strip() not in ("", str(title[position]).strip()) for position in row):
            return False
        self.rows[at + 1] = [title[position] if position in row else cell for position, cell in enumerate(below)]
        return True

    def _is_total_or_note(self, at: int, row: Filled) -> bool:
        keys, last = self._keys, self._last_data
        has_total, has_no_name = any(map(is_total, row.values())), row.keys().isdisjoint(self._job + self._step)
        if keys == self._job:
            return has_total or (at > last and has_no_name)
        # A machine may be called `Total cleaning`, but then its row has an operation, and a duration.
        if has_total and any(self.cells(position)[at] == "" for position in (self._step or self._job) + keys):
            return True
        at_the_foot = at > last >= 0
        if not row.keys().isdisjoint(keys):
            return at_the_foot and list(row) == keys[-1:]  # a sum without a label
        first, *rest = row.values()
        set_apart = at_the_foot and self.lines[at] - self.lines[last] > at - last
        return set_apart or has_no_name or is_note(first) or not (rest or is_numeral(str(first)))


def report_notes(place: Place, notes: Iterable[tuple[str, int]]) -> None:
    """Warn that these texts, each with its line, are left out as notes or totals."""
    report_lines(place, notes, "{} is taken for a note or a total, and ignored", MOST_NOTES_SHOWN)


def is_unit(cell: Cell) -> bool:
    """Return whether a filled cell names a unit or a format, such as `min`, `[h]` or `(dd/mm/yyyy)`."""
    text = str(cell)
    return text[0] + text[-1] in ("()", "[]") or "".join(words(text)) in UNITS


def is_note(cell: Cell) -> bool:
    """Return whether a cell begins like a note: with #, * or a word such as `Note`, or as a label with a colon."""
    return isinstance(cell, str) and (
        cell.startswith(("#", "*")) or cell.endswith(":") or bool(NOTES.intersection(words(cell)[:1]))
    )


def is_remark(text: str) -> bool:
    """Return whether the only text in a row is a note, and neither a name nor a date."""
    return is_note(text) or sum(word.isalpha() for word in text.split()) >= SHORTEST_NOTE


def _may_be_no_data(cell: Cell) -> bool:
    return cell in PLACEHOLDERS or (
        type(cell) is str and not cell[-1:].isdigit() and (is_total(cell) or RULE.fullmatch(cell) is not None)
    )
