"""One pass of a dispatching rule: an instant baseline."""

from collections.abc import Generator, Mapping

import jax
import numpy as np

from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.problem import Chunk, Problem, Solution
from jaxshop.kernels.decode.rules import decode_rule_weights, decode_rules
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, plan_of_member
from jaxshop.kernels.decode.scoring import evaluate
from jaxshop.methods import hga
from jaxshop.methods.params import Rule
from jaxshop.model.dispatching import DATED_RULES, DATED_TRAITS, RULES, TRAITS, applicable_rules
from jaxshop.model.errors import InputError
from jaxshop.model.objectives import require_due_dates
from jaxshop.operators.replacement import rows_of


def search(problem: Problem, params: Rule) -> Generator[Chunk, None, None]:
    """Yield generation 0, whose members are the rules' schedules, and finish."""
    shop, notes = hga.prepare(problem, params).shop, ["a rule does not use the stored cases"] if problem.cases else []
    if params.weights is not None:
        # A weighted rule is one rule of its own.
        with turn_to_compile(problem.limits, decode_rule_weights, shop):
            members = evaluate(decode_rule_weights, shop, _weights_as_genome(problem, params.weights))
        yield _as_chunk(problem, jax.device_get(members), None, notes)
        return
    # 1. Take the named rule, or else all that apply.
    names = _rules_to_try(problem, params)
    # 2. Build a schedule by each.
    genomes = _rules_as_genomes(names, params.non_delay, shop.operations)
    with turn_to_compile(problem.limits, decode_rules, shop, genomes):
        members = jax.device_get(evaluate(decode_rules, shop, genomes))
    # 3. Report the best.
    if params.rule is None:
        notes.append(f"the best rule is {names[members.value.argmin()]}")
    yield _as_chunk(problem, members, genomes, notes)


def _rules_to_try(problem: Problem, params: Rule) -> list[str]:
    if params.rule in DATED_RULES:
        require_due_dates(problem.instance, f"the rule {params.rule}")
    if params.rule == "atcs" and problem.ticks.timing.changeovers is None:
        raise InputError("the rule atcs needs changeovers, but the instance has none")
    return applicable_rules(problem.instance, problem.objective) if params.rule is None else [params.rule]


def _rules_as_genomes(names: list[str], non_delay: bool, steps: int) -> np.ndarray:
    """Return HGA's genome for each rule, with the same gene at every step."""
    return np.array([[2 * RULES.index(name) + non_delay] * steps for name in names], np.int8)


def _weights_as_genome(problem: Problem, weights: Mapping[str, float]) -> np.ndarray:
    """Return the (1, traits) weights, after checking that the jobs have the due dates that those need."""
    for trait in filter(weights.get, DATED_TRAITS):
        require_due_dates(problem.instance, f"the trait {trait}")
    return np.array([[weights.get(trait, 0) for trait in TRAITS]], np.float32)


def _as_chunk(problem: Problem, members: ScheduleBatch, genomes: np.ndarray | None, notes: list[str]) -> Chunk:
    """Return the host loop's report. A resumed run has generation 0 in its history already, so it adds no row."""
    best, rows = members.value.argmin(), int(problem.resume is None)
    plan = plan_of_member(problem.instance, rows_of(members, best))
    solution = Solution(plan, None if genomes is None else genomes[best])
    scores, mean = members.value.min(keepdims=True), members.value.mean(keepdims=True)
    return Chunk(scores[:rows], mean[:rows], leader=lambda: solution, snapshot=dict, notes=notes)
