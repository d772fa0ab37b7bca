"""Population annealing on a wavefront: shallow and wide, for accelerators.

Each member is a chain of simulated annealing, in which all machines move at once. A generation is one stage of the
cooling, after which copies of the best chains replace the worst.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.randomness import draw, streams
from jaxshop.kernels.wavefront.chains import Chains, best_schedules, chains_of
from jaxshop.kernels.wavefront.layout import Layout, build_layout
from jaxshop.kernels.wavefront.stage import ROUND, run_stage
from jaxshop.kernels.wavefront.step import Heat
from jaxshop.methods import two_row
from jaxshop.methods.params import STAGES, Anneal
from jaxshop.model.schedule import plan_of
from jaxshop.operators.replacement import rows_of

Params = Anneal
jax.tree_util.register_dataclass(Params)

WHOLE = 2**24  # a cooling, in the unit that its progress counts in
STRIDE = -(-WHOLE // STAGES)
WARM_START = WHOLE // 2  # A hotter start would melt the schedule that it was given.


class Arrays(NamedTuple):
    two_rows: two_row.Arrays  # for first schedules, which come as rows of jobs and machines
    layout: Layout
    usual: Any  # (2,) the first and the last temperature that suit such a shop, in mean durations
    initial: Any  # the genome of a schedule to start from, or None


class State(NamedTuple):
    population: ScheduleBatch  # each chain's best schedule, with the chain as its genome
    seed: jax.Array
    progress: jax.Array  # of the cooling, up to `WHOLE`
    stride: jax.Array  # what a stage adds to it


def prepare(problem: Problem, params: Params) -> Arrays:
    two_rows = two_row.prepare(problem, params)
    layout = build_layout(problem.instance, problem.ticks, problem.scaled_objective.costs)
    initial = problem.initial and two_row.encode(problem, two_rows, params, Solution(plan_of(problem.initial)))
    return Arrays(two_rows, layout, np.array(usual_temperatures(layout), np.float32), initial)


def usual_temperatures(layout: Layout) -> tuple[float, float]:
    """Return the first and the last temperature that did best on shops of this kind, in mean durations."""
    if layout.costs is not None:
        return 0.5, 0.08
    if layout.changeovers is not None:
        return 0.35, 0.06
    return (0.26, 0.06) if layout.alternatives is None else (0.1, 0.025)


def init(arrays: Arrays, params: Params, seed: jax.Array) -> State:
    """Return chains at random schedules, or all at the one to start from."""
    seed, seeds = streams(seed, params.population)
    if arrays.initial is None:
        genomes, progress = two_row.random_genomes(arrays.two_rows, seeds), 0
    else:
        genomes, progress = jnp.broadcast_to(arrays.initial, (params.population, *arrays.initial.shape)), WARM_START
    return State(
        evaluate(arrays, params, genomes), seed, jnp.int32(progress), jnp.int32(-((progress - WHOLE) // STAGES))
    )


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state, and all chains after one more stage."""
    # 1. Set the stage's temperature, and replace the worst chains by copies of the best.
    heat, chains, after = _begin_stage(arrays, params, state)
    # 2. Anneal each chain.
    chains = run_stage(arrays.layout, chains, heat, draw(state.seed, 3), params.stage_steps // ROUND)
    return state._replace(**after), Offspring(_members(arrays, chains))


def fitted_to_clock(params: Params, state: State, stages_left: float) -> State:
    """Return the state with a cooling that ends in time. With a given depth it may be quicker, but never slower."""
    fitted = fitted_to(state, stages_left)
    return fitted if params.steps is None else fitted._replace(stride=jnp.maximum(fitted.stride, STRIDE))


def fitted_to(state: State, stages: float) -> State:
    """Return the state with a cooling that ends after so many more stages."""
    return state._replace(stride=-((state.progress % WHOLE - WHOLE) // np.int32(np.clip(stages, 1, WHOLE))))


@jax.jit
def with_newcomer(members: ScheduleBatch, newcomer: ScheduleBatch) -> ScheduleBatch:
    """Return the members with one more in the place of the chain that selection would drop first."""
    worst = members.genome.average.argmax()
    return jax.tree.map(lambda rows, new: rows.at[worst].set(new[0]), members, newcomer)


def encode(problem: Problem, arrays: Arrays, params: Params, solution: Solution) -> np.ndarray:
    """Return the plan as a row of jobs and a row of machine choices, from which `evaluate` makes a chain."""
    return two_row.encode(problem, arrays.two_rows, params, solution)


def evaluate(arrays: Arrays, params: Params, genomes: jax.Array) -> ScheduleBatch:
    return _members(arrays, chains_of(arrays.layout, two_row.evaluate(arrays.two_rows, params, genomes)))


def bytes_per_run(problem: Problem, params: Params) -> int:
    """Estimate the memory of four copies of each chain's table, and of its lanes."""
    instance = problem.instance
    entries = 5 if problem.shop.options == 1 else 7
    return params.population * (
        18 * entries * (instance.num_operations + instance.num_jobs) + 256 * instance.num_machines
    )


@jax.jit
def _begin_stage(arrays: Arrays, params: Params, state: State) -> tuple[Heat, Chains, dict[str, jax.Array]]:
    """Return a stage's heat, its chains after selection, and the changes to the state."""
    progress = jnp.where(state.progress < WHOLE, state.progress, 0)  # A finished cooling begins anew.
    chains: Chains = state.population.genome
    hot, cold = (
        lax.bitcast_convert_type(usual if given is None else jnp.maximum(given, 1e-4).astype(np.float32), np.int32)
        for usual, given in zip(arrays.usual, (params.hot, params.cold), strict=True)
    )
    # A float's bits grow with its logarithm, so this cools almost geometrically, and alike on every device.
    reached = jnp.minimum(progress + state.stride, WHOLE)
    share = lax.bitcast_convert_type(hot + (cold - hot >> 12) * (reached >> 12), np.float32)
    heat = Heat.at((share * arrays.layout.mean).astype(np.int32))

    count, order = len(chains.best), jnp.argsort(chains.average, stable=True)
    # In 256ths of a chain, and rounded at random, so that a small population has its selection too.
    replaced = (params.turnover * state.stride.astype(np.float32) * (256 * count / WHOLE)).clip(0, 128 * count)
    replaced = replaced.astype(np.int32) + (draw(state.seed, 4) >> 24).astype(np.int32) >> 8
    rank = jnp.arange(count, dtype=np.int32)
    sources = jnp.zeros_like(order).at[order].set(jnp.where(rank < count - replaced, order, order[::-1]))
    return heat, rows_of(chains, sources), {"seed": draw(state.seed, 1), "progress": reached}


@jax.jit
def _members(arrays: Arrays, chains: Chains) -> ScheduleBatch:
    end, option = best_schedules(arrays.layout, chains)
    return ScheduleBatch(chains.best, end.astype(arrays.two_rows.shop.time_type), option, genome=chains)
