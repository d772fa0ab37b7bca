"""Write the outputs of a search. A result whose file cannot be written is saved somewhere else."""

import secrets
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from jaxshop.cli.console import BAD_INPUT, VIOLATED, say
from jaxshop.model.errors import InputError

DEADLINES_MISSED = "deadlines missed"
Save = Callable[[str], None]  # writes the result to a path, in the format of its extension


def save_and_show(
    result: Any, outputs: Iterable[str], plain_extension: str = ".json", hide_closed: bool = False
) -> int:
    """Write a `Result` or a `SweepTable` to each output, then print its summary. Return the exit status."""
    saved = [save_or_rescue(saver(result, hide_closed), path, plain_extension) for path in outputs]
    click.echo(str(result))
    if not all(saved):
        return BAD_INPUT
    return VIOLATED if getattr(result, "status", None) == DEADLINES_MISSED else 0


def saver(result: Any, hide_closed: bool) -> Save:
    """Return a function that saves `result`, and passes `hide_closed` on for the files that have a chart."""
    from jaxshop.api.outputs import CHARTS

    def save(path: str) -> None:
        result.save(path, **({"hide_closed": True} if hide_closed and Path(path).suffix.lower() in CHARTS else {}))

    return save


def save_or_rescue(save: Save, path: str, plain_extension: str) -> bool:
    """Return whether `path` was written. If not, save a copy elsewhere and print an error that says where.

    The copy has the same format, or `plain_extension` if it is the format that fails.
    """
    try:
        save(path)
        return True
    except InputError as error:
        cause = str(error)
    except Exception as error:  # Even a bug in a chart must not cost the result of a long search.
        cause = f"{path}: cannot write it: {error!r}"
    for copy in _other_paths(Path(path), plain_extension):
        with suppress(Exception):
            save(str(copy))
            say("error", f"{cause}; the result is in {copy} instead")
            return False
    say("error", f"{cause}; no other folder could take the result either")
    return False


def _other_paths(path: Path, plain_extension: str) -> Iterator[Path]:
    """Yield new file names, first beside `path`. The temporary folder comes last, because systems empty it."""
    name = f"{path.stem[:40]}-rescued-{secrets.token_hex(4)}"
    for extension in dict.fromkeys([path.suffix, plain_extension]):
        for folder in (lambda: path.absolute().parent, Path.cwd, Path.home, tempfile.gettempdir):
            with suppress(OSError, RuntimeError):  # The folder is gone, or the user has no home.
                yield Path(folder(), name + extension)
