"""The tables that stand beside the operations, and the choice of their columns."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxshop.formats.cells.grid import PLACEHOLDERS, RULE, Column, Columns, Grid, as_headings, tidied
from jaxshop.formats.cells.headings import both_mean, is_total, shop_meaning
from jaxshop.formats.cells.left_out import report_columns, report_lines
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.errors import listed
from jaxshop.formats.tables.body import MOST_NOTES_SHOWN, NOTE, Body, is_note, row_text

SHORTEST_NOTE = 5  # words in a lone cell that does not begin like a note


class SideTable(NamedTuple):
    """A page that is known to hold "machines", "changeovers", "shifts", "downtime" or "settings"."""

    kind: str
    name: str
    grid: Grid
    header: int

    @property
    def is_empty(self) -> bool:
        """Whether it has only its header, as a template's table does once the examples are deleted."""
        return not any(row_text(row) for row in self.grid.rows[self.header + 1 :])


class SideBody(Body):
    """The rows of a side table. An empty cell often has a meaning there, so only lone texts are taken for notes."""

    def __init__(self, table: SideTable) -> None:
        self.kind = table.kind
        if table.grid.place.delimiter:
            require_width(table.grid, table.header)
        super().__init__(table.grid, table.header, (), None)

    def positions(self, field: str) -> list[int]:
        """Return the positions of the columns that are headed like a field. Clear headings outrank vague ones."""
        found = self.candidates(field)
        return [at for at in found if not found[at]] or list(found)

    def candidates(self, field: str) -> dict[int, bool]:
        """Return, for each free column that is headed like a field, whether its heading is vague."""
        meanings = {at: shop_meaning(heading, self.kind) for at, heading in enumerate(self.headings)}
        return {at: one.vague for at, one in meanings.items() if one and one.field == field and at not in self.taken}

    def take(self, at: int) -> Column:
        """Return a column, and note that it is read."""
        self.taken.add(at)
        return self.column(at)

    def choose(self, required: Sequence[str], optional: Sequence[str]) -> Columns:
        """Return the column of each of these fields that the table has."""
        table = {}
        for field in (*required, *optional):
            columns = [self.take(at) for at in self.positions(field)]
            if len(columns) > 1 and field != "machine":
                cause = both_mean(columns[0].heading, columns[1].heading, field)
                raise self.place.error(f"{cause}; rename or remove one", self.line)
            if columns:
                # A row may name a machine in one column, or else a work centre in another.
                columns.sort(key=lambda column: -len(set(column.cells)))
                columns.sort(key=lambda column: is_work_centre(column.heading))
                rows = zip(*(column.cells for column in columns), strict=True)
                table[field] = columns[0].holding([next((one for one in row if one != ""), "") for row in rows])
            elif field in required:
                cause = f"no column of the {self.kind} is headed {field}; the headings are {listed(self.headings)}"
                raise self.place.error(cause, self.line)
        return table

    def blank(self) -> Column:
        """Return a column of empty cells, in place of one that the table does not have."""
        return Column(self.place, "", [""] * len(self.lines), self.lines)

    def report_rest(self) -> None:
        """Warn of the columns that were not read, except those of names and remarks."""
        read = self.taken.union(self.candidates("note"))
        rest = [text for at, text in enumerate(self.headings) if at not in read and not self.is_empty(at)]
        report_columns(self.place, rest, self.line)

    def _other_rows(self, keys: list[int]) -> set[int]:
        others, notes = set(), []
        for at, row in enumerate(map(tidied, self.rows)):
            filled = [position for position, cell in enumerate(row) if cell not in PLACEHOLDERS]
            texts = [str(row[position]) for position in filled]
            if as_headings(row) == self.headings or all(map(RULE.fullmatch, texts)):
                others.add(at)
            elif at == 0 and texts != ["(start)"] and self._holds_units(row, filled, []):
                others.add(at)
                for position, text in zip(filled, texts, strict=True):
                    self.headings[position] += f" ({text.strip('()[]')})"
            elif is_sum(texts) or texts[0].startswith("# ") or (len(texts) == 1 and is_remark(texts[0])):
                notes.append(at)
        report_lines(self.place, [(row_text(self.rows[at]), self.lines[at]) for at in notes], NOTE, MOST_NOTES_SHOWN)
        return others.union(notes)


def is_sum(texts: Sequence[str]) -> bool:
    """Return whether a row's filled cells are a lone word such as `Total`, and numbers."""
    return is_total(texts[0]) and len(texts[0].split()) == 1 and all(map(is_numeral, texts[1:]))


def is_remark(text: str) -> bool:
    """Return whether the only text in a row is a note, and neither a name nor a date."""
    return is_note(text) or sum(word.isalpha() for word in text.split()) >= SHORTEST_NOTE


def is_work_centre(heading: str) -> bool:
    """Return whether a heading names groups of machines."""
    found = shop_meaning(heading, "machines")
    return found is not None and found.field == "work centre"


def require_width(grid: Grid, header: int) -> None:
    """Refuse a text file's row that is longer than its header, as one with an unquoted comma is."""
    width = len(grid.rows[header])
    for row, line in zip(grid.rows[header:], grid.lines[header:], strict=True):
        if row_text(row[width:]) and not str(row[0]).startswith("# "):
            raise grid.place.error(f"the row has {len(row)} cells, but the header has {width}", line)
