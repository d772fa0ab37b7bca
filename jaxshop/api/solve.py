"""Join a method to the engine."""

import dataclasses
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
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
from jaxshop.engine import loop
from jaxshop.engine.limits import Limits, default_seconds
from jaxshop.engine.parameters import as_dict, build_params, checked, with_defaults
from jaxshop.engine.problem import RULE_SECONDS, Problem
from jaxshop.engine.record import Record
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.formats.schedules.read import read_schedule
from jaxshop.kernels import backend
from jaxshop.methods.auto.strategy import strategy_for
from jaxshop.methods.catalogue import Method, method_for
from jaxshop.model.bounds import lower_bound
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import Objective, ObjectiveLike
from jaxshop.model.schedule import Schedule, plan_of, timetable

Initial = Schedule | Result | str | os.PathLike[str]

CHECKPOINT_SECONDS = 60.0
RULES_SHARE = 0.2  # of a short limit, once a search has been compiled
NEVER_SEARCHED = "the search never ran, because it was stopped during start-up; this plan is a dispatching rule's"
ONLY_ON_HOST = "it was stopped during start-up, so this plan comes from a slow search that needs no compilation"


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
    # Called if start-up uses up the time limit. It may return a note.
    on_slow_start: Callable[[Instance, "Request"], str | None] | None = None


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

    The search ends at the lower bound or at the first limit met. Without `time_limit` and `generations`, the method's
    default limit applies. Hard deadlines and fixed starts come before the objective.

    Parameters:
        instance: An `Instance`, the path of a file, or a built-in name.
        method: A method's name, or what `define_method` returns.
        objective: A name, a blend such as {"tardiness": 2, "makespan": 1}, or a JAX function of starts and ends.
        time_limit: Seconds of wall time, compilation included.
        generations: The most generations; 0 gives the best of the first population.
        target: Stop at this value or less.
        patience: Stop after so many generations without a new best.
        seed: With a generation limit, the same seed gives the same answer.
        initial: A schedule, a result or a file to start from. The result is never worse.
        callback: Gets a `Progress` after each chunk of generations, and stops the search by returning True.
        cases: A file of earlier runs' schedules to start from. This run adds its own.
        checkpoint: A file in which the run saves its state, and from which it resumes.
        checkpoint_every: Seconds between saves; by default 60.
        devices: How many devices share the population, as islands.
        params: The method's own parameters.

    Returns:
        A `Result`, whose schedule is feasible. If its status is "deadlines missed", `check` lists those.

    Raises:
        InputError: If the instance, a file or an argument cannot be used.
        ClusterError: If a run on several processes loses one of them.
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


def solve_within(limits: Limits, instance: Instance, request: Request) -> Result:
    """Run `solve`, for a caller whose clock started earlier."""
    method = method_for(request.method, instance)
    _require_usable(request, method)
    accelerator = backend.accelerator()
    with on_device_for(method), persistence.sole_writer(request.checkpoint):
        return _solve(limits, instance, method, request, accelerator)


@contextmanager
def on_device_for(method: Method) -> Iterator[None]:
    """Run a method where it belongs: `auto` on the CPU, and the others on the default device."""
    with backend.own_program(), backend.on_host() if method.name == "auto" else nullcontext():
        yield


def _solve(limits: Limits, instance: Instance, method: Method, request: Request, accelerator: Any) -> Result:
    defaults = with_defaults(method.params, request.params, limits.is_by_clock, instance.num_operations)
    params, *others = (build_params(method.params, method.name, one) for one in defaults)
    problem, saver = dataclasses.replace(make_problem(instance, method, limits, request), accelerator=accelerator), None
    notes = ["actual start, actual end and done play no part here; only `replan` follows them"] * bool(instance.actuals)
    if request.cases is not None:
        problem, on_cases = persistence.with_cases(problem, request.cases)
        notes += on_cases
    if request.checkpoint is not None:
        seconds = CHECKPOINT_SECONDS if request.checkpoint_every is None else request.checkpoint_every
        new = as_dict(params)
        problem, params, saver, on_checkpoint = persistence.with_checkpoint(
            problem, method, [params, *others], request.checkpoint, seconds
        )
        notes += on_checkpoint
        if others and params is others[-1]:  # The first release wrote it.
            generations = with_default_limit(limits, instance, method.with_former_limit()).generations
            problem = dataclasses.replace(problem, limits=dataclasses.replace(problem.limits, generations=generations))
        kept = ", ".join(f"{name}={value}" for name, value in as_dict(params).items() if value != new[name])
        notes += [f"the run went on with the settings of its checkpoint: {kept}"] * bool(kept)
    strategy = strategy_for(problem) if method.name == "auto" else None
    candidates = [_quick_rule_schedule(problem)] if strategy and strategy.rules_first else []
    is_solved = any(problem.rank(schedule) <= (0, problem.lower_bound) for schedule in candidates)
    if is_solved and not instance.is_basic and saver is None:
        record, status = Record(problem), "optimal"
        record.strategy = "dispatching rules"
    else:
        record, status = loop.run(problem, method.search(problem, params), request.callback, saver)
    history = record.history()
    never_searched = status in ("time", "interrupted") and len(history) < 1 + (method.name == "auto")
    if never_searched := never_searched or record.is_starting_up:
        candidates.append(problem.rule_schedule)
    schedule = verified(min([record.best_or_quick(), *candidates], key=problem.rank))
    missed, value = problem.rank(schedule)
    if request.cases is not None:
        try:
            persistence.keep_cases(problem, request.cases, record.solutions())
        except InputError as error:  # The result matters more.
            notes.append(f"no case was stored: {error}")
    if never_searched:
        notes.append(ONLY_ON_HOST if record.is_starting_up else NEVER_SEARCHED)
        if status == "time" and request.on_slow_start and (note := request.on_slow_start(instance, request)):
            notes.append(note)
    elif record.schedule is None and status not in ("interrupted", "optimal"):
        status = "invalid"
    bound = record.lower_bound
    status = "deadlines missed" if missed else "optimal" if value <= bound and status != "invalid" else status
    return Result(
        schedule=schedule,
        objective=problem.objective.name,
        value=value,
        lower_bound=bound,
        status=status,
        method=method.name,
        strategy=record.strategy or (strategy and strategy.name),
        params=as_dict(params),
        seed=problem.seed,
        seconds=problem.limits.elapsed(),
        history=history,
        notes=(*instance.notes, *unused_data(instance, problem.objective), *notes, *record.notes),
    )


def _quick_rule_schedule(problem: Problem) -> Schedule:
    """Return the rules' best schedule. They may use up a short limit only while no search could run in their place."""
    seconds = RULES_SHARE * problem.limits.seconds_left()
    is_hurried = LocalSearch.any_compiled and seconds < RULE_SECONDS
    return problem.best_by_rules(seconds) if is_hurried else problem.rule_schedule


def with_default_limit(limits: Limits, instance: Instance, method: Method) -> Limits:
    """Return the limits, with the method's own if they bound neither the time nor the generations."""
    if limits.seconds is not None or limits.generations is not None:
        return limits
    seconds = default_seconds(instance) if method.generations is None else None
    return dataclasses.replace(limits, seconds=seconds, generations=method.generations, is_default=True)


def make_problem(instance: Instance, method: Method, limits: Limits, request: Request) -> Problem:
    limits = with_default_limit(limits, instance, method)
    objective, devices = objective_for(request.objective, instance), as_devices(request.devices)
    method_for(method, instance, objective)
    if devices > cluster.size() and method.arrays is None and request.devices is not None:
        raise InputError(f"{method.name} runs on the cores of each process; only population methods use devices")
    bound = -math.inf if objective.function else lower_bound(instance, objective.name)
    problem = Problem(instance, objective, bound, limits, as_seed(request.seed), devices=devices)
    if request.initial is None:
        return problem
    given = request.initial.schedule if isinstance(request.initial, Result) else request.initial
    given = read_schedule(instance, given) if isinstance(given, str | os.PathLike) else given
    require_feasible(instance, given, "the initial schedule")
    return dataclasses.replace(problem, initial=min(timetable(instance, plan_of(given)), given, key=problem.rank))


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
    """Return notes on the due dates and weights that the objective does not count."""
    dated = any(job.due is not None for job in instance.jobs) and not objective.is_dated
    weighted = any(job.weight != 1 for job in instance.jobs) and not objective.is_weighted
    unused = " and ".join(name for name, applies in (("due dates", dated), ("weights", weighted)) if applies)
    notes = [f"{unused} play no part in the {objective.name}"] if unused and objective.function is None else []
    if objective.is_dated and (count := sum(job.due is None for job in instance.jobs)):
        one = "1 order has no due date, so it is never late"
        notes.append(one if count == 1 else f"{count} orders have no due date, so they are never late")
    return notes
