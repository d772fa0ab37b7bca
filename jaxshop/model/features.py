"""The registry of what a shop may have beyond a classic job shop, and the lists that say who supports what.

A search, decoder, writer or converter names the features that it supports, and refuses all others. So a feature
that is added to `FIELDS` is refused everywhere, until it is put on a list.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter, countOf
from typing import Any, Literal, NamedTuple

from jaxshop.model.errors import InputError

Features = frozenset[str]
Owner = Literal["operation", "job", "shop"]


class Field(NamedTuple):
    """A field of `Operation`, `Job` or `Instance`, and the feature that a shop has if the field is set."""

    feature: str  # in plain words, for messages
    owner: Owner
    name: str  # the attribute, which is also the key in instance JSON
    default: Any
    kind: Literal["time", "number", "name", "names", "flag", "other"] = "other"  # plans are exact in each "time"
    column: str | None = None  # its heading in the long table


FIELDS = (
    Field("release dates", "job", "release", 0, "time", "release"),
    Field("due dates", "job", "due", None, "number", "due"),
    Field("weights", "job", "weight", 1, "number", "weight"),
    Field("jobs that are not chains", "job", "arcs", None),
    Field("work centres", "shop", "work_centres", {}),
    Field("changeovers", "shop", "changeovers", ()),
    Field("shifts", "shop", "shifts", ()),
    Field("downtime", "shop", "downtime", ()),
    Field("products", "job", "product", None, "name", "product"),
    Field("quantities", "job", "quantity", None, "number", "quantity"),
    Field("families", "job", "family", None, "name", "family"),
    Field("latest ends", "job", "latest_end", None, "time", "latest end"),
    Field("links between jobs", "job", "after", (), "names", "after job"),
    Field("families", "operation", "family", None, "name", "family"),
    Field("waits", "operation", "wait_after", 0, "time", "wait after"),
    Field("work that may not pause", "operation", "may_pause", True, "flag", "may pause"),
    Field("fixed starts", "operation", "fixed_start", None, "time", "fixed start"),
    Field("details", "job", "details", ()),
    Field("details", "operation", "details", ()),
    Field("work in progress", "shop", "in_progress", None),
)
# The features that no single field shows, each with its owner and its test.
DERIVED: dict[str, tuple[Owner, Callable[[Any], object]]] = {
    "alternative machines": ("operation", lambda step: len(step.options) > 1),
    "jobs in unconnected parts": ("job", lambda job: job.arcs is not None and not _is_connected(job)),
    "earliest starts": ("shop", lambda shop: shop.in_progress and shop.in_progress.not_before),
}

# Kinds of features. Files and fingerprints depend on these, so they never grow.
JOB_DATA = frozenset({"release dates", "due dates", "weights"})
FORKS = frozenset({"jobs that are not chains", "jobs in unconnected parts"})
BASIC = JOB_DATA | FORKS | {"alternative machines"}
LABELS = frozenset({"families", "products", "quantities", "details"})  # By themselves, these change no plan.
MACHINE_TABLES = frozenset({"work centres", "changeovers", "shifts", "downtime"})
CLOSED_TIME = frozenset({"shifts", "downtime", "work that may not pause"})
ORDER_RULES = frozenset({"waits", "work that may not pause", "fixed starts", "latest ends", "links between jobs"})
REAL_SHOP = BASIC | LABELS | MACHINE_TABLES | ORDER_RULES
REPLAN = frozenset({"work in progress", "earliest starts"})  # of the part of a shop that a replan has left

# What searches and decoders support. Each list holds the one before, so a new feature goes on the first that fits.
# Chains of operations, each of which starts as soon as its job and its machine are free:
PLAIN_CHAINS = JOB_DATA | LABELS | {"alternative machines", "work centres", "latest ends", "work in progress"}
# An operation starts at the very end of another, or at a time of its own:
BACK_TO_BACK = PLAIN_CHAINS | FORKS | {"links between jobs", "fixed starts", "earliest starts"}
# An operation's start is the latest of some times, and its end is its start plus its duration:
FIXED_LENGTHS = BACK_TO_BACK | {"waits"}
# An operation holds one machine and nothing else:
MACHINES_ONLY = FIXED_LENGTHS | CLOSED_TIME | {"changeovers"}
# All that `earliest` and `commit` honour, on the host and in the kernels:
ANY_RESOURCES = MACHINES_ONLY


def fields_of(owner: Owner) -> list[Field]:
    """Return the registered fields of `Operation`, `Job` or `Instance`."""
    return [field for field in FIELDS if field.owner == owner]


def features_of(parts: Mapping[Owner, Sequence[Any]]) -> Features:
    """Return the features that some operations, jobs or shops have."""
    found = {name for name, (owner, test) in DERIVED.items() if any(map(test, parts.get(owner, ())))}
    for field in FIELDS:
        owners = parts.get(field.owner, ())
        if countOf(map(attrgetter(field.name), owners), field.default) < len(owners):
            found.add(field.feature)
    return frozenset(found)


def are_basic(features: Features) -> bool:
    """Return whether these are only a basic shop's features. Details and a replan's state do not count."""
    return features <= BASIC | REPLAN | {"details"}


def parts_of(shop: Any) -> dict[Owner, Sequence[Any]]:
    """Return an instance's operations, its jobs and itself, by the name of their kind."""
    return {"operation": [step for job in shop.jobs for step in job.operations], "job": shop.jobs, "shop": [shop]}


def values_of(shop: Any, fields: Iterable[Field]) -> Iterator[tuple[Field, list[Any]]]:
    """Yield each of the fields that an instance uses, with its value for every operation, every job or the shop."""
    parts = parts_of(shop)
    for field in fields:
        if field.feature in shop.features:
            yield field, list(map(attrgetter(field.name), parts[field.owner]))


def in_order(features: Iterable[str]) -> list[str]:
    """Return the features in the order of the registry."""
    return sorted(features, key=[*(field.feature for field in FIELDS), *DERIVED].index)


def require_support(features: Features, supports: Features, refusal: str, advice: str = "") -> None:
    """Raise `InputError` for the `features` that are not supported. Its message is `refusal`, and then their names."""
    if unsupported := in_order(features - supports):
        cause = f"{refusal} this instance's {', '.join(unsupported)}"
        raise InputError(f"{cause}; {advice}" if advice else cause)


def components(size: int, arcs: Iterable[tuple[int, int]]) -> list[int]:
    """Return, for each node, a label that it shares with those connected to it."""
    parent = list(range(size))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for before, after in arcs:
        parent[root(after)] = root(before)
    return [root(node) for node in range(size)]


def _is_connected(job: Any) -> bool:
    return len(set(components(len(job.operations), job.arcs))) == 1
