"""What the default solver does without compiled code: tight shops, its first seconds, and a better bound."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from jaxshop.engine.problem import Problem
from jaxshop.engine.search.local_search import LocalSearchResult
from jaxshop.methods.auto.budget import timer
from jaxshop.methods.auto.start import first_population, members_from_plans
from jaxshop.methods.auto.state import Run, best_first
from jaxshop.model.features import BACK_TO_BACK
from jaxshop.model.instance import tables
from jaxshop.model.schedule import plan_by_priority, plan_by_time
from jaxshop.model.search import tabu
from jaxshop.model.search.time_windows import LONGEST, TimeWindows, rising_bounds

# The most that each may take, as a share of the time that is left. The bound takes only one core.
PROPAGATION_SHARE, BOUND_SHARE = 0.3, 0.06
TIGHT = 0.9  # the machines' mean load, as a share of the lower bound


def first_members(run: Run, size: int) -> list[LocalSearchResult]:
    """Return `first_population`, with the schedule that propagation gives a tight shop if it is among the best."""
    tight = by_propagation(run.problem) if _seeks_makespan_by_clock(run) else []
    if tight and tight[0].score <= run.pool.goal:
        return tight * size
    return best_first(first_population(run.problem, size, run.random) + tight)[:size]


def by_propagation(problem: Problem) -> list[LocalSearchResult]:
    """Return the schedule that time windows at the lower bound suggest, if the shop is tight and they stay open."""
    shop = tables(problem.instance)
    if not shop.timing.features <= BACK_TO_BACK - {"alternative machines"}:
        return []
    if shop.duration.sum() < TIGHT * shop.num_machines * problem.lower_bound * shop.scale:
        return []
    with suppress(TimeoutError):
        windows = _windows_of(problem, PROPAGATION_SHARE)
        if windows and (found := windows.narrowed(_bound_in(windows, problem))) is not None:
            plan = plan_by_priority(problem.instance, found[0] - found[1], np.zeros(found.shape[1], int))
            return members_from_plans(problem, [plan])
    return []


def while_compiling(run: Run, best: LocalSearchResult) -> LocalSearchResult:
    """Return the best schedule of a tabu search in Python, which goes on until the compiled one is ready."""
    problem, pool = run.problem, run.pool
    shop, timing, search = tables(problem.instance), problem.ticks.timing, pool.local_search
    if not (run.strategy.tabu_while_compiling and tabu.suits(shop, timing)):
        return best
    search.lowered.wait()
    pool.incumbent.is_starting_up = True
    for makespan, ends, options in tabu.walk(shop, timing, search.plan(best), problem.seed):
        if makespan < best.score:
            option = (options - shop.first_option[:-1]).astype(np.int32)
            best = LocalSearchResult(np.int32(makespan), np.array(ends[:-1], np.int32), option)
            pool.incumbent.offer(best.score, partial(plan_by_time, problem.instance, best.end, option))
        if pool.compilation.done() or best.score <= pool.goal or pool.limits.cuts_generation_short():
            break
    pool.incumbent.is_starting_up = pool.limits.cuts_generation_short() and not pool.compilation.done()
    return best


def raise_lower_bound(run: Run, best: LocalSearchResult) -> None:
    """Have one of the pool's threads spend a little time on a better lower bound for the makespan."""
    problem, pool, shop, incumbent = run.problem, run.pool, tables(run.problem.instance), run.pool.incumbent

    def raise_it() -> None:
        if (windows := _windows_of(problem, BOUND_SHARE)) is None:
            return

        def upper() -> int:
            ticks = int((incumbent.best or best)[0])
            return min(math.ceil(ticks * problem.ticks.unit * shop.scale / windows.unit), LONGEST)

        with suppress(TimeoutError):
            for bound in rising_bounds(windows, _bound_in(windows, problem), upper):
                incumbent.lower_bound = shop.in_user_units(bound * windows.unit)
        if incumbent.lower_bound > problem.lower_bound:
            incumbent.stop_at(problem.scaled_objective.score_at_most(incumbent.lower_bound), pool.limits.stop_requested)

    if _seeks_makespan_by_clock(run) and best.score > pool.goal:
        pool.side_tasks.append(pool.threads.submit(raise_it))


def _windows_of(problem: Problem, share: float) -> TimeWindows | None:
    shop = tables(problem.instance)
    windows = TimeWindows(shop, shop.count(problem.lower_bound), timer(problem.limits, share))
    return windows if windows.is_usable else None


def _bound_in(windows: TimeWindows, problem: Problem) -> int:
    return int(tables(problem.instance).count(problem.lower_bound) // windows.unit)


def _seeks_makespan_by_clock(run: Run) -> bool:
    return run.strategy.uses_host and run.problem.scaled_objective.costs is None
