"""From an instance to a file."""

import io
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxshop.formats.atomic import write_atomically
from jaxshop.formats.errors import InputWarning, file_error, located, quoted
from jaxshop.formats.instances.features import LABELS, MACHINE_TABLES, REAL_SHOP, has_details, used
from jaxshop.formats.instances.layouts import dag, flexible, instance_json, standard
from jaxshop.formats.instances.read import read
from jaxshop.formats.tables import write as table_writer
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Name


class Writer(NamedTuple):
    """A layout that can be written, and what it cannot hold."""

    extension: str
    dumps: Callable[[Instance], str]
    lacks: tuple[str, ...] = ()  # keys of `features.FEATURES`
    first_machine: int | None = None  # None where names are kept


def _table_text(instance: Instance) -> str:
    """Return the long table. A real shop is read back first, because the reader interprets cells such as `n/a`."""
    text = table_writer.dumps(instance)
    if not instance.is_basic:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                expected, found = _order_data(instance), _order_data(read(io.StringIO(text), format="csv"))
        except InputError as error:
            raise InputError(f"a table of this instance would not read back ({error}); write json") from None
        for key, value in expected.items():
            if found.get(key) != value:
                raise InputError(f"a table cannot hold the {key}; write json")
    return text


def _order_data(instance: Instance) -> dict[str, str]:
    """Return as text all that a real shop adds to jobs and operations, under names that a message can use."""
    data: dict[str, str] = {}
    families = iter(instance.operation_families)
    for name, job in zip(instance.job_names, instance.jobs, strict=True):
        values = {"product": job.product, "quantity": job.quantity, "latest end": job.latest_end}
        data |= {f"{what} of job {name}": str(value) for what, value in values.items()}
        data[f"links of job {name}"] = str(sorted(map(str, job.after)))
        for label, step in zip(job.operation_names, job.operations, strict=True):
            own = {"family": next(families), "wait": step.wait_after, "fixed start": step.fixed_start}
            own |= {"pausing": step.may_pause, "durations": str([time for _, time in step.options])}
            data |= {f"{what} of job {name} operation {label}": str(value) for what, value in own.items()}
    return data


# The constraints that no layout of plain numbers holds.
NOT_IN_NUMBERS = ("release dates", "due dates", "weights", *(name for name in REAL_SHOP if name not in LABELS))
WRITERS = {
    "standard": Writer(
        ".txt", standard.dumps, (*NOT_IN_NUMBERS, "alternative machines", "jobs that are not chains"), 0
    ),
    "fjs": Writer(".fjs", flexible.dumps, (*NOT_IN_NUMBERS, "jobs that are not chains"), 1),
    "dag": Writer(".dag", dag.dumps, (*NOT_IN_NUMBERS, "jobs in unconnected parts"), 0),
    "csv": Writer(".csv", _table_text, MACHINE_TABLES),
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
    """Return the layout that a path's extension names."""
    for name, writer in WRITERS.items():
        if writer.extension == Path(path).suffix.lower():
            return name
    extensions = ", ".join(writer.extension for writer in WRITERS.values())
    raise InputError(f"the extension names no layout; use one of {extensions}, or give the layout")


def formats_holding(instance: Instance) -> list[str]:
    """Return the layouts that can hold the instance's constraints, the plainest first."""
    return [name for name, writer in WRITERS.items() if not used(instance, writer.lacks)]


def render(instance: Instance, format: str) -> tuple[str, str | None]:
    """Return the instance's text in a layout, and a remark on the labels that it leaves out."""
    if not isinstance(format, str) or format not in WRITERS:
        raise InputError(f"cannot write the layout {quoted(format)}; choose from {', '.join(WRITERS)}")
    writer = WRITERS[format]
    if instance.in_progress is not None:
        raise InputError("this is only the part of a shop that a replan has left; write the whole shop")
    if unheld := used(instance, writer.lacks):
        able = " or ".join(formats_holding(instance))
        raise InputError(f"the {format} layout cannot hold this instance's {', '.join(unheld)}; write {able}")
    lost = [] if format == "json" else _lost_labels(instance, format)
    lost += ["the actual starts and ends"] * bool(instance.actuals)
    return writer.dumps(instance), f"the {format} layout leaves out {', '.join(lost)}" if lost else None


def _lost_labels(instance: Instance, format: str) -> list[str]:
    first = WRITERS[format].first_machine
    busy = {machine for job in instance.jobs for step in job.operations for machine, _ in step.options}
    lost = {
        "the calendar": instance.calendar is not None,
        "the details": has_details(instance),
        "the idle machines": format in ("standard", "csv") and len(busy) < instance.num_machines,
    }
    if first is not None:
        lost |= {
            "the jobs' names": _named(instance.job_names, 0),
            "the operations' names": any(_named(job.operation_names, 0) for job in instance.jobs),
            f"the machines' names (they now count from {first})": _named(instance.machines, first),
        }
        lost |= {f"the {name}": True for name in used(instance, LABELS)}
    return [what for what, applies in lost.items() if applies]


def _named(names: Sequence[Name], first: int) -> bool:
    return any(name != number for number, name in enumerate(names, first))
