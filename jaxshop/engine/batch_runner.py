"""Advance many runs of an array method: similar runs share a compiled batch, and each core takes a batch at a time."""

import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from jaxshop.engine.evolution import evolve_together, stops_of
from jaxshop.engine.generations import ArrayMethod, note_on_invalid_children
from jaxshop.engine.problem import Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.scaling.memory import runs_that_fit
from jaxshop.engine.signals import stop_requested
from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import plan_of_member
from jaxshop.kernels.objective import invalid_score
from jaxshop.model.schedule import Schedule
from jaxshop.operators.replacement import rows_of

# Runs in a batch on a CPU. More would leave the cache, and an interruption would lose more.
LARGEST_BATCH = 16


class Run(NamedTuple):
    """One run of a sweep."""

    number: int
    params: Any
    seed: int


class Update(NamedTuple):
    """A report of one run's progress, or of its result."""

    number: int
    generation: int
    schedule: Schedule | None = None  # once the run has finished
    status: str | None = None
    warning: str | None = None


def run_batches(method: ArrayMethod, groups: Sequence[tuple[Problem, Sequence[Run]]]) -> Iterator[Update]:
    """Yield updates of the runs until all have finished. Within a group the params must be `alike`."""
    # Several devices work on one batch together, and all processes must take the batches in one order.
    workers = 1 if backend.on_accelerator() or any(problem.devices > 1 for problem, _ in groups) else backend.cores()
    batches = [
        (problem, *batch) for problem, runs in groups for batch in _split(method, problem, runs, workers, len(groups))
    ]
    updates: queue.SimpleQueue[Update | BaseException | None] = queue.SimpleQueue()
    stopping = False

    def work(problem: Problem, runs: Sequence[Run], size: int) -> None:
        nonlocal stopping
        if stopping:
            return
        try:
            with problem.numbers():
                for update in _advance(method, problem, runs, size):
                    updates.put(update)
                    if stopping:
                        return
            updates.put(None)
        except BaseException as error:
            updates.put(error)
            stopping = True

    threads = ThreadPoolExecutor(workers, "jaxshop-sweep")
    try:
        for batch in batches:
            threads.submit(backend.in_callers_context(partial(work, *batch)))
        for _ in batches:
            while (item := _next_update(updates)) is not None:
                if isinstance(item, BaseException):
                    raise item
                yield item
    finally:
        stopping = True
        for problem, _ in groups:
            problem.limits.cancelled.set()
        threads.shutdown(wait=False, cancel_futures=True)


def _next_update(updates: queue.SimpleQueue[Any]) -> Any:
    """Wait for the workers' next message. A lone process that is asked to stop does not wait for a running chunk."""
    while True:
        is_interrupted = stop_requested() and cluster.size() == 1
        try:
            return updates.get(block=not is_interrupted, timeout=0.05)
        except queue.Empty:
            if is_interrupted:
                raise KeyboardInterrupt from None


def _split(
    method: ArrayMethod, problem: Problem, runs: Sequence[Run], workers: int, groups: int
) -> Iterator[tuple[Sequence[Run], int]]:
    """Split the runs into batches. Each comes with the one size that all are padded to, to share a program."""
    devices = problem.devices
    sharing_memory = 1 if backend.on_accelerator() else workers * devices
    room = max(1, cluster.least(runs_that_fit(method, problem, runs[0].params)) // sharing_memory)
    count = -(-len(runs) // (devices * (room if backend.on_accelerator() else min(room, LARGEST_BATCH))))
    if groups < 4 * workers:  # Too few to keep all cores busy to the end, unless each is shared out.
        count = -(-count // workers) * workers
    size = -(-len(runs) // (count * devices)) * devices
    return ((runs[first : first + size], size) for first in range(0, len(runs), size))


def _advance(method: ArrayMethod, problem: Problem, runs: Sequence[Run], size: int) -> Iterator[Update]:
    """Run one batch, and yield an update of each unfinished run after each chunk."""
    padded, limits = [*runs, *[runs[-1]] * (size - len(runs))], problem.limits
    unfinished = dict(enumerate(runs))
    for all_stats in evolve_together(method, problem, [run.params for run in padded], [run.seed for run in padded]):
        stopped = stops_of(problem, all_stats).met(all_stats) | (all_stats.generation == limits.generations)
        for index, run in list(unfinished.items()):
            generation = int(all_stats.generation[index])
            if not stopped[index]:
                yield Update(run.number, generation)
                continue
            del unfinished[index]
            elite = rows_of(all_stats.elite, index)
            valid = elite.value < invalid_score(elite.value.dtype)
            schedule = (
                problem.schedule_of(plan_of_member(problem.instance, elite), False) if valid else problem.rule_schedule
            )
            missed, value = problem.rank(schedule)
            status = limits.reason_to_stop(value, problem.lower_bound, generation, all_stats.stale[index])
            status = "deadlines missed" if missed else status if valid else "invalid"
            warning = note_on_invalid_children(method, problem, run.params, rows_of(all_stats, index))
            yield Update(run.number, generation, schedule, status, warning)
        # A signal may reach only one of several processes, and all must stop after the same chunk.
        if not cluster.least(not stop_requested()):
            raise KeyboardInterrupt
