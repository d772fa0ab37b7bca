"""`jaxshop check` and `jaxshop show`, which judge and score a plan's file."""

import click

from jaxshop.cli.console import VIOLATED
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import plan_objective_option
from jaxshop.cli.outputs import Outputs, output_options, require_outputs


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.argument("schedule")
@plan_objective_option
@reading_options
def check(instance: str, schedule: str, objective: str | None, read: Reader) -> int:
    """Check that SCHEDULE (.json, .csv or .xlsx) is feasible for INSTANCE, and score it.

    Lists each violation and exits with 1 if there is any. --start, --unit and --objective are by default the plan's.
    """
    from jaxshop.api.review import review

    read, chosen = read.for_plan(schedule)
    found = review(read(instance), schedule, chosen, is_required=objective is not None)
    click.echo(str(found))
    return VIOLATED if found.plan.violations else 0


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
