"""How a source's pages are read: which block is which table, and which column is which field.

A `Mapping` is plain data. `guess` makes one, and `rows` follows it without asking what a heading or a name means.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from jaxshop.formats.cells.grid import Columns
from jaxshop.formats.cells.headings import is_run_time
from jaxshop.formats.errors import located
from jaxshop.model.errors import quoted
from jaxshop.model.features import BASIC, fields_of

REQUIRED = ("job", "operation", "machine", "duration")
ESSENTIAL = ("job", "machine", "duration")
LINKS = ("after", "before")
PER_PIECE = "time per piece"
OF_JOBS = tuple(field.column for field in fields_of("job") if field.column and field.feature not in BASIC)
# The argument of `Operation` for each column that holds one.
OPERATION_COLUMNS = {field.column: field.name for field in fields_of("operation") if field.column}
OF_OPERATIONS = tuple(dict.fromkeys((*OF_JOBS, "setup", "setup unit", PER_PIECE, *OPERATION_COLUMNS)))
REPORT = "report "  # begins the fields of actual start, actual end and done
DETAILS = "details"  # the field of the columns that are only carried along as text
WEEKDAYS = "weekdays"  # the field of the columns of shifts that each hold some days' hours

WORK = ("operations", "routings")  # the kinds of table that have machines and times
SIDES = ("machines", "changeovers", "shifts", "downtime", "settings")

LIST = "list"  # a column for each field. A table of operations in this layout is the long table.
WIDE, ROUTE_CELLS, MATRIX = "wide table", "routes in cells", "matrix"
FLOW, FLOW_ACROSS = "flow matrix", "flow matrix with jobs across"
# In these layouts, the routes and their times together make one table.
LIST_PAIR, MATRIX_PAIR = ("list of routes", "list of times"), ("matrix of routes", "matrix of times")

Positions = dict[str, tuple[int, ...]]  # each field's columns, from 0


@dataclass(frozen=True)
class TableMapping:
    """One table: where it lies, and what its columns hold.

    A field mostly has one column. Of several in a list, those of `LINKS` are joined, those of `DETAILS` and `WEEKDAYS`
    stay apart, and otherwise the first filled one counts. In a matrix a field has none, since it fills all cells.
    """

    kind: str  # one of WORK or SIDES, "orders" or "products"
    file: str
    sheet: str | None
    title: str  # the name or the caption that it goes by, which may give a matrix's unit or machine
    layout: str
    header: int | None  # the row's number in its file, or None if no row holds the headings
    headings: tuple[str, ...] = ()  # with the units that a row below them gives
    columns: Positions = field(default_factory=dict)

    def moved(self, old: str, new: str | None) -> "TableMapping":
        """Return a copy in which the columns of one field go to another, or with None are not read."""
        columns = {name: positions for name, positions in self.columns.items() if name != old}
        if new and old in self.columns:
            columns[new] = (*columns.get(new, ()), *self.columns[old])
        return replace(self, columns=columns)

    def __str__(self) -> str:
        where = self.file if self.sheet is None else f"sheet {quoted(self.sheet)} of {self.file}"
        where += f", under row {self.header}" if self.header else ""
        where += "" if self.layout == LIST else f", as a {self.layout}"
        headings = {at: quoted(heading) for at, heading in enumerate(self.headings) if heading}
        named = {name: [headings.get(at, f"column {at + 1}") for at in each] for name, each in self.columns.items()}
        columns = ", ".join(f"{name} = {' and '.join(texts)}" for name, texts in named.items() if texts)
        return located(f"{self.kind} in {where}", columns).removesuffix(": ")


@dataclass(frozen=True)
class Mapping:
    """All tables that are read from a source and from the files of --with."""

    tables: tuple[TableMapping, ...] = ()

    def of(self, *kinds: str) -> list[TableMapping]:
        """Return the tables of these kinds."""
        return [table for table in self.tables if table.kind in kinds]


def time_field(fields: Collection[str]) -> str:
    """Return the field of a table's main column of times."""
    return "duration" if "duration" in fields else PER_PIECE


def setup_counts(table: Columns, stated: dict[str, str] | None) -> bool:
    """Return whether a setup is added to the table's main times. A plain duration may include it already."""
    return "duration" not in table or "setup" in (stated or {}) or is_run_time(table["duration"].heading)
