"""Each layout that is not a table, with a small file worked out by hand."""

import io
import json
import random
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from jaxshop import InputError, InputWarning, Instance, Job, Operation, instance_names, read
from jaxshop.cli.file_options import FORMAT_NAMES
from jaxshop.formats.instances.read import FORMATS

pytestmark = pytest.mark.filterwarnings("error")


def shop(*jobs, machines=()):
    return Instance(jobs, machines=machines)


def job(*steps, **values):
    return Job([Operation(step) for step in steps], **values)


def rows(*values, keys=("job", "operation", "machine", "duration")):
    return [dict(zip(keys, row, strict=True)) for row in values]


CLASSIC = shop(job({0: 3}, {1: 4}), job({1: 5}, {0: 6}))
FROM_ONE = shop(job({1: 3}, {2: 4}), job({2: 5}, {1: 6}))
FORKED = shop(job({0: 3}, {0: 4, 1: 5}, {1: 6}, arcs=[(0, 1), (0, 2)]), job({1: 7}))
STANDARD = "2 2\n0 3 1 4\n1 5 0 6\n"
TAILLARD = "Nb of jobs, Nb of Machines, Time seed\n 2 2 7 8 11 9\nTimes\n3 4\n5 6\nMachines\n1 2\n2 1\n"
BANNER = " +++++\n\n instance {}\n\n +++++\n 2 by 2, a small one\n"
LIBRARY = f"Two shops.\n\n{BANNER.format('a1')}{STANDARD}{BANNER.format('1')}1 1\n0 7\n+++ EOF +++\n"
MATRICES = {"duration_matrix": [[3, 4], [5, 6]], "machines_matrix": [[0, 1], [1, 0]], "metadata": {"optimum": 11}}
OPTIONS = rows((0, 0, 3), (1, 0, 4), (1, 1, 5), (2, 1, 6), (3, 1, 7), keys=("operation", "machine", "duration"))
SAMPLES = {
    "standard": (STANDARD, CLASSIC),
    "fjs": (
        "2 3 1.5\n2 2 1 3 2 4 1 1 5\n1 1 2 6.5\n",
        shop(job({1: 3, 2: 4}, {1: 5}), job({2: 6.5}), machines=(1, 2, 3)),
    ),
    "fjs from 0": ("1 2\n2 2 0 3 1 4 1 0 5\n", shop(job({0: 3, 1: 4}, {0: 5}))),
    "dag": ("# a fork\n4 2 2\n0 1\n0 2\n1 0 3\n2 0 4 1 5\n1 1 6\n1 1 7\n", FORKED),
    "dag out of order": ("3 1 1\n2 0\n1 0 3\n1 0 4\n1 0 5\n", shop(job({0: 5}, {0: 3}), job({0: 4}))),
    "singer-pinedo": (
        "2 2 3\n1 9 4.0 2 1 3 2 4\n0 7 0.5 1 2 5\n",
        shop(job({1: 3}, {2: 4}, release=1, due=9, weight=4), job({2: 5}, due=7, weight=0.5)),
    ),
    "morton-pentico": (
        "2 2\n0 3 1 4 9 1 3.293\n1 5 -1 -1 2 8 1\n",
        shop(job({0: 3}, {1: 4}, due=9, release=1, weight=3.293), job({1: 5}, due=2, release=8)),
    ),
    "taillard": (TAILLARD, FROM_ONE),
    "taillard without captions": ("2 2\n3 4\n5 6\n1 2\n2 1\n", FROM_ONE),
    "flow-shop": ("3 2\n2 1\n3 4 5\n6 7 8\n", Instance.from_stages([[3, 6], [4, 7], [5, 8]], [2, 1])),
    "or-library": (BANNER.format("a1") + STANDARD, CLASSIC),
    "json of job_shop_lib": (json.dumps(MATRICES), CLASSIC),
    "json with 1.0 for 1": (json.dumps(MATRICES | {"machines_matrix": [[0.0, 1.0], [1.0, 0.0]]}), CLASSIC),
    "json of job_shop_lib with dates": (
        '{"duration_matrix": [[3, 4]], "machines_matrix": [[[0, 1], [1]]], "deadlines_matrix": [[null, null]],'
        '"release_dates_matrix": [[2, 5]], "due_dates_matrix": [[null, 9]]}',
        shop(job({0: 3, 1: 3}, {1: 4}, release=2, due=9)),
    ),
    "json of ScheduleOpt": (
        json.dumps({"data": rows((1, 1, 0, 6), (0, 0, 0, 3), (0, 1, 1, 4), (1, 0, 1, 5))}),
        CLASSIC,
    ),
    "json of ScheduleOpt with arcs": (
        json.dumps({"operations": OPTIONS, "precedences": rows((0, 1), (0, 2), keys=("before", "after"))}),
        FORKED,
    ),
    "json of ours": (
        '{"format": 1, "jobs": [{"due": 9, "weight": 1, "arcs": [],'
        '"operations": [{"options": [["Saw", 3]]}, {"options": [[1, 4]]}]}]}',
        shop(job({"Saw": 3}, {1: 4}, due=9, arcs=[])),
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_layout_is_recognised_or_can_be_named(saved, name):
    text, expected = SAMPLES[name]
    assert read(saved(text)) == read(saved(text), format=name.split()[0]) == expected
    for ending in ("\r\n", "\r", " \n\n"):
        assert read(saved(text.replace("\n", ending).encode("utf-16"))) == expected


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files_are_read_or_refused_in_one_line(name):
    draw, refusals = random.Random(name), []
    pieces = [*'0129-.,"e #\n[]{}:', "null", "true", "[]", "{}", '"x"', "1e999", "NaN", "-1", "9" * 400, "²", "\\ud800"]
    for _ in range(300):
        text = SAMPLES[name][0]
        for _ in range(draw.randint(1, 2)):
            at = draw.choice([at for at, letter in enumerate(text) if not letter.isalpha() or draw.random() < 0.1])
            text = text[:at] + "".join(draw.choices(pieces, k=draw.randrange(2))) + text[at + draw.randrange(3) :]
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                read(io.StringIO(text))
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all(refusal.isprintable() and refusal.startswith("stream") and len(refusal) < 700 for refusal in refusals)


@pytest.mark.parametrize("name", [name for name in SAMPLES if name.startswith("json")])
def test_any_json_value_in_any_place_is_read_or_refused(name):
    def variants(value):
        yield from (None, True, -1, 0.5, 10**400, "x", [], [[]], [[0, 1]], [None], {}, {"a": 1})
        for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
            for other in variants(value[key]):
                changed = value.copy()
                changed[key] = other
                yield changed

    refused = 0
    for value in variants(json.loads(SAMPLES[name][0])):
        try:
            read(io.StringIO(json.dumps(value)))
        except InputError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("2 2 1.5\n1 2 1 3 2 4\n2 1 1 5 2 1 3\n", "line 3: a number is missing.*read as the fjs layout"),
        ("1 2 1.5\n1 2 1 3 1 4\n", "line 2: an operation lists a machine twice"),
        ("1 2 1.5\n2 0 2 1 3 2 4\n", "line 2: the number of machines of operation 1 must be .* at least 1"),
        ("3 2 1\n1 2\n2 1\n1 0 3\n1 0 4\n1 0 5\n", "precedence cycle: 1 -> 2 -> 1"),
        ("2 2 1\n0 1\n0 2\n1 0 3\n1 0 4\n", "line 3: there is no operation 2.*dag"),
        ("2 2 4\n1 9 4 2 1 3 2 4\n0 7 1 1 2 5\n", "line 1: the header announces 4 operations, but the jobs have 3"),
        ("1 1\n0 3 9 1 -2.5\n", "line 2: the weight must not be negative.*morton-pentico"),
        ("3 2\n2 1\n3 4 5\n6 7\n", "line 4: expected a time for each of 3 jobs"),
        (TAILLARD.replace("5 6", "5"), "line 5: expected a row of 2 times"),
        (BANNER.format("a") + "1 1\n0 x\n", "line 8: a duration must be a number"),
        ("1 1\n1\n1\n", "fit the layouts taillard and flow-shop; choose one with --format"),
        ('{"jobs": [}', "line 1: this is not valid JSON"),
        ('{"jobs": [{"name": "\\ud800"}]}', "half a surrogate pair"),
        ('{"jobs": [{"weight": 1e30, "operations": []}]}', "the weight is out of range"),
        ('{"a": 1}', "this JSON is no instance"),
        ('{"jobs": [], "jobs": []}', "the key 'jobs' twice"),
        ('{"format": 3, "shops": []}', "format 3.*upgrade"),
        ('{"jobs": [{"operations": [], "setup": 3}]}', r"jobs\[0\]: the key 'setup' is not known"),
        ('{"format": 1, "makespan": 3, "operations": []}', "a schedule, not an instance"),
        (json.dumps(MATRICES | {"deadlines_matrix": [[9, None], [None, None]]}), "job 0: .* a deadline of its own"),
        (json.dumps(MATRICES | {"release_dates_matrix": [[0, 0], [0, 6]]}), "job 1: .* release date of its own"),
        (json.dumps(MATRICES | {"due_dates_matrix": [[4, 9], [None, 6]]}), "job 0: .* due date of its own"),
        (json.dumps(MATRICES | {"machines_matrix": [[0, 1], [1]]}), "differ in shape"),
        (json.dumps({"jobs": 2, "data": rows((0, 0, 0, 3))}), '"jobs" does not agree'),
    ],
)
def test_refusals_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


def test_numbers_that_fit_two_layouts_are_never_read_in_silence(saved):
    text = "1 2\n1 1 1 2\n"
    with pytest.warns(InputWarning, match="read as the standard layout, though the numbers also fit fjs"):
        assert read(saved(text)) == read(saved(text), format="standard") == shop(job({1: 1}, {1: 2}))
    assert read(saved(text, "a.fjs")) == read(saved(text), format="fjs") == shop(job({1: 2}), machines=(1, 2))


@pytest.mark.parametrize(
    ("content", "name", "remark"),
    [
        (STANDARD, "a.fjs", "read as the standard layout, because it does not fit fjs"),
        ("A small shop\n" + STANDARD, "a", "line 2: the text above this line is left out"),
        (json.dumps(MATRICES | {"setups": []}), "a", "left out.*'setups'"),
    ],
)
def test_what_is_left_out_gets_a_warning(saved, content, name, remark):
    with pytest.warns(InputWarning, match=remark) as remarks:
        assert read(saved(content, name)) == CLASSIC
    assert [remark.filename for remark in remarks] == [__file__]


def test_one_of_several_instances_is_picked_by_name_or_else_by_number(saved):
    path = saved(LIBRARY)
    assert instance_names(path) == ["a1", "1"]
    assert read(path, pick="A1") == read(path, pick=1) == CLASSIC != read(path, pick="1") == read(path, pick="2")
    assert read(path, pick=1).name == "a1"
    with pytest.raises(InputError, match=r"holds 2 instances \(a1, 1\); choose one .* --pick"):
        read(path)
    for pick in (0, 3, "b", True):
        with pytest.raises(InputError, match="no name and no number from 1 to 2"):
            read(path, pick=pick)
    assert instance_names(saved(TAILLARD * 2, "t.txt")) == ["t-1", "t-2"]
    assert instance_names(saved(json.dumps({"x": MATRICES, "y": MATRICES}))) == ["x", "y"]
    with pytest.raises(InputError, match="2 instances are named 'x'"):
        read(saved(json.dumps([MATRICES | {"name": "x"}] * 2)), pick="x")


def test_streams_and_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(STANDARD.encode("utf-16"))))
    assert read("-") == read(io.StringIO(STANDARD)) == read(io.BytesIO(STANDARD.encode())) == CLASSIC


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (STANDARD, {"unit": "hours"}, "--unit does not apply"),
        (STANDARD, {"columns": {"job": "Order"}}, "--column does not apply"),
        (STANDARD, {"format": "pdf"}, "--format must be one of standard, fjs"),
        (STANDARD, {"format": "csv"}, "expected a table"),
        (STANDARD, {"format": "or-library"}, "no `instance NAME` banner"),
        ("job,operation,machine,duration\nA,1,Saw,3\n", {"sheet": 1}, "--sheet does not apply"),
        (None, {"format": "fjs"}, "--format does not apply to a built-in"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(saved, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content) if content else "ft06", **options)


def test_the_help_names_every_layout():
    assert FORMAT_NAMES.split(", ") == list(FORMATS)


def test_a_stored_instance_of_format_1_still_opens():
    stored = read(Path(__file__).parents[2] / "data" / "instance-format-1.json")
    steps = [Operation({"Säge": 0.5}, "cut"), Operation({"Mill": 2, 7: 3}, 20), Operation({7: 0})]
    first = Job(steps, "Shaft", release=1, due=8.5, weight=2, arcs=[(0, 2), (1, 2)])
    assert (stored, stored.name) == (shop(first, job({7: 4}), machines=("Säge", "Mill", 7, "idle")), "week 9")
    assert (stored.calendar.start, stored.calendar.unit) == (datetime(2025, 3, 1, 8), timedelta(hours=1))
