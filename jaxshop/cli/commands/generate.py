"""`jaxshop generate`"""

import warnings
from typing import Any

import click

from jaxshop.cli.file_options import write_instance, writing_options
from jaxshop.cli.options import typed
from jaxshop.formats.errors import InputWarning, require_at_most, require_options_at_most
from jaxshop.model.errors import InputError

RANGES = ("durations", "alternatives", "releases", "weights", "speeds")
STAGE_OPTIONS = {"speeds", "skip", "decimals"}


@click.command()
@click.option("--jobs", type=int, required=True, metavar="N", help="The number of jobs.")
@click.option("--machines", type=int, metavar="N", help="A job shop: each job visits N machines in a random order.")
@click.option("--stages", metavar="N1,N2...", help="Or stages of parallel machines, with this many in each.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Seed of the random choices.")
@click.option("--durations", metavar="LOW:HIGH", help="The range of durations.  [default: 1:99]")
@click.option("--alternatives", metavar="N|LOW:HIGH", help="Job shop: the machines that can do an operation.")
@click.option("--releases", metavar="LOW:HIGH", help="Job shop: the range of release dates.")
@click.option("--due-factor", type=float, metavar="F", help="Job shop: a job is due F times its work after release.")
@click.option("--weights", metavar="LOW:HIGH", help="Job shop: the range of weights.")
@click.option("--speeds", metavar="LOW:HIGH", help="Stages: the range of machine speeds.  [default: 0.8:1.2]")
@click.option("--skip", type=float, metavar="P", help="Stages: the chance of skipping one.  [default: 0.2]")
@click.option("--decimals", type=int, metavar="N", help="Stages: decimal places of a time.  [default: 2]")
@writing_options
def generate(
    jobs: int, machines: int | None, stages: str | None, output: str | None, layout: str | None, bom: bool, **flags: Any
) -> None:
    """Write a random instance to --out or to standard output. Try: jaxshop generate --jobs 10 --machines 5"""
    from jaxshop.model.building.generators import random_shop, random_stages

    if (machines is None) == (stages is None):
        raise InputError("give either --machines or --stages")
    given = {name: flag for name, flag in flags.items() if flag is not None}
    given |= {name: _range(name, given[name]) for name in RANGES if name in given}
    for name in given.keys() - {"seed", "durations"}:
        if (name in STAGE_OPTIONS) == (stages is None):
            raise InputError(f"--{name.replace('_', '-')} needs --{'stages' if stages is None else 'machines'}")
    if machines is not None:
        choices = given.get("alternatives", (1, 1))[1]
        _require_readable(jobs * machines, jobs * machines * choices if isinstance(choices, int) else 0)
        shop = random_shop(jobs, machines, **given)
    else:
        counts = [typed(count) for count in str(stages).split(",")]
        _require_readable(jobs * len(counts), jobs * sum(count for count in counts if isinstance(count, int)))
        shop = random_stages(jobs, counts, **given)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Made-up names are no loss.
        write_instance(shop, output, layout, bom)


def _range(name: str, text: str) -> tuple[Any, Any]:
    ends = [typed(end) for end in text.split(":")]
    if len(ends) > 2 or any(type(end) not in (int, float) for end in ends):
        raise InputError(f"--{name} takes a number or LOW:HIGH, not {text!r}")
    return ends[0], ends[-1]


def _require_readable(operations: int, options: int) -> None:
    require_at_most(operations)
    require_options_at_most(options)
