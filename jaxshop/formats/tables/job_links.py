"""Predecessors in other jobs, which are read where they mean that one whole job waits for another."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from jaxshop.formats.errors import Place
from jaxshop.model.job import Name

End = tuple[Name, int | None]  # a job, and the position of an operation as the rows name them, or None for all
Order = tuple[list[int], Any]  # a job's positions in route order, and its arcs or None for a chain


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


def job_waits(place: Place, links: Sequence[Link], orders: Mapping[Name, Order]) -> dict[Name, list[Name]]:
    """Return the jobs that each job waits for. Links must join all last operations of one to all first of the other."""
    pairs: dict[tuple[Name, Name], list[Link]] = defaultdict(list)
    for link in links:
        pairs[link.before[0], link.after[0]].append(link)
    waits: dict[Name, list[Name]] = defaultdict(list)
    for (before, after), own in pairs.items():
        given = {(link.before[1], link.after[1]) for link in own}
        needed = ((last, first) for last in _ends(orders[before], -1) for first in _ends(orders[after], 0))
        if any(given.isdisjoint(((last, first), (None, first), (last, None))) for last, first in needed):
            cause = f"{own[0].text}, which links a part of job {before} with a part of job {after}"
            advice = "only a whole job can wait for a whole job, so use `after job`, or make the two one job"
            raise place.error(f"{cause}; {advice}", own[0].line)
        waits[after].append(before)
        place.warn(f"{own[0].text}, so job {after} waits for job {before}", own[0].line, once="after job")
    return waits


def _ends(order: Order, side: int) -> list[int]:
    """Return the positions of a job's first operations for `side` 0, and of its last ones for -1."""
    positions, arcs = order
    if arcs is None:
        return [positions[side]]
    inner = {arc[side + 1] for arc in arcs}
    return [position for position in positions if position not in inner]
