"""docs/model.md and docs/plant.md as a plain SimPy model. It shares no code with the kernel or the checker, and reads
only the fields that a user gives.

A policy is a function `(stage, now) -> (job, machine)`, which returns None to hold.
"""

from dataclasses import dataclass
from itertools import accumulate

import simpy

import dffl_env
from tests.simpy_model.machine import Machine, wait_until


@dataclass(eq=False)
class Job:
    number: int
    spec: object
    release: float
    due: float
    family: int | None
    planned: list[dict[Machine, float]]  # by stage, the time on each eligible machine
    times: list[float]  # by stage, the mean of those
    remaining: list[float]
    joined: float = 0.0
    assigned: simpy.Event | None = None

    def time_on(self, machine):
        return self.planned[machine.stage.index][machine]

    def next_stage(self, stage):
        return next((later for later in stage.line.stages[stage.index + 1 :] if self.planned[later.index]), None)


class Stage:
    def __init__(self, line, index, spec):
        self.line, self.index, self.spec, self.queue, self.is_held = line, index, spec, [], False
        specs = spec.machine_list or [dffl_env.Machine(str(number + 1)) for number in range(spec.machines)]
        self.machines = [Machine(self, number, each) for number, each in enumerate(specs)]

    def planned_times(self, job):
        time = job.processing.get(self.spec.name)
        if not time:
            return {}
        able = [each for each in self.machines if each.spec.families is None or job.family in each.spec.families]
        if isinstance(time, dict):
            return {machine: time[machine.spec.name] for machine in able if machine.spec.name in time}
        return {machine: time / machine.spec.speed for machine in able}

    def idle(self):
        return [machine for machine in self.machines if machine.job is None and machine.is_open]

    def eligible(self, job):
        return list(job.planned[self.index])

    def candidates(self):
        idle = self.idle()
        return [(job, machine) for job in self.queue for machine in idle if machine in job.planned[self.index]]

    def has_candidate(self):
        return any(machine in job.planned[self.index] for machine in self.idle() for job in self.queue)

    def inbound(self, earlier):
        """The jobs on the machines of an earlier stage that visit this one next."""
        return [each.job for each in earlier.machines if each.job and each.job.next_stage(earlier) is self]

    def can_hold(self):
        return any(machine.job for machine in self.machines) or any(map(self.inbound, self.line.stages[: self.index]))

    def ask_again(self):
        self.is_held = False
        self.line.wake_dispatcher()

    def setup(self, previous, job, set_up_for=None):
        setups = self.spec.setup
        if hasattr(setups, "key"):
            pair = (previous.number if previous else 0) << 32 | job.number
            return setups.low + (setups.high - setups.low) * split_mix(setups.key, pair)
        if previous is None and set_up_for is None:
            return self.spec.initial_setup[job.family] if self.spec.initial_setup else 0.0
        family = previous.family if previous else self.line.families.index(set_up_for)
        return setups[family][job.family] if setups else 0.0

    def setup_on(self, machine, job):
        return self.setup(machine.last_job, job, machine.spec.set_up_for)


def split_mix(key, counter):
    bits = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return ((bits ^ bits >> 31) >> 11) / 2**53


def mean(times):
    *_, total = accumulate(times, initial=0.0)  # `sum` rounds differently from one Python to the next
    return max(times, default=0.0) if len(set(times)) < 2 else total / len(times)


class Line:
    """One run. It leaves its `makespan`, `operations`, and `completions` and `setup_times` by job id."""

    def __init__(self, instance, policy):
        self.env, self.policy, self.families = simpy.Environment(), policy, instance.families
        self.start_at, self.makespan, self.changed = instance.now or 0.0, None, self.env.event()
        self.in_line, self.completions, self.setup_times, self.operations = 0, {}, {}, []
        self.failed = []  # when and where each breakdown began
        self.stages = [Stage(self, index, spec) for index, spec in enumerate(instance.stages)]
        self.env.process(self.dispatcher())
        measured = []
        for number, spec in enumerate(instance.jobs, start=1):
            planned = [stage.planned_times(spec) for stage in self.stages]
            times = [mean(each.values()) for each in planned]
            remaining = list(accumulate(reversed(times)))[::-1]
            due = spec.release + 1e9 if spec.due is None else spec.due
            family = None if spec.family is None else instance.families.index(spec.family)
            process = self.env.process(
                self.job(Job(number, spec, spec.release, due, family, planned, times, remaining))
            )
            if spec.measured:
                measured.append(process)
        self.env.run(until=self.env.all_of(measured))
        self.makespan = self.env.now
        while any(machine.job for stage in self.stages for machine in stage.machines):  # to log their ends
            self.env.step()

    def job(self, job):
        route, running = [stage for stage in self.stages if job.planned[stage.index]], job.spec.running
        if running:
            machine = next(each for each in route.pop(0).machines if each.spec.name == running.machine)
            machine.job, machine.last_job, machine.until = job, job, running.until
        yield self.env.timeout(job.release)
        self.in_line += 1
        self.setup_times[job.spec.id] = 0.0
        if running:
            yield from wait_until(self.env, self.start_at)
            left = machine.closings.known_open_time(self.start_at, running.until)
            machine.resumed, machine.planned_left = self.start_at, (0.0, left)
            yield from wait_until(self.env, running.until)
            self.complete(machine, self.start_at, self.start_at)
        for stage in route:
            job.joined, job.assigned = self.env.now, self.env.event()
            stage.queue.append(job)
            stage.queue.sort(key=lambda each: (each.joined, each.number))
            stage.ask_again()
            machine, setup = yield job.assigned
            setup_start = self.env.now
            yield from machine.work(setup)
            start = yield from machine.work(job.time_on(machine) * (job.spec.actual or {}).get(stage.spec.name, 1))
            self.setup_times[job.spec.id] += setup
            self.complete(machine, setup_start, start)
        self.in_line -= 1
        self.completions[job.spec.id] = self.env.now

    def wake_dispatcher(self):
        if not self.changed.triggered:
            self.changed.succeed()

    def dispatcher(self):
        yield self.env.timeout(self.start_at)
        while True:
            yield self.changed
            while self.env.peek() == self.env.now:  # the rest of this instant comes first
                yield self.env.timeout(0)
            if self.makespan is not None:
                return
            while self.failed:
                start, machine = self.failed.pop()
                for stage in (machine.stage, machine.job and machine.job.next_stage(machine.stage)):
                    if stage and start == self.env.now:
                        stage.is_held = False
            self.changed = self.env.event()
            for stage in self.stages:
                while stage.queue and not stage.is_held and stage.has_candidate():
                    if choice := self.policy(stage, self.env.now):
                        self.start(stage, *choice)
                    else:
                        assert stage.can_hold()
                        stage.is_held = True

    def start(self, stage, job, machine):
        setup = stage.setup_on(machine, job)
        stage.queue.remove(job)
        machine.job = machine.last_job = job
        machine.resumed, machine.planned_left = self.env.now, (setup, job.time_on(machine))
        job.assigned.succeed((machine, setup))

    def complete(self, machine, setup_start, start):
        stage = machine.stage
        self.operations.append((machine.job.spec.id, stage.spec.name, machine.number, setup_start, start, self.env.now))
        machine.job = None
        stage.ask_again()


def terms(instance, line):
    """Every term that an objective can have."""
    jobs = [job for job in instance.jobs if job.measured]
    flow = {job.id: line.completions[job.id] - job.release for job in jobs}
    late_by = {job.id: 0 if job.due is None else max(0, line.completions[job.id] - job.due) for job in jobs}
    return {
        "flow": sum(job.weight * flow[job.id] for job in jobs) / len(jobs),
        "tardiness": sum(job.weight * late_by[job.id] for job in jobs) / len(jobs),
        "late": sum(job.weight for job in jobs if late_by[job.id]) / len(jobs),
        "setup": sum(line.setup_times[job.id] for job in jobs) / len(jobs),
        "makespan": line.makespan,
        "max_flow": max(flow.values()),
        "max_tardiness": max(late_by.values()),
    }


def lowest(priority):
    """The policy of a function `(stage, now, job, machine) -> value`."""
    return lambda stage, now: min(stage.candidates(), key=lambda pair: priority(stage, now, *pair))
