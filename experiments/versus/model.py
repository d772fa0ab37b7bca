"""The standard CP-SAT model of a shop: an interval an option, and no overlap on a machine."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from experiments.versus.entries import CPSAT_SUPPORTS
from jaxshop.model.errors import InputError
from jaxshop.model.features import require_support
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number
from jaxshop.model.objectives import MEASURES, Objective, exact, plain
from jaxshop.model.schedule import Schedule

LARGEST_EXACT = 2**53  # CP-SAT reports its objective as a float

Expression = cp_model.LinearExpr


class ShopModel:
    """Times count 1/`scale` of the user's unit, and the objective counts 1/`value_scale`, so both are whole."""

    def __init__(self, instance: Instance, objective: Objective) -> None:
        require_support(instance.features, CPSAT_SUPPORTS, "this CP-SAT model cannot hold")
        self.instance, self.shop, self.model = instance, tables(instance), cp_model.CpModel()
        dues = [exact(job.due or 0) if objective.is_dated else 0 for job in instance.jobs]
        self.scale = math.lcm(self.shop.scale, *(due.denominator for due in dues))
        self.due = [int(due * self.scale) for due in dues]
        self.duration, self.release = (
            times * (self.scale // self.shop.scale) for times in (self.shop.duration, self.shop.release)
        )
        # Only waiting for a due date can make it worth while to leave every machine idle after the last release.
        last_wait = max(*self.release, *(self.due if objective.rewards_waiting else [0]))
        self.horizon = last_wait + sum(np.maximum.reduceat(self.duration, self.shop.first_option[:-1]))
        self.span = self.horizon + max(map(abs, self.due))
        _require_exact(self.span)
        self.starts = [self.model.new_int_var(release, self.horizon, "") for release in self.release[self.shop.job]]
        self.taken: list[cp_model.IntVar | bool] = []  # by option
        self.value_scale = self._minimise(objective, self._add_operations())

    def value(self, scaled: float) -> Number:
        return plain(Fraction(round(scaled), self.value_scale))

    def schedule(self, solver: cp_model.CpSolver) -> Schedule:
        chosen = np.flatnonzero([solver.boolean_value(literal) for literal in self.taken])
        begins = np.array([solver.value(start) for start in self.starts], dtype=object)
        start, end = (
            np.array([plain(Fraction(time, self.scale)) for time in times])
            for times in (begins, begins + self.duration[chosen])
        )
        return Schedule(self.instance, self.shop.machine[chosen], start, end)

    def _add_operations(self) -> list[Expression]:
        """Returns each operation's end."""
        model, shop = self.model, self.shop
        ends: list[Expression] = []
        queues: list[list[cp_model.IntervalVar]] = [[] for _ in range(shop.num_machines)]
        for start, (first, last) in zip(self.starts, pairwise(shop.first_option), strict=True):
            durations = self.duration[first:last].tolist()
            if len(durations) == 1:
                self.taken.append(True)
                ends.append(start + durations[0])
                intervals = [model.new_fixed_size_interval_var(start, durations[0], "")]
            else:
                length = model.new_int_var_from_domain(cp_model.Domain.from_values(durations), "")
                ends.append(model.new_int_var(0, self.horizon, ""))
                model.new_interval_var(start, length, ends[-1], "")
                intervals = []
                for duration in durations:
                    self.taken.append(literal := model.new_bool_var(""))
                    model.add(length == duration).only_enforce_if(literal)
                    intervals.append(model.new_optional_fixed_size_interval_var(start, duration, literal, ""))
                model.add_exactly_one(self.taken[first:last])
            for machine, duration, interval in zip(shop.machine[first:last], durations, intervals, strict=True):
                # CP-SAT would not let an empty interval lie inside another.
                if duration:
                    queues[machine].append(interval)
        for queue in queues:
            model.add_no_overlap(queue)
        for before, after in shop.arcs.tolist():
            model.add(self.starts[after] >= ends[before])
        return ends

    def _minimise(self, objective: Objective, ends: Sequence[Expression]) -> int:
        """Returns what the objective was multiplied by."""
        last_ends: list[list[Expression]] = [[] for _ in self.due]
        for job, end, later in zip(self.shop.job, ends, self.shop.successors, strict=True):
            if not later:
                last_ends[job].append(end)
        terms: list[tuple[Fraction, Expression]] = []
        for name, _ in objective.terms:
            factor = Fraction(objective.factor(name), 1 if name == "tardy-jobs" else self.scale)
            if MEASURES[name].combine is max:
                dues = self.due if MEASURES[name].dated else [0] * len(self.due)
                late = [end - due for lasts, due in zip(last_ends, dues, strict=True) for end in lasts]
                terms.append((factor, self._largest(late)))
                continue
            for number, (job, lasts) in enumerate(zip(self.instance.jobs, last_ends, strict=True)):
                weight = exact(job.weight) if MEASURES[name].weighted else 1
                terms.append((factor * weight, self._share(name, number, self._largest(lasts))))
        scale = math.lcm(*(factor.denominator for factor, _ in terms))
        _require_exact(sum(factor for factor, _ in terms) * scale * max(1, self.span))
        self.model.minimize(sum(int(factor * scale) * term for factor, term in terms))
        return scale

    def _share(self, name: str, job: int, completion: Expression) -> Expression:
        """Equalities throughout, so that every solution on the way reports its true value."""
        lateness = completion - self.due[job]
        match name:
            case "flowtime":
                return completion - self.release[job]
            case "lateness":
                return lateness
            case "tardiness":
                return self._largest([Expression.constant(0), lateness])
            case "earliness-tardiness":
                return 2 * self._largest([Expression.constant(0), lateness]) - lateness
            case "tardy-jobs":
                tardy = self.model.new_bool_var("")
                self.model.add(lateness > 0).only_enforce_if(tardy)
                self.model.add(lateness <= 0).only_enforce_if(~tardy)
                return tardy
        raise InputError(f"the CP-SAT model lacks the objective {name}")

    def _largest(self, expressions: Sequence[Expression]) -> Expression:
        if len(expressions) == 1:
            return expressions[0]
        largest = self.model.new_int_var(-self.span, self.span, "")
        self.model.add_max_equality(largest, expressions)
        return largest


def _require_exact(largest: int | Fraction) -> None:
    if largest > LARGEST_EXACT:
        raise InputError("the times or weights have too many digits for CP-SAT; round them")
