"""The standard layout: `jobs machines`, then a job a line as `machine duration` pairs."""

from jaxshop.formats.instances.layouts.words import (
    Block,
    Machines,
    Words,
    as_lines,
    job_lines,
    machine_numbers,
    pair_words,
    sizes,
)
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job


def parse(block: Block) -> Instance:
    num_jobs, num_machines = sizes(block.lines(), ("jobs", "machines"))
    machines = Machines(block, num_machines)
    jobs = job_lines(block, num_jobs, measure, lambda words: Job(machines.route(words)))
    *others, last = (len(job.operations) for job in jobs)
    if len(others) > 1 and set(others) == {num_machines} and last < num_machines and block.text[-1] not in "\r\n":
        block.warn("only the last job is short, and its line has no end; is the file cut off?")
    return Instance(jobs)


def measure(words: Words) -> tuple[int, int]:
    if len(words) % 2:
        raise InputError(f"a number is missing: a job is `machine duration` pairs, but this line has {len(words)}")
    operations = (len(words) - words.count("-1")) // 2
    return operations, operations


def dumps(instance: Instance) -> str:
    number = machine_numbers(instance, 0)
    jobs = ([word for step in job.operations for word in pair_words(step, number)] for job in instance.jobs)
    return as_lines([(instance.num_jobs, instance.num_machines), *jobs])
