"""The layouts with a line of sizes and then a line for each job: standard, .fjs, and those with dates and weights."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from jaxshop.formats.cells.numerals import is_numeral, parse_number
from jaxshop.formats.errors import MOST_OPERATIONS, require_at_most, require_options_at_most
from jaxshop.formats.instances.layouts.sections import Body, Machines, Section, Words, count, counts_up, is_route
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation


def parse_standard(section: Section) -> Instance:
    """Read a job a line as `machine duration` pairs, and warn where the numbers suggest something else."""
    num_jobs, num_machines = section.sizes(("jobs", "machines"))
    machines = Machines(section, num_machines)
    jobs = _jobs(section, num_jobs, _measure_pairs, lambda words: Job(machines.route(words)))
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
    return _reread(section, _swapped_pairs, "pairs are read as `duration machine`")


def _swapped_pairs(words: Words) -> Words:
    return [word for pair in zip(words[1::2], words[::2], strict=True) for word in pair]


def parse_numbered(section: Section) -> Instance:
    """Read lines that begin with the job's number, or with its number of operations."""
    rows = _job_rows(section)
    if counts_up([words[0] for words in rows]):
        instance = _reread(section, lambda words: words[1:], "first number of each line is read as the job's number")
        if rows[0][0] == "0":
            return instance
        return Instance([replace(job, name=number) for number, job in enumerate(instance.jobs, 1)])
    if len(rows) > 1 and all(words[0] == str(len(words) // 2) for words in rows):
        return _reread(section, lambda words: words[1:], "first number of each line is read as its count of operations")
    raise InputError("the lines are not numbered")


def parse_wrapped(section: Section) -> Instance:
    """Read jobs that do not keep to a line each. Each must visit every machine once, which shows where it ends."""
    num_jobs, num_machines = section.sizes(("jobs", "machines"))
    require_at_most(num_jobs * num_machines)
    length = 2 * num_machines
    words = list(islice((word for _, line in Body(section).lines for word in line), num_jobs * length + 1))
    rows = [words[at : at + length] for at in range(0, len(words), length)]
    if len(words) != num_jobs * length or num_machines < 3 or not _are_routes(rows, 0):
        raise InputError("the numbers do not divide into jobs")
    machines = Machines(section, num_machines)
    return Instance([Job(machines.route(row)) for row in rows])


def _job_rows(section: Section) -> list[Words]:
    num_jobs, _ = section.sizes(("jobs", "machines"))
    return [words for _, words in islice(Body(section).lines, num_jobs)]


def _are_routes(rows: list[Words], first: int) -> bool:
    """Return whether every second number from position `first` on is a route of several machines, in several rows."""
    return len(rows) > 1 and all(len(words) > 2 and is_route(words[first::2]) for words in rows)


def _reread(section: Section, change: Callable[[Words], Words], remark: str) -> Instance:
    """Read the usual layout after `change` has been made to each job's line, and warn with `remark`."""
    (_, header), *rows = section.lines()
    lines = [header, *(change(words) for _, words in rows)]
    instance = parse_standard(replace(section.attempt(), text="".join(" ".join(words) + "\n" for words in lines)))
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


def _measure_pairs(words: Words) -> tuple[int, int]:
    """Return the numbers of operations and of options on a job's line."""
    if len(words) % 2:
        raise InputError(f"a number is missing: a job is `machine duration` pairs, but this line has {len(words)}")
    operations = (len(words) - words.count("-1")) // 2
    return operations, operations


def parse_fjs(section: Section) -> Instance:
    """Read `jobs machines [flexibility]`, then a job a line as counted lists of alternatives."""
    num_jobs, num_machines = section.sizes(("jobs", "machines"), extra=1)
    machines = Machines(section, num_machines)

    def job(words: Words) -> Job:
        return Job([Operation(machines.pairs(pairs)) for pairs in fjs_operations(words)])

    jobs = _jobs(section, num_jobs, _measure_fjs, job)
    return Instance(jobs, machines=machines.declared(1))


def fjs_operations(words: Words) -> Iterator[Words]:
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


def _measure_fjs(words: Words) -> tuple[int, int]:
    announced = count(words[0], "the number of operations")
    if len(words) <= 3 * announced:
        raise InputError(f"a number is missing: the line is too short for its {announced} operations")
    return announced, (len(words) - 1 - announced) // 2


def parse_singer_pinedo(section: Section) -> Instance:
    """Read `jobs machines operations`, then a job a line as `release due weight count` and pairs."""
    num_jobs, num_machines, size = section.sizes(("jobs", "machines", "operations"))
    machines, header_line = Machines(section, num_machines), section.line

    def job(words: Words) -> Job:
        return Job(
            machines.route(words[4:]),
            release=parse_number(words[0], "the release date"),
            due=parse_number(words[1], "the due date", signed=True),
            weight=parse_number(words[2], "the weight"),
        )

    instance = Instance(_jobs(section, num_jobs, measure_singer_pinedo, job), machines=machines.declared(1))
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
    num_jobs, num_machines = section.sizes(("jobs", "machines"))
    machines = Machines(section, num_machines)

    def measure(words: Words) -> tuple[int, int]:
        if len(words) != 2 * num_machines + 3:
            shape = f"{num_machines} pairs, padded with -1 -1, and `due release weight`"
            raise InputError(f"a job is {shape}, but this line has {len(words)} numbers")
        return _measure_pairs(words[:-3])

    def job(words: Words) -> Job:
        return Job(
            machines.route(words[:-3]),
            due=parse_number(words[-3], "the due date", signed=True),
            release=parse_number(words[-2], "the release date"),
            weight=parse_number(words[-1], "the weight"),
        )

    jobs = _jobs(section, num_jobs, measure, job, lone_number_may_follow=True)  # as in the published jb1
    return Instance(jobs, machines=machines.declared(0))


def _jobs(
    section: Section,
    num_jobs: int,
    measure: Callable[[Words], tuple[int, int]],
    build: Callable[[Words], Job],
    *,
    lone_number_may_follow: bool = False,
) -> list[Job]:
    """Build a job from each line after the header, once a first pass has checked their shapes and the limits."""
    body = Body(section)
    operations = options = 0
    for words in body.take(num_jobs, "jobs"):
        more_operations, more_options = measure(words)
        operations, options = operations + more_operations, options + more_options
        if options > MOST_OPERATIONS:
            require_at_most(operations)
            require_options_at_most(options)
    following = islice(Body(section).lines, num_jobs, num_jobs + 1)
    if lone_number_may_follow and any(is_numeral(" ".join(words)) for _, words in following):
        section.warn("a lone number after the last job is left out")
        next(body.lines)
    body.require_end(num_jobs, "jobs")
    return [build(words) for words in Body(section).take(num_jobs, "jobs")]
