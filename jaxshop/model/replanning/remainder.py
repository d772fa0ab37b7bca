"""What is left of a shop at some moment of an earlier plan, as a shop of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxshop.model.check import check_rows, infeasible
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import InProgress, Instance, MachineState, tables
from jaxshop.model.job import Job, Name, Number, Operation
from jaxshop.model.schedule import Schedule, ScheduledOperation
from jaxshop.model.shifts import ALWAYS_OPEN
from jaxshop.model.timing import NO_OPERATION


class Remainder:
    """The work that has not ended by `now`.

    Its `instance` has the same jobs, so that an objective differs from the whole shop's by a constant. A running
    operation becomes one of no duration at its end, and its machine is free from then on. A finished job is one such
    operation too. Jobs with nothing left to start weigh nothing, so that no objective wants them to wait.
    """

    def __init__(self, whole: Instance, earlier: Sequence[ScheduledOperation], now: Number) -> None:
        self.whole, self.now, self._shop = whole, now, tables(whole)
        rows = {(str(row.job), str(row.operation)): row for row in earlier}
        self.before = [rows.pop((str(job), str(step)), None) for job, step in whole.operation_names]
        self.gone = list(rows.values())
        if not any(self.before):
            raise InputError("the earlier plan shares no operation with this instance")
        self._machine = {str(name): index for index, name in enumerate(whole.machines)}
        self.restarted: list[ScheduledOperation] = []  # may not pause, but their machines close before they end
        steps = [step for job in whole.jobs for step in job.operations]
        self.started = [self._in_place(at, *both) for at, both in enumerate(zip(steps, self.before, strict=True))]
        self._require_possible_past()
        self.source: list[int] = []  # for each operation of the remainder, its number in the whole
        firsts = np.searchsorted(whole.operation_jobs, np.arange(whole.num_jobs)).tolist()
        jobs = list(map(self._rest_of, whole.jobs, whole.job_names, firsts))
        times = ((at, self._not_before(number)) for at, number in enumerate(self.source))
        past = InProgress(self._machine_states(), tuple(pair for pair in times if pair[1] > now))
        families = [*whole.families, *dict.fromkeys(whole.operation_families)] if whole.changeovers else ()
        self.instance = replace(whole, jobs=jobs, families=families, in_progress=past)

    @property
    def abandoned(self) -> list[ScheduledOperation]:
        """Running operations that the instance no longer has. They keep their machines until their planned ends."""
        return [row for row in self.gone if row.start < self.now < row.end and str(row.machine) in self._machine]

    def completed(self, rest: Schedule) -> Schedule:
        """Return the whole shop's schedule, from one of the remainder."""
        rows = list(self.started)
        for number, row in zip(self.source, rest.operations, strict=True):
            rows[number] = rows[number] or row
        columns = zip(*((self._machine[str(row.machine)], row.start, row.end) for row in rows if row), strict=True)
        return Schedule(self.whole, *map(np.array, columns))

    def _in_place(self, operation: int, step: Operation, row: ScheduledOperation | None) -> ScheduledOperation | None:
        """Return a started operation's row: it keeps its machine and its start, and lasts as the instance now says."""
        if row is None or row.start >= self.now:
            return None
        shop = self._shop
        for machine, duration in step.options:
            if str(machine) == str(row.machine):
                index, start, work = self._machine[str(machine)], shop.count(row.start), shop.count(duration)
                end = shop.timing.place(index, NO_OPERATION, start, work)[1]
                if operation in shop.timing.unbroken and end - start > work and shop.in_user_units(end) > self.now:
                    self.restarted.append(row)
                    return None
                return row._replace(machine=machine, end=shop.in_user_units(end))
        raise InputError(f"{_label(row)} has started on machine {row.machine}, which the instance does not allow")

    def _require_possible_past(self) -> None:
        for before, after in self._shop.arcs.tolist():
            if (row := self.started[after]) and not self.started[before]:
                job, step = self.whole.operation_names[before]
                other = f"operation {step}" if str(job) == str(row.job) else f"job {job} operation {step}"
                raise InputError(f"{_label(row)} has started, but {other}, which comes before it, has not")
        if violations := infeasible(check_rows(self.whole, self.started)):
            now = time_text(self.whole.calendar, self.now)
            raise InputError(f"what has started by {now} does not fit the instance: {violations[0].message}")

    def _rest_of(self, job: Job, name: Name, first: int) -> Job:
        rows = self.started[first : first + len(job.operations)]
        left = [at for at, row in enumerate(rows) if row is None or row.end > self.now]
        names = job.operation_names
        # A job that has started has nothing more to wait for.
        rest = replace(job, name=name, weight=0 if all(rows) else job.weight, after=() if all(rows) else job.after)
        if not left:
            end, last = max((row.end, at) for at, row in enumerate(rows) if row)
            self.source.append(first + last)
            return replace(
                rest, operations=[Operation({self.whole.machines[0]: 0}, names[last])], release=end, arcs=None
            )
        self.source += [first + at for at in left]
        steps = [
            replace(job.operations[at], name=names[at])
            if (row := rows[at]) is None
            else Operation({row.machine: 0}, names[at])
            for at in left
        ]
        place = {at: number for number, at in enumerate(left)}
        arcs = [(place[before], place[after]) for before, after in job.precedences if before in place]
        return replace(rest, operations=steps, release=max(job.release, self.now), arcs=arcs)

    def _not_before(self, operation: int) -> Number:
        """Return a started operation's end, or else when the waits after its started predecessors are over."""
        if row := self.started[operation]:
            return row.end
        shop = self._shop
        rows = ((before, self.started[before]) for before in shop.predecessors[operation])
        ready = (shop.timing.job_ready(before, shop.count(row.end)) for before, row in rows if row)
        return shop.in_user_units(max(ready, default=0))

    def _machine_states(self) -> tuple[MachineState, ...]:
        shop, families = self._shop, self.whole.operation_families
        last, following = [NO_OPERATION] * shop.num_machines, [NO_OPERATION] * shop.num_machines
        free: list[Number] = [0] * shop.num_machines
        rows = (
            (started or before, at) for at, (started, before) in enumerate(zip(self.started, self.before, strict=True))
        )
        for _, at, row in sorted((row.start, at, row) for row, at in rows if row and row.start < row.end):
            machine = self._machine.get(str(row.machine))
            if machine is not None and self.started[at]:
                last[machine], free[machine] = at, row.end
            elif machine is not None and following[machine] == NO_OPERATION:
                following[machine] = at
        for row in self.abandoned:
            free[self._machine[str(row.machine)]] = max(free[self._machine[str(row.machine)]], row.end)
        if shop.timing.setup is None:
            return tuple(MachineState(time if time > self.now else 0) for time in free)
        return tuple(
            MachineState(
                max(free[machine], self.now),
                None if last[machine] == NO_OPERATION else families[last[machine]],
                self._changeover_begun(machine, last[machine], following[machine], free[machine]),
            )
            for machine in range(shop.num_machines)
        )

    def _changeover_begun(self, machine: int, last: int, following: int, free: Number) -> tuple[Name, Number] | None:
        """Return the family that the earlier plan is changing a machine over to, and the time spent on that so far."""
        if following == NO_OPERATION or (row := self.before[following]) is None:
            return None
        shop, timing = self._shop, self._shop.timing
        began = timing.start_of(machine, shop.count(row.start), timing.changeover(machine, last, following))
        hours = timing.hours[machine] if timing.hours else ALWAYS_OPEN
        spent = hours.open_time(shop.count(self.now)) - hours.open_time(max(began, shop.count(free)))
        return (self.whole.operation_families[following], shop.in_user_units(spent)) if spent > 0 else None


def _label(row: ScheduledOperation) -> str:
    return f"job {row.job} operation {row.operation}"
