"""`jaxshop check`"""

from typing import TYPE_CHECKING

import click

from jaxshop.cli.console import VIOLATED
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.cli.options import plan_objective_option
from jaxshop.cli.plan_defaults import with_plan_defaults

if TYPE_CHECKING:
    from jaxshop.api.review import Review


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance")
@click.argument("schedule")
@plan_objective_option
@reading_options
def check(instance: str, schedule: str, objective: str | None, read: Reader) -> int:
    """Check that SCHEDULE (.json, .csv or .xlsx) is feasible for INSTANCE, and score it.

    Lists each violation and exits with 1 if there is any. --start, --unit and --objective are by default the plan's.
    """
    found = reviewed(instance, schedule, objective, read)
    click.echo(review_text(found))
    return VIOLATED if found.plan.violations else 0


def reviewed(instance: str, plan: str, objective: str | None, read: Reader) -> "Review":
    """Read the shop with the plan's settings, and judge the plan."""
    from jaxshop.api.review import review

    read, chosen = with_plan_defaults(read, plan)
    return review(read(instance), plan, chosen, is_required=objective is not None)


def review_text(found: "Review") -> str:
    """Return the verdict with the scores. Scripts look for "feasible" in the first line, and a count in the last."""
    from jaxshop.report.summary import aligned_lines

    violations, schedule, scores = found.plan.violations, found.plan.schedule, found.scores()
    if not violations:
        # Without a date, the makespan's own line would only repeat the verdict.
        scores = scores if schedule.instance.calendar else scores[1:]
        return f"feasible: makespan {schedule.makespan}\n{aligned_lines(scores)}".rstrip()
    count = f"{found.verdict}: {len(violations)} violation{'s' * (len(violations) != 1)}"
    has_more_than_makespan = len(scores) > 1 + bool(found.plan.unplaced) or schedule.instance.calendar
    return "\n".join([*map(str, violations), *[aligned_lines(scores)] * bool(has_more_than_makespan), count])
