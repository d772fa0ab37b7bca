"""Describing a shop step by step, with names."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Number, Operation, as_name


class Builder:
    """`Builder().job("Shaft", due=90).step("Saw", 15).step({"Mill 1": 60, "Mill 2": 75}).build()`"""

    def __init__(self, name: str = "") -> None:
        self._name = name
        self._jobs: list[tuple[dict[str, Any], list[tuple[Operation, list[Name] | None]]]] = []

    def job(
        self, name: Name | None = None, *, release: Number = 0, due: Number | None = None, weight: Number = 1
    ) -> Self:
        """Begin a job; the steps that follow are its own."""
        self._jobs.append(({"name": name, "release": release, "due": due, "weight": weight}, []))
        return self

    def step(
        self,
        machine: Name | Iterable[Name] | Mapping[Any, Number],
        duration: Number | None = None,
        *,
        name: Name | None = None,
        after: Name | Iterable[Name] | None = None,
    ) -> Self:
        """Add an operation on one machine, on any of a list, or on any of a {machine: duration} mapping.

        It follows the job's previous step, unless `after` names the steps that it waits for; `after=[]` names none.
        """
        if not self._jobs:
            raise InputError("call job() before step()")
        if isinstance(machine, Mapping) != (duration is None):
            raise InputError("a step takes a machine and a duration, or else a {machine: duration} mapping")
        options = machine if isinstance(machine, Mapping) else [(one, duration) for one in _names(machine, "a machine")]
        self._jobs[-1][1].append((Operation(options, name), None if after is None else _names(after, "an operation")))
        return self

    def build(self) -> Instance:
        jobs = []
        for number, (values, steps) in enumerate(self._jobs):
            position = {at if step.name is None else step.name: at for at, (step, _) in enumerate(steps)}
            arcs = [(at - 1, at) for at, (_, after) in enumerate(steps) if at and after is None]
            for at, name in ((at, name) for at, (_, after) in enumerate(steps) for name in after or ()):
                if name not in position:
                    job = number if values["name"] is None else values["name"]
                    raise InputError(f"`after` names {name!r}, which is no step of job {job}")
                arcs.append((position[name], at))
            jobs.append(Job([step for step, _ in steps], arcs=arcs, **values))
        return Instance(jobs, name=self._name)


def _names(given: Any, what: str) -> list[Name]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [as_name(name, what) for name in (given if several else [given])]
