import re
from datetime import datetime, timedelta

import pytest
from plans import HOURS, summary_of, workshop

from jaxshop.api.outputs import write_output
from jaxshop.formats.schedules import schedule_csv
from jaxshop.formats.schedules.settings import plan_settings
from jaxshop.model.calendar import Calendar

TABLE = schedule_csv.dumps(workshop())


@pytest.mark.parametrize("seconds", [1, 7, 60, 900, 3600, 86_400, None])
@pytest.mark.parametrize("extension", [".json", ".xlsx", ".csv"])
def test_our_files_give_their_settings(tmp_path, extension, seconds):
    calendar = seconds and Calendar(datetime(2026, 3, 2, 8, 15), timedelta(seconds=seconds))
    schedule, path = workshop(calendar), tmp_path / f"plan{extension}"
    write_output(path, schedule, summary_of(schedule, objective="2*tardiness+makespan"))
    assert plan_settings(path) == (calendar, None if extension == ".csv" else "2*tardiness+makespan")


@pytest.mark.parametrize(
    "table",
    [
        TABLE.replace("14:00", "17:00"),
        TABLE.replace("0.0,2.0", "1.0,3.0"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE + "checked by Ann\n",
    ],
)
def test_an_edited_table_still_shows_its_calendar(saved, table):
    assert plan_settings(saved(table)).calendar == HOURS


def test_dates_without_seconds_show_the_calendar(saved):
    calendar = Calendar(HOURS.start, timedelta(minutes=1))
    table = re.sub(r"(:\d\d):\d\d", r"\1", schedule_csv.dumps(workshop(calendar)))
    assert plan_settings(saved(table)).calendar == calendar


@pytest.mark.parametrize("text", [TABLE.replace("2026-03-02", "02/03/2026"), "", "{", "[1]", '{"objective": "custom"}'])
def test_nothing_is_guessed(saved, text):
    assert plan_settings(saved(text)) == (None, None)
