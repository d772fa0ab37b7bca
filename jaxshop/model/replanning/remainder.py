"""What is left of a shop at some moment of an earlier plan, as a shop of its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxshop.model.changeovers import scopes_of
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables, with_skipped_hours
from jaxshop.model.job import Job, Name, Number, Operation
from jaxshop.model.objectives import CHANGEOVER_TIME, Objective, exact, value_of
from jaxshop.model.replanning.actuals import InProgress, MachineState
from jaxshop.model.replanning.changes import has_moved
from jaxshop.model.replanning.keeping import places_of, right_shifted
from jaxshop.model.replanning.past import Past
from jaxshop.model.schedule import Schedule, ScheduledOperation, label_of, names_of, schedule_of
from jaxshop.model.shifts import ALWAYS_OPEN
from jaxshop.model.timing import NO_OPERATION

MOST_LISTED = 20  # of the operations that mending pushed


class Remainder:
    """The work that has not ended by `now`.

    Its `instance` has the same jobs, so that an objective differs from the whole shop's by a constant. A running
    operation becomes one of no duration at its end, and its machine is free from then on. A finished job is one such
    operation too. Jobs with nothing left to start weigh nothing, so that no objective wants them to wait.
    """

    def __init__(self, whole: Instance, earlier: Sequence[ScheduledOperation], now: Number, mend: bool = False) -> None:
        whole = with_skipped_hours(whole, max([now, *(row.end for row in earlier)]))
        self.now, self._shop = now, tables(whole)
        rows = {names_of(row): row for row in earlier}
        self.before = [rows.pop(names_of(names), None) for names in whole.operation_names]
        self.gone = list(rows.values())
        if not any(self.before):
            raise InputError("the earlier plan shares no operation with this instance")
        self._machine = {str(name): index for index, name in enumerate(whole.machines)}
        self._ended = {key for key, actual in whole.actuals.items() if actual.has_ended}
        self.past = Past(whole, self.before, now, mend)
        self.whole, self.started = self.past.instance, self.past.started
        self.in_whole: list[int] = []  # for each operation of the remainder, its number in the whole
        firsts = np.searchsorted(whole.operation_jobs, np.arange(whole.num_jobs)).tolist()
        jobs = list(map(self._rest_of, whole.jobs, whole.job_names, firsts))
        times = ((at, self._not_before(number)) for at, number in enumerate(self.in_whole))
        self._states = self._machine_states()
        state = InProgress(self._states, tuple(pair for pair in times if pair[1] > now))
        families = [*whole.families, *dict.fromkeys(whole.operation_families)] if whole.changeovers else ()
        self.instance = replace(whole, jobs=jobs, families=families, in_progress=state, actuals={})
        # By operation of the remainder: its row in the earlier plan unless it has started, and its row if frozen.
        self.earlier = [None if self.started[number] else self.before[number] for number in self.in_whole]
        self.frozen: list[ScheduledOperation | None] = [None] * len(self.in_whole)

    @property
    def abandoned(self) -> list[ScheduledOperation]:
        """Running operations that the instance no longer has. They keep their machines until their planned ends."""
        running = (row for row in self.gone if row.start < self.now < row.end and str(row.machine) in self._machine)
        return [row for row in running if names_of(row) not in self._ended]

    @property
    def unknown_families(self) -> list[ScheduledOperation]:
        """The last operation of each machine that has changeovers, where the instance no longer has that operation."""
        last: dict[str, ScheduledOperation] = {}
        for row in sorted((row for row in (*self.gone, *self.started) if row), key=lambda row: row.start):
            if row.start < min(row.end, self.now):
                last[str(row.machine)] = row
        gone = set(self.gone)
        named = {None if row.machine is None else str(row.machine) for row in self.whole.changeovers}
        rows = (row for name, row in last.items() if row in gone and name in self._machine)
        scopes = list(scopes_of(self.whole.machines, self.whole.work_centres).values())
        return [row for row in rows if named.intersection(scopes[self._machine[str(row.machine)]])]

    def completed(self, rest: Schedule) -> Schedule:
        """Return the whole shop's schedule, from one of the remainder."""
        rows = list(self.started)
        for number, row in zip(self.in_whole, rest.operations, strict=True):
            rows[number] = rows[number] or row
        return schedule_of(self.whole, rows)

    def value_of_past(self, objective: Objective, rest: Schedule) -> Any:
        """Return the least that the past adds to the remainder's value. `rest` is any schedule of the remainder."""
        if objective.function is not None:
            return 0
        whole = self.completed(rest)
        difference = exact(value_of(objective, whole)) - exact(value_of(objective, rest))
        # The part of a changeover that is done counts in the whole only if the new plan goes on with that changeover.
        for machine, state in enumerate(self._states if objective.factor(CHANGEOVER_TIME) else ()):
            queue = np.flatnonzero((rest.machine == machine) & (rest.start < rest.end))
            if state.begun and len(queue):
                family = self.instance.operation_families[queue[rest.start[queue].argmin()]]
                if str(family) == str(state.begun[0]):
                    difference -= objective.factor(CHANGEOVER_TIME) * exact(state.begun[1])
        return difference

    def freeze(self, until: Number) -> list[int]:
        """Pin what the earlier plan starts before `until`, and let nothing else of it start sooner.

        Return the operations of the remainder that cannot keep their places. They are pinned as near as possible.
        """
        rest = self.instance
        frozen = [row is not None and row.start < until for row in self.earlier]
        assert (state := rest.in_progress) is not None
        times = dict(state.not_before)
        times |= {at: max(until, times.get(at, 0)) for at, row in enumerate(self.earlier) if row and not frozen[at]}
        rest = replace(rest, in_progress=state._replace(not_before=tuple(times.items())))
        rows = right_shifted(rest, places_of(rest, self.earlier)).operations
        pairs = iter(zip(frozen, rows, strict=True))

        def pinned(step: Operation) -> Operation:
            is_frozen, row = next(pairs)
            if not is_frozen or step.fixed_start is not None:
                return step
            return replace(step, options=((row.machine, dict(step.options)[row.machine]),), fixed_start=row.start)

        try:
            jobs = [replace(job, operations=list(map(pinned, job.operations))) for job in rest.jobs]
            self.instance = replace(rest, jobs=jobs)
        except InputError as error:
            raise InputError(f"the frozen time leaves no room for a fixed start, so freeze less: {error}") from None
        self.frozen = [row if is_frozen else None for is_frozen, row in zip(frozen, rows, strict=True)]
        return [at for at, old in enumerate(self.earlier) if old and frozen[at] and has_moved(old, rows[at])]

    def _rest_of(self, job: Job, name: Name, first: int) -> Job:
        rows = self.started[first : first + len(job.operations)]
        left = [at for at, row in enumerate(rows) if row is None or row.end > self.now]
        names = job.operation_names
        # A job that has started has nothing more to wait for.
        rest = replace(job, name=name, weight=0 if all(rows) else job.weight, after=() if all(rows) else job.after)
        if not left:
            end, last = max((row.end, at) for at, row in enumerate(rows) if row)
            self.in_whole.append(first + last)
            done = Operation({self.whole.machines[0]: 0}, names[last])
            return replace(rest, operations=[done], release=end, arcs=None)
        self.in_whole += [first + at for at in left]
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
        rows = [started or before for started, before in zip(self.started, self.before, strict=True)]
        for _, at, row in sorted((row.start, at, row) for at, row in enumerate(rows) if row and row.start < row.end):
            machine = self._machine.get(str(row.machine))
            if machine is not None and self.started[at]:
                if row.end > free[machine]:
                    last[machine], free[machine] = at, row.end
            elif machine is not None and following[machine] == NO_OPERATION:
                following[machine] = at
        for row in self.abandoned:
            free[self._machine[str(row.machine)]] = max(free[self._machine[str(row.machine)]], row.end)
        if shop.timing.changeovers is None:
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
        needed = timing.changeover(machine, last, following)
        began = timing.start_of(machine, shop.count(row.start), needed)
        hours = timing.hours[machine] if timing.hours else ALWAYS_OPEN
        spent = min(needed, hours.open_time(shop.count(self.now)) - hours.open_time(max(began, shop.count(free))))
        return (self.whole.operation_families[following], shop.in_user_units(spent)) if spent > 0 else None


def notes_on_the_past(rest: Remainder) -> list[str]:
    """Return a line for each thing that a replan has assumed about the past, or has mended in it."""
    when, past = partial(time_text, rest.whole.calendar), rest.past
    notes = [
        f"{label_of(row)} is gone, but keeps machine {row.machine} until {when(row.end)}" for row in rest.abandoned
    ]
    notes += [
        f"machine {row.machine} last ran job {row.job}, which is gone, so its next changeover counts from the work "
        "before that; keep the job in the table until the machine has started another"
        for row in rest.unknown_families
    ]
    notes += [
        f"{label_of(row)} may not pause, so it starts again after machine {row.machine} closes"
        for row in past.restarted
    ]
    notes += [f"{label_of(row)} counts as done, because an operation after it has started" for row in past.assumed_done]
    for old, new in past.pushed[:MOST_LISTED]:
        outcome = f"to {when(new.start)}" if new else "past now, so it is planned again"
        notes.append(f"mended: {label_of(old)} was pushed from {when(old.start)} {outcome}")
    if len(past.pushed) > MOST_LISTED:
        notes.append(f"mended: and {len(past.pushed) - MOST_LISTED} more; a .json result lists every change")
    return notes
