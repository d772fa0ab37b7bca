"""A user's method: its checkpoints and journals know when it has changed, and its invalid children are noticed."""

import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import pytest

import jaxshop
from jaxshop import operators

DATA = Path(__file__).parents[1] / "data"


def mine(rate=0.2, population=8, extra=0.0, broken=False, **others):
    def init(key, shop, params):
        return operators.shuffled(key, shop.job, params.population)

    def step(key, shop, params, genomes, scores):
        first, second = jax.random.split(key)
        children = operators.swap(
            second, genomes[operators.tournament(first, scores, len(scores))], params.rate + extra
        )
        return jnp.zeros_like(children) if broken else children

    options = {"encoding": "sequence", "population": population, "rate": rate} | others
    return jaxshop.define_method("mine", init, step, **options)


MINE = mine()
CHANGES = {
    "rate 0.2, not 0.0": {"rate": 0.0},
    "population 8, not 6": {"population": 6},
    "another init, step or encoding": {"extra": 0.002},
    "another init": {"encoding": "keys"},
}


@pytest.mark.parametrize("cause", CHANGES)
def test_a_checkpoint_of_a_method_that_has_changed_is_refused(cause, tmp_path):
    path = tmp_path / "run.npz"
    jaxshop.solve("ft06", method=MINE, generations=3, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.solve("ft06", method=mine(**CHANGES[cause]), generations=6, checkpoint=path)
    assert path.read_bytes() == before


def test_a_method_that_does_the_same_resumes(tmp_path):
    path = tmp_path / "run.npz"
    first = jaxshop.solve("ft06", method=MINE, generations=3, checkpoint=path)
    resumed = jaxshop.solve("ft06", method=mine(rate=0.5), rate=0.2, generations=6, checkpoint=path)
    assert resumed.history.seconds[:4].tolist() == first.history.seconds.tolist() and not resumed.notes
    assert resumed.schedule == jaxshop.solve("ft06", method=MINE, generations=6).schedule


def runs_again(method, journal):
    progress = []
    table = jaxshop.sweep("ft06", method=method, generations=3, journal=journal, callback=lambda *_: progress.append(1))
    assert len(table) == 1
    return bool(progress)


def test_a_sweep_runs_again_after_a_change_to_its_method(tmp_path):
    journal = tmp_path / "sweep.journal"
    methods = MINE, mine(), mine(rate=0.0), mine(extra=0.002), MINE
    assert [runs_again(method, journal) for method in methods] == [True, False, True, True, False]


def test_files_that_do_not_know_their_method_resume_with_a_warning_and_then_know_it(tmp_path):
    journal = shutil.copy(DATA / "own-method-format-1.journal", tmp_path)
    with pytest.warns(UserWarning, match="did not record a method's functions"):
        assert not runs_again(MINE, journal)
    assert not runs_again(MINE, journal) and runs_again(mine(rate=0.0), journal)

    path = shutil.copy(DATA / "own-method-checkpoint-format-1.npz", tmp_path)
    resumed = jaxshop.solve("ft06", method=MINE, generations=6, checkpoint=path)
    assert "did not record a method's functions" in resumed.notes[0]
    assert resumed.schedule == jaxshop.solve("ft06", method=MINE, generations=6).schedule
    with pytest.raises(jaxshop.InputError, match="rate 0.2, not 0.0"):
        jaxshop.solve("ft06", method=mine(rate=0.0), generations=9, checkpoint=path)


def test_a_second_run_on_one_checkpoint_is_refused(tmp_path):
    path, link = tmp_path / "run.npz", tmp_path / "link.npz"
    link.symlink_to(path)

    def second_run(_):
        with pytest.raises(jaxshop.InputError, match="another run is using this checkpoint"):
            jaxshop.solve("ft06", method=MINE, generations=3, checkpoint=link)
        return True

    assert jaxshop.solve("ft06", method=MINE, generations=3, checkpoint=path, callback=second_run).status == "callback"
    assert jaxshop.solve("ft06", method=MINE, generations=3, checkpoint=link).generations == 3


def test_children_that_are_all_invalid_get_a_note():
    method, cause = mine(broken=True), "no valid child.* must name each job index from 0 to 5"
    for policies in ({}, {"elitism": True}):
        (note,) = jaxshop.solve("ft06", method=method, generations=3, **policies).notes
        assert "no valid child" in note and "must name each job index from 0 to 5" in note
    with pytest.warns(UserWarning, match=cause):
        jaxshop.sweep("ft06", method=method, generations=3)
