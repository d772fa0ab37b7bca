"""Plans as people and spreadsheets save them: with totals, units, other columns and other orders."""

import json
from dataclasses import replace

import pytest
from openpyxl import load_workbook
from plans import HOURS, planned, summary_of, workshop

import jaxshop
from jaxshop import InputError, InputWarning, Instance
from jaxshop.api.outputs import write_output
from jaxshop.formats.schedules import result_json
from jaxshop.formats.schedules.read import check_file

pytestmark = pytest.mark.filterwarnings("error")
PLAN = planned(Instance.from_routes([[(0, 6), (1, 1200)]]))
SHOP = PLAN.instance
HEADER, ROWS = "job,operation,machine,start,end\n", "0,0,0,0,6\n0,1,1,6,1206\n"


@pytest.mark.parametrize("row", ["Total,,,6,1212", "Total,1,1,6,1212", ",,,6,1212", "Makespan,,,,1206", "Ask Kim"])
def test_a_total_or_a_note_is_named_and_left_out(saved, row):
    with pytest.warns(InputWarning, match="line 4: .* is taken for a note or a total"):
        assert check_file(SHOP, saved(f"{HEADER}{ROWS}{row}\n")) == ([], PLAN)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER},,,min,min\n{ROWS}",
        f"{HEADER},-,,-,-\n{ROWS}",
        f"{HEADER}[-],[-],[-],[h],[h]\n{ROWS}",
        HEADER + ROWS.replace("1206", '"1,206"'),
        HEADER + ROWS.replace("1206", "1 206"),
        HEADER + ROWS.replace("0,1,1", "0E+00,1.00,1E+00"),
        f"```csv\n{HEADER}{ROWS}```\n",
        json.dumps([row._asdict() for row in PLAN.operations]),
        result_json.dumps(PLAN, {}).replace(": 1,", ': "1",').replace(": 0,", ": 0.0,").replace("1206}", "1206,}"),
    ],
)
def test_other_spellings_of_a_plan(saved, text):
    assert check_file(SHOP, saved(text)) == ([], PLAN)


@pytest.mark.parametrize(
    ("rows", "remark"),
    [
        (",,,min,min\n0,0,0,0,360\n0,1,1,360,72360\n", "converted from the unit"),
        ("0,0,0,46083.3333333,46083.5833333\n0,1,1,46083.5833333,46133.5833333\n", "serial dates"),
    ],
)
def test_times_in_other_units_are_converted(saved, rows, remark):
    with pytest.warns(InputWarning, match=remark):
        assert check_file(replace(SHOP, calendar=HOURS), saved(HEADER + rows)) == ([], PLAN)


def test_units_that_cannot_be_converted_are_refused(saved):
    with pytest.raises(InputError, match="different units"):
        check_file(SHOP, saved(f"{HEADER},,,min,h\n{ROWS}"))


def test_an_unknown_key_of_an_operation_is_named(saved):
    with pytest.warns(InputWarning, match="'setup' are ignored"):
        assert check_file(SHOP, saved(json.dumps([row._asdict() | {"setup": 2} for row in PLAN.operations])))[0] == []


def test_a_workbook_with_its_columns_and_sheets_reversed(tmp_path):
    plan, path = workshop(), tmp_path / "plan.xlsx"
    for value, kinds in ((6, []), (5, ["makespan"])):
        write_output(path, plan, summary_of(plan, value=value))
        book = load_workbook(path)
        for name in book.sheetnames[:-1]:
            rows = list(book[name].values)
            del book[name]
            sheet = book.create_sheet(name, 0)
            for row in rows:
                sheet.append(row[::-1])
        book.save(path)
        violations, schedule = check_file(plan.instance, path)
        assert ([violation.kind for violation in violations], schedule) == (kinds, plan)


def test_the_public_functions_take_paths_and_names(tmp_path):
    plan, shop_file, plan_file = planned(jaxshop.read("ft06")), tmp_path / "shop.txt", tmp_path / "plan.csv"
    write_output(plan_file, plan, summary_of(plan))
    jaxshop.write("ft06", shop_file)
    for shop in ("ft06", shop_file, str(shop_file)):
        assert jaxshop.lower_bound(shop) == 52
        assert jaxshop.read_schedule(shop, plan_file) == plan
        assert jaxshop.check(shop, plan) == jaxshop.check(shop, plan_file) == []
