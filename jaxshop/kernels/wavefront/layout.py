"""A shop as the tables that wavefront annealing reads, and the layout of a chain's own table.

A chain has a *cell* for each operation that takes time, job by job, so that a job's neighbours are a cell away. A
boundary cell lies before each job and after the last. Cell 0 stands for no operation.

Moves are judged in *smooth time*: a unit in which a mean duration is 512 to 1,023, with a rounded maximum in place of
the exact one. Scores come from exact ticks.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxshop.kernels.objective import Costs
from jaxshop.kernels.ticks import SEARCH_HORIZON, Ticks
from jaxshop.model.instance import Instance, tables

# The entries of a cell. The two smooth times are its end from the forward sweep and its tail from the backward one.
# `PREVIOUS` is the `link` to what its machine placed before it. Two copies of the exact end, and in a flexible shop
# of the machine, take turns at keeping the chain's best schedule.
SMOOTH, PREVIOUS, END, MACHINE = 0, 2, 3, 5
# The low bits of a smooth time say whether this sweep has placed the operation. A boundary has both.
MARKS = 3
LONGEST_SMOOTH_TIME = 2**24  # of all the work, which leaves room for releases, smoothing and sums of paths
NEVER = -(2**28)  # the length of a path that does not exist
PAIRINGS = 61  # a prime, so that it shares no rhythm with the sweeps


class Changeovers(NamedTuple):
    """The changeovers in ticks. Family 0 is that of cell 0, and stands for a machine's start."""

    family: Any  # (cells,)
    matrix: Any  # (machines,) which of the matrices each uses
    times: Any  # (matrices, families, families)


class Alternatives(NamedTuple):
    """What a flexible shop needs besides."""

    option: Any  # (cells, machines) which of the operation's options that is
    partner: Any  # (pairings, 2, machines) from whom each machine may take an operation, and who may take one from it


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Layout:
    """A shop's tables. Times are in ticks unless they are called smooth."""

    duration: Any  # (cells,); in a flexible shop (cells, machines), with 0 for a machine that cannot do it
    wait: Any  # (cells,) from the end of a cell's operation to the start of the next; None in a shop without
    changeovers: Changeovers | None
    alternatives: Alternatives | None
    machine: Any  # (operations, most options)
    source: Any  # (operations,) the last cell at or before the operation, which is a boundary if none takes time
    lead: Any  # (operations,) by how much the operation ends after its source
    instant: Any  # (operations,) the option that takes no time; -1 for an operation with a cell of its own
    last: Any  # (jobs,) each job's last operation
    last_cell: Any  # (jobs, 1) its source
    last_lead: Any  # (jobs, 1)
    boundary: Any  # (jobs + 1,) cells
    release: Any  # (jobs,) of each job's first cell
    smooth_release: Any
    opening: Any  # (machines,) the time from which each is free
    smooth_opening: Any
    origin: Any  # the tick that is smooth time 0
    longest: Any  # the most ticks that smooth time has room for
    shift: Any  # (2,) a tick is 2**shift[0] / 2**shift[1] of smooth time
    mean: Any  # the mean duration, in smooth time
    costs: Costs | None
    cells: int = field(metadata={"static": True})

    @property
    def entries(self) -> int:
        """The number of entries in a cell."""
        return MACHINE if self.alternatives is None else MACHINE + 2

    @property
    def size(self) -> int:
        """The length of a chain's table, which begins with a spare cell for cell 0's neighbour."""
        return (self.cells + 1) * self.entries

    def address(self, cell: Any, entry: Any) -> Any:
        """Return where a cell's entry lies in a chain's table."""
        return (cell + 1) * self.entries + entry

    def link(self, cell: Any, ticks: Any) -> Any:
        """Return a cell and its smooth duration in one number, which saves looking the duration up."""
        return self.smooth(ticks) << self.cells.bit_length() | cell

    def linked(self, link: Any) -> tuple[Any, Any]:
        """Return a link's cell and smooth duration."""
        return link & (1 << self.cells.bit_length()) - 1, link >> self.cells.bit_length()

    def smooth(self, ticks: Any) -> Any:
        """Return a length of time in smooth time."""
        return ticks << self.shift[0] >> self.shift[1]


def build_layout(instance: Instance, ticks: Ticks, costs: Costs | None) -> Layout:
    """Return the tables of a shop whose jobs are chains, and whose machines never close."""
    shop, timing, count = tables(instance), ticks.timing, instance.num_operations
    owner = np.repeat(np.arange(count), np.diff(shop.first_option))
    option = np.arange(len(owner)) - shop.first_option[owner]
    fastest = np.minimum.reduceat(timing.duration, shop.first_option[:-1])
    instant = np.full(count, -1)
    instant[owner[timing.duration == 0]] = option[timing.duration == 0]
    source = 1 + shop.job + np.cumsum(fastest > 0)
    firsts = np.flatnonzero(np.diff(shop.job, prepend=-1))
    last = np.append(firsts[1:], count) - 1
    boundary = np.append(source[firsts] - (fastest[firsts] > 0), source[-1] + 1)
    cells, lead, wait = boundary[-1].item() + 1, np.zeros(count, int), np.zeros(boundary[-1] + 1, int)
    for operation, cell in enumerate(source.tolist()):
        lead[operation] = wait[cell]
        wait[cell] += timing.lag.get(operation, 0)
    # What a job waits before its first cell is a part of its release. The boundary's own wait is the job's before it.
    release, job_wait = timing.release + wait[boundary[:-1]], wait[boundary[:-1]]
    lead -= np.where(source == boundary[shop.job], job_wait[shop.job], 0)
    wait[boundary] = 0

    machine = np.zeros((count, option.max() + 1), int)
    machine[owner, option] = shop.machine
    timed = fastest[owner] > 0
    duration, options = np.zeros((2, cells, shop.num_machines if shop.flexible else 1), np.int32)
    places = source[owner[timed]], shop.machine[timed] * shop.flexible
    duration[places], options[places] = timing.duration[timed], option[timed]
    changeovers = _changeovers(ticks, source[fastest > 0], fastest > 0, cells)

    mean = fastest[fastest > 0].mean() if fastest.any() else 1
    work = int(duration.max(1).sum()) + int(wait.sum()) + count * int(changeovers.times.max() if changeovers else 0)
    room = min(LONGEST_SMOOTH_TIME / max(work, 1), 2 ** (31 - cells.bit_length()) / (duration.max() + 1))
    bits = min(9 - math.floor(math.log2(mean)), math.floor(math.log2(room)))
    shift, origin = np.array([max(bits, 0), max(-bits, 0)]), release.min()

    def smooth_dates(dates: np.ndarray) -> np.ndarray:
        # A date beyond all the work is late enough, whatever it is.
        return (dates - origin).clip(0, work) << shift[0] >> shift[1]

    layout = Layout(
        duration=duration if shop.flexible else duration[:, 0],
        wait=wait if timing.lag else None,
        changeovers=changeovers,
        alternatives=Alternatives(options, _pairings(duration > 0)) if shop.flexible else None,
        machine=machine,
        source=source,
        lead=lead,
        instant=instant,
        last=last,
        last_cell=source[last, None],
        last_lead=lead[last, None],
        boundary=boundary,
        release=release,
        smooth_release=smooth_dates(release),
        opening=ticks.available_from,
        smooth_opening=smooth_dates(ticks.available_from),
        origin=origin,
        longest=min(4 * LONGEST_SMOOTH_TIME * 2.0**-bits, SEARCH_HORIZON),
        shift=shift,
        mean=max(round(mean * 2.0**bits), 1),
        costs=None,
        cells=cells,
    )
    return replace(jax.tree.map(lambda table: np.asarray(table, np.int32), layout), costs=costs)


def _changeovers(ticks: Ticks, own_cells: np.ndarray, has_cell: np.ndarray, cells: int) -> Changeovers | None:
    if ticks.timing.changeovers is None:
        return None
    distinct = {id(matrix): matrix for matrix in ticks.timing.changeovers}
    numbers = {key: number for number, key in enumerate(distinct)}
    family, times = np.zeros(cells, int), np.stack(list(distinct.values()))
    family[own_cells], times[:, :, 0] = np.asarray(ticks.timing.family)[has_cell], 0
    return Changeovers(family, np.array([numbers[id(matrix)] for matrix in ticks.timing.changeovers]), times)


def _pairings(can_do: np.ndarray) -> np.ndarray:
    """Return permutations of the machines, with their inverses, that tend to pair those which share many operations."""
    from scipy.optimize import linear_sum_assignment  # type: ignore[import-untyped]  # It is slow to import.

    shared = can_do.T.astype(np.float32) @ can_do.astype(np.float32)
    np.fill_diagonal(shared, 0)
    random, pairings = np.random.default_rng(0), []
    for _ in range(PAIRINGS):
        partner = linear_sum_assignment(np.log(shared + 1e-3) + random.gumbel(size=shared.shape), maximize=True)[1]
        pairings.append([partner, np.argsort(partner)])
    return np.array(pairings)
