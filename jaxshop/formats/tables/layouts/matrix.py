"""A matrix on a sheet, with its titles, labels and totals separated from its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.block import JOB_VALUES, MOST_NOTES_SHOWN, is_note
from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, PLACEHOLDERS, Cell, Column, Columns, Grid, row_text, tidied
from jaxshop.formats.cells.headings import field_named, fields_named, is_total, meaning, numbered, words
from jaxshop.formats.cells.left_out import report_columns, report_lines
from jaxshop.formats.cells.names import SPREADSHEET_ERRORS, UNCOMPUTED, folded
from jaxshop.formats.errors import MOST_CELLS, quoted, require_at_most
from jaxshop.formats.tables.labels import label_number

# What the first row or column may hold, as the possible answers to whether it holds labels.
LABELS, DATA, EITHER = (True,), (False,), (True, False)
ROLES = {"other": vocabulary.OTHER_SHEET, "times": vocabulary.TIMES_SHEET, "routes": vocabulary.ROUTES_SHEET}


class Matrix:
    """A sheet's matrix of routes or of times.

    After `orient`, `take_headings` and `take_labels`, `cells` and `lines` have the axes (jobs, operations).
    """

    def __init__(self, grid: Grid, name: str) -> None:
        self.place, self.name = grid.place, name
        self.headings: list[Cell] = []
        self.labels: Column | None = None
        self.job_values: Columns = {}
        rows = [(tidied(row), line) for row, line in zip(grid.rows, grid.lines, strict=True)]
        rows = [(row, line) for row, line in rows if _filled(row)]
        width = max((len(row) for row, _ in rows), default=0)
        with self.place.at():
            require_at_most(width * len(rows), "cells", MOST_CELLS)
        self.cells = np.full((len(rows), width), "", dtype=object)
        for at, (row, _) in enumerate(rows):
            self.cells[at, : len(row)] = row
        self.lines = np.repeat([line for _, line in rows], width).reshape(self.cells.shape)
        self.notes = self._take_notes()
        self._keep_columns((self.cells != "").any(axis=0))

    @property
    def title(self) -> str:
        """The text above the matrix."""
        texts = [cell for row, line in self.notes if self.lines.size and line < self.lines[0, 0] for cell in row]
        return " ".join(map(str, texts))

    def is_numeric(self) -> bool:
        """Return whether most cells are times or numbers."""
        return _mostly([is_time(cell) for cell in _filled(self.cells[1:, 1:].ravel()) or _filled(self.cells.ravel())])

    def is_permutations(self) -> bool:
        """Return whether each row, apart from any label, holds each of 1 to n, or of 0 to n - 1, once."""
        rows = [row for row in self.cells[1:] if not is_total(row[0])]
        return bool(rows) and any(all(_counts(sorted(_numbers(row[skip:]))) for row in rows) for skip in (0, 1))

    def orient(self, of_times: bool) -> None:
        """Transpose the matrix if its jobs run across, and drop the rows and columns that are labelled as totals."""
        notes = [(row_text(row), line) for row, line in self.notes]
        report_lines(self.place, notes, "{} is taken for a title or a note, and ignored", MOST_NOTES_SHOWN)
        top, left = label_field(self.cells[0, 1:]), label_field(self.cells[1:, 0])
        steps_down = left == "operation" or (left == "machine" and of_times)
        is_headed_so = field_named(self.cells[0, 0]) == "operation" and not top and not left
        named_down = is_headed_so and _counts(_numbers(self.cells[1:, 0]))
        if top == "job" or steps_down or (named_down and not _counts(_numbers(self.cells[0, 1:]))):
            self.cells, self.lines = self.cells.T, self.lines.T
        jobs = [
            at for at, cell in enumerate(self.cells[0]) if not numbered(cell) and "job" in fields_named([str(cell)])
        ]
        if jobs and label_field(self.cells[0]) in ("operation", "machine"):
            self._keep_columns(np.argsort(np.arange(self.cells.shape[1]) != jobs[0], kind="stable"))
        for _ in range(2):
            totals = np.array([at > 0 and is_total(cell) for at, cell in enumerate(self.cells[:, 0])])
            for label, line in zip(self.cells[totals, 0], self.lines[totals, 0], strict=True):
                self.place.warn(f"{quoted(label)} is taken for a total, and ignored", line)
            self.cells, self.lines = self.cells[~totals].T, self.lines[~totals].T

    def has_labels(self, axis: int, of_times: bool) -> tuple[bool, ...]:
        """Return the possible answers to whether the first row (axis 0) or column (axis 1) holds labels."""
        cells = self.cells.T if axis else self.cells
        corner, edge = cells[0, 0], _filled(cells[0, 1:])
        is_word = isinstance(corner, str) and not any(map(str.isdigit, corner))
        if is_word and "job" in fields_named([corner, *words(corner)]):
            return LABELS
        if len(cells) < 2:
            return DATA
        if of_times and _mostly([not is_time(cell) for cell in edge or [corner]]):
            return LABELS
        if label_field(edge or [corner]) in ("job", "operation"):
            return LABELS
        if _counts(_numbers(edge)) and (corner == "" or not is_time(corner) and meaning(str(corner))):
            return LABELS
        if _counts(_numbers(cells[0])) or _counts(_numbers(edge)):
            return EITHER
        if of_times:
            return EITHER if corner == "" and len(set(edge)) == len(edge) else DATA
        is_new = set(edge).isdisjoint(cells[1:, 1:].ravel()) and len(set(edge)) == len(edge)
        return EITHER if is_new or corner == "" or _counts([label_number(cell) or 0 for cell in edge]) else DATA

    def take_headings(self, stated: dict[str, str]) -> None:
        """Take the first row as headings, and sort the columns so that O1 comes before O2.

        Columns of job dates move to `job_values`. Other columns that are no operations are reported and dropped.
        """
        headings, self.cells, self.lines = list(self.cells[0]), self.cells[1:], self.lines[1:]
        steps = [numbered(heading) is not None or str(heading).isdecimal() for heading in headings]
        keep = np.ones(len(headings), bool)
        for at, heading in enumerate(headings):
            if fields := fields_named([str(heading)], stated).intersection(JOB_VALUES):
                self.job_values = self.job_values | {min(fields): self.column(at, str(heading))}
                keep[at] = False
            elif at and (heading == "" or (sum(steps) > 1 and not steps[at]) or is_note(heading)):
                keep[at] = False
                report_columns(self.place, [str(heading)])
        order = np.flatnonzero(keep)
        if label_field(headings) == "operation":
            order = np.array(sorted(order, key=lambda at: (numbered(headings[at]) or ("", -1))[1]), int)
        self.headings = [headings[at] for at in order]
        self._keep_columns(order)

    def take_labels(self) -> None:
        """Take the first column as the jobs' names."""
        if not self.cells.size:
            return
        if len(self.cells) > 1 and self.cells[-1, 0] == "":
            self.place.warn("the last row names no job, so it is taken for a total and ignored", self.lines[-1, 0])
            self.cells, self.lines = self.cells[:-1], self.lines[:-1]
            self.job_values = {
                field: Column(self.place, each.heading, each.cells[:-1], each.lines[:-1])
                for field, each in self.job_values.items()
            }
        self.labels = self.column(0, str(self.headings[0]) if self.headings else "")
        self.headings, self.cells, self.lines = self.headings[1:], self.cells[:, 1:], self.lines[:, 1:]

    def at(self, row: int, column: int) -> tuple[Cell, int]:
        """Return a cell and its line. Beyond the last column, the cell is empty."""
        if column < self.cells.shape[1]:
            return self.cells[row, column], int(self.lines[row, column])
        return "", int(self.lines[row, -1])

    def column(self, at: int, heading: str) -> Column:
        """Return the column at a position, under the given heading."""
        return Column(self.place, heading, self.cells[:, at].tolist(), self.lines[:, at].tolist())

    def _keep_columns(self, keep: np.ndarray) -> None:
        self.cells, self.lines = self.cells[:, keep], self.lines[:, keep]

    def _take_notes(self) -> list[tuple[list[Cell], int]]:
        rows = [_filled(row) for row in self.cells]
        counts, width = Counter(cell for row in rows for cell in row), max(map(len, rows), default=0)
        keep = np.array([not _is_note(row, counts, width) for row in rows], bool)
        for at, row in enumerate(rows):
            if keep[at] and not _is_title(row, counts, width, int(keep[at + 1 :].sum())):
                break
            keep[at] = False
        opening = rows[:HEADER_WITHIN_ROWS]
        header = next((at for at, row in enumerate(opening) if len(row) > 2 and label_field(row) == "operation"), 0)
        keep[:header] = False
        # Below the last of J1, J2, J3, an empty row ends the matrix.
        last = max((at for at, row in enumerate(rows) if label_field(row[:1]) == "job"), default=0)
        gaps = np.diff(self.lines[:, :1].ravel())
        if header < last < len(rows) - 1 and gaps[last] > gaps[last - 1]:
            keep[last + 1 :] = False
        notes = [(rows[at], int(self.lines[at, 0])) for at in np.flatnonzero(~keep)]
        self.cells, self.lines = self.cells[keep], self.lines[keep]
        return notes


def matrices_in(grid: Grid, name: str) -> list[Matrix]:
    """Return a sheet's matrix, or the two that stand below or beside each other under captions."""
    parts = [(grid, name)]
    captions: dict[str | None, tuple[int, int, str]] = {}
    for at, row in enumerate(grid.rows[:-2]):
        filled = [(column, str(cell)) for column, cell in enumerate(row) if cell != ""]
        if len(filled) <= 2 and all(role_of(text) in ("routes", "times") for _, text in filled):
            captions |= {role_of(text): (at, column, text) for column, text in filled}
    if len(captions) == 2:
        (top, _, first), (row_at, column, second) = sorted(captions.values())
        if row_at > top + 2:
            parts = [(grid.part(top + 1, row_at), first), (grid.part(row_at + 1), second)]
        elif row_at == top:
            below = grid.part(top + 1)
            sides = ((slice(column), first), (slice(column, None), second))
            parts = [(below._replace(rows=[row[side] for row in below.rows]), text) for side, text in sides]
    return [matrix for part in parts if (matrix := Matrix(*part)).cells.size]


def role_of(name: str) -> str | None:
    """Return "routes", "times" or "other" if a sheet's name or a caption suggests it."""
    text = folded(name)
    return next((role for role, parts in ROLES.items() if any(part in text for part in parts)), None)


def label_field(cells: Sequence[Cell] | np.ndarray) -> str | None:
    """Return the field that most of these labels number, such as "job" for J1, J2, J3."""
    labels = _filled(cells)[:50]
    fields = Counter(found[0] for label in labels if (found := numbered(label)))
    return next((field for field, count in fields.items() if 2 * count > len(labels)), None)


def _is_note(row: list[Cell], counts: Counter[Cell], width: int) -> bool:
    """Return whether a row is a note. A machine's name recurs in other rows, and a note's text does not."""
    if is_time(row[0]) or width == 1:
        return False
    return counts[row[0]] == 1 and (
        len(row) == 1 or (is_note(row[0]) and len(row) < width and not numbered(str(row[0]).rstrip(":")))
    )


def _is_title(row: list[Cell], counts: Counter[Cell], width: int, below: int) -> bool:
    """Return whether a row is a title, a size such as `Jobs 6` or `6 6`, or the upper row of a two-row header."""
    if len(row) >= width or numbered(row[0]):
        return False
    if len(row) == 2 and row[0] in (below, below - 1) and row[1] in (width, width - 1) and width > 3:
        return True
    if not is_time(row[0]) and {"jobs", "machines", "operations"}.intersection(words(str(row[0]))) and len(row) < 5:
        return len(row) < width - 1
    return 2 * len(row) <= width and all(
        not is_time(cell) and (counts[cell] == 1 or meaning(str(cell))) for cell in row
    )


def is_time(cell: Cell) -> bool:
    """Return whether a cell is a time or seems meant as one, as a spreadsheet error does."""
    if not isinstance(cell, str):
        return True
    is_ordinal = re.match(r"\d+(?:st|nd|rd|th)\b", cell)
    return cell in SPREADSHEET_ERRORS or cell == UNCOMPUTED or (cell.lstrip("-+.,")[:1].isdigit() and not is_ordinal)


def _filled(cells: Sequence[Cell] | np.ndarray) -> list[Any]:
    return [cell for cell in cells if cell not in PLACEHOLDERS]


def _numbers(cells: Sequence[Cell] | np.ndarray) -> list[int]:
    """Return the filled cells as whole numbers, or nothing if any of them is not one."""
    texts = [str(cell) for cell in _filled(cells)]
    return list(map(int, texts)) if all(text.isdecimal() and len(text) < 19 for text in texts) else []


def _counts(numbers: Sequence[int]) -> bool:
    """Return whether the numbers count up like 0, 1, 2 or 1, 2, 3 or 10, 20, 30."""
    steps = {second - first for first, second in pairwise(numbers)}
    return (steps == {1} and numbers[0] in (0, 1)) or (steps == {10} and numbers[0] == 10)


def _mostly(answers: list[bool]) -> bool:
    return 2 * sum(answers) > len(answers)
