"""A plan as a workbook: a summary, every operation, the jobs, the machines, and a work list for each machine."""

import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from jaxshop.formats.cells.xlsx import LAST_ROW
from jaxshop.formats.schedules import sheet_names
from jaxshop.formats.schedules.dates import calendar_fields, dates_of
from jaxshop.formats.schedules.rows import COLUMNS
from jaxshop.formats.schedules.sheet_names import (
    JOBS,
    MACHINES,
    ORIGINAL,
    PLAN,
    REPORTS,
    SUMMARY,
    as_text,
    work_list_names,
)
from jaxshop.model.analysis import durations, job_outcomes, machine_use, queues
from jaxshop.model.dates import calendar_of, date_of, date_text
from jaxshop.model.errors import InputError
from jaxshop.model.schedule import Schedule

NOTE = "The plan as it was written, by which `jaxshop check` tells what has been edited. Leave this sheet as it is."
WIDEST_COLUMN = 60
BOLD = Font("Calibri", 11, bold=True)
SHADE, LEFT = PatternFill("solid", fgColor="DDE6F1"), Alignment(horizontal="left")

Rows = Sequence[Sequence[Any]]


def dumps(schedule: Schedule, facts: Mapping[str, Any]) -> bytes:
    header, *plan = _plan(schedule)
    tables: dict[str, Rows] = {
        SUMMARY: list(facts.items()),
        PLAN: [header, *plan],
        JOBS: _jobs(schedule),
        MACHINES: _machines(schedule),
    }
    for name, queue in zip(work_list_names(schedule.instance.machines), queues(schedule), strict=True):
        tables[name] = [header, *(plan[operation] for operation in queue)]
    original = _original(schedule, tables)
    if len(original) > LAST_ROW:
        raise InputError("the plan has too many rows for a workbook; save it as .csv")
    book = Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        _lay_out(sheet, rows)
        _fill(sheet, rows, headed=name != SUMMARY)
    hidden = book.create_sheet(ORIGINAL)
    hidden.sheet_state = "hidden"
    _fill(hidden, original, headed=False)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _plan(schedule: Schedule) -> Rows:
    dates = dates_of(schedule)
    rows = zip(schedule.operations, durations(schedule), dates, strict=True)
    header = (*COLUMNS, "duration", *(column.replace("_", " ") for column in dates[0]))
    return [header, *((*row, duration, *own.values()) for row, duration, own in rows)]


def _jobs(schedule: Schedule) -> Rows:
    calendar, jobs = calendar_of(schedule), job_outcomes(schedule)
    has_due = any(job.due is not None for job in jobs)
    times = ["release", "start", "end"] + ["due"] * has_due
    fields, dated = ["job", "weight", *times] + ["tardiness"] * has_due, times if calendar else []
    rows = (
        [getattr(job, field) for field in fields] + [date_of(calendar, getattr(job, time)) for time in dated]
        for job in jobs
    )
    return [fields + [f"{time} date" for time in dated], *rows]


def _machines(schedule: Schedule) -> Rows:
    uses = zip(machine_use(schedule), work_list_names(schedule.instance.machines), strict=True)
    rows = ((use.machine, use.operations, use.busy, round(100 * use.share, 1), sheet) for use, sheet in uses)
    return [("machine", "operations", "busy", "use (%)", "work list"), *rows]


def _original(schedule: Schedule, tables: Mapping[str, Rows]) -> Rows:
    """Return the rows of the hidden sheet. The first cell of each says what it holds."""
    rows: list[Sequence[Any]] = [("format", sheet_names.FORMAT, NOTE)]
    if calendar := calendar_of(schedule):
        rows.append(("calendar", *calendar_fields(calendar).values()))
    rows += [(PLAN, *row) for row in schedule.operations]
    return rows + [(name, *row) for name in REPORTS for row in tables[name]]


def _lay_out(sheet: Any, rows: Rows) -> None:
    for at, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(date_text(cell) if isinstance(cell, datetime) else str(cell)) for cell in column)
        sheet.column_dimensions[get_column_letter(at)].width = min(longest + 5, WIDEST_COLUMN)
    if sheet.title != SUMMARY:
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
        sheet.print_title_rows = "1:1"
        sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.print_options.gridLines = True


def _fill(sheet: Any, rows: Iterable[Sequence[Any]], headed: bool) -> None:
    for number, row in enumerate(rows):
        cells = [_cell(sheet, value) for value in row]
        if headed and not number:
            for cell in cells:
                cell.font, cell.fill = BOLD, SHADE
        elif sheet.title == SUMMARY:
            cells[0].font, cells[1].alignment = BOLD, LEFT
        sheet.append(cells)
    sheet.close()  # Each open sheet holds a file, and there may be thousands.


def _cell(sheet: Any, value: Any) -> Any:
    # A sheet keeps 15 digits of a number.
    if isinstance(value, str) or (isinstance(value, int) and abs(value) >= 10**15):
        cell = WriteOnlyCell(sheet, as_text(value))
        if cell.value.startswith(("=", "+", "-", "@", "#", "'")):  # type: ignore[union-attr]
            # Text now, and still text after someone has edited the cell.
            cell.data_type, cell.quotePrefix = "s", True
        return cell
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, datetime):
        cell.number_format = "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"
    return cell
