"""`jaxshop template`"""

from pathlib import Path

import click

from jaxshop.model.errors import InputError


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
