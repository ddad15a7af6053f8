"""An agent that plays a schedule, to see how a fixed plan fares when times and machines do not keep to it."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import Any

from dffl_env import HOLD, Context, Decision, InputError
from dffl_env.common.errors import Refusal
from dffl_env.common.storage import PathLike
from dffl_env.io.schedule_file import load_work_order


class FixedPlan:
    """Keeps a schedule's jobs on their machines and in their order, and starts each as soon as it can.

    A machine waits for its next job wherever the model lets an agent hold. Elsewhere the agent must start a job, and it
    takes the first of the plan that it can, on its own machine if that is idle.

    Args:
        schedule: A `Schedule`, or any rows in their order that begin with a job's id, a stage's name and a machine's
            place in the stage, from 0. Every job that it lists must come, since its machines wait for it.

    >>> from dffl_env import Instance, Job, Stage, evaluate
    >>> instance = Instance([Stage("cut")], [Job("A", {"cut": 5}), Job("B", {"cut": 2})])
    >>> [each.job for each in evaluate(FixedPlan([("B", "cut", 0), ("A", "cut", 0)]), instance).schedule]
    ['B', 'A']
    """

    name = "plan"
    holds = True

    def __init__(self, schedule: Iterable[Sequence[Any]]) -> None:
        self._plan = {(job, stage): (rank, machine) for rank, (job, stage, machine, *_) in enumerate(schedule)}

    def reset(self, context: Context) -> None:
        """Go back to the plan's start.

        Args:
            context: Its line must have the plan's stages and machines.
        """
        self._stages, machines = context.line.stage_names, {each.name: each.machines for each in context.line.stages}
        self._routes: dict[tuple[str, int], deque[str]] = defaultdict(deque)
        for (job, stage), (_, machine) in self._plan.items():
            if machine not in range(machines.get(stage, 0)):
                raise Refusal(f"the plan uses machine {machine + 1} of stage {stage!r}, which this line lacks")
            self._routes[stage, machine].append(job)
        self._ids: list[str] = []
        self._numbers: dict[str, int] = {}

    def act(self, decision: Decision) -> int:
        """The candidate that is next on its machine, or `HOLD`.

        Args:
            decision: The open decision.
        """
        self._note_arrivals(decision)
        stage, jobs, machines = self._stages[decision.stage], decision.jobs, decision.machines
        for machine in dict.fromkeys(machines.tolist()):
            route = self._routes[stage, machine]
            while route and self._has_started(decision, route[0]):
                route.popleft()
            if route and (is_next := (jobs == self._numbers.get(route[0], -1)) & (machines == machine)).any():
                return int(is_next.argmax())
        if decision.can_hold:
            return HOLD
        planned = (self._plan[self._ids[job], stage] for job in jobs.tolist())
        costs = [(own != machine, rank) for (rank, own), machine in zip(planned, machines.tolist(), strict=True)]
        return costs.index(min(costs))

    def _note_arrivals(self, decision: Decision) -> None:
        for number in itertools.count(len(self._ids)):
            try:
                job = decision.job(number)
            except InputError:
                return
            for stage, time in zip(self._stages, job.processing, strict=True):
                if time and (job.id, stage) not in self._plan:
                    raise Refusal(f"the plan lacks job {job.id!r} at stage {stage!r}; solve the present orders again")
            self._ids.append(job.id)
            self._numbers[job.id] = number

    def _has_started(self, decision: Decision, job: str) -> bool:
        """At the deciding stage. It is read off the line, since an agent is not asked where it has no choice."""
        if (number := self._numbers.get(job)) is None:
            return False
        for stage in range(decision.stage, -1, -1):
            is_on_machine = stage < decision.stage and any(
                each.job == number for each in decision.machine_states(stage)
            )
            if is_on_machine or number in decision.queue(stage):
                return False
        return True


def load_plan(path: PathLike) -> FixedPlan:
    """From a file that `--schedule` wrote."""
    return FixedPlan(load_work_order(path))
