"""Choosing the column for each field. Where the headings leave a choice, the cells decide."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.grid import PLACEHOLDERS, Column, Columns
from jaxshop.formats.cells.headings import (
    Meaning,
    both_mean,
    clearest,
    meaning,
    numbered,
    positions_of,
    shop_field,
    words,
)
from jaxshop.formats.cells.left_out import constraint_in, report_columns
from jaxshop.formats.cells.names import likeness
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.vocabulary import DESCRIPTIONS, IDENTIFIERS, ORDER, TASK, UNIT_COLUMN
from jaxshop.formats.errors import listed, quoted
from jaxshop.formats.schedules.actuals import field_of
from jaxshop.formats.shell import as_argument
from jaxshop.formats.tables.body import Body
from jaxshop.formats.tables.shop_columns import DETAIL, OF_JOBS, PER_PIECE, REPORT, find_column
from jaxshop.formats.tables.units import unit_in
from jaxshop.model.errors import InputError

SEQUENCE = vocabulary.SEQUENCE | ORDER | {"step", "stage"}
WORK_ORDER = ("workorder", "wo")
WHOLE_ORDER = ORDER | {"job", "mo", "po", "of", "auftrag", "fertigungsauftrag", "orders", "ordername", "jobname"}
LINKS = ("after", "before")


def choose_columns(
    body: Body, required: Sequence[str], optional: Sequence[str], further: Sequence[str] = OF_JOBS
) -> Columns:
    """Return the column of each field that the table has, and report the other columns as left out.

    Where operations have both numbers and names, `operation` holds the numbers and `label` the names. Where
    different operations share a number, `operation` holds the names and `stage` the numbers. `further` has
    the fields of a real shop that the table may have. Columns that are left out come along as details.
    """
    further = [field for field in further if body.stated.get(field) != ""]
    extras = _further_columns(body, further)
    extras |= _report_columns(body) if "machine" in required else {}
    if PER_PIECE in extras and any((found := meaning(text)) and found.word in WHOLE_ORDER for text in body.headings):
        body.not_jobs |= {at for at, text in enumerate(body.headings) if shop_field(text) == "product"}
    choice = _Choice(body, [field for field in (*required, *optional) if body.stated.get(field) != ""])
    chosen = choice.chosen
    if "job" not in chosen and "job" in required and "job" not in body.stated and "product" in extras:
        chosen["job"] = extras.pop("product")
    for field in (field for field in ("job", "product") if "product" in further and "product" not in extras):
        free = (at for at in choice.free if at not in chosen.values())
        is_wanted = field == "product" or ("job" in required and "job" not in chosen and "job" not in body.stated)
        if is_wanted and (at := find_column(body, "product", free)) is not None:
            chosen[field] = at
    chosen = dict(sorted((chosen | extras).items(), key=lambda column: column[1]))
    given = {*chosen, *["duration"] * (PER_PIECE in chosen)}
    if missing := [field for field in required if field not in given]:
        raise _missing_columns(body, missing)
    used = body.taken.union(chosen.values(), *choice.links.values())
    names = (body.headings[at] if field.startswith(REPORT) else field for field, at in chosen.items())
    _warn_of_ignored(body, used, [name for name in names if name not in ("label", "stage")])
    table = {field: body.column(at) for field, at in chosen.items()}
    table |= {f"{DETAIL}{at}": body.column(at) for at, text in enumerate(body.headings) if text and at not in used}
    if "machine" in table:
        table["machine"] = choice.machines_or_centres(table["machine"])
        table["machine"] = replace(table["machine"], wrapped=body.wrapped(chosen["machine"]))
    for field, positions in choice.links.items():
        table[field] = table[field].holding(choice.joined(positions))
    return table


def _report_columns(body: Body) -> dict[str, int]:
    """Take the columns in which the shop floor reports what has happened, unless --column has another use for them."""
    stated = {at for heading in body.stated.values() if heading for at in positions_of(heading, body.headings)}
    free = (at for at in range(len(body.headings)) if at not in stated and at not in body.taken)
    found = {f"{REPORT}{field}": at for at in free if (field := field_of(body.headings[at]))}
    body.taken.update(found.values())
    return found


def _further_columns(body: Body, fields: Sequence[str]) -> dict[str, int]:
    """Take the columns of these fields. A product that the user did not name waits, since it may be the job."""
    found: dict[str, int] = {}
    stated = {at for heading in body.stated.values() if heading for at in positions_of(heading, body.headings)}
    for field in fields:
        free = [at for at in range(len(body.headings)) if at not in stated and at not in body.taken]
        if field in body.stated:
            at = next(iter(positions_of(body.stated[field], body.headings)), None)
        else:
            at = find_column(body, field, body.not_jobs.intersection(free) if field == "product" else free)
        if at is not None:
            found[field] = at
            body.taken.add(at)
    return found


def _missing_columns(body: Body, missing: Sequence[str]) -> InputError:
    if heading := body.stated.get(missing[0]):
        cause = f"no column is headed {quoted(heading)}, as --column says"
    else:
        cause = f"no column is headed {' or '.join(missing)}; give --column {missing[0]}=HEADER"
    return body.place.error(f"{cause}; the headings are {listed(body.headings)}", body.line)


def _warn_of_ignored(body: Body, used: set[int], fields: Sequence[str]) -> None:
    ignored = [at for at, heading in enumerate(body.headings) if at not in used and (heading or not body.is_empty(at))]
    headings = [body.headings[at] for at in ignored]
    report_columns(
        body.place,
        headings,
        body.line,
        f"; the columns read are {', '.join(fields)}, and the others go to the work lists as text",
    )
    for at in ignored:
        if "weight" not in fields and "".join(words(body.headings[at])).startswith(("priorit", "priorid")):
            advice = (
                f"if a larger number means a more important job, give --column weight={as_argument(body.headings[at])}"
            )
            body.place.warn(f"a priority is not taken for a weight; {advice}", body.line)


class _Choice:
    """Works out `chosen`, the position of each field's column."""

    def __init__(self, body: Body, fields: Sequence[str]) -> None:
        self.body = body
        self.chosen: dict[str, int] = {}
        for field in fields:
            if field in body.stated and (given := positions_of(body.stated[field], body.headings)):
                if len(given) > 1:
                    raise body.place.error(f"two columns are headed {quoted(body.stated[field])}", body.line)
                self.chosen[field] = given[0]
        free = [at for at in range(len(body.headings)) if at not in self.chosen.values() and at not in body.taken]
        self.meanings = {at: found for at in free if (found := meaning(body.headings[at]))}
        self.candidates = {
            field: [at for at, found in self.meanings.items() if found.field == field] for field in fields
        }
        if "job" in fields:
            self.candidates["job"] = [at for at in self.candidates["job"] if at not in body.not_jobs]
        self.centres = self._work_centres()
        self.free = free
        self.links: dict[str, list[int]] = {}  # the columns of `Predecessor 1`, `Predecessor 2` and the like
        for field in LINKS:
            if field in fields and field not in self.chosen:
                self._find_links(field)
        if "job" in fields and "operation" in fields:
            self._sort_out_orders_and_tasks()
        # The choice among operations looks at the job and at `after`.
        for field in sorted(fields, key="operation".__eq__):
            if field not in self.chosen and (candidates := self.candidates[field]):
                filled = [at for at in candidates if not body.is_empty(at)] if len(candidates) > 1 else []
                self.chosen[field] = self._choose(field, filled or candidates[:1])
        if "job" in self.chosen and "operation" in fields and "operation" not in body.stated:
            self._refine_operation()
        if "unit" in fields and "unit" not in self.chosen:
            self._find_units()
        self.chosen = dict(sorted(self.chosen.items(), key=lambda column: column[1]))

    def joined(self, positions: Sequence[int]) -> list[Any]:
        """Return each row's filled cells in these columns as one list, separated by semicolons."""
        rows = zip(*map(self.body.cells, positions), strict=True)
        return ["; ".join(str(cell) for cell in row if cell not in PLACEHOLDERS) for row in rows]

    def machines_or_centres(self, machines: Column) -> Column:
        """Return the column of machines, with the row's work centre wherever it names no machine."""
        if self.centres is None:
            return machines
        pairs = zip(machines.cells, self.body.cells(self.centres), strict=True)
        return machines.holding([centre if machine == "" else machine for machine, centre in pairs])

    def _work_centres(self) -> int | None:
        """Take the column of work centres that stands beside a column of machines with gaps."""
        both = self.candidates.get("machine", [])
        centres = [at for at in both if shop_field(self.body.headings[at], "machines") == "work centre"]
        if len(both) != 2 or len(centres) != 1 or "machine" in self.chosen:
            return None
        if "" not in self.body.cells(both[both[0] == centres[0]]):
            return None
        both.remove(centres[0])
        self.body.taken.add(centres[0])
        return centres[0]

    def _find_links(self, field: str) -> None:
        body = self.body
        for at in self.candidates[field]:
            # Some operation must come first, so a `Precedence` of 1 or more in every row is a sequence number.
            is_filled = "" not in body.cells(at)
            if self.meanings[at].word == "precedence" and is_filled and min(self._numbers(at) or [0]) > 0:
                self.meanings[at] = Meaning("operation", True, "sequence")
                self.candidates.get("operation", []).append(at)
        self.candidates[field] = [at for at in self.candidates[field] if self.meanings[at].field == field]
        # Many exports have such a column and never fill it. The jobs are then chains, as without it.
        self.candidates[field] = [
            at
            for at in self.candidates[field]
            if (field == "after" and not self.meanings[at].vague) or not PLACEHOLDERS.issuperset(body.cells(at))
        ]
        several = [at for at in self.free if (numbered(body.headings[at]) or [None])[0] == field]
        if several:
            self.links[field] = self.candidates[field] + several
            self.chosen[field] = several[0]

    def _find_units(self) -> None:
        """Choose the column that gives the durations' unit. A `Unit` that holds `pcs` belongs to a quantity."""
        body, duration = self.body, self.chosen.get("duration", -1)
        found = []
        for at in self.free:
            heading = body.headings[at]
            if at in self.chosen.values() or (heading and UNIT_COLUMN.isdisjoint(words(heading))):
                continue
            subject = " ".join(word for word in words(heading) if word not in UNIT_COLUMN)
            if not subject and at and at - 1 != duration and constraint_in(body.headings[at - 1]) and at < duration:
                continue
            if (
                (heading or at == duration + 1)
                and not constraint_in(subject)
                and any(map(unit_in, set(body.cells(at))))
            ):
                found.append(at)
        if found:
            self.chosen["unit"] = next((at for at in found if at > duration), found[-1])

    def _refine_operation(self) -> None:
        """Let the predecessors choose the column that they refer to, or else look for tasks that share a number."""
        taken = {at for field, at in self.chosen.items() if field not in ("operation", "label")}
        steps = [at for at in self.candidates["operation"] if at not in taken]
        spare = [at for at in self.free if at not in taken and at not in self.meanings]
        texts = [at for at in spare if self._describes_steps(at)]
        if field := next((field for field in LINKS if field in self.chosen), None):
            ids = [at for at in spare if IDENTIFIERS.issuperset(words(self.body.headings[at]))]
            self._follow_links(field, steps, [at for at in ids + texts if not self.body.is_empty(at)])
        elif "operation" in self.chosen and self._numbers(number := self.chosen["operation"]):
            for at in steps + texts:
                if at != number and (row := self._second_task(number, at)) is not None:
                    self.chosen.pop("label", None)
                    self.chosen |= {"operation": at, "stage": number}
                    self._warn_of_shared_number(number, row)
                    return

    def _describes_steps(self, at: int) -> bool:
        parts = words(self.body.headings[at])
        rest = meaning(" ".join(word for word in parts if word not in DESCRIPTIONS and word != "short"))
        is_text = not DESCRIPTIONS.isdisjoint(parts)
        return is_text and (rest.field == "operation" if rest else DESCRIPTIONS.issuperset(set(parts) - {"short"}))

    def _follow_links(self, field: str, steps: list[int], others: list[int]) -> None:
        """Name the operations by the column whose values the predecessors or successors match best."""
        jobs = self._filled_down(self.chosen["job"])
        cells = self.joined(self.links.get(field) or [self.chosen[field]])
        pieces = {
            cell: {cell, *re.split(" ?[,;|] ?", cell), *re.findall(r"\w+?(?=(?:FS)?\b)", cell)} - {""}
            for cell in set(cells)
        }
        heading = set(words(self.body.headings[self.chosen[field]]))

        def match(at: int) -> tuple[object, ...]:
            names = list(map(str, self.body.cells(at)))
            known, own = set(names), set(zip(jobs, names, strict=True))
            rows = zip(jobs, names, cells, strict=True)
            named = [(job, piece) for job, name, cell in rows for piece in pieces[cell] if piece != name]
            anywhere, in_job = sum(piece in known for _, piece in named), sum(pair in own for pair in named)
            alike = len(heading.intersection(words(self.body.headings[at])))
            return anywhere, in_job, at in steps, alike, self._count(self.chosen["job"], at)

        if len(steps + others) > 1 or others:
            best = max(steps + others, key=match)
            if best in steps or match(best)[0]:
                self.chosen["operation"] = best

    def _second_task(self, number: int, name: int) -> int | None:
        """Return the first row that has an earlier row's job and number but another name, if there is one."""
        job = self.chosen["job"]
        if self._count(job, number, name) == self._count(job, number):
            return None
        machines = self.body.cells(self.chosen["machine"]) if "machine" in self.chosen else [""] * len(self.body.rows)
        first: dict[tuple[Any, Any], tuple[str, str]] = {}
        rows = zip(self._filled_down(job), self._filled_down(number), self.body.cells(name), machines, strict=True)
        for row, (owner, step, text, machine) in enumerate(rows):
            # `Mill on M1` and `Mill on M2` are one task.
            whole, bare = likeness(str(text)), likeness(str(text)).replace(likeness(str(machine)), "")
            earlier = first.setdefault((owner, step), (whole, bare)) if whole else None
            if earlier and earlier[0] != whole and earlier[1] != bare:
                return row
        return None

    def _warn_of_shared_number(self, number: int, row: int) -> None:
        heading = quoted(self.body.headings[number])
        cause = f"different operations have the same {heading}, so all of them are done, and may run side by side"
        advice = f"if they are alternatives, give --column operation={as_argument(self.body.headings[number])}"
        self.body.place.warn(f"{cause}; {advice}", self.body.lines[row])

    def _sort_out_work_orders(self) -> None:
        """Take a work order for an operation where it is one step of another column's order, as some ERP systems do."""
        jobs, steps = self.candidates["job"], self.candidates["operation"]
        orders = [
            at for at in jobs if self.meanings[at].word in WHOLE_ORDER or self.meanings[at].word.endswith("order")
        ]
        for at in [at for at in jobs if self.meanings[at].word in WORK_ORDER]:
            for order in [self.chosen["job"]] if "job" in self.chosen else [each for each in orders if each != at]:
                size = self._count(order, at)
                if steps:
                    is_step = any(self._count(order, at, each) == self._count(order, each) == size for each in steps)
                    is_step = is_step and all(self._count(order, at, each) == size for each in steps)
                else:
                    is_step = size == len(self.body.rows)
                if is_step and size > self._count(order):
                    jobs[:] = [order]
                    if not any(map(self._numbers, steps)):
                        steps.append(at)
                    inner, outer = quoted(self.body.headings[at]), quoted(self.body.headings[order])
                    if "job" not in self.chosen:
                        cause = f"each {outer} is read as a job, and each {inner} as one of its operations"
                        self.body.place.warn(
                            f"{cause}; else give --column job={as_argument(self.body.headings[at])}", self.body.line
                        )
                    return

    def _sort_out_orders_and_tasks(self) -> None:
        """Decide whether `Order`, `Work order` and `Task` name jobs or operations."""
        jobs, steps = self.candidates["job"], self.candidates["operation"]
        for at in [at for at in jobs if self.meanings[at].word in ORDER]:
            others = [self.chosen["job"]] if "job" in self.chosen else [other for other in jobs if other != at]
            if any(self._counts_steps(at, other) for other in others):
                jobs.remove(at)
                steps.append(at)
        self._sort_out_work_orders()
        tasks = [at for at in steps if self.meanings[at].word in TASK]
        if tasks and not jobs and "job" not in self.chosen and (len(steps) > 1 or "operation" in self.chosen):
            steps.remove(tasks[0])
            jobs.append(tasks[0])

    def _choose(self, field: str, candidates: list[int]) -> int:
        if field == "operation" and len(candidates) > 1 and "job" in self.chosen:
            return self._operation(candidates)
        best = clearest(self.body.headings, field, candidates) or candidates
        if len(best) == 1:
            return best[0]
        if field in ("job", "machine"):
            # An order has one product, and a machine one work centre.
            for at in best:
                if all(self._count(at, other) == self._count(at) for other in best):
                    return at
        raise self._undecided(field, best)

    def _operation(self, candidates: list[int]) -> int:
        """Choose among several columns that may name the operations. Numbers win over names."""
        job = self.chosen["job"]
        candidates = [at for at in candidates if self._count(job, at) > self._count(job)] or candidates
        if any(field in self.chosen for field in LINKS):
            return candidates[0]  # `_follow_links` chooses
        numbers = [at for at in candidates if self._numbers(at)]
        names = [at for at in candidates if at not in numbers]
        if not numbers:
            return max(names, key=lambda at: (self._count(job, at), not self.meanings[at].vague))
        sequences = [at for at in numbers if self.meanings[at].word in SEQUENCE]
        if len(sequences) == 1 and self._count(job) > 1:
            # A number that no two jobs share identifies an operation, and says nothing about its place.
            numbers = [at for at in numbers if at in sequences or self._count(at) < self._count(job, at)]
            if all(self._count(job, at) > self._count(job, sequences[0]) for at in numbers if at not in sequences):
                numbers = sequences
        if any(self._ranking(at) != self._ranking(numbers[0]) for at in numbers[1:]):
            raise self._undecided("operation", numbers)
        number = min(numbers, key=lambda at: self.meanings[at].vague)
        for at in names:
            one_to_one = self._count(job, at) == self._count(job, number) == self._count(job, at, number)
            if one_to_one and not self.meanings[at].vague and "" not in self.body.cells(at):
                self.chosen.setdefault("label", at)
        return number

    def _filled_down(self, at: int) -> list[Any]:
        last: Any = ""
        return [last := cell if cell != "" else last for cell in self.body.cells(at)]

    def _count(self, *positions: int) -> int:
        """Return how many different rows these columns have."""
        return len(set(zip(*map(self._filled_down, positions), strict=True)))

    def _numbers(self, at: int) -> list[float] | None:
        cells = self._filled_down(at)
        if not all(is_numeral(str(cell)) for cell in set(cells)):
            return None
        return [float(str(cell).replace(",", ".").replace("\u2212", "-")) for cell in cells]

    def _ranking(self, at: int) -> list[int]:
        steps = list(zip(map(str, self._filled_down(self.chosen["job"])), self._numbers(at) or (), strict=True))
        ranks = {step: rank for rank, step in enumerate(sorted(set(steps)))}
        return [ranks[step] for step in steps]

    def _counts_steps(self, at: int, job: int) -> bool:
        """Return whether a column headed like `Order` numbers the operations of the jobs in column `job`."""
        numbers = self._numbers(at)
        if (
            not numbers
            or self._count(job, at) == self._count(job)
            or any(map(self._numbers, self.candidates["operation"]))
        ):
            return False
        jobs, first = self._filled_down(job), min(numbers)
        starting = {name for name, number in zip(jobs, numbers, strict=True) if number == first}
        if (
            job in self.meanings
            and not self.meanings[job].vague
            and first <= 100
            and self._count(job, at) > self._count(at)
        ):
            return True  # Small numbers that recur in other jobs are no orders.
        return first in (0, 1, 10) and starting == set(jobs)

    def _undecided(self, field: str, candidates: list[int]) -> InputError:
        first, second = (self.body.headings[at] for at in candidates[:2])
        return self.body.place.error(
            f"{both_mean(first, second, field)}; choose with --column {field}=HEADER", self.body.line
        )
