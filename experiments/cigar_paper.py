"""The experiments of the paper on CIGAR and HGA: `python -m experiments.cigar_paper`."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import jaxshop
from experiments.common import (
    paper_command,
    print_table,
    run_command,
    save_figure,
)
from jaxshop.api.sweep_table import margin_of_mean
from jaxshop.model.cores import cores
from jaxshop.model.objectives import as_objective, normalised

OBJECTIVES = ("flowtime", "tardiness", "lateness", "earliness-tardiness")
SIZES = ((15, 3), (20, 15))
MORTON_PENTICO = [f"jb{n}" for n in (1, 2, 4, 9, 11, 12)] + [f"ljb{n}" for n in (1, 2, 7, 9, 10, 12)]
MORE_RUNS = {"hga": 4, "cigar": 2}  # than the paper's ten, which leave a lead of 1% within the noise
QUICK: dict[str, dict[str, Any]] = {
    "hga": {"population": 8, "generations": 2},
    "cigar": {"population": 8, "generations": 2, "similar": 2, "similar_generations": 1},
}


def dynamic_shop(jobs: int, machines: int) -> jaxshop.Instance:
    return jaxshop.random_shop(jobs, machines, due_factor=1.5, releases=(0, 25 * jobs), weights=(1, 4))


@cache
def histories(size: tuple[int, int], objective: str, method: str, runs: int, quick: bool) -> list[jaxshop.History]:
    """A run a core. Only the first ones compile, so the median time is without that."""
    shop = dynamic_shop(*size)
    if objective == "lateness":  # It differs from the flowtime by a constant, so the runs would be the same.
        shift = sum(job.weight * (job.release - (job.due or 0)) for job in shop.jobs)
        return [
            replace(one, best=one.best + shift, mean=one.mean + shift)
            for one in histories(size, "flowtime", method, runs, quick)
        ]

    def run(seed: int) -> jaxshop.History:
        return jaxshop.solve(
            shop, method=method, objective=objective, seed=seed, **QUICK[method] if quick else {}
        ).history

    with ThreadPoolExecutor(cores()) as threads:
        return list(threads.map(run, range(runs)))


def tables(runs: int, folder: Path, quick: bool) -> None:
    figure, summary = Figure(figsize=(13, 6), layout="constrained"), []
    studies = list(itertools.product(SIZES, OBJECTIVES))[: 1 if quick else None]
    for number, (size, objective) in enumerate(studies, 1):
        shop, title = dynamic_shop(*size), f"{size[0]}×{size[1]} {objective}"
        scale = normalised(as_objective(objective), shop, 1) or 1
        found = {method: histories(size, objective, method, runs * MORE_RUNS[method], quick) for method in QUICK}
        longest = max(len(history) for each in found.values() for history in each)
        best, mean = (
            {
                method: scale * np.array([np.pad(getattr(one, name), (0, longest - len(one)), "edge") for one in each])
                for method, each in found.items()
            }
            for name in ("best", "mean")
        )
        columns = {
            f"{m} {name}": (of[m].mean(axis=0), margin_of_mean(of[m]))
            for name, of in (("best", best), ("mean", mean))
            for m in found
        }
        cells = [
            [f"{middle[at]:.4f} ± {margin[at]:.4f}" for middle, margin in columns.values()] for at in range(longest)
        ]
        print_table([title, *columns], ([at, *cells[at]] for at in range(0, longest, 10)))

        axes = figure.add_subplot(2, 4, number, title=title, xlabel="generation")
        for method in found:
            middle, margin = columns[f"{method} best"]
            axes.plot(middle, label=method)
            axes.fill_between(range(longest), middle - margin, middle + margin, alpha=0.25)
        axes.legend()
        (plain, plain_margin), (injected, margin) = columns["hga best"], columns["cigar best"]
        clear = np.append(injected + margin < plain - plain_margin, False).argmin()
        hga, cigar = (np.median([(one.seconds[0], one.seconds[-1]) for one in found[m]], axis=0) for m in QUICK)
        summary.append([title, *cells[0][:2], *cells[-1][:2], f"{clear} of {longest}", f"{cigar[0] / hga[1]:.0f}"])
    header = ["hga at 0", "cigar at 0", "hga at the end", "cigar at the end", "intervals apart", "cases ÷ a run of hga"]
    print_table(["", *header], summary)
    save_figure(figure, folder, "cigar.png")


def morton_pentico(runs: int, folder: Path, quick: bool) -> None:
    """Normalised weighted tardiness: one run of each method."""

    def rows() -> Iterator[list[str]]:
        for shop in [dynamic_shop(*SIZES[0])] if quick else map(jaxshop.read, MORTON_PENTICO):
            scale = normalised(as_objective("tardiness"), shop, 1) or 1
            settings: dict[str, Any] = {"rule": {}, "hga": {}, "cigar": {}, "auto": {"time_limit": 3}}
            values = (
                jaxshop.solve(shop, method=method, objective="tardiness", **options).value
                for method, options in ({"rule": {}} if quick else settings).items()
            )
            yield [f"{shop.name}, {shop.num_jobs}×{shop.num_machines}", *(f"{scale * value:.4f}" for value in values)]

    print_table(["", "best rule", "hga", "cigar", "auto, 3 s"], rows())


PARTS = {"tables": tables, "morton-pentico": morton_pentico}
main = paper_command(PARTS, 10, "The Morton-Pentico set needs JAXSHOP_DATA.")

if __name__ == "__main__":
    run_command(main)
