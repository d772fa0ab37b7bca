from collections import Counter

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop

import jaxshop
from jaxshop.kernels.decode.batches import over_population
from jaxshop.kernels.decode.shop import build_shop
from jaxshop.kernels.ticks import to_ticks
from jaxshop.methods import gagt
from jaxshop.model.schedule import plan_by_time, timetable
from jaxshop.operators.gt_crossover import Mating, gt_crossover, random_active

COUNT = 16
SEEDS = np.arange(COUNT, dtype=np.uint32) * 7919
EVERYONE = np.arange(COUNT, dtype=np.int32)


def random_population(instance, seeds=SEEDS):
    shop = build_shop(instance, to_ticks(instance))
    return shop, np.asarray(over_population(random_active, (shop, seeds), len(seeds), shop.operations).end)


def children(shop, genomes, mom, dad, mutation_rate):
    mating = Mating(shop, genomes, genomes.max(), mom, dad, SEEDS + 1, np.float32(mutation_rate))
    return np.asarray(over_population(gt_crossover, mating, COUNT, shop.operations).end)


@pytest.mark.parametrize("kind", ["ragged", "past 16 bits in all", "within 16 bits in parallel"])
def test_each_conflict_is_settled_as_in_the_parent_that_the_coin_picks(kind):
    for seed in range(4):
        instance = awkward_shop(kind, seed)
        shop, genomes = random_population(instance)
        for i, child in enumerate(children(shop, genomes, EVERYONE, EVERYONE[::-1], 0)):

            def earliest_in_parent(step, conflict, i=i, genomes=genomes):
                parent = genomes[COUNT - 1 - i if reference.draw(int(SEEDS[i]) + 1, step) & 1 else i]
                return min(conflict, key=parent.__getitem__)

            assert child.tolist() == reference.dispatch(instance, earliest_in_parent)


def test_with_no_mutation_and_only_mom_the_kid_is_mom():
    shop, genomes = random_population(awkward_shop("past 16 bits in all", 0))
    assert len(np.unique(genomes, axis=0)) > 1
    assert (children(shop, genomes, EVERYONE, EVERYONE, 0) == genomes).all()


def test_mutated_kids_differ_and_are_active():
    instance = awkward_shop("ragged", 1)
    shop, genomes = random_population(instance)
    mutated = children(shop, genomes, EVERYONE, EVERYONE, 0.5)
    assert (mutated != genomes).any()
    for end in mutated:
        schedule = timetable(instance, plan_by_time(instance, end, np.zeros(len(end), int)))
        assert schedule.end.tolist() == end.tolist()
        assert reference.is_active(schedule)


def test_random_choices_are_uniform():
    one_machine = jaxshop.Instance.from_routes([[(0, 1)]] * 4)
    _, genomes = random_population(one_machine, np.arange(24_000, dtype=np.uint32))
    counts = np.array(list(Counter(map(tuple, genomes.tolist())).values()))
    assert len(counts) == 24
    assert ((counts - 1000) ** 2 / 1000).sum() < 49.7  # chi-squared with 23 degrees of freedom, at 0.1%


@pytest.mark.parametrize("seed", range(5))
def test_ft06_reaches_55(seed):
    assert jaxshop.solve("ft06", method="gagt", target=55, seed=seed).value == 55


def test_the_asexual_variant_has_its_own_rate_and_only_copies_without_it():
    assert (gagt.Params().mutation_rate, gagt.Params(crossover=False).mutation_rate) == (0.03, 0.1)
    assert [gagt.Params.former_defaults({"crossover": one})["mutation_rate"] for one in (True, False)] == [0.01, 0.1]
    result = jaxshop.solve("ft06", method="gagt", population=33, generations=20, crossover=False, mutation_rate=0)
    assert result.history.best[0] == result.value
    assert result.history.mean[-1] < result.history.mean[0]


def test_a_step_lowers_for_cuda():
    instance, params = jaxshop.read("ft06"), gagt.Params(population=300)
    shop = build_shop(instance, to_ticks(instance))
    state = jax.eval_shape(gagt.init, shop, params, np.uint32(0))
    assert jax.export.export(jax.jit(gagt.step), platforms=["cuda"])(shop, params, state, False).platforms == ("cuda",)


def test_a_larger_shop_has_defaults_of_its_own(monkeypatch):
    assert [
        jaxshop.solve("ft06", method="gagt", time_limit=0, restart_after=one).params["population"] for one in (None, 9)
    ] == [2000, 256]
    monkeypatch.setattr("jaxshop.methods.params.MOST_FOR_LARGE_POPULATION", 35)
    options = {"method": "gagt", "generations": 2}
    result, steps = jaxshop.solve("ft06", **options), jaxshop.stepper("ft06", "gagt")
    assert (result.params["population"], result.params["mutation_rate"]) == (256, 0.02)
    assert (
        jaxshop.sweep("ft06", **options)[0]["value"]
        == result.value
        == steps.best(steps.step(steps.step(steps.init(0))))
    )
    assert len(steps.values(steps.init(0))) == 256
    assert jaxshop.solve("ft06", crossover=False, **options).params["mutation_rate"] == 0.1
