"""`jaxshop check`"""

import click

from jaxshop.cli.console import VIOLATED
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import plan_objective_option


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
