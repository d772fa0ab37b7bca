"""The awkward files in tests/cases/files, and other tables of the same kinds."""

import csv
from datetime import datetime
from functools import cache
from pathlib import Path

import pytest
from workbooks import heard, repacked, routes_of, workbook

from jaxshop.formats.tables.write import dumps
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation

FILES = Path(__file__).parents[2] / "cases" / "files"
CASES = [
    row
    for row in csv.DictReader((FILES / "expected.csv").read_text(encoding="utf-8").splitlines())
    if row["file"].endswith((".csv", ".xlsx")) or row["file"] == "aligned-table.txt"
]
HEADER = "job,operation,machine,duration"


def options_of(instance):
    return [[dict(step.options) for step in job.operations] for job in instance.jobs]


def as_sheet(text):
    return workbook(
        {"Data": [[int(cell) if cell.isdecimal() else cell for cell in row] for row in csv.reader(text.split("\n"))]}
    )


def fits_within(instance, limit):
    """Whether some schedule ends by `limit`, by trying the operations in every order of their starts."""
    steps, before = [], []
    for job in instance.jobs:
        first = len(steps)
        steps += [[(instance.machines.index(m), time) for m, time in each.options] for each in job.operations]
        before += [[first + a for a, b in job.precedences if b == at] for at in range(len(job.operations))]

    @cache
    def search(ends, free, now):
        left = [at for at, end in enumerate(ends) if end is None]
        if sum(min(time for _, time in steps[at]) for at in left) > sum(limit - max(now, each) for each in free):
            return False
        for at in left:
            if None not in (waits := [ends[other] for other in before[at]]):
                for machine, time in steps[at]:
                    start = max([now, free[machine], *waits])
                    after = [end if end is None else max(end, start) for end in ends]
                    after[at], busy = start + time, [max(each, start) for each in free]
                    busy[machine] = start + time
                    if start + time <= limit and search(tuple(after), tuple(busy), start):
                        return True
        return not left

    return search((None,) * len(steps), (0,) * len(instance.machines), 0)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_has_its_optimum(case):
    content, flags = (FILES / case["file"]).read_bytes(), case["flags"].replace("--", "").split()
    if case["file"] == "uncomputed-formulas.xlsx":
        with pytest.raises(InputError, match="row 2: the duration is a formula with no saved value"):
            heard(content)
        return
    instance, _ = heard(content, **dict(zip(flags[::2], flags[1::2], strict=True)))
    assert fits_within(instance, int(case["optimum"]))
    assert not fits_within(instance, int(case["optimum"]) - 1)


def test_a_formula_that_a_spreadsheet_computed_may_be_zero():
    data = (FILES / "uncomputed-formulas.xlsx").read_bytes()
    saved = repacked(data, lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""), "xl/workbook.xml")
    assert routes_of(heard(saved)[0])[0] == [("Saw", 0), ("Mill", 45)]


LISTS = [
    "{},{}",
    "{}, {}",
    "{};{}",
    "{}|{}",
    "{} / {}",
    "{} {}",
    "{} or {}",
    "{}\n{}",
    "[{} {}]",
    "['{}', '{}']",
    "{{{},{}}}",
]


@pytest.mark.parametrize("spelling", LISTS)
@pytest.mark.parametrize("names", [("M1", "M2"), (1, 2), ("Mill 1", "Mill 2"), ("Saw", "Laser"), ("A", "B")])
def test_lists_of_machines(spelling, names):
    first, second = names
    for time, times in (("5", (5, 5)), (spelling.format(5, 7), (5, 7))):
        text = f'{HEADER}\nA,1,"{spelling.format(*names)}","{time}"\nA,2,{first},3\nB,1,{second},4'
        assert options_of(heard(text)[0]) == [[dict(zip(names, times, strict=True)), {first: 3}], [{second: 4}]]


@pytest.mark.parametrize(
    "text",
    [
        'job,eligible machines,time\nA,"Saw, Laser",5\nA,Mill,3',
        'job,op,machine,time\nA,1,"[Saw, Laser]",5\n,2,[Mill],[3]',
        "job;op;machine;time\nA;1;Saw/Laser;5/5\nA;2;Mill;3",
        'job,op,machines\nA,1,"Saw:5, Laser:5"\nA,2,Mill:3',
        "job,op,options\nA,1,Saw(5)|Laser(5)\nA,2,Mill(3)",
        "job,op,machines\nA,1,\"{'Saw': 5, 'Laser': 5}\"\nA,2,{'Mill': 3}",
        "job,route\nA,Saw(5)/Laser(5) > Mill(3)",
        "job,route,times\nA,Saw/Laser > Mill,5/5 > 3",
        "job,route\nA,\"[[('Saw',5),('Laser',5)],[('Mill',3)]]\"",
    ],
)
def test_other_ways_to_list_alternatives(text):
    assert options_of(heard(text)[0]) == [[{"Saw": 5, "Laser": 5}, {"Mill": 3}]]


@pytest.mark.parametrize(
    "name", ["Mill 1", "Big Saw", "R&D", "Wash/Dry", "CNC-1", "10-20", "Oven (large)", "Haas VF 2"]
)
def test_one_machine_stays_one(name):
    text = f"{HEADER}\nA,1,{name},1h 30min\nA,2,Mill,1:00\nA,3,1,1:00"
    assert routes_of(heard(text)[0]) == [[(name, 90), ("Mill", 60), (1, 60)]]


def test_words_in_a_column_of_lists_that_stay_one_name_get_a_warning():
    assert (
        "'Saw Laser' is read as the name of one machine" in heard("job,op,eligible machines,time\nA,1,Saw Laser,5")[1]
    )


def test_a_decimal_comma_beside_a_list_is_one_time():
    text = "job;op;machine;time\nA;1;M1,M2;3,5\nA;2;M1;1,5"
    assert options_of(heard(text)[0]) == [[{"M1": 3.5, "M2": 3.5}, {"M1": 1.5}]]


def test_names_that_look_like_lists_are_written_so_that_they_read_back():
    names = ["M1/M2", "M1", "M2", "M1 M2", "M1+M2", "[3]", "a, b", "M1-M2", "=1/2", "'x y", "👩\u200d🔧"]
    shop = Instance([Job([Operation({name: 1}, at) for at, name in enumerate(names)], "A")])
    assert heard(dumps(shop))[0] == shop


@pytest.mark.parametrize(
    "text",
    [
        "Job,Steps\nA,M2[6] -> M1[9]\nB,M1[5]",
        "Order;Routing\nA;M2 (6), M1 (9)\nB;M1 (5)",
        "Job,Route,Due\nA,M2:6|M1:9,30\nB,M1:5,20",
        "Job,Operations\nA,M2=6 → M1=9\nB,M1=5",
        'Job,Operations\nA,"[(M2, 6), (M1, 9)]"\nB,"[(M1, 5)]"',
        "Job,Route,Times\nA,M2-M1,6-9\nB,M1,5",
        'Job,Machine sequence,Processing times\nA,"M2,M1","6,9"\nB,M1,5',
        "Job,Machines,Times\nA,M2 M1,6 9\nB,M1,5",
        "Job,M1,M2,Sequence\nA,9,6,M2-M1\nB,5,,M1",
        "Job,M1,M2,Route\nA,9,6,2 > 1\nB,5,,1",
        "Job,Op,Machine,Time,Precedence\nA,weld,M1,9,2\nA,cut,M2,6,1\nB,cut,M1,5,1",
        "Job,Operationssequenz,Machine,Dauer\nA,2,M1,9\nA,1,M2,6\nB,1,M1,5",
        "Job,Order of operations,Machine,Time\nA,2,M1,9\nA,1,M2,6\nB,1,M1,5",
        "Job,Sequence in job,Machine,Time\nA,2,M1,9\nA,1,M2,6\nB,1,M1,5",
        "Job,Task ID,Sequence,Machine,Time\nA,1,2,M1,9\nA,2,1,M2,6\nB,3,1,M1,5",
        "Work Order,Order,Machine,Time\nA,2,M1,9\nA,1,M2,6\nB,1,M1,5",
        "Work Order,Order,Machine,Time\nA,20,M1,9\nA,5,M2,6\nB,20,M1,5",
        "Order,Work Order,Machine,Time\nA,WO1,M2,6\nA,WO2,M1,9\nB,WO3,M1,5",
        "Order,Work Order,Machine,Time\n4711,20,M1,9\n4711,10,M2,6\n4712,10,M1,5",
        "Manufacturing Order,Work Order,Work Center,Expected Duration\nA,Cut,M2,6\nA,Mill,M1,9\nB,Cut,M1,5",
        "Order,Work Order,Step,Machine,Time\nA,W1,2,M1,9\nA,W2,1,M2,6\nB,W3,1,M1,5",
        "Sales order,Work Order,Step,Machine,Time\nS,A,1,M2,6\nS,A,2,M1,9\nS,B,1,M1,5",
    ],
)
def test_layouts_of_one_shop(text):
    for content in (text, as_sheet(text.replace(";", ",").replace("), M", ") M"))):
        assert options_of(heard(content)[0]) == [[{"M2": 6}, {"M1": 9}], [{"M1": 5}]]


@pytest.mark.parametrize(
    "text",
    [
        "job op machine time\nA 1 M2 6\nA 2 M1 9\nB 1 M1 5",
        "Job  Step  Work centre  Run time  Due\n===  ====  ===========  ========  ===\n"
        "A       1  M2                  6   20\n        2  M1                  9\nB       1  M1                  5",
        "| job | op | machine | time |\n|---|---|:--|--:|\n| A | 1 | M2 | 6 |\n| A | 2 | M1 | 9 |\n| B | 1 | M1 | 5 |",
        "┌───┬───┐\n│ job │ op │ machine │ time │\n├───┼───┤\n"
        "│ A │ 1 │ M2 │ 6 │\n│ A │ 2 │ M1 │ 9 │\n│ B │ 1 │ M1 │ 5 │",
    ],
)
def test_printed_tables(text):
    assert options_of(heard(text)[0]) == [[{"M2": 6}, {"M1": 9}], [{"M1": 5}]]


@pytest.mark.parametrize(
    "text",
    [
        "Job,M1,M2\nA,6,9\nB,,5",
        "M2,M1\n9,6\n5,",
        "M1,M2\nmin,min\n6,9\n-,5",
        "Job,Time on M1 (min),Time on M2 (min),Due\nA,6,9,20\nB,-,5,9\nTotal,6,14,",
        ",M1,M2\nA,6,9\nB,,5",
        "Machine,J1,J2\nM1,6,\nM2,9,5",
    ],
)
def test_flow_shops(text):
    for content in (text, as_sheet(text)):
        assert routes_of(heard(content)[0]) == [[("M1", 6), ("M2", 9)], [("M2", 5)]]


def test_a_flow_shop_with_named_machines_is_announced():
    instance, said = heard("Job,Saw,Mill,Setup\nA,3,4,1\nB,5,6,1")
    assert routes_of(instance) == [[("Saw", 3), ("Mill", 4)], [("Saw", 5), ("Mill", 6)]]
    assert "read as a flow shop" in said
    assert "column 'Setup' is ignored" in said


@pytest.mark.parametrize("heading", ["Task", "Operation", "Description", "Operation description"])
def test_tasks_that_share_a_number_are_all_done(heading):
    text = f"Job,Step,{heading},Machine,Time\nA,1,check,m,1\nA,2,drill,n,2\nA,2,bend,o,3\nA,2,bend,p,4\nA,3,check,m,5"
    instance, said = heard(text)
    assert options_of(instance) == [[{"m": 1}, {"n": 2}, {"o": 3, "p": 4}, {"m": 5}]]
    assert instance.jobs[0].arcs == ((0, 1), (0, 2), (1, 3), (2, 3))
    assert "--column operation=Step" in said
    assert heard(text, columns={"operation": "Step"})[0].num_operations == 3


def test_a_description_that_names_the_machine_is_no_other_task():
    text = "Job,Step,Description,Machine,Time\nA,1,Mill on M1,M1,1\nA,1,Mill on M2,M2,2"
    assert options_of(heard(text)[0]) == [[{"M1": 1, "M2": 2}]]


@pytest.mark.parametrize(
    "heading",
    [
        *("Predecessor Task ID", "Immediate predecessors", "prev_op", "PrecedingStep", "Depends on task", "Dependency"),
        *("predecessor_ids", "Predecessor(s)", "After operation", "Precedence", "Vorgänger-Nr.", "previoustaskid"),
    ],
)
def test_headings_of_predecessors(heading):
    (job,) = heard(f"{HEADER},{heading}\nA,1,m,1,2\nA,2,n,1,")[0].jobs
    assert job.operation_names == [2, 1]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Predecessors", ("2;3", "", "")),
        ("Predecessors", ("12 13", "-", "none")),
        ("Predecessors", ("cut left; cut right", "", "START")),
        ("Predecessors", ("12FS;13FS", "0", "-1")),
        ("Predecessors", ("A-2;A-3", "", "")),
        ("Predecessors", ("2/3", "", "")),
        ("Predecessor 1,Predecessor 2", ("2,3", ",", ",")),
        ("Successor", ("", "1", "1")),
        ("Next operation", ("END", "11", "11")),
    ],
)
def test_predecessors_by_step_by_id_or_by_name(headings, cells):
    rows = "11,A,1,join,m,1,{}\n12,A,2,cut left,n,2,{}\n13,A,3,cut right,o,3,{}".format(*cells)
    (job,) = heard(f"ID,Job,Step,Task name,Machine,Time,{headings}\n{rows}")[0].jobs
    assert job.arcs == ((1, 0), (2, 0))


def test_a_predecessor_column_that_is_never_filled_leaves_chains():
    assert heard(f"{HEADER},Previous task\nA,1,m,1,\nA,2,n,1,")[0].jobs[0].arcs is None
    assert "do not connect" in heard(f"{HEADER},Previous task\nA,1,m,1,\nA,2,n,1,\nA,3,n,1,2")[1]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER},Unit\nA,1,m,45,MIN\nA,2,n,1.5,H",
        f"{HEADER},Time UoM\nA,1,m,2700,sec.\nA,2,n,1.5,Hour(s)",
        f"{HEADER},Einheit\nA,1,m,0.75,Std\nA,2,n,1.5,",
        f"{HEADER},\nA,1,m,45,min\nA,2,n,1.5,h",
        "job,op,machine,Qty,Unit,Setup,Unit,Time,Unit\nA,1,m,5,PC,1,H,45,MIN\nA,2,n,5,PC,1,MIN,1.5,H",
        "job,op,machine,Hours required\nA,1,m,0.75\nA,2,n,1.5",
        "job,op,machine,Time (15 min)\nA,1,m,3\nA,2,n,6",
        "job,op,machine,Time (1/100 h)\nA,1,m,75\nA,2,n,150",
        "job,Machine 1,Time 1 (min),Machine 2,Time 2 (h)\nA,m,45,n,1.5",
        "job,m (min),n (h)\nA,45,1.5",
        "job,route\nA,m (45 min) > n (1.5 h)",
    ],
)
def test_units(text):
    assert routes_of(heard(text, unit="minutes")[0]) == [[("m", 45), ("n", 90)]]


def test_mixed_units_are_counted_in_minutes_by_default():
    instance, said = heard(f"{HEADER},Unit\nA,1,m,45,MIN\nA,2,n,1.5,H")
    assert routes_of(instance) == [[("m", 45), ("n", 90)]]
    assert "counted in minutes" in said


@pytest.mark.parametrize("cell", ["46090.5", "1773057600"])
def test_dates_that_lost_their_format(cell):
    instance, said = heard(f"{HEADER},due\nA,1,m,4,{cell}", start="2026-03-02", unit="hours")
    assert instance.calendar.moment(instance.jobs[0].due) == datetime(2026, 3, 9, 12)
    assert "is read as the date 2026-03-09" in said


def test_large_times_are_not_taken_for_dates():
    assert heard(f"{HEADER},due (min)\nA,1,m,4,46090", start="2026-03-02", unit="min")[0].jobs[0].due == 46090
    instance, said = heard(f"{HEADER},due date\nA,1,m,30000,46090")
    assert (instance.jobs[0].due, said) == (46090, "")


def test_matrices_whose_cells_contradict_their_names_need_the_flag():
    data = workbook({"Times": [[2, 1, 3], [3, 1, 2], [2, 3, 1]], "Machines": [[15, 7, 12], [8, 13, 6], [4, 11, 9]]})
    with pytest.raises(InputError, match="their cells suggest the opposite"):
        heard(data)
    assert routes_of(heard(data, sheet="Times,Machines")[0])[0] == [(2, 15), (1, 7), (3, 12)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}\nA,1,M1/M2,3/4/5", "line 2: 'M1/M2' lists 2 machines, but '3/4/5' lists 3 times"),
        (f"{HEADER}\nA,1,M1+M2,3", "looks like machines that are needed together"),
        (f"{HEADER}\nA,1,M1-M4,3", "looks like a range of machines"),
        (f"{HEADER}\nA,1,M1 > M2,3", "looks like a route"),
        ("job,route\nA,M1(3) > M2(4)\nB,M1(3)\nC,M1(3) > M2", "line 4: expected machines with their times"),
        ("job,route,times\nA,M1>M2,3>4\nB,M1>M2,3", "line 3: the route 'M1>M2' needs a time for each step"),
        ("job,M1,M2,route\nA,3,4,M2-M1\nB,5,6,M1", "line 3: the route 'M1' must name exactly the machines"),
        ("job,machnie,durtion\nA,1,5\nB,2,6", "but found 'job,machnie,durtion'"),
        ("order,product,due\nA,x,2027-01-11 17:00", "but found 'order,product,due'"),
        ("job,M1,M2\nA,3,4\nA,5,6", "line 3: job A has a second row"),
        (f"{HEADER},after\nA,1,m,1,\nA,2,m,1,1FS+2d", "only finish-to-start links without a lag"),
        (f"{HEADER},unit\nA,1,m,1,h\nA,2,m,1,shifts", "line 3: the unit must be"),
        (f"{HEADER},unit\nA,1,m,1,h\nA,2,m,1,min\nA,3,m,1,", "line 4: the unit of the duration 1 is missing"),
        (f"{HEADER} (min),unit\nA,1,m,1,h", "contradicts the heading"),
        (f"{HEADER},unit,due\nA,1,m,1,h,9\nA,2,m,1,min,", "different units; give --unit"),
        (f"{HEADER},Due date\nA,1,m,1,46090", "looks like the date 2026-03-09; give --start"),
        (f"{HEADER},Due date\nA,1,m,1,20260309", "looks like the date 2026-03-09; give --start"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        heard(text)


@pytest.mark.parametrize(
    "heading",
    [
        *("Setup", "Qty", "time per piece", "Queue time", "Changeover", "Overlap", "Frozen"),
        *("Parent", "Work centre", "Alternative machine", "Operator", "RunSpeed", "Rüstzeit"),
    ],
)
def test_a_column_that_looks_like_a_constraint_is_named(heading):
    instance, said = heard(f"{HEADER},Colour,{heading}\nA,1,m,1,red,2")
    assert routes_of(instance) == [[("m", 1)]]
    assert f"column {heading!r} is ignored, though it looks like a constraint" in said
    assert "column 'Colour' is ignored;" in said


def test_a_sheet_that_looks_like_a_constraint_is_named_even_beside_a_chosen_one():
    others = {"Downtime": [["week", "lost"]], "Sheet3": [["machine", "capacity"]], "Logo": [["ACME"]]}
    data = workbook({"Data": [HEADER.split(","), ["A", 1, "m", 1]], **others})
    for options in ({}, {"sheet": "Data"}):
        said = heard(data, **options)[1]
        assert "sheet 'Downtime' is ignored, though it looks like a constraint (downtime)" in said
        assert "sheet 'Sheet3' is ignored, though it looks like a constraint" in said
        assert ("'Logo'" in said) == (not options)


@pytest.mark.parametrize(
    "text", ["Week 12\n{1}\n{0}", "# {1}\n{0}", "{0}\n# {1}", "{0}\n" + "Subtotal,,,1\n" * 8 + "{1}"]
)
def test_a_line_that_looks_like_a_constraint_is_named(text):
    said = heard(text.format(f"{HEADER}\nA,1,m,1", "Saw closed on Friday"))[1]
    assert "Saw closed on Friday'" in said
    assert "though it looks like a constraint (downtime)" in said
