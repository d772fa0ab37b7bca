"""The default solver's use of an accelerator: it runs `anneal` there while the host's cores search as usual.

The two meet in the pool's incumbent. The accelerator offers its best after each stage, and takes in a better one.
"""

import dataclasses
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.limits import Pace
from jaxshop.engine.param_schedules import as_numbers
from jaxshop.engine.problem import Solution
from jaxshop.engine.scaling.memory import widest_population
from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import plan_of_member
from jaxshop.methods import anneal
from jaxshop.methods.auto.start import members_from_plans
from jaxshop.methods.auto.state import Run, State, best_first
from jaxshop.methods.catalogue import METHODS
from jaxshop.methods.params import MOST_CHAINS, STAGES
from jaxshop.model.errors import InputError
from jaxshop.model.schedule import UntimedPlan
from jaxshop.operators.replacement import rows_of

SHORTEST_RUN = 5.0  # seconds; a shorter one would end while the accelerator's programs compile
STAGE_STEPS = 800  # few, so that the two exchange often and even the widest population ends in time
# Width makes up for little depth only so far. If the time allows fewer steps than this, the population is narrowed.
LEAST_DEPTH, FEWEST_CHAINS = 200_000, 128
FIRST_COOLING = 0.25  # of the time, so that the host has something to relink with before the end


class Annealer:
    """Anneals on the accelerator, on a thread of its own."""

    def __init__(self, run: Run) -> None:
        self._run, self._incumbent, self._limits = run, run.pool.incumbent, run.problem.limits
        self.ended = threading.Event()
        self.best: tuple[Any, UntimedPlan] | None = None  # with its score
        self.work: Future[None] | None = None

    def taken_in(self, state: State) -> State:
        """Return the host's state with the accelerator's best as its first member, if that is better than all."""
        if (best := self.best) is None or best[0] >= state.population[0].score:
            return state
        (member,), last = members_from_plans(self._run.problem, [best[1]]), state.population[-1]
        member = member._replace(temperature=last.temperature)
        if self._run.strategy.population == "cooling":  # The best so far stands apart from the chains there.
            return state._replace(population=[member, member, *state.population[1:-1]])
        return state._replace(population=best_first([member, *state.population[:-1]]))

    def notes(self) -> list[str]:
        """Return a note, once, if the accelerator has failed. The host goes on without it."""
        if self.work is None or not self.work.done() or (error := self.work.exception()) is None:
            return []
        if not isinstance(error, jax.errors.JaxRuntimeError | InputError):
            raise error
        self.work = None
        return [f"the accelerator has stopped, and the CPU went on alone: {str(error).splitlines()[0]}"]

    def cool(self) -> None:
        """Cool a population as wide as the memory allows, first quickly and then until the time is up."""
        problem, pace = self._run.problem, Pace(np.inf)
        params = anneal.Params(population=MOST_CHAINS, steps=STAGES * STAGE_STEPS)
        params = dataclasses.replace(params, population=widest_population(anneal, problem, params))
        arrays = jax.device_put(anneal.prepare(problem, params))
        state, stages = anneal.init(arrays, as_numbers(params), jnp.uint32(problem.seed)), 0
        spared = (1 - FIRST_COOLING) * self._limits.seconds_left()
        while not (self.ended.is_set() or self._limits.cuts_generation_short()):
            began, stages = time.monotonic(), stages + 1
            state, offspring = anneal.step(arrays, as_numbers(params), state, jnp.bool(False))
            state = self._exchanged(arrays, params, state._replace(population=offspring.children))
            if stages == 1:
                continue  # That was mostly compilation.
            pace.note(began, 1)
            depth = STAGE_STEPS * pace.steps_in(self._limits.seconds_left())
            if stages == 2 and depth < LEAST_DEPTH / 2 and params.population > FEWEST_CHAINS:
                width = max(2 ** int(np.log2(max(params.population * depth / LEAST_DEPTH, 1))), FEWEST_CHAINS)
                params, stages = dataclasses.replace(params, population=width), 0
                state = state._replace(population=rows_of(state.population, slice(width)))
                continue
            if state.progress >= anneal.WHOLE:
                spared = 0
            state = anneal.fitted_to(state, pace.steps_in(self._limits.seconds_left() - spared) - 1)

    def _exchanged(self, arrays: anneal.Arrays, params: anneal.Params, state: anneal.State) -> anneal.State:
        """Offer the best chain's schedule, or else put the host's in the place of the worst chain."""
        problem, members, known = self._run.problem, state.population, self._incumbent.best
        scores = np.asarray(members.value)
        if self.best is None or scores.min() < self.best[0]:
            member = jax.device_get(rows_of(members._replace(genome=None), scores.argmin()))
            self.best = scores.min(), plan_of_member(problem.instance, member)
            self._incumbent.offer(self.best[0], partial(plan_of_member, problem.instance, member))
            if self.best[0] <= self._run.pool.goal:
                self._limits.stop_requested.set()
        # While the chains are hot, they would only melt it.
        if known is None or known[0] >= scores.min() or state.progress < anneal.WARM_START:
            return state
        genome = anneal.encode(problem, arrays, params, Solution(known[1]()))
        newcomer = anneal.evaluate(arrays, as_numbers(params), jnp.asarray(genome[None]))
        return state._replace(population=anneal.with_newcomer(members, newcomer))


@contextmanager
def annealing_beside(run: Run) -> Iterator[tuple[Annealer, list[str]]]:
    """Start an `Annealer` if the run has an accelerator that can help. Yield it, and a note on what it does."""
    annealer, device = Annealer(run), run.problem.accelerator
    if device is None:
        yield annealer, []
    elif obstacle := _obstacle(run):
        yield annealer, [f"the {device.device_kind} stays idle: {obstacle}"]
    else:
        with jax.default_device(device), backend.compiling_for(True):
            work = backend.in_callers_context(annealer.cool)
        with ThreadPoolExecutor(1, "jaxshop-accelerator") as thread:
            annealer.work = thread.submit(work)
            try:
                yield annealer, [f"the {device.device_kind} anneals beside the CPU's search; --device cpu keeps it off"]
            finally:
                annealer.ended.set()


def _obstacle(run: Run) -> str | None:
    problem = run.problem
    if not run.strategy.uses_host:
        return "with a generation limit or several processes, the answer must not depend on timing"
    if (problem.limits.seconds or 0) < SHORTEST_RUN:
        return f"it needs at least {SHORTEST_RUN:g} s"
    return METHODS["anneal"].obstacle(problem.instance, problem.objective)
