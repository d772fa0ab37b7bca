"""How a caller of the Giffler-Thompson loop says which operation goes first."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax


class PriorityRule(NamedTuple):
    """How the lanes choose from their conflict sets. The lowest rank wins; a tie goes to the first job."""

    lanes: int
    traits: Callable[[jax.Array], Any]  # (..., lanes) operations -> a tree of arrays
    ranking: Callable[[jax.Array], Callable[["Candidate"], jax.Array]]  # step -> candidate -> signed ranks
    uses_floats: bool = False  # whether the ranks are worked out with floats


class Candidate(NamedTuple):
    """A member of each lane's conflict set."""

    row: jax.Array  # its row on the board
    traits: Any
    start: jax.Array
    duration: jax.Array
    changeover: Any  # None in a shop without changeovers
