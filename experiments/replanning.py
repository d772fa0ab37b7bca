"""How much a replan moves, against an earlier release: `python -m experiments.replanning FOLDER`."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command

SIZES = ((20, 10), (50, 10), (100, 20))  # jobs and machines
OBJECTIVES = ("makespan", "tardiness")
NOW, SLOW_FOR = 0.2, 0.1  # as shares of the earlier plan's makespan
TOLERANCE = 0.05

# This runs under both versions, so it uses only what both have. It prints the value and the moves of each replan.
# A short replan goes first, or only the first run on each shop would spend its time on compiling.
REPLAN = """
import json, sys, jaxshop
for arguments in json.loads(sys.argv[1]):
    if arguments["time_limit"] and not arguments.get("tolerance"):
        jaxshop.replan(**arguments | {"time_limit": None, "generations": 1, "moves": 100, "population": 2})
    result = jaxshop.replan(**arguments)
    print(json.dumps([result.value, sum(all(change) for change in result.changes)]))
"""


def with_rush_order(plan: jaxshop.Schedule, now: int) -> jaxshop.Instance:
    """Return the shop with one more job, which weighs ten times as much as the others and has little time to spare."""
    shop = plan.instance
    steps = jaxshop.random_shop(1, shop.num_machines, seed=1).jobs[0].operations
    due = now + 3 * sum(step.options[0][1] for step in steps) // 2
    return replace(shop, jobs=[*shop.jobs, jaxshop.Job(steps, release=now, due=due, weight=10)])


def with_breakdown(plan: jaxshop.Schedule, now: int) -> jaxshop.Instance:
    """Return the shop in which the work that machine 0 is to start soon takes twice as long."""
    rows = iter(plan.operations)

    def slowed(step: jaxshop.Operation) -> jaxshop.Operation:
        row = next(rows)
        is_hit = row.machine == 0 and now <= row.start < now + SLOW_FOR * plan.makespan
        return jaxshop.Operation({0: 2 * (row.end - row.start)}) if is_hit else step

    jobs = [replace(job, operations=list(map(slowed, job.operations))) for job in plan.instance.jobs]
    return replace(plan.instance, jobs=jobs)


def days(sizes: Any, seconds: float, folder: Path) -> Iterator[tuple[list[Any], dict[str, Any]]]:
    """Yield a row's labels, and the arguments of its replan."""
    for jobs, machines in sizes:
        # Orders arrive over a time in which the shop can do about nine tenths of their work.
        releases = {"makespan": (0, 0), "tardiness": (0, 45 * jobs)}
        for objective in OBJECTIVES:
            shop = jaxshop.random_shop(jobs, machines, due_factor=1.5, releases=releases[objective])
            first = jaxshop.solve(shop, objective=objective, time_limit=2 * seconds)
            first.save(previous := folder / f"{jobs}-{objective}.csv")
            now = int(NOW * first.schedule.makespan)
            for event, change in (("rush order", with_rush_order), ("breakdown", with_breakdown)):
                jaxshop.write(change(first.schedule, now), today := folder / f"{jobs}-{objective}-{event}.json")
                files = {"instance": str(today), "previous": str(previous)}
                labels = [shop.num_operations, objective, event]
                yield labels, files | {"now": now, "objective": objective, "time_limit": seconds}


def replans(code: Path, runs: list[dict[str, Any]]) -> list[list[Any]]:
    """Return the value and the moves of each run, made one after another by the jaxshop in the folder `code`."""
    command, environment = [sys.executable, "-c", REPLAN, json.dumps(runs)], os.environ | {"PYTHONPATH": str(code)}
    output = subprocess.run(command, cwd=code, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
    return list(map(json.loads, output.splitlines()))


@click.command()
@click.argument("release", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
@click.option("--time", "seconds", type=click.FloatRange(0), default=5.0, show_default=True, help="For each replan.")
@quick_option
def main(release: Path, seconds: float, quick: bool) -> None:
    """Replan generated shops with this jaxshop, and with the one in the folder RELEASE. It takes about six minutes.

    The earlier plan gets twice a replan's time. A fifth of the way through it, a rush order arrives or a machine slows
    down. The target is at most half of the release's moves, at a value no worse. Compiling is not timed.
    """
    if not (release / "jaxshop").is_dir():
        raise jaxshop.InputError(f"{release} has no folder jaxshop")
    print_setting()
    here = Path(jaxshop.__file__).parent.parent
    with tempfile.TemporaryDirectory() as folder:
        labels, runs = zip(*days([(4, 3)] if quick else SIZES, 0 if quick else seconds, Path(folder)), strict=True)
        old = replans(release, list(runs))
        new = replans(here, [run | {"tolerance": share} for run in runs for share in (0, TOLERANCE)])
    header = ["operations", "objective", "event", "release: value", "moved", "now: value", "moved", "target met"]
    rows = (
        [*label, *before, *now, "yes" if now[0] <= before[0] and 2 * now[1] <= before[1] else "no", *tolerant]
        for label, before, now, tolerant in zip(labels, old, new[::2], new[1::2], strict=True)
    )
    print_table([*header, f"tolerance {TOLERANCE:.0%}: value", "moved"], rows)


if __name__ == "__main__":
    run_command(main)
