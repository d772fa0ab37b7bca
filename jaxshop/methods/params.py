"""The methods' parameters. They are apart from the methods so that listing them needs no JAX."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from jaxshop.engine.parameters import BOOTSTRAP_AFTER, ELITISM, LONGEST, NICHE_LIMIT, Policies, checked, parameter
from jaxshop.model.dispatching import RULES, TRAITS
from jaxshop.model.errors import InputError, require_choice


@dataclass(frozen=True)
class Auto:
    population: int | None = parameter("members; by default sized from the instance and the limits", None, int, 2, 1000)
    moves: int | None = parameter("of local search on each child; sized likewise", None, int, 1, 10**9)


STAGES, USUAL_STEPS = 200, 1_000_000  # of a cooling in `anneal`
MOST_CHAINS = 2**22  # of which selection can count 256ths in 32 bits


@dataclass(frozen=True)
class Anneal(Policies):
    earliest_restart = None
    population: int = parameter("chains: the width", 128, int, 2, MOST_CHAINS, static=True)
    steps: int | None = parameter(
        "of a cooling: the depth; by default a million, or what the time limit allows",
        None,
        int,
        1,
        10**11,
        static=True,
    )
    hot: float | None = parameter("the first temperature, in mean durations; by default 0.1 to 0.5", None, float, 0, 2)
    cold: float | None = parameter("the last temperature; by default 0.025 to 0.08", None, float, 0, 2)
    turnover: float = parameter(
        "how many times over selection replaces the population in a cooling", 10.0, float, 0, 100
    )

    def __post_init__(self) -> None:
        if self.restart_after is not None:
            raise InputError("anneal takes no restart_after: it heats up again by itself when a cooling has ended")

    @property
    def stage_steps(self) -> int:
        """The steps of a generation, in whole rounds of eight."""
        return max((self.steps or USUAL_STEPS) // (8 * STAGES), 1) * 8


MOST_FOR_LARGE_POPULATION = 200  # operations


@dataclass(frozen=True)
class Gagt(Policies):
    population: int = parameter("members; 256 with restarts or above 200 operations", 2000, int, 2, static=True)
    crossover: bool = parameter("false is the paper's asexual variant", True, bool)
    mutation_rate: float = parameter(
        "chance of a random choice at each step; 0.02 where 256 are the default, 0.1 without crossover",
        None,
        float,
        0,
        1,
        was=0.01,
    )
    window: int = parameter("fitness counts from the worst of this many generations", 5, int, 1, 1000, static=True)

    def __post_init__(self) -> None:
        if self.mutation_rate is None:
            object.__setattr__(self, "mutation_rate", 0.03 if self.crossover else 0.1)

    @classmethod
    def former_defaults(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        return super().former_defaults(given) | ({} if _has_crossover(given) else {"mutation_rate": 0.1})

    @classmethod
    def defaults_by_size(cls, operations: int, given: Mapping[str, Any]) -> dict[str, Any]:
        # A small shop settles soon, unless its population is large or starts again. Others need quick generations.
        if operations <= MOST_FOR_LARGE_POPULATION and given.get("restart_after") is None:
            return {}
        return {"population": 256} | ({"mutation_rate": 0.02} if _has_crossover(given) else {})


def _has_crossover(given: Mapping[str, Any]) -> bool:
    return checked("crossover", given.get("crossover", True), bool)


MOST_MEMBERS = 2**22  # that `better_than_mean` can add up
DECODERS = ("backward", "forward", "giffler-thompson")
TEMPERATURE = "at the start of each annealing, in the objective's unit; by default a quarter of the mean duration"


@dataclass(frozen=True)
class Essa(Policies):
    earliest_restart = 4000  # Bootstrapping gets several tries first.
    population: int = parameter("members", 2000, int, 2, MOST_MEMBERS, static=True)
    offspring: int = parameter("children a generation; at most the population", None, int, 1, static=True)
    crossover_rate: float = parameter("the other children are mutants", 0.9, float, 0, 1)
    decoder: str = parameter(
        "fill gaps in both directions, or only forwards", "backward", DECODERS, was="giffler-thompson"
    )
    cuts: str = parameter("as many as jobs, or a random number up to that", "jobs", ("jobs", "random"), was="random")
    niche_limit: int | None = parameter(NICHE_LIMIT, 100, int, 1, LONGEST, optional=True)
    bootstrap_after: int | None = parameter(BOOTSTRAP_AFTER, 400, int, 1, LONGEST, optional=True)

    def __post_init__(self) -> None:
        if self.offspring is None:
            object.__setattr__(self, "offspring", min(50, self.population))
        if self.offspring > self.population:
            raise InputError(f"offspring must be at most the population, {self.population}, not {self.offspring}")

    @property
    def offspring_count(self) -> int:
        return self.offspring


@dataclass(frozen=True)
class HybridEssa(Essa):
    learning_rate: float = parameter("share of the uncrossed children that are annealed", 0.01, float, 0, 1)
    temperature: float | None = parameter(TEMPERATURE, None, float, 0, 1e30, was=5.0)
    annealing_steps: int = parameter("iterations of each annealing", 2000, int, 0, LONGEST)
    iteration: str = parameter(
        "the moves up to one downhill, or one trial", "descent", ("descent", "trial"), was="trial"
    )


@dataclass(frozen=True)
class TwoRow(Policies):
    population: int = parameter("members", 50, int, 2, static=True)
    crossover: str = parameter("of sequences: keep some jobs in place, or follow a vector", "jobs", ("jobs", "vector"))
    crossover_rate: float = parameter("chance that a child has two parents", 0.8, float, 0, 1)
    mutation_rate: float = parameter("chance of a swap, and likewise of another machine", 0.2, float, 0, 1)


REPAIR = "false ranks a cyclic individual last, instead of mending it"
MUTATION = "of an order: swap two genes, or reverse those between them"
MUTATIONS = ("swap", "two-opt")


@dataclass(frozen=True)
class Chromosome(Policies):
    letter: ClassVar[str]
    elitism: bool = parameter(ELITISM, True, bool)
    crossover_rate: float = parameter("chance that a child has two parents", 0.95, float, 0, 1)
    points: int = parameter("cuts in the crossover of machines and of bits", 1, int, 1, 2, static=True)
    mutation_rate: float = parameter("chance for each gene", 0.01, float, 0, 1)


@dataclass(frozen=True)
class ChromosomeA(Chromosome):
    letter = "a"
    repair: bool = parameter(REPAIR, True, bool)
    mutation: str = parameter(MUTATION, "swap", MUTATIONS)


@dataclass(frozen=True)
class ChromosomeB(Chromosome):
    letter = "b"
    repair: bool = parameter(REPAIR, True, bool)


@dataclass(frozen=True)
class ChromosomeC(Chromosome):
    letter = "c"
    mutation: str = parameter(MUTATION, "swap", MUTATIONS)


@dataclass(frozen=True)
class ChromosomeD(Chromosome):
    letter = "d"
    repair: bool = parameter(REPAIR, True, bool)
    mutation: str = parameter(MUTATION, "swap", MUTATIONS)
    two_phase: bool = parameter("crossover alone until equilibrium, then regenerate and mutate", True, bool)
    equilibrium: int = parameter("generations without a new best that end the first phase", 10, int, 1, LONGEST)


@dataclass(frozen=True)
class Hga(Policies):
    population: int = parameter("members", 200, int, 2, static=True)
    pressure: float = parameter("how many times the best is expected to be a parent", 2.0, float, 1, 2)
    crossover_rate: float = parameter("chance of uniform crossover", 1.0, float, 0, 1)
    rule_rate: float = parameter("chance that a gene gets a random rule", 0.01, float, 0, 1)
    method_rate: float = parameter("chance that such a gene also changes its kind of conflict set", 0.5, float, 0, 1)


@dataclass(frozen=True)
class Cigar(Hga):
    similar: int = parameter("similar problems that are solved for their cases", 25, int, 1, 1000, static=True)
    similar_generations: int = parameter("of hga on each of them", 100, int, 0, 10_000, static=True)
    similar_seed: int = parameter("of the changes that make them", 0, int, 0, 2**32 - 1, static=True)
    vary: str = parameter("what differs in them; dates include weights", "durations", ("durations", "dates", "all"))
    changed_share: float = parameter("of the operations or jobs", 0.4, float, 0, 1, static=True)
    change: float = parameter("at most this share of the longest duration", 0.2, float, 0, 1, static=True)


def _as_weights(name: str, given: Any) -> dict[str, float]:
    """Return the traits' weights from a mapping, or from text such as duration:1,slack:0.5."""
    if isinstance(given, str):
        try:
            given = {trait.strip(): float(weight) for trait, weight in (part.split(":") for part in given.split(","))}
        except ValueError:
            raise InputError(f"write {name} as duration:1,slack:0.5, not as {given!r}") from None
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must map traits to numbers, as learn_rule's result does, not {given!r}")
    for trait in given:
        require_choice(trait, TRAITS, "trait")
    return _Weights({trait: checked(f"the weight of {trait}", given[trait], float, -1e30, 1e30) for trait in given})


class _Weights(dict[str, float]):
    def __hash__(self) -> int:  # type: ignore[override]
        """Return a hash of the weights, so that a sweep can group its rows by them."""
        return hash(frozenset(self.items()))


@dataclass(frozen=True)
class Rule:
    rule: str | None = parameter("by default the best of all that apply", None, RULES)
    non_delay: bool = parameter("false takes Giffler and Thompson's conflict sets", True, bool)
    weights: Mapping[str, float] | None = parameter("of traits, instead of a rule", None, _as_weights)

    def __post_init__(self) -> None:
        if self.weights is not None and (self.rule is not None or not self.non_delay):
            raise InputError("weights are a non-delay rule of their own; leave out rule and non_delay")


OPTIMISERS = ("adam", "sgd", "rmsprop")


def _as_optimiser(name: str, given: Any) -> Any:
    """Check an optimiser's name, or that an Optax optimiser works with nothing but a gradient and the parameters."""
    if not (hasattr(given, "init") and hasattr(given, "update")):
        return checked(name, given, OPTIMISERS)
    import jax  # Optax has loaded it already.

    try:
        jax.eval_shape(lambda x: given.update(x, given.init(x), x), jax.ShapeDtypeStruct((2,), "float32"))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            "es has only an estimated gradient, so it cannot use an optimiser that needs more, such as lbfgs, "
            f"polyak_sgd, lookahead or a line search; this one says: {str(error).splitlines()[0]}"
        ) from None
    return given


@dataclass(frozen=True)
class Es(Policies):
    population: int = parameter("samples a generation, in mirrored pairs", 256, int, 2, static=True)
    noise: float = parameter("the samples' standard deviation", 0.1, float, 1e-9, 1e9)
    optimiser: Any = parameter("any Optax optimiser, or adam, sgd or rmsprop", "adam", _as_optimiser)
    learning_rate: float | None = parameter("of an optimiser that is given by name; 0.03", None, float, 0, 1e9)
    non_delay: bool = parameter("false decodes keys to active schedules", True, bool)

    def __post_init__(self) -> None:
        if self.population % 2:
            raise InputError(f"population must be even, for mirrored pairs, not {self.population}")
        if not isinstance(self.optimiser, str) and self.learning_rate is not None:
            raise InputError("an Optax optimiser has its own learning rate; leave out learning_rate")
        if isinstance(self.optimiser, str) and self.learning_rate is None:
            object.__setattr__(self, "learning_rate", 0.03)
