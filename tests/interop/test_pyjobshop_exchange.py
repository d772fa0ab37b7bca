import random
from dataclasses import fields, replace
from itertools import permutations

import pytest
from enumeration import all_schedules
from optional_libraries import require
from real_shops import optima

from jaxshop import Changeover, InputError, Instance, Schedule, check
from jaxshop.interop import from_pyjobshop, to_pyjobshop
from jaxshop.model.objectives import as_objective, value_of
from jaxshop.model.schedule import quick_plan, timetable

OBJECTIVES = [
    {"weight_makespan": 1},
    {"weight_total_flow_time": 2, "weight_makespan": 3},
    {"weight_total_tardiness": 1},
    {"weight_total_tardiness": 3, "weight_total_earliness": 1},
    {"weight_tardy_jobs": 2},
]


@pytest.fixture
def model():
    return require("pyjobshop").Model()


def fill(model, seed, objective):
    """Two jobs whose tasks interleave and whose arcs may point backwards, and mostly a task without a job."""
    draw = random.Random(seed)
    counts_jobs = "weight_tardy_jobs" in objective
    machines = [model.add_machine() for _ in range(3)]
    jobs = [model.add_job(2 if counts_jobs else w, draw.randrange(4), due_date=draw.randrange(12)) for w in (1, 3)]
    tasks = [model.add_task(job) for job in [None] * (not counts_jobs) + jobs * 2]
    for task in tasks:
        for machine in draw.sample(machines, draw.choice((1, 1, 2))):
            model.add_mode(task, machine, draw.randint(1, 6))
    model.add_end_before_start(tasks[-1], tasks[-3])
    if seed % 2:
        model.add_end_before_start(tasks[-4], tasks[-2])
    model.set_objective(**objective)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("given", OBJECTIVES, ids=str)
def test_pyjobshop_confirms_the_schedule_and_the_optimum(model, given, seed):
    fill(model, seed, given)
    instance, name = from_pyjobshop(model)
    objective = as_objective(name)
    best = min(all_schedules(instance), key=lambda schedule: value_of(objective, schedule))
    solution = to_pyjobshop(best, model.data())
    options = {"display": False, "num_workers": 1}
    confirmed = model.solve(initial_solution=solution, fix_variables_to_their_hinted_value=True, **options)
    assert (confirmed.best, confirmed.objective) == (solution, value_of(objective, best))
    assert objective.rewards_waiting or model.solve(**options).objective == confirmed.objective


def fill_real(model, seed):
    """One machine has setups and the other breaks. There are delays, a link between jobs, a pin and a deadline."""
    draw = random.Random(seed)
    machines = [model.add_machine(), model.add_machine(breaks=[(3, 5), (5, 6), (9, 12), (16, 17)])]
    routes = []
    for number in range(3):
        job = model.add_job(due_date=draw.randrange(15), **({"deadline": 90} if number else {}))
        pin = {"earliest_start": 2, "latest_start": 2} if number == 0 else {}
        routes.append([model.add_task(job, allow_breaks=draw.random() < 0.6, **own) for own in (pin, {})])
        for task, machine in zip(routes[-1], machines if pin else draw.sample(machines, 2), strict=True):
            model.add_mode(task, machine, draw.randint(1, 5))
        model.add_end_before_start(*routes[-1], draw.randrange(4))
    model.add_end_before_start(routes[0][1], routes[2][0], draw.randrange(3))
    for first, second in permutations(model.tasks, 2):
        model.add_setup_time(machines[0], first, second, draw.choice((0, 1, 7)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("given", ["makespan", "total_tardiness", "total_setup_time"])
def test_real_shops_mean_the_same_in_both(model, given, seed):
    fill_real(model, seed)
    model.set_objective(**{f"weight_{given}": 1})
    instance, name = from_pyjobshop(model)
    options = {"display": False, "num_workers": 1}
    assert optima(instance, [name])[name] == (0, model.solve(**options).best.objective)
    # PyJobShop's own model confirms a schedule of ours, once every start is fixed.
    schedule = next(schedule for schedule in all_schedules(instance) if not check(instance, schedule))
    solution, data = to_pyjobshop(schedule, model), model.data()
    starts = zip(data.tasks, solution.tasks, strict=True)
    pinned = [replace(task, earliest_start=own.start, latest_start=own.start) for task, own in starts]
    assert require("pyjobshop").solve(data.replace(tasks=pinned), **options).best == solution
    assert solution.objective == value_of(as_objective(name), schedule)


def test_tasks_with_the_same_setups_share_a_family(model):
    machine, tasks = model.add_machine(), [model.add_task() for _ in range(4)]
    for task in tasks:
        model.add_mode(task, machine, 1)
    for first, second in permutations(range(4), 2):
        model.add_setup_time(machine, tasks[first], tasks[second], 5 * (first % 2 < second % 2))
    instance, _ = from_pyjobshop(model)
    assert (instance.operation_families, instance.changeovers) == ((0, 1, 0, 1), (Changeover(0, 1, 5, 0),))


def test_a_missed_deadline_is_no_solution(model):
    model.add_mode(model.add_task(model.add_job(deadline=9), latest_end=2), model.add_machine(), 3)
    instance, _ = from_pyjobshop(model)
    with pytest.raises(InputError, match="misses a deadline, but job 0 ends at 3, after its latest end at 2"):
        to_pyjobshop(timetable(instance, quick_plan(instance)), model)


def test_names_are_kept_where_they_are_distinct(model):
    saw = model.add_machine(name="saw")
    for name in "AB":
        model.add_mode(model.add_task(model.add_job(name=name), name="cut"), saw, 2)
    instance, objective = from_pyjobshop(model)
    assert (instance.machines, instance.operation_names, objective) == (("saw",), (("A", 0), ("B", 1)), "makespan")


def test_tasks_without_a_job_are_grouped_by_their_arcs(model):
    machine, tasks = model.add_machine(), [model.add_task() for _ in range(3)]
    for task in tasks:
        model.add_mode(task, machine, 1)
    model.add_end_before_start(tasks[0], tasks[2])
    assert from_pyjobshop(model)[0].operation_names == ((0, 0), (0, 2), (1, 1))


def task_with(**settings):
    return lambda m: m.add_mode(m.add_task(m.jobs[0], **settings), m.resources[0], 1)


REFUSED = {
    "Renewable resource 2 .crew": lambda m: m.add_renewable(2, name="crew"),
    "Consumable resource 2": lambda m: m.add_consumable(2),
    "setup times and `breaks` together on machine 0": lambda m: (
        m.resources[0].breaks.append((1, 2)),
        m.add_setup_time(m.resources[0], *m.tasks[:2], 1),
    ),
    "`no_idle` in machine 2": lambda m: m.add_machine(no_idle=True),
    "fixed start of task 3": lambda m: [task_with(latest_start=0)(m), m.add_mode(m.tasks[3], m.resources[1], 1)],
    **{f"`{name}` in task 3": task_with(**{name: 1}) for name in ("earliest_start", "latest_start", "earliest_end")},
    **{f"`{name}` in task 3": task_with(**{name: 1}) for name in ("latest_end", "optional", "allow_idle")},
    "task 0 with 2 resources": lambda m: m.add_mode(m.tasks[0], m.resources, 1),
    "task 0 with 0 resources": lambda m: m.add_mode(m.tasks[0], [], 1),
    "`demands` in a mode": lambda m: m.add_mode(m.tasks[0], m.resources[1], 1, demands=1),
    "zero duration of task 0": lambda m: m.add_mode(m.tasks[0], m.resources[1], 0),
    "two modes of task 0 on machine 0": lambda m: m.add_mode(m.tasks[0], m.resources[0], 1),
    "negative `delay` in end_before_start from task 0 to task 1": lambda m: m.add_end_before_start(*m.tasks[:2], -2),
    "differs between the successors of task 2": lambda m: [
        m.add_end_before_start(m.tasks[2], m.tasks[n], n) for n in (0, 1)
    ],
    "joins two jobs": lambda m: m.add_end_before_start(*m.tasks[1:]),
    "`start_before_start`": lambda m: m.add_start_before_start(*m.tasks[:2]),
    "`consecutive`": lambda m: m.add_consecutive(*m.tasks[:2]),
    "`weight_max_tardiness` in the objective": lambda m: m.set_objective(weight_max_tardiness=1),
    "`weight_total_earliness` above": lambda m: m.set_objective(weight_total_earliness=1),
    "`weight_tardy_jobs` with jobs of different weights": lambda m: m.set_objective(weight_tardy_jobs=1),
}


@pytest.fixture
def small(model):
    machine, _ = model.add_machine(), model.add_machine()
    first, second = model.add_job(weight=2, due_date=5), model.add_job(due_date=5)
    for job in (first, first, second):
        model.add_mode(model.add_task(job), machine, 3)
    return model


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(small, cause):
    REFUSED[cause](small)
    with pytest.raises(InputError, match=f"cannot honour .*{cause}"):
        from_pyjobshop(small)


def test_every_other_kind_of_constraint_is_refused(small):
    names = {field.name for field in fields(small.data().constraints)} - {"end_before_start", "setup_times"}
    assert len(names) >= 15
    for name in names:
        data = small.data().replace()
        setattr(data.constraints, name, ["one"])
        with pytest.raises(InputError, match=f"`{name}` in the constraints"):
            from_pyjobshop(data)


def test_only_a_feasible_schedule_of_that_problem_goes_back(small):
    instance, _ = from_pyjobshop(small)
    with pytest.raises(InputError, match="not feasible: overlap"):
        to_pyjobshop(Schedule(instance, [0] * 3, [0] * 3, [3] * 3), small)
    with pytest.raises(InputError, match="another instance"):
        to_pyjobshop(next(all_schedules(Instance.from_routes([[(0, 1)]]))), small)


def test_another_object_is_refused():
    with pytest.raises(InputError, match="Model or ProblemData, not a str"):
        from_pyjobshop("ft06")
