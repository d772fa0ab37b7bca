"""The step that places an operation, on the host and in the kernels, with tools and with scenarios of durations."""

import random
from dataclasses import replace
from fractions import Fraction

import jax
import numpy as np
import pytest
import reference
from real_shops import real_shop
from shops import awkward_shop

from jaxshop import InputError
from jaxshop.kernels.decode import floor
from jaxshop.kernels.decode.semi_active import decode_sequences, decode_two_rows
from jaxshop.kernels.decode.shop import build_shop, build_stack
from jaxshop.kernels.ticks import Ticks
from jaxshop.model.arrays import horizon
from jaxshop.model.building.generators import with_durations
from jaxshop.model.dispatching import _dispatch
from jaxshop.model.instance import tables
from jaxshop.model.schedule import UntimedPlan, latest_times, time_plan
from jaxshop.model.timing import NO_RESOURCE

TOOLS, LANES = 3, 8


def shop_of(kind, seed):
    return awkward_shop(kind, seed) if kind == "flexible network" else real_shop(kind, seed)


def with_tools(instance, most, seed):
    """Ticks in which each mode holds up to `most` tools besides its machine, and those tools for the reference."""
    shop, draw = tables(instance), random.Random(seed)
    held = [draw.sample([*range(TOOLS), None], most) for _ in shop.machine]
    columns = np.array([[NO_RESOURCE if one is None else shop.num_machines + one for one in own] for own in held], int)
    modes = shop.timing.modes._replace(resources=np.column_stack([shop.machine, columns]))
    features = shop.timing.features | ({"tools"} if most else set())
    timing = replace(shop.timing, modes=modes, available_from=[0] * (shop.num_machines + TOOLS), features=features)
    tools = {
        (operation, mode - shop.first_option[operation]): set(held[mode]) - {None}
        for mode, operation in enumerate(shop.operation)
    }
    return Ticks(timing.in_ticks(Fraction(1)), 3 * horizon(shop, timing), Fraction(1)), tools


def random_plan(instance, seed):
    builder, draw = reference.Builder(instance), random.Random(seed)
    while ready := builder.ready():
        builder.place(operation := draw.choice(ready), draw.randrange(len(builder.options[operation])))
    return UntimedPlan(np.array(list(builder.end)), np.array([builder.option[at] for at in sorted(builder.option)]))


def expected(instance, plan, tools):
    builder = reference.follow(instance, plan.order.tolist(), plan.option.tolist(), tools)
    return [builder.start[at] for at in sorted(builder.start)], builder.ends()


@pytest.mark.parametrize("kind", ["flexible network", "everything"])
@pytest.mark.parametrize("most", [0, 1, 2])
def test_a_plan_is_timed_as_the_reference_times_it(kind, most):
    delayed = 0
    for seed in range(12):
        instance = shop_of(kind, seed)
        (ticks, tools), plan = with_tools(instance, most, seed), random_plan(instance, seed)
        times = expected(instance, plan, tools)
        assert tuple(time_plan(tables(instance), ticks.timing, plan)) == times
        if seed < 3:
            found = floor.time_plan(build_shop(instance, ticks), *(np.int32(part) for part in plan))
            assert tuple(column[:, 0].tolist() for column in found) == times
        delayed += times != expected(instance, plan, None)
    assert (delayed > 6) == (most > 0)


@pytest.mark.parametrize(("kind", "most"), [("flexible network", 0), ("changeovers", 1), ("one calendar", 1)])
def test_each_lane_times_its_own_scenario(kind, most):
    instance, draw = shop_of(kind, 1), np.random.default_rng(0)
    shop, (ticks, tools), plan = tables(instance), with_tools(instance, most, 0), random_plan(instance, 0)
    scenarios = draw.integers(1, 3 * shop.duration.astype(int) + 2, (LANES, len(shop.machine))) * (shop.duration > 0)
    arguments = build_shop(instance, ticks), *map(np.int32, plan), scenarios[:, shop.modes_of(plan.option)].T
    start, end = floor.time_plan(*arguments)
    for lane, row in enumerate(scenarios.tolist()):
        assert (start[:, lane].tolist(), end[:, lane].tolist()) == expected(with_durations(instance, row), plan, tools)
    assert "while" not in str(jax.make_jaxpr(floor.time_plan)(*arguments))


def test_scenarios_refuse_work_that_may_not_pause():
    instance = real_shop("hours", 0)
    shop = build_shop(instance, with_tools(instance, 0, 0)[0])
    with pytest.raises(InputError, match="work that may not pause"):
        floor.time_plan(shop, *random_plan(instance, 0), np.ones((instance.num_operations, 2), np.int32))


@pytest.mark.parametrize("on_accelerator", [False, True])
@pytest.mark.parametrize("decoder", [decode_sequences, decode_two_rows])
def test_the_decoders_of_orders_hold_tools(decoder, on_accelerator):
    linked = real_shop("everything", 0)
    instance = replace(linked, jobs=[replace(job, after=()) for job in linked.jobs])
    (ticks, tools), plans = with_tools(instance, 1, 0), [random_plan(instance, seed) for seed in range(LANES)]
    genomes = np.array([[instance.operation_jobs[plan.order], plan.option] for plan in plans], np.int32)
    if decoder is decode_sequences:  # It takes the option that ends first.
        genomes, plans = genomes[:, 0], [plan._replace(option=None) for plan in plans]
    decode = jax.jit(lambda data: decoder(data, np.arange(LANES, dtype=np.int32), on_accelerator, whole=True))
    ends = [reference.follow(instance, plan.order.tolist(), plan.option, tools).ends() for plan in plans]
    assert decode((build_shop(instance, ticks), genomes)).end.tolist() == ends


def test_a_stack_holds_each_shops_own_resources():
    instance = shop_of("flexible network", 0)
    ticks = [with_tools(instance, most, 0)[0] for most in (0, 1)]
    tools = build_stack([instance] * 2, ticks, [None] * 2).modes.resources[1]
    without, with_one = np.split(tools, 2)
    assert not without.any() and (with_one == build_shop(instance, ticks[1]).modes.resources[1]).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_latest_starts_leave_the_tools_their_time(seed):
    instance = real_shop("everything", seed)
    shop, timing, plan = tables(instance), with_tools(instance, 2, seed)[0].timing, random_plan(instance, seed)
    makespan = max(time_plan(shop, timing, plan).end)
    for operation, start in enumerate(latest_times(shop, timing, plan, [makespan] * len(shop.job)).start):
        assert max(time_plan(shop, timing, plan, {operation: start}).end) == makespan
        assert max(time_plan(shop, timing, plan, {operation: start + 1}).end) > makespan


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_on_the_host_leaves_no_machine_idle_for_want_of_a_tool(seed):
    instance = real_shop("waits", seed)
    ticks, tools = with_tools(instance, 1, seed)
    builder = reference.Builder(instance, tools)
    for operation in _dispatch(tables(instance), ticks.timing, lambda at, *_: at, True, np.inf).order.tolist():
        first = min(start for ready in builder.ready() for _, start, _ in builder.slots(ready))
        builder.place(operation)
        assert builder.start[operation] == first
