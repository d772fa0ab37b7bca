import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxshop
from jaxshop.engine.param_schedules import as_numbers
from jaxshop.engine.policies import inject_similar
from jaxshop.formats.storage import case_base
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.methods.hga import Params
from jaxshop.model.replanning.cases import Case

STORED = Path(__file__).parents[1] / "data" / "cases-format-1.json"


def case(number):
    return Case("shop", "makespan", number, 0, ((str(number), "1", "saw"),), None)


@pytest.mark.parametrize("method", ["auto", "two-row", "gagt"])
def test_a_case_base_of_format_1_gives_a_head_start(method, tmp_path):
    path, options = shutil.copy(STORED, tmp_path), {"method": method, "generations": 0, "population": 4}
    assert jaxshop.solve("ft06", cases=path, **options).value == 55 < jaxshop.solve("ft06", **options).value
    assert set(case_base.read_cases(path)) >= set(case_base.read_cases(STORED)[1:])


def test_cases_still_help_when_jobs_have_come_and_gone(tmp_path):
    jobs = [replace(job, name=f"order {number}") for number, job in enumerate(jaxshop.random_shop(16, 15).jobs)]
    jaxshop.solve(jaxshop.Instance(jobs[:15]), generations=2, population=2, moves=10_000, cases=tmp_path / "k")
    today = jaxshop.Instance(jobs[:0:-1])
    warm, cold = (jaxshop.solve(today, generations=0, cases=path) for path in (tmp_path / "k", None))
    assert warm.value <= warm.history.mean[0] < cold.value


@pytest.mark.parametrize(("similarity", "chosen"), [("hamming", 7), ("lcs", 8)])
def test_every_fifth_generation_the_most_similar_case_replaces_the_worst(similarity, chosen):
    population = ScheduleBatch(
        np.array([5, 1, 9], np.int32), genome=np.array([[0] * 5, [1, 2, 3, 4, 5], [0] * 5], np.int8)
    )
    cases = ScheduleBatch(np.array([7, 8], np.int32), genome=np.array([[1, 2, 0, 0, 0], [2, 3, 4, 5, 0]], np.int8))
    params = as_numbers(Params(population=3, similarity=similarity))
    values = [inject_similar(params, population, cases, np.int32(at)).value.tolist() for at in (4, 5)]
    assert values == [[5, 1, 9], [5, 1, chosen]]


def test_runs_at_once_lose_no_case_and_the_oldest_make_room(tmp_path, monkeypatch):
    path = tmp_path / "k"
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda number: case_base.add_cases(path, [case(number)]), range(12)))
    assert set(case_base.read_cases(path)) == set(map(case, range(12)))
    case_base.add_cases(path, list(map(case, range(100, 300))))
    assert case_base.read_cases(path) == list(map(case, range(100, 228)))
    monkeypatch.setattr(case_base, "MOST_BYTES", path.stat().st_size + 100)
    case_base.add_cases(path, [case(0)._replace(source="x" * 5000)])
    assert path.stat().st_size <= case_base.MOST_BYTES and 1 < len(case_base.read_cases(path)) < 128


def test_a_kill_in_mid_write_leaves_the_old_cases(tmp_path, monkeypatch):
    path = shutil.copy(STORED, tmp_path)

    def die(_):
        assert Path(path).read_bytes() == STORED.read_bytes()
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("os.fsync", die)
        case_base.add_cases(path, [case(1)])
    case_base.add_cases(path, [case(2)])
    assert case_base.read_cases(path) == [case(2), *case_base.read_cases(STORED)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (STORED.read_bytes()[:-30], "damaged"),
        (STORED.read_bytes().replace(b'"steps"', b'"step"'), "damaged"),
        (b"\x80\x04pickle", "not a case base"),
        (json.dumps({"format": 1, "value": 55}).encode(), "not a case base"),
        (STORED.read_bytes().replace(b'"format": 1', b'"format": 2'), "upgrade jaxshop"),
    ],
    ids=range(5),
)
def test_a_damaged_or_foreign_file_is_refused_and_left(content, cause, saved, compilations):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.solve("ft06", cases=(path := saved(content)))
    assert path.read_bytes() == content and compilations == []
