"""A Gantt chart as a picture: a row a machine, a colour a job."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxshop.model.errors import InputError
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report.fonts import plain_text, short
from jaxshop.report.gantt_marks import BAR_HEIGHT, MOST_VECTOR_BARS, Entry, add_boxes, draw_marks
from jaxshop.report.marks import Marks, Span, all_closed
from jaxshop.report.style import INK, brief_names, fills, in_two_lines, ink_on, order_text
from jaxshop.report.time_scale import TimeScale, label_axis

DPI = 130
LABEL_POINTS, SMALL_LABEL_POINTS = 7.5, 6
MOST_ROW_NAMES = 100
MOST_LEGEND_ENTRIES = 20
MOST_LABELS = 1_000

Pieces = dict[int, list[Span]]  # by operation, the spans in which it is worked on


def render(
    schedule: Schedule,
    kind: Literal["png", "svg"],
    title: str,
    summary: Mapping[str, Any] | None = None,
    hide_closed: bool = False,
) -> bytes:
    """Return the chart as the bytes of a file."""
    if kind not in ("png", "svg"):
        raise InputError(f"a chart is png or svg, not {kind!r}")
    picture, figure = io.BytesIO(), draw(schedule, title, summary, hide_closed)
    figure.savefig(picture, format=kind, dpi=DPI, metadata={"Date": None} if kind == "svg" else None)
    return picture.getvalue()


def draw(schedule: Schedule, title: str, summary: Mapping[str, Any] | None = None, hide_closed: bool = False) -> Figure:
    """Return the chart as a figure. The `summary` may give "now", the changes of a replan, and violations."""
    shop, marks = schedule.instance, Marks(schedule, summary or {})
    scale = TimeScale(all_closed(schedule, marks.axis[1]) if hide_closed else [])
    jobs, machines = ([short(name, 28) for name in names] for names in (shop.job_names, shop.machines))
    orders, title = [short(order_text(job), 28) for job in shop.jobs], short(title, 110)
    style = plain_text([title, *jobs, *orders, *machines])
    width = np.clip(np.bincount(schedule.machine).max() * (0.24 if shop.is_basic else 0.5), 11, 24)
    height = np.clip(1.7 + 0.4 * shop.num_machines, 2.4, 16)
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    axes = figure.add_subplot()
    colours = np.array(fills(shop.num_jobs))
    faces = colours[shop.operation_jobs]
    spans = enumerate(zip(schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist(), strict=True))
    pieces = {at: marks.pieces(*span) for at, span in spans if span[1] < span[2]}
    kinds = _bars(axes, scale, schedule, pieces, faces, marks.unplaced)
    kinds += draw_marks(axes, scale, schedule, marks, faces)
    _frame(axes, machines, scale(float(schedule.makespan)), style)
    label_axis(axes, scale, marks.axis, calendar_of(schedule), schedule.end.dtype.kind == "i")
    axes.set_title(title, loc="left", **style)
    names = [f"{job}: {order}" if order else job for job, order in zip(jobs, orders, strict=True)]
    patches = (Patch(facecolor=colour) for colour in colours)
    _legend(figure, list(zip(patches, names, strict=True)) if len(jobs) <= MOST_LEGEND_ENTRIES else [], kinds, style)
    # Which names fit depends on the final size of the axes.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    _labels(axes, scale, schedule, pieces, _wordings(jobs, orders), faces, style)
    return figure


def _bars(
    axes: Axes, scale: TimeScale, schedule: Schedule, pieces: Pieces, faces: np.ndarray, unplaced: frozenset[int]
) -> list[Entry]:
    """Draw the work, a thin bar across each pause, and a diamond for what takes no time. Return legend entries."""
    rows = schedule.machine.tolist()
    boxes = [(rows[at], *piece) for at, own in pieces.items() for piece in own]
    colours = faces[[at for at, own in pieces.items() for _ in own]]
    crowded = len(boxes) > MOST_VECTOR_BARS  # Outlines would then cover the bars.
    edges = {"edgecolors": "white", "linewidths": 0 if crowded else 0.3}
    add_boxes(axes, scale, boxes, BAR_HEIGHT, "work", facecolors=colours, zorder=2, **edges)
    paused = [at for at, own in pieces.items() if len(own) > 1]
    links = [(rows[at], pieces[at][0][1], pieces[at][-1][0]) for at in paused]
    add_boxes(axes, scale, links, 0.1, "pause", facecolors=faces[paused], linewidths=0, zorder=1.9)
    if instants := [at for at in range(len(rows)) if at not in pieces and at not in unplaced]:
        places = scale(schedule.start[instants]), schedule.machine[instants] - BAR_HEIGHT / 2
        diamonds = axes.scatter(*places, s=24, c=faces[instants], marker="D", edgecolors=INK, linewidths=0.5)
        diamonds.set(zorder=3, clip_on=False, rasterized=crowded)
    is_in_view = any(scale(end) - scale(start) > 1e-9 * end for _, start, end in links)
    return [(Line2D([], [], color="#79706e", linewidth=2.5), "paused work")] if is_in_view else []


def _frame(axes: Axes, machines: list[str], last_end: float, style: dict[str, Any]) -> None:
    axes.set(ylim=(len(machines) - 0.45, -0.55), ylabel="Machine")
    step = math.ceil(len(machines) / MOST_ROW_NAMES)
    axes.set_yticks(range(0, len(machines), step), machines[::step], size=9 if len(machines) < 60 else 7, **style)
    axes.tick_params(axis="y", length=0)
    axes.axvline(last_end, color=INK, linestyle="--", linewidth=0.8)
    axes.grid(axis="x", color="#dcdcdc", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _legend(figure: Figure, jobs: Sequence[Entry], kinds: Sequence[Entry], style: dict[str, Any]) -> None:
    """Put the jobs' colours and the kinds of marks below the chart."""
    if not jobs and not kinds:
        return
    handles, names = zip(*jobs, *kinds, strict=True)
    most = max(1, int(figure.get_figwidth() / (0.5 + 0.08 * max(map(len, names)))))
    lines = math.ceil(len(names) / most)
    figure.set_figheight(figure.get_figheight() + 0.2 * lines)
    look: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 1.2, "frameon": False}
    look |= {"ncols": math.ceil(len(names) / lines), "title": None if kinds else "Job"}
    legend = figure.legend(handles, ["-"] * len(names), loc="outside lower center", **look)
    # Set afterwards, because a legend drops labels that begin with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, size=9, **style)


def _wordings(jobs: Sequence[str], orders: Sequence[str]) -> list[list[tuple[str, float, float]]]:
    """Return for each job the labels that a bar may get, the fullest first, as (text, size, width in points)."""
    wordings = []
    for name, order, brief in zip(jobs, orders, brief_names(jobs), strict=True):
        texts = [f"{name}\n{order}"] * bool(order) + [name, in_two_lines(name), brief]
        sizes = (LABEL_POINTS, SMALL_LABEL_POINTS)
        wordings.append([(text, size, _ems(text) * size + 1) for text in dict.fromkeys(texts) for size in sizes])
    return wordings


def _labels(
    axes: Axes,
    scale: TimeScale,
    schedule: Schedule,
    pieces: Pieces,
    wordings: Sequence[Sequence[tuple[str, float, float]]],
    faces: np.ndarray,
    style: dict[str, Any],
) -> None:
    """Write on each bar the fullest label that it has room for, widest bars first."""
    box, jobs = axes.get_window_extent(), schedule.instance.operation_jobs
    points_a_time = box.width * 72 / DPI / np.ptp(axes.get_xlim())
    height = box.height * 72 / DPI / schedule.instance.num_machines * BAR_HEIGHT
    widest = [(_widest(scale, own), at) for at, own in pieces.items()]
    written = 0
    for (left, right), at in sorted(widest, key=lambda bar: bar[0][0] - bar[0][1]):
        room, own = (right - left) * points_a_time, wordings[jobs[at]]
        level = ((text, size, 0) for text, size, width in own if width <= room and _height(text, size) <= height)
        # A number turned on its side is easily misread, so only longer names are.
        turned = (
            (text, size, 90)
            for text, size, width in own
            if len(text) > 2 and "\n" not in text and width <= height and _height(text, size) < room
        )
        if fitting := next(level, None) or next(turned, None):
            text, size, angle = fitting
            look: dict[str, Any] = style | {
                "size": size,
                "color": ink_on(faces[at]),
                "rotation": angle,
                "ha": "center",
                "va": "center",
            }
            axes.text((left + right) / 2, schedule.machine[at], text, **look)
            written += 1
        if written == MOST_LABELS:
            return


def _widest(scale: TimeScale, pieces: Sequence[Span]) -> Span:
    """Return the positions of a bar's widest unbroken part. Pieces join where the pause between them is hidden."""
    parts: list[Span] = []
    for left, right in ((scale(start), scale(end)) for start, end in pieces):
        parts.append((parts.pop()[0] if parts and math.isclose(parts[-1][1], left) else left, right))
    return max(parts, key=lambda part: part[1] - part[0])


def _height(label: str, size: float) -> float:
    return size * (1 + 1.2 * label.count("\n"))


def _ems(label: str) -> float:
    """Estimate a label's width in units of its size. Measuring each would take longer than the whole chart."""
    return max(sum(1.0 if c in "MWmw@%" or c > "\u2e7f" else 0.64 for c in line) for line in label.split("\n"))
