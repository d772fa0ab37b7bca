"""Turn a user's two functions on genomes into a method that the engine runs like any other."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.engine.param_schedules import as_numbers, tabulate_schedules
from jaxshop.engine.parameters import Policies, checked, parameter, ranges_of
from jaxshop.engine.policies import Offspring, State
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode import scoring
from jaxshop.kernels.decode.encodings import ENCODINGS
from jaxshop.kernels.decode.rules import with_rule_inputs
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, bytes_per_member
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.randomness import streams
from jaxshop.methods.catalogue import METHODS, Method
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.instance import tables

# A method is told from another by what it does to about so many genes, in at most so many rounds.
PROBED_GENES, MOST_PROBES = 2**16, 128


class ShopArrays(NamedTuple):
    """What a user's `init` and `step` are told of the shop, as arrays of shape (operations,)."""

    job: Any  # the index of each operation's job
    options: Any  # how many machines can do it


class _Arrays(NamedTuple):
    shop: Shop
    layout: ShopArrays


def define_method(
    name: str,
    init: Callable[[jax.Array, ShopArrays, Any], jax.Array],
    step: Callable[[jax.Array, ShopArrays, Any, jax.Array, jax.Array], jax.Array],
    *,
    encoding: str = "keys",
    population: int = 100,
    generations: int = 100,
    **rates: float,
) -> Method:
    """Make a method for `solve`, `sweep` and `stepper` from two JAX functions on genomes.

    The engine adds decoding, objectives, limits, policies, islands and checkpoints. Both functions get `shop`, with the
    arrays `job` and `options` of shape (operations,), and `params`, with `population` and the `rates`.

    Parameters:
        name: What results and checkpoints call the method. It must differ from the built-in names.
        init: `init(key, shop, params)` returns the first genomes, a row for each member.
        step: `step(key, shop, params, genomes, scores)` returns the next genomes. A lower score is better.
        encoding: How genomes are decoded: "keys", "sequence", "two-row", "chromosome-c", "rules" or "rule-weights".
        population: The default number of members.
        generations: The default generation limit.
        **rates: The method's own numeric parameters, with their defaults. They can be swept or follow a schedule.

    Returns:
        The method, to be given as `method=`.

    Raises:
        InputError: If the name is empty or taken, the encoding is unknown, `init` or `step` is no function, a number
            is out of range, or a rate has the name of one of the engine's parameters. A run raises it if either
            function returns genomes of the wrong shape or type.
    """
    require_choice(encoding, [name for name, kind in ENCODINGS.items() if kind.letter is None], "encoding")
    if not isinstance(name, str) or not name or name in METHODS:
        raise InputError(f"a new method needs a name of its own, not {name!r}")
    if not (callable(init) and callable(step)):
        raise InputError("init and step must be functions")
    # A method from before the engine had restarts may have a rate of their name, and then does its own.
    namespace = {"earliest_restart": None} if "restart_after" in rates else {}
    for taken in rates.keys() & {*ranges_of(Policies), "offspring_count"} - {"restart_after"}:
        raise InputError(f"{taken} is a parameter of the engine; give it to solve")
    population = checked("population", population, int, 2)
    fields: list[Any] = [("population", int, parameter("members", population, int, 2, static=True))]
    for rate, value in rates.items():
        fields.append((rate, float, parameter("", checked(rate, value, float, -np.inf), float, -np.inf)))
    params = jax.tree_util.register_dataclass(
        dataclasses.make_dataclass("Params", fields, bases=(Policies,), namespace=namespace, frozen=True)
    )
    code, generations = _UserMethod(init, step, encoding), checked("generations", generations, int)
    return Method(name, "", params, code, generations, ENCODINGS[encoding].supports)


class _UserMethod:
    """An `ArrayMethod` made of a user's `init` and `step`."""

    def __init__(self, init: Callable[..., jax.Array], step: Callable[..., jax.Array], encoding: str) -> None:
        self._init, self._step, self._encoding = jax.jit(init), jax.jit(step), ENCODINGS[encoding]
        self._encoding_name = encoding

    def prepare(self, problem: Problem, params: Any) -> _Arrays:
        shop = problem.shop
        shop = with_rule_inputs(shop, problem.instance, problem.ticks) if self._encoding.needs_rule_inputs else shop
        return _Arrays(shop, _layout_of(problem))

    def init(self, arrays: _Arrays, params: Any, seed: jax.Array) -> State:
        seed, (own,) = streams(seed, 1)
        genomes = self._init(jax.random.key(own), arrays.layout, params)
        return State(self._check_and_evaluate(arrays, params, genomes, "init"), seed)

    def step(self, arrays: _Arrays, params: Any, state: State, bootstrapping: jax.Array) -> tuple[State, Offspring]:
        (seed, (own,)), members = streams(state.seed, 1), state.population
        genomes = self._step(jax.random.key(own), arrays.layout, params, members.genome, members.value)
        # If a step returns its genomes unchanged, JAX 0.10 aborts the process on a decoder whose input never varies.
        genomes, seed = jax.lax.optimization_barrier((genomes, seed))
        children = self._check_and_evaluate(arrays, params, genomes.astype(members.genome.dtype), "step")
        return state._replace(seed=seed), Offspring(children)

    def encode(self, problem: Problem, arrays: _Arrays, params: Any, solution: Solution) -> np.ndarray | None:
        encode = self._encoding.encode
        return None if encode is None else encode(arrays.layout.job, solution.plan)

    def evaluate(self, arrays: _Arrays, params: Any, genomes: jax.Array) -> ScheduleBatch:
        kind = jax.eval_shape(self._init, jax.random.key(0), arrays.layout, params).dtype
        if jnp.issubdtype(kind, jnp.integer) and jnp.issubdtype(genomes.dtype, jnp.floating):
            # Encoded keys lie between 0 and 1, but this method's keys are integers.
            genomes = jnp.round(genomes * arrays.shop.operations)
        genomes = jnp.asarray(genomes, kind)
        decoder = next(iter(self._encoding.decoders.values()))
        return scoring.evaluate(decoder, arrays.shop, genomes)._replace(genome=genomes)

    def validity_rule(self, params: Any) -> str | None:
        return self._encoding.rule

    def behaviour(self, problem: Problem, params: Any) -> str:
        """Return a text that changes with the encoding, and with what `init` and `step` do under these params.

        The text of the functions would miss the values that they close over, and their traces change with JAX.
        """
        first = {name: table[-1] for name, table in tabulate_schedules(params, 0, 2).items()}
        numbers, size = dataclasses.replace(as_numbers(params), **first), problem.instance.num_operations
        rounds = min(max(PROBED_GENES // (params.population * size), 2), MOST_PROBES)
        sums = self._probe(_layout_of(problem), numbers, size, rounds)
        return " ".join([self._encoding_name, *(f"{float(one):.2f}" for one in sums)])

    @partial(jax.jit, static_argnums=(0, 3, 4))
    def _probe(self, layout: ShopArrays, params: Any, size: int, rounds: int) -> jax.Array:
        """Return a sum with random signs of the genes from `init`, and of those from two steps on made-up scores."""

        def one_round(key: jax.Array) -> jax.Array:
            keys = jax.random.split(key, 5)
            each = [self._checked(size, params, self._init(keys[0], layout, params), "init")]
            for own in keys[1:3]:
                scores = 50 + jax.random.randint(jax.random.fold_in(own, 1), (params.population,), 0, 99, np.int32)
                stepped = self._step(own, layout, params, each[-1], scores)
                each.append(self._checked(size, params, stepped, "step").astype(each[0].dtype))
            genes = jnp.nan_to_num(jnp.stack(each).astype(np.float32), posinf=0, neginf=0).reshape(3, -1)
            # In this form the last bits of floats, which differ between devices, stay far below the digits that count.
            genes = jnp.sign(genes) * jnp.log1p(abs(genes))
            return (genes * jax.random.uniform(keys[3], genes.shape, np.float32, -1, 1)).sum(1)

        sums = jax.lax.map(one_round, jax.random.split(jax.random.key(0), rounds)).sum(0)
        return jnp.stack([sums[0], sums[1:].sum()])

    def bytes_per_run(self, problem: Problem, params: Any) -> int:
        shop = problem.shop
        return params.population * (3 * bytes_per_member(shop) + 24 * shop.operations)

    def _check_and_evaluate(self, arrays: _Arrays, params: Any, genomes: jax.Array, source: str) -> ScheduleBatch:
        return self.evaluate(arrays, params, self._checked(arrays.shop.operations, params, genomes, source))

    def _checked(self, operations: int, params: Any, genomes: jax.Array, source: str) -> jax.Array:
        shape, is_whole = (params.population, *self._encoding.shape(operations)), self._encoding.rule is not None
        if genomes.shape != shape or (is_whole and not jnp.issubdtype(genomes.dtype, jnp.integer)):
            wanted = f"{'integers' if is_whole else 'numbers'} of shape {shape}"
            raise InputError(f"{source} must give {wanted}, not {genomes.dtype} of shape {genomes.shape}")
        return genomes


def _layout_of(problem: Problem) -> ShopArrays:
    flat = tables(problem.instance)
    return ShopArrays(flat.job.astype(np.int32), np.diff(flat.first_option).astype(np.int32))
