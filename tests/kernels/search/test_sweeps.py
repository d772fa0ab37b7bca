"""Annealing by sweeps, on small shops that are made to count as large."""

import numpy as np
import pytest

import jaxshop
from jaxshop.engine.search import sweep_search
from jaxshop.engine.search.local_search import Cooling
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.search import sweeps
from jaxshop.kernels.ticks import ends_in_ticks, to_ticks
from jaxshop.model.instance import tables
from jaxshop.model.schedule import UntimedPlan, quick_plan


@pytest.fixture
def all_are_large(monkeypatch):
    for name in ("LEAST_OPERATIONS", "LEAST_MACHINES"):
        monkeypatch.setattr(sweep_search, name, 1)


def reference_order(instance, order, seed, settings):
    """Return the order after the sweeps, which here keep a queue for each machine."""
    shop, timing = tables(instance), to_ticks(instance).timing
    duration, release, available = (
        np.ceil(np.float32(times) * settings.scale).astype(int).tolist()
        for times in (timing.duration, timing.release, timing.available_from)
    )
    order, temperature, ends, waits = order.tolist(), settings.first_temperature, {}, {}
    for number in range(2 * settings.round_trips + 2):
        step, bonus, bits = -1 if number % 2 else 1, int(settings.smoothing * temperature), int(draw(seed, number))
        tails, machine_tails, ends, waits = ends, waits, {}, {}
        queues, placed = {machine: [] for machine in shop.machine}, []

        def longer(a, b):
            return max(a, b, (a + b) // 2 + bonus)  # noqa: B023

        def neighbour(times, operation, by):
            if 0 <= operation + by < len(order) and shop.job[operation + by] == shop.job[operation]:  # noqa: B023
                return times.get(operation + by)
            return release[shop.job[operation]] if by < 0 else 0

        for index, own in enumerate(order):
            queue, head = queues[shop.machine[own]] if duration[own] else [], neighbour(ends, own, -step)
            waits[own] = ends[queue[-1]] if queue else available[shop.machine[own]] * (step > 0 and duration[own] > 0)
            ends[own] = longer(head, waits[own]) + duration[own]
            queue.append(own)
            placed.append(own)
            if number < 2 or len(queue) < 2:
                continue
            other = queue[-2]
            if other + step in ends and shop.job[other + step] == shop.job[other]:
                continue
            tail, other_tail = neighbour(tails, own, step), neighbour(tails, other, step)
            early = longer(head, waits[other]) + duration[own]
            late = longer(neighbour(ends, other, -step), early) + duration[other]
            before = longer(ends[other] + other_tail, ends[own] + longer(tail, machine_tails[own]))
            after = longer(early + tail, late + longer(other_tail, machine_tails[own]))
            if after - before < int(temperature * sweeps.EXPONENTIAL[int(draw(np.uint32(bits), index)) % 1024]):
                ends[own], ends[other], waits[own], waits[other] = early, late, waits[other], early
                queue[-2:] = own, other
                placed.remove(other)
                placed.append(other)
        shift = (max(1, *ends.values()) // len(order)).bit_length()
        order = sorted(placed, key=lambda operation: ends[operation] >> shift)[::-1]  # noqa: B023
        temperature *= settings.cooling
    return np.array(order)


@pytest.mark.parametrize("durations", [(1, 99), (0, 3)])
def test_sweeps_make_the_swaps_of_a_plain_reference(all_are_large, durations):
    for seed in range(6):
        instance = jaxshop.random_shop(7, 5, durations=durations, releases=(0, 20 * (seed % 2)), seed=seed)
        ticks, plan, cooling = to_ticks(instance), quick_plan(instance), Cooling(0.3, 0.05, 0, moves_on=True)
        search = sweep_search.search_for_cooling(instance, ticks, None)
        found = search.run(plan, seed, 700, 0, cooling=cooling)
        order = reference_order(instance, plan.order, np.uint32(seed), search._settings(700, 0, 0, cooling))
        ends = ends_in_ticks(instance, ticks, UntimedPlan(order, plan.option))
        assert (found.score, found.end.tolist()) == (ends.max(), ends.tolist())
        assert ends.tolist() != ends_in_ticks(instance, ticks, plan).tolist()


def test_auto_sweeps_to_near_the_optimum_and_repeats_itself(all_are_large):
    one, other = (jaxshop.solve("ta01", generations=20, moves=45_000) for _ in range(2))
    assert one.schedule == other.schedule and one.value < 1.08 * 1231
    assert one.history.best[16] < 1.12 * 1231  # before the tabu search at the end


@pytest.mark.parametrize(
    ("jobs", "machines", "options", "suits"),
    [(50, 40, {}, True), (40, 40, {}, False), (100, 20, {}, False), (20, 100, {}, False)]
    + [(50, 40, {"alternatives": (1, 2)}, False)],
)
def test_only_large_wide_classic_shops_are_swept(jobs, machines, options, suits):
    instance = jaxshop.random_shop(jobs, machines, **options)
    assert sweep_search.search_for_cooling(instance, to_ticks(instance), None).cools_slowly == suits
