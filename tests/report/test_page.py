import base64
import hashlib
import html
import json
import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from optional_libraries import require_program
from plans import factory, named, planned, summary_of, workshop

from jaxshop.api.outputs import EXTENSIONS, write_output
from jaxshop.model.building.generators import random_shop
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation
from jaxshop.report.page import convergence_data, for_notebook, render

NAMES = ["</script><script>x()</script>", "<!--<script>", '"><img src=x onerror=x()>', "</title><b>", "&lt;", r"$\x$"]
ASSEMBLY = Job([Operation({name: 5}) for name in ("cut", "cast", "join")], "frame", arcs=[(0, 2), (1, 2)])
SCHEDULES = {
    "workshop": workshop(),
    "large": planned(random_shop(100, 20)),
    "names": named(NAMES),
    "assembly": planned(Instance([ASSEMBLY])),
    "huge": planned(Instance.from_routes([[(0, 2**60 + 1)]])),
}
WORKS = factory()
MOVED = WORKS.operations[3]._asdict()
REPLANNED = {"now": 5, "changes": [{"kind": "later", "before": MOVED | {"start": 73}, "after": MOVED}]}
SCHEDULES |= dict.fromkeys(("works", "phone", "faulty"), WORKS) | {"tall": planned(random_shop(2, 60))}
SUMMARIES = {"works": REPLANNED, "phone": REPLANNED}
SUMMARIES["faulty"] = {"violations": [{"kind": "overlap", "message": NAMES[0], "operations": (2,)}], "unplaced": [0]}
PHONE = "phone"
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --dump-dom"


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


def report(schedule, **changes):
    return render(schedule, summary_of(schedule, **changes))


def with_probe(page):
    """The page's policy stays in force, and admits the two scripts of the test."""
    first = "const errors = []; addEventListener('error', (event) => errors.push(event.message));"
    last = f"{{{Path(__file__).with_name('probe.js').read_text()}}}"
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in (first, last))
    page = page.replace("script-src", "script-src " + " ".join(f"'sha256-{digest}'" for digest in digests), 1)
    return page.replace("<body>", f"<body><script>{first}</script>").replace("</body>", f"<script>{last}</script>")


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What probe.js saw in each report. They are frames of one page, because the browser is slow to start."""
    chromium = require_program("chromium", "chromium-browser")
    folder = tmp_path_factory.mktemp("browser")
    page = "<script>const all = {}; onmessage = ({data: [name, seen]}) => {"
    page += "all[name] = seen; document.title = JSON.stringify(all); };</script>"
    for name, schedule in SCHEDULES.items():
        own = render(schedule, summary_of(schedule, **SUMMARIES.get(name, {})), hide_closed=name == PHONE)
        (folder / f"{name}.html").write_text(with_probe(own), "utf-8")
        page += (
            f'<iframe name="{name}" src="{name}.html" width="{360 if name == PHONE else 1400}" height="900"></iframe>'
        )
    (folder / "all.html").write_text(page)
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        chromium,
        *FLAGS.split(),
        *as_root,
        f"--user-data-dir={folder / 'profile'}",
        "--virtual-time-budget=2000",
    ]
    # Far from UTC, to show that the reader's time zone moves no date.
    environment = os.environ | {"TZ": "Pacific/Auckland"}
    run = subprocess.run([*command, (folder / "all.html").as_uri()], capture_output=True, timeout=120, env=environment)
    title = re.search("<title>(.*?)</title>", run.stdout.decode())
    assert title, run.stderr.decode()
    return json.loads(html.unescape(title[1]))


@pytest.mark.parametrize("name", SCHEDULES)
def test_the_page_runs_and_zooms_about_the_pointer(seen, name):
    page = seen[name]
    assert (page["errors"], page["overflows"]) == ([], False)
    assert page["tooltip"] and page["zoomedTooltip"] == page["tooltip"]
    assert page["zoomed"]["frame"] != page["machines"]["frame"]
    assert page["fitted"] == page["machines"]


def test_the_views_and_highlights(seen):
    bars = {name: view["bars"] for name, view in seen["workshop"].items() if isinstance(view, dict) and "bars" in view}
    assert bars["machines"] == ["Bracket", "Shaft", "Bracket", "Shaft"]
    assert bars["jobs"] == ["Saw", "Mill 1", "Saw", "Mill 1"]
    assert bars["critical"] == ["Bracket", "Bracket", "Shaft"]
    assert bars["late"] == bars["clicked"] == bars["row"] == ["Shaft", "Shaft"]
    assert bars["found"] == ["Bracket", "Shaft"]
    assert seen["assembly"]["jobs"]["bars"] == ["cut", "join", "cast"]


def test_the_tooltip_the_axis_and_the_curve(seen):
    page = seen["workshop"]
    assert page["tooltip"].splitlines() == [
        "Job Shaft, operation 20",
        "Machine Mill 1",
        "Start Mon 2026-03-02 13:00",
        "End Mon 2026-03-02 14:00",
        "Duration 1 h",
        "Job due 2026-03-02 12:00, late by 2 h",
        "On the critical path",
    ]
    assert {"Saw", "Mill 2", "Mon 2026-03-02", "08:00", "14:00"} <= set(page["machines"]["frame"])
    assert {"generation", "makespan", "lower bound 3", "6"} <= set(page["curve"])
    assert f"End {2**60 + 1}" in seen["huge"]["tooltip"]


def test_a_real_shop_hides_its_closed_time_and_shows_a_replan(seen):
    page = seen["works"]
    assert "now" in page["machines"]["frame"] and "Sat 2027-01-09" in page["machines"]["frame"]
    assert [text for text in page["hidden"]["frame"] if "2027" in text] == ["Fri 2027-01-08", "Mon 2027-01-11"]
    assert page["hidden"]["bars"][:4] == ["WO-1", "20 \u00d7 Shaft", "WO-2", "6 \u00d7 Gear"]
    assert {"Customer: =Acme", "Job due 2027-01-08, on time", "Latest end 2027-01-08 15:00"} < set(
        page["hiddenTooltip"].splitlines()
    )
    assert "Changeover from (start) to Shaft: 1 h" in page["hiddenTooltip"]
    names = {view: [text for text in page[view]["bars"] if text.startswith("WO")] for view in ("changes", "chain")}
    assert names == {"changes": ["WO-2"], "chain": ["WO-3", "WO-2"]}


def test_violations_are_shown_and_an_unplaced_operation_has_no_bar(seen):
    assert seen["faulty"]["violations"]["bars"] == ["WO-2", "6 \u00d7 Gear"]
    assert seen["faulty"]["hidden"]["bars"].count("WO-1") == seen["works"]["hidden"]["bars"].count("WO-1") - 1


def test_no_table_scrolls_sideways_on_a_phone(seen):
    assert not seen["phone"]["scrollsSideways"]


def test_print_gets_every_lane_and_every_chain(seen):
    axis, lane = 24, 17
    heights = seen["tall"]["printed"]["heights"]
    assert len(heights) == 3 and sum(heights) == 3 * axis + 60 * lane
    assert seen["names"]["printed"]["folded"] == 0


def test_a_late_job_is_explained_by_its_chain():
    text = "|".join(Parsed(report(factory(pin=72))).texts)
    assert "WO-2| is late by 58 h 40 min: ends 2027-01-11 10:40, due 2027-01-08" in text
    assert "3 operations: 9 h 20 min of work, 1 h 20 min of changeovers, 64 h of closed time" in text
    assert "WO-1|0|Saw|Starts once released; a changeover of 1 h|" in text
    assert "WO-2|0|Saw|Waits for the machine; a changeover of 20 min; closed time of 64 h|" in text


def test_the_curve_ignores_the_mean_and_plans_that_missed_deadlines():
    history = {"generation": [0, 1], "best": [90, 3], "mean": [1e18, 1e17]}
    curve = convergence_data(WORKS, summary_of(WORKS, value=80, history=history))
    assert curve["best"] == (90, 80) and "mean" not in curve


def test_2000_operations_are_legible(seen):
    assert seen["large"]["machines"]["frame"][:20] == [str(machine) for machine in range(20)]
    assert len(seen["large"]["zoomed"]["bars"]) >= 30


def test_names_stay_text_in_the_browser(seen):
    assert seen["names"]["machines"]["bars"] == NAMES


@pytest.mark.parametrize("output", [render, for_notebook])
def test_names_add_no_markup(output):
    plain, odd = (named(names) for names in (list("abcdef"), NAMES))
    expected = Parsed(output(plain, summary_of(plain, notes=["a"])))
    page = Parsed(output(odd, summary_of(odd, notes=NAMES)))
    assert (page.tags, page.attributes) == (expected.tags, expected.attributes)
    assert NAMES[0] in page.texts


def test_the_page_refers_to_nothing_outside():
    page = report(workshop())
    assert not Parsed(page).attributes & {"src", "href"}
    assert not re.search(r"https?:|url\(|@import", page)


def test_the_tables_need_no_script():
    text = "|".join(Parsed(report(workshop(), objective="tardiness")).texts)
    assert "tardiness|6|the objective|lower bound|3|" in text
    assert "Late by|Shaft|2026-03-02 10:00|2026-03-02 14:00|2026-03-02 12:00|2 h|Bracket" in text
    assert "Use|Mill 1|2|4 h|67%|Saw|2|3 h 30 min|58%" in text
    assert "End|Bracket|10|Saw|2026-03-02 08:00" in text


def test_a_notebook_gets_a_picture_and_no_script():
    page = for_notebook(workshop(), summary_of(workshop()))
    assert base64.b64decode(re.search('base64,([^"]+)', page)[1]).startswith(b"\x89PNG")
    assert "script" not in Parsed(page).tags and "1 of 2" in Parsed(page).texts


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_custom_objective_without_a_search_or_any_time(tmp_path, extension):
    schedule = planned(Instance.from_routes([[(0, 0)]], name="\udcff"))
    summary = summary_of(
        schedule, objective="custom", value=-0.5, lower_bound=None, history={"generation": [], "best": []}
    )
    write_output(tmp_path / f"plan{extension}", schedule, summary)
    assert (tmp_path / f"plan{extension}").stat().st_size


def test_slow_libraries_wait_until_they_are_needed():
    code = "import sys, jaxshop.api.outputs, jaxshop.formats.schedules.read; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"jax", "matplotlib", "openpyxl"}.intersection(modules)
