"""Write the outputs of a search. A result whose file cannot be written is saved somewhere else."""

import secrets
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import click

from jaxshop.cli.console import BAD_INPUT, VIOLATED, say
from jaxshop.model.errors import InputError

DEADLINES_MISSED = "deadlines missed"
Save = Callable[[str], None]  # writes the result to a path, in the format of its extension


class OutputFlags(NamedTuple):
    """The flags that apply only to some kinds of output. Each is an argument of `save`."""

    hide_closed: bool = False
    bom: bool = False

    def require_use(self, outputs: Sequence[str]) -> None:
        """Refuse a flag that applies to none of the outputs."""
        from jaxshop.api.outputs import CHARTS

        used = {name for path in outputs for name in self.arguments_for(path)}
        if self.hide_closed and "hide_closed" not in used:
            raise InputError(f"--hide-closed needs a chart; give --out with one of {', '.join(CHARTS)}")
        if self.bom and "bom" not in used:
            raise InputError("--bom needs a table; give --out with a .csv file")

    def arguments_for(self, path: str) -> dict[str, bool]:
        """Return the flags that are set, and apply to this file."""
        from jaxshop.api.outputs import CHARTS

        extension = Path(path).suffix.lower()
        applying = {"hide_closed": self.hide_closed and extension in CHARTS, "bom": self.bom and extension == ".csv"}
        return {name: True for name, applies in applying.items() if applies}

    def saver(self, result: Any) -> Save:
        """Return a function that saves `result` with these flags."""
        return lambda path: result.save(path, **self.arguments_for(path))


def save_and_show(result: Any, outputs: Iterable[str], flags: OutputFlags, plain_extension: str = ".json") -> int:
    """Write a `Result` or a `SweepTable` to each output, then print its summary. Return the exit status."""
    saved = [save_or_rescue(flags.saver(result), path, plain_extension) for path in outputs]
    click.echo(str(result))
    if not all(saved):
        return BAD_INPUT
    return VIOLATED if getattr(result, "status", None) == DEADLINES_MISSED else 0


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
