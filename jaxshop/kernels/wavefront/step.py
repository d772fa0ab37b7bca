"""One step of the wavefront: each machine chooses among its next operations, and places that one if it is ready.

An operation is only ever placed when its job has reached it, so no move can close a cycle.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.lanes import take
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.wavefront.layout import END, MACHINE, MARKS, PREVIOUS, SMOOTH
from jaxshop.kernels.wavefront.sweep import WINDOW, Lanes, Queued, Sweep
from jaxshop.kernels.wavefront.targets import log2_in_256ths

SMOOTHING = 0.7  # in temperatures
PATIENCE = 4  # the most steps for which a machine passes over a ready operation, to wait for a later one
WORK_SHARE = 5  # in 16ths: how much of the change in its duration counts against moving an operation
IDLES, HOLDS_BACK = 0, -1  # A machine waits because its first operation is not ready, or although it is.

Writes = list[tuple[jax.Array, jax.Array]]  # addresses in the table, and their new values


class Heat(NamedTuple):
    """A stage's settings, in smooth time."""

    temperature: Any
    smoothing: Any  # by how much the smooth maximum of two equal times exceeds them
    halving: Any  # by how much longer a path gets with half the chance

    @classmethod
    def at(cls, temperature: jax.Array) -> "Heat":
        return cls(temperature, *(temperature * round(share * 256) >> 8 for share in (SMOOTHING, math.log(2))))

    def longer(self, one: jax.Array, other: jax.Array) -> jax.Array:
        """Return a smooth maximum, under which paths that are nearly critical count too."""
        return jnp.maximum(jnp.maximum(one, other), (one + other >> 1) + self.smoothing)

    def allowance(self, bits: jax.Array) -> jax.Array:
        """Return by how much a move may lengthen a path: about exponentially distributed, as in Metropolis's rule."""
        halvings = (127 + 24) * 256 - log2_in_256ths((bits >> 8 | 1).astype(np.int32).astype(np.float32))
        return halvings * self.halving >> 8


def step(on_accelerator: bool, sweep: Sweep, heat: Heat, lanes: Lanes, partners: Any) -> Lanes:
    """Return the lanes after one step. The table needs their `writes_of` before the next.

    In a flexible shop, `partners` are the lane whose first operation each may take, and the one that may take its own.
    """
    window, context = lanes.window, sweep.context
    once = partial(_only_once, on_accelerator, heat.temperature >= 0)
    # A machine's random numbers stay the same while it waits, so that waiting gives a move no second chance.
    bits = draw(context.seed, lanes.previous)
    choice = once(lambda: _choose(sweep, heat, lanes, heat.allowance(bits)))
    leaving = link = jnp.maximum(choice, 0)
    if partners is not None:
        taken = once(lambda: _taken_over(sweep, heat, lanes, partners[0], bits))
        takes, loses = taken > 0, take(taken, partners[1]) > 0
        leaving, link = jnp.where(loses, window[0], link * ~takes), jnp.where(takes, taken, link * ~loses)

    placed, places = sweep.queued(link), link > 0
    end = _end_if_next(sweep, heat, lanes, placed, sweep.head(placed)[0]) & ~MARKS | sweep.mark
    job_ready = sweep.entry(placed.cell - 1, END + context.spare) + (0 if placed.wait is None else placed.wait)
    exact_end = jnp.maximum(job_ready, lanes.exact_free + sweep.changeover_ticks(lanes, placed)) + sweep.ticks(
        placed.cell
    )
    exact_end *= 1 - sweep.backward  # Only a forward sweep has exact times.
    behind = (*window[1:], sweep.following(window[-1]))
    moves_up = accumulate(((one == leaving) & (leaving > 0) for one in window), jnp.logical_or)
    after_placing = Lanes((), link, lanes.previous, placed.family, end, exact_end, None)
    return jax.tree.map(partial(jnp.where, places), after_placing, lanes._replace(window=(), waited=None))._replace(
        window=tuple(map(jnp.where, moves_up, behind, window)),
        waited=jnp.where(leaving > 0, 0, lanes.waited + (choice == HOLDS_BACK)),
    )


def writes_of(sweep: Sweep, lanes: Lanes) -> Writes:
    """Return the table's entries for what each lane placed last. If that was earlier, they change nothing."""
    cell, spare = sweep.layout.linked(lanes.previous)[0], sweep.context.spare
    entries = [(SMOOTH + sweep.backward, lanes.free), (PREVIOUS, lanes.second_last), (END + spare, lanes.exact_free)]
    entries += [(MACHINE + spare, sweep.context.machine)] * (sweep.layout.alternatives is not None)
    return [(sweep.address(cell, entry), value * (cell > 0)) for entry, value in entries]


def _choose(sweep: Sweep, heat: Heat, lanes: Lanes, allowance: jax.Array) -> jax.Array:
    """Return the link to the operation that each machine places now, or `IDLES` or `HOLDS_BACK`.

    An operation may jump to the front if that lengthens the longest path through it and those that it passes by less
    than the `allowance`. Of several that may, the one that lengthens it least does.
    """
    window = list(map(sweep.queued, lanes.window))
    first, longer = window[0], heat.longer
    # The tails are worked out from the last one, since those in the table still count what has jumped ahead.
    for place in range(WINDOW - 1, 1, -1):
        own, after = window[place : place + 2]
        tail = longer(own.job_tail, _machine_tail(sweep, own, after)) + own.duration
        window[place] = own._replace(tail=jnp.where(own.cell > 0, tail, sweep.context.closing))
    (head, is_ready), length = sweep.head(first), first.duration
    end = _end_if_next(sweep, heat, lanes, first, head)
    # The longest path that leaves the passed operations through their jobs, as they are now.
    through_jobs = end + first.job_tail
    # If their machine were free at t, they would end at max(t + length, by_jobs), and that path would be
    # max(t + to_exit, job_to_job).
    by_jobs, to_exit, job_to_job = head + length, length + first.job_tail, head + length + first.job_tail
    can_begin = is_ready & (first.cell > 0)
    choice, waiting = jnp.where(can_begin, lanes.window[0], IDLES), jnp.where(can_begin, HOLDS_BACK, IDLES)
    for place in range(1, WINDOW):
        before, own, after = window[place - 1 : place + 2]
        (head, is_ready), duration, changeover = sweep.head(own), own.duration, sweep.changeover(before, own)
        end = longer(head, end + changeover) + duration
        through_jobs = longer(through_jobs, end + own.job_tail)
        as_it_is = longer(through_jobs, end + _machine_tail(sweep, own, after))

        in_front = _end_if_next(sweep, heat, lanes, own, head)
        free = in_front + sweep.changeover(own, first)
        onwards = longer(free + length, by_jobs) + _machine_tail(sweep, before, after)
        if_moved = longer(in_front + own.job_tail, longer(longer(free + to_exit, job_to_job), onwards))
        moves = (own.cell > 0) & (if_moved - as_it_is < allowance) & (is_ready | (lanes.waited < PATIENCE))
        allowance = jnp.where(moves, if_moved - as_it_is, allowance)
        choice = jnp.where(moves, jnp.where(is_ready, lanes.window[place], waiting), choice)

        length, by_jobs = length + changeover + duration, longer(by_jobs + changeover, head) + duration
        to_exit, job_to_job = longer(to_exit, length + own.job_tail), longer(job_to_job, by_jobs + own.job_tail)
    return choice


def _taken_over(sweep: Sweep, heat: Heat, lanes: Lanes, partner: jax.Array, bits: jax.Array) -> jax.Array:
    """Return the link to the first operation of each lane's `partner` if the lane takes it over now, or else 0."""
    (own, second), longer = map(sweep.queued, lanes.window[:2]), heat.longer

    def through(operation: Queued, head: jax.Array, following: Queued) -> jax.Array:
        onwards = longer(operation.job_tail, _machine_tail(sweep, operation, following))
        return _end_if_next(sweep, heat, lanes, operation, head) + onwards

    head, is_ready = sweep.head(own)
    offer = own, head, is_ready, through(own, head, second), lanes.free + _machine_tail(sweep, lanes, second)
    theirs, head, is_ready, with_it, without_it = jax.tree.map(lambda array: take(array, partner), offer)
    ticks = sweep.ticks(theirs.cell)
    offered = theirs._replace(duration=sweep.layout.smooth(ticks))
    as_it_is = longer(with_it, lanes.free + _machine_tail(sweep, lanes, own))
    more_work = (offered.duration - theirs.duration) * WORK_SHARE >> 4
    loss = longer(without_it, through(offered, head, own)) - as_it_is + more_work
    is_possible = is_ready & (ticks > 0) & (offered.cell != own.cell)
    return sweep.layout.link(offered.cell, ticks) * (is_possible & (loss < heat.allowance(draw(bits, offered.cell))))


def _end_if_next(sweep: Sweep, heat: Heat, lanes: Lanes, operation: Queued, head: jax.Array) -> jax.Array:
    """Return the operation's smooth end if its machine places it now."""
    return heat.longer(head, lanes.free + sweep.changeover(lanes, operation)) + operation.duration


def _machine_tail(sweep: Sweep, earlier: Queued | Lanes, following: Queued) -> jax.Array:
    """Return the longest path that follows an operation through the one that is next on its machine."""
    return following.tail + sweep.changeover(earlier, following)


def _only_once(on_accelerator: bool, always: jax.Array, function: Callable[[], Any]) -> Any:
    """Return `function()`, stored. XLA would work it out again for each of the arrays that depend on it.

    On a CPU only a branch prevents that, so it needs a condition that the compiler cannot see is `always` true.
    """

    def in_a_branch() -> Any:
        return lax.cond(always, function, lambda: jax.tree.map(jnp.zeros_like, jax.eval_shape(function)))

    if not on_accelerator:
        return in_a_branch()
    # An accelerator's form also runs on a CPU, to be checked against the CPU's own.
    return lax.platform_dependent(cpu=in_a_branch, default=lambda: lax.optimization_barrier(function()))
