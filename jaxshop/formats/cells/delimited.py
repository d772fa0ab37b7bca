"""A table in a text file: find its delimiter and header, and hand out its rows."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, MOST_CELLS, RULE, Grid
from jaxshop.formats.cells.headings import fields_named
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.errors import Place, require_at_most
from jaxshop.formats.text import TextFile
from jaxshop.model.errors import InputError

DELIMITERS = ",;\t|"
LONGEST_HEADER = 10_000
COMMENT = "the comment {} is ignored"


class Header(NamedTuple):
    """A line of a text file, split into headings at a delimiter."""

    line: int
    delimiter: str
    headings: list[str]
    height: int = 1  # lines, since a heading may hold a line break


def find_header(file: TextFile, required: Sequence[str], stated: Mapping[str, str] | None = None) -> Header | None:
    """Return the opening line that names most of the required fields, or None if no line names two."""
    best, most = None, 1
    for header in possible_headers(file):
        if (count := len(fields_named(header.headings, stated).intersection(required))) > most:
            best, most = header, count
        if most == len(required):
            break
    return best


def possible_headers(file: TextFile) -> Iterator[Header]:
    """Yield each opening line as a header, once for each delimiter that it holds."""
    lines = [line[:LONGEST_HEADER] for line in islice(file.lines(), HEADER_WITHIN_ROWS)]
    for at, line in enumerate(lines):
        for delimiter in DELIMITERS:
            reader = csv.reader(lines[at : at + 10], delimiter=delimiter, skipinitialspace=True)
            if len(cells := next(reader, [])) > 1 and line.strip():
                yield Header(at + 1, delimiter, [tidy(cell) for cell in cells], reader.line_num)


def read_grid(file: TextFile, header: Header) -> Grid:
    """Return the header and the rows below it, and report the lines that are not read."""
    _check_size(file, header)
    place = Place(str(file.path), file.remarks, "line", header.delimiter)
    _warn_of_title(file, header, place)
    first = header.line + header.height
    # An empty line is added. An unclosed quotation mark takes it into its cell, so rows and lines differ in number.
    reader = _reader(chain(islice(file.lines(), first - 1, None), "\n"), header)
    try:
        rows = list(reader)
    except csv.Error:
        rows = []
    lines: Sequence[int] = range(first, first + len(rows))
    if len(rows) != reader.line_num or "\n# " in file.text or max(map(len, rows)) > len(header.headings):
        records = list(_records(file, header, place))
        lines, rows = [line for line, _ in records], [cells for _, cells in records]
    return Grid(place, [header.headings, *rows], [header.line, *lines])


def whole_grid(file: TextFile) -> Grid:
    """Return all rows of a text file whose header is not known yet."""
    opening = [line[:LONGEST_HEADER] for line in islice(file.lines(), HEADER_WITHIN_ROWS)]

    def lines_split(delimiter: str) -> int:
        return sum(len(next(csv.reader([line], delimiter=delimiter), [])) > 1 for line in opening)

    # The comma comes last, since it may also be a decimal mark or stand in a list.
    header = Header(0, max("\t;|,", key=lines_split), [])
    _check_size(file, header)
    lines = _LineFeed(file.lines())
    reader, line = _reader(lines, header), 1
    rows, numbers = [], []
    try:
        for cells in reader:
            if lines.exhausted or any(
                len(cell.splitlines()) > 1 and cell.count(header.delimiter) > 1 for cell in cells
            ):
                raise file.error("a quotation mark is not closed, so one cell swallows the next rows", line)
            if "".join(cells).strip() not in ("", "sep="):
                rows.append(cells)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise file.error(f"the row cannot be read, perhaps for a stray quotation mark ({error})", line) from None
    if not rows:
        raise file.error("the file has no filled cell")
    return Grid(Place(str(file.path), file.remarks, "line", header.delimiter), rows, numbers)


def sample(file: TextFile, header: Header) -> list[list[str]]:
    """Return the header and the first rows below it, unchecked, which suffice to recognise a layout."""
    first = header.line + header.height - 1
    lines = (line[:LONGEST_HEADER] for line in islice(file.lines(), first, first + HEADER_WITHIN_ROWS - 1))
    try:
        return [header.headings, *_reader(lines, header)]
    except csv.Error:
        return [header.headings]


def _check_size(file: TextFile, header: Header) -> None:
    # A spreadsheet may save a million empty rows below the table.
    file.text = file.text.rstrip(f"{header.delimiter}\r\n")
    try:
        require_at_most(max(map(file.text.count, "\r\n")) + 1 - header.line, "rows")
        require_at_most(file.text.count(header.delimiter), "cells", MOST_CELLS)
    except InputError as error:
        raise file.error(error) from None


def _reader(lines: Iterable[str], header: Header) -> Any:
    return csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)


def _warn_of_title(file: TextFile, header: Header, place: Place) -> None:
    above = enumerate(islice(file.lines(), header.line - 1), 1)
    texts = [(line.replace(header.delimiter, " ").strip(), number) for number, line in above]
    titles = [each for each in texts if each[0].strip('" ') not in ("", "sep=") and not RULE.fullmatch(each[0])]
    report_lines(place, [each for each in titles if each[0][0] != "#"], "the text above the header is ignored: {}")
    report_lines(place, [each for each in titles if each[0][0] == "#"], COMMENT, most=0)


def _records(file: TextFile, header: Header, place: Place) -> Iterator[tuple[int, list[str]]]:
    """Yield each row below the header with its line, padded to the header's width.

    Empty rows, comments and repeats of the header are skipped.
    """
    width = len(header.headings)
    above = header.line + header.height - 1
    lines = _LineFeed(islice(file.lines(), above, None))
    reader = _reader(lines, header)
    line, comments = above + 1, []
    try:
        for cells in reader:
            if lines.exhausted:
                raise file.error("a quotation mark is opened and never closed", line)
            if cells and cells[0].startswith("# ") and not cells[0][2:3].isdigit():
                file.warn("lines that begin with `# ` are taken for comments, and ignored")
                comments.append((" ".join(cells).strip(), line))
                cells = []
            if "".join(cells[width:]).strip():
                raise file.error(f"the row has {len(cells)} cells, but the header has {width}", line)
            if above + reader.line_num > line and any(_holds_rows(cell, header) for cell in cells):
                raise file.error("a quotation mark is not closed, so one cell swallows the next rows", line)
            if "".join(cells).strip() and not _repeats(cells, header):
                yield line, cells[:width] + [""] * (width - len(cells))
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise file.error(f"the row cannot be read, perhaps for a stray quotation mark ({error})", line) from None
    report_lines(place, comments, COMMENT, most=0)


def _holds_rows(cell: str, header: Header) -> bool:
    return len(cell.splitlines()) > 1 and cell.count(header.delimiter) >= len(header.headings) - 1


def _repeats(cells: list[str], header: Header) -> bool:
    return cells[0].strip() == header.headings[0] and list(map(tidy, cells)) == header.headings


class _LineFeed:
    """Lines for `csv`, with a flag that shows whether it ran off the end inside quotes.

    The strict mode of `csv` would find that too, but it also refuses a space after a quote.
    """

    def __init__(self, lines: Iterator[str]) -> None:
        self.lines, self.exhausted = lines, False

    def __iter__(self) -> Iterator[str]:
        yield from self.lines
        self.exhausted = True
