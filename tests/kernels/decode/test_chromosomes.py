import graphlib
import itertools

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop

import jaxshop
from jaxshop import Instance, Job, Operation
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem, Solution
from jaxshop.kernels.decode.chromosomes import free_pairs, to_placing
from jaxshop.kernels.ticks import ends_in_ticks
from jaxshop.methods import chromosomes
from jaxshop.methods.catalogue import METHODS
from jaxshop.model.objectives import MAKESPAN
from jaxshop.model.schedule import quick_plan

COUNT = 40
SHOP = awkward_shop("flexible network", 0)


def two_rows(instance, random):
    sequences = random.permuted(np.tile(instance.operation_jobs, (COUNT, 1)), axis=1)
    widths = [len(options) for options in reference.Builder(instance).options]
    return np.stack([sequences, random.integers(0, widths, sequences.shape)], axis=1)


def unordered_pairs(instance):
    before = [set(some) for some in reference.Builder(instance).before]
    for middle, last in itertools.product(range(len(before)), repeat=2):
        before[last] |= before[middle] if middle in before[last] else set()
    job = instance.operation_jobs
    pairs = itertools.combinations(range(len(job)), 2)
    return [(a, b) for a, b in pairs if job[a] == job[b] and a not in before[b] and b not in before[a]]


def decode(instance, letter, genome):
    """The ends, or None if the genome closes a cycle."""
    builder, size = reference.Builder(instance), instance.num_operations
    options, rest = (genome[size : 2 * size], genome[2 * size :]) if letter == "d" else (genome[:size], genome[size:])
    machine = [builder.options[i][options[i]][0] for i in range(size)]
    pairs = unordered_pairs(instance) if letter == "d" else list(itertools.combinations(range(size), 2))
    if letter == "a":
        wishes = itertools.combinations(rest, 2)
    else:
        wishes = [pair[::-1] if bit else pair for pair, bit in zip(pairs, rest, strict=True)]
    sorter = graphlib.TopologicalSorter(dict(enumerate(builder.before)))
    for first, second in wishes:
        if letter == "d" or machine[first] == machine[second]:
            sorter.add(second, first)
    try:
        order = list(sorter.static_order())
    except graphlib.CycleError:
        return None
    jobs = instance.operation_jobs
    orders = [[i - first for i in order if jobs[i] == job] for job, first in enumerate(builder.first)]
    return reference.decode_sequence(instance, genome[:size] if letter == "d" else jobs[order], options, orders)


def flat(strings):
    parts = strings.sequence, strings.option, strings.queues, strings.bits
    return np.hstack([part for part in parts if part is not None]).astype(np.int32)


@pytest.mark.parametrize(
    ("kind", "on_accelerator"),
    [("ragged", False), ("flexible", False), ("past 32 bits", False), ("flexible network", False), ("network", True)],
)
def test_two_rows_agree_with_the_reference(kind, on_accelerator, request):
    if on_accelerator:
        request.getfixturevalue("accelerator_path")
    for seed in range(4):
        instance = awkward_shop(kind, seed)
        genomes, evaluate = two_rows(instance, np.random.default_rng(seed)), jaxshop.evaluator(instance, "two-row")
        expected = [reference.decode_sequence(instance, *genome) for genome in genomes]
        decoded = evaluate.timetables(genomes)
        assert decoded.end.tolist() == expected and decoded.value.tolist() == list(map(max, expected))
        assert (
            jaxshop.check(instance, jaxshop.Schedule(instance, *(part[0] for part in (decoded.machine, *decoded[1:3]))))
            == []
        )


@pytest.mark.parametrize(("row", "gene"), [(0, 3), (0, -1), (1, 2), (1, -1), (1, 2**40)])
def test_a_bad_gene_of_two_rows_is_refused(row, gene):
    genomes = two_rows(SHOP, np.random.default_rng(0))
    genomes[7, row, 4] = gene
    with pytest.raises(jaxshop.InputError, match="genome 7 must name each job"):
        jaxshop.evaluator(SHOP, "two-row").timetables(genomes)


def test_bits_exist_only_for_pairs_that_the_closure_leaves_free():
    steps = [Operation({0: 1})] * 4
    diamond = Instance([Job(steps), Job(steps, arcs=[(0, 1), (0, 2), (1, 3), (2, 3)])])
    assert free_pairs(diamond).T.tolist() == [[5, 6]]
    assert list(map(tuple, free_pairs(SHOP).T.tolist())) == unordered_pairs(SHOP)
    assert jaxshop.evaluator(diamond, "chromosome-d").shape == (2 * 8 + 1,)
    assert jaxshop.evaluator(diamond, "chromosome-b").shape == (8 + 28,)


@pytest.mark.parametrize("letter", "abd")
def test_operators_repair_and_decoding_agree_with_the_reference(letter):
    problem, params = Problem(SHOP, MAKESPAN, 0, Limits(), 0), METHODS[f"chromosome-{letter}"].params()
    arrays, seeds = chromosomes.prepare(problem, params), np.arange(COUNT, dtype=np.uint32)

    @jax.jit
    def families():
        random = chromosomes.random_strings(arrays, params, seeds)
        moms = to_placing(arrays.structure, random, True)[1]
        crossed = chromosomes.crossover(arrays, params, seeds, moms, jax.tree.map(lambda rows: rows[::-1], moms))
        children = chromosomes.mutate(arrays, params, seeds, crossed, 0.1)
        return moms, children, to_placing(arrays.structure, children, True)[1]

    moms, children, mended = families()
    assert all(decode(SHOP, letter, genome) for genome in flat(moms))
    as_given, repaired = ([decode(SHOP, letter, genome) for genome in flat(strings)] for strings in (children, mended))
    assert 0 < as_given.count(None) < COUNT
    assert all(new and old in (None, new) for old, new in zip(as_given, repaired, strict=True))
    is_valid = np.array(list(map(bool, as_given)))
    assert (flat(mended)[is_valid] == flat(children)[is_valid]).all()

    assert jaxshop.evaluator(SHOP, f"chromosome-{letter}").timetables(flat(children)).end.tolist() == repaired
    strict = jax.jit(jaxshop.evaluator(SHOP, f"chromosome-{letter}", decoder="no-repair"))
    assert strict(flat(children)).tolist() == [max(ends) if ends else 2**30 - 1 for ends in as_given]
    for column, gene in itertools.product((0, -1), (-1, 99)):
        damaged = flat(mended)
        damaged[3, column] = gene
        assert (np.asarray(strict(damaged)) == 2**30 - 1).nonzero()[0].tolist() == [3]

    plan = quick_plan(SHOP)
    strings = jax.tree.map(lambda row: row[None], chromosomes.encode(problem, arrays, params, Solution(plan)))
    assert decode(SHOP, letter, flat(strings)[0]) == ends_in_ticks(SHOP, problem.ticks, plan).tolist()
    if letter == "a":
        machine = np.take_along_axis(arrays.structure.machine[np.arange(13), children.option], children.queues, 1)
        assert (np.diff(machine) >= 0).all()


def test_b_on_a_shop_with_fewer_bits_than_operations():
    shop = Instance.from_routes([[(0, 1)], [(0, 2)]])
    assert jaxshop.evaluator(shop, "chromosome-b").timetables([[0, 0, 0], [0, 0, 1]]).end.tolist() == [[1, 3], [3, 2]]
