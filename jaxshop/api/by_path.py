"""The public functions that need no search, each taking an instance, a path or a name. They never load JAX."""

import os
from collections.abc import Mapping
from typing import Any

from jaxshop.formats.instances import write as instance_writer
from jaxshop.formats.instances.read import read
from jaxshop.formats.schedules import read as schedule_reader
from jaxshop.model import bounds
from jaxshop.model.check import Violation
from jaxshop.model.check import check as check_schedule
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.schedule import Schedule

InstanceLike = Instance | str | os.PathLike[str]


def as_instance(instance: Any) -> Instance:
    """Return an `Instance` as it is, and read a path, a name or a DataFrame."""
    if not isinstance(instance, Instance | str | os.PathLike) and not hasattr(instance, "itertuples"):
        raise InputError(f"expected an Instance, a path or a name, not a {type(instance).__name__}")
    return instance if isinstance(instance, Instance) else read(instance)


def lower_bound(instance: InstanceLike, objective: str | Mapping[str, Number] = "makespan") -> Number:
    """Return a value that no feasible schedule of `instance` can beat. The bound need not be attainable.

    Parameters:
        instance: The shop: an `Instance`, a path, a name or a DataFrame.
        objective: A name such as "makespan", or a weighted blend such as {"tardiness": 2, "makespan": 1}.

    Returns:
        The bound. For the makespan it is the largest of the longest-path, one-machine and machine-load bounds. For
        the other objectives it is their value if no job ever waited.

    Raises:
        InputError: If the instance cannot be read, or the objective is unknown, is a function, or needs due dates
            and no job has one.
    """
    return bounds.lower_bound(as_instance(instance), objective)


def check(instance: InstanceLike, schedule: Schedule | str | os.PathLike[str]) -> list[Violation]:
    """Return everything that makes `schedule` infeasible for `instance`.

    Parameters:
        instance: The shop: an `Instance`, a path, a name or a DataFrame.
        schedule: A `Schedule`, or the path of a saved plan, which is checked as `jaxshop check` does it.

    Returns:
        The violations. The list is empty if the schedule is feasible.

    Raises:
        InputError: If the instance or the plan cannot be read.
    """
    shop = as_instance(instance)
    if isinstance(schedule, str | os.PathLike):
        return schedule_reader.check_file(shop, schedule)[0]
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, such as `result.schedule`, or a path, not a {type(schedule).__name__}")
    return check_schedule(shop, schedule)


def read_schedule(instance: InstanceLike, path: str | os.PathLike[str]) -> Schedule:
    """Read a saved or edited plan. Whether it is feasible is for `check` to say.

    Parameters:
        instance: The shop that the plan is for: an `Instance`, a path, a name or a DataFrame.
        path: A JSON result, a CSV table or a workbook.

    Returns:
        The schedule that the file states.

    Raises:
        InputError: If a file cannot be read, or the plan does not give each operation one machine, start and end.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a plan, not a {type(path).__name__}")
    return schedule_reader.read_schedule(as_instance(instance), path)


def write(
    instance: InstanceLike, path: str | os.PathLike[str], format: str | None = None, *, bom: bool = False
) -> None:
    """Write an instance to a file. Names that the layout cannot hold are left out, with an `InputWarning`.

    Parameters:
        instance: The shop: an `Instance`, a path, a name or a DataFrame.
        path: The file, which is replaced in one step.
        format: "standard", "fjs", "dag", "csv" or "json". By default the extension decides; .txt is "standard".
        bom: For "csv", begin with a byte-order mark, by which Excel on Windows knows that it is UTF-8.

    Returns:
        None.

    Raises:
        InputError: If the instance cannot be read, the layout cannot hold one of its constraints, or the file cannot
            be written.
    """
    instance_writer.write(as_instance(instance), path, format, bom)
