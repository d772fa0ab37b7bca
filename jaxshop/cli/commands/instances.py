"""`jaxshop convert`, `jaxshop generate` and `jaxshop template`, which write an instance."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import option_group, typed
from jaxshop.cli.outputs import bom_option, require_not_input
from jaxshop.formats.errors import InputWarning, require_at_most, require_options_at_most
from jaxshop.model.errors import InputError

if TYPE_CHECKING:
    from jaxshop.model.instance import Instance

RANGES = ("durations", "alternatives", "releases", "weights", "speeds")
STAGE_OPTIONS = {"speeds", "skip", "decimals"}
_LAYOUTS = "standard, fjs, dag, csv or json. By default as the extension says, or else the plainest that fits."
writing_options = option_group(
    click.option("--out", "output", metavar="FILE", help="Write .txt, .fjs, .dag, .csv or .json."),
    click.option("--to", "layout", metavar="NAME", help=_LAYOUTS),
    bom_option,
)


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.argument("file", required=False)
@writing_options
@reading_options
def convert(instance: str, file: str | None, output: str | None, layout: str | None, bom: bool, read: Reader) -> None:
    """Write INSTANCE in another layout, to FILE (the same as --out) or to standard output.

    A constraint that the layout cannot hold is refused. Names that it cannot hold are left out, with a warning.
    """
    if file is not None and output is not None:
        raise InputError(f"give one file to write, not both {file} and --out {output}")
    path, shop = file if output is None else output, read(instance)
    if path is not None:
        require_not_input(path, [instance])
    _write_instance(shop, path, layout, bom)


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
        _write_instance(shop, output, layout, bom)


def _range(name: str, text: str) -> tuple[Any, Any]:
    ends = [typed(end) for end in text.split(":")]
    if len(ends) > 2 or any(type(end) not in (int, float) for end in ends):
        raise InputError(f"--{name} takes a number or LOW:HIGH, not {text!r}")
    return ends[0], ends[-1]


def _require_readable(operations: int, options: int) -> None:
    require_at_most(operations)
    require_options_at_most(options)


@click.command()
@click.argument("file", default="shop.xlsx")
def template(file: str) -> None:
    """Write a small factory's workbook to FILE, by default shop.xlsx.

    It has every table, example rows and a line of help for each column. Solve it as it is, or type your own shop over
    the examples. An existing file is never replaced.
    """
    from jaxshop.formats.atomic import write_atomically
    from jaxshop.formats.tables.shop.template import template_bytes

    if Path(file).suffix.lower() != ".xlsx":
        raise InputError(f"the template is a workbook, so its name must end in .xlsx, unlike {file}")
    if Path(file).exists():
        raise InputError(f"{file} exists already, and may hold your shop; give another name")
    write_atomically(file, template_bytes())
    click.echo(f"Wrote {file}. Try: jaxshop solve {file} --objective tardiness --out plan.html")


def _write_instance(instance: "Instance", path: str | None, layout: str | None, bom: bool) -> None:
    """Write an instance to a file, or to standard output."""
    from jaxshop.formats.instances.write import encoded, formats_holding, render, write

    if path is not None and path != "-":
        write(instance, path, layout, bom)
        return
    layout = formats_holding(instance)[0] if layout is None else layout
    text, remark = render(instance, layout)
    click.echo(encoded(text, layout, bom), nl=False)  # UTF-8, whatever the terminal's code page
    if remark:
        warnings.warn(remark, InputWarning, stacklevel=2)
