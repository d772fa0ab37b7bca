"""Random 100 x 100 shops, against another release: `python -m experiments.square_shops FOLDER`."""

import tempfile
from pathlib import Path
from typing import Any

import click

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command
from experiments.scale import solve_apart

SEEDS, SECONDS = (0, 2), 60


def compare(folder: Path, other: Path, seed: int, quick: bool) -> list[Any]:
    """Return a shop's row of the table: the checked makespan and the wall time of each release."""
    shop = jaxshop.random_shop(*((4, 3) if quick else (100, 100)), seed=seed)
    row: list[Any] = []
    jaxshop.write(shop, folder / "shop.txt")
    for checkout in (other, None):
        _, (wall, _) = solve_apart(folder, folder / "shop.txt", "--time", 0 if quick else SECONDS, checkout=checkout)
        row += [jaxshop.read_schedule(shop, folder / "result.json").makespan, wall]
    return [seed, *row, f"{100 * (row[2] / row[0] - 1):+.2f}%"]


@click.command()
@click.argument("other", type=click.Path(exists=True, file_okay=False, path_type=Path))
@quick_option
def main(other: Path, quick: bool) -> None:
    """Solve each shop with the checkout in OTHER and then with this one, each from a cold cache."""
    if not (other / "jaxshop").is_dir():
        raise click.ClickException(f"{other} has no folder jaxshop, so it is not a checkout")
    print_setting()
    with tempfile.TemporaryDirectory() as folder:
        rows = (compare(Path(folder), other, seed, quick) for seed in SEEDS[: 1 if quick else None])
        print_table(["seed", "the other", "seconds", "this one", "seconds", "difference"], rows)


if __name__ == "__main__":
    run_command(main)
