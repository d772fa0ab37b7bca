import json

import jax
import numpy as np
import pytest

import jaxshop
from jaxshop.engine.parameters import restart_limit
from jaxshop.methods.params import Essa, Gagt

SMALL = {"method": "two-row", "population": 8, "devices": 1}


def solve(**options):
    return jaxshop.solve("ft06", **SMALL | options)


def restarts_in(result):
    """The mean of two-row's population never rises, unless that is a new one."""
    return (np.flatnonzero(np.diff(result.history.mean) > 0) + 1).tolist()


@pytest.mark.parametrize("options", [{}, {"elitism": True}, {"population": 16, "islands": 2}])
def test_a_settled_run_starts_again_and_keeps_its_best(options):
    result = solve(generations=300, restart_after=10, **options)
    best, (first, *later) = result.history.best, restarts_in(result)
    assert first == np.flatnonzero(best == best[first - 1])[0] + 11
    assert len(later) > 5 and min(np.diff([first, *later])) >= 11
    assert (np.diff(best) <= 0).all() and result.value == best[-1] < best[first - 1]
    assert len({result.history.mean[at] for at in later}) > len(later) // 2


def test_only_a_run_by_the_clock_restarts_by_default():
    by_clock = {"time_limit": 600, "callback": lambda _: True}
    assert solve(**by_clock).params["restart_after"] == "auto"
    assert solve(**by_clock, restart_after=None).params["restart_after"] is None
    assert solve(**by_clock, generations=5).params["restart_after"] is None


def test_a_checkpoint_and_a_sweep_give_the_same_restarts(tmp_path):
    whole, path = solve(generations=90, restart_after=10), tmp_path / "run.npz"
    for generations in (restarts_in(whole)[0] - 1, restarts_in(whole)[1], 90):
        resumed = solve(generations=generations, restart_after=10, checkpoint=path)
    assert resumed.history.mean.tolist() == whole.history.mean.tolist()
    assert [row["value"] for row in jaxshop.sweep("ft06", generations=90, restart_after=10, **SMALL)] == [whole.value]


def test_a_checkpoint_keeps_its_restarts_under_another_kind_of_limit(tmp_path):
    solve(time_limit=600, callback=lambda _: True, checkpoint=tmp_path / "run.npz")
    resumed = solve(generations=3, checkpoint=tmp_path / "run.npz")
    assert resumed.params["restart_after"] == "auto" and "restart_after=" in resumed.notes[0]


def test_the_automatic_limit_grows_with_the_shop_and_falls_with_the_population():
    sizes = [(250, 100), (250, 400), (10**6, 400)]
    assert [restart_limit(Gagt(size, restart_after="auto"), count) for size, count in sizes] == [200, 800, 40]


def test_a_users_own_rate_of_that_name_is_left_to_the_user():
    method = jaxshop.define_method(
        "own",
        init=lambda key, shop, params: jax.random.uniform(key, (params.population, 36)),
        step=lambda key, shop, params, genomes, scores: genomes,
        restart_after=2,
    )
    result = jaxshop.solve("ft06", method=method, population=8, generations=9, devices=1)
    assert result.params["restart_after"] == 2 and len(set(result.history.mean.tolist())) == 1


def test_a_stepper_refuses_restarts():
    with pytest.raises(jaxshop.InputError, match="does not restart"):
        jaxshop.stepper("ft06", "two-row", restart_after=5)


def test_a_journal_never_mixes_rows_of_two_defaults(tmp_path):
    options = {"method": "essa", "population": 8, "generations": 3, "journal": tmp_path / "journal", "devices": 1}
    former = [row["value"] for row in jaxshop.sweep("ft06", **options, **Essa.former_defaults({}), runs=2)]
    header, *rows = options["journal"].read_text().splitlines()
    jaxshop.sweep("ft06", **options, runs=2)
    assert len(options["journal"].read_text().splitlines()) == 5

    first_release = {key: value for key, value in json.loads(header).items() if key != "defaults"}
    options["journal"].write_text(f"{json.dumps(first_release)}\n{rows[0]}\n")
    with pytest.warns(UserWarning, match="journal's settings, decoder=giffler-thompson, cuts=random"):
        assert [row["value"] for row in jaxshop.sweep("ft06", **options, runs=2)] == former
    assert sorted(options["journal"].read_text().splitlines()[1:]) == sorted(rows)


def test_a_checkpoint_of_the_former_defaults_keeps_their_limit(tmp_path):
    options = {"method": "gagt", "checkpoint": tmp_path / "run.npz", "devices": 1}
    jaxshop.solve("ft06", generations=1, population=2000, mutation_rate=0.01, **options)
    resumed = jaxshop.solve("ft06", **options)
    assert (resumed.params["population"], resumed.generations) == (2000, 200)
