"""Which way the default solver searches a shop. Every threshold of size is here, with its reason."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.scaling import cluster
from jaxshop.engine.search.local_search import LocalSearch, SweepSearch
from jaxshop.model.features import (
    BACK_TO_BACK,
    CLOSED_TIME,
    FIXED_LENGTHS,
    FORKS,
    MACHINES_ONLY,
    PLAIN_CHAINS,
    Features,
    are_basic,
    require_support,
)
from jaxshop.model.instance import tables
from jaxshop.model.objectives import MAKESPAN

# What a run may have beside its shop's features.
COSTS = "deadlines, or an objective other than the makespan"
ONE_CALENDAR = "one calendar"  # so that the makespan can be searched in open time, as if the shop never closed
WARM_START = "a warm start"
CLASSIC = PLAIN_CHAINS - {"alternative machines"}

MOST_FOR_EXACT = 12  # operations, which dynamic programming solves in a fraction of a second
MOST_FOR_TABU_ON_HOST = 1500  # operations, beyond which Python makes too few moves
MOST_FOR_QUICK_RULES = 500  # operations, for which all dispatching rules take a small part of a second
START_UP_SECONDS = 10.0  # that compiling can take on a slow machine


class Size(NamedTuple):
    """The size of a shop, and of the run."""

    operations: int
    jobs: int
    machines: int
    processes: int = 1


class Strategy(NamedTuple):
    """A way to search, and what it also does on the host, without compiled code."""

    name: str
    population: Literal["relinking", "cooling"]  # the module that leads from one generation to the next
    local_search: Literal["tabu search", "annealing", "sweeps"]
    is_classic: bool = False  # the makespan of chains of operations with one machine each
    uses_host: bool = False  # The host's work is timed, so it needs a lone process whose answer may depend on timing.
    rules_first: bool = False  # before any compilation competes with them
    exact_first: bool = False
    tabu_while_compiling: bool = False


TABU_RELINKING = Strategy("relinking with tabu search", "relinking", "tabu search")
ANNEALED_RELINKING = Strategy("relinking with annealing", "relinking", "annealing")
LONG_COOLING = Strategy("one long annealing", "cooling", "annealing")
SWEEPS = Strategy("annealing by sweeps", "cooling", "sweeps")


class Row(NamedTuple):
    strategy: Strategy
    supports: Features
    suits: Callable[[Size], bool]
    reason: str


# The first row that supports a run's features and suits its size decides.
TABLE = (
    Row(
        SWEEPS,
        CLASSIC,
        lambda size: size.operations >= 2000 and 30 <= size.machines <= 2 * size.jobs,
        "A move of tabu search costs a pass over the graph, which from 2,000 operations on leaves too few. But one of "
        "under 30 machines decides the makespan, as do the longest of few jobs, and tabu search goes for those.",
    ),
    Row(TABU_RELINKING, FIXED_LENGTHS, lambda _: True, "Heads and tails estimate each move's makespan closely."),
    Row(
        TABU_RELINKING,
        MACHINES_ONLY,
        lambda size: size.operations > 1200,
        "With changeovers or closed time, moves off the critical path pay too, and annealing makes those. But above "
        "1,200 operations it makes too few for each, and the estimates of tabu search find the few that help.",
    ),
    Row(ANNEALED_RELINKING, BACK_TO_BACK | {COSTS}, lambda _: True, "Only annealing scores any objective."),
    Row(
        LONG_COOLING,
        MACHINES_ONLY | {COSTS},
        lambda size: size.operations >= 80,
        "With changeovers, waits or closed time, one slow cooling ends far better than many quick ones. But below 80 "
        "operations, chains that cool together all end in the widest basin, which need not be the deepest.",
    ),
    Row(ANNEALED_RELINKING, MACHINES_ONLY | {COSTS}, lambda _: True, "Relinking keeps a small shop's search diverse."),
)


def choose(features: Features, size: Size, limits: Limits) -> Strategy:
    """Return the strategy for a run. This reads no clock and no shop, so equal arguments give an equal choice."""
    shop = features - {COSTS, ONE_CALENDAR, WARM_START}
    require_support(shop, TABLE[-1].supports, "the default solver does not support")
    searched = features - {ONE_CALENDAR, WARM_START} - (CLOSED_TIME if ONE_CALENDAR in features else set())
    strategy = next(row.strategy for row in TABLE if searched <= row.supports and row.suits(size))
    uses_host, is_small = limits.is_by_clock and size.processes == 1, size.operations <= MOST_FOR_QUICK_RULES
    # A short run may end before its first population, unless that needs no compilation or there is a warm start.
    starts_at_once = is_small and are_basic(shop) and features.isdisjoint(FORKS | {COSTS})
    needs_fallback = (limits.seconds or 0) <= START_UP_SECONDS and not starts_at_once and WARM_START not in features
    return strategy._replace(
        is_classic=searched <= CLASSIC,
        uses_host=uses_host,
        # A real shop compiles for longer, and its due dates are often so loose that a rule already meets the bound.
        rules_first=uses_host and (needs_fallback or (is_small and not are_basic(shop))),
        exact_first=uses_host and size.operations <= MOST_FOR_EXACT,
        tabu_while_compiling=uses_host and COSTS not in features and size.operations <= MOST_FOR_TABU_ON_HOST,
    )


def strategy_for(problem: Problem) -> Strategy:
    """Return `choose` for a problem. Features without an effect, such as changeovers of no time, do not count."""
    instance, shop, timing = problem.instance, tables(problem.instance), problem.ticks.timing
    has_costs = problem.objective != MAKESPAN or timing.has_deadlines
    has = {
        COSTS: has_costs,
        ONE_CALENDAR: not has_costs and timing.in_open_time(set(shop.machine.tolist())),
        WARM_START: problem.initial is not None,
    }
    size = Size(instance.num_operations, instance.num_jobs, instance.num_machines, cluster.size())
    return choose(timing.features.union(filter(has.get, has)), size, problem.limits)


def local_search_for(problem: Problem, strategy: Strategy) -> LocalSearch:
    """Return the strategy's local search."""
    if strategy.local_search == "sweeps":
        return SweepSearch(problem.instance, problem.ticks)
    costs = problem.scaled_objective.costs
    return LocalSearch(problem.instance, problem.ticks, costs, anneals=strategy.local_search == "annealing")
