"""Sequence-dependent changeovers: the user's rows, and the matrices that they stand for."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxshop.model.errors import InputError
from jaxshop.model.job import Name, Number, as_name, as_number

START = "(start)"
MOST_CELLS = 2**25  # in all matrices together


@dataclass(frozen=True, slots=True)
class Changeover:
    """The time that a machine needs between an operation of one family and an operation of another.

    Where several rows apply, the one that names the most of machine, `before` and `after` wins. Among those, a
    machine's own row beats its work centre's, which beats a row for all machines. With no row, the time is 0.

    Parameters:
        before: The family that the machine ran last, "(start)" for its state at time 0, or None for any other family.
        after: The family that it runs next, or None for any other family.
        time: How long the changeover takes.
        machine: A machine or a work centre, or None for all machines.

    Raises:
        InputError: If the time is negative or no number, or if `after` is "(start)".
    """

    before: Name | None
    after: Name | None
    time: Number
    machine: Name | None = None

    def __post_init__(self) -> None:
        for field, what in (("before", "a family"), ("after", "a family"), ("machine", "a machine")):
            if (name := getattr(self, field)) is not None:
                object.__setattr__(self, field, as_name(name, what))
        object.__setattr__(self, "time", as_number(self.time, f"the time of {self}"))
        if self.after == START:
            raise InputError(f"{self} cannot be: {START} is a machine's state at time 0, and only comes first")

    def __str__(self) -> str:
        before, after = ("any other" if name is None else name for name in (self.before, self.after))
        return f"the changeover from {before} to {after}" + ("" if self.machine is None else f" on {self.machine}")


def by_machine(rows: Iterable[Any]) -> dict[str | None, list[Any]]:
    """Return the rows of a table, grouped by the machine or work centre that they name."""
    groups = defaultdict(list)
    for row in rows:
        groups[None if row.machine is None else str(row.machine)].append(row)
    return dict(groups)


def scopes_of(machines: Sequence[Name], work_centres: Mapping[Name, Sequence[Name]]) -> dict[Name, list[str | None]]:
    """Return what a row may call each machine: its name, its work centres from the smallest up, and None for all."""
    names: dict[Name, list[str | None]] = {machine: [str(machine)] for machine in machines}
    for centre, own in sorted(work_centres.items(), key=lambda centre: len(centre[1])):
        for machine in own:
            names[machine].append(str(centre))
    return {machine: list(dict.fromkeys([*own, None])) for machine, own in names.items()}


def changeover_matrices(
    rows: Sequence[Changeover],
    families: Sequence[str],
    scopes: Mapping[Name, Sequence[str | None]],
    count: Callable[[Number], int],
) -> list[np.ndarray]:
    """Return each machine's (from, to) matrix. Machines with the same rows share one array.

    Parameters:
        rows: The user's table.
        families: Those that get a row and a column, from 1 on. Row 0 is the start, and column 0 holds zeros.
        scopes: For each machine, the names that rows may call it by, from the most specific to None.
        count: Turns a time into a whole number.
    """
    by_scope = by_machine(rows)
    applying = [tuple(scope for scope in own if scope in by_scope) for own in scopes.values()]
    if len(set(applying)) * (len(families) + 1) ** 2 > MOST_CELLS:
        raise InputError(
            f"{len(families)} families are too many for changeovers on {len(set(applying))} kinds of machine; "
            "give jobs that need no changeover between them the same family"
        )
    index = {START: 0} | {family: number for number, family in enumerate(families, 1)}
    kind = np.int64 if max(count(row.time) for row in rows) < 2**62 else object
    made = {own: _matrix([by_scope[scope] for scope in own], index, count, kind) for own in dict.fromkeys(applying)}
    return [made[own] for own in applying]


def _matrix(
    scopes: Sequence[Sequence[Changeover]], index: Mapping[str, int], count: Callable[[Number], int], kind: type
) -> np.ndarray:
    """Write the rows from the most specific to the least, each into the cells that are still empty."""
    ranked: dict[tuple[int, int], list[Changeover]] = defaultdict(list)
    for level, rows in enumerate(scopes):
        for row in rows:
            ranked[(row.machine, row.before, row.after).count(None), level].append(row)
    size = len(index)
    matrix: np.ndarray = np.zeros((size, size), kind)
    settled, owner = np.zeros((size, size), bool), np.full((size, size), -1, np.int32)
    for _, rows in sorted(ranked.items()):
        for number, row in enumerate(rows):
            before, after = (None if name is None else index.get(str(name), -1) for name in (row.before, row.after))
            if -1 in (before, after):  # No operation has that family.
                continue
            time = count(row.time)
            if before is not None and after is not None and owner[before, after] < 0:
                matrix[before, after], owner[before, after] = time, number
                continue
            cells = _cells(before, after, size)
            free = ~settled[cells]
            if (clash := free & (owner[cells] >= 0) & (matrix[cells] != time)).any():
                raise _disagreement(rows[owner[cells][clash][0]], row)
            matrix[cells], owner[cells] = np.where(free, time, matrix[cells]), np.where(free, number, owner[cells])
        settled = owner >= 0
    return matrix


def _cells(before: int | None, after: int | None, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells that a row applies to. None stands for every family but the row's other one."""
    sides = (np.arange(1, size, dtype=np.int32) if one is None else np.array([one]) for one in (before, after))
    rows, columns = (side.ravel() for side in np.meshgrid(*sides, indexing="ij"))
    applies = (rows != columns) | (None not in (before, after))
    return rows[applies], columns[applies]


def _disagreement(first: Changeover, second: Changeover) -> InputError:
    if str(first) == str(second):
        return InputError(f"{first} is given twice, as {first.time} and as {second.time}")
    return InputError(
        f"{first} takes {first.time} and {second} takes {second.time}, and neither is more specific; "
        "add a row that names both families"
    )
