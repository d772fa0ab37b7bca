"""Past a limit, the refusal comes before any operation is built."""

import io

import pytest

from jaxshop import InputError, Operation, read, read_schedule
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
