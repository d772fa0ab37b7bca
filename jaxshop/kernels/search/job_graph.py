"""An instance as the nodes and job arcs that local searches follow."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.kernels.objective import Costs
from jaxshop.kernels.scalar import power_of_two
from jaxshop.kernels.ticks import Ticks
from jaxshop.kernels.timing import Timing
from jaxshop.kernels.timing_tables import Placement, build_timing
from jaxshop.model.instance import Instance, tables

# Arrays are padded to a power of two, so that one compiled search serves every shop up to that size.
SMALLEST_CAPACITY = 4096
NONE: Any = np.uint32(0)


class Arcs(NamedTuple):
    """Node i has the neighbours `node[first[i]:first[i + 1]]`."""

    first: Any
    node: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class JobGraph:
    """The part of a disjunctive graph that no move changes, in arrays of shape (capacity,).

    Nodes are the operations in order, with a gap node before and after each job. A gap takes no time, ends at the
    next job's release and has no tail, so in a chain the job neighbours of node i are simply i - 1 and i + 1.
    Node 0 is `NONE`, the machine neighbour of an operation that has none.
    """

    operations: Any  # scalar: how many
    jobs: Any  # scalar
    sinks: Any  # scalar: how many operations have no successor in their job
    sink: Any  # their nodes
    job: Any  # by node, counted from 1; 0 in gaps
    release: Any  # by node; 0 except in gaps
    first_option: Any  # by node
    machine: Any  # by option
    duration: Any  # by option
    predecessors: Arcs | None  # None where every job is a chain
    successors: Arcs | None
    available_from: Any  # by option: when its machine is first free. None if all are from the start.
    timing: Timing  # by node. Its options are nodes too, unless the shop is flexible.
    costs: Costs | None  # with nodes for operations. It and the next two are None for the makespan alone.
    node: Any  # (operations,)
    closing: Any  # (jobs,) the gap after each job
    flexible: bool = field(metadata={"static": True})


def nodes_of(instance: Instance) -> np.ndarray:
    """Return the node of each operation."""
    return np.arange(instance.num_operations) + instance.operation_jobs + 2


def build_job_graph(
    instance: Instance, ticks: Ticks, costs: Costs | None = None, smallest_capacity: int = SMALLEST_CAPACITY
) -> JobGraph:
    """Return the instance's job graph, padded to at least `smallest_capacity`."""
    shop, node = tables(instance), nodes_of(instance)
    size = instance.num_operations + instance.num_jobs + 2
    needed = max(size + 1, len(shop.machine), shop.num_machines + 1, 0 if shop.chains else len(shop.arcs) + size)
    capacity = power_of_two(needed, smallest_capacity)
    gap = np.searchsorted(shop.job, np.arange(instance.num_jobs + 1)) + np.arange(instance.num_jobs + 1) + 1

    def padded(values: np.ndarray, at: np.ndarray | None = None, dtype: type = np.uint32) -> np.ndarray:
        array: np.ndarray = np.zeros(capacity, dtype)
        array[slice(len(values)) if at is None else at] = values
        return array

    def without(end: int) -> np.ndarray:
        return np.flatnonzero(np.bincount(shop.inner_arcs[:, end], minlength=len(node)) == 0)

    def arcs(end: int) -> Arcs | None:
        if shop.chains:
            return None
        outermost = without(end)
        owner = node[np.concatenate([shop.arcs[:, end], outermost])]
        neighbour = np.concatenate([node[shop.arcs[:, 1 - end]], gap[shop.job[outermost] + 1 - end]])
        by_owner = np.argsort(owner, kind="stable")
        return Arcs(padded(np.searchsorted(owner[by_owner], np.arange(size + 1))), padded(neighbour[by_owner]))

    def at_nodes(part: Any) -> Any:
        return node[part.last].astype(np.uint32)

    sinks, available_from = node[without(0)], ticks.available_from[shop.machine] * (ticks.duration > 0)
    placement = Placement(shop, ticks.timing, node, np.arange(len(shop.machine)) if shop.flexible else node)
    deadlines = costs and costs.deadlines and costs.deadlines._replace(last=at_nodes(costs.deadlines))
    return JobGraph(
        operations=np.uint32(len(node)),
        jobs=np.uint32(instance.num_jobs),
        sinks=np.uint32(len(sinks)),
        sink=padded(sinks),
        job=padded(shop.job + 1, node),
        release=padded(ticks.release, gap[:-1], np.int32),
        first_option=padded(np.searchsorted(np.repeat(node, np.diff(shop.first_option)), np.arange(size + 1))),
        machine=padded(shop.machine),
        duration=padded(ticks.duration, dtype=np.int32),
        predecessors=arcs(1),
        successors=arcs(0),
        available_from=padded(available_from, dtype=np.int32) if ticks.available_from.any() else None,
        timing=build_timing([placement], capacity, ticks.horizon, np.int32, smallest_capacity),
        costs=costs and replace(costs, last=at_nodes(costs), deadlines=deadlines or None),
        node=costs and node.astype(np.uint32),
        closing=costs and gap[1:].astype(np.uint32),
        flexible=shop.flexible,
    )
