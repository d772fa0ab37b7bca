"""Choosing the layout of a table of operations."""

from collections.abc import Sequence
from types import ModuleType

from jaxshop.formats.cells.grid import Cell, Columns, Grid
from jaxshop.formats.tables import long_table
from jaxshop.formats.tables.layouts import flow_matrix, route_cells, wide_table
from jaxshop.formats.tables.options import TableOptions


def read_columns(grid: Grid, header: int, options: TableOptions) -> Columns:
    """Return the long table's columns for a table in any layout, whose header is row `header` of the grid."""
    return layout_of(grid.sample(header), options).read_columns(grid, header, options)


def layout_of(rows: Sequence[Sequence[Cell]], options: TableOptions) -> ModuleType:
    """Return the module that reads a table with this header and these first rows."""
    if flow_matrix.route_column(rows) is not None and flow_matrix.fits(rows, options):
        return flow_matrix
    if wide_table.pairs_in(rows[0], options):
        return wide_table
    return next((layout for layout in (route_cells, flow_matrix) if layout.fits(rows, options)), long_table)
