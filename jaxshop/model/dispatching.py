"""Dispatching rules on the host: good plans that need no compilation."""

import math
import time
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jaxshop.model.arrays import Tables, end_deadlines
from jaxshop.model.features import FIXED_LENGTHS
from jaxshop.model.instance import Instance, tables
from jaxshop.model.objectives import Objective
from jaxshop.model.schedule import UntimedPlan, work_remaining
from jaxshop.model.timing import NO_OPERATION, Timing

# The rules, and the traits that a learned rule weighs. Genes and weights follow this order.
RULES = (
    "wspt",
    "wlwkr",
    "wtwork",
    "egd",
    "eod",
    "emod",
    "mst",
    "sop",
    "popnr",
    "psop",
    "pwkr",
    "rnd",
    "mwkr",
    "mopnr",
    "atcs",
)
MAKESPAN_RULES = ("mwkr", "mopnr")
DATED_RULES = ("egd", "eod", "emod", "mst", "sop", "psop")

# The rule atcs needs changeovers. A slack of ATCS_SLACK mean durations lowers its priority by a factor of e, and so
# does a changeover of ATCS_CHANGEOVER mean changeovers.
ATCS_SLACK, ATCS_CHANGEOVER = 4.0, 0.3

TRAITS = (
    "duration",
    "log_duration",
    "next_duration",
    "work_left",
    "log_work_left",
    "steps_left",
    "work",
    "log_weight",
    "slack",
    "spare",
)
DATED_TRAITS = ("slack", "spare")

_NO_MACHINE = -1  # where operations of no duration run


class RuleInputs(NamedTuple):
    """What rules know of each operation. One with alternatives counts as its shortest."""

    after: Any  # the longest path through its job after it
    work: Any  # the total work of its job
    steps: Any  # the most operations on a path that starts with it
    weight: Any
    due: Any  # its job's due date; NaN if no job has one
    step_due: Any  # its own due date, between its job's release and due date in proportion to the work
    next_duration: Any  # the longest duration among its successors
    mean_duration: Any  # the rest are the same for all operations
    mean_work: Any
    mean_weight: Any
    mean_changeover: Any = None


def applicable_rules(instance: Instance, objective: Objective) -> list[str]:
    """Return the names of the rules that suit the shop's due dates and changeovers, and the objective."""
    dated = objective.is_dated or all(job.due is not None for job in instance.jobs)
    for_makespan = objective.factor("makespan") or objective.function
    left_out = (() if dated else DATED_RULES) + (() if for_makespan else MAKESPAN_RULES)
    return [name for name in RULES if name not in left_out and (name != "atcs" or tables(instance).timing.changeovers)]


def due_dates(instance: Instance, unit: Any, horizon: int) -> np.ndarray:
    """Return the jobs' due dates in `unit`. A job without one is due last of all; all are NaN if none has one."""
    dates = [None if job.due is None else job.due / unit for job in instance.jobs]
    never = max([horizon, *filter(None, dates)]) if dates.count(None) < len(dates) else np.nan
    return np.array([never if date is None else date for date in dates], float)


def rule_inputs_of(instance: Instance, timing: Timing, due: np.ndarray) -> RuleInputs:
    """Return (operations,) float32 inputs, in the unit of `timing` and of the jobs' `due` dates."""
    shop = tables(instance)
    job, duration = shop.job, shop.shortest(timing.duration)
    after, work = work_remaining(shop, duration) - duration, np.bincount(job, duration)
    weight = np.array([one.weight for one in instance.jobs], float)
    done = np.divide(work[job] - after, work[job], out=np.ones(len(job)), where=work[job] > 0)
    next_duration = np.zeros(len(job))
    np.maximum.at(next_duration, shop.arcs[:, 0], duration[shop.arcs[:, 1]])
    columns = (
        after,
        work[job],
        work_remaining(shop, np.ones_like(duration)),
        weight[job],
        due[job],
        timing.release[job] + (due - timing.release)[job] * done,
        next_duration,
        *(np.full(len(job), values.mean() or 1) for values in (duration, work, weight)),
        np.full(len(job), timing.mean_changeover()),
    )
    return RuleInputs(*(column.astype(np.float32) for column in columns))


def rule_plans(
    instance: Instance, objective: Objective, timing: Timing, due: np.ndarray, seconds: float, most: int | None = None
) -> Iterator[UntimedPlan]:
    """Yield the rules' non-delay plans, the most promising first, and then their active plans; or the first `most`.

    These are the plans that the method `rule` gives. A rule that has not finished within `seconds` is dropped.
    """
    deadline = time.monotonic() + seconds
    columns = RuleInputs(*map(np.ndarray.tolist, rule_inputs_of(instance, timing, due)))
    promising = ("atcs", "mwkr", "mopnr", "emod", "psop", "wspt", "wlwkr", "sop")
    names = sorted(applicable_rules(instance, objective), key=(*promising, *RULES).index)
    for non_delay, name in list(product((True, False), names))[:most]:
        if (plan := _dispatch(tables(instance), timing, _priority(name, columns), non_delay, deadline)) is None:
            return
        yield plan


def _priority(name: str, f: RuleInputs) -> Callable[[int, Any, Any, Any, int], float]:
    """Return a rule's rank as a function of the operation, its duration, start and changeover, and the step."""

    def ratio(numerator: float, denominator: float) -> float:
        return numerator / denominator if denominator else -math.inf if numerator < 0 else math.inf

    def slack(i: int, duration: Any, start: Any) -> float:
        return f.due[i] - duration - f.after[i] - start

    def atcs(i: int, duration: Any, start: Any, changeover: Any, _: int) -> float:
        spare = 0 if math.isnan(f.due[i]) else max(slack(i, duration, start), 0)
        waiting = spare / (ATCS_SLACK * f.mean_duration[i]) + changeover / (ATCS_CHANGEOVER * f.mean_changeover[i])
        return (math.log(ratio(duration, f.weight[i])) if duration or not f.weight[i] else -math.inf) + waiting

    rules: dict[str, Callable[..., float]] = {
        "wspt": lambda i, duration, *_: ratio(duration, f.weight[i]),
        "wlwkr": lambda i, duration, *_: ratio(duration + f.after[i], f.weight[i]),
        "wtwork": lambda i, *_: ratio(f.work[i], f.weight[i]),
        "egd": lambda i, *_: f.due[i],
        "eod": lambda i, *_: f.step_due[i],
        "emod": lambda i, duration, start, *_: max(f.step_due[i], start + duration),
        "mst": lambda i, duration, start, *_: slack(i, duration, start),
        "sop": lambda i, duration, start, *_: slack(i, duration, start) / f.steps[i],
        "popnr": lambda i, duration, *_: ratio(duration, f.weight[i] * f.steps[i]),
        "psop": lambda i, p, start, *_: ratio(p * f.steps[i] + slack(i, p, start), f.weight[i] * f.steps[i]),
        "pwkr": lambda i, duration, *_: ratio(duration, f.weight[i] * (duration + f.after[i])),
        "rnd": lambda i, *rest: _hash(_hash(1, i), rest[-1]) >> 8,
        "mwkr": lambda i, duration, *_: -duration - f.after[i],
        "mopnr": lambda i, *_: -f.steps[i],
        "atcs": atcs,
    }
    return rules[name]


def _dispatch(
    shop: Tables, timing: Timing, priority: Callable[..., float], non_delay: bool, deadline: float
) -> UntimedPlan | None:
    """Return the plan in which the machine that can start first, or else end first, takes its most urgent operation."""
    floor, first, durations = shop.floor(timing), shop.first_option.tolist(), timing.duration.tolist()
    machines = np.where(timing.duration > 0, shop.machine, _NO_MACHINE).tolist()
    owner, chain = shop.operation.tolist(), shop.chain.tolist()
    waiting_for, ready = list(map(len, shop.predecessors)), [0] * len(shop.job)
    queues: dict[int, dict[int, Any]] = {machine: {} for machine in sorted(set(machines))}  # each option's start
    soonest = dict.fromkeys(queues, math.inf)
    order, chosen = [], [0] * len(shop.job)
    only_ends_matter = timing.features <= FIXED_LENGTHS

    def enter(operation: int) -> None:
        ready[operation] = floor.job_ready(operation)
        for option in range(first[operation], first[operation + 1]):
            start, end = floor.earliest(operation, option, ready[operation])
            queues[machines[option]][option] = start
            soonest[machines[option]] = min(soonest[machines[option]], start if non_delay else end)

    def starts_on(machine: int) -> dict[int, Any]:
        if only_ends_matter:
            free = floor.free[machine]
            return {option: start if start > free else free for option, start in queues[machine].items()}
        return {option: floor.earliest(owner[option], option, ready[owner[option]])[0] for option in queues[machine]}

    def soonest_on(machine: int) -> Any:
        ends = (floor.earliest(owner[option], option, ready[owner[option]])[1] for option in queues[machine])
        return min(queues[machine].values() if non_delay else ends, default=math.inf)

    for operation in (operation for operation, count in enumerate(waiting_for) if not count):
        enter(operation)
    for step in range(len(shop.job)):
        if not step % 64 and time.monotonic() > deadline:
            return None
        busy = min(soonest, key=soonest.__getitem__)
        now, last = soonest[busy], floor.last[busy]
        conflict = [
            option
            for option, start in queues[busy].items()
            if start < now or (start == now and (non_delay or busy == _NO_MACHINE))
        ]

        def rank(option: int, busy: int = busy, last: int = last, step: int = step) -> tuple[float, int]:
            changeover = timing.changeover(busy, last, owner[option]) if timing.changeovers and durations[option] else 0
            operation = owner[option]
            return priority(operation, durations[option], queues[busy][option], changeover, step), chain[operation]

        operation = owner[min(conflict, key=rank) if len(conflict) > 1 else conflict[0]]
        modes = range(first[operation], first[operation + 1])
        slots = {mode: floor.earliest(operation, mode, ready[operation]) for mode in modes}
        option = min((end, one) for one, (_, end) in slots.items())[1]
        floor.commit(operation, option, slots[option])
        order.append(operation)
        chosen[operation] = option - first[operation]
        for other in slots:
            del queues[machines[other]][other]
        # A further resource, such as a tool, can delay the operations that wait at any machine.
        delayed = {*queues} if timing.modes.resources.shape[1] > 1 else {machines[option]}
        for machine in delayed - {_NO_MACHINE}:
            queues[machine] = starts_on(machine)
        for machine in delayed.union(machines[other] for other in slots):
            soonest[machine] = soonest_on(machine)
        for successor in shop.successors[operation]:
            waiting_for[successor] -= 1
            if not waiting_for[successor]:
                enter(successor)
    return UntimedPlan(np.array(order), np.array(chosen))


def towards_deadlines(shop: Tables, timing: Timing, plan: UntimedPlan) -> Iterator[UntimedPlan]:
    """Yield variants of a plan that may miss fewer fixed starts and latest ends.

    In the first, work makes way for each fixed start. In the second, all that leads to a deadline also goes first.
    """
    if timing.fixed_start:
        yield _around_pins(shop, timing, plan)
    latest: list[Any] = [math.inf] * len(shop.job)
    for operations, due in end_deadlines(shop, timing):
        for operation in operations:
            latest[operation] = min(latest[operation], due)
    duration = timing.duration[shop.modes_of(plan.option)].tolist()
    for operation in shop.topological[::-1].tolist():
        starts = (latest[after] - timing.job_ready(operation, duration[after]) for after in shop.successors[operation])
        latest[operation] = min([latest[operation], *starts])
    yield _around_pins(shop, timing, plan._replace(order=np.array(sorted(plan.order.tolist(), key=latest.__getitem__))))


def _around_pins(shop: Tables, timing: Timing, plan: UntimedPlan) -> UntimedPlan:
    """Return the plan with each pinned operation ahead of whatever would delay it on its machine, if the arcs allow."""
    floor, chosen = shop.floor(timing), shop.modes_of(plan.option).tolist()
    machines = np.where(timing.duration > 0, shop.machine, _NO_MACHINE)[chosen].tolist()
    pins: dict[int, list[int]] = {}  # by machine: those not yet placed, the last first
    for pin in sorted(timing.fixed_start, key=timing.fixed_start.__getitem__, reverse=True):
        pins.setdefault(machines[pin], []).append(pin)
    pins.pop(_NO_MACHINE, None)
    placed: dict[int, None] = {}

    def leads_to(pin: int, operations: list[int]) -> bool:
        seen, frontier = set(), {pin}
        while frontier:
            seen |= frontier
            frontier = {before for one in frontier for before in shop.predecessors[one] if before not in placed} - seen
        return not seen.isdisjoint(operations)

    for wanted in plan.order.tolist():
        stack = [] if wanted in placed else [wanted]
        while stack:
            operation, machine = stack[-1], machines[stack[-1]]
            if unplaced := [before for before in shop.predecessors[operation] if before not in placed]:
                stack.append(unplaced[0])
                continue
            slot = floor.earliest(operation, chosen[operation], floor.job_ready(operation))
            pin = pins[machine][-1] if pins.get(machine) else NO_OPERATION
            is_late = (
                pin != NO_OPERATION and timing.machine_ready(machine, operation, pin, slot[1]) > timing.fixed_start[pin]
            )
            if is_late and not leads_to(pin, stack):
                stack.append(pin)
                continue
            floor.commit(operation, chosen[operation], slot)
            placed[stack.pop()] = None
            if operation in pins.get(machine, ()):
                pins[machine].remove(operation)
    return plan._replace(order=np.array(list(placed)))


def _hash(seed: int, counter: int) -> int:
    """Return the 32 bits that the kernels' `draw` gives."""
    bits = (seed + counter * 0x9E3779B9) % 2**32
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        bits = (bits ^ bits >> shift) * factor % 2**32
    return bits ^ bits >> 16
