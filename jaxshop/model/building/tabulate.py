"""Turn an instance into its `Tables`, with all times as exact integers."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from jaxshop.model.arrays import ROUNDING, Tables
from jaxshop.model.calendar import Calendar
from jaxshop.model.changeovers import Changeover, by_machine, changeover_matrices, scopes_of
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.features import BASIC, CLOSED_TIME, FIELDS, Features, are_basic, values_of
from jaxshop.model.job import Job, Name, Number, Operation, topological_order
from jaxshop.model.replanning.actuals import InProgress
from jaxshop.model.shifts import ALWAYS_OPEN, Downtime, OpenHours, Shift, open_hours, week_in_units, weekly_spans
from jaxshop.model.timing import Modes, Timing

LARGEST_DENOMINATOR, LARGEST_SCALE = 10**5, 10**60  # these limit the fractions that floats are taken to stand for


class Source(Protocol):
    """The attributes of an `Instance` from which its tables are made."""

    jobs: Sequence[Job]
    machines: Sequence[Name]
    calendar: Calendar | None
    work_centres: Mapping[Name, Sequence[Name]]
    changeovers: Sequence[Changeover]
    shifts: Sequence[Shift]
    downtime: Sequence[Downtime]
    in_progress: InProgress | None
    features: Features
    job_names: Sequence[Name]
    operation_names: Sequence[tuple[Name, Name]]
    operation_families: Sequence[Name]


def tabulate(instance: Source) -> Tables:
    """Return the instance's tables, and refuse a shop in which some operation can never run."""
    jobs, index = instance.jobs, {machine: i for i, machine in enumerate(instance.machines)}
    steps = [step for job in jobs for step in job.operations]
    count, scale = _exact_counting(instance, steps)
    hours = _hours(instance, count, scale)
    options = [step.options for step in steps] if hours is None else _usable_options(instance, steps, hours, count)
    arcs, topological = _arcs(instance)
    durations = np.array([count(time) for own in options for _, time in own], object)
    resources = np.array([index[machine] for own in options for machine, _ in own])[:, None]
    timing = Timing(
        modes=Modes(_frozen(durations), _frozen(resources)),
        release=_frozen(np.array([count(job.release) for job in jobs], object)),
        available_from=[0] * len(index),
    )
    shop = Tables(
        job=_frozen(np.repeat(np.arange(len(jobs)), [len(job.operations) for job in jobs])),
        first_option=_frozen(np.cumsum([0, *map(len, options)])),
        timing=timing,
        arcs=_frozen(arcs),
        topological=_frozen(topological),
        num_machines=len(index),
        scale=scale,
        chains=all(job.arcs is None and not job.after for job in jobs),
    )
    if not instance.features <= BASIC:
        timing = _with_constraints(replace(timing, hours=hours), instance, steps, arcs, count)
    shop = replace(shop, timing=replace(timing, features=instance.features - _without_effect(shop, timing)))
    _require_possible_pins(instance, shop)
    return shop


def _without_effect(shop: Tables, timing: Timing) -> set[str]:
    """Return the features that change nothing in this shop, such as changeovers that all take no time."""
    effects = {"alternative machines": shop.flexible, "changeovers": timing.changeovers, "waits": timing.lag}
    return {feature for feature, effect in effects.items() if not effect}.union(() if timing.hours else CLOSED_TIME)


def _with_constraints(
    timing: Timing, instance: Source, steps: Sequence[Operation], arcs: np.ndarray, count: Callable[[Number], int]
) -> Timing:
    """Add the waits, changeovers, pins and deadlines, and the state that a replan starts from."""
    fixed = {at: count(step.fixed_start) for at, step in enumerate(steps) if step.fixed_start is not None}
    timing = replace(
        timing,
        not_before=fixed,
        lag={at: count(steps[at].wait_after) for at in np.unique(arcs[:, 0]).tolist() if steps[at].wait_after},
        unbroken=frozenset(at for at, step in enumerate(steps) if timing.hours and not step.may_pause),
        fixed_start=fixed,
        latest_end={at: count(job.latest_end) for at, job in enumerate(instance.jobs) if job.latest_end is not None},
    )
    past = instance.in_progress
    if past is not None:
        not_before = fixed | {at: max(count(time), fixed.get(at, 0)) for at, time in past.not_before}
        timing = replace(timing, not_before=not_before, available_from=[count(one.free) for one in past.machines])
    if not instance.changeovers:
        return timing
    own = list(map(str, instance.operation_families))
    held = [str(one.family) for one in past.machines if one.family is not None] if past else []
    number = {family: at for at, family in enumerate(dict.fromkeys(own + held), 1)}
    scopes = scopes_of(instance.machines, instance.work_centres)
    matrices = changeover_matrices(instance.changeovers, list(number), scopes, count)
    for at, state in enumerate(past.machines if past else ()):
        if state.family is not None or state.begun:
            matrices[at] = matrix = matrices[at].copy()
            matrix[0] = matrix[0 if state.family is None else number[str(state.family)]]
            if state.begun and (to := number.get(str(state.begun[0]))):
                matrix[0, to] = max(0, matrix[0, to] - count(state.begun[1]))
    if not any(matrix.any() for matrix in {id(matrix): matrix for matrix in matrices}.values()):
        return timing
    return replace(timing, family=[number[family] for family in own], changeovers=matrices)


def _exact_counting(instance: Source, steps: Sequence[Operation]) -> tuple[Callable[[Number], int], int]:
    """Return a function from each of the shop's times to a whole number, and how many of those make one unit.

    A float stands for the decimal that it prints as. Beyond a basic shop, one that is a rounded simple fraction stands
    for that fraction: three times 100 minutes, given in hours, must fit into a shift of five hours.
    """
    times: set[Any] = {0} | {time for step in steps for _, time in step.options}
    for _, values in values_of(instance, (field for field in FIELDS if field.kind == "time")):
        times |= set(values) - {None}
    times |= {row.time for row in instance.changeovers}
    times |= {time for row in instance.downtime for time in (row.start, row.end)}
    if past := instance.in_progress:
        times |= {time for _, time in past.not_before} | {one.free for one in past.machines}
        times |= {one.begun[1] for one in past.machines if one.begun}
    ratios = {time: Decimal(repr(time)).as_integer_ratio() for time in times}
    if not are_basic(instance.features):
        ratios |= _simple_fractions(time for time, (_, denominator) in ratios.items() if denominator > 10**9)
    denominators = {denominator for _, denominator in ratios.values()}
    if instance.shifts and (calendar := instance.calendar):
        edges = (edge for shift in instance.shifts for span in weekly_spans(shift, calendar) for edge in span)
        denominators |= {edge.denominator for edge in (*edges, week_in_units(calendar))}
    scale = math.lcm(*denominators)
    whole = {time: numerator * (scale // denominator) for time, (numerator, denominator) in ratios.items()}
    return whole.__getitem__, scale


def _simple_fractions(times: Iterable[float]) -> dict[float, tuple[int, int]]:
    """Return the simple fractions that some of the floats stand for, the simplest first while one scale holds all."""
    near = {time: Fraction(time).limit_denominator(LARGEST_DENOMINATOR) for time in times}
    found, scale = {}, 1
    for time, fraction in sorted(near.items(), key=lambda pair: (pair[1].denominator, pair[0])):
        is_rounded = math.isclose(fraction, time, rel_tol=ROUNDING / 2)  # to a spreadsheet's 15 digits, at worst
        if is_rounded and math.lcm(scale, fraction.denominator) <= LARGEST_SCALE:
            found[time], scale = fraction.as_integer_ratio(), math.lcm(scale, fraction.denominator)
    return found


def _hours(instance: Source, count: Callable[[Number], int], scale: int) -> list[OpenHours] | None:
    """Return each machine's open hours, or None if no machine ever closes."""
    if not instance.shifts and not instance.downtime:
        return None
    used = {machine for job in instance.jobs for step in job.operations for machine, time in step.options if time}
    made: dict[Any, OpenHours | None] = {}
    hours, calendar = [], instance.calendar
    shifts_of, downtime_of = by_machine(instance.shifts), by_machine(instance.downtime)
    for machine, names in scopes_of(instance.machines, instance.work_centres).items():
        shifts = next((tuple(shifts_of[name]) for name in names if name in shifts_of), ())
        downtime = tuple(row for name in names for row in downtime_of.get(name, ()))
        rows = shifts, downtime
        if rows not in made:
            closed, weekly, week = [(count(row.start), count(row.end)) for row in downtime], None, 0
            if shifts and calendar:
                spans = (span for shift in shifts for span in weekly_spans(shift, calendar))
                weekly = [(int(start * scale), int(end * scale)) for start, end in spans]
                week = int(week_in_units(calendar) * scale)
            made[rows] = open_hours(weekly, week, closed)
        if made[rows] is None and machine in used:
            raise InputError(f"machine {machine} is never open, because its shifts name no day")
        hours.append(made[rows] or ALWAYS_OPEN)
    return None if all(one == ALWAYS_OPEN for one in hours) else hours


def _usable_options(
    instance: Source, steps: Sequence[Operation], hours: Sequence[OpenHours], count: Callable[[Number], int]
) -> list[tuple[tuple[Name, Number], ...]]:
    """Return each operation's options, without those that may not pause and fit no regular stretch."""
    longest = {machine: one.longest for machine, one in zip(instance.machines, hours, strict=True)}
    usable = []
    for (job, name), step in zip(instance.operation_names, steps, strict=True):
        usable.append(tuple(pair for pair in step.options if step.may_pause or count(pair[1]) <= longest[pair[0]]))
        if not usable[-1]:
            machine, time = step.options[0]
            raise InputError(
                f"job {job} operation {name} may not pause and takes {time:.10g}, but machine {machine} is never "
                f"open for longer than {longest[machine] * time / count(time):.10g} at a stretch"
            )
    return usable


def _arcs(instance: Source) -> tuple[np.ndarray, np.ndarray]:
    """Return all arcs, and an order of the operations that they allow."""
    jobs, links = instance.jobs, _job_links(instance)
    first = np.cumsum([0, *(len(job.operations) for job in jobs[:-1])]).tolist()
    arcs = [(at + a, at + b) for at, job in zip(first, jobs, strict=True) for a, b in job.precedences]
    for before, after in links:
        ends = set(range(len(jobs[before].operations))) - {a for a, _ in jobs[before].precedences}
        starts = set(range(len(jobs[after].operations))) - {b for _, b in jobs[after].precedences}
        arcs += [(first[before] + a, first[after] + b) for a in ends for b in starts]
    job_order = topological_order(instance.job_names, links, "jobs wait for each other in a cycle")
    order = [first[job] + i for job in job_order for i in jobs[job].topological_order()]
    return np.array(sorted(arcs) if links else arcs, int).reshape(-1, 2), np.array(order)


def _job_links(instance: Source) -> list[tuple[int, int]]:
    """Return the (before, after) positions of jobs that wait for others."""
    index = {str(name): at for at, name in enumerate(instance.job_names)}
    for name, job in zip(instance.job_names, instance.jobs, strict=True):
        for unknown in (other for other in job.after if str(other) not in index):
            raise InputError(f"job {name} comes after job {unknown}, but there is no such job")
    return [(index[str(name)], at) for at, job in enumerate(instance.jobs) for name in job.after]


def _require_possible_pins(instance: Source, shop: Tables) -> None:
    """Refuse a fixed start in closed time, and two that overlap on one machine."""

    def label(operation: int) -> str:
        job, step = instance.operation_names[operation]
        return f"job {job} operation {step}"

    def when(time: int) -> str:
        return time_text(instance.calendar, shop.in_user_units(time))

    held = []
    for operation, start in shop.timing.fixed_start.items():
        option = shop.first_option[operation]
        machine, duration = shop.machine.item(option), shop.duration[option]
        begins, end = shop.timing.place(machine, operation, start, duration)
        if begins != start:
            is_open = shop.timing.place(machine, -1, start, duration)[0] == start
            why = "closes before it can end, and it may not pause" if is_open else "is closed then"
            raise InputError(
                f"{label(operation)} has the fixed start {when(start)}, but machine {instance.machines[machine]} {why}"
            )
        if duration:
            held.append((machine, start, end, operation))
    for (machine, _, end, first), (other, start, _, second) in pairwise(sorted(held)):
        if machine == other and start < end:
            raise InputError(
                f"two fixed starts overlap on machine {instance.machines[machine]}: {label(second)} starts at "
                f"{when(start)}, but {label(first)} runs until {when(end)}"
            )


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
