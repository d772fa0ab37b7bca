"""A schedule as a file states it, before it is matched with an instance."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from jaxshop.model.calendar import Calendar
from jaxshop.model.job import Number


class StatedDate(NamedTuple):
    date: datetime  # with a zone only if the file gives one
    to_the_minute: bool = False  # A spreadsheet drops the seconds when it saves text.


Time = Number | StatedDate


class StatedRow(NamedTuple):
    """A time may be given twice, as a number and as a date."""

    place: str  # where in the file, for messages
    job: str
    operation: str
    machine: str | None  # A work list may leave it out.
    starts: tuple[Time, ...]
    ends: tuple[Time, ...]
    duration: Number | None = None


class StatedTable(NamedTuple):
    rows: list[StatedRow]
    sheet: str = ""
    whole: bool = False  # it is meant to hold every operation
    machine: int | None = None  # whose work list it is


class StatedActual(NamedTuple):
    """What a row reports to have happened."""

    place: str
    job: str
    operation: str
    cells: Mapping[str, object]  # the filled ones of start, end and done


class Claim(NamedTuple):
    field: str
    objective: str
    value: Number


@dataclass
class StatedSchedule:
    tables: list[StatedTable]
    claims: list[Claim] = field(default_factory=list)
    calendar: Calendar | None = None
    original: list[StatedRow] = field(default_factory=list)  # a workbook's plan before anyone edited it
    actuals: list[StatedActual] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
