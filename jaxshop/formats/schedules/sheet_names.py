"""The names of the sheets and the columns of a plan, which its writers and its readers share."""

import re
from collections.abc import Iterable, Sequence
from itertools import count

from jaxshop.formats.cells.names import spelled_out
from jaxshop.formats.schedules.rows import COLUMNS
from jaxshop.model.instance import Instance
from jaxshop.model.job import Name

FORMAT = 1
SUMMARY, PLAN, JOBS, MACHINES, ORIGINAL = "Summary", "Plan", "Jobs", "Machines", "Original"
REPORTS = (SUMMARY, JOBS, MACHINES)
ACTUALS = ("actual start", "actual end", "done")  # the columns of Plan that the planner fills in
PLAN_HEADINGS = (*COLUMNS, "duration", "start date", "end date")
# The columns of a work list that only inform. A plan has those that its shop gives a use.
INFORMING = ("product", "quantity", "family", "changeover", "changeover from", "changeover starts", "paused", "pinned")
LONGEST_NAME = 31
# XML cannot hold these, or would turn them into others.
UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# A workbook takes _x000D_ for the code of a character. This finds the underscore that begins such a text.
CODE_START = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def as_text(name: Name) -> str:
    """Return a name as a cell holds it. A blank one gets an apostrophe, so that the cell does not count as empty."""
    text = spelled_out(UNWRITABLE, str(name))
    return text if text.strip() else f"'{text}"


def work_list_names(machines: Sequence[Name]) -> list[str]:
    """Return a sheet name for each machine: short, distinct in any case, free of some signs, and not "History"."""
    taken = {name.upper() for name in (*REPORTS, PLAN, ORIGINAL, "History")}
    names = []
    for machine in machines:
        text = f"Machine {machine}" if isinstance(machine, int) else as_text(machine)
        text = " ".join(re.sub(r"[\\/?*:\[\]]", " ", CODE_START.sub(" ", text)).split())
        name, copy = _cut(text, LONGEST_NAME), 1
        while name.casefold().upper() in taken:
            copy += 1
            name = f"{_cut(text, LONGEST_NAME - len(f' ({copy})'))} ({copy})"
        taken.add(name.casefold().upper())
        names.append(name)
    return names


def detail_headings(instance: Instance) -> dict[str, str]:
    """Return the details' headings by the heading that each has on a work list, where it must differ from ours."""
    details = (own for job in instance.jobs for own in (job.details, *(step.details for step in job.operations)))
    headings: dict[str, str] = {}
    for heading in dict.fromkeys(heading for own in details for heading, _ in own):
        taken = (*PLAN_HEADINGS, *INFORMING, *ACTUALS, *headings)
        headings[unused_name(" ".join(heading.split()) or "detail", taken)] = heading
    return headings


def unused_name(name: str, taken: Iterable[str]) -> str:
    """Return `name`, with a number after it if it is taken in any case."""
    used = {text.casefold() for text in taken}
    return next(one for copy in count(1) if (one := f"{name} ({copy})" if copy > 1 else name).casefold() not in used)


def _cut(text: str, length: int) -> str:
    """Cut a text to `length`, counted in UTF-16 as Excel does."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip("' ") or "Machine"
