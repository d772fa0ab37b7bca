"""The public functions under the caller's JAX settings, devices and meshes."""

import os
import subprocess
import sys
from contextlib import contextmanager, nullcontext

import jax
import numpy as np
import optax
import pytest
import reference
from jax._src.interpreters import pxla
from jax.sharding import AxisType, NamedSharding, PartitionSpec
from shops import awkward_shop

import jaxshop
from jaxshop import operators
from jaxshop.engine.scaling.islands import BatchSharding
from jaxshop.kernels import backend
from jaxshop.kernels import devices as own_devices

SHOP = awkward_shop("classic", 0)
KEYS = np.random.default_rng(0).random((258, SHOP.num_operations), np.float32)
MAKESPANS = [max(reference.decode_keys(SHOP, row)) for row in KEYS.tolist()]
SEQUENCES = np.random.default_rng(0).permuted(np.tile(np.arange(6, dtype=np.int16), (4, 1)), axis=1)
STRICT = {"jax_numpy_rank_promotion": "raise", "jax_numpy_dtype_promotion": "strict", "jax_debug_nans": True}
STRICT |= {f"jax_transfer_guard_{way}": "disallow" for way in ("host_to_device", "device_to_host", "device_to_device")}


@contextmanager
def strict():
    """Set the options for the whole process, so that they reach the search's threads too."""
    before = {name: jax.config.values[name] for name in STRICT}
    try:
        for name, value in STRICT.items():
            jax.config.update(name, value)
        yield
        assert jax.numpy_rank_promotion.value == "raise"
    finally:
        for name, value in before.items():
            jax.config.update(name, value)


@pytest.fixture
def threads(monkeypatch):
    """Make `KEYS` count as a large batch."""
    monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda: 2)
    monkeypatch.setattr("jaxshop.kernels.decode.batches.THREADED_WORK", 1)


def mesh_of(kind):
    return jax.make_mesh((2,), ("x",), axis_types=(kind,))


def test_the_evaluator_under_strict_settings(threads):
    keys = jax.device_put(KEYS.reshape(2, 129, -1))
    with strict():
        evaluate = jaxshop.evaluator(SHOP)
        # The outer vmap applies our batching rules after the evaluator has returned.
        values = evaluate(KEYS), jax.vmap(jax.jit(evaluate))(keys), evaluate.timetables(KEYS[:2]).value
        assert evaluate.schedule(KEYS[0]).makespan == MAKESPANS[0]
    assert [np.ravel(one).tolist() for one in values] == [MAKESPANS, MAKESPANS, MAKESPANS[:2]]


def test_the_searches_under_strict_settings_on_a_second_device(request):
    small = {"method": "two-row", "population": 10, "generations": 2}
    expected, seeds = jaxshop.solve("ft06", **small), jax.device_put(np.arange(2))
    with strict(), jax.default_device(jax.devices()[1]):
        assert jaxshop.solve("ft06", **small).schedule == expected.schedule
        assert jaxshop.sweep("ft06", **small)[0]["value"] == expected.value
        assert jaxshop.improve("ft06", expected.schedule, moves=50).makespan < expected.value
        assert jaxshop.replan("ft06", expected, 0, population=2, moves=5, generations=1).value <= expected.value
        assert len(jaxshop.learn_rule(["ft06"], generations=1, population=4)) > 1
    request.getfixturevalue("usual_code_generator")
    with strict():
        stepper = jaxshop.stepper("ft06", "two-row", population=10)
        best = jax.vmap(jax.jit(lambda seed: stepper.best(stepper.step(stepper.init(seed)))))(seeds)
    assert best[0] == expected.history.best[1]


@pytest.mark.parametrize("name", operators.__all__)
def test_the_operators_under_strict_settings(name):
    arguments = {
        "tournament": (KEYS[0], 4),
        "rank_selection": (KEYS[0], 4),
        "shuffled": (SEQUENCES[0], 4),
        "swap": (SEQUENCES, 0.5),
        "two_opt": (SEQUENCES, 0.5),
        "change_options": (SEQUENCES, 6, 0.5),
    }.get(name, (SEQUENCES, SEQUENCES[::-1]))
    key = jax.random.key(0)
    with strict():
        children = getattr(operators, name)(key, *arguments)
    assert np.array_equal(children, getattr(operators, name)(key, *arguments))


def test_a_large_batch_stays_on_the_device_that_the_caller_chose(threads):
    evaluate, second = jaxshop.evaluator(SHOP), jax.devices()[1]
    with jax.default_device(second):
        by_default = evaluate(KEYS)
    for values in (by_default, evaluate(jax.device_put(KEYS, second))):
        assert values.tolist() == MAKESPANS and values.devices() == {second}
    with jax.default_device("cpu"):
        assert evaluate(KEYS).tolist() == MAKESPANS


@pytest.mark.parametrize(
    ("kind", "is_set"), [(AxisType.Auto, False), (AxisType.Explicit, False), (AxisType.Explicit, True)]
)
def test_sharded_arrays(kind, is_set, threads):
    evaluate, sharding = jaxshop.evaluator(SHOP), NamedSharding(mesh_of(kind), PartitionSpec("x"))
    key = jax.random.key(0)
    expected = operators.job_crossover(key, SEQUENCES, SEQUENCES[::-1])
    with jax.set_mesh(sharding.mesh) if is_set else nullcontext():
        keys, moms, dads = jax.device_put((KEYS, SEQUENCES, SEQUENCES[::-1]), sharding)
        values = evaluate(keys)
        assert values.sharding == sharding
        assert values.tolist() == jax.jit(evaluate)(keys).tolist() == MAKESPANS
        assert np.array_equal(operators.job_crossover(key, moms, dads), expected)


def test_inside_shard_map():
    split = {"mesh": mesh_of(AxisType.Auto), "in_specs": PartitionSpec("x"), "out_specs": PartitionSpec("x")}
    evaluate = jaxshop.evaluator(SHOP)
    assert jax.jit(jax.shard_map(evaluate, check_vma=False, **split))(KEYS).tolist() == MAKESPANS
    with pytest.raises(jaxshop.InputError, match="check_vma=False"):
        jax.jit(jax.shard_map(evaluate, **split))(KEYS)


def test_a_platform_that_is_not_there_gets_one_line():
    if jax.default_backend() != "cpu":
        pytest.skip("this needs a machine without a GPU")
    command, environment = [sys.executable, "-m", "jaxshop", "solve", "ft06"], {**os.environ, "JAX_PLATFORMS": "cuda"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("error: JAX_PLATFORMS is cuda")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    "optimiser",
    [
        optax.lbfgs(),
        optax.polyak_sgd(),
        optax.chain(optax.adam(0.1), optax.contrib.reduce_on_plateau()),
        optax.lookahead(optax.sgd(0.1), 5, 0.5),
    ],
)
def test_an_optimiser_that_needs_more_than_a_gradient_is_refused(optimiser):
    with pytest.raises(jaxshop.InputError, match="such as lbfgs, polyak_sgd"):
        jaxshop.solve("ft06", method="es", optimiser=optimiser)
    with pytest.raises(jaxshop.InputError, match="only an estimated gradient"):
        jaxshop.learn_rule("ft06", optimiser=optimiser)


def test_an_evaluator_uploads_its_tables_once_to_each_device(monkeypatch):
    uploads, put = [], BatchSharding.put
    monkeypatch.setattr(BatchSharding, "put", lambda *given, **more: uploads.append(put(*given, **more)) or uploads[-1])
    evaluate = jaxshop.evaluator(SHOP)
    for device in 2 * jax.devices():
        assert evaluate(jax.device_put(KEYS[:2], device)).tolist() == MAKESPANS[:2]
    assert [tables.shop.machine.devices() for tables in uploads] == [{device} for device in jax.devices()]


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_auto_leaves_the_default_device_alone(objective, monkeypatch):
    """The second CPU device stands in for a GPU."""
    host, accelerator = jax.devices()
    monkeypatch.setattr("jaxshop.kernels.backend.host", lambda: host)
    used, original = set(), pxla.shard_args

    def watched(shardings, *others, **options):
        used.update(*(sharding.device_set for sharding in shardings))
        return original(shardings, *others, **options)

    monkeypatch.setattr(pxla, "shard_args", watched)
    jax.clear_caches()  # The first call of each program goes through Python.
    options = {"objective": objective, "generations": 2, "population": 2, "moves": 20}
    with jax.default_device(accelerator):
        plan = jaxshop.solve(SHOP, **options)
        jaxshop.replan(SHOP, plan, now=5, **options)
        jaxshop.improve(SHOP, plan.schedule, moves=5)
    assert used == {host}


def test_a_population_that_is_small_for_a_gpu_gets_advice():
    options = {"method": "two-row", "population": 8, "generations": 0}
    assert not any("GPU" in note for note in jaxshop.solve(SHOP, **options).notes)
    with backend.compiling_for(True):
        assert any(
            "8 children a generation leave most of a GPU idle" in note for note in jaxshop.solve(SHOP, **options).notes
        )


def test_one_core_under_jit_is_pointed_out_once_and_only_for_a_large_batch(threads, caplog):
    own_devices._advise_once.cache_clear()
    evaluate = jaxshop.evaluator(SHOP)
    evaluate(KEYS), jax.eval_shape(evaluate, KEYS[:9])
    assert not caplog.messages
    jax.eval_shape(jax.vmap(evaluate), KEYS), jax.eval_shape(evaluate, KEYS)
    assert len(caplog.messages) == 1 and "jaxshop.use_all_cores()" in caplog.messages[0]


def test_after_use_all_cores_a_callers_program_spans_the_devices(threads, monkeypatch, caplog):
    monkeypatch.setattr(own_devices, "_mesh", None)
    own_devices._advise_once.cache_clear()
    jaxshop.use_all_cores()
    evaluate, steps = jaxshop.evaluator(SHOP), jaxshop.stepper(SHOP, "gagt", population=262)
    scanned = jax.lax.map(evaluate, np.stack([KEYS, KEYS]))[1]
    for values in (jax.jit(jax.vmap(evaluate))(KEYS), scanned):
        assert values.tolist() == MAKESPANS and len(values.devices()) == 2
    state = steps.init(0)
    assert steps.values(jax.jit(steps.step)(state)).tolist() == steps.values(steps.step(state)).tolist()
    assert not caplog.messages


def test_use_all_cores_says_when_it_comes_too_late(threads, monkeypatch):
    first = jax.local_devices()[:1]
    monkeypatch.setattr(jax, "local_devices", lambda **_: first)
    with pytest.raises(jaxshop.InputError, match="before anything else uses JAX"):
        jaxshop.use_all_cores()
