import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from enumeration import KINDS, all_schedules, tiny_shop

from jaxshop.formats.errors import InputWarning
from jaxshop.formats.instances.read import read
from jaxshop.formats.schedules import result_json, schedule_csv
from jaxshop.formats.schedules.read import check_file, read_schedule
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation

pytestmark = pytest.mark.filterwarnings("error")
SHOP = Instance.from_routes([[(0, 3), (1, 2)], [(1, 4)]])
SCHEDULE = next(all_schedules(SHOP))
TABLE = "job,operation,machine,start,end\n0,0,0,0,3\n0,1,1,3,5\n1,0,1,5,9\n"
NAMES = ["=Flange", "'=Flange", "+1", "-x", "@a", "\t=1", " a", "a ", "a", "A", 'a,"b"', "a\nb", "a\rb", "007", 7, ""]
WRITERS = pytest.mark.parametrize("dumps", [schedule_csv.dumps, lambda schedule: result_json.dumps(schedule, {})])


def result(**fields):
    return json.dumps(json.loads(result_json.dumps(SCHEDULE, {})) | fields)


def oddly_named():
    return next(all_schedules(Instance([Job([Operation({name: 1}, name)], name) for name in NAMES])))


def test_the_json_layout():
    history = {"best": np.array([12, 9]), "mean": [float("nan"), np.float32(9.5)]}
    assert result_json.dumps(SCHEDULE, {"value": np.int32(9), "history": history}).splitlines() == [
        "{",
        '  "format": 1,',
        '  "value": 9,',
        '  "history": {"best": [12, 9], "mean": [null, 9.5]},',
        '  "makespan": 9,',
        '  "operations": [',
        '    {"job": 0, "operation": 0, "machine": 0, "start": 0, "end": 3},',
        '    {"job": 0, "operation": 1, "machine": 1, "start": 3, "end": 5},',
        '    {"job": 1, "operation": 0, "machine": 1, "start": 5, "end": 9}',
        "  ]",
        "}",
    ]


def test_the_summary_cannot_change_the_format():
    with pytest.raises(ValueError, match="may not set format"):
        result_json.dumps(SCHEDULE, {"format": 2})


def test_the_csv_layout():
    assert schedule_csv.dumps(SCHEDULE) == TABLE.replace("\n", "\r\n")


def test_no_cell_is_a_formula():
    rows = csv.reader(io.StringIO(schedule_csv.dumps(oddly_named()), newline=""))
    assert [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))] == []


@WRITERS
def test_odd_names_read_back(saved, dumps):
    schedule = oddly_named()
    assert check_file(schedule.instance, saved(dumps(schedule))) == ([], schedule)


@WRITERS
def test_schedules_read_back_exactly(saved, dumps):
    shops = [tiny_shop(kind, seed) for kind in KINDS for seed in range(10)]
    shops += [Instance.from_routes([[(0, time), (1, 1)]]) for time in (2**60 + 1, 1 / 3, 1.125, 1e-9)]
    for shop in shops:
        schedule = next(all_schedules(shop))
        path = saved(dumps(schedule))
        assert read_schedule(shop, path) == schedule
        assert check_file(shop, path) == ([], schedule)


@pytest.mark.parametrize("name", ["orders-format-1.json", "orders-format-1.csv"])
def test_files_of_format_1_still_open(cases, name):
    violations, schedule = check_file(read(cases / "orders.csv"), Path(__file__).parents[2] / "data" / name)
    assert violations == []
    assert schedule.operations[-1] == ("=Flange", 30, "Mill 2", 195, 230)


def test_a_table_as_a_spreadsheet_saves_it(saved):
    shop = Instance([Job([Operation({"Säge": 1.5}, "010")], "=F"), Job([Operation({"Säge": 1})], "B")])
    path = saved("Start;End;Job;Step;Machine\r\n1,5;2,5;B;0.0;säge\r\n0;1,5;=F;10;Säge \r\n".encode("utf-16"))
    assert check_file(shop, path) == ([], next(all_schedules(shop)))


@pytest.mark.parametrize(
    ("content", "kinds", "cause"),
    [
        (TABLE.replace("0,1,1,3,5\n", ""), ["missing"], "job 0 operation 1 has no row"),
        (TABLE + "0,0,0,0,3\n", ["repeated"], "line 5: job 0 operation 0 is already in line 2"),
        (TABLE + "2,0,0,0,3\n", ["unknown"], "line 5: the instance has no job '2'"),
        (TABLE.replace("1,0,1,5", "1,7,1,5"), ["unknown", "missing"], "line 4: job 1 has no operation '7'"),
        (TABLE.replace("1,0,1,5", "1,0,saw,5"), ["unknown"], "line 4: the instance has no machine 'saw'"),
        (TABLE.replace("0,0,0,0,3\n", "").replace("5,9", "4,8"), ["missing", "overlap"], "operation 0 has no row"),
        (result(operations=[]), ["missing"] * 3, "job 0 operation 0 has no row"),
    ],
)
def test_rows_that_do_not_match_the_instance(saved, content, kinds, cause):
    violations, schedule = check_file(SHOP, saved(content))
    assert ([violation.kind for violation in violations], schedule) == (kinds, None)
    assert cause in violations[0].message
    with pytest.raises(InputError, match=cause):
        read_schedule(SHOP, saved(content))


@pytest.mark.parametrize(
    ("content", "kinds"),
    [
        (TABLE.replace("5,9", "4,8"), ["overlap"]),
        (TABLE.replace("0,3\n", "-1,2\n"), ["release"]),
        (result(makespan=8), ["makespan"]),
        (result(makespan=10), ["makespan"]),
        (result(objective="makespan", value=8), ["makespan"]),
        (result(objective="flowtime", value=14), []),
        (result(objective="flowtime", value=15), ["value"]),
        (result(objective="0.1*flowtime+makespan", value=10.4), []),
        (result(objective="0.1*flowtime+makespan", value=10.4000001), ["value"]),
        (result(objective="custom", value=None), []),
        (result(format=1.0, makespan=9.0), []),
    ],
)
def test_a_complete_file_gives_its_schedule_with_its_violations(saved, content, kinds):
    violations, schedule = check_file(SHOP, saved(content))
    assert [violation.kind for violation in violations] == kinds
    assert schedule == read_schedule(SHOP, saved(content))


@pytest.mark.parametrize("objective", ["tardiness", "happiness"])
def test_a_value_that_cannot_be_worked_out_gets_a_warning(saved, objective):
    with pytest.warns(InputWarning, match='"value" is not checked'):
        assert check_file(SHOP, saved(result(objective=objective, value=3))) == ([], SCHEDULE)


def test_a_small_value_allows_for_the_rounding_of_large_times(saved):
    shop = Instance([Job([Operation({0: 1 / 3})], release=1000, due=1000)])
    rows = [{"job": 0, "operation": 0, "machine": 0, "start": 1000, "end": 1000.33333333333}]
    assert check_file(shop, saved(json.dumps({"objective": "tardiness", "value": 1 / 3, "operations": rows})))[0] == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("hello", "expected a JSON result, or a CSV table"),
        ("job,operation,machine,duration\n0,0,0,3", "line 1: no column is headed start or end"),
        (TABLE.replace("5,9", "5,"), "line 4: the end is missing"),
        (TABLE.replace("5,9", "x,9"), "line 4: the start must be a number"),
        ('{\n"operations": [', "line 2: this is not valid JSON"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ("[]", 'expected an object with a list of "operations"'),
        ('{"operations": [], "operations": []}', "the key 'operations' twice"),
        ('{"format": 2}', "has format 2, but this jaxshop reads up to format 1"),
        (result(format="one"), '"format" must be a whole number'),
        (result(operations=[7]), 'entry 1 of "operations" has no job'),
        (result().replace('"end": 9', '"end": NaN'), "entry 3 .* the end must be finite"),
        (result().replace('"end": 9', '"end": 1e300'), "entry 3 .* out of range"),
        (result().replace('"job": 1', '"job": null'), "entry 3 .* the job must be named"),
    ],
    ids=lambda text: text[:30],
)
def test_unreadable_files_are_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        check_file(SHOP, saved(content))
