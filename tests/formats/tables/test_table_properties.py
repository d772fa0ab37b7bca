import csv
import io
import random
from datetime import date, datetime, time, timedelta

import pytest
from workbooks import heard, repacked, routes_of, workbook

from jaxshop.formats.cells.xlsx import Sheet
from jaxshop.formats.tables import pages
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation

NAMES = ["Säge", "Mill 2", "a;b", 'the "big" one', "007", 7, "旋盤", "x, y", "Total", "Note", "job", "NA", "#5"]
HEADINGS = ["job", "operation", "machine", "duration", "release", "due", "weight"]
START = datetime(2026, 3, 2, 8)
JUNK = [
    "",
    " ",
    "-",
    "0",
    "-1",
    "1e999",
    "1,250",
    "9" * 30,
    "Total",
    "job",
    "M1",
    "J1",
    "O1",
    "1:30",
    "99999999:00",
    "²",
]
JUNK += ["31/02/2026", "9999-12-31", "0001-01-01T00:00+05:00", "#N/A", '"', "1/2", "9" * 17 + " d", "min", "due", "()"]
CELLS = [None, 0, 1, 2, -1, 0.5, 1e300, date(2026, 3, 4), time(1, 30), timedelta(days=-1), *JUNK[1:]]


def random_shop(rng):
    def operation(name):
        return Operation({m: rng.choice([0, 15, 22.5, 1440]) for m in rng.sample(NAMES, rng.randint(1, 2))}, name)

    def job(name):
        steps = [operation(10 * step) for step in range(rng.randint(1, 3))]
        return Job(
            steps, name, release=rng.randrange(999), due=rng.choice([None, -5, 3000]), weight=rng.choice([1, 0.5])
        )

    return Instance([job(name) for name in rng.sample(NAMES, rng.randint(1, 4))])


def rows_of(shop, rng, dated):
    def moment(minutes):
        return START + timedelta(minutes=minutes) if dated and minutes is not None else minutes

    rows, once = [HEADINGS], rng.random() < 0.5
    for job in shop.jobs:
        values = [moment(job.release), moment(job.due), job.weight]
        for at, (step, (machine, minutes)) in enumerate((s, option) for s in job.operations for option in s.options):
            duration = timedelta(minutes=minutes) if dated else minutes
            row = [job.name, step.name, machine, duration, *values]
            rows.append([None, *row[1:4], None, None, None] if once and at else row)
    order = rng.sample(range(len(HEADINGS)), len(HEADINGS))
    return [[row[at] for at in order] for row in rows]


def as_text(rows, rng):
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def reads_or_refuses(content, **options):
    try:
        assert heard(content, **options)[0].num_operations
    except InputError as error:
        assert str(error).isprintable()
        assert len(str(error)) < 1500
        return False
    return True


@pytest.mark.parametrize("seed", range(4))
def test_round_trips(seed):
    rng = random.Random(seed)
    for turn in range(40):
        shop, dated = random_shop(rng), rng.random() < 0.5
        rows = rows_of(shop, rng, dated)
        content = as_text(rows, rng) if turn % 8 else workbook({"Data": rows})
        assert heard(content, **({"start": START, "unit": "min"} if dated else {}))[0] == shop


@pytest.fixture
def as_sheets(monkeypatch):
    """Cells go to the reader unpacked, which is many times quicker."""

    def content(sheets):
        monkeypatch.setattr(pages, "read_sheets", lambda *_: [Sheet(*each) for each in sheets.items()])
        return b"PK\x03\x04"

    return content


def random_matrices(rng):
    jobs, machines = rng.randint(2, 6), rng.randint(2, 6)
    routes = [[(m, rng.randint(21, 99)) for m in rng.sample(range(1, machines + 1), machines)] for _ in range(jobs)]
    top, left = rng.choice([None, "O{}", "Step {}", "{}"]), rng.choice([None, "J{}", "Job {}", "{}", "P-{}x"])
    sheets = {}
    for name, part in rng.sample([("Routes", 0), ("Times", 1)], 2):
        rows = [[left.format(job)] * 1 if left else [] for job in range(1, jobs + 1)]
        rows = [row + [pair[part] for pair in route] for row, route in zip(rows, routes, strict=True)]
        header = [None] * bool(left) + [top.format(step + 1) for step in range(machines)] if top else []
        sheets[name] = [header, *rows]
    return routes, sheets


@pytest.mark.parametrize("seed", range(2))
def test_round_trips_of_matrices(seed, as_sheets):
    rng = random.Random(seed)
    for _ in range(100):
        routes, sheets = random_matrices(rng)
        assert routes_of(heard(as_sheets(sheets))[0]) == routes


def damaged(rows, rng, junk):
    rows = [list(row) for row in rows]
    for _ in range(rng.randint(1, 4)):
        row = rng.choice(rows)
        at = rng.randrange(len(row) + 1)
        row[at : at + rng.choice([0, 1, 1, 1, 9])] = rng.choices(junk, k=rng.choice([0, 1, 1, 1]))
    return rows[: rng.choice([1, 2, 99, 99, 99])]


@pytest.mark.parametrize("seed", range(4))
def test_damaged_cells_are_read_or_refused(seed, as_sheets):
    rng = random.Random(seed)
    outcomes = set()
    for _ in range(100):
        options = rng.choice([{}, {"start": START, "unit": "min"}, {"start": "2026-03-02T08:00Z", "unit": "h"}])
        rows = rows_of(random_shop(rng), rng, rng.random() < 0.3)
        sheets = {**random_matrices(rng)[1], "Jobs": [["job", "due"], ["J1", 5], ["J2", 9]]}
        sheets = {name: damaged(cells, rng, CELLS) if rng.random() < 0.6 else cells for name, cells in sheets.items()}
        outcomes.add(reads_or_refuses(as_text(damaged(rows, rng, JUNK), rng), **options))
        outcomes.add(reads_or_refuses(as_sheets({"Data": damaged(rows, rng, CELLS)}), **options))
        outcomes.add(reads_or_refuses(as_sheets(sheets), **options))
    assert outcomes == {True, False}


def test_damaged_bytes_are_read_or_refused():
    rng = random.Random(0)

    def spoil(data):
        at = rng.randrange(len(data))
        return data[:at] + rng.randbytes(rng.randrange(3)) + data[at + rng.choice([0, 1, 20, 10**6]) :]

    rows = rows_of(random_shop(rng), rng, False)
    book = workbook({"Data": rows})
    parts = ["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml", "[Content_Types].xml"]
    outcomes = set()
    for _ in range(40):
        spoilt = (spoil(as_text(rows, rng)), spoil(book), repacked(book, spoil, rng.choice(parts)))
        outcomes.update(map(reads_or_refuses, spoilt))
    assert outcomes == {True, False}
