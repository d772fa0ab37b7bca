"""Guessing the column for each field of operations and orders. Where the headings leave a choice, the cells decide.

Each step takes a block and what is known so far, and returns what follows from it.
"""

import re
from collections.abc import Collection, Sequence
from functools import partial

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.block import JobBlock
from jaxshop.formats.cells.grid import PLACEHOLDERS, Cell
from jaxshop.formats.cells.headings import Candidates, Meaning, both_mean, field_named, meaning, numbered, words
from jaxshop.formats.cells.left_out import constraint_in, report_columns
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import DESCRIPTIONS, IDENTIFIERS, ORDER, TASK, UNIT_COLUMN
from jaxshop.formats.errors import listed
from jaxshop.formats.schedules.actuals import field_of
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.mapping import DETAILS, LINKS, OF_JOBS, PER_PIECE, REPORT, Positions
from jaxshop.formats.tables.timescale import unit_in
from jaxshop.model.errors import InputError, quoted

SEQUENCE = vocabulary.SEQUENCE | ORDER | {"step", "stage"}
WORK_ORDER = ("workorder", "wo")
WHOLE_ORDER = ORDER | {"job", "mo", "po", "of", "auftrag", "fertigungsauftrag", "orders", "ordername", "jobname"}

Chosen = dict[str, int]  # each field's column


def choose_columns(
    block: JobBlock,
    required: Sequence[str],
    optional: Sequence[str],
    further: Sequence[str] = OF_JOBS,
    *,
    layout: Positions | None = None,
    names_jobs: bool = False,
) -> Positions:
    """Return the columns of each field that the table has, and report the other columns as left out.

    Where operations have both numbers and names, `operation` holds the numbers and `label` the names. Where
    different operations share a number, `operation` holds the names and `stage` the numbers.

    Parameters:
        further: The fields of a real shop that the table may have.
        layout: The columns that the table's layout has settled already.
        names_jobs: Whether some column is known to name the jobs, so that one of products does not.
    """
    fields = [field for field in (*required, *optional) if block.stated.get(field) != ""]
    further = [field for field in further if block.stated.get(field) != ""]
    taken = {at for positions in (layout or {}).values() for at in positions}
    extras, blank = _shop_columns(block, further, taken, with_reports="machine" in required)
    stated = _stated_columns(block, fields)
    taken |= {*extras.values(), *blank}
    free = [at for at in range(len(block.headings)) if at not in taken and at not in stated.values()]
    products = Candidates.of(block.headings, free, "work").headed("product")

    candidates = Candidates.of(block.headings, [at for at in free if field_named(block.headings[at]) in fields])
    if names_jobs or (PER_PIECE in extras and _has_whole_orders(block)):
        candidates = candidates.without([at for at in candidates.headed("job") if at in products])
    centres = [] if "machine" in stated else _work_centres(block, candidates)
    open_links = [field for field in LINKS if field in fields and field not in stated]
    links = _numbered_links(block, free, open_links)
    candidates = _sort_out_links(block, candidates.without(centres), open_links)
    if "job" in fields and "operation" in fields:
        for step in (_order_as_sequence, _work_order_as_operation, _task_as_job):
            candidates = step(block, candidates, stated)

    chosen = stated | {field: positions[0] for field, positions in links.items()}
    links = {field: (*positions, *candidates.headed(field)) for field, positions in links.items()}
    for field in sorted(fields, key="operation".__eq__):  # The choice among operations looks at the job and the links.
        if field not in chosen and candidates.headed(field):
            chosen |= _choose(block, field, candidates, chosen)
    if "job" in chosen and "operation" in fields and "operation" not in block.stated:
        chosen = _refine_operation(block, candidates, chosen, free, links)
    if "unit" in fields and "unit" not in chosen:
        chosen |= _unit_column(block, chosen, free)
    chosen |= extras
    if "product" in further:
        chosen = _with_product(block, chosen, products, needs_job="job" in required and "job" not in block.stated)
        blank += [at for at in products if "product" not in chosen and block.is_empty(at)]

    _require_fields(block, required, chosen)
    positions: Positions = {field: (at,) for field, at in sorted(chosen.items(), key=lambda pair: pair[1])} | links
    if centres:
        positions["machine"] += tuple(centres)
    used = taken.union(blank, *positions.values())
    ignored = [at for at in range(len(block.headings)) if at not in used]
    _warn_of_ignored(block, ignored, positions)
    details = tuple(at for at in ignored if block.headings[at])
    return positions | (layout or {}) | ({DETAILS: details} if details else {})


def _moved(candidates: Candidates, at: int, field: str) -> Candidates:
    """Return the candidates with a column as the last one for another field."""
    return Candidates(candidates.without([at]) | {at: candidates[at]._replace(field=field)})


def _stated_columns(block: JobBlock, fields: Sequence[str]) -> Chosen:
    """Return the columns that --column names."""
    for field in fields:
        if len(block.stated_positions(field)) > 1:
            raise block.place.error(f"two columns are headed {quoted(block.stated[field])}", block.line)
    return {field: at for field in fields for at in block.stated_positions(field)}


def _shop_columns(
    block: JobBlock, fields: Sequence[str], taken: Collection[int], *, with_reports: bool
) -> tuple[Chosen, list[int]]:
    """Return the columns of a real shop's fields and of reports, and the empty ones that are headed like them.

    A product that the user did not name is left for later, since it may be the job.
    """
    stated = {at for field in block.stated for at in block.stated_positions(field)}
    free = [at for at in range(len(block.headings)) if at not in stated and at not in taken]
    chosen = {field: at for field in fields for at in block.stated_positions(field)[:1]}
    candidates, blank = Candidates.of(block.headings, free, "work"), []
    for field in (field for field in fields if field not in block.stated and field != "product"):
        among = candidates.headed(field)
        if best := _shop_column(block, field, among):
            chosen[field] = best[0]
        else:
            blank += among
    if with_reports:
        chosen |= {f"{REPORT}{name}": at for at in free if (name := field_of(block.headings[at]))}
    return chosen, blank


def _shop_column(block: JobBlock, field: str, among: Sequence[int]) -> list[int]:
    """Return the filled columns with the clearest headings for a field. Only a label may have several."""
    filled = Candidates.of(block.headings, (at for at in among if not block.is_empty(at)), "work")
    best = filled.clearest(field)
    if len(best) > 1 and field not in ("product", "quantity", "family"):
        raise _undecided(block, field, best)
    if best and filled[best[0]].vague and field in ("wait after", "may pause", "setup"):
        cause = f"column {quoted(block.headings[best[0]])} is read as `{field}`"
        block.place.warn(f"{cause}; --column {field.replace(' ', '-')}= leaves it out", block.line)
    return best


def _has_whole_orders(block: JobBlock) -> bool:
    return any(found and found.word in WHOLE_ORDER for found in map(meaning, block.headings))


def _with_product(block: JobBlock, chosen: Chosen, products: Sequence[int], *, needs_job: bool) -> Chosen:
    """Return the columns with that of the products. In routings it stands in place of a column of jobs."""
    chosen = dict(chosen)
    if needs_job and "job" not in chosen and "product" in chosen:
        chosen["job"] = chosen.pop("product")
    for field in ("job", "product") if needs_job else ("product",):
        free = [at for at in products if at not in chosen.values()]
        if field not in chosen and (best := _shop_column(block, "product", free)):
            chosen[field] = best[0]
    return chosen


def _work_centres(block: JobBlock, candidates: Candidates) -> list[int]:
    """Return the column of work centres if it stands beside a column of machines, whose gaps it fills."""
    both = candidates.headed("machine")
    centres = Candidates.of(block.headings, both, "machines").headed("work centre")
    machines = [at for at in both if at not in centres]
    return centres if len(centres) == len(machines) == 1 and "" in block.cells(machines[0]) else []


def _numbered_links(block: JobBlock, free: Sequence[int], fields: Sequence[str]) -> Positions:
    """Return the columns of `Predecessor 1`, `Predecessor 2` and the like."""
    named = {at: found[0] for at in free if (found := numbered(block.headings[at]))}
    return {field: tuple(at for at in named if named[at] == field) for field in fields if field in named.values()}


def _sort_out_links(block: JobBlock, candidates: Candidates, fields: Sequence[str]) -> Candidates:
    """Return the candidates without the columns that are headed like predecessors or successors, but hold none."""
    for at, found in [pair for pair in candidates.items() if pair[1].field in fields]:
        # Some operation must come first, so a `Precedence` of 1 or more in every row is a sequence number.
        if found.word == "precedence" and "" not in block.cells(at) and min(_numbers(block, at) or [0]) > 0:
            candidates = Candidates(candidates.without([at]) | {at: Meaning("operation", True, "sequence")})
        # Many exports have such a column and never fill it. The jobs are then chains, as without it.
        elif (found.field == "before" or found.vague) and PLACEHOLDERS.issuperset(block.cells(at)):
            candidates = candidates.without([at])
    return candidates


def _order_as_sequence(block: JobBlock, candidates: Candidates, stated: Chosen) -> Candidates:
    """Take a column headed like `Order` for the operations if it numbers the steps of another column's jobs."""
    jobs = candidates.headed("job")
    for at in (at for at in jobs if candidates[at].word in ORDER):
        others = [stated["job"]] if "job" in stated else [other for other in jobs if other != at]
        if any(_counts_steps(block, candidates, at, job) for job in others):
            return _moved(candidates, at, "operation")
    return candidates


def _counts_steps(block: JobBlock, candidates: Candidates, at: int, job: int) -> bool:
    numbers = _numbers(block, at)
    if not numbers or _count(block, job, at) == _count(block, job):
        return False
    if any(_numbers(block, step) for step in candidates.headed("operation")):
        return False
    jobs, first = _filled_down(block, job), min(numbers)
    is_clear = job in candidates and not candidates[job].vague
    if is_clear and first <= 100 and _count(block, job, at) > _count(block, at):
        return True  # Small numbers that recur in other jobs are no orders.
    starting = {name for name, number in zip(jobs, numbers, strict=True) if number == first}
    return first in (0, 1, 10) and starting == set(jobs)


def _work_order_as_operation(block: JobBlock, candidates: Candidates, stated: Chosen) -> Candidates:
    """Take a work order for an operation where it is one step of another column's order, as some ERP systems do."""
    jobs, steps, count = candidates.headed("job"), candidates.headed("operation"), partial(_count, block)
    orders = [at for at in jobs if candidates[at].word in WHOLE_ORDER or candidates[at].word.endswith("order")]
    for at in (at for at in jobs if candidates[at].word in WORK_ORDER):
        for order in [stated["job"]] if "job" in stated else [each for each in orders if each != at]:
            size = count(order, at)
            if steps:
                is_step = any(count(order, each) == size for each in steps)
                is_step = is_step and all(count(order, at, each) == size for each in steps)
            else:
                is_step = size == len(block.rows)
            if is_step and size > count(order):
                if "job" not in stated:
                    inner, outer = quoted(block.headings[at]), quoted(block.headings[order])
                    cause = f"each {outer} is read as a job, and each {inner} as one of its operations"
                    block.place.warn(f"{cause}; else give --column job={as_argument(block.headings[at])}", block.line)
                if not any(_numbers(block, step) for step in steps):
                    candidates = _moved(candidates, at, "operation")
                return candidates.without([other for other in candidates.headed("job") if other != order])
    return candidates


def _task_as_job(block: JobBlock, candidates: Candidates, stated: Chosen) -> Candidates:
    """Take a column headed like `Task` for the jobs if no other names them, and another names the operations."""
    steps = candidates.headed("operation")
    tasks = [at for at in steps if candidates[at].word in TASK]
    has_job = "job" in stated or candidates.headed("job")
    if tasks and not has_job and (len(steps) > 1 or "operation" in stated):
        return _moved(candidates, tasks[0], "job")
    return candidates


def _choose(block: JobBlock, field: str, candidates: Candidates, chosen: Chosen) -> Chosen:
    """Return the best of a field's candidates: a filled one, with the clearest heading and the most detail."""
    among = candidates.headed(field)
    if len(among) > 1:
        among = [at for at in among if not block.is_empty(at)] or among[:1]
    if field == "operation" and len(among) > 1 and "job" in chosen:
        return _choose_operation(block, among, candidates, chosen)
    best = Candidates.of(block.headings, among).clearest(field) or among
    if len(best) == 1:
        return {field: best[0]}
    # An order has one product, and a machine one work centre.
    for at in best if field in ("job", "machine") else ():
        if all(_count(block, at, other) == _count(block, at) for other in best):
            return {field: at}
    raise _undecided(block, field, best)


def _choose_operation(block: JobBlock, among: list[int], candidates: Candidates, chosen: Chosen) -> Chosen:
    """Choose among several columns that may name the operations. Numbers win, and names become their `label`."""
    job = chosen["job"]
    in_jobs = partial(_count, block, job)
    among = [at for at in among if in_jobs(at) > in_jobs()] or among
    if any(field in chosen for field in LINKS):
        return {"operation": among[0]}  # `_follow_links` chooses.
    numbers = [at for at in among if _numbers(block, at)]
    names = [at for at in among if at not in numbers]
    if not numbers:
        return {"operation": max(names, key=lambda at: (in_jobs(at), not candidates[at].vague))}
    sequences = [at for at in numbers if candidates[at].word in SEQUENCE]
    if len(sequences) == 1 and in_jobs() > 1:
        # A number that no two jobs share identifies an operation, and says nothing about its place.
        numbers = [at for at in numbers if at in sequences or _count(block, at) < in_jobs(at)]
        if all(in_jobs(at) > in_jobs(sequences[0]) for at in numbers if at not in sequences):
            numbers = sequences
    if any(_ranking(block, job, at) != _ranking(block, job, numbers[0]) for at in numbers[1:]):
        raise _undecided(block, "operation", numbers)
    number = min(numbers, key=lambda at: candidates[at].vague)
    for at in names:
        one_to_one = in_jobs(at) == in_jobs(number) == in_jobs(at, number)
        if one_to_one and not candidates[at].vague and "" not in block.cells(at):
            return {"operation": number, "label": at}
    return {"operation": number}


def _refine_operation(
    block: JobBlock, candidates: Candidates, chosen: Chosen, free: Sequence[int], links: Positions
) -> Chosen:
    """Let the predecessors choose the column that they refer to, or else look for tasks that share a number."""
    taken = {at for field, at in chosen.items() if field not in ("operation", "label")}
    steps = [at for at in candidates.headed("operation") if at not in taken]
    spare = [at for at in free if at not in taken and not meaning(block.headings[at])]
    texts = [at for at in spare if _describes_steps(block.headings[at])]
    if field := next((field for field in LINKS if field in chosen), None):
        ids = [at for at in spare if IDENTIFIERS.issuperset(words(block.headings[at]))]
        others = [at for at in ids + texts if not block.is_empty(at)]
        return chosen | _follow_links(block, chosen["job"], links.get(field, (chosen[field],)), steps, others)
    if "operation" in chosen and _numbers(block, number := chosen["operation"]):
        for at in steps + texts:
            if at != number and (row := _second_task(block, chosen, at)) is not None:
                cause = f"different operations have the same {quoted(block.headings[number])}, so all of them are done"
                advice = f"if they are alternatives, give --column operation={as_argument(block.headings[number])}"
                block.place.warn(f"{cause}, and may run side by side; {advice}", block.lines[row])
                unlabelled = {field: position for field, position in chosen.items() if field != "label"}
                return unlabelled | {"operation": at, "stage": number}
    return chosen


def _describes_steps(heading: str) -> bool:
    parts = set(words(heading))
    rest = field_named(" ".join(word for word in words(heading) if word not in DESCRIPTIONS and word != "short"))
    return bool(parts & DESCRIPTIONS) and (rest == "operation" if rest else parts - {"short"} <= DESCRIPTIONS)


def _follow_links(block: JobBlock, job: int, links: Sequence[int], steps: list[int], others: list[int]) -> Chosen:
    """Name the operations by the column whose values the predecessors or successors in `links` match best."""
    if len(steps) < 2 and not others:
        return {}
    jobs, cells, heading = _filled_down(block, job), block.joined(links), set(words(block.headings[links[0]]))
    pieces = {
        cell: {cell, *re.split(" ?[,;|] ?", cell), *re.findall(r"\w+?(?=(?:FS)?\b)", cell)} - {""}
        for cell in set(cells)
    }

    def match(at: int) -> tuple[object, ...]:
        names = list(map(str, block.cells(at)))
        known, own = set(names), set(zip(jobs, names, strict=True))
        rows = zip(jobs, names, cells, strict=True)
        named = [(owner, piece) for owner, name, cell in rows for piece in pieces[cell] if piece != name]
        anywhere, in_job = sum(piece in known for _, piece in named), sum(pair in own for pair in named)
        alike = len(heading.intersection(words(block.headings[at])))
        return anywhere, in_job, at in steps, alike, _count(block, job, at)

    best = max(steps + others, key=match)
    return {"operation": best} if best in steps or match(best)[0] else {}


def _second_task(block: JobBlock, chosen: Chosen, name: int) -> int | None:
    """Return the first row that has an earlier row's job and operation number but another name, if there is one."""
    job, number = chosen["job"], chosen["operation"]
    if _count(block, job, number, name) == _count(block, job, number):
        return None
    machines = block.cells(chosen["machine"]) if "machine" in chosen else [""] * len(block.rows)
    first: dict[tuple[Cell, Cell], tuple[str, str]] = {}
    rows = zip(_filled_down(block, job), _filled_down(block, number), block.cells(name), machines, strict=True)
    for row, (owner, step, text, machine) in enumerate(rows):
        # `Mill on M1` and `Mill on M2` are one task.
        whole, bare = likeness(str(text)), likeness(str(text)).replace(likeness(str(machine)), "")
        earlier = first.setdefault((owner, step), (whole, bare)) if whole else None
        if earlier and earlier[0] != whole and earlier[1] != bare:
            return row
    return None


def _unit_column(block: JobBlock, chosen: Chosen, free: Sequence[int]) -> Chosen:
    """Return the column that gives the durations' unit, if any. A `Unit` that holds `pcs` belongs to a quantity."""
    duration, found = chosen.get("duration", -1), []
    for at in free:
        heading = block.headings[at]
        if at in chosen.values() or (UNIT_COLUMN.isdisjoint(words(heading)) if heading else at != duration + 1):
            continue
        subject = " ".join(word for word in words(heading) if word not in UNIT_COLUMN)
        of_other_amount = constraint_in(subject or (block.headings[at - 1] if 0 < at < duration else ""))
        if not of_other_amount and any(map(unit_in, set(block.cells(at)))):
            found.append(at)
    return {"unit": next((at for at in found if at > duration), found[-1])} if found else {}


def _require_fields(block: JobBlock, required: Sequence[str], chosen: Chosen) -> None:
    given = {*chosen, "duration"} if PER_PIECE in chosen else chosen
    if missing := [field for field in required if field not in given]:
        cause = f"no column is headed {' or '.join(missing)}; give --column {missing[0]}=HEADER"
        if heading := block.stated.get(missing[0]):
            cause = f"no column is headed {quoted(heading)}, as --column says"
        raise block.place.error(f"{cause}; the headings are {listed(block.headings)}", block.line)


def _warn_of_ignored(block: JobBlock, ignored: Sequence[int], positions: Positions) -> None:
    headings = [block.headings[at] for at in ignored if block.headings[at] or not block.is_empty(at)]
    names = (block.headings[at] if field.startswith(REPORT) else field for field, (at, *_) in positions.items())
    read = ", ".join(name for name in names if name not in ("label", "stage"))
    ending = f"; the columns read are {read}, and the others go to the work lists as text"
    report_columns(block.place, headings, block.line, ending)
    for heading in headings:
        if "weight" not in positions and "".join(words(heading)).startswith(("priorit", "priorid")):
            advice = f"if a larger number means a more important job, give --column weight={as_argument(heading)}"
            block.place.warn(f"a priority is not taken for a weight; {advice}", block.line)


def _undecided(block: JobBlock, field: str, among: Sequence[int]) -> InputError:
    cause = both_mean(block.headings[among[0]], block.headings[among[1]], field)
    return block.place.error(f"{cause}; choose with --column {field.replace(' ', '-')}=HEADER", block.line)


def _filled_down(block: JobBlock, at: int) -> list[Cell]:
    last: Cell = ""
    return [last := cell if cell != "" else last for cell in block.cells(at)]


def _count(block: JobBlock, *positions: int) -> int:
    """Return how many different rows these columns have."""
    return len(set(zip(*(_filled_down(block, at) for at in positions), strict=True)))


def _numbers(block: JobBlock, at: int) -> list[float] | None:
    """Return a column's cells as numbers, or None if any of them is not one."""
    cells = _filled_down(block, at)
    if not all(is_numeral(str(cell)) for cell in set(cells)):
        return None
    return [float(str(cell).replace(",", ".").replace("\u2212", "-")) for cell in cells]


def _ranking(block: JobBlock, job: int, at: int) -> list[int]:
    """Return each row's place when the rows are sorted by their job, and then by their number in a column."""
    steps = list(zip(map(str, _filled_down(block, job)), _numbers(block, at) or (), strict=True))
    ranks = {step: rank for rank, step in enumerate(sorted(set(steps)))}
    return [ranks[step] for step in steps]
