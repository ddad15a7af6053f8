"""A decision as an agent sees it."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..common.errors import InputError
from ..kernel import entry
from ..kernel.priorities.names import terminal_named
from ..kernel.priorities.terminals import MEMO, Terminal
from ..kernel.state import Sim
from ..model.job import Task, route_of
from .pairs import Pairs
from .run import Simulation

if TYPE_CHECKING:
    from ..forks.fork import Fork
    from ..rules.rule import Rule

_CODES = {name: int(terminal) for name, terminal in Terminal.__members__.items()}


class MachineState(NamedTuple):
    """A machine as an agent sees it.

    Args:
        job: The job that it is setting up for or processing, paused or not; None if it has none.
        free_at: The forecast of when it finishes that job or, without one, when it opens. It is now if it is idle.
    """

    job: int | None
    free_at: float


class ArrivedJob(NamedTuple):
    """A job as an agent sees it.

    Args:
        id: Its id in the instance.
        release: When it arrived.
        due: Its due date, which is infinite if it has none.
        family: Its family, or None.
        processing: By stage, its mean planned time over the machines that can run it; 0 where it skips the stage,
            and the sum where it returns to it. `Decision.route` has each operation.
    """

    id: str
    release: float
    due: float
    family: str | None
    processing: tuple[float, ...]


class InTransit(NamedTuple):
    """A job that waits for a lag to pass, or for an operation's `not_before`.

    Args:
        job: Its number.
        until: When it joins its next queue or, after its last operation, completes.
    """

    job: int
    until: float


class Decision:
    """The candidates of one decision: pairs of a waiting job and an idle machine that can run it.

    They are ordered by the job's place in the queue, and then by machine. `decision["ST"]` has one entry per candidate,
    for any terminal. Stages and machines are numbered from 0, and jobs from 0 in order of arrival. Values are computed
    on demand, so read them before the simulation moves on. Agents are handed decisions, and never make one.

    Where a job returns to a stage, a method that takes the job and the stage speaks of its first operation there that
    has not ended, or else of its last. For a job that waits at the stage, that is the operation that it waits for.

    Args:
        simulation: The run whose open decision this is.
        shown: The candidates that an env's shortlist shows, or None for all.

    Attributes:
        now: The time.
        stage: The stage at which a job is to start.
    """

    __slots__ = ("_columns", "_count", "_shown", "_simulation", "_turn", "now", "stage")

    def __init__(self, simulation: Simulation, shown: np.ndarray | None = None) -> None:
        self._simulation, self._turn, self._count = simulation, simulation.turn, simulation.candidates
        self._shown = shown
        self._columns: dict[str, np.ndarray] = {}
        clock = simulation.sim.clock[0]
        self.now: float = float(clock["now"])
        self.stage: int = int(clock["stage"]) if self._count else 0

    def __len__(self) -> int:
        return self._count if self._shown is None else len(self._shown)

    def __getitem__(self, terminal: str) -> np.ndarray:
        if terminal not in self._columns:
            column = np.empty(self._count)
            code = _CODES[terminal] if terminal in _CODES else int(terminal_named(terminal))
            entry.fill_terminal(self._sim, code, np.empty(1, MEMO), column)
            self._columns[terminal] = self._visible(column)
        return self._columns[terminal].copy()

    @property
    def run(self) -> int:
        """In `act_many`, the place of this run's context among those that `reset_many` was given. Elsewhere 0."""
        return self._simulation.number

    def __repr__(self) -> str:
        return f"<Decision: {len(self)} candidates at stage {self.stage}, time {self.now:g}>"

    @property
    def jobs(self) -> np.ndarray:
        """Each candidate's job."""
        return self._visible(self._jobs_of(self._sim.candidates["operation"][: self._count]))

    @property
    def operations(self) -> np.ndarray:
        """Each candidate's operation, as an index into its job's `route`."""
        return self._visible(self._places_of(self._sim.candidates["operation"][: self._count]))

    @property
    def machines(self) -> np.ndarray:
        """Each candidate's machine, numbered within the stage."""
        first = int(self._sim.stages[self.stage]["first_machine"])
        return self._visible(self._sim.candidates["machine"][: self._count].astype(np.int64) - first)

    @property
    def can_hold(self) -> bool:
        """Whether an agent whose `holds` is true may answer `dffl_env.HOLD`."""
        return self._simulation.holds and entry.may_hold_now(self._sim)

    @property
    def pairs(self) -> Pairs:
        """The candidates, and beside them the pairs of a job and a machine that cannot start yet."""
        return Pairs(self)

    def queue(self, stage: int | None = None) -> np.ndarray:
        """The jobs that wait at a stage, in queue order.

        Args:
            stage: The stage, by default the deciding one.
        """
        stage = self._stage(stage)
        return self._sim.queues["job"][stage, : self._sim.stages[stage]["waiting"]].astype(np.int64)

    def machine_states(self, stage: int | None = None) -> list[MachineState]:
        """Every machine of a stage, the busy and closed ones too.

        Args:
            stage: The stage, by default the deciding one.
        """
        machines = self._machines(stage)
        entry.fill_forecasts(self._sim, self._stage(stage), forecasts := np.empty(len(machines)))
        states = zip(machines["busy"].tolist(), machines["job"].tolist(), forecasts.tolist(), strict=True)
        return [MachineState(job if busy else None, free_at) for busy, job, free_at in states]

    def machines_open(self, stage: int | None = None) -> np.ndarray:
        """Whether each machine of a stage is open now: within its shifts, and neither stopped nor broken.

        Args:
            stage: The stage, by default the deciding one.
        """
        return ~self._machines(stage)["closed"]

    def in_transit(self) -> list[InTransit]:
        """All jobs in transit, the soonest first. Each one's next operation is at `operations_done` in its `route`."""
        entries = self._sim.transit[: self._sim.clock[0]["in_transit"]][::-1]
        return list(map(InTransit, entries["job"].tolist(), entries["joins_at"].tolist()))

    def job(self, job: int) -> ArrivedJob:
        """What is known of a job.

        Args:
            job: The number of a job that has arrived.
        """
        instance, place, name = self._simulation.origin_of(self._arrived(job))
        family = instance.families[instance.family[place]] if instance.family[place] >= 0 else None
        record, times = self._sim.jobs[job], tuple(instance.mean_times[place].tolist())
        return ArrivedJob(name, float(record["release"]), float(record["late_after"]), family, times)

    def route(self, job: int) -> tuple[Task, ...]:
        """All of a job's operations as they are planned, the finished ones too. Their `actual` is always 1.

        Args:
            job: The number of a job that has arrived.
        """
        instance, place, _ = self._simulation.origin_of(self._arrived(job))
        shift = float(self._sim.jobs[job]["release"] - instance.release[place])  # of a job that a fork imagines
        return tuple(
            replace(task, time=copy(task.time), actual=1.0, not_before=task.not_before and task.not_before + shift)
            for task in route_of(instance.jobs[place])
        )

    def operations_done(self, job: int) -> int:
        """How many of a job's operations have ended: the index in its `route` of the one that it runs or waits for.

        Args:
            job: The number of a job that has arrived.
        """
        job = self._arrived(job)
        return int(self._sim.progress[job]["operation"]) - int(self._sim.jobs[job]["first_operation"])

    def weight(self, job: int) -> float:
        """A job's weight in the objective.

        Args:
            job: The number of a job that has arrived.
        """
        return float(self._sim.jobs[self._arrived(job)]["weight"])

    def planned_times(self, job: int, stage: int | None = None) -> np.ndarray:
        """A job's planned processing time on each machine of a stage; infinite where it will not or cannot run.

        Args:
            job: The number of a job that has arrived.
            stage: The stage, by default the deciding one.
        """
        out = np.empty(len(self._machines(stage)))
        entry.fill_planned_times(self._sim, self._stage(stage), self._arrived(job), out)
        return np.where(out > 0, out, np.inf)

    def setups(self, job: int, stage: int | None = None) -> np.ndarray:
        """A job's setup on each machine of a stage, after that machine's current or latest job, with its own setup.

        Args:
            job: The number of a job that has arrived.
            stage: The stage, by default the deciding one.
        """
        out = np.empty(len(self._machines(stage)))
        entry.fill_setups(self._sim, self._stage(stage), -1, self._arrived(job), out)
        return out

    def setup_between(self, previous_job: int, job: int, stage: int | None = None) -> float:
        """The setup that one job would need straight after another, with its own setup.

        Args:
            previous_job: The number of the job that would run first.
            job: The number of the job that would follow it.
            stage: The stage, by default the deciding one.
        """
        out = np.empty(1)
        entry.fill_setups(self._sim, self._stage(stage), self._arrived(previous_job), self._arrived(job), out)
        return float(out[0])

    def state(
        self, *, max_operations: int = 512, max_machines: int = 64, max_links: int = 2048, max_candidates: int = 32
    ) -> dict[str, np.ndarray]:
        """The whole shop, as `DFFLGraph-v0` observes it. Its `action_candidate` has what `act` answers for each action.

        Args:
            max_operations: The rows for operations.
            max_machines: The rows for machines.
            max_links: The rows for pairs of an operation and a machine that can run it.
            max_candidates: The rows for actions.
        """
        from ..envs.graph import state_of

        return state_of(self, max_operations, max_machines, max_links, max_candidates)

    def fork(self, seed: int = 0, *, horizon: float | None = None) -> "Fork":
        """A copy of what an agent may know, which can be stepped, copied and played on.

        Its arrivals, breakdowns and actual times are drawn anew from the instance's scenario. Without one, there are
        none.

        Args:
            seed: Fixes the draws, together with the present time.
            horizon: How long jobs arrive and machines break down. By default it is the time of 200 arrivals.
        """
        from ..forks.fork import Fork

        return Fork(self, seed, horizon)

    def rollout(
        self, rule: "Rule | str", *, horizon: float | None = None, seeds: Iterable[int] = range(4)
    ) -> np.ndarray:
        """Each candidate's mean cost if it starts now and a rule goes on. All are tried on the same forks.

        Args:
            rule: A formula or a `Rule`.
            horizon: How far ahead the cost counts, in the line's unit of time. By default it counts until a fork ends.
            seeds: One for each fork.
        """
        from ..forks.fork import mean_costs

        return mean_costs(self, rule, horizon, seeds)

    @property
    def _sim(self) -> Sim:
        if self._simulation.turn != self._turn:
            raise RuntimeError("this decision has been taken; read its values before the simulation moves on")
        return self._simulation.sim

    def _jobs_of(self, operations: np.ndarray) -> np.ndarray:
        return self._sim.operations["job"][operations].astype(np.int64)

    def _places_of(self, operations: np.ndarray) -> np.ndarray:
        return operations.astype(np.int64) - self._sim.jobs["first_operation"][self._jobs_of(operations)]

    def _visible(self, values: np.ndarray) -> np.ndarray:
        """Of one value for each of the kernel's candidates, those that this decision shows."""
        return values if self._shown is None else values[self._shown]

    def _index_of(self, candidate: int) -> int:
        """Where one of the kernel's candidates is shown; if it is hidden, the shown one with the least setup."""
        if self._shown is None:
            return candidate
        matches = np.flatnonzero(self._shown == candidate)
        return int(matches[0] if len(matches) else self["ST"].argmin())

    def _machines(self, stage: int | None) -> np.ndarray:
        record = self._sim.stages[self._stage(stage)]
        return self._sim.machines[record["first_machine"] :][: record["machines"]]

    def _stage(self, stage: int | None) -> int:
        if stage is not None and not 0 <= stage < len(self._sim.stages):
            raise InputError(f"there is no stage {stage}")
        return self.stage if stage is None else int(stage)

    def _arrived(self, job: int) -> int:
        if not 0 <= job < self._sim.clock[0]["arrived"]:
            raise InputError(f"job {job} has not arrived")
        return int(job)
