"""Draw a picture's marks, and return the legend's entry for each kind that appears."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxshop.model.dates import time_text
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report.marks import Marks
from jaxshop.report.style import INK
from jaxshop.report.time_scale import TimeScale

BAR_HEIGHT = 0.74  # of a row
MOST_VECTOR_BARS = 10_000
MOST_HATCHED = 300  # More changeovers are too narrow to show a hatching, which is slow to draw.
CLOSED, CHANGEOVER, RED, BLUE = "#e6e8ec", "#59616e", "#c22f2f", "#1558b0"

Box = tuple[int, Number, Number]  # a row, a start and an end
Entry = tuple[Artist, str]


def add_boxes(axes: Axes, scale: TimeScale, boxes: Sequence[Box], height: float, gid: str, **style: Any) -> None:
    """Draw rectangles of one height. Very many become a bitmap, because they would make an SVG file huge."""
    if boxes:
        row, start, end = np.array(boxes, dtype=float).T
        xs = scale(np.stack([start, start, end, end], axis=1))
        corners: Any = np.stack([xs, row[:, None] + np.array([-1, 1, 1, -1]) * height / 2], axis=2)
        shapes = PolyCollection(corners, gid=gid, rasterized=len(boxes) > MOST_VECTOR_BARS, **style)
        axes.add_collection(shapes, autolim=False)


def draw_marks(axes: Axes, scale: TimeScale, schedule: Schedule, marks: Marks, faces: np.ndarray) -> Iterator[Entry]:
    """Draw all marks. `faces` holds each operation's colour."""
    yield from _closed_time(axes, scale, schedule, marks)
    yield from _deadlines(axes, scale, schedule, marks, faces)
    rows, starts, ends = schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist()
    for label, symbol in (("moved", "o"), ("new", "P")):
        own = [at for at, move in marks.moves.items() if (move.kind == "new") == (label == "new")]
        places = [(scale(np.array(marks.pieces(rows[at], starts[at], ends[at])[0])).mean(), rows[at]) for at in own]
        yield from _symbols(axes, places, BAR_HEIGHT / 2, label, symbol, BLUE, "white")
    if marks.faults:
        boxes = [(rows[at], starts[at], ends[at]) for at in marks.faults]
        outline = {"facecolor": "none", "edgecolor": RED, "linewidth": 2}
        add_boxes(axes, scale, boxes, BAR_HEIGHT + 0.08, "violation", zorder=4, **outline)
        places = [((scale(start) + scale(end)) / 2, row) for row, start, end in boxes]
        yield from _symbols(axes, places, -BAR_HEIGHT / 2, "violation", "X", RED, "white")
    if marks.now is not None:
        axes.axvline(scale(marks.now), color=BLUE, linewidth=1.6, zorder=5, gid="now")
        yield Line2D([], [], color=BLUE, linewidth=1.6), f"now, {time_text(calendar_of(schedule), marks.now)}"


def _closed_time(axes: Axes, scale: TimeScale, schedule: Schedule, marks: Marks) -> Iterator[Entry]:
    """Draw closed time, the cuts where it is hidden, and the changeovers."""
    hidden = set(scale.hidden)
    closed = [(row, *span) for row, spans in enumerate(marks.closed) for span in spans if span not in hidden]
    add_boxes(axes, scale, closed, 1, "closed", facecolor=CLOSED, linewidth=0, zorder=0, antialiased=False)
    if closed:
        yield Patch(facecolor=CLOSED), "closed"
    if hidden:
        cut: dict[str, Any] = {"color": CHANGEOVER, "linewidth": 0.9, "linestyle": ":"}
        axes.vlines(scale(np.array(scale.hidden)[:, 1]), -1, len(marks.closed), zorder=1.5, gid="cut", **cut)
        yield Line2D([], [], **cut), "closed time cut out"
    boxes = []
    for one in marks.changeovers:
        row = schedule.machine.item(one.operation)
        boxes += [(row, *piece) for piece in marks.pieces(row, one.start, one.end)]
    hatched: dict[str, Any] = {"facecolor": "white", "edgecolor": CHANGEOVER, "hatch": "//////", "linewidth": 0.4}
    if len(boxes) > MOST_HATCHED:
        hatched = {"facecolor": CHANGEOVER, "linewidth": 0}
    add_boxes(axes, scale, boxes, 0.62 * BAR_HEIGHT, "changeover", zorder=1.8, **hatched)
    if boxes:
        yield Patch(**hatched), "changeover"


def _deadlines(axes: Axes, scale: TimeScale, schedule: Schedule, marks: Marks, faces: np.ndarray) -> Iterator[Entry]:
    """Mark fixed starts, and each latest end on the row of its job's last operation."""
    (left, right), rows = marks.axis, schedule.machine.tolist()
    pins = [(scale(min(max(time, left), right)), rows[at]) for at, time in marks.pins.items()]
    yield from _symbols(axes, pins, BAR_HEIGHT / 2, "fixed start", "^", INK, "white")
    for label, symbol, is_beyond in (("latest end", "v", False), ("latest end, further on", ">", True)):
        own = {at: time for at, time in marks.latest_ends.items() if (time > right) == is_beyond}
        places = [(scale(min(max(time, left), right)), rows[at]) for at, time in own.items()]
        yield from _symbols(axes, places, -BAR_HEIGHT / 2, label, symbol, faces[list(own)], INK)


def _symbols(
    axes: Axes, places: Sequence[tuple[float, int]], lower_by: float, label: str, symbol: str, fill: Any, edge: str
) -> Iterator[Entry]:
    if places:
        x, row = np.array(places).T
        size = 60 if len(places) < 200 else 16
        style = {"marker": symbol, "edgecolors": edge, "linewidths": 0.8, "zorder": 6, "clip_on": False}
        axes.scatter(x, row + lower_by, size, fill, gid=label, **style)  # type: ignore[arg-type]
        face = fill if isinstance(fill, str) else "white"
        yield Line2D([], [], linestyle="", marker=symbol, markersize=8, mfc=face, mec=edge), label
