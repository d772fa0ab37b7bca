"""Numbers in text, with either decimal mark and with thousands separators."""

import re
from collections.abc import Iterable
from decimal import Decimal

from jaxshop.model.errors import InputError, quoted
from jaxshop.model.job import Number

LARGEST = 2**63 - 1
SMALLEST = Decimal("1e-300")
NUMERAL = re.compile(r"[-+\u2212]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,4})?")
# 1,250 is 1250 where the decimal mark is a point, and 1.25 where it is a comma.
TWO_READINGS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
DATE_OR_CLOCK = re.compile(r"\d:\d\d|\d[-/.]\w{1,9}[-/.]\d")
GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,'\u2019\s]\d{3})+(?:[.,]\d+)?")
THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,'\u2019 ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
PLAIN_DECIMAL = re.compile(r"[0-9]{1,15}[.,][0-9]{1,30}")


def is_numeral(text: str) -> bool:
    """Return whether a text is a number without thousands separators."""
    return NUMERAL.fullmatch(text) is not None


def numeral_value(numeral: str) -> Number:
    """Return the value of a numeral, whose comma or point is taken for its decimal mark."""
    if len(numeral) < 19 and numeral.isdecimal():
        return int(numeral)
    return float(numeral.replace(",", ".").replace("\u2212", "-"))


def is_plain_number(cell: object) -> bool:
    """Return whether a cell is a number, or the text of one, without a unit."""
    if isinstance(cell, str):
        return cell.isdecimal() or is_numeral(cell) or THOUSANDS.fullmatch(cell) is not None
    return isinstance(cell, int | float)


def decimal_mark(numerals: Iterable[str], default: str | None) -> str | None:
    """Return the decimal mark of a file's unambiguous numbers: `default` if none has one, None if they disagree."""
    texts = set(numerals)
    marks = [
        mark
        for mark in ".,"
        if any(mark in text and is_numeral(text) and not TWO_READINGS.fullmatch(text) for text in texts)
    ]
    if not marks:
        return default
    return marks[0] if len(marks) == 1 else None


def parse_number(text: str, what: str, *, mark: str | None = ".", signed: bool = False) -> Number:
    """Return the number in a text, as an int if it is whole. The decimal mark `mark` decides 1,250 and 1.250."""
    if len(text) < 19 and text.isdecimal():
        return int(text)
    if not is_numeral(text):
        raise InputError(_why_not(text, what))
    if TWO_READINGS.fullmatch(text) and text[-4] != mark:
        whole = text[:-4] + text[-3:]
        raise InputError(f"{what} {text} can be read two ways; write {whole}, or {text}0 if it is a fraction")
    value = Decimal(text.replace(",", ".").replace("\u2212", "-"))
    if value < 0 and not signed:
        raise InputError(f"{what} must not be negative, but is {text[:50]}")
    if value and not SMALLEST <= value.copy_abs() <= LARGEST:
        raise InputError(f"{what} {quoted(text)} is out of range; use another unit")
    return int(value) if value == int(value) else float(value)


def plain_number(text: str, mark: str | None) -> Number | None:
    """Return the number in a text of the commonest kind quickly, or None to leave the text to `parse_figure`."""
    if text.isdecimal():
        return int(text) if len(text) < 19 else None
    if mark and mark in text and PLAIN_DECIMAL.fullmatch(text):
        value = float(text.replace(",", "."))
        return int(value) if value.is_integer() else value
    return None


def parse_figure(text: str, what: str, mark: str | None, stated: bool, signed: bool = False) -> Number:
    """Return a table's number, which may have thousands separators. `stated` says that the user gave `mark`."""
    if (grouped := THOUSANDS.fullmatch(text)) and not (stated and grouped[1] == mark):
        if stated or not TWO_READINGS.fullmatch(text):
            text, mark = text.replace(grouped[1], ""), mark if stated else grouped[2]
        elif grouped[1] != mark:
            flag = "--decimal point" if grouped[1] == "." else "--decimal comma"
            other = "--decimal comma" if grouped[1] == "." else "--decimal point"
            whole = text.replace(grouped[1], "")
            raise InputError(f"{what} {text} can be read two ways; give {flag} for a fraction, or {other} for {whole}")
    if stated and ("," if mark == "." else ".") in text and (is_numeral(text) or grouped):
        raise InputError(f"{what} {quoted(text)} does not fit --decimal {'point' if mark == '.' else 'comma'}")
    return parse_number(text, what, mark=mark, signed=signed)


def _why_not(text: str, what: str) -> str:
    if not text:
        return f"{what} is missing"
    if GROUPED.fullmatch(text):
        return f"{what} {quoted(text)} has a thousands separator; write it without"
    if DATE_OR_CLOCK.search(text):
        return f"{what} {quoted(text)} is a date or a clock time; give all times as plain numbers in one unit"
    return f"{what} must be a number, not {quoted(text)}"
