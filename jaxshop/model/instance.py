"""The shop: one model for classic, flexible and dynamic instances."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from datetime import timedelta
from functools import cached_property
from typing import Any, cast

import numpy as np

from jaxshop.model.arrays import Tables, horizon
from jaxshop.model.building.matrices import matrix_routes, stage_jobs, stage_machines
from jaxshop.model.building.tabulate import Source, tabulate
from jaxshop.model.calendar import Calendar
from jaxshop.model.changeovers import START, Changeover
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.features import are_basic, features_of, parts_of
from jaxshop.model.job import Job, Name, Number, Operation, as_name, as_names, require_distinct
from jaxshop.model.replanning.actuals import Actuals, InProgress, merged
from jaxshop.model.shifts import ALWAYS_OPEN, Downtime, Shift

LONGEST_HORIZON = 2**61
CLOCK_CHANGES_WITHIN = timedelta(days=3653)  # of time 0; the skipped hours of later years are not closed
_TOO_LONG = "the dates and durations add up to more than 2^61; use a coarser unit of time"


@dataclass(frozen=True, repr=False)
class Instance:
    """An immutable shop. Operations are numbered job by job, each job in its own order.

    `jaxshop.read` and `Builder` are the usual ways to get one.

    Parameters:
        jobs: The `Job` objects.
        machines: Fixes the machines' order, and may name idle ones. By default it holds those that the jobs use:
            numbers ascending, then texts as they first appear.
        name: For titles and file names.
        calendar: What time 0 and the unit mean on a clock. Shifts need one, and outputs then give dates.
        work_centres: Each work centre's machines. Changeovers, shifts and downtime may name a work centre.
        families: Families that changeovers may name although no operation has them.
        changeovers: `Changeover` rows.
        shifts: `Shift` rows. Without any, a machine is always open.
        downtime: `Downtime` rows. The hour that summer time skips gets one too, if work could fall into it.
        in_progress: Set by `replan` on the part of a shop that is left; leave it out.
        notes: What a reader has to say in the summary of each plan, such as that it added setups to the run times.
        actuals: What is reported to have happened, as a table's `actual start`, `actual end` and `done` give it.
            `replan` takes these as facts, and `check` does not judge a row that shows one.

    Raises:
        InputError: If a name is repeated or unknown, rows disagree, jobs wait for each other in a cycle, or some
            operation can never run.
    """

    jobs: Sequence[Job]
    _: KW_ONLY
    machines: Sequence[Name] = ()
    name: str = field(default="", compare=False)
    calendar: Calendar | None = field(default=None, compare=False)
    work_centres: Mapping[Name, Sequence[Name]] = field(default_factory=dict, hash=False)
    families: Sequence[Name] = field(default=(), compare=False)
    changeovers: Sequence[Changeover] = ()
    shifts: Sequence[Shift] = ()
    downtime: Sequence[Downtime] = ()
    in_progress: InProgress | None = None
    notes: Sequence[str] = field(default=(), compare=False)
    actuals: Actuals = field(default_factory=dict, compare=False)
    # The calendar is not compared, except where shifts make it decide which schedules are feasible.
    _shift_calendar: Calendar | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "jobs", tuple(self.jobs))
        object.__setattr__(self, "notes", tuple(self.notes))
        if not self.jobs:
            raise InputError("an instance needs at least one job")
        if not all(isinstance(job, Job) for job in self.jobs):
            raise InputError("jobs must be Job objects; Instance.from_routes takes plain lists")
        require_distinct(self.job_names, "jobs")
        object.__setattr__(self, "machines", self._all_machines())
        require_distinct(self.machines, "machines")
        work = sum(max(time for _, time in step.options) for job in self.jobs for step in job.operations)
        dates = max(max(job.release, abs(job.due or 0)) for job in self.jobs)
        if work + dates >= LONGEST_HORIZON:
            raise InputError(_TOO_LONG)
        self._store_tables()
        if not self.is_basic and horizon(self._tables, self._tables.timing) >= LONGEST_HORIZON * self._tables.scale:
            raise InputError(_TOO_LONG)
        if self.in_progress is None and (skipped := _skipped_hours(self, 0)):
            for cached in vars(self).keys() - {one.name for one in fields(self)}:
                del vars(self)[cached]
            object.__setattr__(self, "downtime", (*self.downtime, *skipped))

    @classmethod
    def from_routes(cls, routes: Iterable[Iterable[Any]], *, name: str = "") -> "Instance":
        """Return a shop with a job for each route.

        Parameters:
            routes: Lists of steps. A step is a (machine, duration) pair, or a {machine: duration} mapping.
            name: The instance's name.

        Returns:
            An `Instance` whose jobs are chains, and count from 0.

        Raises:
            InputError: If a step has another form.
        """
        jobs = []
        for number, route in enumerate(routes):
            try:
                jobs.append(Job([Operation(step if isinstance(step, Mapping) else [step]) for step in route]))
            except InputError as error:
                raise InputError(f"route {number}: {error}") from None
            except (TypeError, ValueError):
                raise InputError(f"route {number} must be a list of (machine, duration) pairs") from None
        return cls(jobs, name=name)

    @classmethod
    def from_matrices(cls, *, machines: Any, durations: Any, name: str = "") -> "Instance":
        """Return a shop in which step k of job j takes `durations[j][k]` on `machines[j][k]`.

        Parameters:
            machines: Nested lists, an array or a DataFrame, with a row for each job.
            durations: The same for the times. None or NaN in both pads a shorter job.
            name: The instance's name.

        Returns:
            An `Instance` with a job for each row.

        Raises:
            InputError: If the two differ in shape, or a cell is not valid.
        """
        return cls.from_routes(matrix_routes(machines, durations), name=name)

    @classmethod
    def from_stages(cls, durations: Any, machines_per_stage: Iterable[int], *, name: str = "") -> "Instance":
        """Return a shop whose jobs all pass through stages of parallel machines, in order.

        Machines count from 0 through all stages. An operation's name is the number of its stage.

        Parameters:
            durations: By job and stage, one time for all of the stage's machines or a list with a time for each.
                None or NaN skips the stage, or rules out the machine.
            machines_per_stage: How many machines each stage has.
            name: The instance's name.

        Returns:
            An `Instance` in which each operation may take any machine of its stage that is not ruled out.

        Raises:
            InputError: If the sizes do not agree, or a job skips every stage.
        """
        stages = stage_machines(machines_per_stage)
        return cls(stage_jobs(durations, stages), machines=range(stages[-1].stop), name=name)

    @property
    def num_jobs(self) -> int:
        """The number of jobs."""
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        """The number of machines, idle ones included."""
        return len(self.machines)

    @cached_property
    def num_operations(self) -> int:
        """The number of operations in all jobs together."""
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def job_names(self) -> tuple[Name, ...]:
        """The jobs' names. Unnamed ones count from 0."""
        return tuple(i if job.name is None else job.name for i, job in enumerate(self.jobs))

    @cached_property
    def operation_names(self) -> tuple[tuple[Name, Name], ...]:
        """The names of each operation, as a (job, operation) pair."""
        named = zip(self.job_names, self.jobs, strict=True)
        return tuple((name, step) for name, job in named for step in job.operation_names)

    @cached_property
    def operation_jobs(self) -> np.ndarray:
        """The index of each operation's job, as an array of shape (operations,)."""
        return self._tables.job

    @cached_property
    def operation_families(self) -> tuple[Name, ...]:
        """Each operation's family: its own, or else its job's family, product or name."""
        return families_of(self.jobs)

    @cached_property
    def features(self) -> frozenset[str]:
        """The names of all that the shop has beyond a classic job shop, such as "due dates" or "changeovers"."""
        return features_of(parts_of(self))

    @property
    def is_basic(self) -> bool:
        """Whether the shop has nothing but machines, durations, arcs within jobs, releases, due dates and weights."""
        return are_basic(self.features)

    @cached_property
    def _tables(self) -> Tables:
        return tabulate(cast(Source, self))  # The cast is because our attributes are read-only.

    def _store_tables(self) -> None:
        """Check the work centres and the rows against the jobs, and store them as tuples."""
        store, machines = object.__setattr__, {str(machine): machine for machine in self.machines}
        centres = {
            as_name(name, "a work centre"): as_names(own, "a machine") for name, own in self.work_centres.items()
        }
        for name, own in centres.items():
            for machine in (machine for machine in own if str(machine) not in machines):
                require_choice(str(machine), machines, f"machine for the work centre {name}")
            if str(name) in machines and str(name) not in map(str, own):
                raise InputError(f"{name} is the name of a machine, and of a work centre without that machine")
        store(self, "work_centres", {name: tuple(machines[str(one)] for one in own) for name, own in centres.items()})
        store(self, "families", tuple(as_names(self.families, "a family")))
        known = dict.fromkeys([*machines, *map(str, centres)])
        for table, kind in (("changeovers", Changeover), ("shifts", Shift), ("downtime", Downtime)):
            store(self, table, rows := tuple(getattr(self, table)))
            if not all(isinstance(row, kind) for row in rows):
                raise InputError(f"{table} must be {kind.__name__} objects")
            for name in dict.fromkeys(str(row.machine) for row in rows if row.machine is not None):
                if name not in known:
                    require_choice(name, known, f"machine in the {table}")
        if self.changeovers:
            families = dict.fromkeys(map(str, (*self.operation_families, *self.families)))
            if START in families:
                raise InputError(f"{START} is a machine's state at time 0, so no family may have that name")
            for name in (str(name) for row in self.changeovers for name in (row.before, row.after) if name is not None):
                if name not in families and name != START:
                    require_choice(name, families, "family in the changeovers")
        if self.shifts and self.calendar is None:
            raise InputError(
                "shifts need a start date and a unit of time, such as --start 2027-01-04T06:00 --unit hours"
            )
        store(self, "_shift_calendar", self.calendar if self.shifts else None)

    def __repr__(self) -> str:
        sizes = f"{self.num_jobs} jobs, {self.num_machines} machines, {self.num_operations} operations"
        return f"<Instance {self.name}: {sizes}>" if self.name else f"<Instance: {sizes}>"

    def _all_machines(self) -> tuple[Name, ...]:
        used = dict.fromkeys(machine for job in self.jobs for step in job.operations for machine, _ in step.options)
        given = tuple(as_name(machine, "a machine") for machine in self.machines)
        if not given:
            return (*sorted(m for m in used if isinstance(m, int)), *(m for m in used if isinstance(m, str)))
        known = set(given)
        for machine in used:
            if machine not in known:
                raise InputError(f"machine {machine} is used by a job but is not in `machines`")
        return given


def families_of(jobs: Sequence[Job]) -> tuple[Name, ...]:
    """Return the family of each operation of the jobs."""
    return tuple(
        next(family for family in (step.family, job.family, job.product, job.name, number) if family is not None)
        for number, job in enumerate(jobs)
        for step in job.operations
    )


def with_actuals(instance: Instance, older: Actuals) -> Instance:
    """Return the instance with the reports of a plan's file too. Where they differ, the instance's own count."""
    return replace(instance, actuals=merged(older, instance.actuals)) if older else instance


def with_skipped_hours(instance: Instance, until: Number) -> Instance:
    """Return the instance with the hours closed that summer time skips, for a plan that may wait `until` then."""
    skipped = _skipped_hours(instance, until)
    return replace(instance, downtime=(*instance.downtime, *skipped)) if skipped else instance


def _skipped_hours(instance: Instance, until: Number) -> list[Downtime]:
    """Return the spans that the clocks jump over, if a machine is open then and a plan could reach them.

    Others are left out, so that a time zone alone does not give a shop closed time.
    """
    if (calendar := instance.calendar) is None or not calendar.follows_clock_changes:
        return []
    shop, found = instance._tables, []
    length = shop.in_user_units(horizon(shop, shop.timing))
    reach = length + max(until, *(job.due or 0 for job in instance.jobs))
    for start, end in calendar.skipped_hours(CLOCK_CHANGES_WITHIN):
        if start > reach:
            break
        row, (first, last) = Downtime(start, end), map(shop.count, (start, end))
        is_open = (hours.open_time(last) > hours.open_time(first) for hours in shop.timing.hours or [ALWAYS_OPEN])
        if row not in instance.downtime and any(is_open):
            found.append(row)
            reach = max(reach, end + length)
    return found


def tables(instance: Instance) -> Tables:
    """Return the instance as flat arrays. This is a function, so that the layout stays out of the public interface."""
    return instance._tables
