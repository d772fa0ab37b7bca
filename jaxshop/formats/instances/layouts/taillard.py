"""Taillard's layout: sizes, seeds and bounds, then a `Times` and a `Machines` matrix. Captions may be left out."""

import re
from collections.abc import Iterator
from itertools import chain

from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.errors import quoted, require_at_most
from jaxshop.formats.instances.layouts.words import Block, Line, Machines, Words, require_end, sizes, take
from jaxshop.model.building.builtin import TAILLARD_SEEDS
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

TIMES = re.compile(r"[\r\n][^\S\r\n]*times[^\S\r\n]*:?[^\S\r\n]*[\r\n]", re.IGNORECASE)
CAPTION = re.compile(r"(?<![^\r\n])[^\S\r\n]*(?:nb|number)\.?\s+of\s+jobs[^\r\n]*", re.IGNORECASE)
PUBLISHED = {tuple(map(str, header)): name for name, header in TAILLARD_SEEDS.items()}


def has_captions(text: str) -> bool:
    opening = text[:10_000]
    return bool(CAPTION.search(opening) and TIMES.search(opening))


def sections(block: Block) -> list[tuple[str, Block]]:
    """The text after each caption, and its name if its seeds are those of a published instance."""
    parts = [part for _, part in block.split(CAPTION)] or [block]
    return [(PUBLISHED.get(tuple(part.text[:500].split()[:4]), ""), part) for part in parts]


def parse(block: Block) -> Instance:
    lines = block.lines()
    num_jobs, width = sizes(lines, ("jobs", "machines"), extra=4)
    require_at_most(num_jobs * width)
    machines = Machines(block, width)
    times = [[parse_number(word, "a duration") for word in row] for row in _rows(lines, "times", num_jobs, width)]
    places = [[machines.number(word) for word in row] for row in _rows(lines, "machines", num_jobs, width)]
    require_end(lines, num_jobs, "rows of machines")
    return Instance.from_matrices(machines=places, durations=times)


def _rows(lines: Iterator[Line], caption: str, height: int, width: int) -> Iterator[Words]:
    first = next(lines, None)
    if first and "".join(first[1][:3]).rstrip(":").casefold() != caption:
        lines = chain([first], lines)
    for words in take(lines, height, f"rows of {caption}"):
        if len(words) != width:
            raise InputError(f"expected a row of {width} {caption}, not {quoted(' '.join(words[:20]))}")
        yield words
