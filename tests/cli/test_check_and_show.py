from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl import load_workbook
from plans import factory

from jaxshop.cli.file_options import Reader

SHOP = """job,operation,machine,duration,due
Bracket,10,Saw,2,2026-03-02 09:00
Bracket,20,Mill,3,2026-03-02 09:00
Shaft,10,Saw,1.5,2026-03-03 12:00
"""


@pytest.fixture
def plans(jaxshop):
    Path("shop.csv").write_text(SHOP)
    flags = "--start 2026-03-02T08:00 --unit hours"
    assert jaxshop(f"convert shop.csv {flags} --out shop.json")[0] == 0
    outputs = "--out plan.json --out plan.csv --out plan.xlsx"
    assert jaxshop(f"solve shop.csv {flags} --objective tardiness --time 0 {outputs}")[0] == 0


@pytest.mark.usefixtures("plans")
def test_the_plan_gives_the_start_and_the_unit(jaxshop):
    for shop in ("shop.csv", "shop.json"):
        for plan in ("plan.json", "plan.csv", "plan.xlsx"):
            assert jaxshop(f"check {shop} {plan}")[::2] == (0, "")
    assert "the plan counts from 2026-03-02 08:00" in jaxshop("check shop.csv plan.json --start 2026-03-01")[2]
    assert "--unit does not apply" in jaxshop("check shop.json plan.json --unit hours")[2]


@pytest.mark.usefixtures("plans")
def test_check_scores_the_plan_by_its_own_objective(jaxshop):
    for arguments in ("plan.json", "plan.xlsx", "plan.csv --objective tardiness"):
        assert jaxshop(f"check shop.csv {arguments}")[1].splitlines() == [
            "feasible: makespan 5.0",
            "makespan     5.0 (ends 2026-03-02 13:00)",
            "tardiness    4",
            "late jobs    1 of 2",
            "late         job Bracket by 4 h: ends 2026-03-02 13:00, due 2026-03-02 09:00",
        ]
    assert "flowtime     8.5" in jaxshop("check shop.csv plan.json --objective flowtime")[1]
    assert jaxshop("check shop.csv plan.json --objective changeover-time")[0] == 2


@pytest.mark.usefixtures("plans")
def test_show_draws_a_broken_plan_and_makes_up_no_rows(jaxshop):
    Path("broken.csv").write_text("job,operation,machine,start,end\nBracket,20,Saw,1,4\nShaft,10,Saw,2,3.5\n")
    line = "show shop.json broken.csv --out a.html"
    status, output, _ = jaxshop(f"{line} --out a.svg")
    assert status == 0 and output.endswith("not feasible: 3 violations\n")
    assert 'id="violation"' in Path("a.svg").read_text() and "<li>missing: job Bracket" in Path("a.html").read_text()
    assert "it can only be drawn" in jaxshop(f"{line} --out a.csv")[2] and not Path("a.csv").exists()
    assert "would be overwritten" in jaxshop(f"{line} --out broken.csv")[2]


@pytest.mark.usefixtures("plans")
def test_show_writes_a_plan_again_with_its_violations(jaxshop):
    Path("edited.csv").write_text(Path("plan.csv").read_text().replace("Mill", "Saw"))
    shown = jaxshop("show shop.csv edited.csv --out a.xlsx --out a.json")
    assert "overlap: " in shown[1] and "Violations" in load_workbook("a.xlsx").sheetnames
    assert jaxshop("check shop.csv a.xlsx") == jaxshop("check shop.csv a.json") == (1, *shown[1:])


@pytest.fixture
def too_late(monkeypatch):
    """Every instance is the factory with a latest end that cannot be met."""
    shop = factory().instance
    shop = replace(shop, jobs=[replace(shop.jobs[0], latest_end=2), *shop.jobs[1:]])
    monkeypatch.setattr(Reader, "__call__", lambda _, source: replace(shop, name=source))


@pytest.mark.usefixtures("too_late")
def test_missed_deadlines_give_a_plan_and_status_1(jaxshop):
    status, output, errors = jaxshop("solve a --time 0 --out plan.json --out plan.html --hide-closed")
    assert (status, errors) == (1, "") and "after its latest end at 2027-01-08 10:00" in output
    assert '"hide": true' in Path("plan.html").read_text()
    status, output, _ = jaxshop("check a plan.json")
    assert status == 1 and output.splitlines()[-1].startswith("deadlines missed: ")
    assert jaxshop("solve a --time 0 --from plan.json")[::2] == (1, "")
    assert jaxshop("replan a --time 0 --from plan.json --now 2")[::2] == (1, "")
    status, _, errors = jaxshop("solve a b --time 0 --out {name}.csv")
    assert status == 1 and "b: job WO-1 ends at" in errors and Path("b.csv").exists()


def test_hiding_closed_time_is_never_ignored_silently(jaxshop):
    assert "--hide-closed needs a chart" in jaxshop("solve ft06 --hide-closed --out a.json")[2]
    assert "no time is hidden" in jaxshop("solve ft06 --time 0 --hide-closed --out a.html")[2]
