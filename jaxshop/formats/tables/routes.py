"""The order of a job's operations in the long table."""

import re
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from jaxshop.formats.cells.grid import Place
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import PLACEHOLDERS
from jaxshop.formats.errors import quoted

NUMBERED_NAME = re.compile(r"(\D*)(\d{1,18})\D*")


@dataclass(slots=True)
class Step:
    """An operation as its rows describe it."""

    name: str
    line: int
    position: int  # among its job's operations, as the rows first name them
    after: list[tuple[str, int]] = field(default_factory=list)  # each filled `after` cell, and its line


def chain(place: Place, job: str, steps: list[Step]) -> list[Step]:
    """In the order of the operation numbers, else of the rows."""
    if not all(is_numeral(step.name) for step in steps):
        if any(is_numeral(step.name) for step in steps):
            odd = next(step for step in steps if not is_numeral(step.name))
            place.warn(
                f"operation {quoted(odd.name)} is not a number, so job {job} runs in row order",
                odd.line,
                once="row order",
            )
        else:
            _warn_if_numbers_descend(place, job, steps)
        return steps
    ordered = sorted(steps, key=_number)
    for first, second in pairwise(ordered):
        if _number(first) == _number(second):
            raise place.error(f"operations {first.name} and {second.name} of job {job} have one number", second.line)
    return ordered


def predecessors(place: Place, job: str, steps: list[Step]) -> list[set[int]]:
    """For each step, the positions that its `after` cells name."""
    positions = {step.name: position for position, step in enumerate(steps)}
    result = []
    for step in steps:
        agreed: set[int] = set()
        for cell, line in step.after:
            names = _listed(cell, positions)
            if unknown := [name for name in names if name not in positions]:
                raise place.error(f"`after` names {quoted(unknown[0])}, which is no operation of job {job}", line)
            named = {positions[name] for name in names}
            if agreed and named != agreed:
                cause = (
                    f"`after` of job {job} operation {step.name} differs from that on {place.word} {step.after[0][1]}"
                )
                raise place.error(cause, line)
            agreed = named
        result.append(agreed)
    return result


def network(steps: list[Step], before: list[set[int]]) -> tuple[list[Step], list[tuple[int, int]] | None]:
    """Steps and arcs: a plain chain where the arcs leave a single route, else the file's order."""
    try:
        order = list(TopologicalSorter(dict(enumerate(before))).static_order())
    except CycleError:
        pass  # Job refuses these arcs, and spells out the cycle.
    else:
        if all(first in before[second] for first, second in pairwise(order)):
            return [steps[position] for position in order], None
    return steps, [(first, second) for second, firsts in enumerate(before) for first in firsts]


def _listed(cell: str, known: dict[str, int]) -> list[str]:
    """Names may hold spaces and commas, so a piece is split only if it is not a name already."""
    if cell in known:
        return [cell]
    if cell in PLACEHOLDERS or cell == "0":
        return []
    if cell[0] + cell[-1] in ("[]", "()", "{}"):
        cell = re.sub("['\"]", "", cell[1:-1])
    pieces = [piece.strip() for piece in re.split("[,;|]", cell)]
    names = [name for piece in pieces for name in ([piece] if piece in known else piece.split())]
    return [name if name in known else name.removesuffix(".0") for name in names]


def _number(step: Step) -> int | float:
    if len(step.name) < 19 and step.name.isdecimal():
        return int(step.name)
    return float(step.name.replace(",", ".").replace("\u2212", "-"))


def _warn_if_numbers_descend(place: Place, job: str, steps: list[Step]) -> None:
    numbered = [(match, step) for step in steps if (match := NUMBERED_NAME.fullmatch(step.name))]
    for (first, _), (second, step) in pairwise(numbered):
        if first[1] == second[1] and int(first[2]) > int(second[2]):
            cause = f"job {job} runs {first[0]} before {second[0]}, in the order of its rows"
            place.warn(f"{cause}; only plain operation numbers set another order", step.line, once="row order")
            return
