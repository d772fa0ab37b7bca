"""Morton and Pentico's layout: `jobs machines`, then a job a line as padded pairs and `due release weight`."""

from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.instances.layouts import standard
from jaxshop.formats.instances.layouts.words import Block, Machines, Words, job_lines, sizes
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job


def parse(block: Block) -> Instance:
    num_jobs, num_machines = sizes(block.lines(), ("jobs", "machines"))
    machines = Machines(block, num_machines)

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

    jobs = job_lines(block, num_jobs, measure, job, lone_number_may_follow=True)  # as in the published jb1
    return Instance(jobs, machines=machines.declared(0))
