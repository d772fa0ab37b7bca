"""Tiny random shops, and their optima by trying everything."""

import itertools
import random

import numpy as np

from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Job, Operation
from jaxshop.model.schedule import UntimedPlan, timetable

KINDS = ("classic", "flexible", "network", "decimal")


def tiny_shop(kind, seed):
    """At most six operations, with zero durations, revisits and release dates."""
    draw = random.Random(f"{kind} {seed}")
    unit = 10 if kind == "decimal" else 1
    jobs = []
    for size in draw.choice([(2, 2, 2), (3, 3), (1, 2, 2), (4, 1), (1, 1, 1, 1)]):
        widths = [1 if kind == "classic" else draw.choice((1, 1, 2)) for _ in range(size)]
        steps = [Operation({m: draw.randrange(8) / unit for m in draw.sample(range(3), width)}) for width in widths]
        arcs = None
        if kind == "network":
            arcs = [arc for arc in itertools.combinations(draw.sample(range(size), size), 2) if draw.random() < 0.6]
        jobs.append(Job(steps, release=draw.choice((0, 0, 2, 5)) / unit, arcs=arcs))
    return Instance(jobs)


def all_schedules(instance):
    """Every semi-active schedule, some more than once."""
    shop = tables(instance)

    def orders(placed):
        if len(placed) == instance.num_operations:
            yield np.array(placed)
        for operation, befores in enumerate(shop.predecessors):
            if operation not in placed and set(befores) <= set(placed):
                yield from orders([*placed, operation])

    for order in orders([]):
        for option in itertools.product(*map(range, np.diff(shop.first_option))):
            yield timetable(instance, UntimedPlan(order, np.array(option)))


def shortest_makespan(instance):
    return min(schedule.makespan for schedule in all_schedules(instance))
