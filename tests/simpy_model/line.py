"""docs/model.md, docs/plant.md and docs/routes.md as a plain SimPy model. It shares no code with the kernel or the
checker, and reads only the fields that a user gives.

A policy is a function `(stage, now) -> (step, machine)`, which returns None to hold.
"""

from itertools import accumulate

import simpy

import dffl_env
from tests.simpy_model.machine import Machine, wait_until


class Job:
    def __init__(self, line, number, spec):
        self.number, self.spec, self.release = number, spec, spec.release
        self.due = spec.release + 1e9 if spec.due is None else spec.due
        named, actual = {stage.spec.name: stage for stage in line.stages}, spec.actual or {}
        tasks = spec.route or [
            dffl_env.Task(name, spec.processing[name], actual=actual.get(name, 1))
            for name in named
            if spec.processing.get(name)
        ]
        self.steps = [Step(self, place, named[task.stage], task) for place, task in enumerate(tasks)]
        self.done, self.work, lags = 0, 0.0, 0.0
        for step in reversed(self.steps):
            self.work, lags = self.work + step.time, lags + step.task.lag
            step.remaining, step.lags = self.work, lags

    def next_step(self):
        return self.steps[self.done] if self.done < len(self.steps) else None


class Step:
    """One operation of a job. Its `remaining` time and its `lags` count itself and the later ones."""

    def __init__(self, job, place, stage, task):
        self.job, self.place, self.stage, self.task = job, place, stage, task
        self.family = task.family or job.spec.family
        able = [each for each in stage.machines if each.spec.families is None or self.family in each.spec.families]
        if isinstance(task.time, dict):
            self.planned = {each: task.time[each.spec.name] for each in able if each.spec.name in task.time}
        else:
            self.planned = {each: task.time / each.spec.speed for each in able}
        self.time = mean(self.planned.values())
        self.joined = self.assigned = None

    def later(self):
        return self.job.steps[self.place + 1 :]

    def following(self):
        return next(iter(self.later()), None)


class Stage:
    def __init__(self, line, index, spec):
        self.line, self.index, self.spec, self.queue, self.is_held = line, index, spec, [], False
        specs = spec.machine_list or [dffl_env.Machine(str(number + 1)) for number in range(spec.machines)]
        self.machines = [Machine(self, number, each) for number, each in enumerate(specs)]

    def idle(self):
        return [machine for machine in self.machines if machine.step is None and machine.is_open]

    def candidates(self):
        idle = self.idle()
        return [(step, machine) for step in self.queue for machine in idle if machine in step.planned]

    def has_candidate(self):
        return any(machine in step.planned for machine in self.idle() for step in self.queue)

    def coming_from(self, machines):
        """The next operations of the jobs on these machines, where they are at this stage."""
        steps = [machine.step.following() for machine in machines if machine.step]
        return [step for step in steps if step and step.stage is self]

    def coming_in_transit(self):
        steps = [job.next_step() for job, _ in self.line.in_transit()]
        return [step for step in steps if step and step.stage is self]

    def can_hold(self):
        is_busy = any(machine.step for machine in self.machines)
        return is_busy or bool(self.coming_from(self.line.machines) or self.coming_in_transit())

    def ask_again(self):
        self.is_held = False
        self.line.wake_dispatcher()

    def setup(self, previous, step, set_up_for=None):
        return self.changeover(previous, step, set_up_for) + step.task.setup

    def changeover(self, previous, step, set_up_for):
        setups, index = self.spec.setup, self.line.families.index
        if hasattr(setups, "key"):
            if previous and previous.job is step.job:
                return 0.0
            pair = (previous.job.number if previous else 0) << 32 | step.job.number
            return setups.low + (setups.high - setups.low) * split_mix(setups.key, pair)
        if previous is None and set_up_for is None:
            return self.spec.initial_setup[index(step.family)] if self.spec.initial_setup else 0.0
        return setups[index(previous.family if previous else set_up_for)][index(step.family)] if setups else 0.0

    def setup_on(self, machine, step):
        return self.setup(machine.last_step, step, machine.spec.set_up_for)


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
        self.completions, self.setup_times, self.operations = {}, {}, []
        self.in_line, self.transit = [], {}  # the second has, by job, when its transit ends
        self.failed = []  # when and where each breakdown began
        self.stages = [Stage(self, index, spec) for index, spec in enumerate(instance.stages)]
        self.machines = [machine for stage in self.stages for machine in stage.machines]
        self.env.process(self.dispatcher())
        jobs = [Job(self, number, spec) for number, spec in enumerate(instance.jobs, start=1)]
        processes = {job: self.env.process(self.job(job)) for job in jobs}
        self.env.run(until=self.env.all_of([processes[job] for job in jobs if job.spec.measured]))
        self.makespan = self.env.now
        while any(machine.step for machine in self.machines):  # to log their ends
            self.env.step()

    def in_transit(self):
        return sorted(self.transit.items(), key=lambda item: (item[1], item[0].number))

    def job(self, job):
        if running := job.spec.running:
            machine = next(each for each in job.steps[0].stage.machines if each.spec.name == running.machine)
            machine.step, machine.last_step, machine.until = job.steps[0], job.steps[0], running.until
        yield self.env.timeout(job.release)
        self.in_line.append(job)
        self.setup_times[job.spec.id] = lag = 0.0
        for step in job.steps:
            if running and step.place == 0:
                yield from self.finish_running(machine, running.until)
            else:
                yield from self.travel(job, max(self.env.now + lag, step.task.not_before or 0))
                yield from self.operation(step)
            lag = step.task.lag
        yield from self.travel(job, self.env.now + lag)
        self.in_line.remove(job)
        self.completions[job.spec.id] = self.env.now

    def finish_running(self, machine, until):
        yield from wait_until(self.env, self.start_at)
        left = machine.closings.known_open_time(self.start_at, until)
        machine.resumed, machine.planned_left = self.start_at, (0.0, left)
        yield from wait_until(self.env, until)
        self.complete(machine, self.start_at, self.start_at)

    def travel(self, job, until):
        self.transit[job] = until
        yield from wait_until(self.env, until)
        del self.transit[job]

    def operation(self, step):
        step.joined, step.assigned = self.env.now, self.env.event()
        step.stage.queue.append(step)
        step.stage.queue.sort(key=lambda each: (each.joined, each.job.number))
        step.stage.ask_again()
        machine, setup = yield step.assigned
        setup_start = self.env.now
        yield from machine.work(setup)
        start = yield from machine.work(step.planned[machine] * step.task.actual)
        self.setup_times[step.job.spec.id] += setup
        self.complete(machine, setup_start, start)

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
                for stage in self.stages:
                    if start == self.env.now and (stage is machine.stage or stage.coming_from([machine])):
                        stage.is_held = False
            self.changed = self.env.event()
            for stage in self.stages:
                while stage.queue and not stage.is_held and stage.has_candidate():
                    if choice := self.policy(stage, self.env.now):
                        self.start(stage, *choice)
                    else:
                        assert stage.can_hold()
                        stage.is_held = True

    def start(self, stage, step, machine):
        setup = stage.setup_on(machine, step)
        stage.queue.remove(step)
        machine.step = machine.last_step = step
        machine.resumed, machine.planned_left = self.env.now, (setup, step.planned[machine])
        step.assigned.succeed((machine, setup))

    def complete(self, machine, setup_start, start):
        stage, job = machine.stage, machine.step.job
        self.operations.append((job.spec.id, stage.spec.name, machine.number, setup_start, start, self.env.now))
        machine.step, job.done = None, job.done + 1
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
    """The policy of a function `(stage, now, step, machine) -> value`."""
    return lambda stage, now: min(stage.candidates(), key=lambda pair: priority(stage, now, *pair))
