"""Real shops at full size, through the command line: `python -m experiments.large_real_shops`."""

import random
import tempfile
from dataclasses import replace
from datetime import timedelta
from itertools import permutations
from pathlib import Path
from typing import Any

import click

import jaxshop
from experiments.common import parts_argument, print_setting, print_table, quick_option, run_command
from experiments.real.shops import CALENDAR, HOURS
from experiments.scale import solve_apart
from jaxshop import Changeover, Downtime, Instance, Job, Operation, Shift
from jaxshop.model.instance import tables

IN_MINUTES = replace(CALENDAR, unit=timedelta(minutes=1))
DAY = 24 * 60
HOLIDAYS = (81, 84, 118, 136, 210, 211, 212, 213, 214, 297, 354, 355, 361)  # days from the start
TA21_BEST_KNOWN = 1642


def factory(orders: int, machines: int, families: int, longest: int) -> Instance:
    """Return orders of up to 10 operations, with one table of changeovers for all machines."""
    draw, jobs = random.Random(0), []
    for number in range(orders):
        route = draw.sample(range(machines), min(10, machines))
        jobs.append(Job([Operation({one: draw.randint(1, longest)}) for one in route], family=number % families))
    pairs = permutations(range(families), 2)
    return Instance(jobs, changeovers=[Changeover(*pair, draw.randint(1, longest // 2)) for pair in pairs])


def many_families(quick: bool) -> Instance:
    """Return 2,000 operations in 50 families."""
    return factory(4, 3, 2, 99) if quick else factory(200, 20, 50, 99)


def year_of_shifts(quick: bool) -> Instance:
    """Return 500 orders on 40 machines with their own hours, and about a year of work in minutes."""
    shop = factory(4, 3, 2, 2400) if quick else factory(500, 40, 20, 2400)
    shifts = [Shift(*HOURS[machine % len(HOURS)], machine) for machine in range(shop.num_machines)]
    holidays = [Downtime(day * DAY, (day + 1) * DAY) for day in HOLIDAYS]
    return replace(shop, calendar=IN_MINUTES, shifts=shifts, downtime=holidays)


def one_calendar(quick: bool) -> Instance:
    """Return ta21 with the same shift on every machine."""
    return replace(jaxshop.read("ft06" if quick else "ta21"), calendar=CALENDAR, shifts=[Shift(*HOURS[0])])


# Each part's shop, and its time limit in seconds.
PARTS = {"families": (many_families, 30), "year": (year_of_shifts, 55), "calendar": (one_calendar, 30)}


def checked_run(folder: Path, shop: Instance, *options: Any) -> tuple[int, list[str]]:
    """Return the checked makespan of the shop in `folder`, and the run's wall time and peak memory."""
    _, costs = solve_apart(folder, folder / "shop.json", *options)
    schedule = jaxshop.read_schedule(shop, folder / "result.json")
    if violations := jaxshop.check(shop, schedule):
        raise click.ClickException(f"the schedule is not feasible: {violations[0]}")
    return int(schedule.makespan), costs


def measure(folder: Path, part: str, quick: bool) -> list[Any]:
    """Return a part's row of the table."""
    make, seconds = PARTS[part]
    shop, seconds = make(quick), 0 if quick else seconds
    jaxshop.write(shop, folder / "shop.json")
    makespan, costs = checked_run(folder, shop, "--time", seconds)
    if part == "calendar" and (hours := tables(shop).timing.hours):
        makespan = hours[0].open_time(makespan)
        name, other = "best known, both in open time", 55 if quick else TA21_BEST_KNOWN
    else:
        # Without a named rule, the method tries every rule, for active or for non-delay schedules.
        rules = [("--method", "rule", "--set", f"non_delay={flag}") for flag in ("false", "true")]
        name, other = "best rule", min(checked_run(folder, shop, *one)[0] for one in (rules[:1] if quick else rules))
    comparison = f"{other} ({name})", f"{100 * (makespan - other) / other:+.2f}%"
    return [part, shop.num_operations, makespan, *comparison, seconds, *costs]


@click.command()
@parts_argument(PARTS)
@quick_option
def main(chosen: tuple[str, ...], quick: bool) -> None:
    """Run PARTS, by default all, each from a cold cache.

    `families` has 2,000 operations in 50 families. `year` has 500 orders of 10 operations on 40 machines, with
    changeovers and a year of shifts in minutes. `calendar` is ta21 with one calendar for all machines.
    """
    print_setting()
    header = ["part", "operations", "makespan", "compared with", "difference", "limit", "seconds", "peak GiB"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, (measure(Path(folder), part, quick) for part in chosen))


if __name__ == "__main__":
    run_command(main)
