"""What the commands that search share: their options, how values are typed, and which outputs are allowed."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from jaxshop.cli.console import say
from jaxshop.model.errors import InputError

OBJECTIVES = (
    "makespan, flowtime, tardiness, lateness, earliness-tardiness, tardy-jobs, max-lateness, "
    "or a blend such as 2*tardiness+makespan."
)

_SEARCH_OPTIONS = (
    click.option("--method", default="auto", show_default=True, metavar="NAME", help="See `jaxshop methods`."),
    click.option("--objective", default="makespan", show_default=True, metavar="NAME", help=OBJECTIVES),
    click.option("--time", "time_limit", type=float, metavar="SECONDS", help="Wall time, start-up included."),
    click.option("--generations", type=int, metavar="N", help="Stop after N generations; a run is then repeatable."),
    click.option("--target", metavar="VALUE", help="Stop at this value or better."),
    click.option("--patience", type=int, metavar="N", help="Stop after N generations without a new best."),
    click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Seed of the random choices."),
    click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A parameter of the method."),
)
bom_option = click.option("--bom", is_flag=True, help="Mark a .csv output as UTF-8, for Excel on Windows.")
_OUTPUT_OPTIONS = (
    click.option(
        "--out", "outputs", multiple=True, metavar="FILE", help=".json, .csv, .xlsx, .html, .png or .svg; repeatable."
    ),
    click.option("--hide-closed", is_flag=True, help="In charts, cut out the time in which all machines are closed."),
    bom_option,
)
plan_objective_option = click.option("--objective", metavar="NAME", help=f"By default the plan's own. {OBJECTIVES}")


def with_options(options: Sequence[Callable[[Any], Any]], command: Any) -> Any:
    for option in reversed(options):
        command = option(command)
    return command


def search_options(command: Any) -> Any:
    return with_options(_SEARCH_OPTIONS, command)


def output_options(command: Any) -> Any:
    return with_options(_OUTPUT_OPTIONS, command)


def typed(text: str | None) -> Any:
    """Return the number, flag or None that `text` spells, or else the text itself."""
    if text is None:
        return None
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text.strip())


def assignments(flag: str, texts: Iterable[str], parse: Callable[[str], Any] = typed) -> dict[str, Any]:
    """Parse the KEY=VALUE texts of a repeatable flag."""
    values: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        key = key.replace("-", "_")
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not {text!r}")
        if key in values:
            raise InputError(f"{flag} gives {key} twice")
        values[key] = parse(value)
    return values


def require_outputs(outputs: Iterable[str], extensions: Sequence[str], inputs: Sequence[str]) -> None:
    """Refuse, before the search, an output of an unknown kind, one that cannot be written, or one that is an input."""
    from jaxshop.api.outputs import extension_of
    from jaxshop.formats.atomic import is_open_in_spreadsheet, require_writable

    for path in outputs:
        extension_of(path, extensions)
        require_writable(path)
        require_not_input(path, inputs)
        if is_open_in_spreadsheet(path):  # Only Windows keeps us from replacing it.
            say(
                "warning",
                f"{path} seems to be open in a spreadsheet; close it there without saving, or the old content returns",
            )


def require_not_input(path: str, inputs: Sequence[str]) -> None:
    context = click.get_current_context(silent=True)
    for source in (*inputs, *(context.params.get("tables") or () if context else ())):  # those of --with too
        with suppress(OSError):
            if Path(path).resolve() == Path(source).resolve() or Path(path).samefile(source):
                raise InputError(f"{path} is an input of this run, and would be overwritten")
