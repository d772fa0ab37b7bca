"""Convert between solutions and an array method's members: warm starts and cases in, and the best members out."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxshop.engine.generations import ArrayMethod, CaseOrigins, StartingGenomes
from jaxshop.engine.problem import Problem, Solution
from jaxshop.engine.scaling import cluster
from jaxshop.engine.scaling.islands import BatchSharding
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, plan_of_member
from jaxshop.kernels.scalar import power_of_two
from jaxshop.model.schedule import plan_of
from jaxshop.operators.replacement import rows_of


def encoded(method: ArrayMethod, problem: Problem, arrays: Any, params: Any) -> tuple[StartingGenomes, list[str]]:
    """Return the problem's warm start and cases as genomes, and notes on any that the method cannot express."""

    def genomes_of(solutions: Sequence[Solution]) -> list[Any]:
        genomes = (method.encode(problem, arrays, params, solution) for solution in solutions)
        return [genome for genome in genomes if genome is not None]

    initial = [] if problem.initial is None else genomes_of([Solution(plan_of(problem.initial))])
    cases, notes = genomes_of(problem.cases), []
    if problem.initial is not None and not initial:
        notes.append("the initial schedule has no genome in this method, so it did not join the population")
    if problem.cases and not cases:
        notes.append("no stored case has a genome in this method")
    # The cases are padded to a power of two, so that a growing case base does not compile a new program each day.
    cases += cases[-1:] * (power_of_two(len(cases)) - len(cases))
    return StartingGenomes(*(stacked(rows) if rows else None for rows in (initial, cases))), notes


def of_member(method: ArrayMethod, problem: Problem, member: ScheduleBatch) -> Solution:
    """Return a member as a solution, with its genes if those cannot be read off its plan."""
    genes = member.genome if getattr(method, "GENES_ARE_RULES", False) else None
    return Solution(plan_of_member(problem.instance, member), genes)


def of_own_cases(
    method: ArrayMethod,
    problem: Problem,
    sharding: BatchSharding,
    cases: ScheduleBatch | None,
    origins: CaseOrigins | None,
) -> list[Solution]:
    """Return the last new best of each problem that the method solved for its cases."""
    if cases is None or origins is None:
        return []
    cases, origins = rows_of(cluster.on_host((cases, origins)), 0 if sharding.batched else slice(None))
    last = {origins.source[row].item(): row for row in np.flatnonzero(np.isfinite(origins.value))}
    return [
        of_member(method, problem, rows_of(cases, row))._replace(
            value=float(str(origins.value[row])),
            generation=origins.generation[row].item(),
            source=f"similar problem {source}",
        )
        for source, row in last.items()
    ]


def stacked(trees: Sequence[Any]) -> Any:
    """Stack trees of one structure into one tree of NumPy arrays with a new first axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
