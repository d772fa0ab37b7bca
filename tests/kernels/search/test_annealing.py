from functools import partial

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop

import jaxshop
from jaxshop.kernels import backend
from jaxshop.kernels.search.annealing import Cooling, anneal, end_insert, random_end_insert
from jaxshop.kernels.search.graph import last_to_end, link, retime
from jaxshop.kernels.search.job_graph import build_job_graph, nodes_of
from jaxshop.kernels.ticks import to_ticks
from jaxshop.model.instance import tables
from jaxshop.model.schedule import UntimedPlan, plan_by_time, quick_plan, timetable

KINDS = ["classic", "ragged", "network"]
RUNS = {name: jax.jit(backend.one_kernel(partial(anneal, iteration=name))) for name in ("descent", "trial")}
iterations = pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)


def padded(instance, order):
    job_graph = build_job_graph(instance, to_ticks(instance), smallest_capacity=64)
    return job_graph, np.pad(nodes_of(instance)[order], (0, job_graph.job.size - len(order))).astype(np.uint32)


@jax.jit
def one_move(job_graph, order, random_bits):
    graph = retime(job_graph, link(job_graph, order, job_graph.first_option), np.uint32(0), np.uint32(0))
    shift = random_end_insert(job_graph, graph, last_to_end(job_graph, graph, random_bits)[1], random_bits)
    return shift, end_insert(job_graph, graph, shift)


def queues(instance, order):
    shop = tables(instance)
    return [[i for i in order if shop.machine[i] == m and shop.duration[i]] for m in range(shop.num_machines)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_move_is_a_plain_insertion_unless_that_closes_a_cycle(kind):
    plain = repaired = 0
    for seed in range(8):
        instance = awkward_shop(kind, seed)
        shop, node, order = tables(instance), nodes_of(instance), quick_plan(instance).order.tolist()
        job_arcs, zeros = [tuple(arc) for arc in shop.arcs.tolist()], [0] * len(order)
        for random_bits in np.random.default_rng(seed).integers(2**32, size=40, dtype=np.uint32):
            shift, nodes = jax.device_get(one_move(*padded(instance, order), random_bits))
            after = np.searchsorted(node, nodes[: len(order)]).tolist()
            assert sorted(after) == sorted(order) and all(after.index(a) < after.index(b) for a, b in job_arcs)
            if not shift.node:
                continue
            moved, past = np.searchsorted(node, [shift.node, shift.past])
            expected = queues(instance, order)
            queue = expected[shop.machine[moved]]
            queue.remove(moved)
            queue.insert(queue.index(past) + bool(shift.later), moved)
            arcs = job_arcs + [pair for queue in expected for pair in zip(queue, queue[1:], strict=False)]
            if reference.longest_paths(zeros, zeros, arcs):
                assert queues(instance, after) == expected
                plain += 1
            elif shop.job[moved] != shop.job[past]:
                assert (after.index(moved) > after.index(past)) == shift.later
                repaired += 1
            order = after
    assert plain > 50 and repaired > 0


@iterations
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("temperature", [0, 5, 1e6])
def test_annealing_returns_an_active_schedule_that_is_no_worse(kind, temperature, run):
    for seed in range(10):
        instance = awkward_shop(kind, seed)
        start = UntimedPlan(tables(instance).topological, np.zeros(instance.num_operations, int))
        for steps in (0, 3, 200):
            cooling = Cooling(np.float32(temperature), np.int32(steps))
            ends = np.asarray(run(*padded(instance, start.order), np.uint32(seed), cooling))[nodes_of(instance)]
            schedule = timetable(instance, plan_by_time(instance, ends, start.option))
            assert schedule.end.tolist() == to_ticks(instance).in_user_units(ends).tolist()
            assert jaxshop.check(instance, schedule) == [] and reference.is_active(schedule)
            assert schedule.makespan <= timetable(instance, start).makespan


@iterations
def test_warmth_helps_to_leave_local_optima(run):
    start = padded(jaxshop.read("ft06"), np.arange(36))
    cold, warm = (
        np.mean([run(*start, np.uint32(seed), Cooling(np.float32(heat), np.int32(2000))).max() for seed in range(20)])
        for heat in (0, 2)
    )
    assert warm < cold and warm < 56
