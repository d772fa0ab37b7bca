"""Describe the public interface as plain data, and say where one description breaks the promises of another."""

import dataclasses
import inspect
import re
import runpy
import subprocess
import sys
from unittest import mock

import click
import numpy as np
from release_runs import CLASSIC, dated_shop

import jaxshop

SPECIAL_METHODS = ("__call__", "__len__", "__iter__", "__getitem__", "_repr_html_")
POSITIONAL, VARIADIC = ("positional only", "positional or keyword"), ("var positional", "var keyword")


def describe():
    """Return a dict with an entry for each public name, member, method, method's parameter, command and flag."""
    return _names() | _returned() | _methods() | _commands(_command_group(), "jaxshop")


def breaches(promised, now):
    """Return a text for each change from `promised` to `now` that could break a user's code."""
    found = []
    for name, entry in promised.items():
        if name not in now:
            found.append(f"{name} is gone")
            continue
        for key, old in entry.items():
            new = now[name].get(key)
            if key == "parameters" and new is not None:
                found += [f"{name}: {text}" for text in _parameter_breaches(old, new)]
            elif not _is_compatible(key, old, new):
                found.append(f"{name}: {key} changed from {old} to {new}")
    for name in now.keys() - promised.keys():
        if now[name].get("required") and now[name]["command"] in promised:
            found.append(f"{name} is new and required")
    return found


def signature_of(function):
    """Return the parameters as [name, kind] or [name, kind, default]. Annotations are left out, so they may widen."""
    return [
        [one.name, one.kind.name.lower().replace("_", " "), *[repr(one.default)] * (one.default is not one.empty)]
        for one in inspect.signature(function).parameters.values()
    ]


def command_line(*arguments):
    """Run `python -m jaxshop` and return its output. A failure raises AssertionError."""
    done = subprocess.run([sys.executable, "-m", "jaxshop", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def _is_compatible(key, old, new):
    if key in ("choices", "bases"):
        return set(old) <= set(new or ())
    if key == "required":
        return old or not new
    if key == "repeatable":
        return new or not old
    return old == new


def _parameter_breaches(old, new):
    places, kinds = {name: place for place, (name, *_) in enumerate(new)}, [kind for _, kind, *_ in new]
    for place, (name, kind, *default) in enumerate(old):
        if kind in VARIADIC:
            # A new positional parameter in front of *args would take the first of them.
            if kind not in kinds or (kind == "var positional" and kinds.index(kind) != place):
                yield f"*{name} is gone or has moved"
        elif name not in places:
            yield f"{name} is gone"
        else:
            _, new_kind, *new_default = new[places[name]]
            if new_kind not in (kind, "positional or keyword") or (kind in POSITIONAL and places[name] != place):
                yield f"{name} can no longer be passed as it was"
            if default and new_default != default:
                yield f"{name} no longer defaults to {default[0]}"
    known = {name for name, *_ in old}
    for name, kind, *default in new:
        if name not in known and kind not in VARIADIC and not default:
            yield f"{name} is new and required"


def _names():
    entries = {}
    for module in (jaxshop, jaxshop.operators, jaxshop.interop):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                entries[label] = {"parameters": signature_of(thing)}
                continue
            entries[label] = {"bases": [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]}
            if not issubclass(thing, BaseException):
                entries[label]["parameters"] = signature_of(thing)
            entries |= _members(thing, label)
    return entries


def _returned():
    """Describe objects that users get but never construct. They go by origin, as their classes may be renamed."""
    shop, evaluate = dated_shop(), jaxshop.evaluator(CLASSIC)
    result = jaxshop.solve(CLASSIC, method="rule", rule="mwkr")
    earlier = evaluate.schedule(np.arange(36.0))
    change = jaxshop.replan(CLASSIC, earlier, 0, method="rule", rule="mwkr", generations=0).changes[0]
    samples = {
        "evaluator()": evaluate,
        "evaluator().timetables()": evaluate.timetables(np.arange(36.0)),
        "stepper()": jaxshop.stepper(CLASSIC, "two-row"),
        "Schedule().operations[0]": result.schedule.operations[0],
        "Result().changes[0]": change,
        "Instance().calendar": shop.calendar,
        "SweepTable()": jaxshop.SweepTable([], [], "makespan", 0),
        "Builder()": jaxshop.Builder(),
    }
    entries = {}
    for label, sample in samples.items():
        if type(sample).__name__ not in jaxshop.__all__:
            entries |= _members(type(sample), label)
        entries |= {f"{label}.{name}": {} for name in getattr(sample, "__dict__", ()) if not name.startswith("_")}
    return entries


def _members(cls, label):
    names = [name for base in cls.__mro__ if base.__module__ != "builtins" for name in vars(base)]
    names += [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    entries = {}
    for name in names:
        if not name.startswith("_") or name in SPECIAL_METHODS:
            member = getattr(cls, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            entries[f"{label}.{name}"] = {"parameters": signature_of(member)} if is_method else {"attribute": True}
    for place, name in enumerate(getattr(cls, "_fields", ())):
        entries[f"{label}.{name}"]["place"] = place
    return entries


def _methods():
    """Read each method's default limit and parameters from the output of `jaxshop methods`."""
    entries = {}
    for block in command_line("methods").strip().split("\n\n"):
        heading, *lines = block.splitlines()
        names = heading.split(":")[0].removeprefix("Also for ").split(", ")
        for name in names:
            for line in lines:
                if limit := re.match(r"\s+by default runs (?:[^;]+; at first )?([^;]+)", line):
                    entries[f"method {name}"] = {"limit": limit[1]}
                elif parameter := re.match(r"\s+(\w+)=(\S+)", line):
                    choices = re.search(r"\(([\w-]+(?:, [\w-]+)+)\)$", line)
                    entry = {"default": parameter[2]} | ({"choices": choices[1].split(", ")} if choices else {})
                    # A default may be improved, if stored runs keep the first one. The listing then names that.
                    entry |= {"default": first[1]} if (first := re.search(r"; at first (\S+)", line)) else {}
                    # A method's own default is listed before the shared one, and overrides it.
                    entries.setdefault(f"method {name} {parameter[1]}", entry)
    return entries


def _command_group():
    """Return the Click group that `python -m jaxshop` would run, whichever module holds it."""

    class Caught(BaseException):
        pass

    def catch(group, *_, **__):
        raise Caught(group)

    with mock.patch.object(click.Group, "main", catch):
        try:
            runpy.run_module("jaxshop", run_name="__main__")
        except Caught as caught:
            return caught.args[0]
    raise AssertionError("python -m jaxshop ran no Click group")


def _commands(command, label, parent=None):
    context = click.Context(command, parent, **command.context_settings)
    entries, arguments = {label: {}}, 0
    for parameter in command.get_params(context):
        info = parameter.to_info_dict()
        entry = {"command": label, "required": info["required"], "repeatable": info["multiple"] or info["nargs"] < 0}
        # Click's versions differ in how they say that there is no default.
        default = info["default"]
        entry["default"] = default if isinstance(default, str | int | float) and default is not False else None
        if "choices" in info["type"]:
            entry["choices"] = list(info["type"]["choices"])
        if isinstance(parameter, click.Argument):
            arguments += 1
            entries[f"{label} argument {arguments}"] = entry | {"name": parameter.human_readable_name.strip("[].")}
        else:
            entry["takes_value"] = not info["is_flag"]
            entries |= {f"{label} {flag}": entry for flag in info["opts"] + info["secondary_opts"]}
    for name, child in getattr(command, "commands", {}).items():
        entries |= _commands(child, f"{label} {name}", context)
    return entries
