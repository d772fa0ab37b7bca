"""Dates that a spreadsheet or a business system has made harder to read."""

import io
from datetime import date, datetime

import pandas as pd
import pytest
from openpyxl import load_workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from workbooks import heard, workbook

import jaxshop
from jaxshop import Builder, Downtime, InputError, InputWarning
from jaxshop.formats.tables.shop.template import template_bytes

CLOCK = {"start": "2027-01-04 00:00", "unit": "hours"}
HEADER = ("job", "operation", "machine", "duration")


def minutes(day):
    """The template's time for midnight at the start of a day in January."""
    return (day - 4) * 1440 - 360


def typed_over(formats=None, without=()):
    """The template with bare dates typed over its examples. `formats` gives it those of release 0.1.0."""
    book = load_workbook(io.BytesIO(template_bytes()))
    cells = {("Orders", "E2"): 7, ("Orders", "H6"): 12, ("Downtime", "B2"): 7, ("Downtime", "C2"): 8}
    for (sheet, place), day in cells.items():
        cell = book[sheet][place]
        cell.number_format = formats or cell.number_format
        cell.value = date(2027, 1, day)  # As in a spreadsheet, only an unformatted cell gets a new format.
    if "help" in without:
        book.remove(book["Help"])
    for cell in (cell for sheet in book for cell in sheet[1] if "comments" in without):
        cell.comment = None
    book.save(data := io.BytesIO())
    shop, said = heard(data.getvalue())
    jobs = dict(zip(shop.job_names, shop.jobs, strict=True))
    return (jobs["WO-101"].due, jobs["WO-105"].latest_end, shop.downtime[0].start, shop.downtime[0].end), said


def test_a_day_typed_into_the_template_is_the_whole_day():
    times, said = typed_over(without=("help", "comments"))
    assert times == tuple(map(minutes, (8, 13, 7, 9))) and "00:00" not in said


@pytest.mark.parametrize("without", [(), ("help",), ("comments",)])
def test_the_released_template_keeps_its_promise_too(without):
    times, said = typed_over("yyyy-mm-dd hh:mm", without)
    assert times == tuple(map(minutes, (8, 13, 7, 9))) and said.count("though its cell shows 00:00") == 3


def test_midnight_in_any_other_workbook_stays_midnight_with_a_warning():
    times, said = typed_over("dd/mm/yyyy hh:mm", ("help", "comments"))
    assert times == tuple(map(minutes, (7, 12, 7, 8))) and said.count("the start of that day") == 3


def test_a_downtime_from_midnight_without_an_end_is_that_day():
    sheets = {"Operations": [HEADER, ("A", 1, "M", 1)], "Downtime": [("machine", "from"), ("M", datetime(2027, 1, 5))]}
    assert heard(workbook(sheets), **CLOCK)[0].downtime == (Downtime(24, 48, "M"),)


@pytest.mark.parametrize("heading", ["due", "release", "actual start"])
@pytest.mark.parametrize(("text", "warns"), [("14/01/2027", True), ("1/14/27 08:00", True), ("2027-01-14", False)])
def test_a_half_converted_column_gets_a_warning(heading, text, warns):
    rows = [(*HEADER, heading), ("A", 1, "M", 1, date(2027, 5, 1)), ("B", 1, "M", 1, text)]
    assert ("2027-05-01 may stand for 2027-01-05" in heard(workbook({"Operations": rows}), **CLOCK)[1]) == warns


@pytest.mark.parametrize(
    ("cell", "text", "warns"),
    [
        (date(2027, 5, 1), "14/06/2027", True),
        (date(2027, 5, 13), "14/06/2027", False),
        (date(2027, 5, 1), "6/6/27", False),
    ],
)
def test_so_does_a_wholly_converted_column_beside_one_of_texts(cell, text, warns):
    work = [(*HEADER, "release", "due"), ("A", 1, "M", 1, date(2027, 2, 1), text), ("B", 1, "M", 1, cell, text)]
    assert ("swapped day and month" in heard(workbook({"Operations": work}), **CLOCK)[1]) == warns
    sheets = {"Operations": [HEADER, ("A", 1, "M", 1)], "Downtime": [("machine", "from", "to"), ("M", cell, text)]}
    assert ("swapped day and month" in heard(workbook(sheets), **CLOCK)[1]) == warns


@pytest.mark.parametrize(
    ("cell", "unit", "time", "words"),
    [
        (46392.25, "h", 30, "is read as the date 2027-01-05 06:00"),
        (46392.25, "min", 46392.25, "if it is the date 2027-01-05 06:00"),
        (44930.25, "days", 1.25, "is read as the date 2027-01-05 06:00"),
        (date(2027, 1, 5), "h", 24, "no time of day"),
        ("5.1.2027 00:00", "h", 24, ""),
        (30, "h", 30, ""),
    ],
)
def test_an_actual_that_may_mean_another_time_gets_a_warning(cell, unit, time, words):
    rows = [(*HEADER, "actual end"), ("A", 1, "M", 1, cell)]
    shop, said = heard(workbook({"Operations": rows}), start="2027-01-04", unit=unit, dates="dmy")
    assert shop.actuals["A", "1"].end == time and words in said and bool(said) == bool(words)


def test_an_actual_stays_a_number_after_a_start_in_1970():
    shop, said = heard("job,operation,machine,duration,actual end\nA,1,M,1,30\n", start="1970-01-01", unit="h")
    assert (shop.actuals["A", "1"].end, said) == (30, "")


def test_a_half_converted_plan_gets_a_warning(tmp_path):
    shop = Builder(**CLOCK).job("A").step("M", 1).job("B").step("M", 1).build()
    rows = [("A", 0, "M", datetime(2027, 5, 1, 8), datetime(2027, 5, 1, 9))]
    rows += [("B", 0, "M", "14/01/2027 08:00", "14/01/2027 09:00")]
    (plan := tmp_path / "plan.xlsx").write_bytes(workbook({"Plan": [(*HEADER[:3], "start", "end"), *rows]}))
    with pytest.warns(InputWarning, match="may have swapped day and month"):
        assert jaxshop.check(shop, plan) == []


def in_1904(book):
    book.epoch = CALENDAR_MAC_1904


@pytest.mark.parametrize(("serial", "due"), [(44930, 48), (44930.5, 36), (44930 + 400, 48 + 9600), (46392, 48)])
def test_a_1904_workbook_counts_lost_formats_from_1904(serial, due):
    shop, said = heard(workbook({"Operations": [(*HEADER, "due"), ("A", 1, "M", 1, serial)]}, in_1904), **CLOCK)
    assert shop.jobs[0].due == due and "is read as the date" in said


@pytest.mark.filterwarnings("ignore:.*serial dates")
@pytest.mark.parametrize("times", [("start", "end"), ("start date", "end date")])
def test_so_does_a_1904_plan(times, tmp_path):
    rows = [(*HEADER[:3], *times), ("A", 0, "M", 44930.25, 44930.5)]
    (plan := tmp_path / "plan.xlsx").write_bytes(workbook({"Plan": rows}, in_1904))
    assert jaxshop.read_schedule(Builder(**CLOCK).job("A").step("M", 6).build(), plan).start.tolist() == [30]


NONES = ["9999-12-31", "31.12.9999", "12/31/9999 23:59:59", "9999-12-31T23:59:59.9999999Z", "9999-12-31 24:00"]
NONES += ["0001-01-01", "1753-01-01 00:00:00", "1900-01-01", "0000-00-00 00:00:00", "00.00.0000"]


@pytest.mark.parametrize("none", [*NONES, "99991231", "2958465", "00000000"])
def test_a_date_for_none_is_an_empty_cell(none):
    table = f"job,operation,machine,duration,release,due,latest end,fixed start\nA,1,M,1,{','.join([none] * 4)}\n"
    shop, said = heard(table + "B,1,M,1,,46392,,\n", **CLOCK)
    assert shop.jobs[0] == heard("job,operation,machine,duration\nA,1,M,1\n")[0].jobs[0]
    assert shop.jobs[1].due == 48 and said.count("is read as none") == 4


@pytest.mark.parametrize("none", [*NONES, date.max, datetime.max, pd.NaT])
def test_the_builder_takes_it_too(none):
    builder = Builder(**CLOCK, timezone="Pacific/Auckland").job(release=none, due=none, latest_end=none)
    assert builder.step("M", 1, fixed_start=none).build() == Builder().job().step("M", 1).build()


@pytest.mark.parametrize("none", ["9999-12-31", "00.00.0000", "99991231", "2958465", "00000000"])
def test_it_is_no_actual_end(none):
    shop, said = heard(f"job,operation,machine,duration,actual start,actual end\nA,1,M,1,2,{none}\n", **CLOCK)
    assert (tuple(shop.actuals["A", "1"]), said) == ((2, None, None), "")


def test_a_downtime_needs_a_real_end():
    with pytest.raises(InputError, match="needs a real end"):
        Builder(**CLOCK).downtime(date(2027, 1, 5), date.max)
    closed = pd.DataFrame({"machine": ["M"], "from": ["2027-01-05"], "to": ["9999-12-31"]})
    with pytest.raises(InputError, match="stands for none; give a real date"):
        heard("job,machine,duration\nA,M,1\n", **CLOCK, tables={"downtime": closed})
