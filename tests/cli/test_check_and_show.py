from pathlib import Path

import pytest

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
