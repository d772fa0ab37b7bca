"""What a search minimises, and its exact value for a schedule."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number, as_number
from jaxshop.model.schedule import Schedule

ObjectiveLike = str | Mapping[str, Number] | Callable[[Any, Any], Any]


class Measure(NamedTuple):
    combine: Callable[[Any], Any]  # the jobs' shares
    share: Callable[[Any, Any, Any], Any]  # of a job, from its completion, release and due date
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

_TERM = re.compile(r"(?:(-?[\d.]+(?:e[-+]?\d+)?)\s*\*\s*)?(.*)", re.DOTALL)


@dataclass(frozen=True)
class Objective:
    """A weighted sum of measures, or else the user's function of (operations,) starts and ends."""

    terms: tuple[tuple[str, Number], ...] = ()
    function: Callable[[Any, Any], Any] | None = None

    @property
    def name(self) -> str:
        """`as_objective` reads it back, unless it is "custom"."""
        return "+".join(name if factor == 1 else f"{factor}*{name}" for name, factor in self.terms) or "custom"

    @property
    def is_dated(self) -> bool:
        return any(MEASURES[name].dated for name, _ in self.terms)

    @property
    def is_weighted(self) -> bool:
        return any(MEASURES[name].weighted for name, _ in self.terms)

    @property
    def rewards_waiting(self) -> bool:
        return self.factor("earliness-tardiness") > 0

    def factor(self, name: str) -> Fraction:
        return exact(dict(self.terms).get(name, 0))


MAKESPAN = Objective((("makespan", 1),))


def as_objective(given: Any, instance: Instance | None = None) -> Objective:
    """From a name, a blend such as "2*tardiness+makespan" or {"tardiness": 2, "makespan": 1}, or a function."""
    if isinstance(given, Objective):
        objective = given
    elif callable(given):
        objective = Objective(function=given)
    else:
        objective = Objective(_terms(given))
    for name, _ in objective.terms:
        if instance is not None and MEASURES[name].dated:
            require_due_dates(instance, f"the objective {name}")
    return objective


def require_due_dates(instance: Instance, needed_by: str) -> None:
    undated = [name for name, job in zip(instance.job_names, instance.jobs, strict=True) if job.due is None]
    if undated:
        lacking = "the instance" if len(undated) == instance.num_jobs else f"job {undated[0]}"
        raise InputError(f"{needed_by} needs due dates, but {lacking} has none")


def completions(schedule: Schedule) -> list[Number]:
    """When each job's last operation ends."""
    firsts = np.flatnonzero(np.diff(schedule.instance.operation_jobs, prepend=-1))
    return np.maximum.reduceat(schedule.end, firsts).tolist()


def value_of(objective: Objective, schedule: Schedule) -> Number:
    """For an objective made of measures."""
    if objective == MAKESPAN:
        return schedule.makespan
    ends = list(map(exact, completions(schedule)))
    return plain(sum(objective.factor(name) * measure(name, schedule.instance, ends) for name, _ in objective.terms))


def measure(name: str, instance: Instance, ends: Sequence[Any]) -> Any:
    """The exact value if the jobs complete at `ends`."""
    combine, share, weighted, _ = MEASURES[name]
    return combine(
        (exact(job.weight) if weighted else 1) * share(end, exact(job.release), exact(job.due or 0))
        for job, end in zip(instance.jobs, ends, strict=True)
    )


def normalised(objective: Objective, instance: Instance, value: Number) -> float | None:
    """A weighted sum over the jobs' weighted work, with each operation on its fastest machine. Else None."""
    if not objective.terms or not all(MEASURES[name].weighted for name, _ in objective.terms):
        return None
    work = sum(job.weight * min(t for _, t in step.options) for job in instance.jobs for step in job.operations)
    return value / work if work else None


def exact(number: Number) -> Any:
    """A float as the decimal that it prints as."""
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
        require_choice(name, MEASURES, "objective")
        if name in factors:
            raise InputError(f"the objective names {name} twice")
        factors[name] = as_number(factor, f"the weight of {name}")
    if not any(factors.values()):
        raise InputError("a blend needs at least one objective with a weight above 0")
    return tuple((name, factor) for name, factor in factors.items() if factor)
