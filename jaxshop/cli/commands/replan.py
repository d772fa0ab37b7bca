"""`jaxshop replan`"""

from typing import Any

import click

from jaxshop.cli.distributed import DistributedOptions
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import require_outputs, typed
from jaxshop.cli.saving import save_and_show
from jaxshop.cli.searching import searcher, single_search_options


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.option("--from", "initial", required=True, metavar="FILE", help="The plan that has been followed so far.")
@click.option("--now", required=True, metavar="TIME", help="A time in the instance's unit, or a date if it has dates.")
@single_search_options
@reading_options
@click.pass_obj
def replan(started: float, instance: str, now: str, outputs: tuple[str, ...], read: Reader, **flags: Any) -> int:
    """Plan today's INSTANCE again. What has started stays, and nothing else starts before --now."""
    from jaxshop.api.outputs import EXTENSIONS

    def within(limits: Any, shop: Any, request: Any) -> Any:
        from jaxshop.api.replan import replan_within

        return replan_within(limits, shop, request, typed(now))

    distributed = DistributedOptions()
    search, shop = searcher(flags, outputs, distributed, within), read(instance)
    require_outputs(outputs, EXTENSIONS, [instance, *filter(None, [flags["cases"]])])
    with distributed.running():
        return save_and_show(search(shop, started), outputs, hide_closed=flags["hide_closed"])
