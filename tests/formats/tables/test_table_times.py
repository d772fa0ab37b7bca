from datetime import date, datetime, timedelta

import pytest
from workbooks import heard

from jaxshop.formats.tables.options import TableOptions
from jaxshop.model.building.dates import parse_moment
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError

CLOCK = {"start": "2026-03-02 08:00", "unit": "hours"}


def table(*rows, heading="duration;release;due", delimiter=";"):
    lines = [f"job;operation;machine;{heading}", *(f"{job};1;saw;{row}" for job, row in enumerate(rows))]
    return "\n".join(lines).replace(";", delimiter)


def durations(instance):
    return [job.operations[0].options[0][1] for job in instance.jobs]


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-14 15:30", "2026-03-14T15:30:00.000", "2026/3/14 15:30", "14/03/2026 15:30", "3/14/26 3:30 PM"),
        *("14.03.2026 15:30 Uhr", "14-Mar-26 15:30", "Sat, March 14th, 2026 at 3:30 p.m.", "14. März 2026, 15:30"),
        *("14 de marzo de 2026 15:30", "2026年3月14日 15:30"),
    ],
)
def test_spellings_of_a_moment(text):
    assert parse_moment(text, "it") == datetime(2026, 3, 14, 15, 30)


@pytest.mark.parametrize(
    "text", ["90", "1:30", "01:30:00", "1h30", "1 h 30 min", "1,5 h", "PT1H30M", "0 days 01:30:00"]
)
def test_spellings_of_a_duration(text):
    assert durations(heard(table(text), unit="min")[0]) == [90]


def test_dates_become_times_and_give_a_calendar():
    instance, said = heard(table("1:30;2026-03-02 09:15;2026-03-03 08:00", "2;3;2026-03-01 08:00"), **CLOCK)
    assert (durations(instance), said) == ([1.5, 2], "")
    assert [(job.release, job.due) for job in instance.jobs] == [(1.25, 24), (3, -24)]
    assert instance.calendar == Calendar(datetime(2026, 3, 2, 8), timedelta(hours=1))
    assert instance.calendar.time(instance.calendar.moment(1.25)) == 1.25


def test_a_day_releases_at_its_start_and_is_due_at_its_end():
    instance, said = heard(table("1;2026-03-03;2026-03-03", "1;2026-03-02;-"), **CLOCK)
    assert [(job.release, job.due) for job in instance.jobs] == [(16, 40), (0, None)]
    assert "due at the end of that day" in said
    assert "lies before --start" in said


@pytest.mark.parametrize(
    ("rows", "options", "heading", "day"),
    [
        (["1;03/04/2026 08:00"], {"dates": "dmy"}, "due", date(2026, 4, 3)),
        (["1;03/04/2026 08:00"], {"dates": "mdy"}, "due", date(2026, 3, 4)),
        (["1;03/04/2026 08:00", "1;13/04/2026"], {}, "due", date(2026, 4, 3)),
        (["1;03/04/2026 08:00", "1;04/13/2026"], {}, "due", date(2026, 3, 4)),
        (["1;03/04/2026 08:00"], {}, "Due (MM/DD/YYYY)", date(2026, 3, 4)),
        (["1;03.04.2026 08:00"], {}, "due", date(2026, 4, 3)),
    ],
)
def test_what_settles_day_and_month(rows, options, heading, day):
    instance, _ = heard(table(*rows, heading=f"duration;{heading}"), **CLOCK, **options)
    assert instance.calendar.moment(instance.jobs[0].due).date() == day


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,250"], {"decimal": "comma"}, [1.25]),
        (["1,250"], {"decimal": "."}, [1250]),
        (["1.250", "2,5"], {"decimal": ","}, [1250, 2.5]),
        (["1,250", "0,5"], {}, [1.25, 0.5]),
        (["1.250,5", "1\u202f250", "1'250.125", "1,250,000"], {}, [1250.5, 1250, 1250.125, 1250000]),
    ],
)
def test_decimal_marks_and_thousands(cells, options, expected):
    assert durations(heard(table(*cells), **options)[0]) == expected


def test_units_come_from_headings_and_are_converted():
    text = table("90;2", heading="Duration (min);Due (days)")
    (job,) = heard(text, unit="hours")[0].jobs
    assert (job.operations[0].options[0][1], job.due) == (1.5, 48)
    instance, _ = heard(table("90", heading="DurationMinutes"), start=date(2026, 3, 2))
    assert instance.calendar == Calendar(datetime(2026, 3, 2), timedelta(minutes=1))
    assert durations(heard(table("1:30", heading="Time (mm:ss)"), unit="s")[0]) == [90]


def test_time_zones_are_brought_to_that_of_the_start():
    instance, _ = heard(table("1;;2026-03-02T09:00Z"), start="2026-03-02T08:00+01:00", unit="h")
    assert (instance.jobs[0].due, instance.calendar.start) == (2, datetime(2026, 3, 2, 8))


@pytest.mark.parametrize(
    ("text", "options", "remark"),
    [
        (table("1:30"), {}, "counted in minutes; --unit"),
        (table("2 h", "3 h"), {}, "counted in hours; --unit"),
        (table("1;;03.04.2026"), CLOCK, "read as day, month, year; --dates"),
        (table("1;;46090"), CLOCK, "46090 is read as the date 2026-03-09"),
        (table("1.250", "900", delimiter="\t"), {}, "1.250 is read as a fraction; give --decimal"),
        (table("1;2", heading="duration;due (days)"), {}, "in the unit of 'due (days)'"),
    ],
)
def test_an_interpretation_is_said(text, options, remark):
    assert remark in heard(text, **options)[1]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table("1;;03/04/2026"), CLOCK, "line 2: .* two ways; give --dates dmy"),
        (table("1;;13/04/2026"), {**CLOCK, "dates": "mdy"}, "is no date with --dates mdy"),
        (table("1;;13/04/2026", "1;;04/13/2026"), CLOCK, "write all dates one way"),
        (table("1;;2026-02-30"), CLOCK, "is no date"),
        (table("1;;soon"), CLOCK, "must be a number or a date"),
        (table("1;;2026-03-04"), {}, "is a calendar date; give --start.* and --unit"),
        (table("1;;2026-03-04T10:00Z"), CLOCK, "has a time zone"),
        (table("1;10:00"), CLOCK, "two ways: as a time of day"),
        (table("1"), {"start": "2026-03-02"}, "--start needs --unit"),
        (table("1e12"), CLOCK, "outside the years 1 to 9999"),
        (table("1:30", "45"), {}, "line 2: .* give --unit"),
        (table("1:30;;200"), {}, "line 2: .* give --unit"),
        (table("1:30", heading="duration (min)"), {}, r"two ways .* \(mm:ss\)"),
        (table("1;1", heading="duration (min);due (h)"), {}, "different units; give --unit"),
        (table("1;1", heading="duration (min);due (shifts)"), {"unit": "min"}, "no fixed length"),
        (table("1,250"), {}, "two ways; give --decimal comma for a fraction, or --decimal point for 1250"),
        (table("1.250", "2.000,5", delimiter="\t"), {}, "1.250 can be read two ways"),
        (table("1.5"), {"decimal": ","}, "does not fit --decimal comma"),
        (table("1;high", heading="duration;weight"), {}, "the weight must be a number"),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(text, options, cause):
    with pytest.raises(InputError, match=cause):
        heard(text, **options)


def test_options_take_text_or_objects():
    typed = TableOptions(["Job=Part no"], "2/3/2026 8am", "15 min", "DMY", "comma", "cp1251", 2)
    given = TableOptions(
        {"job": "Part no"}, datetime(2026, 3, 2, 8), timedelta(minutes=15), "dmy", ",", "cp1251", ["2"]
    )
    assert typed == given


@pytest.mark.parametrize(
    "option",
    [
        *({"columns": value} for value in ("job", "colour=x", ["job=a", "job=b"], 3)),
        *({"start": value} for value in ("soon", "03/04/2026", 5)),
        *({"unit": value} for value in ("months", "0 min", 60, "999999999999 days", timedelta())),
        *({"encoding": value} for value in ("klingon", "base64", 8)),
        {"dates": "ydm"},
        {"decimal": ";"},
    ],
)
def test_a_bad_option_is_refused_by_its_flag(option):
    with pytest.raises(InputError, match=f"^--{next(iter(option)).removesuffix('s')}"):
        TableOptions(**option)
