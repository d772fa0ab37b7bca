"""Decode a population and score it by its shop's objective."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import timing
from jaxshop.kernels.decode.batches import over_genomes
from jaxshop.kernels.decode.schedule_batch import INVALID, Placing, ScheduleBatch
from jaxshop.kernels.decode.semi_active import after_awaited_jobs, decode_sequences, decode_two_rows
from jaxshop.kernels.decode.shop import JobLinks, Shop
from jaxshop.kernels.lanes import take
from jaxshop.kernels.objective import Costs, invalid_score, overrun_of, score_of_times, with_overrun


def evaluate(decoder: Callable[..., ScheduleBatch], shop: Shop, genomes: Any, **options: Any) -> ScheduleBatch:
    """Return the whole schedules of `genomes`, a tree of arrays with a row an individual, and their scores."""
    return decode_and_score(configured(decoder, whole=True, **options), shop, genomes)


def decode_and_score(kernel: Any, shop: Shop, genomes: Any) -> ScheduleBatch:
    """Return the scored schedules that a `configured` decoder gives."""
    if shop.job_links is not None and kernel.func in (decode_sequences, decode_two_rows):
        genomes = _with_linked_jobs_in_order(shop.job_links, genomes)
    return scored(shop, over_genomes(kernel, shop, genomes))


@cache
def configured(decoder: Callable[..., ScheduleBatch], **options: Any) -> Callable[..., ScheduleBatch]:
    """Return the decoder with these options; always the same one, as compiled programs are found by its identity."""
    return partial(decoder, **options)


@jax.jit
def scored(shop: Shop, decoded: ScheduleBatch) -> ScheduleBatch:
    """Return the schedules with the objective's scores in place of the decoder's makespans."""
    score = decoded.value
    if shop.costs is not None and shop.count == 1:
        score = _scores(shop, shop.costs, None, decoded)
    elif shop.costs is not None:
        by_shop = jax.tree.map(lambda rows: rows.reshape(-1, shop.count, *rows.shape[1:]), decoded)
        first_rows = np.arange(shop.count, dtype=np.int32) * np.int32(shop.operations + 1)
        score = jax.vmap(partial(_scores, shop), (0, 0, 1), 1)(shop.costs, first_rows, by_shop).reshape(-1)
    return decoded._replace(value=jnp.where(decoded.value == INVALID, invalid_score(score.dtype), score))


def starts_of(shop: Shop, end: jax.Array, option: Any) -> jax.Array:
    """Return the starts that go with (..., operations) ends. `option` is None in a shop without alternatives."""
    operations, option = np.arange(shop.operations, dtype=np.int32), 0 if option is None else option.astype(np.int32)
    duration = take(shop.duration, shop.row(operations), option)
    return timing.start_of(shop.timing, shop.option_index(operations, option), end, duration)


def _scores(shop: Shop, costs: Costs, first_row: Any, decoded: ScheduleBatch) -> jax.Array:
    shop = replace(shop, first_row=first_row)

    def score(end: jax.Array, option: Any) -> jax.Array:
        start = starts_of(shop, end, option) if costs.function else None
        changeover = None if costs.rates.changeover is None else _changeover_time(shop, end, option)
        overrun = costs.deadlines and overrun_of(costs.deadlines, end[costs.deadlines.last].max(-1))
        return with_overrun(costs, score_of_times(costs, start, end, changeover), overrun)

    return jax.vmap(score)(decoded.end, decoded.option)


def _changeover_time(shop: Shop, end: jax.Array, option: Any) -> Any:
    """Return the sum of one schedule's changeovers."""
    if shop.timing.changeovers is None:
        return None
    operations, option = jnp.arange(shop.operations, dtype=np.int32), 0 if option is None else option.astype(np.int32)
    machine = take(shop.machine, shop.row(operations), option)
    states, options = timing.state_after(shop.timing, shop.row(operations)), shop.option_index(operations, option)
    machine, _, states, options = lax.sort((machine, end, states, options), num_keys=2)
    before = jnp.where((jnp.roll(machine, 1) == machine) & (operations > 0), jnp.roll(states, 1), 0)
    times = timing.changeover_time(shop.timing, before, options)
    return times.sum(dtype=shop.release.dtype, where=machine != shop.padding_machine)


def _with_linked_jobs_in_order(links: JobLinks, genomes: Any) -> Any:
    if isinstance(genomes, Placing):  # A `Placing` with an order of operations respects every arc already.
        return (
            genomes._replace(sequence=after_awaited_jobs(links, genomes.sequence)) if genomes.order is None else genomes
        )
    if genomes.ndim == 2:
        return after_awaited_jobs(links, genomes)
    return jnp.stack([after_awaited_jobs(links, genomes[:, 0]), genomes[:, 1]], axis=1)
