"""For commands that read a plan: the start, its zone, the unit and the objective that the flags leave open."""

from dataclasses import replace

import click
from click.core import ParameterSource

from jaxshop.cli.file_options import Reader


def with_plan_defaults(read: Reader, plan: str) -> tuple[Reader, str]:
    """Return the instance's reader and the objective, with the `plan` file's settings where no flag was given.

    The objective is the running command's --objective if that was typed, else the plan's, else the makespan.
    """
    from jaxshop.formats.schedules.settings import plan_settings

    settings, context = plan_settings(plan, read.date_order), click.get_current_context()
    objective = settings.objective
    if context.get_parameter_source("objective") is ParameterSource.COMMANDLINE:
        objective = context.params["objective"]
    return replace(read, plan=settings), "makespan" if objective is None else objective
