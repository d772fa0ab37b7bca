"""Plan again from some moment on, by solving what is left of the shop."""

import math
import os
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxshop.api.arguments import InstanceLike, as_instance, as_seed, objective_for, require_callback, verified
from jaxshop.api.persistence import File
from jaxshop.api.result import Result
from jaxshop.api.solve import Initial, Request, make_limits, on_device_for, solve_within, unused_data
from jaxshop.engine.history import Progress
from jaxshop.engine.limits import Limits, default_seconds
from jaxshop.engine.loop import Callback
from jaxshop.engine.problem import Problem
from jaxshop.engine.search.calming import FULL_GENERATIONS, Calming
from jaxshop.formats.cells.durations import find_span
from jaxshop.formats.errors import announce
from jaxshop.formats.instances.read import contents
from jaxshop.formats.schedules.dates import StatedDate, time_of
from jaxshop.formats.schedules.read import read_earlier_plan
from jaxshop.formats.schedules.settings import PlanSettings, plan_settings
from jaxshop.formats.tables.options import TableOptions
from jaxshop.methods.catalogue import Method, method_for
from jaxshop.model.analysis import missed_deadlines
from jaxshop.model.building.dates import find_moment, parse_moment
from jaxshop.model.calendar import Calendar, in_units
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.features import REAL_SHOP, require_support
from jaxshop.model.instance import Instance, tables, with_actuals
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import MAKESPAN, Objective, ObjectiveLike, exact, overrun, plain
from jaxshop.model.replanning.actuals import Actuals
from jaxshop.model.replanning.cases import Fitter
from jaxshop.model.replanning.changes import changes_between, has_moved, summary_of
from jaxshop.model.replanning.keeping import Places, around_the_unmoved, movement, places_of, right_shifted, with_waits
from jaxshop.model.replanning.remainder import Remainder, notes_on_the_past
from jaxshop.model.schedule import Schedule, ScheduledOperation, names_of, plan_of, quick_plan, timetable

# The share of a time limit for the first search, which finds the best value. The second, which moves fewer operations,
# gets the rest. A sum over jobs keeps improving with time, and leaves the second less room than the makespan does.
VALUE_SHARE, VALUE_SHARE_OF_A_SUM, VALUE_SHARE_WITH_TOLERANCE = 0.7, 0.85, 0.5
MOST_OPERATIONS_FOR_SEVERAL_STARTS = 10_000  # A larger shop starts from the earlier plan in one form only.
LEAST_SECONDS_FOR_TWO_SEARCHES = 1.0  # A shorter time limit all goes to the first.


class ReplanOptions(NamedTuple):
    """The arguments that `replan` has and `solve` has not, as the user gave them."""

    now: Any
    tolerance: Any = 0
    freeze: Any = 0
    mend: bool = False


def replan(
    instance: InstanceLike,
    previous: Initial,
    now: Number | date | str,
    *,
    method: str | Method = "auto",
    objective: ObjectiveLike | None = "makespan",
    time_limit: float | None = None,
    generations: int | None = None,
    target: Number | None = None,
    patience: int | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    cases: File | None = None,
    tolerance: float | str = 0,
    freeze: Number | timedelta | date | str = 0,
    mend: bool = False,
    **params: Any,
) -> Result:
    """Plan today's shop again from `now` on, and move as little of the earlier plan as the best value allows.

    What has started stays, and nothing else starts before `now`. Operations are matched by the names of job and
    operation. The columns `actual start`, `actual end` and `done`, in today's table or in the plan's file, outrank the
    earlier plan. A first search finds the best value. A second one looks, among plans of that value, for the one that
    gives the fewest operations another start or machine, and then moves them the least.

    Parameters:
        instance: Today's shop: an `Instance`, a path or a built-in name. A table is read with the start date and the
            unit of the earlier plan.
        previous: The plan that has been followed so far: a `Result`, a `Schedule`, or a .json, .csv or .xlsx file.
        now: A time in the instance's unit, or a date if the instance has a calendar.
        method: The method of the first search, as in `solve`.
        objective: As in `solve`. None takes the earlier plan's objective, or the makespan if the plan names none.
        time_limit: Seconds of wall time for both searches, compilation included.
        generations: The most generations of the first search. The second gets a fixed amount of work to match.
        target: The first search stops at this value or less.
        patience: The first search stops after so many generations without a new best.
        seed: With a generation limit, the same seed gives the same answer.
        callback: Gets a `Progress` of the whole shop during the first search, and ends the replan by returning True.
        cases: A file of earlier runs' schedules to start from. This run adds its own.
        tolerance: The share of the best value that may be given up so that less moves, such as 0.05 or "5%".
        freeze: How long after `now` the earlier plan must stay as it is: a time in the instance's unit, a `timedelta`,
            a text such as "8h", or the date at which that time ends. New operations may fill its idle time.
        mend: Whether to accept a past that today's data make impossible, by pushing operations just far enough.
        params: The method's own parameters.

    Returns:
        A `Result` for the whole shop. Its `changes` list what moved, and its `notes` say what the calm cost and what
        was mended. With `freeze`, its lower bound holds for the plans that keep the frozen time.

    Raises:
        InputError: If an argument or a file cannot be used, the plan shares no operation with the instance, or the past
            is impossible and `mend` is not set.
    """
    limits = make_limits(time_limit, generations, target, patience, time.monotonic())
    calendar, earlier_objective = _settings_of(previous)
    chosen = (earlier_objective or "makespan") if objective is None else objective
    if chosen == "custom":
        raise InputError("the earlier plan's objective was a function; pass it again as the objective")
    request = Request(method, chosen, params, seed, previous, callback, cases)
    options = ReplanOptions(now, tolerance, freeze, mend)
    result = replan_within(limits, _read_with_calendar(instance, calendar), request, options)
    if result.objective == "makespan" and earlier_objective not in (None, "makespan", "custom"):
        note = f"the earlier plan minimised {earlier_objective}, and this one the makespan; objective=None keeps it"
        return replace(result, notes=(note, *result.notes))
    return result


def replan_within(limits: Limits, instance: Instance, request: Request, options: ReplanOptions) -> Result:
    """Run `replan`, for a caller whose clock started earlier. The request's initial schedule is the earlier plan."""
    require_support(instance.features, REAL_SHOP, "replan does not support")
    method = method_for(request.method, instance)
    with on_device_for(method):
        return _replan(limits, instance, method, request, options)


def _replan(limits: Limits, instance: Instance, method: Method, request: Request, options: ReplanOptions) -> Result:
    require_callback(request.callback)
    objective, tolerance = objective_for(request.objective, instance), _as_share(options.tolerance)
    rows, actuals = _earlier_plan(instance, request.initial)
    now = _as_time(instance, options.now, "now")
    until = _end_of_freeze(instance, options.freeze, now)
    instance = with_actuals(instance, actuals)
    rest = Remainder(instance, rows, now, options.mend)
    unfrozen = rest.freeze(until) if until > now else []
    places = places_of(rest.instance, rest.earlier)
    starts = [right_shifted(rest.instance, places)]
    if len(places) <= MOST_OPERATIONS_FOR_SEVERAL_STARTS:
        starts += [around_the_unmoved(rest.instance, places), _earlier_order(rest, places)]
    if limits.seconds is None and limits.generations is None and method.generations is None:
        limits = replace(limits, seconds=default_seconds(rest.instance))
    past = rest.value_of_past(objective, starts[0])
    rest_objective = _of_remainder(objective, rest, starts[0])
    problem = Problem(rest.instance, rest_objective, -math.inf, limits, as_seed(request.seed))
    if limits.seconds is None and limits.generations is None:
        problem = replace(problem, limits=replace(limits, generations=FULL_GENERATIONS))

    with closing(Calming(problem, places)) as calming:
        has_time = limits.seconds is None or limits.seconds >= LEAST_SECONDS_FOR_TWO_SEARCHES
        share = VALUE_SHARE if objective == MAKESPAN else VALUE_SHARE_OF_A_SUM
        share = VALUE_SHARE_WITH_TOLERANCE if tolerance else share
        if limits.is_by_clock and has_time:
            calming.prepare()
        first = _first_limits(limits, share if has_time else 1, past)
        start = min((one for one in starts if _keeps_frozen(rest, one)), key=problem.rank, default=starts[0])
        found = solve_within(first, rest.instance, _first_request(request, rest, problem.objective, start, past))
        best = _keeping_frozen(rest, found.schedule)
        best = min([best, *starts[:1]], key=problem.rank)
        whole = Problem(rest.whole, objective, -math.inf, limits, found.seed)
        best_value = whole.value_of(rest.completed(best))
        allowance = plain(exact(tolerance) * abs(exact(best_value))) if math.isfinite(best_value) else 0
        may_search = has_time and found.status not in ("callback", "interrupted")
        calm = calming.calmest(best, starts, allowance, may_search, partial(_keeps_frozen, rest))

    schedule = verified(rest.completed(calm))
    value, bound = whole.value_of(schedule), _with_past(found.lower_bound, past)
    status = "interrupted" if calming.was_interrupted else found.status
    if overrun(schedule) and missed_deadlines(schedule):
        status = "deadlines missed"
    elif math.isclose(value, bound, rel_tol=1e-14):
        status, bound = "optimal", value
    elif status in ("optimal", "deadlines missed"):
        status = "finished"
    changes = changes_between(rest.before, rest.gone, schedule)
    ignored = unused_data(rest.instance, objective)
    notes = [*unused_data(instance, objective), *(note for note in found.notes if note not in ignored)]
    notes += notes_on_the_past(rest)
    if until > now:
        count = sum(map(bool, rest.frozen))
        pushed = f", but {len(unfrozen)} of them could not keep their places" * bool(unfrozen)
        notes.append(f"frozen until {time_text(instance.calendar, until)}: {count} operations{pushed}")
    notes += _cost_of_calm(best_value, value, movement(best, places)[0], movement(calm, places)[0])
    begun = {names_of(row) for row in rest.started if row}
    ahead = [one for one in changes if not one.after or names_of(one.after) not in begun]
    notes += summary_of(ahead, len(begun), instance.num_operations, instance.calendar)
    history = found.history
    return replace(
        found,
        schedule=schedule,
        value=value,
        lower_bound=bound,
        status=status,
        seconds=limits.elapsed(),
        history=replace(history, best=history.best + plain(past), mean=history.mean + plain(past)),
        notes=tuple(notes),
        changes=changes,
        now=now,
    )


def _first_limits(limits: Limits, share: float, past: Any) -> Limits:
    """Return the limits of the search for the best value, with events of their own, since a search sets those."""
    seconds = limits.seconds
    if limits.is_by_clock and seconds is not None:
        seconds -= (1 - share) * max(0, limits.seconds_left())
    target = None if limits.target is None else plain(exact(limits.target) - past)
    return Limits(seconds, limits.generations, target, limits.patience, limits.started)


def _first_request(request: Request, rest: Remainder, objective: Objective, start: Schedule, past: Any) -> Request:
    """Return the request for the remainder. The user's callback goes on hearing of the whole shop."""
    callback = request.callback

    def report(now: Progress) -> Any:
        values = {name: _with_past(getattr(now, name), past) for name in ("best", "mean", "lower_bound")}
        whole = Progress(now.generation, now.seconds, **values, schedule=rest.completed(now.schedule))
        return callback and callback(whole)

    return request._replace(objective=objective, initial=start, callback=callback and report)


def _with_past(value: Number, past: Any) -> Number:
    return plain(exact(value) + past) if math.isfinite(value) else value


def _keeps_frozen(rest: Remainder, schedule: Schedule) -> bool:
    pairs = zip(rest.frozen, schedule.operations, strict=True) if any(rest.frozen) else ()
    return not any(frozen and has_moved(frozen, row) for frozen, row in pairs)


def _keeping_frozen(rest: Remainder, schedule: Schedule) -> Schedule:
    """Return the schedule, with its frozen operations put back if the search gave them up for a latest end."""
    if _keeps_frozen(rest, schedule):
        return schedule
    order = plan_of(schedule).order.tolist()
    mended = around_the_unmoved(rest.instance, places_of(rest.instance, rest.frozen), order)
    return (
        mended if _keeps_frozen(rest, mended) else right_shifted(rest.instance, places_of(rest.instance, rest.earlier))
    )


def _cost_of_calm(best: Number, value: Number, moved_at_best: int, moved: int) -> list[str]:
    if moved >= moved_at_best:
        return []
    saving = f"{moved} {'operation moves' if moved == 1 else 'operations move'} instead of {moved_at_best}"
    if value <= best or math.isclose(value, best, rel_tol=1e-13):
        return [f"calm cost nothing: {saving}"]
    share = f" ({(value - best) / abs(best):.1%})" if best else ""
    return [f"calm cost {value - best:.10g}{share} over the best value found, {best}: {saving}"]


def _earlier_order(rest: Remainder, places: Places) -> Schedule:
    """Return the earlier order with the new operations fitted in as if they were ordinary work, which pushes others."""
    rows = sorted(filter(None, rest.before), key=lambda row: (row.start, row.end))
    plan = Fitter(rest.instance).fit((*names_of(row), str(row.machine)) for row in rows)
    return next(with_waits(timetable(rest.instance, plan or quick_plan(rest.instance)), places))


def _of_remainder(objective: Objective, rest: Remainder, some: Schedule) -> Objective:
    """Return the objective for what is left of the shop. A user's function still gets the whole shop's times."""
    if (function := objective.function) is None:
        return objective
    whole = rest.completed(some)
    free = np.array([at for at, number in enumerate(rest.in_whole) if rest.started[number] is None], int)

    def filled(fixed: np.ndarray, times: Any) -> Any:
        return jnp.asarray(fixed, times.dtype).at[np.array(rest.in_whole)[free]].set(times[free])

    return Objective(function=lambda start, end: function(filled(whole.start, start), filled(whole.end, end)))


def _settings_of(previous: Any) -> PlanSettings:
    """Return the calendar and the objective of an earlier plan, as far as it has them."""
    if isinstance(previous, str | os.PathLike):
        return plan_settings(previous)
    if isinstance(previous, Result):
        return PlanSettings(previous.schedule.instance.calendar, previous.objective)
    return PlanSettings(previous.instance.calendar if isinstance(previous, Schedule) else None)


def _read_with_calendar(instance: InstanceLike, calendar: Calendar | None) -> Instance:
    """Return the instance. A table is read with the start, the time zone and the unit of `calendar`."""
    if calendar is None or not isinstance(instance, str | os.PathLike):
        return as_instance(instance)
    return contents(instance, None, TableOptions().for_plan(calendar)).read(None).instance


def _earlier_plan(instance: Instance, previous: Any) -> tuple[Sequence[ScheduledOperation], Actuals]:
    """Return the rows of the earlier plan, and what it reports to have happened."""
    if isinstance(previous, str | os.PathLike):
        return read_earlier_plan(instance, previous)
    schedule = previous.schedule if isinstance(previous, Result) else previous
    if not isinstance(schedule, Schedule):
        raise InputError(f"the earlier plan must be a Schedule, a Result or a file, not a {type(previous).__name__}")
    if instance.calendar and (own := schedule.instance.calendar) and not instance.calendar.counts_like(own):
        raise InputError("the earlier plan counts time from another start or in another unit; read both alike")
    if not np.isfinite([schedule.start, schedule.end]).all():
        raise InputError("the earlier plan's times must be finite")
    return schedule.operations, schedule.instance.actuals


def _as_time(instance: Instance, given: Any, what: str) -> Number:
    """Return a number or a date as a time in the instance's unit."""
    if isinstance(given, date | str | np.datetime64):
        if (calendar := instance.calendar) is None:
            raise InputError(f"{what} must be a number, as the instance has no calendar, not {given!r}")
        moment = parse_moment(given, what, calendar.date_order)
        if doubt := calendar.zone_doubt(moment):
            if calendar.zone_name is None:
                raise InputError(f"{what} {given} {doubt}")
            announce([f"{what} {given} {doubt}"])
        if (given := time_of(calendar, StatedDate(moment), tables(instance).scale)) < 0:
            start = time_text(calendar, 0)
            raise InputError(f"{what} is {time_text(calendar, given)}, which is before the plan's start, {start}")
    return as_number(given, what)


def _as_share(given: Any) -> Number:
    """Return the tolerance, from a number up to 1 or from a text such as "5%" or "0.05"."""
    if isinstance(given, str):
        text = given.strip().replace(",", ".")
        try:
            given = float(text.removesuffix("%"))
        except ValueError:
            raise InputError(f"the tolerance must be a share such as 5% or 0.05, not {given!r}") from None
        if text.endswith("%"):
            return plain(exact(as_number(given, "the tolerance")) * exact(0.01))
    if (share := as_number(given, "the tolerance")) >= 1:
        raise InputError(f"the tolerance is a share of the value, so write {share}% or {share / 100:g}, not {share}")
    return share


def _end_of_freeze(instance: Instance, given: Any, now: Number) -> Number:
    """Return when the frozen time ends, from its length or from a date."""
    if find_moment(given, "the freeze", instance.calendar.date_order if instance.calendar else None):
        if (until := _as_time(instance, given, "the freeze")) < now:
            raise InputError(f"the freeze ends at {time_text(instance.calendar, until)}, which is before now")
        return until
    if isinstance(given, str):
        if (span := find_span(given, "the freeze")) is None:
            raise InputError(f"the freeze must be a number, a length of time such as 8h, or a date, not {given!r}")
        given = span
    if isinstance(given, timedelta):
        if instance.calendar is None:
            raise InputError("the freeze must be a plain number, as the instance has no calendar")
        given = in_units(given, instance.calendar.unit)
    return plain(exact(now) + exact(as_number(given, "the freeze")))
