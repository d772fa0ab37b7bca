"""An instance as the long table, in CSV."""

import csv
import io
import re
from itertools import pairwise
from typing import Any

from jaxshop.formats.cells.names import SPREADSHEET_ERRORS, as_cell, likeness, tidy
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.tables.machine_lists import OR, find_lists, other_grouping
from jaxshop.model.errors import InputError, quoted
from jaxshop.model.features import BASIC, FIELDS, Field, Owner, fields_of
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation

JOINERS = dict.fromkeys(map(ord, "\u200c\u200d"))  # part of Persian words and of emoji, though not printable


def dumps(instance: Instance) -> str:
    """Return an instance as CSV text. Optional columns are written only if some job needs them."""
    # A family is a field of jobs and of operations. The operation's comes later, and falls back on the job's.
    columns = {field.column: field for field in FIELDS if field.column and field.feature in instance.features}
    linked = not all(map(_is_plain_chain, instance.jobs))
    machines = _machine_cells(instance)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["job", "operation", "machine", "duration", *columns, *["after"] * linked])
    for name, job in zip(map(_cell, instance.job_names), instance.jobs, strict=True):
        steps = [_cell(step) for step in job.operation_names]
        after = _after_cells(job) if linked else [[]] * len(steps)
        for step, operation, last in zip(steps, job.operations, after, strict=True):
            values = [_field_cell(field, job, operation) for field in columns.values()]
            writer.writerows([name, step, machines[on], time, *values, *last] for on, time in operation.options)
    return text.getvalue()


def _field_cell(field: Field, job: Job, step: Operation) -> object:
    value: Any = getattr(job if field.owner == "job" else step, field.name)
    value = job.family if field.name == "family" and value is None else value
    if field.kind == "flag":
        return "yes" if value else "no"
    if field.kind == "names":
        return _listed(list(map(str, value)))
    return _cell(value) if field.kind == "name" and value is not None else value


def _machine_cells(instance: Instance) -> dict[Name, str]:
    """Return each machine's cell, with an apostrophe in front of a name that a reader might take for a list."""
    cells = {machine: _cell(machine) for machine in instance.machines}
    texts = list(cells.values())
    lists, alone = find_lists(texts, texts), set(map(likeness, texts))
    doubtful = {text for text in texts if text in lists or OR.search(text) or other_grouping(text, alone)}
    return {machine: f"'{text}" if text in doubtful and text[0] != "'" else text for machine, text in cells.items()}


def _is_plain_chain(job: Job) -> bool:
    """Return whether a job reads back in the same order without `after`. A reader sorts numbered operations."""
    names = job.operation_names
    if all(isinstance(name, int) for name in names):
        return job.arcs is None and all(int(first) < int(second) for first, second in pairwise(names))
    return job.arcs is None and not any(is_numeral(str(name)) for name in names)


def _after_cells(job: Job) -> list[list[str]]:
    names = job.operation_names
    before: list[list[str]] = [[] for _ in names]
    for first, second in job.precedences:
        before[second].append(str(names[first]))
    return [[_listed(some)] for some in before]


def _listed(names: list[str]) -> str:
    if len(names) == 1 and as_cell(names[0]) == names[0]:
        return names[0]
    for name in names:
        if re.search("[,;|]", name):
            raise InputError(f"a table cannot list {quoted(name)} as a predecessor; write JSON")
    # A separator in front keeps the cell from being taken for a formula or for a list in brackets.
    return ("; " if names and not names[0][0].isalnum() else "") + "; ".join(names)


def _cell(name: Name) -> str:
    text = str(name)
    if not text or text != tidy(text) or not text.translate(JOINERS).isprintable() or text in SPREADSHEET_ERRORS:
        raise InputError(f"a table cannot hold the name {quoted(name)}; write JSON")
    return as_cell(name if isinstance(name, str) else text)


def order_data(instance: Instance) -> dict[str, str]:
    """Return as text what a table says of each job and operation, under names that a message can use."""
    data: dict[str, str] = {}
    families = iter(instance.operation_families)
    for name, job in zip(instance.job_names, instance.jobs, strict=True):
        data |= _field_texts(job, "job", f"job {name}")
        for label, step in zip(job.operation_names, job.operations, strict=True):
            place = f"job {name} operation {label}"
            data[f"family of {place}"] = str(next(families))
            data |= _field_texts(step, "operation", place)
            data[f"durations of {place}"] = str([time for _, time in step.options])
    return data


def _field_texts(part: Job | Operation, owner: Owner, place: str) -> dict[str, str]:
    """Return the fields of a real shop that have a column. A family is left out, since it can be given in several."""
    fields = (field for field in fields_of(owner) if field.column and field.feature not in {*BASIC, "families"})
    values = ((field, getattr(part, field.name)) for field in fields)
    return {
        f"{field.column} of {place}": str(sorted(map(str, value)) if field.kind == "names" else value)
        for field, value in values
    }
