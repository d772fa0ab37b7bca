"""A small factory's workbook with every table, for a planner to fill in."""

import io
from datetime import time
from typing import Any

from jaxshop.formats.tables.shop.recognise import HELP_HEADINGS

ANY_MACHINE = "A machine or a work centre. Empty means all machines."
# For each sheet, each column's heading with its line of help.
COLUMNS = {
    "Orders": {
        "Order": "The order's name. Each order is one job.",
        "Product": "The order takes this product's route from Routings. Leave it empty if Operations has its steps.",
        "Quantity": "How many pieces to make. It multiplies each time per piece.",
        "Release": "The order cannot start before this. Empty means at once.",
        "Due": "When it should be done. A day without a time means the end of that day. Empty means never late.",
        "Weight": "How much its lateness counts. Empty means 1.",
        "Family": "What Changeovers knows it by. Empty means its product.",
        "Latest end": "A hard deadline, which comes before every other goal.",
        "After job": "The orders that must end before this one starts, with commas between them.",
    },
    "Routings": {
        "Product": "The product that this step belongs to.",
        "Operation": "The step's number. Rows with the same product and number are alternative machines.",
        "Machine": "A machine, a work centre, or a list of alternatives.",
        "Setup": "The time before the first piece, whatever ran before it.",
        "Time per piece": "The time for one piece, on a machine of speed 1.",
        "Wait after": "The least time until the next step, such as for drying. It holds no machine.",
        "May pause": "Write no if the step must not be interrupted by closed hours. Empty means yes.",
    },
    "Operations": {
        "Order": "An order that has steps of its own, in place of a product's route.",
        "Operation": "The step's number. Rows with the same order and number are alternative machines.",
        "Machine": "A machine, a work centre, or a list of alternatives.",
        "Setup": "The time before the run, whatever ran before it.",
        "Run time": "The time for the whole batch, on a machine of speed 1.",
        "Family": "What Changeovers knows this step by. Empty means the order's family.",
        "Fixed start": "The date and time at which the step must start. It needs a single machine.",
    },
    "Machines": {
        "Machine": "The machine's name. List every machine that the other sheets name.",
        "Work centre": "A name that stands for all its machines.",
        "Count": "How many identical machines there are. Empty means 1.",
        "Speed": "Run times and times per piece are divided by it. Empty means 1.",
    },
    "Changeovers": {
        "Machine": ANY_MACHINE,
        "From": "The family that ran last. Empty means any other, and (start) is the state at the start of the plan.",
        "To": "The family that runs next. Empty means any other.",
        "Time": "How long the changeover takes. The most specific row counts. With no row, the time is 0.",
    },
    "Shifts": {
        "Machine": "A machine or a work centre, whose rows replace those that name no machine.",
        "Days": "The days on which the shift starts, such as Mon-Fri or Mon, Wed.",
        "From": "The time of day at which it starts.",
        "To": "The time of day at which it ends. If that is not after its start, it runs past midnight.",
    },
    "Downtime": {
        "Machine": ANY_MACHINE,
        "From": "When it closes. A day without a time is the whole day.",
        "To": "When it opens again, or the last closed day. Leave it empty for a single day.",
        "Reason": "A remark for you.",
    },
    "Settings": {
        "Setting": "Start is when the plan begins, and Unit is what the plain numbers count. Time zone is optional.",
        "Value": "A date and time for Start; seconds, minutes, hours or days for Unit; a zone such as Europe/Berlin.",
    },
}
# The dates are texts in unformatted cells, so that a spreadsheet chooses the format from what is typed over them.
# In a format with hours, a typed day would become 00:00 of that day.
EXAMPLES: dict[str, list[tuple[Any, ...]]] = {
    "Orders": [
        ("WO-101", "Bracket", 60, None, "2027-01-05 14:00"),
        ("WO-102", "Shaft", 40, None, "2027-01-05 10:00", 2),
        ("WO-103", "Housing", 24, None, "2027-01-07 14:00"),
        ("WO-104", "Bracket", 30, "2027-01-05", "2027-01-07 14:00"),
        ("WO-105", "Shaft", 20, None, "2027-01-07 14:00", None, None, "2027-01-08 12:00"),
        ("WO-106", "Gearbox", 12, None, "2027-01-08 14:00", None, None, None, "WO-102, WO-103"),
        ("Repair-7", None, None, None, "2027-01-05 14:00"),
    ],
    "Routings": [
        ("Bracket", 10, "Saw", 10, 1.5),
        ("Bracket", 20, "Milling", 30, 5),
        ("Bracket", 30, "Paint", 15, 2, 120, "no"),
        ("Shaft", 10, "Saw", 10, 2),
        ("Shaft", 20, "Lathe", 25, 7),
        ("Shaft", 30, "Milling", 20, 3),
        ("Housing", 10, "Milling", 45, 15),
        ("Housing", 20, "Lathe", 30, 5),
        ("Housing", 30, "Paint", 15, 4, 120, "no"),
        ("Gearbox", 10, "Bench", 20, 18),
        ("Gearbox", 20, "Paint", 15, 5, None, "no"),
    ],
    "Operations": [
        ("Repair-7", 10, "Lathe", 15, 60, None, "2027-01-04 06:00"),
        ("Repair-7", 20, "Bench", None, 90),
    ],
    "Machines": [
        ("Saw",),
        ("Mill A", "Milling"),
        ("Mill B", "Milling", None, 1.25),
        ("Lathe",),
        ("Paint",),
        ("Bench", None, 2),
    ],
    "Changeovers": [
        ("Paint", None, None, 30),
        ("Paint", "Housing", "Bracket", 60),
        ("Paint", "(start)", None, 10),
    ],
    "Shifts": [
        (None, "Mon-Fri", time(6), time(14)),
        ("Milling", "Mon-Fri", time(6), time(22)),
    ],
    "Downtime": [
        ("Mill A", "2027-01-05 08:00", "2027-01-05 11:00", "Service"),
        (None, "2027-01-06", None, "Holiday"),
    ],
    "Settings": [("Start", "2027-01-04 06:00"), ("Unit", "minutes"), ("Time zone",)],
}


def template_bytes() -> bytes:
    """Return the workbook. Each line of help stands on the sheet Help, and in a comment on its column's heading."""
    from openpyxl import Workbook
    from openpyxl.comments import Comment

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, columns in COLUMNS.items():
        sheet = _add_sheet(book, name, [tuple(columns), *EXAMPLES[name]])
        for cell, text in zip(sheet[1], columns.values(), strict=True):
            cell.comment = Comment(text, "jaxshop", height=90, width=300)
    lines = [(name, *column) for name, columns in COLUMNS.items() for column in columns.items()]
    _add_sheet(book, "Help", [tuple(HELP_HEADINGS), *lines]).column_dimensions["C"].width = 110
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _add_sheet(book: Any, name: str, rows: list[tuple[Any, ...]]) -> Any:
    from openpyxl.styles import Alignment, Font

    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
    for column in sheet.columns:
        column[0].font = Font(bold=True)
        sheet.column_dimensions[column[0].column_letter].width = 18
        for cell in column:
            cell.number_format = "hh:mm" if isinstance(cell.value, time) else "General"
            cell.alignment = Alignment(horizontal="left")
    sheet.freeze_panes = "A2"
    return sheet
