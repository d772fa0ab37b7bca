"""The table of machines, with their work centres, counts and speeds."""

import re
from collections.abc import Collection, Sequence
from fractions import Fraction

from jaxshop.formats.cells.grid import Column, Columns
from jaxshop.formats.cells.headings import BRACKETS, words
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.errors import MOST_OPTIONS, require_at_most
from jaxshop.formats.tables.labels import optional_names, read_names
from jaxshop.formats.tables.shop.known_names import KnownNames
from jaxshop.formats.tables.timescale import Timescale
from jaxshop.model.building.machine_list import MachineList
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name, Number

LEAST_PERCENTAGE = 10  # An efficiency of 85 is a percentage, and one of 1.2 is a factor.


def read_machines(tables: Sequence[Columns], used: Collection[Name], timescale: Timescale) -> MachineList:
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
            try:
                for centre in _centres(None if group is None else usual[likeness(str(group))], in_use):
                    machines.add(name, centre, 1 if count is None else count, 1 if speed is None else speed)
                    require_at_most(len(machines), "machines")
                    require_at_most(machines.places, "(work centre, machine) pairs", MOST_OPTIONS)
            except InputError as error:
                raise names.place.error(error, line) from None
    return machines


def _centres(cell: Name | None, in_use: KnownNames) -> Sequence[Name | None]:
    if not isinstance(cell, str) or in_use.find(cell) is not None:
        return [cell]
    return [piece.strip() for piece in re.split("[,;]", cell) if piece.strip()] or [None]


def _speeds(column: Column, timescale: Timescale) -> list[Number | Fraction | None]:
    """Return the speeds as factors. They may be written as percentages."""
    marked = [str(cell).endswith("%") for cell in column.cells]
    bare = [str(cell).rstrip("% ") if mark else cell for cell, mark in zip(column.cells, marked, strict=True)]
    speeds = timescale.read("speed", column.holding(bare))
    says_percent = "%" in column.heading or "speed" not in "".join(words(BRACKETS.sub("", column.heading)))
    return [
        Fraction(str(speed)) / 100 if speed and (mark or (says_percent and speed >= LEAST_PERCENTAGE)) else speed
        for speed, mark in zip(speeds, marked, strict=True)
    ]
