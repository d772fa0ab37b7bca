"""Annealing by sweeps, on small shops that are made to count as large."""

import numpy as np
import pytest

import jaxshop
from jaxshop.engine.limits import Limits
from jaxshop.engine.search import local_search
from jaxshop.engine.search.local_search import Cooling, SweepSearch
from jaxshop.kernels.randomness import draw
from jaxshop.kernels.search import sweeps
from jaxshop.kernels.ticks import ends_in_ticks, to_ticks
from jaxshop.methods.auto import strategy
from jaxshop.model.instance import tables
from jaxshop.model.schedule import UntimedPlan, quick_plan


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(strategy, "TABLE", [strategy.TABLE[0]._replace(suits=lambda _: True), *strategy.TABLE[1:]])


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
def test_sweeps_make_the_swaps_of_a_plain_reference(durations):
    for seed in range(6):
        instance = jaxshop.random_shop(7, 5, durations=durations, releases=(0, 20 * (seed % 2)), seed=seed)
        ticks, plan, cooling = to_ticks(instance), quick_plan(instance), Cooling(0.3, 0.05, is_final=False)
        search = SweepSearch(instance, ticks)
        found = search.run(plan, seed, 700, 0, cooling)
        order = reference_order(instance, plan.order, np.uint32(seed), search._sweep_settings(700, cooling))
        ends = ends_in_ticks(instance, ticks, UntimedPlan(order, plan.option))
        assert (found.score, found.end.tolist()) == (ends.max(), ends.tolist())
        assert ends.tolist() != ends_in_ticks(instance, ticks, plan).tolist()


def test_auto_sweeps_to_near_the_optimum_and_repeats_itself(all_are_large):
    one, other = (jaxshop.solve("ta01", generations=20, moves=45_000) for _ in range(2))
    assert one.schedule == other.schedule and one.value < 1.08 * 1231
    assert one.history.best[16] < 1.12 * 1231  # before the tabu search at the end


def test_the_tabu_search_at_the_end_of_a_cooling_is_compiled_up_front(compilations):
    instance = jaxshop.random_shop(7, 5)
    search, plan = SweepSearch(instance, to_ticks(instance)), quick_plan(instance)
    local_search._tabu.clear_cache()
    search.compile(Limits())
    compilations.clear()
    hot, final = (search.run(plan, 0, 7000, 0, Cooling(0.3, 0.3, is_final=is_final)) for is_final in (False, True))
    assert compilations == [] and final.score < hot.score
