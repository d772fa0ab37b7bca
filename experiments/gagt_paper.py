"""The experiments of Yamada and Nakano's paper: `python -m experiments.gagt_paper`."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib.figure import Figure

import jaxshop
from experiments.common import folder_option, print_setting, print_table, quick_option, run_command, save_figure
from jaxshop.kernels import backend
from jaxshop.kernels.decode.batches import over_population
from jaxshop.kernels.decode.shop import build_shop
from jaxshop.kernels.randomness import streams
from jaxshop.kernels.ticks import to_ticks
from jaxshop.operators.gt_crossover import random_active

OPTIMA = {"ft06": 55, "ft10": 930, "ft20": 1165}
TRIALS = {"ft06": 100, "ft10": 600, "ft20": 30}
# A trial that has long stood still is cut short. That saves most of the time, and can only make the figures worse.
PATIENCE = {"ft06": 600, "ft10": 40, "ft20": 300}
CHILDREN = 512_000  # of each run in the sweep for the defaults
SAMPLES = 400_000
# The paper's Table 4: the mean and the best of random schedules, and of GA/GT.
PAPER = ((1356.8, 1126, 979, 967), (1318.6, 1104, 953, 945), (1313.5, 1107, 957, 951), (1414.3, 1202, 1060, 1052))


def trials(instance: jaxshop.Instance, count: int, **options: Any) -> list[jaxshop.Result]:
    with ThreadPoolExecutor(backend.cores()) as threads:
        return list(
            threads.map(lambda seed: jaxshop.solve(instance, method="gagt", seed=seed, **options), range(count))
        )


def larger_shop(number: int, quick: bool) -> jaxshop.Instance:
    """Made as the paper's four were, which are not published."""
    return jaxshop.read("ft06") if quick else jaxshop.random_shop(20, 20, durations=(10, 50), seed=number)


def random_makespans(instance: jaxshop.Instance, count: int) -> np.ndarray:
    ticks = to_ticks(instance)
    data = build_shop(instance, ticks), streams(np.uint32(0), count)[1]
    return ticks.in_user_units(np.asarray(over_population(random_active, data, count, instance.num_operations).value))


def classics(quick: bool, folder: Path, options: dict[str, Any]) -> None:
    instances = [jaxshop.read(name) for name in (["ft06"] if quick else OPTIMA)]
    figure = Figure(figsize=(7, 3))

    def rows() -> Iterator[list[Any]]:
        for instance in instances:
            optimum, count = OPTIMA[instance.name], 3 if quick else TRIALS[instance.name]
            values = np.array(
                [
                    result.value
                    for result in trials(instance, count, target=optimum, patience=PATIENCE[instance.name], **options)
                ]
            )
            yield [
                instance.name,
                count,
                optimum,
                (values == optimum).sum(),
                values.min(),
                f"{values.mean():.1f}",
                values.max(),
            ]
            if quick or instance.name == "ft10":
                axes = figure.add_subplot(title=f"{instance.name}, {count} trials", xlabel="makespan", ylabel="trials")
                axes.hist(values, np.arange(optimum - 0.5, values.max() + 1).tolist())

    print_table(["", "trials", "optimum", "found", "best", "mean", "worst"], rows())
    save_figure(figure, folder, "gagt-histogram.png")


def against_random(quick: bool, folder: Path, options: dict[str, Any]) -> None:
    figure = Figure(figsize=(7, 3))

    def rows() -> Iterator[list[Any]]:
        for number, paper in enumerate(PAPER[:1] if quick else PAPER, 1):
            instance = larger_shop(number, quick)
            random = random_makespans(instance, 2000 if quick else SAMPLES)
            found = np.array([result.value for result in trials(instance, 2 if quick else 5, **options)])
            below = (f"{1 - mean / best:.1%}" for best, mean in ((random.min(), found.mean()), paper[1:3]))
            yield [number, f"{random.mean():.1f}", random.min(), f"{found.mean():.1f}", found.min(), *below]
            if number == 1:
                axes = figure.add_subplot(xlabel="makespan", ylabel="schedules", yscale="log")
                axes.hist([random, found], 100, histtype="stepfilled", label=["random active schedules", "GA/GT"])
                axes.legend()

    print_table(
        ["shop", "random mean", "random best", "GA/GT mean", "GA/GT best", "mean below random best", "paper"], rows()
    )
    save_figure(figure, folder, "gagt-random.png")


def sexual_against_asexual(quick: bool, folder: Path, options: dict[str, Any]) -> None:
    figure, rows = Figure(figsize=(7, 4)), []
    options = options or {"population": 2000, "generations": 200}  # The curves are clearer with few generations.
    rates = {True: 0.01, False: 0.1}  # the paper's
    axes = figure.add_subplot(xlabel="generation", ylabel="best makespan")
    for label, colour, crossover in (("sexual", "C0", True), ("asexual", "C1", False)):
        results = trials(
            larger_shop(1, quick), 2 if quick else 10, crossover=crossover, mutation_rate=rates[crossover], **options
        )
        lines = [axes.plot(result.history.best, color=colour, linewidth=0.8)[0] for result in results]
        lines[0].set_label(label)
        values = np.array([result.value for result in results])
        rows.append(
            [
                label,
                results[0].params["mutation_rate"],
                values.min(),
                f"{values.mean():.1f}",
                f"{values.std(ddof=1):.1f}",
            ]
        )
    axes.legend()
    print_table(["", "mutation rate", "best", "mean", "standard deviation"], rows)
    save_figure(figure, folder, "gagt-asexual.png")


def by_the_clock(quick: bool, folder: Path, options: dict[str, Any]) -> None:
    """Compare 20 s on ft10 with and without restarts."""
    name, seconds, runs = ("ft06", 0, 1) if quick else ("ft10", 20, 8)
    settings: dict[str, dict[str, Any]] = {"with restarts": {}, "without": {"restart_after": None}}
    rows = (
        [label, *(result.value for result in trials(jaxshop.read(name), runs, time_limit=seconds, **params))]
        for label, params in settings.items()
    )
    print_table([f"{name}, {seconds} s", *(f"seed {seed}" for seed in range(runs))], rows)


def open_settings(quick: bool, folder: Path, options: dict[str, Any]) -> None:
    """Sweep what the paper leaves open, with the same number of children in each run."""
    rates = [0.005, 0.01, 0.02]

    def rows() -> Iterator[list[Any]]:
        for shop, runs in (
            [(jaxshop.read("ft06"), 1)] if quick else [(jaxshop.read("ft20"), 4), (larger_shop(1, quick), 2)]
        ):
            for population in (256,) if quick else (128, 256, 2000):
                sizes: dict[str, Any] = {"population": population, "generations": CHILDREN // population} | options
                table = jaxshop.sweep(shop, method="gagt", grid={"mutation_rate": rates}, runs=runs, **sizes)
                means = {row["mutation_rate"]: row["mean"] for row in table.summary()}
                yield [f"{shop.num_jobs}×{shop.num_machines}", population, *(f"{means[rate]:.1f}" for rate in rates)]

    print_table(["shop", "population", *(f"mutation rate {rate}" for rate in rates)], rows())


PARTS = {
    "defaults": open_settings,
    "classics": classics,
    "clock": by_the_clock,
    "random": against_random,
    "asexual": sexual_against_asexual,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@folder_option
@quick_option
def main(parts: tuple[str, ...], folder: Path, quick: bool) -> None:
    """Run PARTS, by default all."""
    print_setting()
    for part in parts or PARTS:
        PARTS[part](quick, folder, {"generations": 5} if quick else {})


if __name__ == "__main__":
    run_command(main)
