"""Schedules and summaries for the tests of outputs, made without a search."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from jaxshop.model.building.builder import Builder
from jaxshop.model.calendar import Calendar
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation
from jaxshop.model.schedule import UntimedPlan, quick_plan, timetable

HOURS = Calendar(datetime(2026, 3, 2, 8), timedelta(hours=1))


def planned(shop):
    return timetable(shop, quick_plan(shop))


def workshop(calendar=HOURS):
    """Saw: Bracket 0-2, Shaft 2-3.5. Mill 1: Bracket 2-5, Shaft 5-6. Mill 2 is idle. Shaft is 2 late."""
    bracket = Job([Operation({"Saw": 2}, 10), Operation({"Mill 1": 3}, 20)], "Bracket", due=8)
    shaft = Job([Operation({"Saw": 1.5}, 10), Operation({"Mill 1": 1, "Mill 2": 2}, 20)], "Shaft", due=4, weight=3)
    return planned(Instance([bracket, shaft], name="week 10", calendar=calendar))


def factory(speed=1, pin=73):
    """A plan for Friday and Monday, in hours from Friday 08:00, with shifts from 08:00 to 16:00.

    Saw: a changeover 0-1, WO-1 1-3, a changeover of 20 minutes, and WO-2, which pauses over the weekend from 8 to 72.
    WO-2 is late. Mill: WO-1 after a wait, WO-3 pinned at 73, and WO-2.
    """
    shop = Builder("works", start=datetime(2027, 1, 8, 8), unit="hours").shift("Mon-Fri", "08:00", "16:00")
    shop.machine("Saw").machine("Mill", speed=speed)
    shop.routing("Shaft").step("Saw", time_per_piece=0.1, wait_after=0.5).step("Mill", time_per_piece=0.05)
    shop.routing("Gear").step("Saw", time_per_piece=1).step("Mill", 4 / 3)
    shop.job("WO-1", product="Shaft", quantity=20, due=date(2027, 1, 8), latest_end=7)
    shop.job("WO-2", product="Gear", quantity=6, due=date(2027, 1, 8))
    shop.job("WO-3").step("Mill", 1, fixed_start=pin)
    built = (
        shop.changeover("(start)", "Shaft", 1, machine="Saw").changeover("Shaft", "Gear", 1 / 3, machine="Saw").build()
    )
    first = replace(built.jobs[0], details={"Customer": "=Acme", "Order": "007", "start": "soon"})
    instance = replace(built, jobs=[first, *built.jobs[1:]])
    return timetable(instance, UntimedPlan(np.array([0, 1, 2, 4, 3]), np.zeros(5, int)))


def named(names):
    """Each name is that of a job, its one operation and its machine."""
    jobs = [Job([Operation({name: 1}, name)], name, due=0) for name in names]
    return planned(Instance(jobs, name=str(names[0])))


def summary_of(schedule, **changes):
    value = schedule.makespan
    summary = {"objective": "makespan", "value": value, "lower_bound": value / 2, "status": "time", "method": "auto"}
    summary |= {"seed": 0, "generations": 9, "notes": (), "params": {"population": 4}, "seconds": 0.5}
    return summary | {"history": {"generation": [0, 3, 9], "best": [2 * value, value, value]}} | changes
