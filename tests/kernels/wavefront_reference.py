"""One chain of wavefront annealing in plain Python, with a list for each machine's queue.

It works on the user's jobs, whose operations must all take time. Of the kernel's tables it reads only the unit of
smooth time and the pairings of machines.
"""

import struct

from reference import Builder, draw

NEVER, WINDOW, ROUND = -(2**28), 4, 8


def log2_in_256ths(number):
    return struct.unpack("i", struct.pack("f", number))[0] >> 15


class Chain:
    def __init__(self, instance, layout, ends, machines, temperature, weights=None):
        self.shop, self.layout, self.temperature, self.weights = Builder(instance), layout, temperature, weights
        self.instance, self.job = instance, instance.operation_jobs.tolist()
        self.cell_bits = (instance.num_operations + instance.num_jobs + 2).bit_length()
        self.origin = min(job.release for job in instance.jobs)
        order = sorted(range(len(ends)), key=ends.__getitem__)
        self.placed = [[i for i in order if machines[i] == machine] for machine in range(instance.num_machines)]
        self.time = [[self.smooth(end - self.origin) & ~3 for end in ends], [0] * len(ends)]
        self.end, self.sweep, self.history = list(ends), 0, []
        self.tails = self.job_tails(0, lambda job: 0)
        self.turn_round()

    def smooth(self, ticks):
        return ticks << int(self.layout.shift[0]) >> int(self.layout.shift[1])

    def longer(self, one, other):
        return max(one, other, (one + other >> 1) + (self.temperature * 179 >> 8))

    def allowance(self, bits):
        return (151 * 256 - log2_in_256ths(bits >> 8 | 1)) * (self.temperature * 177 >> 8) >> 8

    def ticks(self, operation, machine):
        return dict(self.shop.options[operation]).get(machine, 0)

    def cell(self, operation):
        return operation + self.job[operation] + 2

    def changeover(self, machine, earlier, later):
        """In ticks, between two operations in the order of the sweep. None stands for either end of the queue."""
        before, after = (later, earlier) if self.backward else (earlier, later)
        self.shop.state[machine] = "(start)" if before is None else self.shop.family[before]
        return 0 if after is None else self.shop.changeover(machine, after)

    def through_job(self, operation, backward):
        """The path up to an operation in a sweep of that direction, and the operation that it comes through."""
        job, other = self.job[operation], operation + (1 if backward else -1)
        if not 0 <= other < len(self.job) or self.job[other] != job:
            release = self.smooth(self.instance.jobs[job].release - self.origin)
            return (self.tails[job] if backward else release) | 3, None
        return self.time[backward][other] + self.smooth(self.shop.steps[min(operation, other)].wait_after), other

    def head(self, operation):
        return self.through_job(operation, self.backward)[0]

    def job_tail(self, operation):
        return self.through_job(operation, 1 - self.backward)[0]

    def is_ready(self, operation):
        other = self.through_job(operation, self.backward)[1]
        return other is None or other in self.done

    def machine_tail(self, machine, earlier, following, tails=None):
        tail = (tails or {}).get(following, self.time[1 - self.backward][following or 0])
        tail = tail if following is not None else 0 if self.backward else NEVER
        return tail + self.smooth(self.changeover(machine, earlier, following))

    def last(self, machine):
        return self.placed[machine][-1] if self.placed[machine] else None

    def end_if_next(self, machine, operation):
        free = self.free[machine] + self.smooth(self.changeover(machine, self.last(machine), operation))
        return self.longer(self.head(operation), free) + self.smooth(self.ticks(operation, machine))

    def choose(self, machine, allowance):
        """The operation that the machine wants next, whether or not it is ready."""
        window, longer, tails = (self.queue[machine] + [None] * 5)[: WINDOW + 1], self.longer, {}
        duration = {one: self.smooth(self.ticks(one, machine)) for one in window if one is not None}
        for place in (3, 2):
            if (one := window[place]) is not None:
                onwards = self.machine_tail(machine, one, window[place + 1], tails)
                tails[one] = longer(self.job_tail(one), onwards) + duration[one]
        wanted = first = window[0]
        end, length = self.end_if_next(machine, first), duration[first]
        through_jobs, by_jobs = end + self.job_tail(first), self.head(first) + length
        to_exit, job_to_job = length + self.job_tail(first), by_jobs + self.job_tail(first)
        for before, own, after in zip(window, window[1:], window[2:], strict=False):
            if own is None:
                break
            changeover, tail = self.smooth(self.changeover(machine, before, own)), self.job_tail(own)
            end = longer(self.head(own), end + changeover) + duration[own]
            through_jobs = longer(through_jobs, end + tail)
            as_it_is = longer(through_jobs, end + self.machine_tail(machine, own, after, tails))
            free = self.end_if_next(machine, own) + self.smooth(self.changeover(machine, own, first))
            onwards = longer(free + length, by_jobs) + self.machine_tail(machine, before, after, tails)
            if_moved = longer(
                self.end_if_next(machine, own) + tail, longer(longer(free + to_exit, job_to_job), onwards)
            )
            if if_moved - as_it_is < allowance and (self.is_ready(own) or self.waited[machine] < 4):
                wanted, allowance = own, if_moved - as_it_is
            length += changeover + duration[own]
            by_jobs = longer(by_jobs + changeover, self.head(own)) + duration[own]
            to_exit, job_to_job = longer(to_exit, length + tail), longer(job_to_job, by_jobs + tail)
        return wanted

    def takes_over(self, machine, partner, bits):
        (one, second, *_), own = [*self.queue[partner], None, None], [*self.queue[machine], None][0]
        if partner == machine or one is None or not self.is_ready(one) or not self.ticks(one, machine):
            return False

        def through(machine, following):
            onwards = self.longer(self.job_tail(one), self.machine_tail(machine, one, following))
            return self.end_if_next(machine, one) + onwards

        def without(machine, following):
            return self.free[machine] + self.machine_tail(machine, self.last(machine), following)

        more_work = (self.smooth(self.ticks(one, machine)) - self.smooth(self.ticks(one, partner))) * 5 >> 4
        moved = self.longer(without(partner, second), through(machine, own))
        as_it_is = self.longer(through(partner, second), without(machine, own))
        return moved - as_it_is + more_work < self.allowance(draw(bits, self.cell(one)))

    def step(self, seed, partners):
        machines, bits = range(len(self.queue)), []
        for machine in machines:
            last = self.last(machine)
            link = 0 if last is None else self.smooth(self.ticks(last, machine)) << self.cell_bits | self.cell(last)
            bits.append(draw(draw(draw(seed, self.sweep), machine), link))
        taken = {m: partners[m] for m in machines if partners is not None and self.takes_over(m, partners[m], bits[m])}
        placing = {machine: (partner, self.queue[partner][0]) for machine, partner in taken.items()}
        for machine in machines:
            if self.queue[machine]:
                wanted = self.choose(machine, self.allowance(bits[machine]))
                self.waited[machine] += not self.is_ready(wanted) and self.is_ready(self.queue[machine][0])
                if self.is_ready(wanted) and machine not in (*taken, *taken.values()):
                    placing[machine] = machine, wanted
        for machine, (home, one) in placing.items():
            self.queue[home].remove(one)
            self.waited[home], last = 0, self.last(machine)
            self.free[machine] = self.end_if_next(machine, one) & ~3 | 1 + self.sweep // 2 % 2
            self.time[self.backward][one] = self.free[machine]
            if not self.backward:
                waits = (self.end[other] + self.shop.steps[other].wait_after for other in self.shop.before[one])
                set_up = (0 if last is None else self.end[last]) + self.changeover(machine, last, one)
                self.end[one] = max(self.shop.release[one], set_up, *waits) + self.ticks(one, machine)
            self.placed[machine].append(one)
            self.done.add(one)

    def job_tails(self, temperature, bits_of):
        """For the weighted tardiness if there are weights, and else for the makespan."""
        if self.weights is None:
            return [0] * self.instance.num_jobs
        tails = []
        for number, (job, weight) in enumerate(zip(self.instance.jobs, self.weights, strict=True)):
            last = self.shop.first[number] + len(job.operations) - 1
            lift = (log2_in_256ths(weight) - log2_in_256ths(max(self.weights))) * 22 >> 4
            lift += ((bits_of(number) >> 23) - 256) * 5
            room = self.smooth(max(job.due - self.end[last], 0))
            tails.append((lift * temperature >> 8) - self.time[0][last] - room)
        return tails

    def turn_round(self):
        self.sweep += 1
        self.backward, self.done, self.queue = self.sweep % 2, set(), [queue[::-1] for queue in self.placed]
        self.placed, self.waited = [[] for _ in self.queue], [0] * len(self.queue)
        self.free = [NEVER if self.backward else 0] * len(self.queue)

    def run(self, stage_seed, number, rounds):
        """Anneal as the chain of this number, and return the ends after each forward sweep."""
        seed, alternatives = draw(stage_seed, number), self.layout.alternatives
        for step in range(rounds * ROUND):
            self.step(seed, alternatives and alternatives.partner[(step + (stage_seed >> 8)) % 61, 0].tolist())
            if step % ROUND == ROUND - 1 and not any(self.queue):
                if not self.backward:
                    self.history.append(list(self.end))
                    self.tails = self.job_tails(
                        self.temperature, lambda job: draw(draw(2**32 - 1 - seed, job), (self.sweep + 7 * job) // 16)
                    )
                self.turn_round()
        return self.history
