"""The problem as a CP-SAT model: at each stage, a route through the jobs for each machine."""

import itertools
import math
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from .problem import FRESH, Plan, Problem, Slot, Station, Window

Choices = dict[tuple[int, int], Any]


class Task(NamedTuple):
    """An operation with its setup."""

    begin: Any
    length: Any
    end: Any


class Model:
    """Times and weights must be whole. Every variable is hinted with its value in the known plan."""

    def __init__(self, problem: Problem, known: Plan) -> None:
        self.cp = cp_model.CpModel()
        self._problem = problem
        self._follows: list[Choices] = []
        self._ready: list[Any] = list(problem.release)
        self._latest = list(problem.release)
        self._least_completions: list[dict[int, Any]] = []  # by single-machine stage, and job
        slots = list(problem.slots(known))
        for stage, (station, windows) in enumerate(zip(problem.stations, problem.windows(known), strict=True)):
            self._add_stage(station, windows, {slot.job: slot for slot in slots if slot.stage == stage})
        self._add_objective(dict(enumerate(problem.release)) | {slot.job: slot.end for slot in slots})

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        return self._problem.plan_from(
            [[pair for pair, chosen in follows.items() if solver.boolean_value(chosen)] for follows in self._follows]
        )

    def _add_stage(self, station: Station, windows: dict[int, Window], known: dict[int, Slot]) -> None:
        follows = self._add_routes(station, known)
        tasks = {job: self._add_task(station, follows, window, known[job]) for job, window in windows.items()}
        for (i, j), chosen in follows.items():
            if i != FRESH:
                self.cp.add(tasks[j].begin >= tasks[i].end).only_enforce_if(chosen)
                self.cp.add(tasks[j].end >= tasks[i].end + station.setup[i, j] + station.time[j]).only_enforce_if(
                    chosen
                )
        for bounds in self._least_completions:
            bounds |= {job: bounds[job] + task.length for job, task in tasks.items() if job in bounds}
        if station.machines == 1 and len(tasks) > 1:
            self._add_order(station, follows, tasks, known)

    def _add_routes(self, station: Station, known: dict[int, Slot]) -> Choices:
        follows = {(previous, job): self._boolean(known[job].previous == previous) for previous, job in station.setup}
        followed = {slot.previous for slot in known.values()}
        last = {(job, FRESH): self._boolean(job not in followed) for job in station.time}
        node = {job: index for index, job in enumerate((FRESH, *station.time))}
        if follows:
            self.cp.add_multiple_circuit([(node[i], node[j], chosen) for (i, j), chosen in (follows | last).items()])
            self.cp.add(sum(follows[FRESH, job] for job in station.time) <= station.machines)
        self._follows.append(follows)
        return follows

    def _add_task(self, station: Station, follows: Choices, window: Window, known: Slot) -> Task:
        job = known.job
        time, least = station.time[job], station.least_time(job)
        task = Task(
            self._integer(window.earliest - least, window.latest - least, known.setup_start),
            self._integer(least, max(station.setups_to(job)) + time, known.end - known.setup_start),
            self._integer(*window, known.end),
        )
        pairs = [(previous, job) for previous in (FRESH, *station.time) if previous != job]
        self.cp.add(task.length == time + sum(station.setup[pair] * follows[pair] for pair in pairs))
        self.cp.add(task.end == task.begin + task.length)
        self.cp.add(task.begin >= self._ready[job])
        self._ready[job], self._latest[job] = task.end, window.latest
        return task

    def _add_order(self, station: Station, follows: Choices, tasks: dict[int, Task], known: dict[int, Slot]) -> None:
        """On a single machine, of any two jobs one delays the other. The routes imply it, but this prunes sooner."""
        place, before = {job: index for index, job in enumerate(known)}, {}
        for i, j in itertools.combinations(tasks, 2):
            before[i, j] = self._boolean(place[i] < place[j])
            before[j, i] = ~before[i, j]
        for (i, j), chosen in before.items():
            self.cp.add(tasks[j].begin >= tasks[i].end).only_enforce_if(chosen)
            self.cp.add_implication(follows[i, j], chosen)
            self.cp.add_implication(follows[FRESH, i], chosen)
        opening = self._integer(0, max(self._latest), next(iter(known.values())).setup_start)
        self.cp.add_min_equality(opening, [task.begin for task in tasks.values()])
        least, least_ends = {job: station.least_time(job) for job in tasks}, {}
        for job, task in tasks.items():
            turn = opening + sum(least[other] * before[other, job] for other in tasks if other != job)
            self.cp.add(opening == task.begin).only_enforce_if(follows[FRESH, job])
            self.cp.add(task.begin >= turn)
            least_ends[job] = turn + task.length
        self._least_completions.append(least_ends)

    def _add_objective(self, known: dict[int, float]) -> None:
        problem, jobs = self._problem, self._problem.measured
        total = self._integer(0, sum(math.ceil(self._latest[job]) for job in jobs), sum(known[job] for job in jobs))
        self.cp.add(total == sum(self._ready[job] for job in jobs))
        for bounds in self._least_completions:
            self.cp.add(total >= sum(bounds.get(job, self._ready[job]) for job in jobs))
        tardiness = []
        for job in jobs:
            due = problem.due[job]
            tardiness.append(self._integer(0, max(self._latest[job] - due, 0), max(known[job] - due, 0)))
            self.cp.add(tardiness[-1] >= self._ready[job] - due)
        flow = total - sum(problem.release[job] for job in jobs)
        self.cp.minimize(problem.flow_weight * flow + problem.tardiness_weight * sum(tardiness))

    def _integer(self, low: float, high: float, hint: float) -> Any:
        variable = self.cp.new_int_var(int(low), math.ceil(high), "")
        self.cp.add_hint(variable, int(hint))
        return variable

    def _boolean(self, hint: bool) -> Any:
        variable = self.cp.new_bool_var("")
        self.cp.add_hint(variable, hint)
        return variable
