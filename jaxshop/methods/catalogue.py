"""The methods, by name. Their modules, and JAX with them, are imported only when one runs."""

import importlib
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from jaxshop.methods.params import (
    STAGES,
    Anneal,
    Auto,
    ChromosomeA,
    ChromosomeB,
    ChromosomeC,
    ChromosomeD,
    Cigar,
    Es,
    Essa,
    Gagt,
    Hga,
    HybridEssa,
    Rule,
    TwoRow,
)
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.features import ANY_RESOURCES, MACHINES_ONLY, PLAIN_CHAINS, Features, in_order
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import MAKESPAN, MEASURES, Objective

if TYPE_CHECKING:
    from jaxshop.engine.generations import ArrayMethod
    from jaxshop.engine.problem import Chunk, Problem


@dataclass(frozen=True, eq=False)
class Method:
    """A method's name, parameters, default limit, and the shops that it takes."""

    name: str
    about: str
    params: type
    home: Any  # the name of its module in this package, or an `ArrayMethod`
    generations: int | None  # the default limit; None for a time that suits the instance
    supports: Features = MACHINES_ONLY
    former_generations: int | None = None  # the first release's default limit, if that was another
    objectives: frozenset[str] | None = None  # of which it can minimise blends; None for all, and for a user's function

    @property
    def code(self) -> Any:
        """The method's module, which is imported on first use, or a user's `ArrayMethod`."""
        return importlib.import_module(f"jaxshop.methods.{self.home}") if isinstance(self.home, str) else self.home

    @property
    def arrays(self) -> "ArrayMethod | None":
        """The method's code if it has pure `init` and `step` functions, so that runs can advance as a batch."""
        return self.code if hasattr(self.code, "step") else None

    def search(self, problem: "Problem", params: Any) -> Generator["Chunk", None, None]:
        """Return the generator of chunks for the host loop to advance."""
        from jaxshop.engine.evolution import evolve

        return self.code.search(problem, params) if self.arrays is None else evolve(self.arrays, problem, params)

    def obstacle(self, instance: Instance, objective: Objective) -> str | None:
        """Return why the method cannot take this shop or this objective, or None if it can."""
        if unsupported := in_order(tables(instance).timing.features - self.supports):
            return f"{self.name} does not support this instance's {', '.join(unsupported)}"
        names = [name for name, _ in objective.terms] or ["a function of your own"]
        unknown = [name for name in names if self.objectives is not None and name not in self.objectives]
        return f"{self.name} cannot minimise {' or '.join(unknown)}" if unknown else None

    def with_former_limit(self) -> "Method":
        """Return the method with the first release's default limit, for a run that is resumed from its files."""
        return replace(self, generations=self.former_generations or self.generations)


_FIXED_MACHINES = MACHINES_ONLY - {"alternative machines"}
_NO_FORKS = ANY_RESOURCES - {"jobs that are not chains"}
METHODS = {
    method.name: method
    for method in (
        Method("auto", "path relinking and local search; the default", Auto, "auto.search", None),
        Method("gagt", "Yamada and Nakano's GA/GT", Gagt, "gagt", 6000, former_generations=200),
        Method("essa", "Van Bael's steady-state search", Essa, "essa", 20_000, _FIXED_MACHINES),
        Method("hybrid-essa", "essa with annealing", HybridEssa, "hybrid_essa", 20_000, _FIXED_MACHINES),
        Method("two-row", "Sankar and Saravanan's rows of jobs and machines", TwoRow, "two_row", 50, ANY_RESOURCES),
        Method("chromosome-a", "a queue for each machine", ChromosomeA, "chromosomes", 200, ANY_RESOURCES),
        Method("chromosome-b", "a bit for each pair of operations", ChromosomeB, "chromosomes", 200, ANY_RESOURCES),
        Method("chromosome-c", "a sequence of jobs", ChromosomeC, "chromosomes", 200, _NO_FORKS),
        Method(
            "chromosome-d",
            "Tay and Wibowo's sequence, with bits for forks",
            ChromosomeD,
            "chromosomes",
            200,
            ANY_RESOURCES,
        ),
        Method("hga", "Hart and Ross's genetic algorithm of dispatching rules", Hga, "hga", 100),
        Method("cigar", "hga with cases from similar problems", Cigar, "cigar", 100),
        Method("es", "an evolution strategy on random keys", Es, "es", 200),
        Method(
            "anneal",
            "population annealing, shallow and wide, for a GPU",
            Anneal,
            "anneal",
            STAGES,
            PLAIN_CHAINS - {"latest ends"} | {"waits", "changeovers"},
            objectives=frozenset(MEASURES) - {"earliness-tardiness"},
        ),
        Method("rule", "one pass of a dispatching rule", Rule, "rule", 0),
    )
}


def method_named(name: Any) -> Method:
    """Return the built-in method of this name. A `Method` is returned as it is."""
    if isinstance(name, Method):
        return name
    require_choice(name, METHODS, "method")
    return METHODS[name]


def method_for(name: Any, instance: Instance, objective: Objective = MAKESPAN) -> Method:
    """Return the named method, or refuse it with a list of those that can take the shop and the objective."""
    method = method_named(name)
    if obstacle := method.obstacle(instance, objective):
        able = ", ".join(other.name for other in METHODS.values() if not other.obstacle(instance, objective))
        raise InputError(f"{obstacle}; use {' or '.join(able.rsplit(', ', 1))}" if able else obstacle)
    return method
