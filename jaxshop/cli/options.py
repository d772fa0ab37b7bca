"""Groups of flags, the flags of every search, and how their texts become values."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import reduce, wraps
from typing import Any

import click

from jaxshop.model.errors import InputError

Decorator = Callable[[Any], Any]


def option_group(*options: Decorator) -> Decorator:
    """Return one decorator that adds all these options, in this order."""
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


def one_argument(argument: str, build: Callable[..., Any], names: Iterable[str]) -> Decorator:
    """Return a decorator that gives a command the flags `names` as one `argument`, which `build` makes of them."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def run(*arguments: Any, **flags: Any) -> Any:
            value = build(**{name: flags.pop(name) for name in names})
            return command(*arguments, **flags, **{argument: value})

        return run

    return decorate


OBJECTIVES = (
    "makespan, flowtime, tardiness, lateness, earliness-tardiness, tardy-jobs, max-lateness, "
    "or a blend such as 2*tardiness+makespan."
)

search_options = option_group(
    click.option("--method", default="auto", show_default=True, metavar="NAME", help="See `jaxshop methods`."),
    click.option("--objective", default="makespan", show_default=True, metavar="NAME", help=OBJECTIVES),
    click.option("--time", "time_limit", type=float, metavar="SECONDS", help="Wall time, start-up included."),
    click.option("--generations", type=int, metavar="N", help="Stop after N generations; a run is then repeatable."),
    click.option("--target", metavar="VALUE", help="Stop at this value or better."),
    click.option("--patience", type=int, metavar="N", help="Stop after N generations without a new best."),
    click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Seed of the random choices."),
    click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A parameter of the method."),
)
plan_objective_option = click.option("--objective", metavar="NAME", help=f"By default the plan's own. {OBJECTIVES}")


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
