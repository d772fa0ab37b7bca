"""A matrix on a sheet: its titles, labels and totals apart from its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, MOST_CELLS, Column, Columns, Grid, tidied
from jaxshop.formats.cells.headings import fields_named, is_total, meaning, numbered, words
from jaxshop.formats.cells.left_out import report_columns, report_lines
from jaxshop.formats.cells.names import SPREADSHEET_ERRORS, UNCOMPUTED
from jaxshop.formats.cells.vocabulary import PLACEHOLDERS
from jaxshop.formats.cells.xlsx import Cell
from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.body import JOB_VALUES, MOST_NOTES_SHOWN, is_note, row_text
from jaxshop.formats.tables.labels import label_number

YES, NO, PERHAPS = (True,), (False,), (True, False)


class Matrix:
    """`cells` and `lines` are (jobs, operations) once `turn` and `peel` have run."""

    def __init__(self, grid: Grid, name: str) -> None:
        self.place, self.name = grid.place, name
        self.headings: list[Cell] = []
        self.labels: Column | None = None
        self.job_values: Columns = {}
        rows = [(tidied(row), line) for row, line in zip(grid.rows, grid.lines, strict=True)]
        rows = [(row, line) for row, line in rows if _filled(row)]
        width = max((len(row) for row, _ in rows), default=0)
        if width * len(rows) > MOST_CELLS:
            raise self.place.error(f"there are more than {MOST_CELLS:,} cells, which is the limit")
        self.cells = np.full((len(rows), width), "", dtype=object)
        for at, (row, _) in enumerate(rows):
            self.cells[at, : len(row)] = row
        self.lines = np.repeat([line for _, line in rows], width).reshape(self.cells.shape)
        self.notes = self._take_notes()
        self._keep_columns((self.cells != "").any(axis=0))

    @property
    def title(self) -> str:
        """What the sheet says about itself above the cells."""
        texts = [cell for row, line in self.notes if self.lines.size and line < self.lines[0, 0] for cell in row]
        return " ".join(map(str, texts))

    def is_numeric(self) -> bool:
        return _mostly([is_time(cell) for cell in _filled(self.cells[1:, 1:].ravel()) or _filled(self.cells.ravel())])

    def is_permutations(self) -> bool:
        """Each row, but perhaps for its label, holds each of 1 to n once, or of 0 to n - 1."""
        rows = [row for row in self.cells[1:] if not is_total(row[0])]
        return bool(rows) and any(all(_counts(sorted(_numbers(row[skip:]))) for row in rows) for skip in (0, 1))

    def turn(self, of_times: bool) -> None:
        """Give each job a row, and drop what is labelled as a total."""
        notes = [(row_text(row), line) for row, line in self.notes]
        report_lines(self.place, notes, "{} is taken for a title or a note, and ignored", MOST_NOTES_SHOWN)
        top, left = label_field(self.cells[0, 1:]), label_field(self.cells[1:, 0])
        corner = meaning(str(self.cells[0, 0]))
        steps_down = left == "operation" or (left == "machine" and of_times)
        named_down = (
            corner and corner.field == "operation" and not top and not left and _counts(_numbers(self.cells[1:, 0]))
        )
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
        """The possible answers: whether the first row (axis 0) or the first column (axis 1) holds labels."""
        cells = self.cells.T if axis else self.cells
        corner, edge = cells[0, 0], _filled(cells[0, 1:])
        if (
            isinstance(corner, str)
            and not any(map(str.isdigit, corner))
            and "job" in fields_named([corner, *words(corner)])
        ):
            return YES
        if len(cells) < 2:
            return NO
        if of_times and _mostly([not is_time(cell) for cell in edge or [corner]]):
            return YES
        if label_field(edge or [corner]) in ("job", "operation"):
            return YES
        if _counts(_numbers(edge)) and (corner == "" or not is_time(corner) and meaning(str(corner))):
            return YES
        if _counts(_numbers(cells[0])) or _counts(_numbers(edge)):
            return PERHAPS
        if of_times:
            return PERHAPS if corner == "" and len(set(edge)) == len(edge) else NO
        is_new = set(edge).isdisjoint(cells[1:, 1:].ravel()) and len(set(edge)) == len(edge)
        return PERHAPS if is_new or corner == "" or _counts([label_number(cell) or 0 for cell in edge]) else NO

    def take_headings(self, stated: dict[str, str]) -> None:
        """Job dates go to `job_values`, other columns that are no operations are dropped, and O1 goes before O2."""
        headings, self.cells, self.lines = list(self.cells[0]), self.cells[1:], self.lines[1:]
        steps = [numbered(heading) is not None or str(heading).isdecimal() for heading in headings]
        keep = np.ones(len(headings), bool)
        for at, heading in enumerate(headings):
            if fields := fields_named([str(heading)], stated).intersection(JOB_VALUES):
                self.job_values[min(fields)] = self.column(at, str(heading))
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
        """A cell and its line; an empty one beyond the last column."""
        if column < self.cells.shape[1]:
            return self.cells[row, column], int(self.lines[row, column])
        return "", int(self.lines[row, -1])

    def column(self, at: int, heading: str) -> Column:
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
        if (
            header < last < len(rows) - 1
            and self.lines[last + 1, 0] - self.lines[last, 0] > self.lines[last, 0] - self.lines[last - 1, 0]
        ):
            keep[last + 1 :] = False
        notes = [(rows[at], int(self.lines[at, 0])) for at in np.flatnonzero(~keep)]
        self.cells, self.lines = self.cells[keep], self.lines[keep]
        return notes


def label_field(cells: Sequence[Cell] | np.ndarray) -> str | None:
    """What most of these labels number: "job" for J1, J2, J3."""
    labels = _filled(cells)[:50]
    fields = Counter(found[0] for label in labels if (found := numbered(label)))
    return next((field for field, count in fields.items() if 2 * count > len(labels)), None)


def _is_note(row: list[Cell], counts: Counter[Cell], width: int) -> bool:
    """A machine's name comes up again, and a note does not."""
    if is_time(row[0]) or width == 1:
        return False
    return counts[row[0]] == 1 and (
        len(row) == 1 or (is_note(row[0]) and len(row) < width and not numbered(str(row[0]).rstrip(":")))
    )


def _is_title(row: list[Cell], counts: Counter[Cell], width: int, below: int) -> bool:
    """Also `Jobs 6`, the sizes `6 6`, and the upper row of a header of two."""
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
    """Or at least meant as one."""
    if not isinstance(cell, str):
        return True
    is_ordinal = re.match(r"\d+(?:st|nd|rd|th)\b", cell)
    return cell in SPREADSHEET_ERRORS or cell == UNCOMPUTED or (cell.lstrip("-+.,")[:1].isdigit() and not is_ordinal)


def _filled(cells: Sequence[Cell] | np.ndarray) -> list[Any]:
    return [cell for cell in cells if cell not in PLACEHOLDERS]


def _numbers(cells: Sequence[Cell] | np.ndarray) -> list[int]:
    """Empty unless all filled cells are whole numbers."""
    texts = [str(cell) for cell in _filled(cells)]
    return list(map(int, texts)) if all(text.isdecimal() and len(text) < 19 for text in texts) else []


def _counts(numbers: Sequence[int]) -> bool:
    """0, 1, 2 or 1, 2, 3 or 10, 20, 30."""
    steps = {second - first for first, second in pairwise(numbers)}
    return (steps == {1} and numbers[0] in (0, 1)) or (steps == {10} and numbers[0] == 10)


def _mostly(answers: list[bool]) -> bool:
    return 2 * sum(answers) > len(answers)
