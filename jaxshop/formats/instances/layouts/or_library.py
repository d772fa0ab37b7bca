"""The OR-Library layout: prose, then for each instance a banner with its name, a description and its numbers."""

import re
from dataclasses import replace

from jaxshop.formats.errors import quoted
from jaxshop.formats.instances.layouts.sections import Section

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


def numbers(whole: Section) -> Section:
    """Return the numbers of a section, without the description above them and the rule below."""
    section = whole.after_prose() or whole
    end = RULE.search(section.text)
    if end and (stray := NUMBERS.search(section.text, end.end())):
        whole.file.warn(f"the numbers after the instance's closing rule are left out: {quoted(stray[0].strip())}")
    return replace(section, text=section.text[: end.start()]) if end else section
