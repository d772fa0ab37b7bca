"""What the evaluator and each method's generation would do on an A100: `python -m experiments.gpu_counts`.

The figures are counts from the compiled program, not times. No GPU is needed, only the extra `gpu-compiler`.
"""

import logging
from collections.abc import Iterator
from typing import Any

import click
import jax
import numpy as np

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command
from experiments.gpu_compiler import Counts, counts_of
from experiments.real.shops import CASES, generated_shop
from jaxshop.methods.catalogue import METHODS
from jaxshop.methods.params import STAGES

SMALL, LARGE = 2048, 262_144  # genomes
POPULATION_METHODS = [name for name, method in METHODS.items() if method.arrays is not None and name != "anneal"]
CHAINS, STAGE_STEPS = 16_384, 5000  # of anneal
# A shop, an encoding, and the type of its genes.
EVALUATORS = (
    ("ta21", "keys", "int16"),
    ("ta21", "keys", "float32"),
    ("ta71", "keys", "int16"),
    ("ta21", "rules", "int8"),
    ("ta21", "rule-weights", "float32"),
    ("ta21", "two-row", "int16"),
    ("changeovers-20x10-makespan", "keys", "int16"),
    ("changeovers-30x10-flexible-makespan", "keys", "int16"),
    ("hours-20x10-makespan", "keys", "int16"),
    ("hours-20x10-makespan", "two-row", "int16"),
)
ANNEALED = "ta41", "changeovers-20x10-makespan", "changeovers-30x10-flexible-tardiness"


def shop_named(name: str) -> jaxshop.Instance:
    """Return a built-in instance, or a shop of the race on real shops."""
    return generated_shop(CASES[name]) if name in CASES else jaxshop.read(name)


def of_evaluator(shop: jaxshop.Instance, encoding: str, kind: str, genomes: int) -> Counts:
    evaluate = jaxshop.evaluator(shop, encoding)
    return counts_of(evaluate, jax.ShapeDtypeStruct((genomes, *evaluate.shape), kind))


def of_generation(shop: jaxshop.Instance, method: str, **params: Any) -> Counts:
    steps = jaxshop.stepper(shop, method, **params)
    return counts_of(steps.step, jax.eval_shape(steps.init, np.uint32(0)))


def evaluator_rows(quick: bool) -> Iterator[list[Any]]:
    for name, encoding, kind in [("ft06", "keys", "int16")] if quick else EVALUATORS:
        shop = shop_named(name)
        for genomes in (SMALL,) if quick else (SMALL, LARGE):
            counts, size = of_evaluator(shop, encoding, kind, genomes), shop.num_operations
            each = f"{counts.launches / size:.1f}", f"{counts.written / size / genomes:.0f}"
            yield [name, f"{encoding}, {kind}", genomes, *each, counts.open_loops, f"{counts.peak / genomes:.0f}"]


def generation_rows(quick: bool) -> Iterator[list[Any]]:
    for method in ["two-row"] if quick else POPULATION_METHODS:
        counts = of_generation(jaxshop.read("ft06" if quick else "ta01"), method)
        yield [method, counts.launches, f"{counts.written / 1e6:.1f}", counts.open_loops, f"{counts.peak / 1e6:.1f}"]


def of_stage(name: str) -> Counts:
    objective = "tardiness" if name.endswith("tardiness") else "makespan"
    return of_generation(shop_named(name), "anneal", objective=objective, population=CHAINS, steps=STAGES * STAGE_STEPS)


def stage_rows() -> Iterator[list[Any]]:
    for name in ANNEALED:
        counts = of_stage(name)
        each = f"{counts.launches / STAGE_STEPS:.2f}", f"{counts.written / STAGE_STEPS / CHAINS:.0f}"
        yield [name, *each, counts.open_loops, f"{counts.peak / 2**20:.0f}"]


@click.command()
@quick_option
def main(quick: bool) -> None:
    """Count kernel launches, bytes written, loops of unknown length and peak memory. These are not times."""
    jax.config.update("jax_platforms", "cpu")
    logging.getLogger("jaxshop").setLevel(logging.ERROR)  # Its advice is for programs that run on a CPU.
    print_setting()
    each = ["launches an operation", "bytes written an operation and genome"]
    header = ["shop", "encoding", "genomes", *each, "loops of unknown length", "peak bytes a genome"]
    print_table(header, evaluator_rows(quick))
    header = ["a generation on 15×15", "launches", "MB written", "loops of unknown length", "peak MB"]
    print_table(header, generation_rows(quick))
    header = [f"anneal, {CHAINS:,} chains", "launches a step", "bytes written a step and chain"]
    print_table([*header, "loops of unknown length", "peak MiB"], () if quick else stage_rows())


if __name__ == "__main__":
    run_command(main)
