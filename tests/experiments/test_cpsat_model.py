import csv
import itertools
import random
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from enumeration import KINDS, all_schedules, shortest_makespan, tiny_shop
from real_shops import real_shop

from jaxshop.formats.instances.read import read
from jaxshop.model.check import check
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation
from jaxshop.model.objectives import MEASURES, as_objective, value_of
from jaxshop.model.schedule import Schedule

pytest.importorskip("ortools")
from experiments import cpsat  # noqa: E402


def optimum(shop, objective="makespan"):
    outcome = cpsat.solve(shop, 60, objective=objective)
    assert outcome.optimal
    assert check(shop, outcome.schedule) == []
    assert outcome.history[-1][1] == outcome.lower_bound == value_of(as_objective(objective), outcome.schedule)
    return outcome.lower_bound


def with_dates(shop, seed, unit=1):
    """Some jobs are due before their release, or before 0, and some weigh nothing."""
    draw = random.Random(seed)
    return Instance(
        [replace(job, due=draw.randrange(-2, 14) / unit, weight=draw.choice((0, 1, 2.5, 4))) for job in shop.jobs]
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_enumeration(kind):
    shops = [tiny_shop(kind, seed) for seed in range(20)]
    assert list(map(optimum, shops)) == list(map(shortest_makespan, shops))


@pytest.mark.parametrize("kind", KINDS)
def test_so_is_that_of_each_objective_that_never_rewards_waiting(kind):
    for seed in range(4):
        shop = with_dates(tiny_shop(kind, seed), seed, 8 if kind == "decimal" else 1)
        schedules = {(*s.start, *s.end): s for s in all_schedules(shop)}.values()
        for name in [*sorted(MEASURES.keys() - {"earliness-tardiness"}), "0.5*makespan+tardiness+3*tardy-jobs"]:
            assert optimum(shop, name) == min(value_of(as_objective(name), s) for s in schedules), (name, seed)


@pytest.mark.parametrize("seed", range(5))
def test_earliness_tardiness_is_that_of_trying_every_start(seed):
    draw, objective = random.Random(seed), as_objective("earliness-tardiness")
    lengths = [draw.randint(1, 3) for _ in range(3)]
    first, second, third = (Operation({0: length}) for length in lengths)
    jobs = [Job([first, second], due=draw.randrange(4, 9), weight=2), Job([third], release=1, due=draw.randrange(9))]
    shop = Instance(jobs)
    tried = (
        Schedule(shop, [0] * 3, starts, [start + length for start, length in zip(starts, lengths, strict=True)])
        for starts in itertools.product(range(12), repeat=3)
        if starts[0] < starts[1]
    )
    assert optimum(shop, objective.name) == min(value_of(objective, s) for s in tried if not check(shop, s))


def test_a_job_waits_for_a_due_date_far_beyond_all_the_work():
    assert optimum(Instance([Job([Operation({0: 1})], due=1000.5)]), "earliness-tardiness") == 0


def test_the_cases_have_their_stated_optima(cases):
    rows = csv.DictReader((cases / "expected.csv").read_text(encoding="utf-8").splitlines())
    stated = {(row["file"], row["objective"]): float(row["optimum"]) for row in rows if row["objective"]}
    del stated["two-sheets.xlsx", "makespan"]
    assert {(name, objective): optimum(read(cases / name), objective) for name, objective in stated} == stated


def test_start_up_counts_against_the_time():
    assert cpsat.solve(read("ta01"), 5, started=time.time() - 5) is None


def test_times_that_cp_sat_cannot_hold_are_refused():
    with pytest.raises(InputError, match="too many digits"):
        cpsat.solve(Instance.from_routes([[(0, 2**60)]]), 1)
    with pytest.raises(InputError, match="too many digits"):
        cpsat.solve(Instance([Job([Operation({0: 2**30})], weight=2**30)]), 1, objective="flowtime")


def test_cp_sat_does_not_pay_for_importing_jax(request):
    code = "import sys, experiments.cpsat; print('jax' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=request.config.rootpath, text=True) == "False\n"


def test_constraints_that_the_model_lacks_are_refused():
    with pytest.raises(InputError, match="CP-SAT model cannot hold this instance's changeovers, waits"):
        cpsat.solve(real_shop("changeovers", 0), 1)
