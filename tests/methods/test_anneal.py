import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
from shops import awkward_shop, dated

import jaxshop
from jaxshop.engine.limits import Limits
from jaxshop.engine.param_schedules import as_numbers
from jaxshop.engine.problem import Problem
from jaxshop.kernels import backend
from jaxshop.methods import anneal
from jaxshop.methods.auto import accelerator
from jaxshop.model.objectives import MAKESPAN

SHOP = jaxshop.random_shop(8, 6, seed=3)
SMALL = {"method": "anneal", "population": 8, "steps": 16_000}


def solve(**options):
    return jaxshop.solve(SHOP, **SMALL | options)


def first_state(**options):
    params = anneal.Params(population=8, steps=16_000, **options)
    arrays = anneal.prepare(Problem(SHOP, MAKESPAN, 0, Limits(), 0), params)
    return arrays, as_numbers(params), anneal.init(arrays, params, np.uint32(0))


def test_one_cooling_reaches_the_optimum_of_a_small_shop():
    result, optimum = solve(), jaxshop.solve(SHOP, generations=2, population=2, moves=3000).value
    assert result.generations == 200 and result.value == optimum < result.history.best[0]


def test_the_wide_path_gives_the_same_answer():
    narrow = solve(generations=20)
    with backend.compiling_for(True):
        wide = solve(generations=20)
    assert wide.schedule == narrow.schedule and wide.history.mean == pytest.approx(narrow.history.mean)


def test_a_sweep_and_a_stepper_repeat_solve():
    table = jaxshop.sweep(SHOP, **SMALL, grid={"hot": [0.1, 1.0]}, generations=3)
    assert [row["value"] for row in table] == [solve(hot=hot, generations=3).value for hot in (0.1, 1.0)]
    steps = jaxshop.stepper(SHOP, **SMALL)
    assert steps.schedule(steps.step(steps.init(0))) == solve(generations=1).schedule


def test_a_stored_checkpoint_resumes_to_the_same_answer(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "anneal-checkpoint-format-1.npz", tmp_path)
    resumed, whole = solve(generations=20, checkpoint=path), solve(generations=20)
    assert resumed.schedule == whole.schedule and resumed.history.mean == pytest.approx(whole.history.mean)


def test_islands_give_one_answer_on_any_number_of_devices():
    one, two = (solve(population=16, islands=2, migrate_every=2, generations=5, devices=count) for count in (1, 2))
    assert one.schedule == two.schedule and one.history.mean == pytest.approx(two.history.mean)


def test_a_warm_start_is_every_chains_and_is_cooled_from_halfway():
    start = solve(generations=3)
    result = solve(initial=start, generations=0)
    assert result.history.mean[0] == start.value
    params = anneal.Params(population=8, steps=16_000)
    arrays = anneal.prepare(Problem(SHOP, MAKESPAN, 0, Limits(), 0, start.schedule), params)
    state = anneal.init(arrays, params, np.uint32(0))
    assert state.progress == anneal.WHOLE // 2 and state.progress + 199 * state.stride < anneal.WHOLE
    assert state.progress + 200 * state.stride >= anneal.WHOLE


def test_the_temperature_falls_from_hot_to_cold_and_then_starts_again():
    arrays, params, state = first_state(hot=0.8, cold=0.05)
    shares = []
    for _ in range(201):
        heat, _, changes = anneal._begin_stage(arrays, params, state)
        state, shares = state._replace(**changes), [*shares, heat.temperature / arrays.layout.mean]
    assert np.array(shares[:200]) == pytest.approx(np.geomspace(0.8, 0.05, 201)[1:], rel=0.08)
    assert shares[200] == shares[0]


@pytest.mark.parametrize(("turnover", "replaced"), [(0, 0), (50, 2), (100, 4)])
def test_selection_puts_copies_of_the_best_in_the_places_of_the_worst(turnover, replaced):
    arrays, params, state = first_state(turnover=turnover)
    before = sorted(state.population.genome.average.tolist())
    after = anneal._begin_stage(arrays, params, state)[1].average.tolist()
    assert sorted(after) == sorted(before[:replaced] + before[: 8 - replaced])


@pytest.mark.parametrize(("steps", "stages", "expected"), [(None, 1000, 1000), (16_000, 1000, 200), (16_000, 7.9, 7)])
def test_a_cooling_by_the_clock_ends_with_the_time(steps, stages, expected):
    state = anneal.fitted_to_clock(anneal.Params(steps=steps), first_state()[2], stages)
    assert np.ceil(anneal.WHOLE / state.stride) == expected


def test_the_host_fits_the_cooling_to_a_time_limit(monkeypatch):
    asked, fitted = [], anneal.fitted_to_clock
    monkeypatch.setattr(anneal, "fitted_to_clock", lambda *given: asked.append(given[2]) or fitted(*given))
    solve(generations=5)
    assert not asked
    solve(time_limit=600, callback=lambda _: bool(asked))
    assert asked[0] > 200


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "earliness-tardiness+makespan"}, "anneal cannot minimise earliness-tardiness; use auto"),
        ({"objective": lambda start, end: end.sum()}, "anneal cannot minimise a function of your own"),
        ({"restart_after": 5}, "anneal takes no restart_after"),
        ({"steps": 0}, "steps must be a whole number from 1"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(options, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.solve(dated(SHOP, 0), **SMALL | options)


@pytest.fixture
def stand_in(monkeypatch):
    """The second CPU device as an accelerator with room for eight chains. The list gets each stage's chains."""
    stages, step = [], anneal.step
    room = 3 * anneal.bytes_per_run(Problem(SHOP, MAKESPAN, 0, Limits(), 0), anneal.Params(population=8))
    monkeypatch.setattr(backend, "accelerator", lambda: jax.devices()[1])
    monkeypatch.setattr(backend, "free_memory", lambda: room)
    monkeypatch.setattr(accelerator, "STAGE_STEPS", 80)
    monkeypatch.setattr(anneal, "step", lambda *given: stages.append(given[2].population) or step(*given))
    return stages


def test_the_host_takes_in_the_accelerators_best(stand_in, monkeypatch):
    seen = []

    def idle(run, state):
        seen.append(state.population[0].score)
        run.problem.limits.cancelled.wait(0.02)
        return state._replace(generation=state.generation + 1)

    monkeypatch.setattr("jaxshop.methods.auto.relinking.next_generation", idle)
    monkeypatch.setattr("jaxshop.methods.auto.relinking.warm_up", lambda run, state: state)
    monkeypatch.setattr(anneal, "fitted_to", lambda state, _: state)
    result = jaxshop.solve(SHOP, time_limit=600, population=2, callback=lambda _: len(set(seen)) > 1)
    assert result.value <= seen[-1] < seen[0] and jaxshop.check(SHOP, result.schedule) == []
    assert [note for note in result.notes if "anneals beside" in note and "--device cpu" in note] == list(result.notes)
    assert stand_in[0].value.devices() == {jax.devices()[1]} and len(stand_in[0].value) == 8


def test_the_accelerator_takes_in_the_hosts_best(stand_in, monkeypatch):
    """Chains that are far too hot never find the optimum themselves."""
    optimum = solve().value
    monkeypatch.setattr(anneal, "usual_temperatures", lambda _: (2, 2))
    monkeypatch.setattr(anneal, "WARM_START", 0)
    monkeypatch.setattr("jaxshop.methods.auto.on_host.raise_lower_bound", lambda *_: None)
    stand_in.clear()

    def has_arrived(_):
        return any(members.genome.average.min() == optimum for members in stand_in)

    assert jaxshop.solve(SHOP, time_limit=90, population=2, moves=3000, callback=has_arrived).status == "callback"


def test_a_population_that_is_too_wide_for_the_time_is_narrowed(stand_in, monkeypatch):
    monkeypatch.setattr(accelerator, "LEAST_DEPTH", 10**15)
    monkeypatch.setattr(accelerator, "FEWEST_CHAINS", 4)
    monkeypatch.setattr("jaxshop.methods.auto.on_host.raise_lower_bound", lambda *_: None)
    jaxshop.solve(SHOP, time_limit=600, population=2, moves=3000, callback=lambda _: len(stand_in) > 2)
    assert [len(members.value) for members in stand_in[:3]] == [8, 8, 4]


def test_the_host_goes_on_if_the_accelerator_fails(stand_in, monkeypatch):
    monkeypatch.setattr(backend, "free_memory", lambda: 0)
    monkeypatch.setattr("jaxshop.methods.auto.on_host.raise_lower_bound", lambda *_: None)
    result = jaxshop.solve(SHOP, time_limit=600, population=2, moves=3000, patience=3)
    assert result.status == "patience" and "the CPU went on alone: its memory is too full" in result.notes[1]


@pytest.mark.parametrize(
    ("shop", "options", "cause"),
    [
        (SHOP, {"generations": 0}, "the answer must not depend on timing"),
        (SHOP, {"time_limit": 4}, "it needs at least 5 s"),
        (awkward_shop("network", 1), {"time_limit": 60}, "jobs that are not chains"),
    ],
)
def test_auto_says_why_an_accelerator_stays_idle(shop, options, cause, stand_in):
    result = jaxshop.solve(shop, population=2, moves=3000, callback=lambda _: True, **options)
    assert not stand_in and any("stays idle" in note and cause in note for note in result.notes)
