"""A printed table, whose columns are lined up with spaces or drawn with box characters."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, RULE, Grid
from jaxshop.formats.cells.headings import fields_named, meaning, numbered
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.errors import Place, require_at_most
from jaxshop.formats.text import TextFile
from jaxshop.model.errors import InputError

LONGEST_LINE = 10_000
BARS = dict.fromkeys(map(ord, "\u2502\u2503\u2551"), "  ")
PHRASE, WORD = re.compile(r"\S+(?: \S+)*"), re.compile(r"\S+")


def read_grid(file: TextFile, required: Sequence[str], stated: Mapping[str, str] | None) -> Grid | None:
    """Return the header that names the required fields and the rows below it, or None if there is no such table."""
    opening = [_plain(line) for line in islice(file.lines(), HEADER_WITHIN_ROWS)]
    for at, line in enumerate(opening):
        first_row = next((text for text in opening[at + 1 :] if _is_data(text)), "")
        # Headings may hold single spaces if wider gaps separate them.
        for pattern in (PHRASE, WORD):
            header = list(pattern.finditer(line))
            headings = [match[0] for match in header]
            named = fields_named(headings, stated) | {found[0] for found in map(numbered, headings) if found}
            # Other layouts may have such words as a caption, but then the next line holds two sizes.
            has_rows = len(first_row.split()) >= min(len(header), 3)
            splits_well = pattern is PHRASE or len(first_row.split()) == len(header) or all(map(meaning, headings))
            if named.issuperset(required) and has_rows and splits_well:
                return _grid(file, header, at + 1)
    return None


def _grid(file: TextFile, header: list[re.Match[str]], header_line: int) -> Grid:
    place = Place(str(file.path), file.remarks, "line")
    rows, lines, notes = [[match[0] for match in header]], [header_line], []
    for number, line in enumerate(map(_plain, file.lines()), 1):
        if number > header_line and _is_data(line):
            try:
                require_at_most(len(rows), "rows")
                rows.append(_cells(line, header))
            except InputError as error:
                raise place.error(error, number) from None
            lines.append(number)
        elif number != header_line and line.strip() and not RULE.fullmatch(line):
            notes.append((" ".join(line.split()), number))
    report_lines(place, notes, "the text outside the table is ignored: {}")
    return Grid(place, rows, lines)


def _cells(line: str, header: list[re.Match[str]]) -> list[str]:
    """Split a row. If it has empty cells, each text goes to the heading that stands above it."""
    for pattern in (PHRASE, WORD):
        if len(cells := pattern.findall(line)) == len(header):
            return cells
    cells = [""] * len(header)
    for text in PHRASE.finditer(line):
        above = [
            at for at, heading in enumerate(header) if heading.start() < text.end() and text.start() < heading.end()
        ]
        if len(above) != 1 or cells[above[0]]:
            raise InputError(
                f"the row does not line up with the {len(header)} headings; separate the cells with commas"
            )
        cells[above[0]] = text[0]
    return cells


def _plain(line: str) -> str:
    return line[:LONGEST_LINE].translate(BARS).expandtabs().rstrip()


def _is_data(line: str) -> bool:
    return bool(line) and not line.lstrip().startswith("#") and not RULE.fullmatch(line)
