"""The experiments of the two papers on flexible shops: `python -m experiments.flexible_papers`."""

import itertools
import statistics
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib.figure import Figure

import jaxshop
from experiments.common import (
    paper_command,
    print_table,
    run_command,
    save_figure,
)
from jaxshop import Instance, Job, Operation

# Tay and Wibowo's mean on their own shop, without and with repair.
PAPER = {"a": (26.22, 25.81), "b": (44.45, 24.88), "c": (22.14,), "d": (19.73, 19.42)}
STAGES = (2, 5, 2, 3, 4, 4, 2, 3)
QUICK: dict[str, Any] = {"generations": 2, "population": 8}


def forking_shop() -> Instance:
    """10 jobs on 10 machines. Each pair of a job's operations has an arc with a chance of a half.

    The paper says no more of its shop. As in its example, a job has 3 operations and a machine may be unable to run
    one. The durations give makespans of about the size of the paper's.
    """
    random, flexible = np.random.default_rng(0), jaxshop.random_shop(10, 10, durations=(1, 15), alternatives=(3, 7))
    arcs = ([arc for arc in itertools.combinations(range(3), 2) if random.random() < 0.5] for _ in flexible.jobs)
    return Instance(
        [Job(job.operations[:3], arcs=own) for job, own in zip(flexible.jobs, arcs, strict=True)], name="generated"
    )


def as_chains(shop: Instance) -> Instance:
    return replace(shop, jobs=[replace(job, arcs=None) for job in shop.jobs])


def with_alternatives(shop: Instance) -> Instance:
    """Each operation may also run on one other machine, in the same time."""
    random, count = np.random.default_rng(0), shop.num_machines

    def widened(step: Operation) -> Operation:
        ((machine, takes),) = step.options
        other = shop.machines[(shop.machines.index(machine) + int(random.integers(1, count))) % count]
        return replace(step, options=((machine, takes), (other, takes)))

    return replace(shop, jobs=[replace(job, operations=list(map(widened, job.operations))) for job in shop.jobs])


def chromosomes(runs: int, folder: Path, quick: bool) -> None:
    """As in the paper, C gets the jobs as chains. Times are without compilation."""

    def rows(shop: Instance) -> Iterator[list[Any]]:
        variants = [(letter, {"repair": repair}) for letter in "abd" for repair in (False, True)]
        variants = [*variants[:4], ("c", {}), *variants[4:], ("d", {"repair": True, "two_phase": True})]
        for letter, params in variants[4:5] if quick else variants:
            options: dict[str, Any] = {"two_phase": False} if letter == "d" else {}
            options |= {"method": f"chromosome-{letter}", "runs": runs, **params, **(QUICK if quick else {})}
            own = as_chains(shop) if letter == "c" else shop
            jaxshop.sweep(own, **dict[str, Any](options, generations=1))
            began, table = time.perf_counter(), jaxshop.sweep(own, **options)
            values, each = (
                [row["value"] for row in table if row["status"] != "invalid"],
                (time.perf_counter() - began) / runs,
            )
            figures = [f"{statistics.fmean(values):.2f}", f"{statistics.pstdev(values):.2f}"] if values else ["", ""]
            name = ", ".join([letter.upper(), *(key.replace("_", " ") for key, on in params.items() if on)])
            yield [name, *figures, f"{each:.3f}", len(values), PAPER[letter][params.get("repair", 0)]]

    for shop in [forking_shop()] if quick else [forking_shop(), jaxshop.read("kacem3")]:
        print_table([shop.name, "mean", "deviation", "seconds a run", f"valid of {runs}", "paper's shop"], rows(shop))


def rates(runs: int, folder: Path, quick: bool) -> None:
    """Chromosome D in one phase: crossover without mutation, then mutation at a crossover rate of 0.95."""
    shop = with_alternatives(jaxshop.read("ft06" if quick else "ft10"))
    studies: dict[str, tuple[str, Any, dict[str, Any]]] = {
        "crossover": ("crossover_rate", np.linspace(0, 1, 21), {"mutation_rate": 0}),
        "mutation": ("mutation_rate", [0, 0.025, 0.05, 0.1, 0.2, 0.4, 0.7, 1], {}),
        "low-mutation": ("mutation_rate", np.linspace(0, 0.03, 16), {}),
    }
    for name, (rate, levels, fixed) in studies.items():
        grid = {rate: np.round(levels, 3)[: 2 if quick else None]}
        options: dict[str, Any] = fixed | (QUICK if quick else {})
        table = jaxshop.sweep(shop, method="chromosome-d", two_phase=False, grid=grid, runs=runs, **options)
        table.save(folder / f"chromosome-{name}.png")
        click.echo(f"{table}\n")


def two_row(runs: int, folder: Path, quick: bool) -> None:
    shop = jaxshop.random_stages(5, STAGES, durations=(2, 12), decimals=4)
    options: dict[str, Any] = {"method": "two-row", **(QUICK if quick else {})}
    result = jaxshop.solve(shop, **options)
    result.save(folder / "two-row-gantt.png")
    figure = Figure(figsize=(6, 3), layout="constrained")
    axes = figure.add_subplot(xlabel="generation", ylabel="makespan")
    for curve in ("best", "mean"):
        axes.plot(getattr(result.history, curve), label=curve)
    axes.legend()
    save_figure(figure, folder, "two-row-curves.png")
    click.echo(f"{result}\nThe best came in generation {result.history.best.argmin()}.\n")
    if not quick:
        click.echo(f"{jaxshop.sweep(shop, grid={'crossover': ['jobs', 'vector']}, runs=runs, **options)}\n")


def equal_effort(runs: int, folder: Path, quick: bool) -> None:
    """Two-row and chromosome C on kacem3, each with the other's number of children too."""
    few: dict[str, Any] = {"population": 50, "generations": 50}
    many: dict[str, Any] = {"population": 100, "generations": 200}
    settings = [
        ("two-row", few),
        ("chromosome-c", few),
        ("two-row", many),
        ("chromosome-c", many),
        ("two-row", many | {"mutation_rate": 1}),
    ]

    def rows() -> Iterator[list[Any]]:
        for method, params in [("two-row", QUICK)] if quick else settings:
            (found,) = jaxshop.sweep("ft06" if quick else "kacem3", method=method, runs=runs, **params).summary()
            yield [
                method,
                ", ".join(f"{name} {value}" for name, value in params.items()),
                f"{found['mean']:.2f}",
                found["best"],
            ]

    print_table(["kacem3", "settings", "mean", "best"], rows())


PARTS = {"chromosomes": chromosomes, "effort": equal_effort, "rates": rates, "two-row": two_row}
main = paper_command(PARTS, 100, "kacem3 needs JAXSHOP_DATA.")

if __name__ == "__main__":
    run_command(main)
