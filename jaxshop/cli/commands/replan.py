"""`jaxshop replan`"""

from typing import Any

import click

from jaxshop.cli.distributed import DistributedOptions, device_option
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import typed
from jaxshop.cli.outputs import Outputs, require_outputs
from jaxshop.cli.searching import searcher, single_search_options


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.option("--from", "initial", required=True, metavar="FILE", help="The plan that has been followed so far.")
@click.option("--now", required=True, metavar="TIME", help="A time in the instance's unit, or a date if it has dates.")
@click.option("--tolerance", metavar="SHARE", help="Give up this share of the best value, such as 5%, to move less.")
@click.option(
    "--freeze", metavar="TIME", help="Keep the earlier plan for this long after --now, such as 8h, or until a date."
)
@click.option("--mend", is_flag=True, help="If today's data make the past impossible, push operations just far enough.")
@single_search_options
@device_option
@reading_options
@click.pass_obj
def replan(started: float, instance: str, now: str, outputs: Outputs, read: Reader, **flags: Any) -> int:
    """Plan today's INSTANCE again. What has started stays, and nothing else starts before --now.

    Of the best plans, it takes the one that moves the fewest operations. The start date, the unit and the objective
    are the earlier plan's, unless flags give them.
    """

    def run(limits: Any, shop: Any, request: Any) -> Any:
        from jaxshop.api.replan import ReplanOptions, replan_within

        options = ReplanOptions(typed(now), flags["tolerance"] or 0, typed(flags["freeze"]) or 0, flags["mend"])
        return replan_within(limits, shop, request, options)

    read, flags["objective"] = read.for_plan(flags["initial"])
    distributed = DistributedOptions(device=flags["device"]).for_method(flags["method"])
    search, shop = searcher(flags, outputs.paths, distributed, run), read(instance)
    require_outputs(outputs.paths, [instance, *filter(None, [flags["cases"]])])
    with distributed.running():
        return outputs.save_and_show(search(shop, started), outputs.paths)
