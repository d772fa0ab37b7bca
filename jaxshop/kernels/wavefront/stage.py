"""A stage of annealing: so many steps of all chains at one temperature, on an accelerator or on every core."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend
from jaxshop.kernels.decode.batches import decoder_threads
from jaxshop.kernels.lanes import take
from jaxshop.kernels.objective import score_of_completions
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.scalar import item, loop, with_item
from jaxshop.kernels.wavefront.chains import Chains, by_chain, in_one_row
from jaxshop.kernels.wavefront.layout import END, MARKS, PAIRINGS, SMOOTH, Layout
from jaxshop.kernels.wavefront.step import Heat, Writes, step, writes_of
from jaxshop.kernels.wavefront.sweep import Context, Sweep, by_lane, context_of
from jaxshop.kernels.wavefront.targets import job_tails

ROUND = 8  # steps between two looks at which chains have finished their sweep
CPU_CHAINS = 8  # in a chunk, whose tables stay in a core's cache
SWEEPS_A_PUSH = 16  # for which a job keeps the random part of its tail


def run_stage(layout: Layout, chains: Chains, heat: Heat, seed: jax.Array, rounds: int) -> Chains:
    """Return the chains after so many rounds of `ROUND` steps."""
    count, cores = len(chains.best), backend.cores()
    given = layout, heat, seed, chains, draw(seed, jnp.arange(count, dtype=np.uint32))
    if backend.is_traced(given) or backend.on_accelerator() or cores == 1 or count <= CPU_CHAINS:
        return backend.by_platform(partial(_in_chunks, rounds), *given)
    size = -(-count // (cores * CPU_CHAINS)) * CPU_CHAINS

    def part(first: int) -> Chains:
        return _in_chunks(rounds, False, *given[:3], *_rows(given[3:], np.int32(first), size))

    leading = part(0)  # This compiles, so that the threads do not each do it. It returns before it has run.
    work = backend.in_callers_context(lambda first: jax.block_until_ready(part(first)))
    return _joined([leading, *decoder_threads().map(work, range(size, count, size))], count)


@partial(jax.jit, static_argnums=2)
def _rows(tree: Any, first: Any, count: int) -> Any:
    """Return `count` rows from `first` on; those past the end repeat the last."""
    return jax.tree.map(lambda rows: rows[jnp.minimum(first + jnp.arange(count), len(rows) - 1)], tree)


@partial(jax.jit, static_argnums=1)
def _joined(parts: list[Chains], count: int) -> Chains:
    return jax.tree.map(lambda *rows: jnp.concatenate(rows)[:count], *parts)


@partial(jax.jit, static_argnums=(0, 1))
def _in_chunks(
    rounds: int, on_accelerator: bool, layout: Layout, heat: Heat, seed: jax.Array, chains: Chains, seeds: jax.Array
) -> Chains:
    """Anneal a chunk of chains at a time. An accelerator takes as many as 32 bits can address."""
    count = len(seeds)
    chunks = -(-count // ((2**31 - 1) // layout.size if on_accelerator else CPU_CHAINS))
    size = -(-count // chunks) if on_accelerator else CPU_CHAINS
    each = (chains, seeds) if chunks * size == count else _rows((chains, seeds), 0, chunks * size)

    def run(shared: Any, each: Any) -> Chains:
        if chunks == 1:
            return _anneal(rounds, on_accelerator, *shared, *each)
        each = jax.tree.map(lambda rows: rows.reshape(chunks, size, *rows.shape[1:]), each)
        done = lax.map(lambda chunk: _anneal(rounds, on_accelerator, *shared, *chunk), each)
        return jax.tree.map(lambda rows: lax.collapse(rows, 0, 2), done)

    done = (run if on_accelerator else backend.sequential_vmap(backend.one_kernel(run)))((layout, heat, seed), each)
    return jax.tree.map(lambda rows: rows[:count], done)


def _anneal(
    rounds: int, on_accelerator: bool, layout: Layout, heat: Heat, seed: jax.Array, chains: Chains, seeds: jax.Array
) -> Chains:
    """Return some chains after the stage. Meanwhile their tables are one flat array, and their lanes one row."""
    count, chain = len(seeds), jnp.arange(len(seeds), dtype=np.int32)

    def context_for(chains: Chains) -> Context:
        machine = jnp.arange(len(layout.opening), dtype=np.int32)[:, None]
        return context_of(layout, chains.sweep, chains.spare, draw(draw(seeds, chains.sweep), machine))

    def written(chains: Chains, writes: Writes) -> Chains:
        # The barrier puts all reads of the table before the writes, or XLA would copy it.
        chains, writes = lax.optimization_barrier((chains, writes))
        return chains._replace(table=_store(on_accelerator, chains.table, writes))

    def one_step(context: Context, number: jax.Array, chains: Chains) -> Chains:
        partners = None
        if layout.alternatives is not None:
            pairing = item(layout.alternatives.partner, (number + (seed >> 8)) % PAIRINGS)
            partners = [by_lane(layout, count, machines[:, None] * count + chain) for machines in pairing]
        sweep = Sweep(layout, chains.table, context)
        lanes = step(on_accelerator, sweep, heat, chains.lanes, partners)
        table, lanes = lax.optimization_barrier((chains.table, lanes))
        return chains._replace(table=_store(on_accelerator, table, writes_of(sweep, lanes)), lanes=lanes)

    def turned_round(chains: Chains, is_done: jax.Array) -> tuple[Chains, Context, Writes]:
        after, writes = _scored(layout, chains, is_done, heat, seeds)
        context = context_for(after)
        fresh = Sweep(layout, chains.table, context).lanes_at_start(chains.lanes.previous)
        lanes = jax.tree.map(partial(jnp.where, by_lane(layout, count, is_done)), fresh, chains.lanes)
        return after._replace(table=None, lanes=lanes), context, writes

    def one_round(number: jax.Array, carry: tuple[Chains, Any]) -> tuple[Chains, Any]:
        (chains, context), first = carry, number.astype(np.uint32) * ROUND
        if on_accelerator:
            # Counting the steps would be a launch of its own, and so would storing the context. A CPU that checks this
            # form keeps the loop, which compiles far sooner.
            wide_step = jax.jit(lambda at, chains: one_step(context_for(chains), first + at, chains), inline=True)
            steps = partial(lax.fori_loop, np.uint32(0), np.uint32(ROUND), wide_step, chains)
            chains = lax.platform_dependent(cpu=steps, default=partial(steps, unroll=True))
        else:
            chains = loop(first, first + ROUND, partial(one_step, context), chains)
        is_done = chains.lanes.window[0].reshape(-1, count).max(0) == 0
        if on_accelerator:
            after, _, writes = turned_round(chains, is_done)
        else:
            nothing = jax.tree.map(jnp.zeros_like, jax.eval_shape(turned_round, chains, is_done)[2])
            as_it_is = chains._replace(table=None), context, nothing
            after, context, writes = lax.cond(is_done.any(), lambda: turned_round(chains, is_done), lambda: as_it_is)
        return written(after._replace(table=chains.table), writes), context

    start = chains._replace(table=chains.table.ravel(), lanes=in_one_row(chains.lanes))
    context = None if on_accelerator else context_for(chains)
    done, _ = lax.fori_loop(np.int32(0), np.int32(rounds), one_round, (start, context))
    return done._replace(table=done.table.reshape(chains.table.shape), lanes=by_chain(done.lanes, count))


def _scored(layout: Layout, chains: Chains, is_done: jax.Array, heat: Heat, seeds: jax.Array) -> tuple[Chains, Writes]:
    """Count the sweeps that are done. Score the forward ones, and renew their jobs' tails."""
    first = jnp.arange(len(seeds), dtype=np.int32) * layout.size
    last, is_scored = layout.last_cell, is_done & (chains.sweep & 1 == 0)
    ends = take(chains.table, layout.address(last, first + END + chains.spare))
    completion = ends + layout.last_lead
    score = completion.max(0) if layout.costs is None else score_of_completions(layout.costs, completion.T)
    is_best, writes = is_scored & (score < chains.best), []
    if layout.costs is not None:
        job = jnp.arange(len(last), dtype=np.int32)[:, None]
        bits = draw(draw(~seeds, job), (chains.sweep + 7 * job) // SWEEPS_A_PUSH)
        smooth_end = take(chains.table, layout.address(last, first + SMOOTH))
        tails = job_tails(layout, completion, smooth_end, heat.temperature, bits) | MARKS
        writes.append((layout.address(layout.boundary[1:, None] * is_scored, first + SMOOTH + 1), tails * is_scored))
    # Scaling by a power of two is exact, so it makes no difference whether a device fuses it with the addition.
    average = chains.average + (score.astype(np.float32) - chains.average) * 0.125
    return chains._replace(
        sweep=(chains.sweep + is_done) & (2**30 - 1),
        best=jnp.where(is_best, score.astype(chains.best.dtype), chains.best),
        spare=chains.spare ^ is_best,
        average=jnp.where(is_scored, average, chains.average),
    ), writes


def _store(on_accelerator: bool, table: jax.Array, writes: Writes) -> jax.Array:
    """Return the table with the values at their addresses. Values for one address must be equal."""
    if not writes:
        return table
    if on_accelerator:
        addresses, values = (jnp.concatenate(column) for column in zip(*writes, strict=True))
        return table.at[addresses].set(values, mode="promise_in_bounds", wrap_negative_indices=False)
    flat = jax.tree.map(jnp.ravel, writes)

    def store_lane(lane: jax.Array, table: jax.Array) -> jax.Array:
        for addresses, values in flat:
            table = with_item(table, item(addresses, lane), item(values, lane))
        return table

    return loop(0, writes[0][0].size, store_lane, table)
