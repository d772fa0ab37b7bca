"""Plan again from some moment on, by solving what is left of the shop."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxshop.api.arguments import InstanceLike, as_instance, objective_for, require_callback, verified
from jaxshop.api.persistence import File
from jaxshop.api.result import Result
from jaxshop.api.solve import Initial, Request, make_limits, solve_within, unused_data
from jaxshop.engine.history import Progress
from jaxshop.engine.limits import Limits
from jaxshop.engine.loop import Callback
from jaxshop.engine.problem import Problem
from jaxshop.formats.cells.dates import parse_moment
from jaxshop.formats.schedules.dates import time_of
from jaxshop.formats.schedules.read import read_earlier_plan
from jaxshop.formats.schedules.stated import StatedDate
from jaxshop.kernels import backend
from jaxshop.methods.catalogue import Method, method_for
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import Objective, ObjectiveLike, exact, plain, value_of
from jaxshop.model.replanning.cases import Fitter
from jaxshop.model.replanning.changes import changes_between, held_back, summary_of
from jaxshop.model.replanning.remainder import Remainder
from jaxshop.model.schedule import Schedule, ScheduledOperation, quick_plan, timetable


def replan(
    instance: InstanceLike,
    previous: Initial,
    now: Number | date | str,
    *,
    method: str | Method = "auto",
    objective: ObjectiveLike = "makespan",
    time_limit: float | None = None,
    generations: int | None = None,
    target: Number | None = None,
    patience: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    cases: File | None = None,
    **params: Any,
) -> Result:
    """Plan today's `instance`. What `previous` started before `now` stays, and nothing else starts sooner.

    Operations are matched by the names of job and operation. `now` may be a date if the instance has a calendar.
    The result's `changes` say what moved. The other arguments are those of `solve`.
    """
    limits = make_limits(time_limit, generations, target, patience, time.monotonic())
    request = Request(method, objective, params, seed, previous, callback, cases)
    return replan_within(limits, as_instance(instance), request, now)


@backend.own_settings()
def replan_within(limits: Limits, instance: Instance, request: Request, now: Any) -> Result:
    """`replan`, for a caller whose clock started earlier. The request's initial schedule is the earlier plan."""
    method_for(request.method, instance)
    require_callback(callback := request.callback)
    objective = objective_for(request.objective, instance)
    rest = Remainder(instance, _rows(instance, request.initial), _as_time(instance, now))
    start = _earlier_order(rest)
    # What the started operations add to the value, whatever happens next.
    past = (
        0
        if objective.function
        else exact(value_of(objective, rest.completed(start))) - exact(value_of(objective, start))
    )

    def with_past(value: Number) -> Number:
        return plain(exact(value) + past) if math.isfinite(value) else value

    def report(now: Progress) -> Any:
        values = {name: with_past(getattr(now, name)) for name in ("best", "mean", "lower_bound")}
        return callback and callback(
            Progress(now.generation, now.seconds, **values, schedule=rest.completed(now.schedule))
        )

    found = solve_within(
        replace(limits, target=None if limits.target is None else plain(exact(limits.target) - past)),
        rest.instance,
        request._replace(objective=_of_remainder(objective, rest, start), initial=start, callback=callback and report),
    )
    judge = Problem(instance, objective, found.lower_bound, limits, found.seed).rank
    searched = rest.completed(found.schedule)
    schedule = verified(min([*held_back(searched, rest.before, rest.now), searched], key=judge))
    changes, history = changes_between(rest.before, rest.gone, schedule), found.history
    (missed, value), bound = judge(schedule), with_past(found.lower_bound)
    is_optimal = found.status == "optimal" and math.isclose(value, bound, rel_tol=1e-14)
    ignored = unused_data(rest.instance, objective)
    notes = [*unused_data(instance, objective), *(note for note in found.notes if note not in ignored)]
    notes += [
        f"job {row.job} operation {row.operation} is gone, but keeps machine {row.machine} until {row.end}"
        for row in rest.abandoned
    ]
    notes += [
        f"job {row.job} operation {row.operation} may not pause, so it starts again after machine {row.machine} closes"
        for row in rest.restarted
    ]
    return replace(
        found,
        schedule=schedule,
        value=value,
        lower_bound=value if is_optimal else bound,
        status="deadlines missed"
        if missed
        else "optimal"
        if is_optimal
        else "finished"
        if found.status == "optimal"
        else found.status,
        seconds=limits.elapsed(),
        history=replace(history, best=history.best + plain(past), mean=history.mean + plain(past)),
        notes=(*notes, *summary_of(changes, sum(map(bool, rest.started)), instance.num_operations)),
        changes=changes,
        now=rest.now,
    )


def _rows(instance: Instance, previous: Any) -> Sequence[ScheduledOperation]:
    if isinstance(previous, str | os.PathLike):
        return read_earlier_plan(instance, previous)
    schedule = previous.schedule if isinstance(previous, Result) else previous
    if not isinstance(schedule, Schedule):
        raise InputError(f"the earlier plan must be a Schedule, a Result or a file, not a {type(previous).__name__}")
    if None not in (calendars := {instance.calendar, schedule.instance.calendar}) and len(calendars) > 1:
        raise InputError("the earlier plan counts time from another start or in another unit; read both alike")
    if not np.isfinite([schedule.start, schedule.end]).all():
        raise InputError("the earlier plan's times must be finite")
    return schedule.operations


def _as_time(instance: Instance, now: Any) -> Number:
    if isinstance(now, date | str):
        if instance.calendar is None:
            raise InputError(f"now must be a number, as the instance has no calendar, not {now!r}")
        moment, zone = parse_moment(now, "now"), instance.calendar.start.tzinfo
        local = moment.astimezone(zone) if moment.tzinfo and zone else moment
        now = time_of(instance.calendar, StatedDate(local), tables(instance).scale)
    return as_number(now, "now")


def _earlier_order(rest: Remainder) -> Schedule:
    """Of the remainder, with the new operations fitted in."""
    rows = sorted(filter(None, rest.before), key=lambda row: (row.start, row.end))
    plan = Fitter(rest.instance).fit((str(row.job), str(row.operation), str(row.machine)) for row in rows)
    return timetable(rest.instance, plan or quick_plan(rest.instance))


def _of_remainder(objective: Objective, rest: Remainder, some: Schedule) -> Objective:
    """A user's function goes on seeing the whole shop."""
    if (function := objective.function) is None:
        return objective
    whole = rest.completed(some)
    free = np.array([at for at, number in enumerate(rest.source) if rest.started[number] is None], int)

    def filled(fixed: np.ndarray, times: Any) -> Any:
        return jnp.asarray(fixed, times.dtype).at[np.array(rest.source)[free]].set(times[free])

    return Objective(function=lambda start, end: function(filled(whole.start, start), filled(whole.end, end)))
