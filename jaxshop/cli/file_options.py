"""The options of every command that reads an instance."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.options import with_options
from jaxshop.formats.errors import InputWarning

if TYPE_CHECKING:
    from jaxshop.formats.instances.read import Contents
    from jaxshop.model.instance import Instance

INSTANCE_HELP = (
    "INSTANCE is a file, - for standard input, a built-in name (ft06, ta01 to ta80), "
    "or a name in the folder JAXSHOP_DATA."
)
FORMAT_NAMES = "standard, fjs, dag, singer-pinedo, morton-pentico, taillard, flow-shop, or-library, json, csv, xlsx"

_OPTIONS = (
    click.option("--format", metavar="NAME", help=f"The layout, if its content should not decide: {FORMAT_NAMES}."),
    click.option("--pick", metavar="NAME|N", help="One of several instances in a file."),
    click.option("--column", "columns", multiple=True, metavar="NAME=HEADER", help="A table's heading; repeatable."),
    click.option("--start", metavar="DATE", help="Time 0 of a table with dates, such as 2025-03-01T08:00."),
    click.option("--unit", metavar="UNIT", help="A table's unit of time: seconds, minutes, hours or days."),
    click.option("--dates", metavar="dmy|mdy", help="The order of day and month in a table."),
    click.option("--decimal", metavar="point|comma", help="The decimal mark in a table."),
    click.option("--encoding", metavar="NAME", help="The code page of a text that is not Unicode."),
    click.option("--sheet", multiple=True, metavar="NAME|N", help="A workbook's sheet to read; repeatable."),
    click.option(
        "--with",
        "tables",
        multiple=True,
        metavar="FILE",
        help="A table of orders, routings, machines, changeovers, shifts or downtime; repeatable.",
    ),
)
_TABLE_OPTIONS = ("columns", "start", "unit", "dates", "decimal", "encoding", "sheet", "tables")


@dataclass(frozen=True)
class Reader:
    """Reads instances as the flags say."""

    format: str | None
    pick: str | None
    table: dict[str, Any]

    def __call__(self, source: str) -> "Instance":
        return self.contents(source).read(self.pick).instance

    def contents(self, source: str) -> "Contents":
        from jaxshop.formats.instances.read import contents
        from jaxshop.formats.tables.options import TableOptions

        return contents(source, self.format, TableOptions(**self.table))


def reading_options(command: Callable[..., Any]) -> Any:
    """Add the flags, and pass them to the command as one argument, `read`."""

    @wraps(command)
    def with_reader(*arguments: Any, format: str | None, pick: str | None, **flags: Any) -> Any:
        table = {name: flags.pop(name) for name in _TABLE_OPTIONS}
        return command(*arguments, read=Reader(format, pick, table), **flags)

    return with_options(_OPTIONS, with_reader)


def writing_options(command: Any) -> Any:
    layouts = "standard, fjs, dag, csv or json. By default as the extension says, or else the plainest that fits."
    command = click.option("--to", "layout", metavar="NAME", help=layouts)(command)
    return click.option("--out", "output", metavar="FILE", help="Write .txt, .fjs, .dag, .csv or .json.")(command)


def emit(instance: "Instance", path: str | None, layout: str | None) -> None:
    from jaxshop.formats.instances.write import formats_holding, render, write

    if path is not None and path != "-":
        write(instance, path, layout)
        return
    text, remark = render(instance, formats_holding(instance)[0] if layout is None else layout)
    click.echo(text.encode(), nl=False)  # UTF-8, whatever the terminal's code page
    if remark:
        warnings.warn(remark, InputWarning, stacklevel=2)
