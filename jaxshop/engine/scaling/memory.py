"""Check that a population fits into memory, and that it fills an accelerator."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from jaxshop.engine.generations import ArrayMethod
from jaxshop.engine.problem import Problem
from jaxshop.engine.scaling import cluster
from jaxshop.kernels import backend
from jaxshop.kernels.decode.batches import MOST_ROWS
from jaxshop.model.errors import InputError

# A child is one thread, and this is about three warps of 32 for each of an A100's 108 multiprocessors.
FILLS_ACCELERATOR = 10_000


def require_room(method: ArrayMethod, problem: Problem, params: Any) -> None:
    """Refuse a population that would not fit into memory or into 32-bit indices, and name a size that would."""
    # Accelerators bring their own memory. CPU devices share that of their host.
    memories = problem.devices if backend.on_accelerator() else cluster.size()
    needed, free = method.bytes_per_run(problem, params), backend.free_memory() * memories
    if needed > free:
        fits = int(0.94 * params.population * free / needed)
        with suppress(InputError):  # A smaller population may need more for each member.
            smaller = method.bytes_per_run(problem, replace(params, population=fits))
            fits = fits if smaller <= free else int(0.94 * fits * free / smaller)
        advice = f"{round(fits, 3 - len(str(fits)))} would fit" if fits > 1 else "no population would fit; use auto"
        raise InputError(
            f"a population of {params.population} needs {needed / 2**30:.1f} GiB, but {free / 2**30:.1f} GiB "
            f"are free; {advice}"
        )
    if params.population > (most := MOST_ROWS * (params.islands or problem.devices)):
        raise InputError(f"an island holds up to {MOST_ROWS:,} members, so the population can be at most {most:,}")


def runs_that_fit(method: ArrayMethod, problem: Problem, params: Any) -> int:
    """Return how many runs fit into half of the free memory at once."""
    return max(1, backend.free_memory() // (2 * method.bytes_per_run(problem, params)))


def widest_population(method: ArrayMethod, problem: Problem, params: Any) -> int:
    """Return the largest power of two, up to the population in `params`, that fits into half of the free memory."""
    fitting = params.population * backend.free_memory() // (2 * method.bytes_per_run(problem, params))
    if fitting < 2:
        raise InputError("its memory is too full for a population")
    return 1 << min(fitting, params.population).bit_length() - 1


def advice_on_size(children: int, threads_a_child: int = 1) -> list[str]:
    """Return a note if so many children a generation leave most of an accelerator idle."""
    if not backend.on_accelerator() or children >= (enough := -(-FILLS_ACCELERATOR // threads_a_child)):
        return []
    return [
        f"{children:,} children a generation leave most of a GPU idle; breed {enough:,} or more, "
        "sweep many runs at once, or try --device cpu"
    ]
