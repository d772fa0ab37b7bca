import csv
import json
from dataclasses import replace
from datetime import date, datetime

import pytest
from openpyxl import load_workbook
from plans import factory, planned, summary_of
from real_shops import KINDS, real_shop

from jaxshop import Changeover, Instance, Job, Operation
from jaxshop.api.outputs import write_output
from jaxshop.formats.cells.xlsx import read_sheets
from jaxshop.formats.errors import InputWarning
from jaxshop.formats.schedules.read import check_file, read_earlier_plan, read_schedule
from jaxshop.model.check import check

pytestmark = pytest.mark.filterwarnings("error")
WORKS = factory()
SHOP = WORKS.instance


@pytest.fixture
def written(tmp_path):
    def write(extension, schedule=WORKS, edits=()):
        write_output(path := tmp_path / f"plan.{extension}", schedule, summary_of(schedule))
        if edits:
            book = load_workbook(path)
            headings = [cell.value for cell in book["Plan"][1]]
            for operation, heading, value in edits:
                book["Plan"].cell(operation + 2, headings.index(heading) + 1).value = value
            book.save(path)
        return path

    return write


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_plans_read_back_with_only_their_missed_deadlines(written, extension):
    for schedule in [WORKS, factory(speed=1.3), *(planned(real_shop(kind, 1)) for kind in KINDS)]:
        shop, path = schedule.instance, written(extension, schedule)
        violations, read = check_file(shop, path)
        assert violations == check(shop, schedule)
        assert read.end == pytest.approx(schedule.end, rel=1e-14)
        assert read_earlier_plan(shop, path)[0] == read.operations


@pytest.mark.parametrize("speed", [1, 1.3, 0.7])
def test_dates_alone_give_the_exact_times(written, speed):
    schedule = factory(speed)
    path = written("csv", schedule)
    rows = [row[:3] + row[5:] for row in csv.reader(path.read_text().splitlines())]
    path.write_text("\n".join(map(",".join, rows)))
    assert check_file(schedule.instance, path) == ([], schedule)
    assert read_earlier_plan(schedule.instance, path)[0] == schedule.operations


def test_the_json_has_lists_of_its_own(written):
    result = json.loads(written("json").read_text())
    assert list(result["operations"][0]) == ["job", "operation", "machine", "start", "end", "start_date", "end_date"]
    changeovers = [(one["from"], one["to"], one["start"], one["job"]) for one in result["changeovers"]]
    assert changeovers == [("(start)", "Shaft", 0, "WO-1"), ("Shaft", "Gear", 3, "WO-2")]
    assert [(one["job"], one["start"], one["end"]) for one in result["pauses"]] == [("WO-2", 8, 72)]
    assert result["orders"][0].items() >= {"product": "Shaft", "quantity": 20, "due_date": "2027-01-08"}.items()


def test_the_work_lists_say_what_to_make_and_for_whom(written):
    path = written("xlsx")
    sheets = {sheet.name: sheet.rows for sheet in read_sheets(path, path.read_bytes())}

    def row(sheet, number):
        return dict(zip(sheets[sheet][0], sheets[sheet][number], strict=False)).items()

    assert row("Saw", 1) >= {"product": "Shaft", "quantity": 20, "changeover": 1, "start": 1}.items()
    assert row("Saw", 1) >= {"Customer": "=Acme", "Order": "007", "start (2)": "soon"}.items()
    assert row("Saw", 2) >= {"duration": 6, "paused": "2027-01-08 16:00 to 2027-01-11 08:00"}.items()
    assert ("due date", date(2027, 1, 8)) in row("Jobs", 1)
    assert dict(row("Machines", 1))["use (%)"] == round(100 * 8 / (8 + 10 / 3), 1)
    assert sheets["Plan"][0][-3:] == ["actual start", "actual end", "done"]
    assert (len(sheets["Changeovers"]), len(sheets["Pauses"])) == (3, 2)


def test_an_edit_may_move_work_across_closed_time(written):
    edits = [(3, "start date", datetime(2027, 1, 11, 15, 20)), (3, "end date", datetime(2027, 1, 12, 8, 40))]
    with pytest.warns(InputWarning, match="the edits count"):
        violations, schedule = check_file(SHOP, written("xlsx", edits=edits))
    assert violations == [] and schedule.makespan == pytest.approx(96 + 2 / 3)
    with pytest.warns(InputWarning, match="the edits count"):
        (violation,), _ = check_file(SHOP, written("xlsx", edits=[edits[0], (3, "end", 80)]))
    assert violation.message.endswith("takes 1 h 20 min on machine Mill, so it would end at 2027-01-12 08:40")


def test_an_earlier_plan_may_have_other_durations_than_today(written):
    gear = replace(SHOP.jobs[1], operations=[Operation({"Saw": 9}), SHOP.jobs[1].operations[1]])
    today = replace(SHOP, jobs=[SHOP.jobs[0], gear, SHOP.jobs[2]], shifts=())
    assert len(read_earlier_plan(today, written("xlsx"))[0]) == 5


@pytest.mark.parametrize(
    ("heading", "value", "remark"),
    [
        ("actual end", 1, "only `replan` follows them"),
        ("quantity", 3, "only informs"),
        ("pinned", "yes", "only informs"),
    ],
)
def test_other_columns_change_no_plan_and_get_a_warning(written, heading, value, remark):
    with pytest.warns(InputWarning, match=remark):
        assert read_schedule(SHOP, written("xlsx", edits=[(0, heading, value)])).end == pytest.approx(WORKS.end)


def test_the_plan_sheet_reads_when_it_is_saved_as_csv(written, tmp_path):
    with (path := tmp_path / "sheet.csv").open("w", newline="") as file:
        csv.writer(file).writerows(load_workbook(written("xlsx"))["Plan"].values)
    assert check_file(SHOP, path)[0] == []


def test_a_machine_keeps_a_name_that_a_report_would_take(written):
    jobs = [Job([Operation({"Changeovers": 1})], name) for name in "AB"]
    schedule = planned(Instance(jobs, changeovers=[Changeover(None, None, 2)]))
    path = written("xlsx", schedule)
    assert load_workbook(path).sheetnames[4:6] == ["Changeovers (2)", "Changeovers"]
    assert check_file(schedule.instance, path) == ([], schedule)
