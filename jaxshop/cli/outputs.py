"""The files that a command writes: their flags, the checks before a search, and saving that never loses a result."""

import secrets
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from jaxshop.cli.console import BAD_INPUT, VIOLATED, say
from jaxshop.cli.options import one_argument, option_group
from jaxshop.model.errors import InputError

DEADLINES_MISSED = "deadlines missed"
Save = Callable[[str], None]  # writes the result to a path, in the format of its extension


@dataclass(frozen=True)
class Outputs:
    """The files of --out, and the flags that apply to some kinds of them. A flag that applies to none is refused."""

    paths: Sequence[str]
    hide_closed: bool = False
    bom: bool = False

    def __post_init__(self) -> None:
        from jaxshop.api.outputs import CHARTS

        used = {name for path in self.paths for name in self._flags_for(path)}
        if self.hide_closed and "hide_closed" not in used:
            raise InputError(f"--hide-closed needs a chart; give --out with one of {', '.join(CHARTS)}")
        if self.bom and "bom" not in used:
            raise InputError("--bom needs a table; give --out with a .csv file")

    def saver(self, result: Any) -> Save:
        """Return a function that saves `result` with the flags that apply."""
        return lambda path: result.save(path, **self._flags_for(path))

    def save_and_show(self, result: Any, paths: Iterable[str], plain_extension: str = ".json") -> int:
        """Write a `Result` or a `SweepTable` to each path, then print its summary. Return the exit status."""
        saved = [save_or_rescue(self.saver(result), path, plain_extension) for path in paths]
        click.echo(str(result))
        if not all(saved):
            return BAD_INPUT
        return VIOLATED if getattr(result, "status", None) == DEADLINES_MISSED else 0

    def _flags_for(self, path: str) -> dict[str, bool]:
        from jaxshop.api.outputs import CHARTS

        extension = Path(path).suffix.lower()
        applying = {"hide_closed": self.hide_closed and extension in CHARTS, "bom": self.bom and extension == ".csv"}
        return {name: True for name, applies in applying.items() if applies}


bom_option = click.option("--bom", is_flag=True, help="Mark a .csv output as UTF-8, for Excel on Windows.")
output_options = option_group(
    click.option("--out", multiple=True, metavar="FILE", help=".json, .csv, .xlsx, .html, .png or .svg; repeatable."),
    click.option("--hide-closed", is_flag=True, help="In charts, cut out the time in which all machines are closed."),
    bom_option,
    one_argument("outputs", lambda out, **flags: Outputs(out, **flags), ("out", "hide_closed", "bom")),
)


def require_outputs(outputs: Iterable[str], inputs: Sequence[str], extensions: Sequence[str] | None = None) -> None:
    """Refuse, before the search, an output of an unknown kind, one that cannot be written, or one that is an input."""
    from jaxshop.api.outputs import EXTENSIONS, extension_of
    from jaxshop.formats.atomic import is_open_in_spreadsheet, require_writable

    for path in outputs:
        extension_of(path, extensions or EXTENSIONS)
        require_writable(path)
        require_not_input(path, inputs)
        if is_open_in_spreadsheet(path):  # Only Windows keeps us from replacing it.
            advice = "close it there without saving, or the old content returns"
            say("warning", f"{path} seems to be open in a spreadsheet; {advice}")


def require_not_input(path: str, inputs: Sequence[str]) -> None:
    """Refuse an output that is one of the inputs, or one of the tables of --with."""
    context = click.get_current_context(silent=True)
    for source in (*inputs, *(context.params.get("tables") or () if context else ())):
        with suppress(OSError):
            if Path(path).resolve() == Path(source).resolve() or Path(path).samefile(source):
                raise InputError(f"{path} is an input of this run, and would be overwritten")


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
