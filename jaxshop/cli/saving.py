"""Write the outputs of a search. A result whose file cannot be written is saved somewhere else."""

import secrets
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from jaxshop.cli.console import BAD_INPUT, say
from jaxshop.model.errors import InputError

Save = Callable[[str], None]  # writes the result to a path, in the format of its extension


def save_and_show(result: Any, outputs: Iterable[str], plain_extension: str = ".json") -> int:
    """Write a `Result` or a `SweepTable` to each output, then print its summary. Return the exit status."""
    saved = [save_or_rescue(result.save, path, plain_extension) for path in outputs]
    click.echo(str(result))
    return 0 if all(saved) else BAD_INPUT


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
