import math
from fractions import Fraction

import numpy as np
import pytest
import reference
from shops import awkward_shop, dated

import jaxshop
from jaxshop import Instance, Job, Operation
from jaxshop.model.dispatching import RULES, TRAITS

# Four jobs wait for machine 0 at time 0, and go on to machines of their own: (durations, due date, weight).
JOBS = [((2, 9, 9), 30, 1), ((6,), 12, 2), ((9, 1), 13, 5), ((4, 5, 3, 3), 21, 1)]
# With p = 2, 6, 9, 4; R = P = 20, 6, 10, 15; n = 3, 1, 2, 4:
FIRST = {
    "wspt": 2,  # 2, 3, 1.8, 4
    "wlwkr": 2,  # 20, 3, 2, 15
    "wtwork": 2,  # the same at the first step
    "egd": 1,  # 30, 12, 13, 21
    "eod": 0,  # 3, 12, 11.7, 5.6
    "emod": 0,  # the same, as none is below p
    "mst": 2,  # 10, 6, 3, 6
    "sop": 2,  # 3.3, 6, 1.5, 1.5; the tie goes to the first
    "popnr": 0,  # 0.67, 3, 0.9, 1
    "psop": 2,  # 5.3, 6, 2.1, 5.5
    "pwkr": 0,  # 0.1, 0.5, 0.18, 0.27
    "mwkr": 0,
    "mopnr": 3,
}


def priority(rule, shop, operation, start, end, step):
    number = shop.operation_jobs[operation]
    job, position = shop.jobs[number], operation - list(shop.operation_jobs).index(number)
    times = [min(time for _, time in one.options) for one in job.operations]
    p, w, d, n, total = Fraction(end - start), job.weight, job.due, len(times) - position, sum(times)
    after = sum(times[position + 1 :])
    left, step_due = p + after, job.release + (d - job.release) * Fraction(total - after, total)
    slack = d - left - start
    return {
        "wspt": p / w,
        "wlwkr": left / w,
        "wtwork": Fraction(total, w),
        "egd": d,
        "eod": step_due,
        "emod": max(step_due, end),
        "mst": slack,
        "sop": slack / n,
        "popnr": p / (w * n),
        "psop": (p + slack / n) / w,
        "pwkr": p / (w * left),
        "rnd": reference.draw(reference.draw(1, operation), step) >> 8,
        "mwkr": -left,
        "mopnr": -n,
    }[rule]


@pytest.mark.parametrize(("rule", "first"), FIRST.items())
def test_worked_out_by_hand(rule, first):
    routes = [
        [Operation({(job + 1) * (at > 0): time}) for at, time in enumerate(times)]
        for job, (times, *_) in enumerate(JOBS)
    ]
    shop = Instance([Job(route, due=due, weight=weight) for route, (_, due, weight) in zip(routes, JOBS, strict=True)])
    schedule = jaxshop.solve(shop, method="rule", rule=rule).schedule
    assert shop.operation_jobs[schedule.start == 0].tolist() == [first]


@pytest.mark.parametrize("alternatives", [1, (1, 3)])
def test_genes_agree_with_the_reference_under_releases(alternatives):
    for seed in range(4):
        shop = jaxshop.random_shop(
            5, 4, seed=seed, due_factor=1, releases=(0, 90), weights=(1, 4), alternatives=alternatives
        )
        genomes = np.random.default_rng(seed).integers(0, 2 * RULES.index("atcs"), (30, 20))

        def ends(genes, shop=shop):
            def choose(step, conflict):
                return min(conflict, key=lambda i: priority(RULES[genes[step] // 2], shop, i, *conflict[i], step))

            return reference.dispatch(shop, choose, [gene % 2 for gene in genes])

        assert jaxshop.evaluator(shop, "rules").timetables(genomes).end.tolist() == list(map(ends, genomes.tolist()))


def test_weighted_traits_agree_with_the_reference():
    shop = jaxshop.random_shop(5, 4, due_factor=1, releases=(0, 90), weights=(1, 4))
    times = np.array([[step.options[0][1] for step in job.operations] for job in shop.jobs])
    step, work, weight = times.mean(), times.sum(axis=1).mean(), np.mean([job.weight for job in shop.jobs])

    def traits(operation, start, _):
        (number, at), job = divmod(operation, 4), shop.jobs[operation // 4]
        own, left, following = times[number, at] / step, times[number, at:].sum(), times[number, at + 1 : at + 2].sum()
        logs, slack = [math.log(x + 0.01) for x in (own, left / work, job.weight / weight)], job.due - left - start
        others = (4 - at) * step / work, times[number].sum() / work, logs[2], slack / work, max(slack, 0) / work
        return own, logs[0], following / step, left / work, logs[1], *others

    rules = np.random.default_rng(0).normal(size=(20, len(TRAITS))).astype(np.float32)
    expected = [
        reference.dispatch(shop, lambda _, among, w=w: min(among, key=lambda i: w @ traits(i, *among[i])), True)
        for w in rules
    ]
    assert jaxshop.evaluator(shop, "rule-weights").timetables(rules).end.tolist() == expected


def test_weights_and_durations_of_zero_still_give_feasible_schedules():
    shop = dated(awkward_shop("ragged", 1), 1, weights=(0, 0, 1))
    evaluate = jaxshop.evaluator(shop, "rules")
    for gene in range(2 * RULES.index("atcs")):
        genes = np.full(shop.num_operations, gene)
        assert evaluate.schedule(genes).end.tolist() == evaluate.timetables(genes).end.tolist()


def test_a_rule_about_due_dates_needs_them():
    with pytest.raises(jaxshop.InputError, match="the rule egd needs due dates"):
        jaxshop.solve("ft06", method="rule", rule="egd")
    with pytest.raises(jaxshop.InputError, match="no rule about due dates"):
        jaxshop.evaluator("ft06", "rules")(np.full(36, 2 * RULES.index("egd")))
