"""Naming the parts of a PyJobShop problem, and refusing those that jaxshop cannot honour."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NoReturn

from jaxshop.model.errors import InputError
from jaxshop.model.job import Name


def changed_fields(part: Any) -> dict[str, Any]:
    """Return the fields of one of PyJobShop's data classes that are not at their defaults."""
    changed = {}
    for field in dataclasses.fields(part):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if getattr(part, field.name) != default:
            changed[field.name] = getattr(part, field.name)
    return changed


def require_only(part: Any, label: str, *honoured: str) -> None:
    """Refuse any other field that is not at its default, including those that a later PyJobShop adds."""
    for name in changed_fields(part):
        if name not in honoured:
            refuse(f"`{name}` in {label}")


def refuse(what: str) -> NoReturn:
    raise InputError(f"jaxshop cannot honour {what}")


def label_of(kind: str, number: int, part: Any) -> str:
    return f"{kind} {number} ({part.name})" if part.name else f"{kind} {number}"


def names_of(parts: Sequence[Any]) -> Sequence[Name]:
    """Return PyJobShop's names where they tell the parts apart, else its numbers."""
    names = [part.name for part in parts]
    return names if all(names) and len(set(names)) == len(names) else range(len(names))
