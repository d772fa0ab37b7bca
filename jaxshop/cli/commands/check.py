"""`jaxshop check`"""

import click

from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.plan_defaults import with_plan_defaults

VIOLATED = 1


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.argument("schedule")
@reading_options
def check(instance: str, schedule: str, read: Reader) -> int:
    """Check that SCHEDULE (.json, .csv or .xlsx) is feasible for INSTANCE.

    Lists each violation and exits with 1 if there is any.
    """
    from jaxshop.formats.schedules.read import check_file

    read, _ = with_plan_defaults(read, schedule)
    violations, timetable = check_file(read(instance), schedule)
    for violation in violations:
        click.echo(violation)
    if violations or timetable is None:
        click.echo(f"not feasible: {len(violations)} violation{'s' * (len(violations) != 1)}")
        return VIOLATED
    click.echo(f"feasible: makespan {timetable.makespan}")
    return 0
