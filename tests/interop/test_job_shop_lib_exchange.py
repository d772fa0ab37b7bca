import json
import random
import subprocess
import sys
from dataclasses import replace

import pytest
from enumeration import all_schedules, tiny_shop
from optional_libraries import require

from jaxshop import InputError, InputWarning, Instance, Job, Operation, Schedule, read
from jaxshop.interop import from_job_shop_lib, to_job_shop_lib

DATED = {
    "name": "dated",
    "duration_matrix": [[3, 2], [4]],
    "machines_matrix": [[0, 2], [2]],
    "metadata": {},
    "release_dates_matrix": [[1, 0], [0]],
    "due_dates_matrix": [[None, 9], [5]],
}


def rebuilt(schedule):
    """(machine, start, end) of each operation, as job_shop_lib works them out."""
    theirs = require("job_shop_lib").Schedule.from_dict(**json.loads(json.dumps(to_job_shop_lib(schedule))))
    rows = [theirs.operation_to_scheduled_operation[step] for job in theirs.instance.jobs for step in job]
    return [(row.machine_id, row.start_time, row.end_time) for row in rows]


def test_dates_and_machine_numbers_survive_the_round_trip():
    instance = from_job_shop_lib(DATED)
    assert [(job.release, job.due) for job in instance.jobs] == [(1, 9), (0, 5)]
    exported = to_job_shop_lib(
        Schedule(instance, [instance.machines.index(m) for m in (0, 2, 2)], [1, 4, 0], [4, 6, 4])
    )
    assert (exported["instance"], exported["job_sequences"]) == (DATED, [[0], [], [1, 0]])


def test_a_real_instance_with_alternatives():
    library = require("job_shop_lib")
    theirs = library.JobShopInstance(
        [[library.Operation([0, 1], 3, release_date=2), library.Operation(1, 4, due_date=8)]]
    )
    (job,) = from_job_shop_lib(theirs).jobs
    assert ([dict(step.options) for step in job.operations], job.release, job.due) == ([{0: 3, 1: 3}, {1: 4}], 2, 8)


@pytest.mark.parametrize("kind", ["classic", "flexible"])
def test_job_shop_lib_arrives_at_the_same_times_unless_there_is_a_warning(kind, recwarn):
    for seed in range(20):
        schedules = list(all_schedules(tiny_shop(kind, seed)))
        for schedule in random.Random(seed).choices(schedules, k=3):
            recwarn.clear()
            found, rows = rebuilt(schedule), schedule.operations
            warned = any(warning.category is InputWarning for warning in recwarn)
            assert (found == [row[2:] for row in rows]) != warned
            assert not warned or any(row.start == row.end for row in rows)


def test_a_delay_is_not_lost_silently():
    with pytest.warns(InputWarning, match="start operation 0 of job 0 at 0, not at 2"):
        to_job_shop_lib(Schedule(Instance.from_routes([[(0, 3)]]), [0], [2], [5]))


def test_named_machines_are_numbered_and_weights_are_kept():
    instance = Instance([Job([Operation({"saw": 1}), Operation({10**9: 2})], weight=3)])
    fields = to_job_shop_lib(next(all_schedules(instance)))["instance"]
    assert (fields["machines_matrix"], fields["metadata"]) == ([[1, 0]], {"job_weights": [3]})
    assert from_job_shop_lib(fields).jobs[0].weight == 3


@pytest.mark.parametrize("deadlines", [[None, 9], [9, 9], [7, 9]])
def test_the_last_deadline_is_the_latest_end(deadlines, saved):
    fields = DATED | {"deadlines_matrix": [deadlines, [None]], "metadata": {"job_weights": [0.5, 2], "other": 1}}
    for instance in (from_job_shop_lib(fields), read(saved(json.dumps(fields)))):
        assert [(job.latest_end, job.weight) for job in instance.jobs] == [(9, 0.5), (None, 2)]


def test_latest_ends_and_weights_come_back_through_job_shop_lib():
    instance = from_job_shop_lib(DATED | {"deadlines_matrix": [[None, 9], [0]], "metadata": {"job_weights": [3, 1]}})
    theirs = require("job_shop_lib").Schedule.from_dict(**to_job_shop_lib(next(all_schedules(instance))))
    assert [step.deadline for job in theirs.instance.jobs for step in job] == [None, 9, 0]
    assert from_job_shop_lib(theirs.instance) == instance


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (DATED | {"deadlines_matrix": [[9, None], [None]]}, "deadline"),
        (DATED | {"deadlines_matrix": [[6, 9], [None]]}, "deadline"),
        (DATED | {"metadata": {"job_weights": [2]}}, '1 "job_weights" for 2 jobs'),
        (DATED | {"metadata": {"job_weights": [2, "high"]}}, "job 1: .*weight"),
        (DATED | {"release_dates_matrix": [[1, 8], [0]]}, "release"),
        (DATED | {"due_dates_matrix": [[4, 9], [5]]}, "due"),
        (DATED | {"setup_matrix": [[1, 1], [1]]}, "setup_matrix"),
        ("ft06", "not this str"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(given, cause):
    with pytest.raises(InputError, match=cause):
        from_job_shop_lib(given)


def test_what_job_shop_lib_cannot_hold_is_refused():
    job = Job([Operation({0: 1}), Operation({1: 2})], "A")
    for changed, cause in ((replace(job, arcs=[]), "job A has arcs"), (replace(job, release=0.5), "whole numbers")):
        with pytest.raises(InputError, match=cause):
            to_job_shop_lib(next(all_schedules(Instance([changed]))))
    with pytest.raises(InputError, match="expected a Schedule"):
        to_job_shop_lib(DATED)


def test_the_module_imports_neither_jax_nor_the_libraries(request):
    code = "import sys, jaxshop.interop; print({'jax', 'job_shop_lib', 'pyjobshop'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=request.config.rootpath, text=True) == "set()\n"
