"""The evaluator against a scalar C loop: `python -m experiments.decoding`."""

import statistics
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click
import jax
import numpy as np

import jaxshop
from experiments import compiling
from experiments.common import least_seconds, one_core, print_setting, print_table, quick_option, run_command
from jaxshop.engine.history import Progress
from jaxshop.kernels import backend

INSTANCES = ("ft10", "ta21", "ta51", "ta71")
BATCH_GENES = 256 * 20_000
COLUMNS = ("C, 1000/s", "int16 keys ÷ C", "float32 keys ÷ C", "all cores ÷ one", "GA/GT generation ÷ decoding")


@contextmanager
def compiled(source: str | Path) -> Iterator[Path]:
    """A yardstick's program, after a line on the setting."""
    if backend.on_accelerator():
        raise jaxshop.InputError("this benchmark compares CPU cores; set JAX_PLATFORMS=cpu")
    print_setting()
    with compiling.compiled(source) as program:
        yield program


def print_ratios(columns: Sequence[str], rows: dict[Any, list[float]]) -> None:
    rows = rows | {"geometric mean": [statistics.geometric_mean(column) for column in zip(*rows.values(), strict=True)]}
    print_table(["", *columns], ([name, *(f"{x:.3g}" for x in row)] for name, row in rows.items()))


def c_rate(program: Path, instance: jaxshop.Instance) -> float:
    pairs = (f"{machine} {time}" for job in instance.jobs for step in job.operations for machine, time in step.options)
    text = f"{instance.num_jobs} {instance.num_machines}\n{' '.join(pairs)}"
    return float(subprocess.run([program], input=text, capture_output=True, text=True, check=True).stdout.split()[0])


def generation_seconds(instance: jaxshop.Instance, population: int, seconds: float) -> float:
    """Through `solve`, the host loop included: the fastest chunk after the one that compiles."""
    seen: list[Progress] = []

    def enough(now: Progress) -> bool:
        seen.append(now)
        return len(seen) > 3 and now.seconds - seen[1].seconds > seconds

    jaxshop.solve(instance, method="gagt", population=population, generations=10**9, callback=enough)
    return min(
        (b.seconds - a.seconds) / (b.generation - a.generation) for a, b in zip(seen[1:], seen[2:], strict=False)
    )


def measure(program: Path, instance: jaxshop.Instance, rounds: int, seconds: float, genes: int) -> list[float]:
    """A row of COLUMNS. A shared machine drifts, so the contenders take turns and each round gives its own ratios."""
    count = 256 * max(2, genes // 256 // instance.num_operations)
    keys = np.random.default_rng(0).integers(0, 2**15, (count, instance.num_operations))
    evaluate = jaxshop.evaluator(instance)
    int16, float32 = (partial(evaluate, jax.device_put(keys.astype(dtype))) for dtype in (np.int16, np.float32))
    rows = []
    for _ in range(rounds):
        with one_core():
            c, float_keys = count / c_rate(program, instance), least_seconds(float32, seconds)
            short_keys = least_seconds(int16, seconds)
        all_cores = least_seconds(int16, seconds)
        generation = generation_seconds(instance, count, seconds)
        rows.append([count / c / 1000, c / short_keys, c / float_keys, short_keys / all_cores, generation / all_cores])
    return np.median(rows, axis=0).tolist()


@click.command()
@click.option(
    "--yardstick", type=click.Path(exists=True), default=Path(__file__).with_name("scalar.c"), help="C source."
)
@quick_option
def main(yardstick: str, quick: bool) -> None:
    """Decode random keys on one core and on all, beside the C loop on one core."""
    instances = [jaxshop.read(name) for name in (["ft06"] if quick else INSTANCES)]
    with compiled(yardstick) as program:
        rows = {
            shop.name: measure(program, shop, *((1, 0.0, 0) if quick else (5, 0.3, BATCH_GENES))) for shop in instances
        }
    print_ratios(COLUMNS, rows)


if __name__ == "__main__":
    run_command(main)
