"""What both libraries ask of a schedule."""

from typing import Any

from jaxshop.model.check import check, infeasible
from jaxshop.model.errors import InputError
from jaxshop.model.schedule import Schedule


def require_exportable(schedule: Any, library: str) -> None:
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, such as `result.schedule`, not a {type(schedule).__name__}")
    if violations := infeasible(check(schedule.instance, schedule)):
        raise InputError(f"the schedule is not feasible: {violations[0]}")
    for row in schedule.operations:
        if row.start % 1 or row.end % 1:
            span = f"operation {row.operation} of job {row.job} runs from {row.start} to {row.end}"
            raise InputError(f"{library} counts time in whole numbers, but {span}")
