from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl import load_workbook
from real_shops import real_shop

import jaxshop
from jaxshop import Builder, Schedule
from jaxshop.formats.schedules.read import check_file
from jaxshop.model.check import infeasible
from jaxshop.model.objectives import as_objective, value_of
from jaxshop.model.replanning.actuals import Actual
from jaxshop.model.replanning.remainder import Remainder

pytestmark = pytest.mark.filterwarnings("ignore::jaxshop.InputWarning")

DAY = Path(__file__).parents[1] / "cases" / "replan"
SHOP = "job,operation,machine,duration\nA,1,Saw,2\nA,2,Mill,2\nB,1,Saw,2\nB,2,Mill,2\n"
PLAN = ["A,1,Saw,0,2", "A,2,Mill,2,4", "B,1,Saw,2,4", "B,2,Mill,4,6"]


@pytest.fixture
def replan(tmp_path):
    """Replan with these cells under actual start, actual end and done, by row of the plan."""
    (tmp_path / "shop.csv").write_text(SHOP)

    def run(reports, now, **options):
        rows = (f"{row},{reports.get(at, ',,')}\n" for at, row in enumerate(PLAN))
        (tmp_path / "plan.csv").write_text(
            "job,operation,machine,start,end,Actual Start,actual_end,done\n" + "".join(rows)
        )
        return jaxshop.replan(tmp_path / "shop.csv", tmp_path / "plan.csv", now, time_limit=0, **options)

    return run


def spans(result):
    return [(row.start, row.end) for row in result.schedule.operations]


def test_an_operation_that_ran_long_needs_mend(tmp_path):
    arguments = DAY / "overrun.csv", DAY / "monday-plan.csv", "2026-12-29 07:00"
    with pytest.raises(jaxshop.InputError, match=r"ends at 2026-12-28 09:33:36.*--mend"):
        jaxshop.replan(*arguments, time_limit=0)
    result = jaxshop.replan(*arguments, time_limit=0, mend=True)
    assert "mended: job WO-1004 operation 20 was pushed from 2026-12-28 08:33:36 to 2026-12-28 09:33:36" in result.notes
    result.save(tmp_path / "new.csv")
    assert check_file(jaxshop.read(arguments[0], start="2026-12-28 07:00"), tmp_path / "new.csv")[0] == []


@pytest.mark.parametrize(
    ("reports", "now", "mend", "expected"),
    [
        ({0: "0,1,"}, 1, False, [(0, 1), (1, 3), (1, 3), (3, 5)]),
        ({0: ",,yes"}, 1, False, [(0, 1), (1, 3), (1, 3), (3, 5)]),
        ({0: "1,,"}, 2, False, [(1, 3), (3, 5), (3, 5), (5, 7)]),
        ({0: ",3,"}, 4, True, [(0, 3), (3, 5), (3, 5), (5, 7)]),
        ({1: "1,,"}, 1, False, [(0, 1), (1, 3), (1, 3), (3, 5)]),
        ({0: "0,2,", 2: "1,2,"}, 2, False, [(0, 2), (2, 4), (1, 2), (4, 6)]),
    ],
)
def test_reports_outrank_the_plan_and_the_new_plan_keeps_them(reports, now, mend, expected, replan, tmp_path):
    result, shop = replan(reports, now, mend=mend), jaxshop.read(tmp_path / "shop.csv")
    assert spans(result) == expected and jaxshop.check(shop, result.schedule) == []
    for extension in ("csv", "json", "xlsx"):
        result.save(path := tmp_path / f"new.{extension}")
        assert check_file(shop, path)[0] == []
        assert spans(jaxshop.replan(shop, path, now + 0.5, time_limit=0)) == expected


def test_what_is_not_done_runs_until_now_or_is_planned_again(replan):
    assert spans(replan({0: "0,,no"}, 3, mend=True)) == [(0, 3), (3, 5), (3, 5), (5, 7)]
    assert spans(replan({0: ",,no"}, 2))[0][0] >= 2


def test_the_columns_of_the_workbook_can_be_filled_in(replan, tmp_path):
    replan({}, 0).save(path := tmp_path / "plan.xlsx")
    book = load_workbook(path)
    book["Plan"].cell(2, [cell.value for cell in book["Plan"][1]].index("actual end") + 1, 1)
    book.save(path)
    assert spans(jaxshop.replan(tmp_path / "shop.csv", path, 1, time_limit=0))[0] == (0, 1)


def test_todays_table_can_report_too_and_outranks_the_plans_file(replan, tmp_path):
    header, first, *others = SHOP.splitlines()
    (tmp_path / "shop.csv").write_text("\n".join([f"{header},actual start,actual end,done", f"{first},0,1,x", *others]))
    assert spans(replan({0: "0,0.5,"}, 1))[0] == (0, 1)
    assert "only `replan` follows them" in str(jaxshop.solve(tmp_path / "shop.csv", time_limit=0))


def test_what_follows_a_report_is_still_judged(replan):
    schedule = replan({0: "0,3,"}, 3, mend=True).schedule
    early = Schedule(schedule.instance, schedule.machine, [0, 2, 2, 5], [3, 4, 4, 7])
    assert sorted(one.kind for one in jaxshop.check(schedule.instance, early)) == ["overlap", "precedence"]


@pytest.mark.parametrize(
    ("reports", "cause"),
    [
        ({0: "0,9,"}, "the actual end of job A operation 1 is 9, but now is 3"),
        ({0: "2,1,"}, "before its actual start"),
        ({0: "0,1,no"}, "marked as not done, but it has an actual end"),
        ({0: ",,perhaps"}, "line 2: done must be yes or no"),
        ({0: "08:00,,"}, "needs its day too"),
        ({0: "2026-03-02 08:00,,"}, "the shop has no start date"),
        ({0: "0,3,"}, "--mend"),
    ],
)
def test_a_report_that_cannot_be_true_is_refused(reports, cause, replan):
    with pytest.raises(jaxshop.InputError, match=cause):
        replan(reports, 3)


def test_mending_gives_a_checked_plan_for_any_real_shop():
    for seed in range(20):
        shop = real_shop("deadlines", seed)
        plan = jaxshop.solve(shop, time_limit=0).schedule
        first = min(plan.operations, key=lambda row: row.start)
        now = max(first.end + 3, plan.makespan * (seed % 10 + 1) // 12)
        today = replace(shop, actuals={(str(first.job), str(first.operation)): Actual(first.start, first.end + 3)})
        result = jaxshop.replan(today, plan, now, time_limit=0, mend=True, freeze=seed % 2 * 10)
        assert infeasible(jaxshop.check(today, result.schedule)) == []
        assert first._replace(end=first.end + 3) in result.schedule.operations


def paint(*colours):
    builder = Builder().changeover(None, None, 4).changeover("(start)", None, 4)
    for name, colour in colours:
        builder.job(name, family=colour).step("Booth", 2)
    return builder.build()


def test_a_changeover_that_has_begun_does_not_raise_the_lower_bound():
    shop = paint(("a", "red"), ("b", "blue"), ("c", "red"))
    plan, objective = Schedule(shop, [0, 0, 0], [4, 10, 16], [6, 12, 18]), as_objective("changeover-time")
    rest = Remainder(shop, plan.operations, 9)
    goes_on, turns_back = (
        Schedule(rest.instance, [0] * 3, *times) for times in (([6, 10, 16], [6, 12, 18]), ([6, 15, 9], [6, 17, 11]))
    )
    assert rest.value_of_past(objective, goes_on) == rest.value_of_past(objective, turns_back) == 4
    assert jaxshop.replan(shop, plan, 9, objective=objective, time_limit=0).lower_bound <= value_of(
        objective, rest.completed(turns_back)
    )


def test_a_finished_order_that_has_left_the_table_moves_nothing_but_gets_a_note():
    plan = Schedule(paint(("a", "red"), ("b", "blue")), [0, 0], [4, 10], [6, 12])
    result = jaxshop.replan(paint(("b", "blue")), plan, 7, time_limit=0)
    assert spans(result) == [(10, 12)] and "machine Booth last ran job a, which is gone" in str(result)


def test_writing_a_shop_names_the_actuals_that_it_leaves_out(tmp_path):
    (tmp_path / "shop.csv").write_text("job,operation,machine,duration,actual start\nA,1,Saw,2,0\n")
    with pytest.warns(jaxshop.InputWarning, match="leaves out the actual starts and ends"):
        jaxshop.write(tmp_path / "shop.csv", tmp_path / "shop.json")
