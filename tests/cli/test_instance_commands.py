import csv
import io
import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

from jaxshop import Instance, lower_bound, random_shop, random_stages, read
from jaxshop.model.schedule import quick_plan, timetable

SMALL = "2 2\n0 3 1 4\n1 5 0 6\n"
LIBRARY = f"+++\ninstance first\n{SMALL}+++\ninstance ../second\n1 1\n0 7\n"


def test_info_says_what_was_understood(jaxshop, cases):
    status, output, errors = jaxshop(f"info {cases}/orders.csv")
    facts = {line[:12].strip(): line[13:] for line in output.splitlines()}
    assert (status, errors) == (0, "")
    assert facts == {
        "instance": "orders",
        "layout": "csv",
        "jobs": "4 (Bracket, Shaft, Housing, =Flange)",
        "machines": "5 (Säge, Mill 1, Mill 2, Paint, Lathe)",
        "operations": "12, 3 a job",
        "routes": "chains",
        "flexibility": "1 to 2 machines an operation, 1.17 on average",
        "durations": "15 to 120",
        "releases": "0 to 20",
        "due dates": "120 to 160",
        "weights": "1 to 3",
        "bottleneck": "machine Lathe, with a load of 150 if alternatives share work evenly",
        "lower bound": f"{lower_bound(read(cases / 'orders.csv'))} on the makespan",
        "table": f"operations in {cases / 'orders.csv'}, under row 1: job = 'Order', operation = 'Step', "
        "machine = 'Work centre', duration = 'Processing time', release = 'Release', due = 'Due', weight = 'Weight'",
    }


def test_info_lists_several_instances_though_one_is_damaged(jaxshop, saved):
    saved(LIBRARY + "+++\ninstance third\n1 1\n0 x\n", "all.txt")
    status, output, errors = jaxshop("info all.txt")
    assert [line.split() for line in output.splitlines()[1:4:2]] == [["1", "first", "2", "2", "4"], ["3", "third"]]
    assert status == 2 and "line 13" in errors
    assert "machine 0, with a load of 7\n" in jaxshop("info all.txt --pick 2")[1]


def test_generate_convert_and_standard_input(jaxshop, monkeypatch):
    flags = "--seed 4 --durations 2:9 --alternatives 1:2 --releases 0:5 --due-factor 1.5 --weights 3"
    assert jaxshop(f"generate --jobs 3 --machines 2 {flags} --out a.json") == (0, "", "")
    ranges = {"durations": (2, 9), "alternatives": (1, 2), "releases": (0, 5), "weights": (3, 3)}
    assert read("a.json") == random_shop(3, 2, seed=4, due_factor=1.5, **ranges)
    text = jaxshop("generate --jobs 3 --stages 2,1 --skip 0.5 --speeds 1:2 --decimals 1 --to json")[1]
    assert read(io.StringIO(text)) == random_stages(3, [2, 1], skip=0.5, speeds=(1, 2), decimals=1)

    monkeypatch.setattr("sys.stdin", io.StringIO(SMALL))
    assert jaxshop("convert - b.dag") == (0, "", "")
    assert jaxshop("convert b.dag") == (0, SMALL, "")
    assert jaxshop("convert b.dag --to fjs --out c")[2].startswith("warning: c: the fjs layout leaves out")


def test_the_table_flags_reach_the_reader(jaxshop, saved):
    saved("Thing;op;machine;duration\nПлита;1;Saw;1,250\n".encode("cp1251"), "a.csv")
    status, output, _ = jaxshop("convert a.csv --to csv --column job=Thing --decimal comma --encoding cp1251")
    assert (status, output) == (0, "job,operation,machine,duration\nПлита,1,Saw,1.25\n")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info ft06 --sheet 1", "--sheet does not apply"),
        ("check all.txt plan.json", "--pick"),
        ("sweep all.txt --pick 3", "from 1 to 2"),
        ("convert all.txt all.txt --pick 1", "would be overwritten"),
        ("convert ft06 a.txt --out b.txt", "one file"),
        ("convert ft06 --to xlsx", "choose from standard"),
        ("generate --jobs 2", "either --machines or --stages"),
        ("generate --jobs 2 --machines 2 --skip 0.5", "--skip needs --stages"),
        ("generate --jobs 2 --stages 2 --due-factor 2", "--due-factor needs --machines"),
        ("generate --jobs 2 --stages 2,x", "whole number"),
        ("generate --jobs 2 --machines 2 --durations 1-9", "LOW:HIGH"),
        ("generate --jobs 1000000000 --machines 2", "1,000,000 operations"),
        ("generate --jobs 2 --machines 2 --due-factor 2 --out a.txt", "cannot hold this instance's due dates"),
        ("solve ft06 ta01 --out a.json", "{name}.json"),
        ("solve ft06 FT06 --out {name}.json", "2 results would be written to ft06.json"),
        ("solve ft06 ta01 --from a.json", "--from"),
        ("solve empty", "holds no instance files"),
    ],
)
def test_bad_input_gets_one_line(line, cause, jaxshop, saved, tmp_path):
    saved(LIBRARY, "all.txt")
    (tmp_path / "empty").mkdir()
    status, output, errors = jaxshop(line)
    assert (status, output, errors.count("\n")) == (2, "", 1) and cause in errors
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.txt", "empty"]


def test_a_folder_gives_one_table_and_a_bad_file_costs_only_its_row(jaxshop, saved, tmp_path):
    for name, text in {"a10.txt": SMALL, "a2.txt": "1 1\n0 x\n", "b.txt": LIBRARY, "README.md": "Shops"}.items():
        saved(text, f"shops/{name}")
    saved("old", "a10.json")
    status, output, errors = jaxshop("solve shops --time 0 --out {name}.json --out all.csv")
    table = list(csv.DictReader(io.StringIO((tmp_path / "all.csv").read_text())))
    assert [(row["instance"][-6:], row["status"] == "error") for row in table] == [
        ("a2.txt", True),
        ("a10", False),
        ("/b.txt", True),
    ]
    assert int(table[1]["value"]) == json.loads((tmp_path / "a10.json").read_text())["value"] >= 11
    assert (status, len(output.splitlines())) == (2, 4)
    assert all(part in errors for part in ("skipped README.md", "a2.txt, line 2", "--pick", "will replace a10.json"))


def test_a_name_inside_a_file_stays_in_its_folder_and_ctrl_c_keeps_the_table(jaxshop, saved, monkeypatch):
    written = []
    stopped = SimpleNamespace(objective="makespan", value=7, lower_bound=7, seconds=0, status="interrupted")
    shop = Instance.from_routes([[(0, 7)]])
    stopped.schedule, stopped.save = timetable(shop, quick_plan(shop)), written.append
    monkeypatch.setattr("jaxshop.api.solve.solve_within", lambda *_, **__: stopped)
    saved(LIBRARY, "a.txt")
    saved(LIBRARY.replace("../second", "other"), "b.txt")
    status, output, _ = jaxshop("solve a.txt b.txt --pick 2 --out {name}.json")
    assert (status, written) == (130, ["_._second.json"])
    assert "interrupted\n" in output and output.endswith("not run\n")


def test_commands_that_do_not_search_do_not_import_jax(cases, tmp_path):
    program = f"""
import sys
from jaxshop.cli.main import run
assert run(["--help"]) == 0 and "numpy" not in sys.modules
assert run(["info", {str(cases / "orders.csv")!r}]) == run(["generate", "--jobs", "2", "--stages", "2"]) == 0
assert run(["convert", "ft06", {str(tmp_path / "a.json")!r}]) == run(["info", {str(tmp_path / "a.json")!r}]) == 0
assert "jax" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_info_describes_a_real_shop(jaxshop, cases):
    status, output, _ = jaxshop(f"info {cases.parent / 'data' / 'instance-format-2.json'}")
    lines = {line[:12].strip(): line[13:] for line in output.splitlines()}
    assert status == 0
    assert lines["shifts"] == "2 rows (for all machines, Saw); a machine is open 40 to 87.5 hours a week"
    assert lines["changeovers"] == "3 rows (for Mill, all machines), taking 0.5 to 3"
    assert lines["latest ends"] == "2027-01-07 14:00, for 1 of 2 jobs"
    assert {"products", "quantities", "families", "waits", "pauses", "after job", "details", "downtime"} < set(lines)
    assert "shifts" not in jaxshop("info ft06")[1]


def test_info_shows_the_notes_of_the_reader(jaxshop, tmp_path):
    (tmp_path / "a.csv").write_text("job,operation,machine,setup,run time\nA,1,Saw,2,3\n")
    last = jaxshop(f"info {tmp_path}/a.csv")[1].splitlines()[-1]
    assert last == "note         the setups in 'setup' are added to 'run time'; --column setup= leaves them out"


def test_convert_drops_products_and_quantities_with_a_warning(jaxshop, tmp_path):
    (tmp_path / "a.csv").write_text("job,operation,machine,duration,product,quantity\n0,0,0,3,Shaft,40\n")
    status, output, errors = jaxshop(f"convert {tmp_path}/a.csv")
    assert (status, output.splitlines()[-1].split()) == (0, ["0", "3"])
    assert "the standard layout leaves out the products, the quantities" in errors
