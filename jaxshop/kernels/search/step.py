"""What the local searches share in a step: accept a move, undo a refused one, and keep the best schedule."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.randomness import draw, uniform
from jaxshop.kernels.scalar import ONE, ZERO, choose, get, loop, put
from jaxshop.kernels.search.graph import Graph, Move, plan_move
from jaxshop.kernels.search.job_graph import NONE, JobGraph


class Outcome(NamedTuple):
    """The best schedule that a compiled local search found, and how many moves it made."""

    score: Any
    ends: Any  # by node
    option: Any  # by node, in a flexible shop
    moves: Any
    temperature: Any = None  # the temperature at which a stretch of annealing ended


class Step(NamedTuple):
    """A turn of an annealing loop that changes its graph in place. It tries a move, or undoes the refused one before.

    Step 0 makes no move. It times and scores the start, which is always accepted.
    """

    number: Any = ZERO  # An undoing has the number of the move that it undoes.
    undoing: Any = np.False_

    def tries(self, node: jax.Array) -> jax.Array:
        """Return whether this step has something to score, if its move is of `node`."""
        return ~self.undoing & ((node != NONE) | (self.number == 0))

    def accepts(self, node: jax.Array, loss: jax.Array, temperature: Any, random_bits: jax.Array) -> jax.Array:
        """Return whether this step tries a move, and the move is to stay."""
        return self.tries(node) & (metropolis(loss, temperature, random_bits) | (self.number == 0))

    def following(self, undoing: jax.Array) -> "Step":
        return Step(self.number + (~undoing).astype(np.uint32), undoing)


def metropolis(loss: jax.Array, temperature: Any, random_bits: jax.Array) -> jax.Array:
    """Return whether to accept a move: always if it loses nothing, else with the chance exp(-loss / temperature)."""
    return loss <= temperature * -jnp.log(uniform(draw(random_bits, 0)))


def undo(graph: Graph, move: Move) -> Move:
    """Return the move that takes back one that has been applied."""
    return plan_move(graph, move.node, move.old_before, move.old_after, move.old_option, move.last)


def keep(job_graph: JobGraph, kept: Any, new: Any, wanted: jax.Array) -> Any:
    """Return a copy of `new` if it is `wanted`, and else `kept` at no cost. They are arrays by node or by place."""

    def copy(node: jax.Array, kept: Any) -> Any:
        return jax.tree.map(lambda old, new: put(old, node, get(new, node)), kept, new)

    return loop(0, choose(wanted, job_graph.operations + job_graph.jobs + ONE, ZERO), copy, kept)
