"""Describing a shop step by step, with names."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple, Self

from jaxshop.model.building.dates import DATE_ORDERS, find_moment, in_zone, parse_moment, parse_zone, stands_for_none
from jaxshop.model.building.machine_list import MachineList, Work
from jaxshop.model.calendar import Calendar
from jaxshop.model.changeovers import START, Changeover
from jaxshop.model.dates import UNITS
from jaxshop.model.errors import InputError, InputWarning, require_choice
from jaxshop.model.instance import Instance, families_of
from jaxshop.model.job import Job, Name, Number, Operation, as_name, as_names, as_number
from jaxshop.model.shifts import Downtime, Shift

Moment = Number | date | str  # a time in the shop's unit, or if the shop has a start, a date or the text of one
ByMachine = Number | Mapping[Any, Number]


class _Step(NamedTuple):
    options: dict[Name, Work]  # by machine or work centre
    quantity: Number | None
    name: Name | None
    after: list[Name] | None
    values: dict[str, Any]  # the other arguments of `Operation`


class Builder:
    """A shop that is described by chained calls, and then built.

    For example: `Builder().job("Shaft", due=90).step("Saw", 15).step({"Mill 1": 60, "Mill 2": 75}).build()`.
    Every method but `build` returns the builder. What depends on the whole shop is checked by `build`.

    Parameters:
        name: The instance's name.
        start: The date and time of time 0. With it, shifts are possible, and dates may stand for times.
        unit: What time 1 means: "seconds", "minutes", "hours", "days", "weeks" or a `timedelta`. It goes with `start`.
        timezone: The shop's time zone, such as "Europe/Berlin". By default that of `start`, if it has one.
        dates: "dmy" or "mdy", which settles texts such as 03/04/2026.

    Raises:
        InputError: If only one of `start` and `unit` is given, or an argument is not valid.
    """

    def __init__(
        self,
        name: str = "",
        *,
        start: date | str | None = None,
        unit: str | timedelta | None = None,
        timezone: str | tzinfo | None = None,
        dates: str | None = None,
    ) -> None:
        if (start is None) != (unit is None):
            raise InputError("start and unit go together: they say what time 0 and time 1 mean")
        if isinstance(unit, str):
            if unit not in UNITS:
                require_choice(unit, [f"{name}s" for name in UNITS], "unit")
            unit = timedelta(seconds=UNITS[unit.removesuffix("s")])
        if dates is not None:
            require_choice(dates, DATE_ORDERS, "order of day and month")
        self._name, self._calendar, self._date_order = name, None, dates
        if start is not None and unit is not None:
            zero = parse_moment(start, "the start", dates)
            zero = zero if timezone is None else in_zone(zero, parse_zone(timezone, "the time zone"))
            self._calendar = Calendar(zero, unit, dates)
        elif timezone is not None or dates is not None:
            raise InputError("timezone and dates need a start and a unit")
        self._jobs: list[tuple[dict[str, Any], list[_Step]]] = []
        self._routings: dict[str, list[_Step]] = {}
        self._steps: list[_Step] | None = None  # of the job or the routing that was begun last
        self._machines = MachineList()
        self._changeovers: list[Changeover] = []
        self._shifts: list[Shift] = []
        self._downtime: list[Downtime] = []

    def job(
        self,
        name: Name | None = None,
        *,
        release: Moment = 0,
        due: Moment | None = None,
        weight: Number = 1,
        product: Name | None = None,
        quantity: Number | None = None,
        family: Name | None = None,
        latest_end: Moment | None = None,
        after: Name | Iterable[Name] = (),
        details: Mapping[str, Any] | None = None,
    ) -> Self:
        """Begin a job, or order. The steps that follow are its own; without any, it takes its product's routing.

        Parameters:
            name: By default, jobs count from 0.
            release: The time or date before which no operation starts.
            due: The due date, for objectives such as tardiness. A day means the end of that day.
            weight: What a unit of its lateness or flow time costs.
            product: What it makes. That names its routing, and is its default family.
            quantity: How many pieces it makes. A step's time per piece is multiplied by it.
            family: What changeovers know it by. By default that is its product, or else its name.
            latest_end: A hard deadline, which a search puts before the objective. A day means the end of that day.
            after: The names of the jobs that must end before it starts.
            details: Texts for the work lists, by heading, such as the customer.

        Returns:
            The builder.

        Raises:
            InputError: If a date is given, but the builder has no `start`.
        """
        dates = {
            "release": self._time(release, "the release", none=0),
            "due": self._time(due, "the due date", day_ends=True, early=True),
            "latest_end": self._time(latest_end, "the latest end", day_ends=True, early=True),
        }
        values = {"weight": weight, "product": product, "quantity": quantity, "family": family, "after": after}
        self._steps = []
        self._jobs.append(({"name": name, **dates, **values, "details": details or ()}, self._steps))
        return self

    def routing(self, product: Name) -> Self:
        """Begin the routing of `product`. The steps that follow go to each of its orders.

        Parameters:
            product: The name that jobs give as their `product`.

        Returns:
            The builder.

        Raises:
            InputError: If the product already has a routing, or its name is not valid.
        """
        if (key := str(as_name(product, "a product"))) in self._routings:
            raise InputError(f"product {product} has two routings")
        self._steps = self._routings[key] = []
        return self

    def step(
        self,
        machine: Name | Iterable[Name] | Mapping[Any, Number],
        duration: Number | None = None,
        *,
        name: Name | None = None,
        after: Name | Iterable[Name] | None = None,
        setup: ByMachine = 0,
        time_per_piece: ByMachine | None = None,
        quantity: Number | None = None,
        family: Name | None = None,
        wait_after: Number = 0,
        may_pause: bool = True,
        fixed_start: Moment | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Self:
        """Add an operation, which takes `setup + duration / speed` or `setup + quantity * time_per_piece / speed`.

        Parameters:
            machine: A machine or a work centre, a list of alternatives, or a {machine: duration} mapping.
            duration: The run time of the whole batch.
            name: By default, steps count from 0.
            after: The names of the steps that it waits for. By default that is the previous step; `[]` names none.
            setup: The first part of the operation, whatever ran before it. One number, or a mapping by machine.
            time_per_piece: In place of a duration. One number, or a mapping by machine.
            quantity: The pieces of this step, if they are not the job's.
            family: What changeovers know it by, if that is not its job's family.
            wait_after: The least clock time between its end and its successors' starts. It holds no machine.
            may_pause: False if it needs one unbroken stretch of open time.
            fixed_start: The time or date at which it must start. That needs a single machine.
            details: Texts for the work lists, by heading.

        Returns:
            The builder.

        Raises:
            InputError: If no job or routing has begun, if the time is not given in exactly one way, or if a name or a
                number is not valid.
        """
        if self._steps is None:
            raise InputError("call job() before step()")
        if isinstance(machine, Mapping) + (duration is not None) + (time_per_piece is not None) != 1:
            raise InputError(
                "a step takes a machine and a duration or a time per piece, or else a {machine: duration} mapping"
            )
        if quantity is not None and time_per_piece is None:
            raise InputError("a step's quantity multiplies only a time per piece")
        times = machine if isinstance(machine, Mapping) else duration if time_per_piece is None else time_per_piece
        machines = as_names(machine, "a machine")
        what = "a duration" if time_per_piece is None else "a time per piece"
        options = {
            one: Work(_on(setup, one, machines, "a setup"), _on(times, one, machines, what), time_per_piece is not None)
            for one in machines
        }
        Operation([(one, 0) for one in machines], name, family=family, wait_after=wait_after)  # Refuse bad values now.
        values = {"family": family, "wait_after": wait_after, "may_pause": may_pause, "details": details or ()}
        waits_for = None if after is None else as_names(after, "an operation")
        pieces = None if quantity is None else as_number(quantity, "a quantity")
        values["fixed_start"] = self._time(fixed_start, "the fixed start")
        self._steps.append(_Step(options, pieces, name, waits_for, values))
        return self

    def machine(self, name: Name, *, work_centre: Name | None = None, count: int = 1, speed: Number = 1) -> Self:
        """Describe a machine. One that is only named in steps needs no such call.

        Parameters:
            name: The machine's name.
            work_centre: A name that stands for all its machines, wherever a machine is expected.
            count: With 3, "Mill" is the machines "Mill #1" to "Mill #3", and stands for all of them.
            speed: Run times and times per piece are divided by it. Setups and changeovers are not.

        Returns:
            The builder.

        Raises:
            InputError: If the count or the speed is not valid, or differs from an earlier call for this machine.
        """
        self._machines.add(name, work_centre, count, speed)
        return self

    def changeover(self, before: Name | None, after: Name | None, time: Number, *, machine: Name | None = None) -> Self:
        """Add the time between an operation of one family and one of another. `Changeover` says which row wins.

        Parameters:
            before: The family that the machine ran last, "(start)" for its state at time 0, or None for any other.
            after: The family that it runs next, or None for any other.
            time: How long the changeover takes.
            machine: A machine or a work centre, or None for all machines.

        Returns:
            The builder.

        Raises:
            InputError: If the time is negative or no number, or if `after` is "(start)".
        """
        self._changeovers.append(Changeover(before, after, time, machine))
        return self

    def shift(
        self, days: str | Iterable[int | str], start: time | str, end: time | str, *, machine: Name | None = None
    ) -> Self:
        """Add weekly open hours, such as `shift("Mon-Fri", "06:00", "14:00")`.

        Parameters:
            days: The days on which the shift starts, as "Mon-Fri", as "Mon, Wed", or as numbers with 0 for Monday.
            start: A time of day.
            end: A time of day. One that is not after `start` lies on the next day.
            machine: A machine or a work centre, or None for all machines that have no shifts of their own.

        Returns:
            The builder.

        Raises:
            InputError: If a day or a time cannot be read.
        """
        self._shifts.append(Shift(days, start, end, machine))
        return self

    def downtime(self, start: Moment, end: Moment | None = None, *, machine: Name | None = None) -> Self:
        """Close a machine, a work centre or the whole shop for a time.

        Parameters:
            start: A time, or a date. A day without an `end` is closed as a whole.
            end: A time, or a date. A day means the end of that day.
            machine: A machine or a work centre, or None for a holiday.

        Returns:
            The builder.

        Raises:
            InputError: If the end is missing or not after the start, or a date is given but the builder has no `start`.
        """
        first = find_moment(start, "the start of a downtime", self._date_order)
        if end is None and (first is None or isinstance(first, datetime)):
            raise InputError(f"the downtime from {start} needs an end")
        closes = self._time(start, "the start of a downtime", early=True, none=0)
        opens = self._time(start if end is None else end, "the end of a downtime", day_ends=True)
        if opens is None:
            raise InputError(f"the downtime from {start} needs a real end, not {end}")
        self._downtime.append(Downtime(closes, opens, machine))
        return self

    def build(self) -> Instance:
        """Build the shop that has been described.

        Returns:
            An `Instance`, with setups, quantities and speeds counted in its durations.

        Raises:
            InputError: If an order's product has no routing, a step waits for an unknown one, or for any of the
                reasons that `Job` and `Instance` give.
        """
        jobs = [self._job(number, values, steps) for number, (values, steps) in enumerate(self._jobs)]
        return Instance(
            jobs,
            machines=self._machines.with_those_of(jobs),
            name=self._name,
            calendar=self._calendar,
            work_centres=self._machines.work_centres,
            families=self._idle_families(jobs) if self._changeovers else (),
            changeovers=self._changeovers,
            shifts=self._shifts,
            downtime=self._downtime,
        )

    def _job(self, number: int, values: dict[str, Any], steps: list[_Step]) -> Job:
        job, product = number if values["name"] is None else values["name"], values["product"]
        if not steps and product is not None:
            if str(product) not in self._routings:
                raise InputError(f"order {job} is for product {product}, which has no routing")
            steps = self._routings[str(product)]
        position = {at if step.name is None else step.name: at for at, step in enumerate(steps)}
        arcs = [(at - 1, at) for at, step in enumerate(steps) if at and step.after is None]
        for at, name in ((at, name) for at, step in enumerate(steps) for name in step.after or ()):
            if name not in position:
                raise InputError(f"`after` names {name!r}, which is no step of job {job}")
            arcs.append((position[name], at))
        try:
            operations = [self._operation(step, values["quantity"]) for step in steps]
        except InputError as error:
            raise InputError(f"job {job}: {error}") from None
        return Job(operations, arcs=arcs, **values)

    def _operation(self, step: _Step, quantity: Any) -> Operation:
        quantity = quantity if step.quantity is None else step.quantity
        return Operation(self._machines.durations(step.options, quantity), step.name, **step.values)

    def _idle_families(self, jobs: list[Job]) -> list[Name]:
        known: list[Name] = list(self._routings)
        known += [family for steps in self._routings.values() for step in steps if (family := step.values["family"])]
        return idle_families(jobs, self._changeovers, known, self._machines.work_centres)

    def _time(self, given: Any, what: str, *, none: Number | None = None, **reading: bool) -> Any:
        """Return a date as a time in the shop's unit, and anything else as it is. `reading` goes to `Calendar.time`.

        `none` is the answer for a date such as 9999-12-31.
        """
        if (moment := find_moment(given, what, self._date_order)) is None:
            return none if str(given) == "NaT" else given
        if stands_for_none(moment):
            return none
        if self._calendar is None:
            raise InputError(f"the date {moment} needs a start and a unit, as in Builder(start=..., unit='hours')")
        if doubt := self._calendar.zone_doubt(moment):
            doubt = doubt.replace("--timezone Europe/Berlin", "timezone='Europe/Berlin'")
            warnings.warn(f"{what} {moment} {doubt}", InputWarning, stacklevel=3)
        return self._calendar.time(moment, **reading)


def idle_families(
    jobs: Sequence[Job], rows: Sequence[Changeover], known: Iterable[Name], centres: Mapping[Name, Sequence[Name]]
) -> list[Name]:
    """Return the families that no job has today, but that are no misspelling.

    Those are the `known` ones of the routings. If the changeovers name every family that runs on their machines, so
    is each family that stands on both their sides.
    """
    owners = {row.machine for row in rows}
    machines = {str(machine) for owner in owners if owner is not None for machine in centres.get(owner, [owner])}
    pairs = list(zip((step for job in jobs for step in job.operations), map(str, families_of(jobs)), strict=True))
    affected = {family for step, family in pairs if None in owners or any(str(m) in machines for m, _ in step.options)}
    before, after = ({str(getattr(row, side)) for row in rows} for side in ("before", "after"))
    listed = sorted(before & after - {"None", START}) if affected <= before | after else []
    in_use = {family for _, family in pairs}
    return [family for family in dict.fromkeys([*known, *listed]) if str(family) not in in_use]


def _on(times: Any, machine: Name, machines: list[Name], what: str) -> Number:
    """Return one machine's time, from a number for all or a mapping."""
    if not isinstance(times, Mapping):
        return as_number(times, what)
    if len(times) != len(machines) or machine not in times:
        raise InputError(f"{what} by machine must name the step's machines, {', '.join(map(str, machines))}")
    return as_number(times[machine], what)
