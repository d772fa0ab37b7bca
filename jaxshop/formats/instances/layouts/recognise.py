"""Which layout of plain numbers a text is in: the one that reads all of it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from jaxshop.formats.errors import TooLarge
from jaxshop.formats.instances.layouts import (
    dag,
    flexible,
    flow_shop,
    morton_pentico,
    singer_pinedo,
    standard,
    taillard,
)
from jaxshop.formats.instances.layouts.entry import Reading
from jaxshop.formats.instances.layouts.words import Block, Words
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

PARSERS: dict[str, Callable[[Block], Instance]] = {
    "standard": standard.parse,
    "fjs": flexible.parse,
    "dag": dag.parse,
    "singer-pinedo": singer_pinedo.parse,
    "morton-pentico": morton_pentico.parse,
    "taillard": taillard.parse,
    "flow-shop": flow_shop.parse,
}
EXTENSIONS = {".fjs": "fjs", ".dag": "dag", ".flt": "morton-pentico"}


def parse(block: Block, layout: str | None = None) -> Reading:
    """Read the text in `layout`, or else in the one that fits it."""
    hinted = EXTENSIONS.get(block.file.path.suffix.lower())
    expected = layout or hinted or _likeliest(block)
    attempts = {name: replace(block, remarks=[]) for name in ([layout] if layout else [expected, *PARSERS])}
    fits: dict[str, Instance] = {}
    fault = ""
    for name, attempt in attempts.items():
        try:
            fits[name] = PARSERS[name](attempt)
        except InputError as error:
            if name == expected:
                fault = str(error)
                if isinstance(error, TooLarge):
                    break
    if not fits:
        note = "" if layout or expected == "standard" else f" (read as the {expected} layout; --format sets another)"
        raise block.file.error(fault + note, attempts[expected].line or None)
    name = hinted if hinted in fits else next(name for name in PARSERS if name in fits)
    rivals = " and ".join(other for other in fits if fits[other] != fits[name])
    if rivals and name != hinted:
        if name != "standard":
            raise block.file.error(f"the numbers fit the layouts {name} and {rivals}; choose one with --format")
        block.file.warn(f"read as the standard layout, though the numbers also fit {rivals}; --format chooses")
    elif not layout and hinted not in (None, name):
        block.file.warn(f"read as the {name} layout, because it does not fit {hinted}, which its name suggests")
    for cause, line in attempts[name].remarks:
        block.file.warn(cause, line)
    return Reading(name, fits[name])


def _likeliest(block: Block) -> str:
    """The layout whose complaint will help most, from the shape of the first lines."""
    try:
        header, *body = (words for _, words in islice(block.lines(), 4))
    except ValueError:  # no line, or one that is too long
        return "standard"

    def most(fit: Callable[[Words], object]) -> bool:
        return 2 * sum(_holds(fit, words) for words in body) > len(body)

    if most(lambda words: all(flexible.operations(words))):
        return "fjs"
    if len(header) == 3:
        if most(lambda words: len(words) == 2):
            return "dag"
        return "singer-pinedo" if most(singer_pinedo.measure) else "fjs"
    if most(lambda words: len(words) % 2 and str(len(words) // 2 - 1) == header[-1]):
        return "morton-pentico"
    if len(body) > 1 and [str(len(words)) for words in body[:2]] == header[::-1] != header:
        return "flow-shop"
    return "standard"


def _holds(fit: Callable[[Words], object], words: Words) -> bool:
    try:
        return bool(fit(words))
    except InputError:
        return False
