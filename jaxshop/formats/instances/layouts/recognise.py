"""Which layout of plain numbers a text is in: the one that reads all of it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice

from jaxshop.formats.errors import TooLarge, quoted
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
# Rarer ways to write a layout. They are tried only if the text fits no layout as it is usually written.
VARIANTS: tuple[tuple[str, Callable[[Block], Instance]], ...] = (
    ("standard", standard.parse_time_first),
    ("standard", standard.parse_numbered),
    ("standard", standard.parse_wrapped),
    ("taillard", taillard.parse_flow_shop),
)
EXTENSIONS = {".fjs": "fjs", ".dag": "dag", ".flt": "morton-pentico"}


def parse(block: Block, layout: str | None = None) -> Reading:
    """Read the text in `layout`, or else in the one that fits it."""
    hinted = EXTENSIONS.get(block.file.path.suffix.lower())
    expected = layout or hinted or _likeliest(block)
    if reading := _as_captioned(block, layout):
        return reading
    attempts = {name: block.attempt() for name in ([layout] if layout else [expected, *PARSERS])}
    fits: dict[str, Instance] = {}
    fault = ""
    for name, attempt in attempts.items():
        try:
            fits[name] = PARSERS[name](attempt)
        except InputError as error:
            if name == expected:
                fault = str(error)
                if isinstance(error, TooLarge):
                    raise block.file.error(fault, attempt.line or None) from None
    if not fits:
        if reading := _as_variant(block, layout):
            return reading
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
    return _accepted(block, name, fits[name], attempts[name])


def _accepted(block: Block, layout: str, instance: Instance, attempt: Block) -> Reading:
    """Return the reading, and pass the warnings of its attempt on to the file."""
    block.file.remarks += attempt.file.remarks
    return Reading(layout, instance)


def _as_captioned(block: Block, layout: str | None) -> Reading | None:
    """Return the reading that the text's captions ask for, if it fits. It outranks any that the numbers alone allow."""
    if block.hints.time_first and layout in (None, "standard"):
        with suppress(InputError):
            attempt = block.attempt()
            return _accepted(block, "standard", standard.parse_time_first(attempt), attempt)
    only_times = set(block.hints.captions.values()) == {"times"}
    if (only_times or block.hints.times_by_machine or block.hints.rows_are == "machines") and layout in (
        None,
        "taillard",
    ):
        attempt = block.attempt()
        try:
            return _accepted(block, "taillard", taillard.parse_flow_shop(attempt), attempt)
        except taillard.SquareMatrix as error:
            raise block.file.error(error) from None
        except InputError:
            pass
    return None


def _as_variant(block: Block, layout: str | None) -> Reading | None:
    """Return the reading of the one variant that fits, if any does. A layout with unusual machine numbers is one."""
    variants = list(VARIANTS)
    variants += [(name, partial(_with_any_machine_numbers, name)) for name in ("standard", "fjs", "dag", "taillard")]
    fits = []
    for name, parser in variants:
        if layout in (None, name):
            with suppress(InputError):
                attempt = block.attempt()
                fits.append((name, parser(attempt), attempt))
    if rival := next((name for name, instance, _ in fits if name != fits[0][0] and instance != fits[0][1]), None):
        raise block.file.error(f"the numbers fit the layouts {fits[0][0]} and {rival}; choose one with --format")
    return _accepted(block, *fits[0]) if fits else None


def _with_any_machine_numbers(layout: str, block: Block) -> Instance:
    """Read a layout whose machines have numbers such as 101 and 205. There must be as many as the header says."""
    block.any_machine_numbers = True
    instance = PARSERS[layout](block)
    _, header = next(block.lines())
    if instance.num_machines != int(header[2 if layout == "dag" else 1]) or instance.num_operations < 2:
        raise InputError("the header announces another number of machines")
    block.line = 0
    block.warn(f"the machines do not count from 0 or 1, so {quoted(list(instance.machines))} are read as their names")
    return instance


def _likeliest(block: Block) -> str:
    """Return the layout whose complaint will help most, from the captions and the shape of the first lines."""
    if set(block.hints.captions.values()) >= {"times", "machines"}:
        return "taillard"
    try:
        header, *body = (words for _, words in islice(block.lines(), 4))
    except ValueError:  # no line, or one that is too long
        return "standard"

    def most(fit: Callable[[Words], object]) -> bool:
        return 2 * sum(_holds(fit, words) for words in body) > len(body)

    if most(lambda words: all(flexible.operations(words))):
        return "fjs"
    if len(header) == 3:
        if most(lambda words: len(words) in (2, 3)):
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
