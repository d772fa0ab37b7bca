"""One rule for every date: times count on the shop's wall clock, and other zones' dates are put on that clock."""

import json
import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from workbooks import heard

import jaxshop
from jaxshop import Builder, Downtime, InputError, InputWarning
from jaxshop.model.building.dates import find_moment, parse_moment, parse_zone
from jaxshop.model.calendar import Calendar

BERLIN, HOUR = ZoneInfo("Europe/Berlin"), timedelta(hours=1)  # Its clocks change on 28 March and 31 October 2027.


def planned(shop):
    return jaxshop.solve(shop, method="rule", generations=0)


def spans(result):
    moment = result.schedule.instance.calendar.moment
    return [f"{moment(row.start):%d %H:%M} to {moment(row.end):%d %H:%M}" for row in result.schedule.operations]


def replanned(shop, plan, now, **options):
    return jaxshop.replan(shop, plan, now, method="rule", time_limit=0, **options)


SEVEN_UTC = [
    *("2027-01-05T07:00Z", "2027-01-05 07:00:00 UTC", "2027-01-05t07:00:00.00000000000000z", "2027-01-05 08:00+0100"),
    *("2027-01-05T02:00-05:00", "2027-01-05 12:30 +05:30", "5 Jan 2027 8:00 AM GMT+1", "2027-01-05 08:00"),
    *("Tue, 05 Jan 2027 02:00:00 -0500", "2027-01-05 01:00 America/Chicago", "2027-01-05T07:00Z[Asia/Tokyo]"),
]


@pytest.mark.parametrize("start", ["2027-01-05T06:00+01:00", "2027-01-05 06:00 Europe/Berlin"])
@pytest.mark.parametrize("text", SEVEN_UTC)
def test_every_way_in_gives_a_date_the_same_time(start, text, tmp_path):
    table = f'job,operation,machine,duration,release,actual start\nA,1,M,3,"{text}","{text}"\n'
    shop, said = heard(table, start=start, unit="h")
    assert (shop.jobs[0].release, shop.actuals["A", "1"].start, said) == (2, 2, "")
    built = Builder(start=start, unit="hours").job("A", release=text).step("M", 3, name=1).build()
    assert built.jobs[0].release == 2
    (plan := tmp_path / "plan.csv").write_text(f'job,operation,machine,start,end\nA,1,M,"{text}",5\n')
    assert jaxshop.read_schedule(built, plan).start.tolist() == [2]
    assert replanned(built, plan, text).now == 2


def test_python_objects_are_read_alike():
    seven = datetime(2027, 1, 5, 7, tzinfo=UTC)
    for given in (seven, pd.Timestamp(seven).tz_convert("Asia/Tokyo"), np.datetime64("2027-01-05T08:00:00.000000000")):
        builder = Builder(start=date(2027, 1, 5), unit=pd.Timedelta(hours=1), timezone="europe/berlin")
        job = builder.job(release=given, due=pd.NaT).step("M", 1).build().jobs[0]
        assert (job.release, job.due) == (8, None)


def test_a_range_of_hours_is_no_offset():
    assert find_moment("05.01.2027 08:00-12:00", "the date", "dmy") is None
    assert parse_moment("20270105T0800", "the start") == datetime(2027, 1, 5, 8)


@pytest.mark.parametrize(
    ("name", "words"),
    [("Berlin", "did you mean Europe/Berlin"), ("Europe", "a name such as"), ("", "''"), (1, "not 1")],
)
def test_an_unknown_zone_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        parse_zone(name, "--timezone")


def test_a_shop_without_a_zone_never_takes_one_silently(tmp_path):
    with pytest.warns(InputWarning, match="has a time zone, but the shop has none"):
        shop = Builder(start="2027-01-05", unit="hours").job("A", release="2027-01-05T02:00Z").step("M", 3).build()
    with pytest.raises(InputError, match="now .* --timezone"):
        replanned(shop, planned(shop), "2027-01-05T06:00+01:00")
    (plan := tmp_path / "plan.csv").write_text("job,operation,machine,start,end\nA,0,M,2027-01-05T02:00Z,5\n")
    with pytest.warns(InputWarning, match="line 2: the start .* --timezone"):
        assert jaxshop.check(shop, plan) == []
    with pytest.raises(InputError, match="needs a start"):
        heard("job,machine,duration\nA,M,1\n", timezone="Europe/Berlin")


def test_an_offset_alone_warns_of_summer_time():
    table = "job,operation,machine,duration,release\nA,1,M,1,2027-03-29T08:00+02:00\n"
    shop, said = heard(table, start="2027-03-27T00:00+01:00", unit="h")
    assert shop.jobs[0].release == 55 and "counts as 07:00" in said and "--timezone" in said
    shop, said = heard(table, start="2027-03-27T00:00+01:00", unit="h", timezone="Europe/Berlin")
    assert (shop.jobs[0].release, said) == (56, "")


@pytest.mark.parametrize("zone", [BERLIN, "dateutil/Europe/Berlin"])
@pytest.mark.parametrize(("friday", "monday", "offset"), [("03-26", "03-29", "+02:00"), ("10-29", "11-01", "+01:00")])
def test_shifts_and_downtime_keep_their_hours_when_the_clocks_change(zone, friday, monday, offset):
    builder = Builder(start=pd.Timestamp(f"2027-{friday} 06:00", tz=zone), unit="hours").shift(
        "Mon-Fri", "6:00", "14:00"
    )
    builder.job(due=f"2027-{monday}").step("M", 8).step("M", 2).step("M", 4)
    shop = builder.downtime(f"2027-{monday}T08:00{offset}", f"2027-{monday}T10:00{offset}").build()
    first, last = friday[3:], monday[3:]
    expected = [f"{first} 06:00 to {first} 14:00", f"{last} 06:00 to {last} 08:00", f"{last} 10:00 to {last} 14:00"]
    assert spans(planned(shop)) == expected
    assert (shop.calendar.zone_name, shop.jobs[0].due, shop.downtime) == ("Europe/Berlin", 90, (Downtime(74, 76),))


@pytest.mark.parametrize(
    ("zone", "start", "span"),
    [
        ("Europe/Berlin", "2027-03-27 22:00", "27 22:00 to 28 05:00"),
        ("America/New_York", "2027-03-13 22:00", "13 22:00 to 14 05:00"),
        ("Australia/Lord_Howe", "2027-10-02 22:00", "02 22:00 to 03 04:30"),
        ("America/Santiago", "2027-09-04 22:00", "04 22:00 to 05 05:00"),
        ("Europe/Dublin", "2027-03-27 22:00", "27 22:00 to 28 05:00"),
        ("Europe/Berlin", "2027-10-30 22:00", "30 22:00 to 31 04:00"),
        ("UTC+01:00", "2027-03-27 22:00", "27 22:00 to 28 04:00"),
    ],
)
@pytest.mark.parametrize("has_shifts", [False, True])
def test_no_work_is_planned_in_an_hour_that_does_not_exist(zone, start, span, has_shifts):
    builder = Builder(start=start, unit="minutes", timezone=zone).job().step("M", 360)
    assert spans(planned((builder.shift("daily", "22:00", "06:00") if has_shifts else builder).build())) == [span]


@pytest.mark.parametrize(("wait", "note"), [(3, "operation 0 really lasts only 2 h"), (0.5, None)])
def test_the_summary_names_a_wait_that_the_change_cuts_short(wait, note):
    builder = (
        Builder(start="2027-03-28", unit="hours", timezone=BERLIN).job().step("M", 1, wait_after=wait).step("M", 2)
    )
    text = str(planned(builder.build()))
    assert "the clocks jump from 2027-03-28 02:00 to 2027-03-28 03:00" in text
    assert note in text if note else "really" not in text


def test_a_zone_adds_no_downtime_that_no_plan_can_meet():
    assert Builder(start="2027-03-01", unit="hours", timezone=BERLIN).job().step("M", 24).build().downtime == ()


def test_a_replan_long_after_the_start_knows_the_skipped_hour(tmp_path):
    def shop(*jobs):
        builder = Builder(start="2027-03-01", unit="hours", timezone=BERLIN)
        for job in jobs:
            builder.job(job).step("M", 6)
        return builder.build()

    today = shop("A", "B")
    result = replanned(today, planned(shop("A")), "2027-03-27T21:00Z")
    assert spans(result)[1] == "27 22:00 to 28 05:00"
    result.save(tmp_path / "plan.csv")
    assert jaxshop.check(today, result.schedule) == jaxshop.check(today, tmp_path / "plan.csv") == []


def test_the_repeated_hour_is_read_on_the_safe_side():
    second = "2027-10-31T02:30+01:00"
    builder = Builder(start="2027-10-31", unit="minutes", timezone=BERLIN).downtime(second, "2027-10-31T02:45+01:00")
    builder.job(release="2027-10-31T02:30+02:00").step("M", 1).job(release=second, due=second).step("M", 1)
    shop = builder.build()
    assert [(job.release, job.due) for job in shop.jobs] == [(150, None), (180, 150)]
    assert shop.downtime == (Downtime(150, 180),)


@pytest.mark.parametrize("name", ["Europe/Berlin", "Europe/Dublin", "Australia/Lord_Howe", "America/Havana"])
def test_later_instants_never_get_earlier_times(name):
    zone, rng = ZoneInfo(name), random.Random(0)
    calendar = Calendar(datetime(2027, 1, 1, tzinfo=zone), HOUR)
    hours = [datetime(2027, 1, 1, tzinfo=UTC) + at * HOUR for at in range(365 * 24)]
    changes = [one for one in hours if one.astimezone(zone).utcoffset() != (one + HOUR).astimezone(zone).utcoffset()]
    instants = sorted(one + rng.uniform(-2, 3) * HOUR for one in changes for _ in range(100))
    times = [calendar.time(one.astimezone(timezone(-3 * HOUR))) for one in instants]
    ((start, end),) = calendar.skipped_hours(timedelta(days=360))
    assert len(changes) == 2 and times == sorted(times) and not any(start <= time < end for time in times)


def test_the_length_of_a_downtime_is_real_time():
    closed = pd.DataFrame({"machine": ["M"], "from": ["2027-03-28 00:00"], "duration": [4]})
    options = {"start": "2027-03-28 00:00 Europe/Berlin", "unit": "h", "tables": {"downtime": closed}}
    assert heard("job,machine,duration\nA,M,1\n", **options)[0].downtime == (Downtime(0, 5, "M"),)


def test_instance_json_keeps_the_zone(tmp_path):
    shop = Builder(start="2027-03-27 22:00", unit="hours", timezone=BERLIN).job().step("M", 6).build()
    jaxshop.write(shop, path := tmp_path / "shop.json")
    stored = {"start": "2027-03-27T22:00:00+01:00", "unit_seconds": 3600, "timezone": "Europe/Berlin"}
    assert json.loads(path.read_text())["calendar"] == stored
    again = jaxshop.read(path)
    assert (again, again.calendar, again.downtime) == (shop, shop.calendar, (Downtime(4, 5),))


@pytest.mark.parametrize(
    ("start", "shown"),
    [
        ("2027-01-05T05:00Z", "01-05 06:00"),
        ("2027-01-05T06:00", "01-05 06:00"),
        ("2027-03-28T02:30+01:00", "03-28 02:30"),
    ],
)
def test_a_stored_start_is_put_on_the_clock_of_its_zone(start, shown, tmp_path):
    jaxshop.write(Builder().job().step("M", 6).build(), path := tmp_path / "shop.json")
    stored = {"start": start, "unit_seconds": 3600, "timezone": "Europe/Berlin"}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"calendar": stored}))
    calendar = jaxshop.read(path).calendar
    assert (f"{calendar.local_start:%m-%d %H:%M}", calendar.zone) == (shown, BERLIN)


def test_a_replaced_start_brings_its_own_zone():
    start = datetime(2027, 1, 5, 6, tzinfo=ZoneInfo("Asia/Tokyo"))
    calendar = replace(Calendar(datetime(2027, 1, 5, tzinfo=BERLIN), HOUR), start=start)
    assert (calendar.moment(1), calendar.zone_name) == (start + HOUR, "Asia/Tokyo")


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_plan_of_another_zone_is_refused(extension, tmp_path):
    here, there = (
        Builder(start="2027-01-05", unit="hours", timezone=zone).job().step("M", 6).build()
        for zone in (BERLIN, "Asia/Tokyo")
    )
    planned(here).save(path := tmp_path / f"plan.{extension}")
    with pytest.raises(InputError, match="Europe/Berlin as its time zone, but the instance has Asia/Tokyo"):
        jaxshop.check(there, path)
