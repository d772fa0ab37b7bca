"""A schedule as a table: a row an operation."""

import csv
import io
from datetime import datetime

from jaxshop.formats.cells.delimited import find_header, read_grid
from jaxshop.formats.cells.grid import as_headings
from jaxshop.formats.cells.names import as_cell
from jaxshop.formats.schedules.actuals import actual_cells, take_actuals
from jaxshop.formats.schedules.body import stated_rows
from jaxshop.formats.schedules.dates import ZONE_COLUMN, common_calendar, dates_of, stated_zone, stored_calendar
from jaxshop.formats.schedules.rows import COLUMNS, clear_asides, plan_columns
from jaxshop.formats.schedules.sheet_names import ACTUALS
from jaxshop.formats.schedules.stated import StatedSchedule, StatedTable
from jaxshop.formats.schedules.work_lists import detail_headings
from jaxshop.formats.text import TextFile
from jaxshop.model.dates import date_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.schedule import Schedule, calendar_of


def dumps(schedule: Schedule) -> str:
    """Return the schedule as CSV, with dates beside the times if the shop has them."""
    text, dates = io.StringIO(), dates_of(schedule)
    writer = csv.writer(text)
    is_reported = bool(schedule.instance.actuals)
    calendar = calendar_of(schedule)
    zone = {ZONE_COLUMN: calendar.zone_name} if calendar and calendar.zone_name else {}
    writer.writerow((*COLUMNS, *dates[0], *ACTUALS * is_reported, *zone))
    for (*names, start, end), own, cells in zip(schedule.operations, dates, actual_cells(schedule), strict=True):
        actuals = (date_text(cell) if isinstance(cell, datetime) else cell for cell in cells * is_reported)
        writer.writerow((*map(as_cell, names), start, end, *map(date_text, own.values()), *actuals, *zone.values()))
    return text.getvalue()


def parse(file: TextFile, instance: Instance) -> StatedSchedule:
    """Return what a CSV file states about a plan of `instance`."""
    header = find_header(file, COLUMNS)
    if header is None:
        raise file.error(f"expected a JSON result, or a CSV table or a workbook headed {', '.join(COLUMNS)}")
    grid = read_grid(file, header)
    calendar = instance.calendar
    if calendar and (zone := stated_zone(grid.rows)):
        try:
            calendar = common_calendar(calendar, stored_calendar(calendar.start, calendar.unit, zone))
        except InputError as error:
            raise file.error(error) from None
    clear_asides(grid.rows, detail_headings(instance))
    actuals = take_actuals(grid.rows, grid.lines, "line")
    try:
        columns = plan_columns(as_headings(grid.rows[0]))
    except InputError as error:
        raise file.error(error, header.line) from None
    # Semicolons are the habit of the countries that write 1.250 for 1250.
    mark = None if header.delimiter == ";" else "."
    rows = stated_rows(grid, columns, "line", instance, calendar, mark)
    if not rows:
        raise file.error("the table has a header but no rows", header.line)
    return StatedSchedule([StatedTable(rows)], calendar=calendar, actuals=actuals)
