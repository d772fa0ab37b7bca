"""Tabu search on a large classic shop, one window of time after another.

A move costs a pass over its graph. A window's graph is small, and has the rest of the schedule as releases and tails.
So its makespan is that of all paths through the window, and the whole schedule never gets longer.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from jaxshop.kernels.search.job_graph import JobGraph
from jaxshop.kernels.timing import Timing
from jaxshop.model import timing as host
from jaxshop.model.arrays import Tables, has_plain_chains

WINDOW, STEP = 1200, 600  # operations in a window, and from the start of one to that of the next
CAPACITY = 8192  # nodes: each operation may bring two for its job and two for its machine
MOVES_A_WINDOW = 6000
LEAST_OPERATIONS = 3000  # below which searching the whole shop does better

# From a window's graph, an order of its nodes and a number of moves, to the ends by node and the moves made.
Search = Callable[[JobGraph, np.ndarray, int], tuple[np.ndarray, int]]


def suits(shop: Tables, timing: host.Timing) -> bool:
    """Return whether the shop is large and classic. With many jobs for each machine, the moves that help are longer."""
    is_classic = has_plain_chains(shop, timing) and not shop.flexible
    return is_classic and len(shop.job) >= LEAST_OPERATIONS and len(shop.release) <= 2 * shop.num_machines


class Sweeper:
    """Improves the order of a shop's operations by a sweep of windows from its start to its end."""

    def __init__(self, shop: Tables, timing: host.Timing) -> None:
        self._job, self._duration, self._timing = shop.job, timing.duration, timing
        # What takes no time is on a machine of its own, which never holds anything up.
        self._machine, self._machines = (
            np.where(timing.duration > 0, shop.machine, shop.num_machines),
            shop.num_machines + 1,
        )

    def sweep(
        self, order: np.ndarray, moves: int, random: np.random.Generator, search: Search
    ) -> tuple[np.ndarray, int]:
        """Return the ends after a sweep of about `moves` moves from a topological `order`, and the moves made."""
        job, machine, count, order = self._job, self._machine, len(order), self._justified(order)
        ends = self._longest_paths(order, self._timing.release.tolist(), [*self._timing.available_from, 0])
        tails = self._longest_paths(order[::-1], [0] * len(self._timing.release), [0] * self._machines)
        # Any blend of the earliest and the latest times is an order of the same schedule, but gives other windows.
        share = random.random()
        order = order[np.argsort((share * ends - (1 - share) * tails)[order], kind="stable")]
        job_ready, free = self._timing.release.copy(), np.array([*self._timing.available_from, 0])
        stops = [*range(int(random.integers(STEP, WINDOW + 1)), count, STEP), count]
        first = made = 0
        for stop in stops:
            window, later = order[first:stop], order[stop:]
            job_tail, machine_tail = np.zeros(len(job_ready), int), np.zeros(self._machines, int)
            np.maximum.at(job_tail, job[later], tails[later])
            np.maximum.at(machine_tail, machine[later], tails[later])
            free[-1] = machine_tail[-1] = 0
            graph, nodes = self._graph_of(window, job_ready, free, job_tail, machine_tail)
            found, spent = search(graph, nodes, moves // len(stops))
            ends[window], made = found[nodes[: len(window)]], made + spent
            order[first:stop] = window[np.lexsort((window, ends[window] - self._duration[window] / 2))]
            settled, first = order[first : max(first, stop + STEP - WINDOW)], max(first, stop + STEP - WINDOW)
            np.maximum.at(job_ready, job[settled], ends[settled])
            np.maximum.at(free, machine[settled], ends[settled])
        return ends, made

    def blank_graph(self) -> JobGraph:
        """Return the graph of a window of one operation, with which to compile."""
        jobs, machines = np.zeros(len(self._timing.release), int), np.zeros(self._machines, int)
        return self._graph_of(np.zeros(1, int), jobs, machines, jobs, machines)[0]

    def _justified(self, order: np.ndarray) -> np.ndarray:
        """Return an order that is no worse, after moving each operation into the last gap and then into the first."""
        jobs, timing = len(self._timing.release), self._timing
        tails = self._into_gaps(order[::-1], [0] * jobs, [0] * self._machines)
        order = order[np.argsort(-tails[order], kind="stable")]
        ends = self._into_gaps(order, timing.release.tolist(), [*timing.available_from, 0])
        return order[np.argsort(ends[order], kind="stable")]

    def _into_gaps(self, order: np.ndarray, by_job: list[int], by_machine: list[int]) -> np.ndarray:
        """Return the ends if each operation in turn takes the first idle gap that holds it."""
        opens, closes, ends = [[free] for free in by_machine], [[2**62] for _ in by_machine], []
        columns = self._job[order].tolist(), self._machine[order].tolist(), self._duration[order].tolist()
        for job, machine, duration in zip(*columns, strict=True):
            start, lows, highs = by_job[job], opens[machine], closes[machine]
            if duration:
                gap = bisect_left(highs, start + duration)
                while highs[gap] - lows[gap] < duration:
                    gap += 1
                start = max(start, lows[gap])
                highs.insert(gap, start)
                lows.insert(gap + 1, start + duration)
            by_job[job] = start + duration
            ends.append(start + duration)
        found = np.empty(len(order), int)
        found[order] = ends
        return found

    def _longest_paths(self, order: np.ndarray, by_job: list[int], by_machine: list[int]) -> np.ndarray:
        """Return the ends if the operations go in this order, after the jobs' and machines' given times."""
        ends, columns = [], (self._job[order].tolist(), self._machine[order].tolist(), self._duration[order].tolist())
        for job, machine, duration in zip(*columns, strict=True):
            ready, free = by_job[job], by_machine[machine]
            by_job[job] = end = (ready if ready > free else free) + duration
            by_machine[machine] = duration and end
            ends.append(end)
        found = np.empty(len(order), int)
        found[order] = ends
        return found

    def _graph_of(
        self,
        window: np.ndarray,
        job_ready: np.ndarray,
        free: np.ndarray,
        job_tail: np.ndarray,
        machine_tail: np.ndarray,
    ) -> tuple[JobGraph, np.ndarray]:
        """Return a window's graph, and its nodes in the window's order and then those that stand for the tails.

        Each job's tail is one more operation of that job. Each machine's is a job of one operation, which stays last.
        """
        by_job = np.argsort(window)
        (jobs, owner, sizes), (machines, on) = (
            np.unique(self._job[window], return_inverse=True, return_counts=True),
            np.unique(self._machine[window], return_inverse=True),
        )
        node = np.empty(len(window), int)
        node[by_job] = np.arange(len(window)) + 2 * owner[by_job] + 2
        closing = np.cumsum(sizes + 2)
        last = closing[-1] + 2 + 2 * np.arange(len(machines))
        nodes = np.concatenate([node, closing, last])

        def table(values: np.ndarray, at: np.ndarray = nodes, kind: type = np.uint32) -> np.ndarray:
            array: np.ndarray = np.zeros(CAPACITY, kind)
            array[at[: len(values)]] = values
            return array

        every, ends = np.arange(CAPACITY), len(jobs) + len(machines)
        durations = self._duration[window], job_tail[jobs], machine_tail[machines]
        graph = JobGraph(
            operations=np.uint32(len(nodes)),
            jobs=np.uint32(ends),
            sinks=np.uint32(ends),
            sink=table(nodes[len(window) :], every),
            job=table(1 + np.append(owner, every[:ends])),
            release=table(job_ready[jobs], closing - sizes - 1, np.int32),
            first_option=every.astype(np.uint32),
            machine=table(np.concatenate([on, len(machines) + every[: len(jobs)], every[: len(machines)]])),
            duration=table(np.concatenate(durations), kind=np.int32),
            predecessors=None,
            successors=None,
            available_from=table(free[self._machine[window]], kind=np.int32),
            timing=Timing(),
            costs=None,
            node=None,
            closing=None,
            flexible=False,
            first_unmoved=np.uint32(last[0]),
        )
        return graph, nodes
