"""The parameter settings of a sweep: a grid, or random samples."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxshop.engine.parameters import Range, checked, ranges_of
from jaxshop.model.errors import InputError, require_choice

MOST_RUNS = 1_000_000


def settings_of(params: type, method: str, grid: Any, ranges: Any, samples: Any, seed: int) -> list[dict[str, Any]]:
    """Return every combination of the grid, or `samples` distinct draws from the grid's values and the ranges."""
    allowed = ranges_of(params)
    for what, given in (("grid", grid), ("ranges", ranges)):
        if given is not None and not (isinstance(given, Mapping) and given):
            raise InputError(f"the {what} must name at least one parameter; choose from {', '.join(allowed)}")
        for name in given or ():
            require_choice(name, allowed, f"parameter of {method}")
    levels = {name: _levels(name, values) for name, values in (grid or {}).items()}
    spans = {name: _span(name, span, allowed[name]) for name, span in (ranges or {}).items()}
    for name in levels.keys() & spans.keys():
        raise InputError(f"{name} has both values in the grid and a range")
    combinations = math.prod(map(len, levels.values()))
    if samples is None:
        if spans:
            raise InputError("ranges need a number of samples")
        if combinations > MOST_RUNS:
            raise InputError(f"the grid has {combinations} settings, more than {MOST_RUNS}; draw samples from it")
        return [dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values())]

    samples, random = checked("samples", samples, int, 1, MOST_RUNS), np.random.default_rng(seed)
    drawn: dict[tuple[Any, ...], dict[str, Any]] = {}
    for _ in range(100 * samples):
        picks = {name: int(random.integers(len(values))) for name, values in levels.items()}
        numbers = {name: _draw(random, allowed[name].kind, *span) for name, span in spans.items()}
        drawn[*picks.values(), *numbers.values()] = {name: levels[name][i] for name, i in picks.items()} | numbers
        if len(drawn) == samples:
            return list(drawn.values())
    raise InputError(f"the grid and the ranges gave only {len(drawn)} distinct settings, not {samples} samples")


def _levels(name: str, values: Any) -> list[Any]:
    levels = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not levels:
        raise InputError(f"the grid needs a list of at least one value for {name}, not {values!r}")
    return [value.item() if getattr(value, "shape", None) == () else value for value in levels]


def _span(name: str, span: Any, allowed: Range) -> tuple[float, float, bool]:
    if (
        allowed.kind not in (int, float)
        or not isinstance(span, tuple | list)
        or len(span) < 2
        or list(span[2:]) not in ([], ["log"])
    ):
        raise InputError(f'the range of {name} must be numbers, as (low, high) or (low, high, "log"), not {span!r}')
    low = checked(f"the low end of {name}", span[0], allowed.kind, allowed.low, allowed.high)
    high = checked(f"the high end of {name}", span[1], allowed.kind, low, allowed.high)
    if span[2:] and not low:
        raise InputError(f"a logarithmic range of {name} must start above 0")
    return low, high, bool(span[2:])


def _draw(random: np.random.Generator, kind: type, low: float, high: float, logarithmic: bool) -> float:
    top = high + 1 if kind is int else high
    value = math.exp(random.uniform(math.log(low), math.log(top))) if logarithmic else random.uniform(low, top)
    # The value is rounded to six digits, so that a row can be typed in again.
    return min(max(int(value) if kind is int else float(f"{value:.6g}"), low), high)
