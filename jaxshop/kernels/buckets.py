"""Pad a shop's tables to a few sizes, so that tomorrow's shop can run the programs that were compiled for today's."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxshop.kernels.decode.shop import Forks, Shop
from jaxshop.kernels.objective import Costs, Rates
from jaxshop.kernels.scalar import power_of_two
from jaxshop.kernels.search.job_graph import JobGraph
from jaxshop.kernels.ticks import SEARCH_HORIZON

FEWEST_JOBS, FEWEST_OPERATIONS = 32, 512
FIRST_GAP = 1  # a node that is on no machine


def padded_job_graph(job_graph: JobGraph) -> JobGraph:
    """Return the job graph with its costs padded too. A user's function needs the true sizes."""
    if (costs := job_graph.costs) is None or costs.function is not None:
        return job_graph
    operations = power_of_two(len(job_graph.node), FEWEST_OPERATIONS)
    return replace(
        job_graph,
        costs=_padded_costs(costs),
        node=None if costs.rates.changeover is None else _padded(job_graph.node, operations, FIRST_GAP),
        closing=_padded(job_graph.closing, power_of_two(len(job_graph.closing), FEWEST_JOBS)),
    )


def padded_shop(shop: Shop) -> Shop:
    """Return a shop for `decode_keys` on a CPU, with more operations that are never placed and more empty chains."""
    if shop.costs is not None and shop.costs.function is not None:
        return shop
    rows = power_of_two(shop.operations, FEWEST_OPERATIONS) + 1
    # Each step scans every chain, so these have a size between each two powers of two as well.
    chains = power_of_two(len(shop.chain_first), FEWEST_JOBS // 2)
    chains = 3 * chains // 4 if FEWEST_JOBS < len(shop.chain_first) <= 3 * chains // 4 else chains
    chain_first = _padded(shop.chain_first, chains, shop.operations)
    return replace(
        shop,
        modes=jax.tree.map(lambda table: _padded(table, rows), shop.modes),
        release=_padded(shop.release, rows),
        following=_padded(shop.following, rows),
        job_first=chain_first,
        chain_first=chain_first,
        forks=shop.forks and Forks(*(_padded(table, rows) for table in shop.forks)),
        costs=shop.costs and _padded_costs(shop.costs),
        time_type=shop.release.dtype.type,
        job_links=None,
        steps=np.int32(shop.operations),
    )


def _padded_costs(costs: Costs) -> Costs:
    """Return the costs with copies of the last job and the last deadline, which are never late and cost nothing."""
    jobs, deadlines = power_of_two(len(costs.last), FEWEST_JOBS), costs.deadlines
    if deadlines is not None:
        count = power_of_two(len(deadlines.time), FEWEST_JOBS)
        deadlines = deadlines._replace(
            last=_padded(deadlines.last, count), time=_padded(deadlines.time, count, SEARCH_HORIZON)
        )
    return replace(
        costs,
        last=_padded(costs.last, jobs),
        due=_padded(costs.due, jobs, SEARCH_HORIZON),
        slack=_padded(costs.slack, jobs),
        rates=Rates(*(_padded(rate, jobs, 0) if np.ndim(rate) else rate for rate in costs.rates)),
        deadlines=deadlines,
    )


def _padded(table: np.ndarray, rows: int, filler: Any = None) -> np.ndarray:
    """Return the table with so many rows. The new ones hold `filler`, or else repeat the last."""
    more = np.repeat(table[-1:], rows - len(table), axis=0)
    return np.concatenate([table, more if filler is None else np.full_like(more, filler)])
