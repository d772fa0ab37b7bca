"""How long a user waits before a search: reading a table, refusing an oversized file, and starting up.

python -m experiments.reading
"""

import csv
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

import jaxshop
from experiments.common import least_seconds, print_setting, print_table, quick_option, run_command
from jaxshop.formats.errors import LARGEST_FILE, MOST_OPERATIONS

MACHINES = 20
# The peak that the system reports to a parent would include the parent's own memory.
WITH_PEAK = "import sys; from jaxshop.cli.main import run; run(sys.argv[1:]); print(open('/proc/self/status').read())"


@click.command()
@quick_option
def main(quick: bool) -> None:
    """Time reading against csv.reader, refusals with their peak memory (on Linux), and start-up against imports."""
    print_setting()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = ("file", "operations", "seconds", "csv.reader on the CSV", "ratio", "µs an operation")
        print_table(header, _readings(folder, [100] if quick else [10_000, 100_000], 0 if quick else 2))
        if sys.platform == "linux":
            print_table(("oversized input", "MB on disk", "seconds", "peak MB", "limit met"), _refusals(folder, quick))
        print_table(("command", "seconds", "baseline", "its seconds", "ratio"), _start_ups(folder, quick))


def _readings(folder: Path, sizes: Sequence[int], budget: float) -> Iterator[Sequence[object]]:
    def csv_alone() -> None:
        with (folder / "shop.csv").open(newline="") as stream:
            list(csv.reader(stream))

    for size in sizes:
        shop = jaxshop.random_shop(size // MACHINES, MACHINES)
        for path in (folder / f"shop.{extension}" for extension in ("csv", "txt", "dag", "json")):
            jaxshop.write(shop, path)
            taken = least_seconds(lambda: jaxshop.read(path), budget)  # noqa: B023
            baseline = least_seconds(csv_alone, budget / 4)
            yield (
                path.name,
                size,
                f"{taken:.3f}",
                f"{baseline:.3f}",
                f"{taken / baseline:.1f}",
                f"{taken / size * 1e6:.1f}",
            )


def _oversized() -> Iterator[tuple[str, str]]:
    yield "a header with a billion jobs", "1000000000 10\n0 1\n"
    yield "JSON nested a million deep", "[" * 10**6
    yield "a byte too many", " " * (LARGEST_FILE + 1)
    jobs = MOST_OPERATIONS // MACHINES + 1
    for layout, start, route in (("standard", "", "1 50 "), (".fjs", f"{MACHINES} ", "1 1 50 ")):
        yield f"{layout}, a job too many", f"{jobs} {MACHINES}\n" + f"{start}{route * MACHINES}\n" * jobs
    yield "standard, a full file on one line", "1 20\n" + "10 50 " * (LARGEST_FILE // 6 - 1)
    rows = "".join(f"{job},{step},{step},50\n" for job in range(jobs) for step in range(MACHINES))
    yield "CSV, a job too many", f"job,operation,machine,duration\n{rows}"
    job = '{"operations": [' + ", ".join(['{"options": [[1, 50]]}'] * MACHINES) + "]}"
    yield "our JSON, a job too many", '{"jobs": [' + ",\n".join([job] * jobs) + "]}"
    matrix = str([[500] * MACHINES] * (2 * jobs))
    yield "job_shop_lib JSON, twice too many", f'{{"duration_matrix": {matrix}, "machines_matrix": {matrix}}}'


def _refusals(folder: Path, quick: bool) -> Iterator[Sequence[object]]:
    path = folder / "oversized"
    for label, text in _oversized():
        path.write_text(text)
        taken, done = _run(["-c", WITH_PEAK, "info", str(path)], folder)
        peak, limit = (
            re.findall(r"VmHWM:\s*(\d+)", done.stdout),
            re.findall(r"than (.*), which is the limit", done.stderr),
        )
        if not limit:
            raise click.ClickException(f"{label} was not refused for its size: {done.stderr}")
        yield label, f"{len(text) / 1e6:.0f}", f"{taken:.2f}", f"{int(peak[0]) * 1024 / 1e6:.0f}", limit[0]
        if quick:
            return


def _start_ups(folder: Path, quick: bool) -> Iterator[Sequence[object]]:
    pairs = [("--help", "import numpy"), ("info ft06", "import numpy"), ("solve ft06 --target 55", "import jax")]
    for command, baseline in pairs[:1] if quick else pairs:
        both = ["-m", "jaxshop", *command.split()], ["-c", baseline]
        # In turns, so that a busy moment slows both. The first turn fills the compilation cache.
        turns = [[_run(arguments, folder)[0] for arguments in both] for _ in range(2 if quick else 6)][1:]
        ours, theirs = map(min, zip(*turns, strict=True))
        yield f"jaxshop {command}", f"{ours:.2f}", baseline, f"{theirs:.2f}", f"{ours / theirs:.1f}"


def _run(arguments: Sequence[str], folder: Path) -> tuple[float, subprocess.CompletedProcess[str]]:
    environment = {**os.environ, "JAXSHOP_CACHE": str(folder / "cache")}
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True, env=environment)
    return time.perf_counter() - began, done


if __name__ == "__main__":
    run_command(main)
