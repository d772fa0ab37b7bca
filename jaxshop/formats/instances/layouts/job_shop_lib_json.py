"""The JSON of job_shop_lib's `to_dict`: matrices with a row a job."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from jaxshop.formats.errors import require_at_most, require_options_at_most
from jaxshop.formats.json_text import Fields, as_list, number_in, within
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation, as_number

MATRICES = ("duration_matrix", "machines_matrix", "release_dates_matrix", "due_dates_matrix", "deadlines_matrix")
KEYS = ("name", "metadata", *MATRICES)
WEIGHTS = "job_weights"


def parse(fields: Fields) -> Instance:
    shape = _shape(fields, "duration_matrix")
    require_at_most(sum(shape))
    given = [key for key in MATRICES if fields.get(key) is not None or key == "machines_matrix"]
    for key in given:
        if _shape(fields, key) != shape:
            raise InputError(f'"{key}" and "duration_matrix" differ in shape')
    require_options_at_most(sum(len(_listed(cell)) for row in fields["machines_matrix"] for cell in row))
    jobs = []
    for number, (size, weight) in enumerate(zip(shape, _weights(fields, len(shape)), strict=True)):
        with within(f"job {number}"):
            jobs.append(_job(weight, *(fields[key][number] if key in given else [None] * size for key in MATRICES)))
    return Instance(jobs)


def _weights(fields: Fields, count: int) -> list[Any]:
    """Return the jobs' weights. job_shop_lib has none, so `to_job_shop_lib` puts them into the metadata."""
    metadata = fields.get("metadata")
    if not isinstance(metadata, Mapping) or metadata.get(WEIGHTS) is None:
        return [1] * count
    if len(weights := as_list(metadata[WEIGHTS], f'"{WEIGHTS}"')) != count:
        raise InputError(f'the metadata have {len(weights)} "{WEIGHTS}" for {count} jobs')
    return list(map(number_in, weights))


def _shape(fields: Fields, key: str) -> list[int]:
    return [len(as_list(row, f'a row of "{key}"')) for row in as_list(fields.get(key), f'"{key}"')]


def _listed(machines: Any) -> list[Any]:
    return machines if isinstance(machines, list) else [machines]


def _job(
    weight: Any, times: list[Any], machines: list[Any], releases: list[Any], dues: list[Any], deadlines: list[Any]
) -> Job:
    """Build a job from its rows. An operation's date is refused if it says more than the job's dates can."""
    times, releases, dues = (list(map(number_in, row)) for row in (times, releases, dues))
    steps = [
        Operation((number_in(on), time) for on in _listed(able)) for able, time in zip(machines, times, strict=True)
    ]
    if not steps:
        raise InputError("it has no operations")
    *inner, latest_end = (None if date is None else as_number(number_in(date), "a deadline") for date in deadlines)
    for at, deadline in enumerate(inner):
        if deadline is not None and (latest_end is None or deadline < latest_end - sum(times[at + 1 :])):
            raise InputError("an operation before the last has a deadline of its own, which is not supported")
    if any(due not in (None, dues[-1]) for due in dues):
        raise InputError("an operation before the last has a due date of its own, which is not supported")
    dates = [0 if date is None else as_number(date, "a release date") for date in releases]
    if any(date > head for date, head in zip(dates, accumulate(times, initial=dates[0]), strict=False)):
        raise InputError("an operation after the first has a release date of its own, which is not supported")
    return Job(steps, release=dates[0], due=dues[-1], weight=weight, latest_end=latest_end)
