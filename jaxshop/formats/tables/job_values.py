"""Each job's dates, weight, product and other values, from its own rows or from a table of orders."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from jaxshop.formats.cells.grid import PLACEHOLDERS, Column, Columns
from jaxshop.formats.cells.numerals import TWO_READINGS
from jaxshop.formats.tables.labels import match_names, optional_names, read_names
from jaxshop.formats.tables.mapping import DETAILS
from jaxshop.formats.tables.timescale import WHAT, Timescale
from jaxshop.model.errors import InputError, quoted
from jaxshop.model.features import fields_of
from jaxshop.model.job import Name

ARGUMENTS = {field.column: field.name for field in fields_of("job") if field.column and field.kind != "names"}
PIECES = re.compile(r"(?i)(?<=\d) ?(?:pcs?|pieces?|ea|each|off|units?|stk|st|x)\.?$")


def read_quantities(table: Columns, timescale: Timescale, *, strict: bool) -> list[Any]:
    """Return each row's quantity or None. Unless `strict`, a column that cannot be read gives None for all."""
    if column := table.get("quantity"):
        bare = column.map(lambda cell: PIECES.sub("", cell) if isinstance(cell, str) else cell)
        doubtful = (cell for cell in set(bare) if "." in str(cell) and TWO_READINGS.fullmatch(str(cell)))
        is_guessed = timescale.mark == "." and not timescale.options.decimal
        if strict and is_guessed and (cell := min(doubtful, key=str, default=None)):
            column.place.warn(f"the quantity {cell} is read as a fraction; give --decimal comma if it means thousands")
        try:
            return timescale.read("quantity", column.with_cells(bare))
        except InputError:
            if strict:
                raise
    return [None] * len(next(iter(table.values())).cells)


class JobValues:
    """Collects the jobs' values by field, and refuses two different values for one job."""

    def __init__(self, timescale: Timescale) -> None:
        self.timescale = timescale
        self.values: dict[str, dict[Name, Any]] = {}
        self.details: dict[Name, list[tuple[str, str]]] = {}
        self.waits: dict[Name, list[tuple[Column, int]]] = {}  # the filled cells of `after job`
        self.sources: list[tuple[str, Column, Sequence[Name | None], list[Any]]] = []
        self.of_jobs: set[str] = set()  # the operations' fields that went to the jobs, and so are no details of theirs

    def of(self, job: Name) -> dict[str, Any]:
        """Return the arguments of `Job` that the tables give, except `after`."""
        found = {ARGUMENTS[field]: known[job] for field, known in self.values.items() if job in known}
        return found | {"details": tuple(self.details[job])} if job in self.details else found

    def add_rows(self, table: Columns, jobs: Sequence[Name | None], *, may_differ: bool = False) -> None:
        """Take the values in a table's rows. `jobs` has each row's job, or None to skip the row.

        With `may_differ`, the rows are operations, whose product, quantity, family and details may differ within a job.
        """
        for field, column in table.items():
            if field == "after job":
                for row, job in enumerate(jobs):
                    if job is not None and column.cells[row] != "":
                        self.waits.setdefault(job, []).append((column, row))
            elif field.startswith(DETAILS):
                self._add_details(field, column, jobs, may_differ)
            elif field in ARGUMENTS and not (may_differ and field == "family"):
                self._add_values(field, table, jobs, may_differ and field in ("product", "quantity"))

    def _add_values(self, field: str, table: Columns, jobs: Sequence[Name | None], may_differ: bool) -> None:
        column = table[field]
        values: list[Any]
        if field == "quantity":
            values = read_quantities(table, self.timescale, strict=self.timescale.has_times_per_piece)
        elif field in ("product", "family"):
            texts = column.with_cells([cell if isinstance(cell, int | float) else str(cell) for cell in column.cells])
            values = optional_names(texts, field)
        else:
            values = self.timescale.read(field, column)
        self.sources.append((field, column, jobs, values))
        known, varying = self.values.setdefault(field, {}), set()
        for job, value in dict.fromkeys(zip(jobs, values, strict=True)):
            if job is not None and value is not None and known.setdefault(job, value) != value:
                if not may_differ:
                    self._refuse(field, job, known[job], value)
                varying.add(job)
        for job in varying:
            del known[job]
        if known and not varying:
            self.of_jobs.add(field)

    def _add_details(self, field: str, column: Column, jobs: Sequence[Name | None], may_differ: bool) -> None:
        """Take a column's texts, unless they differ within a job or its first row has none."""
        texts: dict[Name | None, Any] = {}
        for job, cell in dict.fromkeys(zip(jobs, column.cells, strict=True)):
            if texts.setdefault(job, cell) != cell and cell != "" and may_differ:
                return
        self.of_jobs.add(field)
        for job, cell in texts.items():
            if job is not None and cell not in PLACEHOLDERS:
                self.details.setdefault(job, []).append((column.heading, str(cell)))

    def add_sheet(self, table: Columns, jobs: Collection[Name], named: bool, *, is_partial: bool = False) -> None:
        """Take the values on a sheet of jobs. Rows are matched by position if the sheet or the jobs have no names.

        `is_partial` says that some jobs need no row.
        """
        column = next(iter(table.values()))
        if "job" not in table or not named:
            if len(column.cells) != len(jobs):
                cause = f"there are {len(column.cells)} rows for {len(jobs)} jobs; name the jobs on every sheet"
                raise column.place.error(cause)
            if "job" in table:
                column.place.warn("the routes name no jobs, so these rows go with them in order")
            self.add_rows(table, list(jobs))
            return
        names = read_names(table["job"], "job")
        pairs = match_names(names, jobs)
        if not pairs:
            cause = (
                f"none of these jobs has a route: here is {quoted(names[0])}, and there is {quoted(next(iter(jobs)))}"
            )
            raise column.place.error(cause, column.lines[0])
        if unknown := [at for at, name in enumerate(names) if name not in pairs]:
            cause = f"job {quoted(names[unknown[0]])}{_and_more(unknown)} is ignored, for it has no operations"
            column.place.warn(cause, column.lines[unknown[0]])
        listed = set(pairs.values())
        if (absent := [job for job in jobs if job not in listed]) and not is_partial:
            column.place.warn(f"there is no row for job {quoted(absent[0])}{_and_more(absent)}")
        self.add_rows(table, [pairs.get(name) for name in names])

    def _refuse(self, field: str, job: Name, first: object, second: object) -> None:
        (old, old_row), (new, new_row) = (self._find(field, job, number) for number in (first, second))
        where = f"{old.place.word} {old.lines[old_row]}" + ("" if old.place is new.place else f" of {old.place.name}")
        what = WHAT.get(field, f"the {field}")
        cause = f"{what} of job {job} is {new.cells[new_row]} here, but {old.cells[old_row]} on {where}"
        raise new.place.error(
            f"{cause}; a job has one, and --column {field.replace(' ', '-')}= leaves them out", new.lines[new_row]
        )

    def _find(self, field: str, job: Name, number: object) -> tuple[Column, int]:
        return next(
            (column, row)
            for source, column, jobs, numbers in self.sources
            if source == field
            for row, pair in enumerate(zip(jobs, numbers, strict=True))
            if pair == (job, number)
        )


def _and_more(things: Sequence[object]) -> str:
    return f" (and {len(things) - 1} more)" if len(things) > 1 else ""
