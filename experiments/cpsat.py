"""Solve a shop with CP-SAT, at OR-Tools' default settings."""

import time
from typing import NamedTuple

import click
from ortools.sat.python import cp_model

from experiments.versus.launch import NO_SCHEDULE
from experiments.versus.model import ShopModel
from jaxshop.formats.atomic import require_writable, write_atomically
from jaxshop.formats.instances.read import read
from jaxshop.formats.schedules import result_json
from jaxshop.model.cores import cores
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.objectives import as_objective, value_of
from jaxshop.model.schedule import Schedule


class Outcome(NamedTuple):
    schedule: Schedule
    optimal: bool
    lower_bound: Number
    history: list[tuple[float, Number]]  # seconds and value of each improving solution


def solve(
    instance: Instance, seconds: float, *, objective: str = "makespan", seed: int = 0, started: float | None = None
) -> Outcome | None:
    """None if the time ends before the first solution. It counts from `started`, a `time.time()`, or from now."""
    started = time.time() if started is None else started
    shop = ShopModel(instance, as_objective(objective, instance))
    solver, recorder = cp_model.CpSolver(), _Recorder(shop, started)
    solver.parameters.num_workers = cores()
    solver.parameters.random_seed = seed
    solver.parameters.max_time_in_seconds = max(0.0, started + seconds - time.time())
    status = solver.solve(shop.model, recorder)
    if status == cp_model.UNKNOWN:
        return None
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT answers {solver.status_name(status)}: {solver.solution_info()}")
    return Outcome(
        shop.schedule(solver), status == cp_model.OPTIMAL, shop.value(solver.best_objective_bound), recorder.history
    )


class _Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, shop: ShopModel, started: float) -> None:
        super().__init__()
        self.shop, self.started = shop, started
        self.history: list[tuple[float, Number]] = []

    def on_solution_callback(self) -> None:
        self.history.append((time.time() - self.started, self.shop.value(self.objective_value)))


@click.command()
@click.argument("name")
@click.option("--objective", default="makespan", show_default=True, help="As for jaxshop solve.")
@click.option("--time", "seconds", type=click.FloatRange(0, min_open=True), default=30, show_default=True)
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
@click.option("--out", metavar="FILE", help="Where to write the JSON result.")
@click.option("--started", type=float, help="The Unix time from which --time counts, so that it covers start-up.")
def main(name: str, objective: str, seconds: float, seed: int, out: str | None, started: float | None) -> None:
    """Solve the instance NAME with CP-SAT, one worker a core. The exit status is 3 if it finds no schedule."""
    try:
        if out is not None:
            require_writable(out)
        outcome = solve(read(name), seconds, objective=objective, seed=seed, started=started)
        if outcome is None:
            click.echo(f"CP-SAT found no schedule in {seconds:g} s", err=True)
            raise SystemExit(NO_SCHEDULE)
        status = "optimal" if outcome.optimal else "feasible"
        value = value_of(as_objective(objective), outcome.schedule)
        if out is not None:
            times, values = zip(*outcome.history, strict=True)
            summary = {
                "objective": objective,
                "value": value,
                "lower_bound": outcome.lower_bound,
                "method": "cpsat",
                "seed": seed,
                "status": status,
                "history": {"seconds": times, "best": values},
            }
            write_atomically(out, result_json.dumps(outcome.schedule, summary).encode())
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
        raise SystemExit(2) from None
    click.echo(f"{objective} {value} ({status}), lower bound {outcome.lower_bound}")


if __name__ == "__main__":
    main()
