"""What has started by some moment: as the shop floor reports it, and otherwise as the earlier plan says."""

from collections.abc import Sequence
from dataclasses import replace

from jaxshop.model.check import check_rows, infeasible
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.replanning.actuals import Actual
from jaxshop.model.replanning.keeping import PartialSchedule, places_of
from jaxshop.model.schedule import ScheduledOperation, label_of, names_of
from jaxshop.model.timing import NO_OPERATION

Row = ScheduledOperation | None

MEND = "--mend (mend=True in Python)"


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
