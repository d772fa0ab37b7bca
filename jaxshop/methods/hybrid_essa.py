"""ESSA with Lamarckian learning: now and then a child is annealed instead of mutated, and keeps what it learnt."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.policies import Offspring, State
from jaxshop.engine.problem import Problem
from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.scoring import scored, starts_of
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.randomness import draw, streams
from jaxshop.kernels.search.annealing import Cooling, anneal
from jaxshop.kernels.search.job_graph import JobGraph, build_job_graph, nodes_of
from jaxshop.methods import essa
from jaxshop.methods.params import HybridEssa
from jaxshop.model.instance import tables

Params = HybridEssa
jax.tree_util.register_dataclass(Params)
init, encode, evaluate, bytes_per_run = essa.init, essa.encode, essa.evaluate, essa.bytes_per_run

# The paper's control parameter of 5 has no unit. We count it in twentieths of the mean duration.
TEMPERATURE = 5 / 20


class Arrays(NamedTuple):
    shop: Shop  # This and the next are ESSA's arrays.
    neighbours: Any
    job_graph: JobGraph
    node: Any  # (operations,) each one's index in the job graph
    topological: Any  # (operations,) an order that keeps the jobs' arcs
    unit: Any  # of the score, in the objective's unit
    temperature: Any  # the default one, in that unit too


def prepare(problem: Problem, params: Params) -> Arrays:
    instance, scaled_objective = problem.instance, problem.scaled_objective
    # Annealing copies whole arrays at each step, so they get no more padding than they need.
    job_graph = build_job_graph(instance, problem.ticks, scaled_objective.costs, smallest_capacity=1)
    node, topological = nodes_of(instance).astype(np.uint32), tables(instance).topological.astype(np.int32)
    temperature = np.float32(TEMPERATURE * problem.ticks.duration.mean() * float(problem.ticks.unit))
    unit = np.float32(scaled_objective.unit)
    return Arrays(*essa.prepare(problem, params), job_graph, node, topological, unit, temperature)


def step(arrays: Arrays, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state and this generation's children, as in the paper's figures 1 and 2."""
    seed, seeds = streams(state.seed, params.offspring)
    # 1. Select parents by binary tournament.
    moms, dads = essa.select_parents(params, state.population, seeds)
    # 2. Mate them. A few children stay copies of their moms, to learn instead.
    genomes, learns = essa.mate(arrays.shop, params, moms, dads, seeds, params.learning_rate)
    # 3. Evaluate the children.
    children = evaluate(essa.Arrays(arrays.shop, arrays.neighbours), params, genomes)
    # 4. Update them: the learners are annealed, and their genomes are read from the results.
    children = _learn(arrays, params, children, learns, seeds)
    # 5. Insert those that are better than the mean in the places of the worst members.
    return state._replace(seed=seed), essa.to_insert(state.population, children, bootstrapping)


@jax.jit
@backend.sequential_vmap
def _learn(
    arrays: Arrays, params: Params, children: ScheduleBatch, learns: jax.Array, seeds: jax.Array
) -> ScheduleBatch:
    """Anneal the children that `learns` marks. That is scalar work, so an accelerator hands it to the host."""

    def learn(on_accelerator: bool, *arguments: Any) -> ScheduleBatch:
        if not on_accelerator:
            return _learn_in_turn(*arguments)
        children, learns = arguments[2:4]
        return lax.cond(learns.any(), lambda: backend.offloaded(_learn_in_turn)(*arguments), lambda: children)

    return backend.by_platform(learn, arrays, params, children, learns, seeds)


def _learn_in_turn(
    arrays: Arrays, params: Params, children: ScheduleBatch, learns: jax.Array, seeds: jax.Array
) -> ScheduleBatch:
    """Anneal the children that `learns` marks, one after another; the others cost nothing."""
    shop, annealing = arrays.shop, partial(anneal, iteration=params.iteration)
    search = annealing if shop.costs and shop.costs.function else backend.one_kernel(annealing)
    temperature = arrays.temperature if params.temperature is None else params.temperature
    cooling = Cooling(temperature / arrays.unit, params.annealing_steps)

    def learn_next(carry: tuple[ScheduleBatch, jax.Array]) -> tuple[ScheduleBatch, jax.Array]:
        children, waiting = carry
        child = jnp.argmax(waiting)
        order = jnp.argsort(children.place[child])
        nodes = jnp.pad(arrays.node[order], (0, arrays.job_graph.job.size - len(order)))
        end = search(arrays.job_graph, nodes, draw(seeds[child], 0), cooling)[arrays.node]
        start = starts_of(shop, end, None)[arrays.topological]
        place = jnp.argsort(arrays.topological[jnp.argsort(start, stable=True)])
        learnt = scored(shop, ScheduleBatch(end.max()[None], end[None], None, place[None]))
        # Shifting left can cost more than the annealing gained, if the objective counts earliness.
        slot = jnp.where(learnt.value[0] <= children.value[child], child, len(waiting))
        children = jax.tree.map(
            lambda rows, row: rows.at[slot].set(row[0].astype(rows.dtype), mode="drop"), children, learnt
        )
        return children, waiting.at[child].set(False)

    return lax.while_loop(lambda carry: carry[1].any(), learn_next, (children, learns))[0]
