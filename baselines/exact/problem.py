"""An instance as the exact solvers see it, and the times and cost of a plan for it."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dffl_env import InputError, Instance, Objective, Schedule
from dffl_env.model.schedule import ROW

from .costs import Arc, Costs
from .stations import Station, relaxed_stations_of, running_operations, stations_of

MAX_JOBS = 1_000
MAX_PAIRS = 50_000

Plan = list[list[list[int]]]
"""By stage, a sequence for each machine in use: its group's dummy, and then its operations in order.

Starting everything as early as the plan allows is always best.
"""


class Visit(NamedTuple):
    """An operation as a part of its job's route."""

    job: int
    stage: int
    lag: float
    not_before: float
    only_machine: int
    """Its place in the stage, or -1 if several can run it."""


class TimedOperation(NamedTuple):
    """An operation of a plan."""

    stage: int
    group: int
    previous: int
    operation: int
    machine: int
    setup_start: float
    start: float
    end: float

    @property
    def arc(self) -> Arc:
        return Arc(self.stage, self.group, self.previous, self.operation)


@dataclass(frozen=True)
class Problem:
    """Find the plan of least `cost`."""

    stations: Sequence[Station]
    visits: Mapping[int, Visit]
    """The operations that are left to plan, job after job and in the order of their routes."""
    ready: Sequence[float]
    """When each job is done with all else, and so completes if it has no such operation."""
    costs: Costs
    horizon: float = math.inf
    """A time by which some best plan is known to end."""

    @classmethod
    def of(cls, instance: Instance, objective: Objective) -> "Problem":
        """The problem whose cost is the objective."""
        check_size(instance)
        return cls._with(list(stations_of(instance)), instance, objective)

    @classmethod
    def relaxed(cls, instance: Instance, objective: Objective) -> "Problem":
        """A relaxation, which is small for an instance of any size. It serves only for bounds."""
        return cls._with(list(relaxed_stations_of(instance)), instance, objective)

    @classmethod
    def _with(cls, stations: Sequence[Station], instance: Instance, objective: Objective) -> "Problem":
        routes, running = instance.routes, set(running_operations(instance).values())
        ready = np.where(instance.processing.any(axis=1), instance.release.clip(instance.start), instance.release)
        for row in running:
            ready[routes.job[row]] = instance.running_until[routes.job[row]] + routes.lag[row]
        only_machine = np.empty(len(routes), int)
        for stage in range(len(stations)):
            can_run = instance.times_on_machines(stage) > 0
            only_machine[routes.at(stage)] = np.where(can_run.sum(axis=1) == 1, can_run.argmax(axis=1), -1)
        columns = (each.tolist() for each in (routes.job, routes.stage, routes.lag, routes.not_before, only_machine))
        visits = {row: visit for row, visit in enumerate(map(Visit, *columns)) if row not in running}
        return cls(stations, visits, ready.tolist(), Costs.of(instance, objective))

    @property
    def start(self) -> float:
        """No operation can begin sooner."""
        return min((self.ready[visit.job] for visit in self.visits.values()), default=min(self.ready))

    def before(self, operation: int) -> int | None:
        """Its job's previous operation, if that is left to plan."""
        previous = self.visits.get(operation - 1)
        return operation - 1 if previous and previous.job == self.visits[operation].job else None

    def slots(self, plan: Plan) -> list[TimedOperation]:
        """The plan's operations, each after those that it waits for, with the simulator's arithmetic.

        Those that wait for a cycle are left out.
        """
        machines = []  # each as its last operation, and those that it has yet to run
        for stage, (station, sequences) in enumerate(zip(self.stations, plan, strict=True)):
            unused = {dummy: iter(group.machines) for dummy, group in station.groups.items()}
            for dummy, *operations in sequences:
                free = station.groups[dummy].free_from
                opening = TimedOperation(stage, dummy, dummy, dummy, next(unused[dummy]), free, free, free)
                machines.append(([opening], deque(operations)))
        ready, timed, count = list(self.ready), dict[int, TimedOperation](), -1
        while count < len(timed):
            count = len(timed)
            for done, waiting in machines:
                while waiting and ((before := self.before(waiting[0])) is None or before in timed):
                    operation, (stage, group, _, previous, machine, *_, free) = waiting.popleft(), done[-1]
                    visit, station = self.visits[operation], self.stations[stage]
                    setup_start = max(free, ready[visit.job], visit.not_before)
                    start = setup_start + station.setups[operation][previous]
                    end = start + station.groups[group].time[operation]
                    done.append(TimedOperation(stage, group, previous, operation, machine, setup_start, start, end))
                    timed[operation], ready[visit.job] = done[-1], end + visit.lag
        return list(timed.values())

    def completions(self, plan: Plan) -> dict[int, float]:
        visits = ((self.visits[slot.operation], slot.end) for slot in self.slots(plan))
        return dict(enumerate(self.ready)) | {visit.job: end + visit.lag for visit, end in visits}

    def late_jobs(self, plan: Plan) -> list[int]:
        """Those that the term `late` charges for."""
        completions, arcs = self.completions(plan), {slot.arc for slot in self.slots(plan)}
        return [
            job
            for job, (_, due, paths) in self.costs.lateness.items()
            if completions[job] > due or any(path <= arcs for path in paths)
        ]

    def cost(self, plan: Plan) -> float:
        """Infinite with a cycle, which a solver can make of operations whose times it has rounded to 0."""
        setups, slots = dict.fromkeys(range(len(self.ready)), 0.0), self.slots(plan)
        if len(slots) < len(self.visits):
            return math.inf
        for slot in slots:
            setups[self.visits[slot.operation].job] += self.stations[slot.stage].setups[slot.operation][slot.previous]
        return self.costs.total(self.completions(plan), setups, self.late_jobs(plan))

    def critical_path(self, plan: Plan, job: int) -> frozenset[Arc]:
        """The arcs that fix a job's completion. It is no sooner in any plan that has them all, to the last bit."""
        path: list[TimedOperation] = []
        for slot in reversed(self.slots(plan)):
            visit = self.visits[slot.operation]
            if not path:
                is_on_path = visit.job == job
            elif slot.operation == self.before(path[-1].operation):
                is_on_path = slot.end + visit.lag == path[-1].setup_start
            else:
                is_on_path = slot.operation == path[-1].previous and slot.end == path[-1].setup_start
            if is_on_path:
                path.append(slot)
        return frozenset(slot.arc for slot in path)

    def with_late_paths(self, paths: Mapping[int, frozenset[Arc]]) -> "Problem":
        """The same problem, in which each of these jobs also counts as late wherever a plan has its path."""
        lateness = dict(self.costs.lateness)
        for job, path in paths.items():
            lateness[job] = lateness[job]._replace(late_paths=(*lateness[job].late_paths, path))
        return replace(self, costs=self.costs._replace(lateness=lateness))

    def plan_from(self, pairs: Sequence[Iterable[tuple[int, int]]]) -> Plan:
        """A plan from each stage's (previous one or dummy, operation) pairs. What they leave out goes last."""
        plan = []
        for station, chosen in zip(self.stations, map(list, pairs), strict=True):
            following = dict(chosen)
            sequences = [[previous, operation] for previous, operation in chosen if previous in station.groups]
            for sequence in sequences:
                while sequence[-1] in following:
                    sequence.append(following.pop(sequence[-1]))
            for operation in sorted(station.setups.keys() - {each for sequence in sequences for each in sequence}):
                eligible = station.times(operation)
                if not any(sequence[0] in eligible for sequence in sequences):
                    sequences.append([max(eligible)])
                next(sequence for sequence in sequences if sequence[0] in eligible).append(operation)
            plan.append(sequences)
        return plan

    def plan_of(self, schedule: Schedule) -> Plan:
        """The plan that keeps a schedule's order on every machine."""
        latest = [
            {machine: dummy for dummy, group in station.groups.items() for machine in group.machines}
            for station in self.stations
        ]
        pairs: list[list[tuple[int, int]]] = [[] for _ in self.stations]
        for operation, (_, stage, machine, *_) in zip(
            schedule.operation_indices.tolist(), schedule.rows.tolist(), strict=True
        ):
            if operation in self.visits:
                pairs[stage].append((latest[stage][machine], operation))
                latest[stage][machine] = operation
        return self.plan_from(pairs)

    def schedule_of(self, instance: Instance, plan: Plan) -> Schedule:
        """A plan's operations, and those that were already running."""
        jobs, now = instance.routes.job, instance.start
        running = [
            (jobs[row], stage, machine, now, now, instance.running_until[jobs[row]])
            for (stage, machine), row in running_operations(instance).items()
        ]
        planned = [(jobs[slot.operation], slot.stage, *slot[-4:]) for slot in self.slots(plan)]
        return Schedule(instance, np.array(running + planned, ROW))


def size_of(instance: Instance) -> tuple[int, int]:
    """The pairs of operations that share a stage, and those of an operation and a listed machine that can run it."""
    return int((np.bincount(instance.routes.stage) ** 2).sum()), int(np.count_nonzero(instance.planned_times))


def check_size(instance: Instance) -> None:
    pairs, choices = size_of(instance)
    if len(instance) > MAX_JOBS or pairs > MAX_PAIRS:
        raise InputError(
            f"too large to solve exactly: {len(instance):,} jobs, and {pairs:,} pairs of operations at one stage "
            f"(the limits are {MAX_JOBS:,} and {MAX_PAIRS:,}). Use the solver search"
        )
    if choices > MAX_PAIRS:
        raise InputError(
            f"too large to solve exactly: {choices:,} pairs of an operation and a listed machine that can run it "
            f"(the limit is {MAX_PAIRS:,}). Use the solver search"
        )
