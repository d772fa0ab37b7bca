"""Padding to a few sizes changes no result, and lets a shop with more orders share the compiled programs."""

from dataclasses import replace
from itertools import permutations

import jax
import numpy as np
import pytest

import jaxshop
from jaxshop import Changeover
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.local_search import LocalSearch
from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.scoring import evaluate
from jaxshop.model.objectives import as_objective

BLEND = {"tardiness": 1, "tardy-jobs": 3, "max-lateness": 2, "makespan": 1, "flowtime": 1, "changeover-time": 1}


def problem_with(orders):
    shop = jaxshop.random_shop(orders, 4, alternatives=(1, 2), releases=(0, 30), due_factor=1.3)
    jobs = [replace(job, family=number % 3) for number, job in enumerate(shop.jobs)]
    changeovers = [Changeover(*pair, 5 + sum(pair)) for pair in permutations(range(3), 2)]
    return Problem(replace(shop, jobs=jobs, changeovers=changeovers), as_objective(BLEND), 0, Limits(), 0)


def test_a_padded_shop_gives_the_same_schedules_and_scores():
    problem, keys = problem_with(5), np.random.default_rng(0).random((16, 512), np.float32)
    plain = evaluate(decode_keys, problem.shop, keys[:, :20], non_delay=True)
    padded = evaluate(decode_keys, problem.padded_shop, keys, non_delay=True)
    assert plain.value.tolist() == padded.value.tolist()
    assert plain.end.tolist() == padded.end[:, :20].tolist()
    assert plain.option.tolist() == padded.option[:, :20].tolist()


@pytest.mark.parametrize("orders", [9, 50])
def test_three_more_orders_need_no_new_program(orders):
    def signature(problem):
        search = LocalSearch(problem.instance, problem.ticks, problem.scaled_objective.costs)
        leaves, structure = jax.tree.flatten((problem.padded_shop, search._job_graph))
        return structure, [(leaf.shape, leaf.dtype) for leaf in leaves]

    assert signature(problem_with(orders)) == signature(problem_with(orders + 3))
