"""jaxshop against PyJobShop and a plain annealer: `python -m experiments.real_shops --out runs.jsonl`."""

import fnmatch
import os
import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import metadata
from pathlib import Path

import click

from experiments.common import print_table, run_command
from experiments.real import peer
from experiments.real.annealer import anneal, compiled_annealer
from experiments.real.shops import CASES, Case, generated_shop
from experiments.versus import log
from experiments.versus.launch import SolverFailure, launch
from experiments.versus.log import Key, Run
from jaxshop.formats.atomic import require_writable
from jaxshop.model.check import check
from jaxshop.model.cores import cores
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.objectives import as_objective, value_of
from jaxshop.model.schedule import Schedule

SOLVERS = {"jaxshop": "jaxshop", "pyjobshop": "PyJobShop", "annealer": "annealer"}
SECONDS, QUICK_SECONDS = 30.0, 1.0
CORES = 2
LARGE = 200  # operations, from which a case counts towards the mean lead
QUICK_CASES = {case.name: case for case in (Case("hours", 3, 2, "tardiness", True),)}


def runs_of(solver: str, shops: Mapping[Key, Instance]) -> Iterator[Run]:
    """Yield a checked run for each shop. The annealer counts one core's CPU time, so its runs go side by side."""
    if solver == "jaxshop":
        yield from (launch(key, shop, is_generated=True) for key, shop in shops.items())
    elif solver == "pyjobshop":
        yield from map(_run_pyjobshop, shops, shops.values())
    elif shops:
        with compiled_annealer() as program, ThreadPoolExecutor(min(CORES, cores())) as pool:
            yield from pool.map(partial(_run_annealer, program), shops, shops.values())


def _run_pyjobshop(key: Key, shop: Instance) -> Run:
    try:
        versions = {name: metadata.version(name) for name in ("pyjobshop", "ortools")}
    except metadata.PackageNotFoundError as error:
        raise InputError(f"{error.name} is not installed; run pip install pyjobshop") from None
    began = time.perf_counter()
    schedule, status = peer.solve(shop, key.objective, key.time, key.seed)
    return _checked(key, shop, schedule, status, began, versions)


def _run_annealer(program: Path, key: Key, shop: Instance) -> Run:
    began = time.perf_counter()
    return _checked(key, shop, anneal(program, shop, key.objective, key.time, key.seed), "feasible", began, {})


def _checked(
    key: Key, shop: Instance, schedule: Schedule | None, status: str, began: float, versions: dict[str, str]
) -> Run:
    wall = round(time.perf_counter() - began, 3)
    if schedule is not None and (violations := check(shop, schedule)):
        raise SolverFailure(f"{SOLVERS[key.solver]} on {key.instance} returned an infeasible schedule: {violations[0]}")
    value = None if schedule is None else value_of(as_objective(key.objective), schedule)
    return Run(key, value, status, wall, [], cores(), versions)


def lead(runs: Mapping[str, Run]) -> float | None:
    """Return by how many percent jaxshop's value is below the better peer's; None until all three have run."""
    peers = [run.value for solver, run in runs.items() if solver != "jaxshop" and run.value is not None]
    if len(runs) < len(SOLVERS) or not peers or (ours := runs["jaxshop"].value) is None:
        return None
    return 100 * (min(peers) - ours) / (min(peers) or ours or 1)


def print_report(results: Mapping[Case, Mapping[str, Run]]) -> None:
    """Print each case's values, and the mean lead on the large ones."""

    def cell(run: Run | None) -> str:
        return "not run" if run is None else "–" if run.value is None else str(run.value)

    leads = {case: found for case, runs in results.items() if (found := lead(runs)) is not None}
    rows = (
        [case.name, *(cell(runs.get(solver)) for solver in SOLVERS), f"{leads[case]:+.2f}%" if case in leads else ""]
        for case, runs in results.items()
    )
    print_table(["case", *SOLVERS.values(), "lead"], rows)
    click.echo("A dash means no schedule. The lead is how far jaxshop is below the better peer.")
    large = {case: found for case, found in leads.items() if case.jobs * case.machines >= LARGE}
    for kind in ("all", *dict.fromkeys(case.kind for case in large)):
        if own := [found for case, found in large.items() if kind in ("all", case.kind)]:
            click.echo(f"Mean lead from {LARGE} operations up, {kind}: {statistics.mean(own):+.2f}% on {len(own)}")
    click.echo(f"jaxshop is behind on {sum(found < 0 for found in leads.values())} of {len(leads)} complete cases.")


def select(patterns: Sequence[str], cases: Mapping[str, Case]) -> list[Case]:
    """Return the cases whose names contain one of the patterns, or all if there is none."""
    names: set[str] = set()
    for pattern in patterns or ["*"]:
        if not (found := fnmatch.filter(cases, f"*{pattern}*")):
            raise InputError(f"no case matches {pattern}; the cases are {', '.join(cases)}")
        names.update(found)
    return [case for name, case in cases.items() if name in names]


@contextmanager
def _on_two_cores() -> Iterator[None]:
    """Keep this thread, and all that it starts, on two cores where the system allows that."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    everywhere = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(everywhere)[:CORES])
    try:
        yield
    finally:
        os.sched_setaffinity(0, everywhere)


@click.command(epilog=f"The cases: {', '.join(CASES)}.")
@click.argument("patterns", nargs=-1)
@click.option("--time", "seconds", type=click.FloatRange(0, 86_400, min_open=True), help=f"[default: {SECONDS:g}]")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), help="A log; runs that it holds are skipped.")
@click.option(
    "--solver",
    "chosen",
    type=click.Choice(list(SOLVERS)),
    multiple=True,
    help="Run only this solver, even where the log holds its run; repeatable.",
)
@click.option("--seed", type=click.IntRange(0, 2**31 - 2), default=0, help="Of the shops and of the solvers.")
@click.option("--quick", is_flag=True, help="A smoke test on one tiny shop; its figures mean nothing.")
def main(
    patterns: tuple[str, ...], seconds: float | None, out: Path | None, chosen: tuple[str, ...], seed: int, quick: bool
) -> None:
    """Race three solvers on the cases that match PATTERNS, such as hours or '50x15*tardiness'; by default on all.

    jaxshop's time includes its start-up, from a cold cache. PyJobShop gets the whole time for its search, on two
    workers, and the annealer gets it as CPU time on one core. Every schedule is checked.
    """
    cases = select(patterns, QUICK_CASES if quick else CASES)
    seconds = seconds or (QUICK_SECONDS if quick else SECONDS)
    keys = {case: {one: Key(case.name, one, seconds, seed, case.objective) for one in SOLVERS} for case in cases}
    if out is not None:
        require_writable(out)
    done = {} if out is None else log.resume(out)
    with _on_two_cores():
        for solver in dict.fromkeys(chosen or SOLVERS):
            wanted = [case for case in cases if chosen or keys[case][solver] not in done]
            try:
                for run in runs_of(solver, {keys[case][solver]: generated_shop(case, seed) for case in wanted}):
                    done[run.key] = run
                    if out is not None:
                        log.append(out, run)
                    found = run.status if run.value is None else run.value
                    click.echo(f"{run.key.instance} {SOLVERS[solver]}: {found} in {run.wall:.1f} s", err=True)
            except SolverFailure as error:
                raise click.ClickException(str(error)) from None
    print_report({case: {one: done[key] for one, key in own.items() if key in done} for case, own in keys.items()})


if __name__ == "__main__":
    run_command(main)
