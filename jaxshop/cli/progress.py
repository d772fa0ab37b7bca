"""Live progress on a terminal. Each function gives a callback, or None where the output goes to a pipe or a file."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich import progress as display
from rich.console import Console

from jaxshop.engine.history import Progress


@contextmanager
def progress_line(objective: str) -> Iterator[Callable[[Progress], None] | None]:
    with _live(display.SpinnerColumn(), display.TimeElapsedColumn(), "{task.description}") as line:
        task = line.add_task("compiling", total=None)

        def show(now: Progress) -> None:
            text = f"generation {now.generation}  {objective} {now.best}  mean {now.mean:.6g}  bound {now.lower_bound}"
            line.update(task, description=text)

        yield None if line.disable else show


@contextmanager
def progress_bar() -> Iterator[Callable[[float, int], None] | None]:
    with _live("{task.description}", display.BarColumn(), display.TimeRemainingColumn(), "left") as bar:
        task = bar.add_task("compiling", total=None)

        def show(done: float, planned: int) -> None:
            if bar.tasks[0].total is None:  # Resumed runs must not count as speed.
                bar.reset(task, total=planned, completed=int(done))
            bar.update(task, completed=done, description=f"{done:.1f} of {planned} runs")

        yield None if bar.disable else show


@contextmanager
def _live(*columns: str | display.ProgressColumn) -> Iterator[display.Progress]:
    on_terminal = sys.stdout.isatty() and sys.stderr.isatty()
    console = Console(stderr=True, quiet=not on_terminal)
    live = display.Progress(*columns, console=console, transient=True, refresh_per_second=5, disable=not on_terminal)
    live.start()
    try:
        yield live
    finally:
        with suppress(OSError):  # The terminal may have closed, and the result must still be saved.
            live.stop()
