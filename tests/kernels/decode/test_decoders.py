from functools import partial

import jax
import numpy as np
import pytest
import reference
from shops import KINDS, awkward_shop

import jaxshop
from jaxshop.kernels.decode.batches import over_population
from jaxshop.kernels.decode.giffler_thompson import as_ranks, decode_keys
from jaxshop.kernels.decode.semi_active import decode_sequences
from jaxshop.kernels.decode.shop import build_shop
from jaxshop.kernels.ticks import to_ticks

COUNT = 12
KERNELS = {
    "active": partial(decode_keys, whole=True),
    "non-delay": partial(decode_keys, non_delay=True, whole=True),
    "semi-active": partial(decode_sequences, whole=True),
}


def assert_agrees_with_reference(kind, decoder, seeds):
    for seed in range(seeds):
        instance, random = awkward_shop(kind, seed), np.random.default_rng(seed)
        size, ticks = instance.num_operations, to_ticks(instance, 2**61)
        if decoder == "semi-active":
            genomes = random.permuted(np.tile(instance.operation_jobs, (COUNT, 1)), axis=1)
            expected = [reference.decode_sequence(instance, genome) for genome in genomes]
        else:
            # Within a job that forks, the order of tied keys is not promised.
            ties = "network" not in kind
            genomes = random.integers(-3, 4, (COUNT, size)) if ties else random.random((COUNT, size)).argsort()
            expected = [reference.decode_keys(instance, genome, decoder == "non-delay") for genome in genomes]
        with jax.enable_x64(kind == "past 32 bits"):
            data = build_shop(instance, ticks), genomes.astype(np.int16)
            decoded = jax.device_get(over_population(KERNELS[decoder], data, COUNT, size))
        assert ticks.in_user_units(decoded.end).tolist() == expected
        assert ticks.in_user_units(decoded.value).tolist() == [max(ends) for ends in expected]


@pytest.mark.parametrize("decoder", KERNELS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_end_agrees_with_the_reference(kind, decoder):
    assert_agrees_with_reference(kind, decoder, seeds=2 if kind == "many jobs" else 6)


@pytest.mark.parametrize("decoder", KERNELS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_accelerator_path_agrees_too(kind, decoder, accelerator_path):
    assert_agrees_with_reference(kind, decoder, seeds=2)


@pytest.mark.parametrize("decoder", ["active", "non-delay"])
def test_schedules_are_active(decoder):
    for seed in range(10):
        instance = awkward_shop("ragged", seed)
        keys = np.random.default_rng(seed).random(instance.num_operations, np.float32)
        assert reference.is_active(jaxshop.evaluator(instance, decoder=decoder).schedule(keys))


@pytest.mark.parametrize("longest", [8190, 8191, 8192, 16382, 32767])
def test_durations_at_the_edge_of_16_bits(longest):
    routes = [
        [(0, longest), (1, 1), (2, longest)],
        [(0, longest), (2, longest), (1, 2)],
        [(1, longest), (0, 1), (2, 3)],
    ]
    instance = jaxshop.Instance.from_routes(routes)
    keys = np.random.default_rng(0).integers(0, 9, (40, 9), np.int16)
    assert jaxshop.evaluator(instance)(keys).tolist() == [max(reference.decode_keys(instance, row)) for row in keys]


@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float32"])
def test_ranks_order_floats_with_nan_last(dtype):
    keys = jax.numpy.array([-np.inf, -3.5, -1e-3, -0.0, 0.0, 1e-3, 2, np.inf, np.nan, -np.nan], dtype)
    assert np.sign(np.diff(np.asarray(as_ranks(keys), np.int64))).tolist() == [1, 1, 1, 0, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32])
def test_ranks_order_integers(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    keys = jax.numpy.asarray(np.array([low, low + 1, high // 2, high // 2 + 1, high], dtype))
    assert (np.diff(np.asarray(as_ranks(keys), np.int64)) > 0).all()
