import jax
import numpy as np
import optax
import pytest
import reference
from shops import awkward_shop, dated

import jaxshop
from jaxshop.kernels.decode.gap_filling import neighbours_of
from jaxshop.kernels.decode.shop import build_shop
from jaxshop.kernels.ticks import to_ticks
from jaxshop.methods import essa
from jaxshop.methods.essa import highest_allele, rewritten
from jaxshop.operators.crossover import point_crossover
from jaxshop.operators.mutation import reset_one_gene
from jaxshop.operators.replacement import better_than_mean
from jaxshop.operators.selection import binary_tournament

SEEDS = np.arange(4000, dtype=np.uint32) * 7919
SMALL = {"population": 40, "offspring": 10}


def assert_rewriting_keeps_the_schedules(instance, seed):
    shop = build_shop(instance, to_ticks(instance))
    params = essa.Params(decoder="giffler-thompson")
    highest = highest_allele(params, shop.operations)
    decoded = essa.evaluate(
        essa.Arrays(shop, None), params, np.random.default_rng(seed).integers(0, 61, (8, shop.operations), np.int16)
    )
    genomes = np.asarray(rewritten(params, decoded.place))
    assert 0 <= genomes.min() <= genomes.max() <= highest
    ends = to_ticks(instance).in_user_units(np.asarray(decoded.end))
    assert [reference.decode_keys(instance, genome) for genome in genomes] == ends.tolist()
    return highest


@pytest.mark.parametrize("kind", ["ragged", "network"])
def test_a_rewritten_genome_decodes_to_the_same_schedule(kind):
    assert {assert_rewriting_keeps_the_schedules(awkward_shop(kind, seed), seed).item() for seed in range(6)} == {60}


def test_the_range_widens_for_large_shops():
    assert assert_rewriting_keeps_the_schedules(jaxshop.random_shop(70, 1), 0) == 69


@pytest.mark.parametrize(("operations", "highest"), [(36, 60), (225, 60), (2000, 250)])
def test_rewritten_alleles_follow_the_places_and_fill_the_range(operations, highest):
    alleles = np.asarray(rewritten(essa.Params(), np.arange(operations, dtype=np.int16)))
    assert (alleles[0], alleles[-1]) == (0, highest) and (np.diff(alleles) >= 0).all()
    assert len(set(alleles.tolist())) == min(operations, highest + 1)


def test_a_backward_pass_never_worsens_another_objective_and_often_improves_it():
    shop, ways = dated(jaxshop.read("ft06"), 0), ("forward", "backward")
    forward, backward = (
        np.asarray(run.values(run.init(0)))
        for run in (jaxshop.stepper(shop, "essa", objective="flowtime", decoder=way, **SMALL) for way in ways)
    )
    assert (backward <= forward).all() and (backward < forward).any()


def test_crossover_alternates_between_the_parents_at_its_cuts():
    children = np.asarray(point_crossover(SEEDS[:50], np.zeros((50, 30), np.int16), np.ones((50, 30), np.int16), 4))
    for seed, child in zip(SEEDS.tolist(), children.tolist(), strict=False):
        cuts = [reference.draw(seed, number) % 29 for number in range(4)]
        assert child == [sum(cut < gene for cut in cuts) % 2 for gene in range(30)]


def test_mutation_resets_one_gene_anywhere_in_the_range():
    mutants = np.asarray(reset_one_gene(SEEDS, np.full((4000, 9), -1, np.int16), 60))
    assert ((mutants >= 0).sum(axis=1) == 1).all() and (mutants >= 0).any(axis=0).all()
    assert set(mutants.max(axis=1).tolist()) == set(range(61))


def test_a_tournament_picks_the_better_of_two():
    shares = np.bincount(binary_tournament(SEEDS, np.int32([30, 10, 20]))) / 4000
    assert shares == pytest.approx([1 / 9, 5 / 9, 3 / 9], abs=0.025)


@pytest.mark.parametrize("offset", [0, 2**29 - 10])
def test_only_children_below_the_mean_are_wanted(offset):
    assert better_than_mean(np.int32([2, 3, 4]) + offset, np.int32([1, 2, 6]) + offset).tolist() == [True, False, False]
    assert better_than_mean(np.int32([2**28 - 99, 2**28 + 99]), np.int32([0, 2**29])).tolist() == [True, False]


@pytest.mark.parametrize(("crossover_rate", "learning_rate", "share"), [(0.9, 0.5, 0.05), (0, 1, 1), (1, 1, 0)])
def test_learners_are_copies_drawn_from_the_children_that_are_not_crossed(crossover_rate, learning_rate, share):
    instance, params = jaxshop.read("ft06"), essa.Params(**SMALL, crossover_rate=float(crossover_rate))
    arrays = build_shop(instance, to_ticks(instance))
    population = essa.init(essa.Arrays(arrays, neighbours_of(instance, arrays)), params, np.uint32(0)).population
    parents = essa.select_parents(params, population, SEEDS)
    genomes, learns = jax.device_get(essa.mate(arrays, params, *parents, SEEDS, float(learning_rate)))
    assert learns.mean() == pytest.approx(share, abs=0.012)
    members = set(map(tuple, rewritten(params, population.place).tolist()))
    assert members >= set(map(tuple, genomes[learns].tolist()))


def test_essa_solves_ft06_and_learning_speeds_it_up():
    plain = jaxshop.solve("ft06", method="essa", target=55, **SMALL, niche_limit=4)
    hybrid = jaxshop.solve("ft06", method="hybrid-essa", target=55, **SMALL, niche_limit=4, learning_rate=1)
    assert plain.value == hybrid.value == 55
    assert hybrid.generations < plain.generations


def test_without_learning_the_hybrid_is_essa():
    plain = jaxshop.solve("ft06", method="essa", generations=30, **SMALL)
    hybrid = jaxshop.solve("ft06", method="hybrid-essa", generations=30, **SMALL, learning_rate=0)
    assert plain.history.mean.tolist() == hybrid.history.mean.tolist()


def test_a_schedule_sets_the_rate_of_each_generation(compilations, tmp_path):
    def means(rate):
        return jaxshop.solve("ft06", method="essa", generations=30, **SMALL, crossover_rate=rate).history.mean.tolist()

    constant, switching = means(0.5), means(optax.piecewise_constant_schedule(0.5, {10: 0.0}))
    assert means(optax.constant_schedule(0.5)) == constant
    assert switching[:11] == constant[:11] and switching[11:] != constant[11:]
    compilations.clear()
    cooling = jaxshop.solve(
        "ft06", method="essa", generations=3, **SMALL, crossover_rate=optax.linear_schedule(1, 0, 3)
    )
    assert not any("run_chunk" in name for name in compilations)
    cooling.save(tmp_path / "result.json")
    assert '"crossover_rate": "schedule"' in (tmp_path / "result.json").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crossover_rate": optax.linear_schedule(0.5, 2.5, 20)}, "at step 6, the schedule of crossover_rate"),
        ({"crossover_rate": lambda step: 0.5 if step < 3 else 0.1}, "must be a JAX function"),
        ({"population": optax.constant_schedule(5)}, "population must be a whole number"),
        ({"population": 10, "offspring": 11}, "at most the population"),
    ],
)
def test_bad_parameters_are_refused(options, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.solve("ft06", method="essa", **options)


@pytest.mark.parametrize("method", ["essa", "hybrid-essa"])
def test_alternative_machines_are_refused_with_a_method_that_takes_them(method, cases):
    with pytest.raises(jaxshop.InputError, match="alternative machines; use auto, gagt"):
        jaxshop.solve(cases / "orders.csv", method=method)


def test_a_warm_start_joins_the_population():
    best = jaxshop.solve("ft06", generations=1, moves=2000)
    history = jaxshop.solve("ft06", method="essa", generations=30, **SMALL, initial=best).history
    assert history.best.tolist() == [55] * 31 and history.mean[-1] < 58
