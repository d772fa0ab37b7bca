"""What a workbook states: ours after someone has edited it, or any with a plan on a sheet."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from jaxshop.formats.cells.grid import Cell, Grid, as_headings, find_header
from jaxshop.formats.cells.headings import fields_named
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.cells.xlsx import Sheet
from jaxshop.formats.errors import Place, quoted
from jaxshop.formats.schedules import sheet_names
from jaxshop.formats.schedules.dates import calendar_in_force
from jaxshop.formats.schedules.rows import COLUMNS, StatedSchedule, StatedTable, claims_in, parse_rows
from jaxshop.formats.schedules.sheet_names import FORMAT, ORIGINAL, PLAN, REPORTS, SUMMARY
from jaxshop.formats.schedules.table import filled, stated_rows, take_columns
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

Rows = Sequence[Sequence[Cell | None]]


def parse(sheets: Sequence[Sheet], instance: Instance) -> StatedSchedule:
    """Return what a workbook states about a plan of `instance`."""
    stated = StatedSchedule([], calendar=instance.calendar, spelling=sheet_names.as_text)
    written = read_original(sheets, stated)
    machines = {name: at for at, name in enumerate(sheet_names.work_list_names(instance.machines))}
    reports = {str(cell) for row in written.get("reports", ()) for cell in row}
    informing = [str(cell) for row in written.get("columns", ()) for cell in row]
    as_written = _informing_cells([[*COLUMNS, "duration", *informing], *written.get(PLAN, ())], informing)
    for sheet in sheets:
        if _is_original(sheet) or not any(sheet.rows):
            continue
        if sheet.name in (*REPORTS, *reports) and sheet.name in written:
            if _content(sheet.name, sheet.rows) != _content(sheet.name, written[sheet.name]):
                stated.remarks.append(f"the sheet {sheet.name} was edited, but it only reports, and changes no plan")
            if sheet.name == SUMMARY:
                stated.claims = claims_in(summary_values(sheet.rows))
            continue
        if edited := sorted(heading for *_, heading, _ in _informing_cells(sheet.rows, informing) - as_written):
            cause = f"the column {quoted(edited[0])} of sheet {quoted(sheet.name)} was edited, but it only informs"
            stated.remarks.append(f"{cause}; make that change in the shop's own tables")
        machine = machines.get(sheet.name)
        ours = sheet.name == PLAN or len(sheets) == 1 or (bool(written) and machine is not None)
        if table := _table(sheet, machine, ours, stated, instance, informing):
            stated.tables.append(table)
    if not stated.tables:
        raise InputError(f"no sheet has a table headed {', '.join(COLUMNS)}")
    return stated


def _informing_cells(rows: Rows, informing: Collection[str]) -> set[tuple[str, ...]]:
    """Return the job, the operation, the heading and the text of each filled cell under one of `informing`."""
    if not informing:
        return set()
    header, *body = map(as_headings, _without_none(rows))
    records = (dict(zip(header, row, strict=False)) for row in body)
    return {
        (cells["job"], cells["operation"], heading, cells[heading])
        for cells in records
        for heading in informing
        if all(map(cells.get, ("job", "operation", heading)))
    }


def _content(name: str, rows: Rows) -> Counter[frozenset[object]]:
    """Return what a report sheet says, whatever the order of its rows and columns."""
    table = [row for row in map(as_headings, _without_none(rows)) if any(row)]
    if name == SUMMARY or not table:
        return Counter(frozenset(filter(None, row)) for row in table)
    headings = table[0] + [""] * max(map(len, table))
    return Counter(frozenset((headings[at], cell) for at, cell in enumerate(row) if cell) for row in table)


def summary_values(rows: Rows) -> dict[str, object]:
    """Return the summary's values by their labels. The labels are in the column that has the word "objective"."""
    table = [[tidy(cell).lower() if isinstance(cell, str) else cell for cell in row] for row in rows]
    for row in table:
        others = [at for at, cell in enumerate(row) if cell not in (None, "", "objective")]
        if "objective" in row and others:
            label = row.index("objective")
            value = min(others, key=lambda at: (abs(at - label), at < label))
            return {str(cells[label]): cells[value] for cells in table if len(cells) > max(label, value)}
    return {}


def _is_original(sheet: Sheet) -> bool:
    return sheet.name == ORIGINAL and bool(sheet.rows) and sheet.rows[0][:1] == ["format"]


def read_original(sheets: Sequence[Sheet], stated: StatedSchedule) -> dict[Cell | None, Rows]:
    """Return the hidden sheet's rows by their first cell, or none. The calendar and the plan go to `stated`."""
    if (sheet := next(filter(_is_original, sheets), None)) is None:
        return {}
    written = defaultdict(list)
    for kind, *cells in filter(None, sheet.rows):
        written[kind].append(cells)
    if (version := (*written["format"][0], None)[0]) != FORMAT:
        raise InputError(f"the file has format {quoted(version)}, but this jaxshop reads format {FORMAT}; upgrade it")
    for cells in written["calendar"]:
        stated.calendar = calendar_in_force(stated.calendar, *(*cells, None, None)[:3])
    columns = {field: at for at, field in enumerate((*COLUMNS, "duration"))}
    stated.original = parse_rows([(f"sheet {ORIGINAL}", filled(cells, columns)) for cells in written[PLAN]], None)
    return dict(written)


def table_on(sheet: Sheet, place: Place) -> Grid:
    """Return a sheet's cells from the row that looks most like a plan's header."""
    grid = Grid(place, _without_none(sheet.rows), range(1, len(sheet.rows) + 1))
    return grid.part(find_header(grid.sample(0), fields_named, COLUMNS)[0])


def _without_none(rows: Rows) -> list[list[Cell]]:
    return [["" if cell is None else cell for cell in row] for row in rows]


def _table(
    sheet: Sheet,
    machine: int | None,
    ours: bool,
    stated: StatedSchedule,
    instance: Instance,
    informing: Collection[str],
) -> StatedTable | None:
    """Return a sheet's plan, or None if it holds something else. One of `ours` must hold a plan.

    `informing` are the headings of the columns that we wrote only for the reader's information.
    """
    where, optional = f"sheet {quoted(sheet.name)}", () if machine is None else ("machine",)
    grid = table_on(sheet, Place(where, stated.remarks, epoch=sheet.epoch))
    if sheet.warning:
        grid.place.warn(sheet.warning)
    details = informing or sheet_names.detail_headings(instance)
    try:
        columns = take_columns(grid, f"{where} row", stated, details, optional)
    except InputError as error:
        if ours:
            raise grid.place.error(error) from None
        stated.remarks.append(f"the {where} is ignored: {error}")
        return None
    if any(sheet.rows[: grid.lines[0] - 1]):
        grid.place.warn("the text above the header is ignored")
    plan = stated_rows(grid, columns, f"{where} row", instance, stated.calendar, None, optional)
    return StatedTable(plan, sheet.name, sheet.name == PLAN, machine)
