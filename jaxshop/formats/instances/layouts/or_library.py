"""The OR-Library layout: prose, then for each instance a banner with its name, a description and its numbers."""

import re
from dataclasses import replace

from jaxshop.formats.instances.layouts.words import Block

BANNER = re.compile(r"(?<![^\r\n])[^\S\r\n]*instance[^\S\r\n]+(\S+)[^\S\r\n]*(?![^\r\n])", re.IGNORECASE)
RULE = re.compile(r"(?<![^\r\n])[^\S\r\n]*(?:\+{3}|END OF DATA)[^\r\n]*", re.IGNORECASE)


def has_banners(text: str) -> bool:
    opening = text[:100_000]
    return "+++" in opening and bool(BANNER.search(opening) and RULE.search(opening))


def sections(block: Block) -> list[tuple[str, Block]]:
    """Each instance's name and numbers."""
    found = []
    for banner, part in block.split(BANNER):
        numbers = part.after_prose() or part
        end = RULE.search(numbers.text)
        found.append((banner[1], replace(numbers, text=numbers.text[: end.start()]) if end else numbers))
    if not found:
        raise block.file.error("there is no `instance NAME` banner, which the OR-Library layout needs")
    return found
