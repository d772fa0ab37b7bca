"""`jaxshop show`"""

import click

from jaxshop.cli.commands.check import review_text, reviewed
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import output_options, plan_objective_option, require_outputs
from jaxshop.cli.saving import OutputFlags


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.argument("plan")
@output_options
@plan_objective_option
@reading_options
def show(
    instance: str,
    plan: str,
    outputs: tuple[str, ...],
    hide_closed: bool,
    bom: bool,
    objective: str | None,
    read: Reader,
) -> int:
    """Draw and score PLAN (.json, .csv or .xlsx), even one that was edited or is not feasible.

    Charts mark the violations. --start, --unit and --objective are by default the plan's.
    """
    from jaxshop.api.outputs import EXTENSIONS

    require_outputs(outputs, EXTENSIONS, [instance, plan])
    output_flags = OutputFlags(hide_closed, bom)
    output_flags.require_use(outputs)
    found = reviewed(instance, plan, objective, read)
    for path in outputs:
        found.require_writable_as(path)
    for path in outputs:
        output_flags.saver(found)(path)
    click.echo(review_text(found))
    return 0
