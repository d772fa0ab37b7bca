"""A method as pure functions, for users' own loops."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.api.arguments import InstanceLike, as_instance, as_seed, verified
from jaxshop.api.shop_batch import as_floats
from jaxshop.api.solve import Request, make_problem, require_injection_has_cases
from jaxshop.engine.generations import StartingGenomes, generation, start
from jaxshop.engine.limits import Limits
from jaxshop.engine.param_schedules import as_numbers, schedules_of
from jaxshop.engine.parameters import build_params, has_restarts, with_defaults
from jaxshop.engine.scaling.memory import require_room
from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import plan_of_member
from jaxshop.kernels.devices import array_entry_point
from jaxshop.kernels.objective import invalid_score
from jaxshop.methods.catalogue import Method, method_for
from jaxshop.model.errors import InputError
from jaxshop.model.objectives import ObjectiveLike
from jaxshop.model.schedule import Schedule, timetable


@backend.own_settings()
def stepper(
    instance: InstanceLike, method: str | Method, *, objective: ObjectiveLike = "makespan", **params: Any
) -> "Stepper":
    """Return a population method as pure functions, which work under `jit`, `vmap` and `scan`.

    Parameters:
        instance: An `Instance`, a path or a built-in name.
        method: The name of a population method, or what `define_method` returned.
        objective: What to minimise, as in `solve`.
        **params: The method's parameters, its policies included.

    Returns:
        A `Stepper`. From the same seed, its states go through the same generations as `solve`.

    Raises:
        InputError: If the method runs on the host, as `auto` does; if a parameter is wrong or asks for islands or
            restarts; if the population does not fit into memory; or if the objective needs 64-bit numbers and
            they are off.
    """
    return Stepper(as_instance(instance), Request(method, objective, params))


class Stepper:
    """A population method on one instance, as `stepper` returns it.

    A state is a tree of arrays whose layout is not public.
    """

    def __init__(self, instance: Any, request: Request) -> None:
        method = method_for(request.method, instance)
        if method.arrays is None:
            raise InputError(
                f"{method.name} runs on the host and has no pure step; use a population method, or improve"
            )
        given = with_defaults(method.params, request.params, False, instance.num_operations)[0]
        self._method, self._params = method.arrays, build_params(method.params, method.name, given)
        require_injection_has_cases(request, method)
        if (self._params.islands or 1) > 1:
            raise InputError("a stepper has one population; for several, vmap it")
        if has_restarts(self._params):
            raise InputError("a stepper does not restart; call init again with another seed")
        self._problem = make_problem(instance, method, Limits(), request)
        require_room(self._method, self._problem, self._params)
        is_named = self._problem.objective.function is None
        if is_named and self._problem.scaled_objective.needs_64_bits and not jax.enable_x64.value:
            raise InputError("this objective's sums need 64 bits; turn on jax_enable_x64")
        self._arrays = jax.device_put(self._method.prepare(self._problem, self._params))

    @array_entry_point
    def init(self, seed: Any) -> Any:
        """Make the first population.

        Parameters:
            seed: A whole number from 0 to 2**32 - 1. It may be traced.

        Returns:
            The state at generation 0.

        Raises:
            InputError: If a seed that is not traced is out of range.
        """
        seed = seed if backend.is_traced(seed) else np.uint32(as_seed(np.asarray(seed).tolist()))
        seed = jnp.asarray(seed).astype(np.uint32)
        return start(self._method, (), self._arrays, StartingGenomes(), self._at(0), seed)[0]

    @array_entry_point
    def step(self, state: Any) -> Any:
        """Advance by one generation.

        Parameters:
            state: What `init` or `step` returned.

        Returns:
            The next state.
        """
        return generation(self._method, (), self._arrays, self._at(state.stats.generation), {}, state)[0]

    @array_entry_point
    def values(self, state: Any) -> jax.Array:
        """Return the objective's value for each member of the population.

        Parameters:
            state: What `init` or `step` returned.

        Returns:
            Floats of shape (population,), with infinity for an invalid genome.
        """
        return self._as_values(state.state.population.value)

    @array_entry_point
    def best(self, state: Any) -> jax.Array:
        """Return the best value of all generations so far.

        Parameters:
            state: What `init` or `step` returned.

        Returns:
            One float, which is infinity if no genome has been valid.
        """
        return self._as_values(state.stats.best)

    @array_entry_point
    def schedule(self, state: Any) -> Schedule:
        """Return the best schedule of all generations so far. This does not work under a trace.

        Parameters:
            state: The state of one run.

        Returns:
            A `Schedule` that has passed `check`.

        Raises:
            InputError: If the state is a batch of runs, or no genome has been valid.
        """
        instance, elite = self._problem.instance, jax.device_get(state.stats.elite)
        if elite.value.ndim or elite.value >= invalid_score(elite.value.dtype):
            raise InputError("this state is a batch" if elite.value.ndim else "no genome has been valid so far")
        return verified(timetable(instance, plan_of_member(instance, elite)))

    def _at(self, step: Any) -> Any:
        """Return the parameters, with each scheduled one at its value for this generation."""
        now = {name: jnp.asarray(schedule(step), np.float32) for name, schedule in schedules_of(self._params).items()}
        return replace(as_numbers(self._params), **now)

    def _as_values(self, scores: jax.Array) -> jax.Array:
        scaled = self._problem.scaled_objective
        values = as_floats(scores, scaled.unit, np.array(scaled.offset, float))
        return jnp.where(scores < invalid_score(scores.dtype), values, np.inf)
