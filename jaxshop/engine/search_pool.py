"""Local searches from many plans, one a core of every process, within the limits."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from jaxshop.engine import cluster
from jaxshop.engine.limits import Limits
from jaxshop.kernels import backend
from jaxshop.kernels.search.runner import USUAL_STYLE, LocalSearch, LocalSearchResult
from jaxshop.model.schedule import Plan


class LocalSearchPool(NamedTuple):
    local_search: LocalSearch
    threads: Executor
    limits: Limits
    goal: Any  # a score

    def from_plan(self, plan: Plan, moves: int, seed: int, style: int = USUAL_STYLE) -> LocalSearchResult:
        """The best within `moves` moves, or within the time left. A long walk goes on from its best now and then."""
        self.local_search.compile()
        longest = self.local_search.most_moves
        while True:
            stretch = int(min(moves, longest, self.local_search.moves_in(self.limits.seconds_left())))
            found = self.local_search.run(plan, seed, stretch, self.goal, style)
            moves, seed = moves - longest, (seed + 1) % 2**32
            if moves <= 0 or found.score <= self.goal or self.limits.seconds_left() <= 0:
                return found
            plan = self.local_search.plan(found)

    def from_each(
        self, plans: list[Plan], styles: list[int], moves: int, random: np.random.Generator
    ) -> list[LocalSearchResult]:
        return self.each(
            lambda index, seed: self.from_plan(plans[index], moves, seed, styles[index]), len(plans), random
        )

    def each(
        self, task: Callable[[int, int], LocalSearchResult], count: int, random: np.random.Generator
    ) -> list[LocalSearchResult]:
        """`task(index, seed)` in order, up to the first that meets the goal or the last that there was time for."""
        reached, seeds = [threading.Event() for _ in range(count)], random.integers(2**32, size=count).tolist()

        def attempt(index: int) -> LocalSearchResult | None:
            # Only an earlier task may cancel this one, or the answer would depend on the threads' timing.
            if any(event.is_set() for event in reached[:index]) or self.limits.seconds_left() <= 0:
                return None
            found = task(index, seeds[index])
            if found.score <= self.goal:
                reached[index].set()
            return found

        mine = self.threads.map(backend.in_callers_context(attempt), range(cluster.rank(), count, cluster.size()))
        results = []
        for found in self._shared(list(mine), count):
            if found is not None:
                results.append(found)
            if found is None or found.score <= self.goal:
                break
        return results

    def _shared(self, mine: list[LocalSearchResult | None], count: int) -> list[LocalSearchResult | None]:
        """Every process's results, in the order of the tasks."""
        if cluster.size() == 1:
            return mine
        times = np.int32, (self.local_search.instance.num_operations,)
        fields = [
            ("done", bool),
            ("score", self.local_search.score_type),
            ("end", *times),
            ("option", *times),
            ("style", int),
        ]
        rows = np.zeros(-(-count // cluster.size()), fields)
        for index, found in enumerate(mine):
            if found is not None:
                rows[index] = True, *found
        everyone = cluster.gather(rows).T.ravel()[:count]
        return [
            LocalSearchResult(*(row[name] for name in LocalSearchResult._fields)) if row["done"] else None
            for row in everyone
        ]
