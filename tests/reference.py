"""Plain Python versions of the kernels. They work on the user's jobs, and share no code with what they judge."""

from collections import defaultdict


class Builder:
    """A timetable that grows by one operation at a time. Where machines close, it counts one unit of time at a time."""

    def __init__(self, instance, tools=None):
        """`tools` maps an operation and one of its options to the tools that it holds as well as its machine."""
        self.tools, self.held_until = tools or {}, {}
        self.instance, self.steps = instance, [step for job in instance.jobs for step in job.operations]
        self.options, self.before, self.release, self.first, self.family = [], [], [], [], []
        for number, job in enumerate(instance.jobs):
            first = len(self.options)
            self.first.append(first)
            for i, step in enumerate(job.operations):
                self.options.append([(instance.machines.index(machine), time) for machine, time in step.options])
                self.before.append([first + a for a, b in job.precedences if b == i])
                self.release.append(max(job.release, step.fixed_start or 0))
                self.family.append(step.family or job.family or job.product or instance.job_names[number])
        for first, job in zip(self.first, instance.jobs, strict=True):
            for other in map(instance.job_names.index, job.after):
                for i in range(first, first + len(job.operations)):
                    awaited = instance.jobs[other]
                    last = set(range(len(awaited.operations))) - {a for a, _ in awaited.precedences}
                    self.before[i] += [self.first[other] + a for a in last]
        self.start, self.end, self.option, self.free = {}, {}, {}, defaultdict(int)
        self.state, self.changeover_time = defaultdict(lambda: "(start)"), 0

    def ready(self):
        unplaced = (i for i in range(len(self.options)) if i not in self.end)
        return [i for i in unplaced if all(other in self.end for other in self.before[i])]

    def changeover(self, machine, operation):
        """For tables whose rows name both families, and one machine or none."""
        pair, rows = (self.state[machine], self.family[operation]), self.instance.changeovers
        times = {row.machine: row.time for row in rows if (row.before, row.after) == pair}
        return times.get(self.instance.machines[machine], times.get(None, 0))

    def slots(self, operation):
        """(machine, start, end) for each option. An operation of no duration is on machine -1, which is always free."""
        waits = (self.end[other] + self.steps[other].wait_after for other in self.before[operation])
        head = max([self.release[operation], *waits])
        for option, (machine, time) in enumerate(self.options[operation]):
            if not time:
                yield -1, head, head
                continue
            start = max(head, self.worked(machine, self.free[machine], self.changeover(machine, operation)))
            start = max([start, *(self.held_until.get(tool, 0) for tool in self.tools.get((operation, option), ()))])
            while not self.is_open(machine, start) or not (
                self.steps[operation].may_pause or self.worked(machine, start, time) == start + time
            ):
                start += 1
            yield machine, start, self.worked(machine, start, time)

    def worked(self, machine, moment, time):
        """When `time` of open time has passed since `moment`."""
        if not (self.instance.shifts or self.instance.downtime):
            return moment + time
        while time:
            moment, time = moment + 1, time - self.is_open(machine, moment)
        return moment

    def is_open(self, machine, moment):
        shop, name = self.instance, self.instance.machines[machine]
        if any(row.machine in (name, None) and row.start <= moment < row.end for row in shop.downtime):
            return False
        shifts = [row for row in shop.shifts if row.machine == name] or [r for r in shop.shifts if r.machine is None]
        if not shifts:
            return True
        now = shop.calendar.moment(moment)
        day, clock = now.weekday(), now.time()
        return any(
            (day in row.days and row.start <= clock and (clock < row.end or row.end <= row.start))
            or ((day - 1) % 7 in row.days and clock < row.end <= row.start)
            for row in shifts
        )

    def place(self, operation, option=None):
        """By default on the machine that ends it first."""
        slots = list(self.slots(operation))
        option = min(range(len(slots)), key=lambda k: slots[k][2]) if option is None else option
        machine, self.start[operation], end = slots[option]
        self.changeover_time += self.changeover(machine, operation) if machine >= 0 else 0
        self.end[operation], self.option[operation], self.free[machine] = end, option, end
        self.state[machine] = self.family[operation]
        if machine >= 0:
            self.held_until = self.held_until | dict.fromkeys(self.tools.get((operation, option), ()), end)

    def ends(self):
        return [self.end[i] for i in range(len(self.options))]

    def overrun(self):
        """By how much the ends miss the latest ends, and the ends that the fixed starts lead to."""
        late = [
            self.end[i] - self.worked(self.options[i][0][0], step.fixed_start, self.options[i][0][1])
            for i, step in enumerate(self.steps)
            if step.fixed_start is not None
        ]
        for first, job in zip(self.first, self.instance.jobs, strict=True):
            if job.latest_end is not None:
                late.append(max(self.end[first + i] for i in range(len(job.operations))) - job.latest_end)
        return sum(max(0, time) for time in late)


def follow(instance, order, options=None, tools=None):
    """The builder after it has placed the operations in `order`."""
    builder = Builder(instance, tools)
    for operation in order:
        builder.place(operation, None if options is None else options[operation])
    return builder


def dispatch(instance, choose, non_delay=False):
    """Giffler and Thompson's algorithm; `choose(step, conflict set)` picks. `non_delay` may hold a flag a step."""
    builder = Builder(instance)
    flags = non_delay if isinstance(non_delay, list) else [non_delay] * instance.num_operations
    for step, non_delay in enumerate(flags):
        slots = [(operation, *slot) for operation in builder.ready() for slot in builder.slots(operation)]
        horizon, busy = min((start if non_delay else end, machine) for _, machine, start, end in slots)
        conflict = {
            operation: (start, end)
            for operation, machine, start, end in slots
            if machine == busy and (start <= horizon if non_delay or busy == -1 else start < horizon)
        }
        builder.place(choose(step, conflict))
    return builder.ends()


def decode_keys(instance, keys, non_delay=False):
    def lowest(_, conflict):
        return min(conflict, key=lambda i: (1, 0) if keys[i] != keys[i] else (0, keys[i]))

    return dispatch(instance, lowest, non_delay)


def decode_sequence(instance, sequence, options=None, orders=None):
    """`orders` are those within the jobs."""
    builder = Builder(instance)
    upcoming = list(map(iter, orders or [job.topological_order() for job in instance.jobs]))
    done, held, left = set(), [], [len(job.operations) for job in instance.jobs]
    for gene in sequence:
        held.append(gene)
        # A gene waits until the jobs that its job comes after are done.
        while free := [job for job in held if done >= set(instance.jobs[job].after)]:
            held.remove(job := min(free))
            operation = builder.first[job] + next(upcoming[job])
            builder.place(operation, None if options is None else options[operation])
            left[job] -= 1
            done |= {instance.job_names[job]} if not left[job] else set()
    return builder.ends()


def value(objective, instance, ends):
    """Of a named objective, from the ends of all operations."""
    jobs = [
        (job, max(end for end, of in zip(ends, instance.operation_jobs, strict=True) if of == number))
        for number, job in enumerate(instance.jobs)
    ]
    return {
        "makespan": lambda: max(ends),
        "flowtime": lambda: sum(job.weight * (end - job.release) for job, end in jobs),
        "tardiness": lambda: sum(job.weight * max(0, end - job.due) for job, end in jobs),
        "lateness": lambda: sum(job.weight * (end - job.due) for job, end in jobs),
        "earliness-tardiness": lambda: sum(job.weight * abs(end - job.due) for job, end in jobs),
        "tardy-jobs": lambda: sum(end > job.due for job, end in jobs),
        "max-lateness": lambda: max(end - job.due for job, end in jobs),
    }[objective]()


def draw(seed, counter):
    bits = (seed + counter * 0x9E3779B9) % 2**32
    bits = (bits ^ bits >> 16) * 0x7FEB352D % 2**32
    bits = (bits ^ bits >> 15) * 0x846CA68B % 2**32
    return bits ^ bits >> 16


def is_active(schedule):
    """Whether no operation fits into an earlier idle time of its machine."""
    builder, start, end = Builder(schedule.instance), schedule.start.tolist(), schedule.end.tolist()
    for i, machine in enumerate(schedule.machine):
        head = max([builder.release[i], *(end[other] for other in builder.before[i])])
        busy = [(start[k], end[k]) for k, on in enumerate(schedule.machine) if on == machine and k != i]
        busy = [(a, b) for a, b in busy if a < b and start[i] < end[i]]
        for time in [head, *(b for _, b in busy if b > head)]:
            if time < start[i] and all(b <= time or a >= time + end[i] - start[i] for a, b in busy):
                return False
    return True


def longest_paths(durations, releases, arcs):
    """(ends, tails) of a graph, both with the node's own duration. None if it has a cycle."""
    ends, tails = [r + d for r, d in zip(releases, durations, strict=True)], list(durations)
    reach = {node: {b for a, b in arcs if a == node} for node in range(len(durations))}
    for middle in reach:
        for node in reach:
            if middle in reach[node]:
                reach[node] |= reach[middle]
    if any(node in reach[node] for node in reach):
        return None
    by_depth = sorted(arcs, key=lambda arc: -len(reach[arc[0]]))
    for a, b in by_depth:
        ends[b] = max(ends[b], ends[a] + durations[b])
    for a, b in reversed(by_depth):
        tails[a] = max(tails[a], tails[b] + durations[a])
    return ends, tails


def fill_gaps(order, machines, durations, before, earliest):
    """The starts if each operation in `order` goes into the first idle time of its machine that holds it."""
    start = {}
    for i in order:
        time = max([earliest[i], *(start[other] + durations[other] for other in before[i])])
        for taken, other in sorted((start[o], o) for o in start if machines[o] == machines[i] and durations[o]):
            if durations[i] and time < taken + durations[other] and taken < time + durations[i]:
                time = taken + durations[other]
        start[i] = time
    return [start[i] for i in range(len(order))]
