"""What every kind of Gantt chart shares: the colours, the labels and the reach of the time axis."""

import colorsys
import re
from collections.abc import Sequence

from jaxshop.model.schedule import Schedule

# Tableau's twenty categorical colours, the strong ones first.
FEW = """
#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #499894 #b6992d #d37295 #9d7660 #79706e
#a0cbe8 #ffbe7d #8cd17d #ff9d9a #d4a6c8 #86bcb6 #f1ce63 #fabfd2 #d7b5a6 #bab0ac
""".split()  # noqa: SIM905
INK = "#222222"


def fills(count: int) -> list[str]:
    if count <= len(FEW):
        return FEW[:count]
    # Steps of the golden ratio keep neighbouring hues apart.
    shades = (
        colorsys.hsv_to_rgb(at * 0.618034 % 1, 0.26 + 0.13 * (at % 3), 0.9 - 0.17 * (at % 2)) for at in range(count)
    )
    return ["#" + bytes(round(255 * part) for part in shade).hex() for shade in shades]


def ink_on(fill: str) -> str:
    red, green, blue = bytes.fromhex(fill[1:])
    return "#ffffff" if 0.299 * red + 0.587 * green + 0.114 * blue < 140 else INK


def brief_names(names: Sequence[str]) -> list[str]:
    """Return the first word that tells all the names apart, as 1042 in "WO-1042 Shaft", or else the names."""
    for words in zip(*(re.findall(r"[^\W_]+", name) for name in names), strict=False):
        if len(set(words)) == len(names):
            return list(words)
    return list(names)


def time_axis(schedule: Schedule) -> tuple[float, float]:
    first, last = float(schedule.start.min()), float(schedule.makespan)
    # A plan in calendar time would shrink to a sliver if its axis began at 0.
    left = 0 if 0 <= first <= last / 2 else first
    return left, left + 1.01 * (last - left or max(1, last / 100))
