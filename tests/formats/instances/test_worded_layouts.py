"""Layouts of numbers as people write them: with words, captions, labels and columns of their own."""

import csv
import re
import warnings
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path

import pytest

from jaxshop import InputError, Instance, instance_names, read

CASES = Path(__file__).parents[2] / "cases" / "files"
EXPECTED = csv.DictReader((CASES / "expected.csv").read_text(encoding="utf-8").splitlines())
OPTIMA = {row["file"]: int(row["optimum"]) for row in EXPECTED if row["file"].endswith(".txt")}

ROUTES = [[(0, 7), (2, 4), (1, 9)], [(1, 5), (0, 8), (2, 3)]]
SHOP = Instance.from_routes(ROUTES)
FLOW = Instance.from_routes([[(0, 7), (1, 4), (2, 9)], [(0, 5), (1, 8), (2, 3)]])
PAIRS, TIMES, MACHINES = "0 7 2 4 1 9\n1 5 0 8 2 3\n", "7 4 9\n5 8 3\n", "0 2 1\n1 0 2\n"
TAILLARD_FLOW = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\n{}\nprocessing times :\n"
)


def read_with_remarks(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(path, **options), "\n".join(str(warning.message) for warning in caught)


def routes(shop):
    return [[step.options[0] for step in job.operations] for job in shop.jobs]


def renamed(names):
    return [[(names[machine], time) for machine, time in route] for route in ROUTES]


def shortest_makespan(shop):
    """Search all semi-active schedules of a shop of chains, in the order of their starts."""
    best = float("inf")

    def extend(done, ready, free, last_start):
        nonlocal best
        left = [job.operations[at:] for job, at in zip(shop.jobs, done, strict=True)]
        work = [sum(min(time for _, time in step.options) for step in steps) for steps in left]
        bound = max(
            max(end, last_start if steps else 0) + rest for end, rest, steps in zip(ready, work, left, strict=True)
        )
        for machine in shop.machines:
            load = sum(op.options[0][1] for steps in left for op in steps if [m for m, _ in op.options] == [machine])
            bound = max(bound, max(free.get(machine, 0), last_start) + load)
        if bound >= best:
            return
        if not any(left):
            best = max(ready)
        for job, steps in enumerate(left):
            for machine, time in steps[0].options if steps else ():
                if (start := max(ready[job], free.get(machine, 0))) >= last_start:
                    ends = [*ready[:job], start + time, *ready[job + 1 :]]
                    extend(
                        [at + (job == other) for other, at in enumerate(done)],
                        ends,
                        free | {machine: start + time},
                        start,
                    )

    extend([0] * shop.num_jobs, [0] * shop.num_jobs, {}, 0)
    return best


@pytest.mark.parametrize("name", OPTIMA)
def test_a_case_has_its_optimum(name):
    shop, _ = read_with_remarks(CASES / name)
    assert all(job.arcs is None for job in shop.jobs)
    assert shortest_makespan(shop) == OPTIMA[name]


@pytest.mark.parametrize(
    "header",
    [
        "Jobs: 2   Machines: 3",
        "Jobs: 2, Machines: 3",
        "machines = 3; jobs = 2",
        "2 jobs, 3 machines",
        "3 machines 2 jobs",
        "jobs 2 machines 3",
        "Number of jobs: 2\nNumber of machines: 3",
        "Number of machines\n3\nNumber of jobs\n2",
        "#Num of jobs: 2\n#Num of machines: 3",
        "# 2 jobs, 3 machines\n2 3",
        "# machines jobs\n3 2",
        "3 2  # machines, jobs",
        "2 3 (jobs, machines)",
        "n=2 m=3",
        "nb_jobs 2\nnb_machines 3",
        "2x3",
        "2\n3",
        "2,3",
    ],
)
def test_sizes_among_words(saved, header):
    for body in (PAIRS, f"Times\n{TIMES}Machines\n{MACHINES}", f"# Machine order\n{MACHINES}# Durations\n{TIMES}"):
        assert read_with_remarks(saved(f"{header}\n{body}")) == (SHOP, "")


@pytest.mark.parametrize(
    ("text", "expected", "remark"),
    [
        (f"Machines\n{MACHINES}\nProcessing times:\n{TIMES}", ROUTES, "^$"),
        (f"2 3\n{MACHINES}{TIMES}", ROUTES, "line 2: no caption .* read as the machines"),
        ("2 3\nTimes\n7 5\n4 8\n9 3\nMachines\n0 1\n2 0\n1 2\n", ROUTES, "^$"),
        ("2 3\nTimes\n1 7 4 9\n2 5 8 3\nMachines\n1 0 2 1\n2 1 0 2\n", ROUTES, "^$"),
        (
            "Times\n O1 O2 O3\nJ1 7 4 9\nJ2 5 8 3\nRouting\nJ1 M1 M3 M2\nJ2 M2 M1 M3\n",
            renamed(["M1", "M2", "M3"]),
            "^$",
        ),
        (f"2 3\nTimes\nM0 M1 M2\n7 9 4\n8 5 3\nMachines\n{MACHINES}", ROUTES, "read by machine"),
        (f"2 3\nTimes on each machine\n7 9 4\n8 5 3\nMachines\n{MACHINES}", ROUTES, "read by machine"),
        ("2 3\n10 7 30 4 20 9\n20 5 10 8 30 3\n", renamed([10, 20, 30]), "read as their names"),
        (f"2 3\nTimes\n{TIMES}Machines\n10 30 20\n20 10 30\n", renamed([10, 20, 30]), "read as their names"),
        ("2 3 1\n3 1 10 7 1 30 4 1 20 9\n3 1 20 5 1 10 8 1 30 3\n", renamed([10, 20, 30]), "read as their names"),
        ("2 3\nM1 7 M3 4 M2 9\nM2 5 M1 8 M3 3\n", renamed(["M1", "M2", "M3"]), "^$"),
        ("2 3\nSaw 7 Paint 4 Mill 9\nMill 5 Saw 8 Paint 3\n", renamed(["Saw", "Mill", "Paint"]), "^$"),
        ("Job 1: (0,7) (2,4) (1,9)\nJob 2: (1,5) (0,8) (2,3)\n", ROUTES, "^$"),
        ("2 3\nShaft: 0 7 2 4 1 9\nGear: 1 5 0 8 2 3\n", ROUTES, "^$"),
        ("2 3\n1 0 7 2 4 1 9\n2 1 5 0 8 2 3\n", ROUTES, "job's number"),
        ("2 3\n3 0 7 2 4 1 9\n3 1 5 0 8 2 3\n", ROUTES, "count of operations"),
        ("2 3\n7 0 4 2 9 1\n5 1 8 0 3 2\n", ROUTES, "`duration machine`"),
        ("2 3\n0 7 2 4\n1 9\n1 5 0 8\n2 3\n", ROUTES, "^$"),
        ("2;3\n0;7;2;4;1;9\n1;5;0;8;2;3\n", ROUTES, "^$"),
        ("2,3\n0,7,2,4,1,9\n1,5,0,8,2,3\n", ROUTES, "^$"),
        (f"```\n2 3\n{PAIRS}```\n", ROUTES, "^$"),
        (f"// a shop\n2 3\n-----\n{PAIRS}", ROUTES, "^$"),
        (f"2 3\n{PAIRS}Optimum: 24\n", ROUTES, "line 4: 'Optimum: 24' is left out"),
        (f"2 3\n{PAIRS}Best 24 bound 20\n", ROUTES, "line 4: .* is left out"),
        ("job  dur  machine  dur  machine  dur  machine\n0 7 0 4 2 9 1\n1 5 1 8 0 3 2\n", ROUTES, "^$"),
        (f"# no setups\n2 3\n{TIMES}{MACHINES}", ROUTES, "line 1: 'no setups' looks like"),
        (f"# all times in hours\n2 3\n{MACHINES}{TIMES}", ROUTES, "read as the machines"),
        ("2 2\n# due date study\n0 3\n1 4\n", [[(0, 3)], [(1, 4)]], "line 2: .* looks like a constraint"),
        (f"# jobs machines\n2 3\n{TIMES}", routes(FLOW), "read as a flow shop"),
        (f"2 3\n{TIMES}", routes(FLOW), "read as a flow shop"),
        ("2 3\n7 5\n4 8\n9 3\n", routes(FLOW), "read as a flow shop"),
        ("2 2\nM1 1 2\nM2 1 4\n", [[(0, 1), (1, 1)], [(0, 2), (1, 4)]], "read as a flow shop"),
        (TAILLARD_FLOW.format("2 2 9 8 8") + "1 2\n1 4\n", [[(0, 1), (1, 1)], [(0, 2), (1, 4)]], "flow shop"),
    ],
)
def test_other_spellings_of_a_shop(saved, text, expected, remark):
    for ending in ("\n", "\r\n", "\r"):
        shop, remarks = read_with_remarks(saved(text.replace("\n", ending)))
        assert routes(shop) == expected
        assert re.search(remark, remarks), remarks


def test_captions_decide_even_where_the_times_could_be_machines(saved):
    for times, route in product(permutations("123"), repeat=2):
        expected = [[(int(machine), int(time)) for machine, time in zip(route, times, strict=True)]] * 2
        blocks = [f"# {name}\n" + (" ".join(row) + "\n") * 2 for name, row in (("Times", times), ("Machines", route))]
        for order in (1, -1):
            assert routes(read(saved("2 3\n" + "".join(blocks[::order])))) == expected


def test_a_caption_puts_the_duration_first(saved):
    shop, _ = read_with_remarks(saved("# pairs of (processing time, machine)\n2 2\n1 2 2 1\n2 1 2 2\n"))
    assert routes(shop) == [[(2, 1), (1, 2)], [(1, 2), (2, 2)]]


@pytest.mark.parametrize(
    "table",
    [
        "job  operation  machine  duration  due\nA    1  Big saw  7  20\n"
        "A    2  Mill     4  20\nB    1  Mill     5  9\n",
        "job  operation  machine  duration  due\n---  ---------  -------  --------  ---\n"
        "A            1  Big saw         7   20\n"
        "A            2  Mill            4\nB            1  Mill            5    9\n",
        "| job | operation | machine | duration | due |\n|---|---|---|--:|---|\n"
        "| A | 1 | Big saw | 7 | 20 |\n| A | 2 | Mill | 4 | |\n| B | 1 | Mill | 5 | 9 |\n",
        "job  machine  dur  machine  dur  due\nA    Big saw    7  Mill       4   20\n"
        "B    Mill       5                  9\n",
    ],
)
def test_printed_tables(saved, table):
    shop, remarks = read_with_remarks(saved(table))
    assert (routes(shop), remarks) == ([[("Big saw", 7), ("Mill", 4)], [("Mill", 5)]], "")
    assert [(job.name, job.due) for job in shop.jobs] == [("A", 20), ("B", 9)]


def test_lists_of_dates_and_weights_are_used(saved):
    text = f"2 3\n{PAIRS}Release dates: 0 4\n# Due dates\n30 25\nWeights\n2\n1.5\n"
    first, second = SHOP.jobs
    jobs = [replace(first, due=30, weight=2), replace(second, release=4, due=25, weight=1.5)]
    assert read_with_remarks(saved(text)) == (Instance(jobs), "")


def test_labels_name_the_jobs(saved):
    assert read(saved("2 3\nJ1 0 7 2 4 1 9\nJ2 1 5 0 8 2 3\n")).job_names == ("J1", "J2")


def test_several_flow_shops_in_a_file(saved):
    assert instance_names(saved((TAILLARD_FLOW.format("2 3 9 8 8") + "7 5\n4 8\n9 3\n") * 2, "f")) == ["f-1", "f-2"]


@pytest.mark.parametrize(
    "line",
    [
        "# due dates: 30 25",
        "# setup time of 5 between jobs",
        "# machine 2 is down from 5 to 10",
        "# no-wait",
        "Job 1 must finish before job 0",
        "Transport time: 2",
    ],
)
def test_a_line_that_looks_like_a_constraint_is_named(saved, line):
    for number, text in ((1, f"{line}\n2 3\n{PAIRS}"), (4, f"2 3\n{PAIRS}{line}\n")):
        shop, remarks = read_with_remarks(saved(text))
        assert shop == SHOP
        assert f"line {number}: {line.lstrip('# ')!r} looks like a constraint, but is left out" in remarks


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("2 2\n0 3 1 4 0 20\n1 5 0 6 1 30\n", "last two numbers of each job are read as a second visit"),
        ("2 3\n1 1 1 2 2 3\n3 2 3 1 2 3\n", "if the duration comes first"),
        ("3 2 1\n1 2\n2 3\n1 0 3\n1 0 4\n1 0 5\n", "counting from 1"),
        (f"+++\ninstance a\n+++\nwith setups of 2\n2 3\n{PAIRS}", "line 4: .* looks like a constraint"),
        (f"+++\ninstance a\n+++\n2 3\n{PAIRS}+++\n30 25\n", "closing rule are left out: '30 25'"),
        (
            "number of jobs, number of machines, time seed, machine seed, upper bound, lower bound :\n2 3 1 1 9 9\n"
            f"processing times :\n{TIMES}machines :\n{MACHINES}",
            "open shops",
        ),
    ],
)
def test_a_doubtful_reading_gets_a_warning(saved, text, remark):
    assert re.search(remark, read_with_remarks(saved(text))[1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"2 3\n{PAIRS}Setup times\n0 1\n1 0\n", "line 4: the numbers under 'Setup times' are a constraint"),
        (f"2 3\n# Machines\n{MACHINES}# Setup times\n{TIMES}", "line 5: the numbers under 'Setup times'"),
        (f"2 3\n{PAIRS}Due dates: 30 25 20\n", "line 4: expected a due value for each of 2 jobs"),
        (f"Jobs: 3 Machines: 3\n{PAIRS}", "ends after 2 of the 3 jobs"),
        ("2 2\nTimes\n7 4\n5 8\n", "square matrix of times needs labels"),
        ("2 3\nTimes\nJ1 7 4 9\nJ2 5 8 3\nMachines\nJ2 1 0 2\nJ1 0 2 1\n", "differ in order"),
        ("3 2 1\n0 1 5\n1 2 3\n1 0 3\n1 0 4\n1 0 5\n", "lags are not supported"),
        ("2 2\n101 4 205 6\n205 3 102 5\n", "line 2: there is no machine 101"),
        ("2 2\n0 1,250\n1 2,500\n", "can be read two ways"),
        ("# jobs: 2\njob  machine  dur  machine  dur\n0 0 7 1 4\n", "line 1: 2 jobs are announced"),
    ],
)
def test_refusals_name_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))


def test_json_as_people_edit_it(saved):
    text = '```json\n// week 9\n{"remarks": "a // b", '
    text += '"jobs": [{"due": "9", "operations": [{"options": [[0, "3"],]}]},]}\n```'
    shop, remarks = read_with_remarks(saved(text))
    assert (routes(shop), shop.jobs[0].due) == ([[(0, 3)]], 9)
    assert "'// week 9'" in remarks and "'remarks'" in remarks
