"""Random shops, whose machines count from 0, and shops that differ a little from a given one."""

import math
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from jaxshop.model.building.matrices import as_whole, stage_machines
from jaxshop.model.errors import InputError
from jaxshop.model.instance import LONGEST_HORIZON, Instance, tables
from jaxshop.model.job import Job, Number, Operation, as_number
from jaxshop.model.objectives import exact, plain

MODULUS = 2**31 - 1
MULTIPLIER = 16807


def taillard(jobs: int, machines: int, time_seed: int, machine_seed: int) -> Instance:
    """Return the shop that Taillard's generator (1993) makes from two seeds, with durations from 1 to 99."""
    jobs, machines = as_whole(jobs, "jobs", 1), as_whole(machines, "machines", 1)
    times = _TaillardStream(as_whole(time_seed, "time_seed", 1, MODULUS - 1))
    places = _TaillardStream(as_whole(machine_seed, "machine_seed", 1, MODULUS - 1))
    routes = []
    for _ in range(jobs):
        route = list(range(machines))
        for place in range(machines):
            other = places.draw(place, machines - 1)
            route[place], route[other] = route[other], route[place]
        routes.append([(machine, times.draw(1, 99)) for machine in route])
    return Instance.from_routes(routes, name=f"taillard-{jobs}x{machines}")


def random_shop(
    jobs: int,
    machines: int,
    *,
    durations: tuple[int, int] = (1, 99),
    seed: int = 0,
    alternatives: int | tuple[int, int] = 1,
    due_factor: float | None = None,
    releases: tuple[int, int] = (0, 0),
    weights: tuple[int, int] = (1, 1),
) -> Instance:
    """Return a shop whose jobs take uniformly random routes through all machines.

    A pair is a range of whole numbers, both ends included. Each option has its own random stream, so setting one
    leaves the rest of the shop as it was.

    Parameters:
        jobs: How many jobs there are.
        machines: How many machines there are, and so how many operations a job has.
        durations: The range of the durations.
        seed: The same seed gives the same shop.
        alternatives: How many machines can do an operation, each in a time of its own.
        due_factor: A job is due at its release plus this factor times the sum of its shortest durations.
        releases: The range of the release dates.
        weights: The range of the weights.

    Returns:
        An `Instance` whose jobs and machines count from 0.

    Raises:
        InputError: If a number or a range is not valid.
    """
    jobs, machines = as_whole(jobs, "jobs", 1), as_whole(machines, "machines", 1)
    times = _whole_range(durations, "durations", "the shortest duration", "the longest duration")
    spread = (alternatives, alternatives) if np.isscalar(alternatives) else alternatives
    choices = _whole_range(spread, "alternatives", "alternatives", "alternatives", 1, machines)
    dates = _whole_range(releases, "releases", "the first release", "the last release")
    values = _whole_range(weights, "weights", "the lowest weight", "the highest weight")
    factor = None if due_factor is None else Decimal(str(as_number(due_factor, "due_factor")))

    random = np.random.default_rng(as_whole(seed, "seed", 0))
    for_options, for_releases, for_weights = random.spawn(3)
    orders = random.permuted(np.tile(np.arange(machines), (jobs, 1)), axis=1)
    routes = np.stack([orders, random.integers(*times, size=(jobs, machines), endpoint=True)], axis=-1).tolist()
    made = []
    for route in routes:
        steps = [Operation([pair, *_other_options(for_options, pair[0], machines, choices, times)]) for pair in route]
        release = int(for_releases.integers(*dates, endpoint=True))
        work = sum(min(time for _, time in step.options) for step in steps)
        due = None if factor is None else as_number(release + factor * Decimal(work), "a due date")
        made.append(Job(steps, release=release, due=due, weight=int(for_weights.integers(*values, endpoint=True))))
    return Instance(made, name=f"random-{jobs}x{machines}-{seed}")


def random_stages(
    jobs: int,
    machines_per_stage: Iterable[int],
    *,
    durations: tuple[float, float] = (1, 99),
    speeds: tuple[float, float] = (0.8, 1.2),
    skip: float = 0.2,
    decimals: int = 2,
    seed: int = 0,
) -> Instance:
    """Return a random shop with stages of parallel machines, as in `Instance.from_stages`.

    Parameters:
        jobs: How many jobs there are.
        machines_per_stage: How many machines each stage has.
        durations: The range of a job's work in a stage.
        speeds: The range of the machines' speeds. A duration is the work divided by the speed.
        skip: The probability that a job skips a stage. It never skips all of them.
        decimals: The durations are rounded to so many.
        seed: The same seed gives the same shop.

    Returns:
        An `Instance` whose jobs and machines count from 0.

    Raises:
        InputError: If a number or a range is not valid.
    """
    jobs, stages = as_whole(jobs, "jobs", 1), stage_machines(machines_per_stage)
    work_range, speed_range = _real_range(durations, "durations"), _real_range(speeds, "speeds")
    decimals = as_whole(decimals, "decimals", 0, 15)
    if not speed_range[0]:
        raise InputError("speeds must be above 0")
    if as_number(skip, "skip") >= 1:
        raise InputError(f"skip is a probability below 1, not {skip}")
    random = np.random.default_rng(as_whole(seed, "seed", 0))
    work = random.uniform(*work_range, size=(jobs, len(stages)))
    uniform = random.random(work.shape)
    work[(uniform < skip) & (uniform < uniform.max(axis=1, keepdims=True))] = np.nan
    speed = [random.uniform(*speed_range, size=len(stage)) for stage in stages]
    times = [[np.round(row[at] / speed[at], decimals).tolist() for at in range(len(stages))] for row in work]
    return Instance.from_stages(times, map(len, stages), name=f"stages-{jobs}x{len(stages)}-{seed}")


def _other_options(
    random: np.random.Generator, first: int, machines: int, choices: tuple[int, int], times: tuple[int, int]
) -> Iterable[tuple[int, int]]:
    if choices[1] == 1:
        return ()
    others = np.sort(random.choice(machines - 1, random.integers(*choices, endpoint=True) - 1, replace=False))
    others += others >= first
    return zip(others.tolist(), random.integers(*times, size=len(others), endpoint=True).tolist(), strict=True)


class _TaillardStream:
    def __init__(self, seed: int) -> None:
        self.state = seed

    def draw(self, low: int, high: int) -> int:
        self.state = self.state * MULTIPLIER % MODULUS
        return low + self.state * (high - low + 1) // MODULUS


def _pair(value: Any, what: str) -> tuple[Any, Any]:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a (low, high) pair, not {value!r}") from None
    return low, high


def _whole_range(
    value: Any, what: str, low_name: str, high_name: str, least: int = 0, most: int = LONGEST_HORIZON
) -> tuple[int, int]:
    low, high = _pair(value, what)
    low = as_whole(low, low_name, least, most)
    return low, as_whole(high, high_name, low, most)


def _real_range(value: Any, what: str) -> tuple[Number, Number]:
    low, high = (as_number(end, what) for end in _pair(value, what))
    if not low <= high <= LONGEST_HORIZON:
        raise InputError(f"{what} must ascend and stay below 2^61, unlike {low} to {high}")
    return low, high


def with_durations(instance: Instance, durations: list[Any]) -> Instance:
    """Return the shop with other durations: an entry for each machine of each operation, in the instance's order."""
    remaining = iter(durations)

    def changed(step: Operation) -> Operation:
        return replace(step, options=tuple((machine, next(remaining)) for machine, _ in step.options))

    jobs = [replace(job, operations=list(map(changed, job.operations))) for job in instance.jobs]
    return replace(instance, jobs=jobs)


def with_other_durations(instance: Instance, share: float, size: float, random: np.random.Generator) -> Instance:
    """Return a shop in which this `share` of the durations differ, by up to `size` x the longest one.

    The new durations are on the grid of the old ones. None becomes zero, or stops being zero.
    """
    shop = tables(instance)
    grid, count = math.gcd(*shop.duration) or 1, len(shop.job)
    steps = shop.duration // grid
    change = [round(part * size * steps.max()) for part in _changes(count, share, random)]
    moved = np.maximum(steps + np.repeat(np.array(change, object), np.diff(shop.first_option)), 1)
    times = iter(np.where(steps > 0, moved, 0))
    operations, durations = [step for job in instance.jobs for step in job.operations], []
    for step, options in zip(operations, np.diff(shop.first_option), strict=True):
        new = [shop.in_user_units(next(times) * grid) for _ in range(options)]
        # Another duration might not fit between the closed times, or between the fixed starts.
        durations += new if step.may_pause and step.fixed_start is None else [time for _, time in step.options]
    return with_durations(instance, durations)


def with_other_dates(instance: Instance, share: float, size: float, random: np.random.Generator) -> Instance:
    """Return a shop in which this `share` of the releases, of the due dates and of the weights differ.

    A date moves by up to `size` x the longest job's work, and a weight by up to `size` x itself.
    """
    shop = tables(instance)
    grid = Fraction(math.gcd(*shop.duration) or 1, shop.scale)
    work = np.bincount(shop.job, shop.shortest(shop.duration).astype(float)) / shop.scale

    def moved(date: Number, part: float) -> Number:
        return plain(exact(date) + round(part * size * work.max() / grid) * grid)

    def changed(job: Job, release: float, due: float, weight: float) -> Job:
        return replace(
            job,
            release=max(0, moved(job.release, release)),
            due=None if job.due is None else moved(job.due, due),
            weight=float(f"{job.weight * (1 + size * weight):.3g}") if weight else job.weight,
        )

    jobs = list(map(changed, instance.jobs, *(_changes(instance.num_jobs, share, random) for _ in range(3))))
    return replace(instance, jobs=jobs)


def _changes(count: int, share: float, random: np.random.Generator) -> list[float]:
    """Return `count` numbers: this share of them from -1 to 1, and the rest 0."""
    return np.where(random.permutation(count) < round(share * count), random.uniform(-1, 1, count), 0).tolist()
