"""The layouts of the tardiness benchmarks, in which each job's line has its dates and its weight."""

from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.instances.layouts import standard
from jaxshop.formats.instances.layouts.sections import Machines, Section, Words, count, job_lines, sizes
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job


def parse_singer_pinedo(section: Section) -> Instance:
    """Read `jobs machines operations`, then a job a line as `release due weight count` and pairs."""
    num_jobs, num_machines, size = sizes(section.lines(), ("jobs", "machines", "operations"))
    machines, header_line = Machines(section, num_machines), section.line

    def job(words: Words) -> Job:
        return Job(
            machines.route(words[4:]),
            release=parse_number(words[0], "the release date"),
            due=parse_number(words[1], "the due date", signed=True),
            weight=parse_number(words[2], "the weight"),
        )

    instance = Instance(job_lines(section, num_jobs, measure_singer_pinedo, job), machines=machines.declared(1))
    if instance.num_operations != size:
        section.line = header_line
        raise InputError(f"the header announces {size} operations, but the jobs have {instance.num_operations}")
    return instance


def measure_singer_pinedo(words: Words) -> tuple[int, int]:
    size = count(words[3], "the number of operations") if len(words) > 3 else 0
    if len(words) != 4 + 2 * size:
        raise InputError(f"a job is `release due weight count` and that many pairs, but this line has {len(words)}")
    return size, size


def parse_morton_pentico(section: Section) -> Instance:
    """Read `jobs machines`, then a job a line as padded pairs and `due release weight`."""
    num_jobs, num_machines = sizes(section.lines(), ("jobs", "machines"))
    machines = Machines(section, num_machines)

    def measure(words: Words) -> tuple[int, int]:
        if len(words) != 2 * num_machines + 3:
            shape = f"{num_machines} pairs, padded with -1 -1, and `due release weight`"
            raise InputError(f"a job is {shape}, but this line has {len(words)} numbers")
        return standard.measure(words[:-3])

    def job(words: Words) -> Job:
        return Job(
            machines.route(words[:-3]),
            due=parse_number(words[-3], "the due date", signed=True),
            release=parse_number(words[-2], "the release date"),
            weight=parse_number(words[-1], "the weight"),
        )

    jobs = job_lines(section, num_jobs, measure, job, lone_number_may_follow=True)  # as in the published jb1
    return Instance(jobs, machines=machines.declared(0))
