"""Names that spreadsheets and file formats would change, through every writer."""

import subprocess
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook
from optional_libraries import require_program
from plans import summary_of
from workbooks import heard

from jaxshop import Builder, InputError, read, read_schedule, write
from jaxshop.api.outputs import write_output
from jaxshop.model.schedule import quick_plan, timetable

OVERLAPPING = ["_x000D_x000A_", "_x005F_x0009_"]  # LibreOffice changes these when it saves.
CODES = ["A_x000D_", "B_x000D__x000A_", "_x0041_", "ax005F_b", "_x000d_ _x0020_"]
CONTROLS = [
    "bell\x07",
    "\x00",
    "a\x1fb",
    "\x1a",
    "a\rb",
    "a\r\nb",
    "a\tb",
    "a\x0bb",
    "a\x85b",
    "\ufeffa",
    "a\uffff",
    "\ud800",
]
LONG_NUMBERS = [400000000001, 400000000002, 10**15 + 1]
NAMES = OVERLAPPING + CODES + CONTROLS + LONG_NUMBERS


def plan_with(names, duration=2):
    """A plan in which each name is that of a job, an operation, a machine, a product and a detail."""
    builder = Builder(str(names[0])).changeover(None, None, 1)
    for name in names:
        builder.job(name, product=name, due=1, details={f"note {name}": f"of {name}"})
        builder.step(name, duration, name=name).step("Saw", duration, name="last")
    shop = builder.build()
    return timetable(shop, quick_plan(shop))


def saved_plan(schedule, path):
    write_output(path, schedule, summary_of(schedule))
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_plan_reads_back(extension, tmp_path):
    schedule = plan_with(NAMES)
    assert read_schedule(schedule.instance, saved_plan(schedule, tmp_path / f"plan.{extension}")) == schedule


@pytest.mark.filterwarnings("ignore::UserWarning")  # Fonts lack these characters.
def test_charts_are_well_formed(tmp_path):
    schedule = plan_with(NAMES[::-1][3:])
    assert ElementTree.parse(saved_plan(schedule, tmp_path / "plan.svg")).getroot().tag.endswith("svg")
    assert "A_x000D_" in saved_plan(schedule, tmp_path / "plan.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::jaxshop.InputWarning")
@pytest.mark.parametrize("name", [name for name in NAMES if name != "\ud800"], ids=ascii)
def test_an_instance_reads_back_or_is_refused(name, tmp_path):
    shop = Builder().job(name).step(name, 2, name=name).build()
    write(shop, tmp_path / "shop.json")
    assert read(tmp_path / "shop.json") == shop
    if name in CONTROLS:
        with pytest.raises(InputError, match="a table cannot hold the name .*; write JSON"):
            write(shop, tmp_path / "shop.csv")
    else:
        write(shop, tmp_path / "shop.csv")
        assert read(tmp_path / "shop.csv") == shop


def test_no_cell_shows_a_long_number_in_scientific_notation(tmp_path):
    book = load_workbook(saved_plan(plan_with(LONG_NUMBERS[:2], 3 * 10**11), tmp_path / "plan.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert [cell.value for cell in book["Plan"][2][:3]] == ["400000000001"] * 3
    assert not any(cell.value in LONG_NUMBERS for cell in cells)
    assert {cell.number_format for cell in cells if isinstance(cell.value, int) and cell.value >= 10**11} == {"0"}


def test_order_numbers_that_a_spreadsheet_has_rounded_get_a_warning():
    _, said = heard("job,operation,machine,duration\n4.00001E+11,1,Saw,2\n4.00001E+11,2,Mill,2\n")
    assert "line 2: the job 4.00001E+11 looks like a long number that a spreadsheet has rounded" in said


@pytest.mark.filterwarnings("error")
def test_a_plan_reads_back_after_libreoffice_has_saved_it(tmp_path):
    schedule = plan_with(CODES + CONTROLS + LONG_NUMBERS)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        require_program("soffice"),
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        tmp_path / "saved",
    ]
    subprocess.run(
        [*command, saved_plan(schedule, tmp_path / "plan.xlsx")], check=True, capture_output=True, timeout=120
    )
    assert read_schedule(schedule.instance, tmp_path / "saved" / "plan.xlsx") == schedule
