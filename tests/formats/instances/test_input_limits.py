"""Past a limit, the refusal comes before any operation is built."""

import io

import pytest

from jaxshop import InputError, Operation, read, read_schedule
from jaxshop.formats import errors
from jaxshop.formats.errors import LARGEST_FILE

BILLION = 10**9
ROW = f"[{'1,' * 999}1]"
OVERSIZED = {
    "jobs in a header": (lambda: f"{BILLION} 2\n0 1\n", "line 1: there are more than 1,000,000 jobs"),
    "flexible jobs in a header": (lambda: f"{BILLION} 2 1\n1 1 1 1\n", "1,000,000 jobs"),
    "arcs in a header": (lambda: f"2 {BILLION} 1\n0 1\n", "2,000,000 arcs"),
    "machines in a stage": (lambda: f"3 2\n{BILLION} 1\n1 1 1\n1 1 1\n", "1,000,000 machines"),
    "a matrix in a header": (lambda: "Nb of jobs\n2000 2000\nTimes\n1\n", "1,000,000 operations"),
    "standard": (lambda: "1001 9\n" + ("0 1 " * 1000 + "\n") * 1001, "line 1002: .* 1,000,000 operations"),
    "one line": (lambda: "1 9\n" + "0 1 " * 1_000_001, "line 2: .* 4,000,000 characters on one line"),
    "banners": (lambda: "+++\n" + "instance a\n" * 10_001, "10,000 instances"),
    "nesting": (lambda: "[" * 33 + "]" * 33, "nested more than 32 deep"),
    "nesting past the stack": (lambda: "[" * 100_000, "nested more than 32 deep"),
    "lists": (lambda: "[" + "[]," * 5_000_001, "5,000,000 JSON values"),
    "our JSON": (lambda: '{"jobs": [' + '{"options": 0},' * 1_000_001, "1,000,000 operations"),
    "matrices": (lambda: f'{{"duration_matrix": [{",".join([ROW] * 1001)}]}}', "1,000,000 operations"),
    "bytes": (lambda: " " * (LARGEST_FILE + 1), "larger than 64 MiB"),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_oversized_input_is_refused_before_it_is_built(name, monkeypatch):
    text, cause = OVERSIZED[name]
    monkeypatch.setattr(Operation, "__init__", lambda *_: pytest.fail("an operation was built"))
    with pytest.raises(InputError, match=cause):
        read(io.BytesIO(text().encode()))


def test_a_billion_machines_cost_nothing(saved):
    assert read(saved(f"1 {BILLION}\n5 3\n")).machines == (5,)
    with pytest.raises(InputError, match="1,000,000 machines"):
        read(saved(f"1 {BILLION} 1.5\n1 1 5 3\n"))


def test_a_saved_plan_may_be_larger_than_an_instance(cases, saved):
    shop, plan = read(cases / "orders.csv"), cases.parent / "data" / "orders-format-1.json"
    padded = saved(plan.read_bytes() + b" " * LARGEST_FILE)
    assert read_schedule(shop, padded) == read_schedule(shop, plan)


def csv_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def jobs_on(machine, count):
    return csv_of("job,operation,machine,duration", ((job, 1, machine, 5) for job in range(count)))


def orders(count):
    return csv_of("order,product", ((f"O{number}", "Shaft") for number in range(count)))


def names(stem, count):
    return " ".join(f"{stem}{number}" for number in range(count))


ROUTING, MILLS = "product,operation,machine,duration", "machine,count\nMill,1000"
PAIRS = r"more than 2,000,000 \(machine, duration\) pairs"
# A shop's file, the tables beside it, and the cause. All are small, and grow only when their names are resolved.
MULTIPLIED = {
    "a work centre": (
        jobs_on("Mill", 2001),
        {"machines": MILLS},
        f"line 2002: there are {PAIRS}.*each of its machines",
    ),
    "two work centres": (jobs_on("[Mill; Saw]", 1001), {"machines": MILLS + "\nSaw,1000"}, PAIRS),
    "a routing on a work centre": (f"{ROUTING}\nShaft,1,Mill,5", {"machines": MILLS, "orders": orders(2001)}, PAIRS),
    "a routing with alternatives": (
        csv_of(ROUTING, (("Shaft", 1, f"M{number}", 5) for number in range(1000))),
        {"orders": orders(2001)},
        PAIRS,
    ),
    "a long routing": (
        csv_of(ROUTING, (("Shaft", number, "Mill", 5) for number in range(1000))),
        {"orders": orders(1001)},
        "1,000,000 operations",
    ),
    "a routing with arcs": (
        csv_of(
            f"{ROUTING},after",
            (("Shaft", f"{stem}{at}", "Mill", 5, names("a", 50) * (stem == "b")) for stem in "ab" for at in range(50)),
        ),
        {"orders": orders(801)},
        "2,000,000 arcs",
    ),
    "lists of families": (
        csv_of("job,operation,machine,duration", ((f"J{at}", 1, f"M{at}", 5) for at in range(130))),
        {"changeovers": f"machine,from,to,time\n{names('M', 130)},{names('J', 130)},{names('J', 130)},5"},
        "2,000,000 changeovers",
    ),
}


def read_with(folder, text, tables):
    for name, content in {"shop": text, **tables}.items():
        (folder / f"{name}.csv").write_text(content)
    return read(folder / "shop.csv", tables=[folder / f"{name}.csv" for name in tables])


@pytest.mark.parametrize("name", MULTIPLIED)
def test_the_limits_hold_after_names_are_resolved(name, tmp_path, monkeypatch):
    text, tables, cause = MULTIPLIED[name]
    if "changeovers" not in tables:
        monkeypatch.setattr(Operation, "__init__", lambda *_, **__: pytest.fail("an operation was built"))
    with pytest.raises(InputError, match=cause):
        read_with(tmp_path, text, tables)


def test_a_work_centre_beside_a_benchmark_file_counts_too(tmp_path, saved):
    (tmp_path / "machines.csv").write_text("machine,count\n0,1000")
    with pytest.raises(InputError, match=PAIRS):
        read(saved("2001 1\n" + "0 5\n" * 2001), tables=[tmp_path / "machines.csv"])


def test_a_machine_in_two_work_centres_counts_once(tmp_path, monkeypatch):
    monkeypatch.setattr(errors, "MOST_OPTIONS", 6)
    machines = {"machines": "machine,work centre\nM1,Old\nM2,Old\nM2,New\nM3,New"}
    assert read_with(tmp_path, jobs_on("[Old; New]", 2), machines).num_machines == 3
    with pytest.raises(InputError, match="more than 6"):
        read_with(tmp_path, jobs_on("[Old; New]", 3), machines)


def test_counts_cannot_make_too_many_machines(tmp_path):
    machines = csv_of("machine,count", ((f"M{number}", 1000) for number in range(5000)))
    with pytest.raises(InputError, match="line 1002: there are more than 1,000,000 machines"):
        read_with(tmp_path, jobs_on("M1", 1), {"machines": machines})
