"""What an agent is, and what it is told before a run."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..common.checks import check_integer
from ..common.errors import AgentError, InputError, Refusal, short_repr
from ..kernel import state
from ..kernel.hashing import derive_key
from ..kernel.state import Sim
from ..model.fields import refuse_unmodelled
from ..model.instance import Instance
from ..model.line import Line
from ..model.objective import Objective
from ..scenarios.scenario import Scenario
from .decision import Decision
from .pairs import HOLD
from .result import Result


@dataclass(frozen=True)
class Context:
    """All that an agent may know in advance. It tells neither the jobs to come nor which jobs are measured.

    Args:
        alpha: The objective's weight of flow time. For an objective of another form, the one that is nearest.
        line: The stages, machines, setups, shifts and stops, without the jobs and the breakdowns.
        scenario: What jobs to expect, if that is known. It is `imagined`, so it never generates a scored instance,
            and its window is the same for every run.
        rng: A random generator of the agent's own. Each replication gets another.
        objective: What the run is scored by. By default it follows from `alpha`.
    """

    alpha: float
    line: Line
    scenario: Scenario | None
    rng: np.random.Generator
    objective: Objective = field(default=None, kw_only=True)  # type: ignore[assignment]
    _agent_seed: int | None = field(default=None, kw_only=True, repr=False)  # the same in every replication
    _orders: Instance | None = field(default=None, kw_only=True, repr=False)  # for a `PlanFollower` alone

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", self.objective or Objective.of(alpha=self.alpha))


@runtime_checkable
class Agent(Protocol):
    """Any object with `act`. These other members are optional.

    - `reset(context)` is called before each run.
    - If `holds` is true, `act` may answer `HOLD` wherever `decision.can_hold` is true.
    - `models` lists the features of a line that the agent can handle, such as "shifts". A line with any other is then
      refused by name. Without it, the agent plays every line.
    - `act_many(decisions)` returns a choice for each decision. `compare` then steps many runs together, and one agent
      answers for all. If it has `reset`, it also needs `reset_many(contexts)`, which is called instead; `decision.run`
      is an index into those contexts.
    """

    def act(self, decision: Decision) -> int:
        """Return the index of one candidate, or `HOLD`.

        Args:
            decision: The candidates, and all that may be known of the line.
        """


class CompiledAgent(ABC):
    """An agent that can also play a whole run inside the kernel, making the choices that `act` would."""

    @abstractmethod
    def act(self, decision: Decision) -> int:
        """The index of the candidate to start.

        Args:
            decision: The open decision.
        """

    @abstractmethod
    def play(self, sim: Sim) -> None:
        """Take every decision from here to the end. `evaluate` calls this.

        Args:
            sim: The kernel's state.
        """


class PlanFollower(ABC):
    """A fixed plan, which was made knowing all the jobs. It is the one exception to `can_hold`.

    `evaluate` gives its `reset` the instance, and asks it at every decision, since it may wait where no other may.
    """

    @abstractmethod
    def waits(self, decision: Decision) -> bool:
        """Whether every idle machine's next job is sure to come, and is not here yet. The agent may then hold.

        Args:
            decision: The open decision.
        """


class PlaysWholeRuns(ABC):
    """An agent that drives a simulation of its own, in place of being asked."""

    @abstractmethod
    def _play(self, instance: Instance, objective: Objective, replication: int | None) -> Result: ...


def runs_compiled(agent: object) -> bool:
    """Whether `play` can stand in for `act`: not once a subclass or the user has overridden `act` alone."""
    if not isinstance(agent, CompiledAgent) or "act" in vars(agent):
        return False
    return "play" in next(vars(cls) for cls in type(agent).__mro__ if {"act", "play"} & vars(cls).keys())


def context_for(
    line: Line, scenario: Scenario | None, objective: Objective, agent_seed: int = 0, replication: int | None = None
) -> Context:
    """What an agent is told of a line and its scenario."""
    stream = agent_seed = check_integer(agent_seed, "agent_seed")
    if replication is not None:
        # Hashed, since a generator shows its seed, and a replication's number is its instance's seed.
        stream = derive_key("agent", agent_seed, check_integer(replication, "replication", 0, 2**64))
    imagined = scenario._for_agents if scenario else None
    known = objective.nearest_alpha, line.without_keys(), imagined, np.random.default_rng(stream)
    return Context(*known, objective=objective, _agent_seed=agent_seed)


def holds(agent: object) -> bool:
    return bool(getattr(agent, "holds", False))


def check_models(agent: object, features: Collection[str]) -> None:
    """Refuse a line with a feature that the agent says it does not model."""
    models = getattr(agent, "models", None)
    # A user's agent may mean something else by this name, such as its networks.
    if features and isinstance(models, list | tuple | set | frozenset) and all(type(m) is str for m in models):
        refuse_unmodelled(f"agent {name_of(agent)}", models, features)


def name_of(agent: object) -> str:
    name = getattr(agent, "name", None)
    return name if isinstance(name, str) else type(agent).__name__


def check_agent(agent: Any) -> None:
    if isinstance(agent, type):
        raise InputError(f"{agent.__name__} is a class; pass an object of it, {agent.__name__}()")
    if not callable(getattr(agent, "act", None)):
        advice = "; dffl_env.Priority makes one of a function that gives each candidate a number" * callable(agent)
        raise InputError(f"{short_repr(agent)} is no agent: it has no act(decision) method{advice}")


def prepare(agent: Any, context: Context) -> None:
    """Call the agent's `reset`, if it has one."""
    check_agent(agent)
    if hasattr(agent, "reset"):
        try:
            agent.reset(context)
        except Exception as error:
            raise _failure(agent, "reset", error) from error


def ask(agent: Agent, decision: Decision) -> int:
    """The agent's choice, checked, as the kernel takes it."""
    try:
        choice = agent.act(decision)
    except AgentError:  # it names its cause already
        raise
    except Exception as error:
        raise _failure(agent, f"act at time {decision.now:g}", error) from error
    if choice is HOLD:
        if holds(agent) and (decision.can_hold or (isinstance(agent, PlanFollower) and agent.waits(decision))):
            return state.HOLD
        why = "decision.can_hold is false" if holds(agent) else "its attribute holds is not true"
        raise AgentError(f"agent {name_of(agent)} returned HOLD at time {decision.now:g}, but {why}")
    try:
        index = -1 if isinstance(choice, bool) else operator.index(choice)
    except TypeError:
        index = -1
    if not 0 <= index < len(decision):
        raise AgentError(
            f"agent {name_of(agent)} returned {short_repr(choice)} at time {decision.now:g}, "
            f"but the candidates are 0 to {len(decision) - 1}"
        )
    return index


def _failure(agent: object, step: str, error: Exception) -> AgentError:
    if isinstance(error, Refusal):
        return AgentError(f"agent {name_of(agent)} cannot play these jobs: {error}")
    return AgentError(f"agent {name_of(agent)} raised {type(error).__name__} in {step}: {error}")
