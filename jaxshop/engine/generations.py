"""The compiled generations of an array method: for one run, a batch of runs, or a ring of islands."""

import dataclasses
from functools import partial
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.parameters import LONGEST, has_restarts
from jaxshop.engine.policies import Offspring, Phase, admit, inject_best, inject_similar, join, next_phase
from jaxshop.engine.problem import Problem, Solution
from jaxshop.engine.scaling.islands import BatchSharding, migrate
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.objective import invalid_score
from jaxshop.kernels.randomness import draw
from jaxshop.operators.replacement import rows_of

LONGEST_CHUNK = 1024
NO_VALID_CHILD = "at least one generation had no valid child"


class ArrayMethod(Protocol):
    """The functions that the engine needs of a population method, which is usually a module.

    Its `Params` extend `Policies`, and its state is a NamedTuple with a `population`.
    It may also have `find_cases(arrays, params, seed) -> (ScheduleBatch, CaseOrigins)`, for the engine to inject.
    If its children can be invalid, it has `validity_rule(params)`, which says what a genome must do, or gives None.
    """

    def prepare(self, problem: Problem, params: Any) -> Any:
        """Return the arrays that the other functions take. They may depend on static parameters alone."""

    def init(self, arrays: Any, params: Any, seed: jax.Array) -> Any:
        """Return the state with the first population."""

    def step(self, arrays: Any, params: Any, state: Any, bootstrapping: jax.Array) -> tuple[Any, Offspring]:
        """Return the state with its population unchanged, and the children for the engine to put in."""

    def encode(self, problem: Problem, arrays: Any, params: Any, solution: Solution) -> Any:
        """Return a NumPy genome that gives the solution's plan or one like it, or None if there is none."""

    def evaluate(self, arrays: Any, params: Any, genomes: Any) -> ScheduleBatch:
        """Decode and score the genomes, and return them as members."""

    def bytes_per_run(self, problem: Problem, params: Any) -> int:
        """Estimate the most memory that one run needs."""


class CaseOrigins(NamedTuple):
    """Where the cases that a method found itself came from, as arrays of shape (cases,)."""

    value: Any  # on its own problem, as a float; infinite for a row that is no case
    generation: Any
    source: Any  # the number of that problem


class RunStats(NamedTuple):
    """The engine's statistics of a run. They stop changing once the run has met a limit."""

    elite: ScheduleBatch  # the best individual since the last start, kept outside the population
    best: Any  # the best score so far, of all starts and islands
    generation: Any
    stale: Any  # generations since `best` fell
    phase: Phase
    settled: Any = None  # generations since an elite improved on the others of this start; None without restarts
    lost: Any = None  # generations without a valid child; None if every child is valid


class Run(NamedTuple):
    """All that a run's next generation depends on, and so all that a checkpoint holds of it."""

    state: Any
    stats: RunStats
    cases: ScheduleBatch | None  # evaluated on the problem in hand


class HistoryRow(NamedTuple):
    """One generation's entry in the history, in scores."""

    best: Any
    mean: Any
    bootstrapping: Any


class StopConditions(NamedTuple):
    """The limits that a compiled chunk checks after each generation: a score, and generations without a new best."""

    goal: Any
    patience: Any
    restart_after: Any = None

    def has_settled(self, stats: RunStats) -> Any:
        """Return whether the run is due for a restart, which is the host's work."""
        return False if self.restart_after is None else stats.settled >= self.restart_after

    def met(self, stats: RunStats) -> Any:
        return (stats.best <= self.goal) | (stats.stale >= self.patience)


class BestSoFar(NamedTuple):
    """A run's best individual after each generation. The arrays have a first axis of generations."""

    genome: Any
    score: Any
    is_new: Any  # whether that generation found it


class StartingGenomes(NamedTuple):
    """Genomes from outside the run, each a tree of arrays with a row an individual, or None."""

    initial: Any = None
    cases: Any = None


def start(
    method: ArrayMethod, axes: tuple[str, ...], arrays: Any, genomes: StartingGenomes, params: Any, seed: jax.Array
) -> tuple[Run, HistoryRow, CaseOrigins | None]:
    """Return generation 0, its history row, and the origins of the method's own cases, which lead the run's cases."""
    state = method.init(arrays, params, seed)
    population = state.population
    initial, stored = (None if some is None else method.evaluate(arrays, params, some) for some in genomes)
    found, origins = method.find_cases(arrays, params, seed) if hasattr(method, "find_cases") else (None, None)
    if (cases := join(found, stored)) is not None:
        population = inject_best(params, population, cases)
    if initial is not None:
        population = _with_initial(population, initial)
    stats, row = first_stats(params, population, axes)
    stats = stats._replace(lost=None if validity_rule(method, params) is None else jnp.int32(0))
    return Run(state._replace(population=population), stats, cases), row, origins


def validity_rule(method: ArrayMethod, params: Any) -> str | None:
    """Return what the method's genomes must do to be valid, or None if they always are."""
    return method.validity_rule(params) if hasattr(method, "validity_rule") else None


def note_on_invalid_children(method: ArrayMethod, problem: Problem, params: Any, stats: RunStats) -> str | None:
    """Return a note for the user if some generation of these runs has had no valid child."""
    if stats.lost is None or not stats.lost.any():
        return None
    rule = str(validity_rule(method, params)).format(last_job=problem.instance.num_jobs - 1)
    return f"{NO_VALID_CHILD}: a genome must {rule}"


def restart(
    method: ArrayMethod, axes: tuple[str, ...], arrays: Any, params: Any, seed: jax.Array, run: Run
) -> tuple[Run, HistoryRow]:
    """Advance a run by a generation that is a new first population. The host loop keeps the best schedule so far."""
    state = method.init(arrays, params, draw(draw(seed, 4), run.stats.generation))
    population = state.population if run.cases is None else inject_best(params, state.population, run.cases)
    stats, row = first_stats(params, population, axes, run.stats)
    return Run(state._replace(population=population), stats, run.cases), row


@partial(jax.jit, static_argnums=(0, 1, 2))
def for_batch(function: Any, method: ArrayMethod, sharding: BatchSharding, shared: Any, each: Any) -> Any:
    """Apply `start` or `restart` to a batch of runs. The `shared` arguments come first; `each` has a first axis."""
    return sharding.on_devices(
        lambda shared, each: sharding.each(partial(function, method, sharding.axes, *shared))(*each)
    )(shared, each)


def generation(
    method: ArrayMethod, axes: tuple[str, ...], arrays: Any, params: Any, scheduled: Any, run: Run
) -> tuple[Run, HistoryRow]:
    """Advance a run by one generation: take the method's step, admit the children, and update the statistics.

    `scheduled` holds this step's values of the parameters that follow a schedule.
    """
    params, (state, stats, cases) = dataclasses.replace(params, **scheduled), run
    state, offspring = method.step(arrays, params, state, stats.phase.bootstrapping)
    population = admit(params, state.population, offspring, stats.elite, stats.phase)
    if cases is not None:
        population = inject_similar(params, population, cases, stats.generation + 1)
    if stats.lost is not None:
        scores = offspring.children.value
        stats = stats._replace(lost=stats.lost + (scores.min() >= invalid_score(scores.dtype)))
    stats, row = _update_stats(params, population, stats, axes)
    return Run(state._replace(population=population), stats, cases), row


def best_so_far(method: ArrayMethod, arrays: Any, params: Any, seed: jax.Array, generations: int) -> BestSoFar:
    """Run a method within a compiled program, and return its best after generation 0 and after each later one."""

    def best_of(run: Run) -> BestSoFar:
        return BestSoFar(run.stats.elite.genome, run.stats.best, run.stats.stale == 0)

    def advance(run: Run, _: None) -> tuple[Run, BestSoFar]:
        run = generation(method, (), arrays, params, {}, run)[0]
        return run, best_of(run)

    first = start(method, (), arrays, StartingGenomes(), params, seed)[0]
    later = lax.scan(advance, first, length=generations)[1]
    return jax.tree.map(lambda one, rest: jnp.concatenate([one[None], rest]), best_of(first), later)


@partial(jax.jit, static_argnums=(0, 1), donate_argnums=4)
def run_chunk(
    method: ArrayMethod,
    sharding: BatchSharding,
    shared: tuple[Any, StopConditions, Any],
    settings: tuple[Any, Any],
    run: Run,
) -> tuple[Run, HistoryRow, jax.Array]:
    """Run up to `count` generations, given (arrays, stops, count) and (params, tables of their schedules).

    A run stops on the very generation that meets a limit, so chunk sizes never show. This returns the run, rows with a
    last axis of LONGEST_CHUNK, and for each device how many of those are filled.
    """

    def on_device(
        shared: tuple[Any, StopConditions, Any], split: tuple[tuple[Any, Any], Run]
    ) -> tuple[Run, HistoryRow, jax.Array]:
        (arrays, stops, count), ((params, schedules), run) = shared, split

        def one(params: Any, scheduled: Any, before: Run) -> tuple[Run, HistoryRow]:
            after, row = generation(method, sharding.axes, arrays, params, scheduled, before)
            stats = jax.tree.map(partial(jnp.where, stops.met(before.stats)), before.stats, after.stats)
            return after._replace(stats=stats), row

        def advance(carry: tuple[Run, HistoryRow, Any]) -> tuple[Run, HistoryRow, Any]:
            run, rows, done = carry
            run, row = sharding.each(one)(params, {name: table[..., done] for name, table in schedules.items()}, run)
            if sharding.islands:
                is_due = run.stats.generation[0] % params.migrate_every[0] == 0
                migrated = partial(migrate, sharding, params.migrants)
                moved = lax.cond(is_due, migrated, lambda same: same, run.state.population)
                run = run._replace(state=run.state._replace(population=moved))
            return run, jax.tree.map(lambda rows, value: rows.at[..., done].set(value), rows, row), done + 1

        def goes_on(carry: tuple[Run, HistoryRow, Any]) -> jax.Array:
            stats = carry[0].stats
            return (carry[2] < count) & ~(stops.met(stats) | stops.has_settled(stats)).all()

        best = run.stats.best
        rows = HistoryRow(*(jnp.zeros((*best.shape, LONGEST_CHUNK), kind) for kind in (best.dtype, np.float32, bool)))
        run, rows, done = lax.while_loop(goes_on, advance, (run, rows, jnp.int32(0)))
        return run, rows, done[None]

    return sharding.on_devices(on_device)(shared, (settings, run))


@partial(jax.jit, static_argnums=2)
def first_stats(
    params: Any, population: ScheduleBatch, axes: tuple[str, ...] = (), earlier: RunStats | None = None
) -> tuple[RunStats, HistoryRow]:
    """Return the statistics and the history row of generation 0, or of a restart after `earlier`."""
    worst, zero = jnp.asarray(invalid_score(population.value.dtype)), jnp.int32(0)
    settled = zero - 1 if has_restarts(params) else None
    elite, phase = rows_of(population, 0)._replace(value=worst), Phase(worst, zero - 1, zero)
    blank = RunStats(elite, worst, zero - 1, zero - 1, phase, settled)
    if earlier is not None:
        blank = blank._replace(best=earlier.best, generation=earlier.generation, stale=earlier.stale, lost=earlier.lost)
    return _update_stats(params, population, blank, axes)


@jax.jit
def _with_initial(population: ScheduleBatch, initial: ScheduleBatch) -> ScheduleBatch:
    """Return the population with the warm start in the place of its worst member."""
    worst = population.value.argmax()
    return jax.tree.map(lambda rows, new: rows.at[worst].set(new[0]), population, initial)


@partial(jax.jit, static_argnums=3)
def _update_stats(
    params: Any, population: ScheduleBatch, stats: RunStats, axes: tuple[str, ...]
) -> tuple[RunStats, HistoryRow]:
    values = population.value
    leading, valid = values.min(), values < invalid_score(values.dtype)
    leader = jnp.where(values == leading, jnp.arange(len(values), dtype=np.int32), LONGEST).min()
    elite = jax.tree.map(partial(jnp.where, leading < stats.elite.value), rows_of(population, leader), stats.elite)
    before, now = (lax.pmin(one.value, axes) if axes else one.value for one in (stats.elite, elite))
    best = jnp.minimum(now, stats.best)
    settled = None if stats.settled is None else jnp.where(now < before, 0, stats.settled + 1)
    above = jnp.where(valid, values - leading, 0).sum(dtype=np.float32) / valid.sum(dtype=np.float32)
    stale, phase = jnp.where(best < stats.best, 0, stats.stale + 1), next_phase(params, stats.phase, leading)
    row = HistoryRow(best, leading.astype(np.float32) + above, stats.phase.bootstrapping)
    return RunStats(elite, best, stats.generation + 1, stale, phase, settled, stats.lost), row
