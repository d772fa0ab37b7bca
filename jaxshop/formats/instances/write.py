"""From an instance to a file."""

import io
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxshop.formats.atomic import write_atomically
from jaxshop.formats.errors import InputWarning, file_error, located, quoted
from jaxshop.formats.instances.layouts import instance_json
from jaxshop.formats.instances.read import read
from jaxshop.formats.tables import write as table_writer
from jaxshop.formats.text import csv_bytes
from jaxshop.model.errors import InputError
from jaxshop.model.features import LABELS, MACHINE_TABLES, REAL_SHOP, Features, in_order, require_support
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Name, Operation


class Writer(NamedTuple):
    """A layout that can be written, and the features that it takes. It may leave labels out, with a warning."""

    extension: str
    dumps: Callable[[Instance], str]
    supports: Features
    first_machine: int | None = None  # None where names are kept


def _standard_text(instance: Instance) -> str:
    return _as_lines((instance.num_jobs, instance.num_machines), *_option_texts(instance, 0, counted=False))


def _fjs_text(instance: Instance) -> str:
    options = sum(len(step.options) for job in instance.jobs for step in job.operations)
    # The third number tells the file from a standard one.
    header = instance.num_jobs, instance.num_machines, f"{options / instance.num_operations:.2f}"
    return _as_lines(header, *((len(steps), *steps) for steps in _option_texts(instance, 1, counted=True)))


def _dag_text(instance: Instance) -> str:
    arcs = tables(instance).arcs.tolist()
    steps = ([step] for job in _option_texts(instance, 0, counted=True) for step in job)
    return _as_lines((instance.num_operations, len(arcs), instance.num_machines), *arcs, *steps)


def _option_texts(instance: Instance, first_machine: int, *, counted: bool) -> list[list[str]]:
    """Return each job's operations as `machine duration` pairs. If `counted`, their number stands in front."""
    number = {machine: number for number, machine in enumerate(instance.machines, first_machine)}

    def text(step: Operation) -> str:
        pairs = " ".join(f"{number[machine]} {time}" for machine, time in step.options)
        return f"{len(step.options)} {pairs}" if counted else pairs

    return [list(map(text, job.operations)) for job in instance.jobs]


def _as_lines(*lines: Sequence[object]) -> str:
    return "".join(" ".join(map(str, words)) + "\n" for words in lines)


def _table_text(instance: Instance) -> str:
    """Return the long table. A real shop is read back first, because the reader interprets cells such as `n/a`."""
    text = table_writer.dumps(instance)
    if not instance.is_basic:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                expected, found = map(table_writer.order_data, (instance, read(io.StringIO(text), format="csv")))
        except InputError as error:
            raise InputError(f"a table of this instance would not read back ({error}); write json") from None
        for key, value in expected.items():
            if found.get(key) != value:
                raise InputError(f"a table cannot hold the {key}; write json")
    return text


WRITERS = {
    "standard": Writer(".txt", _standard_text, LABELS, 0),
    "fjs": Writer(".fjs", _fjs_text, LABELS | {"alternative machines"}, 1),
    "dag": Writer(".dag", _dag_text, LABELS | {"alternative machines", "jobs that are not chains"}, 0),
    "csv": Writer(".csv", _table_text, REAL_SHOP - MACHINE_TABLES),
    "json": Writer(".json", instance_json.dumps, REAL_SHOP),
}


def write(instance: Instance, path: str | os.PathLike[str], format: str | None = None, bom: bool = False) -> None:
    """Write an instance as standard (.txt), fjs, dag, csv or json; by default as the extension says.

    A constraint that the layout cannot hold is refused. Names that it cannot hold are left out, with a warning.
    """
    if not isinstance(instance, Instance) or not isinstance(path, str | os.PathLike):
        raise InputError(f"expected an Instance and a path, not {quoted(instance)} and {quoted(path)}")
    try:
        format = format_for(path) if format is None else format
        text, remark = render(instance, format)
        data = encoded(text, format, bom)
    except InputError as error:
        raise file_error(path, error) from None
    write_atomically(path, data)
    if remark:
        warnings.warn(located(path, remark), InputWarning, stacklevel=3)


def encoded(text: str, format: str, bom: bool) -> bytes:
    """Return a layout's text as UTF-8, with a byte-order mark if `bom` asks for one."""
    if bom and format != "csv":
        raise InputError(f"only the csv layout can have a byte-order mark, and this is {format}")
    return csv_bytes(text, bom)


def format_for(path: str | os.PathLike[str]) -> str:
    """Return the layout that a path's extension names."""
    for name, writer in WRITERS.items():
        if writer.extension == Path(path).suffix.lower():
            return name
    extensions = ", ".join(writer.extension for writer in WRITERS.values())
    raise InputError(f"the extension names no layout; use one of {extensions}, or give the layout")


def formats_holding(instance: Instance) -> list[str]:
    """Return the layouts that can hold the instance's constraints, the plainest first."""
    return [name for name, writer in WRITERS.items() if instance.features <= writer.supports]


def render(instance: Instance, format: str) -> tuple[str, str | None]:
    """Return the instance's text in a layout, and a remark on the labels that it leaves out."""
    if not isinstance(format, str) or format not in WRITERS:
        raise InputError(f"cannot write the layout {quoted(format)}; choose from {', '.join(WRITERS)}")
    writer = WRITERS[format]
    able = " or ".join(formats_holding(instance))
    able = able if instance.in_progress is None else "the whole shop, and not the part that a replan has left"
    require_support(instance.features, writer.supports, f"the {format} layout cannot hold", able and f"write {able}")
    lost = [] if format == "json" else _lost_labels(instance, format)
    lost += ["the actual starts and ends"] * bool(instance.actuals)
    return writer.dumps(instance), f"the {format} layout leaves out {', '.join(lost)}" if lost else None


def _lost_labels(instance: Instance, format: str) -> list[str]:
    first = WRITERS[format].first_machine
    busy = {machine for job in instance.jobs for step in job.operations for machine, _ in step.options}
    lost = {
        "the calendar": instance.calendar is not None,
        "the details": "details" in instance.features,
        "the idle machines": format in ("standard", "csv") and len(busy) < instance.num_machines,
    }
    if first is not None:
        lost |= {
            "the jobs' names": _named(instance.job_names, 0),
            "the operations' names": any(_named(job.operation_names, 0) for job in instance.jobs),
            f"the machines' names (they now count from {first})": _named(instance.machines, first),
        }
        lost |= {f"the {name}": True for name in in_order(instance.features & LABELS)}
    return [what for what, applies in lost.items() if applies]


def _named(names: Sequence[Name], first: int) -> bool:
    return any(name != number for number, name in enumerate(names, first))
