"""Names of jobs, operations and machines, as people type them into cells."""

import re
import unicodedata

from jaxshop.formats.cells.formulas import RECALCULATE
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name

PLAIN_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")
SPREADSHEET_ERRORS = frozenset(("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!"))
UNCOMPUTED = "#UNCOMPUTED!"  # stands for a workbook's formula that has no saved value
WIDE_NUMERAL = re.compile(r"[\s\d\uff0c-\uff0f\uff1a.,:/-]+")  # as East Asian keyboards type it
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))

# A text file with these is refused or changed by our reader, or cannot be UTF-8.
NOT_IN_CSV = re.compile("[\x00-\x08\x0e-\x1f\ud800-\udfff\ufeff]")


def tidy(cell: str) -> str:
    """Return a text without invisible characters, repeated spaces and different encodings of one letter."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(INVISIBLE))
        if WIDE_NUMERAL.fullmatch(cell):
            cell = unicodedata.normalize("NFKC", cell)
    return " ".join(cell.split())


def folded(text: str) -> str:
    """Return a text without case and accents, for looking words up."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def likeness(name: str) -> str:
    """Return a key that is equal for names which differ only in case, spaces, leading zeros or a final point."""
    letters = unicodedata.normalize("NFKC", name).casefold().replace(" ", "")
    return letters.removesuffix(".0").rstrip(".").lstrip("'0") or letters[:1]


def require_value(cell: object, what: str) -> None:
    """Refuse a cell that is empty, a spreadsheet error, or a formula that was never computed."""
    if cell == "":
        raise InputError(f"{what} is missing")
    if cell == UNCOMPUTED:
        raise InputError(f"{what} is a formula with no saved value; {RECALCULATE}")
    if cell in SPREADSHEET_ERRORS:
        raise InputError(f"{what} is the spreadsheet error {cell}")


def parse_name(text: str) -> Name:
    """Return a name as an int if it is a plain whole number. 007 stays text, so that outputs keep its spelling."""
    return int(text) if PLAIN_WHOLE_NUMBER.fullmatch(text) else text


def as_cell(name: Name) -> str:
    """Return a name as a CSV cell, with an apostrophe in front if a spreadsheet would run it or a reader trim it."""
    if not isinstance(name, str):
        return str(name)
    text = spelled_out(NOT_IN_CSV, name)
    return f"'{text}" if not text[:1].strip() or text.startswith(("=", "+", "-", "@", "'")) else text


def spelled_out(characters: re.Pattern[str], text: str) -> str:
    r"""Return a text with these characters written as in Python, such as \x07."""
    return characters.sub(lambda match: ascii(match[0])[1:-1], text)


def from_cell(text: str) -> str:
    """Return a cell's text without the apostrophe that `as_cell` added."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@", "''", "' ")) else text


def unbracketed(text: str) -> str:
    """Return a text without the one pair of brackets that encloses all of it."""
    enclosed = text[:1] + text[-1:] in ("[]", "()", "{}") and text[0] not in text[1:]
    return text[1:-1].strip() if enclosed else text
