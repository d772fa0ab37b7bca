"""Texts that tell one run from another, in journals and checkpoints. They must not change between releases."""

import hashlib
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxshop.engine.param_schedules import require_in_range, tabulate_schedules
from jaxshop.engine.parameters import Policies, as_dict, label_of, ranges_of, with_defaults
from jaxshop.engine.problem import Problem
from jaxshop.methods.catalogue import Method
from jaxshop.model.features import FIELDS, MACHINE_TABLES, ORDER_RULES, REAL_SHOP, REPLAN, values_of
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job
from jaxshop.model.schedule import Schedule

# Steps of a schedule that are checked in advance, and that tell it from another.
SCHEDULE_STEPS = 2**16
DEFINITION = "init, step or encoding"  # a key in checkpoints
UNKNOWN_DEFINITION = (
    "the {} is from a release that did not record a method's functions and defaults, so they are taken to be the same; "
    "if they have changed, use a new file"
)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def of_instance(instance: Instance, *context: Any) -> str:
    """Return the digest of the instance's jobs and machines, and of the plain Python values in `context`."""
    parts = [_jobs_text(instance.jobs), repr(instance.machines), *map(repr, context)]
    constraints = _constraints_text(instance) if instance.features & (MACHINE_TABLES | ORDER_RULES) else ""
    # Any other field in the registry counts only where it is set, so that shops without it keep their digests.
    others = values_of(instance, (field for field in FIELDS if field.feature not in REAL_SHOP | REPLAN))
    return digest(_tuple_text(parts) + constraints + "".join(f"{field.name}={values!r}" for field, values in others))


def of_schedule(schedule: Schedule) -> str:
    """Return the digest of the schedule's rows."""
    return digest(repr([(row.job, row.operation, row.machine, row.start, row.end) for row in schedule.operations]))


def _jobs_text(jobs: Sequence[Job]) -> str:
    """Spell out the jobs as the first release's `repr` did, whatever the classes and their fields are called now.

    Users' files hold digests of this text. Append new data only when it is set, so that older shops keep their text.
    """
    texts = []
    for job in jobs:
        operations = [f"Operation(options={step.options!r}, name={step.name!r})" for step in job.operations]
        texts.append(
            f"Job(operations={_tuple_text(operations)}, name={job.name!r}, release={job.release!r}, "
            f"due={job.due!r}, weight={job.weight!r}, arcs={job.arcs!r})"
        )
    return _tuple_text(texts)


def _constraints_text(instance: Instance) -> str:
    """Spell out what a shop has beyond a basic one. This text too must stay as it is."""
    steps = (step for job in instance.jobs for step in job.operations)
    calendar = instance.calendar if instance.shifts else None
    return repr(
        (
            [(step.wait_after, step.may_pause, step.fixed_start) for step in steps],
            [(job.latest_end, job.after) for job in instance.jobs],
            instance.operation_families if instance.changeovers else None,
            list(instance.work_centres.items()),
            [(row.before, row.after, row.time, row.machine) for row in instance.changeovers],
            [(row.days, row.start.isoformat(), row.end.isoformat(), row.machine) for row in instance.shifts],
            [(row.start, row.end, row.machine) for row in instance.downtime],
            calendar and (calendar.start.isoformat(), calendar.unit.total_seconds()),
        )
    )


def _tuple_text(items: Sequence[str]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"


def first_defaults(params: Any) -> dict[str, Any]:
    """Return the value of each parameter with which the method behaves as the first release's did by default."""
    return as_dict(type(params)(**with_defaults(type(params), {}, is_by_clock=False)[-1]))


def changed_params(params: Any, generations: int | None) -> dict[str, Any]:
    """Return the parameters that differ from the first release's defaults.

    So old files still match if a method gains a parameter, and never match a run under a changed default.
    """
    steps = SCHEDULE_STEPS if generations is None else min(generations, SCHEDULE_STEPS)
    tables, defaults = tabulate_schedules(params, 0, max(steps, 1)), first_defaults(params)
    require_in_range(params, tables, 0, steps)
    values = as_dict(params) | {name: digest(repr(table.tolist())) for name, table in tables.items()}
    return {
        name: _optimiser(value) if label_of(value) == "optimiser" else value
        for name, value in values.items()
        if value != defaults[name]
    }


def of_definition(method: Method, problem: Problem, params: Any) -> dict[str, str]:
    """Return what identifies a method from `define_method` besides its name; nothing for a built-in one.

    Its defaults may change from one run to the next, so all its own parameters count, and not only the changed ones.
    """
    if isinstance(method.home, str):
        return {}
    own = {"population", *(ranges_of(params).keys() - ranges_of(Policies).keys())}
    own |= {"restart_after"} if params.earliest_restart is None else set()
    values = {name: str(value) for name, value in as_dict(params).items() if name in own and not callable(value)}
    return values | {DEFINITION: digest(method.home.behaviour(problem, params))}


def of_objective(problem: Problem) -> str:
    """Return what identifies the objective. A function is known by what it gives for some made-up times."""
    if problem.objective.function is None:
        return problem.objective.name
    size, unit = problem.instance.num_operations, float(problem.ticks.unit)
    spread = np.arange(1, size + 1) * 0.618 % 1 * unit
    starts = (spread * problem.ticks.horizon * share for share in (0.01, 0.1, 1))
    probes = (Schedule(problem.instance, np.zeros(size, int), start, start + spread) for start in starts)
    return f"custom {digest(' '.join(f'{problem.value_of(probe):.9g}' for probe in probes))}"


def _optimiser(optimiser: Any) -> str:
    """Return what identifies an Optax optimiser: its first updates."""
    point, updates = jax.numpy.array([1.0, -2.0], np.float32), []
    state = optimiser.init(point)
    for step in range(1, 9):
        update, state = optimiser.update(point / step, state, point)
        updates += [f"{number:.4g}" for number in update.tolist()]
    return f"optimiser {digest(' '.join(updates))}"
