"""Layouts with a matrix of times. Taillard's job shops have a matrix of machines too, and flow shops have none."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from jaxshop.formats.cells.numerals import parse_number
from jaxshop.formats.errors import quoted, require_at_most, require_options_at_most
from jaxshop.formats.instances.layouts.sections import Body, Line, Machines, Section, Words, count, counts_up, is_route
from jaxshop.model.building.builtin import TAILLARD_SEEDS
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number

TIMES = re.compile(r"[\r\n][^\S\r\n]*(?:processing )?times[^\S\r\n]*:?[^\S\r\n]*[\r\n]", re.IGNORECASE)
CAPTION = re.compile(r"(?<![^\r\n])[^\S\r\n]*(?:nb|number)\.?\s+of\s+jobs[^\r\n\d]*(?![^\r\n])", re.IGNORECASE)
OPEN_SHOP = re.compile(r"number of jobs.*machine seed.*:")  # His job shops have `Nb of jobs`, and no colon.
PUBLISHED = {tuple(map(str, header)): name for name, header in TAILLARD_SEEDS.items()}
LARGE_CAPTIONS = {"times": "times", "processingtimes": "times", "machines": "machines"}
FLOW_SHOP_HEADER = 5  # numbers: jobs, machines, a seed and two bounds


class SquareMatrix(InputError):
    """A flow shop's times are well formed, but nothing shows whether a row is a job or a machine."""


def has_captions(text: str) -> bool:
    """Return whether the text opens with Taillard's captions of the sizes and the times."""
    opening = text[:10_000]
    caption = CAPTION.search(opening)
    # `Number of jobs` above a lone number is a worded header of any layout.
    sizes_follow = caption and re.match(r"\s*\d+[^\S\r\n]+\d", opening[caption.end() :])
    return bool(sizes_follow and TIMES.search(opening))


def sections(section: Section) -> list[tuple[str, Section]]:
    """Return the text after each caption, and its name if its seeds are those of a published instance."""
    headed = section.split(CAPTION)
    if any(OPEN_SHOP.search(caption[0]) for caption, _ in headed):
        cause = "this is the caption of Taillard's open shops, but the machines' order is read as a fixed route"
        section.file.warn(cause)
    parts = [part for _, part in headed] or [section]
    return [(PUBLISHED.get(tuple(part.text[:500].split()[:4]), ""), part) for part in parts]


def parse(section: Section) -> Instance:
    """Read a job shop from two matrices. Their captions, or else their numbers, tell which holds the machines."""
    body = Body(section)
    num_jobs, width = section.sizes(("jobs", "machines"), extra=4)
    require_at_most(num_jobs * width)
    first_kind, first = _matrix(section, body, num_jobs, width, "times")
    second_kind, second = _matrix(section, body, num_jobs, width, "times" if first_kind == "machines" else "machines")
    body.require_end(num_jobs, "rows of machines")
    if "other" in (first_kind, second_kind):
        raise InputError("the caption of this matrix names neither the processing times nor the machines")
    if _machines_come_first(section, (first_kind, second_kind), first, second):
        first, second = second, first
    machines = Machines(section, width)
    times = _times(section, first)
    places = [[machines.number(word) for word in row] for row in _rows(section, second)]
    if section.hints.times_by_machine:
        if not all(is_route(row) for _, row in second):
            raise InputError("the times are given by machine, so each job must visit every machine once")
        section.warn("the times are read by machine, as their caption says, and not in the order of each route")
        times = [[row[sorted(route).index(on)] for on in route] for row, route in zip(times, places, strict=True)]
    return Instance.from_matrices(machines=places, durations=times)


def parse_flow_shop(section: Section) -> Instance:
    """Read a flow shop from one matrix of times, with a row a machine or a row a job."""
    num_jobs, width = section.sizes(("jobs", "machines"), extra=3)
    require_at_most(num_jobs * width)
    if len(section.header()) == FLOW_SHOP_HEADER:
        section.hints.rows_are = section.hints.rows_are or "machines"
    body = Body(section)
    kind, rows = _matrix(section, body, num_jobs, width, "times")
    body.require_end(len(rows), "rows of times")
    if kind not in (None, "times") or (kind is None and not section.hints.rows_are and _may_be_damaged(rows, width)):
        raise InputError("expected a matrix of processing times")
    if num_jobs == width > 1 and not section.hints.rows_are:
        raise SquareMatrix("a square matrix of times needs labels, such as J1 or M1, that show what its rows are")
    times = _times(section, rows)
    section.line = 0
    section.warn("no routes are given, so this is read as a flow shop, in which jobs may overtake each other")
    return Instance.from_matrices(machines=[list(range(width))] * num_jobs, durations=times)


def _may_be_damaged(rows: list[Line], width: int) -> bool:
    """Return whether a matrix without a caption is likelier to be a broken file of another layout than a flow shop."""
    firsts = [word for _, row in rows for word in row[::2]]
    machines = sum(word.isdecimal() and len(word) < 9 and int(word) <= width for word in firsts)
    like_pairs = width % 2 == 0 and machines >= 0.75 * len(firsts)
    return len(rows) < 2 or width < 2 or like_pairs or all(is_route(row) for _, row in rows)


def _matrix(section: Section, body: Body, num_jobs: int, width: int, what: str) -> tuple[str | None, list[Line]]:
    """Return the kind of a matrix's caption, and the matrix with a row a job, however it was written."""
    first = next(body.lines, None)
    # In a large file the captions have not been taken out.
    if kind := LARGE_CAPTIONS.get("".join(first[1][:3]).rstrip(":").casefold()) if first else None:
        first = next(body.lines, None)
    if first is None:
        raise InputError(f"the file ends after 0 of the {num_jobs} rows of {what} that its header announces")
    kind = kind or section.hints.captions.get(first[0])
    what = kind if kind in ("times", "machines") else what
    turned = len(first[1]) == num_jobs and (num_jobs != width or section.hints.rows_are == "machines")
    if turned and num_jobs == width + 1 and not section.hints.rows_are and first[1][0] in "01":
        # A row this long may also be a job's number and its times.
        ahead = [words for line, words in section.lines() if line >= first[0]][:num_jobs]
        turned = len(ahead) < num_jobs or not counts_up([words[0] for words in ahead])
    height, length = (width, num_jobs) if turned else (num_jobs, width)
    rows = list(islice(chain([first], body.lines), height))
    if all(len(words) == length + 1 for _, words in rows) and counts_up([words[0] for _, words in rows]):
        rows = [(line, words[1:]) for line, words in rows]
    for words in _rows(section, rows):
        if len(words) != length:
            raise InputError(f"expected a row of {length} {what}, not {quoted(' '.join(words[:20]))}")
    if len(rows) < height:
        raise InputError(f"the file ends after {len(rows)} of the {height} rows of {what} that its header announces")
    if turned:
        rows = [(first[0], list(column)) for column in zip(*(words for _, words in rows), strict=True)]
    return kind, rows


def _machines_come_first(section: Section, kinds: tuple[str | None, str | None], *matrices: list[Line]) -> bool:
    """Return whether the first matrix holds the machines."""
    first, second = (all(is_route(row) for _, row in matrix) for matrix in matrices)
    if kinds[0] != kinds[1]:
        return kinds[0] == "machines" or kinds[1] == "times"
    if first and len(matrices[0][0][1]) > 1:
        section.line = matrices[0][0][0]
        has_zero = [any("0" in row for _, row in matrix) for matrix in matrices]
        swapped = not second or has_zero == [True, False]
        kind = "machines" if swapped else "times"
        section.warn(f"no caption says which matrix is which; this one is read as the {kind}")
        return swapped
    return False


def _times(section: Section, rows: list[Line]) -> list[list[Number]]:
    return [[parse_number(word, "a duration") for word in row] for row in _rows(section, rows)]


def _rows(section: Section, rows: list[Line]) -> Iterator[Words]:
    """Yield each row's words, and note its line for messages."""
    for section.line, words in rows:
        yield words


def parse_stages(section: Section) -> Instance:
    """Read a hybrid flow shop: `jobs stages`, the machines in each stage, then a row of times a stage."""
    body = Body(section)
    num_jobs, num_stages = section.sizes(("jobs", "stages"))
    require_at_most(num_jobs * num_stages)
    _, words = next(body.lines, (0, []))
    if len(words) != num_stages:
        raise InputError(f"expected the number of machines in each of {num_stages} stages, not {len(words)} numbers")
    machines = [count(word, "the number of machines in a stage") for word in words]
    require_at_most(sum(machines), "machines")
    require_options_at_most(num_jobs * sum(machines))
    rows = []
    for words in body.take(num_stages, "stages"):
        if len(words) != num_jobs:
            raise InputError(f"expected a time for each of {num_jobs} jobs, not {len(words)} numbers")
        rows.append([parse_number(word, "a duration") for word in words])
    body.require_end(num_stages, "stages")
    return Instance.from_stages(zip(*rows, strict=True), machines)
