"""What is left of a shop at some moment of an earlier plan, as a shop of its own."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxshop.model.check import check_rows
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables, with_available_from
from jaxshop.model.job import Job, Name, Number, Operation
from jaxshop.model.objectives import exact, plain
from jaxshop.model.schedule import Schedule, ScheduledOperation


class Remainder:
    """Its `instance` has the same jobs, so that an objective differs from the whole shop's by a constant.

    A running operation spends the rest of its time on a machine of its own, and its real machine opens when it ends.
    A finished job is one operation of no duration, released at its end. Jobs with nothing left to start weigh nothing,
    so that no objective wants them to wait.
    """

    def __init__(self, whole: Instance, earlier: Sequence[ScheduledOperation], now: Number) -> None:
        self.whole, self.now = whole, now
        rows = {(str(row.job), str(row.operation)): row for row in earlier}
        self.before = [rows.pop((str(job), str(step)), None) for job, step in whole.operation_names]
        self.gone = list(rows.values())
        if not any(self.before):
            raise InputError("the earlier plan shares no operation with this instance")
        self._machine = {str(name): index for index, name in enumerate(whole.machines)}
        steps = (step for job in whole.jobs for step in job.operations)
        self.started = [self._in_place(*both) for both in zip(steps, self.before, strict=True)]
        self._require_possible_past()
        self.source: list[int] = []  # for each operation of the remainder, its number in the whole
        self._spare_machines: list[Name] = []
        firsts = np.searchsorted(whole.operation_jobs, np.arange(whole.num_jobs)).tolist()
        jobs = list(map(self._rest_of, whole.jobs, whole.job_names, firsts))
        rest = Instance(jobs, machines=[*whole.machines, *self._spare_machines], name=whole.name)
        self.instance = with_available_from(rest, self._available_from(rest))

    @property
    def abandoned(self) -> list[ScheduledOperation]:
        """Running operations that the instance no longer has. They keep their machines until their planned ends."""
        return [row for row in self.gone if row.start < self.now < row.end and str(row.machine) in self._machine]

    def completed(self, rest: Schedule) -> Schedule:
        """The whole shop's schedule, from one of the remainder."""
        rows = list(self.started)
        for number, row in zip(self.source, rest.operations, strict=True):
            rows[number] = rows[number] or row
        columns = zip(*((self._machine[str(row.machine)], row.start, row.end) for row in rows if row), strict=True)
        return Schedule(self.whole, *map(np.array, columns))

    def _in_place(self, step: Operation, row: ScheduledOperation | None) -> ScheduledOperation | None:
        """A started operation keeps its machine and its start, and lasts as long as the instance now says."""
        if row is None or row.start >= self.now:
            return None
        for machine, duration in step.options:
            if str(machine) == str(row.machine):
                return row._replace(machine=machine, end=plain(exact(row.start) + exact(duration)))
        raise InputError(f"{_label(row)} has started on machine {row.machine}, which the instance does not allow")

    def _require_possible_past(self) -> None:
        for before, after in tables(self.whole).arcs.tolist():
            if (row := self.started[after]) and not self.started[before]:
                step = self.whole.operation_names[before][1]
                raise InputError(f"{_label(row)} has started, but operation {step}, which comes before it, has not")
        if violations := check_rows(self.whole, self.started):
            raise InputError(f"what has started by {self.now} does not fit the instance: {violations[0].message}")

    def _rest_of(self, job: Job, name: Name, first: int) -> Job:
        rows = self.started[first : first + len(job.operations)]
        left = [at for at, row in enumerate(rows) if row is None or row.end > self.now]
        weight, names = 0 if all(rows) else job.weight, job.operation_names
        if not left:
            end, last = max((row.end, at) for at, row in enumerate(rows) if row)
            self.source.append(first + last)
            return Job([Operation({self.whole.machines[0]: 0}, names[last])], name, release=end, due=job.due, weight=0)
        self.source += [first + at for at in left]
        steps = [Operation(self._options(job.operations[at], rows[at]), names[at]) for at in left]
        place = {at: number for number, at in enumerate(left)}
        arcs = [(place[before], place[after]) for before, after in job.precedences if before in place]
        return replace(job, operations=steps, name=name, release=max(job.release, self.now), weight=weight, arcs=arcs)

    def _options(self, step: Operation, running: ScheduledOperation | None) -> Sequence[tuple[Name, Number]]:
        if running is None:
            return step.options
        spare = f"running {len(self._spare_machines)}"
        while spare in self._machine:
            spare += "'"
        self._spare_machines.append(spare)
        return [(spare, plain(exact(running.end) - exact(self.now)))]

    def _available_from(self, rest: Instance) -> list[int]:
        available_from = [0] * rest.num_machines
        for row in [*self.started, *self.abandoned]:
            if row and row.end > self.now:
                machine = self._machine[str(row.machine)]
                available_from[machine] = max(available_from[machine], math.ceil(exact(row.end) * tables(rest).scale))
        return available_from


def _label(row: ScheduledOperation) -> str:
    return f"job {row.job} operation {row.operation}"
