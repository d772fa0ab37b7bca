"""Split a shop at some moment of an earlier plan: into what has started, and what is left as a shop of its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxshop.model.changeovers import scopes_of
from jaxshop.model.check import check_rows, infeasible
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables, with_skipped_hours
from jaxshop.model.job import Job, Name, Number, Operation
from jaxshop.model.objectives import CHANGEOVER_TIME, Objective, exact, value_of
from jaxshop.model.replanning.actuals import Actual, InProgress, MachineState
from jaxshop.model.replanning.changes import has_moved
from jaxshop.model.replanning.keeping import PartialSchedule, places_of, right_shifted
from jaxshop.model.schedule import Schedule, ScheduledOperation, label_of, names_of, schedule_of
from jaxshop.model.shifts import ALWAYS_OPEN
from jaxshop.model.timing import NO_OPERATION

Row = ScheduledOperation | None

MEND = "--mend (mend=True in Python)"
MOST_LISTED = 20  # of the operations that mending pushed


class Past:
    """The operations of `instance` that have started before `now`. `before` holds the earlier plan's row for each.

    A reported operation is a fact, even if it breaks a rule of the shop. Any other keeps its planned start and takes
    today's duration. If that is impossible, `mend` pushes it as little as it can; without `mend` it is refused.
    """

    def __init__(self, instance: Instance, before: Sequence[Row], now: Number, mend: bool) -> None:
        self._instance, self._shop, self._now, self._before = instance, tables(instance), now, before
        self._places = places_of(instance, before)
        self._keys = list(map(names_of, instance.operation_names))
        self._actuals = [instance.actuals.get(key, Actual()) for key in self._keys]
        self.started: list[Row] = [None] * len(before)
        self.restarted: list[ScheduledOperation] = []  # may not pause, but their machines close before they end
        self.pushed: list[tuple[ScheduledOperation, Row]] = []  # as planned, and as mended unless pushed past now
        self.assumed_done: list[ScheduledOperation] = []  # sooner than planned, since a successor has started
        for operation in self._shop.topological[::-1].tolist():
            self._take_report(operation)
        # A "no" under `done` is true only today, so it does not go on into the new plan.
        facts = {key: one._replace(done=one.done or None) for key, one in zip(self._keys, self._actuals, strict=True)}
        facts = {key: one for key, one in facts.items() if one.has_started}
        self.instance = instance if facts == instance.actuals else replace(instance, actuals=facts)
        planned = [at for at, row in enumerate(before) if row and row.start < now and not self.started[at]]
        for operation in planned:
            self._take_plan(operation)
        if (conflict := self._conflict(planned)) and mend:
            self._mend(planned)
            conflict = self._conflict([])
        if conflict:
            advice = f"report what happened under actual start and actual end{f', or let {MEND} push it' * (not mend)}"
            raise InputError(f"{conflict}; {advice}")

    def _take_report(self, operation: int) -> None:
        """Enter an operation that is reported to have started, or whose successor is. Successors go first."""
        shop, actual, row, now = self._shop, self._actuals[operation], self._before[operation], self._now
        following = [after.start for at in shop.successors[operation] if (after := self.started[at])]
        if not actual.has_started and not following:
            return
        self._require_consistent_report(operation, bool(following))
        option = self._reported_option(operation)
        machine, duration = shop.machine[option], shop.duration[option]
        start, end = actual.start, actual.end
        if start is None and end is not None and (row is None or row.start >= end):
            start = shop.in_user_units(max(0, shop.timing.start_of(machine, shop.count(end), duration)))
        elif start is None:
            start = min(row.start if row else now, now, *following)
        if end is None:
            end = shop.in_user_units(shop.timing.place(machine, NO_OPERATION, shop.count(start), duration)[1])
            if actual.done is False:
                end = max(end, now)
            elif actual.done or following:
                planned = row.end if row and row.start == start else end
                end = max(start, min(planned, now, *following))
        names, machines = self._instance.operation_names[operation], self._instance.machines
        self.started[operation] = ScheduledOperation(*names, machines[machine], start, end)
        if following and not actual.has_ended:
            self._actuals[operation] = actual._replace(done=True)
            self.assumed_done += [row] if row and end < row.end and actual.start is None else []

    def _require_consistent_report(self, operation: int, is_followed: bool) -> None:
        (start, end, done), name = self._actuals[operation], label_of(self._keys[operation])
        for what, time in (("start", start), ("end", end)):
            if time is not None and time > self._now:
                raise InputError(f"the actual {what} of {name} is {self._when(time)}, but now is {self._when()}")
        if start is not None and end is not None and end < start:
            raise InputError(f"the actual end of {name}, {self._when(end)}, is before its actual start")
        if done is False and (end is not None or is_followed):
            why = "it has an actual end" if end is not None else "an operation that comes after it has started"
            raise InputError(f"{name} is marked as not done, but {why}")

    def _reported_option(self, operation: int) -> int:
        first, stop = self._shop.first_option[operation : operation + 2].tolist()
        place = self._places[operation]
        if place is not None and place.option is not None:
            return place.option
        if stop - first == 1:
            return first
        raise InputError(
            f"{label_of(self._keys[operation])} has started, but the earlier plan does not have it on any of its "
            "machines; leave only the machine that it ran on in today's table"
        )

    def _take_plan(self, operation: int) -> None:
        """Enter an operation that the plan has started. It keeps its machine and start, and takes today's duration."""
        shop, row, place = self._shop, self._before[operation], self._places[operation]
        if row is not None and place is not None and place.option is not None:
            machine, duration = shop.machine[place.option], shop.duration[place.option]
            end = shop.timing.place(machine, NO_OPERATION, place.start, duration)[1]
            is_over = shop.in_user_units(end) <= self._now
            if operation in shop.timing.unbroken and not shop.is_no_later(end, place.start + duration) and not is_over:
                self.restarted.append(row)
            elif not (is_over and self._actuals[operation].done is False):
                machine_name = self._instance.machines[machine]
                self.started[operation] = row._replace(machine=machine_name, end=shop.in_user_units(end))

    def _conflict(self, planned: Sequence[int]) -> str | None:
        """Return why the past cannot have been so, or None."""
        for at in planned:
            if (row := self._before[at]) and (place := self._places[at]) and place.option is None:
                return f"{label_of(row)} has started on machine {row.machine}, which the instance does not allow"
        for before, after in self._shop.arcs.tolist():
            if self.started[after] and not self.started[before]:
                job, step = self._keys[before]
                other = f"operation {step}" if job == self._keys[after][0] else label_of(self._keys[before])
                return f"{label_of(self._keys[after])} has started, but {other}, which comes before it, has not"
        if violations := infeasible(check_rows(self.instance, self.started)):
            return f"what has started by {self._when()} does not fit the instance: {violations[0].message}"
        return None

    def _mend(self, planned: Sequence[int]) -> None:
        """Start each planned operation as soon after its planned start as it can, in the planned order."""
        shop, mended, waiting = self._shop, PartialSchedule(self._instance), set(planned)
        for _, at, row in sorted((row.start, at, row) for at, row in enumerate(self.started) if row):
            if at not in waiting:
                mended.add(at, self._reported_option(at), (shop.count(row.start), shop.count(row.end)))
        places = {at: place for at in shop.topological.tolist() if at in waiting and (place := self._places[at])}
        last_start = [0] * shop.num_machines
        for at in sorted(places, key=lambda at: places[at].start):
            (planned_start, option), old, new = places[at], self._before[at], None
            is_possible = option is not None and all(before in mended.modes for before in shop.predecessors[at])
            if option is not None and self.started[at] is None:
                continue  # It starts again, or is reported as not done.
            if option is not None and is_possible and (row := self.started[at]):
                machine, takes_time = shop.machine[option], shop.duration[option] > 0
                start, end = mended.first_gap(at, option, max(planned_start, last_start[machine] * takes_time))
                if shop.in_user_units(start) < self._now:
                    mended.add(at, option, (start, end))
                    last_start[machine] = start if takes_time else last_start[machine]
                    if shop.is_no_later(start, planned_start):
                        continue
                    new = row._replace(start=shop.in_user_units(start), end=shop.in_user_units(end))
            self.started[at] = new
            self.pushed += [(old, new)] if old else []

    def _when(self, time: Number | None = None) -> str:
        return time_text(self._instance.calendar, self._now if time is None else time)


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
