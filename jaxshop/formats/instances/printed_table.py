"""Turning a printed table, with columns lined up by spaces or drawn with bars and rules, into tab-separated text."""

import re
from itertools import pairwise

from jaxshop.formats.cells.grid import HEADER_WITHIN_ROWS
from jaxshop.formats.cells.headings import fields_named, numbered
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.instances.worded import MOST_CHARACTERS, RULE
from jaxshop.formats.text import LINE_END

BAR = re.compile(r"[|\u2502\u2503\u2551]")
WIDE_GAP = re.compile(r"\s{2,}")


def as_tab_separated(text: str) -> str | None:
    """Return the table with a tab between its cells and every line in its place, or None if the text has no such table.

    Rules and comments become empty lines, as do the lines above the header, which the caller may want to warn of.
    """
    if len(text) > MOST_CHARACTERS:
        return None
    lines = LINE_END.split(text)
    for top, header in enumerate(lines[:HEADER_WITHIN_ROWS]):
        opens = all(RULE.fullmatch(line) for line in lines[:top])
        if len(header) > 10_000 or "\t" in header.strip() or not _is_header(BAR.sub(" ", header).split(), opens):
            continue
        below = {at: line for at, line in enumerate(lines) if at > top and not line.lstrip().startswith("#")}
        rows = {top: header} | {at: line for at, line in below.items() if not RULE.fullmatch(line)}
        has_rules = any(line.strip() and RULE.fullmatch(line) for line in lines)
        if len(rows) < 2 or re.search("[,;]", header) or (BAR.search(header) and not has_rules):
            return None
        for cells in _splits(list(rows.values())):
            if _is_header(cells[0], opens):
                by_line = dict(zip(rows, [_numbered_pairs(cells[0]), *cells[1:]], strict=True))
                return "\n".join("\t".join(by_line.get(at, ())) for at in range(len(lines)))
    return None


def is_spanner(line: str) -> bool:
    """Return whether a line only numbers the groups of columns below it, as `task 0   task 1` does."""
    return re.fullmatch(r"\s*([A-Za-z]+) ?\d+(?:\s+\1 ?\d+)*\s*", line) is not None


def _is_header(cells: list[str], opens_file: bool) -> bool:
    """Return whether the cells head a table. `job M1 M2` does only at the top; lower down it heads a matrix."""
    fields = fields_named(cells) | {found[0] for found in map(numbered, cells) if found}
    needed = {"job", "machine"} if opens_file and all(map(numbered, cells[1:])) else {"job", "machine", "duration"}
    return len(cells) > 2 and fields >= needed and not cells[0].startswith("#")


def _splits(lines: list[str]) -> list[list[list[str]]]:
    """Return each way of cutting all the lines into as many cells as the header has, the surest first."""
    if BAR.search(lines[0]):
        edge = int(bool(BAR.match(lines[0].lstrip())))
        return [[[cell.strip() for cell in BAR.split(line)[edge:]] for line in lines]]
    ways = [[WIDE_GAP.split(line.strip()) for line in lines], [line.split() for line in lines]]
    even = [rows for rows in ways if len(set(map(len, rows))) == 1]
    return even or _cut_at_gaps(lines)


def _cut_at_gaps(lines: list[str]) -> list[list[list[str]]]:
    """Cut the lines where all of them are blank, which keeps empty cells in their columns."""
    filled = {at for line in lines for at, letter in enumerate(line) if not letter.isspace()}
    headings = [match.span() for match in re.finditer(r"\S+(?: \S+)*", lines[0])]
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
