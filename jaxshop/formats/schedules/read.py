"""From a JSON file, a CSV file or a workbook to a schedule of a given instance."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxshop.formats.cells.names import as_cell
from jaxshop.formats.cells.xlsx import read_sheets
from jaxshop.formats.errors import LARGEST_PLAN, file_error, located
from jaxshop.formats.schedules import read_workbook, result_json, schedule_csv, sheet_names
from jaxshop.formats.schedules.matching import Spelling, with_strangers
from jaxshop.formats.schedules.merging import MergedPlan
from jaxshop.formats.schedules.rows import RowError
from jaxshop.formats.schedules.stated import Claim, StatedSchedule
from jaxshop.formats.source import file_bytes
from jaxshop.formats.text import announce, decode
from jaxshop.model.check import RELATIVE_TOLERANCE, Violation, check_rows, has_whole_times
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.objectives import MAKESPAN, MEASURES, Objective, as_objective, value_of
from jaxshop.model.schedule import Schedule, ScheduledOperation


def read_schedule(instance: Instance, path: str | os.PathLike[str]) -> Schedule:
    """Read a plan that gives each operation one place. Whether that is feasible is for `check` to say."""
    return _schedule(instance, _rows(instance, path, earlier=False))


def read_earlier_plan(instance: Instance, path: str | os.PathLike[str]) -> list[ScheduledOperation]:
    """Return the rows of a plan that was made before jobs, operations or machines came and went."""
    return _rows(instance, path, earlier=True)


def check_file(instance: Instance, path: str | os.PathLike[str]) -> tuple[list[Violation], Schedule | None]:
    """Return every violation in the file, and its schedule if it gives each operation one place."""
    plan, claims, remarks = _read(instance, path)
    violations = plan.faults + check_rows(instance, plan.rows)
    schedule = None if plan.faults else _schedule(instance, plan.rows)
    # A workbook's summary is of the plan as it was written.
    if schedule is not None and not plan.edited:
        for claim in claims:
            try:
                violations += _check_claim(claim, schedule)
            except InputError as error:
                remarks.append(located(path, f'"{claim.field}" is not checked: {error}'))
    announce(remarks)
    return violations, schedule


def _rows(instance: Instance, path: str | os.PathLike[str], earlier: bool) -> list[ScheduledOperation]:
    plan, _, remarks = _read(instance, path, earlier)
    if faults := plan.faults:
        more = f" (and {len(faults) - 1} more; `jaxshop check` lists them)" if len(faults) > 1 else ""
        raise file_error(path, faults[0].message + more)
    announce(remarks)
    return [row for row in plan.rows if row is not None]


def _read(
    instance: Instance, path: str | os.PathLike[str], earlier: bool = False
) -> tuple[MergedPlan, list[Claim], list[str]]:
    try:
        stated, spelling, remarks = _parse(instance, path)
        if earlier:
            instance = with_strangers(instance, (row for table in stated.tables for row in table.rows), spelling)
        plan = MergedPlan(instance, stated, spelling, partial=earlier)
    except RowError as error:
        raise file_error(path, error) from None
    return plan, stated.claims, remarks + [located(path, remark) for remark in stated.remarks + plan.remarks]


def _parse(instance: Instance, path: str | os.PathLike[str]) -> tuple[StatedSchedule, Spelling, list[str]]:
    data = file_bytes(Path(path), LARGEST_PLAN)
    if data.startswith(b"PK\x03\x04"):
        sheets = read_sheets(path, data)
        try:
            return read_workbook.parse(sheets, instance), sheet_names.as_text, []
        except InputError as error:
            raise file_error(path, error) from None
    file = decode(path, data)
    if result_json.OPENING.match(file.text):
        return result_json.parse(file, instance.calendar), str, file.remarks
    return schedule_csv.parse(file, instance), as_cell, file.remarks


def _check_claim(claim: Claim, schedule: Schedule) -> list[Violation]:
    objective = as_objective(claim.objective, schedule.instance)
    actual = value_of(objective, schedule)
    if abs(claim.value - actual) <= _tolerance(objective, schedule, claim.value, actual):
        return []
    if objective == MAKESPAN:
        return [Violation("makespan", f'"{claim.field}" is {claim.value}, but the last operation ends at {actual}')]
    return [Violation("value", f'"{claim.field}" is {claim.value}, but the {objective.name} of this plan is {actual}')]


def _tolerance(objective: Objective, schedule: Schedule, stated: Number, actual: Number) -> float:
    """Return how far a stated value may be off. It grows with the jobs' ends, since each of them may be rounded."""
    if has_whole_times(schedule.instance) and not stated % 1 and not actual % 1:
        return 0
    weights = sum(job.weight for job in schedule.instance.jobs)
    factors = sum(factor * (weights if MEASURES[name].weighted else 1) for name, factor in objective.terms)
    return RELATIVE_TOLERANCE * max(abs(stated), factors * abs(schedule.makespan))


def _schedule(instance: Instance, rows: Sequence[ScheduledOperation | None]) -> Schedule:
    index = {machine: at for at, machine in enumerate(instance.machines)}
    columns = zip(*((index[row.machine], row.start, row.end) for row in rows if row is not None), strict=True)
    return Schedule(instance, *map(np.array, columns))
