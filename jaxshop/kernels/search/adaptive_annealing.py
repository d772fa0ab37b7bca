"""Local search for objectives other than the makespan: annealing that scores every move exactly.

It sets its own temperature, so as to accept a given share of the worse moves. That needs no scale of the objective.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.objective import invalid_score
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import NO_MOVE, Graph, Move, apply_move, link, plan_move, retime
from jaxshop.kernels.search.graph_objective import completions, score, score_with_waiting
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.random_moves import random_move
from jaxshop.kernels.search.tabu import Outcome, keep, timetable_of

# Of 256 moves, how many need not be critical. Where ending sooner can cost more, critical paths say less.
ANYWHERE, ANYWHERE_IF_IRREGULAR = 16, 128
SETTLING = 50  # the temperature can rise by a factor of e this many times in a walk


class Settings(NamedTuple):
    moves: Any
    target: Any  # a score that is good enough
    first_share: Any  # of the worse moves, to be accepted
    last_share: Any


class _State(NamedTuple):
    now: Any
    graph: Graph  # its ends are those of the last move that was accepted
    trial: Any  # ends, which are right before the place `stale`
    stale: Any
    move: Move  # still to be made
    undoing: Any
    score: Any
    guide: Any
    temperature: Any
    share: Any
    best: Any
    kept: Any


def adaptive_annealing(
    job_graph: JobGraph, order: jax.Array, option: jax.Array, seed: jax.Array, settings: Settings
) -> Outcome:
    """The best schedule on a walk from `order` and `option`, which are as in `link`."""
    costs = job_graph.costs
    assert costs is not None
    waits = costs.rates.earliness is not None
    anywhere = ANYWHERE_IF_IRREGULAR if waits or costs.function else ANYWHERE
    moves = jnp.maximum(settings.moves, ONE).astype(np.float32)
    # In steps of 256 moves, or the factor would round to 1.
    fading = (settings.last_share / settings.first_share) ** (256 / moves)
    eagerness = jnp.minimum(SETTLING / moves, np.float32(0.01))
    nothing = jax.tree.map(jnp.asarray, NO_MOVE)

    def iterate(state: _State) -> _State:
        now, move, random_bits = state.now, state.move, draw(seed, state.now)
        graph, stale = apply_move(job_graph, state.graph, move), state.stale
        tries = ~state.undoing & ((move.node != NONE) | (now == 0))
        low = choose(move.node == NONE, job_graph.operations, move.places[0])
        stale = lax.min(stale, low)
        trial = retime(job_graph, graph._replace(ends=state.trial), choose(tries, stale, job_graph.operations), ZERO)
        value, tails = score_with_waiting(job_graph, trial) if waits else (score(job_graph, trial), graph.tails)
        guide = _guide(job_graph, trial)

        loss = choose(value == state.score, jnp.zeros_like(value), value - state.score).astype(np.float32)
        loss += guide - state.guide
        worse = tries & (loss > 0) & (loss < np.inf) & (now > 0)
        temperature = choose(worse & (state.temperature == 0), loss * state.share / 4, state.temperature)
        uniform = ((draw(random_bits, 0) >> 8).astype(np.float32) + 1) * np.float32(2**-24)
        accepted = tries & ((loss <= temperature * -jnp.log(uniform)) | (now == 0))
        change = jnp.maximum(1 + eagerness * (1 - accepted / state.share), 0.5)
        temperature = choose(worse, jnp.clip(temperature * change, 1e-30, 1e30), temperature)

        def copy(place: jax.Array, ends: jax.Array) -> jax.Array:
            node = get(graph.order, place)
            return put(ends, node, get(trial.ends, node))

        ends = loop(choose(accepted, stale, job_graph.operations), job_graph.operations, copy, graph.ends)
        graph = graph._replace(ends=ends, tails=tails)
        is_best = accepted & ((value < state.best) | (now == 0))
        kept = keep(job_graph, graph, state.kept, is_best)

        undoing = tries & ~accepted
        upcoming = lax.cond(
            undoing,
            lambda: plan_move(graph, move.node, move.old_before, move.old_after, move.old_option),
            lambda: choose(now < settings.moves, random_move(job_graph, graph, random_bits, anywhere), nothing),
        )
        return _State(
            now + (~undoing).astype(np.uint32),
            graph,
            trial.ends,
            choose(accepted, job_graph.operations, choose(tries, low, stale)),
            upcoming,
            undoing,
            choose(accepted, value, state.score),
            choose(accepted, guide, state.guide),
            temperature,
            choose(~undoing & (now & 255 == 255), state.share * fading, state.share),
            choose(is_best, value, state.best),
            kept,
        )

    graph = link(job_graph, order, option)
    worst, zero = invalid_score(jax.eval_shape(score, job_graph, graph).dtype), np.float32(0)
    blank = nothing, np.False_, worst, zero, zero, settings.first_share, worst, timetable_of(graph)
    state = lax.while_loop(
        lambda state: (state.now == 0) | ((state.now <= settings.moves) & (state.best > settings.target)),
        iterate,
        _State(ZERO, graph, graph.ends, ZERO, *blank),
    )
    ends, chosen = state.kept
    return Outcome(state.best, ends, chosen, state.now - ONE)


def _guide(job_graph: JobGraph, graph: Graph) -> jax.Array:
    """A count of late jobs is flat almost everywhere, so the walk also prefers late jobs that are nearly on time."""
    costs = job_graph.costs
    assert costs is not None
    if costs.rates.tardy_job is None:
        return jnp.float32(0)
    end = completions(job_graph, graph.ends)
    late = jnp.maximum(end - costs.due, 0).astype(np.float32)
    shares = (1024 * late / (late + 1 + end.max().astype(np.float32) / 8)).astype(np.int32)
    return shares.sum(dtype=np.int32).astype(np.float32) * (costs.rates.tardy_job.astype(np.float32) / 256)
