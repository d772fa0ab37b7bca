"""The options of every command that reads an instance."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from jaxshop.cli.options import one_argument, option_group

if TYPE_CHECKING:
    from jaxshop.formats.instances.read import Contents
    from jaxshop.formats.schedules.settings import PlanSettings
    from jaxshop.model.instance import Instance

INSTANCE_HELP = (
    "INSTANCE is a file, - for standard input, a built-in name (ft06, ta01 to ta80), "
    "or a name in the folder JAXSHOP_DATA."
)
FORMAT_NAMES = "standard, fjs, dag, singer-pinedo, morton-pentico, taillard, flow-shop, or-library, json, csv, xlsx"

_TABLE_OPTIONS = ("columns", "start", "timezone", "unit", "dates", "decimal", "encoding", "sheet", "tables")


@dataclass(frozen=True)
class Reader:
    """Reads instances as the flags say."""

    format: str | None
    pick: str | None
    table: dict[str, Any]
    plan: "PlanSettings | None" = None  # of a plan that the command reads too

    def __call__(self, source: str) -> "Instance":
        shop = self.contents(source).read(self.pick).instance
        if self.plan and shop.calendar and self.date_order not in (None, shop.calendar.date_order):
            calendar = replace(shop.calendar, date_order=self.date_order)  # JSON has no such option.
            return replace(shop, calendar=calendar)
        return shop

    def for_plan(self, plan: str) -> tuple["Reader", str]:
        """Return the reader for the shop of a plan file, and the objective. The plan fills in what flags leave open."""
        from jaxshop.formats.schedules.settings import plan_settings

        settings, context = plan_settings(plan, self.date_order), click.get_current_context()
        is_typed = context.get_parameter_source("objective") is ParameterSource.COMMANDLINE
        objective = context.params["objective"] if is_typed else settings.objective or "makespan"
        return replace(self, plan=settings), objective

    @property
    def date_order(self) -> str | None:
        from jaxshop.formats.tables.options import TableOptions

        return TableOptions(dates=self.table["dates"]).dates

    def contents(self, source: str) -> "Contents":
        from jaxshop.formats.instances.read import contents
        from jaxshop.formats.tables.options import TableOptions

        options = TableOptions(**self.table)
        return contents(source, self.format, options.for_plan(self.plan.calendar) if self.plan else options)


reading_options = option_group(
    click.option("--format", metavar="NAME", help=f"The layout, if its content should not decide: {FORMAT_NAMES}."),
    click.option("--pick", metavar="NAME|N", help="One of several instances in a file."),
    click.option("--column", "columns", multiple=True, metavar="NAME=HEADER", help="A table's heading; repeatable."),
    click.option("--start", metavar="DATE", help="Time 0 of a table with dates, such as 2025-03-01T08:00."),
    click.option("--timezone", metavar="NAME", help="The shop's time zone, such as Europe/Berlin."),
    click.option("--unit", metavar="UNIT", help="A table's unit of time: seconds, minutes, hours or days."),
    click.option("--dates", metavar="dmy|mdy", help="The order of day and month in dates such as 03/04/2026."),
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
    one_argument(
        "read", lambda format, pick, **table: Reader(format, pick, table), ("format", "pick", *_TABLE_OPTIONS)
    ),
)
