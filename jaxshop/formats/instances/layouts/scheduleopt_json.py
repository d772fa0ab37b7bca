"""The JSON of ScheduleOpt's benchmarks: a row an option, in chains by job or joined by a list of precedences."""

from collections import defaultdict
from typing import Any

from jaxshop.formats.instances.layouts.dag import Arc, connected_jobs
from jaxshop.formats.json_text import Fields, as_fields, as_list, number_in, within
from jaxshop.model.building.matrices import as_whole
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Number, Operation, as_name, as_number

KEYS = ("instance", "family", "family_long", "year", "format", "jobs", "machines", "data", "operations", "precedences")


def parse(fields: Fields) -> Instance:
    if "data" in fields and "operations" in fields:
        raise InputError('expected "data" or "operations", not both')
    key, linked = "data" if "data" in fields else "operations", "precedences" in fields
    required = ["operation", "machine", "duration", *([] if linked else ["job"])]
    options: dict[tuple[int, int], list[tuple[Name, Number]]] = defaultdict(list)
    for number, row in enumerate(as_list(fields[key], f'"{key}"')):
        with within(f"{key}[{number}]"):
            as_fields(row, required, ["option", "job"] if linked else ["option"])
            step = (
                as_whole(number_in(row.get("job", 0)), '"job"', 0),
                as_whole(number_in(row["operation"]), '"operation"', 0),
            )
            duration = as_number(number_in(row["duration"]), "a duration")
            options[step].append((as_name(number_in(row["machine"]), "a machine"), duration))
    steps = {}
    for job, operation in sorted(options):
        with within(f"job {job} operation {operation}" if not linked else f"operation {operation}"):
            steps[job, operation] = Operation(options[job, operation])
    jobs = _networks(steps, fields["precedences"]) if linked else _chains(steps)
    instance = Instance(jobs)
    if not linked and number_in(fields.get("jobs", len(jobs))) != len(jobs):
        raise InputError(f'"jobs" does not agree with the {len(jobs)} jobs in "{key}"')
    if "machines" in fields and as_whole(number_in(fields["machines"]), '"machines"', 1) < instance.num_machines:
        raise InputError(f'"machines" is {fields["machines"]}, but the jobs use {instance.num_machines}')
    return instance


def _chains(steps: dict[tuple[int, int], Operation]) -> list[Job]:
    """Return a chain for each job. Numbers become names only where they differ from the positions."""
    routes: dict[int, list[Operation]] = defaultdict(list)
    for (job, number), step in steps.items():
        routes[job].append(step if number == len(routes[job]) else Operation(step.options, number))
    return [Job(route, None if job == at else job) for at, (job, route) in enumerate(routes.items())]


def _networks(steps: dict[tuple[int, int], Operation], precedences: Any) -> list[Job]:
    position = {number: at for at, (_, number) in enumerate(steps)}
    if len(position) < len(steps):
        raise InputError('with "precedences", no two jobs may share the number of an operation')
    arcs: list[Arc] = []
    for number, row in enumerate(as_list(precedences, '"precedences"')):
        with within(f"precedences[{number}]"):
            as_fields(row, ["before", "after"], ["job"])
            before, after = (as_whole(number_in(row[end]), f'"{end}"', 0) for end in ("before", "after"))
            if missing := [end for end in (before, after) if end not in position]:
                raise InputError(f"there is no operation {missing[0]}")
            arcs.append((position[before], position[after]))
    return connected_jobs(list(steps.values()), arcs)
