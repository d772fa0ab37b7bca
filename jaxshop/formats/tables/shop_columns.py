"""The columns that a real shop adds to the long table, and the rules for which of its times count."""

from collections.abc import Iterable, Mapping, Sequence

from jaxshop.formats.cells.grid import PLACEHOLDERS, Column, Columns
from jaxshop.formats.cells.headings import both_mean, is_run_time, meaning, shop_meaning, words
from jaxshop.formats.errors import quoted
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.body import Body
from jaxshop.formats.tables.options import TableOptions
from jaxshop.model.features import BASIC, fields_of
from jaxshop.model.job import Details

PER_PIECE = "time per piece"
OF_JOBS = tuple(field.column for field in fields_of("job") if field.column and field.feature not in BASIC)
# The argument of `Operation` for each column that holds one.
OPERATION_COLUMNS = {field.column: field.name for field in fields_of("operation") if field.column}
OF_OPERATIONS = tuple(dict.fromkeys((*OF_JOBS, "setup", "setup unit", PER_PIECE, *OPERATION_COLUMNS)))
REPORT = "report "  # begins the fields of actual start, actual end and done
DETAIL = "detail "  # begins the field of a column that is only carried along as text


def find_column(body: Body, field: str, free: Iterable[int]) -> int | None:
    """Return the position of the filled column among `free` that is headed like a field, or None."""
    meanings = {at: found for at in free if (found := shop_meaning(body.headings[at])) and found.field == field}
    filled = [at for at in meanings if not body.is_empty(at)]
    best = [at for at in filled if not meanings[at].vague] or filled
    if len(best) > 1 and field not in ("product", "quantity", "family"):
        cause = both_mean(body.headings[best[0]], body.headings[best[1]], field)
        raise body.place.error(f"{cause}; choose with --column {field.replace(' ', '-')}=HEADER", body.line)
    if best and meanings[best[0]].vague and field in ("wait after", "may pause", "setup"):
        flag = f"--column {field.replace(' ', '-')}="
        body.place.warn(
            f"column {quoted(body.headings[best[0]])} is read as `{field}`; {flag} leaves it out", body.line
        )
    if not best:
        body.taken.update(meanings)  # An empty column says nothing, so nothing is left out.
    return best[0] if best else None


def time_field(table: Columns) -> str:
    """Return the field of a table's main column of times."""
    return "duration" if "duration" in table else PER_PIECE


def setup_counts(table: Columns, stated: Mapping[str, str] | None) -> bool:
    """Return whether a setup is added to the table's main times. A plain duration may include it already."""
    return "duration" not in table or "setup" in (stated or {}) or is_run_time(table["duration"].heading)


def settle_times(table: Columns, is_routings: bool, has_quantity: bool, options: TableOptions) -> Columns:
    """Return the table with each column of times under the field that it counts as, given the other tables."""
    table, stated = dict(table), options.columns or {}
    is_open = is_routings and has_quantity and PER_PIECE not in table and {"duration", PER_PIECE}.isdisjoint(stated)
    if is_open and {"cycle", "cycletime"}.intersection(words(heading := table["duration"].heading)):
        table[PER_PIECE] = table.pop("duration")
        flag = f"--column duration={as_argument(heading)}"
        cause = f"column {quoted(heading)} is read as a time per piece; else give {flag}"
        table[PER_PIECE].place.warn(cause)
    if PER_PIECE in table and not has_quantity:
        column = table[PER_PIECE]
        cause = f"{quoted(column.heading)} is a time per piece, but no column is headed quantity"
        if "duration" not in table and not meaning(column.heading):
            flag = f"--column duration={as_argument(column.heading)}"
            advice = f"give --column quantity=HEADER, or {flag} for single pieces"
            raise column.place.error(f"{cause}; {advice}")
        ignored = f"column {quoted(column.heading)} is ignored, though it looks like a constraint (times per piece)"
        is_ignored = "duration" in table
        column.place.warn(f"{ignored}: there is no quantity" if is_ignored else f"{cause}, so each job is one piece")
        table.setdefault("duration", table.pop(PER_PIECE))
    if "setup" in table and PER_PIECE not in table and not setup_counts(table, stated):
        column = table[f"{DETAIL}setup"] = table.pop("setup")
        cause = f"column {quoted(column.heading)} is ignored, though it looks like a constraint (setup times)"
        flag = f"--column setup={as_argument(column.heading)}"
        column.place.warn(f"{cause}: a duration may include its setup already; {flag} adds it")
    return table


def details_of(columns: Iterable[Column], rows: Sequence[int]) -> Details:
    """Return the heading and the text of each column that is filled in these rows."""
    texts = ((column.heading, dict.fromkeys(column.cells[row] for row in rows)) for column in columns)
    joined = ((heading, "; ".join(str(cell) for cell in cells if cell not in PLACEHOLDERS)) for heading, cells in texts)
    return tuple(pair for pair in joined if pair[1])
