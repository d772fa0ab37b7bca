"""The shop: one model for classic, flexible and dynamic instances."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxshop.model.arrays import Tables, tabulate
from jaxshop.model.calendar import Calendar
from jaxshop.model.errors import InputError
from jaxshop.model.job import Job, Name, Operation, as_name, require_distinct
from jaxshop.model.matrices import matrix_routes, stage_jobs, stage_machines

LONGEST_HORIZON = 2**61


@dataclass(frozen=True, repr=False)
class Instance:
    """An immutable shop. Operations are numbered job by job, each job in its own order.

    `machines` fixes the machines' order and may name idle ones. By default it holds those that the jobs use:
    numbers ascending, then texts as they first appear.
    """

    jobs: Sequence[Job]
    _: KW_ONLY
    machines: Sequence[Name] = ()
    name: str = field(default="", compare=False)
    calendar: Calendar | None = field(default=None, compare=False)  # with one, outputs also give dates

    def __post_init__(self) -> None:
        object.__setattr__(self, "jobs", tuple(self.jobs))
        if not self.jobs:
            raise InputError("an instance needs at least one job")
        if not all(isinstance(job, Job) for job in self.jobs):
            raise InputError("jobs must be Job objects; Instance.from_routes takes plain lists")
        require_distinct(self.job_names, "jobs")
        object.__setattr__(self, "machines", self._all_machines())
        require_distinct(self.machines, "machines")
        work = sum(max(time for _, time in step.options) for job in self.jobs for step in job.operations)
        dates = max(max(job.release, abs(job.due or 0)) for job in self.jobs)
        if work + dates >= LONGEST_HORIZON:
            raise InputError("the dates and durations add up to more than 2^61; use a coarser unit of time")

    @classmethod
    def from_routes(cls, routes: Iterable[Iterable[Any]], *, name: str = "") -> "Instance":
        """A job a route. A step is a (machine, duration) pair, or a {machine: duration} mapping of alternatives."""
        jobs = []
        for number, route in enumerate(routes):
            try:
                jobs.append(Job([Operation(step if isinstance(step, Mapping) else [step]) for step in route]))
            except InputError as error:
                raise InputError(f"route {number}: {error}") from None
            except (TypeError, ValueError):
                raise InputError(f"route {number} must be a list of (machine, duration) pairs") from None
        return cls(jobs, name=name)

    @classmethod
    def from_matrices(cls, *, machines: Any, durations: Any, name: str = "") -> "Instance":
        """Step k of job j takes `durations[j][k]` on `machines[j][k]`. None or NaN in both pads a shorter job."""
        return cls.from_routes(matrix_routes(machines, durations), name=name)

    @classmethod
    def from_stages(cls, durations: Any, machines_per_stage: Iterable[int], *, name: str = "") -> "Instance":
        """Stages of parallel machines, which every job passes in order. Machines count from 0 through all stages.

        `durations[job][stage]` is one time for all of the stage's machines, or a list with a time for each.
        None or NaN skips the stage, or rules out the machine. An operation's name is the number of its stage.
        """
        stages = stage_machines(machines_per_stage)
        return cls(stage_jobs(durations, stages), machines=range(stages[-1].stop), name=name)

    @property
    def num_jobs(self) -> int:
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        return len(self.machines)

    @cached_property
    def num_operations(self) -> int:
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def job_names(self) -> tuple[Name, ...]:
        """Unnamed jobs count from 0."""
        return tuple(i if job.name is None else job.name for i, job in enumerate(self.jobs))

    @cached_property
    def operation_names(self) -> tuple[tuple[Name, Name], ...]:
        """(job, operation) for each operation."""
        named = zip(self.job_names, self.jobs, strict=True)
        return tuple((name, step) for name, job in named for step in job.operation_names)

    @cached_property
    def operation_jobs(self) -> np.ndarray:
        """(operations,) the index of each operation's job."""
        return self._tables.job

    @cached_property
    def _tables(self) -> Tables:
        return tabulate(self.jobs, self.machines)

    def __repr__(self) -> str:
        sizes = f"{self.num_jobs} jobs, {self.num_machines} machines, {self.num_operations} operations"
        return f"<Instance {self.name}: {sizes}>" if self.name else f"<Instance: {sizes}>"

    def _all_machines(self) -> tuple[Name, ...]:
        used = dict.fromkeys(machine for job in self.jobs for step in job.operations for machine, _ in step.options)
        given = tuple(as_name(machine, "a machine") for machine in self.machines)
        if not given:
            return (*sorted(m for m in used if isinstance(m, int)), *(m for m in used if isinstance(m, str)))
        known = set(given)
        for machine in used:
            if machine not in known:
                raise InputError(f"machine {machine} is used by a job but is not in `machines`")
        return given


def tables(instance: Instance) -> Tables:
    """The instance as flat arrays. A function, so that the layout stays out of the public interface."""
    return instance._tables


def with_available_from(instance: Instance, available_from: Sequence[int]) -> Instance:
    """A copy whose machines are first free at `available_from`, in the unit of its tables."""
    copy = replace(instance)
    copy.__dict__["_tables"] = replace(instance._tables, available_from=np.array(available_from, object))
    return copy
