"""An instance as the arrays that decoders read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.kernels.lanes import narrowest
from jaxshop.kernels.objective import Costs
from jaxshop.kernels.ticks import Ticks
from jaxshop.kernels.timing import Timing
from jaxshop.kernels.timing_tables import Placement, build_timing
from jaxshop.model.arrays import Tables
from jaxshop.model.features import FIXED_LENGTHS
from jaxshop.model.instance import Instance, tables

NO_MACHINE = 0  # where operations of no duration run, any number at once; real resources count from 1


class Modes(NamedTuple):
    """The ways to do each operation. Tables of shape (operations + 1, most options)."""

    resources: tuple[Any, ...]  # the machine, then a table for each further resource, in which `NO_MACHINE` is none
    duration: Any


class Forks(NamedTuple):
    """The arcs of jobs that are not chains."""

    successors: Any  # (operations + 1, most successors)
    predecessors: Any  # (operations + 1,) how many predecessors each has
    chain: Any  # (operations + 1,) operations that share a chain are never ready together


class JobLinks(NamedTuple):
    """The jobs that wait for others."""

    waits_for: Any  # (jobs, most) jobs; the number of jobs fills a row
    order: Any  # (jobs,) each after those that it waits for


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shop:
    """An instance as the tables that decoders read.

    Tables have an extra last operation that stands for none. It and each unused option are on `padding_machine`.
    Durations come in a type that holds any difference between two waiting operations' times, and releases in a
    type of at least 32 bits that holds any time. In a stack of shops, the modes, releases and rule inputs of
    each follow those of the one before, and the costs have a first axis.
    """

    modes: Modes
    release: Any  # (operations + 1,)
    following: Any  # (operations + 1,) the next in the job's topological order
    job_first: Any  # (jobs,)
    chain_first: Any  # (chains,) each chain's first operation, or none if that must wait for another chain
    forks: Forks | None
    available_from: Any  # (resources + 2,)
    costs: Costs | None
    padding_machine: int = field(metadata={"static": True})
    time_type: Any = field(metadata={"static": True})  # the narrowest type that holds any end
    timing: Timing = Timing()  # its operations are rows, and its options are as `option_index` gives them
    job_links: JobLinks | None = None
    rule_inputs: Any = None  # by operation, for dispatching rules
    first_row: Any = None  # (lanes,) in a stack: where each lane's shop begins
    steps: Any = None  # scalar, in a padded shop: how many of the operations are real

    @property
    def machine(self) -> Any:
        return self.modes.resources[0]

    @property
    def duration(self) -> Any:
        return self.modes.duration

    @property
    def operations(self) -> int:
        return len(self.following) - 1

    @property
    def options(self) -> int:
        return self.machine.shape[1]

    @property
    def count(self) -> int:
        """The number of shops in a stack."""
        return len(self.machine) // len(self.following)

    def row(self, operation: Any) -> Any:
        """Return the rows of (..., lanes) operations in the modes, the releases, the rule inputs and the timing."""
        return operation if self.first_row is None else operation + self.first_row

    def option_index(self, operation: Any, option: Any) -> Any:
        """Return where the timing holds these options of the operations; None if it holds nothing by option."""
        return None if self.timing.features <= FIXED_LENGTHS else self.row(operation) * self.options + option


def build_shop(instance: Instance, ticks: Ticks, costs: Costs | None = None) -> Shop:
    """Return the tables of one instance."""
    return build_stack([instance], [ticks], [costs])


def build_stack(instances: Sequence[Instance], all_ticks: Sequence[Ticks], costs: Sequence[Costs | None]) -> Shop:
    """Return the tables of instances with the same arcs and common ticks, as one stack."""
    shops = list(map(_untimed, instances, all_ticks, costs))
    shop = shops[0] if len(shops) == 1 else _stacked(shops)
    placements = []
    for number, (flat, ticks) in enumerate(zip(map(tables, instances), all_ticks, strict=True)):
        rows = np.arange(shop.operations) + number * (shop.operations + 1)
        first = np.repeat(rows * shop.options - flat.first_option[:-1], np.diff(flat.first_option))
        placements.append(Placement(flat, ticks.timing, rows, first + np.arange(len(first))))
    return replace(shop, timing=build_timing(placements, shop.machine.size, all_ticks[0].horizon, shop.release.dtype))


def _untimed(instance: Instance, ticks: Ticks, costs: Costs | None) -> Shop:
    shop, none, timing = tables(instance), instance.num_operations, ticks.timing
    counts, padding_machine = np.diff(shop.first_option), len(timing.available_from) + 1
    latest_date = max(ticks.release.max(), *timing.available_from, *timing.not_before.values())
    spread = 4 * int(ticks.duration.max() + max(timing.lag.values(), default=0) + latest_date)
    clock_type = np.promote_types(narrowest(2 * ticks.horizon), np.int32).type
    # Changeovers and closed time can put any distance between the times of two waiting operations.
    relative_type = clock_type if timing.changeovers or timing.hours else narrowest(min(spread, 2 * ticks.horizon))
    machine, *others = np.where(ticks.duration > 0, timing.modes.resources.T + 1, NO_MACHINE)
    resources = ragged(machine, counts, padding_machine), *(ragged(other, counts, NO_MACHINE) for other in others)
    order, starts_job = shop.topological, np.diff(shop.job[shop.topological], prepend=-1) != 0
    following = np.full(none + 1, none, np.int32)
    following[order[:-1]] = np.where(starts_job[1:], none, order[1:])
    job_first = np.sort(order[starts_job]).astype(np.int32)
    chain_first, forks = (job_first, None) if shop.chains else _forks(shop)
    return Shop(
        modes=Modes(
            tuple(table.astype(narrowest(padding_machine)) for table in resources),
            ragged(ticks.duration, counts, 0).astype(relative_type),
        ),
        release=np.append(ticks.release[shop.job], 0).astype(clock_type),
        following=following,
        job_first=job_first,
        chain_first=chain_first,
        forks=forks,
        available_from=np.pad(ticks.available_from, 1).astype(clock_type),
        costs=costs,
        padding_machine=padding_machine,
        time_type=narrowest(ticks.horizon),
        job_links=_job_links(shop),
    )


def _stacked(shops: Sequence[Shop]) -> Shop:
    padding_machine, options = max(shop.padding_machine for shop in shops), max(shop.options for shop in shops)

    def joined(tables: Iterable[np.ndarray], padding: int) -> np.ndarray:
        widened = (np.pad(one, ((0, 0), (0, options - one.shape[1])), constant_values=padding) for one in tables)
        return np.concatenate(list(widened))

    kind, none = narrowest(padding_machine), np.full((shops[0].operations + 1, 1), NO_MACHINE)
    machines = (np.where(one.machine == one.padding_machine, kind(padding_machine), one.machine) for one in shops)
    others = zip_longest(*(shop.modes.resources[1:] for shop in shops), fillvalue=none)
    resources = joined(machines, padding_machine), *(joined(column, NO_MACHINE).astype(kind) for column in others)
    return replace(
        shops[0],
        modes=Modes(resources, joined((shop.duration for shop in shops), 0)),
        release=np.concatenate([shop.release for shop in shops]),
        available_from=np.zeros(padding_machine + 1, shops[0].available_from.dtype),
        costs=jax.tree.map(lambda *each: np.stack(each), *(shop.costs for shop in shops)),
        padding_machine=padding_machine,
    )


def _job_links(shop: Tables) -> JobLinks | None:
    if len(shop.inner_arcs) == len(shop.arcs):
        return None
    jobs, pairs = len(shop.release), np.unique(shop.job[shop.arcs[:, ::-1]], axis=0)
    waiting, awaited = pairs[pairs[:, 0] != pairs[:, 1]].T
    order = np.array(list(dict.fromkeys(shop.job[shop.topological].tolist())), np.int32)
    return JobLinks(ragged(awaited, np.bincount(waiting, minlength=jobs), jobs)[:-1].astype(np.int32), order)


def ragged(values: np.ndarray, counts: np.ndarray, padding: int) -> np.ndarray:
    """Return a table with `counts` of the values in each row, and one more row of padding."""
    table = np.full((len(counts) + 1, max(1, counts.max())), padding, np.int64)
    table[:-1][np.arange(table.shape[1]) < counts[:, None]] = values
    return table


def _forks(shop: Tables) -> tuple[np.ndarray, Forks]:
    """Split the operations into chains, and return each chain's first operation and the arcs."""
    none = len(shop.job)
    chain = np.append(shop.chain, 0).astype(np.int32)
    heads = shop.topological[np.unique(shop.chain[shop.topological], return_index=True)[1]].tolist()
    first = [none if shop.predecessors[operation] else operation for operation in heads]
    successors = ragged(shop.arcs[:, 1], np.bincount(shop.arcs[:, 0], minlength=none), none).astype(np.int32)
    predecessors = np.bincount(shop.arcs[:, 1], minlength=none + 1).astype(np.int32)
    return np.array(first, np.int32), Forks(successors, predecessors, chain)
