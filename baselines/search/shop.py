"""An instance as the search sees it: the kernel's arrays for the times, and its own for the sequences and costs."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from dffl_env import Instance, Objective, Schedule
from dffl_env.kernel_api import Problem, SetupKind, Sim, record
from dffl_env.model.fields import NOT_RUNNING
from dffl_env.model.routes import by_stage
from dffl_env.model.schedule import ROW

PLAN_ENTRY = record(operation="u4", machine="u4")
"""A plan is an array of these, in which each machine's operations stand in their order.

Starting everything as early as the plan allows is always best, so a plan fixes a schedule.
"""
OPERATION = record(
    end="f8",
    setup="f8",
    time="f8",
    delay_rate="f8",  # what it would cost to end a unit of time later
    job="u4",
    identity="u4",  # see `setups.setup_identity`
    predecessor="u4",  # the job's previous operation, or its arrival
    successor="u4",  # its next one, or 0
    machine="u4",
    place="u4",
    source="u4",  # its index in the kernel's table
    stage="u2",
    is_planned="?",
)
MACHINE_SEQUENCE = record(
    size="i8",  # its operations are at the places 1 to `size`, and place 0 holds the machine's first state
    first_stale="i8",  # the places whose times must be worked out anew
    last_stale="i8",
    stage="u4",
    machine_type="u4",  # the same for machines that take the same time for every job
)
JOB = record(release="f8", due="f8", flow_rate="f8", tardiness_rate="f8", late_penalty="f8", setup_rate="f8", last="u4")
MAX_TERM = record(factor="f8", floor="f8", squares="f8", trial="f8")
"""A term of the objective, such as the makespan, that is the greatest of the jobs' completions less their `limits`."""

NIGHT = record(closes="f8", opens="f8", max_ramp="f8", ramp="f8")
"""A long closing of the last stage. Its `ramp` of open time on each side is at most its `max_ramp`."""
_MOST_NIGHTS = 200


class Costs(NamedTuple):
    jobs: np.ndarray  # JOB
    max_terms: np.ndarray  # MAX_TERM
    limits: np.ndarray  # by job and term; infinite for a job that does not count
    nights: np.ndarray  # NIGHT


class Shop(NamedTuple):
    """One timetable. A job has a row of `operations`: its arrival, and one for each stage. The machines' follow."""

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
    """

    def __init__(self, instance: Instance, objective: Objective, jobs: np.ndarray | None = None) -> None:
        self.instance, self.objective, self._problem = instance, objective, Problem.of(instance)
        self.width = len(instance.stages) + 1
        self._first_machine = self._problem.stages["first_machine"].astype(int)
        self._running = np.flatnonzero(instance.running_on != NOT_RUNNING)
        self._running_at = (instance.processing[self._running] > 0).argmax(axis=1)
        self.visits = instance.processing > 0
        self.visits[self._running, self._running_at] = False
        if jobs is not None:
            self.visits[~jobs] = False
        # By job and stage, the work that no order of the jobs can save.
        self.durations = instance.mean_times + by_stage(instance.routes, instance.routes.setup, self.visits.shape)
        self._operations, last = self._lay_out_operations()
        self._costs = _costs_of(instance, objective, last, self.durations)
        self._sequences = np.zeros(len(self._problem.machines), MACHINE_SEQUENCE)
        self._sequences["stage"], self._sequences["machine_type"] = (
            self._problem.machines["stage"],
            self._machine_types(),
        )
        self.has_equal_machines = len(np.unique(self._sequences[["stage", "machine_type"]])) == len(instance.stages)
        self.planned = np.flatnonzero(self._operations["is_planned"]).astype(np.uint32)
        self.mean_time = float(self.durations[self.visits].mean()) if len(self.planned) else 1.0
        rates = self._costs.jobs["flow_rate"] + self._costs.jobs["tardiness_rate"] + self._costs.jobs["setup_rate"]
        rates += self._costs.jobs["late_penalty"] / self.mean_time
        self.delay_rate = float(rates[instance.measured].mean() + self._costs.max_terms["factor"].sum() / len(instance))

    def new_shop(self) -> Shop:
        """An empty timetable, with its own copy of every array that a search changes."""
        sim = self._problem.new_sim()
        sim.availability["stops"] = sim.availability["downtime"]
        sim.availability["opens_at"] = np.inf
        places = np.zeros((len(self._sequences), int(self.visits.sum(axis=0).max()) + 2), np.uint32)
        places[:, 0] = len(self.instance) * self.width + np.arange(len(self._sequences))
        costs = self._costs._replace(max_terms=self._costs.max_terms.copy(), nights=self._costs.nights.copy())
        return Shop(sim, costs, self._operations.copy(), self._sequences.copy(), places)

    def plan_of(self, rows: np.ndarray) -> np.ndarray:
        """The plan that keeps the order of a schedule's rows. Operations that they lack go last, in job order.

        It is in the order of the stages.
        """
        rows = rows[self.visits[rows["job"], rows["stage"]]]
        lacking = self.visits.copy()
        lacking[rows["job"], rows["stage"]] = False
        jobs, stages = lacking.nonzero()
        plan = np.empty(len(self.planned), PLAN_ENTRY)
        plan["operation"] = np.append(rows["job"], jobs) * self.width + np.append(rows["stage"], stages) + 1
        plan["machine"][: len(rows)] = self._first_machine[rows["stage"]] + rows["machine"]
        for stage in np.unique(stages):
            here = np.flatnonzero(stages == stage)
            eligible = (self._times_at(stage)[jobs[here]] > 0).cumsum(axis=1)
            turn = np.arange(len(here)) % eligible[:, -1]
            plan["machine"][len(rows) + here] = self._first_machine[stage] + (eligible > turn[:, None]).argmax(axis=1)
        return plan[plan["machine"].argsort(kind="stable")]

    def schedule_of(self, plan: np.ndarray, times: np.ndarray) -> Schedule:
        """A plan's operations with their setup starts, starts and ends, and those that were already running."""
        rows, running, instance = np.empty(len(plan), ROW), np.empty(len(self._running), ROW), self.instance
        rows["job"], rows["stage"] = np.divmod(plan["operation"] - 1, self.width)
        rows["machine"] = plan["machine"] - self._first_machine[rows["stage"]]
        rows["setup_start"], rows["start"], rows["end"] = times.T
        running["job"], running["stage"] = self._running, self._running_at
        running["machine"], running["end"] = instance.running_on[self._running], instance.running_until[self._running]
        running["setup_start"] = running["start"] = instance.start
        return Schedule(instance, np.append(running, rows))

    def _lay_out_operations(self) -> tuple[np.ndarray, np.ndarray]:
        """With each job's last operation, which is its arrival if nothing of it is planned."""
        instance, problem, count = self.instance, self._problem, len(self.instance)
        operations = np.zeros(count * self.width + len(problem.machines), OPERATION)
        table, machines = operations[: count * self.width].reshape(count, -1), operations[count * self.width :]
        table["job"], table["stage"][:, 1:] = np.arange(count)[:, None], np.arange(self.width - 1)
        table["is_planned"][:, 1:] = self.visits
        source = problem.operations[:-1]
        cells, is_hashed = (source["job"], source["stage"] + 1), problem.stages["setup_kind"] == SetupKind.HASHED
        table["source"][cells] = np.arange(len(source))
        table["identity"][cells] = np.where(is_hashed[source["stage"]], source["job"] + 1, source["family"])
        has_work = instance.processing.any(axis=1)
        table["end"][:, 0] = np.where(has_work, instance.release.clip(instance.start), instance.release)
        machines["identity"] = problem.machines["first_setup_state"]

        busy = self._first_machine[self._running_at] + instance.running_on[self._running]
        table["end"][self._running, 0] = machines["end"][busy] = instance.running_until[self._running]
        machines["identity"][busy] = table["identity"][self._running, self._running_at + 1]

        last = np.arange(count) * self.width
        for stage, visits in enumerate(self.visits.T):
            here = np.flatnonzero(visits) * self.width + stage + 1
            operations["predecessor"][here], operations["successor"][last[visits]] = last[visits], here
            last[visits] = here
        return operations, last

    def _times_at(self, stage: int) -> np.ndarray:
        """By job and machine of the stage, the planned time, or 0."""
        instance = self.instance
        times = np.zeros((len(instance), instance.stages[stage].machines))
        times[instance.routes.job[instance.routes.at(stage)]] = instance.times_on_machines(stage)
        return times

    def _machine_types(self) -> list[int]:
        kinds: dict[bytes, int] = {}
        columns = (column for stage in range(self.width - 1) for column in self._times_at(stage).T)
        return [kinds.setdefault(column.tobytes(), len(kinds)) for column in columns]


def _costs_of(instance: Instance, objective: Objective, last: np.ndarray, durations: np.ndarray) -> Costs:
    share = instance.measured / instance.measured.sum()
    jobs = np.zeros(len(instance), JOB)
    jobs["release"], jobs["due"], jobs["last"] = instance.release, instance.due, last
    jobs["flow_rate"] = objective.flow * share * instance.weight
    jobs["tardiness_rate"] = objective.tardiness * share * instance.weight
    jobs["late_penalty"] = objective.late * share * instance.weight
    jobs["setup_rate"] = objective.setup * share
    origins = {"makespan": np.zeros(len(instance)), "max_flow": instance.release, "max_tardiness": instance.due}
    terms = [term for term in origins if term in objective.factors]
    max_terms, limits = np.zeros(len(terms), MAX_TERM), np.empty((len(instance), len(terms)))
    for index, term in enumerate(terms):
        max_terms["factor"][index] = objective.factors[term]
        limits[:, index] = np.where(instance.measured, origins[term], np.inf)
    return Costs(jobs, max_terms, limits, _nights_of(instance, durations))


def _nights_of(instance: Instance, durations: np.ndarray) -> np.ndarray:
    """Those of the last stage's machine with the longest hours, for as long as the work could last."""
    machines = instance.stages[-1].machine_list
    if not machines:
        return np.zeros(0, NIGHT)
    machine = max(machines, key=lambda each: each.shifts.open_share if each.shifts else 1)
    until = max(instance.start, instance.release[-1]) + 5 * durations.sum()
    closings = np.array(list(islice(machine.closed_between(instance.start, until), _MOST_NIGHTS))).reshape(-1, 2)
    closings = closings[closings[:, 1] - closings[:, 0] > durations.mean()]
    nights = np.zeros(len(closings), NIGHT)
    nights["closes"], nights["opens"] = closings.T
    days = np.concatenate([[np.inf], closings[1:, 0] - closings[:-1, 1], [np.inf]])[: len(nights) + 1]
    nights["max_ramp"] = np.minimum(days[:-1], days[1:]) / 2
    return nights
