"""Turn a sum over the jobs into a longest path, which is what a machine can judge by itself.

Each job gets a tail that makes it just critical: if it costs something to delay, at its present end, and otherwise
where it would begin to. A costlier job's tail is a little longer, so it wins more conflicts. Random amounts, each kept
for some sweeps, push whole jobs past one another, and selection by the true score keeps what was a gain.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.ticks import SEARCH_HORIZON
from jaxshop.kernels.wavefront.layout import Layout

# Both count in temperatures: what doubling a job's weight adds to its tail, and the most that chance adds or takes.
PRESSURE, PUSH = 1.4, 5


def job_tails(layout: Layout, completion: jax.Array, smooth_end: jax.Array, temperature: Any, bits: Any) -> jax.Array:
    """Return the smooth time that follows each job's last cell. All arrays, also `bits`, are (jobs, chains)."""
    if (costs := layout.costs) is None:
        return jnp.zeros_like(completion)
    rates, end = costs.rates, completion.astype(costs.due.dtype)
    due, slack = costs.due[:, None], costs.slack[:, None]
    # What a tick costs now; and for each part that is not yet felt, what it will cost from which time on.
    weight = jnp.zeros(end.shape, np.float32) if rates.completion is None else _as_weight(rates.completion)
    parts = [(due, _as_weight(rates.tardiness))] if rates.tardiness is not None else []
    parts += [(end.max(0), _as_weight(rates.makespan))] if rates.makespan is not None else []
    parts += [((end - slack).max(0) + slack, _as_weight(rates.max_lateness))] if rates.max_lateness is not None else []
    if rates.tardy_job is not None:
        # As if being late by a mean duration cost a tardy job. One that is late already gives way to the others.
        per_tick = _as_weight(rates.tardy_job) * _power_of_two(layout.shift[0] - layout.shift[1] - 9)
        parts.append((due, jnp.where(end > due, per_tick * 0.125, per_tick)))
    target, later_weight = end + SEARCH_HORIZON, jnp.zeros(end.shape, np.float32)
    for time, rate in parts:
        weight += jnp.where(end >= time, rate, 0)
        is_sooner = (rate > 0) & (time < target)
        target, later_weight = jnp.where(is_sooner, time, target), jnp.where(is_sooner, rate, later_weight)
    room = jnp.where(weight > 0, 0, jnp.minimum(target - end, layout.longest))
    weight = jnp.where(weight > 0, weight, later_weight)
    doublings = jnp.maximum(log2_in_256ths(weight) - log2_in_256ths(weight).max(0), -16 * 256)
    chance = lax.convert_element_type(bits >> 23, np.int32) - 256
    lift = (doublings * round(PRESSURE * 16) >> 4) + chance * PUSH
    return (lift * temperature >> 8) - smooth_end - layout.smooth(room.astype(np.int32) + layout.last_lead)


def log2_in_256ths(number: jax.Array) -> jax.Array:
    """Return about 256 x (127 + log₂) of a float32, from its bits. A logarithm would differ between devices."""
    return lax.bitcast_convert_type(number, np.int32) >> 15


def _as_weight(rate: Any) -> jax.Array:
    return jnp.asarray(rate, np.float32).reshape(-1, 1)


def _power_of_two(exponent: jax.Array) -> jax.Array:
    return lax.bitcast_convert_type((exponent + 127) << 23, np.float32)
