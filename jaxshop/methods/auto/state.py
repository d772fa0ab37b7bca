"""The default solver's state between generations, as it is reported to the host loop and kept in checkpoints."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxshop.engine.problem import Arrays, Chunk, Incumbent, Solution
from jaxshop.engine.search.local_search import LocalSearchResult
from jaxshop.engine.search.pool import LocalSearchPool
from jaxshop.model.schedule import UntimedPlan

# The checkpoint key of each field. Users' files hold the keys, so those never change.
_MEMBER_KEYS = {
    "score": "run.score",
    "end": "run.end",
    "option": "run.option",
    "style": "run.style",
    "temperature": "run.temperature",
}
_STATE_KEYS = {
    "generation": "run.generation",
    "moves": "run.moves",
    "first_spacing": "run.spacing",
    "first_seconds_left": "run.seconds",
}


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


def as_chunk(state: State, pool: LocalSearchPool, random: np.random.Generator, is_new: bool = True) -> Chunk:
    """Return the host loop's report of a generation. A restored one is not new, and adds no row to the history."""
    return chunk_of(state, pool.local_search.plan, pool.incumbent, random, is_new)


def chunk_of(
    state: State,
    plan_of: Callable[[LocalSearchResult], UntimedPlan],
    incumbent: Incumbent,
    random: np.random.Generator,
    is_new: bool = True,
) -> Chunk:
    """Return `as_chunk` for a search without a pool."""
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
    keys = {field: key for field, key in _MEMBER_KEYS.items() if key in saved}  # Older files have no temperatures.
    rows = zip(*(saved[key] for key in keys.values()), strict=True)
    population = [LocalSearchResult(**dict(zip(keys, row, strict=True))) for row in rows]
    return State(population, **{field: saved[key].item() for field, key in _STATE_KEYS.items()})


def _snapshot(state: State, random: str) -> Arrays:
    members = {key: [getattr(member, field) for member in state.population] for field, key in _MEMBER_KEYS.items()}
    values = members | {key: getattr(state, field) for field, key in _STATE_KEYS.items()} | {"run.random": random}
    return {key: np.array(value) for key, value in values.items()}
