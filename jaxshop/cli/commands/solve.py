"""`jaxshop solve`"""

from typing import Any

import click

from jaxshop.cli.distributed import DistributedOptions, distributed_options
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import require_outputs
from jaxshop.cli.saving import OutputFlags, save_and_show
from jaxshop.cli.searching import searcher, single_search_options
from jaxshop.model.errors import InputError

OF_ONE_RUN = {"initial": "--from", "checkpoint": "--checkpoint", "coordinator": "--coordinator"}


@click.command(epilog=INSTANCE_HELP)
@click.argument("instances", metavar="INSTANCE...", nargs=-1, required=True)
@single_search_options
@click.option("--from", "initial", metavar="FILE", help="Start from this schedule, and never return a worse one.")
@click.option("--checkpoint", metavar="FILE", help="Save the search here now and then, and resume from here.")
@click.option("--checkpoint-every", type=float, metavar="SECONDS", help="By default 60.")
@distributed_options
@reading_options
@click.pass_obj
def solve(
    started: float,
    instances: tuple[str, ...],
    outputs: tuple[str, ...],
    distributed: DistributedOptions,
    read: Reader,
    **flags: Any,
) -> int:
    """Search for a good schedule. Ctrl-C or SIGTERM ends the search and keeps the best so far.

    A plan that misses a latest end or a fixed start is still written, and the exit status is then 1.

    Several instances, or a folder of them, give one table, and the limits apply to each. --out is then a .csv file for
    that table, or a pattern with {name}, such as plans/{name}.json.
    """
    from jaxshop.api.outputs import EXTENSIONS
    from jaxshop.cli.several import is_folder, output_path, solve_several

    search = searcher(flags, outputs, distributed)
    output_flags = OutputFlags(flags["hide_closed"], flags["bom"])
    output_flags.require_use(outputs)
    kept = [path for path in (flags["cases"], flags["checkpoint"]) if path]
    if len(instances) > 1 or is_folder(instances[0]):
        for name, flag in OF_ONE_RUN.items():
            if (flags | vars(distributed))[name] is not None:
                raise InputError(f"{flag} is for the run of one instance, so it cannot go with several")
        return solve_several(instances, read, outputs, search, kept, distributed, output_flags)
    shop = read(instances[0])
    paths = [output_path(pattern, shop) for pattern in outputs]
    require_outputs(paths, EXTENSIONS, [*instances, *kept])
    with distributed.running():
        return save_and_show(search(shop, started), paths, output_flags)
