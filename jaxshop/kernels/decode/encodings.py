"""The encodings that users' own optimisers can choose from."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxshop.kernels.decode.giffler_thompson import decode_keys
from jaxshop.kernels.decode.rules import decode_rule_weights, decode_rules
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.decode.scoring import configured
from jaxshop.kernels.decode.semi_active import decode_sequences, decode_two_rows
from jaxshop.model.dispatching import RULES, TRAITS
from jaxshop.model.features import ANY_RESOURCES, MACHINES_ONLY, Features
from jaxshop.model.schedule import UntimedPlan


class Encoding(NamedTuple):
    """One way to write a schedule as a genome: its shape, what makes it valid, and its decoders."""

    decoders: Mapping[str, Callable[..., ScheduleBatch]]  # the default first
    shape: Callable[[int], tuple[int, ...]]  # of a genome, from the number of operations; without a chromosome's bits
    rule: str | None  # what a valid genome of whole numbers must do; None for real numbers, which are always valid
    supports: Features = MACHINES_ONLY
    needs_rule_inputs: bool = False
    letter: str | None = None  # of a chromosome whose strings need ordering before they are decoded
    # From each operation's job and a plan to a genome that gives that plan or one like it, if there is such a way.
    encode: Callable[[np.ndarray, UntimedPlan], np.ndarray] | None = None


def two_rows_of_plan(job: np.ndarray, plan: UntimedPlan) -> np.ndarray:
    """Return a plan as a row of jobs and a row of machine choices."""
    return np.stack([job[plan.order], plan.option])


_SEQUENCE = "name each job index from 0 to {last_job} once for each of that job's operations"
_OPTIONS = "count each operation's own machines from 0"
_ACYCLIC = "and without repair close no cycle"
_TWO_ROW = Encoding(
    {"semi-active": decode_two_rows},
    lambda size: (2, size),
    f"{_SEQUENCE} in its first row, and {_OPTIONS} in its second",
    ANY_RESOURCES,
    encode=two_rows_of_plan,
)


def _chromosome(letter: str, rows: int, rule: str) -> Encoding:
    decoders = dict.fromkeys(("repair", "no-repair"), decode_two_rows)
    return Encoding(decoders, lambda size: (rows * size,), f"{rule}, {_ACYCLIC}", ANY_RESOURCES, letter=letter)


ENCODINGS = {
    "keys": Encoding(
        {"active": decode_keys, "non-delay": configured(decode_keys, non_delay=True)},
        lambda size: (size,),
        None,
        encode=lambda job, plan: np.argsort(plan.order) / len(job),
    ),
    "sequence": Encoding(
        {"semi-active": decode_sequences},
        lambda size: (size,),
        _SEQUENCE,
        ANY_RESOURCES,
        encode=lambda job, plan: job[plan.order],
    ),
    "two-row": _TWO_ROW,
    "chromosome-a": _chromosome("a", 2, f"{_OPTIONS}, then name each operation once"),
    "chromosome-b": _chromosome("b", 1, f"{_OPTIONS}, then hold bits"),
    "chromosome-c": _TWO_ROW,
    "chromosome-d": _chromosome("d", 2, f"{_SEQUENCE}, then {_OPTIONS}, then hold bits"),
    "rules": Encoding(
        {"by-gene": decode_rules},
        lambda size: (size,),
        f"hold genes from 0 to {2 * len(RULES) - 3}, or {2 * len(RULES) - 1} with changeovers, and no rule about "
        "due dates unless a job has one",
        needs_rule_inputs=True,
    ),
    "rule-weights": Encoding(
        {"non-delay": decode_rule_weights}, lambda _: (len(TRAITS),), None, needs_rule_inputs=True
    ),
}
