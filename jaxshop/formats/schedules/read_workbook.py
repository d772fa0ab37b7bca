"""What a workbook states: ours after someone has edited it, or any with a plan on a sheet."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from jaxshop.formats.cells.grid import Grid, Place, as_headings
from jaxshop.formats.cells.xlsx import Cell, Sheet
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.dates import calendar_in_force
from jaxshop.formats.schedules.rows import COLUMNS, claims_in, filled, parse_rows, plan_columns, records_of
from jaxshop.formats.schedules.sheet_names import FORMAT, ORIGINAL, PLAN, REPORTS, SUMMARY, work_list_names
from jaxshop.formats.schedules.stated import StatedSchedule, StatedTable
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

Rows = Sequence[Sequence[Cell | None]]


def parse(sheets: Sequence[Sheet], instance: Instance) -> StatedSchedule:
    stated = StatedSchedule([], calendar=instance.calendar)
    original = next((sheet for sheet in sheets if _is_original(sheet)), None)
    written = _read_original(original, stated) if original else {}
    machines = {name: at for at, name in enumerate(work_list_names(instance.machines))}
    for sheet in sheets:
        if sheet is original or not any(sheet.rows):
            continue
        if sheet.name in REPORTS and sheet.name in written:
            if Counter(map(tuple, filter(None, sheet.rows))) != Counter(map(tuple, written[sheet.name])):
                stated.remarks.append(f"the sheet {sheet.name} was edited, but it only reports, and changes no plan")
            if sheet.name == SUMMARY:
                stated.claims = claims_in({row[0]: row[1] for row in sheet.rows if len(row) > 1})
            continue
        machine = machines.get(sheet.name)
        ours = sheet.name == PLAN or len(sheets) == 1 or (original is not None and machine is not None)
        if table := _table(sheet, machine, ours, stated):
            stated.tables.append(table)
    if not stated.tables:
        raise InputError(f"no sheet has a table headed {', '.join(COLUMNS)}")
    return stated


def _is_original(sheet: Sheet) -> bool:
    return sheet.name == ORIGINAL and bool(sheet.rows) and sheet.rows[0][:1] == ["format"]


def _read_original(sheet: Sheet, stated: StatedSchedule) -> dict[Cell | None, Rows]:
    """Its rows by their first cell. The calendar and the plan go to `stated`."""
    written = defaultdict(list)
    for kind, *cells in filter(None, sheet.rows):
        written[kind].append(cells)
    if (version := (*written["format"][0], None)[0]) != FORMAT:
        raise InputError(f"the file has format {quoted(version)}, but this jaxshop reads format {FORMAT}; upgrade it")
    for cells in written["calendar"]:
        stated.calendar = calendar_in_force(stated.calendar, *(*cells, None, None)[:2])
    columns = {field: at for at, field in enumerate(COLUMNS)}
    stated.original = parse_rows([(f"sheet {ORIGINAL}", filled(cells, columns)) for cells in written[PLAN]], None)
    return dict(written)


def _table(sheet: Sheet, machine: int | None, ours: bool, stated: StatedSchedule) -> StatedTable | None:
    """None for a sheet of something else. One of `ours` must hold a plan."""
    where, optional = f"sheet {quoted(sheet.name)}", () if machine is None else ("machine",)
    rows = [["" if cell is None else cell for cell in cells] for cells in sheet.rows]
    grid = Grid(Place(where, stated.remarks), rows, range(1, len(rows) + 1))
    top, _ = grid.header(COLUMNS, None)
    try:
        columns = plan_columns(as_headings(rows[top]), optional)
    except InputError as error:
        if ours:
            raise grid.place.error(error) from None
        stated.remarks.append(f"the {where} is ignored: {error}")
        return None
    if any(rows[:top]):
        grid.place.warn("the text above the header is ignored")
    records = records_of(grid.part(top), columns, f"{where} row")
    return StatedTable(parse_rows(records, stated.calendar, None, optional), sheet.name, sheet.name == PLAN, machine)
