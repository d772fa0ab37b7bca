import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from plans import HOURS, planned, summary_of, workshop

from jaxshop.api.outputs import EXTENSIONS, write_output
from jaxshop.formats.errors import InputWarning
from jaxshop.formats.schedules import result_json, schedule_csv
from jaxshop.formats.schedules.read import check_file, read_schedule
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

pytestmark = pytest.mark.filterwarnings("error")
SCHEDULE = workshop()
SHOP, TABLE, RESULT = SCHEDULE.instance, schedule_csv.dumps(SCHEDULE), result_json.dumps(SCHEDULE, {})


def without_numbers(table):
    return re.sub(r",[\d.]+,[\d.]+,(?=[\d/-]+ )", ",,,", table)


def test_the_layouts():
    assert TABLE.splitlines()[:2] == [
        "job,operation,machine,start,end,start_date,end_date",
        "Bracket,10,Saw,0.0,2.0,2026-03-02 08:00,2026-03-02 10:00",
    ]
    result = json.loads(RESULT)
    assert (result["format"], result["calendar"]) == (1, {"start": "2026-03-02T08:00:00", "unit_seconds": 3600})
    assert result["operations"][2]["end_date"] == "2026-03-02T11:30:00"


@pytest.mark.parametrize("day", ["2026-03-02", "3/2/2026", "02/03/2026", "02.03.26", "2 Mar 2026"])
def test_dates_as_a_spreadsheet_saves_them(saved, day):
    assert check_file(SHOP, saved(TABLE.replace("2026-03-02", day))) == ([], SCHEDULE)


def test_seconds_may_be_dropped_but_not_changed(saved):
    schedule = workshop(replace(HOURS, unit=timedelta(seconds=25)))
    table = schedule_csv.dumps(schedule)
    assert check_file(schedule.instance, saved(re.sub(r"(:\d\d):\d\d", r"\1", table))) == ([], schedule)
    violations, _ = check_file(schedule.instance, saved(table.replace("08:02:30", "08:02:31")))
    assert [violation.kind for violation in violations] == ["conflict"]


@pytest.mark.parametrize("calendar", [HOURS, Calendar(datetime(2026, 3, 2, tzinfo=UTC), timedelta(seconds=7))])
def test_dates_alone_give_the_exact_times(saved, calendar):
    schedule = workshop(calendar)
    assert check_file(schedule.instance, saved(without_numbers(schedule_csv.dumps(schedule)))) == ([], schedule)
    assert check_file(schedule.instance, saved(result_json.dumps(schedule, {}))) == ([], schedule)


def test_day_and_month_are_not_guessed(saved):
    with pytest.raises(InputError, match="line 2: the day and the month can be read two ways"):
        check_file(SHOP, saved(without_numbers(TABLE).replace("2026-03-02", "02/03/2026")))


@pytest.mark.parametrize("content", [TABLE, RESULT], ids=["csv", "json"])
def test_a_date_that_disagrees_with_its_number_is_a_conflict(saved, content):
    path = saved(content.replace("14:00", "14:01"))
    (violation,), schedule = check_file(SHOP, path)
    assert (violation.kind, schedule) == ("conflict", None)
    assert re.search("end of job Shaft operation 20 is 6 .*, but 2026-03-02 14:01", violation.message)
    with pytest.raises(InputError, match="make them agree"):
        read_schedule(SHOP, path)


def test_without_a_calendar_only_json_can_vouch_for_its_dates(saved):
    shop = replace(SHOP, calendar=None)
    assert check_file(shop, saved(RESULT.replace("14:00", "14:01")))[0][0].kind == "conflict"
    with pytest.warns(InputWarning, match="the dates are not checked"):
        assert check_file(shop, saved(TABLE)) == ([], SCHEDULE)


@pytest.mark.parametrize("unit", [0, -1, 1e300, "x", None, 60])
def test_a_calendar_that_is_damaged_or_another_is_refused(saved, unit):
    with pytest.raises(InputError, match="unit"):
        check_file(SHOP, saved(RESULT.replace("3600", json.dumps(unit))))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_plan_past_the_calendar_s_end_is_saved_without_dates(tmp_path, extension):
    schedule = planned(replace(Instance.from_routes([[(0, 10**12)]]), calendar=HOURS))
    with pytest.warns(InputWarning, match="it has no dates"):
        write_output(tmp_path / f"plan{extension}", schedule, summary_of(schedule))
    assert (tmp_path / f"plan{extension}").stat().st_size
