"""The instances of a benchmark, each with the value that its gaps refer to."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.versus import generated
from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.errors import announce, file_error
from jaxshop.formats.instances.read import read
from jaxshop.formats.source import VARIABLE, file_bytes
from jaxshop.formats.text import decode
from jaxshop.model.bounds import lower_bound
from jaxshop.model.errors import InputError
from jaxshop.model.features import BASIC, LABELS
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.objectives import as_objective

CPSAT_SUPPORTS = BASIC | LABELS | {"work centres", "work that may not pause"}
BEST_KNOWN, LOWER_BOUND = "best known", "lower bound"
RANGE = re.compile(r"([A-Za-z]+)(\d{1,4})([A-Za-z_]*)-\1(\d{1,4})\3")
STEP = re.compile(r"(.+?)(?::(\d{1,4}))?", re.DOTALL)
# Families whose names start as those of the classic instances that they were made from.
DERIVED = {r".*_([serv]data)": r"hurink-\1", r"[a-z]+\d+-1\.\d": "singer-pinedo"}


class BoundsFile(NamedTuple):
    path: str  # in the data folder
    columns: tuple[str, ...]  # the last holds the best known value


BOUNDS = {
    "makespan": BoundsFile("bounds.csv", ("jobs", "upper")),
    "tardiness": BoundsFile("tardiness/best_known.csv", ("total_weighted_tardiness",)),
}


class Entry(NamedTuple):
    name: str  # as given, which is how the solvers find it
    instance: Instance
    reference: Number | None  # a makespan always has one
    basis: str  # what the reference is

    @property
    def size(self) -> str:
        return f"{self.instance.num_jobs}×{self.instance.num_machines}"

    def gap(self, value: Number) -> float:
        assert self.reference is not None
        return percent_above(value, self.reference)


def percent_above(value: Number, reference: Number) -> float:
    """Any difference from 0 is infinite."""
    if value == reference:
        return 0.0
    return 100 * (value - reference) / abs(reference) if reference else value * float("inf")


def family(name: str) -> str:
    for pattern, label in DERIVED.items():
        if match := re.fullmatch(pattern, name):
            return match.expand(label)
    return "generated" if name in generated.SIZES else re.sub(r"[-_]?\d+[a-z]?", "", name) or name


def expand(names: Sequence[str], listed: Iterable[str] = ()) -> list[str]:
    """Spell out ranges such as ta01-ta80, and families of `listed`; after either, :10 takes every tenth."""
    known = [*listed, *generated.SIZES]
    expanded = []
    for name in names:
        match = STEP.fullmatch(name)
        members = None if not match or Path(name).is_file() else _members(match[1], known)
        if match and members is not None:
            if not members or not int(match[2] or 1):
                raise InputError(f"the range {name} is empty")
            expanded += members[:: int(match[2] or 1)]
        else:
            expanded.append(name)
    return list(dict.fromkeys(expanded))


def _members(name: str, known: Sequence[str]) -> list[str] | None:
    if match := RANGE.fullmatch(name):
        prefix, first, suffix, last = match.groups()
        return [f"{prefix}{number:0{len(first)}}{suffix}" for number in range(int(first), int(last) + 1)]
    return [other for other in known if f"{family(other)}-".lower().startswith(f"{name}-".lower())] or None


def default_bounds(objective: str = "makespan") -> Path | None:
    folder = os.environ.get(VARIABLE)
    if not folder or objective not in BOUNDS:
        return None
    return path if (path := Path(folder).expanduser() / BOUNDS[objective].path).is_file() else None


def load(names: Sequence[str], bounds: Path | None, objective: str = "makespan") -> list[Entry]:
    """A makespan that `bounds` does not list refers to jaxshop's lower bound."""
    best = {} if bounds is None else _best_known(bounds, objective)
    entries = []
    for name in expand(names, best):
        instance = generated.generated_shop(name) if name in generated.SIZES else read(name)
        try:
            as_objective(objective, instance)
        except InputError as error:
            raise file_error(name, error) from None
        row = best.get(instance.name)
        if objective != "makespan":
            entries.append(Entry(name, instance, None if row is None else row[-1], BEST_KNOWN))
            continue
        if row is None:
            entries.append(Entry(name, instance, lower_bound(instance), LOWER_BOUND))
        else:
            jobs, reference = row
            if jobs != instance.num_jobs or reference < lower_bound(instance):
                raise InputError(f"the row {instance.name} of {bounds} describes another instance than {name}")
            entries.append(Entry(name, instance, reference, BEST_KNOWN))
        if not entries[-1].reference:
            raise InputError(f"{name} can end at time 0, so it has no relative gap")
    return entries


def _best_known(path: Path, objective: str) -> dict[str, list[Number]]:
    """The objective's columns, by name."""
    if objective not in BOUNDS:
        raise InputError(f"--bounds holds values of {' or '.join(BOUNDS)}, not of {objective}")
    columns = BOUNDS[objective].columns
    best: dict[str, list[Number]] = {}
    file = decode(path, file_bytes(path))
    rows = csv.DictReader(file.lines(), restval="")
    if missing := {"name", *columns}.difference(rows.fieldnames or ()):
        raise file_error(path, f"no column is headed {' or '.join(sorted(missing))}", 1)
    for row in rows:
        try:
            if row["name"] in best:
                raise InputError(f"{row['name']} is listed twice")
            best[row["name"]] = [parse_number(row[column], column) for column in columns]
        except InputError as error:
            raise file_error(path, error, rows.line_num) from None
    announce(file.remarks)
    return best
