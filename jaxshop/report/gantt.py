"""A Gantt chart: a row a machine, a colour a job."""

import io
import math
from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import calendar_of, unit_text
from jaxshop.model.errors import InputError
from jaxshop.model.schedule import Schedule
from jaxshop.report.fonts import plain_text, short
from jaxshop.report.style import INK, brief_names, fills, ink_on, time_axis

DPI = 130
LABEL_POINTS = 7.5
BAR_HEIGHT = 0.78  # of a row
MOST_ROW_NAMES = 100
MOST_LEGEND_ENTRIES = 20
MOST_LABELS = 1_000
MOST_VECTOR_BARS = 10_000


def render(schedule: Schedule, kind: Literal["png", "svg"], title: str) -> bytes:
    if kind not in ("png", "svg"):
        raise InputError(f"a chart is png or svg, not {kind!r}")
    picture = io.BytesIO()
    draw(schedule, title).savefig(picture, format=kind, dpi=DPI, metadata={"Date": None} if kind == "svg" else None)
    return picture.getvalue()


def draw(schedule: Schedule, title: str) -> Figure:
    shop = schedule.instance
    jobs, machines = ([short(name, 28) for name in names] for names in (shop.job_names, shop.machines))
    title = short(title, 110)
    style = plain_text([title, *jobs, *machines])
    width = np.clip(np.bincount(schedule.machine).max() * 0.24, 11, 24)
    height = np.clip(1.7 + 0.4 * shop.num_machines, 2.4, 16)
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    axes = figure.add_subplot()
    colours = np.array(fills(shop.num_jobs))
    _bars(axes, schedule, colours)
    _frame(axes, schedule, machines, style)
    axes.set_title(title, loc="left", **style)
    if shop.num_jobs <= MOST_LEGEND_ENTRIES:
        _legend(figure, jobs, colours, style)
    # Which names fit depends on the final size of the axes.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    _labels(axes, schedule, jobs, colours, style)
    return figure


def _bars(axes: Axes, schedule: Schedule, colours: np.ndarray) -> None:
    start, end, row = schedule.start, schedule.end, schedule.machine
    faces, timed = colours[schedule.instance.operation_jobs], end > start
    xs = np.stack([start, start, end, end], axis=1)
    ys = row[:, None] + np.array([-1, 1, 1, -1]) * BAR_HEIGHT / 2
    # On a crowded chart outlines would cover the bars, and a shape a bar would make an SVG file huge.
    crowded = len(row) > MOST_VECTOR_BARS
    corners: Any = np.stack([xs, ys], axis=2)[timed]
    bars = PolyCollection(corners, facecolors=faces[timed], edgecolors="white", linewidths=0 if crowded else 0.3)
    bars.set_rasterized(crowded)
    axes.add_collection(bars, autolim=False)
    if not timed.all():
        marks = (start[~timed], row[~timed] - BAR_HEIGHT / 2)
        diamonds = axes.scatter(*marks, s=24, c=faces[~timed], marker="D", edgecolors=INK, linewidths=0.5)
        diamonds.set(zorder=3, clip_on=False, rasterized=crowded)


def _frame(axes: Axes, schedule: Schedule, machines: list[str], style: dict[str, Any]) -> None:
    axes.set(xlim=time_axis(schedule), ylim=(len(machines) - 0.45, -0.55), xlabel="Time", ylabel="Machine")
    step = math.ceil(len(machines) / MOST_ROW_NAMES)
    axes.set_yticks(range(0, len(machines), step), machines[::step], size=9 if len(machines) < 60 else 7, **style)
    axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10], integer=schedule.end.dtype.kind == "i"))
    axes.tick_params(axis="y", length=0)
    axes.axvline(float(schedule.makespan), color=INK, linestyle="--", linewidth=0.8)
    axes.grid(axis="x", color="#e4e4e4")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    if calendar := calendar_of(schedule):
        _dates(axes, calendar)


def _dates(axes: Axes, calendar: Calendar) -> None:
    """Label the time axis and its grid with dates, and move the plain times to the top."""
    zero, days = date2num(calendar.start.replace(tzinfo=None)), calendar.unit / timedelta(days=1)
    top = axes.secondary_xaxis("top", xlabel=f"Time, in units of {unit_text(calendar.unit)}")
    top.spines["top"].set_visible(False)
    top.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
    left, right = (zero + limit * days for limit in axes.get_xlim())
    right = max(right, left + 10 / 86_400)  # Dates are given to the second.
    dates = np.array(AutoDateLocator(UTC, minticks=4, maxticks=12).tick_values(*num2date([left, right], UTC)))
    dates = dates[(left - 1e-9 <= dates) & (dates <= right)]
    limits = axes.get_xlim()
    axes.set_xticks((dates - zero) / days, _date_labels(num2date(dates, UTC)), size=9)
    axes.set(xlim=limits, xlabel="")


def _date_labels(moments: list[datetime]) -> list[str]:
    if all(moment.time() == time.min for moment in moments):
        return [f"{moment:%a\n%Y-%m-%d}" for moment in moments]
    clock = "%H:%M:%S" if any(moment.second for moment in moments) else "%H:%M"
    new_day = (not at or moments[at - 1].date() != moment.date() for at, moment in enumerate(moments))
    return [moment.strftime(clock + "\n%Y-%m-%d" * new) for moment, new in zip(moments, new_day, strict=True)]


def _legend(figure: Figure, jobs: list[str], colours: np.ndarray, style: dict[str, Any]) -> None:
    columns = min(len(jobs), int(figure.get_figwidth() / (0.5 + 0.1 * max(map(len, jobs)))))
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(jobs) / columns))
    handles = [Patch(facecolor=colour) for colour in colours]
    spacing: dict[str, Any] = {"handlelength": 1, "handletextpad": 0.4, "columnspacing": 1.2}
    legend = figure.legend(
        handles, ["-"] * len(jobs), loc="outside lower center", ncols=columns, title="Job", frameon=False, **spacing
    )
    # Set afterwards, because a legend drops labels that begin with an underscore.
    for text, job in zip(legend.get_texts(), jobs, strict=True):
        text.set(text=job, size=9, **style)


def _labels(axes: Axes, schedule: Schedule, jobs: list[str], colours: np.ndarray, style: dict[str, Any]) -> None:
    """Write the job's name on each bar that has room for it, widest bars first."""
    box = axes.get_window_extent()
    points_across, points_high = box.width * 72 / DPI, box.height * 72 / DPI
    if points_high / schedule.instance.num_machines * BAR_HEIGHT < LABEL_POINTS:
        return
    job = schedule.instance.operation_jobs
    room = (schedule.end - schedule.start) * points_across / np.ptp(axes.get_xlim())
    labels = np.array(brief_names(jobs), dtype=object)[job]
    labels = np.where(room >= _widths(jobs)[job], np.array(jobs, dtype=object)[job], labels)
    fitting = np.flatnonzero(room >= _widths(labels))
    for at in fitting[np.argsort(-room[fitting], kind="stable")][:MOST_LABELS]:
        middle, ink = (schedule.start[at] + schedule.end[at]) / 2, ink_on(colours[job[at]])
        axes.text(
            middle, schedule.machine[at], labels[at], size=LABEL_POINTS, color=ink, ha="center", va="center", **style
        )


def _widths(labels: Iterable[str]) -> np.ndarray:
    """Estimate the labels' widths in points. Measuring each would take longer than the whole chart."""
    ems = [sum(1.0 if c in "MWmw@%" or c > "\u2e7f" else 0.64 for c in label) for label in labels]
    return np.array(ems) * LABEL_POINTS + 1
