"""An agent that plays a schedule, to see how a fixed plan fares when times and machines do not keep to it."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dffl_env import HOLD, Context, Decision, InputError, Line, Schedule
from dffl_env.common.errors import Refusal
from dffl_env.common.storage import PathLike
from dffl_env.io.schedule_file import load_saved_plan
from dffl_env.model.schedule import PlanStep
from dffl_env.simulation.agent import PlanFollower

from .plan_matching import check_machines, lacking, match_route, routes_of, steps_by_job, still_to_start

if TYPE_CHECKING:
    from dffl_env.tables import SavedPlan


class FixedPlan(PlanFollower):
    """Keeps a schedule's jobs on their machines and in their order, and starts each as soon as it can.

    A machine waits for its next job, released or not. Operations that are done are passed over, and a warning names the
    orders that are gone. An env allows no such waiting: where it cannot hold, the agent starts the first job of the
    plan that it can, on its own machine if that is idle.

    Args:
        schedule: A `Schedule`, or any rows in their order that begin with a job's id, a stage's name and a machine's
            place in the stage, from 0. A job's rows for one stage are its visits there, in order.

    >>> from dffl_env import Instance, Job, Stage, evaluate
    >>> instance = Instance([Stage("cut")], [Job("A", {"cut": 5}), Job("B", {"cut": 2}, release=1)])
    >>> [each.job for each in evaluate(FixedPlan([("B", "cut", 0), ("A", "cut", 0)]), instance).schedule]
    ['B', 'A']
    """

    name = "plan"
    holds = True

    def __init__(self, schedule: Iterable[Sequence[Any]]) -> None:
        numbers = schedule.operation_numbers.tolist() if isinstance(schedule, Schedule) else itertools.repeat(None)
        rows = zip(schedule, numbers, strict=False)
        self._given = [PlanStep(job, stage, machine, number) for (job, stage, machine, *_), number in rows]

    def reset(self, context: Context) -> None:
        """Go back to the plan's start.

        Args:
            context: Its line must have the plan's stages and machines.
        """
        orders = context._orders
        self._stages, self._knows_orders = context.line.stage_names, orders is not None
        self._numbers: dict[str, int] = {}
        if orders is None:
            self._plan, self._indices = self._plan_for(context.line, None), dict[int, int]()
            self._steps_by_job = steps_by_job(self._plan)
            check_machines(self._plan, context.line)
        else:
            self._plan = self._plan_for(context.line, routes := routes_of(orders))
            self._indices = still_to_start(self._plan, orders, routes)
        self._sequences: dict[tuple[str, int], deque[int]] = defaultdict(deque)
        for rank in self._indices if self._knows_orders else range(len(self._plan)):
            self._sequences[self._plan[rank].stage, self._plan[rank].machine].append(rank)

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

    def _plan_for(self, line: Line, routes: Mapping[str, Sequence[str]] | None) -> list[PlanStep]:
        return self._given

    def _next_candidate(self, decision: Decision) -> int | None:
        self._note_arrivals(decision)
        stage, jobs, machines = self._stages[decision.stage], decision.jobs, decision.machines
        for machine in np.flatnonzero(np.bincount(machines)).tolist():
            sequence = self._sequences[stage, machine]
            while sequence and self._has_started(decision, sequence[0]):
                sequence.popleft()
            job = self._numbers.get(self._plan[sequence[0]].job) if sequence else None
            # A job may wait here for an earlier visit, which is planned on another machine.
            is_its_turn = job is not None and decision.operations_done(job) == self._indices[sequence[0]]
            if is_its_turn and (is_next := (jobs == job) & (machines == machine)).any():
                return int(is_next.argmax())
        return None

    def _earliest_candidate(self, decision: Decision) -> int:
        costs = []
        for job, machine in zip(decision.jobs.tolist(), decision.machines.tolist(), strict=True):
            name, index = decision.job(job).id, decision.operations_done(job)
            rank = next((rank for rank in self._steps_by_job[name] if self._indices.get(rank) == index), None)
            if rank is None:
                raise lacking(name, self._stages[decision.stage])
            costs.append((self._plan[rank].machine != machine, rank))
        return costs.index(min(costs))

    def _note_arrivals(self, decision: Decision) -> None:
        """An env tells a job's route only when the job arrives."""
        for number in itertools.count(len(self._numbers)):
            try:
                name = decision.job(number).id
            except InputError:
                return
            self._numbers[name] = number
            if not self._knows_orders:
                route = [task.stage for task in decision.route(number)]
                ranks = match_route(self._steps_by_job[name], route, is_running=False, may_end_early=True)
                self._indices |= {rank: index for index, rank in ranks.items()}

    def _has_started(self, decision: Decision, rank: int) -> bool:
        """It is read off the line, since an env does not ask where there is no choice."""
        if (job := self._numbers.get(self._plan[rank].job)) is None:
            return False
        index, done = self._indices.get(rank, -1), decision.operations_done(job)
        if index == done and not self._knows_orders:  # it may have had to start on another machine
            return any(each.job == job for each in decision.machine_states())
        return index < done


class _PlanFromFile(FixedPlan):
    """Keeps a schedule's jobs on their machines and in their order, and starts each as soon as it can."""

    def __init__(self, saved: "SavedPlan") -> None:
        self._saved = saved

    def _plan_for(self, line: Line, routes: Mapping[str, Sequence[str]] | None) -> list[PlanStep]:
        try:
            return self._saved.on(line, routes)
        except InputError as error:
            raise Refusal(str(error)) from None


def load_plan(path: PathLike, **options: Any) -> FixedPlan:
    """The agent that plays a file of `--schedule`.

    Args:
        path: The file.
        options: Those of `load_instance` for the orders, such as `dates`.
    """
    return _PlanFromFile(load_saved_plan(path, **options))
