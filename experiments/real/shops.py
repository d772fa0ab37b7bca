"""Seeded shops with changeovers and waits, or with machines that keep their own hours."""

import random
from datetime import datetime, timedelta
from itertools import permutations
from typing import NamedTuple

from jaxshop.model.calendar import Calendar
from jaxshop.model.changeovers import Changeover
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation
from jaxshop.model.shifts import Downtime, Shift

CALENDAR = Calendar(datetime(2027, 1, 4, 6), timedelta(minutes=5))  # from a Monday morning
# Each has stretches of at least 10 hours, or 120 units, so that the longest operation fits without a pause.
HOURS = (
    ("Mon-Fri", "06:00", "22:00"),
    ("Mon-Sat", "06:00", "18:00"),
    ("Mon-Sun", "08:00", "18:00"),
    ("Mon-Sat", "14:00", "06:00"),
    ("Mon-Sun", "05:00", "23:00"),
)
LONGEST_DURATION, LONGEST_CHANGEOVER, LONGEST_WAIT = 99, 50, 60
SHARE_THAT_WAITS, SHARE_THAT_MAY_NOT_PAUSE = 0.3, 0.25


class Case(NamedTuple):
    """What a generated shop is made from."""

    kind: str  # "changeovers" (with waits), "hours", or "both"
    jobs: int
    machines: int
    objective: str = "makespan"
    flexible: bool = False

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.jobs}x{self.machines}-{'flexible-' * self.flexible}{self.objective}"


SIZES = (
    (10, 5, "makespan", False),
    (10, 5, "tardiness", True),
    (20, 10, "makespan", False),
    (20, 10, "tardiness", False),
    (30, 10, "makespan", True),
    (30, 10, "tardiness", True),
    (50, 15, "makespan", False),
    (50, 15, "tardiness", False),
)
CASES = {case.name: case for case in (Case(kind, *size) for kind in ("changeovers", "hours") for size in SIZES)}


def generated_shop(case: Case, seed: int = 0) -> Instance:
    """Return a shop in which every job has one operation for each machine, in a random order.

    In a flexible shop, an operation has up to two more machines. For tardiness, jobs have releases, weights and due
    dates that many of them must miss.
    """
    draw = random.Random(f"{case.name} {seed}")
    machines, jobs = range(case.machines), [_job(case, number, draw) for number in range(case.jobs)]
    changeovers, shifts, downtime = [], [], []
    if case.kind != "hours":
        pairs = list(permutations(range(_families(case)), 2))
        changeovers = [
            Changeover(f"F{before}", f"F{after}", draw.randint(1, LONGEST_CHANGEOVER), machine)
            for machine in machines
            for before, after in pairs
        ]
    if case.kind != "changeovers":
        shifts = [Shift(*hours, machine) for machine, hours in enumerate(draw.choices(HOURS, k=case.machines))]
        for machine in draw.sample(machines, case.machines // 2):
            start = draw.randrange(60 * case.jobs)
            downtime.append(Downtime(start, start + draw.randint(24, 96), machine))
    return Instance(
        jobs,
        machines=machines,
        name=case.name,
        calendar=CALENDAR if shifts else None,
        changeovers=changeovers,
        shifts=shifts,
        downtime=downtime,
    )


def _families(case: Case) -> int:
    return min(case.jobs, 10, max(4, case.jobs // 4))


def _job(case: Case, number: int, draw: random.Random) -> Job:
    has_changeovers, has_hours = case.kind != "hours", case.kind != "changeovers"
    steps = []
    for at, machine in enumerate(draw.sample(range(case.machines), case.machines), 1):
        others = [other for other in range(case.machines) if other != machine]
        able = [machine, *draw.sample(others, draw.randint(0, min(2, len(others))) if case.flexible else 0)]
        waits = has_changeovers and at < case.machines and draw.random() < SHARE_THAT_WAITS
        steps.append(
            Operation(
                {one: draw.randint(1, LONGEST_DURATION) for one in able},
                wait_after=draw.randint(1, LONGEST_WAIT) if waits else 0,
                may_pause=not has_hours or draw.random() >= SHARE_THAT_MAY_NOT_PAUSE,
            )
        )
    family = f"F{number % _families(case)}" if has_changeovers else None
    if case.objective == "makespan":
        return Job(steps, family=family)
    length = sum(min(time for _, time in step.options) + step.wait_after for step in steps)
    release = draw.randint(0, 10 * case.jobs)
    due = release + round(length * (2.5 if has_hours else 1.5))
    return Job(steps, family=family, release=release, due=due, weight=draw.randint(1, 4))
