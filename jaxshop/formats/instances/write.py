"""From an instance to a file."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxshop.formats.atomic import write_atomically
from jaxshop.formats.errors import InputWarning, file_error, located, quoted
from jaxshop.formats.instances.layouts import dag, flexible, instance_json, standard
from jaxshop.formats.tables import write as table_writer
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name


class Writer(NamedTuple):
    extension: str
    dumps: Callable[[Instance], str]
    lacks: tuple[str, ...] = ()  # keys of CONSTRAINTS
    first_machine: int | None = None  # None where names are kept


CONSTRAINTS: dict[str, Callable[[Job], bool]] = {
    "release dates": lambda job: job.release != 0,
    "due dates": lambda job: job.due is not None,
    "weights": lambda job: job.weight != 1,
    "alternative machines": lambda job: any(len(step.options) > 1 for step in job.operations),
    "jobs that are not chains": lambda job: job.arcs is not None,
    "jobs in unconnected parts": lambda job: len(set(dag.components(len(job.operations), job.precedences))) > 1,
}
DATES = ("release dates", "due dates", "weights")
WRITERS = {
    "standard": Writer(".txt", standard.dumps, (*DATES, "alternative machines", "jobs that are not chains"), 0),
    "fjs": Writer(".fjs", flexible.dumps, (*DATES, "jobs that are not chains"), 1),
    "dag": Writer(".dag", dag.dumps, (*DATES, "jobs in unconnected parts"), 0),
    "csv": Writer(".csv", table_writer.dumps),
    "json": Writer(".json", instance_json.dumps),
}


def write(instance: Instance, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write an instance as standard (.txt), fjs, dag, csv or json; by default as the extension says.

    A constraint that the layout cannot hold is refused. Names that it cannot hold are left out, with a warning.
    """
    if not isinstance(instance, Instance) or not isinstance(path, str | os.PathLike):
        raise InputError(f"expected an Instance and a path, not {quoted(instance)} and {quoted(path)}")
    try:
        text, remark = render(instance, format_for(path) if format is None else format)
    except InputError as error:
        raise file_error(path, error) from None
    write_atomically(path, text.encode())
    if remark:
        warnings.warn(located(path, remark), InputWarning, stacklevel=3)


def format_for(path: str | os.PathLike[str]) -> str:
    for name, writer in WRITERS.items():
        if writer.extension == Path(path).suffix.lower():
            return name
    extensions = ", ".join(writer.extension for writer in WRITERS.values())
    raise InputError(f"the extension names no layout; use one of {extensions}, or give the layout")


def formats_holding(instance: Instance) -> list[str]:
    """Return the layouts that can hold the instance's constraints, the plainest first."""
    return [name for name, writer in WRITERS.items() if not _unheld(instance, writer)]


def render(instance: Instance, format: str) -> tuple[str, str | None]:
    """Return the instance's text in a layout, and a remark on the labels that it leaves out."""
    if not isinstance(format, str) or format not in WRITERS:
        raise InputError(f"cannot write the layout {quoted(format)}; choose from {', '.join(WRITERS)}")
    writer = WRITERS[format]
    if unheld := _unheld(instance, writer):
        able = " or ".join(formats_holding(instance))
        raise InputError(f"the {format} layout cannot hold this instance's {', '.join(unheld)}; write {able}")
    lost = [] if format == "json" else _lost_labels(instance, format)
    return writer.dumps(instance), f"the {format} layout leaves out {', '.join(lost)}" if lost else None


def _unheld(instance: Instance, writer: Writer) -> list[str]:
    return [what for what in writer.lacks if any(map(CONSTRAINTS[what], instance.jobs))]


def _lost_labels(instance: Instance, format: str) -> list[str]:
    first = WRITERS[format].first_machine
    used = {machine for job in instance.jobs for step in job.operations for machine, _ in step.options}
    lost = {
        "the calendar": instance.calendar is not None,
        "the idle machines": format in ("standard", "csv") and len(used) < instance.num_machines,
    }
    if first is not None:
        lost |= {
            "the jobs' names": _named(instance.job_names, 0),
            "the operations' names": any(_named(job.operation_names, 0) for job in instance.jobs),
            f"the machines' names (they now count from {first})": _named(instance.machines, first),
        }
    return [what for what, applies in lost.items() if applies]


def _named(names: Sequence[Name], first: int) -> bool:
    return any(name != number for number, name in enumerate(names, first))
