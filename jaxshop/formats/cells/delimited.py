"""A table in a text file: find its delimiter and header, and hand out its rows."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, RULE, Grid, find_header, row_text
from jaxshop.formats.cells.headings import fields_named
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.errors import MOST_CELLS, require_at_most
from jaxshop.formats.text import TextFile

DELIMITERS = ",;\t|"
LONGEST_HEADER = 10_000
COMMENT = "the comment {} is ignored"


class HeaderLine(NamedTuple):
    """A line of a text file, split into headings at a delimiter."""

    line: int
    delimiter: str
    headings: list[str]
    height: int = 1  # lines, since a heading may hold a line break


def header_naming(file: TextFile, fields: Sequence[str]) -> HeaderLine | None:
    """Return the opening line that names most of the fields, or None if no line names two."""
    lines = list(possible_headers(file))
    best, named = find_header((line.headings for line in lines), fields_named, fields)
    return lines[best] if len(named.intersection(fields)) > 1 else None


def possible_headers(file: TextFile) -> Iterator[HeaderLine]:
    """Yield each opening line as a header, once for each delimiter that it holds."""
    lines = [line[:LONGEST_HEADER] for line in islice(file.lines(), HEADER_WITHIN_ROWS)]
    for at, line in enumerate(lines):
        # After a quotation mark, the delimiter may come on a later line.
        for delimiter in (each for each in DELIMITERS if each in line or '"' in line):
            reader = csv.reader(lines[at : at + 10], delimiter=delimiter, skipinitialspace=True)
            if len(cells := next(reader, [])) > 1 and line.strip():
                yield HeaderLine(at + 1, delimiter, [tidy(cell) for cell in cells], reader.line_num)


def read_grid(file: TextFile, header: HeaderLine | None = None) -> Grid:
    """Return a file's rows from the header on, and report the lines that are not read. Without a header, return all."""
    file.delimiter = delimiter = header.delimiter if header else _commonest_delimiter(file)
    # A spreadsheet may save a million empty rows below the table.
    file.text = file.text.rstrip(f"{delimiter}\r\n")
    with file.at():
        require_at_most(max(map(file.text.count, "\r\n")) + 1 - (header.line if header else 0), "rows")
        require_at_most(file.text.count(delimiter), "cells", MOST_CELLS)
    if header is None:
        records = {line: row for line, row in _records(file, 1, 2) if "".join(row).strip() not in ("", "sep=")}
        if not records:
            raise file.error("the file has no filled cell")
        return Grid(file, list(records.values()), list(records))
    _warn_of_title(file, header)
    first, reader = header.line + header.height, _reader(file, header.line + header.height)
    try:
        rows = list(reader)
    except csv.Error:
        rows = []
    lines: Sequence[int] = range(first, first + len(rows))
    if len(rows) != reader.line_num or "\n# " in file.text or max(map(len, rows)) > len(header.headings):
        records = dict(_checked_rows(file, header))
        lines, rows = list(records), list(records.values())
    return Grid(file, [header.headings, *rows], [header.line, *lines])


def require_width(grid: Grid, header: int) -> None:
    """Refuse a row that is longer than its header, as one with an unquoted comma is."""
    width = len(grid.rows[header])
    for row, line in zip(grid.rows[header:], grid.lines[header:], strict=True):
        if len(row) > width and row_text(row[width:]) and not str(row[0]).startswith("# "):
            raise grid.place.error(f"the row has {len(row)} cells, but the header has {width}", line)


def sample(file: TextFile, header: HeaderLine) -> list[list[str]]:
    """Return the header and the first rows below it, unchecked, which suffice to recognise a layout."""
    first = header.line + header.height - 1
    lines = (line[:LONGEST_HEADER] for line in islice(file.lines(), first, first + HEADER_WITHIN_ROWS - 1))
    try:
        return [header.headings, *csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)]
    except csv.Error:
        return [header.headings]


def _commonest_delimiter(file: TextFile) -> str:
    counts = Counter(line.delimiter for line in possible_headers(file))
    # The comma comes last, since it may also be a decimal mark or stand in a list.
    return max("\t;|,", key=counts.__getitem__)


def _reader(file: TextFile, first: int) -> Any:
    """Return a reader of the lines from number `first` on, and of one more that is empty.

    An unclosed quotation mark takes that line into its cell, so the last row is then not empty. The strict mode of
    `csv` would find such a mark too, but it also refuses a space after a quote.
    """
    lines = chain(islice(file.lines(), first - 1, None), "\n")
    return csv.reader(lines, delimiter=file.delimiter or ",", skipinitialspace=True)


def _records(file: TextFile, first: int, delimiters: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each row from line `first` on with its line. A cell with a line break and so many delimiters is rows."""
    reader, line, last = _reader(file, first), first, sum(1 for _ in file.lines())
    try:
        for cells in reader:
            end = first + reader.line_num
            if cells and end > last + 1:
                raise file.error("a quotation mark is opened and never closed", line)
            broken = (cell for cell in cells if len(cell.splitlines()) > 1) if end > line + 1 else ()
            if any(cell.count(reader.dialect.delimiter) >= delimiters for cell in broken):
                raise file.error("a quotation mark is not closed, so one cell swallows the next rows", line)
            yield line, cells
            line = end
    except csv.Error as error:
        raise file.error(f"the row cannot be read, perhaps for a stray quotation mark ({error})", line) from None


def _checked_rows(file: TextFile, header: HeaderLine) -> Iterator[tuple[int, list[str]]]:
    """Yield each row below the header with its line, but for comments, and refuse one that is too long."""
    width, comments = len(header.headings), []
    for line, cells in _records(file, header.line + header.height, width - 1):
        if cells and cells[0].startswith("# ") and not cells[0][2:3].isdigit():
            file.warn("lines that begin with `# ` are taken for comments, and ignored")
            comments.append((" ".join(cells).strip(), line))
        elif "".join(cells[width:]).strip():
            raise file.error(f"the row has {len(cells)} cells, but the header has {width}", line)
        elif "".join(cells).strip():
            yield line, cells[:width]
    report_lines(file, comments, COMMENT, most=0)


def _warn_of_title(file: TextFile, header: HeaderLine) -> None:
    above = enumerate(islice(file.lines(), header.line - 1), 1)
    texts = [(line.replace(header.delimiter, " ").strip(), number) for number, line in above]
    titles = [each for each in texts if each[0].strip('" ') not in ("", "sep=") and not RULE.fullmatch(each[0])]
    report_lines(file, [each for each in titles if each[0][0] != "#"], "the text above the header is ignored: {}")
    report_lines(file, [each for each in titles if each[0][0] == "#"], COMMENT, most=0)
