"""The .fjs layout: `jobs machines [flexibility]`, then a job a line as counted lists of alternatives."""

from collections.abc import Iterator, Sequence

from jaxshop.formats.instances.layouts.sections import (
    Machines,
    Section,
    Words,
    as_lines,
    count,
    job_lines,
    machine_numbers,
    pair_words,
    sizes,
)
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation


def parse(section: Section) -> Instance:
    num_jobs, num_machines = sizes(section.lines(), ("jobs", "machines"), extra=1)
    machines = Machines(section, num_machines)

    def job(words: Words) -> Job:
        return Job([Operation(machines.pairs(pairs)) for pairs in operations(words)])

    jobs = job_lines(section, num_jobs, _measure, job)
    return Instance(jobs, machines=machines.declared(1))


def operations(words: Words) -> Iterator[Words]:
    """Yield each operation's `machine duration` pairs."""
    announced, at = count(words[0], "the number of operations"), 1
    for number in range(1, announced + 1):
        if at == len(words):
            raise InputError(f"the line ends after {number - 1} of its {announced} operations")
        end = at + 1 + 2 * count(words[at], f"the number of machines of operation {number}")
        if end > len(words):
            raise InputError(f"a number is missing: the line ends within operation {number} of {announced}")
        yield words[at + 1 : end]
        at = end
    if at < len(words):
        raise InputError(f"more follows the {announced} operations that the line announces")


def _measure(words: Words) -> tuple[int, int]:
    announced = count(words[0], "the number of operations")
    if len(words) <= 3 * announced:
        raise InputError(f"a number is missing: the line is too short for its {announced} operations")
    return announced, (len(words) - 1 - announced) // 2


def dumps(instance: Instance) -> str:
    number = machine_numbers(instance, 1)
    options = sum(len(step.options) for job in instance.jobs for step in job.operations)
    # The third number tells the file from a standard one.
    lines: list[Sequence[object]] = [
        (instance.num_jobs, instance.num_machines, f"{options / instance.num_operations:.2f}")
    ]
    for job in instance.jobs:
        steps = (word for step in job.operations for word in (len(step.options), *pair_words(step, number)))
        lines.append([len(job.operations), *steps])
    return as_lines(lines)
