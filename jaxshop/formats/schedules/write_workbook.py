"""A plan as a workbook: a summary, every operation, the jobs, the machines, and a work list for each machine."""

import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from jaxshop.formats.cells.xlsx import LAST_ROW
from jaxshop.formats.schedules import sheet_names
from jaxshop.formats.schedules.actuals import actual_cells
from jaxshop.formats.schedules.dates import calendar_fields
from jaxshop.formats.schedules.matching import label_of
from jaxshop.formats.schedules.rows import COLUMNS, PLAN_HEADINGS
from jaxshop.formats.schedules.sheet_names import (
    ACTUALS,
    CHANGEOVERS,
    CODE_START,
    JOBS,
    MACHINES,
    ORIGINAL,
    PAUSES,
    PLAN,
    REPORTS,
    SUMMARY,
    VIOLATIONS,
    as_text,
    unused_name,
    work_list_names,
)
from jaxshop.formats.schedules.work_lists import Columns, detail_headings, in_use, operation_columns
from jaxshop.model.analysis import Pause, PlannedChangeover, changeovers, job_outcomes, machine_use, pauses, queues
from jaxshop.model.check import Violation
from jaxshop.model.dates import date_of, date_text, deadline_of
from jaxshop.model.errors import InputError
from jaxshop.model.schedule import Schedule, calendar_of

NOTE = "The plan as it was written, by which `jaxshop check` tells what has been edited. Leave this sheet as it is."
WIDEST_COLUMN = 60
LONG_NUMBER = 10**11  # From here on, a cell without a format shows a number as 4E+11.
NAME_HEADINGS = ("job", "operation", "machine", "product", "family", "changeover from", "from", "to")
BOLD = Font("Calibri", 11, bold=True)
SHADE, LEFT = PatternFill("solid", fgColor="DDE6F1"), Alignment(horizontal="left")

Rows = Sequence[Sequence[Any]]


def dumps(schedule: Schedule, facts: Mapping[str, Any], violations: Sequence[Violation] = ()) -> bytes:
    """Return the workbook. `facts` fill the summary, and `violations` get a sheet if there are any."""
    columns, work_lists = operation_columns(schedule), work_list_names(schedule.instance.machines)
    header, *plan = _rows(columns)
    tables: dict[str, Rows] = {
        SUMMARY: list(facts.items()),
        PLAN: [(*header, *ACTUALS), *((*row, *cells) for row, cells in zip(plan, actual_cells(schedule), strict=True))],
        JOBS: _jobs(schedule),
        MACHINES: _machines(schedule),
    }
    lists = {
        VIOLATIONS: [("kind", "violation"), *((one.kind, one.message) for one in violations)],
        CHANGEOVERS: _changeovers(schedule),
        PAUSES: _pauses(schedule),
    }
    # A machine keeps the sheet name that it has always had, so these give way.
    reports = {unused_name(name, work_lists): rows for name, rows in lists.items() if len(rows) > 1}
    tables |= reports
    for name, queue in zip(work_lists, queues(schedule), strict=True):
        tables[name] = [header, *(plan[operation] for operation in queue)]
    tables = {name: rows if name == SUMMARY else _with_long_names_as_text(rows) for name, rows in tables.items()}
    original = _original(schedule, tables, list(reports))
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


def _rows(columns: Columns) -> Rows:
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _with_long_names_as_text(rows: Rows) -> Rows:
    """Return a table in which long numbers that are names, such as those of orders, have become texts."""

    def kept(name: Any) -> Any:
        return str(name) if isinstance(name, int) and abs(name) >= LONG_NUMBER else name

    columns = (map(kept, column) if column[0] in NAME_HEADINGS else column for column in zip(*rows, strict=True))
    return list(zip(*columns, strict=True))


def _jobs(schedule: Schedule) -> Rows:
    calendar, jobs, outcomes = calendar_of(schedule), schedule.instance.jobs, job_outcomes(schedule)
    fields = ("job", "weight", "release", "start", "end", "due", "tardiness")
    columns = {field: [getattr(job, field) for job in outcomes] for field in fields}
    columns["latest end"] = [job.latest_end for job in jobs]
    for name in ("release", "start", "end", "due", "latest end"):
        as_date = deadline_of if name in ("due", "latest end") else date_of
        columns[f"{name} date"] = [as_date(calendar, time) for time in columns[name]]
    columns |= {field: [getattr(job, field) for job in jobs] for field in ("product", "quantity")}
    for ours, theirs in detail_headings(schedule.instance).items():
        columns[unused_name(ours, columns)] = [dict(job.details).get(theirs) or None for job in jobs]
    return _rows(in_use(columns))


def _machines(schedule: Schedule) -> Rows:
    shop, uses = schedule.instance, machine_use(schedule)
    columns: Columns = {field: [getattr(use, field) for use in uses] for field in ("machine", "operations", "busy")}
    columns |= {"use (%)": [round(100 * use.share, 1) for use in uses], "work list": work_list_names(shop.machines)}
    if shop.changeovers:
        columns["changing over"] = [use.changing_over for use in uses]
    if shop.shifts or shop.downtime:
        columns["open"] = [use.open_time for use in uses]
    return _rows(columns)


def _changeovers(schedule: Schedule) -> Rows:
    rows = (
        (
            one.machine,
            one.before,
            one.after,
            *_when(schedule, one),
            one.time,
            label_of(schedule.instance, one.operation),
        )
        for one in changeovers(schedule)
    )
    return [("machine", "from", "to", "starts", "ends", "time", "prepares for"), *rows]


def _pauses(schedule: Schedule) -> Rows:
    shop = schedule.instance
    rows = (
        (shop.machines[schedule.machine[one.operation]], *_when(schedule, one), label_of(shop, one.operation))
        for one in pauses(schedule)
    )
    return [("machine", "stops", "resumes", "interrupts"), *rows]


def _when(schedule: Schedule, span: PlannedChangeover | Pause) -> list[Any]:
    """Return a start and an end, as dates if the shop has them."""
    return [date_of(schedule.instance.calendar, time) or time for time in (span.start, span.end)]


def _original(schedule: Schedule, tables: Mapping[str, Rows], reports: Sequence[str]) -> Rows:
    """Return the rows of the hidden sheet. The first cell of each says what it holds."""
    rows: list[Sequence[Any]] = [("format", sheet_names.FORMAT, NOTE)]
    if calendar := calendar_of(schedule):
        rows.append(("calendar", *calendar_fields(calendar).values()))
    header, *plan = tables[PLAN]
    asides = [at for at, heading in enumerate(header) if heading not in (*PLAN_HEADINGS, *ACTUALS)]
    lists = {"columns": [header[at] for at in asides], "reports": reports}
    rows += [(kind, *names) for kind, names in lists.items() if names]
    rows += [(PLAN, *row[: len(COLUMNS)], row[header.index("duration")], *(row[at] for at in asides)) for row in plan]
    return rows + [(name, *row) for name in (*REPORTS, *reports) for row in tables[name]]


def _lay_out(sheet: Any, rows: Rows) -> None:
    for at, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(date_text(cell) if isinstance(cell, datetime) else str(cell)) for cell in column)
        if sheet.title == PLAN and column[0] in ACTUALS[:2]:
            longest = max(longest, len("2026-03-02 08:00"))  # A spreadsheet shows ### for a date that is too wide.
        widest = 2 * WIDEST_COLUMN if column[0] == "violation" else WIDEST_COLUMN
        sheet.column_dimensions[get_column_letter(at)].width = min(longest + 5, widest)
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
        is_styled = not number if headed else sheet.title == SUMMARY
        cells = [value if not is_styled and _is_plain(value) else _cell(sheet, value) for value in row]
        if headed and not number:
            for cell in cells:
                cell.font, cell.fill = BOLD, SHADE
        elif sheet.title == SUMMARY:
            cells[0].font, cells[1].alignment = BOLD, LEFT
        sheet.append(cells)
    sheet.close()  # Each open sheet holds a file, and there may be thousands.


def _is_plain(value: Any) -> bool:
    """Return whether a value can be written as it is, which is much faster than making a cell for it."""
    if isinstance(value, str):
        return value[:1].isalnum() and value.isprintable() and "_x" not in value
    return value is None or (isinstance(value, int | float) and abs(value) < LONG_NUMBER)


def _cell(sheet: Any, value: Any) -> Any:
    # A sheet keeps 15 digits of a number.
    if isinstance(value, str) or (isinstance(value, int) and abs(value) >= 10**15):
        cell = WriteOnlyCell(sheet, CODE_START.sub("_x005F_", as_text(value)))
        if cell.value.startswith(("=", "+", "-", "@", "#", "'")):  # type: ignore[union-attr]
            # Text now, and still text after someone has edited the cell.
            cell.data_type, cell.quotePrefix = "s", True
        return cell
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, datetime):
        cell.number_format = "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"
    elif isinstance(value, date):
        cell.number_format = "yyyy-mm-dd"
    elif isinstance(value, int | float) and abs(value) >= LONG_NUMBER:
        cell.number_format = "0.0##" if value % 1 else "0"
    return cell
