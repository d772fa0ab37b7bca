"""Decode a population and score it by its shop's objective."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.decode.batches import over_genomes
from jaxshop.kernels.decode.schedule_batch import INVALID, ScheduleBatch
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.objective import Costs, invalid_score, score_of_times


def evaluate(decoder: Callable[..., ScheduleBatch], shop: Shop, genomes: Any, **options: Any) -> ScheduleBatch:
    """The whole timetables of `genomes`, a tree of arrays with a row an individual. `decoder` must be hashable."""
    return scored(shop, over_genomes(configured(decoder, whole=True, **options), shop, genomes))


@cache
def configured(decoder: Callable[..., ScheduleBatch], **options: Any) -> Callable[..., ScheduleBatch]:
    """Made once, because compiled programs are looked up by the kernel's identity."""
    return partial(decoder, **options)


@jax.jit
def scored(shop: Shop, decoded: ScheduleBatch) -> ScheduleBatch:
    """With the objective's scores in place of the decoder's makespans."""
    score = decoded.value
    if shop.costs is not None and shop.count == 1:
        score = _scores(shop.costs, shop.duration, decoded)
    elif shop.costs is not None:
        by_shop = jax.tree.map(lambda rows: rows.reshape(-1, shop.count, *rows.shape[1:]), decoded)
        duration = shop.duration.reshape(shop.count, -1, shop.options)
        score = jax.vmap(_scores, (0, 0, 1), 1)(shop.costs, duration, by_shop).reshape(-1)
    return decoded._replace(value=jnp.where(decoded.value == INVALID, invalid_score(score.dtype), score))


def _scores(costs: Costs, duration: jax.Array, decoded: ScheduleBatch) -> jax.Array:
    option = 0 if decoded.option is None else decoded.option
    start = decoded.end - duration[np.arange(decoded.end.shape[1]), option]
    return jax.vmap(partial(score_of_times, costs))(start, decoded.end)
