"""The semi-active decoder: place operations in a given order, each as early as those before it allow."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.kernels.decode.schedule_batch import (
    INVALID,
    ScheduleBatch,
    blank_records,
    earliest_slot,
    finished,
    free_after,
    idle_machines,
    releases,
    soonest,
    to_record,
)
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.lanes import by_lane, pick, store, take


def decode_sequences(
    data: tuple[Shop, jax.Array], indices: jax.Array, on_accelerator: bool, *, whole: bool = False
) -> ScheduleBatch:
    """Decode the rows `indices` of the (individuals, operations) sequences.

    The k-th time that a job's index appears stands for its k-th operation, which goes to the machine that ends it
    first. A sequence that does not name each job once for each of its operations gets the makespan `INVALID`.
    """
    shop, sequences = data
    lanes, jobs, forks = len(indices), len(shop.job_first), shop.forks

    def place(step: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        upcoming, ready, free, records, makespan, valid = state
        named = take(sequences, indices, step)
        job = jnp.clip(named.astype(np.int32), 0, jobs - 1)
        operation = pick(upcoming, job)
        valid &= (job.astype(named.dtype) == named) & (named >= 0) & (operation != shop.operations)
        head = pick(ready, job if forks is None else operation)
        option, slot = soonest(lambda option: earliest_slot(shop, free, operation, option, head), shop, lanes)
        end = slot.start + slot.duration

        def notify(arc: jax.Array, ready: jax.Array) -> jax.Array:
            assert forks is not None
            successor = take(forks.successors, operation, arc)
            return store(ready, successor, jnp.maximum(pick(ready, successor), end), on_accelerator)

        if forks is None:
            ready = store(ready, job, end, on_accelerator)
        else:
            ready = lax.fori_loop(np.int32(0), np.int32(forks.successors.shape[1]), notify, ready)
        written = take(shop.following, operation), free_after(slot.machine, end), to_record(records, end, option)
        upcoming, free, records = store(
            (upcoming, free, records), (job, slot.machine, operation), written, on_accelerator
        )
        return upcoming, ready, free, records, jnp.maximum(makespan, end), valid

    ready = releases(shop, shop.job_first if forks is None else np.arange(shop.operations + 1, dtype=np.int32), lanes)
    blank = idle_machines(shop, lanes), blank_records(shop, lanes, whole)
    state = by_lane(shop.job_first, lanes), ready, *blank, jnp.zeros(lanes, ready.dtype), jnp.ones(lanes, bool)
    *_, records, makespan, valid = lax.fori_loop(np.int32(0), np.int32(shop.operations), place, state)
    return finished(jnp.where(valid, makespan, INVALID), records)
