"""Cells from a text file, a sheet or a DataFrame, and where they came from."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from typing import Any, NamedTuple

from jaxshop.formats.cells.names import tidy
from jaxshop.formats.errors import Place
from jaxshop.model.errors import InputError

HEADER_WITHIN_ROWS = 50
RULE = re.compile(r"[-=+:|_ \u2500-\u257f]{3,}")  # a line that is drawn between rows
# Cells that stand for an empty one.
PLACEHOLDERS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "n/a", "N/A", "NA", "nan", "NaN", "none", "None", "NULL", "null")
)
Cell = str | int | float | date | time | timedelta
Rows = Sequence[Sequence[Cell]]


class Grid(NamedTuple):
    """Rows of cells with their line numbers. An empty cell is the empty text, and rows may differ in length."""

    place: Place
    rows: list[list[Any]]
    lines: Sequence[int]  # a row's number in its file

    def sample(self, header: int) -> list[list[Any]]:
        """Return the header at that position and the first rows below it, which suffice to recognise a layout."""
        return self.rows[header : header + HEADER_WITHIN_ROWS]

    def part(self, start: int, stop: int | None = None) -> "Grid":
        """Return a grid of the rows from `start` up to `stop`."""
        return Grid(self.place, self.rows[start:stop], self.lines[start:stop])


@dataclass(frozen=True)
class Column:
    """A column's heading and cells, with each cell's line for messages."""

    place: Place
    heading: str
    cells: Sequence[Cell]
    lines: Sequence[int]
    unit: timedelta | None = None  # the unit of its numbers, if another column gives it
    wrapped: Mapping[str, list[str]] | None = None  # the lines of each cell that had line breaks

    def map(self, read: Callable[[Any], Any]) -> list[Any]:
        """Return `read` of every cell. Each distinct cell is read once, and an error gets its line."""
        values = dict.fromkeys(self.cells)
        for cell in values:
            try:
                values[cell] = read(cell)
            except InputError as error:
                raise self.error(error, cell) from None
        return list(map(values.__getitem__, self.cells))

    def with_cells(self, cells: Sequence[Cell]) -> "Column":
        """Return a copy of the column with other cells on the same lines."""
        return replace(self, cells=cells)

    def blank(self) -> "Column":
        """Return a column of empty cells on the same lines, in place of one that a table does not have."""
        return Column(self.place, "", [""] * len(self.lines), self.lines)

    def error(self, cause: object, cell: Cell) -> InputError:
        """Return an error at the first line that holds `cell`."""
        return self.place.error(cause, self.line_of(cell))

    def warn_once(self, cause: str, cell: Cell, kind: str) -> None:
        """Warn at the first line that holds `cell`, unless a warning of this kind has been given."""
        if kind not in self.place.said:
            self.place.warn(cause, self.line_of(cell), once=kind)

    def line_of(self, cell: Cell) -> int:
        """Return the first line that holds `cell`."""
        return self.lines[self.cells.index(cell)]


Columns = dict[str, Column]  # by field, all of one length


def find_header(
    rows: Iterable[Sequence[Cell]], fields_in: Callable[[list[str]], set[str]], wanted: Collection[str] | None = None
) -> tuple[int, set[str]]:
    """Return the position of the first row that names most of the wanted fields, and all fields that it names.

    `fields_in` gives the fields that a row's headings name. By default all of them are wanted.
    """
    best: tuple[int, set[str]] = (0, set())
    most = -1
    for at, row in enumerate(rows):
        fields = fields_in(as_headings(row))
        if (count := len(fields if wanted is None else fields.intersection(wanted))) > most:
            best, most = (at, fields), count
        if wanted and most == len(wanted):
            break
    return best


def take_rows(table: Columns, rows: Sequence[int]) -> Columns:
    """Return a table of these rows, in this order. A row may be taken several times."""
    return {
        name: replace(column, cells=[column.cells[row] for row in rows], lines=[column.lines[row] for row in rows])
        for name, column in table.items()
    }


def tidied(cells: Sequence[Cell]) -> list[Cell]:
    """Return the cells with `tidy` applied to each text."""
    texts = [cell for cell in set(cells) if type(cell) is str]
    joined = "\0".join(texts)
    if joined.isascii() and tidy(joined) == joined and " \0" not in joined and "\0 " not in joined:
        return list(cells)
    changed: dict[Any, Any] = {text: tidy(text) for text in texts}
    return list(map(changed.get, cells, cells))


def as_headings(row: Sequence[Cell]) -> list[str]:
    """Return a row's cells as tidy texts."""
    return [tidy(str(cell)) for cell in row]


def row_text(row: Sequence[Cell]) -> str:
    """Return a row's filled cells as one text."""
    return " ".join(filter(None, as_headings(row)))
