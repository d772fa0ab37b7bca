"""A list of routes beside a list of times, joined into the long table's columns."""

from jaxshop.formats.cells.grid import Columns, take_rows
from jaxshop.formats.cells.left_out import report_columns
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.tables.labels import filled_down, read_names
from jaxshop.formats.tables.mapping import DETAILS


def join(routes: Columns, times: Columns) -> Columns:
    """Return the long table's columns. Rows are joined by job, and by operation or machine if both lists have it."""
    table, timed = (each | {"job": filled_down(each["job"])} for each in (routes, times))
    shared: list[str] = [field for field in ("job", "operation", "machine") if field in table and field in timed]
    if shared == ["job"]:
        raise timed["job"].place.error("the times name neither the operations nor the machines of the routes")
    rows: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(_keys(timed, shared)):
        if rows.setdefault(key, row) != row:
            raise timed["job"].place.error(
                f"there is a second time for {_label(timed, shared, row)}", timed["job"].lines[row]
            )
    found = []
    for row, key in enumerate(_keys(table, shared)):
        if key not in rows:
            raise table["job"].place.error(
                f"there is no time for {_label(table, shared, row)}", table["job"].lines[row]
            )
        found.append(rows[key])
    if unused := set(rows.values()).difference(found):
        row = min(unused)
        timed["job"].place.warn(
            f"no route has {_label(timed, shared, row)}, so its time is ignored", timed["job"].lines[row]
        )
    for field, column in take_rows(timed, found).items():
        if field.startswith(DETAILS):
            table[f"{field} of the times"] = column
        elif field not in table:
            table[field] = column
        elif field not in shared:
            report_columns(timed["job"].place, [column.heading], ending=", since the routes have it too")
    return table


def _keys(table: Columns, fields: list[str]) -> list[tuple[str, ...]]:
    names = ([likeness(str(name)) for name in read_names(table[field], field)] for field in fields)
    return list(zip(*names, strict=True))


def _label(table: Columns, fields: list[str], row: int) -> str:
    return " ".join(f"{field} {table[field].cells[row]}" for field in fields)
