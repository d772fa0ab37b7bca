"""Seeded shops with changeovers, waits, closed time and deadlines, and their optima by trying everything."""

import itertools
import random
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta

import reference

from jaxshop import Changeover, Downtime, Instance, Job, Operation, Shift
from jaxshop.model.calendar import Calendar

KINDS = {
    "waits": {"waits"},
    "changeovers": {"changeovers", "waits"},
    "hours": {"hours", "waits", "unbroken"},
    "everything": {"changeovers", "waits", "hours", "unbroken", "flexible", "after", "zeros"},
    "deadlines": {"changeovers", "waits", "hours", "unbroken", "flexible", "after", "deadlines"},
    "one calendar": {"changeovers", "one calendar"},
}
FRIDAY = Calendar(datetime(2027, 1, 8, 3), timedelta(hours=1))
SHIFTS = [
    Shift("Mon-Sat", "06:00", "16:00"),
    Shift("Mon-Sun", "22:00", "07:00", machine=1),
    Shift("Mon-Sun", "09:00", "13:00", machine=1),
]


def real_shop(kind, seed, sizes=(3, 3, 3, 3), machines=3):
    """Shops of one kind and size share their shapes, and so their compiled programs."""
    has, draw, shape = KINDS[kind], random.Random(f"{kind} {seed}"), random.Random(0)
    jobs = []
    for size in sizes:
        steps = []
        for at in range(size):
            able = draw.sample(range(machines), 2 if "flexible" in has and shape.random() < 0.4 else 1)
            durations = {one: draw.randint(0 if "zeros" in has and len(able) == 1 else 1, 8) for one in able}
            wait = draw.choice((0, 1, 4) if at or jobs else (2,)) * ("waits" in has)
            steps.append(Operation(durations, wait_after=wait, may_pause="unbroken" not in has or shape.random() < 0.6))
        dates = {"release": draw.randrange(6), "due": draw.randrange(10, 50), "weight": draw.randint(1, 3)}
        jobs.append(Job(steps, family=f"F{len(jobs) % 3}", **dates))
    tables = {}
    if "after" in has:
        jobs[0] = replace(jobs[0], after=[len(jobs) - 1])
    if "deadlines" in has:
        jobs[1] = replace(jobs[1], latest_end=draw.randrange(15, 70))
        pinned = Operation({2: draw.randint(1, 5)}, fixed_start=draw.choice((4, 5, 28, 30)))
        jobs[2] = replace(jobs[2], operations=[pinned, *jobs[2].operations[1:]])
    if "changeovers" in has:
        # Times drawn from so wide a range break the triangle inequality.
        pairs = itertools.product(range(machines), ("(start)", "F0", "F1", "F2"), ("F0", "F1", "F2"))
        tables["changeovers"] = [Changeover(a, b, draw.choice((0, 1, 2, 9)), m) for m, a, b in pairs if a != b]
    if "hours" in has:
        down = [Downtime(start := draw.randrange(20), start + draw.randint(1, 6), 0), Downtime(50, 53)]
        tables |= {"shifts": SHIFTS, "downtime": down, "calendar": FRIDAY}
    if "one calendar" in has:
        tables |= {"shifts": SHIFTS[:1], "downtime": [Downtime(7, 9)], "calendar": FRIDAY}
    return Instance(jobs, machines=range(machines), **tables)


def rank(builder, objective):
    """The overrun and the value of a reference builder's finished timetable."""
    is_changeovers = objective == "changeover-time"
    value = builder.changeover_time if is_changeovers else reference.value(objective, builder.instance, builder.ends())
    return builder.overrun(), value


def optima(instance, objectives):
    """The least `rank` by each objective, over every order and every choice of machines."""
    best, seen = {}, set()

    def extend(builder):
        state = frozenset(builder.end.items()), frozenset(builder.option.items()), builder.changeover_time
        if state in seen:
            return
        seen.add(state)
        for operation in builder.ready():
            for option in range(len(builder.options[operation])):
                child = copy(builder)
                for name in ("start", "end", "option", "free", "state"):
                    setattr(child, name, copy(getattr(builder, name)))
                child.place(operation, option)
                extend(child)
        for objective in objectives if len(builder.end) == instance.num_operations else ():
            best[objective] = min(best.get(objective, found := rank(builder, objective)), found)

    extend(reference.Builder(instance))
    return best
