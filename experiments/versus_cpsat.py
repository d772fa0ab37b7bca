"""jaxshop against CP-SAT with the same wall time: `python -m experiments.versus_cpsat ta01-ta80 --out runs.jsonl`."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import click

from experiments.versus import log, plot, table
from experiments.versus.entries import CPSAT_SUPPORTS, Entry, default_bounds, load
from experiments.versus.launch import LABELS, SolverFailure, launch, versions
from jaxshop.formats.atomic import require_writable, write_atomically
from jaxshop.model.errors import InputError
from jaxshop.model.features import require_support
from jaxshop.model.objectives import as_objective

SECONDS, QUICK_SECONDS = 30.0, 5.0
FILE = click.Path(dir_okay=False, path_type=Path)


def compare(
    entries: Sequence[Entry],
    solvers: Sequence[str],
    seconds: float,
    seed: int,
    out: Path | None,
    objective: str = "makespan",
) -> table.Results:
    """Run, one at a time, whatever `out` does not hold yet."""
    done = {} if out is None else log.resume(out)
    results: dict[str, dict[str, log.Run]] = {solver: {} for solver in solvers}
    for number, (entry, solver) in enumerate(itertools.product(entries, solvers), 1):
        key = log.Key(entry.name, solver, seconds, seed, objective)
        run = done.get(key) or launch(key, entry.instance)
        if out is not None and key not in done:
            log.append(out, run)
        results[solver][entry.name] = run
        found = "no schedule" if run.value is None else str(run.value)
        if run.value is not None and entry.reference:
            found += f" ({entry.gap(run.value):+.2f}%)"
        progress = f"[{number}/{len(entries) * len(solvers)}] {entry.name} {LABELS[solver]}"
        click.echo(f"{progress}: {found} in {run.wall:.1f} s{f', from {out}' if key in done else ''}", err=True)
    return results


@click.command()
@click.argument("names", nargs=-1)
@click.option("--objective", default="makespan", show_default=True, help="As for jaxshop solve.")
@click.option("--time", "seconds", type=float, help=f"Wall time of a run, start-up included.  [default: {SECONDS:g}]")
@click.option("--out", type=FILE, help="Append a line a run to this file, and skip the runs that it already holds.")
@click.option("--solvers", default=",".join(LABELS), show_default=True)
@click.option(
    "--bounds",
    type=FILE,
    help="A CSV file with name, jobs and upper; for tardiness, with name and total_weighted_tardiness.  "
    "[default: bounds.csv or tardiness/best_known.csv in JAXSHOP_DATA]",
)
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
@click.option("--plot", "picture", type=FILE, help="Draw the mean gap against time, as .png or .svg.")
@click.option("--quick", is_flag=True, help=f"A smoke test: by default one small shop for {QUICK_SECONDS:g} s.")
def main(
    names: tuple[str, ...],
    objective: str,
    seconds: float | None,
    out: Path | None,
    solvers: str,
    bounds: Path | None,
    seed: int,
    picture: Path | None,
    quick: bool,
) -> None:
    """Run the solvers in turn on each of NAMES, check every schedule, and print the gaps as Markdown.

    A name is a file, an instance's name, a range such as ta01-ta80, or a family of the bounds file: mk, kacem, dpp,
    DAFJS, YFJS, hurink, hurink-vdata, singer-pinedo. After a range or a family, :10 takes every tenth.
    The family `generated` is built in: six shops from 15x10 to 50x15 with releases, weights and tight due dates.
    """
    if seconds is None:
        seconds = QUICK_SECONDS if quick else SECONDS
    chosen = list(dict.fromkeys(solvers.split(",")))
    try:
        if not names and not quick:
            raise InputError("name at least one instance, or use --quick")
        _require_usable(chosen, seconds, out, picture)
        objective = as_objective(objective).name
        small = "ft06" if objective == "makespan" else "generated-15x10"
        entries = load(names or [small], bounds or default_bounds(objective), objective)
        for entry in entries if "cpsat" in chosen else ():
            require_support(entry.instance.features, CPSAT_SUPPORTS, f"{entry.name}: this CP-SAT model cannot hold")
        results = compare(entries, chosen, seconds, seed, out, objective)
        click.echo(table.report(entries, results, objective))
        if picture is not None:
            write_atomically(picture, plot.render(entries, results, picture.suffix[1:].lower()))
    except (InputError, SolverFailure) as error:
        click.echo(f"Error: {error}", err=True)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None


def _require_usable(solvers: Sequence[str], seconds: float, out: Path | None, picture: Path | None) -> None:
    if not 0 < seconds < math.inf:
        raise InputError(f"--time must be a positive number of seconds, not {seconds:g}")
    for solver in solvers:
        if solver not in LABELS:
            raise InputError(f"there is no solver {solver!r}; choose from {', '.join(LABELS)}")
        versions(solver)
    if picture is not None and picture.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"--plot must end in .png or .svg, not {picture}")
    for path in filter(None, (out, picture)):
        require_writable(path)


if __name__ == "__main__":
    main()
