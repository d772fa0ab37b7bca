"""What the default solver does without compiled code: tiny shops, tight shops, its first seconds, and a better bound.

All of it is timed by the clock, so it is only for a lone process whose answer may depend on timing.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from jaxshop.engine.problem import Chunk, Incumbent, Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import LocalSearchResult
from jaxshop.engine.search.pool import LocalSearchPool
from jaxshop.methods.auto.start import first_population, members_from_plans
from jaxshop.methods.auto.state import State, best_first, chunk_of
from jaxshop.model.features import BACK_TO_BACK
from jaxshop.model.instance import tables
from jaxshop.model.schedule import UntimedPlan, plan_by_priority, plan_by_time, timetable
from jaxshop.model.search import optimum, tabu
from jaxshop.model.search.time_windows import LONGEST, TimeWindows, rising_bounds

EXACT_SECONDS = 2.0
# The most that each may take, as a share of the time that is left. The bound takes only one core.
EXACT_SHARE, PROPAGATION_SHARE, BOUND_SHARE = 0.3, 0.3, 0.06
TIGHT = 0.9  # the machines' mean load, as a share of the lower bound
MOST_FOR_TABU = 1500  # operations, beyond which Python makes too few moves


def tiny_optimum(problem: Problem) -> tuple[UntimedPlan, LocalSearchResult] | None:
    """Return an optimal plan of a tiny shop, also as a member, if there is time to find it."""
    if not _may_use_clock(problem) or not optimum.suits(problem.instance, problem.objective):
        return None
    plan = optimum.optimal_plan(problem.instance, problem.objective, _timer(problem, EXACT_SHARE, EXACT_SECONDS))
    return plan and (plan, members_from_plans(problem, [plan])[0])


def as_proved(problem: Problem, plan: UntimedPlan, member: LocalSearchResult, random: np.random.Generator) -> Chunk:
    """Return the one generation of a run that has found an optimal plan."""
    incumbent, (missed, value) = Incumbent(), problem.rank(timetable(problem.instance, plan))
    incumbent.lower_bound = -math.inf if missed else value
    return chunk_of(State([member, member], generation=0, moves=100), lambda _: plan, incumbent, random)


def first_members(problem: Problem, size: int, random: np.random.Generator) -> list[LocalSearchResult]:
    """Return `first_population`, with the schedule that propagation gives a tight shop if it is among the best."""
    tight = by_propagation(problem)
    if tight and tight[0].score <= problem.goal:
        return tight * size
    return best_first(first_population(problem, size, random) + tight)[:size]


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


def while_compiling(problem: Problem, pool: LocalSearchPool, best: LocalSearchResult) -> LocalSearchResult:
    """Return the best schedule of a tabu search in Python, which goes on until the compiled one is ready."""
    shop, timing, search = tables(problem.instance), problem.ticks.timing, pool.local_search
    if not (_is_for_makespan(problem) and tabu.suits(shop, timing) and len(shop.job) <= MOST_FOR_TABU):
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


def raise_lower_bound(problem: Problem, pool: LocalSearchPool, best: LocalSearchResult) -> None:
    """Have one of the pool's threads spend a little time on a better lower bound for the makespan."""
    shop, incumbent = tables(problem.instance), pool.incumbent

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

    if _is_for_makespan(problem) and best.score > pool.goal:
        pool.threads.submit(raise_it)


def _windows_of(problem: Problem, share: float) -> TimeWindows | None:
    if not _is_for_makespan(problem):
        return None
    shop = tables(problem.instance)
    windows = TimeWindows(shop, shop.count(problem.lower_bound), _timer(problem, share))
    return windows if windows.is_usable else None


def _bound_in(windows: TimeWindows, problem: Problem) -> int:
    return int(tables(problem.instance).count(problem.lower_bound) // windows.unit)


def _is_for_makespan(problem: Problem) -> bool:
    return _may_use_clock(problem) and problem.scaled_objective.costs is None


def _may_use_clock(problem: Problem) -> bool:
    return problem.limits.is_by_clock and cluster.size() == 1


def _timer(problem: Problem, share: float, most: float = math.inf) -> Callable[[], bool]:
    """Return a function that says when this share of the time left is used up, or the run is to stop."""
    deadline = time.monotonic() + min(share * problem.limits.seconds_left(), most)
    return lambda: time.monotonic() > deadline or problem.limits.cuts_generation_short()
