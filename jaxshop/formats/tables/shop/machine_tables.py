"""The tables of machines, changeovers, shifts and downtime, joined with the jobs into an instance."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from jaxshop.formats.cells.grid import Column, Columns, as_headings
from jaxshop.formats.cells.headings import BRACKETS, words
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.errors import MOST_OPTIONS, Place, require_at_most
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.labels import KnownNames, optional_names, read_names
from jaxshop.formats.tables.mapping import MATRIX, SIDES
from jaxshop.formats.tables.rows import SideTable
from jaxshop.formats.tables.shop import changeovers
from jaxshop.formats.tables.shop.hours import read_downtime, read_shifts
from jaxshop.formats.tables.timescale import TIMED, Timescale
from jaxshop.model.building.builder import idle_families
from jaxshop.model.building.machine_list import MachineList
from jaxshop.model.changeovers import START
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, families_of
from jaxshop.model.job import Job, Name, Number

Mention = tuple[str, Place, int]  # how the model's messages name something, and where it stands
LEAST_PERCENTAGE = 10  # An efficiency of 85 is a percentage, and one of 1.2 is a factor.


class MachineTables:
    """Reads the side tables in steps, since their times need the file's `Timescale` and their names its machines."""

    def __init__(self, tables: Sequence[SideTable]) -> None:
        filled = [table for table in tables if table.columns or table.mapping.layout == MATRIX]
        self.tables = {kind: [table for table in filled if table.mapping.kind == kind] for kind in SIDES}
        self.changeovers = [each for table in self.tables["changeovers"] for each in changeovers.read_columns(table)]
        self.downtime = [table.columns for table in self.tables["downtime"]]
        self.machines = MachineList()
        self.known = KnownNames((), "")

    @property
    def timed_columns(self) -> list[tuple[str, Column]]:
        """The columns that `Timescale` must see."""
        return [pair for table in (*self.changeovers, *self.downtime) for pair in table.items() if pair[0] in TIMED]

    @property
    def machine_texts(self) -> set[str]:
        """The cells of the Machines table, which show that `Mill, Saw` is a list and `Cut/Weld` a name."""
        return {text for table in self.tables["machines"] for row in table.grid.rows for text in as_headings(row)}

    def read_machines(self, used: Collection[Name], timescale: Timescale) -> None:
        """Set `machines`, and `known` to the names that other tables may use. `used` has those of the operations."""
        self.machines = _machine_list([table.columns for table in self.tables["machines"]], used, timescale)
        if names := self.machines.names:
            self.known = KnownNames(names, "machine or work centre of the Machines table")
        else:
            self.known = KnownNames(used, "machine of any operation")

    def instance(
        self,
        jobs: Sequence[Job],
        timescale: Timescale,
        other_families: Sequence[Name],
        mentions: Iterable[Mention],
        **fields: Any,
    ) -> Instance:
        """Return the shop. `fields` are arguments of `Instance`, to whose rows those of the tables are added.

        `other_families` are those of routings that no order uses. `mentions` locate the errors that the model finds.
        """
        rows, families = self._changeovers(jobs, timescale, other_families, fields.get("work_centres", {}))
        shifts = [(*row, table) for table in self.tables["shifts"] for row in read_shifts(table.columns, self.known)]
        if shifts and timescale.calendar is None:
            flags = "--start 2027-01-04T06:00" + ("" if timescale.unit else " --unit minutes")
            cause = f"shifts need a start date and a unit of time; give them as in {flags}, or on a sheet Settings"
            raise shifts[0][2].grid.place.error(cause)
        added: dict[str, Sequence[Any]] = {
            "families": families,
            "changeovers": [row for row, _, _ in rows],
            "shifts": [shift for shift, _, _ in shifts],
            "downtime": [row for table in self.downtime for row in read_downtime(table, self.known, timescale)],
        }
        fields |= {field: [*fields.get(field, ()), *each] for field, each in added.items()}
        try:
            return Instance(jobs, calendar=timescale.calendar, **fields)
        except InputError as error:
            closed = [("is never open,", table.grid.place, line) for shift, line, table in shifts if not shift.days]
            raise _located(error, [*closed, *_changeover_mentions(rows), *mentions], timescale.place) from None

    def _changeovers(
        self, jobs: Sequence[Job], timescale: Timescale, other_families: Sequence[Name], centres: Any
    ) -> tuple[list[changeovers.Located], list[Name]]:
        """Return the changeovers, and the families that they may name although no operation has them."""
        if not self.changeovers:
            return [], []
        what = "family of any operation (a job's family is its `family`, else its product, else its name)"
        known = KnownNames(dict.fromkeys((*families_of(jobs), *other_families)), what)
        rows = changeovers.read_rows(self.changeovers, self.known, known, timescale)
        idle = idle_families(jobs, [row for row, _, _ in rows], other_families, centres)
        allowed = {START, *known.exact, *map(str, idle)}
        for row, column, line in rows:
            for name in (row.before, row.after):
                if name is not None and str(name) not in allowed:
                    raise column.place.error(known.unknown(name) + _family_column(jobs, str(name)), line)
        return rows, idle


def _family_column(jobs: Sequence[Job], family: str) -> str:
    """Return advice on the unread column that holds this family, or the empty text."""
    details = [pair for job in jobs for pair in job.details]
    details += [pair for job in jobs for step in job.operations for pair in step.details]
    heading = next((heading for heading, text in details if text == family), None)
    return f"; give --column family={as_argument(heading)} if that column holds the families" if heading else ""


def _changeover_mentions(rows: Sequence[changeovers.Located]) -> Iterator[Mention]:
    """Yield the rows from the last up, since of two that disagree the later one is the likelier mistake."""
    for row, column, line in reversed(rows):
        yield f"{row} takes {row.time}", column.place, line
        yield f"{row} is given twice", column.place, line


def _located(error: InputError, mentions: Iterable[Mention], otherwise: Place) -> InputError:
    """Return the model's error at the row of the first thing that it mentions."""
    for text, place, line in mentions:
        if text in str(error):
            return place.error(error, line)
    return otherwise.error(error)


def _machine_list(tables: Sequence[Columns], used: Collection[Name], timescale: Timescale) -> MachineList:
    """Return the machines that the tables describe. `used` has the names that the operations give."""
    machines = MachineList()
    in_use = KnownNames(used, "machine")
    for table in tables:
        names, blank = table["machine"], table["machine"].blank()
        counts = timescale.read("count", table.get("count", blank))
        speeds = _speeds(table.get("speed", blank), timescale)
        groups = optional_names(table.get("work centre", blank), "work centre")
        spelled = KnownNames(reversed([group for group in groups if group is not None]), "work centre")
        usual = {likeness(text): name for text, name in spelled.exact.items()}
        rows = zip(read_names(names, "machine"), groups, counts, speeds, names.lines, strict=True)
        for name, group, count, speed, line in rows:
            with names.place.at(line):
                for centre in _centres(None if group is None else usual[likeness(str(group))], in_use):
                    machines.add(name, centre, 1 if count is None else count, 1 if speed is None else speed)
                    require_at_most(len(machines), "machines")
                    require_at_most(machines.places, "(work centre, machine) pairs", MOST_OPTIONS)
    return machines


def _centres(cell: Name | None, in_use: KnownNames) -> Sequence[Name | None]:
    if not isinstance(cell, str) or in_use.find(cell) is not None:
        return [cell]
    return [piece.strip() for piece in re.split("[,;]", cell) if piece.strip()] or [None]


def _speeds(column: Column, timescale: Timescale) -> list[Number | Fraction | None]:
    """Return the speeds as factors. They may be written as percentages."""
    marked = [str(cell).endswith("%") for cell in column.cells]
    bare = [str(cell).rstrip("% ") if mark else cell for cell, mark in zip(column.cells, marked, strict=True)]
    speeds = timescale.read("speed", column.with_cells(bare))
    says_percent = "%" in column.heading or "speed" not in "".join(words(BRACKETS.sub("", column.heading)))
    return [
        Fraction(str(speed)) / 100 if speed and (mark or (says_percent and speed >= LEAST_PERCENTAGE)) else speed
        for speed, mark in zip(speeds, marked, strict=True)
    ]
