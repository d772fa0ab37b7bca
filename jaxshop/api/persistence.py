"""What a run keeps in files for later runs: its checkpoint and its cases."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxshop.api import fingerprints
from jaxshop.engine import cluster
from jaxshop.engine.loop import Saver
from jaxshop.engine.param_schedules import tabulate_schedules
from jaxshop.engine.problem import Arrays, Problem, Solution
from jaxshop.formats.storage import case_base, checkpoint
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


def with_checkpoint(problem: Problem, method: str, params: Any, path: File, seconds: float) -> tuple[Problem, Saver]:
    """Return the problem as its checkpoint left it, if any. The limits may differ, so that a run can be extended."""
    instance, initial = problem.instance, problem.initial
    setting = {
        "instance": fingerprints.of_instance(instance, problem.ticks.available_from.tolist()),
        "method": method,
        "objective": fingerprints.of_objective(problem),
        "seed": problem.seed,
        "initial schedule": initial and fingerprints.of_schedule(initial),
    } | {name: str(value) for name, value in fingerprints.changed_params(params, 0).items()}
    setting |= _schedules(params)
    saved = checkpoint.load(path, setting)
    _require_agreement(repr(saved and len(saved["history.best"])), "checkpoint")
    if saved is not None:
        spent = saved["history.seconds"][-1].item()
        problem = replace(problem, resume=saved, limits=replace(problem.limits, started=problem.limits.started - spent))
    return problem, Saver(partial(_save, path, setting), seconds)


def _schedules(params: Any) -> dict[str, str]:
    tables = tabulate_schedules(params, 0, fingerprints.SCHEDULE_STEPS)
    return {name: f"schedule {fingerprints.digest(repr(table.round(5).tolist()))}" for name, table in tables.items()}


def _save(path: File, setting: dict[str, Any], arrays: Arrays) -> None:
    if cluster.rank() == 0:
        checkpoint.save(path, setting, arrays)


def _require_agreement(content: str, what: str) -> None:
    if len(set(cluster.gather(np.array(fingerprints.digest(content))).tolist())) > 1:
        raise InputError(f"the processes see different files as the {what}; put it on a file system that they share")
