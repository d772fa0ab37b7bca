"""The local searches' speed against another release: `python -m experiments.search_speed FOLDER`."""

import os
import statistics
import subprocess
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import click

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command
from jaxshop.model.schedule import quick_plan, timetable

# For each search: the shop's jobs, machines and alternatives, whether it has changeovers, the objective and the moves.
SEARCHES: dict[str, tuple[int, int, Any, bool, str, int]] = {
    "tabu search": (20, 20, 1, False, "makespan", 200_000),
    "tabu search, flexible": (20, 10, (1, 3), False, "makespan", 80_000),
    "tabu search, flexible with changeovers": (41, 30, (1, 2), True, "makespan", 30_000),
    "annealing, tardiness": (20, 10, 1, False, "tardiness", 500_000),
    "annealing, changeovers": (20, 10, (1, 2), True, "makespan", 400_000),
}
ROUNDS = 9


def serve() -> None:
    """For each line of input, run that search on one core. Print its processor seconds and a digest of its schedule."""
    for line in sys.stdin:
        name, share = line.split(";")
        jobs, machines, alternatives, has_changeovers, objective, moves = SEARCHES[name]
        shop = jaxshop.random_shop(jobs, machines, alternatives=alternatives, due_factor=1.3)
        if has_changeovers:
            changeovers = [jaxshop.Changeover(*pair, 10 + 5 * sum(pair)) for pair in permutations(range(4), 2)]
            families = [replace(job, family=number % 4) for number, job in enumerate(shop.jobs)]
            shop = replace(shop, jobs=families, changeovers=changeovers)
        start, seconds = timetable(shop, quick_plan(shop)), []
        for count in (0, 0, int(moves * float(share))):  # The first compiles, and the second is all but the moves.
            began = time.process_time()
            found = jaxshop.improve(shop, start, objective=objective, moves=count)
            seconds.append(time.process_time() - began)
        print(max(seconds[2] - seconds[1], 1e-9), zlib.crc32(found.end.tobytes()), flush=True)


def compare(servers: list[Any], name: str, quick: bool) -> list[Any]:
    """Return a search's row of the table. The two take turns, and each round gives a ratio of its own."""

    def answers(share: float) -> Iterator[list[str]]:
        for server in servers:
            print(f"{name};{share}", file=server.stdin, flush=True)
            yield server.stdout.readline().split()

    rounds = [list(answers(0.01 if quick else 1)) for _ in range(1 if quick else ROUNDS)]
    ratios = sorted(float(theirs[0]) / float(ours[0]) for theirs, ours in rounds)
    is_same = all(theirs[1] == ours[1] for theirs, ours in rounds)
    return [
        name,
        f"{statistics.median(ratios):.2f}",
        f"{ratios[0]:.2f} to {ratios[-1]:.2f}",
        "yes" if is_same else "no",
    ]


@click.command()
@click.argument("other", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
@quick_option
def main(other: Path, quick: bool) -> None:
    """Time each search with the checkout in OTHER and with this one. A ratio above 1 means that this one is faster."""
    if not (other / "jaxshop").is_dir():
        raise click.ClickException(f"{other} has no folder jaxshop, so it is not a checkout")
    print_setting()
    command = [sys.executable, "-P", "-c", f"import runpy; runpy.run_path({__file__!r})['serve']()"]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        servers = [
            stack.enter_context(subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(checkout)}, **pipes))
            for checkout in (other, Path(__file__).resolve().parents[1])
        ]
        rows = (compare(servers, name, quick) for name in list(SEARCHES)[: 1 if quick else None])
        print_table(["", "median ratio of speeds", "range", "same schedule"], rows)


if __name__ == "__main__":
    run_command(main)
