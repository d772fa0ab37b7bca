"""An instance as the arrays that decoders read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.kernels.lanes import narrowest
from jaxshop.kernels.objective import Costs
from jaxshop.kernels.ticks import Ticks
from jaxshop.model.arrays import Tables
from jaxshop.model.instance import Instance, tables

NO_MACHINE = 0  # where operations of no duration run, any number at once; real machines count from 1


class Forks(NamedTuple):
    """The arcs of jobs that are not chains."""

    successors: Any  # (operations + 1, most successors)
    predecessors: Any  # (operations + 1,) how many
    chain: Any  # (operations + 1,) operations that share a chain are never ready together


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shop:
    """Tables have an extra last operation that stands for none. It, and each unused option, is on `padding_machine`.

    Durations come in a type that holds any difference between two waiting operations' times, and releases in a
    type of at least 32 bits that holds any time. In a stack of shops, the first three tables and the features of
    each follow those of the one before, and the costs have a first axis.
    """

    machine: Any  # (operations + 1, most options)
    duration: Any  # (operations + 1, most options)
    release: Any  # (operations + 1,)
    following: Any  # (operations + 1,) the next in the job's topological order
    job_first: Any  # (jobs,)
    chain_first: Any  # (chains,) none, where the first must wait for another chain
    forks: Forks | None
    available_from: Any  # (machines + 2,)
    costs: Costs | None
    padding_machine: int = field(metadata={"static": True})
    time_type: Any = field(metadata={"static": True})  # the narrowest that holds any end
    features: Any = None  # of the operations, for dispatching rules
    first_row: Any = None  # (lanes,) in a stack: where each lane's shop begins

    @property
    def operations(self) -> int:
        return len(self.following) - 1

    @property
    def options(self) -> int:
        return self.machine.shape[1]

    @property
    def count(self) -> int:
        """Of the shops in a stack."""
        return len(self.machine) // len(self.following)

    def row(self, operation: Any) -> Any:
        """Of the first three tables and the features, for (..., lanes) operations."""
        return operation if self.first_row is None else operation + self.first_row


def build_shop(instance: Instance, ticks: Ticks, costs: Costs | None = None) -> Shop:
    shop, none, padding_machine = tables(instance), instance.num_operations, instance.num_machines + 1
    spread = 4 * int(ticks.duration.max() + max(ticks.release.max(), ticks.available_from.max()))
    machine = np.where(ticks.duration > 0, shop.machine + 1, NO_MACHINE)
    order, starts_job = shop.topological, np.diff(shop.job, prepend=-1) > 0
    following = np.full(none + 1, none, np.int32)
    following[order[:-1]] = np.where(starts_job[1:], none, order[1:])
    job_first = order[starts_job].astype(np.int32)
    chain_first, forks = (job_first, None) if shop.chains else _forks(shop)
    clock_type = narrowest(max(2 * ticks.horizon, 2**15))
    return Shop(
        machine=_ragged(machine, np.diff(shop.first_option), padding_machine).astype(narrowest(padding_machine)),
        duration=_ragged(ticks.duration, np.diff(shop.first_option), 0).astype(
            narrowest(min(spread, 2 * ticks.horizon))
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
    )


def stack_shops(shops: Sequence[Shop]) -> Shop:
    """Shops with the same arcs and common ticks, as one."""
    padding_machine, options = max(shop.padding_machine for shop in shops), max(shop.options for shop in shops)

    def widened(table: np.ndarray, padding: int) -> np.ndarray:
        return np.pad(table, ((0, 0), (0, options - table.shape[1])), constant_values=padding)

    machines = [
        np.where(shop.machine == shop.padding_machine, padding_machine, shop.machine.astype(np.int32)) for shop in shops
    ]
    return replace(
        shops[0],
        machine=np.concatenate([widened(table, padding_machine) for table in machines]).astype(
            narrowest(padding_machine)
        ),
        duration=np.concatenate([widened(shop.duration, 0) for shop in shops]),
        release=np.concatenate([shop.release for shop in shops]),
        available_from=np.zeros(padding_machine + 1, shops[0].available_from.dtype),
        costs=jax.tree.map(lambda *each: np.stack(each), *(shop.costs for shop in shops)),
        features=jax.tree.map(lambda *each: np.concatenate(each), *(shop.features for shop in shops)),
        padding_machine=padding_machine,
    )


def _ragged(values: np.ndarray, counts: np.ndarray, padding: int) -> np.ndarray:
    """(len(counts) + 1, most) rows of `counts` values each."""
    table = np.full((len(counts) + 1, max(1, counts.max())), padding, np.int64)
    table[:-1][np.arange(table.shape[1]) < counts[:, None]] = values
    return table


def _forks(shop: Tables) -> tuple[np.ndarray, Forks]:
    none = len(shop.job)
    chain, extended = np.zeros(none + 1, np.int32), set()
    first: list[int] = []
    for operation in shop.topological.tolist():
        before = shop.predecessors[operation]
        open_end = next((other for other in before if other not in extended), None)
        if open_end is None:
            chain[operation] = len(first)
            first.append(none if before else operation)
        else:
            chain[operation] = chain[open_end]
            extended.add(open_end)
    successors = _ragged(shop.arcs[:, 1], np.bincount(shop.arcs[:, 0], minlength=none), none).astype(np.int32)
    predecessors = np.bincount(shop.arcs[:, 1], minlength=none + 1).astype(np.int32)
    return np.array(first, np.int32), Forks(successors, predecessors, chain)
