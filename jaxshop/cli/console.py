"""How commands speak to the user: exit statuses, one-line messages and tables."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import click

VIOLATED, BAD_INPUT, LOST_PROCESS, INTERRUPTED = 1, 2, 3, 130


def say(kind: str, message: object) -> None:
    """Print one line, such as "error: ...", to standard error."""
    with suppress(OSError):  # A closed terminal must not stop the outputs from being saved.
        click.echo(f"{kind}: {' '.join(str(message).splitlines())}", err=True)


def aligned(rows: Iterable[Sequence[object]]) -> str:
    """Return a table with numbers aligned to the right and texts to the left. None is an empty cell."""
    table = list(rows)
    columns = []
    for column in zip(*table, strict=True):
        texts = ["" if cell is None else str(cell) for cell in column]
        pad = str.rjust if any(isinstance(cell, int | float) for cell in column) else str.ljust
        width = max(map(len, texts))
        columns.append([pad(text, width) for text in texts])
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
