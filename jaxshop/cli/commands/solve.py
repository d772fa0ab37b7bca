"""`jaxshop solve` and `jaxshop replan`: from their flags to a running search."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.distributed import DistributedOptions, device_option, distributed_options
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import assignments, option_group, search_options, typed
from jaxshop.cli.outputs import Outputs, output_options, require_outputs
from jaxshop.model.errors import InputError

if TYPE_CHECKING:
    from jaxshop.api.result import Result
    from jaxshop.model.instance import Instance

SINGLE_INSTANCE_FLAGS = {"initial": "--from", "checkpoint": "--checkpoint", "coordinator": "--coordinator"}
# The seconds of a time limit that are kept back: a fixed part, and a part for each 1,000 operations.
ENDING_SECONDS = (0.2, 0.018)  # to time and check the best plan, and to end the program
CLOSED_TIME_SECONDS = (0, 0.04)  # to check the plan against shifts and downtime
OUTPUT_SECONDS = {
    ".png": (0.7, 1.0),
    ".svg": (0.7, 0.6),
    ".xlsx": (0.2, 0.4),
    ".html": (0, 0.05),
    ".json": (0, 0.012),
    ".csv": (0, 0.01),
}
REAL_SHOP_FACTOR = 2.5  # Changeovers and pauses make for more cells and shapes.

single_search_options = option_group(
    search_options,
    click.option("--cases", metavar="FILE", help="Start from the schedules of earlier runs here, and add this one's."),
    output_options,
)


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
    search = _searcher(flags, outputs.paths, distributed)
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
    search, shop = _searcher(flags, outputs.paths, distributed, run), read(instance)
    require_outputs(outputs.paths, [instance, *filter(None, [flags["cases"]])])
    with distributed.running():
        return outputs.save_and_show(search(shop, started), outputs.paths)


def _searcher(
    flags: Mapping[str, Any],
    outputs: Sequence[str],
    distributed: DistributedOptions,
    run: Callable[..., "Result"] | None = None,
) -> Callable[["Instance", float], "Result"]:
    """Return a search, as a function of an instance and the time at which its clock started.

    Call it inside `distributed.running()`. `run` takes the place of `solve_within`.
    """
    params = assignments("--set", flags["settings"])

    def search(shop: "Instance", began: float) -> "Result":
        from jaxshop.api.solve import Request, make_limits, solve_within
        from jaxshop.cli.background import start_compiling
        from jaxshop.cli.progress import progress_line

        seconds = flags["time_limit"]
        if seconds is not None and seconds > 0:
            seconds -= min(_reserve(shop, outputs), seconds / 3)
        limits = make_limits(seconds, flags["generations"], typed(flags["target"]), flags["patience"], began)
        request = Request(**{name: flags[name] for name in Request._fields if name in flags})
        if seconds:  # A limit of 0 asks for a rule's plan, and for no compilation.
            request = request._replace(on_slow_start=start_compiling)
        with progress_line(request.objective) as show:
            request = request._replace(params=params, callback=show, devices=distributed.devices)
            return (run or solve_within)(limits, shop, request)

    return search


def _reserve(shop: "Instance", outputs: Sequence[str]) -> float:
    from jaxshop.api.outputs import extension_of

    costs = [ENDING_SECONDS, *(OUTPUT_SECONDS.get(extension_of(path), (0, 0)) for path in outputs)]
    costs += [CLOSED_TIME_SECONDS] * bool(shop.shifts or shop.downtime)
    thousands = shop.num_operations / 1000 * (1 if shop.is_basic else REAL_SHOP_FACTOR)
    return sum(fixed + each * thousands for fixed, each in costs)
