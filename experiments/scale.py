"""Large shops and large populations: `python -m experiments.scale`."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

import jaxshop
from experiments.common import parts_argument, print_setting, print_table, quick_option, run_command
from experiments.planted import long_job_shop
from jaxshop.kernels.ticks import to_ticks
from jaxshop.methods.auto.start import rule_keys

POPULATIONS = (100_000, 300_000, 1_000_000)
SHOPS = ((1000, 100), (6000, 3))
LONG_JOB_MACHINES = (100, 1000)


def solve_apart(folder: Path, *arguments: Any, checkout: Path | None = None) -> tuple[dict[str, Any], list[str]]:
    """The result of `jaxshop solve` in a new process with a cold cache, and its wall time and peak memory."""
    command = [sys.executable, "-m", "jaxshop", "solve", *map(str, arguments), "--out", str(folder / "result.json")]
    began = time.monotonic()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, cwd=checkout, env={**os.environ, "JAXSHOP_CACHE": ""}
    )
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.monotonic() - began
    if code := os.waitstatus_to_exitcode(status):
        raise subprocess.CalledProcessError(code, command)
    gibibytes = usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    return json.loads((folder / "result.json").read_text()), [f"{wall:.1f}", f"{gibibytes:.2f}"]


def seconds_a_generation(result: dict[str, Any]) -> float:
    """Return the seconds of a generation, from two points of a saved history.

    That holds only the generations that found a new best, and the last, each with the time at which its chunk ended.
    Only generations 0 and 1 are sure to end a chunk. If 1 is missing, the figure includes compilation and is too high.
    """
    points = list(zip(result["history"]["generation"], result["history"]["seconds"], strict=True))
    first, last = max(point for point in points[:-1] if point[0] <= 1), points[-1]
    return (last[1] - first[1]) / (last[0] - first[0])


def large_populations(folder: Path, quick: bool) -> Iterator[list[Any]]:
    for size in [1000] if quick else POPULATIONS:
        options = "--method", "gagt", "--generations", 3, "--set", f"population={size}"
        result, (_, gibibytes) = solve_apart(folder, "ft06" if quick else "ta21", *options)
        pace = seconds_a_generation(result)
        yield [size, f"{pace:.2f}", f"{1e6 * pace / size:.1f}", gibibytes]


def best_rule(instance: jaxshop.Instance) -> int:
    """The shortest makespan among the classic rules, first come first served and random keys, by either decoder."""
    others = [np.zeros(instance.num_operations), np.random.default_rng(0).random(instance.num_operations)]
    keys = np.array([*rule_keys(instance, to_ticks(instance)).values(), *others], np.float32)
    return min(int(jaxshop.evaluator(instance, decoder=decoder)(keys).min()) for decoder in ("active", "non-delay"))


def large_shops(folder: Path, quick: bool) -> Iterator[list[Any]]:
    random = (jaxshop.random_shop(*size) for size in ([(40, 3)] if quick else SHOPS))
    planted = (long_job_shop(machines, 10_000) for machines in ([] if quick else LONG_JOB_MACHINES))
    for instance in itertools.chain(random, planted):
        jobs, machines = instance.num_jobs, instance.num_machines
        routes = (
            " ".join(f"{m} {time}" for step in job.operations for m, time in step.options) for job in instance.jobs
        )
        (folder / "shop.txt").write_text("\n".join([f"{jobs} {machines}", *routes]))
        result, costs = solve_apart(folder, folder / "shop.txt", "--time", 5 if quick else 55)
        yield [f"{jobs} × {machines}", best_rule(instance), result["value"], result["lower_bound"], *costs]


PARTS = {
    "populations": (["GA/GT on ta21", "seconds a generation", "µs an individual", "peak GiB"], large_populations),
    "shops": (["jobs × machines", "best rule", "auto", "lower bound", "seconds", "peak GiB"], large_shops),
}


@click.command()
@parts_argument(PARTS)
@quick_option
def main(chosen: tuple[str, ...], quick: bool) -> None:
    """Run PARTS, by default both: up to a million individuals, and the default solver on large shops."""
    print_setting()
    with tempfile.TemporaryDirectory() as folder:
        # Populations first, while this process is small: a child's peak memory starts from its parent's.
        for name, (header, rows) in PARTS.items():
            if name in chosen:
                print_table(header, rows(Path(folder), quick))


if __name__ == "__main__":
    run_command(main)
