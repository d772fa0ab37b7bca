from datetime import date, datetime, time, timedelta
from itertools import product

import pytest
from workbooks import heard, repacked, routes_of, workbook

from jaxshop.formats.cells import xlsx
from jaxshop.formats.instances.read import read
from jaxshop.model.building.builtin import builtin
from jaxshop.model.errors import InputError

HEADER = ["job", "operation", "machine", "duration"]
ROWS = [["A", 10, "saw", 30], ["A", 20, "mill", 90], ["B", 10, "mill", 45]]
TABLE = [HEADER, *ROWS]
SHOP = heard("job,operation,machine,duration\nA,10,saw,30\nA,20,mill,90\nB,10,mill,45")[0]

# The first route counts 1, 2, 3, 4 and so does the first column, as labels would.
MACHINES = [[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 1, 2]]
TIMES = [[5, 7, 2, 9], [8, 3, 6, 4], [4, 1, 9, 5]]
ROUTES = [list(zip(*job, strict=True)) for job in zip(MACHINES, TIMES, strict=True)]
STEPS, JOBS = ["O1", "O2", "O3", "O4"], ["J1", "J2", "J3"]


def labelled(cells, top=STEPS, left=JOBS, corner="job"):
    rows = [[label, *row] for label, row in zip(left, cells, strict=True)] if left else cells
    return [[corner, *top] if left else top, *rows] if top else rows


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def pair(routes=None, times=None, **others):
    return workbook({"Routes": routes or labelled(MACHINES), "Times": times or labelled(TIMES), **others})


def test_the_case_of_two_sheets_is_ft06(cases):
    instance = read(cases / "two-sheets.xlsx")
    assert instance.job_names == ("J1", "J2", "J3", "J4", "J5", "J6")
    assert routes_of(instance) == [[(m + 1, t) for m, t in route] for route in routes_of(builtin("ft06"))]


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        [["Week 12"], [], *([None, None, *row] for row in TABLE)],
        [HEADER, ["A", "10.0", "saw", "30"], ["A ", 20.0, "mill\xa0", " 90"], ["B", "10", "mill", "45,0"]],
        [*TABLE, [], ["Total", None, None, "=SUM(D2:D4)"], ["Prepared by", "Kim"]],
        [HEADER, *ROWS[:2], ["A total", None, None, 120], HEADER, ROWS[2], [None, None, None, 165]],
        [*TABLE, [None, None, "Total", 165]],
        [HEADER, ["A"], [None, 10, "saw", 30], [None, 20, "mill", 90], ["B"], [None, 10, "mill", 45]],
        [["Job\nno.", "Op #", "Work\ncentre", "Est. duration"], [None, None, None, "[min]"], *ROWS],
        [[*HEADER, "Cost"], *([*row, "=D2*3"] for row in ROWS)],
    ],
)
def test_spellings_of_a_sheet(rows):
    assert heard(workbook({"Empty": [], "Read me": [["Fill in the next sheet"]], "Data": rows}))[0] == SHOP


def test_merged_cells_hold_for_all_their_rows():
    def merge(book):
        for area in ("A1:D1", "A3:A5", "B4:B5", "D4:D5"):
            book.active.merge_cells(area)

    rows = [["Plan"], HEADER, ["A", 1, "saw", 3], [None, 2, "mill", 4], [None, None, "lathe"], ["B", 1, "saw", 1]]
    first, _ = heard(workbook({"Data": [*rows, ["B", 2, "mill", 1]]}, merge))[0].jobs
    assert first.operations[1].options == (("mill", 4), ("lathe", 4))


def test_a_formula_is_its_saved_value():
    data = workbook({"Data": [HEADER, ["A", 10, "saw", "=10*3"], *ROWS[1:]]})
    with pytest.raises(InputError, match="sheet 'Data', row 2: the duration is a formula with no saved value"):
        heard(data)
    computed = repacked(data, lambda xml: xml.replace(b"</f><v />", b"</f><v>30</v>").replace(b"<v></v>", b"<v>30</v>"))
    assert heard(computed) == (SHOP, "")


def test_hidden_sheets_are_left_out_and_hidden_rows_are_not():
    def hide(book):
        book["Old"].sheet_state = "hidden"
        book["New"].row_dimensions[3].hidden = True

    data = workbook({"New": TABLE, "Old": TABLE[:2]}, hide)
    instance, said = heard(data)
    assert instance == SHOP
    assert "row 3: hidden rows are read too" in said
    assert "sheet 'Old' is ignored" in said
    assert heard(data, sheet="old")[0].num_operations == heard(data, sheet=2)[0].num_operations == 1


def test_date_and_time_cells():
    def show_as_clock(book):
        book.active["D4"].number_format = "h:mm"

    rows = [
        [*HEADER, "release", "due"],
        ["A", 1, "saw", time(1, 30), datetime(2026, 3, 2, 9), date(2026, 3, 3)],
        ["B", 1, "saw", timedelta(hours=26), None, datetime(2026, 3, 3)],
        ["C", 1, "saw", 1.25],
    ]
    instance, _ = heard(workbook({"Data": rows}, show_as_clock), start="2026-03-02 08:00", unit="h")
    assert routes_of(instance) == [[("saw", 1.5)], [("saw", 26)], [("saw", 30)]]
    assert [(job.release, job.due) for job in instance.jobs] == [(1, 40), (0, 16), (0, None)]


TOPS = [None, STEPS, ["Op 1", "Op 2", "Op 3", "Op 4"], [1, 2, 3, 4], [0, 1, 2, 3], ["1st", "2nd", "3rd", "4th"]]
LEFTS = [None, JOBS, ["Job 1", "Job 2", "Job 3"], [1, 2, 3], ["Shaft", "Gear", "Hub"]]


@pytest.mark.parametrize(("top", "left"), list(product(TOPS, LEFTS)))
def test_matrices_with_any_labels(top, left):
    for corner in ("Job", None, "Job \\ Step") if top and left else (None,):
        instance, _ = heard(pair(labelled(MACHINES, top, left, corner), labelled(TIMES, top, left, corner)))
        assert routes_of(instance) == ROUTES
        assert list(instance.job_names) == (left or [0, 1, 2])


BY_MACHINE = [[dict(route)[machine] for machine in (1, 2, 3, 4)] for route in ROUTES]
M = ["M1", "M2", "M3", "M4"]
WITH_TOTALS = labelled([*([*row, sum(row)] for row in TIMES), [17, 11, 17, 18, 63]], [*STEPS, "Total"], [*JOBS, "Sum"])


@pytest.mark.parametrize(
    ("routes", "times"),
    [
        (MACHINES, labelled(TIMES)),
        (labelled(MACHINES), TIMES),
        (turned(labelled(MACHINES, corner=None)), turned(labelled(TIMES, corner=None))),
        (None, [labelled(TIMES)[at] for at in (0, 3, 1, 2)]),
        (None, labelled(TIMES, left=["Job 1", "Job 2", "Job 3"])),
        (None, WITH_TOTALS),
        ([*labelled(MACHINES), [], [1, "Saw"], [2, "Mill"]], [["Plant", 2, "Week", 12, "Rev", 3], *labelled(TIMES)]),
        ([row[::-1] for row in labelled(MACHINES)], None),
        (None, [[number or "No.", *row] for number, row in enumerate(labelled(TIMES))]),
        (None, labelled([*([*row, sum(row)] for row in TIMES), [17, 11, 17, 18]], left=[*JOBS, None])),
        (None, [["Minutes per step"], [], *([None, *row] for row in labelled(TIMES)), [], ["Note: estimates"]]),
        (None, labelled([[*row, "rush"] for row in TIMES], [*STEPS, "Remarks"])),
        (None, labelled([[str(cell) for cell in row] for row in TIMES])),
        ([[3, 4], *MACHINES], [[3, 4], *TIMES]),
        ([["Jobs", 3], ["Machines", 4], [], *labelled(MACHINES)], None),
        ([["Job", "Operation"], *labelled(MACHINES, [1, 2, 3, 4], corner=None)], [["Job", "Time"], *labelled(TIMES)]),
        (None, labelled(BY_MACHINE, M)),
        (None, turned(labelled(BY_MACHINE, M, corner=None))),
        (labelled(MACHINES, M), labelled(TIMES, M)),
        (labelled([[" > ".join(map(str, row))] for row in MACHINES], ["Route"]), None),
        (labelled([["-".join(map(str, row))] for row in MACHINES], ["Machine sequence"]), labelled(BY_MACHINE, M)),
    ],
)
def test_matrices_as_people_lay_them_out(routes, times):
    assert routes_of(heard(pair(routes, times))[0]) == ROUTES


@pytest.mark.parametrize("names", [M, ["Saw", "Mill", "Drill", "Paint"]])
@pytest.mark.parametrize(("top", "left"), [(STEPS, JOBS), (None, None), (None, LEFTS[-1]), (STEPS, None)])
def test_machines_with_names(names, top, left):
    cells = [[names[machine - 1] for machine in row] for row in MACHINES]
    expected = [[(names[machine - 1], time) for machine, time in route] for route in ROUTES]
    assert routes_of(heard(pair(labelled(cells, top, left), labelled(TIMES, top, left)))[0]) == expected
    instance, said = heard(pair(labelled(cells, top, left), labelled(BY_MACHINE, names, left)))
    assert routes_of(instance) == expected
    assert "each column is read as a machine's times" in said


def test_routes_given_as_each_machine_s_place():
    top = ["Saw", "Mill", "Drill"]
    instance, said = heard(
        pair(labelled([[2, 3, 1], [1, None, 2]], top, "AB"), labelled([[5, 6, 7], [8, 0, 9]], top, "AB"))
    )
    assert routes_of(instance) == [[("Drill", 7), ("Saw", 5), ("Mill", 6)], [("Saw", 8), ("Drill", 9)]]
    assert "its place in the job's route" in said


def test_short_routes_and_alternatives():
    routes = labelled([["M1/M2", "M3", "-"], ["M2"], ["M3", "M1", "M2"]], STEPS[:3])
    instance, _ = heard(pair(routes, labelled([["3/4", 5, 0], [6, None, "-"], [1, 0, 2]], STEPS[:3])))
    assert [len(job.operations) for job in instance.jobs] == [2, 1, 3]
    assert routes_of(instance)[0] == [("M1", 3), ("M2", 4), ("M3", 5)]


@pytest.mark.parametrize(
    ("routes", "times"),
    [
        ("Machines Sequence", "Processing Time"),
        ("Processing order", "Machine times"),
        ("Maschinenfolge", "Bearbeitungszeiten"),
        ("Sheet2", "Sheet1"),
        ("Sheet2", "durations"),
    ],
)
def test_sheets_in_any_order_and_by_any_name(routes, times):
    both = [(times, labelled(TIMES)), ("Setup times", labelled(TIMES)), ("Notes", [["Hello"]]), (routes, MACHINES)]
    for sheets_in_order in (both, both[::-1]):
        assert routes_of(heard(workbook(dict(sheets_in_order)))[0]) == ROUTES


def test_two_matrices_on_one_sheet():
    rows = [["Processing times"], *labelled(TIMES), [], ["Machine order"], *labelled(MACHINES)]
    assert routes_of(heard(workbook({"Sheet1": rows}))[0]) == ROUTES
    beside = [[*left, None, *right] for left, right in zip(labelled(TIMES), labelled(MACHINES), strict=True)]
    assert routes_of(heard(workbook({"Sheet1": [["Times", *[None] * 5, "Machines"], *beside]}))[0]) == ROUTES


def test_sheets_that_cannot_be_told_apart_need_the_flag():
    data = workbook(
        {"a": labelled([[4, 4], [1, 3]], STEPS[:2], "XY"), "b": labelled([[5, 6], [7, 8]], STEPS[:2], "XY")}
    )
    with pytest.raises(InputError, match="--sheet ROUTES,TIMES"):
        heard(data)
    assert routes_of(heard(data, sheet="b,a")[0]) == [[(5, 4), (6, 4)], [(7, 1), (8, 3)]]


def test_a_list_of_routes_beside_a_list_of_times():
    routes = [row[:3] for row in TABLE]
    for kept in ((0, 1, 3), (0, 2, 3)):
        times = [[row[at] for at in kept] for row in (HEADER, *ROWS[::-1])]
        assert heard(pair(routes, times)) == (SHOP, "")


@pytest.mark.parametrize(
    "others",
    [
        {"Jobs": [["Job", "Due date", "Weight"], ["J3", 30, 3], ["J1", 10, 1], ["j2 ", 20, 2]]},
        {"Jobs": [["Orders in May"], [None, "due", "weight"], [1, 10, 1], [2, 20, 2], [3, 30, 3], ["Total", 60, 6]]},
        {"Jobs": [["due", "weight"], [10, 1], [20, 2], [30, 3]]},
        {"Due dates": [["Job", "Value"], ["J1", 10], ["J2", 20], ["J3", 30]], "Weights": [[1], [2], [3]]},
        {"Times": labelled([[*row, 10 * n, n] for n, row in enumerate(TIMES, 1)], [*STEPS, "Due", "Weight"])},
    ],
)
def test_job_dates_and_weights_beside_the_matrices(others):
    instance, _ = heard(pair(**others))
    assert routes_of(instance) == ROUTES
    assert [(job.due, job.weight) for job in instance.jobs] == [(10, 1), (20, 2), (30, 3)]


def test_job_dates_beside_a_long_table():
    data = workbook({"Orders": [["Order", "Due", "Priority"], ["B", 50, 3], ["C", 9, 1]], "Steps": TABLE})
    instance, said = heard(data)
    assert [(job.due, job.weight) for job in instance.jobs] == [(None, 1), (50, 1)]
    assert all(part in said for part in ("job 'C' is ignored", "no row for job 'A'", "--column weight=Priority"))
    assert heard(data, columns={"weight": "priority"}, sheet="Steps")[0].jobs[1].weight == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"Data": []}, "the workbook is empty"),
        ({"May": TABLE, "June": TABLE}, "'May', 'June' each hold a table of operations; choose one with --sheet"),
        ({"Data": [["a", "b", "c", "d"], *ROWS]}, "found 'a', 'b', 'c', 'd'; --column"),
        ({"Data": [[*HEADER[:3], "effort"], *ROWS]}, "row 1: no column is headed duration; give --column"),
        ({"Data": [HEADER, ["A", 1, "saw", date(2026, 5, 1)]]}, "row 2: the duration '2026-05-01' is a date"),
        ({"Data": [HEADER, ["A", 1, "saw", True]]}, "row 2: the duration must be a number"),
        ({"Data": [HEADER, ["A", 1, "saw", "#REF!"]]}, "row 2: the duration is the spreadsheet error #REF!"),
        ({"Data": TABLE, "Jobs": [["job", "due"], ["X", 1]]}, "none of these jobs has a route"),
        ({"Data": TABLE, "Jobs": [["job", "due"], ["A", 1], ["A", 2]]}, "row 3: the due date of job A is 2 here"),
        ({"Times": labelled(TIMES)}, "a sheet of routes beside a sheet of times"),
        ({"Routes": labelled(MACHINES), "Times": labelled(TIMES)[:3]}, "row 4: job 'J3' has a route, but no times"),
        ({"Routes": labelled(MACHINES)[:3], "Times": labelled(TIMES)}, "row 4: job 'J3' has times, but no route"),
        ({"Routes": labelled(MACHINES)[:1], "Times": labelled(TIMES)}, "the matrix has labels but no cells"),
        ({"Routes": MACHINES, "Times": TIMES[:1]}, "times for 1 jobs, but routes for 3"),
        (
            {"Routes": labelled(MACHINES), "Times": labelled([*TIMES[:2], [4, 1]])},
            "'Times', row 4: the duration is missing",
        ),
        ({"Routes": labelled([*MACHINES[:2], [3, 4]]), "Times": labelled(TIMES)}, "J3 has the time 9, but no machine"),
    ],
)
def test_refusals_name_the_place_and_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        heard(workbook(content))


@pytest.mark.parametrize(
    ("limit", "cause"),
    [("LARGEST_UNPACKED", "unpacks to more than"), ("MOST_CELLS", "more than 5 cells"), ("MOST_PARTS", "5 parts")],
)
def test_limits_are_checked_before_any_xml_is_parsed(monkeypatch, limit, cause):
    monkeypatch.setattr(xlsx, limit, 5)
    with pytest.raises(InputError, match=cause):
        heard(repacked(workbook({"Data": TABLE}), lambda xml: xml + b"<not xml"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'r="A2"', b'r="A999999999"', "it has a row 999999999"),
        (b"</sheetData>", b"<a>" * 20_000, "nested more than"),
        (b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "aaaa">]><worksheet', "damaged"),
        (b"</sheetData>", b"<row><c r='XFD9'><v>1</v></c></row></sheetData>", None),
        (b"</sheetData>", b"</sheetData><mergeCells><mergeCell ref='F1:XFD1048576'/></mergeCells>", None),
        (b'ref="A1:D4"', b'ref="A1:A1"', None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_a_sheet_claims_of_its_size_costs_nothing(old, new, cause):
    data = repacked(workbook({"Data": TABLE}), lambda xml: xml.replace(old, new))
    if cause:
        with pytest.raises(InputError, match=cause):
            heard(data)
    else:
        assert heard(data)[0] == SHOP
