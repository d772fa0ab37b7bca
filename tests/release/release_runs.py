"""The shops, runs and sweeps whose outcomes and files are stored for each release.

Stored files depend on these definitions. Add new ones, and leave the others as they are.
"""

import json
import tempfile
from pathlib import Path

import optax

import jaxshop
from jaxshop import Instance, Job, Operation

RELEASES = sorted((Path(__file__).parents[1] / "data").glob("release-*"))
CLASSIC = "ft06"
SEED, GENERATIONS, SAVED_AT = 7, 10, 4
REPLAN_AT = 6

# Populations are small and equal, so that the methods share compiled decoders.
PARAMS = {
    "auto": {"population": 4, "moves": 50},
    "gagt": {"population": 8},
    "essa": {"population": 8, "offspring": 8},
    "hybrid-essa": {"population": 8, "offspring": 8, "crossover_rate": 0.5, "learning_rate": 0.5, "annealing_steps": 9},
    "two-row": {"population": 8},
    "chromosome-a": {"population": 8},
    "chromosome-b": {"population": 8},
    "chromosome-c": {"population": 8},
    "chromosome-d": {"population": 8, "equilibrium": 2},
    "hga": {"population": 8},
    "cigar": {"population": 8, "similar": 2, "similar_generations": 2},
    "es": {"population": 8},
    "rule": {},
}


# What gives the first release's behaviour where a default has changed since. Its stored files need none of this.
FIRST_DEFAULTS = {
    "gagt": {"mutation_rate": 0.01},
    "essa": {"decoder": "giffler-thompson", "cuts": "random"},
    "hybrid-essa": {"decoder": "giffler-thompson", "cuts": "random", "temperature": 5, "iteration": "trial"},
}


def former_defaults(name, folder):
    """Return the arguments that give a release's run of this name with today's defaults."""
    return FIRST_DEFAULTS.get(name, {}) if folder.name == "release-0.1.0" else {}


def dated_shop(size=5):
    """Return a shop with names, decimal times, alternative machines, arcs, an idle machine, dates and a calendar."""
    machines, jobs = ["saw", "lathe", "Fräse", 4], []
    for job in range(size):
        operations = [
            Operation(
                {machines[(job + step + k) % 4]: 2 + (5 * job + 3 * step + 2 * k) % 7 / 2 for k in range(1 + step % 2)},
                name,
            )
            for step, name in enumerate(["cut", "turn", "drill", "join"])
        ]
        arcs = [(0, 1), (0, 2), (1, 3), (2, 3)] if job % 2 == 0 else None
        jobs.append(Job(operations, f"order {job}", release=job / 2, due=10 + job, weight=1 + job % 3, arcs=arcs))
    return Instance(jobs, machines=[*machines, "spare"], name="dated", calendar=_calendar())


def _calendar():
    """The calendar's class has no public name, so one is taken from a shop that was read."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "shop.csv"
        table.write_text("job,operation,machine,duration\na,cut,m,1\n")
        return jaxshop.read(table, start="2025-03-03T08:00", unit="hours").calendar


def shop_named(name):
    if name.startswith("dated"):
        return dated_shop(16) if name == "dated, large" else dated_shop()
    return jaxshop.read("ta01" if name == "classic, large" else CLASSIC)


# Each run's name, shop and method. The one named "initial" starts from the stored result on the classic shop.
RUNS = {method: ("classic", method) for method in PARAMS} | {
    # On the small shops auto finds its best at once, which would pin nothing of its later generations.
    "auto": ("classic, large", "auto"),
    "dated-auto": ("dated, large", "auto"),
    "dated-two-row": ("dated", "two-row"),
    "dated-chromosome-d": ("dated", "chromosome-d"),
    "initial": ("classic", "two-row"),
}


def run(name, folder, **changes):
    """Solve the run of this name for the release in `folder`. `changes` are further arguments of `solve`."""
    shop, method = RUNS[name]
    options = {"method": method, "seed": SEED, "generations": GENERATIONS, "devices": 1} | PARAMS[method]
    if shop.startswith("dated"):
        options["objective"] = "tardiness"
    if name == "initial":
        options["initial"] = folder / "classic-result.json"
    return jaxshop.solve(shop_named(shop), **options | changes)


def outcome_of(result):
    """Return what is pinned of a result. The means show a changed search even where the best schedule is the same."""
    return {
        "value": result.value,
        "status": result.status,
        "best": result.history.best.tolist(),
        "mean": [round(mean, 4) for mean in result.history.mean.tolist()],
    } | times_of(result.schedule)


def times_of(schedule):
    return {name: getattr(schedule, name).tolist() for name in ("machine", "start", "end")}


def sweeps():
    """Return the arguments of each sweep. They cover all that goes into a run's fingerprint."""
    single = Instance([Job([Operation({0: 3})])], name="single")
    small = {"generations": 3, "population": 8, "devices": 1}
    return {
        "grid": small | {"instance": CLASSIC, "method": "gagt", "grid": {"mutation_rate": [0.01, 0.2]}, "runs": 2},
        "dated": small | {"instance": dated_shop(), "method": "two-row", "objective": "tardiness", "patience": 9},
        "single": {"instance": single, "method": "rule", "rule": "mwkr", "devices": 1},
        "functions": small
        | {
            "instance": CLASSIC,
            "method": "es",
            "objective": lambda start, end: end.sum(),
            "optimiser": optax.sgd(0.5),
            "noise": lambda step: 0.25 + 0 * step,
        },
    }


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))
