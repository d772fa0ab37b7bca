"""Durations whose unit stands in another column, or differs from column to column."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

from jaxshop.formats.cells.durations import UNITS, find_span, unit_name
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell, Columns
from jaxshop.formats.cells.headings import heading_unit
from jaxshop.formats.cells.names import folded, require_value
from jaxshop.formats.cells.numerals import is_plain_number
from jaxshop.formats.errors import quoted
from jaxshop.model.errors import InputError


class Measured(NamedTuple):
    """A cell's number with the unit that its row gives. It stays unread until the decimal mark is known."""

    amount: Cell
    unit: timedelta

    def __str__(self) -> str:
        return f"{self.amount} {unit_name(self.unit)}"


def unit_in(cell: Cell) -> timedelta | None:
    """Return the unit of time that a cell such as `MIN`, `hrs.` or `Hour(s)` names, or None."""
    if isinstance(cell, timedelta):
        return cell
    return UNITS.get(folded(str(cell)).replace("(s)", "").strip(".()[] "))


def apply_units(table: Columns, field: str = "duration", units_field: str = "unit") -> Columns:
    """Return the table with its column of units worked into the times of `field`."""
    if units_field not in table:
        return table
    column, times = table[units_field], table[field]
    units = column.map(_unit)
    distinct = set(units) - {None}
    headed = heading_unit(times.heading)
    if headed and distinct - {headed}:
        cell = next(cell for cell, unit in zip(column.cells, units, strict=True) if unit not in (None, headed))
        cause = f"the unit {quoted(cell)} contradicts the heading {quoted(times.heading)}"
        raise column.error(f"{cause}; correct one, or leave the units out with --column unit=", cell)
    if len(distinct) == 1:
        times = replace(times, unit=distinct.pop())
    elif distinct:
        cells: list[Any] = []
        for cell, unit, line in zip(times.cells, units, column.lines, strict=True):
            if unit is None and is_plain_number(cell) and cell not in (0, "0"):
                raise column.place.error(f"the unit of the {field} {cell} is missing", line)
            cells.append(Measured(cell, unit) if unit and is_plain_number(cell) else cell)
        times = times.holding(cells)
    return {**table, field: times}


def units_of_headings(table: Columns, headings: Sequence[str]) -> Columns:
    """Return the table with the units of `headings`, which has the heading that each duration stood under."""
    times = table["duration"]
    units = {heading: heading_unit(heading) for heading in dict.fromkeys(headings)}
    distinct = set(units.values()) - {None}
    if len(distinct) == 1:
        return {**table, "duration": replace(times, heading=next(heading for heading in units if units[heading]))}
    if distinct:
        column = replace(times, heading="", cells=[units[heading] or "" for heading in headings])
        return {**table, "duration": replace(times, heading=""), "unit": column}
    return table


def _unit(cell: Cell) -> timedelta | None:
    if cell in PLACEHOLDERS:
        return None
    require_value(cell, "the unit")
    if unit := unit_in(cell) or find_span(cell, "the unit"):
        return unit
    raise InputError(f"the unit must be seconds, minutes, hours, days or weeks, not {quoted(cell)}")
