"""Lower bounds, in exact arithmetic."""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from operator import add

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.errors import InputError
from jaxshop.model.features import ANY_RESOURCES, BACK_TO_BACK, require_support
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.objectives import CHANGEOVER_TIME, MAKESPAN, as_objective, exact, measure, plain
from jaxshop.model.timing import NO_OPERATION, Times, Timing

Task = tuple[int, int, int]  # head, shortest duration, tail


def lower_bound(instance: Instance, objective: str | Mapping[str, Number] = "makespan") -> Number:
    """Return a value that no feasible schedule of `instance` can beat. The bound need not be attainable.

    For the makespan it is the largest of the longest path, Jackson's one-machine bound and the machines' loads, with
    their least changeovers and their closed time. For the other objectives it is their value if no job ever waited.
    """
    require_support(instance.features, ANY_RESOURCES, "the lower bound does not support")
    shop, wanted = tables(instance), as_objective(objective, instance)
    if wanted.function is not None:
        raise InputError("a function has no lower bound; name an objective")
    if wanted == MAKESPAN:
        return shop.in_user_units(_makespan_bound(shop, shop.timing))
    firsts = np.flatnonzero(np.diff(shop.job, prepend=-1))
    last_ends = np.maximum.reduceat(np.array(_earliest(shop, shop.timing).end, object), firsts)
    ends = [Fraction(end, shop.scale) if instance.is_basic else exact(shop.in_user_units(end)) for end in last_ends]

    def bound(name: str) -> Fraction:
        if name == "makespan":
            return Fraction(_makespan_bound(shop, shop.timing), shop.scale)
        if name == CHANGEOVER_TIME:
            return Fraction(sum(map(sum, _least_changeovers(shop, shop.timing).values())), shop.scale)
        return measure("tardiness" if name == "earliness-tardiness" else name, instance, ends)

    return plain(sum(wanted.factor(name) * bound(name) for name, _ in wanted.terms))


def heads_and_tails(shop: Tables) -> tuple[list[int], list[int], list[int]]:
    """Return each operation's earliest start, its shortest duration, and the least time that must follow its end."""
    durations = shop.shortest(shop.duration).tolist()
    return _earliest(shop, shop.timing).start, durations, _tails(shop, shop.timing, durations)


def _makespan_bound(shop: Tables, timing: Timing) -> int:
    if in_open_time := timing.in_open_time(set(shop.machine.tolist())):
        return in_open_time[1].end_at(_makespan_bound(shop, in_open_time[0]))
    durations, earliest = shop.shortest(timing.duration).tolist(), _earliest(shop, timing)
    tails = _tails(shop, timing, durations)
    bound = max(map(add, earliest.end, tails))
    pools = _pools(shop, list(zip(earliest.start, durations, tails, strict=True)))
    changeovers = _least_changeovers(shop, timing)
    for machines, pool in pools.items():
        if len(pool) > len(machines):
            bound = max(bound, _preemptive_bound(pool) if len(machines) == 1 else _load_bound(pool, len(machines)))
        if len(machines) == 1 and not timing.features <= BACK_TO_BACK:
            bound = max(bound, _busy_bound(timing, machines[0], pool, changeovers.get(machines[0], [0])))
    if shop.flexible and pools:
        everything = [task for pool in pools.values() for task in pool]
        bound = max(bound, _load_bound(everything, len(set().union(*pools))))
    return bound


def _earliest(shop: Tables, timing: Timing) -> Times:
    """Return each operation's earliest start and end if no machine were ever busy or in need of a changeover."""
    floor, first = shop.floor(timing), shop.first_option.tolist()
    machines, durations, (starts, ends) = shop.machine.tolist(), timing.duration.tolist(), floor.times
    for operation in shop.topological.tolist():
        ready, options = floor.job_ready(operation), range(first[operation], first[operation + 1])
        slots = [timing.place(machines[option], operation, ready, durations[option]) for option in options]
        starts[operation], ends[operation] = slots[0] if len(slots) == 1 else map(min, zip(*slots, strict=True))
    return floor.times


def _tails(shop: Tables, timing: Timing, durations: list[int]) -> list[int]:
    """Return the least work and waiting that follows each operation."""
    rank, tails = np.argsort(shop.topological), [0] * len(durations)
    for before, after in shop.arcs[np.argsort(-rank[shop.arcs[:, 0]], kind="stable")].tolist():
        tails[before] = max(tails[before], timing.job_ready(before, tails[after] + durations[after]))
    return tails


def _least_changeovers(shop: Tables, timing: Timing) -> dict[int, list[int]]:
    """Return by machine, for each family that must run there, the shortest changeover that can lead to it."""
    if timing.changeovers is None or timing.family is None:
        return {}
    possible, needed, options = defaultdict(set), defaultdict(set), np.diff(shop.first_option).tolist()
    for machine, operation, time in zip(shop.machine.tolist(), shop.operation.tolist(), timing.duration, strict=True):
        if time:
            possible[machine].add(timing.family[operation])
            needed[machine].update([timing.family[operation]] if options[operation] == 1 else [])
    least = {}
    for machine, families in needed.items():
        sources = np.array([0, *possible[machine]])
        least[machine] = [int(timing.changeovers[machine][sources[sources != to], to].min()) for to in families] or [0]
    return least


def _busy_bound(timing: Timing, machine: int, tasks: list[Task], changeovers: list[int]) -> int:
    """Return a bound from one machine's work, changeovers and closed time. Its first changeover needs no job."""
    heads, durations, tails = zip(*tasks, strict=True)
    work = sum(durations) + sum(changeovers)
    loads = (timing.available_from[machine], work), (min(heads), work - max(changeovers))
    return max(timing.place(machine, NO_OPERATION, *load)[1] for load in loads) + min(tails)


def _pools(shop: Tables, tasks: list[Task]) -> dict[tuple[int, ...], list[Task]]:
    """Return the tasks grouped by the machines that can do them. One that may take no time needs no machine."""
    machines = shop.machine.tolist()
    pools = defaultdict(list)
    for task, (first, last) in zip(tasks, pairwise(shop.first_option.tolist()), strict=True):
        if task[1]:
            pools[(machines[first],) if last - first == 1 else tuple(sorted(machines[first:last]))].append(task)
    return pools


def _preemptive_bound(tasks: list[Task]) -> int:
    """Return the length of Jackson's schedule, which always runs the released task with the longest tail."""
    unreleased = sorted(tasks, reverse=True)
    ready: list[tuple[int, int]] = []  # minus the tail, work left
    now = bound = 0
    while unreleased or ready:
        if not ready:
            now = max(now, unreleased[-1][0])
        while unreleased and unreleased[-1][0] <= now:
            _, duration, tail = unreleased.pop()
            heapq.heappush(ready, (-tail, duration))
        minus_tail, left = heapq.heappop(ready)
        now += left
        if unreleased and (release := unreleased[-1][0]) < now:
            heapq.heappush(ready, (minus_tail, now - release))
            now = release
        elif now - minus_tail > bound:
            bound = now - minus_tail
    return bound


def _load_bound(tasks: list[Task], machines: int) -> int:
    """Return Carlier's bound for parallel machines: each waits for one head and is followed by one tail."""
    heads, durations, tails = ([task[i] for task in tasks] for i in range(3))
    busy = min(machines, len(tasks))
    total = sum(sorted(heads)[:busy]) + sum(durations) + sum(sorted(tails)[:busy])
    return -(-total // busy)
