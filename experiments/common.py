"""What the experiments share: tables, timing, cores and figures."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click
import jax
from matplotlib.figure import Figure

from jaxshop.kernels import backend
from jaxshop.model.errors import InputError

quick_option = click.option(
    "--quick", is_flag=True, help="A smoke test on built-in instances; its figures mean nothing."
)
folder_option = click.option(
    "--out", "folder", type=click.Path(file_okay=False, path_type=Path), default="results", help="Folder for figures."
)


def run_command(command: click.Command) -> None:
    try:
        command()
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
        raise SystemExit(2) from None


def parts_argument(names: Iterable[str]) -> Callable[[Any], Any]:
    """Return the argument `chosen`: some of an experiment's parts, or all of them if the user names none."""
    parts = tuple(names)
    return click.argument(
        "chosen",
        metavar=f"[{'|'.join(parts)}]...",
        nargs=-1,
        type=click.Choice(parts),
        callback=lambda _context, _argument, chosen: chosen or parts,
    )


def paper_command(parts: Mapping[str, Callable[[int, Path, bool], None]], runs: int, about: str) -> click.Command:
    """A command that runs some of a paper's `parts`, each a function of (runs, folder, quick)."""

    @click.command(help=f"Run PARTS, by default all, at the paper's settings. {about}")
    @parts_argument(parts)
    @click.option("--runs", type=click.IntRange(1), default=runs, show_default=True)
    @folder_option
    @quick_option
    def main(chosen: tuple[str, ...], runs: int, folder: Path, quick: bool) -> None:
        print_setting()
        folder.mkdir(parents=True, exist_ok=True)
        for part in chosen:
            parts[part](2 if quick else runs, folder, quick)

    return main


def print_setting() -> None:
    click.echo(f"Python {platform.python_version()}, JAX {version('jax')}, {backend.cores()} cores\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As Markdown, a row as soon as it is known."""
    for row in (header, ["---"] * len(header)):
        click.echo(f"| {' | '.join(row)} |")
    for cells in rows:
        click.echo(f"| {' | '.join(map(str, cells))} |")
    click.echo()


def seconds(function: Callable[[], Any]) -> float:
    began = time.perf_counter()
    jax.block_until_ready(function())
    return time.perf_counter() - began


def least_seconds(function: Callable[[], Any], budget: float) -> float:
    """The fastest of the calls that fit into `budget` seconds, after one that compiles."""
    jax.block_until_ready(function())
    times: list[float] = []
    while sum(times) < budget or len(times) < 2:
        times.append(seconds(function))
    return min(times)


@contextmanager
def one_core() -> Iterator[None]:
    """Pin every thread of this process, and what it starts, to one core. This needs Linux."""
    if not hasattr(os, "sched_setaffinity"):
        raise InputError("this benchmark pins itself to one core, which needs Linux")
    everywhere = os.sched_getaffinity(0)

    def pin(cores: set[int]) -> None:
        for thread in Path("/proc/self/task").iterdir():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread.name), cores)

    jax.devices()  # XLA sizes its thread pools when it starts.
    pin({min(everywhere)})
    try:
        yield
    finally:
        pin(everywhere)


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=110, bbox_inches="tight")
    click.echo(f"Drew {folder / name}\n")
