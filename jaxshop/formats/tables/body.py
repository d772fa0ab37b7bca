"""The rows below a header, without the notes and totals that people put among them."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from jaxshop.formats.cells.durations import UNITS
from jaxshop.formats.cells.grid import MOST_CELLS, PLACEHOLDERS, RULE, Cell, Column, Grid, as_headings, tidied
from jaxshop.formats.cells.headings import clearest, is_total, meaning, positions_of, shop_field, words
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import NOTES

MOST_NOTES_SHOWN = 5
NOTE = "{} is taken for a note or a total, and ignored"
JOB_VALUES = {"release": "the release date", "due": "the due date", "weight": "the weight"}
STANDS_FOR = {"duration": "time per piece", "job": "product"}  # where a table has no column for the first


class _Keys(NamedTuple):
    """The positions of the key, job and operation columns. A list is empty if the table has no such column."""

    keys: list[int]
    job: list[int]
    step: list[int]


class Body:
    """A table's rows of data, read by column. A row of data fills the columns of the fields `keys`."""

    def __init__(self, grid: Grid, header: int, keys: Sequence[str], stated: Mapping[str, str] | None) -> None:
        self.place, self.line, self.stated = grid.place, grid.lines[header], stated or {}
        above = zip(map(row_text, grid.rows[:header]), grid.lines[:header], strict=True)
        report_lines(self.place, [title for title in above if title[0]], "the text above the header is ignored: {}")
        filled = [row.count("") < len(row) for row in grid.rows[header + 1 :]]
        self.rows = list(compress(grid.rows[header + 1 :], filled))
        self.lines = list(compress(grid.lines[header + 1 :], filled))
        width = max(len(grid.rows[header]), max(map(len, self.rows), default=0))
        if width * len(self.rows) > MOST_CELLS:
            raise self.place.error(f"there are more than {MOST_CELLS:,} cells, which is the limit")
        self.headings = as_headings(grid.rows[header]) + [""] * (width - len(grid.rows[header]))
        if min(map(len, self.rows), default=width) < width:
            self.rows = [row + [""] * (width - len(row)) for row in self.rows]
        self.taken: set[int] = set()  # columns that the caller reads itself
        self.not_jobs: set[int] = set()  # columns of products that stand beside one of jobs
        self._columns: dict[int, list[Cell]] = {}
        self._drop(self._other_rows([at for field in keys for at in self.positions(field)[:1]]))
        if not self.rows:
            raise self.place.error("the table has a header but no rows", self.line)

    def cells(self, at: int) -> list[Cell]:
        """Return the tidied cells of the column at a position."""
        if at not in self._columns:
            self._columns[at] = tidied([row[at] for row in self.rows])
        return self._columns[at]

    def column(self, at: int) -> Column:
        """Return the column at a position."""
        return Column(self.place, self.headings[at], self.cells(at), self.lines)

    def wrapped(self, at: int) -> dict[str, list[str]]:
        """Return the lines of each cell with line breaks in a column, by the cell's tidied text."""
        texts = [cell for cell in {row[at] for row in self.rows} if isinstance(cell, str) and "\n" in cell.strip()]
        return {tidy(text): [tidy(line).strip(",;") for line in text.splitlines() if line.strip()] for text in texts}

    def is_empty(self, at: int) -> bool:
        """Return whether no cell of a column is filled."""
        return not any(str(row[at]).strip() for row in self.rows)

    def positions(self, field: str) -> list[int]:
        """Return the positions of the columns that the user named for a field, or else of those headed like it."""
        given = positions_of(self.stated[field], self.headings) if self.stated.get(field) else []
        found = given or clearest(self.headings, field, range(len(self.headings)))
        if not found and (other := STANDS_FOR.get(field)):
            stated = positions_of(self.stated[other], self.headings) if self.stated.get(other) else []
            return stated or [at for at, heading in enumerate(self.headings) if shop_field(heading) == other]
        return found

    def _drop(self, rows: set[int]) -> None:
        if rows:
            kept = [at not in rows for at in range(len(self.rows))]
            self.rows, self.lines = list(compress(self.rows, kept)), list(compress(self.lines, kept))
            self._columns.clear()

    def _other_rows(self, keys: list[int]) -> set[int]:
        """Return the rows that are no data: repeated headers, rules, units, job titles, notes and totals.

        For speed, only rows with a gap, a heading or a total in a key column are examined.
        """
        doubtful: set[int] = set()
        if not keys and self.rows:
            row = tidied(self.rows[0])
            filled = [position for position, cell in enumerate(row) if cell not in PLACEHOLDERS]
            doubtful.update([0] if self._holds_units(row, filled, keys) else [])
        for key in keys:
            cells = self.cells(key)
            odd = {
                cell
                for cell in set(cells)
                if cell in PLACEHOLDERS or cell == self.headings[key] or _may_be_no_data(cell)
            }
            doubtful.update(compress(range(len(cells)), map(odd.__contains__, cells)) if odd else ())
        last = next((at for at in reversed(range(len(self.rows))) if at not in doubtful), -1)
        job, step = self.positions("job")[:1], self.positions("operation")[:1]
        others, notes = set(), []
        for at in sorted(doubtful):
            row = tidied(self.rows[at])
            filled = [position for position, cell in enumerate(row) if cell not in PLACEHOLDERS]
            if all(str(row[position]).lower() == self.headings[position].lower() for position in filled) or all(
                RULE.fullmatch(str(row[position])) for position in filled
            ):
                others.add(at)
            elif at == 0 and self._holds_units(row, filled, keys):
                others.add(at)
                for position in filled:
                    self.headings[position] += f" ({str(row[position]).strip('()[]')})"
            elif keys != job and set(keys).isdisjoint(filled) and self._opens_job(at, filled, job):
                others.add(at)
            elif self._is_total_or_note(row, filled, at, last, _Keys(keys, job, step)):
                notes.append(at)
        report_lines(self.place, [(row_text(self.rows[at]), self.lines[at]) for at in notes], NOTE, MOST_NOTES_SHOWN)
        return others.union(notes)

    def _is_total_or_note(self, row: list[Cell], filled: list[int], at: int, last: int, where: _Keys) -> bool:
        """Return whether the row at position `at` is a total or a note. `last` is the last row that is surely data."""
        keys, job, step = where
        if keys == job:
            return any(map(is_total, row)) or (at > last and set(job + step).isdisjoint(filled))
        # A machine may be called `Total cleaning`, but then its row has an operation, and a duration.
        if any(row[position] == "" for position in (step or job) + keys) and any(map(is_total, row)):
            return True
        at_the_foot = at > last >= 0
        if not set(keys).isdisjoint(filled):
            return at_the_foot and filled == keys[-1:]  # a sum without a label
        set_apart = at_the_foot and self.lines[at] - self.lines[last] > at - last
        lone_text = len(filled) == 1 and not is_numeral(str(row[filled[0]]))
        return set_apart or lone_text or is_note(row[filled[0]]) or set(job + step).isdisjoint(filled)

    @staticmethod
    def _holds_units(row: list[Cell], filled: list[int], keys: list[int]) -> bool:
        texts = [str(row[position]) for position in filled]
        return set(keys[:1]).isdisjoint(filled) and all(
            text[0] + text[-1] in ("()", "[]") or "".join(words(text)) in UNITS for text in texts
        )

    def _opens_job(self, at: int, filled: list[int], job: list[int]) -> bool:
        """If a row holds only a job's name and dates, copy them into the row below and return True."""
        if not job or job[0] not in filled or at + 1 == len(self.rows):
            return False
        row, below = self.rows[at], self.rows[at + 1]
        fields = {found.field for position in filled if (found := meaning(self.headings[position]))}
        if not fields <= {"job", *JOB_VALUES} or any(
            str(below[each]).strip() not in ("", str(row[each]).strip()) for each in filled
        ):
            return False
        self.rows[at + 1] = [row[position] if position in filled else cell for position, cell in enumerate(below)]
        return True


def is_note(cell: Cell) -> bool:
    """Return whether a cell begins like a note: with #, * or a word such as `Note`, or as a label with a colon."""
    return isinstance(cell, str) and (
        cell.startswith(("#", "*")) or cell.endswith(":") or bool(NOTES.intersection(words(cell)[:1]))
    )


def row_text(row: Sequence[Cell]) -> str:
    """Return a row's filled cells as one text."""
    return " ".join(filter(None, as_headings(row)))


def _may_be_no_data(cell: Cell) -> bool:
    return type(cell) is str and not cell[-1:].isdigit() and (is_total(cell) or RULE.fullmatch(cell) is not None)
