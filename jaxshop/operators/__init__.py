"""Selection, crossover and mutation, on whole populations. The names below are public; the modules are not."""

from jaxshop.operators.public import (
    change_options,
    job_crossover,
    order_crossover,
    point_crossover,
    rank_selection,
    shuffled,
    swap,
    tournament,
    two_opt,
    uniform_crossover,
    vector_crossover,
)

__all__ = [
    "change_options",
    "job_crossover",
    "order_crossover",
    "point_crossover",
    "rank_selection",
    "shuffled",
    "swap",
    "tournament",
    "two_opt",
    "uniform_crossover",
    "vector_crossover",
]
