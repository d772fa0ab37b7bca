"""Join a method to the engine."""

import dataclasses
import math
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jaxshop.api import persistence
from jaxshop.api.arguments import (
    InstanceLike,
    as_devices,
    as_instance,
    as_seed,
    objective_for,
    require_callback,
    require_feasible,
    require_path,
    verified,
)
from jaxshop.api.result import Result
from jaxshop.engine import cluster, loop
from jaxshop.engine.limits import Limits, default_seconds
from jaxshop.engine.parameters import as_dict, build_params, checked
from jaxshop.engine.problem import Problem
from jaxshop.formats.schedules.read import read_schedule
from jaxshop.kernels import backend
from jaxshop.methods.catalogue import Method, method_for
from jaxshop.model.bounds import lower_bound
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import Objective, ObjectiveLike
from jaxshop.model.schedule import Schedule, plan_of, timetable

Initial = Schedule | Result | str | os.PathLike[str]

CHECKPOINT_SECONDS = 60.0


class Request(NamedTuple):
    """The arguments of `solve`, other than the instance and the limits, as the user gave them."""

    method: Any = "auto"
    objective: Any = "makespan"
    params: Mapping[str, Any] = {}
    seed: int = 0
    initial: Initial | None = None
    callback: loop.Callback | None = None
    cases: persistence.File | None = None
    checkpoint: persistence.File | None = None
    checkpoint_every: float | None = None
    devices: int | None = None


def solve(
    instance: InstanceLike,
    *,
    method: str | Method = "auto",
    objective: ObjectiveLike = "makespan",
    time_limit: float | None = None,
    generations: int | None = None,
    target: Number | None = None,
    patience: int | None = None,
    seed: int = 0,
    initial: Initial | None = None,
    callback: loop.Callback | None = None,
    cases: persistence.File | None = None,
    checkpoint: persistence.File | None = None,
    checkpoint_every: float | None = None,
    devices: int | None = None,
    **params: Any,
) -> Result:
    """Search for a good schedule, and return the best one found, also after Ctrl-C.

    `objective` is a name, a blend such as {"tardiness": 2, "makespan": 1}, or a JAX function of starts and ends.
    The search ends at the lower bound or at the first limit met: `time_limit` seconds of wall time, `generations`,
    a value of `target` or less, or `patience` generations without a new best. Without `time_limit` and `generations`
    the method's default limit applies. The result is never worse than `initial`. `callback` gets a `Progress` after
    each chunk of generations, and stops the search by returning True.

    The run starts from the schedules in the file `cases`, and adds its own. It saves its state in the file
    `checkpoint` every `checkpoint_every` seconds, and resumes from there. `devices` share the population as islands.
    `params` are the method's own.
    """
    limits = make_limits(time_limit, generations, target, patience, time.monotonic())
    request = Request(method, objective, params, seed, initial, callback, cases, checkpoint, checkpoint_every, devices)
    return solve_within(limits, as_instance(instance), request)


def make_limits(time_limit: Any, generations: Any, target: Any, patience: Any, started: float) -> Limits:
    return Limits(
        seconds=None if time_limit is None else checked("the time limit", time_limit, float),
        generations=None if generations is None else checked("generations", generations, int),
        target=None if target is None else as_number(target, "the target", signed=True),
        patience=None if patience is None else checked("patience", patience, int, 1),
        started=started,
    )


@backend.own_settings()
def solve_within(limits: Limits, instance: Instance, request: Request) -> Result:
    """`solve`, for a caller whose clock started earlier."""
    method = method_for(request.method, instance)
    params = build_params(method.params, method.name, request.params)
    _require_usable(request, method)
    problem, saver = make_problem(instance, method, limits, request), None
    notes: list[str] = []
    if request.cases is not None:
        problem, notes = persistence.with_cases(problem, request.cases)
    if request.checkpoint is not None:
        seconds = CHECKPOINT_SECONDS if request.checkpoint_every is None else request.checkpoint_every
        problem, saver = persistence.with_checkpoint(problem, method.name, params, request.checkpoint, seconds)
    record, status = loop.run(problem, method.search(problem, params), request.callback, saver)
    schedule, history = verified(record.best_or_quick()), record.history()
    value = problem.value_of(schedule)
    if request.cases is not None:
        try:
            persistence.keep_cases(problem, request.cases, record.solutions())
        except InputError as error:  # The result matters more.
            notes.append(f"no case was stored: {error}")
    if not len(history):
        notes.append("the search was stopped before its first population was ready")
    elif record.schedule is None and status != "interrupted":
        status = "invalid"
    return Result(
        schedule=schedule,
        objective=problem.objective.name,
        value=value,
        lower_bound=problem.lower_bound,
        status="optimal" if value <= problem.lower_bound and status != "invalid" else status,
        method=method.name,
        params=as_dict(params),
        seed=problem.seed,
        seconds=problem.limits.elapsed(),
        history=history,
        notes=(*unused_data(instance, problem.objective), *notes, *record.notes),
    )


def make_problem(instance: Instance, method: Method, limits: Limits, request: Request) -> Problem:
    if limits.seconds is None and limits.generations is None:
        seconds = default_seconds(instance) if method.generations is None else None
        limits = dataclasses.replace(limits, seconds=seconds, generations=method.generations)
    objective, devices = objective_for(request.objective, instance), as_devices(request.devices)
    if devices > cluster.size() and method.arrays is None and request.devices is not None:
        raise InputError(f"{method.name} runs on the cores of each process; only population methods use devices")
    bound = -math.inf if objective.function else lower_bound(instance, objective.name)
    problem = Problem(instance, objective, bound, limits, as_seed(request.seed), devices=devices)
    if request.initial is None:
        return problem
    given = as_schedule(instance, request.initial)
    require_feasible(instance, given, "the initial schedule")
    return dataclasses.replace(problem, initial=min(timetable(instance, plan_of(given)), given, key=problem.value_of))


def as_schedule(instance: Instance, given: Initial) -> Schedule:
    if isinstance(given, str | os.PathLike):
        return read_schedule(instance, given)
    return given.schedule if isinstance(given, Result) else given


def _require_usable(request: Request, method: Method) -> None:
    require_callback(request.callback)
    require_path(request.cases, "cases")
    require_path(request.checkpoint, "checkpoint")
    if request.cases and request.checkpoint and Path(request.cases).resolve() == Path(request.checkpoint).resolve():
        raise InputError("the cases and the checkpoint must be two files")
    if request.checkpoint_every is not None:
        checked("checkpoint_every", request.checkpoint_every, float)
        if request.checkpoint is None:
            raise InputError("checkpoint_every needs a checkpoint file")
    require_injection_has_cases(request, method)


def require_injection_has_cases(request: Request, method: Method) -> None:
    injection = {"inject", "inject_every", "similarity"}.intersection(request.params)
    if injection and request.cases is None and not hasattr(method.code, "find_cases"):
        raise InputError(f"{min(injection)} has no effect without a file of cases")


def unused_data(instance: Instance, objective: Objective) -> list[str]:
    dated = any(job.due is not None for job in instance.jobs) and not objective.is_dated
    weighted = any(job.weight != 1 for job in instance.jobs) and not objective.is_weighted
    unused = " and ".join(name for name, applies in (("due dates", dated), ("weights", weighted)) if applies)
    return [f"{unused} play no part in the {objective.name}"] if unused and objective.function is None else []
