"""Budgets for what an A100 would do. They are counts from XLA's GPU compiler, which is the extra `gpu-compiler`."""

import pytest
from click.testing import CliRunner

import jaxshop
from experiments import gpu_compiler, gpu_counts
from experiments.gpu_counts import LARGE, POPULATION_METHODS, SMALL, of_evaluator, of_generation, shop_named

needs_compiler = pytest.mark.skipif(not gpu_compiler.is_installed(), reason="this needs the extra gpu-compiler")

PROGRAM = """
%write (a: s32[100], b: s32[2]) -> s32[100] {
  %a = s32[100]{0} parameter(0)
  %b = s32[2]{0} parameter(1)
  ROOT %c = s32[100]{0} dynamic-update-slice(%a, %b, %zero)
}
%add (a: s16[8]) -> s16[8] {
  ROOT %d = s16[8]{0} add(%a, %a)
}
%inner (a: s16[8]) -> s16[8] {
  ROOT %e = s16[8]{0} fusion(%a), kind=kLoop, calls=%add
}
%outer (a: s32[100]) -> s32[100] {
  %f = s16[8]{0} while(%a), condition=%test, body=%inner
  ROOT %g = s32[100]{0} fusion(%a, %b), kind=kLoop, calls=%write
}
ENTRY %main (a: s32[100]) -> s32[100] {
  %h = (pred[3]{0}, f32[]) sort(%a), to_apply=%add
  ROOT %i = s32[100]{0} while(%a), condition=%test, body=%outer, backend_config={"known_trip_count":{"n":"10"}}
}
"""


def test_loops_multiply_the_counts_and_an_update_in_place_counts_its_own_size():
    assert gpu_compiler.counts_in(PROGRAM) == (1 + 10 * 2, 7 + 10 * (16 + 8), 10, 0)


@needs_compiler
@pytest.mark.parametrize(
    ("name", "encoding", "kind", "genomes", "launches", "written"),
    [
        ("ta21", "keys", "int16", SMALL, 5, 100),
        ("ta21", "keys", "int16", LARGE, 6, 100),
        ("ta71", "keys", "float32", SMALL, 7, 900),  # Long columns must fit into shared memory.
        ("ta21", "two-row", "int16", LARGE, 4, 60),
        ("changeovers-30x10-flexible-makespan", "keys", "int16", SMALL, 9, 1800),
        ("hours-20x10-makespan", "keys", "int16", SMALL, 7, 500),
    ],
)
def test_the_evaluator_keeps_its_budget_for_each_operation(name, encoding, kind, genomes, launches, written):
    shop = shop_named(name)
    counts = of_evaluator(shop, encoding, kind, genomes)
    assert 2 <= counts.launches / shop.num_operations <= launches and counts.open_loops == 0
    assert counts.written / shop.num_operations / genomes <= written


LAUNCHES = {
    "gagt": 1600,
    "essa": 1700,
    "hybrid-essa": 1700,
    "two-row": 650,
    "chromosome-a": 1450,
    "chromosome-b": 1150,
    "chromosome-c": 650,
    "chromosome-d": 650,
    "hga": 1750,
    "cigar": 1750,
    "es": 1400,
}


@needs_compiler
@pytest.mark.parametrize("method", POPULATION_METHODS)
def test_a_generation_keeps_its_budget(method):
    counts = of_generation(jaxshop.read("ta01"), method)
    # One loop may be of unknown length: that over the most mutations that any child has.
    assert 2 * 225 < counts.launches <= LAUNCHES[method] and counts.open_loops <= 1


@needs_compiler
@pytest.mark.parametrize(
    ("name", "launches", "written"), [("ta41", 5, 2000), ("changeovers-30x10-flexible-tardiness", 7, 1200)]
)
def test_a_stage_of_annealing_keeps_its_budget_for_each_step(name, launches, written):
    counts, steps = gpu_counts.of_stage(name), gpu_counts.STAGE_STEPS
    assert 3 <= counts.launches / steps <= launches and counts.open_loops == 0
    assert counts.written / steps / gpu_counts.CHAINS <= written and counts.peak <= 2**30


@needs_compiler
def test_quick_mode():
    output = CliRunner().invoke(gpu_counts.main, ["--quick"], catch_exceptions=False).output
    assert "| ft06 | keys, int16 | 2048 |" in output and "| two-row |" in output
