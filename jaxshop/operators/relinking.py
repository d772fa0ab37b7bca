"""Path relinking: build a schedule that lies between two others, and measure how far apart schedules are."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from jaxshop.model.instance import Instance, tables
from jaxshop.model.schedule import UntimedPlan, plan_by_priority


class Timed(Protocol):
    """A schedule as each operation's end and option."""

    @property
    def end(self) -> np.ndarray: ...
    @property
    def option(self) -> np.ndarray: ...


def relink(
    instance: Instance, duration: np.ndarray, mom: Timed, dad: Timed, random: np.random.Generator
) -> UntimedPlan:
    """Return a plan on a path from `mom` to `dad`: each job's times are a random blend of its times in the two.

    A job's operations share one blend, so they stay in order.
    `duration` is (options,) in ticks.
    """
    shop = tables(instance)
    from_mom = random.beta(0.3, 0.3, instance.num_jobs)[shop.job]
    mom_middle, dad_middle = (one.end - duration[shop.first_option[:-1] + one.option] / 2 for one in (mom, dad))
    option = np.where(random.random(len(from_mom)) < from_mom, mom.option, dad.option)
    return plan_by_priority(instance, from_mom * mom_middle + (1 - from_mom) * dad_middle, option)


def shift_job(instance: Instance, plan: UntimedPlan, random: np.random.Generator) -> UntimedPlan:
    """Return the plan with one random job moved ahead of the others on all its machines, or behind them."""
    place, job = np.argsort(plan.order).astype(float), instance.operation_jobs
    place[job == random.integers(instance.num_jobs)] *= 2 ** random.uniform(-2, 1.5)
    return plan_by_priority(instance, place, plan.option)


def distances(instance: Instance, schedules: Sequence[Timed]) -> np.ndarray:
    """Return the (schedules, schedules) distances: how far apart each operation's places in its queue are, summed.

    An operation on another machine counts as far as the mean queue is long.
    """
    shop = tables(instance)
    machines = np.array([shop.machine[shop.first_option[:-1] + one.option] for one in schedules])
    places = np.array([_queue_places(machine, one.end) for machine, one in zip(machines, schedules, strict=True)])
    moved = max(1, instance.num_operations // instance.num_machines)
    pairs = zip(machines, places, strict=True)
    return np.array([np.where(machines == on, np.abs(places - place), moved).sum(axis=1) for on, place in pairs])


def _queue_places(machine: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return each operation's place in the queue of its machine."""
    order = np.lexsort((end, machine))
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order)) - np.searchsorted(machine[order], machine[order])
    return place
