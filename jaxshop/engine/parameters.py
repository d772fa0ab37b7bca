"""Declare a method's parameters, and check what users give for them."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxshop.model.errors import InputError, require_choice

LONGEST = 2**31 - 1


class Range(NamedTuple):
    """The values that a parameter accepts."""

    kind: Any  # bool, int or float; a tuple of names; or a function (name, value) that checks anything else
    low: float
    high: float
    optional: bool


def parameter(
    about: str,
    default: Any,
    kind: Any,
    low: float = 0,
    high: float = math.inf,
    *,
    static: bool = False,
    optional: bool = False,
    was: Any = dataclasses.MISSING,
) -> Any:
    """Declare a field of a `Params` class. A `static` one fixes shapes or code, so a new value compiles a new program.

    Any other float may also be a schedule: a JAX function of the generation, as Optax makes them.
    If the default has changed, `was` is the value that gives the first release's behaviour, which old files rely on.
    """
    allowed = Range(kind, low, high, optional or default is None)
    metadata = {"static": static or kind not in (int, float), "range": allowed, "about": about}
    metadata |= {} if was is dataclasses.MISSING else {"was": was}
    return dataclasses.field(default=default, metadata=metadata)


def ranges_of(params: Any) -> dict[str, Range]:
    return {field.name: field.metadata["range"] for field in dataclasses.fields(params)}


def traced_names(params: Any) -> list[str]:
    """Return the names of the parameters that are arguments of the compiled program."""
    return [field.name for field in dataclasses.fields(params) if not field.metadata["static"]]


def build_params(params_type: type, method: str, given: Mapping[str, Any]) -> Any:
    """Check the values that a user gave, and return the method's params with defaults for the rest."""
    ranges, traced, values = ranges_of(params_type), traced_names(params_type), {}
    for name, value in given.items():
        require_choice(name, ranges, f"parameter of {method}")
        kind, low, high, optional = ranges[name]
        as_given = (value is None and optional) or (callable(value) and kind is float and name in traced)
        values[name] = value if as_given else checked(name, value, kind, low, high)
    return params_type(**values)


def as_dict(params: Any) -> dict[str, Any]:
    return {name: getattr(params, name) for name in ranges_of(params)}


def label_of(value: Any) -> str | None:
    """Return a name for a parameter's value that no file can hold, or None for an ordinary value."""
    return "schedule" if callable(value) else "optimiser" if hasattr(value, "init") else None


def checked(name: str, value: Any, kind: Any, low: float = 0, high: float = math.inf) -> Any:
    """Return `value` as the `kind` of a `Range`, or refuse it. Numbers must be finite, and from `low` to `high`."""
    if isinstance(kind, tuple):
        value = value.lower() if isinstance(value, str) else value
        require_choice(value, kind, name)
        return value
    if kind not in (bool, int, float):
        return kind(name, value)
    is_flag = isinstance(value, bool | np.bool_)
    if kind is bool:
        if not is_flag:
            raise InputError(f"{name} must be true or false, not {value!r}")
        return bool(value)
    valid = not is_flag and isinstance(value, numbers.Real) and low <= value <= high and abs(value) < 1e300  # type: ignore[operator]
    if not valid or (kind is int and value != int(value)):
        span = f" from {low} to {high}" if high < math.inf else f" of at least {low}" if low > -math.inf else ""
        raise InputError(f"{name} must be a {'whole ' if kind is int else ''}number{span}, not {value!r}")
    return kind(value)


ELITISM = "whether a lost best so far returns"
NICHE_LIMIT = "members that may share a value"
BOOTSTRAP_AFTER = "generations without a better best member, after which bootstrapping begins"
RESTART_AFTER = "generations without progress before a new start, or auto, as in a run by the clock"
# A population has settled once so many offspring for each operation have brought no progress.
SETTLING_OFFSPRING = 500


def _as_restart(name: str, given: Any) -> int | str:
    return checked(name, given, ("auto",)) if isinstance(given, str) else checked(name, given, int, 1, LONGEST)


@dataclass(frozen=True)
class Policies:
    """The parameters that the engine handles for every array method, and the base of each one's `Params`.

    None switches off `niche_limit`, `bootstrap_after` and `restart_after`. For `inject` and `islands` it means the
    default, and the other parameters refuse it.
    """

    earliest_restart: ClassVar[int | None] = 40  # the least that "auto" stands for; None if it can never restart

    population: int = parameter("members", 100, int, 2, static=True)
    elitism: bool = parameter(ELITISM, False, bool)
    niche_limit: int | None = parameter(NICHE_LIMIT, None, int, 1, LONGEST)
    bootstrap_after: int | None = parameter(BOOTSTRAP_AFTER, None, int, 1, LONGEST)
    bootstrap_for: int = parameter("generations in which children replace the best members", 400, int, 1, LONGEST)
    restart_after: int | str | None = parameter(RESTART_AFTER, None, _as_restart)
    inject: int | None = parameter(
        "cases at each injection; by default 5% of the population", None, int, 1, static=True
    )
    inject_every: int = parameter("generations between injections of cases", 5, int, 1, LONGEST)
    similarity: str = parameter("how cases are compared with the best member", "hamming", ("hamming", "lcs"))
    islands: int | None = parameter("parts of the population; by default one a device", None, int, 1, static=True)
    migrate_every: int = parameter("generations between migrations", 10, int, 1, LONGEST)
    migrants: int = parameter("best members that each island sends to the next", 1, int, 1, static=True)

    @classmethod
    def former_defaults(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the first release's values of the parameters whose defaults have changed, beside the `given` ones."""
        return {field.name: field.metadata["was"] for field in dataclasses.fields(cls) if "was" in field.metadata}

    @classmethod
    def defaults_by_size(cls, operations: int, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the defaults that differ for a shop of this size, beside the `given` parameters."""
        return {}

    @property
    def stage_steps(self) -> int | None:
        """The steps of a generation, in a method that has a lane for each member and machine."""
        return None

    @property
    def offspring_count(self) -> int:
        """The number of children in each generation."""
        return self.population


def with_defaults(
    params_type: type, given: Mapping[str, Any], is_by_clock: bool, operations: int = 0
) -> list[dict[str, Any]]:
    """Return `given` with each set of defaults that a run may have had: a new run's first, the first release's last."""
    if not issubclass(params_type, Policies) or params_type.earliest_restart is None:
        return [dict(given)]
    with_restarts, without = {"restart_after": "auto"}, {"restart_after": None}
    pair = (with_restarts, without) if is_by_clock else (without, with_restarts)
    sets = [params_type.defaults_by_size(operations, one | dict(given)) | one for one in pair]
    return [defaults | dict(given) for defaults in (*sets, without | params_type.former_defaults(given))]


def has_restarts(params: Policies) -> bool:
    return params.earliest_restart is not None and params.restart_after is not None


def restart_limit(params: Policies, operations: int) -> int | None:
    """Return after how many generations without progress a run on so many operations starts again, if ever."""
    if params.earliest_restart is None:
        return None
    if not isinstance(params.restart_after, str):
        return params.restart_after
    return min(max(params.earliest_restart, SETTLING_OFFSPRING * operations // params.offspring_count), LONGEST)
