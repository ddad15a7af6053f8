"""An instance as the exact solvers see it, and the times and cost of a plan for it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dffl_env import InputError, Instance, Objective, Operation, Schedule

from .costs import Arc, Costs
from .stations import Station, relaxed_stations_of, running_jobs, stations_of

MAX_JOBS = 1_000
MAX_PAIRS = 50_000

Plan = list[list[list[int]]]
"""By stage, a sequence for each machine in use: its group's dummy, and then its jobs in order.

Starting everything as early as the plan allows is always best.
"""


class TimedOperation(NamedTuple):
    """An operation of a plan."""

    stage: int
    group: int
    previous: int
    job: int
    machine: int
    setup_start: float
    start: float
    end: float

    @property
    def arc(self) -> Arc:
        return Arc(self.stage, self.group, self.previous, self.job)


@dataclass(frozen=True)
class Problem:
    """Find the plan of least `cost`."""

    stations: Sequence[Station]
    ready: Sequence[float]
    """When each job can start the first operation that is left to plan, or completes if there is none."""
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
        ready = np.where(instance.processing.any(axis=1), instance.release.clip(instance.start), instance.release)
        for job in running_jobs(instance).values():
            ready[job] = instance.running_until[job]
        return cls(stations, ready.tolist(), Costs.of(instance, objective))

    @property
    def start(self) -> float:
        """When the first operation can begin."""
        return min((self.ready[job] for station in self.stations for job in station.setups), default=min(self.ready))

    def slots(self, plan: Plan) -> Iterator[TimedOperation]:
        """The plan's operations, stage after stage, with the simulator's arithmetic."""
        ready = list(self.ready)
        for stage, (station, sequences) in enumerate(zip(self.stations, plan, strict=True)):
            unused = {dummy: iter(group.machines) for dummy, group in station.groups.items()}
            for dummy, *jobs in sequences:
                group, machine = station.groups[dummy], next(unused[dummy])
                previous, free = dummy, group.free_from
                for job in jobs:
                    setup_start = max(free, ready[job])
                    start = setup_start + station.setups[job][previous]
                    free = ready[job] = start + group.time[job]
                    yield TimedOperation(stage, dummy, previous, job, machine, setup_start, start, free)
                    previous = job

    def completions(self, plan: Plan) -> dict[int, float]:
        return dict(enumerate(self.ready)) | {slot.job: slot.end for slot in self.slots(plan)}

    def late_jobs(self, plan: Plan) -> list[int]:
        """Those that the term `late` charges for."""
        completions, arcs = self.completions(plan), {slot.arc for slot in self.slots(plan)}
        return [
            job
            for job, (_, due, paths) in self.costs.lateness.items()
            if completions[job] > due or any(path <= arcs for path in paths)
        ]

    def cost(self, plan: Plan) -> float:
        setups = dict.fromkeys(range(len(self.ready)), 0.0)
        for slot in self.slots(plan):
            setups[slot.job] += self.stations[slot.stage].setups[slot.job][slot.previous]
        return self.costs.total(self.completions(plan), setups, self.late_jobs(plan))

    def critical_path(self, plan: Plan, job: int) -> frozenset[Arc]:
        """The arcs that fix a job's completion. It is no sooner in any plan that has them all, to the last bit."""
        path: list[TimedOperation] = []
        for slot in reversed(list(self.slots(plan))):
            if not path:
                is_on_path = slot.job == job
            else:
                later = path[-1]
                is_before = slot.job == later.job or (slot.stage, slot.job) == (later.stage, later.previous)
                is_on_path = is_before and slot.end == later.setup_start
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
        """A plan from each stage's (previous job or dummy, job) pairs. Jobs that they leave out go last."""
        plan = []
        for station, chosen in zip(self.stations, map(list, pairs), strict=True):
            following = dict(chosen)
            sequences = [[previous, job] for previous, job in chosen if previous in station.groups]
            for sequence in sequences:
                while sequence[-1] in following:
                    sequence.append(following.pop(sequence[-1]))
            for job in sorted(station.setups.keys() - {job for sequence in sequences for job in sequence}):
                eligible = station.times(job)
                if not any(sequence[0] in eligible for sequence in sequences):
                    sequences.append([max(eligible)])
                next(sequence for sequence in sequences if sequence[0] in eligible).append(job)
            plan.append(sequences)
        return plan

    def plan_of(self, schedule: Schedule) -> Plan:
        """The plan that keeps a schedule's order on every machine."""
        latest = [
            {machine: dummy for dummy, group in station.groups.items() for machine in group.machines}
            for station in self.stations
        ]
        pairs: list[list[tuple[int, int]]] = [[] for _ in self.stations]
        for job, stage, machine, *_ in schedule.rows.tolist():
            if job in self.stations[stage].setups:
                pairs[stage].append((latest[stage][machine], job))
                latest[stage][machine] = job
        return self.plan_from(pairs)

    def schedule_of(self, instance: Instance, plan: Plan) -> Schedule:
        """A plan's operations, and those that were already running."""
        ids, names = instance.ids, instance.line.stage_names
        operations = [
            Operation(ids[slot.job], names[slot.stage], slot.machine, slot.setup_start, slot.start, slot.end)
            for slot in self.slots(plan)
        ]
        for (stage, machine), job in running_jobs(instance).items():
            operations.append(
                Operation(ids[job], names[stage], machine, instance.start, instance.start, self.ready[job])
            )
        return Schedule.from_operations(instance, operations)


def size_of(instance: Instance) -> tuple[int, int]:
    """The pairs of jobs that share a stage, and those of a job and a listed machine that can run it."""
    return int(((instance.processing > 0).sum(axis=0) ** 2).sum()), int(np.count_nonzero(instance.planned_times))


def check_size(instance: Instance) -> None:
    pairs, choices = size_of(instance)
    if len(instance) > MAX_JOBS or pairs > MAX_PAIRS:
        raise InputError(
            f"too large to solve exactly: {len(instance):,} jobs, and {pairs:,} pairs of jobs that share a stage "
            f"(the limits are {MAX_JOBS:,} and {MAX_PAIRS:,}). Use the solver search"
        )
    if choices > MAX_PAIRS:
        raise InputError(
            f"too large to solve exactly: {choices:,} pairs of a job and a listed machine that can run it "
            f"(the limit is {MAX_PAIRS:,}). Use the solver search"
        )
