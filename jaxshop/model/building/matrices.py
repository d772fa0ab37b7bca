"""Jobs from matrices with a row a job: nested lists, arrays or DataFrames."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

from jaxshop.model.errors import InputError
from jaxshop.model.job import Job, Operation


def matrix_routes(machines: Any, durations: Any) -> list[list[tuple[Any, Any]]]:
    places, times = _rows(machines, "machines"), _rows(durations, "durations")
    if len(places) != len(times):
        raise InputError(f"machines has {len(places)} rows, but durations has {len(times)}")
    routes = []
    for job, (on, duration) in enumerate(zip(places, times, strict=True)):
        if len(on) != len(duration):
            raise InputError(f"job {job} has {len(on)} machines, but {len(duration)} durations")
        steps = zip(map(_machine, on), duration, strict=True)
        routes.append([step for step in steps if not all(map(_is_gap, step))])
    return routes


def stage_machines(machines_per_stage: Iterable[int]) -> list[range]:
    """Return the machine numbers of each stage."""
    counts = [as_whole(count, "a stage's machines", 1) for count in _items(machines_per_stage, "machines_per_stage")]
    if not counts:
        raise InputError("machines_per_stage needs at least one stage")
    return [range(*ends) for ends in pairwise(accumulate(counts, initial=0))]


def stage_jobs(durations: Any, stages: list[range]) -> list[Job]:
    jobs = []
    for job, row in enumerate(_rows(durations, "durations")):
        if len(row) != len(stages):
            raise InputError(f"job {job} has {len(row)} durations for {len(stages)} stages; None skips a stage")
        steps = []
        for stage, (machines, cell) in enumerate(zip(stages, row, strict=True)):
            times = list(cell) if _is_list(cell) else [cell] * len(machines)
            try:
                if len(times) != len(machines):
                    raise InputError(f"there are {len(times)} durations for {len(machines)} machines")
                if options := [option for option in zip(machines, times, strict=True) if not _is_gap(option[1])]:
                    steps.append(Operation(options, stage))
            except InputError as error:
                raise InputError(f"job {job}, stage {stage}: {error}") from None
        if not steps:
            raise InputError(f"job {job} skips every stage")
        jobs.append(Job(steps))
    return jobs


def as_whole(value: Any, what: str, low: int, high: int | None = None) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{what} must be a whole number {span}, not {value!r}")
    return int(value)


def _rows(matrix: Any, what: str) -> list[list[Any]]:
    if hasattr(matrix, "__array__"):  # A DataFrame would iterate over its headings.
        matrix = matrix.__array__()
    return [_items(row, f"a row of {what}") for row in _items(matrix, what)]


def _items(value: Any, what: str) -> list[Any]:
    if not _is_list(value):
        raise InputError(f"{what} must be a list, not {value!r}")
    return list(value)


def _is_list(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) > 0
    )


def _is_gap(value: Any) -> bool:
    return value is None or (isinstance(value, numbers.Real) and value != value)


def _machine(value: Any) -> Any:
    """Return a whole float as an int, because NaN padding turns a whole array of machines into floats."""
    is_float = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return int(float(value)) if is_float and float(value).is_integer() else value
