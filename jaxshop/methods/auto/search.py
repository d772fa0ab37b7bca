"""The default solver's loop, which is the same for every strategy."""

from collections.abc import Generator
from contextlib import ExitStack

import numpy as np

from jaxshop.engine.problem import Chunk, Problem
from jaxshop.engine.search.pool import open_pool
from jaxshop.methods.auto import cooling, exact, relinking
from jaxshop.methods.auto.accelerator import annealing_beside
from jaxshop.methods.auto.budget import Patience
from jaxshop.methods.auto.state import Run, as_chunk, restore
from jaxshop.methods.auto.strategy import local_search_for, strategy_for
from jaxshop.methods.params import Auto


def search(problem: Problem, params: Auto) -> Generator[Chunk, None, None]:
    """Yield one generation after another, until the host loop stops asking.

    A strategy's module has `first_state`, which needs no local search, `warm_up`, which runs once before the
    generations of a new or a resumed run, and `next_generation`.
    """
    strategy, random = strategy_for(problem), np.random.default_rng(problem.seed)
    if strategy.exact_first and (proved := exact.search(problem, random)):
        yield proved
        return
    steps = relinking if strategy.population == "relinking" else cooling
    with open_pool(problem, local_search_for(problem, strategy)) as pool, ExitStack() as later:
        run, patience = Run(problem, params, strategy, pool, random), Patience(problem.limits)
        annealer, notes = later.enter_context(annealing_beside(run))
        state = steps.first_state(run) if problem.resume is None else restore(problem.resume, random)
        first = as_chunk(state, pool.local_search.plan, pool.incumbent, random, is_new=problem.resume is None)
        yield first._replace(notes=notes)
        state = steps.warm_up(run, state)
        while True:
            state = annealer.taken_in(steps.next_generation(run, state))
            pool.raise_side_errors()
            # A cooling finds its best schedules last, so it never loses patience.
            has_settled = steps is relinking and annealer.work is None and patience.is_over(state.population[0].score)
            chunk = as_chunk(state, pool.local_search.plan, pool.incumbent, random)
            yield chunk._replace(has_settled=has_settled, notes=annealer.notes())
