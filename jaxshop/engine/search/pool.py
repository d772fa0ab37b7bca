"""Run many local searches, one on each core of every process, within the limits."""

import dataclasses
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Incumbent, Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import USUAL_STYLE, Cooling, LocalSearch, LocalSearchResult
from jaxshop.kernels import backend
from jaxshop.model.schedule import UntimedPlan

# Processes exchange their results after this many tasks for each core. Only then do they learn that one has stopped.
TASKS_BETWEEN_EXCHANGES = 4
TRIAL_SHARE = 0.3  # of the moves, for choosing among several plans


def total_cores() -> int:
    """Return the number of cores of all processes together."""
    return int(cluster.gather(backend.cores()).sum())


@contextmanager
def open_pool(problem: Problem, local_search: LocalSearch | None = None) -> Iterator["LocalSearchPool"]:
    """Start a pool for `problem`. The local search compiles in the background while the caller prepares its plans."""
    local_search = local_search or LocalSearch(problem.instance, problem.ticks, problem.scaled_objective.costs)
    with ThreadPoolExecutor(backend.cores(), "jaxshop-local-search") as threads:
        prepare = partial(local_search.compile, problem.limits) if problem.limits.generations != 0 else lambda: None
        compilation = threads.submit(backend.in_callers_context(prepare))
        yield LocalSearchPool(local_search, threads, problem.limits, problem.goal, Incumbent(), compilation, [])


class LocalSearchPool(NamedTuple):
    """A local search, the threads that run it, and when they must stop."""

    local_search: LocalSearch
    threads: Executor
    limits: Limits
    goal: Any  # the score at which to stop
    incumbent: Incumbent  # is offered each result as soon as it is found
    compilation: Future[None]
    side_tasks: list[Future[None]]  # Nobody waits for these, so `raise_side_errors` must look at them.

    def raise_side_errors(self) -> None:
        """Raise the error of a side task that has failed."""
        for task in filter(Future.done, self.side_tasks):
            task.result()

    def limited_to(self, seconds: float) -> "LocalSearchPool":
        """Return this pool with a shorter time limit, which starts once the local search has been compiled."""
        self.compilation.result()
        seconds = min(seconds, self.limits.seconds_left())
        return self._replace(limits=dataclasses.replace(self.limits, seconds=seconds, started=time.monotonic()))

    def any_must_stop(self) -> bool:
        """Return whether any process has run out of time or was asked to stop. All processes must call this."""
        return bool(cluster.gather(self.limits.cuts_generation_short()).any())

    def improve(self, plan: UntimedPlan, moves: int, seed: int, style: int = USUAL_STYLE) -> LocalSearchResult:
        """Return the best schedule within `moves` moves from `plan`, or within the time left.

        A compiled call cannot be interrupted, so a long search takes several, each from the best of the one before.
        """
        self.compilation.result()
        longest = self.local_search.most_moves
        while True:
            moves_now = int(min(moves, longest, self.local_search.pace.steps_in(self.limits.seconds_left())))
            found = self.local_search.run(plan, seed, moves_now, self.goal, style)
            self._offer(found)
            moves, seed = moves - longest, (seed + 1) % 2**32
            if moves <= 0 or found.score <= self.goal or self.limits.cuts_generation_short():
                return found
            plan = self.local_search.plan(found)

    def improve_best(self, plans: list[UntimedPlan], moves: int, seed: int, style: int) -> LocalSearchResult:
        """Return `improve` of the plan that does best in a short trial. The trials are part of the `moves`."""
        if len(plans) == 1:
            return self.improve(plans[0], moves, seed, style)
        each = int(TRIAL_SHARE * moves / len(plans))
        best = min((self.improve(plan, each, seed, style) for plan in plans), key=lambda found: found.score)
        return self.improve(self.local_search.plan(best), moves - each * len(plans), seed ^ 1, style)

    def cool(self, plan: UntimedPlan, moves: int, seed: int, cooling: Cooling) -> LocalSearchResult:
        """Return where a stretch of annealing from `plan` leads. It ends early if the time runs out."""
        most = self.local_search.most_moves
        parts = -(-moves // most)
        shares = np.geomspace(cooling.first_share, cooling.last_share, parts + 1)
        for part in range(parts):
            moves_now = int(min(-(-moves // parts), self.local_search.pace.steps_in(self.limits.seconds_left())))
            cooling = cooling._replace(first_share=shares[part], last_share=shares[part + 1])
            found = self.local_search.run(plan, (seed + part) % 2**32, moves_now, self.goal, cooling)
            if found.score <= self.goal or self.limits.cuts_generation_short():
                break
            plan, cooling = self.local_search.plan(found), cooling._replace(temperature=found.temperature)
        return found

    def improve_each(
        self, plans: list[list[UntimedPlan]], styles: list[int], moves: int, random: np.random.Generator
    ) -> list[LocalSearchResult]:
        """Return `improve_best` of each list of plans, in its style. Like `run_tasks`, this may return fewer."""
        return self.run_tasks(
            lambda at, seed: self.improve_best(plans[at], moves, seed, styles[at]), len(plans), random
        )

    def run_tasks(
        self, task: Callable[[int, int], LocalSearchResult], count: int, random: np.random.Generator
    ) -> list[LocalSearchResult]:
        """Return `task(index, seed)` for each index below `count`, in order. All processes get the same list.

        The list ends with the first result that meets the goal, and leaves out the tasks that there was no time for.
        """
        met_goal, seeds = [threading.Event() for _ in range(count)], random.integers(2**32, size=count).tolist()

        def attempt(index: int) -> LocalSearchResult | None:
            # Only an earlier task may cancel this one, or the answer would depend on the threads' timing.
            if any(event.is_set() for event in met_goal[:index]) or self.limits.cuts_generation_short():
                return None
            found = task(index, seeds[index])
            self._offer(found)
            if found.score <= self.goal:
                met_goal[index].set()
            return found

        results: list[LocalSearchResult] = []
        at_once = max(count, 1) if cluster.size() == 1 else TASKS_BETWEEN_EXCHANGES * total_cores()
        for first in range(0, count, at_once):
            indices = range(first, min(first + at_once, count))
            mine = self.threads.map(backend.in_callers_context(attempt), indices[cluster.rank() :: cluster.size()])
            finished = [found for found in self._gather(list(mine), len(indices)) if found is not None]
            for found in finished:
                self._offer(found)
                results.append(found)
                if found.score <= self.goal:
                    return results
            if len(finished) < len(indices):
                break
        return results

    def _offer(self, found: LocalSearchResult) -> None:
        self.incumbent.offer(found.score, partial(self.local_search.plan, found))

    def _gather(self, mine: list[LocalSearchResult | None], count: int) -> list[LocalSearchResult | None]:
        """Return the results of all `count` tasks in order, given this process's share of them."""
        if cluster.size() == 1:
            return mine
        times = np.int32, (self.local_search.instance.num_operations,)
        kinds = bool, self.local_search.score_type, times, times, int, float
        fields = list(zip(("done", *LocalSearchResult._fields), kinds, strict=True))
        rows = np.zeros(-(-count // cluster.size()), fields)
        for index, found in enumerate(mine):
            if found is not None:
                rows[index] = True, *found
        everyone = cluster.gather(rows).T.ravel()[:count]
        return [LocalSearchResult(*values) if done else None for done, *values in everyone]
