"""A printed table, whose columns are lined up with spaces or drawn with bars and rules."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

from jaxshop.formats.cells.block import report_notes
from jaxshop.formats.cells.delimited import LONGEST_HEADER
from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS, Grid, Rows
from jaxshop.formats.cells.headings import fields_named, meaning, numbered
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.errors import require_at_most
from jaxshop.formats.text import TextFile

RULE_OR_BLANK = re.compile(r"[-=+|_*~:\s\u2500-\u257f]*")
BAR, DRAWN_BAR = re.compile(r"[|\u2502\u2503\u2551]"), re.compile(r"[\u2502\u2503\u2551]")
PHRASE, WORD = re.compile(r"\S+(?:\s\S+)*"), re.compile(r"\S+")


class Printed(NamedTuple):
    """A printed table's header and first rows, and a function that reads all of it."""

    sample: Rows
    read: Callable[[], Grid]
    is_even: bool  # whether one way of cutting fits all its rows


def find_printed(file: TextFile, stated: Mapping[str, str] | None, *, has_delimited_header: bool) -> Printed | None:
    """Return the printed table in a text, or None. Only an even one outranks a header with delimiters."""
    opening = [line[:LONGEST_HEADER] for line in islice(file.lines(), HEADER_WITHIN_ROWS)]
    uneven = None
    for top, header in enumerate(opening):
        is_header = partial(_is_header, stated=stated, opens_file=all(map(RULE_OR_BLANK.fullmatch, opening[:top])))
        ways = (pattern.findall(BAR.sub("  ", header.expandtabs())) for pattern in (WORD, PHRASE))
        if (has_delimited_header and "\t" in header.strip()) or not any(map(is_header, ways)):
            continue
        if has_delimited_header and (re.search("[,;]", header) or ("|" in header and not _has_rules(file))):
            return None
        below = islice(enumerate(file.lines(), 1), top, None)
        lines = {at: line.expandtabs().rstrip() for at, line in below if _is_data(line)}
        with file.at():
            require_at_most(len(lines) - 1, "rows")
        if lines and (even := _even_table(file, lines, is_header)):
            return even
        if not has_delimited_header and len(lines) > 1:
            uneven = uneven or _uneven_table(file, lines, partial(is_header, opens_file=False))
    return uneven


def _even_table(file: TextFile, lines: dict[int, str], is_header: Callable[[list[str]], bool]) -> Printed | None:
    """Return the table in numbered lines if one way of cutting fits them all. Those outside a frame are notes."""
    is_framed = BAR.match(next(iter(lines.values())).lstrip())
    inside = {at: line for at, line in lines.items() if not is_framed or BAR.search(line)}
    rows = next((way for way in _even_splits(list(inside.values())) if is_header(way[0])), [])
    if len(rows) < 2:
        return None
    rows[0] = _numbered_pairs(rows[0])

    def read() -> Grid:
        report_notes(file, [(line.strip(), at) for at, line in lines.items() if at not in inside])
        return Grid(file, rows, list(inside))

    return Printed(rows[:HEADER_WITHIN_ROWS], read, is_even=True)


def _uneven_table(file: TextFile, lines: dict[int, str], is_header: Callable[[list[str]], bool]) -> Printed | None:
    """Return the table in these numbered lines if its header can be cut into headings."""
    header, *others = islice(lines.values(), HEADER_WITHIN_ROWS)
    rows = [line.split() for line in others]
    for pattern in (PHRASE, WORD):
        headings = pattern.findall(header)
        splits_well = pattern is PHRASE or len(rows[0]) == len(headings) or all(map(meaning, headings))
        # Other layouts may have such words as a caption, but then the next line holds two sizes.
        if is_header(headings) and len(rows[0]) > 2 and splits_well:
            return Printed([headings, *rows], partial(_uneven_grid, file, lines, [*pattern.finditer(header)]), False)
    return None


def _is_header(cells: list[str], stated: Mapping[str, str] | None, opens_file: bool) -> bool:
    """Return whether the cells head a table. `job M1 M2` does only at the top; lower down it heads a matrix."""
    if len(cells) < 3 or cells[0].startswith("#"):
        return False
    fields = fields_named(cells, stated) | {found[0] for found in map(numbered, cells) if found}
    needed = {"job", "machine"} if opens_file and all(map(numbered, cells[1:])) else {"job", "machine", "duration"}
    return fields >= needed


def _is_data(line: str) -> bool:
    return not line.lstrip().startswith("#") and not RULE_OR_BLANK.fullmatch(line)


def _has_rules(file: TextFile) -> bool:
    return any(line.strip() and RULE_OR_BLANK.fullmatch(line) for line in file.lines())


def _even_splits(lines: list[str]) -> Iterator[list[list[str]]]:
    """Yield each way of cutting all the lines into as many cells as the header has, the surest first."""
    if bar := BAR.search(lines[0]):
        edge = int(bool(BAR.match(lines[0].lstrip())))
        # Between drawn bars, a typed one may list machines.
        bars = BAR if bar[0] == "|" else DRAWN_BAR
        yield [[cell.strip() for cell in bars.split(line)[edge:]] for line in lines]
        return
    ways = ([pattern.findall(line) for line in lines] for pattern in (PHRASE, WORD))
    yield from [rows for rows in ways if len(set(map(len, rows))) == 1] or _cut_at_gaps(lines)


def _uneven_grid(file: TextFile, lines: dict[int, str], headings: list[re.Match[str]]) -> Grid:
    """Split each line on its own. If it has empty cells, each text goes to the heading that stands above it."""
    rows = []
    for number, line in lines.items():
        ways = (cells for pattern in (PHRASE, WORD) if len(cells := pattern.findall(line)) == len(headings))
        rows.append(cells := next(ways, []) or [""] * len(headings))
        for text in () if any(cells) else PHRASE.finditer(line):
            above = [at for at, each in enumerate(headings) if each.start() < text.end() and text.start() < each.end()]
            if len(above) != 1 or cells[above[0]]:
                cause = f"the row does not line up with the {len(headings)} headings; separate the cells with commas"
                raise file.error(cause, number)
            cells[above[0]] = text[0]
    outside = (pair for pair in enumerate(file.lines(), 1) if pair[0] not in lines)
    notes = [(" ".join(line.split()), number) for number, line in outside if not RULE_OR_BLANK.fullmatch(line)]
    report_lines(file, notes, "the text outside the table is ignored: {}")
    return Grid(file, [[heading[0] for heading in headings], *rows[1:]], list(lines))


def _cut_at_gaps(lines: list[str]) -> list[list[list[str]]]:
    """Cut the lines where all of them are blank, which keeps empty cells in their columns."""
    filled = {at for line in lines for at, letter in enumerate(line) if not letter.isspace()}
    headings = [match.span() for match in PHRASE.finditer(lines[0])]
    cuts = [0]
    for (_, end), (start, _) in pairwise(headings):
        gaps = [at for at in range(end, start) if at not in filled]
        if not gaps:
            return []
        wide = [at for at in gaps if at - 1 not in filled]
        cuts.append((wide or gaps)[-1])
    rows = [[line[start:end].strip() for start, end in pairwise([*cuts, None])] for line in lines]
    # Two numbers in one cell show that the columns are not lined up.
    crowded = any(len(cell.split()) > 1 and all(map(is_numeral, cell.split())) for row in rows for cell in row)
    return [] if crowded else [rows]


def _numbered_pairs(headings: list[str]) -> list[str]:
    """Number the headings of `machine dur machine dur`, as the reader of tables with a row a job expects them."""
    numbers = [headings[: at + 1].count(heading) for at, heading in enumerate(headings)]
    return [
        f"{text} {n}" if text and headings.count(text) > 1 else text for text, n in zip(headings, numbers, strict=True)
    ]
