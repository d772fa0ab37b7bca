"""Read the arguments that only `replan` has: the earlier plan, now, the tolerance and the frozen time."""

import os
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from jaxshop.api.arguments import InstanceLike, as_instance
from jaxshop.api.result import Result
from jaxshop.formats.cells.durations import find_span
from jaxshop.formats.errors import announce
from jaxshop.formats.instances.read import contents
from jaxshop.formats.schedules.dates import StatedDate, time_of
from jaxshop.formats.schedules.read import read_earlier_plan
from jaxshop.formats.schedules.settings import PlanSettings, plan_settings
from jaxshop.formats.tables.options import TableOptions
from jaxshop.model.building.dates import find_moment, parse_moment
from jaxshop.model.calendar import Calendar, in_units
from jaxshop.model.dates import time_text
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance, tables
from jaxshop.model.job import Number, as_number
from jaxshop.model.objectives import exact, plain
from jaxshop.model.replanning.actuals import Actuals
from jaxshop.model.schedule import Schedule, ScheduledOperation


def settings_of(previous: Any) -> PlanSettings:
    """Return the calendar and the objective of an earlier plan, as far as it has them."""
    if isinstance(previous, str | os.PathLike):
        return plan_settings(previous)
    if isinstance(previous, Result):
        return PlanSettings(previous.schedule.instance.calendar, previous.objective)
    return PlanSettings(previous.instance.calendar if isinstance(previous, Schedule) else None)


def read_with_calendar(instance: InstanceLike, calendar: Calendar | None) -> Instance:
    """Return the instance. A table is read with the start, the time zone and the unit of `calendar`."""
    if calendar is None or not isinstance(instance, str | os.PathLike):
        return as_instance(instance)
    return contents(instance, None, TableOptions().for_plan(calendar)).read(None).instance


def earlier_plan(instance: Instance, previous: Any) -> tuple[Sequence[ScheduledOperation], Actuals]:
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


def as_time(instance: Instance, given: Any, what: str) -> Number:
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


def as_share(given: Any) -> Number:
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


def end_of_freeze(instance: Instance, given: Any, now: Number) -> Number:
    """Return when the frozen time ends, from its length or from a date."""
    if find_moment(given, "the freeze", instance.calendar.date_order if instance.calendar else None):
        if (until := as_time(instance, given, "the freeze")) < now:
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
