"""Sorting pages into side tables, tables of orders, and the rest, among which the operations are."""

from collections.abc import Collection, Sequence

from jaxshop.formats.cells.grid import Columns, Grid, as_headings
from jaxshop.formats.errors import listed
from jaxshop.formats.tables.body import row_text
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import Page
from jaxshop.formats.tables.shop import orders
from jaxshop.formats.tables.shop.recognise import HELP_HEADINGS, named_kind, side_table, with_own_shifts
from jaxshop.formats.tables.shop.side_table import SideTable


class Beside:
    """The pages by what they hold. `named` has those that --sheet asks for, which outrank other tables of orders."""

    def __init__(self, pages: Sequence[Page], options: TableOptions, named: Collection[Page]) -> None:
        self.options = options
        self.sides: dict[Page, SideTable] = {}
        self.orders: dict[Page, Grid] = {}
        self.blank: list[Page] = []  # a template's help, and its tables whose examples were deleted
        self.rest: list[Page] = []
        for page in (pages := list(dict.fromkeys(pages))):
            may_be_side = not page.is_table or (named_kind(page.name) == "downtime" and len(pages) > 1)
            if as_headings(page.grid.rows[0][:3]) == HELP_HEADINGS:
                self.blank.append(page)
            elif may_be_side and (table := side_table(page.name, page.grid, page.is_demanded)):
                self.sides[page] = table
            elif grid := orders.job_list(page, options):
                self.orders[page] = grid
            else:
                self.rest.append(page)
        if any(page.is_table and not _is_bare(page) for page in self.rest):
            bare = [
                page for page in (*self.rest, *self.orders) if _is_bare(page) and (page.is_table or page in self.orders)
            ]
            self.blank += bare
            self.rest = [page for page in self.rest if page not in bare]
            self.orders = {page: grid for page, grid in self.orders.items() if page not in bare}
        if any(page in named for page in self.orders):
            self.orders = {page: grid for page, grid in self.orders.items() if page in named or page.is_demanded}

    @property
    def used(self) -> list[Page]:
        """The pages that hold side tables or orders."""
        return [*self.sides, *self.orders]

    def side_tables(self) -> list[SideTable]:
        """Return the tables of machines, changeovers, shifts, downtime and settings."""
        return [each for table in self.sides.values() for each in with_own_shifts(table)]

    def order_columns(self) -> list[Columns]:
        """Return the columns of each table of orders."""
        return [orders.read_columns(grid, self.options) for grid in self.orders.values()]


def refuse_unread(given: Sequence[Page], used: Collection[Page]) -> None:
    """Refuse a table that --with gave on its own, and that has no use."""
    for page in given:
        if page.is_demanded and page not in used:
            if page.is_table:
                raise page.grid.place.error("this is a table of operations, but the instance has its own")
            found = listed(as_headings(max(page.grid.rows[:3], key=lambda row: len(row) - row.count(""))))
            kinds = "orders, routings, machines, changeovers, shifts, downtime or settings"
            raise page.grid.place.error(
                f"expected a table of {kinds}, but found {found}; name the file after its table"
            )


def _is_bare(page: Page) -> bool:
    """Return whether a page has a row of headings and nothing else."""
    return bool(page.fields) and not any(map(row_text, page.grid.rows[1:]))
