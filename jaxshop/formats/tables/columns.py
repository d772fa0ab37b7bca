"""Which column holds what, going by the cells where the headings leave a choice."""

import re
from collections.abc import Sequence
from typing import Any

from jaxshop.formats.cells import vocabulary
from jaxshop.formats.cells.grid import Columns
from jaxshop.formats.cells.headings import both_mean, clearest, meaning, positions_of, word_set, words
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.body import Body
from jaxshop.model.errors import InputError

ORDER, TASK = word_set(vocabulary.ORDER), word_set(vocabulary.TASK)


def choose_columns(body: Body, required: Sequence[str], optional: Sequence[str]) -> Columns:
    """Where operations have both numbers and names, `operation` holds the numbers and `label` the names."""
    chosen = _Choice(body, [field for field in (*required, *optional) if body.stated.get(field) != ""]).chosen
    if missing := [field for field in required if field not in chosen]:
        raise _missing_columns(body, missing)
    _warn_of_ignored(body, body.taken.union(chosen.values()), [field for field in chosen if field != "label"])
    return {field: body.column(at) for field, at in chosen.items()}


def _missing_columns(body: Body, missing: Sequence[str]) -> InputError:
    if heading := body.stated.get(missing[0]):
        cause = f"no column is headed {quoted(heading)}, as --column says"
    else:
        cause = f"no column is headed {' or '.join(missing)}; give --column {missing[0]}=HEADER"
    return body.place.error(f"{cause}; the headings are {listed(body.headings)}", body.line)


def _warn_of_ignored(body: Body, used: set[int], fields: Sequence[str]) -> None:
    ignored = [at for at, heading in enumerate(body.headings) if at not in used and (heading or not body.is_empty(at))]
    names = [quoted(body.headings[at]) if body.headings[at] else f"{at + 1} (no heading)" for at in ignored]
    if names:
        subject = f"column {names[0]} is" if len(names) == 1 else f"columns {', '.join(names[:40])} are"
        body.place.warn(f"{subject} ignored; the columns read are {', '.join(fields)}", body.line)
    for at in ignored:
        if "weight" not in fields and "".join(words(body.headings[at])).startswith(("priorit", "priorid")):
            advice = f"if a larger number means a more important job, give --column weight={quoted(body.headings[at])}"
            body.place.warn(f"a priority is not taken for a weight; {advice}", body.line)


def listed(texts: Sequence[str]) -> str:
    filled = [quoted(text) for text in texts if text]
    return ", ".join(filled[:20]) + (", ..." if len(filled) > 20 else "")


class _Choice:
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
        if "job" in fields and "operation" in fields:
            self._sort_out_orders_and_tasks()
        # The choice among operations looks at the job and at `after`.
        for field in sorted(fields, key="operation".__eq__):
            if field not in self.chosen and (candidates := self.candidates[field]):
                filled = [at for at in candidates if not body.is_empty(at)] if len(candidates) > 1 else []
                self.chosen[field] = self._choose(field, filled or candidates[:1])
        self.chosen = dict(sorted(self.chosen.items(), key=lambda column: column[1]))

    def _sort_out_orders_and_tasks(self) -> None:
        jobs, steps = self.candidates["job"], self.candidates["operation"]
        for at in [at for at in jobs if self.meanings[at].word in ORDER]:
            others = [self.chosen["job"]] if "job" in self.chosen else [other for other in jobs if other != at]
            if any(self._counts_steps(at, other) for other in others):
                jobs.remove(at)
                steps.append(at)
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
        job = self.chosen["job"]
        candidates = [at for at in candidates if self._count(job, at) > self._count(job)] or candidates
        if "after" in self.chosen:
            cells = set(map(str, self.body.cells(self.chosen["after"])))
            named = cells.union(*(re.split("[,;| ]", cell) for cell in cells))
            return max(candidates, key=lambda at: len(named.intersection(map(str, self.body.cells(at)))))
        numbers = [at for at in candidates if self._numbers(at)]
        names = [at for at in candidates if at not in numbers]
        if not numbers:
            return max(names, key=lambda at: (self._count(job, at), not self.meanings[at].vague))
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
        """How many different rows these columns have."""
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
        """No other column numbers the operations, and this one starts at 0, 1 or 10 in every job and goes on."""
        numbers = self._numbers(at)
        if (
            not numbers
            or self._count(job, at) == self._count(job)
            or any(map(self._numbers, self.candidates["operation"]))
        ):
            return False
        jobs, first = self._filled_down(job), min(numbers)
        starting = {name for name, number in zip(jobs, numbers, strict=True) if number == first}
        return first in (0, 1, 10) and starting == set(jobs)

    def _undecided(self, field: str, candidates: list[int]) -> InputError:
        first, second = (self.body.headings[at] for at in candidates[:2])
        return self.body.place.error(
            f"{both_mean(first, second, field)}; choose with --column {field}=HEADER", self.body.line
        )
