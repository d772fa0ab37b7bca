"""What holds for all methods."""

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop, dated

import jaxshop
from jaxshop.engine.generations import StartingGenomes, generation, start
from jaxshop.engine.limits import Limits
from jaxshop.engine.param_schedules import as_numbers
from jaxshop.engine.problem import Problem
from jaxshop.methods.catalogue import METHODS
from jaxshop.model.objectives import as_objective

POPULATION_METHODS = [name for name, method in METHODS.items() if method.arrays]
# Each has zero durations, revisits and jobs of several lengths. They differ in what a method may refuse.
KINDS = {
    "ragged": "makespan",
    "flexible": "flowtime",
    "network": "earliness-tardiness",
    "flexible network": "tardiness",
}
SHOPS = {kind: dated(awkward_shop(kind, 1), 1) for kind in KINDS}
REFUSED = {"essa": "flexible", "hybrid-essa": "flexible", "chromosome-c": "network", "anneal": "network"}
SMALL = {
    "auto": {"population": 2, "moves": 50},
    "rule": {},
    "anneal": {"population": 8, "steps": 8000},
    "cigar": {"population": 8, "similar": 2, "similar_generations": 1},
    "hybrid-essa": {"population": 8, "crossover_rate": 0.5, "learning_rate": 0.5, "annealing_steps": 20},
}


def small(method):
    return SMALL.get(method, {"population": 8})


def kinds_for(method):
    """Each pair compiles anew, so the two kinds in between are only for the default and for those that refuse."""
    return KINDS if method in ("auto", *REFUSED) else ("ragged", "flexible network")


@pytest.mark.parametrize(("method", "kind"), [(method, kind) for method in METHODS for kind in kinds_for(method)])
def test_it_works_or_names_a_method_that_does(method, kind):
    shop, options = SHOPS[kind], {"method": method, "objective": KINDS[kind], "generations": 2, **small(method)}
    if REFUSED.get(method, "nothing") in kind:
        with pytest.raises(jaxshop.InputError, match=f"{method} .*; use auto, gagt") as refusal:
            jaxshop.solve(shop, **options)
        assert method not in str(refusal.value).partition("; use ")[2]
        return
    result = jaxshop.solve(shop, **options)
    assert result.status in ("generations", "optimal", "finished") and jaxshop.check(shop, result.schedule) == []
    assert result.lower_bound <= result.value == reference.value(KINDS[kind], shop, result.schedule.end.tolist())
    assert result.value == result.history.best[-1] <= result.history.mean[-1] + 1e-3


@pytest.mark.parametrize("method", ["two-row", "chromosome-a", "chromosome-d", "cigar", "es"])
def test_a_row_of_a_sweep_equals_solve(method):
    options = {"method": method, "generations": 2, **small(method)}
    table = jaxshop.sweep(SHOPS["ragged"], runs=4, **options)
    results = [jaxshop.solve(SHOPS["ragged"], seed=seed, **options) for seed in range(4)]
    assert [(row["value"], row["generations"]) for row in table] == [(one.value, one.generations) for one in results]


@pytest.mark.parametrize("name", POPULATION_METHODS)
def test_its_step_lowers_for_cuda(name):
    method, shop = (
        METHODS[name].arrays,
        SHOPS[{"flexible": "network", "network": "flexible"}.get(REFUSED.get(name), "flexible network")],
    )
    params = METHODS[name].params(**small(name), niche_limit=2, bootstrap_after=2)
    arrays, numbers = (
        method.prepare(Problem(shop, as_objective("tardiness"), 0, Limits(), 0), params),
        as_numbers(params),
    )

    def first_step(arrays, seed):
        return generation(
            method, (), arrays, numbers, {}, start(method, (), arrays, StartingGenomes(), numbers, seed)[0]
        )

    exported = jax.export.export(
        jax.jit(lambda *given: jax.tree.leaves(first_step(*jax.tree.unflatten(layout, given)))), platforms=["cuda"]
    )
    leaves, layout = jax.tree.flatten((arrays, np.uint32(0)))
    assert exported(*leaves).platforms == ("cuda",)
