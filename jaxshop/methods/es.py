"""An evolution strategy with mirrored noise and centred ranks, after Salimans and others (2017).

A centre moves against the gradient that its samples estimate, by any Optax optimiser. It holds a key per operation.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax  # type: ignore[import-untyped]

from jaxshop.engine.policies import Offspring
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.randomness import draw, normal, streams
from jaxshop.methods.params import Es
from jaxshop.operators.selection import centred_ranks

Params = Es
jax.tree_util.register_dataclass(Params)

# A migrant or a case may be far from the centre, so a member's noise is clipped to this many standard deviations.
MOST_DEVIATIONS = 4


class Search(NamedTuple):
    """The strategy's own state, which `learn_rule` also uses on rule weights."""

    centre: jax.Array
    optimiser: Any  # its state
    seed: jax.Array


class State(NamedTuple):
    population: ScheduleBatch
    search: Search


def prepare(problem: Problem, params: Params) -> Shop:
    return problem.shop


def init(shop: Shop, params: Params, seed: jax.Array) -> State:
    search, samples = begin(params, jnp.zeros(shop.operations, np.float32), seed)
    return State(evaluate(shop, params, samples), search)


def step(shop: Shop, params: Params, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
    """Return the next state, and a whole new generation."""
    # 1 to 3. Estimate the gradient, move the centre, and sample around it.
    search, samples = advance(params, state.search, state.population.genome, state.population.value)
    # 4. Evaluate the samples, which replace the population.
    return state._replace(search=search), Offspring(evaluate(shop, params, samples))


@jax.jit
def begin(params: Params, centre: jax.Array, seed: jax.Array) -> tuple[Search, jax.Array]:
    """Return a search that starts at `centre`, and its first samples."""
    return _sample(params, Search(centre, _optimiser(params).init(centre), seed))


@jax.jit
def advance(params: Params, search: Search, samples: jax.Array, values: jax.Array) -> tuple[Search, jax.Array]:
    """Return the search after it has learnt the samples' values, and its next samples."""
    # 1. Estimate the gradient from the samples' noise, weighted by their centred ranks.
    gradient = _gradient(params, samples - search.centre, centred_ranks(values))
    # 2. Let the optimiser move the centre.
    update, optimiser = _optimiser(params).update(gradient, search.optimiser, search.centre)
    # 3. Draw mirrored pairs of samples around the new centre.
    return _sample(params, Search(optax.apply_updates(search.centre, update), optimiser, search.seed))


def encode(problem: Problem, shop: Shop, params: Params, solution: Solution) -> np.ndarray:
    """Return keys from -0.5 to 0.5 in the order of the plan."""
    return (np.argsort(solution.plan.order) / shop.operations - 0.5).astype(np.float32)


def evaluate(shop: Shop, params: Params, genomes: jax.Array) -> ScheduleBatch:
    decoded = scoring.evaluate(decode_keys, shop, genomes, non_delay=params.non_delay)
    return decoded._replace(genome=jnp.asarray(genomes))


def bytes_per_run(problem: Problem, params: Params) -> int:
    shop = problem.shop
    return params.population * (3 * bytes_per_member(shop) + 20 * shop.operations + 128)


def _gradient(params: Params, offsets: jax.Array, weights: jax.Array) -> jax.Array:
    noise = jnp.clip(offsets / params.noise, -MOST_DEVIATIONS, MOST_DEVIATIONS)
    # The sum is taken in whole numbers, so that it does not depend on its order, which differs in a batch.
    scale = 2**30 / (MOST_DEVIATIONS * len(weights))
    total = jnp.round(weights[:, None] * noise * scale).astype(np.int32).sum(axis=0, dtype=np.int32)
    return total.astype(np.float32) / (scale * len(weights) * params.noise)


def _sample(params: Params, search: Search) -> tuple[Search, jax.Array]:
    seed, seeds = streams(search.seed, params.population // 2)
    noise = params.noise * normal(draw(seeds[:, None], jnp.arange(len(search.centre))))
    return search._replace(seed=seed), search.centre + jnp.concatenate([noise, -noise])


def _optimiser(params: Params) -> Any:
    by_name = isinstance(params.optimiser, str)
    return getattr(optax, params.optimiser)(params.learning_rate) if by_name else params.optimiser
