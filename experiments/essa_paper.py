"""The experiments of Van Bael, Devogelaere and Rijckaert's paper: `python -m experiments.essa_paper`."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
from matplotlib.figure import Figure

import jaxshop
from experiments.common import (
    paper_command,
    print_table,
    run_command,
    save_figure,
)

# The optimum, and the paper's mean for ESSA and for the hybrid.
PAPER = {
    "ft06": (55, 55, 55),
    "ft10": (930, 935, 930),
    "ft20": (1165, 1179, 1174),
    "la02": (655, 655, 655),
    "la19": (842, 843, 842),
    "la21": (1046, 1074, 1047.5),
    "la24": (935, 964, 938.3),
    "la25": (977, 986, 978.4),
    "la27": (1235, 1282, 1249.6),
    "la29": (1152, 1219, 1169),
    "la36": (1268, 1302, 1281),
    "la37": (1397, 1457, 1409.4),
    "la38": (1196, 1248, 1205.5),
    "la39": (1233, 1255, 1237.8),
    "la40": (1222, 1251, 1229.5),
}
QUICK = {"generations": 3, "population": 20, "offspring": 5}


def until_optimal(name: str, folder: Path, **options: Any) -> jaxshop.SweepTable:
    """Stopping at the optimum saves time and changes no value."""
    return jaxshop.sweep(name, target=PAPER[name][0], journal=folder / "essa.journal", **options)


def table(method: str, runs: int, folder: Path, quick: bool, **params: Any) -> None:
    def rows() -> Iterator[list[Any]]:
        errors = []
        for name in ["ft06"] if quick else PAPER:
            (ours,) = until_optimal(
                name, folder, method=method, runs=runs, **params, **(QUICK if quick else {})
            ).summary()
            figures = ours["best"], ours["mean"], ours["worst"], PAPER[name][1 if method == "essa" else 2]
            errors.append([figure / PAPER[name][0] - 1 for figure in figures])
            yield [name, PAPER[name][0], *(f"{figure:.5g}" for figure in figures)]
        yield ["mean error", "", *(f"{statistics.fmean(column):.2%}" for column in zip(*errors, strict=True))]

    print_table([f"{method}, {runs} runs", "optimum", "best", "mean", "worst", "paper's mean"], rows())


def readings(runs: int, folder: Path, quick: bool) -> None:
    """What each of our choices is worth: the mean error on two instances after a tenth of the generations."""
    choices: list[tuple[str, dict[str, Any]]] = [
        ("essa", {}),
        ("essa", {"decoder": "forward"}),
        ("essa", {"decoder": "giffler-thompson"}),
        ("essa", {"cuts": "random"}),
        ("hybrid-essa", {}),
        ("hybrid-essa", {"temperature": 5}),
        ("hybrid-essa", {"iteration": "trial"}),
    ]

    def error(name: str, method: str, params: dict[str, Any]) -> float:
        limits: dict[str, Any] = QUICK if quick else {"generations": 2000}
        found = until_optimal(name, folder, method=method, runs=runs, **params, **limits)
        return found.summary()[0]["mean"] / PAPER[name][0] - 1

    names = ["ft06"] if quick else ["la24", "la38"]
    rows = (
        [
            method,
            *params.items(),
            *["defaults"] * (not params),
            *(f"{error(name, method, params):.2%}" for name in names),
        ]
        for method, params in (choices[:1] if quick else choices)
    )
    print_table(["method", "reading", *names], rows)


def sizes(runs: int, folder: Path, quick: bool) -> None:
    """Population against offspring, each for the same number of generations."""
    grid = (
        {"population": [20], "offspring": [5]} if quick else {"population": [100, 500, 2000], "offspring": [5, 20, 50]}
    )
    found = until_optimal(
        "ft06" if quick else "ft10", folder, method="essa", grid=grid, runs=runs, generations=3 if quick else None
    )
    found.save(folder / "essa-sizes.png")
    click.echo(f"{found}\n")


def learning(runs: int, folder: Path, quick: bool) -> None:
    """The effort to reach the optimum. An iteration of annealing counts as one evaluation."""
    name, rates = ("ft06", [0.5, 1]) if quick else ("ft10", [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.75, 0.95])
    rows = []
    for rate in rates:
        # Every rate gets the evaluations that 20,000 generations cost at the lowest.
        each_generation = 50 * (1 + 0.1 * rate * 2000)
        limits = QUICK if quick else {"generations": round(3_000_000 / each_generation)}
        found = until_optimal(name, folder, method="hybrid-essa", runs=runs, learning_rate=rate, **limits)
        generations = statistics.fmean(row["generations"] for row in found)
        solved = sum(row["value"] == PAPER[name][0] for row in found)
        rows.append(
            [rate, solved, found.summary()[0]["mean"], round(generations), round(generations * each_generation / 1000)]
        )
    header = ["learning rate", f"optimal of {runs}", "mean", "generations", "1000 evaluations"]
    print_table(header, ([f"{cell:.5g}" for cell in row] for row in rows))
    figure = Figure(figsize=(9, 3), layout="constrained")
    for number, column in enumerate((3, 4), 1):
        axes = figure.add_subplot(1, 2, number, xlabel=header[0], ylabel=header[column], xscale="log")
        axes.plot(rates, [row[column] for row in rows], "o-")
    save_figure(figure, folder, "essa-learning.png")


PARTS: dict[str, Callable[[int, Path, bool], None]] = {
    "essa": partial(table, "essa"),
    "hybrid": partial(table, "hybrid-essa"),
    "readings": readings,
    "sizes": sizes,
    "learning": learning,
}
main = paper_command(PARTS, 20, "Finished runs are kept in the folder, and not run again.")

if __name__ == "__main__":
    run_command(main)
