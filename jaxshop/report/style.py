"""What every kind of Gantt chart shares: the colours and the labels."""

import colorsys
import re
from collections.abc import Sequence

from jaxshop.model.job import Job

# Tableau's twenty categorical colours, the strong ones first.
FEW = """
#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #499894 #b6992d #d37295 #9d7660 #79706e
#a0cbe8 #ffbe7d #8cd17d #ff9d9a #d4a6c8 #86bcb6 #f1ce63 #fabfd2 #d7b5a6 #bab0ac
""".split()  # noqa: SIM905
INK = "#222222"


def fills(count: int) -> list[str]:
    """Return `count` colours that are easy to tell apart."""
    if count <= len(FEW):
        return FEW[:count]
    # Steps of the golden ratio keep neighbouring hues apart.
    shades = (
        colorsys.hsv_to_rgb(at * 0.618034 % 1, 0.26 + 0.13 * (at % 3), 0.9 - 0.17 * (at % 2)) for at in range(count)
    )
    return ["#" + bytes(round(255 * part) for part in shade).hex() for shade in shades]


def ink_on(fill: str) -> str:
    """Return the colour of text that can be read on `fill`."""
    red, green, blue = bytes.fromhex(fill[1:])
    return "#ffffff" if 0.299 * red + 0.587 * green + 0.114 * blue < 140 else INK


def brief_names(names: Sequence[str]) -> list[str]:
    """Return the first word that tells all the names apart, as 1042 in "WO-1042 Shaft", or else the names.

    A word such as the 1 of "Order 1" says too little, so it follows the name's initial: O1.
    """
    parts = [re.findall(r"[^\W_]+", name) for name in names]
    for at, words in enumerate(zip(*parts, strict=False)):
        if len(set(words)) == len(names):
            briefs = [
                own[0][0] + word if at and len(word) < 3 else word for own, word in zip(parts, words, strict=True)
            ]
            return briefs if len(set(briefs)) == len(names) else list(words)
    return list(names)


def in_two_lines(name: str) -> str:
    """Return a name broken at the space or the hyphen nearest to its middle, if it has one."""
    breaks = [match.end() for match in re.finditer(r"(?<=\S)[ _/-](?=\S)", name)]
    at = min(breaks, key=lambda at: abs(2 * at - len(name)), default=None)
    return name if at is None else f"{name[:at].rstrip()}\n{name[at:]}"


def order_text(job: Job) -> str:
    """Return what a job makes, such as "40 \u00d7 Shaft", or the empty text if that is not known."""
    if job.quantity is None:
        return "" if job.product is None else str(job.product)
    return f"{job.quantity:.12g} pcs" if job.product is None else f"{job.quantity:.12g} \u00d7 {job.product}"
