"""An instance as flat, read-only arrays."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxshop.model.changeovers import by_machine, changeover_matrices
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.job import Name, Number, Operation
from jaxshop.model.shifts import ALWAYS_OPEN, OpenHours, open_hours, week_in_units, weekly_spans
from jaxshop.model.timing import Timing

if TYPE_CHECKING:
    from jaxshop.model.instance import Instance

# Times that differ by less than this share of their size are one time that was rounded in two ways.
ROUNDING = Fraction(11, 10**15)
LARGEST_DENOMINATOR, LARGEST_SCALE = 10**5, 10**60  # these limit the fractions that floats are taken to stand for


@dataclass(frozen=True, eq=False)
class Tables:
    """The shop's structure and times. Times are Python integers that count 1/`scale` of the user's unit.

    An option that can never run, because it may not pause and fits no stretch of its machine, is left out.
    """

    job: np.ndarray  # (operations,)
    first_option: np.ndarray  # (operations + 1,): operation i owns options first_option[i] to first_option[i + 1]
    machine: np.ndarray  # (options,) index into Instance.machines
    timing: Timing
    arcs: np.ndarray  # (arcs, 2): before, after; sorted. Those for `Job.after` join two jobs.
    topological: np.ndarray  # (operations,) job by job, in an order that all arcs allow
    num_machines: int
    scale: int
    chains: bool  # every job is a chain in its own order, and waits for no other

    @property
    def duration(self) -> np.ndarray:
        return self.timing.duration

    @property
    def release(self) -> np.ndarray:
        return self.timing.release

    @property
    def flexible(self) -> bool:
        return len(self.machine) > len(self.job)

    @cached_property
    def predecessors(self) -> list[list[int]]:
        return self._neighbours(self.arcs[:, ::-1])

    @cached_property
    def successors(self) -> list[list[int]]:
        return self._neighbours(self.arcs)

    @cached_property
    def inner_arcs(self) -> np.ndarray:
        """The arcs that stay within a job, of shape (arcs, 2)."""
        return self.arcs[self.job[self.arcs[:, 0]] == self.job[self.arcs[:, 1]]]

    @cached_property
    def last_operations(self) -> list[list[int]]:
        """For each job, the operations that have no successor in it."""
        last: list[list[int]] = [[] for _ in self.release]
        for operation in np.setdiff1d(np.arange(len(self.job)), self.inner_arcs[:, 0]).tolist():
            last[self.job[operation]].append(operation)
        return last

    @cached_property
    def chain(self) -> np.ndarray:
        """Each operation's chain: a path along the arcs, no two of whose operations are ever ready together."""
        if self.chains:
            return self.job
        chain, extended, count = np.zeros(len(self.job), int), set(), 0
        for operation in self.topological.tolist():
            open_end = next((other for other in self.predecessors[operation] if other not in extended), None)
            chain[operation], count = (count, count + 1) if open_end is None else (chain[open_end], count)
            extended.add(open_end)
        return chain

    def in_user_units(self, time: Any) -> Number:
        if type(time) is int:
            return time if self.scale == 1 else time / self.scale
        exact = Fraction(time) / self.scale
        return int(exact) if exact.denominator == 1 else float(exact)

    def count(self, time: Number) -> Any:
        """Return a time in the unit of the tables: a whole number if it differs from one only by rounding."""
        if isinstance(time, int):
            return time * self.scale
        exact = Fraction(repr(time)) * self.scale
        return whole if abs((whole := round(exact)) - exact) <= ROUNDING * abs(exact) else exact

    def is_no_later(self, first: Any, second: Any) -> bool:
        """Return whether `first` is at or before `second`, but for the rounding of floats."""
        return first <= second or (self.scale > 1 and first - second <= ROUNDING * abs(first))

    def _neighbours(self, arcs: np.ndarray) -> list[list[int]]:
        neighbours: list[list[int]] = [[] for _ in self.job]
        for operation, neighbour in arcs.tolist():
            neighbours[operation].append(neighbour)
        return neighbours


def tabulate(instance: "Instance") -> Tables:
    """Return the instance's tables, and refuse a shop in which some operation can never run."""
    jobs, index = instance.jobs, {machine: i for i, machine in enumerate(instance.machines)}
    steps = [step for job in jobs for step in job.operations]
    count, scale = _counter(instance, steps)
    hours = _hours(instance, count, scale)
    options = [step.options for step in steps] if hours is None else _usable(instance, steps, hours, count)
    arcs, topological = _arcs(instance)
    timing = Timing(
        duration=_frozen(np.array([count(time) for own in options for _, time in own], object)),
        release=_frozen(np.array([count(job.release) for job in jobs], object)),
        available_from=[0] * len(index),
    )
    shop = Tables(
        job=_frozen(np.repeat(np.arange(len(jobs)), [len(job.operations) for job in jobs])),
        first_option=_frozen(np.cumsum([0, *map(len, options)])),
        machine=_frozen(np.array([index[machine] for own in options for machine, _ in own])),
        timing=timing,
        arcs=_frozen(arcs),
        topological=_frozen(topological),
        num_machines=len(index),
        scale=scale,
        chains=all(job.arcs is None and not job.after for job in jobs),
    )
    if instance.is_basic and instance.in_progress is None:
        return shop
    shop = replace(shop, timing=_with_constraints(replace(timing, hours=hours), instance, steps, arcs, count))
    _require_possible_pins(instance, shop)
    return shop


def _with_constraints(
    timing: Timing, instance: "Instance", steps: Sequence[Operation], arcs: np.ndarray, count: Callable[[Number], int]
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
    scopes = {machine: instance._names_for(machine) for machine in instance.machines}
    setup = changeover_matrices(instance.changeovers, list(number), scopes, count)
    for at, state in enumerate(past.machines if past else ()):
        if state.family is not None or state.begun:
            setup[at] = matrix = setup[at].copy()
            matrix[0] = matrix[0 if state.family is None else number[str(state.family)]]
            if state.begun and (to := number.get(str(state.begun[0]))):
                matrix[0, to] = max(0, matrix[0, to] - count(state.begun[1]))
    if not any(matrix.any() for matrix in {id(matrix): matrix for matrix in setup}.values()):
        return timing
    return replace(timing, family=[number[family] for family in own], setup=setup)


def _counter(instance: "Instance", steps: Sequence[Operation]) -> tuple[Callable[[Number], int], int]:
    """Return a function from each of the shop's times to a whole number, and how many of those make one unit.

    A float stands for the decimal that it prints as. Beyond a basic shop, one that is a rounded simple fraction stands
    for that fraction: three times 100 minutes, given in hours, must fit into a shift of five hours.
    """
    times: set[Any] = {time for step in steps for _, time in step.options} | {job.release for job in instance.jobs}
    if past := instance.in_progress:
        times |= {time for _, time in past.not_before} | {one.free for one in past.machines}
        times |= {one.begun[1] for one in past.machines if one.begun}
    if not instance.is_basic:
        times |= {time for step in steps for time in (step.wait_after, step.fixed_start or 0)}
        times |= {job.latest_end or 0 for job in instance.jobs} | {row.time for row in instance.changeovers}
        times |= {time for row in instance.downtime for time in (row.start, row.end)}
    ratios = {time: Decimal(repr(time)).as_integer_ratio() for time in times}
    if not instance.is_basic:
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


def _hours(instance: "Instance", count: Callable[[Number], int], scale: int) -> list[OpenHours] | None:
    """Return each machine's open hours, or None if no machine ever closes."""
    if not instance.shifts and not instance.downtime:
        return None
    used = {machine for job in instance.jobs for step in job.operations for machine, time in step.options if time}
    made: dict[Any, OpenHours | None] = {}
    hours, calendar = [], instance.calendar
    shifts_of, downtime_of = by_machine(instance.shifts), by_machine(instance.downtime)
    for machine in instance.machines:
        names = instance._names_for(machine)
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


def _usable(
    instance: "Instance", steps: Sequence[Operation], hours: Sequence[OpenHours], count: Callable[[Number], int]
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


def _arcs(instance: "Instance") -> tuple[np.ndarray, np.ndarray]:
    """Return all arcs, and an order of the operations that they allow."""
    jobs = instance.jobs
    first = np.cumsum([0, *(len(job.operations) for job in jobs[:-1])]).tolist()
    arcs = [(at + a, at + b) for at, job in zip(first, jobs, strict=True) for a, b in job.precedences]
    for before, after in instance._job_precedences:
        ends = set(range(len(jobs[before].operations))) - {a for a, _ in jobs[before].precedences}
        starts = set(range(len(jobs[after].operations))) - {b for _, b in jobs[after].precedences}
        arcs += [(first[before] + a, first[after] + b) for a in ends for b in starts]
    order = [first[job] + i for job in instance._job_order for i in jobs[job].topological_order()]
    return np.array(sorted(arcs) if instance._job_precedences else arcs, int).reshape(-1, 2), np.array(order)


def _require_possible_pins(instance: "Instance", shop: Tables) -> None:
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
        held += [(machine, start, end, operation)] * (duration > 0)
    for (machine, _, end, first), (other, start, _, second) in pairwise(sorted(held)):
        if machine == other and start < end:
            raise InputError(
                f"two fixed starts overlap on machine {instance.machines[machine]}: {label(second)} starts at "
                f"{when(start)}, but {label(first)} runs until {when(end)}"
            )


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def has_plain_chains(shop: Tables, timing: Timing) -> bool:
    """Return whether the jobs are chains of operations that start as soon as their job and their machine are free."""
    return shop.chains and timing.is_plain and not timing.not_before
