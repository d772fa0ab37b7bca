"""Jobs and their operations, as users describe them."""

import heapq
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from decimal import Decimal
from typing import Any

from jaxshop.model.errors import InputError
from jaxshop.model.features import are_basic, features_of

Name = int | str
Number = int | float
Details = tuple[tuple[str, str], ...]  # (heading, text) pairs
_PLAIN_NAMES = (int, str)


def as_number(value: Any, what: str, *, signed: bool = False) -> Number:
    """Return `value` as a finite Python number: an int wherever it is whole."""
    if _is_plain_number(value):
        return value
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
            raise InputError(f"{what} must be a number, not {value!r}")
        if not math.isfinite(value):
            raise InputError(f"{what} must be finite, not {value}")
        # Through str, so that a float32 0.1 stays 0.1. A Fraction's str is not a float's.
        text = value if isinstance(value, numbers.Rational) else str(value)
        value = math.floor(value) if value == math.floor(value) else float(text)
    if value < 0 and not signed:
        raise InputError(f"{what} must not be negative, but is {value}")
    return value


def as_name(value: Any, what: str) -> Name:
    if type(value) in _PLAIN_NAMES:
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    raise InputError(f"{what} must be named by a text or a whole number, not {value!r}")


def as_names(given: Any, what: str) -> list[Name]:
    """Return one name, or several, as a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [as_name(name, what) for name in (given if several else [given])]


def as_details(given: Any) -> Details:
    """Return a mapping, or (heading, value) pairs, as pairs of texts."""
    try:
        pairs = list(given.items() if isinstance(given, Mapping) else given)
        if not any(isinstance(pair, str) for pair in pairs):
            return tuple((str(heading), str(text)) for heading, text in pairs)
    except (TypeError, ValueError):
        pass
    raise InputError(f"details must be a mapping or (heading, text) pairs, not {given!r}")


@dataclass(frozen=True, slots=True, init=False)
class Operation:
    """One step of a job.

    Parameters:
        options: Each machine that can do it with its duration there, as a mapping or as pairs.
        name: By default, operations count from 0 within their job.
        family: What changeovers know it by, if that is not its job's family.
        wait_after: The least clock time between its end and its successors' starts. It holds no machine.
        may_pause: False if it needs one unbroken stretch of open time.
        fixed_start: The time at which it must start. That needs a single machine.
        details: Texts for the work lists, such as a drawing number, as a mapping or as (heading, text) pairs.
            They change no plan, and are not compared.

    Raises:
        InputError: If it has no machine, lists one twice, or has a time that is negative or no number.
    """

    options: tuple[tuple[Name, Number], ...]
    name: Name | None
    family: Name | None
    wait_after: Number
    may_pause: bool
    fixed_start: Number | None
    details: Details = field(compare=False, repr=False)

    def __init__(
        self,
        options: Mapping[Any, Any] | Iterable[tuple[Any, Any]],
        name: Name | None = None,
        *,
        family: Name | None = None,
        wait_after: Number = 0,
        may_pause: bool = True,
        fixed_start: Number | None = None,
        details: Mapping[str, Any] | Iterable[tuple[str, Any]] = (),
    ) -> None:
        if not _is_plain_option(options):
            pairs = options.items() if isinstance(options, Mapping) else options
            options = tuple([(as_name(machine, "a machine"), as_number(time, "a duration")) for machine, time in pairs])
            if not options or len(dict(options)) < len(options):
                label = "an operation" if name is None else f"operation {name}"
                raise InputError(f"{label} lists a machine twice" if options else f"{label} has no machine")
        store = object.__setattr__
        store(self, "options", options)
        store(self, "name", name if type(name) in _PLAIN_NAMES or name is None else as_name(name, "an operation"))
        store(self, "family", family if family is None else as_name(family, "a family"))
        store(self, "wait_after", wait_after if type(wait_after) is int else as_number(wait_after, "a wait"))
        store(self, "may_pause", may_pause if may_pause is True else _as_flag(may_pause, "may_pause"))
        store(self, "fixed_start", fixed_start if fixed_start is None else as_number(fixed_start, "a fixed start"))
        store(self, "details", details if type(details) is tuple and not details else as_details(details))
        if wait_after < 0:
            raise InputError(f"a wait must not be negative, but is {wait_after}")
        if fixed_start is not None and len(self.options) > 1:
            label = "an operation" if name is None else f"operation {name}"
            raise InputError(f"{label} has a fixed start, so it needs a single machine, not {len(self.options)}")

    @property
    def is_basic(self) -> bool:
        """Whether the operation has nothing but options and a name."""
        return are_basic(features_of({"operation": [self]}))


_SLOTS = [vars(Operation)[slot.name].__set__ for slot in fields(Operation)]


def checked_operation(options: tuple[tuple[Name, Number], ...], name: Name | None) -> Operation:
    """Return `Operation(options, name)` for values that a reader has checked already, which is faster in big tables."""
    set_options, set_name, set_family, set_wait, set_may_pause, set_fixed_start, set_details = _SLOTS
    step = object.__new__(Operation)
    set_options(step, options)
    set_name(step, name)
    set_family(step, None)
    set_wait(step, 0)
    set_may_pause(step, True)
    set_fixed_start(step, None)
    set_details(step, ())
    return step


def _as_flag(value: Any, what: str) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def _is_plain_option(options: Any) -> bool:
    """Return whether `options` is one pair that needs no conversion. Readers pass very many of those."""
    if type(options) is not tuple or len(options) != 1 or type(pair := options[0]) is not tuple:
        return False
    machine, time = pair
    return type(machine) in _PLAIN_NAMES and _is_plain_number(time)


def _is_plain_number(value: Any) -> bool:
    return (type(value) is int or (type(value) is float and value % 1 > 0)) and value >= 0


@dataclass(frozen=True, slots=True)
class Job:
    """One thing to make: its operations, the order among them, and its dates.

    Parameters:
        operations: Its steps.
        name: By default, jobs count from 0.
        release: No operation starts before this time.
        due: The due date, for objectives such as tardiness.
        weight: What a unit of its lateness or flow time costs.
        arcs: (before, after) positions in `operations`. Without them the job is a chain in the order given.
        product: What it makes, for outputs and as its default family.
        quantity: How many pieces it makes, for outputs. The durations already count them.
        family: What changeovers know it by. By default that is its product, or else its name.
        latest_end: A hard deadline, which a search puts before the objective.
        after: The names of the jobs that must end before it starts.
        details: Texts for the work lists, such as the customer, as (heading, text) pairs or as a mapping.
            They change no plan, and are not compared.

    Raises:
        InputError: If it has no operations, two share a name, the arcs form a cycle, or a number is not valid.
    """

    operations: Sequence[Operation]
    name: Name | None = None
    _: KW_ONLY
    release: Number = 0
    due: Number | None = None
    weight: Number = 1
    arcs: Sequence[tuple[int, int]] | None = None
    product: Name | None = None
    quantity: Number | None = None
    family: Name | None = None
    latest_end: Number | None = None
    after: Sequence[Name] = ()
    details: Details = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        store = object.__setattr__
        store(self, "operations", tuple(self.operations))
        if self.name is not None and type(self.name) not in _PLAIN_NAMES:
            store(self, "name", as_name(self.name, "a job"))
        if not _is_plain_number(self.release):
            store(self, "release", as_number(self.release, f"the release date of {self._label}"))
        if not _is_plain_number(self.weight):
            store(self, "weight", as_number(self.weight, f"the weight of {self._label}"))
        if self.due is not None and not _is_plain_number(self.due):
            store(self, "due", as_number(self.due, f"the due date of {self._label}", signed=True))
        for key, convert in (("product", as_name), ("family", as_name), ("quantity", as_number)):
            if (value := getattr(self, key)) is not None:
                store(self, key, convert(value, f"the {key} of {self._label}"))
        if self.latest_end is not None:
            store(self, "latest_end", as_number(self.latest_end, f"the latest end of {self._label}", signed=True))
        if type(self.after) is not tuple or self.after:
            store(self, "after", tuple(dict.fromkeys(as_names(self.after, "a job"))))
        if type(self.details) is not tuple or self.details:
            store(self, "details", as_details(self.details))
        if not self.operations:
            raise InputError(f"{self._label} has no operations")
        for operation in self.operations:
            if not isinstance(operation, Operation):
                raise InputError(f"the operations of {self._label} must be Operation objects")
        if len(self.operations) > 1:
            require_distinct(self.operation_names, f"operations of {self._label}")
        if self.arcs is not None:
            store(self, "arcs", self._normal_arcs(self.arcs))
            if any(before >= after for before, after in self.arcs or ()):
                self.topological_order()

    @property
    def is_basic(self) -> bool:
        """Whether the job has nothing but basic operations, their arcs, a release, a due date and a weight."""
        return are_basic(features_of({"job": [self], "operation": self.operations}))

    @property
    def operation_names(self) -> list[Name]:
        """The operations' names. Unnamed ones count from 0."""
        return [i if operation.name is None else operation.name for i, operation in enumerate(self.operations)]

    @property
    def precedences(self) -> Sequence[tuple[int, int]]:
        """The (before, after) arcs, spelled out for a chain too."""
        return [(i, i + 1) for i in range(len(self.operations) - 1)] if self.arcs is None else self.arcs

    def topological_order(self) -> list[int]:
        """Sort the job's operations so that each comes after its predecessors.

        Returns:
            Positions in `operations`, in an order that respects every arc and is as near the given one as possible.
        """
        if self.arcs is None:
            return list(range(len(self.operations)))
        return topological_order(self.operation_names, self.arcs, f"{self._label} has a precedence cycle")

    @property
    def _label(self) -> str:
        return "a job" if self.name is None else f"job {self.name}"

    def _normal_arcs(self, arcs: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...] | None:
        size = len(self.operations)
        for arc in arcs:
            if len(arc) != 2 or not all(isinstance(end, (int, numbers.Integral)) and 0 <= end < size for end in arc):
                raise InputError(f"arc {arc} of {self._label} must join two positions from 0 to {size - 1}")
        distinct = tuple(sorted({(int(before), int(after)) for before, after in arcs}))
        return None if distinct == tuple((i, i + 1) for i in range(size - 1)) else distinct


def topological_order(names: Sequence[Name], arcs: Sequence[tuple[int, int]], complaint: str) -> list[int]:
    """Return the positions of `names` in an order that the arcs allow, or refuse a cycle with `complaint`."""
    waiting = [0] * len(names)
    successors: list[list[int]] = [[] for _ in names]
    for before, after in arcs:
        waiting[after] += 1
        successors[before].append(after)
    order, ready = [], [i for i, count in enumerate(waiting) if not count]
    while ready:
        order.append(heapq.heappop(ready))
        for after in successors[order[-1]]:
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(ready, after)
    if len(order) < len(names):
        raise InputError(f"{complaint}: {' -> '.join(str(names[i]) for i in _cycle(arcs, waiting))}")
    return order


def _cycle(arcs: Sequence[tuple[int, int]], waiting: list[int]) -> list[int]:
    blocker = {after: before for before, after in arcs if waiting[before]}
    seen: dict[int, int] = {}
    at = next(i for i, count in enumerate(waiting) if count)
    while at not in seen:
        seen[at] = len(seen)
        at = blocker[at]
    return [*list(seen)[seen[at] :], at][::-1]


def require_distinct(names: Iterable[Name], what: str) -> None:
    """Refuse a repeated name. Names are compared as text, because that is how a CSV file holds them."""
    texts = list(map(str, names))
    if len(set(texts)) == len(texts):
        return
    seen: set[str] = set()
    for name in texts:
        if name in seen:
            raise InputError(f"two {what} are named {name}")
        seen.add(name)
