"""Each job's release date, due date and weight, from its own rows or from a sheet of jobs."""

from collections.abc import Collection, Sequence

from jaxshop.formats.cells.grid import Column, Columns
from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.body import JOB_VALUES
from jaxshop.formats.tables.labels import match_names, read_names
from jaxshop.formats.tables.timescale import Timescale
from jaxshop.model.job import Name, Number


class JobValues:
    """Collects the jobs' values by field, and refuses two different values for one job."""

    def __init__(self, timescale: Timescale) -> None:
        self.timescale = timescale
        self.values: dict[str, dict[Name, Number]] = {field: {} for field in JOB_VALUES}
        self.sources: list[tuple[str, Column, Sequence[Name | None], list[Number | None]]] = []

    def add_rows(self, table: Columns, jobs: Sequence[Name | None]) -> None:
        """Take the values in a table's rows. `jobs` has each row's job, or None to skip the row."""
        for field in JOB_VALUES:
            if column := table.get(field):
                numbers = self.timescale.read(field, column)
                self.sources.append((field, column, jobs, numbers))
                known = self.values[field]
                for job, number in dict.fromkeys(zip(jobs, numbers, strict=True)):
                    if job is not None and number is not None and known.setdefault(job, number) != number:
                        self._refuse(field, job, known[job], number)

    def add_sheet(self, table: Columns, jobs: Collection[Name], named: bool) -> None:
        """Take the values on a sheet of jobs. Rows are matched by position if the sheet or the jobs have no names."""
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
        if absent := [job for job in jobs if job not in listed]:
            column.place.warn(f"there is no row for job {quoted(absent[0])}{_and_more(absent)}")
        self.add_rows(table, [pairs.get(name) for name in names])

    def _refuse(self, field: str, job: Name, first: Number, second: Number) -> None:
        (old, old_row), (new, new_row) = (self._find(field, job, number) for number in (first, second))
        where = f"{old.place.word} {old.lines[old_row]}" + ("" if old.place is new.place else f" of {old.place.name}")
        cause = f"{JOB_VALUES[field]} of job {job} is {new.cells[new_row]} here, but {old.cells[old_row]} on {where}"
        raise new.place.error(f"{cause}; a job has one, and --column {field}= leaves them out", new.lines[new_row])

    def _find(self, field: str, job: Name, number: Number) -> tuple[Column, int]:
        return next(
            (column, row)
            for source, column, jobs, numbers in self.sources
            if source == field
            for row, pair in enumerate(zip(jobs, numbers, strict=True))
            if pair == (job, number)
        )


def _and_more(things: Sequence[object]) -> str:
    return f" (and {len(things) - 1} more)" if len(things) > 1 else ""
