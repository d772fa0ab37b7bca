"""The table of changeovers, as rows or as matrices with `from` down the side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, takewhile
from typing import Any

from jaxshop.formats.cells.block import is_remark, report_notes
from jaxshop.formats.cells.durations import UNITS
from jaxshop.formats.cells.grid import (
    HEADER_WITHIN_ROWS,
    PLACEHOLDERS,
    Cell,
    Column,
    Columns,
    Grid,
    as_headings,
    row_text,
)
from jaxshop.formats.cells.headings import heading_unit, shop_field, words
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.cells.vocabulary import AT_START, EVERY, FAMILY_WORDS, TABLE_NAMES, word_set
from jaxshop.formats.errors import MOST_OPTIONS, quoted
from jaxshop.formats.tables.labels import KnownNames, read_names
from jaxshop.formats.tables.mapping import MATRIX
from jaxshop.formats.tables.rows import SideTable
from jaxshop.formats.tables.timescale import Timescale, apply_units
from jaxshop.model.changeovers import START, Changeover
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

TIME = "changeover"  # the field of the times, as `Timescale` knows it
TITLE_WORDS = word_set(f"""{TABLE_NAMES["changeovers"]} change over set up matrix table time times from to von nach in
    on for of machine machines families products index sheet sheet1""").union(FAMILY_WORDS, EVERY)
Located = tuple[Changeover, Column, int]  # a row, with a column of its table and its line


def matrix_headers(grid: Grid, within: int | None = HEADER_WITHIN_ROWS) -> Iterator[tuple[int, int]]:
    """Yield the row and the `from` column of each matrix: a row of names that come again down the side below it."""
    for at, row in enumerate(grid.rows[:within]):
        texts = as_headings(row)
        for side in range(min(len(texts) - 1, 3)):
            across = [likeness(text) for text in takewhile(bool, texts[side + 1 :])]
            below = grid.rows[at + 1 : at + 3 + len(across)]
            down = {likeness(str(each[side])) for each in below if len(each) > side + 1}
            is_label = not texts[side] or not str(texts[side])[0].isdigit()
            is_square = len(down.intersection(across)) > max(1, len(across) // 2) and len(set(across)) == len(across)
            # Among numbered families, a row of times could pass for a header, but for its label.
            is_header = is_label or not all(map(str.isdecimal, across))
            if is_square and is_header and likeness(texts[side]) not in across and texts[side].lower() not in AT_START:
                yield at, side
                break


def is_matrix(grid: Grid, header: int) -> bool:
    """Return whether a table of changeovers is one or several matrices, and not a list."""
    fields = {shop_field(text, "changeovers") for text in as_headings(grid.rows[header])}
    return not {"from", "to"} <= fields and bool(_side_by_side(grid) or _headers(grid, header))


def read_columns(table: SideTable) -> list[Columns]:
    """Return the table as columns `machine`, `from`, `to` and the time: one set, or one for each matrix.

    Where no column names machines, a column `title` has the texts that may name one.
    """
    title, line = table.mapping.title, table.mapping.header or -1
    if table.mapping.layout == MATRIX:
        header = table.grid.lines.index(line)
        parts = parts if len(parts := _side_by_side(table.grid)) > 1 else [table.grid]
        return [columns for part in parts for columns in _matrices(part, title, _headers(part, header))]
    columns = {TIME if field == "time" else field: column for field, column in table.columns.items()}
    if "machine" not in columns:
        columns |= {"machine": columns[TIME].blank(), "title": Column(table.grid.place, "", [title], [line])}
    return [apply_units(columns, TIME)]


def _headers(grid: Grid, header: int) -> list[tuple[int, int]]:
    """Return the row and the `from` column of each matrix. One that is not square needs `from` in its header."""
    fields = [shop_field(text, "changeovers") for text in as_headings(grid.rows[header])]
    is_headed = "from" in fields and "time" not in fields
    return list(matrix_headers(grid, None)) or ([(header, fields.index("from"))] if is_headed else [])


def _side_by_side(grid: Grid) -> list[Grid]:
    """Return the parts of a grid between its empty columns if each holds a matrix, and else nothing."""
    filled = {at for row in grid.rows for at, cell in enumerate(row) if str(cell).strip()}
    runs = [list(run) for is_filled, run in groupby(range(max(filled) + 1), filled.__contains__) if is_filled]
    blocks = [grid._replace(rows=[row[run[0] : run[-1] + 1] for row in grid.rows]) for run in runs]
    return blocks if all(any(matrix_headers(block)) for block in blocks) else []


def _matrices(grid: Grid, title: str, headers: list[tuple[int, int]]) -> list[Columns]:
    found, notes = [], []
    stops = [at for at, _ in headers[1:]] + [len(grid.rows)]
    titles = [(row_text(grid.rows[at]), grid.lines[at]) for at in range(headers[0][0]) if row_text(grid.rows[at])]
    top = [text for text, _ in titles]
    for (header, side), stop in zip(headers, stops, strict=True):
        across = as_headings(grid.rows[header])
        owner = next((at for at in range(side) if shop_field(across[at], "changeovers") == "machine"), None)
        texts = [" ".join(across[: side + 1]), *(text for text, _ in reversed(titles)), title]
        titles, cells = [], []
        for at in range(header + 1, stop):
            row = [*grid.rows[at], *[""] * (len(across) - len(grid.rows[at]))]
            if row_text(row[side + 1 :]):
                cells += [(*one, grid.lines[at]) for one in _matrix_row(row, across, side, owner, grid, at)]
                notes += titles
                titles = []
            elif (text := row_text(row)) and likeness(text) not in map(likeness, across):
                titles.append((text, grid.lines[at]))
        if cells:
            *values, lines = map(list, zip(*cells, strict=True))
            columns = {
                field: Column(grid.place, "", each, lines)
                for field, each in zip(("machine", "from", "to", TIME), values, strict=True)
            }
            unit = next((text for text in (*texts, *top) if heading_unit(text) in UNITS.values()), "")
            columns[TIME] = replace(columns[TIME], heading=unit)
            if owner is None:
                columns["title"] = Column(grid.place, "", texts, [grid.lines[header]] * len(texts))
            found.append(columns)
    report_notes(grid.place, notes + titles)
    return found


def _matrix_row(
    row: list[Cell], across: list[str], side: int, owner: int | None, grid: Grid, at: int
) -> Iterator[tuple[Cell, Cell, Cell, Cell]]:
    """Yield the machine, the two families and the time for each filled cell in a matrix's row."""
    before, machine = (as_headings([cell])[0] for cell in (row[side], "" if owner is None else row[owner]))
    for column in range(side + 1, len(row)):
        after, time = across[column] if column < len(across) else "", row[column]
        time = as_headings([time])[0] if isinstance(time, str) else time
        if time in PLACEHOLDERS or (str(time).lower() == "x" and likeness(before) == likeness(after)):
            continue
        if not after and is_remark(str(time)):
            report_notes(grid.place, [(str(time), grid.lines[at])])
        elif not after:
            raise grid.place.error(f"the time {quoted(time)} has no family above it", grid.lines[at])
        else:
            yield machine, before, after, time


def read_rows(
    tables: Sequence[Columns], machines: KnownNames, families: KnownNames, timescale: Timescale
) -> list[Located]:
    """Return the changeovers. A family that is not among `families` keeps its spelling, for the caller to judge."""
    rows: list[Located] = []
    for table in tables:
        column = table[TIME]
        owners = table["machine"].map(machines.several_or_all)
        if "title" in table:
            owners = [[_titled_machine(table["title"], machines, len(tables) > 1)]] * len(owners)
        sides = [table[side].map(partial(_families, table[side], families)) for side in ("from", "to")]
        counts = (math.prod(map(len, lists)) for lists in zip(owners, *sides, strict=True))
        if sum(count for count in counts if count > 1) > MOST_OPTIONS:
            raise column.place.error(
                f"the lists of names make more than {MOST_OPTIONS:,} changeovers, which is the limit"
            )
        times: list[Any] = timescale.read(TIME, column)
        for own, befores, afters, time, line in zip(owners, *sides, times, column.lines, strict=True):
            try:
                made = [Changeover(one, other, time, machine) for machine in own for one in befores for other in afters]
            except InputError as error:
                raise column.place.error(error, line) from None
            rows += [(row, column, line) for row in made]
    return rows


def _families(column: Column, families: KnownNames, cell: Cell) -> Sequence[Name | None]:
    if families.find(cell) is None and str(cell).lower() in AT_START:
        return [START]
    try:
        return families.several_or_all(cell)
    except InputError:
        return read_names(column.with_cells([cell]), "family") if isinstance(cell, str | int | float) else [str(cell)]


def _titled_machine(titles: Column, machines: KnownNames, has_others: bool) -> Name | None:
    """Return the machine that a matrix's corner, its caption or its sheet's name mentions, or None for all."""
    for text in map(str, titles.cells):
        if (machine := machines.mentioned_in(text)) is not None:
            if not has_others:
                titles.place.warn(f"these changeovers are for {machine} only, as {quoted(text)} suggests")
            return machine
        if EVERY.intersection(words(text)):
            return None
    for text in map(str, titles.cells):
        if rest := " ".join(word for word in words(text) if word not in TITLE_WORDS and word not in UNITS):
            cause = f"{quoted(text)} names no machine of the shop"
            if has_others:
                advice = f"write `all machines` if it is for all, or else {machines.advice(rest)}"
                raise titles.place.error(f"{cause}; {advice}", titles.lines[0])
            titles.place.warn(f"{cause}, so these changeovers are for all machines")
            break
    return None
