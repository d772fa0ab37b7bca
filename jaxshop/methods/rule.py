"""One pass of a dispatching rule: an instant baseline."""

from collections.abc import Generator

import jax
import numpy as np

from jaxshop.engine.problem import Chunk, Problem, Solution
from jaxshop.kernels.decode.rules import decode_rule_weights, decode_rules
from jaxshop.kernels.decode.schedule_batch import plan_of_member
from jaxshop.kernels.decode.scoring import evaluate
from jaxshop.methods import hga
from jaxshop.methods.params import Rule
from jaxshop.model.objectives import require_due_dates
from jaxshop.model.rule_names import DATED_RULES, DATED_TRAITS, RULES, TRAITS
from jaxshop.operators.replacement import rows_of


def search(problem: Problem, params: Rule) -> Generator[Chunk, None, None]:
    shop, notes = hga.prepare(problem, params).shop, ["a rule does not use the stored cases"] * bool(problem.cases)
    if params.weights is not None:
        for trait in filter(params.weights.get, DATED_TRAITS):
            require_due_dates(problem.instance, f"the trait {trait}")
        genomes = np.array([[params.weights.get(trait, 0) for trait in TRAITS]], np.float32)
    else:
        if params.rule in DATED_RULES:
            require_due_dates(problem.instance, f"the rule {params.rule}")
        names = hga.applicable_rules(problem) if params.rule is None else [params.rule]
        genomes = np.array([[2 * RULES.index(name) + params.non_delay] * shop.operations for name in names], np.int8)
    members = jax.device_get(evaluate(decode_rules if params.weights is None else decode_rule_weights, shop, genomes))
    best = members.value.argmin()
    if params.weights is None and params.rule is None:
        notes.append(f"the best rule is {names[best]}")
    solution = Solution(
        plan_of_member(problem.instance, rows_of(members, best)), genomes[best] if params.weights is None else None
    )
    scores = members.value[: (problem.resume is None) * len(genomes)]
    yield Chunk(
        np.sort(scores)[:1], members.value.mean(keepdims=True)[: len(scores)], lambda: solution, dict, notes=notes
    )
