"""What a workbook states: ours after someone has edited it, or any with a plan on a sheet."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from jaxshop.formats.cells.grid import Grid, Place, as_headings
from jaxshop.formats.cells.names import tidy
from jaxshop.formats.cells.xlsx import Cell, Sheet
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.actuals import take_actuals
from jaxshop.formats.schedules.body import stated_rows
from jaxshop.formats.schedules.dates import calendar_in_force
from jaxshop.formats.schedules.rows import COLUMNS, claims_in, clear_asides, filled, parse_rows, plan_columns
from jaxshop.formats.schedules.sheet_names import FORMAT, ORIGINAL, PLAN, REPORTS, SUMMARY, work_list_names
from jaxshop.formats.schedules.stated import StatedSchedule, StatedTable
from jaxshop.formats.schedules.work_lists import detail_headings
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

Rows = Sequence[Sequence[Cell | None]]


def parse(sheets: Sequence[Sheet], instance: Instance) -> StatedSchedule:
    stated = StatedSchedule([], calendar=instance.calendar)
    original = next((sheet for sheet in sheets if is_original(sheet)), None)
    written = read_original(original, stated) if original else {}
    machines = {name: at for at, name in enumerate(work_list_names(instance.machines))}
    reports, asides = ({str(cell) for row in written.get(kind, ()) for cell in row} for kind in ("reports", "columns"))
    headings = [*COLUMNS, "duration", *(cell for row in written.get("columns", ()) for cell in row)]
    aside_cells = _aside_cells([headings, *written.get(PLAN, ())], asides)
    for sheet in sheets:
        if sheet is original or not any(sheet.rows):
            continue
        if sheet.name in (*REPORTS, *reports) and sheet.name in written:
            if _content(sheet.name, sheet.rows) != _content(sheet.name, written[sheet.name]):
                stated.remarks.append(f"the sheet {sheet.name} was edited, but it only reports, and changes no plan")
            if sheet.name == SUMMARY:
                stated.claims = claims_in(summary_values(sheet.rows))
            continue
        if edited := _edited_asides(sheet.rows, aside_cells, asides):
            cause = f"the column {quoted(edited[0])} of sheet {quoted(sheet.name)} was edited, but it only informs"
            stated.remarks.append(f"{cause}; make that change in the shop's own tables")
        machine = machines.get(sheet.name)
        ours = sheet.name == PLAN or len(sheets) == 1 or (original is not None and machine is not None)
        if table := _table(sheet, machine, ours, stated, instance, asides):
            stated.tables.append(table)
    if not stated.tables:
        raise InputError(f"no sheet has a table headed {', '.join(COLUMNS)}")
    return stated


def _edited_asides(rows: Rows, written: set[tuple[str, ...]], asides: Collection[str]) -> list[str]:
    """Return the headings of the columns that only inform, and in which a cell is not as it was written."""
    return sorted(heading for *_, heading, _ in _aside_cells(rows, asides) - written)


def _aside_cells(rows: Rows, asides: Collection[str]) -> set[tuple[str, ...]]:
    """Return the job, the operation, the heading and the text of each filled cell under one of `asides`."""
    if not asides:
        return set()
    header, *body = (as_headings(["" if cell is None else cell for cell in row]) for row in rows)
    records = (dict(zip(header, row, strict=False)) for row in body)
    return {
        (cells["job"], cells["operation"], heading, cells[heading])
        for cells in records
        for heading in asides
        if all(map(cells.get, ("job", "operation", heading)))
    }


def _content(name: str, rows: Rows) -> Counter[frozenset[object]]:
    """Return what a report sheet says, whatever the order of its rows and columns."""
    table = [as_headings(["" if cell is None else cell for cell in row]) for row in rows]
    table = [row for row in table if any(row)]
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


def is_original(sheet: Sheet) -> bool:
    return sheet.name == ORIGINAL and bool(sheet.rows) and sheet.rows[0][:1] == ["format"]


def read_original(sheet: Sheet, stated: StatedSchedule) -> dict[Cell | None, Rows]:
    """Return the hidden sheet's rows by their first cell. The calendar and the plan go to `stated`."""
    written = defaultdict(list)
    for kind, *cells in filter(None, sheet.rows):
        written[kind].append(cells)
    if (version := (*written["format"][0], None)[0]) != FORMAT:
        raise InputError(f"the file has format {quoted(version)}, but this jaxshop reads format {FORMAT}; upgrade it")
    for cells in written["calendar"]:
        stated.calendar = calendar_in_force(stated.calendar, *(*cells, None, None)[:3])
    columns = {field: at for at, field in enumerate(COLUMNS)}
    columns["duration"] = len(COLUMNS)
    stated.original = parse_rows([(f"sheet {ORIGINAL}", filled(cells, columns)) for cells in written[PLAN]], None)
    return dict(written)


def _table(
    sheet: Sheet, machine: int | None, ours: bool, stated: StatedSchedule, instance: Instance, asides: Collection[str]
) -> StatedTable | None:
    """Return a sheet's plan, or None if it holds something else. One of `ours` must hold a plan.

    `asides` are the headings of the columns that we wrote only for the reader's information.
    """
    where, optional = f"sheet {quoted(sheet.name)}", () if machine is None else ("machine",)
    rows = [["" if cell is None else cell for cell in cells] for cells in sheet.rows]
    grid = Grid(Place(where, stated.remarks, epoch=sheet.epoch), rows, range(1, len(rows) + 1))
    top, _ = grid.header(COLUMNS, None)
    clear_asides(rows[top:], asides or detail_headings(instance))
    stated.actuals += take_actuals(rows[top:], range(top + 1, len(rows) + 1), f"{where} row")
    try:
        columns = plan_columns(as_headings(rows[top]), optional)
    except InputError as error:
        if ours:
            raise grid.place.error(error) from None
        stated.remarks.append(f"the {where} is ignored: {error}")
        return None
    if sheet.warning:
        grid.place.warn(sheet.warning)
    if any(rows[:top]):
        grid.place.warn("the text above the header is ignored")
    plan = stated_rows(grid.part(top), columns, f"{where} row", instance, stated.calendar, None, optional)
    return StatedTable(plan, sheet.name, sheet.name == PLAN, machine)
