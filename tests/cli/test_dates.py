"""The commands that read a plan agree with `solve` on what each date means."""

import json
from pathlib import Path

import pytest

SHOP = "job,operation,machine,duration,release\nA,1,M,6,2027-03-27T21:00Z\nB,1,M,2,2027-03-28T10:00Z\n"
QUICK = "--method rule --time 0"


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(
    ("clock", "ends", "now"),
    [
        ("--start 2027-03-27T20:00 --timezone Europe/Berlin", [9, 18], 12),
        ("--start 2027-03-27T20:00+01:00", [8, 17], 11),
    ],
)
def test_a_plan_keeps_its_zone(jaxshop, extension, clock, ends, now):
    Path("shop.csv").write_text(SHOP)
    plan = f"plan.{extension}"
    assert jaxshop(f"solve shop.csv {clock} --unit hours {QUICK} --out {plan}")[::2] == (0, "")
    for flags in ("", "--start 2027-03-27T20:00", clock):
        assert jaxshop(f"check shop.csv {plan} {flags}")[::2] == (0, "")
    assert jaxshop(f"show shop.csv {plan} --out shown.json")[::2] == (0, "")
    assert jaxshop(f"replan shop.csv --from {plan} --now 2027-03-28T06:00Z {QUICK} --out new.json")[::2] == (0, "")
    shown, new = (json.loads(Path(name).read_text()) for name in ("shown.json", "new.json"))
    assert [row["end"] for row in shown["operations"]] == [row["end"] for row in new["operations"]] == ends
    assert new["now"] == now and new["calendar"] == shown["calendar"]
    assert new["calendar"]["timezone"] == ("Europe/Berlin" if "timezone" in clock else "UTC+01:00")


@pytest.mark.parametrize(
    "rows", ["Start,2027-03-27 20:00\nTime zone,Europe/Berlin", "Start,2027-03-27 20:00 Europe/Berlin"]
)
def test_the_settings_may_name_the_zone(jaxshop, rows):
    Path("shop.csv").write_text(SHOP)
    Path("settings.csv").write_text(f"Setting,Value\n{rows}\nUnit,hours\n")
    assert jaxshop(f"solve shop.csv --with settings.csv {QUICK} --out plan.csv")[::2] == (0, "")
    status, output, errors = jaxshop("check shop.csv plan.csv --with settings.csv")
    assert (status, errors) == (0, "") and "ends 2027-03-28 14:00" in output


@pytest.mark.parametrize("shop", ["shop.csv", "shop.json"])
@pytest.mark.parametrize(("order", "day"), [("dmy", "05/01/2027"), ("mdy", "01/05/2027")])
def test_the_order_of_day_and_month_reaches_every_date(jaxshop, shop, order, day):
    Path("shop.csv").write_text("job,operation,machine,duration\nA,1,M,2\nB,1,M,2\n")
    Path("plan.csv").write_text(
        "job,operation,machine,start,end,start_date,end_date,actual end\n"
        f"A,1,M,0,2,{day} 06:00,{day} 08:00,{day} 07:00\n"
        f"B,1,M,2,4,{day} 08:00,{day} 10:00,\n"
    )
    jaxshop("convert shop.csv --start 2027-01-05T06:00 --unit hours --out shop.json")
    line = f"replan {shop} --from plan.csv --now {day}T07:30 --freeze {day}T09:00 {QUICK} --out new.json"
    status, _, errors = jaxshop(line)
    assert status == 2 and "--dates" in errors
    assert jaxshop(f"{line} --dates {order}")[::2] == (0, "")
    new = json.loads(Path("new.json").read_text())
    assert (new["now"], [row["end"] for row in new["operations"]]) == (1.5, [1, 4])
