"""`jaxshop methods`"""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.console import aligned
from jaxshop.model.features import ANY_RESOURCES, in_order

if TYPE_CHECKING:
    from jaxshop.methods.catalogue import Method


@click.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
def methods(names: tuple[str, ...]) -> int:
    """List the methods, with the parameters that --set takes and their defaults."""
    from jaxshop.engine.parameters import Policies
    from jaxshop.methods.catalogue import METHODS, method_named

    chosen, shared = [method_named(name) for name in names or METHODS], list(_parameters(Policies))
    for method in chosen:
        own = [row for row in _parameters(method.params) if row not in shared[1:]]
        click.echo(f"{method.name}: {method.about}\n  {_limits(method)}\n{aligned(own)}\n")
    if users := [method.name for method in chosen if issubclass(method.params, Policies)]:
        click.echo(f"Also for {', '.join(users)}:\n{aligned(shared[1:])}")
    return 0


def _limits(method: "Method") -> str:
    limit = "for 10 to 60 s" if method.generations is None else f"{method.generations} generations"
    limit += f"; at first {method.former_generations} generations" * bool(method.former_generations)
    refused = in_order(ANY_RESOURCES - method.supports)
    return f"by default runs {limit}" + (f"; refuses {', '.join(refused)}" if refused else "")


def _parameters(params: Any) -> Iterator[tuple[str, ...]]:
    defaults = params()
    for field in dataclasses.fields(params):
        kind, value = field.metadata["range"].kind, getattr(defaults, field.name)
        choices = f" ({', '.join(kind)})" if isinstance(kind, tuple) else ""
        was = f"; at first {field.metadata['was']}" if "was" in field.metadata else ""
        yield "", f"{field.name}={str(value).lower()}", field.metadata["about"] + was + choices
