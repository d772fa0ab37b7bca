"""A job-shop scheduler in JAX. The names below, and those of `interop` and `operators`, are all that is public."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxshop.api.by_path import check, lower_bound, read_schedule, write
    from jaxshop.api.evaluator import evaluator
    from jaxshop.api.improve import improve
    from jaxshop.api.learn_rule import learn_rule
    from jaxshop.api.replan import replan
    from jaxshop.api.result import Result
    from jaxshop.api.solve import solve
    from jaxshop.api.stepper import stepper
    from jaxshop.api.sweep import sweep
    from jaxshop.api.sweep_table import SweepTable
    from jaxshop.engine.history import History, Progress
    from jaxshop.formats.errors import InputWarning
    from jaxshop.formats.instances.read import instance_names, read
    from jaxshop.kernels.devices import use_all_cores
    from jaxshop.methods.custom import define_method
    from jaxshop.model.building.builder import Builder
    from jaxshop.model.building.generators import random_shop, random_stages
    from jaxshop.model.changeovers import Changeover
    from jaxshop.model.check import Violation
    from jaxshop.model.errors import ClusterError, InputError
    from jaxshop.model.instance import Instance
    from jaxshop.model.job import Job, Operation
    from jaxshop.model.schedule import Schedule
    from jaxshop.model.shifts import Downtime, Shift

# Loaded on first use, so that reading and checking files never waits for JAX.
_HOMES = {
    "Builder": "model.building.builder",
    "Changeover": "model.changeovers",
    "ClusterError": "model.errors",
    "Downtime": "model.shifts",
    "History": "engine.history",
    "InputError": "model.errors",
    "InputWarning": "formats.errors",
    "Instance": "model.instance",
    "Job": "model.job",
    "Operation": "model.job",
    "Progress": "engine.history",
    "Result": "api.result",
    "Schedule": "model.schedule",
    "Shift": "model.shifts",
    "SweepTable": "api.sweep_table",
    "Violation": "model.check",
    "check": "api.by_path",
    "define_method": "methods.custom",
    "evaluator": "api.evaluator",
    "improve": "api.improve",
    "instance_names": "formats.instances.read",
    "learn_rule": "api.learn_rule",
    "lower_bound": "api.by_path",
    "random_shop": "model.building.generators",
    "random_stages": "model.building.generators",
    "read": "formats.instances.read",
    "read_schedule": "api.by_path",
    "replan": "api.replan",
    "solve": "api.solve",
    "stepper": "api.stepper",
    "sweep": "api.sweep",
    "use_all_cores": "kernels.devices",
    "write": "api.by_path",
}
_PACKAGES = ("interop", "operators")

__all__ = [
    "Builder",
    "Changeover",
    "ClusterError",
    "Downtime",
    "History",
    "InputError",
    "InputWarning",
    "Instance",
    "Job",
    "Operation",
    "Progress",
    "Result",
    "Schedule",
    "Shift",
    "SweepTable",
    "Violation",
    "check",
    "define_method",
    "evaluator",
    "improve",
    "instance_names",
    "learn_rule",
    "lower_bound",
    "random_shop",
    "random_stages",
    "read",
    "read_schedule",
    "replan",
    "solve",
    "stepper",
    "sweep",
    "use_all_cores",
    "write",
]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"jaxshop.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxshop' has no attribute {name!r}")
    return getattr(importlib.import_module(f"jaxshop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
