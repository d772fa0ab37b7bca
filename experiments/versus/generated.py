"""Shops with release dates, weights and tight due dates, for objectives that have few public instances."""

import math
from dataclasses import replace

from jaxshop.model.building.generators import random_shop
from jaxshop.model.instance import Instance

SIZES = {f"generated-{j}x{m}": (j, m) for j, m in ((15, 10), (20, 10), (20, 15), (30, 10), (30, 15), (50, 15))}
DUE_FACTOR = 1.3  # the tightest of Singer and Pinedo's three


def generated_shop(name: str) -> Instance:
    """A job is released every 10 units of time on average, and brings each machine about 50 units of work."""
    jobs, machines = SIZES[name]
    shop = random_shop(
        jobs, machines, seed=100 * jobs + machines, due_factor=DUE_FACTOR, releases=(0, 10 * jobs), weights=(1, 4)
    )
    return Instance([replace(job, due=math.floor(job.due or 0)) for job in shop.jobs], name=name)
