"""Run an array method in compiled chunks: one run for the host loop, or a batch of runs for a sweep."""

import time
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxshop.engine import snapshots, warm_start
from jaxshop.engine.background import turn_to_compile
from jaxshop.engine.generations import (
    LONGEST_CHUNK,
    ArrayMethod,
    HistoryRow,
    Run,
    RunStats,
    StartingGenomes,
    StopConditions,
    for_batch,
    generation,
    note_on_invalid_children,
    restart,
    run_chunk,
    start,
)
from jaxshop.engine.limits import Pace
from jaxshop.engine.param_schedules import as_numbers, require_in_range, schedules_of, tabulate_schedules
from jaxshop.engine.parameters import LONGEST, has_restarts, restart_limit
from jaxshop.engine.problem import Chunk, Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.scaling.islands import BatchSharding, island_params, mesh_of
from jaxshop.engine.scaling.memory import advice_on_size, require_room
from jaxshop.kernels.decode.batches import worth_threads
from jaxshop.operators.replacement import rows_of

CHUNK_SECONDS = 0.1
CLUSTER_CHUNK_SECONDS = 0.5  # because each turn of the host loop costs several exchanges


def evolve(method: ArrayMethod, problem: Problem, params: Any) -> Generator[Chunk, None, None]:
    """Yield the chunks of one run, which may be split into islands, until the host loop stops asking."""
    require_room(method, problem, params)
    limit = restart_limit(params, problem.instance.num_operations)
    count, params = island_params(params, problem.devices)
    sharding = BatchSharding(True, True, mesh_of(problem.devices)) if count > 1 else BatchSharding()

    def for_each(tree: Any) -> Any:
        return sharding.put(warm_start.stacked([tree] * count) if sharding.batched else tree, split=True)

    prepared = method.prepare(problem, params)
    genomes, notes = warm_start.encoded(method, problem, prepared, params)
    threads_a_child = problem.instance.num_machines if params.stage_steps else 1
    notes = [*notes, *advice_on_size(params.offspring_count * count // problem.devices, threads_a_child)]
    arrays, numbers = sharding.put(prepared, split=False), for_each(as_numbers(params))
    if sharding.batched:
        seeds = sharding.put(np.random.SeedSequence(problem.seed).generate_state(count), split=True)
        common = arrays, sharding.put(genomes, split=False)
        begin: Any = partial(for_batch, start, method, sharding, common, (numbers, seeds))
    else:
        seeds = jax.device_put(np.uint32(problem.seed))
        begin = partial(start, method, (), arrays, genomes, numbers, seeds)
    sizer, has_told = _ChunkSizer(problem), False
    schedules = sizer.schedules(params)
    turn = partial(turn_to_compile, problem.limits, method, sharding, arrays, numbers, genomes)
    if problem.resume is None:
        with turn(start):
            run, row, origins = begin()
        rows, cases = _as_rows(row), warm_start.of_own_cases(method, problem, sharding, run.cases, origins)
    else:
        run, rows, cases = snapshots.restored(jax.eval_shape(begin)[0], problem.resume, sharding), None, []
    while True:
        best, mean, bootstrapping = _merge_islands(rows)
        stats = cluster.on_host(run.stats)
        elite = rows_of(stats.elite, stats.elite.value.argmin()) if sharding.batched else stats.elite
        leader = partial(warm_start.of_member, method, problem, elite)
        if not has_told and (note := note_on_invalid_children(method, problem, params, stats)):
            notes, has_told = [*notes, note], True
        yield Chunk(best, mean, leader, partial(snapshots.snapshot, run), bootstrapping, cases=cases, notes=notes)
        cases, notes = [], []
        stops = stops_of(problem, stats)._replace(restart_after=limit and np.int32(limit))
        if hasattr(method, "fitted_to_clock") and (left := sizer.generations_left()) is not None:
            run = run._replace(state=method.fitted_to_clock(params, run.state, left))
        if np.all(stops.has_settled(stats)):
            with turn(restart):
                if sharding.batched:
                    run, row = for_batch(restart, method, sharding, (arrays,), (numbers, seeds, run))
                else:
                    run, row = restart(method, (), arrays, numbers, seeds, run)
            rows = _as_rows(row)
            sizer.generation += 1
        elif wants_threads(problem, params) and not sharding.batched:
            with turn(generation, schedules):
                sizer.begin()
                run, row = generation(method, (), arrays, numbers, rows_of(schedules, 0), run)
            rows = _as_rows(row)
            sizer.end(1)
        else:
            with turn(run_chunk, schedules, stops):
                shared = arrays, *sharding.put((stops, sizer.begin()), split=False)
                settings = numbers, for_each(schedules)
                run, rows, done = run_chunk(method, sharding, shared, settings, _without_aliases(run))
            rows, done = cluster.on_host((rows, done))
            rows = HistoryRow(*(column[..., : done[0]] for column in rows))
            sizer.end(rows.best.shape[-1])
        schedules = sizer.schedules(params)


def evolve_together(
    method: ArrayMethod, problem: Problem, each_params: Sequence[Any], seeds: Sequence[int]
) -> Iterator[RunStats]:
    """Run a batch until all its runs have stopped, and yield their statistics after each chunk.

    The statistics have a first axis of runs. The params must be `alike`.
    """
    sharding, sizer = BatchSharding(True, False, mesh_of(problem.devices)), _ChunkSizer(problem)
    arrays = sharding.put(method.prepare(problem, each_params[0]), split=False)
    numbers = sharding.put(warm_start.stacked([as_numbers(one) for one in each_params]), split=True)
    first = (arrays, StartingGenomes()), (numbers, sharding.put(np.array(seeds, np.uint32), split=True))
    run = _compiled(problem, for_batch, (start, method, sharding), *first)(*first)[0]
    advance = None
    while True:
        stats = cluster.on_host(run.stats)
        yield stats
        stops = stops_of(problem, stats)
        if stops.met(stats).all() or sizer.generation == problem.limits.generations:
            return
        settings = numbers, sharding.put(warm_start.stacked([sizer.schedules(one) for one in each_params]), split=True)
        shared = arrays, *sharding.put((stops, sizer.begin()), split=False)
        advance = advance or _compiled(problem, run_chunk, (method, sharding), shared, settings, run)
        run, _, done = advance(shared, settings, _without_aliases(run))
        sizer.end(int(cluster.on_host(done).max()))


def alike(params: Any) -> Any:
    """Return a key that is equal for params that can share a compiled program."""
    return jax.tree.structure(as_numbers(params)), tuple(schedules_of(params))


def can_batch(problem: Problem, params: Any) -> bool:
    """Return whether such runs should advance together as a batch.

    A run against the clock needs the machine to itself, islands are a batch already, and a large run fills a CPU.
    A restart is the host's work for one run.
    """
    is_large = problem.devices == 1 and wants_threads(problem, params)
    needs_host = problem.limits.seconds is not None or has_restarts(params)
    return not needs_host and (params.islands or 1) == 1 and not is_large


def wants_threads(problem: Problem, params: Any) -> bool:
    """Return whether a generation is large enough to be shared among threads.

    Threads can only be used from outside a compiled program, which costs a few calls for each generation.
    """
    if params.stage_steps:
        return worth_threads(params.population * params.stage_steps, problem.instance.num_machines)
    return worth_threads(params.offspring_count // 2, problem.instance.num_operations)


def stops_of(problem: Problem, stats: RunStats) -> StopConditions:
    """Return the problem's goal and patience in the types of the run's statistics."""
    return StopConditions(
        np.array(problem.goal, stats.best.dtype), np.int32(min(problem.limits.patience or LONGEST, LONGEST))
    )


class _ChunkSizer:
    """Counts generations, and sizes chunks so that the host loop gets its turn often."""

    def __init__(self, problem: Problem) -> None:
        self.generation = 0 if problem.resume is None else len(problem.resume["history.best"]) - 1
        self._limits, self._pace, self._began = problem.limits, Pace(np.inf), 0.0
        self._chunks = 0

    def begin(self) -> np.int32:
        """Start the clock of a chunk, and return how many generations it may have."""
        self._began = time.monotonic()
        seconds = CHUNK_SECONDS if cluster.size() == 1 else CLUSTER_CHUNK_SECONDS
        fitting = max(self._pace.steps_in(min(seconds, self._limits.seconds_left())), 1)
        return np.int32(cluster.least(int(min(fitting, self._most_generations()))))

    def end(self, done: int) -> None:
        """Note that the chunk has ended after `done` generations."""
        self.generation += done
        self._pace.note(self._began, done)
        self._chunks += 1

    def generations_left(self) -> int | None:
        """Return how many more generations a run by the clock has time for, once that is known."""
        if not self._limits.is_by_clock or self._chunks < 2:  # The first chunk's time was mostly compilation.
            return None
        return cluster.least(int(min(self._pace.steps_in(self._limits.seconds_left()), LONGEST)))

    def schedules(self, params: Any) -> dict[str, np.ndarray]:
        """Return the scheduled parameters' values for the next chunk, as arguments that need no compilation."""
        tables = tabulate_schedules(params, self.generation, LONGEST_CHUNK)
        require_in_range(params, tables, self.generation, self._most_generations())
        return tables

    def _most_generations(self) -> int:
        limit = self._limits.generations
        return LONGEST_CHUNK if limit is None else max(0, min(LONGEST_CHUNK, limit - self.generation))


def _compiled(problem: Problem, function: Any, static: tuple[Any, ...], *arguments: Any) -> Any:
    """Return a jitted function's program. Batches on other threads wait for it, and do not compile it again."""
    with turn_to_compile(problem.limits, function, static, arguments):
        return function.lower(*static, *arguments).compile()


def _without_aliases(run: Run) -> Run:
    """Return the run with a copy of any array that it holds twice, because an array can be donated only once."""
    leaves, layout = jax.tree.flatten(run)
    first = {id(leaf): index for index, leaf in reversed(list(enumerate(leaves)))}
    own = [leaf if first[id(leaf)] == index else leaf.copy() for index, leaf in enumerate(leaves)]
    return jax.tree.unflatten(layout, own)


def _as_rows(row: HistoryRow) -> HistoryRow:
    """Return one generation's row on the host, with a last axis of one generation."""
    return HistoryRow(*(value[..., None] for value in cluster.on_host(row)))


def _merge_islands(rows: HistoryRow | None) -> HistoryRow:
    """Return (generations,) rows for all islands together."""
    if rows is None:
        return HistoryRow(*np.zeros((3, 0)))
    if rows.best.ndim == 1:
        return rows
    return HistoryRow(rows.best[0], rows.mean.mean(axis=0), rows.bootstrapping.any(axis=0))
