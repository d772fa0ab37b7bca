"""A Gantt chart as a picture: a row a machine, a colour a job."""

import io
import math
from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, time_text, unit_text
from jaxshop.model.errors import InputError
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report.fonts import plain_text, short
from jaxshop.report.marks import INK, Marks, Span, all_closed, brief_names, fills, in_two_lines, ink_on, order_text
from jaxshop.report.summary import cell_text

DPI = 130
LABEL_POINTS, SMALL_LABEL_POINTS = 7.5, 6
MOST_ROW_NAMES = 100
MOST_LEGEND_ENTRIES = 20
MOST_LABELS = 1_000
INCHES_A_TICK = 1.15
BAR_HEIGHT = 0.74  # of a row
MOST_VECTOR_BARS = 10_000
MOST_HATCHED = 300  # More changeovers are too narrow to show a hatching, which is slow to draw.
CLOSED, CHANGEOVER, RED, BLUE = "#e6e8ec", "#59616e", "#c22f2f", "#1558b0"

Pieces = dict[int, list[Span]]  # by operation, the spans in which it is worked on
Box = tuple[int, Number, Number]  # a row, a start and an end
Entry = tuple[Artist, str]  # of the legend


class TimeScale:
    """Maps times to positions on the axis. A position is the time less the `hidden` time before it."""

    def __init__(self, hidden: Sequence[Span]) -> None:
        self.hidden = hidden
        self._edges = np.array(hidden, dtype=float).reshape(-1)
        self._lost = np.repeat(np.cumsum([0, *np.diff(self._edges)[::2]]), 2)[1:-1]

    def __call__(self, times: Any) -> Any:
        return times - np.interp(times, self._edges, self._lost) if self.hidden else times


def render(
    schedule: Schedule, kind: str, title: str, summary: Mapping[str, Any] | None = None, hide_closed: bool = False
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
    kinds += _marks(axes, scale, schedule, marks, faces)
    _frame(axes, machines, scale(float(schedule.makespan)), style)
    _label_axis(axes, scale, marks.axis, calendar_of(schedule), schedule.end.dtype.kind == "i")
    axes.set_title(title, loc="left", **style)
    names = [f"{job}: {order}" if order else job for job, order in zip(jobs, orders, strict=True)]
    patches = (Patch(facecolor=colour) for colour in colours)
    _legend(figure, list(zip(patches, names, strict=True)) if len(jobs) <= MOST_LEGEND_ENTRIES else [], kinds, style)
    # Which names fit depends on the final size of the axes.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    _labels(axes, scale, schedule, pieces, _label_choices(jobs, orders), faces, style)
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
    _add_boxes(axes, scale, boxes, BAR_HEIGHT, "work", facecolors=colours, zorder=2, **edges)
    paused = [at for at, own in pieces.items() if len(own) > 1]
    links = [(rows[at], pieces[at][0][1], pieces[at][-1][0]) for at in paused]
    _add_boxes(axes, scale, links, 0.1, "pause", facecolors=faces[paused], linewidths=0, zorder=1.9)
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


def _label_choices(jobs: Sequence[str], orders: Sequence[str]) -> list[list[tuple[str, float, float]]]:
    """Return for each job the labels that a bar may get, the fullest first, as (text, size, width in points)."""
    choices = []
    for name, order, brief in zip(jobs, orders, brief_names(jobs), strict=True):
        texts = [f"{name}\n{order}"] * bool(order) + [name, in_two_lines(name), brief]
        sizes = (LABEL_POINTS, SMALL_LABEL_POINTS)
        choices.append(
            [(text, size, _relative_width(text) * size + 1) for text in dict.fromkeys(texts) for size in sizes]
        )
    return choices


def _labels(
    axes: Axes,
    scale: TimeScale,
    schedule: Schedule,
    pieces: Pieces,
    choices: Sequence[Sequence[tuple[str, float, float]]],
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
        room, own = (right - left) * points_a_time, choices[jobs[at]]
        level = ((text, size, 0) for text, size, width in own if width <= room and _height(text, size) <= height)
        # A number turned on its side is easily misread, so only longer names are.
        turned = (
            (text, size, 90)
            for text, size, width in own
            if len(text) > 2 and "\n" not in text and width <= height and _height(text, size) < room
        )
        if fitting := next(level, None) or next(turned, None):
            text, size, angle = fitting
            place = (left + right) / 2, schedule.machine[at]
            ink = ink_on(faces[at])
            axes.text(*place, text, size=size, color=ink, rotation=angle, ha="center", va="center", **style)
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


def _relative_width(label: str) -> float:
    """Estimate a label's width in units of its size. Measuring each would take longer than the whole chart."""
    return max(sum(1.0 if c in "MWmw@%" or c > "\u2e7f" else 0.64 for c in line) for line in label.split("\n"))


def _add_boxes(axes: Axes, scale: TimeScale, boxes: Sequence[Box], height: float, gid: str, **style: Any) -> None:
    """Draw rectangles of one height. Very many become a bitmap, because they would make an SVG file huge."""
    if boxes:
        row, start, end = np.array(boxes, dtype=float).T
        xs = scale(np.stack([start, start, end, end], axis=1))
        corners: Any = np.stack([xs, row[:, None] + np.array([-1, 1, 1, -1]) * height / 2], axis=2)
        shapes = PolyCollection(corners, gid=gid, rasterized=len(boxes) > MOST_VECTOR_BARS, **style)
        axes.add_collection(shapes, autolim=False)


def _marks(axes: Axes, scale: TimeScale, schedule: Schedule, marks: Marks, faces: np.ndarray) -> Iterator[Entry]:
    """Draw all marks, and yield the legend's entry for each kind that appears. `faces` has each operation's colour."""
    yield from _closed_time(axes, scale, schedule, marks)
    yield from _deadlines(axes, scale, schedule, marks, faces)
    rows, starts, ends = schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist()
    for label, symbol in (("moved", "o"), ("new", "P")):
        own = [at for at, earlier in marks.earlier_rows.items() if (earlier is None) == (label == "new")]
        places = [(scale(np.array(marks.pieces(rows[at], starts[at], ends[at])[0])).mean(), rows[at]) for at in own]
        yield from _symbols(axes, places, BAR_HEIGHT / 2, label, symbol, BLUE, "white")
    if marks.violation_texts:
        boxes = [(rows[at], starts[at], ends[at]) for at in marks.violation_texts]
        outline = {"facecolor": "none", "edgecolor": RED, "linewidth": 2}
        _add_boxes(axes, scale, boxes, BAR_HEIGHT + 0.08, "violation", zorder=4, **outline)
        places = [((scale(start) + scale(end)) / 2, row) for row, start, end in boxes]
        yield from _symbols(axes, places, -BAR_HEIGHT / 2, "violation", "X", RED, "white")
    if marks.now is not None:
        axes.axvline(scale(marks.now), color=BLUE, linewidth=1.6, zorder=5, gid="now")
        yield Line2D([], [], color=BLUE, linewidth=1.6), f"now, {time_text(calendar_of(schedule), marks.now)}"


def _closed_time(axes: Axes, scale: TimeScale, schedule: Schedule, marks: Marks) -> Iterator[Entry]:
    """Draw closed time, the cuts where it is hidden, and the changeovers."""
    hidden = set(scale.hidden)
    closed = [(row, *span) for row, spans in enumerate(marks.closed) for span in spans if span not in hidden]
    _add_boxes(axes, scale, closed, 1, "closed", facecolor=CLOSED, linewidth=0, zorder=0, antialiased=False)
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
    _add_boxes(axes, scale, boxes, 0.62 * BAR_HEIGHT, "changeover", zorder=1.8, **hatched)
    if boxes:
        yield Patch(**hatched), "changeover"


def _deadlines(axes: Axes, scale: TimeScale, schedule: Schedule, marks: Marks, faces: np.ndarray) -> Iterator[Entry]:
    """Mark fixed starts, and each latest end on the row of its job's last operation."""
    (left, right), rows = marks.axis, schedule.machine.tolist()
    pins = [(scale(min(max(time, left), right)), rows[at]) for at, time in marks.fixed_starts.items()]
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


def _label_axis(axes: Axes, scale: TimeScale, limits: Span, calendar: Calendar | None, is_whole: bool) -> None:
    """Set the limits and the ticks of the time axis. `limits` are times."""
    axes.set(xlim=scale(np.array(limits)), xlabel="" if calendar else "Time")
    if scale.hidden:
        _ticks_around_cuts(axes, scale, limits, calendar)
    elif calendar:
        top = axes.secondary_xaxis("top", xlabel=f"Time, in units of {unit_text(calendar.unit)}")
        top.spines["top"].set_visible(False)
        top.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
        times, moments = _round_dates(calendar, limits, 4, 12)
        axes.set_xticks(times, _date_labels(moments), size=9)
        axes.set(xlim=limits)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10], integer=is_whole))


def _ticks_around_cuts(axes: Axes, scale: TimeScale, limits: Span, calendar: Calendar | None) -> None:
    """Put a tick where each cut ends, and round times between those, as far as there is room."""
    left, right = axes.get_xlim()
    most = axes.figure.get_figwidth() / INCHES_A_TICK  # type: ignore[union-attr]
    count = int(np.clip(2 * most * (limits[1] - limits[0]) / (right - left), 12, 500))
    if calendar:
        regular = _round_dates(calendar, limits, count // 3, count)[0]
    else:
        regular = np.array(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(*limits))
    in_view = [one for one in regular.tolist() if not any(start <= one < end for start, end in scale.hidden)]
    ticks: list[tuple[float, float]] = []  # (position, time)
    for one in (*(end for _, end in scale.hidden), *in_view):
        tick = float(scale(one)), one
        at = bisect_left(ticks, tick)
        is_clear = all(abs(tick[0] - other) >= (right - left) / most for other, _ in ticks[max(0, at - 1) : at + 1])
        if is_clear and limits[0] <= one <= limits[1]:
            insort(ticks, tick)
    moments = [moment for _, one in ticks if (moment := date_of(calendar, one))]
    is_dated = len(moments) == len(ticks)
    labels = _date_labels(moments, "%a %Y-%m-%d") if is_dated else [cell_text(float(one)) for _, one in ticks]
    axes.set_xticks([position for position, _ in ticks], labels, size=9)


def _round_dates(calendar: Calendar, limits: Span, least: int, most: int) -> tuple[np.ndarray, list[datetime]]:
    """Return round dates within the limits, as times and as dates."""
    zero, days = date2num(calendar.local_start), calendar.unit / timedelta(days=1)
    left, right = (zero + limit * days for limit in limits)
    right = max(right, left + 10 / 86_400)  # Dates are given to the second.
    dates = np.array(AutoDateLocator(UTC, minticks=least, maxticks=most).tick_values(*num2date([left, right], UTC)))
    dates = dates[(left - 1e-9 <= dates) & (dates <= right)]
    return (dates - zero) / days, num2date(dates, UTC)


def _date_labels(moments: list[datetime], day: str = "%Y-%m-%d") -> list[str]:
    if all(moment.time() == time.min for moment in moments):
        return [f"{moment:%a\n%Y-%m-%d}" for moment in moments]
    clock = "%H:%M:%S" if any(moment.second for moment in moments) else "%H:%M"
    new_day = (not at or moments[at - 1].date() != moment.date() for at, moment in enumerate(moments))
    return [moment.strftime(clock + f"\n{day}" * new) for moment, new in zip(moments, new_day, strict=True)]
