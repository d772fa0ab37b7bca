"""Every feature of a shop against everything that takes a shop: it is honoured, or refused by name."""

import warnings
from dataclasses import fields, replace
from functools import partial
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
import reference
from optional_libraries import require
from real_shops import FRIDAY

import jaxshop
from jaxshop import Changeover, Downtime, InputError, InputWarning, Instance, Job, Operation, Shift, check
from jaxshop.api import fingerprints
from jaxshop.formats.instances.write import WRITERS
from jaxshop.interop import from_pyjobshop, job_shop_lib, pyjobshop, to_job_shop_lib, to_pyjobshop
from jaxshop.kernels.decode.encodings import ENCODINGS
from jaxshop.methods.catalogue import METHODS
from jaxshop.model import features as registry
from jaxshop.model.check import SUPPORTS as CHECKED
from jaxshop.model.features import ANY_RESOURCES, LABELS, MACHINES_ONLY, REAL_SHOP, REPLAN
from jaxshop.model.instance import tables
from jaxshop.model.replanning.actuals import InProgress, MachineState
from jaxshop.model.schedule import UntimedPlan, plan_of, quick_plan, timetable

BUSY = MachineState(), MachineState(), MachineState(2)
# For each feature: the job and the operation that get it, or None for none in particular, and their arguments.
EXAMPLES = {
    "release dates": (1, None, {"release": 4}),
    "due dates": (1, None, {"due": 9}),
    "weights": (1, None, {"weight": 3}),
    "alternative machines": (0, 1, {"options": {1: 4, 0: 1}}),
    "jobs that are not chains": (0, None, {"arcs": [(0, 1), (0, 2)]}),
    "jobs in unconnected parts": (3, None, {"arcs": []}),
    "work centres": (None, None, {"work_centres": {7: [0, 1]}}),
    "changeovers": (None, None, {"changeovers": [Changeover(a, b, 2) for a, b in permutations((0, 2, 3), 2)]}),
    "shifts": (None, None, {"shifts": [Shift("Mon-Sun", "04:00", "23:00")], "calendar": FRIDAY}),
    "downtime": (None, None, {"downtime": [Downtime(8, 10)]}),
    "products": (1, None, {"product": 1}),
    "quantities": (1, None, {"quantity": 5}),
    "families": (1, None, {"family": 2}),
    "details": (1, None, {"details": {"customer": "Acme"}}),
    "latest ends": (0, None, {"latest_end": 25}),
    "links between jobs": (3, None, {"after": [1]}),
    "waits": (0, 0, {"wait_after": 6}),
    "work that may not pause": (1, 1, {"may_pause": False}),
    "fixed starts": (2, 0, {"fixed_start": 3}),
    "work in progress": (None, None, {"in_progress": InProgress(BUSY, ())}),
    "earliest starts": (None, None, {"in_progress": InProgress(BUSY, ((3, 5),))}),
}
NEW = "moonlight"


def shop_with(features):
    routes = [[(0, 3), (1, 4), (2, 2)], [(1, 2), (0, 4)], [(2, 3), (1, 2)], [(0, 2), (2, 3)]]

    def arguments(*place):
        own = (given for name, (*at, given) in EXAMPLES.items() if name in features and tuple(at) == place)
        return {key: value for given in own for key, value in given.items()}

    steps = [
        [Operation(**{"options": [pair]} | arguments(job, at)) for at, pair in enumerate(route)]
        for job, route in enumerate(routes)
    ]
    return Instance([Job(own, **arguments(job, None)) for job, own in enumerate(steps)], **arguments(None, None))


def with_all_of(supports):
    """A shop with every supported feature that users can give. Tests of replanning cover its own two."""
    names = {name for name in supports - REPLAN if shop_with({name}).features <= supports}
    assert names <= (shop := shop_with(names)).features
    return shop


def simple(shop):
    return timetable(shop, quick_plan(shop))


def written(shop, layout, folder):
    jaxshop.write(shop, path := folder / f"shop{WRITERS[layout].extension}")
    return path


def own_method(encoding):
    return jaxshop.define_method("own", print, print, encoding=encoding)


# What each one supports, and a call that gives it a shop.
CONSUMERS = {
    **{f"method {name}": (one.supports, partial(jaxshop.solve, method=name)) for name, one in METHODS.items()},
    **{
        f"encoding {name}": (one.supports, partial(jaxshop.evaluator, encoding=name)) for name, one in ENCODINGS.items()
    },
    **{
        f"layout {name}": (one.supports, partial(jaxshop.write, path=f"x{one.extension}"))
        for name, one in WRITERS.items()
    },
    "own method": (ENCODINGS["keys"].supports, lambda shop: jaxshop.solve(shop, method=own_method("keys"))),
    "improve": (MACHINES_ONLY, lambda shop: jaxshop.improve(shop, simple(shop))),
    "replan": (REAL_SHOP, lambda shop: jaxshop.replan(shop, simple(shop), now=1)),
    "check": (CHECKED, lambda shop: check(shop, simple(shop))),
    "lower bound": (ANY_RESOURCES, jaxshop.lower_bound),
    "job_shop_lib": (job_shop_lib.SUPPORTS, lambda shop: to_job_shop_lib(simple(shop))),
    "PyJobShop": (pyjobshop.SUPPORTS, lambda shop: to_pyjobshop(simple(shop), SimpleNamespace(task2modes=None))),
}


def test_every_field_of_the_model_is_in_the_registry_and_has_an_example():
    neutral = {"options", "operations", "jobs", "machines", "name", "calendar", "families", "notes", "actuals"}
    for owner, kind in (("operation", Operation), ("job", Job), ("shop", Instance)):
        own = {field.name for field in fields(kind) if field.init}
        assert own - neutral == {field.name for field in registry.fields_of(owner)}
    assert EXAMPLES.keys() == {field.feature for field in registry.FIELDS} | registry.DERIVED.keys()
    assert all(supports <= EXAMPLES.keys() for supports, _ in CONSUMERS.values())


def test_a_shop_has_just_the_features_that_it_was_given():
    implied = {"jobs in unconnected parts": {"jobs that are not chains"}, "earliest starts": {"work in progress"}}
    assert shop_with(()).features == frozenset()
    for name in EXAMPLES:
        assert shop_with({name}).features == {name, *implied.get(name, ())}


def test_a_feature_that_changes_nothing_leaves_the_fast_paths_open():
    jobs = [Job([Operation({0: 1}, may_pause=False, wait_after=2)])]
    shop = Instance(jobs, changeovers=[Changeover(None, None, 0)])
    assert len(shop.features) == 3 and tables(shop).timing.features == frozenset()


@pytest.mark.parametrize("consumer", CONSUMERS)
def test_what_is_not_listed_is_refused_by_name(consumer, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    supports, call = CONSUMERS[consumer]
    for name in EXAMPLES.keys() - supports:
        with pytest.raises(InputError, match=name):
            # Without closed time no work pauses, and a search may take the shop.
            call(shop_with({name, "downtime"} if name == "work that may not pause" else {name}))
    monkeypatch.setitem(registry.DERIVED, NEW, ("shop", lambda _: True))
    with pytest.raises(InputError, match=NEW):
        call(shop_with(()))


def test_each_constraint_of_the_examples_changes_schedules():
    """So whatever ignored one would fail the tests below."""
    shop, random = with_all_of(REAL_SHOP), np.random.default_rng(0)
    sequences = random.permuted(np.tile(shop.operation_jobs, (16, 1)), axis=1).tolist()
    ends = [reference.decode_sequence(shop, row) for row in sequences]
    for name in REAL_SHOP - {
        "due dates",
        "weights",
        "work centres",
        "products",
        "quantities",
        "details",
        "latest ends",
    }:
        without = shop_with(REAL_SHOP - {name})
        assert [reference.decode_sequence(without, row) for row in sequences] != ends, name
    assert "deadline" in [violation.kind for violation in check(shop, simple(shop))]


@pytest.mark.parametrize("method", METHODS)
def test_a_method_honours_all_that_it_lists(method):
    """The search's own score, which counts the deadlines too, must be that of a schedule which the check passes."""
    shop = with_all_of(METHODS[method].supports)
    size = {} if method == "rule" else {"population": 16}
    size |= {"similar": 2, "similar_generations": 1} if method == "cigar" else {}
    result = jaxshop.solve(shop, method=method, objective="flowtime", generations=0, **size)
    assert {violation.kind for violation in check(shop, result.schedule)} <= {"deadline"}
    assert result.history.best[-1] == result.value >= jaxshop.lower_bound(shop, "flowtime")


@pytest.mark.parametrize("layout", WRITERS)
def test_a_layout_gives_back_all_that_it_lists(layout, tmp_path):
    for name in WRITERS[layout].supports:
        shop = shop_with({name})
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            back = jaxshop.read(written(shop, layout, tmp_path))
        if name in LABELS and name not in back.features:
            assert any(f"the {name}" in str(warning.message) for warning in caught)
        else:
            assert back.features == shop.features
        assert simple(back).end.tolist() == simple(shop).end.tolist()


@pytest.mark.filterwarnings("error")  # It warns if job_shop_lib would arrive at other times.
def test_job_shop_lib_gets_all_that_it_lists():
    shop = with_all_of(job_shop_lib.SUPPORTS)
    back = job_shop_lib.from_job_shop_lib(to_job_shop_lib(schedule := simple(shop))["instance"])
    assert [(job.release, job.due) for job in back.jobs] == [(job.release, job.due) for job in shop.jobs]
    plan = UntimedPlan(plan_of(schedule).order, np.zeros(shop.num_operations, int))
    assert timetable(back, plan).operations == schedule.operations


def test_pyjobshop_gets_all_that_it_lists():
    model = require("pyjobshop").Model()
    saw, mill = model.add_machine(breaks=[(1, 3)]), model.add_machine()
    first, second = model.add_job(2, 1, deadline=99, due_date=5), model.add_job(1, 0, due_date=9)
    tasks = [model.add_task(first), model.add_task(second), model.add_task(second, earliest_start=20, latest_start=20)]
    for task, machine in ((0, saw), (1, saw), (1, mill), (2, mill)):
        model.add_mode(tasks[task], machine, 2)
    for task in tasks[1:]:
        model.add_end_before_start(tasks[0], task, 1)
    model.add_setup_time(mill, tasks[1], tasks[2], 3)
    shop = from_pyjobshop(model)[0]
    assert shop.features == pyjobshop.SUPPORTS - {"details"}
    solution = to_pyjobshop(schedule := simple(shop), model)
    assert [(task.start, task.end) for task in solution.tasks] == [row[3:] for row in schedule.operations]


def test_a_new_field_counts_in_the_fingerprint_only_where_it_is_set(monkeypatch):
    before = fingerprints.of_instance(shop_with(()))
    new = (*registry.FIELDS, registry.Field(NEW, "shop", "notes", ()))
    for module in (registry, fingerprints):
        monkeypatch.setattr(module, "FIELDS", new)
    digests = [fingerprints.of_instance(replace(shop_with(()), notes=notes)) for notes in ((), ["a"], ["b"])]
    assert digests[0] == before and len(set(digests)) == 3
