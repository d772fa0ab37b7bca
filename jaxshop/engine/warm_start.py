"""Between an array method's members and leads: warm starts and cases on the way in, the best on the way out."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxshop.engine import cluster
from jaxshop.engine.generations import ArrayMethod, Known, Origins
from jaxshop.engine.islands import BatchSharding
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, plan_of_member
from jaxshop.model.schedule import plan_of
from jaxshop.operators.replacement import rows_of


def encoded(method: ArrayMethod, problem: Problem, arrays: Any) -> tuple[Known, list[str]]:
    """The problem's warm start and cases as genomes, and a note on any that the method's genes cannot express."""
    given = [] if problem.initial is None else [Solution(plan_of(problem.initial))], problem.cases
    initial, cases = (
        [g for solution in solutions if (g := method.encode(problem, arrays, solution)) is not None]
        for solutions in given
    )
    notes = {
        "the initial schedule has no genome in this method, so it did not join the population": given[0]
        and not initial,
        "no stored case has a genome in this method": problem.cases and not cases,
    }
    # A power of two, so that a case base that grows does not compile a new program each day.
    cases += cases[-1:] * ((1 << (len(cases) - 1).bit_length()) - len(cases))
    return Known(*(stacked(rows) if rows else None for rows in (initial, cases))), [
        n for n, due in notes.items() if due
    ]


def of_member(method: ArrayMethod, problem: Problem, member: ScheduleBatch) -> Solution:
    genes = member.genome if getattr(method, "GENES_ARE_RULES", False) else None
    return Solution(plan_of_member(problem.instance, member), genes)


def of_own_cases(
    method: ArrayMethod, problem: Problem, sharding: BatchSharding, cases: ScheduleBatch | None, origins: Origins | None
) -> list[Solution]:
    """The last new best of each problem that the method solved for its cases."""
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
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
