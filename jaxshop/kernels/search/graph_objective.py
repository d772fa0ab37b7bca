"""The score of a graph by the objective, and the operations whose ends make it high."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.lanes import take
from jaxshop.kernels.objective import Costs, overrun_of, score_of_completions, score_of_times, with_overrun
from jaxshop.kernels.randomness import draw, fraction_of, one_in
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import Graph, last_to_end, retime
from jaxshop.kernels.search.job_graph import JobGraph
from jaxshop.kernels.ticks import SEARCH_HORIZON
from jaxshop.model.features import FIXED_LENGTHS


def completions(job_graph: JobGraph, ends: jax.Array) -> jax.Array:
    """Return when each job ends."""
    assert job_graph.costs is not None
    return take(ends, job_graph.costs.last).max(-1)


def score(job_graph: JobGraph, graph: Graph) -> jax.Array:
    """Return the objective's score, without overrun, if every operation is as early as it can be."""
    if job_graph.costs is None:
        return last_to_end(job_graph, graph, ZERO)[0]
    if (costs := job_graph.costs).function is None:
        return score_of_completions(costs, completions(job_graph, graph.ends), _changeover_time(job_graph, graph))
    end, option = take(graph.ends, job_graph.node), _options_of(job_graph, graph, job_graph.node)
    start = timing.start_of(job_graph.timing, option, end, take(graph.duration, job_graph.node))
    return score_of_times(job_graph.costs, start, end)


def overrun(job_graph: JobGraph, graph: Graph) -> Any:
    """Return by how much the graph misses its deadlines in all; None in a shop without any."""
    deadlines = job_graph.costs and job_graph.costs.deadlines
    return overrun_of(deadlines, take(graph.ends, deadlines.last).max(-1)) if deadlines else None


def whole_score(job_graph: JobGraph, graph: Graph) -> jax.Array:
    """Return the score with the overrun."""
    own = score(job_graph, graph)
    return own if job_graph.costs is None else with_overrun(job_graph.costs, own, overrun(job_graph, graph))


def score_with_waiting(job_graph: JobGraph, graph: Graph) -> tuple[jax.Array, jax.Array]:
    """Return the score if early jobs wait for as long as that makes no job late, and the tails that say how long."""
    costs = job_graph.costs
    assert costs is not None
    deadline = jnp.maximum(completions(job_graph, graph.ends), costs.due.astype(np.int32))

    def set_deadline(job: jax.Array, tails: jax.Array) -> jax.Array:
        return put(tails, take(job_graph.closing, job), SEARCH_HORIZON - take(deadline, job))

    graph = graph._replace(tails=loop(0, job_graph.jobs, set_deadline, graph.tails))
    tails = retime(job_graph, graph, job_graph.operations, job_graph.operations).tails
    start, option = SEARCH_HORIZON - take(tails, costs.last), _options_of(job_graph, graph, costs.last)
    duration = take(graph.duration, costs.last)
    latest = timing.place(job_graph.timing, option, start, start, None, duration, lambda one, _: one)[1]
    waiting = score_of_completions(costs, latest.max(-1), _changeover_time(job_graph, graph))
    return lax.min(waiting, score(job_graph, graph)), tails


def costly_end(job_graph: JobGraph, graph: Graph, random_bits: jax.Array) -> jax.Array:
    """Return a random operation whose end costs something: one that misses a deadline, or a costly job's last."""
    if (costs := job_graph.costs) is None:
        return last_to_end(job_graph, graph, random_bits)[1]
    node = _end_of_costly_job(job_graph, costs, graph, random_bits)
    if (deadlines := costs.deadlines) is None:
        return node

    def if_missed(at: jax.Array, top: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        row = lax.div(at, np.uint32(deadlines.last.shape[1]))
        other, tie_break = take(deadlines.last.reshape(-1), at), draw(~random_bits, at)
        is_missed = get(graph.ends, other) > take(deadlines.time, row)
        return choose(is_missed & (tie_break > top[0]), (tie_break, other), top)

    # The objective keeps a quarter of the moves, in case some overrun cannot be avoided.
    candidates = choose(one_in(4, random_bits), ZERO, np.uint32(deadlines.last.size))
    return loop(0, candidates, if_missed, (jnp.uint32(0), node))[1]


def _end_of_costly_job(job_graph: JobGraph, costs: Costs, graph: Graph, random_bits: jax.Array) -> jax.Array:
    """Return the last operation of a random job that would cost less if it ended sooner; if unknown, of any job."""
    rates, jobs = costs.rates, job_graph.jobs

    def last_of(job: jax.Array) -> jax.Array:
        def later(i: jax.Array, node: jax.Array) -> jax.Array:
            other = take(costs.last, job, i)
            return choose(get(graph.ends, other) > get(graph.ends, node), other, node)

        first = take(costs.last, job, ZERO)
        return first if costs.last.shape[1] == 1 else loop(1, costs.last.shape[1], later, first)

    def any_job(attempt: jax.Array) -> jax.Array:
        return fraction_of(draw(random_bits, attempt), jobs)

    if costs.function is not None or rates.completion is not None or rates.changeover is not None:
        return last_of(any_job(ZERO))
    maxima = (rates.makespan, 0 * costs.slack), (rates.max_lateness, costs.slack)
    shifts = [shift for rate, shift in maxima if rate is not None]
    peaks = [(completions(job_graph, graph.ends) - shift).max() for shift in shifts]

    def costs_nothing(attempt: jax.Array) -> Any:
        job = any_job(attempt)
        end = get(graph.ends, last_of(job))
        costly = [end - take(shift, job) == peak for shift, peak in zip(shifts, peaks, strict=True)]
        if rates.tardiness is not None or rates.tardy_job is not None:
            costly.append(end > take(costs.due, job))
        return (attempt < 2 * jobs) & ~sum(costly[1:], costly[0])

    return last_of(any_job(lax.while_loop(costs_nothing, lambda attempt: attempt + ONE, ZERO)))


def _changeover_time(job_graph: JobGraph, graph: Graph) -> Any:
    """Return the sum of the changeovers, if the objective counts it."""
    if graph.changeover is None or job_graph.costs is None or job_graph.costs.rates.changeover is None:
        return None
    return take(graph.changeover, job_graph.node).sum(dtype=np.int32)


def _options_of(job_graph: JobGraph, graph: Graph, nodes: jax.Array) -> Any:
    if job_graph.timing.features <= FIXED_LENGTHS:
        return None
    return nodes if graph.assignment is None else take(graph.assignment.option, nodes)
