"""What a planner asks of a feasible schedule: what holds it up, which jobs are late, how busy the machines are."""

from bisect import bisect_left
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxshop.model.changeovers import START
from jaxshop.model.check import check, earlier, has_whole_times
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Name, Number
from jaxshop.model.objectives import completions, exact, plain
from jaxshop.model.schedule import Schedule, plan_of, times_of
from jaxshop.model.shifts import ALWAYS_OPEN, gaps
from jaxshop.model.timing import NO_OPERATION, critical_predecessors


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
    share: float  # of `open_time`
    changing_over: Number = 0
    open_time: Number = 0  # between the schedule's first start and its last end


class PlannedChangeover(NamedTuple):
    operation: int  # the one that it prepares for, by its place in the instance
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


def durations(schedule: Schedule) -> list[Number]:
    """Return each operation's duration as the instance gives it, free of pauses and of the rounding in end - start."""
    steps = (step for job in schedule.instance.jobs for step in job.operations)
    return [dict(step.options)[row.machine] for step, row in zip(steps, schedule.operations, strict=True)]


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


def changeovers(schedule: Schedule) -> list[PlannedChangeover]:
    """Return the changeovers that take time, by machine and start. Each is done just before its operation."""
    instance, shop = schedule.instance, tables(schedule.instance)
    if shop.timing.setup is None:
        return []
    starts, times, families, found = times_of(schedule).start, durations(schedule), instance.operation_families, []
    for machine, queue in enumerate(queues(schedule)):
        for before, after in pairwise([NO_OPERATION, *(at for at in queue if times[at])]):
            if time := shop.timing.changeover(machine, before, after):
                span = shop.timing.place(
                    machine, NO_OPERATION, shop.timing.start_of(machine, starts[after], time), time
                )
                names = (
                    instance.machines[machine],
                    START if before == NO_OPERATION else families[before],
                    families[after],
                )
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
        inside = slice(*(bisect_left(closed[machine], (time,)) for time in (start, end)))
        found += [Pause(operation, *span) for span in closed[machine][inside] if start < span[0] and span[1] < end]
    return found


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
    if not tables(schedule.instance).timing.has_deadlines:
        return []
    return [violation.message for violation in check(schedule.instance, schedule) if violation.kind == "deadline"]


def machine_use(schedule: Schedule) -> list[MachineUse]:
    """Return how busy each machine is, in its open time between the schedule's first start and its last end."""
    shop, times, uses = tables(schedule.instance), durations(schedule), []
    planned = changeovers(schedule)
    first, last = map(
        shop.count, (min([schedule.start.min().item(), *(one.start for one in planned)]), schedule.makespan)
    )
    changing: Counter[Name] = Counter()
    for one in planned:
        changing[one.machine] += exact(one.time)
    for at, (machine, queue) in enumerate(zip(schedule.instance.machines, queues(schedule), strict=True)):
        hours = shop.timing.hours[at] if shop.timing.hours else ALWAYS_OPEN
        open_time = shop.in_user_units(hours.open_time(last) - hours.open_time(first))
        busy = plain(sum(exact(times[operation]) for operation in queue))
        share = busy / open_time if open_time else 0.0
        uses.append(MachineUse(machine, len(queue), busy, share, plain(changing[machine]), open_time))
    return uses
