"""Judge and score a plan file, whatever state it is in. `jaxshop check` and `jaxshop show` print the outcome."""

import os
from dataclasses import dataclass
from typing import Any

from jaxshop.api.outputs import CHARTS, extension_of, write_output
from jaxshop.formats.errors import announce, file_error, located
from jaxshop.formats.schedules.read import JudgedPlan, judge_file
from jaxshop.model.check import infeasible
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.objectives import CHANGEOVER_TIME, MAKESPAN, as_objective, value_of
from jaxshop.report.summary import Line, aligned_lines, changeover_text, clock_change_notes, end_remark, late_lines


@dataclass(frozen=True)
class Review:
    """A plan with its violations. `value` is None if the plan is too broken for its objective."""

    plan: JudgedPlan
    objective: str
    value: Number | None

    @property
    def verdict(self) -> str:
        """One of "feasible", "deadlines missed" and "not feasible"."""
        violations = self.plan.violations
        return "not feasible" if infeasible(violations) else "deadlines missed" if violations else "feasible"

    def _scores(self) -> list[Line]:
        """Return the makespan, the objective, the changeovers and the late jobs."""
        schedule, left_out = self.plan.schedule, len(self.plan.unplaced)
        lines = [("makespan", f"{schedule.makespan}{end_remark(schedule)}")]
        if self.objective != "makespan":
            lines.append((self.objective, "unknown" if self.value is None else str(self.value)))
        if text := changeover_text(schedule):
            lines.append(("changeovers", text))
        lines += late_lines(schedule) + [("note", note) for note in clock_change_notes(schedule)]
        if left_out:
            note = f"these figures leave out {left_out} of the operations, which the plan does not place"
            lines.append(("note", note))
        return lines

    def __str__(self) -> str:
        """Return the verdict and the scores. Scripts look for "feasible" in the first line, and a count in the last."""
        violations, schedule, scores = self.plan.violations, self.plan.schedule, self._scores()
        if not violations:
            # Without a date, the makespan's own line would only repeat the verdict.
            scores = scores if schedule.instance.calendar else scores[1:]
            return f"feasible: makespan {schedule.makespan}\n{aligned_lines(scores)}".rstrip()
        count = f"{self.verdict}: {len(violations)} violation{'s' * (len(violations) != 1)}"
        has_more_than_makespan = len(scores) > 1 + bool(self.plan.unplaced) or schedule.instance.calendar
        return "\n".join([*map(str, violations), *[aligned_lines(scores)] * bool(has_more_than_makespan), count])

    def save(self, path: str | os.PathLike[str], *, hide_closed: bool = False, bom: bool = False) -> None:
        """Write the plan as `Result.save` does, with its violations."""
        write_output(path, self.plan.schedule, self._summary(), hide_closed, bom)

    def require_writable_as(self, path: str) -> None:
        """Refuse to write rows for a plan whose own rows are missing or disagree, since they would be made up."""
        if self.plan.is_ambiguous and extension_of(path) not in CHARTS:
            cause = "the plan does not give each operation one place, so it can only be drawn"
            raise file_error(path, f"{cause}; use one of {', '.join(CHARTS)}")

    def _summary(self) -> dict[str, Any]:
        violations = [
            {"kind": one.kind, "message": one.message, "operations": one.operations} for one in self.plan.violations
        ]
        summary: dict[str, Any] = {"objective": self.objective, "status": self.verdict, "violations": violations}
        optional = {"value": self.value, "unplaced": sorted(self.plan.unplaced) or None}
        return summary | {key: value for key, value in optional.items() if value is not None}


def review(instance: Instance, path: str, objective: str, is_required: bool) -> Review:
    """Read, check and score a plan. An objective that does not suit the shop is an error only if it `is_required`."""
    plan = judge_file(instance, path)
    try:
        chosen = as_objective(objective, instance)
    except InputError as error:
        if is_required:
            raise
        announce([located(path, f"the plan is scored by its makespan: {error}")])
        chosen = MAKESPAN
    is_misplaced = plan.unplaced or any(violation.kind == "machine" for violation in plan.violations)
    value = None if is_misplaced and chosen.factor(CHANGEOVER_TIME) else value_of(chosen, plan.schedule)
    return Review(plan, chosen.name, value)
