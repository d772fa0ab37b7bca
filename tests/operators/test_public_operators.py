import jax
import numpy as np
import pytest

import jaxshop
from jaxshop import operators
from jaxshop.engine.policies import common_subsequence, hamming
from jaxshop.operators.crossover import draw_in_turn
from jaxshop.operators.replacement import among_the_best

KEY, JOBS = jax.random.key(0), np.array([0, 0, 0, 1, 2, 2, 3, 3, 3, 3], np.int32)
MOMS, DADS = np.random.default_rng(0).permuted(np.tile(JOBS, (2, 200, 1)), axis=2)


def drawn(mom, dad, from_dad):
    parents, child = [list(mom), list(dad)], []
    for side in from_dad:
        child.append(parents[side][0])
        for parent in parents:
            parent.remove(child[-1])
    return child


def test_the_papers_crossover_example():
    parents = np.array([[0, 0, 1, 0, 1, 1], [1, 0, 1, 0, 0, 1]])
    children = operators.order_crossover(KEY, parents, parents[::-1], cut=2)
    assert children.tolist() == [[0, 0, 1, 1, 0, 1], [1, 0, 0, 0, 1, 1]]


@pytest.mark.parametrize("on_accelerator", [False, True])
def test_drawing_in_turn_agrees_with_the_reference(on_accelerator, request):
    if on_accelerator:
        request.getfixturevalue("accelerator_path")
    sides = np.random.default_rng(1).integers(2, size=MOMS.shape)
    assert draw_in_turn(MOMS, DADS, sides == 1).tolist() == list(map(drawn, MOMS, DADS, sides))


def test_job_crossover_keeps_a_set_of_jobs_in_place_and_the_rest_in_dads_order():
    sizes = set()
    for mom, dad, child in zip(MOMS, DADS, np.asarray(operators.job_crossover(KEY, MOMS, DADS)), strict=True):
        kept = [job for job in range(4) if ((child == job) == (mom == job)).all()]
        subsets = ([job for bit, job in enumerate(kept) if mask >> bit & 1] for mask in range(2 ** len(kept)))
        assert any(child[~np.isin(child, jobs)].tolist() == dad[~np.isin(dad, jobs)].tolist() for jobs in subsets)
        sizes.add(len(kept))
    assert sizes >= {0, 1, 2, 4}


@pytest.mark.parametrize(
    ("name", "second"),
    [("order_crossover", DADS), ("vector_crossover", DADS), ("job_crossover", DADS), ("swap", 0.3), ("two_opt", 0.3)],
)
def test_sequences_stay_valid_and_most_change(name, second):
    children = np.asarray(jax.jit(getattr(operators, name))(KEY, MOMS, second))
    assert (np.sort(children) == JOBS).all() and (children != MOMS).any(axis=1).mean() > 0.5


def test_a_single_mutation_swaps_two_genes_or_reverses_a_stretch():
    rows = np.tile(np.arange(10), (2000, 1))
    swapped, turned = (np.asarray(mutate(KEY, rows, 0.01)) for mutate in (operators.swap, operators.two_opt))
    once = (swapped != rows).sum(axis=1) == 2
    assert 140 < once.sum() < 230
    for swap, turn in zip(swapped[once], turned[once], strict=True):
        low, high = np.flatnonzero(swap != rows[0])
        assert turn.tolist() == [*range(low), *range(high, low - 1, -1), *range(high + 1, 10)]
    assert (operators.swap(KEY, rows, 0) == rows).all()


def test_changed_options_stay_within_each_genes_own():
    changed = np.asarray(operators.change_options(KEY, np.zeros((300, 3), int), np.array([1, 2, 4]), 1))
    assert [set(column) for column in changed.T.tolist()] == [{0}, {1}, {1, 2, 3}]
    assert np.mean(operators.change_options(KEY, np.zeros((300, 30), int), 2, 0.1)) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("points", [1, 2])
def test_point_crossover_changes_parent_at_each_cut(points):
    children = np.asarray(operators.point_crossover(KEY, 0 * MOMS, 0 * MOMS + 1, points))
    assert (children[:, 0] == 0).all() and set((np.diff(children) != 0).sum(axis=1)) == {points % 2, points}


def test_selection_and_shuffles_have_their_odds():
    scores = np.array([30, 10, 20])
    assert np.bincount(operators.tournament(KEY, scores, 9000)) / 1000 == pytest.approx([1, 5, 3], abs=0.2)
    assert np.bincount(operators.rank_selection(KEY, scores, 600, 1.5)) == pytest.approx([100, 300, 200], abs=1)
    assert np.mean(operators.uniform_crossover(KEY, 0 * MOMS, 0 * MOMS + 1)) == pytest.approx(0.5, abs=0.05)
    assert np.mean(operators.shuffled(KEY, JOBS, 2000), axis=0) == pytest.approx([JOBS.mean()] * 10, abs=0.12)


def test_parents_and_children_compete_together():
    assert among_the_best(np.array([9, 5, 1]), np.array([2, 5, 7])).tolist() == [False, True, True]


def test_similarities_agree_with_the_reference():
    def longest(one, other):
        row = [0] * (len(other) + 1)
        for gene in one:
            above, row = row, [0]
            for at, theirs in enumerate(other):
                row.append(above[at] + 1 if gene == theirs else max(row[-1], above[at + 1]))
        return row[-1]

    assert common_subsequence(MOMS, DADS[0]).tolist() == [longest(mom, DADS[0]) for mom in MOMS]
    assert hamming(MOMS, DADS[0]).tolist() == [sum(mom != DADS[0]) for mom in MOMS]


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("order_crossover", (MOMS, DADS[:5]), r"one shape .* \(200, 10\) and \(5, 10\)"),
        ("order_crossover", (MOMS, DADS, 11), "cut must be from 0 to 10"),
        ("job_crossover", (MOMS, 0 * DADS), "equally often"),
        ("vector_crossover", (MOMS + 20, DADS + 20), "from 0 to 9"),
        ("vector_crossover", (MOMS / 2, DADS / 2), "integers"),
        ("swap", (MOMS, 1.5), "rate must be from 0 to 1"),
        ("change_options", (MOMS, [2, 2], 0.1), r"shape \(10,\)"),
        ("tournament", (MOMS, 3), "one row"),
    ],
)
def test_bad_arguments_are_refused(name, arguments, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        getattr(jaxshop.operators, name)(KEY, *arguments)
