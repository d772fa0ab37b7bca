import random
from dataclasses import replace
from itertools import product

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop, dated
from wavefront_reference import Chain

import jaxshop
from jaxshop import Changeover, Instance, Job, Operation
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import plan_of_member
from jaxshop.kernels.ticks import ends_in_ticks
from jaxshop.kernels.wavefront.chains import best_schedules
from jaxshop.kernels.wavefront.stage import CPU_CHAINS, run_stage
from jaxshop.kernels.wavefront.step import Heat
from jaxshop.methods import anneal
from jaxshop.model.objectives import as_objective
from jaxshop.model.replanning.actuals import InProgress, MachineState
from jaxshop.operators.replacement import rows_of

ROUNDS, CHAINS, SEED = 30, 3, 2**31 + 12345


def drawn_shop(seed, real, durations=range(1, 30)):
    """Ragged jobs with revisits and releases. A real shop also has alternatives, waits and changeovers."""
    draw, shape, jobs = random.Random(seed), random.Random(0), []
    for size in (5, 1, 6, 4, 5, 3):
        steps = []
        for at in range(size):
            able = draw.sample(range(3), shape.randint(1, 3) if real else 1)
            wait = draw.choice((0, 3, 11)) * (real and at < size - 1)
            steps.append(Operation({machine: draw.choice(durations) for machine in able}, wait_after=wait))
        dates = {"release": draw.choice((2, 5, 31)), "due": draw.randrange(30, 120), "weight": (1, 3, 7)[len(jobs) % 3]}
        jobs.append(Job(steps, family=f"F{len(jobs) % 3}", **dates))
    pairs = product(range(3), ("(start)", "F0", "F1", "F2"), ("F0", "F1", "F2"))
    changeovers = [Changeover(a, b, draw.choice((0, 1, 9)), m) for m, a, b in pairs if a != b and real]
    return Instance(jobs, machines=range(3), changeovers=changeovers)


def annealed(shop, objective, temperature, count=CHAINS):
    """The problem, its layout, the first members, and their chains after a stage."""
    problem, params = Problem(shop, as_objective(objective), 0, Limits(), 0), anneal.Params(population=count)
    with backend.own_program(), problem.numbers():
        arrays = anneal.prepare(problem, params)
        first = anneal.init(arrays, params, np.uint32(1)).population
        chains = run_stage(arrays.layout, first.genome, Heat.at(np.int32(temperature)), np.uint32(SEED), ROUNDS)
        end, option = best_schedules(arrays.layout, chains)
    last = first._replace(value=chains.best, end=end, option=option, genome=chains)
    return problem, arrays.layout, *jax.device_get((first, last))


@pytest.mark.parametrize("on_accelerator", [False, True])
@pytest.mark.parametrize(("real", "objective"), [(False, "makespan"), (True, "tardiness")])
def test_each_chain_makes_the_moves_of_the_reference(real, objective, on_accelerator):
    for seed, temperature in enumerate((0, 60, 300, 2000)):
        shop = drawn_shop(seed, real)
        with backend.compiling_for(on_accelerator):
            _, layout, first, last = annealed(shop, objective, temperature)
        for number in range(CHAINS):
            ends, options = first.end[number].tolist(), first.option[number] if real else 0
            machines = layout.machine[np.arange(len(ends)), options]
            weights = [job.weight for job in shop.jobs] if objective == "tardiness" else None
            chain = Chain(shop, layout, ends, machines, temperature, weights)
            seen = [ends, *chain.run(SEED, number, ROUNDS)]
            best = min(seen, key=lambda ends: reference.value(objective, shop, ends))
            assert len(seen) > 3 and last.genome.sweep[number] == chain.sweep
            assert last.end[number].tolist() == best and last.value[number] == reference.value(objective, shop, best)
            assert last.genome.lanes.free[number].tolist() == chain.free


def with_waits(shop):
    jobs = [replace(job, operations=[replace(step, wait_after=2) for step in job.operations]) for job in shop.jobs]
    return replace(shop, jobs=jobs)


def with_zeros_at_both_ends():
    def job(*times):
        return Job([Operation({at % 2: time}, wait_after=at + 1) for at, time in enumerate(times)], release=3, due=9)

    return Instance([job(0, 0), job(0, 4, 0, 2, 0, 0), job(3, 1), job(0), job(2, 0, 5)])


BUSY = InProgress((MachineState(40, "F1"), MachineState(), MachineState(7)), ())
AWKWARD = {
    "zeros and waits": (with_waits(dated(awkward_shop("flexible", 1), 1)), {"flowtime": 1, "tardy-jobs": 2.5}),
    "zeros at both ends": (with_zeros_at_both_ends(), {"max-lateness": 1, "makespan": 0.5}),
    "busy machines": (replace(drawn_shop(0, True), in_progress=BUSY), "tardiness"),
    "random floats": (drawn_shop(0, True, np.random.default_rng(0).uniform(1e-3, 1e6, 99).tolist()), "tardiness"),
    "one long operation": (drawn_shop(0, False, [1] * 20 + [10**8]), "makespan"),
    "a far release": (
        replace(shop := drawn_shop(0, False), jobs=[replace(shop.jobs[0], release=10**8), *shop.jobs[1:]]),
        "makespan",
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_the_best_schedules_are_those_that_the_host_times(name):
    shop, objective = AWKWARD[name]
    problem, _, first, last = annealed(shop, objective, 200)
    assert (last.genome.sweep > 4).all() and (last.value <= first.value).all()
    for member in (rows_of(last, number) for number in range(CHAINS)):
        plan = plan_of_member(shop, member)
        assert member.end.tolist() == ends_in_ticks(shop, problem.ticks, plan).tolist()
        schedule = problem.schedule_of(plan, False)
        assert jaxshop.check(shop, schedule) == []
        assert problem.scaled_objective.in_user_units(member.value) == pytest.approx(
            problem.value_of(schedule), rel=1e-5
        )


def test_chunks_and_threads_change_nothing(monkeypatch):
    shop, count = drawn_shop(0, False), 2 * CPU_CHAINS + 3
    monkeypatch.setattr(backend, "cores", lambda: 3)
    threaded = annealed(shop, "makespan", 100, count)[-1]
    monkeypatch.setattr(backend, "cores", lambda: 1)
    assert jax.tree.all(jax.tree.map(np.array_equal, threaded, annealed(shop, "makespan", 100, count)[-1]))
    assert threaded.end[:CHAINS].tolist() == annealed(shop, "makespan", 100)[-1].end.tolist()
