"""Lower bounds, in exact arithmetic."""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.objectives import MAKESPAN, as_objective, measure, plain

Task = tuple[int, int, int]  # head, shortest duration, tail


def lower_bound(instance: Instance, objective: str | Mapping[str, Number] = "makespan") -> Number:
    """No schedule has a lower value.

    For the makespan this is the best of the longest path, Jackson's one-machine bound and shared loads. For the other
    objectives it is their value if no job ever waited.
    """
    shop, wanted = tables(instance), as_objective(objective, instance)
    if wanted.function is not None:
        raise InputError("a function has no lower bound; name an objective")
    durations = np.minimum.reduceat(shop.duration, shop.first_option[:-1]).tolist()
    heads, tails = _heads_and_tails(shop, durations)
    tasks = list(zip(heads, durations, tails, strict=True))
    if wanted == MAKESPAN:
        return shop.in_user_units(_makespan_bound(shop, tasks))
    firsts = np.flatnonzero(np.diff(shop.job, prepend=-1))
    ends = [Fraction(end, shop.scale) for end in np.maximum.reduceat(np.array(list(map(sum, tasks)), object), firsts)]

    def bound(name: str) -> Fraction:
        if name == "makespan":
            return Fraction(_makespan_bound(shop, tasks), shop.scale)
        return measure("tardiness" if name == "earliness-tardiness" else name, instance, ends)

    return plain(sum(wanted.factor(name) * bound(name) for name, _ in wanted.terms))


def _makespan_bound(shop: Tables, tasks: list[Task]) -> int:
    bound = max(map(sum, tasks))
    pools = _pools(shop, tasks)
    for machines, pool in pools.items():
        if len(pool) > len(machines):
            bound = max(bound, _preemptive_bound(pool) if len(machines) == 1 else _load_bound(pool, len(machines)))
    if shop.flexible and pools:
        everything = [task for pool in pools.values() for task in pool]
        bound = max(bound, _load_bound(everything, len(set().union(*pools))))
    return bound


def _heads_and_tails(shop: Tables, durations: list[int]) -> tuple[list[int], list[int]]:
    rank = np.argsort(shop.topological)
    befores, afters = shop.arcs[np.argsort(rank[shop.arcs[:, 0]], kind="stable")].T.tolist()
    heads, tails = shop.release[shop.job].tolist(), [0] * len(durations)
    for before, after in zip(befores, afters, strict=True):
        if (head := heads[before] + durations[before]) > heads[after]:
            heads[after] = head
    for before, after in zip(reversed(befores), reversed(afters), strict=True):
        if (tail := tails[after] + durations[after]) > tails[before]:
            tails[before] = tail
    return heads, tails


def _pools(shop: Tables, tasks: list[Task]) -> dict[tuple[int, ...], list[Task]]:
    """Tasks by the machines that can do them. One that may take no time needs no machine."""
    machines = shop.machine.tolist()
    pools = defaultdict(list)
    for task, (first, last) in zip(tasks, pairwise(shop.first_option.tolist()), strict=True):
        if task[1]:
            pools[(machines[first],) if last - first == 1 else tuple(sorted(machines[first:last]))].append(task)
    return pools


def _preemptive_bound(tasks: list[Task]) -> int:
    """Jackson's schedule for one machine: always run the released task with the longest tail."""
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
    """Carlier's bound for parallel machines: each waits for one head and is followed by one tail."""
    heads, durations, tails = ([task[i] for task in tasks] for i in range(3))
    busy = min(machines, len(tasks))
    total = sum(sorted(heads)[:busy]) + sum(durations) + sum(sorted(tails)[:busy])
    return -(-total // busy)
