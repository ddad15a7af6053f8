"""An agent that plays a schedule, to see how a fixed plan fares when times and machines do not keep to it."""

import itertools
import warnings
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dffl_env import HOLD, Context, Decision, InputError, InputWarning, Instance, Line
from dffl_env.common.errors import Refusal
from dffl_env.common.storage import PathLike
from dffl_env.io.schedule_file import load_saved_plan
from dffl_env.model.fields import NOT_RUNNING
from dffl_env.simulation.agent import PlanFollower

if TYPE_CHECKING:
    from dffl_env.tables.plans.saved_plan import SavedPlan

Plan = dict[tuple[str, str], int]
"""By job and stage, each operation's machine, in the order in which they start."""

_NAMES_SHOWN = 20


class FixedPlan(PlanFollower):
    """Keeps a schedule's jobs on their machines and in their order, and starts each as soon as it can.

    A machine waits for its next job, released or not. Operations that are done are passed over, and a warning names the
    orders that are gone. An env allows no such waiting: where it cannot hold, the agent starts the first job of the
    plan that it can, on its own machine if that is idle.

    Args:
        schedule: A `Schedule`, or any rows in their order that begin with a job's id, a stage's name and a machine's
            place in the stage, from 0.

    >>> from dffl_env import Instance, Job, Stage, evaluate
    >>> instance = Instance([Stage("cut")], [Job("A", {"cut": 5}), Job("B", {"cut": 2}, release=1)])
    >>> [each.job for each in evaluate(FixedPlan([("B", "cut", 0), ("A", "cut", 0)]), instance).schedule]
    ['B', 'A']
    """

    name = "plan"
    holds = True

    def __init__(self, schedule: Iterable[Sequence[Any]]) -> None:
        self._plan: Plan = {(job, stage): machine for job, stage, machine, *_ in schedule}

    def reset(self, context: Context) -> None:
        """Go back to the plan's start.

        Args:
            context: Its line must have the plan's stages and machines.
        """
        plan, orders = self._plan_for(context.line, context._orders), context._orders
        if orders is not None:
            plan = _still_to_start(plan, orders)
        _check_machines(plan, context.line, orders)
        self._stages, self._knows_orders = context.line.stage_names, orders is not None
        self._ranks = {operation: (rank, machine) for rank, (operation, machine) in enumerate(plan.items())}
        self._sequences: dict[tuple[str, int], deque[str]] = defaultdict(deque)
        for (job, stage), machine in plan.items():
            self._sequences[stage, machine].append(job)
        self._numbers: dict[str, int] = {}

    def act(self, decision: Decision) -> int:
        """The candidate that is next on its machine, or `HOLD`.

        Args:
            decision: The open decision.
        """
        if (candidate := self._next_candidate(decision)) is not None:
            return candidate
        return HOLD if self._knows_orders or decision.can_hold else self._earliest_candidate(decision)

    def waits(self, decision: Decision) -> bool:
        return self._knows_orders and self._next_candidate(decision) is None

    def _plan_for(self, line: Line, orders: Instance | None) -> Plan:
        return self._plan

    def _next_candidate(self, decision: Decision) -> int | None:
        self._note_arrivals(decision)
        stage, jobs, machines = self._stages[decision.stage], decision.jobs, decision.machines
        for machine in np.flatnonzero(np.bincount(machines)).tolist():
            sequence = self._sequences[stage, machine]
            while sequence and self._has_started(decision, sequence[0]):
                sequence.popleft()
            if sequence and (is_next := (jobs == self._numbers.get(sequence[0], -1)) & (machines == machine)).any():
                return int(is_next.argmax())
        return None

    def _earliest_candidate(self, decision: Decision) -> int:
        stage, costs = self._stages[decision.stage], []
        for job, machine in zip(decision.jobs.tolist(), decision.machines.tolist(), strict=True):
            if (operation := (decision.job(job).id, stage)) not in self._ranks:
                raise _lacking(*operation)
            rank, own = self._ranks[operation]
            costs.append((own != machine, rank))
        return costs.index(min(costs))

    def _note_arrivals(self, decision: Decision) -> None:
        for number in itertools.count(len(self._numbers)):
            try:
                self._numbers[decision.job(number).id] = number
            except InputError:
                return

    def _has_started(self, decision: Decision, job: str) -> bool:
        """At the deciding stage. It is read off the line, since an env does not ask where there is no choice."""
        if (number := self._numbers.get(job)) is None:
            return False
        for stage in range(decision.stage, -1, -1):
            is_on_machine = stage < decision.stage and any(
                each.job == number for each in decision.machine_states(stage)
            )
            if is_on_machine or number in decision.queue(stage):
                return False
        return True


class _PlanFromFile(FixedPlan):
    """Keeps a schedule's jobs on their machines and in their order, and starts each as soon as it can."""

    def __init__(self, saved: "SavedPlan") -> None:
        self._saved = saved

    def _plan_for(self, line: Line, orders: Instance | None) -> Plan:
        try:
            rows = self._saved.on(line, None if orders is None else orders.ids)
        except InputError as error:
            raise Refusal(str(error)) from None
        return {(job, stage): machine for job, stage, machine in rows}


def load_plan(path: PathLike, **options: Any) -> FixedPlan:
    """The agent that plays a file of `--schedule`.

    Args:
        path: The file.
        options: Those of `load_instance` for the orders, such as `dates`.
    """
    return _PlanFromFile(load_saved_plan(path, **options))


def _still_to_start(plan: Plan, orders: Instance) -> Plan:
    """Without the operations that are done or under way. A machine would wait for ever for one of those."""
    stages, to_start = orders.line.stage_names, set()
    for job, name in enumerate(orders.ids):
        route = [(name, stages[stage]) for stage in orders.processing[job].nonzero()[0].tolist()]
        route = route[int(orders.running_on[job] != NOT_RUNNING) :]
        planned = list(itertools.takewhile(plan.__contains__, route))
        # A run ends with its measured jobs, so its schedule may lack the last operations of the others.
        if (rest := route[len(planned) :]) and (orders.measured[job] or any(map(plan.__contains__, rest))):
            raise _lacking(*rest[0])
        to_start.update(planned)
    known = set(orders.ids)
    if gone := list(dict.fromkeys(job for job, _ in plan if job not in known)):
        names = ", ".join(map(repr, gone[:_NAMES_SHOWN]))
        more = f" and {len(gone) - _NAMES_SHOWN:,} more" * (len(gone) > _NAMES_SHOWN)
        message = f"the plan goes on without its orders that are done or no longer listed: {names}{more}."
        warnings.warn(message, InputWarning, stacklevel=2)
    return {operation: machine for operation, machine in plan.items() if operation in to_start}


def _check_machines(plan: Plan, line: Line, orders: Instance | None) -> None:
    counts = {stage.name: stage.machines for stage in line.stages}
    for (_, stage), machine in plan.items():
        if machine not in range(counts.get(stage, 0)):
            raise Refusal(f"the plan uses machine {machine + 1} of stage {stage!r}, which this line lacks")
    if orders is None or not orders.planned_times.size:
        return
    jobs = {name: job for job, name in enumerate(orders.ids)}
    times = {line.stages[index].name: orders.planned_times[:, columns] for index, columns in line.listed_columns}
    for (job, stage), machine in plan.items():
        if stage in times and not times[stage][jobs[job], machine] > 0:
            name = line.stages[line.stage_names.index(stage)].machine_names[machine]
            raise Refusal(f"the plan puts job {job!r} on machine {name!r} of stage {stage!r}, which cannot run it")


def _lacking(job: str, stage: str) -> Refusal:
    return Refusal(f"the plan lacks job {job!r} at stage {stage!r}; solve the present orders again")
