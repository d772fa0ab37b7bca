"""What a search minimises, and its exact value for a schedule."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import end_deadlines
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number, as_number
from jaxshop.model.schedule import Schedule, machine_predecessors, plan_of, times_of

ObjectiveLike = str | Mapping[str, Number] | Callable[[Any, Any], Any]


class Measure(NamedTuple):
    """An objective that follows from the jobs' completion times."""

    combine: Callable[[Any], Any]  # joins the jobs' shares into one value
    share: Callable[[Any, Any, Any], Any]  # one job's share, from its completion, release and due date
    weighted: bool
    dated: bool


MEASURES = {
    "makespan": Measure(max, lambda end, release, due: end, False, False),
    "flowtime": Measure(sum, lambda end, release, due: end - release, True, False),
    "tardiness": Measure(sum, lambda end, release, due: max(0, end - due), True, True),
    "lateness": Measure(sum, lambda end, release, due: end - due, True, True),
    "earliness-tardiness": Measure(sum, lambda end, release, due: abs(end - due), True, True),
    "tardy-jobs": Measure(sum, lambda end, release, due: int(end > due), False, True),
    "max-lateness": Measure(max, lambda end, release, due: end - due, False, True),
}
CHANGEOVER_TIME = "changeover-time"  # the one measure that does not follow from the jobs' completions
OBJECTIVES = (*MEASURES, CHANGEOVER_TIME)

_TERM = re.compile(r"(?:(-?[\d.]+(?:e[-+]?\d+)?)\s*\*\s*)?(.*)", re.DOTALL)


@dataclass(frozen=True)
class Objective:
    """A weighted sum of measures, or else the user's function of (operations,) starts and ends."""

    terms: tuple[tuple[str, Number], ...] = ()
    function: Callable[[Any, Any], Any] | None = None

    @property
    def name(self) -> str:
        """The text that `as_objective` reads back, or "custom" for a function."""
        return "+".join(name if factor == 1 else f"{factor}*{name}" for name, factor in self.terms) or "custom"

    @property
    def is_dated(self) -> bool:
        return any(MEASURES[name].dated for name, _ in self.terms if name in MEASURES)

    @property
    def is_weighted(self) -> bool:
        return any(MEASURES[name].weighted for name, _ in self.terms if name in MEASURES)

    @property
    def rewards_waiting(self) -> bool:
        return self.factor("earliness-tardiness") > 0

    def factor(self, name: str) -> Fraction:
        return exact(dict(self.terms).get(name, 0))


MAKESPAN = Objective((("makespan", 1),))


def as_objective(given: Any, instance: Instance | None = None) -> Objective:
    """Return the objective for a name, a function, or a blend such as "2*tardiness+makespan" or {"tardiness": 2}."""
    if isinstance(given, Objective):
        objective = given
    elif callable(given):
        objective = Objective(function=given)
    else:
        objective = Objective(_terms(given))
    for name, _ in objective.terms:
        if instance is not None and name in MEASURES and MEASURES[name].dated:
            require_due_dates(instance, f"the objective {name}")
    if instance is not None and objective.factor(CHANGEOVER_TIME) and not instance.changeovers:
        raise InputError(f"the objective {CHANGEOVER_TIME} needs changeovers, but the instance has none")
    return objective


def require_due_dates(instance: Instance, needed_by: str) -> None:
    """Refuse a shop in which no job has a due date. Beside others, a job without one is never late or early."""
    if all(job.due is None for job in instance.jobs):
        raise InputError(f"{needed_by} needs due dates, but the instance has none")


def completions(schedule: Schedule) -> list[Number]:
    """Return when each job's last operation ends."""
    firsts = np.flatnonzero(np.diff(schedule.instance.operation_jobs, prepend=-1))
    return np.maximum.reduceat(schedule.end, firsts).tolist()


def value_of(objective: Objective, schedule: Schedule) -> Number:
    """Return a feasible schedule's value, for an objective that is made of named measures."""
    if objective == MAKESPAN:
        return schedule.makespan
    ends = list(map(exact, completions(schedule)))
    total = Fraction(0)
    for name, _ in objective.terms:
        part = changeover_time(schedule) if name == CHANGEOVER_TIME else measure(name, schedule.instance, ends)
        total += objective.factor(name) * part
    return plain(total)


def measure(name: str, instance: Instance, ends: Sequence[Any]) -> Any:
    """Return a measure's exact value if the jobs complete at `ends`."""
    combine, share, weighted, dated = MEASURES[name]
    return combine(
        (exact(job.weight) if weighted else 1) * share(end, exact(job.release), exact(job.due or 0))
        for job, end in zip(instance.jobs, ends, strict=True)
        if job.due is not None or not dated
    )


def changeover_time(schedule: Schedule) -> Fraction:
    """Return the sum of a feasible schedule's changeovers, with each machine's first."""
    shop, plan = tables(schedule.instance), plan_of(schedule)
    rows = zip(schedule.machine.tolist(), machine_predecessors(shop, plan), range(len(shop.job)), strict=True)
    takes_time = shop.duration[shop.modes_of(plan.option)] > 0
    return Fraction(sum(shop.timing.changeover(*row) for row in rows if takes_time[row[2]]), shop.scale)


def overrun(schedule: Schedule) -> Number:
    """Return by how much, in all, the schedule misses its latest ends and its fixed starts."""
    shop = tables(schedule.instance)
    if not shop.timing.has_deadlines:
        return 0
    ends = times_of(schedule).end
    pairs = ((max(ends[i] for i in operations), time) for operations, time in end_deadlines(shop, shop.timing))
    return shop.in_user_units(sum(end - time for end, time in pairs if not shop.is_no_later(end, time)))


def normalised(objective: Objective, instance: Instance, value: Number) -> float | None:
    """Return a weighted objective's value divided by the jobs' weighted work on their fastest machines; else None."""
    if not objective.terms or not all(name in MEASURES and MEASURES[name].weighted for name, _ in objective.terms):
        return None
    work = sum(job.weight * min(t for _, t in step.options) for job in instance.jobs for step in job.operations)
    return value / work if work else None


def exact(number: Number) -> Any:
    """Return a number for exact arithmetic: a float becomes the decimal that it prints as."""
    return number if isinstance(number, int) else Fraction(repr(number))


def plain(number: Any) -> Number:
    return int(number) if number == int(number) else float(number)


def _terms(given: Any) -> tuple[tuple[str, Number], ...]:
    pairs: list[tuple[Any, Any]] = list(given.items()) if isinstance(given, Mapping) else [(given, 1)]
    if isinstance(given, str):
        matches = filter(None, (_TERM.fullmatch(part.strip()) for part in re.split(r"(?<!\de)\+", given)))
        try:
            pairs = [(match[2], float(match[1] or 1)) for match in matches]
        except ValueError:
            raise InputError(f"write a blend of objectives as 2*tardiness+makespan, not as {given!r}") from None
    factors: dict[str, Number] = {}
    for name, factor in pairs:
        require_choice(name, OBJECTIVES, "objective")
        if name in factors:
            raise InputError(f"the objective names {name} twice")
        factors[name] = as_number(factor, f"the weight of {name}")
    if not any(factors.values()):
        raise InputError("a blend needs at least one objective with a weight above 0")
    return tuple((name, factor) for name, factor in factors.items() if factor)
