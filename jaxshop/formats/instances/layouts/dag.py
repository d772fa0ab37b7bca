"""The DAG layout: `operations arcs machines`, a line an arc, then a line an operation. A job is a connected part."""

from collections.abc import Sequence
from itertools import islice, pairwise

from jaxshop.formats.errors import MOST_OPTIONS, require_options_at_most
from jaxshop.formats.instances.layouts.sections import Body, Machines, Section, Words, count
from jaxshop.model.errors import InputError
from jaxshop.model.features import components
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation

Arc = tuple[int, int]


def parse(section: Section) -> Instance:
    size, num_arcs, num_machines = section.sizes(("operations", "arcs", "machines"))
    if len(section.text) > 4 * MOST_OPTIONS:  # A shorter text cannot hold too many.
        pairs = sum(len(words) // 2 for _, words in islice(Body(section).lines, num_arcs, num_arcs + size))
        require_options_at_most(pairs)
    body, machines = Body(section), Machines(section, num_machines)
    arcs = _arcs(section, body, num_arcs, size)
    operations = [_operation(words, machines) for words in body.take(size, "operations")]
    body.require_end(size, "operations")
    section.line = 0
    return Instance(connected_jobs(operations, arcs), machines=machines.declared(0))


def connected_jobs(operations: Sequence[Operation], arcs: Sequence[Arc]) -> list[Job]:
    """Return a job for each connected part, in the order of their first operations."""
    labels = components(len(operations), arcs)
    members: dict[int, list[int]] = {label: [] for label in labels}
    inner: dict[int, list[Arc]] = {label: [] for label in labels}
    position = []
    for number, label in enumerate(labels):
        position.append(len(members[label]))
        members[label].append(number)
    for before, after in arcs:
        inner[labels[before]].append((position[before], position[after]))
    return [_job(operations, numbers, inner[label]) for label, numbers in members.items()]


def _job(operations: Sequence[Operation], numbers: list[int], arcs: list[Arc]) -> Job:
    steps = [operations[number] for number in numbers]
    try:
        job = Job(steps, arcs=arcs)
    except InputError:  # A cycle: have it spelled with the file's numbers.
        Job([Operation(step.options, number) for step, number in zip(steps, numbers, strict=True)], arcs=arcs)
        raise
    order = job.topological_order()
    if order != sorted(order) and set(pairwise(order)) <= set(arcs):
        return Job([steps[position] for position in order])
    return job


def _arcs(section: Section, body: Body, num_arcs: int, size: int) -> list[Arc]:
    """Read lines of `before after`, or of `before after job`. Operations count from 0, or from 1 if they must."""
    arcs: list[Arc] = []
    jobs: list[int] = []
    ends: set[int] = set()
    for words in body.take(num_arcs, "arcs"):
        if len(words) not in ((2, 3) if not arcs else (3,) if jobs else (2,)):
            shape = "before after job" if jobs else "before after"
            raise InputError(f"an arc is `{shape}`, but this line has {len(words)} numbers")
        before, after = (count(word, "an operation's number", 0) for word in words[:2])
        ends |= {before, after} & {0, size}
        if max(before, after) > size or len(ends) > 1:
            raise InputError(f"there is no operation {max(before, after, size)}; they count from 0 to {size - 1}")
        arcs.append((before, after))
        jobs += [count(word, "the job of an arc", 0) for word in words[2:]]
    if size in ends:
        section.warn("the operations are read as counting from 1")
        arcs = [(before - 1, after - 1) for before, after in arcs]
    if jobs:
        labels = components(size, arcs)
        named = {(labels[before], job) for (before, _), job in zip(arcs, jobs, strict=True)}
        if len(named) > len(dict(named)) or max(jobs) > len(set(labels)):
            raise InputError("the arcs' third numbers are not the numbers of their jobs, and lags are not supported")
        section.warn("the third number of each arc is read as its job's number, and not as a lag")
    return arcs


def _operation(words: Words, machines: Machines) -> Operation:
    options = count(words[0], "the number of machines of an operation")
    if len(words) != 1 + 2 * options:
        raise InputError(f"expected {options} `machine duration` pairs, but {len(words) - 1} numbers follow")
    return Operation(machines.pairs(words[1:]))
