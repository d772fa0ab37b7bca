"""The time axis of a picture: where a time lies once closed time is cut out, and the ticks."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.ticker import MaxNLocator

from jaxshop.model.calendar import Calendar
from jaxshop.model.dates import date_of, unit_text
from jaxshop.report.marks import Span
from jaxshop.report.summary import cell_text

INCHES_A_TICK = 1.15


class TimeScale:
    """Maps times to positions on the axis. A position is the time less the `hidden` time before it."""

    def __init__(self, hidden: Sequence[Span]) -> None:
        self.hidden = hidden
        self._edges = np.array(hidden, dtype=float).reshape(-1)
        self._lost = np.repeat(np.cumsum([0, *np.diff(self._edges)[::2]]), 2)[1:-1]

    def __call__(self, times: Any) -> Any:
        return times - np.interp(times, self._edges, self._lost) if self.hidden else times


def label_axis(axes: Axes, scale: TimeScale, limits: Span, calendar: Calendar | None, is_whole: bool) -> None:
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
