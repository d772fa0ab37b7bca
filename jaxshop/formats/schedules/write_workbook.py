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
from jaxshop.formats.schedules.rows import COLUMNS
from jaxshop.formats.schedules.sheet_names import ACTUALS, ORIGINAL, PLAN, SUMMARY, detail_headings, unused_name
from jaxshop.model import analysis
from jaxshop.model.check import Violation
from jaxshop.model.dates import date_of, date_or_time, date_text, deadline_of, time_text
from jaxshop.model.errors import InputError
from jaxshop.model.schedule import Schedule, calendar_of, label_of

NOTE = "The plan as it was written, by which `jaxshop check` tells what has been edited. Leave this sheet as it is."
WIDEST_COLUMN = 60
LONG_NUMBER = 10**11  # From here on, a cell without a format shows a number as 4E+11.
NAME_HEADINGS = ("job", "operation", "machine", "product", "family", "changeover from", "from", "to")
BOLD = Font("Calibri", 11, bold=True)
SHADE, LEFT = PatternFill("solid", fgColor="DDE6F1"), Alignment(horizontal="left")

Rows = Sequence[Sequence[Any]]
Columns = dict[str, list[Any]]  # the cells under each heading


def dumps(schedule: Schedule, facts: Mapping[str, Any], violations: Sequence[Violation] = ()) -> bytes:
    """Return the workbook. `facts` fill the summary, and `violations` get a sheet if there are any."""
    columns, work_lists = _operations(schedule), sheet_names.work_list_names(schedule.instance.machines)
    header, *plan = _rows(columns)
    tables: dict[str, Rows] = {
        SUMMARY: list(facts.items()),
        PLAN: [(*header, *ACTUALS), *((*row, *cells) for row, cells in zip(plan, actual_cells(schedule), strict=True))],
        sheet_names.JOBS: _jobs(schedule),
        sheet_names.MACHINES: _machines(schedule),
    }
    # A machine keeps the sheet name that it has always had, so these give way.
    reports = {unused_name(name, work_lists): rows for name, rows in _lists(schedule, violations).items()}
    tables |= reports
    for name, queue in zip(work_lists, analysis.queues(schedule), strict=True):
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


def _operations(schedule: Schedule) -> Columns:
    """Return the columns of Plan and the work lists: the plan's own, those that inform, and the details."""
    columns: Columns = dict(zip(COLUMNS, map(list, zip(*schedule.operations, strict=True)), strict=True))
    columns["duration"], calendar, shop = analysis.durations(schedule), calendar_of(schedule), schedule.instance
    columns |= {f"{name} date": [date_of(calendar, time) for time in columns[name]] for name in ("start", "end")}
    texts = [dict(job.details) | dict(step.details) for job in shop.jobs for step in job.operations]
    details = {ours: [own.get(theirs) or None for own in texts] for ours, theirs in detail_headings(shop).items()}
    return _filled(columns | _informing(schedule)) | details


def _filled(columns: Columns) -> Columns:
    """Return the columns that have a filled cell."""
    return {heading: cells for heading, cells in columns.items() if any(cell is not None for cell in cells)}


def _informing(schedule: Schedule) -> Columns:
    shop, calendar = schedule.instance, calendar_of(schedule)
    jobs, steps = zip(*((job, step) for job in shop.jobs for step in job.operations), strict=True)
    by_operation = {one.operation: one for one in analysis.changeovers(schedule)}
    before = [by_operation.get(at) for at in range(len(steps))]
    paused: list[list[str]] = [[] for _ in steps]
    for at, start, end in analysis.pauses(schedule):
        paused[at].append(f"{time_text(calendar, start)} to {time_text(calendar, end)}")
    cells: list[list[Any]] = [
        [job.product for job in jobs],
        [job.quantity for job in jobs],
        list(shop.operation_families) if shop.changeovers else [],
        [one and one.time for one in before],
        [one and one.before for one in before],
        [one and date_or_time(calendar, one.start) for one in before],
        [f"{own[0]}, and {len(own) - 1} more" if own[1:] else next(iter(own), None) for own in paused],
        [None if step.fixed_start is None else "yes" for step in steps],
    ]
    return dict(zip(sheet_names.INFORMING, cells, strict=True))


def _jobs(schedule: Schedule) -> Rows:
    calendar, jobs, outcomes = calendar_of(schedule), schedule.instance.jobs, analysis.job_outcomes(schedule)
    fields = ("job", "weight", "release", "start", "end", "due", "tardiness")
    columns = {field: [getattr(job, field) for job in outcomes] for field in fields}
    columns["latest end"] = [job.latest_end for job in jobs]
    for name in ("release", "start", "end", "due", "latest end"):
        as_date = deadline_of if name in ("due", "latest end") else date_of
        columns[f"{name} date"] = [as_date(calendar, time) for time in columns[name]]
    columns |= {field: [getattr(job, field) for job in jobs] for field in ("product", "quantity")}
    for ours, theirs in detail_headings(schedule.instance).items():
        columns[unused_name(ours, columns)] = [dict(job.details).get(theirs) or None for job in jobs]
    return _rows(_filled(columns))


def _machines(schedule: Schedule) -> Rows:
    shop, uses = schedule.instance, analysis.machine_use(schedule)
    columns: Columns = {field: [getattr(use, field) for use in uses] for field in ("machine", "operations", "busy")}
    columns["use (%)"] = [round(100 * use.share, 1) for use in uses]
    columns["work list"] = sheet_names.work_list_names(shop.machines)
    if shop.changeovers:
        columns["changing over"] = [use.changing_over for use in uses]
    if shop.shifts or shop.downtime:
        columns["open"] = [use.open_time for use in uses]
    return _rows(columns)


def _lists(schedule: Schedule, violations: Sequence[Violation]) -> dict[str, Rows]:
    """Return the sheets that only some plans have, by name. One without rows is left out."""
    shop, rows = schedule.instance, schedule.operations

    def when(span: analysis.PlannedChangeover | analysis.Pause) -> list[Any]:
        return [date_or_time(shop.calendar, time) for time in (span.start, span.end)]

    changing: list[Any] = [("machine", "from", "to", "starts", "ends", "time", "prepares for")]
    for one in analysis.changeovers(schedule):
        changing.append((one.machine, one.before, one.after, *when(one), one.time, label_of(rows[one.operation])))
    paused: list[Any] = [("machine", "stops", "resumes", "interrupts")]
    for pause in analysis.pauses(schedule):
        paused.append((rows[pause.operation].machine, *when(pause), label_of(rows[pause.operation])))
    broken = [("kind", "violation"), *((one.kind, one.message) for one in violations)]
    lists = {"Violations": broken, "Changeovers": changing, "Pauses": paused}
    return {name: table for name, table in lists.items() if len(table) > 1}


def _original(schedule: Schedule, tables: Mapping[str, Rows], reports: Sequence[str]) -> Rows:
    """Return the rows of the hidden sheet. The first cell of each says what it holds."""
    rows: list[Sequence[Any]] = [("format", sheet_names.FORMAT, NOTE)]
    if calendar := calendar_of(schedule):
        rows.append(("calendar", *calendar_fields(calendar).values()))
    header, *plan = tables[PLAN]
    informing = [at for at, heading in enumerate(header) if heading not in (*sheet_names.PLAN_HEADINGS, *ACTUALS)]
    lists = {"columns": [header[at] for at in informing], "reports": reports}
    rows += [(kind, *names) for kind, names in lists.items() if names]
    kept = [*range(len(COLUMNS)), header.index("duration"), *informing]
    rows += [(PLAN, *(row[at] for at in kept)) for row in plan]
    return rows + [(name, *row) for name in (*sheet_names.REPORTS, *reports) for row in tables[name]]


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
        cell = WriteOnlyCell(sheet, sheet_names.CODE_START.sub("_x005F_", sheet_names.as_text(value)))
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
