"""Run an array method in compiled chunks: one run for the host loop, or a batch of runs for a sweep."""

import threading
import time
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxshop.engine import cluster, warm_start
from jaxshop.engine.generations import (
    LONGEST_CHUNK,
    ArrayMethod,
    Known,
    Row,
    Run,
    RunStats,
    Stops,
    generation,
    run_chunk,
    start,
    start_batch,
)
from jaxshop.engine.islands import BatchSharding, island_params, mesh_of
from jaxshop.engine.memory import require_room
from jaxshop.engine.param_schedules import as_numbers, require_in_range, schedules_of, tabulate_schedules
from jaxshop.engine.parameters import LONGEST
from jaxshop.engine.problem import Arrays, Chunk, Problem
from jaxshop.kernels.decode.batches import worth_threads
from jaxshop.model.errors import InputError
from jaxshop.operators.replacement import rows_of

CHUNK_SECONDS = 0.1
CLUSTER_CHUNK_SECONDS = 0.5  # because each turn of the host loop costs several exchanges

# A checkpoint names each array by its path in the `Run`, such as run.tally.phase.quiet. This table maps a field to its
# part of that key. Users' files hold the keys, so when a field is renamed, change only the left side.
_CHECKPOINT_KEYS = {
    # Run
    "state": "state",
    "stats": "tally",
    "cases": "cases",
    # RunStats and Phase
    "elite": "elite",
    "best": "best",
    "generation": "generation",
    "stale": "stale",
    "phase": "phase",
    "leading": "leading",
    "quiet": "quiet",
    "bootstraps_left": "bootstraps_left",
    # ScheduleBatch
    "value": "value",
    "end": "end",
    "option": "option",
    "place": "place",
    "genome": "genome",
    # The methods' states
    "population": "population",
    "seed": "seed",
    "worst": "worst",
    "mutating": "mutating",
    "search": "search",
    "centre": "centre",
    "optimiser": "optimiser",
    # Strings, the genome of the chromosome methods
    "sequence": "sequence",
    "queues": "queues",
    "bits": "bits",
}

_compiling = threading.Lock()


def evolve(method: ArrayMethod, problem: Problem, params: Any) -> Generator[Chunk, None, None]:
    require_room(method, problem, params)
    count, params = island_params(params, problem.devices)
    sharding = BatchSharding(True, True, mesh_of(problem.devices)) if count > 1 else BatchSharding()

    def for_each(tree: Any) -> Any:
        return sharding.put(warm_start.stacked([tree] * count) if sharding.batched else tree, split=True)

    prepared = method.prepare(problem, params)
    known, notes = warm_start.encoded(method, problem, prepared)
    arrays, numbers = sharding.put(prepared, split=False), for_each(as_numbers(params))
    if sharding.batched:
        seeds = sharding.put(np.random.SeedSequence(problem.seed).generate_state(count), split=True)
        begin: Any = partial(
            start_batch, method, sharding, (arrays, sharding.put(known, split=False)), (numbers, seeds)
        )
    else:
        begin = partial(start, method, (), arrays, known, numbers, jax.device_put(np.uint32(problem.seed)))
    pacer = _Pacer(problem)
    schedules = pacer.schedules(params)
    if problem.resume is None:
        run, row, origins = begin()
        rows, cases = _single(row), warm_start.of_own_cases(method, problem, sharding, run.cases, origins)
    else:
        run, rows, cases = sharding.put(_restored(jax.eval_shape(begin)[0], problem.resume), split=True), None, []
    while True:
        best, mean, bootstrapping = _merged(rows)
        elites = cluster.on_host(run.stats.elite)
        elite = rows_of(elites, elites.value.argmin()) if sharding.batched else elites
        leader = partial(warm_start.of_member, method, problem, elite)
        yield Chunk(best, mean, leader, partial(_snapshot, run), bootstrapping, cases=cases, notes=notes)
        cases, notes = [], []
        if wants_threads(problem, params) and not sharding.batched:
            run, row = generation(method, (), arrays, numbers, rows_of(schedules, 0), run)
            rows = _single(row)
        else:
            shared = arrays, *sharding.put((stops_of(problem, run.stats), pacer.begin()), split=False)
            run, rows, done = run_chunk(method, sharding, shared, (numbers, for_each(schedules)), _unshared(run))
            rows, done = cluster.on_host((rows, done))
            rows = Row(*(column[..., : done[0]] for column in rows))
        pacer.end(rows.best.shape[-1])
        schedules = pacer.schedules(params)


def evolve_together(
    method: ArrayMethod, problem: Problem, each_params: Sequence[Any], seeds: Sequence[int]
) -> Iterator[RunStats]:
    """The runs' all_stats, with a first axis, after each chunk until all have stopped. The params must be `alike`."""
    sharding, pacer = BatchSharding(True, False, mesh_of(problem.devices)), _Pacer(problem)
    arrays = sharding.put(method.prepare(problem, each_params[0]), split=False)
    numbers = sharding.put(warm_start.stacked([as_numbers(one) for one in each_params]), split=True)
    first = (arrays, Known()), (numbers, sharding.put(np.array(seeds, np.uint32), split=True))
    run, advance = _once(start_batch, (method, sharding), *first)(*first)[0], None
    while True:
        stats = cluster.on_host(run.stats)
        yield stats
        stops = stops_of(problem, stats)
        if stops.met(stats).all() or pacer.generation == problem.limits.generations:
            return
        settings = numbers, sharding.put(warm_start.stacked([pacer.schedules(one) for one in each_params]), split=True)
        shared = arrays, *sharding.put((stops, pacer.begin()), split=False)
        advance = advance or _once(run_chunk, (method, sharding), shared, settings, run)
        run, _, done = advance(shared, settings, _unshared(run))
        pacer.end(int(cluster.on_host(done).max()))


def alike(params: Any) -> Any:
    """Equal for params that can share a compiled program."""
    return jax.tree.structure(as_numbers(params)), tuple(schedules_of(params))


def can_batch(problem: Problem, params: Any) -> bool:
    """A run against the clock needs the machine to itself, islands are a batch already, and a large run fills a CPU."""
    is_large = problem.devices == 1 and wants_threads(problem, params)
    return problem.limits.seconds is None and (params.islands or 1) == 1 and not is_large


def wants_threads(problem: Problem, params: Any) -> bool:
    """Threads can only be used from outside a compiled program, which costs a few calls for each generation."""
    return worth_threads(params.offspring_count // 2, problem.instance.num_operations)


def stops_of(problem: Problem, stats: RunStats) -> Stops:
    return Stops(np.array(problem.goal, stats.best.dtype), np.int32(min(problem.limits.patience or LONGEST, LONGEST)))


class _Pacer:
    """Counts generations, and sizes chunks so that the host loop gets its turn often."""

    def __init__(self, problem: Problem) -> None:
        self.generation = 0 if problem.resume is None else len(problem.resume["history.best"]) - 1
        self._limits, self._pace, self._began = problem.limits, np.inf, 0.0

    def begin(self) -> np.int32:
        self._began = time.monotonic()
        seconds = CHUNK_SECONDS if cluster.size() == 1 else CLUSTER_CHUNK_SECONDS
        fitting = max(min(seconds, self._limits.seconds_left()) / self._pace, 1)
        return np.int32(cluster.least(int(min(fitting, self._most()))))

    def end(self, done: int) -> None:
        self.generation += done
        self._pace = (time.monotonic() - self._began) / max(done, 1)

    def schedules(self, params: Any) -> dict[str, np.ndarray]:
        """For the next chunk. As tables they are arguments, so another schedule compiles nothing."""
        tables = tabulate_schedules(params, self.generation, LONGEST_CHUNK)
        require_in_range(params, tables, self.generation, self._most())
        return tables

    def _most(self) -> int:
        limit = self._limits.generations
        return LONGEST_CHUNK if limit is None else max(0, min(LONGEST_CHUNK, limit - self.generation))


def _once(function: Any, static: tuple[Any, ...], *arguments: Any) -> Any:
    """The compiled function. Batches on other threads wait for it, and don't compile it again."""
    with _compiling:
        return function.lower(*static, *arguments).compile()


def _unshared(run: Run) -> Run:
    """An array can be donated only once, so one that the run holds twice is copied."""
    leaves, layout = jax.tree.flatten(run)
    first = {id(leaf): index for index, leaf in reversed(list(enumerate(leaves)))}
    return jax.tree.unflatten(
        layout, [leaf if first[id(leaf)] == index else leaf.copy() for index, leaf in enumerate(leaves)]
    )


def _single(row: Row) -> Row:
    return Row(*(value[..., None] for value in cluster.on_host(row)))


def _merged(rows: Row | None) -> Row:
    """(generations,) rows for all islands together."""
    if rows is None:
        return Row(*np.zeros((3, 0)))
    return rows if rows.best.ndim == 1 else Row(rows.best[0], rows.mean.mean(axis=0), rows.bootstrapping.any(axis=0))


def _name(path: Any) -> str:
    """Return an array's key in a checkpoint. Tuple indices and the fields of Optax's states keep their own names."""
    parts = (jax.tree_util.keystr((part,), simple=True) for part in path)
    return ".".join(["run", *(_CHECKPOINT_KEYS.get(part, part) for part in parts)])


def _snapshot(run: Run) -> Arrays:
    return {_name(path): leaf for path, leaf in jax.tree.leaves_with_path(cluster.on_host(run))}


def _restored(shapes: Run, saved: Arrays) -> Run:
    def restore(path: Any, shape: jax.ShapeDtypeStruct) -> np.ndarray:
        array = saved.get(name := _name(path))
        if array is None or (array.shape != shape.shape and not name.startswith("run.cases")):
            raise InputError(f"the checkpoint does not fit this run: its {name} is missing or has another shape")
        return array.astype(shape.dtype)

    # The cases are those that the run began with, whatever a case base holds by now.
    cases = shapes.state.population if "run.cases.value" in saved else None
    return jax.tree.map_with_path(restore, shapes._replace(cases=cases))
