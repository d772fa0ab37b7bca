import io
from dataclasses import replace
from datetime import timedelta
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from plans import HOURS, factory, workshop

from jaxshop.formats.instances.read import read
from jaxshop.model.building.generators import random_shop
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation
from jaxshop.model.schedule import Schedule, UntimedPlan, timetable
from jaxshop.report.gantt import draw, render
from jaxshop.report.marks import all_closed, brief_names

pytestmark = pytest.mark.filterwarnings("error")


def scheduled(shop):
    steps = np.concatenate([np.arange(len(job.operations)) for job in shop.jobs])
    return timetable(shop, UntimedPlan(np.argsort(steps, kind="stable"), np.zeros_like(steps)))


def test_each_operation_is_a_bar_on_its_machine_in_its_job_s_colour(cases):
    schedule = scheduled(read(cases / "orders.csv"))
    (axes,) = draw(schedule, "").axes
    (bars,) = axes.collections
    machines = [label.get_text() for label in axes.get_yticklabels()]
    boxes = [path.get_extents() for path in bars.get_paths()]
    drawn = [(machines[round(box.intervaly.mean())], box.x0, box.x1) for box in boxes]
    assert drawn == [row[2:] for row in schedule.operations]
    colours = list(map(tuple, bars.get_facecolor()))
    assert len(set(zip(schedule.instance.operation_jobs, colours, strict=True))) == len(set(colours)) == 4
    assert len(axes.texts) >= 10


def test_both_kinds_are_pictures_and_leave_the_settings_alone():
    schedule, settings = scheduled(read("ft06")), matplotlib.rcParams.copy()
    assert imread(io.BytesIO(render(schedule, "png", "ft06")))[..., :3].mean() < 0.95
    assert ElementTree.fromstring(render(schedule, "svg", "ft06")).tag.endswith("svg")
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


def test_names_stay_text():
    names = [r"$\nonsense$", "_hidden", "--><script>", "a\0b", "W" * 500]
    schedule = scheduled(Instance([Job([Operation({name: 1})], name) for name in names]))
    assert [text.get_text() for text in draw(schedule, "").legends[0].get_texts()][:3] == names[:3]
    picture = ElementTree.fromstring(render(schedule, "svg", names[0]))
    assert not any(element.tag.endswith("script") for element in picture.iter())


@pytest.mark.parametrize(("duration", "release"), [(0, 0), (1e-9, 0), (2**60, 0), (5, 50_000)])
def test_the_time_axis_holds_the_schedule(duration, release):
    schedule = scheduled(Instance([Job([Operation({0: duration})], release=release)]))
    left, right = draw(schedule, "").axes[0].get_xlim()
    assert left == release <= schedule.makespan < right


def test_a_crowded_svg_stays_small():
    assert len(render(scheduled(random_shop(1_100, 10)), "svg", "")) < 1_000_000


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match="png or svg"):
        render(scheduled(read("ft06")), "gif", "")


def test_the_axis_gives_dates():
    axes = draw(workshop(), "").axes[0]
    ticks = dict(zip(axes.get_xticks().round(6), (label.get_text() for label in axes.get_xticklabels()), strict=True))
    assert (ticks[0], ticks[6]) == ("08:00\n2026-03-02", "14:00")


@pytest.mark.parametrize("seconds", [0.001, 7, 100, 40_000, 5e5, 1e7, 1e9])
def test_dates_suit_any_unit(seconds):
    axes = draw(workshop(replace(HOURS, unit=timedelta(seconds=seconds))), "").axes[0]
    assert axes.get_xlim() == pytest.approx((0, 6.06))
    assert 1 <= len(axes.get_xticks()) <= 13


def test_a_narrow_bar_shows_the_word_that_tells_the_jobs_apart():
    jobs = [Job([Operation({0: time})], f"Order {1040 + time} of the day") for time in (2, 40)]
    assert {text.get_text() for text in draw(scheduled(Instance(jobs)), "").axes[0].texts} == {"1042", jobs[1].name}


def shapes(axes, gid):
    """The (row, left, right) of each rectangle of one kind, or the (row, position) of each symbol."""
    (own,) = (one for one in axes.collections if one.get_gid() == gid)
    if own.get_sizes().size:
        return [(round(y), round(x, 2)) for x, y in own.get_offsets().tolist()]
    boxes = (path.get_extents() for path in own.get_paths())
    return [(round(box.intervaly.mean()), round(box.x0, 2), round(box.x1, 2)) for box in boxes]


def test_a_real_shop_has_its_marks():
    axes = draw(factory(), "").axes[0]
    assert shapes(axes, "closed") == [(0, 8, 72), (1, 8, 72)]
    assert shapes(axes, "changeover") == [(0, 0, 1), (0, 3, 3.33)]
    assert [box for box in shapes(axes, "work") if box[0] == 0] == [(0, 1, 3), (0, 3.33, 8), (0, 72, 73.33)]
    assert shapes(axes, "pause") == [(0, 8, 72)]
    assert (shapes(axes, "fixed start"), shapes(axes, "latest end")) == ([(1, 73)], [(1, 7)])


def test_hidden_time_moves_everything_after_it():
    schedule = factory()
    changes = [{"kind": "new", "before": None, "after": schedule.operations[4]._asdict()}]
    axes = draw(schedule, "", {"now": 72.5, "changes": changes}, hide_closed=True).axes[0]
    assert shapes(axes, "work")[2:4] == [(0, 3.33, 8), (0, 8, 9.33)]
    assert (shapes(axes, "fixed start"), shapes(axes, "new")) == ([(1, 9)], [(1, 9.5)])
    assert [line.get_xdata()[0] for line in axes.lines if line.get_gid() == "now"] == [8.5]
    ticks = dict(zip(axes.get_xticks().round(6), (label.get_text() for label in axes.get_xticklabels()), strict=True))
    assert ticks[8] == "08:00\nMon 2027-01-11"
    assert "WO-2\n6 \u00d7 Gear" in {text.get_text() for text in axes.texts}


def test_work_in_closed_time_is_never_hidden():
    good = factory()
    bad = Schedule(good.instance, good.machine, [*good.start[:4], 30], [*good.end[:4], 31])
    assert (all_closed(good), all_closed(bad)) == ([(8, 72)], [])


def test_a_bar_never_shows_a_bare_number_for_a_named_job():
    assert brief_names(["Order 1", "Order 2", "Order 12"]) == ["O1", "O2", "O12"]
