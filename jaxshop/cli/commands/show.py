"""`jaxshop show`"""

import click

from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import plan_objective_option
from jaxshop.cli.outputs import Outputs, output_options, require_outputs


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.argument("plan")
@output_options
@plan_objective_option
@reading_options
def show(instance: str, plan: str, outputs: Outputs, objective: str | None, read: Reader) -> int:
    """Draw and score PLAN (.json, .csv or .xlsx), even one that was edited or is not feasible.

    Charts mark the violations. --start, --unit and --objective are by default the plan's.
    """
    from jaxshop.api.review import review

    require_outputs(outputs.paths, [instance, plan])
    read, chosen = read.for_plan(plan)
    found = review(read(instance), plan, chosen, is_required=objective is not None)
    for path in outputs.paths:
        found.require_writable_as(path)
    for path in outputs.paths:
        outputs.saver(found)(path)
    click.echo(str(found))
    return 0
