"""Telling a formula that gives 0 from one that was never computed.

Libraries such as XlsxWriter save 0 for every formula, and ask the spreadsheet to compute them on opening. LibreOffice
does not do that, and drops the request when it saves the file. Its zeros then look like results.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

RECALCULATE = "recalculate the workbook (Ctrl+Shift+F9 in LibreOffice, Ctrl+Alt+F9 in Excel) and save it"
ASKS_FOR_COMPUTING = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
SAVED_BY_LIBREOFFICE = re.compile(rb"appName=.Calc")
ALWAYS_COMPUTED = re.compile(r"\b(?:TODAY|NOW|RAND|RANDBETWEEN|OFFSET|INDIRECT)\(")
REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9][0-9]{0,6})")
NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")


class Formula(NamedTuple):
    """A cell's formula, and whether its saved value is 0."""

    address: str
    text: str
    is_zero: bool


def cannot_be_zero(formula: str, rows: Sequence[Sequence[object]]) -> bool:
    """Return whether a formula only adds, multiplies and divides positive numbers, and such cells of its sheet."""
    terms = re.findall(r"[^-+*/()\s]+|-", formula)
    return bool(terms) and all(isinstance(value := _value(term, rows), int | float) and value > 0 for term in terms)


def _value(term: str, rows: Sequence[Sequence[object]]) -> object:
    from openpyxl.utils import column_index_from_string

    if reference := REFERENCE.fullmatch(term):
        row, column = int(reference[2]) - 1, column_index_from_string(reference[1]) - 1
        return rows[row][column] if row < len(rows) and column < len(rows[row]) else None
    return float(term) if NUMBER.fullmatch(term) else None


def are_mostly_zero(formulas: Sequence[Formula]) -> bool:
    """Return whether most saved values are 0. It need not be all, since editing a cell computes those that use it."""
    zeros = [formula.is_zero for formula in formulas if not ALWAYS_COMPUTED.search(formula.text)]
    return 2 * sum(zeros) > len(zeros)


def doubt(formulas: Sequence[Formula]) -> str | None:
    """Return a warning about those of a sheet's formulas that are saved as 0, if there are any."""
    zeros = [formula.address for formula in formulas if formula.is_zero]
    if not zeros:
        return None
    which = f"the formula in {zeros[0]}" + (f", like {len(zeros) - 1:,} more," if len(zeros) > 1 else "")
    return f"{which} is saved as 0, and may never have been computed; if 0 is wrong, {RECALCULATE}"
