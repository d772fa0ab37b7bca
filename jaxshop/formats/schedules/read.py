"""From a JSON file, a CSV file or a workbook to a schedule of a given instance."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from jaxshop.formats.cells.xlsx import ZIP_SIGNATURE, Sheet, read_sheets
from jaxshop.formats.errors import LARGEST_PLAN, announce, file_error, located
from jaxshop.formats.schedules import read_workbook, result_json, schedule_csv
from jaxshop.formats.schedules.merging import MergedPlan
from jaxshop.formats.schedules.rows import Claim, RowError
from jaxshop.formats.source import file_bytes
from jaxshop.formats.text import TextFile, decode
from jaxshop.model.analysis import durations, end_of
from jaxshop.model.check import RELATIVE_TOLERANCE, Violation, check_rows, has_whole_times
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, with_actuals
from jaxshop.model.job import Number
from jaxshop.model.objectives import CHANGEOVER_TIME, MAKESPAN, MEASURES, Objective, as_objective, value_of
from jaxshop.model.replanning.actuals import Actuals
from jaxshop.model.schedule import Schedule, ScheduledOperation, schedule_of


class JudgedPlan(NamedTuple):
    """A plan file with all that is wrong with it."""

    schedule: Schedule  # with stand-ins of no length for the unplaced operations
    violations: list[Violation]
    unplaced: frozenset[int]  # the operations without a row, or on a machine that the shop does not have
    is_ambiguous: bool  # whether rows are missing, repeated, unknown or in conflict


def read_schedule(instance: Instance, path: str | os.PathLike[str]) -> Schedule:
    """Read a plan that gives each operation one place. Whether that is feasible is for `check` to say."""
    plan = _unambiguous(instance, path, is_earlier=False)
    return schedule_of(with_actuals(plan.instance, plan.actuals), plan.rows)


def read_earlier_plan(instance: Instance, path: str | os.PathLike[str]) -> tuple[list[ScheduledOperation], Actuals]:
    """Return the rows and the actuals of a plan that was made before jobs, operations or machines came and went."""
    plan = _unambiguous(instance, path, is_earlier=True)
    return [row for row in plan.rows if row is not None], plan.actuals


def check_file(instance: Instance, path: str | os.PathLike[str]) -> tuple[list[Violation], Schedule | None]:
    """Return every violation in the file, and its schedule if it gives each operation one place."""
    judged = judge_file(instance, path)
    return judged.violations, None if judged.is_ambiguous else judged.schedule


def judge_file(instance: Instance, path: str | os.PathLike[str]) -> JudgedPlan:
    """Return every violation in the file, and as much of a schedule as it gives."""
    plan, remarks = _read(instance, path, is_earlier=False)
    instance, claims = with_actuals(plan.instance, plan.actuals), plan.claims
    schedule = schedule_of(instance, _with_stand_ins(instance, plan.rows))
    violations = plan.faults + _with_true_ends(check_rows(instance, plan.rows), schedule)
    # The total of the changeovers cannot be worked out with an operation on a machine that cannot do it.
    if any(violation.kind == "machine" for violation in violations):
        claims = [claim for claim in claims if CHANGEOVER_TIME not in claim.objective]
    # A workbook's summary is of the plan as it was written.
    if not plan.faults and not plan.edited:
        for claim in claims:
            try:
                violations += _check_claim(claim, schedule)
            except InputError as error:
                remarks.append(located(path, f'"{claim.field}" is not checked: {error}'))
    announce(remarks)
    unplaced = frozenset(at for at, row in enumerate(plan.rows) if row is None)
    return JudgedPlan(schedule, violations, unplaced, is_ambiguous=bool(plan.faults))


def _with_stand_ins(instance: Instance, rows: Sequence[ScheduledOperation | None]) -> list[ScheduledOperation]:
    """Return the rows, with one of no length for each that is None. It lies where it changes no job's end."""
    starts = {row.job: row.start for row in rows if row}
    first = min(starts.values(), default=0)
    steps = (step for job in instance.jobs for step in job.operations)
    return [
        row or ScheduledOperation(job, name, step.options[0][0], starts.get(job, first), starts.get(job, first))
        for row, step, (job, name) in zip(rows, steps, instance.operation_names, strict=True)
    ]


def _with_true_ends(violations: list[Violation], schedule: Schedule) -> list[Violation]:
    """Add to each wrong duration when the work would end, since pauses make that hard to work out by hand."""
    shop = schedule.instance
    times = durations(schedule) if violations and (shop.shifts or shop.downtime) else []
    for number, one in enumerate(violations):
        if times and one.kind == "duration":
            (at,) = one.operations
            end = time_text(shop.calendar, end_of(shop, schedule.machine.item(at), schedule.start.item(at), times[at]))
            violations[number] = replace(one, message=f"{one.message}, so it would end at {end}")
    return violations


def _unambiguous(instance: Instance, path: str | os.PathLike[str], is_earlier: bool) -> MergedPlan:
    plan, remarks = _read(instance, path, is_earlier)
    if faults := plan.faults:
        more = f" (and {len(faults) - 1} more; `jaxshop check` lists them)" if len(faults) > 1 else ""
        raise file_error(path, faults[0].message + more)
    announce(remarks)
    return plan


def open_plan(path: str | os.PathLike[str]) -> list[Sheet] | TextFile:
    """Return the sheets of a plan's file, or else its text."""
    data = file_bytes(Path(path), LARGEST_PLAN)
    return read_sheets(path, data) if data.startswith(ZIP_SIGNATURE) else decode(path, data)


def _read(instance: Instance, path: str | os.PathLike[str], is_earlier: bool) -> tuple[MergedPlan, list[str]]:
    """Return a file's plan, and the warnings about it."""
    content, remarks = open_plan(path), []
    try:
        if isinstance(content, TextFile):
            is_json, remarks = result_json.OPENING.match(content.text), content.remarks
            stated = result_json.parse(content, instance.calendar) if is_json else schedule_csv.parse(content, instance)
        else:
            stated = read_workbook.parse(content, instance)
        plan = MergedPlan(instance, stated, is_earlier)
    except InputError as error:
        if isinstance(content, TextFile) and not isinstance(error, RowError):
            raise  # It names the file already.
        raise file_error(path, error) from None
    return plan, remarks + [located(path, remark) for remark in plan.remarks]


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
