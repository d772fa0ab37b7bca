"""Replacement: choose which members and children form the next population."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.lanes import count_equal
from jaxshop.kernels.objective import invalid_score

FEW = 256  # candidates, for which comparing all pairs is cheaper than sorting


def rows_of(tree: Any, rows: Any) -> Any:
    """Return the given rows of every array in `tree`."""
    return jax.tree.map(lambda array: array[rows], tree)


def extremes(values: jax.Array, count: int, best: Any) -> jax.Array:
    """Return the indices of the `count` worst scores, or best if `best`, extremes first. Ties keep their order."""
    badness = jnp.where(best, -values, values)
    if values.dtype != np.int32:
        return jnp.argsort(-badness, stable=True)[:count]
    # As floats in the same order, for which XLA has a fast top k.
    return lax.top_k(lax.bitcast_convert_type(2**30 + badness, np.float32), count)[1]


def best_and_best_child(family: jax.Array) -> jax.Array:
    """Return each family's survivors in GA/GT: its best member, and the better of the children that are left.

    `family` is (pairs, 4) values: child, child, mom, dad. The result is (pairs, 2) columns. A tie goes to a child.
    """
    best, better_child = jnp.argmin(family, axis=1), jnp.argmin(family[:, :2], axis=1)
    return jnp.stack([best, jnp.where(best == better_child, 1 - better_child, better_child)], axis=1)


def best_apart(values: np.ndarray, distances: np.ndarray, count: int, spacing: float) -> list[int]:
    """Return `count` survivors, each the best that is `spacing` away from those before it, or else the farthest.

    This is Constantino and Segura's "best non-penalised" replacement. A tie goes to the first.
    """
    survivors = [int(values.argmin())]
    nearest = distances[survivors[0]].astype(float)
    while len(survivors) < min(count, len(values)):
        nearest[survivors] = -1
        apart = nearest >= spacing
        survivors.append(int(np.where(apart, values, np.inf).argmin() if apart.any() else nearest.argmax()))
        nearest = np.minimum(nearest, distances[survivors[-1]])
    return survivors


@jax.jit
def better_than_mean(candidates: jax.Array, values: jax.Array) -> jax.Array:
    """Return which `candidates` are lower than the mean of `values`."""
    lowest = values.min()
    if values.dtype != np.int32:
        return candidates - lowest < (values - lowest).mean(where=values < invalid_score(values.dtype))
    # Exact sums of ten bits at a time cannot depend on the order of additions. They hold up to 2**22 values.
    sums = (
        ((values - lowest) >> shift & 1023).sum(dtype=np.uint32).astype(np.float32) * 2**shift for shift in (0, 10, 20)
    )
    return (candidates - lowest).astype(np.float32) * len(values) < sum(sums)


@jax.jit
def sharing_value(values: jax.Array, candidates: jax.Array, wanted: jax.Array) -> jax.Array:
    """Return for each candidate how many of `values`, and of the `wanted` candidates before it, equal it."""
    if len(candidates) <= FEW:
        earlier = jnp.tri(len(candidates), k=-1, dtype=bool) & wanted
        among_members = backend.by_platform(count_equal, values, candidates)
        return among_members + (earlier & (candidates[:, None] == candidates)).sum(axis=1, dtype=np.int32)
    everyone = jnp.concatenate([values, jnp.where(wanted, candidates, -invalid_score(values.dtype))])
    order = jnp.argsort(everyone, stable=True)
    equals_before = jnp.arange(len(order)) - jnp.searchsorted(everyone[order], everyone[order])
    return jnp.zeros(len(order), np.int32).at[order].set(equals_before.astype(np.int32))[len(values) :]


@jax.jit
def replace_extremes(population: ScheduleBatch, children: ScheduleBatch, wanted: jax.Array, best: Any) -> ScheduleBatch:
    """Return the population with the `wanted` children in the places of the worst members, or of the best if `best`."""
    replaced = extremes(population.value, len(wanted), best)
    slots = jnp.where(wanted, replaced[jnp.cumsum(wanted) - 1], len(population.value))
    return jax.tree.map(lambda rows, new: rows.at[slots].set(new, mode="drop"), population, children)


@jax.jit
def among_the_best(candidates: jax.Array, values: jax.Array) -> jax.Array:
    """Return which candidates are among the best `len(values)` of both together. A tie goes to a candidate."""
    survivors = jnp.argsort(jnp.concatenate([candidates, values]), stable=True)[: len(values)]
    return jnp.zeros(len(candidates), bool).at[survivors].set(True, mode="drop")
