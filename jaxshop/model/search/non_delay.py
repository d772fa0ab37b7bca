"""Non-delay schedules from many rows of keys at once, in NumPy. They equal those of the compiled decoder."""

import numpy as np

from jaxshop.model.arrays import Tables
from jaxshop.model.timing import Timing

_NEVER = 2**40


def decode(shop: Tables, timing: Timing, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (rows, operations) ends and options. The lowest key goes first, to the machine that ends it first.

    It supports only the features of `PLAIN_CHAINS`.
    """
    (lanes, none), counts = keys.shape, np.diff(shop.first_option)
    # Machines count from 1. Machine 0 is for what takes no time, and the last for the options that pad a row.
    machine = np.full((none + 1, counts.max()), shop.num_machines + 1)
    duration = np.zeros(machine.shape, int)
    is_option = np.arange(counts.max()) < counts[:, None]
    machine[:-1][is_option], duration[:-1][is_option] = (shop.machine + 1) * (timing.duration > 0), timing.duration
    following = np.where(np.diff(shop.job, append=-1) == 0, np.arange(1, none + 1), none)

    lane, first = np.arange(lanes), np.flatnonzero(np.diff(shop.job, prepend=-1))
    free = np.tile(np.array([0, *timing.available_from, _NEVER]), (lanes, 1))
    # The board has each job's next operation, with the machine and the start of each of its options.
    operation, rank = np.tile(first, (lanes, 1)), keys[:, first]
    on = machine[operation]
    start = np.maximum(timing.release[:, None], free[0, on])
    ends, options = np.zeros((2, lanes, none), np.int32)
    for _ in range(none):
        start_and_machine = start * len(free[0]) + on
        takes_part = (start_and_machine == start_and_machine.min(axis=(1, 2), keepdims=True)).any(axis=2)
        job = np.where(takes_part, rank, np.inf).argmin(axis=1)
        chosen = operation[lane, job]
        finishes = start[lane, job] + duration[chosen]
        option = finishes.argmin(axis=1)
        end, busy = finishes[lane, option], machine[chosen, option]
        ends[lane, chosen], options[lane, chosen] = end, option
        free[lane, busy] = blocked_until = end * (busy > 0)
        np.maximum(start, (on == busy[:, None, None]) * blocked_until[:, None, None], out=start)
        operation[lane, job] = entering = following[chosen]
        on[lane, job], rank[lane, job] = machine[entering], keys[lane, np.minimum(entering, none - 1)]
        start[lane, job] = np.maximum(end[:, None], free[lane[:, None], machine[entering]])
    return ends, options
