"""Every kernel against the plain reference, on shops with changeovers, waits, closed time and deadlines."""

import jax
import numpy as np
import pytest
import reference
from real_shops import rank, real_shop

import jaxshop
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.kernels import backend, timing, timing_tables
from jaxshop.kernels.decode.shop import build_shop
from jaxshop.kernels.objective import scale_objective
from jaxshop.kernels.ticks import to_ticks
from jaxshop.model.instance import tables
from jaxshop.model.objectives import as_objective
from jaxshop.model.schedule import quick_plan

COUNT = 8


def genomes_and_ends(instance, encoding, decoder, random):
    size, jobs = instance.num_operations, np.tile(instance.operation_jobs, (COUNT, 1))
    if encoding == "keys":
        keys = random.random((COUNT, size)).argsort()
        return keys, [reference.decode_keys(instance, row, decoder == "non-delay") for row in keys]
    sequences = random.permuted(jobs, axis=1)
    if encoding == "sequence":
        return sequences, [reference.decode_sequence(instance, row) for row in sequences]
    genomes = np.stack([sequences, random.integers(np.diff(tables(instance).first_option), size=jobs.shape)], axis=1)
    return genomes, [reference.decode_sequence(instance, *rows) for rows in genomes]


@pytest.mark.parametrize(
    ("kind", "encoding", "decoder"),
    [
        ("waits", "keys", "active"),
        ("changeovers", "keys", "active"),
        ("hours", "keys", "non-delay"),
        ("everything", "keys", "active"),
        ("everything", "sequence", None),
        ("everything", "two-row", None),
        ("hours", "two-row", None),
    ],
)
def test_decoders_agree_with_the_reference(kind, encoding, decoder):
    shops = [real_shop(kind, seed) for seed in range(5)]
    evaluate = jaxshop.evaluator(shops, encoding, decoder=decoder)
    for number, instance in enumerate(shops):
        genomes, ends = genomes_and_ends(instance, encoding, decoder, np.random.default_rng(number))
        decoded = jax.tree.map(lambda rows, at=number: np.asarray(rows)[:, at], evaluate.timetables(genomes))
        assert decoded.end.tolist() == ends
        assert decoded.value.tolist() == list(map(max, ends))
        for rows in zip(decoded.machine, decoded.start, decoded.end, strict=True):
            assert jaxshop.check(instance, jaxshop.Schedule(instance, *rows)) == []


def test_the_accelerator_path_agrees_too(accelerator_path):
    instance = real_shop("everything", 0)
    keys, ends = genomes_and_ends(instance, "keys", "active", np.random.default_rng(0))
    assert jaxshop.evaluator(instance).timetables(keys).end.tolist() == ends


@pytest.mark.parametrize("objective", ["changeover-time", "tardiness"])
def test_values_rank_by_overrun_and_then_by_the_objective(objective):
    instance = real_shop("deadlines", 1)
    evaluate = jaxshop.evaluator(instance, "keys", objective)
    keys = np.random.default_rng(0).random((64, instance.num_operations))
    decoded, ranks = evaluate.timetables(keys), []
    for genome in keys:
        plan = jaxshop.model.schedule.plan_of(evaluate.schedule(genome))
        ranks.append(rank(reference.follow(instance, *plan), objective))
    values = np.asarray(decoded.value).tolist()
    assert sorted(ranks) == [ranks[i] for i in np.argsort(values)]
    assert all((value == own) == (not missed) for value, (missed, own) in zip(values, ranks, strict=True))
    assert len({missed for missed, _ in ranks}) > 1


@pytest.mark.parametrize(("buckets", "by_tick"), [(2**19, 0), (1, 0), (1, 2**19)])
def test_placing_and_its_reverse_agree_with_the_host(buckets, by_tick, monkeypatch):
    monkeypatch.setattr(timing_tables, "MOST_BUCKETS", buckets)
    monkeypatch.setattr(timing_tables, "MOST_TICKS", by_tick)
    instance = real_shop("hours", 3)
    ticks, machines = to_ticks(instance), tables(instance).machine
    shop, host = build_shop(instance, ticks), ticks.timing
    assert (bool(shop.timing.hours.depth), bool(shop.timing.hours.by_tick)) == (buckets == 1, bool(by_tick))
    option, moment = (grid.ravel() for grid in np.meshgrid(np.arange(len(machines)), np.arange(250)))
    duration = ticks.duration[option].astype(np.int32)
    cases = list(zip(machines[option].tolist(), option.tolist(), moment.tolist(), duration.tolist(), strict=True))
    start, end = jax.jit(timing.place)(shop.timing, option, moment, moment, None, duration)
    assert list(zip(start.tolist(), end.tolist(), strict=True)) == [host.place(*case) for case in cases]
    latest = jax.jit(timing.latest_start)(shop.timing, option, moment, moment, None, duration)
    assert np.maximum(latest, -1).tolist() == [max(host.latest_start(*case), -1) for case in cases]


@pytest.mark.parametrize(
    ("kind", "objective"),
    [
        ("waits", "makespan"),
        ("changeovers", "makespan"),
        ("everything", "makespan"),
        ("everything", "changeover-time"),
        ("deadlines", "tardiness"),
    ],
)
def test_local_search_gives_the_ends_and_the_score_of_its_plan(kind, objective):
    gains = 0
    for seed in range(6):
        instance, wanted = real_shop(kind, seed, sizes=(3,) * 7), as_objective(objective)
        ticks = to_ticks(instance, objective=wanted)
        scaled = scale_objective(instance, ticks, wanted)
        with backend.enable_x64_if(scaled.needs_64_bits):
            search = LocalSearch(instance, ticks, scaled.costs)
            first, found = (search.run(quick_plan(instance), seed, moves, -1) for moves in (0, 40 * seed + 3))
        builder = reference.follow(instance, *search.plan(found))
        assert found.end.tolist() == builder.ends()
        missed, value = rank(builder, objective)
        assert scaled.in_user_units(scaled.without_overrun(found.score)) == value
        assert missed == (found.score // scaled.costs.deadlines.rate if kind == "deadlines" else 0)
        gains += found.score < first.score
    assert gains >= 4
