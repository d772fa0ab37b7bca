"""Which layout of plain numbers a text is in: the one that reads all of it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice

from jaxshop.formats.errors import TooLarge, quoted
from jaxshop.formats.instances.layouts import dag, job_lines, taillard
from jaxshop.formats.instances.layouts.sections import Reading, Section, Words
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

PARSERS: dict[str, Callable[[Section], Instance]] = {
    "standard": job_lines.parse_standard,
    "fjs": job_lines.parse_fjs,
    "dag": dag.parse,
    "singer-pinedo": job_lines.parse_singer_pinedo,
    "morton-pentico": job_lines.parse_morton_pentico,
    "taillard": taillard.parse,
    "flow-shop": taillard.parse_stages,
}
# Rarer ways to write a layout. They are tried only if the text fits no layout as it is usually written.
VARIANTS: tuple[tuple[str, Callable[[Section], Instance]], ...] = (
    ("standard", job_lines.parse_time_first),
    ("standard", job_lines.parse_numbered),
    ("standard", job_lines.parse_wrapped),
    ("taillard", taillard.parse_flow_shop),
)
EXTENSIONS = {".fjs": "fjs", ".dag": "dag", ".flt": "morton-pentico"}


def parse(section: Section, layout: str | None = None) -> Reading:
    """Read the text in `layout`, or else in the one that fits it."""
    hinted = EXTENSIONS.get(section.file.path.suffix.lower())
    expected = layout or hinted or _likeliest(section)
    if reading := _as_captioned(section, layout):
        return reading
    attempts = {name: section.attempt() for name in ([layout] if layout else [expected, *PARSERS])}
    fits: dict[str, Instance] = {}
    fault = ""
    for name, attempt in attempts.items():
        try:
            fits[name] = PARSERS[name](attempt)
        except InputError as error:
            if name == expected:
                fault = str(error)
                if isinstance(error, TooLarge):
                    raise section.file.error(fault, attempt.line or None) from None
    if not fits:
        if reading := _as_variant(section, layout):
            return reading
        note = "" if layout or expected == "standard" else f" (read as the {expected} layout; --format sets another)"
        raise section.file.error(fault + note, attempts[expected].line or None)
    name = hinted if hinted in fits else next(name for name in PARSERS if name in fits)
    rivals = " and ".join(other for other in fits if fits[other] != fits[name])
    if rivals and name != hinted:
        if name != "standard":
            raise section.file.error(f"the numbers fit the layouts {name} and {rivals}; choose one with --format")
        section.file.warn(f"read as the standard layout, though the numbers also fit {rivals}; --format chooses")
    elif not layout and hinted not in (None, name):
        section.file.warn(f"read as the {name} layout, because it does not fit {hinted}, which its name suggests")
    return _accepted(section, name, fits[name], attempts[name])


def _accepted(section: Section, layout: str, instance: Instance, attempt: Section) -> Reading:
    """Return the reading, and pass the warnings of its attempt on to the file."""
    section.file.remarks += attempt.file.remarks
    return Reading(layout, instance)


def _as_captioned(section: Section, layout: str | None) -> Reading | None:
    """Return the reading that the text's captions ask for, if it fits. It outranks any that the numbers alone allow."""
    if section.hints.time_first and layout in (None, "standard"):
        with suppress(InputError):
            attempt = section.attempt()
            return _accepted(section, "standard", job_lines.parse_time_first(attempt), attempt)
    only_times = set(section.hints.captions.values()) == {"times"}
    is_flow_shop = only_times or section.hints.times_by_machine or section.hints.rows_are == "machines"
    if is_flow_shop and layout in (None, "taillard"):
        attempt = section.attempt()
        try:
            return _accepted(section, "taillard", taillard.parse_flow_shop(attempt), attempt)
        except taillard.SquareMatrix as error:
            raise section.file.error(error) from None
        except InputError:
            pass
    return None


def _as_variant(section: Section, layout: str | None) -> Reading | None:
    """Return the reading of the one variant that fits, if any does. A layout with unusual machine numbers is one."""
    variants = list(VARIANTS)
    variants += [(name, partial(_with_any_machine_numbers, name)) for name in ("standard", "fjs", "dag", "taillard")]
    fits = []
    for name, parser in variants:
        if layout in (None, name):
            with suppress(InputError):
                attempt = section.attempt()
                fits.append((name, parser(attempt), attempt))
    if rival := next((name for name, instance, _ in fits if name != fits[0][0] and instance != fits[0][1]), None):
        raise section.file.error(f"the numbers fit the layouts {fits[0][0]} and {rival}; choose one with --format")
    return _accepted(section, *fits[0]) if fits else None


def _with_any_machine_numbers(layout: str, section: Section) -> Instance:
    """Read a layout whose machines have numbers such as 101 and 205. There must be as many as the header says."""
    section.any_machine_numbers = True
    instance = PARSERS[layout](section)
    if instance.num_machines != int(section.header()[2 if layout == "dag" else 1]) or instance.num_operations < 2:
        raise InputError("the header announces another number of machines")
    section.line = 0
    section.warn(f"the machines do not count from 0 or 1, so {quoted(list(instance.machines))} are read as their names")
    return instance


def _likeliest(section: Section) -> str:
    """Return the layout whose complaint will help most, from the captions and the shape of the first lines."""
    if set(section.hints.captions.values()) >= {"times", "machines"}:
        return "taillard"
    try:
        header, *body = (words for _, words in islice(section.lines(), 4))
    except ValueError:  # no line, or one that is too long
        return "standard"

    def most(fit: Callable[[Words], object]) -> bool:
        return 2 * sum(_holds(fit, words) for words in body) > len(body)

    if most(lambda words: all(job_lines.fjs_operations(words))):
        return "fjs"
    if len(header) == 3:
        if most(lambda words: len(words) in (2, 3)):
            return "dag"
        return "singer-pinedo" if most(job_lines.measure_singer_pinedo) else "fjs"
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
