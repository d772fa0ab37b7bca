"""Whose JSON a file is. It may hold one instance, a list of them, or an object with one under each name."""

import re
from functools import partial
from typing import Any

from jaxshop.formats.cells.names import tidy
from jaxshop.formats.instances.layouts import instance_json, job_shop_lib_json, scheduleopt_json
from jaxshop.formats.instances.layouts.sections import Entry, Reading
from jaxshop.formats.json_text import LEADING_COMMENTS, load, warn_of_other_keys
from jaxshop.formats.text import TextFile
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Name

OPENING = re.compile(LEADING_COMMENTS + r'(?:\{|\[\s*(?:[\[\]{"]|\d+\s*[,\]]|\Z))')
NOTE_KEYS = frozenset(("comment", "comments", "description", "note", "notes", "remark", "remarks", "source", "$schema"))
EXPECTED = 'a list of "jobs" (jaxshop), a "duration_matrix" (job_shop_lib) or a list of "data" (ScheduleOpt)'


def entries(file: TextFile) -> list[Entry]:
    value = load(file)
    found: list[tuple[str, Any]] = []
    if _layout(value):
        found = [(_own_name(value), value)]
    elif isinstance(value, dict):
        found = list(value.items())
    elif isinstance(value, list):
        found = [(_own_name(one), one) for one in value]
    if not found or not all(_layout(one) for _, one in found):
        raise file.error(f"this JSON is no instance; expected an object with {EXPECTED}")
    return [Entry(_printable(name), partial(_parse, file, one)) for name, one in found]


def _layout(value: Any) -> str | None:
    if not isinstance(value, dict):
        return None
    if "duration_matrix" in value:
        return "job_shop_lib"
    if any(isinstance(value.get(key), list) for key in ("data", "operations")):
        return "ScheduleOpt"
    return "jaxshop" if isinstance(value.get("jobs"), list) or type(value.get("format")) is int else None


def _own_name(value: Any) -> str:
    name = value.get("name", value.get("instance")) if isinstance(value, dict) else None
    return name if isinstance(name, str) and name != "JobShopInstance" else ""  # job_shop_lib's default


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()


def _warn_of_lookalikes(file: TextFile, instance: Instance) -> None:
    """Warn of two machines whose names differ only in what a reader cannot see, such as spaces or a split accent."""
    seen: dict[str, Name] = {}
    for machine in instance.machines:
        if (other := seen.setdefault(tidy(str(machine)), machine)) != machine:
            file.warn(f"{other!a} and {machine!a} look alike, but are read as two machines")
            return


def _parse(file: TextFile, fields: dict[str, Any]) -> Reading:
    layout = _layout(fields)
    with file.at():
        if layout == "jaxshop":
            warn_of_other_keys(file, fields, fields.keys() - NOTE_KEYS)
            instance = instance_json.parse({key: fields[key] for key in fields if key not in NOTE_KEYS})
            _warn_of_lookalikes(file, instance)
            return Reading("json", instance)
        if "makespan" in fields and "operations" in fields:
            raise InputError("this is a schedule, not an instance")
        module = job_shop_lib_json if layout == "job_shop_lib" else scheduleopt_json
        warn_of_other_keys(file, fields, module.KEYS)
        return Reading(f"json ({layout})", module.parse(fields))
