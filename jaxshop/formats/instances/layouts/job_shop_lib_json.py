"""The JSON of job_shop_lib's `to_dict`: matrices with a row a job."""

from itertools import accumulate
from typing import Any

from jaxshop.formats.errors import require_at_most, require_options_at_most
from jaxshop.formats.instances.layouts.json_values import Fields, as_list, within
from jaxshop.formats.json_text import number_in
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation, as_number

MATRICES = ("duration_matrix", "machines_matrix", "release_dates_matrix", "due_dates_matrix", "deadlines_matrix")
KEYS = ("name", "metadata", *MATRICES)


def parse(fields: Fields) -> Instance:
    shape = _shape(fields, "duration_matrix")
    require_at_most(sum(shape))
    given = [key for key in MATRICES if fields.get(key) is not None or key == "machines_matrix"]
    for key in given:
        if _shape(fields, key) != shape:
            raise InputError(f'"{key}" and "duration_matrix" differ in shape')
    require_options_at_most(sum(len(_listed(cell)) for row in fields["machines_matrix"] for cell in row))
    jobs = []
    for number, size in enumerate(shape):
        with within(f"job {number}"):
            jobs.append(_job(*(fields[key][number] if key in given else [None] * size for key in MATRICES)))
    return Instance(jobs)


def _shape(fields: Fields, key: str) -> list[int]:
    return [len(as_list(row, f'a row of "{key}"')) for row in as_list(fields.get(key), f'"{key}"')]


def _listed(machines: Any) -> list[Any]:
    return machines if isinstance(machines, list) else [machines]


def _job(times: list[Any], machines: list[Any], releases: list[Any], dues: list[Any], deadlines: list[Any]) -> Job:
    """Build a job from its rows. An operation's date is refused if it says more than the job's dates can."""
    times, releases, dues = (list(map(number_in, row)) for row in (times, releases, dues))
    steps = [
        Operation((number_in(on), time) for on in _listed(able)) for able, time in zip(machines, times, strict=True)
    ]
    if not steps:
        raise InputError("it has no operations")
    if any(deadline is not None for deadline in deadlines):
        raise InputError("hard deadlines are not supported; make them due dates")
    if any(due not in (None, dues[-1]) for due in dues):
        raise InputError("an operation before the last has a due date of its own, which is not supported")
    dates = [0 if date is None else as_number(date, "a release date") for date in releases]
    if any(date > head for date, head in zip(dates, accumulate(times, initial=dates[0]), strict=False)):
        raise InputError("an operation after the first has a release date of its own, which is not supported")
    return Job(steps, release=dates[0], due=dues[-1])
