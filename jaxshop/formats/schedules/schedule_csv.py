"""A schedule as a table: a row an operation."""

import csv
import io
from dataclasses import replace
from datetime import datetime

from jaxshop.formats.cells.delimited import header_naming, read_grid
from jaxshop.formats.cells.names import as_cell
from jaxshop.formats.schedules.actuals import actual_cells
from jaxshop.formats.schedules.dates import DATE_COLUMNS, ZONE_COLUMN, span_dates
from jaxshop.formats.schedules.rows import COLUMNS, StatedSchedule, StatedTable
from jaxshop.formats.schedules.sheet_names import ACTUALS, detail_headings
from jaxshop.formats.schedules.table import stated_rows, take_columns
from jaxshop.formats.text import TextFile
from jaxshop.model.dates import date_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import Schedule, calendar_of


def dumps(schedule: Schedule) -> str:
    """Return the schedule as CSV, with dates beside the times if the shop has them."""
    text, calendar, is_reported = io.StringIO(), calendar_of(schedule), bool(schedule.instance.actuals)
    writer = csv.writer(text)
    zone = {ZONE_COLUMN: calendar.zone_name} if calendar and calendar.zone_name else {}
    writer.writerow((*COLUMNS, *DATE_COLUMNS * bool(calendar), *ACTUALS * is_reported, *zone))
    for (*names, start, end), actuals in zip(schedule.operations, actual_cells(schedule), strict=True):
        cells = (start, end, *span_dates(calendar, start, end).values(), *actuals * is_reported, *zone.values())
        writer.writerow(
            (*map(as_cell, names), *(date_text(one) if isinstance(one, datetime) else one for one in cells))
        )
    return text.getvalue()


def parse(file: TextFile, instance: Instance) -> StatedSchedule:
    """Return what a CSV file states about a plan of `instance`."""
    header = header_naming(file, COLUMNS)
    if header is None:
        raise file.error(f"expected a JSON result, or a CSV table or a workbook headed {', '.join(COLUMNS)}")
    grid, stated = read_grid(file, header), StatedSchedule([], calendar=instance.calendar, spelling=as_cell)
    try:
        columns = take_columns(grid, "line", stated, detail_headings(instance))
    except InputError as error:
        raise file.error(error, header.line) from None
    # Semicolons are the habit of the countries that write 1.250 for 1250.
    mark = None if header.delimiter == ";" else "."
    rows = stated_rows(grid, columns, "line", instance, stated.calendar, mark)
    if not rows:
        raise file.error("the table has a header but no rows", header.line)
    return replace(stated, tables=[StatedTable(rows)])
