"""What a run keeps in files for later runs: its checkpoint and its cases."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxshop.api import fingerprints
from jaxshop.engine.loop import Saver
from jaxshop.engine.param_schedules import tabulate_schedules
from jaxshop.engine.problem import Arrays, Problem, Solution
from jaxshop.engine.scaling import cluster
from jaxshop.formats.errors import file_error
from jaxshop.formats.storage import case_base, checkpoint
from jaxshop.methods.catalogue import Method
from jaxshop.model.errors import InputError
from jaxshop.model.replanning.cases import Case, Fitter, steps_of

File = str | os.PathLike[str]

# Fitting a case takes Python's time for each of its operations.
MOST_FITTED_OPERATIONS = 100_000


def with_cases(problem: Problem, path: File) -> tuple[Problem, list[str]]:
    """Return the problem with the stored cases that apply to it, and notes for the user."""
    stored, fitter = case_base.read_cases(path), Fitter(problem.instance)
    _require_agreement(repr(stored), "case base")
    latest = stored[: max(1, MOST_FITTED_OPERATIONS // problem.instance.num_operations)]
    solutions = [
        Solution(plan, np.array(case.genes, np.int8) if case.genes else None)
        for case in latest
        if (plan := fitter.fit(case.steps)) is not None
    ]
    notes = ["no stored case shares an operation with this instance"] * (bool(stored) and not solutions)
    return replace(problem, cases=solutions), notes


def keep_cases(problem: Problem, path: File, solutions: Sequence[Solution]) -> None:
    name = problem.instance.name or "unnamed"
    cases = [
        Case(
            name if solution.source is None else f"{name}, {solution.source}",
            problem.objective.name,
            solution.value if solution.value is not None and math.isfinite(solution.value) else None,
            solution.generation,
            steps_of(problem.instance, solution.plan),
            None if solution.genes is None else tuple(solution.genes.tolist()),
        )
        for solution in reversed(solutions)
    ]
    if cluster.rank() == 0:
        case_base.add_cases(path, cases)


@contextmanager
def sole_writer(path: File | None) -> Iterator[None]:
    """Keep other runs from a checkpoint for as long as this one may write it."""
    with ExitStack() as held:
        if path is not None:
            lock = checkpoint.locked(path) if cluster.rank() == 0 else nullcontext()
            _on_all_or_none(partial(held.enter_context, lock), "lock the checkpoint")
        yield


def with_checkpoint(
    problem: Problem, method: Method, candidates: Sequence[Any], path: File, seconds: float
) -> tuple[Problem, Any, Saver, list[str]]:
    """Return the problem as its checkpoint left it, which of the `candidates` for its params wrote that, and notes.

    A new run takes the first. The limits may differ, so that a run can be extended.
    """
    settings, stored = [_setting(problem, method.name, params) for params in candidates], checkpoint.load(path)
    definition = fingerprints.of_definition(method, problem, candidates[0])
    _require_agreement(repr(stored and len(stored[1]["history.best"])), "checkpoint")
    if stored is None:
        return problem, candidates[0], Saver(partial(_save, path, settings[0] | definition), seconds), []
    saved, arrays = stored
    if is_known := fingerprints.DEFINITION in saved:
        settings = [one | definition for one in settings]
    differences = [[name for name in {**one, **saved} if saved.get(name) != one.get(name)] for one in settings]
    closest = differences.index(min(differences, key=len))
    # Another rate changes what a step does too, and is the better explanation.
    for name in sorted(differences[closest], key=fingerprints.DEFINITION.__eq__):
        default = fingerprints.first_defaults(candidates[0]).get(name)
        then, now = (one.get(name, default) for one in (saved, settings[closest]))
        is_digest = name in ("instance", "initial schedule", fingerprints.DEFINITION)
        cause = f"another {name}" if is_digest else f"{name} {then}, not {now}"
        raise file_error(path, f"this checkpoint is of a run with {cause}; it was left as it is")
    limits = replace(problem.limits, started=problem.limits.started - arrays["history.seconds"][-1].item())
    saver = Saver(partial(_save, path, saved | definition), seconds)
    notes = [fingerprints.UNKNOWN_DEFINITION.format("checkpoint")] if definition and not is_known else []
    return replace(problem, resume=arrays, limits=limits), candidates[closest], saver, notes


def _setting(problem: Problem, method: str, params: Any) -> dict[str, Any]:
    """Return all that must be the same for a run to resume."""
    setting = {
        "instance": fingerprints.of_instance(problem.instance, problem.ticks.available_from.tolist()),
        "method": method,
        "objective": fingerprints.of_objective(problem),
        "seed": problem.seed,
        "initial schedule": problem.initial and fingerprints.of_schedule(problem.initial),
    }
    changed = {name: str(value) for name, value in fingerprints.changed_params(params, 0).items()}
    for name, table in tabulate_schedules(params, 0, fingerprints.SCHEDULE_STEPS).items():
        changed[name] = f"schedule {fingerprints.digest(repr(table.round(5).tolist()))}"
    return setting | changed


def _save(path: File, setting: dict[str, Any], arrays: Arrays) -> None:
    """Save a checkpoint. Where processes share a population, each saves its own rows first."""
    own = {name: array for name, array in arrays.items() if "@" in name}
    parts = checkpoint.Parts(len(arrays["history.best"]) - 1, cluster.size()) if own else None
    if parts is not None:
        _on_all_or_none(partial(checkpoint.save_part, parts.path(path, cluster.rank()), own), "write its part")
    if cluster.rank() == 0:
        checkpoint.save(path, setting, {name: arrays[name] for name in arrays if name not in own}, parts)


def _on_all_or_none(action: Callable[[], Any], failed_to: str) -> None:
    """Act, and wait until all processes have. If one could not, every process raises."""
    failure = None
    try:
        action()
    except InputError as error:
        failure = error
    if (failed := np.flatnonzero(cluster.gather(np.array(failure is not None)))).size:
        raise failure or InputError(f"process {failed[0]} could not {failed_to}")


def _require_agreement(content: str, what: str) -> None:
    if len(set(cluster.gather(np.array(fingerprints.digest(content))).tolist())) > 1:
        raise InputError(f"the processes see different files as the {what}; put it on a file system that they share")
