"""What a lane knows during a sweep, and how it reads its chain's table.

A sweep times the whole shop in one direction, and judges moves by the tails from the sweep before, which ran the
other way. A lane is one machine of one chain. All numbers are integers, so that every device gives the same answer.
"""

from itertools import permutations
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.kernels.lanes import take
from jaxshop.kernels.wavefront.layout import NEVER, PREVIOUS, SMOOTH, Layout

WINDOW = 4  # a machine chooses among so many of its next operations


class Queued(NamedTuple):
    """An operation that a lane has yet to place."""

    cell: Any  # 0 past the end of the queue
    duration: Any  # in smooth time
    tail: Any  # the longest smooth path from its start on
    job_tail: Any  # the longest that follows it through its job
    family: Any  # None in a shop without changeovers
    wait: Any  # the ticks between its job's operation before it and itself; None in a shop without waits


class Lanes(NamedTuple):
    """Where each lane stands in its sweep."""

    window: tuple[Any, ...]  # links to the operations that come next, and to one more
    previous: Any  # the link to the one that it placed last
    second_last: Any
    family: Any  # of the last
    free: Any  # the smooth time at which that ended
    exact_free: Any
    waited: Any  # steps for which it has waited, although its first operation is ready


class Context(NamedTuple):
    """What each lane knows of its machine and its chain, which changes only between sweeps."""

    machine: Any
    first: Any  # the address at which the chain's table begins
    sweep: Any  # even ones run forwards
    spare: Any  # the copy of the ends and machines to write to
    seed: Any
    closing: Any  # the tail at the end of the machine's queue


def by_lane(layout: Layout, chains: int, array: Any) -> jax.Array:
    """Return an array that broadcasts to (machines, chains) as one row of lanes, which a CPU's vectors run along."""
    return jnp.broadcast_to(array, (len(layout.opening), chains)).ravel()


def context_of(layout: Layout, sweep: jax.Array, spare: jax.Array, seeds: Any) -> Context:
    """Return the lanes' context, from (chains,) arrays and (machines, chains) seeds."""
    machine, chain = (jnp.arange(count, dtype=np.int32) for count in (len(layout.opening), len(sweep)))
    closing = jnp.where(sweep & 1 == 1, layout.smooth_opening[:, None], NEVER)
    parts = machine[:, None], chain * layout.size, sweep, spare, seeds, closing
    return Context(*(by_lane(layout, len(sweep), part) for part in parts))


class Sweep:
    """Reads the flat table of some chains, each in its own direction. Arrays have an entry for each lane."""

    def __init__(self, layout: Layout, table: jax.Array, context: Context) -> None:
        self.layout, self.context, self._table = layout, context, table
        self.backward, self.mark = context.sweep & 1, 1 + (context.sweep >> 1 & 1)
        self._onwards = (1 - 2 * self.backward) * layout.entries

    def address(self, cell: jax.Array, entry: Any) -> jax.Array:
        return self.layout.address(cell, self.context.first + entry)

    def entry(self, cell: jax.Array, entry: Any) -> jax.Array:
        return take(self._table, self.address(cell, entry))

    def queued(self, link: jax.Array) -> Queued:
        """Read an operation that this sweep has not placed yet."""
        layout, other_way = self.layout, SMOOTH + 1 - self.backward
        cell, duration = layout.linked(link)
        tail = jnp.where(cell > 0, self.entry(cell, other_way), self.context.closing)
        job_tail, wait = self.entry(cell, other_way + self._onwards), None
        if layout.wait is not None:
            job_tail += layout.smooth(take(layout.wait, jnp.maximum(cell - self.backward, 0)))
            wait = take(layout.wait, jnp.maximum(cell - 1 + self.backward, 0))
        family = layout.changeovers and take(layout.changeovers.family, cell)
        return Queued(cell, duration, tail, job_tail, family, wait)

    def following(self, link: jax.Array) -> jax.Array:
        """Return the link to what the last sweep had behind an operation that this one has not placed yet."""
        return self.entry(self.layout.linked(link)[0], PREVIOUS)

    def lanes_at_start(self, link: jax.Array) -> Lanes:
        """Return the lanes that begin this sweep at `link`, which is what they placed last in the sweep before."""
        window, zeros, machine = [link], jnp.zeros_like(link), self.context.machine
        for _ in range(WINDOW):
            window.append(self.following(window[-1]))
        free = jnp.where(self.backward == 1, NEVER, take(self.layout.smooth_opening, machine))
        family = self.layout.changeovers and zeros
        return Lanes(tuple(window), zeros, zeros, family, free, take(self.layout.opening, machine), zeros)

    def head(self, operation: Queued) -> tuple[jax.Array, jax.Array]:
        """Return when its job reaches the operation, and whether it has. If not, the time is that of two sweeps ago."""
        end = self.entry(operation.cell, SMOOTH + self.backward - self._onwards)
        return end + (0 if operation.wait is None else self.layout.smooth(operation.wait)), end & self.mark != 0

    def ticks(self, cell: jax.Array) -> jax.Array:
        """Return the cell's duration on the lane's machine."""
        duration = self.layout.duration
        return take(duration, cell) if self.layout.alternatives is None else take(duration, cell, self.context.machine)

    def changeover_ticks(self, earlier: Any, later: Any) -> Any:
        """Return the changeover between two things with a `family`, which the sweep meets in this order."""
        if (changeovers := self.layout.changeovers) is None:
            return 0
        before, after = (jnp.where(self.backward == 1, *pair) for pair in permutations((later.family, earlier.family)))
        matrix, families = take(changeovers.matrix, self.context.machine), changeovers.times.shape[1]
        return take(changeovers.times.reshape(-1, families), matrix * families + before, after)

    def changeover(self, earlier: Any, later: Any) -> Any:
        """Return the same in smooth time."""
        return 0 if self.layout.changeovers is None else self.layout.smooth(self.changeover_ticks(earlier, later))
