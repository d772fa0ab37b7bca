"""The order of a job's operations in the long table, and the predecessors that make a job wait for another."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from jaxshop.formats.cells.grid import PLACEHOLDERS
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.cells.numerals import is_numeral, numeral_value
from jaxshop.formats.errors import Place, quoted
from jaxshop.model.job import Name

NUMBERED_NAME = re.compile(r"(\D*)(\d{1,18})\D*")
NO_OPERATION = frozenset(("0", "-1", "0.0", "start", "end", "none", "no", "nil", "keine", "kein", "n.a.", "/"))
# Project planners write 3FS for `starts when 3 has finished`, and 3SS or 3FS+2d for links that jaxshop does not have.
LINK_TYPE = re.compile(r"(.*\d)(FS|SS|FF|SF)(.*)")
End = tuple[Name, int | None]  # a job, and the position of an operation as the rows name them, or None for all
Order = tuple[list[int], Any]  # a job's positions in route order, and its arcs or None for a chain


@dataclass(slots=True)
class Step:
    """An operation as its rows describe it."""

    name: str
    line: int
    position: int  # among its job's operations, as the rows first name them
    # For `after` and `before`, each filled cell with its line.
    links: dict[str, list[tuple[str, int]]] = field(default_factory=dict)


def chain(place: Place, job: str, steps: list[Step]) -> list[Step]:
    """Return a job's steps in the order of their numbers, or of their rows if any has a name."""
    if odd := [step for step in steps if not is_numeral(step.name)]:
        if len(odd) < len(steps):
            cause = f"operation {quoted(odd[0].name)} is not a number, so job {job} runs in row order"
            place.warn(cause, odd[0].line, once="row order")
        else:
            _warn_if_numbers_descend(place, job, steps)
        return steps
    ordered = sorted(steps, key=lambda step: numeral_value(step.name))
    for first, second in pairwise(ordered):
        if numeral_value(first.name) == numeral_value(second.name):
            raise place.error(f"operations {first.name} and {second.name} of job {job} have one number", second.line)
    return ordered


def stages(numbers: Sequence[Name]) -> list[set[int]]:
    """Return the positions of each operation's predecessors: all operations with the next lower number."""
    values = [numeral_value(str(number)) for number in numbers]
    groups: dict[float, set[int]] = {}
    for position, value in enumerate(values):
        groups.setdefault(value, set()).add(position)
    previous = {later: groups[earlier] for earlier, later in pairwise(sorted(groups))}
    return [previous.get(value, set()) for value in values]


class Link(NamedTuple):
    """An arc between two jobs, with the words and the line for messages."""

    before: End
    after: End
    text: str
    line: int


class JobIndex:
    """Finds what a name refers to in another job. `jobs` has the operations of every job."""

    def __init__(self, jobs: Mapping[Name, Collection[Name]]) -> None:
        self.jobs = jobs

    def find(self, name: str, own: Name) -> End | None:
        """Return the one operation of another job with this name, as `T7` or `J1-10`, or else the job so named."""
        if ends := self._operations.get(name):
            return ends[0] if len(ends) == 1 and ends[0][0] != own else None
        if (job := self._names.get(name, own)) != own:
            return job, None
        for at in (at for at, letter in enumerate(name) if letter in "-_./: "):
            if (job := self._names.get(name[:at], own)) != own:
                steps, rest = list(map(str, self.jobs[job])), name[at + 1 :].strip()
                if rest in steps:
                    return job, steps.index(rest)
        return None

    @cached_property
    def _names(self) -> dict[str, Name]:
        return {str(job): job for job in self.jobs}

    @cached_property
    def _operations(self) -> dict[str, list[End]]:
        found: dict[str, list[End]] = defaultdict(list)
        for job, steps in self.jobs.items():
            for position, step in enumerate(steps):
                found[str(step)].append((job, position))
        return dict(found)


class Links:
    """Resolves the names in one job's `after` and `before` cells. Links with other jobs are collected in `across`."""

    def __init__(self, place: Place, job: Name, steps: list[Step], jobs: JobIndex) -> None:
        self.place, self.job, self.steps, self.jobs = place, job, steps, jobs
        self.positions = {step.name: position for position, step in enumerate(steps)}
        self.across: list[Link] = []

    def predecessors(self) -> list[set[int]]:
        """Return the positions of each step's predecessors."""
        before = [self._named(step, "after") for step in self.steps]
        for position, step in enumerate(self.steps):
            for successor in self._named(step, "before"):
                before[successor].add(position)
        return before

    def _named(self, step: Step, field: str) -> set[int]:
        """Return the positions that a step's cells name. The rows of its alternative machines must agree."""
        agreed: set[int] = set()
        cells = step.links.get(field, [])
        for cell, line in cells:
            found = (self._position(name, step, field, line) for name in self._names(cell))
            named = {position for position in found if position is not None}
            if agreed and named != agreed:
                cause = f"`{field}` of job {self.job} operation {step.name} differs"
                raise self.place.error(f"{cause} from that on {self.place.word} {cells[0][1]}", line)
            agreed = named
        return agreed

    def _names(self, cell: str) -> list[str]:
        """Split a cell into names. Names may hold spaces and commas, so a piece is split only if it is not a name."""
        if cell in self.positions or cell in PLACEHOLDERS:
            return [cell]
        if cell[0] + cell[-1] in ("[]", "()", "{}"):
            cell = re.sub("['\"]", "", cell[1:-1])
        names = [cell]
        for separator in ("[,;|]", "[/&+]| and ", " "):
            pieces = ([name] if self._is_whole(name) else re.split(separator, name) for name in names)
            names = [piece.strip() for split in pieces for piece in split if piece.strip()]
        return names

    def _is_whole(self, name: str) -> bool:
        if name in self.positions or self._find(name) is not None:
            return True
        if all(piece in self.positions for piece in re.split("[,;|/&+ ]+", name)):
            return False
        if re.search("[,;|]", name):
            return False
        return LINK_TYPE.fullmatch(name) is not None or self.jobs.find(name, self.job) is not None

    def _find(self, name: str) -> int | None:
        """Return the position of the operation that is spelled alike, perhaps after this job's name as in J1-10."""
        if name in self.positions:
            return self.positions[name]
        if (typed := LINK_TYPE.fullmatch(name)) and typed.groups()[1:] == ("FS", ""):
            name = typed[1]
        for text in filter(None, (name, _without_job(name, self.job))):
            alike = [position for known, position in self.positions.items() if likeness(known) == likeness(text)]
            if len(alike) == 1 and not re.search(r"\d \d", text):
                return alike[0]
        return None

    def _position(self, name: str, step: Step, field: str, line: int) -> int | None:
        position = self._find(name)
        if position is not None or name in PLACEHOLDERS or name.lower() in NO_OPERATION:
            return position
        if (other := self.jobs.find(name, self.job)) is not None:
            own = self.job, step.position
            before, after = (other, own) if field == "after" else (own, other)
            self.across.append(Link(before, after, f"`{field}` names {quoted(name)}", line))
            return None
        cause = f"`{field}` names {quoted(name)}, which is no operation of job {self.job}"
        if LINK_TYPE.fullmatch(name):
            cause += "; only finish-to-start links without a lag are supported"
        raise self.place.error(cause, line)


def network(steps: list[Step], before: list[set[int]]) -> tuple[list[Step], list[tuple[int, int]] | None]:
    """Return the steps and their arcs.

    If the arcs leave one route, the steps are in its order and the arcs are None.
    """
    with suppress(CycleError):  # Job refuses such arcs, and spells out the cycle.
        order = list(TopologicalSorter(dict(enumerate(before))).static_order())
        if all(first in before[second] for first, second in pairwise(order)):
            return [steps[position] for position in order], None
    return steps, [(first, second) for second, firsts in enumerate(before) for first in firsts]


def _without_job(name: str, job: Name) -> str | None:
    """Return the 10 of J1-10, J1.10 or J1/10, or None if the name does not begin with the job's."""
    rest = name.removeprefix(str(job))
    return rest[1:].strip() if rest != name and rest[:1] in tuple("-_./: ") else None


def _warn_if_numbers_descend(place: Place, job: str, steps: list[Step]) -> None:
    numbered = [(match, step) for step in steps if (match := NUMBERED_NAME.fullmatch(step.name))]
    for (first, _), (second, step) in pairwise(numbered):
        if first[1] == second[1] and int(first[2]) > int(second[2]):
            cause = f"job {job} runs {first[0]} before {second[0]}, in the order of its rows"
            place.warn(f"{cause}; only plain operation numbers set another order", step.line, once="row order")
            return


def job_waits(place: Place, links: Sequence[Link], orders: Mapping[Name, Order]) -> dict[Name, list[Name]]:
    """Return the jobs that each job waits for. Links must join all last operations of one to all first of the other."""
    pairs: dict[tuple[Name, Name], list[Link]] = defaultdict(list)
    for link in links:
        pairs[link.before[0], link.after[0]].append(link)
    waits: dict[Name, list[Name]] = defaultdict(list)
    for (before, after), own in pairs.items():
        given = {(link.before[1], link.after[1]) for link in own}
        (_, lasts), (firsts, _) = _ends(orders[before]), _ends(orders[after])
        needed = ((last, first) for last in lasts for first in firsts)
        if any(given.isdisjoint(((last, first), (None, first), (last, None))) for last, first in needed):
            cause = f"{own[0].text}, which links a part of job {before} with a part of job {after}"
            advice = "only a whole job can wait for a whole job, so use `after job`, or make the two one job"
            raise place.error(f"{cause}; {advice}", own[0].line)
        waits[after].append(before)
        place.warn(f"{own[0].text}, so job {after} waits for job {before}", own[0].line, once="after job")
    return waits


def _ends(order: Order) -> tuple[list[int], list[int]]:
    """Return the positions of a job's first operations, and those of its last ones."""
    positions, arcs = order
    if arcs is None:
        return positions[:1], positions[-1:]
    leading, following = {first for first, _ in arcs}, {second for _, second in arcs}
    return [at for at in positions if at not in following], [at for at in positions if at not in leading]
