"""Run the plain annealer of anneal.c on a shop."""

import subprocess
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from experiments.compiling import compiled
from jaxshop.model.check import check
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import as_objective, value_of
from jaxshop.model.schedule import Schedule
from jaxshop.model.shifts import gaps

OBJECTIVES = ("makespan", "tardiness")
# The sizes of the arrays in anneal.c.
MOST_OPERATIONS, MOST_MACHINES, MOST_FAMILIES, MOST_OPTIONS, HORIZON = 1024, 32, 31, 4, 2**16


def compiled_annealer() -> AbstractContextManager[Path]:
    """Return a context that holds the compiled program."""
    return compiled(Path(__file__).parents[1] / "anneal.c")


def anneal(program: Path, instance: Instance, objective: str, seconds: float, seed: int = 0) -> Schedule:
    """Return the checked schedule that the annealer finds in `seconds` of one core's CPU time."""
    _require_supported(instance, objective)
    text = " ".join(map(str, [seconds, seed, OBJECTIVES.index(objective), *_shop_numbers(instance)]))
    ran = subprocess.run([program], input=text, capture_output=True, text=True)
    if ran.returncode:
        raise RuntimeError(f"the annealer ended with status {ran.returncode}: {ran.stderr.strip()}")
    value, *rows = map(int, ran.stdout.split())
    schedule = Schedule(instance, *np.reshape(rows, (-1, 3)).T)
    if violations := check(instance, schedule):
        raise RuntimeError(f"the annealer returned an infeasible schedule: {violations[0]}")
    if value != (checked := value_of(as_objective(objective), schedule)):
        raise RuntimeError(f"the annealer claims {value} for a schedule whose {objective} is {checked}")
    return schedule


def _shop_numbers(instance: Instance) -> Iterator[int]:
    """Yield the shop in the order that the top of anneal.c describes."""
    timing = tables(instance).timing
    yield from (instance.num_operations, instance.num_machines, len(timing.changeovers[0]) if timing.changeovers else 1)
    steps = [(number, job, step) for number, job in enumerate(instance.jobs) for step in job.operations]
    for at, (number, job, step) in enumerate(steps):
        dates = job.release, HORIZON if job.due is None else job.due, job.weight
        family = timing.family[at] if timing.family else 0
        yield from map(int, (number, *dates, family, step.wait_after, not step.may_pause, len(step.options)))
        for machine, time in step.options:
            yield from (instance.machines.index(machine), int(time))
    for machine in range(instance.num_machines):
        yield from timing.changeovers[machine].ravel().tolist() if timing.changeovers else [0]
        closed = gaps(timing.hours[machine].until(HORIZON), HORIZON) if timing.hours else []
        yield from (len(closed), *(edge for span in closed for edge in span))


def _require_supported(instance: Instance, objective: str) -> None:
    shop, jobs = tables(instance), instance.jobs
    setup, lengths = shop.timing.changeovers, {len(job.operations) for job in jobs}
    lacks = {
        f"the objective {objective}": objective not in OBJECTIVES,
        "jobs other than chains of one length": len(lengths) > 1 or any(j.arcs is not None or j.after for j in jobs),
        "fixed starts and latest ends": shop.timing.has_deadlines,
        "fractions": shop.scale != 1 or any(job.weight % 1 or (job.due or 0) % 1 for job in jobs),
        "durations of 0": not shop.duration.all(),
        f"more than {MOST_OPERATIONS} operations": instance.num_operations > MOST_OPERATIONS,
        f"more than {MOST_MACHINES} machines": instance.num_machines > MOST_MACHINES,
        f"more than {MOST_FAMILIES} families": setup and len(setup[0]) > MOST_FAMILIES + 1,
        f"more than {MOST_OPTIONS} machines for an operation": np.diff(shop.first_option).max() > MOST_OPTIONS,
    }
    if lacking := [what for what, is_used in lacks.items() if is_used]:
        raise InputError(f"the annealer cannot handle {lacking[0]}")
