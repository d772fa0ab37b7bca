"""A sweep's means: lines for one parameter, a heat map for a grid of two, and else a panel a parameter."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from jaxshop.report.fonts import plain_text, short

MOST_PANELS_A_ROW = 3
MOST_LABELLED_LEVELS = 14
MOST_TICKS = 24
BLUE, RED = "#3b6ea5", "#c22f2f"

Rows = Sequence[Mapping[str, Any]]


def render(summary: Rows, varied: Sequence[str], objective: str, kind: str) -> bytes:
    picture = io.BytesIO()
    draw(summary, varied, objective).savefig(picture, format=kind, dpi=120)
    return picture.getvalue()


def draw(summary: Rows, varied: Sequence[str], objective: str) -> Figure:
    """Plot a sweep, with panels for each instance. `summary` has each setting's `mean`, `low` and `high`."""
    instances = list(dict.fromkeys(row["instance"] for row in summary))
    settings = {tuple(row[name] for name in varied) for row in summary}
    is_grid = len(varied) == 2 and 2 * len(settings) > np.prod([len(_levels(summary, name)) for name in varied])
    panels = [(instance, name) for instance in instances for name in (varied[:1] if is_grid else varied or ["method"])]
    columns = min(len(panels), MOST_PANELS_A_ROW)
    rows = -(-len(panels) // columns)
    width = np.clip(2 + 0.7 * len(_levels(summary, varied[0])), 5.5, 12) if is_grid else 5.5
    figure = Figure(figsize=(width * columns, 4 * rows), layout="constrained")
    for number, (instance, name) in enumerate(panels, 1):
        axes, own = figure.add_subplot(rows, columns, number), [row for row in summary if row["instance"] == instance]
        axes.set_title(short(instance, 50), loc="left", **plain_text([instance]))
        if is_grid:
            _heat_map(axes, own, varied[0], varied[1], f"mean {objective}")
        else:
            _means(axes, own, name, joined=len(varied) == 1)
            axes.set_ylabel(f"mean {objective}, 95% interval", wrap=True)
    return figure


def _means(axes: Axes, rows: Rows, name: str, joined: bool) -> None:
    """Draw a point for each setting, and the best in red."""
    levels = _levels(rows, name)
    rows = sorted(rows, key=lambda row: levels.index(row[name]))
    at = np.array([levels.index(row[name]) for row in rows])
    if _are_numbers(levels) and (joined or len(levels) > MOST_LABELLED_LEVELS):
        x = np.array([row[name] for row in rows])
        _number_axis(axes, levels)
    else:
        # The settings that share a level stand side by side.
        sharing, rank = np.bincount(at)[at], np.arange(len(at)) - np.searchsorted(at, at)
        x, joined = at + 0.6 * ((rank + 0.5) / sharing - 0.5), False
        axes.set_xlim(-0.5, len(levels) - 0.5)
        _name_ticks(axes.xaxis, levels)
    means, margins = [row["mean"] for row in rows], [row["high"] - row["mean"] for row in rows]
    axes.errorbar(x, means, margins, fmt="o-" if joined else "o", color=BLUE, markersize=5, elinewidth=1, capsize=2)
    axes.plot(x[np.argmin(means)], min(means), "o", color=RED, zorder=3)
    axes.set_xlabel(name)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)


def _number_axis(axes: Axes, levels: Sequence[float]) -> None:
    """Put ticks at the values tried, where those are far enough apart."""
    logarithmic = 0 < 30 * levels[0] <= levels[-1]
    axes.set_xscale("log" if logarithmic else "linear")
    places = np.log(levels) if logarithmic else np.array(levels)
    if np.all(np.diff(places) >= np.ptp(places) / 11):
        axes.set_xticks(levels, list(map(_label, levels)))
        axes.minorticks_off()


def _name_ticks(axis: Axis, levels: Sequence[Any]) -> None:
    step = math.ceil(len(levels) / MOST_TICKS)
    labels = list(map(_label, levels[::step]))
    axis.set_ticks(range(0, len(levels), step), labels, **plain_text(labels))
    if isinstance(axis, XAxis) and len(labels) * (1 + max(map(len, labels))) > 50:
        for label in axis.get_ticklabels():
            label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")


def _heat_map(axes: Axes, rows: Rows, across: str, up: str, label: str) -> None:
    """Draw the settings as a heat map, with the best framed in red."""
    columns, lines = _levels(rows, across), _levels(rows, up)
    means = np.full((len(lines), len(columns)), np.nan)
    for row in rows:
        means[lines.index(row[up]), columns.index(row[across])] = row["mean"]
    image = axes.imshow(means, cmap="viridis_r", origin="lower", aspect="auto")
    axes.figure.colorbar(image, ax=axes, label=label).formatter.set_useOffset(False)  # type: ignore[attr-defined]
    _name_ticks(axes.xaxis, columns)
    _name_ticks(axes.yaxis, lines)
    axes.set(xlabel=across, ylabel=up)
    line, column = divmod(int(np.nanargmin(means)), len(columns))
    axes.add_patch(Rectangle((column - 0.5, line - 0.5), 1, 1, fill=False, color=RED, lw=2, clip_on=False, zorder=3))
    if max(means.shape) > MOST_LABELLED_LEVELS:
        return
    largest, dark_from = np.nanmax(np.abs(means)), 0.55 * np.nanmin(means) + 0.45 * np.nanmax(means)
    digits = ".0f" if 1e4 <= largest < 1e7 else ".1f" if 100 <= largest < 1e4 else ".4g"
    for (y, x), mean in np.ndenumerate(means):
        if not np.isnan(mean):
            ink = "white" if mean > dark_from else "black"
            axes.text(x, y, format(mean, digits), ha="center", va="center", size=9, color=ink)


def _levels(rows: Rows, name: str) -> list[Any]:
    levels = list(dict.fromkeys(row[name] for row in rows))
    return sorted(levels) if _are_numbers(levels) else levels


def _are_numbers(levels: Sequence[Any]) -> bool:
    return all(type(level) in (int, float) for level in levels)


def _label(level: Any) -> str:
    return f"{level:.4g}" if isinstance(level, float) else short(level, 24)
