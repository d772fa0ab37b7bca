"""Singer and Pinedo's layout: `jobs machines operations`, then a job a line as `release due weight count` and pairs."""

from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.instances.layouts.words import Block, Machines, Words, count, job_lines, sizes
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job


def parse(block: Block) -> Instance:
    num_jobs, num_machines, size = sizes(block.lines(), ("jobs", "machines", "operations"))
    machines, header_line = Machines(block, num_machines), block.line

    def job(words: Words) -> Job:
        return Job(
            machines.route(words[4:]),
            release=parse_number(words[0], "the release date"),
            due=parse_number(words[1], "the due date", signed=True),
            weight=parse_number(words[2], "the weight"),
        )

    instance = Instance(job_lines(block, num_jobs, measure, job), machines=machines.declared(1))
    if instance.num_operations != size:
        block.line = header_line
        raise InputError(f"the header announces {size} operations, but the jobs have {instance.num_operations}")
    return instance


def measure(words: Words) -> tuple[int, int]:
    size = count(words[3], "the number of operations") if len(words) > 3 else 0
    if len(words) != 4 + 2 * size:
        raise InputError(f"a job is `release due weight count` and that many pairs, but this line has {len(words)}")
    return size, size
