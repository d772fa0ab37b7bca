"""What the summary of a replan says about the past."""

from functools import partial

from jaxshop.model.dates import time_text
from jaxshop.model.replanning.remainder import Remainder
from jaxshop.model.schedule import ScheduledOperation

MOST_LISTED = 20  # of the operations that mending pushed


def notes_on_the_past(rest: Remainder) -> list[str]:
    """Return a line for each thing that a replan has assumed about the past, or has mended in it."""
    when, past = partial(time_text, rest.whole.calendar), rest.past
    notes = [f"{_label(row)} is gone, but keeps machine {row.machine} until {when(row.end)}" for row in rest.abandoned]
    notes += [
        f"machine {row.machine} last ran job {row.job}, which is gone, so its next changeover counts from the work "
        "before that; keep the job in the table until the machine has started another"
        for row in rest.unknown_setups
    ]
    notes += [
        f"{_label(row)} may not pause, so it starts again after machine {row.machine} closes" for row in past.restarted
    ]
    notes += [f"{_label(row)} counts as done, because an operation after it has started" for row in past.assumed]
    for old, new in past.pushed[:MOST_LISTED]:
        outcome = f"to {when(new.start)}" if new else "past now, so it is planned again"
        notes.append(f"mended: {_label(old)} was pushed from {when(old.start)} {outcome}")
    if len(past.pushed) > MOST_LISTED:
        notes.append(f"mended: and {len(past.pushed) - MOST_LISTED} more; a .json result lists every change")
    return notes


def _label(row: ScheduledOperation) -> str:
    return f"job {row.job} operation {row.operation}"
