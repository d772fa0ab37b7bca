"""The default solver's state between generations, as it is reported to the host loop and kept in checkpoints."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxshop.engine.problem import Arrays, Chunk, Incumbent, Problem, Solution
from jaxshop.engine.search.local_search import LocalSearchResult
from jaxshop.engine.search.pool import LocalSearchPool
from jaxshop.methods.auto.strategy import Strategy
from jaxshop.methods.params import Auto
from jaxshop.model.schedule import UntimedPlan

# A checkpoint names each field of a member or of the state as run.FIELD. Users' files hold these other names.
_STORED_AS = {"first_spacing": "spacing", "first_seconds_left": "seconds"}


class Run(NamedTuple):
    """What stays the same from one generation to the next."""

    problem: Problem
    params: Auto
    strategy: Strategy
    pool: LocalSearchPool
    random: np.random.Generator


class State(NamedTuple):
    """All that the next generation depends on, apart from the random generator."""

    population: list[LocalSearchResult]  # the best comes first
    generation: int
    moves: int  # of local search on each child
    first_spacing: float = 0.0  # the distance that survivors must keep, before it starts to shrink
    first_seconds_left: float = 0.0  # when generation 1 ended


def best_first(members: list[LocalSearchResult]) -> list[LocalSearchResult]:
    """Return the members sorted by score. Equal ones keep their order."""
    return sorted(members, key=lambda member: member.score)


def as_chunk(
    state: State,
    plan_of: Callable[[LocalSearchResult], UntimedPlan],
    incumbent: Incumbent,
    random: np.random.Generator,
    is_new: bool = True,
) -> Chunk:
    """Return the host loop's report of a generation. A restored one is not new, and adds no row to the history."""
    scores, rows = np.array([member.score for member in state.population]), int(is_new)
    return Chunk(
        best=scores[:rows],
        mean=scores.mean(keepdims=True)[:rows],
        leader=lambda: Solution(plan_of(state.population[0])),
        snapshot=partial(_snapshot, state, json.dumps(random.bit_generator.state)),
        may_wait=True,
        incumbent=incumbent,
    )


def restore(saved: Arrays, random: np.random.Generator) -> State:
    """Return the state that a checkpoint holds, and set `random` to where it was then."""
    random.bit_generator.state = json.loads(saved["run.random"].item())
    columns = [saved[_key(field)] for field in LocalSearchResult._fields if _key(field) in saved]
    population = list(map(LocalSearchResult, *columns))  # Older files lack the last field, the temperature.
    return State(population, *(saved[_key(field)].item() for field in State._fields[1:]))


def _snapshot(state: State, random: str) -> Arrays:
    values = LocalSearchResult(*zip(*state.population, strict=True))._asdict() | state._asdict() | {"random": random}
    return {_key(field): np.array(value) for field, value in values.items() if field != "population"}


def _key(field: str) -> str:
    return f"run.{_STORED_AS.get(field, field)}"
