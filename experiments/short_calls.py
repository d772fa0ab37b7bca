"""Memory and threads of a program that makes short calls in a loop: `python -m experiments.short_calls`."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import click
import psutil

import jaxshop
from experiments.common import parts_argument, print_setting, print_table, quick_option, run_command
from jaxshop.model.schedule import quick_plan, timetable


def shop_of(call: int, **options: Any) -> jaxshop.Instance:
    """Return a shop of 12 to 31 jobs on 8 to 18 machines. No size comes twice in 220 calls."""
    return jaxshop.random_shop(12 + call % 20, 8 + call % 11, seed=call, **options)


def replan(shop: jaxshop.Instance, call: int) -> jaxshop.Result:
    """Replan a poor plan at a time that changes with each call, in the least time that includes a search for calm."""
    plan = timetable(shop, quick_plan(shop))
    return jaxshop.replan(shop, plan, now=plan.makespan * (call % 7) // 10, time_limit=1)


# For each loop: how many calls it makes, and the call of a given number.
LOOPS: dict[str, tuple[int, Callable[[int], jaxshop.Result]]] = {
    "auto": (200, lambda call: jaxshop.solve("ta21", time_limit=0.1, seed=call)),
    "auto-sizes": (
        200,
        lambda call: jaxshop.solve(shop_of(call, due_factor=1.3), objective="tardiness", time_limit=0.5),
    ),
    "gagt": (200, lambda call: jaxshop.solve("ta21", method="gagt", time_limit=0.1, seed=call)),
    "gagt-sizes": (200, lambda call: jaxshop.solve(shop_of(call), method="gagt", time_limit=0.1)),
    "replan-tiny": (200, lambda call: replan(jaxshop.random_shop(3, 2, seed=call), call)),
    "replan-sizes": (40, lambda call: replan(shop_of(call), call)),
}


def run_loop(name: str, quick: bool) -> None:
    """Make the calls, and print the figures as a line of JSON."""
    calls, make_call = LOOPS[name]
    megabytes, threads, generations = [], [], []
    for call in range(1 if quick else calls):
        generations.append(make_call(call).generations)
        megabytes.append(psutil.Process().memory_info().rss // 10**6)
        threads.append(threading.active_count())
    searched = sum(count > 0 for count in generations[-10:])
    figures = [len(megabytes), megabytes[:10][-1], megabytes[-1], max(megabytes), max(threads), searched]
    print(json.dumps(figures), flush=True)


def measure(name: str, quick: bool) -> list[Any]:
    """Run a loop in a new process, and return its figures and the seconds from its last call to its exit."""
    code = f"from experiments.short_calls import run_loop; run_loop({name!r}, {quick})"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        figures, ended = json.loads(process.stdout.readline()), time.perf_counter()
        if process.wait():
            raise click.ClickException(f"the loop {name} ended with status {process.returncode}")
    return [name, *figures, f"{time.perf_counter() - ended:.1f}"]


@click.command()
@parts_argument(LOOPS)
@quick_option
def main(chosen: tuple[str, ...], quick: bool) -> None:
    """Run the loops, by default all, each in a new process with nothing compiled."""
    print_setting()
    header = ["", "calls", "MB after 10", "MB at the end", "most MB", "most threads", "searched, of the last 10"]
    print_table([*header, "seconds to exit"], (measure(name, quick) for name in (chosen[:1] if quick else chosen)))


if __name__ == "__main__":
    run_command(main)
