"""The history of a search, and the progress that callbacks are told of."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class History:
    """The course of a search, as arrays with one entry for each generation from 0 on. `Result.history` holds one.

    Parameters:
        generation: The generation's number. `len(history)` is the number of entries.
        seconds: The wall time from the start until the generation was reported. Those of one chunk share a time.
        best: The best value so far, in the objective's unit. It is infinite while no member has been valid.
        mean: The mean value of the population. A generation that was cut off repeats the mean of the one before.
        bootstrapping: Whether children replaced the best members instead of the worst.
    """

    generation: np.ndarray
    seconds: np.ndarray  # since the start, when the generation was reported
    best: np.ndarray  # the best value so far
    mean: np.ndarray  # the population's mean value
    bootstrapping: np.ndarray  # whether children replaced the best members

    def __len__(self) -> int:
        return len(self.generation)

    def to_dict(self) -> dict[str, list[Number]]:
        """Convert the history to plain lists.

        Returns:
            A list for each column, by name, ready for `pandas.DataFrame`.
        """
        return {column.name: getattr(self, column.name).tolist() for column in fields(self)}


class Progress(NamedTuple):
    """The state of a running search, which the `callback` of `solve` gets after each chunk of generations.

    Without a generation limit, `auto` also reports new bests within a long generation, so a number may repeat.

    Parameters:
        generation: The latest generation that has ended.
        seconds: The wall time since the start.
        best: The best value so far, in the objective's unit.
        mean: The mean value of that generation's population.
        lower_bound: A value that no schedule can beat.
        schedule: The best schedule so far.
    """

    generation: int
    seconds: float
    best: Number
    mean: float
    lower_bound: Number
    schedule: Schedule


def milestones(history: History) -> History:
    """Return the history of only the generations that found a new best, and of the last."""
    kept = np.diff(history.best, prepend=np.inf) < 0
    kept[-1:] = True
    return History(*(getattr(history, column.name)[kept] for column in fields(history)))
