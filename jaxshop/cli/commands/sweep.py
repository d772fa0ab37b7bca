"""`jaxshop sweep`"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from jaxshop.cli.console import INTERRUPTED
from jaxshop.cli.distributed import DistributedOptions, distributed_options
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import assignments, search_options, typed
from jaxshop.cli.outputs import Outputs, bom_option, require_outputs
from jaxshop.model.errors import require_choice


@click.command(epilog=INSTANCE_HELP)
@click.argument("instances", metavar="INSTANCE...", nargs=-1, required=True)
@search_options
@click.option("--grid", multiple=True, metavar="KEY=V1,V2", help="Values of a parameter; repeatable.")
@click.option("--range", "ranges", multiple=True, metavar="KEY=LOW:HIGH[:log]", help="A range to sample; repeatable.")
@click.option("--samples", type=int, metavar="N", help="Draw N settings from the grid and the ranges.")
@click.option("--runs", type=int, default=1, show_default=True, metavar="N", help="Seeds for each setting.")
@click.option("--out", "outputs", multiple=True, metavar="FILE", help="Write .csv, .png or .svg; repeatable.")
@bom_option
@click.option("--journal", metavar="FILE", help="Keep finished runs here for good, and skip those that it holds.")
@distributed_options
@reading_options
def sweep(
    instances: tuple[str, ...],
    method: str,
    target: str | None,
    settings: tuple[str, ...],
    grid: tuple[str, ...],
    ranges: tuple[str, ...],
    outputs: tuple[str, ...],
    bom: bool,
    journal: str | None,
    read: Reader,
    distributed: DistributedOptions,
    **options: Any,
) -> int:
    """Run a method over settings, seeds and instances, and print the means. The limits apply to each run.

    Until the sweep is complete, finished runs are kept beside the first output, and the same command resumes it.
    """
    distributed = distributed.for_method(method)
    shops = [read(instance) for instance in instances]

    from jaxshop.api import sweep as api
    from jaxshop.api.sweep_table import EXTENSIONS
    from jaxshop.cli.progress import progress_bar
    from jaxshop.engine.parameters import ranges_of
    from jaxshop.methods.catalogue import METHODS

    params = assignments("--set", settings)
    levels = assignments("--grid", grid, lambda text: [typed(value) for value in text.split(",") if value.strip()])
    spans = assignments("--range", ranges, lambda text: [typed(value) for value in text.split(":")])
    require_outputs(outputs, instances, EXTENSIONS)
    files = Outputs(outputs, bom=bom)
    require_choice(method, METHODS, "method")
    for name in params:  # Before they can clash with the function's own arguments.
        require_choice(name, ranges_of(METHODS[method].params), f"parameter of {method}")
    temporary_journal = Path(f"{outputs[0]}.journal") if outputs and journal is None else None
    options |= {
        "grid": levels or None,
        "ranges": spans or None,
        "target": typed(target),
        "journal": journal or temporary_journal,
    }
    with distributed.running():
        with progress_bar() as show:
            table = api.sweep(shops, method=method, callback=show, devices=distributed.devices, **options, **params)
        if status := files.save_and_show(table, outputs if table else (), ".csv"):
            return status
        if len(table) < table.planned:
            return INTERRUPTED
        if temporary_journal is not None and not distributed.rank:
            with suppress(OSError):
                temporary_journal.unlink()
        return 0
