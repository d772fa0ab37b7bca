"""What yesterday's cases save today: `python -m experiments.yesterday`."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command
from jaxshop.model.building.generators import with_other_durations

CHANGED_SHARE, CHANGE = 0.1, 0.2


def rows(shop: jaxshop.Instance, days: int, seconds: float, folder: Path) -> Iterator[list[Any]]:
    jaxshop.solve(shop, time_limit=seconds, cases=folder / "yesterday")
    shares = []
    for day in range(1, days + 1):
        today = with_other_durations(shop, CHANGED_SHARE, CHANGE, np.random.default_rng(day))
        cold = jaxshop.solve(today, time_limit=seconds, seed=day).value
        cases = shutil.copy(folder / "yesterday", folder / "today")
        warm = jaxshop.solve(today, time_limit=seconds / 5, seed=day, cases=cases, target=cold)
        shares.append(warm.seconds / seconds if warm.value <= cold else np.inf)
        yield [day, cold, warm.value, f"{shares[-1]:.3f}"]
    yield ["median", "", "", f"{statistics.median(shares):.3f}"]


@click.command()
@quick_option
def main(quick: bool) -> None:
    """Solve ta41 (30x20) for 30 s. Then ten times, change a tenth of its durations by up to 20% of the longest.

    A cold run of 30 s sets the target for a run with the cases, which gets 6 s; inf is a miss. All are in one process.
    """
    print_setting()
    shop, days, seconds = (jaxshop.read("ft06"), 1, 0.5) if quick else (jaxshop.read("ta41"), 10, 30.0)
    with tempfile.TemporaryDirectory() as folder:
        print_table(["day", "cold", "with cases", "share of the time"], rows(shop, days, seconds, Path(folder)))


if __name__ == "__main__":
    run_command(main)
