"""A shop's machines with their work centres, counts and speeds."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from jaxshop.model.building.matrices import as_whole
from jaxshop.model.errors import InputError
from jaxshop.model.job import Job, Name, Number, as_name, as_number
from jaxshop.model.objectives import exact

MOST_COPIES = 1000  # of one machine
SECONDS_IN_A_WEEK = 604_800  # the largest factor between two units of time
Value = TypeVar("Value")


class Work(NamedTuple):
    """What an operation takes on one machine, before its quantity and the machine's speed are counted."""

    setup: Number
    time: Number
    is_per_piece: bool


class MachineList:
    """The machines that were described, and what each name stands for."""

    def __init__(self) -> None:
        self.work_centres: dict[Name, list[Name]] = {}
        self.places = 0  # how many machines the work centres have, added up
        self._members: dict[Name, set[Name]] = {}
        self._described: dict[Name, tuple[int, Fraction]] = {}  # count and speed
        self._speeds: dict[Name, Fraction] = {}

    def add(self, name: Any, work_centre: Any, count: Any, speed: Any) -> None:
        """Describe a machine. Describing it again puts it into a further work centre."""
        name = as_name(name, "a machine")
        what = f"the count of machine {name}"
        count = as_whole(as_number(count, what), what, 1, MOST_COPIES)
        if not (speed := Fraction(exact(as_number(speed, f"the speed of machine {name}")))):
            raise InputError(f"the speed of machine {name} must be above 0")
        if self._described.setdefault(name, (count, speed)) != (count, speed):
            raise InputError(f"machine {name} is described twice, with another count or speed")
        machines = [name] if count == 1 else [f"{name} #{number}" for number in range(1, count + 1)]
        self._speeds |= dict.fromkeys(machines, speed)
        groups = [name] if count > 1 else []  # The copies of a machine form a work centre of its name.
        for group in groups if work_centre is None else [*groups, as_name(work_centre, "a work centre")]:
            members = self._members.setdefault(group, set())
            new = [machine for machine in machines if machine not in members]
            members.update(new)
            self.work_centres.setdefault(group, []).extend(new)
            self.places += len(new)

    def __len__(self) -> int:
        return len(self._speeds)

    def count(self, names: Iterable[Name]) -> int:
        """Return how many different machines these machines and work centres stand for."""
        groups = [self._members.get(name, {name}) for name in names]
        return len(groups[0]) if len(groups) == 1 else len(set().union(*groups))

    @property
    def names(self) -> list[Name]:
        """The described machines and work centres."""
        return list(dict.fromkeys([*self._speeds, *self.work_centres]))

    def durations(self, options: Mapping[Name, Work], quantity: Any) -> list[tuple[Name, Any]]:
        """Return each machine's `setup + time / speed`, with a time per piece multiplied by the quantity."""
        durations = []
        for machine, (setup, run, is_per_piece) in self.resolved(options).items():
            if is_per_piece and quantity is None:
                raise InputError("a time per piece needs a quantity")
            work = _ratio(run) * (_ratio(as_number(quantity, "the quantity")) if is_per_piece else 1)
            speed = self._speeds.get(machine, 1)
            durations.append((machine, _ratio(setup) + (work if speed == 1 else work / Fraction(speed))))
        return durations

    def resolved(self, options: Mapping[Name, Value]) -> dict[Name, Value]:
        """Return the options by machine. A machine's own entry outranks that of its work centre."""
        groups = {name: self.work_centres.get(name, [name]) for name in options}
        resolved = {machine: options[name] for name, machines in groups.items() for machine in machines}
        for name in sorted(groups, key=lambda name: -len(groups[name])):
            resolved |= dict.fromkeys(groups[name], options[name])
        return resolved

    def with_those_of(self, jobs: Sequence[Job]) -> list[Name]:
        """Return the described machines and then the others in use; with none described, leave the default order."""
        used = (machine for job in jobs for step in job.operations for machine, _ in step.options)
        return list(dict.fromkeys([*self._speeds, *used])) if self._speeds else []


@lru_cache(maxsize=4096)
def _ratio(number: Number) -> int | Fraction:
    """Return the simple fraction that a float stands for, so that 3 pieces of 20 seconds take exactly a minute."""
    if isinstance(number, int):
        return number
    simple = Fraction(number).limit_denominator(SECONDS_IN_A_WEEK)
    return simple if float(simple) == number else exact(number)
