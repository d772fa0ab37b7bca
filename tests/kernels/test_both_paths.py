"""An accelerator's kernels give exactly what a CPU's do, and a program gets those of the platform it is lowered for."""

import jax
import numpy as np
import pytest
from real_shops import real_shop
from shops import awkward_shop, dated

import jaxshop
from jaxshop import operators
from jaxshop.kernels import backend
from jaxshop.kernels.wide import at_least_of
from jaxshop.methods.catalogue import METHODS
from jaxshop.operators.crossover import order_crossover

NETWORK, EVERYTHING = dated(awkward_shop("flexible network", 1), 1), real_shop("everything", 0)
LEARNING = {"crossover_rate": 0.5, "learning_rate": 0.5, "annealing_steps": 20}


def on_both_paths(compute):
    found = []
    for accelerator in (False, True):
        with backend.compiling_for(accelerator):
            found.append(jax.tree.map(lambda array: np.asarray(array).tolist(), compute()))
    return found


@pytest.mark.parametrize(
    ("method", "shop", "params"),
    [
        ("gagt", EVERYTHING, {}),
        ("essa", real_shop("hours", 0), {}),
        ("hybrid-essa", dated(awkward_shop("network", 1), 1), LEARNING),
        ("two-row", EVERYTHING, {}),
        ("two-row", NETWORK, {"crossover": "vector"}),
        ("chromosome-a", NETWORK, {"repair": True}),
        ("chromosome-b", EVERYTHING, {"repair": True}),
        ("chromosome-c", dated(awkward_shop("flexible", 1), 1), {}),
        ("chromosome-d", NETWORK, {"repair": False}),
        ("hga", EVERYTHING, {}),
        ("es", NETWORK, {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_method_breeds_the_same_populations(method, shop, params):
    assert METHODS[method].arrays is not None
    steps = jaxshop.stepper(shop, method, objective="flowtime", population=24, **params)

    def populations():
        states = [steps.init(3)]
        for _ in range(3):
            states.append(steps.step(states[-1]))
        return [(steps.values(state), state.state.population.genome, state.stats.elite.end) for state in states]

    cpu, accelerator = on_both_paths(populations)
    assert cpu == accelerator and cpu[0] != cpu[-1] and np.isfinite(cpu[-1][0]).any()


@pytest.mark.parametrize("encoding", ["keys", "rule-weights", "sequence"])
def test_a_stack_of_shops_decodes_alike(encoding):
    shops, random = (
        [jaxshop.random_shop(5, 4, alternatives=(1, 3), seed=seed) for seed in range(3)],
        np.random.default_rng(0),
    )
    evaluate = jaxshop.evaluator(shops, encoding)
    genomes = random.standard_normal((7, *evaluate.shape))
    genomes = shops[0].operation_jobs[genomes.argsort()] if encoding == "sequence" else genomes
    cpu, accelerator = on_both_paths(lambda: evaluate.timetables(genomes))
    assert cpu == accelerator


@pytest.mark.parametrize("encoding", ["two-row", "rules"])
def test_the_same_genomes_are_invalid(encoding):
    shop, random = awkward_shop("flexible", 0), np.random.default_rng(0)
    evaluate = jaxshop.evaluator(shop, encoding)
    genomes = np.zeros((60, *evaluate.shape), np.int32)
    if encoding == "two-row":
        genomes[:, 0] = shop.operation_jobs
    flat = genomes.reshape(60, -1)
    flat[np.arange(60), random.integers(flat.shape[1], size=60)] = random.choice([-1, 0, 1, 2, 6, 99], 60)
    cpu, accelerator = on_both_paths(lambda: jax.jit(evaluate)(genomes))
    assert cpu == accelerator and 5 < cpu.count(2**30 - 1) < 55


def test_crossovers_of_sequences_agree():
    random, key = np.random.default_rng(0), jax.random.key(0)
    moms, dads = random.permuted(np.tile([0, 0, 0, 1, 2, 2, 3, 3, 3, 3, 4], (2, 40, 1)), axis=2).astype(np.int16)
    cuts = np.arange(40) % 12
    cpu, accelerator = on_both_paths(
        lambda: (order_crossover(moms, dads, cuts), operators.job_crossover(key, moms, dads))
    )
    assert cpu == accelerator


def test_the_least_entry_is_found_among_the_marked_ones():
    random = np.random.default_rng(0)
    key, marked = random.choice(np.int16([-3, 0, 2**15 - 1]), (6, 200)), random.random((6, 200)) < 0.4
    marked[random.integers(6, size=200), np.arange(200)] = True
    found = at_least_of((key, np.arange(6, dtype=np.int32)[:, None]), where=marked)
    expected = [min((key[row, lane], row) for row in range(6) if marked[row, lane]) for lane in range(200)]
    assert list(zip(*(column.tolist() for column in found), strict=True)) == expected


@pytest.mark.parametrize("default_is_accelerator", [False, True])
def test_a_callers_program_gets_the_kernels_of_its_platform(default_is_accelerator, monkeypatch):
    evaluate, steps = jaxshop.evaluator("ft06"), jaxshop.stepper("ft06", "two-row", population=8)
    state = jax.eval_shape(steps.init, np.uint32(0))
    monkeypatch.setattr(backend, "on_accelerator", lambda: default_is_accelerator)
    for function, argument in ((jax.vmap(evaluate), np.zeros((4, 36), np.int16)), (lambda s: steps.step(s), state)):
        traced = jax.jit(function).trace(argument)
        cpu, cuda = (traced.lower(lowering_platforms=(name,)).as_text() for name in ("cpu", "cuda"))
        assert "xla_cpu_small_call" in cpu and "xla_cpu_small_call" not in cuda
