"""What a shop uses beyond a classic job shop, by name, so that whatever cannot hold it can say so."""

from collections.abc import Callable, Iterable

from jaxshop.formats.instances.layouts import dag
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation

Test = Callable[[Instance], bool]


def _some_job(test: Callable[[Job], object]) -> Test:
    return lambda instance: any(map(test, instance.jobs))


def _some_operation(test: Callable[[Operation], object]) -> Test:
    return _some_job(lambda job: any(map(test, job.operations)))


FEATURES: dict[str, Test] = {
    "release dates": _some_job(lambda job: job.release != 0),
    "due dates": _some_job(lambda job: job.due is not None),
    "weights": _some_job(lambda job: job.weight != 1),
    "alternative machines": _some_operation(lambda step: len(step.options) > 1),
    "jobs that are not chains": _some_job(lambda job: job.arcs is not None),
    "jobs in unconnected parts": _some_job(lambda j: len(set(dag.components(len(j.operations), j.precedences))) > 1),
    "work centres": lambda instance: bool(instance.work_centres),
    "changeovers": lambda instance: bool(instance.changeovers),
    "shifts": lambda instance: bool(instance.shifts),
    "downtime": lambda instance: bool(instance.downtime),
    "waits": _some_operation(lambda step: step.wait_after),
    "work that may not pause": _some_operation(lambda step: not step.may_pause),
    "fixed starts": _some_operation(lambda step: step.fixed_start is not None),
    "latest ends": _some_job(lambda job: job.latest_end is not None),
    "links between jobs": _some_job(lambda job: job.after),
    "families": _some_job(
        lambda job: job.family is not None or any(step.family is not None for step in job.operations)
    ),
    "products": _some_job(lambda job: job.product is not None),
    "quantities": _some_job(lambda job: job.quantity is not None),
}
MACHINE_TABLES = ("work centres", "changeovers", "shifts", "downtime")
# Those of a real shop that decide which schedules are feasible. The others matter only together with one of these.
TIMING_CONSTRAINTS = ("changeovers", "shifts", "downtime", "waits", "fixed starts", "latest ends", "links between jobs")
LABELS = ("families", "products", "quantities")  # Without changeovers, these change no schedule.
REAL_SHOP = tuple(dict.fromkeys((*MACHINE_TABLES, *TIMING_CONSTRAINTS, "work that may not pause", *LABELS)))


def used(instance: Instance, features: Iterable[str]) -> list[str]:
    """Return those of the `features` that the instance uses."""
    return [name for name in features if not (name in REAL_SHOP and instance.is_basic) and FEATURES[name](instance)]


def has_details(instance: Instance) -> bool:
    """Return whether some job or operation carries texts for the work lists."""
    return any(job.details or any(step.details for step in job.operations) for job in instance.jobs)


def require_plain_timing(instance: Instance, receiver: str) -> None:
    """Refuse a shop with constraints that `receiver`, such as another library, would ignore."""
    if unheld := used(instance, TIMING_CONSTRAINTS):
        raise InputError(f"{receiver} cannot hold this instance's {', '.join(unheld)}")
