"""The default solver's exact search of a tiny shop."""

import math

import numpy as np

from jaxshop.engine.problem import Chunk, Incumbent, Problem
from jaxshop.methods.auto.budget import timer
from jaxshop.methods.auto.start import members_from_plans
from jaxshop.methods.auto.state import State, as_chunk
from jaxshop.model.schedule import timetable
from jaxshop.model.search import optimum

MOST_SHARE, MOST_SECONDS = 0.3, 2.0  # of the time that is left, after which the usual search takes over


def search(problem: Problem, random: np.random.Generator) -> Chunk | None:
    """Return the one generation of a run that ends with a proved optimum, or None if there is none in time."""
    if not optimum.suits(problem.instance, problem.objective):
        return None
    plan = optimum.optimal_plan(problem.instance, problem.objective, timer(problem.limits, MOST_SHARE, MOST_SECONDS))
    if plan is None:
        return None
    incumbent, (missed, value) = Incumbent(), problem.rank(timetable(problem.instance, plan))
    incumbent.lower_bound = -math.inf if missed else value
    state = State(members_from_plans(problem, [plan]) * 2, generation=0, moves=100)
    return as_chunk(state, lambda _: plan, incumbent, random)._replace(strategy="exact search")
