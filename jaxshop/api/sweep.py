"""Run a method over settings, seeds and instances."""

import itertools
import math
import os
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from jaxshop.api import fingerprints
from jaxshop.api.arguments import InstanceLike, as_instance, as_seed, is_several, require_callback, verified
from jaxshop.api.solve import Request, make_limits, make_problem, require_injection_has_cases, solve_within
from jaxshop.api.sweep_table import SweepTable
from jaxshop.engine.batch_runner import Run, Update, run_batches
from jaxshop.engine.evolution import alike, can_batch
from jaxshop.engine.generations import NO_VALID_CHILD
from jaxshop.engine.limits import Limits
from jaxshop.engine.parameters import Range, as_dict, build_params, checked, ranges_of, with_defaults
from jaxshop.engine.problem import Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.scaling.islands import island_params
from jaxshop.engine.scaling.memory import require_room
from jaxshop.engine.signals import stop_requests
from jaxshop.formats.storage.sweep_journal import Journal
from jaxshop.kernels import backend
from jaxshop.methods.catalogue import Method, method_for
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.objectives import ObjectiveLike

MOST_RUNS = 1_000_000


class _Planned(NamedTuple):
    """One run of the sweep, before it starts."""

    row: dict[str, Any]
    problem: Problem
    given: Mapping[str, Any]
    params: Any
    fingerprint: str
    former_fingerprint: str  # from before journals recorded the functions and defaults of a user's method


@backend.own_program()
def sweep(
    instance: InstanceLike | Iterable[InstanceLike],
    *,
    method: str | Method = "auto",
    grid: Mapping[str, Iterable[Any]] | None = None,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    samples: int | None = None,
    runs: int = 1,
    seed: int = 0,
    objective: ObjectiveLike = "makespan",
    time_limit: float | None = None,
    generations: int | None = None,
    target: Number | None = None,
    patience: int | None = None,
    journal: str | os.PathLike[str] | None = None,
    callback: Callable[[float, int], Any] | None = None,
    devices: int | None = None,
    **params: Any,
) -> SweepTable:
    """Solve each instance with each setting and each of `runs` seeds from `seed` on, and return a table.

    Ctrl-C ends the sweep and returns the runs that have finished.

    Parameters:
        instance: An `Instance`, a path or a built-in name, or several of them.
        method: A method's name, or what `define_method` returned.
        grid: The values to try for each named parameter. Every combination is a setting.
        ranges: For each named parameter, (low, high) or (low, high, "log"). Ranges need `samples`.
        samples: How many distinct settings to draw from `grid` and `ranges`, instead of taking all combinations.
        runs: How many seeds each setting gets on each instance.
        seed: The first seed. It also decides which settings are drawn.
        objective: What to minimise, as in `solve`.
        time_limit: The seconds of wall time for each run.
        generations: The most generations of each run.
        target: A value at which a run stops.
        patience: How many generations without a new best end a run.
        journal: A file that keeps each finished run. Runs that it already holds are not run again.
        callback: Called as `callback(done, planned)` with numbers of runs, where `done` counts parts of runs too.
            It stops the sweep by returning True.
        devices: How many devices share the runs.
        **params: Parameters of the method that are the same in every run.

    Returns:
        A `SweepTable` with a row for each finished run.

    Raises:
        InputError: If an instance, a setting, a limit or the journal cannot be used. Settings are checked first.
        ClusterError: If another process of a distributed sweep is lost.
    """
    instances = _named(instance)
    chosen = [method_for(method, shop) for shop in instances.values()][0]
    require_callback(callback)
    seed, runs = as_seed(seed), checked("runs", runs, int, 1)
    seeds = range(seed, as_seed(seed + runs - 1) + 1)
    settings = _settings_of(chosen.params, chosen.name, grid, ranges, samples, seed)
    for name in params.keys() & settings[0].keys():
        raise InputError(f"{name} is both fixed and varied")
    if len(instances) * len(settings) * runs > MOST_RUNS:
        raise InputError(f"a sweep may have up to {MOST_RUNS} runs, not {len(instances) * len(settings) * runs}")
    limits = make_limits(time_limit, generations, target, patience, started=0)
    request = Request(chosen, objective, devices=devices)
    each = [setting | params for setting in settings]
    plan_of = partial(_plan, instances, request, each, seeds, limits, has_journal=journal is not None)
    plan = plan_of(former_defaults=False)

    finished = Journal(journal if cluster.rank() == 0 else None)
    finished.outcomes, is_old = cluster.of_first([finished.outcomes, finished.has_former_defaults])
    former = plan_of(former_defaults=True) if is_old else []
    if any({run.fingerprint, run.former_fingerprint} & finished.outcomes.keys() for run in former):
        plan = _instead_of(plan, former)
    _adopt_former_runs(finished, plan)
    to_do = {number: run for number, run in enumerate(plan) if run.fingerprint not in finished.outcomes}
    shares: dict[int, float] = {}
    warned: set[str] = set()
    done = float(len(plan) - len(to_do))
    with (
        suppress(KeyboardInterrupt),
        stop_requests(cluster.size() > 1),
        cluster.watched(),
        closing(_execute(request, to_do)) as updates,
    ):
        for number, generation, schedule, status, warning in updates:
            if warning is not None and warning not in warned:
                warned.add(warning)
                warnings.warn(warning, stacklevel=3)
            if schedule is not None:
                value = plan[number].problem.value_of(verified(schedule))
                _keep(finished, plan[number].fingerprint, {"value": value, "generations": generation, "status": status})
            share = 1.0 if schedule is not None else generation / (plan[number].problem.limits.generations or 1)
            done, shares[number] = done + share - shares.get(number, 0), share
            if callback is not None and callback(round(done, 6), len(plan)):
                break
    rows = (run.row | kept for run in plan if (kept := finished.outcomes.get(run.fingerprint)))
    return SweepTable(rows, [*settings[0], *params], plan[0].problem.objective.name, len(plan))


def _instead_of(plan: list[_Planned], former: list[_Planned]) -> list[_Planned]:
    """Return the plan under the defaults that its journal was begun with, and warn if those are not today's."""
    kept = {
        f"{name}={value}": None
        for new, old in {id(new.params): (new, old) for new, old in zip(plan, former, strict=True)}.values()
        for name, value in as_dict(old.params).items()
        if value != getattr(new.params, name)
    }
    if (generations := former[0].problem.limits.generations) != plan[0].problem.limits.generations:
        kept[f"generations={generations}"] = None
    if kept:
        advice = "for today's defaults, use a new journal"
        warnings.warn(f"the sweep goes on with its journal's settings, {', '.join(kept)}; {advice}", stacklevel=4)
    return former


def _adopt_former_runs(journal: Journal, plan: list[_Planned]) -> None:
    """Give the runs that an earlier release wrote of a user's method to its present definition, and to no later one."""
    found = [
        run for run in plan if run.fingerprint not in journal.outcomes and run.former_fingerprint in journal.outcomes
    ]
    for run in found:
        outcome = journal.outcomes.pop(run.former_fingerprint)
        _keep(journal, run.fingerprint, outcome, replaces=run.former_fingerprint)
    if found:
        warnings.warn(fingerprints.UNKNOWN_DEFINITION.format("journal"), stacklevel=4)


def _keep(journal: Journal, fingerprint: str, outcome: dict[str, Any], replaces: str | None = None) -> None:
    """Add a finished run to the journal. If its file cannot be written, the run is still kept for the table."""
    try:
        journal.add(fingerprint, outcome, replaces)
    except InputError as error:
        warnings.warn(f"{error}; the sweep goes on, but may not be able to resume", RuntimeWarning, stacklevel=2)


def _named(given: Any) -> dict[str, Instance]:
    """Return the instances by a name that is unique within the sweep."""
    instances = [as_instance(one) for one in (given if is_several(given) else [given])]
    if not instances:
        raise InputError("a sweep needs at least one instance")
    names = [instance.name for instance in instances]
    return {
        name if name and names.count(name) == 1 else f"{name or 'instance'} #{number}": instance
        for number, (name, instance) in enumerate(zip(names, instances, strict=True), 1)
    }


def _plan(
    instances: Mapping[str, Instance],
    request: Request,
    settings: Sequence[Mapping[str, Any]],
    seeds: range,
    limits: Limits,
    former_defaults: bool,
    has_journal: bool,
) -> list[_Planned]:
    """List every run, and check all settings before any run starts."""
    method = request.method.with_former_limit() if former_defaults else request.method
    problems = {name: make_problem(instance, method, limits, request) for name, instance in instances.items()}

    @cache
    def described_for(operations: int) -> dict[str, tuple[Mapping[str, Any], dict[str, Any], Any]]:
        described = {}
        for setting in settings:
            given = with_defaults(method.params, setting, limits.is_by_clock, operations)[-1 if former_defaults else 0]
            params = build_params(method.params, method.name, given)
            require_injection_has_cases(request._replace(params=setting), method)
            changed = fingerprints.changed_params(params, next(iter(problems.values())).limits.generations)
            description = repr(sorted(changed.items()))
            if description in described:
                raise InputError(f"the setting {dict(setting)} is in the sweep twice")
            described[description] = setting, given, params
        return described

    plan = []
    for name, problem in problems.items():
        stops = problem.limits.seconds, problem.limits.generations, limits.target, limits.patience
        of_problem = fingerprints.of_instance(problem.instance, method.name, fingerprints.of_objective(problem), stops)
        for description, (setting, given, params) in described_for(problem.instance.num_operations).items():
            if method.arrays is not None:
                require_room(method.arrays, problem, params)
                island_params(params, 1 if can_batch(problem, params) else problem.devices)
            head = {"instance": name, "method": method.name} | {key: getattr(params, key) for key in setting}
            definition = sorted(fingerprints.of_definition(method, problem, params).items()) if has_journal else []
            for seed in seeds:
                row = head | {"seed": seed, "value": None, "lower_bound": problem.lower_bound}
                former = fingerprints.digest(f"{of_problem} {description} {seed}")
                own = fingerprints.digest(f"{former} {definition}") if definition else former
                plan.append(_Planned(row, problem, given, params, own, former))
    return plan


def _execute(request: Request, plan: Mapping[int, _Planned]) -> Generator[Update, None, None]:
    """Yield updates of the runs. They go in batches where possible, and else one at a time on the whole machine."""
    arrays = request.method.arrays
    groups: dict[Any, tuple[Problem, list[Run]]] = {}
    alone = []
    for _, same in itertools.groupby(plan.items(), key=lambda item: (id(item[1].problem), id(item[1].params))):
        numbered = list(same)
        problem, params = numbered[0][1].problem, numbered[0][1].params
        if arrays is not None and can_batch(problem, params):
            group = groups.setdefault((id(problem), alike(params)), (problem, []))
            group[1].extend(Run(number, params, run.row["seed"]) for number, run in numbered)
        else:
            alone.extend(numbered)
    if arrays is not None:
        yield from run_batches(arrays, list(groups.values()))
    for number, run in alone:
        own = run.problem.limits  # Its generations may be a former default. The run gets a new clock and new events.
        limits = Limits(own.seconds, own.generations, own.target, own.patience, is_default=own.is_default)
        result = solve_within(limits, run.problem.instance, request._replace(params=run.given, seed=run.row["seed"]))
        if result.status == "interrupted":
            raise KeyboardInterrupt
        warning = next((note for note in result.notes if note.startswith(NO_VALID_CHILD)), None)
        yield Update(number, result.generations, result.schedule, result.status, warning)


def _settings_of(params: type, method: str, grid: Any, ranges: Any, samples: Any, seed: int) -> list[dict[str, Any]]:
    """Return every combination of the grid, or `samples` distinct draws from the grid's values and the ranges."""
    allowed = ranges_of(params)
    for what, given in (("grid", grid), ("ranges", ranges)):
        if given is not None and not (isinstance(given, Mapping) and given):
            raise InputError(f"the {what} must name at least one parameter; choose from {', '.join(allowed)}")
        for name in given or ():
            require_choice(name, allowed, f"parameter of {method}")
    levels = {name: _levels(name, values) for name, values in (grid or {}).items()}
    spans = {name: _span(name, span, allowed[name]) for name, span in (ranges or {}).items()}
    for name in levels.keys() & spans.keys():
        raise InputError(f"{name} has both values in the grid and a range")
    combinations = math.prod(map(len, levels.values()))
    if samples is None:
        if spans:
            raise InputError("ranges need a number of samples")
        if combinations > MOST_RUNS:
            raise InputError(f"the grid has {combinations} settings, more than {MOST_RUNS}; draw samples from it")
        return [dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values())]

    samples, random = checked("samples", samples, int, 1, MOST_RUNS), np.random.default_rng(seed)
    drawn: dict[tuple[Any, ...], dict[str, Any]] = {}
    for _ in range(100 * samples):
        picks = {name: int(random.integers(len(values))) for name, values in levels.items()}
        numbers = {name: _draw(random, allowed[name].kind, *span) for name, span in spans.items()}
        drawn[*picks.values(), *numbers.values()] = {name: levels[name][i] for name, i in picks.items()} | numbers
        if len(drawn) == samples:
            return list(drawn.values())
    raise InputError(f"the grid and the ranges gave only {len(drawn)} distinct settings, not {samples} samples")


def _levels(name: str, values: Any) -> list[Any]:
    levels = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not levels:
        raise InputError(f"the grid needs a list of at least one value for {name}, not {values!r}")
    return [value.item() if getattr(value, "shape", None) == () else value for value in levels]


def _span(name: str, span: Any, allowed: Range) -> tuple[float, float, bool]:
    is_span = isinstance(span, tuple | list) and len(span) >= 2 and list(span[2:]) in ([], ["log"])
    if allowed.kind not in (int, float) or not is_span:
        raise InputError(f'the range of {name} must be numbers, as (low, high) or (low, high, "log"), not {span!r}')
    low = checked(f"the low end of {name}", span[0], allowed.kind, allowed.low, allowed.high)
    high = checked(f"the high end of {name}", span[1], allowed.kind, low, allowed.high)
    if span[2:] and not low:
        raise InputError(f"a logarithmic range of {name} must start above 0")
    return low, high, bool(span[2:])


def _draw(random: np.random.Generator, kind: type, low: float, high: float, logarithmic: bool) -> float:
    top = high + 1 if kind is int else high
    value = math.exp(random.uniform(math.log(low), math.log(top))) if logarithmic else random.uniform(low, top)
    # The value is rounded to six digits, so that a row can be typed in again.
    return min(max(int(value) if kind is int else float(f"{value:.6g}"), low), high)
