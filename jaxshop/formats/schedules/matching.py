"""Which operation each row of a plan file is about."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from jaxshop.formats.cells.names import likeness, tidy
from jaxshop.formats.cells.numerals import is_numeral
from jaxshop.formats.cells.xlsx import ESCAPED
from jaxshop.formats.errors import quoted
from jaxshop.formats.schedules.rows import Spelling, StatedRow
from jaxshop.model.check import Violation
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation
from jaxshop.model.schedule import label_of

Matches = dict[int, tuple[StatedRow, int | None]]  # by operation: its row, and the machine that the row names


class Matcher:
    """Finds an instance's jobs, operations and machines by the names in a file."""

    def __init__(self, instance: Instance, spelling: Spelling) -> None:
        self.instance = instance
        self.jobs, self.machines = _Names(instance.job_names, spelling), _Names(instance.machines, spelling)
        self.steps = [_Names(job.operation_names, spelling) for job in instance.jobs]
        self.firsts = np.searchsorted(instance.operation_jobs, np.arange(instance.num_jobs)).tolist()

    def match(self, rows: Iterable[StatedRow]) -> tuple[Matches, list[Violation]]:
        """Match the rows of one table with operations, where an operation may come only once."""
        matches: Matches = {}
        faults = []
        for row in rows:
            if (job := self.jobs.find(row.job)) is None:
                faults.append(Violation("unknown", f"{row.place}: the instance has no job {quoted(row.job)}"))
            elif (step := self.steps[job].find(row.operation)) is None:
                cause = f"job {self.instance.job_names[job]} has no operation {quoted(row.operation)}"
                faults.append(Violation("unknown", f"{row.place}: {cause}"))
            elif (at := self.firsts[job] + step) in matches:
                cause = f"{label_of(self.instance.operation_names[at])} is already in {matches[at][0].place}"
                faults.append(Violation("repeated", f"{row.place}: {cause}"))
            else:
                machine = None if row.machine is None else self.machines.find(row.machine)
                matches[at] = row, machine
                if row.machine is not None and machine is None:
                    cause = f"the instance has no machine {quoted(row.machine)}"
                    faults.append(Violation("unknown", f"{row.place}: {cause}"))
        return matches, faults


def with_names_of(instance: Instance, rows: Iterable[StatedRow], spelling: Spelling) -> Instance:
    """Return the instance, and after its own the jobs, operations and machines that only the rows name."""
    matcher, machines = Matcher(instance, spelling), dict.fromkeys(instance.machines)
    steps = {
        name: dict(zip(job.operation_names, job.operations, strict=True))
        for name, job in zip(instance.job_names, instance.jobs, strict=True)
    }
    for row in rows:
        if (job := matcher.jobs.find(row.job)) is None or matcher.steps[job].find(row.operation) is None:
            name = row.job if job is None else instance.job_names[job]
            steps.setdefault(name, {})[row.operation] = Operation({instance.machines[0]: 0}, row.operation)
        if row.machine is not None and matcher.machines.find(row.machine) is None:
            machines[row.machine] = None
    jobs = [Job(list(own.values()), name) for name, own in steps.items()]
    return Instance(jobs, machines=list(machines), calendar=instance.calendar)


class _Names:
    """Finds a name as it was written; else as an editor may have left it, if that fits only one."""

    def __init__(self, names: Sequence[Name], spelling: Spelling) -> None:
        self.exact = {spelling(name): at for at, name in enumerate(names)}
        self.loose: dict[str, int | None] = {}
        for at, name in enumerate(names):
            key = _loose_key(str(name))
            self.loose[key] = None if key in self.loose else at

    def find(self, text: str) -> int | None:
        if text in self.exact:
            return self.exact[text]
        key = _loose_key(text)
        if key not in self.loose and is_numeral(number := tidy(text)):
            # A spreadsheet may write the name 10 as 10.00 or 1E+01.
            value = Decimal(number.replace(",", ".").replace("\u2212", "-"))
            key = str(int(value)) if abs(value) < 10**15 and value == int(value) else key
        return self.loose.get(key)


def _loose_key(name: str) -> str:
    """Return a name's likeness. Once LibreOffice has saved it, a text such as _x0020_ reads as the space it means."""
    return likeness(tidy(ESCAPED.sub(" ", name)))
