"""What `solve` returns."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jaxshop.api.outputs import write_output
from jaxshop.engine.history import History, milestones
from jaxshop.engine.parameters import label_of
from jaxshop.engine.scaling import cluster
from jaxshop.model.analysis import missed_deadlines
from jaxshop.model.job import Number
from jaxshop.model.objectives import as_objective, normalised
from jaxshop.model.replanning.changes import Change
from jaxshop.model.schedule import Schedule
from jaxshop.report import page
from jaxshop.report.summary import aligned_lines, changeover_text, clock_change_notes, end_remark, late_lines

LATE_JOBS_NAMED = 5
STATUSES = {
    "optimal": "optimal: it meets the lower bound",
    "target": "reached the target",
    "generations": "reached the generation limit",
    "patience": "stopped improving",
    "time": "reached the time limit",
    "callback": "stopped by the callback",
    "interrupted": "interrupted",
    "finished": "the method has no more to try",
    "deadlines missed": "deadlines missed",
    "invalid": "no genome gave a valid schedule, so this is a simple one that the method did not find",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best schedule found, which has passed `jaxshop.check`, and how it was found.

    `solve` and `replan` return one. Printing it gives a summary, and a notebook shows its Gantt chart.

    Parameters:
        schedule: The best schedule.
        objective: The objective's name, or "custom" for a function.
        value: The schedule's value under that objective.
        lower_bound: A value that no schedule can beat. It is minus infinity for a function.
        status: Why the search ended: "optimal", "target", "generations", "patience", "time", "callback",
            "interrupted", "finished" or "invalid". It is "deadlines missed" if a latest end or a fixed start is missed.
        method: The method's name.
        params: All of the method's parameters, defaults included.
        seed: The seed of the random choices.
        seconds: The wall time, compilation included.
        history: The best and mean values of each generation.
        notes: Remarks for the user, such as data that the objective left unused.
        changes: After `replan`, how the schedule differs from the earlier plan. Otherwise None.
        now: After `replan`, the time from which it planned again, in the instance's unit. Otherwise None.
        strategy: How `auto` chose to search, such as "relinking with tabu search". None for the other methods.
    """

    schedule: Schedule
    objective: str
    value: Number
    lower_bound: Number
    status: str
    method: str
    params: Mapping[str, Any]
    seed: int
    seconds: float
    history: History
    notes: tuple[str, ...]
    changes: tuple[Change, ...] | None = None
    now: Number | None = None
    strategy: str | None = None

    @property
    def generations(self) -> int:
        """The number of generations that were completed after the first population."""
        return max(0, len(self.history) - 1)

    @property
    def gap(self) -> float:
        """How far the value is above the lower bound, as a share of the bound. The optimum lies in between."""
        if self.lower_bound == -math.inf:
            return math.inf
        return (self.value - self.lower_bound) / abs(self.lower_bound) if self.lower_bound else float(self.value > 0)

    @property
    def normalised_value(self) -> float | None:
        """The value divided by the jobs' weighted work, or None if the objective is no weighted sum over jobs."""
        if self.objective == "custom":
            return None
        return normalised(as_objective(self.objective), self.schedule.instance, self.value)

    def save(self, path: str | os.PathLike[str], *, hide_closed: bool = False, bom: bool = False) -> None:
        """Write .json, .csv, .xlsx, an .html report, or a Gantt chart as .png or .svg.

        Of several processes, only the first writes.

        Parameters:
            path: The file to write or replace. Its extension chooses the format.
            hide_closed: For a chart or a report, cut out the time in which all machines with work are closed.
            bom: For a .csv file, begin with a byte-order mark, by which Excel on Windows knows that it is UTF-8.

        Raises:
            InputError: If the extension is unknown, the file cannot be written, or `hide_closed` or `bom` does not
                suit the format. An existing file is then unchanged.
        """
        if cluster.rank() == 0:
            write_output(path, self.schedule, self._summary(), hide_closed, bom)

    def _summary(self) -> dict[str, Any]:
        outcome = "objective", "value", "normalised_value", "lower_bound", "status"
        search = "method", "seed", "generations", "notes"
        summary = {name: getattr(self, name) for name in (*outcome, *search)}
        summary["lower_bound"] = None if self.lower_bound == -math.inf else self.lower_bound
        if self.strategy is not None:
            summary["strategy"] = self.strategy
        if self.now is not None:
            summary["now"] = self.now
        if self.changes is not None:
            summary["changes"] = [
                {"kind": one.kind} | {when: row and row._asdict() for when, row in one._asdict().items()}
                for one in self.changes
            ]
        params = {name: label_of(value) or value for name, value in self.params.items()}
        return summary | {"params": params, "seconds": self.seconds, "history": milestones(self.history).to_dict()}

    def _repr_html_(self) -> str:
        return page.for_notebook(self.schedule, self._summary())

    def __str__(self) -> str:
        instance = self.schedule.instance
        sizes = f"{instance.num_jobs} jobs, {instance.num_machines} machines, {instance.num_operations} operations"
        share, is_open = self.normalised_value, -math.inf < self.lower_bound < self.value
        gap = f" (no plan can beat this; the best possible lies between it and {self.value})" * is_open
        ends, changing = end_remark(self.schedule), changeover_text(self.schedule)
        is_makespan = self.objective == "makespan"
        value = f"{self.value}" + ends * is_makespan + ("" if share is None else f" (normalised {share:.5g})")
        lines = [
            ("instance", f"{instance.name}: {sizes}" if instance.name else sizes),
            (self.objective, value),
            *[("lower bound", f"{self.lower_bound}{gap}")] * (self.lower_bound > -math.inf),
            *[("makespan", f"{self.schedule.makespan}{ends}")] * (bool(ends) and not is_makespan),
            *[("changeovers", changing or "")] * bool(changing),
            *late_lines(self.schedule, LATE_JOBS_NAMED),
            ("status", STATUSES[self.status]),
            *(("missed", line) for line in missed_deadlines(self.schedule)),
            ("search", f"{self.method}, seed {self.seed}, {self.generations} generations in {self.seconds:.1f} s"),
            *([("strategy", self.strategy)] if self.strategy else []),
            *(("note", note) for note in (*self.notes, *clock_change_notes(self.schedule))),
        ]
        return aligned_lines(lines)

    def __repr__(self) -> str:
        return f"<Result: {self.objective} {self.value}, lower bound {self.lower_bound}, status {self.status}>"
