"""`jaxshop solve`"""

from typing import Any

import click

from jaxshop.cli.distributed import DistributedOptions, distributed_options
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.outputs import Outputs, require_outputs
from jaxshop.cli.searching import searcher, single_search_options
from jaxshop.model.errors import InputError

SINGLE_INSTANCE_FLAGS = {"initial": "--from", "checkpoint": "--checkpoint", "coordinator": "--coordinator"}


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
    outputs: Outputs,
    distributed: DistributedOptions,
    read: Reader,
    **flags: Any,
) -> int:
    """Search for a good schedule. Ctrl-C or SIGTERM ends the search and keeps the best so far.

    A plan that misses a latest end or a fixed start is still written, and the exit status is then 1.

    Several instances, or a folder of them, give one table, and the limits apply to each. --out is then a .csv file for
    that table, or a pattern with {name}, such as plans/{name}.json.
    """
    from jaxshop.cli.several import is_folder, output_path, solve_several

    distributed = distributed.for_method(flags["method"], flags["generations"] is None)
    search = searcher(flags, outputs.paths, distributed)
    stores = [path for path in (flags["cases"], flags["checkpoint"]) if path]
    if len(instances) > 1 or is_folder(instances[0]):
        for name, flag in SINGLE_INSTANCE_FLAGS.items():
            if (flags | vars(distributed))[name] is not None:
                raise InputError(f"{flag} is for the run of one instance, so it cannot go with several")
        return solve_several(instances, read, outputs, search, stores, distributed)
    shop = read(instances[0])
    paths = [output_path(pattern, shop) for pattern in outputs.paths]
    require_outputs(paths, [*instances, *stores])
    with distributed.running():
        return outputs.save_and_show(search(shop, started), paths)
