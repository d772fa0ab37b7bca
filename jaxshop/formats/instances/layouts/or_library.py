"""The OR-Library layout: prose, then for each instance a banner with its name, a description and its numbers."""

import re
from dataclasses import replace

from jaxshop.formats.errors import quoted
from jaxshop.formats.instances.layouts.words import Block

BANNER = re.compile(r"(?<![^\r\n])[^\S\r\n]*instance[^\S\r\n]+(\S+)[^\S\r\n]*(?![^\r\n])", re.IGNORECASE)
RULE = re.compile(r"(?<![^\r\n])[^\S\r\n]*(?:\+{3}|END OF DATA)[^\r\n]*", re.IGNORECASE)
NUMBERS = re.compile(r"(?<![^\r\n])[^\S\r\n]*\d[\d \t.]*(?![^\r\n])")


def has_banners(text: str) -> bool:
    opening = text[:100_000]
    return "+++" in opening and bool(BANNER.search(opening) and RULE.search(opening))


def sections(block: Block) -> list[tuple[str, Block]]:
    """Return each instance's name, and the text from its banner to the next."""
    found = [(banner[1], part) for banner, part in block.split(BANNER)]
    if not found:
        raise block.file.error("there is no `instance NAME` banner, which the OR-Library layout needs")
    return found


def numbers(section: Block) -> Block:
    """Return the numbers of a section, without the description above them and the rule below."""
    block = section.after_prose() or section
    end = RULE.search(block.text)
    if end and (stray := NUMBERS.search(block.text, end.end())):
        section.file.warn(f"the numbers after the instance's closing rule are left out: {quoted(stray[0].strip())}")
    return replace(block, text=block.text[: end.start()]) if end else block
