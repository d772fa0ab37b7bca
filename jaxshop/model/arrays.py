"""An instance as flat, read-only arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from jaxshop.model.job import Job, Name, Number


@dataclass(frozen=True, eq=False)
class Tables:
    """Times are Python integers that count 1/`scale` of the user's unit, so sums of decimals stay exact."""

    job: np.ndarray  # (operations,)
    first_option: np.ndarray  # (operations + 1,): operation i owns options first_option[i] to first_option[i + 1]
    machine: np.ndarray  # (options,) index into Instance.machines
    duration: np.ndarray  # (options,) of objects
    release: np.ndarray  # (jobs,) of objects
    available_from: np.ndarray  # (machines,) of objects: when each is first free, which is 0 except in replanning
    arcs: np.ndarray  # (arcs, 2): before, after
    topological: np.ndarray  # (operations,) job by job, each job in an order that its arcs allow
    num_machines: int
    scale: int
    chains: bool  # every job is a chain in its own order

    @property
    def flexible(self) -> bool:
        return len(self.machine) > len(self.job)

    @cached_property
    def predecessors(self) -> list[list[int]]:
        return self._neighbours(self.arcs[:, ::-1])

    @cached_property
    def successors(self) -> list[list[int]]:
        return self._neighbours(self.arcs)

    def in_user_units(self, time: int) -> Number:
        return time if self.scale == 1 else time / self.scale

    def _neighbours(self, arcs: np.ndarray) -> list[list[int]]:
        neighbours: list[list[int]] = [[] for _ in self.job]
        for operation, neighbour in arcs.tolist():
            neighbours[operation].append(neighbour)
        return neighbours


def tabulate(jobs: Sequence[Job], machines: Sequence[Name]) -> Tables:
    index = {machine: i for i, machine in enumerate(machines)}
    sizes = [len(job.operations) for job in jobs]
    placed = list(zip(np.cumsum([0, *sizes[:-1]]).tolist(), jobs, strict=True))
    steps = [step.options for job in jobs for step in job.operations]
    times, scale = _whole([time for options in steps for _, time in options] + [job.release for job in jobs])
    return Tables(
        job=_frozen(np.repeat(np.arange(len(jobs)), sizes)),
        first_option=_frozen(np.cumsum([0, *map(len, steps)])),
        machine=_frozen(np.array([index[machine] for options in steps for machine, _ in options])),
        duration=_frozen(times[: -len(jobs)]),
        release=_frozen(times[-len(jobs) :]),
        available_from=_frozen(np.zeros(len(machines), object)),
        arcs=_frozen(
            np.array([(at + a, at + b) for at, job in placed for a, b in job.precedences], int).reshape(-1, 2)
        ),
        topological=_frozen(np.array([at + i for at, job in placed for i in job.topological_order()])),
        num_machines=len(machines),
        scale=scale,
        chains=all(job.arcs is None for job in jobs),
    )


def _whole(times: list[Number]) -> tuple[np.ndarray, int]:
    """Read each float as the decimal that it prints as, and bring all to one denominator."""
    ratios = {time: Decimal(repr(time)).as_integer_ratio() for time in set(times)}
    scale = math.lcm(*{denominator for _, denominator in ratios.values()})
    whole = {time: numerator * (scale // denominator) for time, (numerator, denominator) in ratios.items()}
    return np.array([whole[time] for time in times], dtype=object), scale


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
