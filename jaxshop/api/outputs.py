"""Output files, by extension."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxshop.formats.atomic import write_atomically
from jaxshop.formats.cells.names import as_cell
from jaxshop.formats.errors import announce, file_error, located
from jaxshop.formats.schedules import result_json, schedule_csv
from jaxshop.formats.text import csv_bytes, require_csv_for_bom
from jaxshop.model.dates import FIRST_DATE, LAST_DATE
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report import page
from jaxshop.report.marks import all_closed, violations_of
from jaxshop.report.summary import facts_of, title_of

EXTENSIONS = (".json", ".csv", ".xlsx", ".html", ".png", ".svg")
CHARTS = (".html", ".png", ".svg")


def write_output(
    path: str | os.PathLike[str],
    schedule: Schedule,
    summary: Mapping[str, Any],
    hide_closed: bool = False,
    bom: bool = False,
) -> None:
    """Write a schedule and the summary of how it came about, in the format of the path's extension."""
    extension = extension_of(path)
    if hide_closed and extension not in CHARTS:
        raise file_error(path, f"only a chart can hide closed time; use one of {', '.join(CHARTS)}")
    require_csv_for_bom(path, bom)
    write_atomically(path, _content(extension, schedule, summary, hide_closed, bom))
    if hide_closed and not all_closed(schedule):
        announce([located(path, "no time is hidden, because the machines with work are never all closed")])
    if schedule.instance.calendar and not calendar_of(schedule):
        years = f"{FIRST_DATE.year} to {LAST_DATE.year}"
        announce([located(path, f"it has no dates, because the plan does not lie within the years {years}")])


def _content(extension: str, schedule: Schedule, summary: Mapping[str, Any], hide_closed: bool, bom: bool) -> bytes:
    """Return the bytes of an output. Matplotlib and openpyxl are slow to import, so each waits until it is needed."""
    if extension == ".json":
        return result_json.dumps(schedule, summary).encode()
    if extension == ".csv":
        return csv_bytes(schedule_csv.dumps(schedule), bom)
    if extension == ".html":
        # A name from a file's name may hold bytes that are no text.
        return page.render(schedule, summary, hide_closed).encode(errors="backslashreplace")
    if extension == ".xlsx":
        from jaxshop.formats.schedules import write_workbook

        return write_workbook.dumps(schedule, facts_of(schedule, summary), violations_of(schedule, summary))
    from jaxshop.report import gantt

    return gantt.render(schedule, extension[1:], title_of(schedule, summary), summary, hide_closed)


def write_table(
    path: str | os.PathLike[str], columns: Sequence[str], runs: Iterable[dict[str, Any]], bom: bool
) -> None:
    """Write a CSV file with a row for each run. The name of its instance stays text in a spreadsheet."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows(run | {"instance": as_cell(run["instance"])} for run in runs)
    write_atomically(path, csv_bytes(text.getvalue(), bom))


def extension_of(path: str | os.PathLike[str], allowed: Sequence[str] = EXTENSIONS) -> str:
    """Return the path's extension in lower case, and refuse one that is not `allowed`."""
    extension = Path(path).suffix.lower()
    if extension not in allowed:
        raise file_error(path, f"cannot write this kind of file; use one of {', '.join(allowed)}")
    return extension
