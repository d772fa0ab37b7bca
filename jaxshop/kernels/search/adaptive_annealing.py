"""Local search for any objective and for hard deadlines: annealing that scores every move exactly.

It sets its own temperature, so as to accept a given share of the worse moves. That needs no scale of the objective.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.objective import invalid_score, with_overrun
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import Graph, Move, apply_move, link, no_move, retime
from jaxshop.kernels.search.graph_objective import completions, overrun, score, score_with_waiting, whole_score
from jaxshop.kernels.search.job_graph import NONE, JobGraph
from jaxshop.kernels.search.random_moves import closes_cycle, random_move
from jaxshop.kernels.search.step import Outcome, Step, keep, undo
from jaxshop.model.features import BACK_TO_BACK

# How many of 256 moves need not lie on a critical path. More do if an earlier end can cost more, as with earliness.
OFF_PATH, OFF_PATH_IF_WAITING_CAN_PAY = 16, 128
# In one long cooling, far more such moves pay.
LEAST_OFF_PATH, OFF_PATH_FOR_A_MAXIMUM, MOST_OFF_PATH, OFF_PATH_PER_LATE_JOB = 48, 128, 224, 16
ADAPTATION_SPEED = 50  # the temperature can rise by a factor of e this many times in a run
# The overrun's weight is multiplied by this after a move that ends above the least overrun so far, and else divided.
OVERRUN_WEIGHT_CHANGE = np.float32(1.001)
MAKESPAN_GUIDE, CHANGEOVER_GUIDE = 0.1, 0.02  # what a tick of the mean completion counts, beside one of the objective
NO_RESET = np.uint32(2**32 - 1)


class Settings(NamedTuple):
    """The length, the target and the cooling of one annealing run."""

    moves: Any
    target: Any  # a score that is good enough
    first_share: Any  # the share of the worse moves to accept at the start
    last_share: Any
    # The next two are for a search that is one stretch of a longer cooling.
    temperature: Any = None  # the temperature at which the stretch before ended; 0 if there was none
    reset_best_at: Any = None  # the move at which the best so far is dropped, or a hot search would return its start


class _Overrun(NamedTuple):
    """The overrun of hard deadlines, and the weight that the search now gives it.

    The search may miss deadlines at a price, or it could not pass from one schedule that meets them to another.
    """

    now: Any
    least: Any
    weight: Any


class _State(NamedTuple):
    """What the annealing loop carries from one move to the next."""

    step: Step
    graph: Graph  # its ends are those of the last move that was accepted
    trial: Any  # the ends after the move on trial; they are up to date before the place `stale`
    stale: Any
    move: Move  # the next move to make
    score: Any
    guide: Any
    temperature: Any
    share: Any
    best: Any
    kept: Any
    overrun: _Overrun | None
    reset_best_at: Any


def adaptive_annealing(
    job_graph: JobGraph, order: jax.Array, option: jax.Array, seed: jax.Array, settings: Settings
) -> Outcome:
    """Return the best schedule on a trajectory from `order` and `option`, which are as in `link`."""
    costs = job_graph.costs
    assert costs is not None
    is_stretch = settings.temperature is not None
    waits = costs.rates.earliness is not None
    moves = jnp.maximum(settings.moves, ONE).astype(np.float32)
    # The share falls once in 256 moves, because a factor for each move would round to 1.
    share_decay = (settings.last_share / settings.first_share) ** (256 / moves)
    adaptation = jnp.minimum(ADAPTATION_SPEED / moves, np.float32(0.01))

    def iterate(state: _State) -> _State:
        now, move, random_bits = state.step.number, state.move, draw(seed, state.step.number)
        graph, stale = apply_move(job_graph, state.graph, move), state.stale
        tries = state.step.tries(move.node)
        low = choose(move.node == NONE, job_graph.operations, move.places[0])
        stale = lax.min(stale, low)
        trial = retime(job_graph, graph._replace(ends=state.trial), choose(tries, stale, job_graph.operations), ZERO)
        value, tails = score_with_waiting(job_graph, trial) if waits else (score(job_graph, trial), graph.tails)
        guide = _guide(job_graph, trial)

        loss = choose(value == state.score, jnp.zeros_like(value), value - state.score).astype(np.float32)
        loss += guide - state.guide
        missed = overrun(job_graph, trial)
        if state.overrun is not None:
            loss += state.overrun.weight * (missed - state.overrun.now).astype(np.float32)
        if is_stretch:
            loss = choose(closes_cycle(graph, move), np.float32(np.inf), loss)
        worse = tries & (loss > 0) & (loss < np.inf) & (now > 0)
        temperature = choose(worse & (state.temperature == 0), loss * state.share / 4, state.temperature)
        accepted = state.step.accepts(move.node, loss, temperature, random_bits)
        change = jnp.maximum(1 + adaptation * (1 - accepted / state.share), 0.5)
        temperature = choose(worse, jnp.clip(temperature * change, 1e-30, 1e30), temperature)

        def copy(place: jax.Array, ends: jax.Array) -> jax.Array:
            node = get(graph.order, place)
            return put(ends, node, get(trial.ends, node))

        ends = loop(choose(accepted, stale, job_graph.operations), job_graph.operations, copy, graph.ends)
        graph = graph._replace(ends=ends, tails=tails)
        whole = with_overrun(costs, value, missed)
        is_best = accepted & ((whole < state.best) | (now == 0))
        reset_best_at = state.reset_best_at
        if reset_best_at is not None:
            resets = accepted & (now >= reset_best_at)
            is_best, reset_best_at = is_best | resets, choose(resets, NO_RESET, reset_best_at)
        kept = keep(job_graph, state.kept, (graph.ends, graph.option), is_best)

        def new_move() -> Move:
            off_path = _moves_off_path(job_graph, graph, is_stretch)
            drawn = random_move(job_graph, graph, random_bits, off_path, is_stretch)
            return choose(now < settings.moves, drawn, no_move(job_graph))

        undoing = tries & ~accepted
        return _State(
            state.step.following(undoing),
            graph,
            trial.ends,
            choose(accepted, job_graph.operations, choose(tries, low, stale)),
            lax.cond(undoing, lambda: undo(graph, move), new_move),
            choose(accepted, value, state.score),
            choose(accepted, guide, state.guide),
            temperature,
            choose(~undoing & (now & 255 == 255), state.share * share_decay, state.share),
            choose(is_best, whole, state.best),
            kept,
            state.overrun and _next_overrun(state.overrun, missed, accepted, is_best),
            reset_best_at,
        )

    graph = link(job_graph, order, option)
    worst, zero = invalid_score(jax.eval_shape(whole_score, job_graph, graph).dtype), np.float32(0)
    on_time = costs.deadlines and _Overrun(none := jnp.zeros((), costs.deadlines.time.dtype), none, np.float32(1))
    start = Step(), graph, graph.ends, ZERO, no_move(job_graph), worst, zero
    heat = settings.temperature if is_stretch else zero, settings.first_share
    state = _State(*start, *heat, worst, (graph.ends, graph.option), on_time, settings.reset_best_at)

    def goes_on(state: _State) -> jax.Array:
        return (state.step.number == 0) | ((state.step.number <= settings.moves) & (state.best > settings.target))

    state = lax.while_loop(goes_on, iterate, state)
    ends, chosen = state.kept
    return Outcome(state.best, ends, chosen, state.step.number - ONE, state.temperature if is_stretch else None)


def _moves_off_path(job_graph: JobGraph, graph: Graph, is_stretch: bool) -> Any:
    """Return how many of 256 moves need not be critical. The more paths count, the more there are."""
    costs = job_graph.costs
    assert costs is not None
    rates = costs.rates
    waiting_can_pay = costs.function or rates.earliness is not None or rates.changeover is not None
    if not is_stretch:
        return OFF_PATH_IF_WAITING_CAN_PAY if waiting_can_pay else OFF_PATH
    if waiting_can_pay or rates.completion is not None:
        return MOST_OFF_PATH
    if rates.tardiness is None and rates.tardy_job is None:
        return OFF_PATH_FOR_A_MAXIMUM
    late = (completions(job_graph, graph.ends) > costs.due).sum(dtype=np.int32)
    return jnp.clip(OFF_PATH_PER_LATE_JOB * (late - 2), LEAST_OFF_PATH, MOST_OFF_PATH).astype(np.uint32)


def _next_overrun(state: _Overrun, missed: jax.Array, accepted: jax.Array, is_best: jax.Array) -> _Overrun:
    now, least = choose(accepted, missed, state.now), choose(is_best, missed, state.least)
    weight = state.weight * choose(now > least, OVERRUN_WEIGHT_CHANGE, 1 / OVERRUN_WEIGHT_CHANGE)
    return _Overrun(now, least, jnp.clip(weight, np.float32(1e-3), np.float32(1e12)))


def _guide(job_graph: JobGraph, graph: Graph) -> jax.Array:
    """Return what the search adds to a score that is flat almost everywhere, so that it has a slope to follow.

    For a count of late jobs, that prefers those that are nearly on time. For the changeover time, and for the
    makespan of a shop that is not a classic one, it prefers jobs that end early.
    """
    costs = job_graph.costs
    assert costs is not None
    rates = costs.rates
    rate = rates.changeover if rates.makespan is None else rates.makespan
    counts_no_sum = all(part is None for part in (rates.completion, rates.tardiness, rates.earliness, rates.tardy_job))
    if rate is not None and counts_no_sum and (costs.deadlines or not job_graph.timing.features <= BACK_TO_BACK):
        share = np.float32(MAKESPAN_GUIDE if costs.rates.makespan is not None else CHANGEOVER_GUIDE) / job_graph.jobs
        is_real = np.arange(len(costs.last), dtype=np.uint32) < job_graph.jobs
        return _sum_as_float(completions(job_graph, graph.ends) * is_real) * (rate.astype(np.float32) * share)
    if costs.rates.tardy_job is None:
        return jnp.float32(0)
    end = completions(job_graph, graph.ends)
    late = jnp.maximum(end - costs.due, 0).astype(np.float32)
    shares = (1024 * late / (late + 1 + end.max().astype(np.float32) / 8)).astype(np.int32)
    return shares.sum(dtype=np.int32).astype(np.float32) * (costs.rates.tardy_job.astype(np.float32) / 256)


def _sum_as_float(times: jax.Array) -> jax.Array:
    """Add in two halves of whole numbers: the sum may pass 32 bits, and a kernel may hold no sum of floats."""
    high, low = (part.sum(dtype=np.int32).astype(np.float32) for part in (times >> 14, times & 0x3FFF))
    return high * np.float32(2**14) + low
