from collections import Counter

import jax
import numpy as np
import pytest

import jaxshop
from jaxshop.engine.generations import StartingGenomes, generation, start
from jaxshop.engine.limits import Limits
from jaxshop.engine.parameters import Policies, build_params
from jaxshop.engine.policies import Offspring, Phase, admit
from jaxshop.engine.problem import Problem
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.methods import essa, gagt
from jaxshop.model.objectives import MAKESPAN

SHOP = jaxshop.read("ft06")


def members(values, first_tag=0):
    return ScheduleBatch(
        jax.numpy.asarray(np.int32(values)), jax.numpy.arange(first_tag, first_tag + len(values))[:, None]
    )


def admitted(policies, values, children, wanted, bootstrapping, elite=0):
    offspring = Offspring(members(children, len(values)), None if wanted is None else np.array(wanted))
    best = ScheduleBatch(np.int32(elite), np.array([-1]))
    return admit(policies, members(values), offspring, best, Phase(0, 0, np.int32(bootstrapping))).end[:, 0].tolist()


@pytest.mark.parametrize(("size", "count"), [(30, 12), (400, 300)])
def test_admission_agrees_with_a_plain_loop(size, count):
    for seed in range(10):
        random, bootstrapping, limit = np.random.default_rng(seed), seed % 2, size // 8
        values, children = random.integers(10, size=size).tolist(), random.integers(12, size=count).tolist()
        wanted = (random.random(count) < 0.8).tolist()
        expected, sharing = list(range(size)), Counter(values)
        victims = iter(sorted(range(size), key=lambda i: values[i] if bootstrapping else -values[i]))
        for tag, (child, is_wanted) in enumerate(zip(children, wanted, strict=True), size):
            if is_wanted and sharing[child] < limit:
                sharing[child] += 1
                expected[next(victims)] = tag
        assert admitted(Policies(niche_limit=limit), values, children, wanted, bootstrapping) == expected


def test_elitism_brings_back_a_lost_best_except_while_bootstrapping():
    assert admitted(Policies(elitism=True), [1, 5, 5], [3, 9, 4], None, 0, elite=1) == [3, -1, 5]
    assert admitted(Policies(elitism=True), [1, 5, 5], [3, 9, 1], None, 0, elite=1) == [3, 4, 5]
    assert admitted(Policies(elitism=True), [1, 5, 5], [3, 9, 4], None, 1, elite=1) == [3, 4, 5]
    assert admitted(Policies(), [1, 5, 5], [3, 9, 4], None, 0, elite=1) == [3, 4, 5]


def generations(method, count, **given):
    """The population's values and the history's row after each."""
    params = method.Params(population=40, **given)
    arrays = method.prepare(Problem(SHOP, MAKESPAN, 0, Limits(), 0), params)
    run, row, _ = start(method, (), arrays, StartingGenomes(), params, np.uint32(1))
    step = jax.jit(lambda run: generation(method, (), arrays, params, {}, run))
    for _ in range(count):
        yield run.state.population.value.tolist(), jax.device_get(row)
        run, row = step(run)


@pytest.mark.parametrize("method", [essa, gagt])
def test_no_value_is_shared_beyond_the_limit_and_bootstrapping_keeps_its_times_and_the_best(method):
    fullest, quiet, left, leading, best, lost, phases = 0, 0, 0, np.inf, np.inf, False, 0
    given = {"niche_limit": 6, "bootstrap_after": 7, "bootstrap_for": 5}
    # The first population is left as drawn, and ESSA's default decoder gives too many of its members one value.
    given |= {"offspring": 10, "decoder": "giffler-thompson"} if method is essa else {}
    for values, row in generations(method, 150, **given):
        fullest, best = max(fullest, *Counter(values).values()), min(best, *values)
        assert (row.bootstrapping, row.best) == (left > 0, best)
        lost |= min(values) > best
        quiet = 0 if left or min(values) < leading else quiet + 1
        left, leading = 5 if quiet == 7 else max(left - 1, 0), min(values)
        phases += left == 5
    assert fullest == 6 and lost and phases > 2


def test_the_history_shows_bootstrapping_and_the_result_is_the_best_ever():
    result = jaxshop.solve(
        SHOP, method="essa", population=40, offspring=10, generations=99, bootstrap_after=5, bootstrap_for=3
    )
    flags = "".join("x" if flag else "." for flag in result.history.bootstrapping)
    assert "......xxx....." in flags and "xxxx" not in flags
    assert result.value == result.history.best.min()
    assert not jaxshop.solve(SHOP, generations=2, moves=10).history.bootstrapping.any()


def test_none_switches_off_two_policies_means_the_default_for_one_and_is_refused_by_the_rest():
    given = dict.fromkeys(("niche_limit", "bootstrap_after", "inject"))
    params = build_params(essa.Params, "essa", given)
    assert (params.niche_limit, params.bootstrap_after, params.inject) == (None, None, essa.Params().inject)
    for name in ("elitism", "bootstrap_for", "inject_every", "similarity"):
        with pytest.raises(jaxshop.InputError, match=name):
            build_params(essa.Params, "essa", {name: None})
