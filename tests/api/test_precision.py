"""The evaluator against the host's own timing, on numbers that no tick holds exactly."""

import random
from dataclasses import replace
from fractions import Fraction

import jax
import numpy as np
import pytest
import reference
from shops import awkward_shop

import jaxshop
from jaxshop import Changeover, Instance, Job, Operation, operators
from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Problem
from jaxshop.kernels.objective import score_of_completions, with_overrun
from jaxshop.model.dispatching import RULES
from jaxshop.model.objectives import MEASURES, as_objective, changeover_time, overrun

OBJECTIVES = [{name: 1} for name in MEASURES] + [{"tardiness": 1 / 3, "makespan": 1e-4, "tardy-jobs": 7.1}]
# Each draws a time or a weight.
NUMBERS = {
    "random floats": lambda draw: draw.uniform(0, 99),
    "14 decimals": lambda draw: round(draw.uniform(1, 99), 14),
    "a tenth more": lambda draw: draw.randint(1, 9) * 1.1,
    "thirds": lambda draw: draw.randint(1, 9) / 3,
    "tiny": lambda draw: draw.uniform(1, 9) * 1e-9,
    "huge": lambda draw: draw.uniform(0.1, 1) * 1e12,
    "whole and huge": lambda draw: draw.randrange(10**12),
    "any size": lambda draw: 10 ** draw.uniform(-9, 12),
}
LAYOUT = awkward_shop("flexible", 0)


def shop_of(times, seed):
    draw, time = random.Random(f"{times} {seed}"), NUMBERS[times]
    weight = draw.choice(list(NUMBERS.values()))
    jobs = []
    for job in LAYOUT.jobs:
        steps = [Operation({machine: time(draw) for machine, _ in step.options}) for step in job.operations]
        due = sum(time(draw) for _ in range(draw.randint(1, 6)))
        jobs.append(Job(steps, release=draw.choice((0, time(draw))), due=due, weight=weight(draw)))
    return Instance(jobs, machines=LAYOUT.machines)


def genome_for(encoding, shape, random):
    size, jobs = LAYOUT.num_operations, LAYOUT.operation_jobs
    options = random.integers([len(step.options) for job in LAYOUT.jobs for step in job.operations])
    bits = random.integers(2, size=shape[0])
    return {
        "sequence": lambda: random.permutation(jobs),
        "two-row": lambda: np.stack([random.permutation(jobs), options]),
        "chromosome-c": lambda: np.stack([random.permutation(jobs), options]),
        "chromosome-a": lambda: np.concatenate([options, random.permutation(size)]),
        "chromosome-b": lambda: np.concatenate([options, bits[size:]]),
        "chromosome-d": lambda: np.concatenate([random.permutation(jobs), options, bits[2 * size :]]),
        "rules": lambda: random.integers(2 * len(RULES) - 2, size=size),
    }.get(encoding, lambda: random.random(shape, np.float32))()


def true_value(blend, schedule):
    """In exact arithmetic, from the ends that the host gives."""

    def exact(number):
        return Fraction(repr(number))

    class Exact:
        operation_jobs = schedule.instance.operation_jobs
        jobs = [
            type("Job", (), {name: exact(getattr(job, name)) for name in ("release", "due", "weight")})
            for job in schedule.instance.jobs
        ]

    ends = list(map(exact, schedule.end.tolist()))
    return float(sum(exact(factor) * reference.value(name, Exact, ends) for name, factor in blend.items()))


@pytest.mark.parametrize(
    "encoding",
    ["keys", "sequence", "two-row", *(f"chromosome-{letter}" for letter in "abcd"), "rules", "rule-weights"],
)
def test_every_encoding_and_objective_agrees_with_the_host(encoding):
    random = np.random.default_rng(0)
    for times in NUMBERS:
        for number, blend in enumerate(OBJECTIVES):
            evaluate = jaxshop.evaluator(shop_of(times, f"{encoding} {number}"), encoding, blend)
            for genome in (genome_for(encoding, evaluate.shape, random) for _ in range(2)):
                expected = pytest.approx(true_value(blend, evaluate.schedule(genome)), rel=1e-9, abs=0)
                assert evaluate(genome).item() == expected, (times, blend)


@pytest.mark.parametrize("blend", OBJECTIVES[1:], ids=lambda blend: "+".join(blend))
def test_scenarios_agree_with_the_host_also_under_jit(blend):
    shop, random = shop_of("14 decimals", 0), np.random.default_rng(0)
    usual = np.array([time for job in shop.jobs for step in job.operations for _, time in step.options])
    evaluate = jaxshop.evaluator(shop, "sequence", blend, durations=np.stack([usual.round() * 1.1, usual / 3]))
    genome = genome_for("sequence", evaluate.shape, random)
    expected = [true_value(blend, evaluate.schedule(genome, scenario)) for scenario in range(2)]
    assert any(expected) and evaluate(genome).tolist() == pytest.approx(expected, rel=1e-9)
    assert evaluate.timetables(genome).value.tolist() == evaluate(genome).tolist()
    assert jax.jit(evaluate)(genome).tolist() == pytest.approx(expected, rel=1e-6)


def queue(*jobs, **tables):
    """One machine, and a job for each (duration, its other fields)."""
    return Instance([Job([Operation({0: time})], **fields) for time, fields in jobs], **tables)


@pytest.mark.parametrize("objective", ["flowtime", "lateness", "max-lateness"])
def test_late_dates_cancel_no_digits_under_jit(objective):
    shop = queue(*((time, {"release": 1_800_000_000, "due": 1_800_000_001}) for time in (1.5, 2.25, 4)))
    evaluate, expected = jaxshop.evaluator(shop, "sequence", objective), {"flowtime": 13, "lateness": 10}
    assert jax.jit(evaluate)(np.arange(3)) == evaluate(np.arange(3)) == expected.get(objective, 6.75)


def test_a_job_that_ends_on_its_due_date_is_not_tardy():
    shop = queue((0.1, {"due": 0.1}), (0.2, {"due": 0.3, "latest_end": 0.3}), (1e5 * np.pi, {"due": 1}), (1e-9 / 7, {}))
    evaluate = jaxshop.evaluator(shop, "sequence", "tardy-jobs")
    assert evaluate(np.arange(4)) == jax.jit(evaluate)(np.arange(4)) == 1
    assert evaluate([3, 0, 1, 2]) > 4  # A seventh of a billionth is enough to miss the deadline.


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "changeover-time"])
def test_with_deadlines_values_are_right_and_a_greater_overrun_is_worse(objective):
    draw = random.Random(0)
    jobs = [(draw.uniform(1, 9), {"due": 3, "weight": draw.random(), "family": name}) for name in "abcd"]
    jobs[0][1]["latest_end"] = jobs[0][0] + jobs[1][0] + 1
    changeovers = [Changeover(a, b, draw.random()) for a in "abcd" for b in "abcd" if a != b]
    evaluate = jaxshop.evaluator(queue(*jobs, changeovers=changeovers), "sequence", objective)
    orders = np.array([[1, 0, 2, 3], [1, 2, 0, 3], [1, 2, 3, 0]])
    on_time, *late = map(evaluate.schedule, orders)
    assert not overrun(on_time) and 0 < overrun(late[0]) < overrun(late[1])
    values = evaluate(orders)
    expected = changeover_time(on_time) if objective == "changeover-time" else true_value({objective: 1}, on_time)
    assert values[0] == pytest.approx(float(expected), rel=1e-9) and values[0] < values[1] < values[2]


@pytest.mark.parametrize("has_deadline", [False, True])
def test_a_search_sees_every_weight(has_deadline):
    draw = random.Random(0)
    jobs = [(draw.uniform(1, 9), {"due": 0, "weight": draw.choice((1, 2, 3))}) for _ in range(400)]
    jobs[0][1].update({"latest_end": 50} if has_deadline else {"weight": 1e-9})
    jobs[1][1].update({} if has_deadline else {"weight": 1e12})
    shop = queue(*jobs)
    problem = Problem(shop, as_objective("tardiness"), 0, Limits(), 0)
    scaled, weights = problem.scaled_objective, np.array([job.weight for job in shop.jobs])
    rates = scaled.costs.rates.tardiness * float(scaled.unit / problem.ticks.unit)
    assert (rates >= weights).all() and rates.sum() < 1.01 * weights.sum()
    if has_deadline:
        with jax.enable_x64(True):
            worst = score_of_completions(scaled.costs, np.full(400, problem.ticks.horizon))
            assert worst < with_overrun(scaled.costs, 0 * worst, 1) < with_overrun(scaled.costs, 0 * worst, 10**6)
        # A checkpoint from before weights were rounded up holds scores in another unit.
        assert replace(problem, resume={}).scaled_objective.unit != scaled.unit


@pytest.mark.parametrize("duration", [1, 2**29 + 1])
def test_the_value_of_an_invalid_genome_has_room_above_it(duration):
    evaluate = jaxshop.evaluator(queue((duration, {}), (duration + 2, {})), "sequence")
    valid, invalid = jax.jit(lambda genomes: evaluate(genomes) + 1000)(np.array([[0, 1], [0, 0]])).tolist()
    assert valid == 2 * duration + 1002 and valid < invalid == evaluate.invalid + 1000


@pytest.mark.parametrize(
    "scores",
    [
        np.float32([np.nan, 5, -np.inf]),
        np.array([-np.nan, 1 + 1e-12, 1]),
        np.array([2**32, 2**31, 7]),
        [1e300, 1e200, 1e100],
    ],
)
def test_selection_ranks_nan_last_and_keeps_all_64_bits(scores):
    for select, shares in ((operators.tournament, [1, 3, 5]), (operators.rank_selection, [0, 3, 6])):
        picks = np.bincount(select(jax.random.key(0), scores, 900), minlength=3)
        assert picks == pytest.approx(100 * np.array(shares), abs=45)
