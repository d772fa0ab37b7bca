"""`jaxshop convert`"""

import click

from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options, write_instance, writing_options
from jaxshop.cli.outputs import require_not_input
from jaxshop.model.errors import InputError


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
    write_instance(shop, path, layout, bom)
