"""Asks an agent what to start now."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..common.checks import check_integer, check_list, check_option
from ..common.errors import AgentError, InputError, short_repr
from ..common.limits import MAX_STAGES
from ..common.storage import PathLike
from ..kernel import entry
from ..kernel.state import HOLD, Sim
from ..model.dates import Calendar, check_time_unit
from ..model.fields import features_of
from ..model.instance import Instance
from ..model.line import Line, RandomSetups
from ..model.objective import Objective
from ..rules.rule import as_agent
from ..scenarios.scenario import Scenario, as_scenario
from ..simulation.agent import Agent, ask, check_models, context_for, name_of, prepare
from ..simulation.agent import holds as agent_holds
from ..simulation.decision import Decision
from .clock import Clock
from .layout import lay_out
from .snapshot import InTransit, Machines, Moment, Queues, Snapshot, stage_index


class Candidate(NamedTuple):
    """A waiting job and an idle machine that can run it.

    Args:
        job: The job's id.
        machine: The machine's place in its stage, from 0.
        priority: The lowest wins. It is None if the agent has no `priorities` method.
    """

    job: str
    machine: int
    priority: float | None


@dataclass(frozen=True)
class Start:
    """Set a machine up for a job now.

    Args:
        job: The job's id.
        stage: The stage's name.
        machine: The machine's place in its stage, from 0.
        start: When the processing should begin, with the known pauses.
        end: When it should end.
        candidates: Every pair that it was chosen from: by priority, and then in queue order.
        machine_name: The machine's name.
        operation: Which of the job's operations it is, from 1. Once it ends, that is the order's `operations_done`.
    """

    job: str
    stage: str
    machine: int
    start: Moment
    end: Moment
    candidates: tuple[Candidate, ...] = field(repr=False)
    machine_name: str = field(default="", repr=False, compare=False)
    operation: int = field(default=1, repr=False, compare=False)


class Dispatcher:
    """An agent, or a formula, at work on one line. Each question brings the line's whole state with it.

    Args:
        agent: An agent object or a formula.
        line: A `Line`, or an `Instance`, which also lends its scenario and calendar. Its shifts and stops count, and
            its breakdowns do not: say with each question which machines are down.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`, for agents that plan.
        objective: What they plan for in place of `alpha`. Without either, it is the scenario's own, if that has one.
        scenario: Tells agents what jobs to expect.
        time_unit: What the line's times are in, which matters only beside date-times. The default is minutes.
        calendar: Which date-time the line's time 0 is. Shifts and stops need one, if moments are date-times.
        holds: Let an agent that can hold do so. A job may then be left waiting beside an idle machine.
        agent_seed: Seeds the agent's random generator, as in `evaluate`.

    Attributes:
        held: The names of the stages at which the agent held, in the latest call of `starts`.

    >>> from dffl_env import Stage
    >>> from dffl_env.live import Machine, Order
    >>> line = Line([Stage("paint", setup=[[0, 9], [4, 0]])], families=["red", "blue"])
    >>> orders = [Order("A", {"paint": 5}, release=0, family="red"), Order("B", {"paint": 7}, release=2, family="blue")]
    >>> Dispatcher("ST + PT", line).next_start(10, {"paint": orders}, {"paint": [Machine(last_family="blue")]})
    Start(job='B', stage='paint', machine=0, start=10.0, end=17.0)
    """

    def __init__(
        self,
        agent: Agent | str,
        line: Line | Instance,
        *,
        alpha: float | None = None,
        objective: Objective | str | None = None,
        scenario: Scenario | PathLike | None = None,
        time_unit: str | None = None,
        calendar: Calendar | None = None,
        holds: bool = False,
        agent_seed: int = 0,
    ) -> None:
        if not isinstance(line, Line | Instance):
            raise InputError(f"expected a Line, or an Instance from load_instance, not {short_repr(line)}")
        if not isinstance(calendar, Calendar | None):
            raise InputError(f"calendar must be a Calendar, not {short_repr(calendar)}")
        instance = line if isinstance(line, Instance) else None
        self._line = line.line if isinstance(line, Instance) else line
        self._calendar = calendar or (instance.calendar if instance else None)
        own_unit = self._calendar.time_unit if self._calendar else None
        self._time_unit = (own_unit or "minutes") if time_unit is None else check_time_unit(time_unit)
        if own_unit not in (None, self._time_unit):
            raise InputError(f"time_unit is {self._time_unit}, but the instance's times are in {own_unit}")
        self._numbers = _job_numbers(self._line, instance)
        self._started = 0  # as the simulator counts operations; an agent that draws lots goes by it
        self.held: tuple[str, ...] = ()
        self._down: set[tuple[int, int]] = set()  # by stage and place, as of the latest question

        expected = (instance.scenario if instance else None) if scenario is None else as_scenario(scenario)
        self._agent, self._features = as_agent(agent), features_of(self._line)
        check_models(self._agent, self._features)
        self._objective, self._scenario = Objective.of(objective, alpha, expected), expected
        prepare(self._agent, context_for(self._line, expected, self._objective, agent_seed))
        self._holds = bool(holds) and agent_holds(self._agent)

    def starts(
        self,
        now: Moment,
        waiting: Queues,
        machines: Machines,
        *,
        in_transit: Sequence[InTransit] = (),
        held: Sequence[str] = (),
    ) -> list[Start]:
        """All that should start now, in the simulator's order: each choice takes those before it as made.

        Args:
            now: The present moment, as a number or a date-time.
            waiting: By stage name, its queue, the longest waiting first. A stage that is left out has none.
            machines: By stage name, all its machines in order. Those of a stage that is left out are free, and have
                run nothing yet.
            in_transit: The orders that are in the line, but in no queue and on no machine.
            held: Stages not to ask about, because the agent held there, and since then no job has joined the queue and
                no machine has finished or opened. A hold ends all the same once no job is on the stage's machines or on
                its way there, or when one of those machines, or one whose job comes there next, is newly down.
        """
        return list(self._starts(now, Snapshot.of(self._line, waiting, machines, in_transit), held))

    def next_start(
        self,
        now: Moment,
        waiting: Queues,
        machines: Machines,
        *,
        in_transit: Sequence[InTransit] = (),
        stage: str | None = None,
        machine: int | str | None = None,
    ) -> Start | None:
        """The first of `starts`, or None if there is none.

        Args:
            now: The present moment, as a number or a date-time.
            waiting: The queues, as in `starts`.
            machines: The machines, as in `starts`.
            in_transit: The orders in transit, as in `starts`.
            stage: Give the first start at this stage.
            machine: Give the start on this machine of that stage, by its name or its place from 0.
        """
        if stage is None and machine is not None:
            raise InputError("machines are numbered within a stage, so name the stage too")
        if stage is not None:
            chosen = self._line.stages[stage_index(self._line, stage)]
            if isinstance(machine, str) and chosen.machine_list:
                machine = chosen.machine_names.index(check_option(machine, "machine", chosen.machine_names))
            machine = None if machine is None else check_integer(machine, "machine", 0, chosen.machines - 1)
        starts = self._starts(now, Snapshot.of(self._line, waiting, machines, in_transit), ())
        return next((each for each in starts if stage in (None, each.stage) and machine in (None, each.machine)), None)

    def _starts(self, now: Moment, snapshot: Snapshot, held: Sequence[str]) -> Iterator[Start]:
        still_held = [stage_index(self._line, name) for name in check_list(held, "held", MAX_STAGES)]
        if isinstance(now, datetime) and self._calendar is None and not self._features.isdisjoint({"shifts", "stops"}):
            raise InputError("this line's shifts and stops count from its time 0, so date-times need a calendar")
        orders, stages = snapshot.orders(), snapshot.machines
        moments = (moment for order in orders for moment in (order.release, order.due))
        clock = Clock(now, moments, self._calendar, self._time_unit)
        down = {(at, place) for at, own in enumerate(stages) for place, machine in enumerate(own) if machine.down}
        self.held, newly_down, self._down = (), down - self._down, down
        if not orders:
            return
        simulation = lay_out(
            self._line, clock, snapshot, self._numbers, self._holds, still_held, self._objective, self._scenario
        )
        _end_holds(simulation.sim, newly_down)
        self.held = tuple(name for name, at in zip(held, still_held, strict=True) if simulation.sim.stages[at]["held"])
        check_models(self._agent, simulation.instance.features | ({"breakdowns"} if down else set()))
        simulation.sim.clock[0]["started"] = self._started
        simulation.proceed()
        while simulation.candidates and (decision := Decision(simulation)).now == clock.now:
            choice = ask(self._agent, decision) if len(decision) > 1 or decision.can_hold else 0
            if choice == HOLD:
                self.held += (self._line.stages[decision.stage].name,)
            else:
                self._started += 1
                yield self._describe(decision, choice, simulation.instance, clock)
            simulation.proceed(choice)

    def _describe(self, decision: Decision, choice: int, instance: Instance, clock: Clock) -> Start:
        jobs, machines = [instance.ids[job] for job in decision.jobs.tolist()], decision.machines.tolist()
        candidates = list(map(Candidate, jobs, machines, _priorities(self._agent, decision)))
        candidates.sort(key=lambda candidate: candidate.priority or 0.0)
        start, end = map(clock.moment, entry.planned_start_and_end(decision._sim, choice))
        stage, machine = self._line.stages[decision.stage], machines[choice]
        name, operation = stage.machine_names[machine], int(decision.operations[choice]) + 1
        return Start(jobs[choice], stage.name, machine, start, end, tuple(candidates), name, operation)


def _end_holds(sim: Sim, broken: set[tuple[int, int]]) -> None:
    """At the stages of these machines, and at those that their jobs are bound for."""
    for stage, place in broken:
        bound_for = sim.machines[sim.stages[stage]["first_machine"] + place]["bound_for"]
        sim.stages["held"][[stage, bound_for if bound_for < len(sim.stages) else stage]] = False


def _job_numbers(line: Line, instance: Instance | None) -> dict[str, int]:
    if not any(isinstance(stage.setup, RandomSetups) for stage in line.stages):
        return {}
    if instance is None:
        raise InputError("this line's setups go from job to job, so pass the Instance whose jobs they are")
    return {name: number for number, name in enumerate(instance.ids, 1)}


def _priorities(agent: Agent, decision: Decision) -> list[float | None]:
    if not hasattr(agent, "priorities"):
        return [None] * len(decision)
    try:
        values = np.asarray(agent.priorities(decision), float)
    except Exception as error:
        raise AgentError(f"agent {name_of(agent)} raised {type(error).__name__} in priorities: {error}") from error
    if values.shape != (len(decision),):
        raise AgentError(f"agent {name_of(agent)} gave {values.size} priorities for {len(decision)} candidates")
    return np.fmin(values, np.inf).tolist()
