"""The standard layout: `jobs machines`, then a job a line as `machine duration` pairs."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from jaxshop.formats.errors import require_at_most
from jaxshop.formats.instances.layouts.sections import (
    Machines,
    Section,
    Words,
    as_lines,
    counts_up,
    is_route,
    job_lines,
    machine_numbers,
    pair_words,
    sizes,
)
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job


def parse(section: Section) -> Instance:
    """Read the layout as it is usually written, and warn where the numbers suggest that they mean something else."""
    num_jobs, num_machines = sizes(section.lines(), ("jobs", "machines"))
    machines = Machines(section, num_machines)
    jobs = job_lines(section, num_jobs, measure, lambda words: Job(machines.route(words)))
    *others, last = (len(job.operations) for job in jobs)
    if len(others) > 1 and set(others) == {num_machines} and last < num_machines and section.text[-1] not in "\r\n":
        section.warn("only the last job is short, and its line has no end; is the file cut off?")
    if others and len(section.text) < 1_000_000:
        _warn_of_other_meanings(section, num_machines)
    return Instance(jobs)


def parse_time_first(section: Section) -> Instance:
    """Read pairs that are `duration machine`. Unless a caption says so, each job must visit every machine once."""
    rows = _job_rows(section)
    if any(len(words) % 2 for words in rows) or not (section.hints.time_first or _are_routes(rows, 1)):
        raise InputError("the pairs are not `duration machine`")
    return _reread(
        section,
        lambda words: [word for pair in zip(words[1::2], words[::2], strict=True) for word in pair],
        "pairs are read as `duration machine`",
    )


def parse_numbered(section: Section) -> Instance:
    """Read lines that begin with the job's number, or with its number of operations."""
    rows = _job_rows(section)
    if counts_up([words[0] for words in rows]):
        instance = _reread(section, lambda words: words[1:], "first number of each line is read as the job's number")
        return (
            instance
            if rows[0][0] == "0"
            else Instance([replace(job, name=n) for n, job in enumerate(instance.jobs, 1)])
        )
    if len(rows) > 1 and all(words[0] == str(len(words) // 2) for words in rows):
        return _reread(section, lambda words: words[1:], "first number of each line is read as its count of operations")
    raise InputError("the lines are not numbered")


def parse_wrapped(section: Section) -> Instance:
    """Read jobs that do not keep to a line each. Each must visit every machine once, which shows where it ends."""
    num_jobs, num_machines = sizes(section.lines(), ("jobs", "machines"))
    require_at_most(num_jobs * num_machines)
    length = 2 * num_machines
    words = list(islice((word for _, line in islice(section.lines(), 1, None) for word in line), num_jobs * length + 1))
    rows = [words[at : at + length] for at in range(0, len(words), length)]
    if len(words) != num_jobs * length or num_machines < 3 or not _are_routes(rows, 0):
        raise InputError("the numbers do not divide into jobs")
    machines = Machines(section, num_machines)
    return Instance([Job(machines.route(row)) for row in rows])


def _job_rows(section: Section) -> list[Words]:
    lines = section.lines()
    num_jobs, _ = sizes(lines, ("jobs", "machines"))
    return [words for _, words in islice(lines, num_jobs)]


def _are_routes(rows: list[Words], first: int) -> bool:
    """Return whether every second number from position `first` on is a route of several machines, in several rows."""
    return len(rows) > 1 and all(len(words) > 2 and is_route(words[first::2]) for words in rows)


def _reread(section: Section, change: Callable[[Words], Words], remark: str) -> Instance:
    """Read the usual layout after `change` has been made to each job's line, and warn with `remark`."""
    (_, header), *rows = section.lines()
    instance = parse(replace(section.attempt(), text=as_lines([header, *(change(words) for _, words in rows)])))
    section.line = 0
    section.warn(f"the {remark}")
    return instance


def _warn_of_other_meanings(section: Section, num_machines: int) -> None:
    rows, full = _job_rows(section), 2 * num_machines
    lengths, section.line = set(map(len, rows)), 0
    if lengths == {full} and num_machines > 2 and _are_routes(rows, 1) and not _are_routes(rows, 0):
        section.warn("the pairs are read as `machine duration`; if the duration comes first, say so in a comment")
    for end, part in (("last", slice(full)), ("first", slice(2, None))):
        if lengths == {full + 2} and _are_routes([words[part] for words in rows], 0):
            section.warn(f"the {end} two numbers of each job are read as a second visit to a machine, and not as dates")
            break


def measure(words: Words) -> tuple[int, int]:
    """Return the numbers of operations and of options on a job's line."""
    if len(words) % 2:
        raise InputError(f"a number is missing: a job is `machine duration` pairs, but this line has {len(words)}")
    operations = (len(words) - words.count("-1")) // 2
    return operations, operations


def dumps(instance: Instance) -> str:
    number = machine_numbers(instance, 0)
    jobs = ([word for step in job.operations for word in pair_words(step, number)] for job in instance.jobs)
    return as_lines([(instance.num_jobs, instance.num_machines), *jobs])
