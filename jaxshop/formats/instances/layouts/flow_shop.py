"""The hybrid flow shop layout: `jobs stages`, the machines in each stage, then a row of times a stage."""

from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.errors import require_at_most, require_options_at_most
from jaxshop.formats.instances.layouts.words import Block, count, require_end, sizes, take
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance


def parse(block: Block) -> Instance:
    lines = block.lines()
    num_jobs, num_stages = sizes(lines, ("jobs", "stages"))
    require_at_most(num_jobs * num_stages)
    _, words = next(lines, (0, []))
    if len(words) != num_stages:
        raise InputError(f"expected the number of machines in each of {num_stages} stages, not {len(words)} numbers")
    machines = [count(word, "the number of machines in a stage") for word in words]
    require_at_most(sum(machines), "machines")
    require_options_at_most(num_jobs * sum(machines))
    rows = []
    for words in take(lines, num_stages, "stages"):
        if len(words) != num_jobs:
            raise InputError(f"expected a time for each of {num_jobs} jobs, not {len(words)} numbers")
        rows.append([parse_number(word, "a duration") for word in words])
    require_end(lines, num_stages, "stages")
    return Instance.from_stages(zip(*rows, strict=True), machines)
