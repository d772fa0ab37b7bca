"""The default solver's local search, for people who run their own algorithms."""

from collections.abc import Iterable
from typing import overload

import numpy as np

from jaxshop.api.arguments import InstanceLike, as_instance, require_feasible, verified
from jaxshop.api.solve import Request, make_problem
from jaxshop.engine.limits import Limits
from jaxshop.engine.parameters import checked
from jaxshop.engine.search.pool import open_pool
from jaxshop.kernels import backend
from jaxshop.methods.auto.strategy import TABU_RELINKING, local_search_for, strategy_for
from jaxshop.methods.catalogue import METHODS
from jaxshop.model.errors import InputError
from jaxshop.model.features import MACHINES_ONLY, require_support
from jaxshop.model.idle_time import best_timing
from jaxshop.model.objectives import ObjectiveLike
from jaxshop.model.schedule import Schedule, plan_of


@overload
def improve(
    instance: InstanceLike, schedules: Schedule, *, objective: ObjectiveLike = ..., moves: int = ..., seed: int = ...
) -> Schedule: ...
@overload
def improve(
    instance: InstanceLike,
    schedules: Iterable[Schedule],
    *,
    objective: ObjectiveLike = ...,
    moves: int = ...,
    seed: int = ...,
) -> list[Schedule]: ...
@backend.own_settings()
@backend.on_host()
def improve(
    instance: InstanceLike,
    schedules: Schedule | Iterable[Schedule],
    *,
    objective: ObjectiveLike = "makespan",
    moves: int = 10_000,
    seed: int = 0,
) -> Schedule | list[Schedule]:
    """Improve schedules with the default solver's local search.

    Each core runs one search at a time. A search stops early if it reaches the lower bound.

    Parameters:
        instance: An `Instance`, a path or a built-in name.
        schedules: One feasible `Schedule` of that instance, or several.
        objective: What to minimise, as in `solve`.
        moves: The most moves of each search.
        seed: The seed of the random choices.

    Returns:
        The best schedule that each search found, which is never worse than its start. One schedule gives one, and
        several give a list in the same order.

    Raises:
        InputError: If a schedule is not feasible, or another argument cannot be used.
    """
    if isinstance(schedules, Schedule):
        return improve(instance, [schedules], objective=objective, moves=moves, seed=seed)[0]
    if not isinstance(schedules, Iterable):
        raise InputError(f"schedules must be a Schedule or several, not a {type(schedules).__name__}")
    shop, starts, moves = as_instance(instance), list(schedules), checked("moves", moves, int)
    require_support(shop.features, MACHINES_ONLY, "improve does not support")
    problem = make_problem(shop, METHODS["auto"], Limits(generations=1), Request(objective=objective, seed=seed))
    for number, schedule in enumerate(starts):
        require_feasible(shop, schedule, f"schedule {number}")
    seeds = np.random.default_rng(problem.seed).integers(2**32, size=len(starts)).tolist()
    strategy = strategy_for(problem)
    if strategy.local_search == "sweeps":  # Those need a long cooling.
        strategy = TABU_RELINKING

    with problem.numbers(), open_pool(problem, local_search_for(problem, strategy)) as pool:

        def improved(start: Schedule, seed: int) -> Schedule:
            plan = pool.local_search.plan(pool.improve(plan_of(start), moves, seed))
            # On rounded ticks a gain can be a loss in the user's own numbers.
            return min(verified(best_timing(shop, plan, problem.objective)), start, key=problem.rank)

        try:
            return list(pool.threads.map(backend.in_callers_context(improved), starts, seeds))
        finally:
            problem.limits.cancelled.set()
