"""The OR-Library layout: prose, then for each instance a banner with its name, a description and its numbers."""

import re
from dataclasses import replace

from jaxshop.formats.instances import captions
from jaxshop.formats.instances.layouts import recognise
from jaxshop.formats.instances.layouts.sections import Reading, Section
from jaxshop.model.errors import quoted

BANNER = re.compile(r"(?<![^\r\n])[^\S\r\n]*instance[^\S\r\n]+(\S+)[^\S\r\n]*(?![^\r\n])", re.IGNORECASE)
RULE = re.compile(r"(?<![^\r\n])[^\S\r\n]*(?:\+{3}|END OF DATA)[^\r\n]*", re.IGNORECASE)
NUMBERS = re.compile(r"(?<![^\r\n])[^\S\r\n]*\d[\d \t.]*(?![^\r\n])")


def has_banners(text: str) -> bool:
    opening = text[:100_000]
    return "+++" in opening and bool(BANNER.search(opening) and RULE.search(opening))


def sections(section: Section) -> list[tuple[str, Section]]:
    """Return each instance's name, and the text from its banner to the next."""
    found = [(banner[1], part) for banner, part in section.split(BANNER)]
    if not found:
        raise section.file.error("there is no `instance NAME` banner, which the OR-Library layout needs")
    return found


def parse(section: Section) -> Reading:
    """Read the numbers of a section, without the description above them and the rule below."""
    numbers = section.after_prose() or section
    if end := RULE.search(numbers.text):
        if stray := NUMBERS.search(numbers.text, end.end()):
            section.file.warn(f"the numbers after the instance's closing rule are left out: {quoted(stray[0].strip())}")
        numbers = replace(numbers, text=numbers.text[: end.start()])
    instance = recognise.parse(numbers, "standard").instance
    captions.warn_of_constraints(section, instance)
    return Reading("or-library", instance)
