"""What Windows, Excel and cmd.exe need of the commands. Their behaviour is simulated."""

import codecs
import errno
import re
import shlex
import sys
from pathlib import Path

import pytest

import jaxshop as library
from jaxshop.api import solve
from jaxshop.cli.main import run
from jaxshop.formats.shell import as_argument

SHOP = "job,operation,machine,duration\nWelle,1,Fräse,2\nWelle,2,Säge,3\n"


@pytest.fixture
def shop(saved):
    return saved(SHOP, "größe.csv").name


def refused(*_, **__):
    raise PermissionError(errno.EACCES, "Permission denied")


def test_an_output_that_excel_has_locked_is_refused_before_the_search(jaxshop, saved, monkeypatch):
    plan, open_path = saved("old", "plan.xlsx"), Path.open
    with monkeypatch.context() as patch:
        patch.setattr(
            Path, "open", lambda path, *rest, **named: (refused if path == plan else open_path)(path, *rest, **named)
        )
        patch.setattr(solve, "solve_within", lambda *_: pytest.fail("the search began"))
        status, _, errors = jaxshop("solve ft06 --out plan.xlsx")
    assert (
        status == 2
        and "plan.xlsx: cannot write it: another program, such as Excel, seems to have it open; close" in errors
    )
    assert plan.read_text() == "old"


def test_an_output_that_is_locked_during_the_search_is_rescued(jaxshop, tmp_path, monkeypatch):
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda old, new: (refused if new.name == "plan.csv" else replace)(old, new))
    status, _, errors = jaxshop("solve ft06 --time 0 --out plan.csv")
    assert status == 2 and "close it there" in errors and len(list(tmp_path.glob("plan-rescued-*.csv"))) == 1


@pytest.mark.parametrize("marker", ["~$plan.csv", ".~lock.plan.csv#"])
def test_an_output_that_is_open_but_not_locked_gets_a_warning(jaxshop, saved, marker):
    saved("", marker)
    assert jaxshop("solve ft06 --time 0 --out plan.csv")[::2] == (0, "")  # The marker alone is a leftover.
    status, _, errors = jaxshop("solve ft06 --time 0 --out plan.csv")
    assert status == 0 and errors.startswith("warning: plan.csv seems to be open in a spreadsheet; close it")


@pytest.mark.parametrize(
    "line",
    [
        "solve {} --time 0 --out other.json --out out.csv",
        "solve {} ft06 --time 0 --out out.csv",
        "show {} plan.json --out out.csv",
        "replan {} --from plan.json --now 1 --time 0 --out out.csv",
        "convert {} out.csv",
        "sweep {} --method rule --out out.csv",
    ],
)
def test_a_table_has_a_byte_order_mark_only_on_request(jaxshop, shop, tmp_path, line):
    jaxshop(f"solve {shop} --time 0 --out plan.json")
    for flag, start in (("", b""), ("--bom", codecs.BOM_UTF8)):
        assert jaxshop(f"{line.format(shop)} {flag}")[0] == 0
        data = (tmp_path / "out.csv").read_bytes()
        assert data.startswith((start + b"job,", start + b"instance,")) and not data.decode("utf-8-sig").isascii()


def test_a_plan_with_the_mark_reads_back_and_the_flag_needs_a_table(jaxshop, shop):
    jaxshop(f"solve {shop} --time 0 --out plan.csv --bom")
    assert jaxshop(f"check {shop} plan.csv") == (0, "feasible: makespan 5\n", "")
    assert jaxshop(f"solve {shop} --out plan.json --bom")[::2] == (
        2,
        "error: --bom needs a table; give --out with a .csv file\n",
    )
    assert "only the csv layout can have a byte-order mark" in jaxshop(f"convert {shop} --to json --bom")[2]


@pytest.mark.parametrize("heading", ["Priority", "Priority of order", "Priority (1-5)", "Priority's rank"])
def test_advice_can_be_pasted_into_any_shell(jaxshop, saved, capsys, heading):
    saved(f"job,operation,machine,duration,{heading}\nA,1,Saw,2,3\n", "shop.csv")
    (advice,) = re.findall(r"give (--column weight=.*)", jaxshop("info shop.csv")[2])
    assert not advice.startswith("--column weight='") and shlex.split(advice) == ["--column", f"weight={heading}"]
    assert (run(["info", "shop.csv", *shlex.split(advice)]), capsys.readouterr().err) == (0, "")


def test_signs_that_double_quotes_do_not_protect(monkeypatch):
    assert shlex.split(as_argument('$US "net"')) == ['$US "net"']
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_argument('$US "net"') == '"$US ""net"""'


def test_no_message_or_page_advises_single_quotes():
    package = Path(library.__file__).parent
    files = [*package.rglob("*.py"), package.parent / "README.md", *(package.parent / "docs").glob("*.md")]
    advice = re.compile(r"(?:--[a-z-]+|pip install) (?:[a-z-]+=)?'|--column [a-z-]+=\{(?:quoted\(|\w+!r)")
    assert [(file.name, found) for file in files for found in advice.findall(file.read_text("utf-8"))] == []
