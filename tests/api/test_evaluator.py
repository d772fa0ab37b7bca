import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
from shops import awkward_shop

import jaxshop

SHOP = awkward_shop("classic", 0)
KEYS = np.random.default_rng(0).random((6, SHOP.num_operations), np.float32)


def makespans(instance, keys):
    return [max(reference.decode_keys(instance, row)) for row in keys.tolist()]


def test_any_leading_shape():
    evaluate, expected = jaxshop.evaluator(SHOP), makespans(SHOP, KEYS)
    assert evaluate(KEYS.reshape(2, 3, -1)).tolist() == [expected[:3], expected[3:]]
    assert evaluate(jnp.asarray(KEYS[0])).tolist() == evaluate.schedule(KEYS[0]).makespan == expected[0]
    assert evaluate(KEYS[:0]).shape == (0,)


def test_under_jit_vmap_and_scan():
    evaluate, expected = jaxshop.evaluator(SHOP), makespans(SHOP, KEYS)
    assert jax.jit(evaluate)(KEYS).tolist() == expected
    assert jax.vmap(evaluate)(KEYS).tolist() == expected
    assert jax.lax.map(evaluate, KEYS.reshape(2, 3, -1)).ravel().tolist() == expected


@pytest.mark.parametrize("encoding", ["keys", "sequence"])
def test_a_shop_so_small_that_the_compiler_finds_its_tables_unused(encoding):
    evaluate = jaxshop.evaluator(jaxshop.Instance.from_routes([[(0, 7)]]), encoding)
    assert evaluate([0]) == 7
    assert jax.lax.map(evaluate, np.zeros((3, 1), np.int32)).tolist() == [7] * 3


def test_threads_and_uneven_chunks_change_nothing(monkeypatch):
    keys = np.random.default_rng(1).integers(0, 99, (401, SHOP.num_operations), np.int16)
    monkeypatch.setattr("jaxshop.kernels.backend.cores", lambda: 3)
    monkeypatch.setattr("jaxshop.kernels.decode.batches.THREADED_WORK", 1)
    assert jaxshop.evaluator(SHOP)(keys).tolist() == makespans(SHOP, keys)
    assert jaxshop.evaluator(SHOP)(1 + keys * 1e-12).tolist() == makespans(SHOP, keys)


@pytest.mark.parametrize(
    "keys", [1 + KEYS.astype(float) * 1e-9, 2**40 + (KEYS * 99).astype(np.int64), (KEYS * 99).astype(int)]
)
def test_64_bit_keys_keep_their_order(keys):
    assert jaxshop.evaluator(SHOP)(keys).tolist() == makespans(SHOP, keys)
    assert not jax.config.jax_enable_x64


def test_infinite_nan_and_tied_keys():
    keys = np.random.default_rng(0).choice(np.float32([np.nan, np.inf, -np.inf, 0.0, -0.0]), KEYS.shape)
    assert jaxshop.evaluator(SHOP)(keys).tolist() == makespans(SHOP, keys)


def test_values_past_32_bits_are_exact_and_under_a_trace_close():
    instance = awkward_shop("past 32 bits", 0)
    evaluate, expected = jaxshop.evaluator(instance), makespans(instance, KEYS)
    assert evaluate(KEYS).tolist() == expected
    assert jax.jit(evaluate)(KEYS).tolist() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("factor", [60, 0.1, 10**9])
def test_values_are_in_the_users_unit(factor):
    routes = [
        [(m, round(time * factor, 1)) for step in job.operations for m, time in step.options] for job in SHOP.jobs
    ]
    values = jaxshop.evaluator(jaxshop.Instance.from_routes(routes))(KEYS)
    assert values.tolist() == [round(value * factor, 1) for value in makespans(SHOP, KEYS)]


def test_sequences_and_those_that_miscount_a_job():
    evaluate = jaxshop.evaluator(SHOP, "sequence")
    sequences = np.random.default_rng(0).permuted(np.tile(SHOP.operation_jobs, (4, 1)), axis=1).astype(np.int32)
    expected = [max(reference.decode_sequence(SHOP, row)) for row in sequences]
    assert evaluate(sequences).tolist() == expected
    for row, wrong in ((1, (sequences[1, 0] + 1) % 5), (2, -1), (3, 5)):
        sequences[row, 0] = wrong
    with pytest.raises(jaxshop.InputError, match="sequence 1 must name each job index from 0 to 4"):
        evaluate(sequences)
    assert jax.jit(evaluate)(sequences).tolist() == [expected[0], *[2**30 - 1] * 3]


def test_another_instance_of_the_same_size_compiles_nothing(compilations):
    jaxshop.evaluator(SHOP)(KEYS)
    compilations.clear()
    jaxshop.evaluator(awkward_shop("classic", 1))(KEYS)
    assert compilations == []


@pytest.mark.parametrize(
    ("options", "genomes", "cause"),
    [
        ({}, KEYS.T, r"shape \(\.\.\., 20\), not \(20, 6\)"),
        ({}, 3, "shape"),
        ({}, [[1], [1, 2]], "differ in length"),
        ({}, KEYS > 0, "integers or floats"),
        ({"encoding": "sequence"}, KEYS, "must be integers, not float32"),
        ({"encoding": "key"}, KEYS, "did you mean keys"),
        ({"objective": "speed"}, KEYS, "choose from makespan"),
        ({"encoding": "sequence", "decoder": "active"}, KEYS, "choose from semi-active"),
    ],
)
def test_bad_input_is_refused(options, genomes, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.evaluator(SHOP, **options)(genomes)
