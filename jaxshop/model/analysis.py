"""What a planner asks of a schedule: what holds it up, which jobs are late, how busy the machines are."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxshop.model.changeovers import START
from jaxshop.model.check import Violation, check, earlier, has_whole_times
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Name, Number
from jaxshop.model.objectives import completions, exact, plain
from jaxshop.model.schedule import Schedule, critical_predecessors, machine_predecessors, plan_of, times_of
from jaxshop.model.shifts import ALWAYS_OPEN, gaps
from jaxshop.model.timing import NO_OPERATION


class JobOutcome(NamedTuple):
    job: Name
    weight: Number
    release: Number
    start: Number
    end: Number
    due: Number | None
    tardiness: Number | None  # None without a due date


class MachineUse(NamedTuple):
    machine: Name
    operations: int
    busy: Number
    share: float  # the busy share of `open_time`
    changing_over: Number = 0
    open_time: Number = 0  # between the schedule's first start and its last end


class PlannedChangeover(NamedTuple):
    operation: int  # the operation that it prepares for, by its place in the instance
    machine: Name
    before: Name  # a family, or "(start)"
    after: Name
    start: Number
    end: Number
    time: Number  # less than end - start if it pauses


class Pause(NamedTuple):
    operation: int
    start: Number
    end: Number


class Holdup(NamedTuple):
    """Why an operation starts no sooner, and how the time passes from the end of its `cause` to its own end."""

    reason: str  # "machine" or "job" with a cause; else "pin", "release", "now", or "plan" if it could start sooner
    cause: int  # the operation that it waits for, or NO_OPERATION
    changeover: Number
    wait: Number  # the cause's `wait_after`
    closed: Number  # closed time before and inside it, and open stretches too short for work that may not pause


def durations(schedule: Schedule) -> list[Number]:
    """Return each operation's duration as the instance gives it, free of pauses and of the rounding in end - start.

    On a machine that cannot do the operation, it is the open time that the schedule gives it.
    """
    steps = (step for job in schedule.instance.jobs for step in job.operations)
    rows = zip(steps, schedule.operations, schedule.machine.tolist(), strict=True)
    return [
        open_between(schedule.instance, machine, row.start, row.end)
        if (time := dict(step.options).get(row.machine)) is None
        else time
        for step, row, machine in rows
    ]


def open_between(instance: Instance, machine: int, start: Number, end: Number) -> Number:
    """Return for how long a machine is open between two times."""
    shop = tables(instance)
    hours = shop.timing.hours[machine] if shop.timing.hours else ALWAYS_OPEN
    return shop.in_user_units(hours.open_time(shop.count(end)) - hours.open_time(shop.count(start)))


def end_of(instance: Instance, machine: int, start: Number, duration: Number) -> Number:
    """Return when `duration` of work ends if it begins at `start` and pauses over the machine's closed time."""
    shop = tables(instance)
    return shop.in_user_units(shop.timing.place(machine, NO_OPERATION, shop.count(start), shop.count(duration))[1])


def queues(schedule: Schedule) -> list[list[int]]:
    """Return each machine's operations, in the order in which they start."""
    lists: list[list[int]] = [[] for _ in schedule.instance.machines]
    for operation in np.lexsort((schedule.end, schedule.start)).tolist():
        lists[schedule.machine[operation]].append(operation)
    return lists


def critical_path(schedule: Schedule) -> list[int]:
    """Return the operations up to the last end, each of which waits for the one before it."""
    critical = critical_predecessors(tables(schedule.instance), plan_of(schedule), times_of(schedule))
    path = [int(schedule.end.argmax())]
    while critical[path[-1]] != NO_OPERATION:
        path.append(critical[path[-1]])
    return path[::-1]


def holdups(schedule: Schedule, now: Number | None = None) -> list[Holdup]:
    """Return what holds up each operation of a feasible schedule. After a replan, nothing new starts before `now`."""
    shop, plan, times = tables(schedule.instance), plan_of(schedule), times_of(schedule)
    timing, previous, found = shop.timing, machine_predecessors(shop, plan), []
    lengths = timing.duration[shop.modes_of(plan.option)].tolist()
    for at, cause in enumerate(critical_predecessors(shop, plan, times)):
        machine, start, length = schedule.machine.item(at), times.start[at], lengths[at]
        needed = timing.changeover(machine, previous[at], at) if length else 0
        changeover = wait = 0
        if cause != NO_OPERATION:
            since, reason = times.end[cause], "job"
            wait = timing.lag.get(cause, 0) if cause in shop.predecessors[at] else 0
            if cause == previous[at] and timing.machine_ready(machine, cause, at, since) >= since + wait:
                reason = "job" if cause in shop.predecessors[at] and not needed else "machine"
                changeover, wait = needed, 0
        else:
            bounds = [("pin", timing.fixed_start[at], 0)] if at in timing.fixed_start else []
            bounds.append(("release", timing.release.item(shop.job[at]), 0))
            bounds += [("release", 0, needed)] if previous[at] == NO_OPERATION else []
            if now is not None and shop.count(now) <= start:
                bounds += [("now", shop.count(now), 0), ("now", shop.count(now), needed)]
            reason, since = "plan", start
            for why, time, setting_up in bounds:
                ready = timing.place(machine, NO_OPERATION, time, setting_up)[1]
                if shop.is_no_later(start, timing.place(machine, at, ready, length)[0]):
                    reason, since, changeover = why, time, setting_up
                    break
        closed = max(0, times.end[at] - since - length - changeover - wait) if timing.hours else 0
        closed = 0 if shop.is_no_later(times.end[at], times.end[at] - closed) else closed
        found.append(Holdup(reason, cause, *map(shop.in_user_units, (changeover, wait, closed))))
    return found


def changeovers(schedule: Schedule) -> list[PlannedChangeover]:
    """Return the changeovers that take time, by machine and start. Each is done just before its operation."""
    instance, shop = schedule.instance, tables(schedule.instance)
    if shop.timing.changeovers is None:
        return []
    starts, times, families, found = times_of(schedule).start, _worked(schedule), instance.operation_families, []
    for machine, queue in enumerate(queues(schedule)):
        for before, after in pairwise([NO_OPERATION, *(at for at in queue if times[at])]):
            if time := shop.timing.changeover(machine, before, after):
                begins = shop.timing.start_of(machine, starts[after], time)
                span = shop.timing.place(machine, NO_OPERATION, begins, time)
                old_family = START if before == NO_OPERATION else families[before]
                names = instance.machines[machine], old_family, families[after]
                found.append(PlannedChangeover(after, *names, *map(shop.in_user_units, (*span, time))))
    return found


def closed_time(instance: Instance, until: Number) -> list[list[tuple[Number, Number]]]:
    """Return for each machine the (start, end) spans in which it is closed, from time 0 to `until`."""
    shop = tables(instance)
    horizon = shop.count(until)
    spans = {hours: gaps(hours.until(horizon), horizon) for hours in set(shop.timing.hours or ())}
    named = {hours: [(shop.in_user_units(a), shop.in_user_units(b)) for a, b in own] for hours, own in spans.items()}
    return [named[hours] for hours in shop.timing.hours] if shop.timing.hours else [[] for _ in instance.machines]


def pauses(schedule: Schedule) -> list[Pause]:
    """Return each span of closed time that lies inside an operation, in the order of the operations."""
    closed, found = closed_time(schedule.instance, schedule.makespan), []
    rows = zip(schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist(), strict=True)
    for operation, (machine, start, end) in enumerate(rows):
        found += [Pause(operation, *span) for span in spans_inside(closed[machine], start, end)]
    return found


def spans_inside(spans: Sequence[tuple[Number, Number]], start: Number, end: Number) -> list[tuple[Number, Number]]:
    """Return those of the sorted `spans` that begin after `start` and are over before `end`."""
    near = slice(*(bisect_left(spans, (time,)) for time in (start, end)))
    return [span for span in spans[near] if start < span[0] and span[1] < end]


def job_outcomes(schedule: Schedule) -> list[JobOutcome]:
    """Return when each job starts and ends, and how late it is."""
    shop, whole = schedule.instance, has_whole_times(schedule.instance)
    firsts = np.searchsorted(shop.operation_jobs, np.arange(shop.num_jobs))
    starts = np.minimum.reduceat(schedule.start, firsts).tolist()
    outcomes = []
    for name, job, start, end in zip(shop.job_names, shop.jobs, starts, completions(schedule), strict=True):
        tardiness = None
        if job.due is not None:
            tardiness = plain(exact(end) - exact(job.due)) if earlier(job.due, end, whole) else 0
        outcomes.append(JobOutcome(name, job.weight, job.release, start, end, job.due, tardiness))
    return outcomes


def missed_deadlines(schedule: Schedule) -> list[str]:
    """Return a sentence on each latest end and each fixed start that the schedule misses."""
    return [violation.message for violation in deadline_violations(schedule)]


def deadline_violations(schedule: Schedule) -> list[Violation]:
    """Return a violation for each latest end and each fixed start that the schedule misses."""
    if not tables(schedule.instance).timing.has_deadlines or not _may_miss_deadlines(schedule):
        return []
    return [violation for violation in check(schedule.instance, schedule) if violation.kind == "deadline"]


def machine_use(schedule: Schedule) -> list[MachineUse]:
    """Return how busy each machine is, in its open time between the schedule's first start and its last end."""
    times, planned, uses = _worked(schedule), changeovers(schedule), []
    first = min([schedule.start.min().item(), *(one.start for one in planned)])
    changing: Counter[Name] = Counter()
    for one in planned:
        changing[one.machine] += exact(one.time)
    for at, (machine, queue) in enumerate(zip(schedule.instance.machines, queues(schedule), strict=True)):
        open_time = open_between(schedule.instance, at, first, schedule.makespan)
        busy = plain(sum(exact(times[operation]) for operation in queue))
        share = busy / open_time if open_time else 0.0
        uses.append(MachineUse(machine, len(queue), busy, share, plain(changing[machine]), open_time))
    return uses


def _may_miss_deadlines(schedule: Schedule) -> bool:
    """Return False if all deadlines are plainly met, which spares the whole check."""
    jobs = schedule.instance.jobs
    pairs = [(job.latest_end, end) for job, end in zip(jobs, completions(schedule), strict=True)]
    pairs += zip((step.fixed_start for job in jobs for step in job.operations), schedule.start.tolist(), strict=True)
    return any(limit is not None and time > limit for limit, time in pairs)


def _worked(schedule: Schedule) -> list[Number]:
    """Return the durations, with 0 for an operation to which a broken plan gives no time."""
    is_timed = (schedule.start < schedule.end).tolist()
    return [time if timed else 0 for time, timed in zip(durations(schedule), is_timed, strict=True)]
