"""What width buys `anneal`, beside an annealer in C and other population methods: `python -m experiments.width`."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from statistics import mean, median
from typing import Any

import click
import jax
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

import jaxshop
from experiments.common import (
    folder_option,
    one_core,
    parts_argument,
    print_setting,
    print_table,
    quick_option,
    run_command,
    save_figure,
    seconds,
)
from experiments.compiling import compiled
from experiments.real import shops as real
from experiments.versus import generated
from experiments.versus.entries import Entry, default_bounds, load
from jaxshop.kernels import backend

SHOPS, PLOTTED = ("ta21", "ta41", "dmu45"), "ta41"
DEPTHS, WIDTHS, SEEDS = (100_000, 1_000_000), (32, 128, 1024), 3
YARDSTICK_DEFAULTS = "0.3 0.06 0.7 4 0.05 200"


def entries(names: tuple[str, ...], quick: bool) -> list[Entry]:
    return load(["ft06"] if quick else names, default_bounds())


@cache
def value_of(name: str, method: str, width: int, depth: int, seed: int) -> Any:
    """Return a method's makespan after `depth` steps. A decoder takes a step for each operation."""
    shop = jaxshop.read(name)
    given: dict[str, Any] = {"steps": depth} if method == "anneal" else {"generations": depth // shop.num_operations}
    given |= {"offspring": width} if method == "essa" else {}
    return jaxshop.solve(shop, method=method, population=width, seed=seed, **given).value


@contextmanager
def yardstick(shop: jaxshop.Instance) -> Iterator[Any]:
    """Yield a function from (width, depth, seed) to the makespan of wavefront.c."""
    with compiled(Path(__file__).with_name("wavefront.c")) as program, tempfile.TemporaryDirectory() as folder:
        jaxshop.write(shop, path := Path(folder) / "shop.txt")
        path.write_text("".join(line for line in path.read_text().splitlines(True) if not line.startswith("#")))

        def run(width: int, depth: int, seed: int) -> int:
            command = [str(program), str(path), *f"{depth} {width} {YARDSTICK_DEFAULTS} {seed + 1}".split()]
            return int(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[0])

        yield run


def quality(folder: Path, quick: bool) -> None:
    """Print the makespans at a million steps. The widest population gets one seed, and no yardstick."""

    def rows() -> Iterator[list[Any]]:
        depth = 8000 if quick else DEPTHS[-1]
        for width in (8,) if quick else WIDTHS:
            for entry in entries(SHOPS, quick):
                seeds = range(1 if quick or width == WIDTHS[-1] else SEEDS)
                ours = [value_of(entry.name, "anneal", width, depth, seed) for seed in seeds]
                with yardstick(entry.instance) as run, ThreadPoolExecutor(backend.cores()) as threads:
                    theirs = list(threads.map(partial(run, width, depth), seeds)) if width < WIDTHS[-1] else []
                cells = (f"{', '.join(map(str, one))}: {entry.gap(mean(one)):.2f}%" for one in (ours, theirs) if one)
                yield [width, entry.name, *cells]

    print_table(["chains", "shop", "anneal, and the mean gap", "the yardstick"], rows())


def plot(folder: Path, quick: bool) -> None:
    """Draw the gap against the width, with one seed."""
    (entry,), figure = entries((PLOTTED,), quick), Figure(figsize=(7, 4.2), layout="constrained")
    axes, widths, rows = figure.add_subplot(), (8,) if quick else (8, *WIDTHS), []
    for number, method in enumerate(("anneal",) if quick else ("gagt", "essa", "anneal")):
        for depth, line in zip((8000,) if quick else DEPTHS, ("--", "-"), strict=False):
            gaps = [entry.gap(value_of(entry.name, method, width, depth, 0)) for width in widths]
            axes.plot(widths, gaps, line, marker="o", color=f"C{number}", label=f"{method}, {depth:,} steps")
            rows.append([method, depth, *(f"{gap:.2f}%" for gap in gaps)])
    print_table(["method", "steps", *map(str, widths)], rows)
    axes.set(xscale="log", yscale="log", xlabel="Population", ylabel=f"Gap to the best known makespan of {entry.name}")
    axes.set_xticks(widths, [f"{width:,}" for width in widths])
    axes.set_yticks([0.25, 0.5, 1, 2, 5, 10, 20, 40])
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}%"))
    axes.minorticks_off()
    axes.grid(color="#e4e4e4")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, folder, "width.png")


def speed(folder: Path, quick: bool) -> None:
    """Print the steps a second of whole coolings on one core and on all. The contenders take turns."""
    width, depth, turns = (8, 8000, 1) if quick else (16, DEPTHS[-1], 3)

    def rows() -> Iterator[list[Any]]:
        for entry in entries(SHOPS, quick):
            steps = jaxshop.stepper(entry.instance, "anneal", population=width, steps=depth)

            def cool(steps: Any = steps) -> Any:
                state = steps.init(0)
                for _ in range(200):
                    state = jax.block_until_ready(steps.step(state))
                return state

            cool()
            measured = []
            with yardstick(entry.instance) as run:
                for _ in range(turns):
                    with one_core():
                        theirs, ours = seconds(partial(run, width, depth, 0)), seconds(cool)
                    measured.append((width * depth / theirs / 1e6, theirs / ours, ours / seconds(cool)))
            yield [entry.name, *(f"{median(column):.2f}" for column in zip(*measured, strict=True))]

    print_table(
        ["shop", "yardstick, million steps of a chain a second", "anneal ÷ yardstick", "all cores ÷ one"], rows()
    )


def other_shops(folder: Path, quick: bool) -> None:
    """Print what 128 chains and a million steps reach on other kinds of shop, beside 30 s of `auto`."""

    def rows() -> Iterator[list[Any]]:
        shops = [(real.generated_shop(real.Case("changeovers", *((3, 2) if quick else (30, 10)))), "makespan")]
        if not quick:
            shops += [(jaxshop.read("dpp16a"), "makespan"), (generated.generated_shop("generated-30x10"), "tardiness")]
        width, depth, limit = (8, 8000, 0) if quick else (128, DEPTHS[-1], 30)
        for shop, objective in shops:
            began = time.monotonic()
            ours = jaxshop.solve(shop, method="anneal", objective=objective, population=width, steps=depth).value
            taken, theirs = time.monotonic() - began, jaxshop.solve(shop, objective=objective, time_limit=limit).value
            yield [shop.name, shop.num_operations, objective, ours, f"{taken:.0f}", theirs, f"{ours / theirs - 1:+.1%}"]

    print_table(["shop", "operations", "objective", "anneal", "its seconds", "auto", "difference"], rows())


PARTS = {"quality": quality, "plot": plot, "speed": speed, "other-shops": other_shops}


@click.command()
@parts_argument(PARTS)
@folder_option
@quick_option
def main(chosen: tuple[str, ...], folder: Path, quick: bool) -> None:
    """Run the parts, by default all. dmu45, dpp16a and the best known values need JAXSHOP_DATA."""
    print_setting()
    for part in chosen:
        PARTS[part](folder, quick)


if __name__ == "__main__":
    run_command(main)
