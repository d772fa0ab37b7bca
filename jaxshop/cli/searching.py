"""What `solve` and `replan` share: from their flags to a running search."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.distributed import DistributedOptions
from jaxshop.cli.options import assignments, option_group, search_options, typed
from jaxshop.cli.outputs import output_options

if TYPE_CHECKING:
    from jaxshop.api.result import Result
    from jaxshop.model.instance import Instance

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


def searcher(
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
