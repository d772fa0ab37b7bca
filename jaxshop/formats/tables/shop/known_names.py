"""Matching the names in one table with those that another table defines."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from jaxshop.formats.cells.grid import PLACEHOLDERS
from jaxshop.formats.cells.headings import words
from jaxshop.formats.cells.names import from_cell, likeness, require_value
from jaxshop.formats.cells.vocabulary import EVERY
from jaxshop.formats.errors import listed, quoted
from jaxshop.formats.tables.machine_lists import unbracketed
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

SEPARATORS = (r"[,;|\n]", r"[/&+]| and | or ", " ")


class KnownNames:
    """Names that other tables may refer to, whatever their case and spaces. `what` is like "machine of the shop"."""

    def __init__(self, names: Iterable[Name], what: str) -> None:
        self.what = what
        self.exact = {str(name): name for name in names}
        self.alike: dict[str, Name | None] = {}
        for text, name in self.exact.items():
            self.alike[likeness(text)] = None if likeness(text) in self.alike else name

    def find(self, cell: object) -> Name | None:
        """Return the name that a cell means, or None."""
        text = from_cell(str(cell))
        return self.exact[text] if text in self.exact else self.alike.get(likeness(text))

    def several(self, cell: object) -> list[Name]:
        """Return the names in a cell that holds one or lists several, and refuse an unknown one."""
        require_value(cell, f"the {self.what}")
        pieces = [str(cell)] if self.find(cell) is not None else [unbracketed(str(cell))]
        for separator in SEPARATORS:
            pieces = [part for piece in pieces for part in self._split(piece, separator)]
        for piece in pieces or [str(cell)]:
            if self.find(piece) is None:
                raise InputError(self.unknown(piece))
        return list(dict.fromkeys(name for piece in pieces if (name := self.find(piece)) is not None))

    def several_or_all(self, cell: object) -> list[Name | None]:
        """Return the names in a cell, or [None] if it is empty or says `all`."""
        text = str(cell)
        if self.find(cell) is None and (cell in PLACEHOLDERS or ("".join(words(text)) or text) in EVERY):
            return [None]
        return list(self.several(cell))

    def mentioned_in(self, text: str) -> Name | None:
        """Return the longest name that stands in a title such as `Changeovers on Mill 2`, or None."""
        parts = words(text)
        runs = {"".join(parts[start:stop]) for stop in range(len(parts) + 1) for start in range(stop)}
        found = [key for key in self.exact if "".join(words(key)) in runs]
        return self.exact[max(found, key=len)] if found else None

    def unknown(self, cell: object) -> str:
        """Return the message for a name that is not known."""
        return f"{quoted(str(cell))} is no {self.what}; {self.advice(cell)}"

    def advice(self, cell: object) -> str:
        """Return the nearest known name as a question, or else a list of the known ones."""
        lowered = {text.lower(): text for text in self.exact}
        near = get_close_matches(str(cell).lower(), lowered, 1)
        return f"did you mean {quoted(lowered[near[0]])}?" if near else f"there are {listed(list(self.exact))}"

    def _split(self, text: str, separator: str) -> list[str]:
        if self.find(text) is not None:
            return [text]
        parts = [part for piece in re.split(separator, text) if (part := piece.strip(" '\""))]
        # A space or a slash may belong to a misspelt name, which the message should show whole.
        return parts if separator == SEPARATORS[0] or all(self.find(part) is not None for part in parts) else [text]
