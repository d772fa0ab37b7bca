"""The score of a graph by its network's objective, and the operations whose ends make it high."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.objective import score_of_completions, score_of_times
from jaxshop.kernels.randomness import draw, fraction_of
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import Graph, last_to_end, retime
from jaxshop.kernels.search.job_graph import JobGraph
from jaxshop.kernels.ticks import SEARCH_HORIZON


def completions(job_graph: JobGraph, ends: jax.Array) -> jax.Array:
    """(jobs,)"""
    assert job_graph.costs is not None
    return take(ends, job_graph.costs.last).max(-1)


def score(job_graph: JobGraph, graph: Graph) -> jax.Array:
    """With every operation as early as it can be."""
    if job_graph.costs is None:
        return last_to_end(job_graph, graph, ZERO)[0]
    if job_graph.costs.function is None:
        return score_of_completions(job_graph.costs, completions(job_graph, graph.ends))
    end = take(graph.ends, job_graph.node)
    return score_of_times(job_graph.costs, end - take(graph.duration, job_graph.node), end)


def score_with_waiting(job_graph: JobGraph, graph: Graph) -> tuple[jax.Array, jax.Array]:
    """If early jobs wait for as long as that makes no job end after its due date. Also the tails that it used."""
    costs = job_graph.costs
    assert costs is not None
    deadline = jnp.maximum(completions(job_graph, graph.ends), costs.due.astype(np.int32))

    def set_deadline(job: jax.Array, tails: jax.Array) -> jax.Array:
        return put(tails, take(job_graph.closing, job), SEARCH_HORIZON - take(deadline, job))

    graph = graph._replace(tails=loop(0, len(deadline), set_deadline, graph.tails))
    tails = retime(job_graph, graph, job_graph.operations, job_graph.operations).tails
    latest = (SEARCH_HORIZON - take(tails, costs.last) + take(graph.duration, costs.last)).max(-1)
    return lax.min(score_of_completions(costs, latest), score(job_graph, graph)), tails


def costly_end(job_graph: JobGraph, graph: Graph, random_bits: jax.Array) -> jax.Array:
    """The last operation of a random job that would cost less if it ended sooner; of any job if that is not known."""
    if (costs := job_graph.costs) is None:
        return last_to_end(job_graph, graph, random_bits)[1]
    rates, jobs = costs.rates, len(costs.last)

    def last_of(job: jax.Array) -> jax.Array:
        def later(i: jax.Array, node: jax.Array) -> jax.Array:
            other = take(costs.last, job, i)
            return choose(get(graph.ends, other) > get(graph.ends, node), other, node)

        first = take(costs.last, job, ZERO)
        return first if costs.last.shape[1] == 1 else loop(1, costs.last.shape[1], later, first)

    def any_job(attempt: jax.Array) -> jax.Array:
        return fraction_of(draw(random_bits, attempt), jobs)

    if costs.function is not None or rates.completion is not None:
        return last_of(any_job(ZERO))
    shifts = [
        shift
        for rate, shift in ((rates.makespan, 0 * costs.slack), (rates.max_lateness, costs.slack))
        if rate is not None
    ]
    peaks = [(completions(job_graph, graph.ends) - shift).max() for shift in shifts]

    def costs_nothing(attempt: jax.Array) -> Any:
        job = any_job(attempt)
        end = get(graph.ends, last_of(job))
        costly = [end - take(shift, job) == peak for shift, peak in zip(shifts, peaks, strict=True)]
        costly += [end > take(costs.due, job)] * (rates.tardiness is not None or rates.tardy_job is not None)
        return (attempt < 2 * jobs) & ~sum(costly[1:], costly[0])

    return last_of(any_job(lax.while_loop(costs_nothing, lambda attempt: attempt + ONE, ZERO)))
