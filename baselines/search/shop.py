"""An instance as the search sees it: the kernel's arrays for the times, and its own for the sequences and costs."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from dffl_env import Instance, Objective, Schedule
from dffl_env.kernel_api import Problem, SetupKind, Sim, record
from dffl_env.model.fields import NOT_RUNNING, ROUTES
from dffl_env.model.schedule import ROW

from .charges import CHARGE, PROMISE_PRICE, Charges

PLAN_ENTRY = record(operation="u4", machine="u4")
"""A plan is an array of these, in which each machine's operations stand in their order. It has no cycle.

Starting everything as early as the plan allows is always best, so a plan fixes a schedule.
"""
OPERATION = record(
    end="f8",
    setup="f8",
    time="f8",
    delay_rate="f8",  # what it would cost to end a unit of time later
    lag="f8",
    not_before="f8",
    job="u4",
    identity="u4",  # see `setups.setup_identity`
    predecessor="u4",  # the job's previous operation, or its arrival
    successor="u4",  # its next one, or 0
    machine="u4",
    place="u4",
    source="u4",  # its index in the kernel's table
    stage="u2",
    is_planned="?",
    is_marked="?",  # only within one search of the links
    has_old_end="?",  # a move on trial has noted its end
)
MACHINE_SEQUENCE = record(
    size="i8",  # its operations are at the places 1 to `size`, and place 0 holds the machine's first state
    first_stale="i8",  # the places whose times must be worked out anew
    last_stale="i8",
    cursor="i8",  # this and the next are how far a sweep over all machines has come here
    delay_rate="f8",
    stage="u4",
    machine_type="u4",  # the same for machines that take the same time for every job
)
JOB = record(
    release="f8",
    due="f8",
    lag="f8",
    flow_rate="f8",
    tardiness_rate="f8",
    late_penalty="f8",
    setup_rate="f8",
    promise="f8",
    promise_price="f8",
    last="u4",
)
MAX_TERM = record(factor="f8", floor="f8", squares="f8", trial="f8")
"""A term of the objective, such as the makespan, that is the greatest of the jobs' last ends less their `limits`."""

NIGHT = record(closes="f8", opens="f8", max_ramp="f8", ramp="f8")
"""A long closing of the last stage. Its `ramp` of open time on each side is at most its `max_ramp`."""
_MOST_NIGHTS = 200


class Costs(NamedTuple):
    jobs: np.ndarray  # JOB
    max_terms: np.ndarray  # MAX_TERM
    limits: np.ndarray  # by job and term; infinite for a job that does not count
    nights: np.ndarray  # NIGHT
    charges: np.ndarray  # CHARGE by `source`, or empty without an old plan


class Shop(NamedTuple):
    """One timetable. Each job has its arrival in `operations`, and then its route. The machines' follow."""

    sim: Sim
    costs: Costs
    operations: np.ndarray  # OPERATION
    sequences: np.ndarray  # MACHINE_SEQUENCE by machine
    places: np.ndarray  # operations by machine and place


class Layout:
    """Lays an instance out as a `Shop`, and converts between schedules and plans.

    Args:
        instance: Its actual times and breakdowns count as known.
        objective: What a plan costs.
        jobs: A mask of the jobs to plan. By default all.
        charges: Those for changes to an old plan.
    """

    def __init__(
        self, instance: Instance, objective: Objective, jobs: np.ndarray | None = None, charges: Charges | None = None
    ) -> None:
        self.instance, self.objective, self._problem = instance, objective, Problem.of(instance)
        routes, self.first_machine = instance.routes, self._problem.stages["first_machine"].astype(int)
        self.arrivals = (instance._first_operations[:-1] + np.arange(len(instance))).astype(np.uint32)
        self.indices = np.arange(len(routes)) + routes.job + 1  # in a shop's `operations`, of those of `routes`
        self._running = np.flatnonzero(instance.running_on != NOT_RUNNING)
        self.is_planned = np.ones(len(routes), bool) if jobs is None else jobs[routes.job]
        self.is_planned[instance._first_operations[self._running]] = False
        self.stages = np.unique(routes.stage[self.is_planned]).tolist()
        self.job_count = len(np.unique(routes.job[self.is_planned]))
        self.has_changeovers = any(stage.mean_setup or any(stage.initial_setup or ()) for stage in instance.stages)
        self.runs_forward = ROUTES not in instance.features
        self.durations = instance.operation_times + routes.setup  # the work that no order of the jobs can save
        self._operations, last = self._lay_out_operations()
        self._costs = _costs_of(instance, objective, last, self._operations["lag"][last], self.durations)
        self._sequences = np.zeros(len(self._problem.machines), MACHINE_SEQUENCE)
        self._sequences["stage"], self._sequences["machine_type"] = (
            self._problem.machines["stage"],
            self._machine_types(),
        )
        self.has_equal_machines = len(np.unique(self._sequences[["stage", "machine_type"]])) == len(instance.stages)
        self.planned = np.flatnonzero(self._operations["is_planned"]).astype(np.uint32)
        self.mean_time = float(self.durations[self.is_planned].mean()) if len(self.planned) else 1.0
        rates = self._costs.jobs["flow_rate"] + self._costs.jobs["tardiness_rate"] + self._costs.jobs["setup_rate"]
        rates += self._costs.jobs["late_penalty"] / self.mean_time
        rates, shared = rates[instance.measured], self._costs.max_terms["factor"].sum() / len(instance)
        self.delay_rate = float(rates.mean() + shared)
        self.has_charges = charges is not None
        if charges is not None:  # by the median, so that one rush order does not raise every price
            self._add_charges(charges, float(np.median(rates) + shared) * self.mean_time)

    def new_shop(self) -> Shop:
        """An empty timetable, with its own copy of every array that a search changes."""
        sim = self._problem.new_sim()
        sim.availability["stops"] = sim.availability["downtime"]
        sim.availability["opens_at"] = np.inf
        most = np.bincount(self.instance.routes.stage[self.is_planned], minlength=1).max()
        places = np.zeros((len(self._sequences), most + 2), np.uint32)
        places[:, 0] = np.arange(len(self._operations))[-len(self._sequences) :]
        costs = self._costs._replace(
            **{name: getattr(self._costs, name).copy() for name in ("max_terms", "nights", "charges")}
        )
        return Shop(sim, costs, self._operations.copy(), self._sequences.copy(), places)

    def plan_of(self, schedule: Schedule) -> np.ndarray:
        """The plan that keeps a schedule's order, machine after machine. What it lacks goes last, in job order."""
        routes, is_kept = self.instance.routes, self.is_planned[schedule.operation_indices]
        rows, kept, is_lacking = schedule.rows[is_kept], schedule.operation_indices[is_kept], self.is_planned.copy()
        is_lacking[kept] = False
        lacking, plan = np.flatnonzero(is_lacking), np.empty(len(self.planned), PLAN_ENTRY)
        plan["operation"] = self.indices[np.append(kept, lacking)]
        plan["machine"][: len(rows)] = self.first_machine[rows["stage"]] + rows["machine"]
        for stage in np.unique(routes.stage[lacking]).tolist():
            here = np.flatnonzero(routes.stage[lacking] == stage)
            eligible = (self.instance.times_on_machines(stage)[is_lacking[routes.at(stage)]] > 0).cumsum(axis=1)
            turn = np.arange(len(here)) % eligible[:, -1]
            plan["machine"][len(rows) + here] = self.first_machine[stage] + (eligible > turn[:, None]).argmax(axis=1)
        return plan[plan["machine"].argsort(kind="stable")]

    def schedule_of(self, plan: np.ndarray, times: np.ndarray) -> Schedule:
        """A plan's operations with their setup starts, starts and ends, and those that were already running."""
        rows, running, instance = np.empty(len(plan), ROW), np.empty(len(self._running), ROW), self.instance
        rows["job"], rows["stage"] = self.jobs_of(plan["operation"]), self._operations["stage"][plan["operation"]]
        rows["machine"] = plan["machine"] - self.first_machine[rows["stage"]]
        rows["setup_start"], rows["start"], rows["end"] = times.T
        running["job"], running["stage"] = self._running, self._operations["stage"][self.arrivals[self._running] + 1]
        running["machine"], running["end"] = instance.running_on[self._running], instance.running_until[self._running]
        running["setup_start"] = running["start"] = instance.start
        return Schedule(instance, np.append(running, rows))

    def jobs_of(self, operations: np.ndarray) -> np.ndarray:
        return self._operations["job"][operations]

    def _lay_out_operations(self) -> tuple[np.ndarray, np.ndarray]:
        """With each job's last operation, which is its arrival if nothing of it is planned."""
        instance, problem, routes, indices = self.instance, self._problem, self.instance.routes, self.indices
        operations = np.zeros(len(instance) + len(routes) + len(problem.machines), OPERATION)
        machines, is_hashed = operations[-len(problem.machines) :], problem.stages["setup_kind"] == SetupKind.HASHED
        identity = np.where(is_hashed[routes.stage], routes.job + 1, problem.operations["family"][:-1])
        for name in ("job", "stage", "lag", "not_before"):
            operations[name][indices] = getattr(routes, name)
        operations["source"][indices], operations["identity"][indices] = np.arange(len(routes)), identity
        operations["is_planned"][indices], operations["job"][self.arrivals] = self.is_planned, np.arange(len(instance))
        has_work = np.diff(instance._first_operations) > 0
        operations["end"][self.arrivals] = np.where(has_work, instance.release.clip(instance.start), instance.release)
        machines["identity"] = problem.machines["first_setup_state"]

        arrivals = self.arrivals[self._running]  # each stands for its job's running operation
        running = operations[arrivals + 1]
        busy = self.first_machine[running["stage"]] + instance.running_on[self._running]
        operations["end"][arrivals] = machines["end"][busy] = instance.running_until[self._running]
        operations["lag"][arrivals], machines["identity"][busy] = running["lag"], running["identity"]

        planned, jobs, last = indices[self.is_planned], routes.job[self.is_planned], self.arrivals.copy()
        previous = np.where(operations["is_planned"][planned - 1], planned - 1, self.arrivals[jobs])
        operations["predecessor"][planned], operations["successor"][previous] = previous, planned
        np.maximum.at(last, jobs, planned.astype(np.uint32))
        return operations, last

    def _add_charges(self, charges: Charges, unit: float) -> None:
        jobs = self._costs.jobs
        self._costs = self._costs._replace(charges=charges.records(self.indices, unit, self.mean_time))
        jobs["promise"], jobs["promise_price"] = charges.promises, PROMISE_PRICE * charges.scale * unit
        self._operations["not_before"][self.indices] = np.maximum(
            self.instance.routes.not_before, charges.frozen_starts
        )
        self._sequences["machine_type"] = np.arange(len(self._sequences))  # equal machines no longer swap for nothing

    def _machine_types(self) -> list[int]:
        kinds: dict[bytes, int] = {}
        tables = map(self.instance.times_on_machines, range(len(self.instance.stages)))
        return [kinds.setdefault(column.tobytes(), len(kinds)) for table in tables for column in table.T]


def _costs_of(
    instance: Instance, objective: Objective, last: np.ndarray, lag: np.ndarray, durations: np.ndarray
) -> Costs:
    """`lag` is that after each job's last operation."""
    share = instance.measured / instance.measured.sum()
    jobs = np.zeros(len(instance), JOB)
    jobs["release"], jobs["due"], jobs["last"], jobs["lag"] = instance.release, instance.due, last, lag
    jobs["flow_rate"] = objective.flow * share * instance.weight
    jobs["tardiness_rate"] = objective.tardiness * share * instance.weight
    jobs["late_penalty"] = objective.late * share * instance.weight
    jobs["setup_rate"] = objective.setup * share
    origins = {"makespan": np.zeros(len(instance)), "max_flow": instance.release, "max_tardiness": instance.due}
    terms = [term for term in origins if term in objective.factors]
    max_terms, limits = np.zeros(len(terms), MAX_TERM), np.empty((len(instance), len(terms)))
    for index, term in enumerate(terms):
        max_terms["factor"][index] = objective.factors[term]
        limits[:, index] = np.where(instance.measured, origins[term] - lag, np.inf)
    return Costs(jobs, max_terms, limits, _nights_of(instance, durations), np.zeros(0, CHARGE))


def _nights_of(instance: Instance, durations: np.ndarray) -> np.ndarray:
    """Those of the last stage's machine with the longest hours, for as long as the work could last."""
    machines = instance.stages[-1].machine_list
    if not machines:
        return np.zeros(0, NIGHT)
    machine = max(machines, key=lambda each: each.shifts.open_share if each.shifts else 1)
    until = max(instance.start, instance.release[-1]) + 5 * durations.sum()
    closings = np.array(list(islice(machine.closed_between(instance.start, until), _MOST_NIGHTS))).reshape(-1, 2)
    closings = closings[closings[:, 1] - closings[:, 0] > durations.sum() / (len(instance) * len(instance.stages))]
    nights = np.zeros(len(closings), NIGHT)
    nights["closes"], nights["opens"] = closings.T
    days = np.concatenate([[np.inf], closings[1:, 0] - closings[:-1, 1], [np.inf]])[: len(nights) + 1]
    nights["max_ramp"] = np.minimum(days[:-1], days[1:]) / 2
    return nights
