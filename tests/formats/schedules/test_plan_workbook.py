import random
import re
import warnings
import zipfile
from copy import deepcopy
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook
from plans import HOURS, named, planned, summary_of, workshop
from shops import KINDS, awkward_shop

from jaxshop.api.outputs import write_output
from jaxshop.formats.cells.xlsx import read_sheets
from jaxshop.formats.errors import InputWarning
from jaxshop.formats.schedules.read import check_file, read_schedule
from jaxshop.formats.schedules.sheet_names import ACTUALS
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

pytestmark = pytest.mark.filterwarnings("error")
SCHEDULE = workshop()
SHOP = SCHEDULE.instance
NAMES = ["=1+1", "+1", "@a", "#N/A", "'a'", "a/b", "a:b", "A B", "plan", "History", "Original", "", " ", "a\0b", "a\rb"]
NAMES += ["x" * 40, "x" * 41, "😀" * 20, "[]", "007", 7, "Machine 7", 10**17 + 1]


def at(hour, minute=0):
    return datetime(2026, 3, 2, hour, minute)


@pytest.fixture
def written(tmp_path):
    def write(schedule=SCHEDULE, **changes):
        write_output(tmp_path / "plan.xlsx", schedule, summary_of(schedule, **changes))
        return tmp_path / "plan.xlsx"

    return write


@pytest.fixture
def edited(written):
    """A change is like {"Plan!D5": 6}, or a function of the book. Shaft 20 is Plan's row 5 and Mill 1's row 3."""

    def edit(*changes):
        book = load_workbook(path := written())
        for change in changes:
            if callable(change):
                change(book)
                continue
            for place, value in change.items():
                sheet, cell = place.split("!")
                book[sheet][cell] = value
        book.save(path)
        return path

    return edit


def checked(path, shop=SHOP):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        violations, schedule = check_file(shop, path)
    return violations, schedule, "\n".join(str(warning.message) for warning in caught)


def move_to_mill_2(book):
    book["Mill 2"].append([cell.value for cell in book["Mill 1"][3]])
    book["Mill 1"].delete_rows(3)


def forget_original(book):
    del book["Original"]


def test_the_sheets(written):
    book = load_workbook(written())
    sheets = {sheet.title: list(sheet.values) for sheet in book if sheet.sheet_state == "visible"}
    assert list(sheets) == ["Summary", "Plan", "Jobs", "Machines", "Saw", "Mill 1", "Mill 2"]
    assert dict(sheets["Summary"]).items() >= {"value": 6, "late jobs": "1 of 2", "last end": at(14)}.items()
    assert [row[:5] for row in sheets["Plan"][1:]] == SCHEDULE.operations
    assert sheets["Saw"] == [
        ("job", "operation", "machine", "start", "end", "duration", "start date", "end date"),
        ("Bracket", 10, "Saw", 0, 2, 2, at(8), at(10)),
        ("Shaft", 10, "Saw", 2, 3.5, 1.5, at(10), at(11, 30)),
    ]
    assert sheets["Jobs"][2] == ("Shaft", 3, 0, 2, 6, 4, 2, at(8), at(10), at(14), at(12))
    assert sheets["Machines"][2] == ("Mill 1", 2, 4, 66.7, "Mill 1")


def test_a_work_list_is_in_the_order_of_time(written):
    book = load_workbook(written(planned(awkward_shop("classic", 0))))
    starts = [row[3] for row in list(book["Machine 0"].values)[1:]]
    assert len(starts) == 5 and starts == sorted(starts)


def test_awkward_names_stay_text_and_give_valid_sheets(written):
    schedule = named(NAMES)
    path = written(schedule, notes=["=A1"])
    titles = load_workbook(path).sheetnames
    assert len({title.lower() for title in titles} - {"history"}) == len(NAMES) + 5
    for title in titles:
        assert re.fullmatch(r"(?!')[^\\/?*:\[\]\x00-\x1f]+(?<!')", title) and len(title.encode("utf-16-le")) <= 62
    with zipfile.ZipFile(path) as archive:
        assert not any(re.search(b'<f[ >]|t="e"', archive.read(part)) for part in archive.namelist())
    assert check_file(schedule.instance, path) == ([], schedule)


def test_plans_read_back(written):
    shops = [replace(awkward_shop(kind, 0), calendar=replace(HOURS, unit=timedelta(seconds=0.7))) for kind in KINDS]
    shops += [Instance.from_routes([[(0, time), (1, 1)]]) for time in (2**60 + 1, 1.125, 1e-9)]
    for shop in shops:
        assert check_file(shop, written(planned(shop))) == ([], planned(shop))


def test_a_workbook_of_format_1_opens_as_libreoffice_saved_it():
    assert check_file(SHOP, Path(__file__).parents[2] / "data" / "workshop-format-1.xlsx") == ([], SCHEDULE)


@pytest.mark.parametrize(
    ("changes", "row"),
    [
        ([{"Plan!D5": 6, "Plan!E5": 7}], ("Mill 1", 6, 7)),
        ([{"Mill 1!D3": 6, "Mill 1!E3": 7}], ("Mill 1", 6, 7)),
        ([{"Plan!G5": at(14, 15), "Mill 1!H3": "2026-03-02 15:15"}], ("Mill 1", 6.25, 7.25)),
        ([{"Plan!D5": at(14), "Plan!E5": 7, "Mill 1!H3": at(15)}], ("Mill 1", 6, 7)),
        ([{"Plan!C5": "mill 2", "Plan!E5": 7}], ("Mill 2", 5, 7)),
        ([move_to_mill_2, {"Mill 2!E2": 7}], ("Mill 2", 5, 7)),
        ([move_to_mill_2, {"Mill 2!C2": None, "Mill 2!E2": 7, "Mill 2!F2": 2}], ("Mill 2", 5, 7)),
    ],
)
def test_an_edit_counts_wherever_it_is_made(edited, changes, row):
    path = edited(*changes)
    violations, schedule, remarks = checked(path)
    assert (violations, schedule.operations) == ([], [*SCHEDULE.operations[:3], ("Shaft", 20, *row)])
    assert "other cells still show the plan as it was" in remarks
    with pytest.warns(InputWarning):
        assert read_schedule(replace(SHOP, calendar=None), path) == schedule


@pytest.mark.parametrize(
    ("changes", "kinds", "cause"),
    [
        (
            [{"Mill 1!G3": at(11), "Mill 1!H3": at(12)}],
            ["precedence", "overlap"],
            "starts at 2026-03-02 11:00, before operation 10",
        ),
        ([{"Plan!D5": 5.5}], ["duration"], "runs from 2026-03-02 13:30 to 2026-03-02 14:00"),
        ([{"Plan!C2": "Mill 2"}], ["machine"], "needs machine Saw"),
        ([{"Plan!D5": 6, "Plan!E5": 7, "Mill 1!G3": at(16)}], ["conflict"], "Plan' row 5, but 2026-03-02 16:00 in"),
        ([{"Saw!F2": 9}], ["conflict"], "has the duration 9 in sheet 'Saw' row 2"),
        ([forget_original, {"Mill 1!D3": 6}], ["conflict"], "start of job Shaft operation 20 is 5"),
        ([forget_original, move_to_mill_2], ["conflict", "missing"], "but Mill 2 in sheet 'Mill 2' row 2"),
        ([lambda book: book["Plan"].delete_rows(2)], ["missing"], "no row on sheet 'Plan'"),
        ([lambda book: book["Saw"].delete_rows(2)], ["missing"], "no row on sheet 'Saw'"),
        ([lambda book: book["Saw"].append(["Shaft", 10, "Saw", 2, 3.5])], ["repeated"], "already in sheet 'Saw' row 3"),
        ([{"Saw!A2": "Bolt"}], ["unknown", "missing"], "sheet 'Saw' row 2: the instance has no job 'Bolt'"),
        ([{"Saw!C2": "Axe"}], ["unknown"], "no machine 'Axe'"),
        ([{"Summary!B4": 5}], ["makespan"], '"value" is 5'),
    ],
)
def test_each_violation_of_an_edit_is_listed(edited, changes, kinds, cause):
    violations, *_ = checked(edited(*changes))
    assert [violation.kind for violation in violations] == kinds
    assert cause in violations[0].message


def reverse_rows(sheet):
    rows = list(sheet.values)[1:]
    sheet.delete_rows(2, len(rows))
    for row in reversed(rows):
        sheet.append(row)


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        (lambda book: [reverse_rows(book[name]) for name in ("Plan", "Jobs")], "^$"),
        (lambda book: book.remove(book["Plan"]), "^$"),
        (lambda book: book.remove(book["Saw"]), "^$"),
        (lambda book: book.copy_worksheet(book["Plan"]), "^$"),
        (lambda book: reverse_rows(book["Saw"]), "rows of sheet 'Saw' are out of order"),
        (lambda book: book.create_sheet("Notes").append(["ask Kim"]), "sheet 'Notes' is ignored"),
        ({"Jobs!E2": 9}, "sheet Jobs was edited"),
        ({"Saw!J2": "urgent"}, "sheet 'Saw': column 10 is ignored"),
    ],
)
def test_changes_that_leave_the_plan_as_it_is(edited, change, remark):
    violations, schedule, remarks = checked(edited(change))
    assert (violations, schedule) == ([], SCHEDULE)
    assert re.search(remark, remarks)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Saw!D2": "soon"}, "plan.xlsx: sheet 'Saw' row 2: the start must be a number"),
        ({"Saw!D2": "=1+1"}, "sheet 'Saw' row 2: the start"),
        ({"Saw!G2": 5}, "the start date must be a date"),
        ({"Plan!E2": None, "Plan!H2": None}, "sheet 'Plan' row 2: the end is missing"),
        ({"Saw!A1": "who"}, "sheet 'Saw': no column is headed job"),
        ({"Original!B1": 2}, "has format 2"),
        ({"Original!C2": 60}, "the plan counts from 2026-03-02 08:00 in units of 1 minute, but the instance"),
    ],
)
def test_edits_that_cannot_be_read_are_refused(edited, change, cause):
    with pytest.raises(InputError, match=cause):
        check_file(SHOP, edited(change))


def test_a_workbook_from_elsewhere(tmp_path):
    book = Workbook()
    book.active.append(["Work order", "Step", "Work centre", "Start", "Finish"])
    for *names, start, end in SCHEDULE.operations:
        book.active.append([*names, HOURS.moment(start), HOURS.moment(end)])
    book.save(path := tmp_path / "own.xlsx")
    assert check_file(SHOP, path) == ([], SCHEDULE)
    with pytest.raises(InputError, match="row 2: the start is a date, but the instance has no calendar"):
        check_file(replace(SHOP, calendar=None), path)


def test_no_edit_of_a_cell_passes_in_silence(written, monkeypatch):
    path, draw = written(), random.Random(0)
    sheets = read_sheets(path, path.read_bytes())
    values = [
        -1,
        17,
        0.125,
        1e300,
        2**62,
        "x",
        "#REF!",
        "1,250",
        "13/13/2026",
        "9999-12-31",
        at(23),
        timedelta(hours=1),
    ]
    for _ in range(300):
        changed = deepcopy(sheets)
        sheet = draw.choice([sheet for sheet in changed if len(sheet.rows) > 1])
        row = draw.choice(sheet.rows)
        # Renaming an empty column, such as `done`, loses nothing.
        row[draw.choice([at for at, cell in enumerate(row) if cell not in ACTUALS])] = draw.choice(values)
        monkeypatch.setattr("jaxshop.formats.schedules.read.read_sheets", lambda *_, changed=changed: changed)
        try:
            violations, _, remarks = checked(path)
        except InputError:
            continue
        assert violations or remarks or sheet.hidden, (sheet.name, row)
