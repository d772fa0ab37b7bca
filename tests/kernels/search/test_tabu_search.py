import itertools
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
from enumeration import shortest_makespan, tiny_shop
from shops import awkward_shop

import jaxshop
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.kernels import backend
from jaxshop.kernels.search import tabu
from jaxshop.kernels.search.graph import apply_move, last_to_end, link, retime
from jaxshop.kernels.search.job_graph import build_job_graph, nodes_of
from jaxshop.kernels.search.neighbourhood import NEVER, Shift, as_move, visit_shifts
from jaxshop.kernels.ticks import ends_in_ticks, to_ticks
from jaxshop.model.instance import tables
from jaxshop.model.schedule import UntimedPlan, quick_plan

KINDS = ["classic", "ragged", "past 16 bits", "network", "flexible", "flexible network"]


@jax.jit
def start(job_graph, order, option):
    return retime(job_graph, link(job_graph, order, option), np.uint32(0), job_graph.operations)


@jax.jit
def neighbours(job_graph, graph, random_bits):
    """Rows of a shift's fields and its estimate."""

    def note(shift, estimate, notes):
        rows, count = notes
        return rows.at[count].set(
            jnp.stack([jnp.asarray(x).astype(np.int32) for x in (*shift[:4], estimate)])
        ), count + 1

    last = last_to_end(job_graph, graph, random_bits)[1]
    return visit_shifts(job_graph, graph, last, random_bits, note, (jnp.zeros((400, 5), np.int32), 0))


@jax.jit
def shifted(job_graph, graph, shift):
    move = as_move(job_graph, graph, shift)
    return retime(job_graph, apply_move(job_graph, graph, move), *move.places)


class Walk:
    """A graph beside a plain `state`: what each machine runs, and each operation's duration."""

    def __init__(self, instance):
        shop, self.ticks, plan = tables(instance), to_ticks(instance), quick_plan(instance)
        self.job_graph, self.node = build_job_graph(instance, self.ticks), nodes_of(instance)
        self.releases, self.machine = self.ticks.release[shop.job].tolist(), shop.machine
        self.job_arcs = [tuple(arc) for arc in shop.arcs.tolist()]
        chosen = shop.first_option[:-1] + plan.option
        durations = self.ticks.duration[chosen].tolist()
        timed = [i for i in plan.order if durations[i]]
        self.state = [[i for i in timed if shop.machine[chosen[i]] == m] for m in range(shop.num_machines)], durations
        order, option = np.zeros((2, self.job_graph.job.size), np.uint32)
        order[: len(chosen)], option[self.node] = self.node[plan.order], chosen
        self.graph = start(self.job_graph, order, option)

    def shifts(self, random_bits):
        rows, count = jax.device_get(neighbours(self.job_graph, self.graph, np.uint32(random_bits)))
        return [row for row in rows[:count].tolist() if row[-1] != NEVER]

    def after(self, node, past, later, option):
        moved, passed = np.searchsorted(self.node, [node, past])
        queues, durations = [list(queue) for queue in self.state[0]], list(self.state[1])
        queue = next(queue for queue in queues if moved in queue)
        queue.remove(moved)
        if option >= 0:
            queue, durations[moved] = queues[self.machine[option]], int(self.ticks.duration[option])
        queue.insert(queue.index(passed) + later if past else 0, moved)
        return queues, durations

    def arcs(self, state):
        return self.job_arcs + [pair for queue in state[0] for pair in itertools.pairwise(queue)]

    def paths(self, state):
        return reference.longest_paths(state[1], self.releases, self.arcs(state))

    def make(self, *shift):
        self.state = self.after(*shift)
        node, past, later, option = np.int32(shift).astype(np.uint32)
        self.graph = shifted(self.job_graph, self.graph, Shift(node, past, np.bool_(later), option))

    def estimate(self, node, past, later, option):
        """Balas and Vazacopoulos's: the longest path through the reordered operations, with all else as it was."""
        (ends, tails), (queues, durations) = self.paths(self.state), self.after(node, past, later, option)
        moved, passed = np.searchsorted(self.node, [node, past])
        old, new = (next(queue for queue in some if moved in queue) for some in (self.state[0], queues))

        def around(queue, low, high):
            return ends[queue[low - 1]] if low else 0, tails[queue[high + 1]] if high + 1 < len(queue) else 0

        low, high = [new.index(moved)] * 2 if option >= 0 else sorted([old.index(moved), old.index(passed)])
        end, tail = around(new, low, high)
        longest = sum(around(old, old.index(moved), old.index(moved))) if option >= 0 else 0
        for i in new[low : high + 1]:
            end = max([end, self.releases[i], *(ends[a] for a, b in self.job_arcs if b == i)]) + durations[i]
            longest = max([longest, *(end + tails[b] for a, b in self.job_arcs if a == i)])
        return max(longest, end + tail)


@pytest.mark.parametrize("kind", KINDS)
def test_no_move_makes_a_cycle_and_incremental_times_equal_a_full_recomputation(kind):
    moves_made = 0
    for seed in range(12):
        walk, random = Walk(awkward_shop(kind, seed)), np.random.default_rng(seed)
        for _ in range(25):
            ends, tails = walk.paths(walk.state)
            graph = jax.device_get(walk.graph)
            assert (graph.ends[walk.node].tolist(), graph.tails[walk.node].tolist()) == (ends, tails)
            place = graph.place[walk.node]
            assert all(place[a] < place[b] for a, b in walk.arcs(walk.state))
            assert (graph.order[place] == walk.node).all() and not graph.marked.any()
            shifts = walk.shifts(random.integers(2**32))
            for *shift, estimate in shifts:
                assert walk.paths(walk.after(*shift)) is not None
                assert estimate == walk.estimate(*shift)
            if not shifts:
                break
            walk.make(*shifts[random.integers(len(shifts))][:-1])
            moves_made += 1
    assert moves_made > 100


@pytest.mark.parametrize("kind", [*KINDS, "many jobs", "one job"])
def test_a_walk_reports_a_true_timetable_that_is_no_worse(kind):
    for seed in range(5):
        instance = awkward_shop(kind, seed)
        ticks, plan = to_ticks(instance), quick_plan(instance)
        local_search = LocalSearch(instance, ticks, None)
        found = local_search.run(plan, seed, 300, target=0)
        assert found.end.tolist() == ends_in_ticks(instance, ticks, local_search.plan(found)).tolist()
        assert found.score == found.end.max() <= ends_in_ticks(instance, ticks, plan).max()


def test_a_walk_stops_at_its_target_or_after_its_moves():
    instance = jaxshop.read("ft06")
    walk = partial(LocalSearch(instance, to_ticks(instance), None).run, quick_plan(instance), 0)
    assert walk(5000, target=0).score == 55 < walk(5000, target=62).score <= 62 < walk(1, target=0).score


@pytest.mark.parametrize("kind", ["classic", "flexible", "network", "decimal"])
def test_tiny_shops_reach_the_optimum_that_enumeration_gives(kind):
    for seed in range(25):
        instance = tiny_shop(kind, seed)
        ticks = to_ticks(instance)
        found = LocalSearch(instance, ticks, None).run(quick_plan(instance), seed, 500, target=0)
        assert ticks.in_user_units(np.array(found.score)) == shortest_makespan(instance)


def test_the_search_is_the_same_without_the_one_kernel_attribute(monkeypatch):
    instance = jaxshop.read("ft06")
    plan = UntimedPlan(np.arange(36), np.zeros(36, int))
    expected = LocalSearch(instance, to_ticks(instance), None).run(plan, 1, 30, target=0)
    monkeypatch.setattr(backend, "set_xla_metadata", None)
    monkeypatch.setattr("jaxshop.engine.search.local_search._tabu", jax.jit(backend.one_kernel(tabu.tabu_search)))
    assert (
        LocalSearch(instance, to_ticks(instance), None).run(plan, 1, 30, target=0).end.tolist() == expected.end.tolist()
    )
