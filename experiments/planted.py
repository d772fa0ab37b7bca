"""Long-job shops with a planted optimum, made as Da Col and Teppan describe theirs."""

from bisect import bisect_left

import numpy as np

from jaxshop import Instance, Job, Operation


def long_job_shop(machines: int, operations: int, makespan: int = 600_000, seed: int = 0) -> Instance:
    """Return a shop in which every machine can be busy from 0 to `makespan`, which is therefore the optimum.

    Each machine's time is cut into pieces, and a piece is followed by the nearest later free one on another machine.
    """
    random = np.random.default_rng(seed)
    counts = 1 + random.multinomial(operations - machines, np.full(machines, 1 / machines))
    pieces = []
    for machine, count in enumerate(counts):
        cuts = [0, *np.sort(1 + random.choice(makespan - 1, count - 1, replace=False)).tolist(), makespan]
        pieces += [(start, end, machine) for start, end in zip(cuts, cuts[1:], strict=False)]
    pieces.sort()
    starts, following = [start for start, *_ in pieces], {}
    is_free = [True] * len(pieces)
    for piece in random.permutation(len(pieces)).tolist():
        later = range(bisect_left(starts, pieces[piece][1]), len(pieces))
        nearest = next((other for other in later if is_free[other] and pieces[other][2] != pieces[piece][2]), None)
        if nearest is not None:
            following[piece], is_free[nearest] = nearest, False

    def job_from(piece: int | None) -> Job:
        steps = []
        while piece is not None:
            start, end, machine = pieces[piece]
            steps.append(Operation({machine: end - start}))
            piece = following.get(piece)
        return Job(steps)

    return Instance([job_from(piece) for piece in random.permutation(np.flatnonzero(is_free)).tolist()])
