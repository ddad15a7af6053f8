"""Steps many runs together, so that an agent with `act_many` is asked once for all of them."""

import warnings
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from ..common.errors import AgentError, InputWarning, short_repr
from ..model.instance import Instance
from ..model.objective import Objective
from .agent import ask, context_for, holds, name_of, runs_compiled
from .decision import Decision
from .result import Result, result_of
from .run import Simulation


def acts_on_many(agent: object) -> bool:
    """Whether `act_many` can stand in for `act`: not once a subclass has overridden `act` or `reset` alone."""
    if not _stands_in(agent, "act_many", "act") or runs_compiled(agent):
        return False
    if hasattr(agent, "reset") and not _stands_in(agent, "reset_many", "reset"):
        warnings.warn(
            f"agent {name_of(agent)} plays one run at a time, since its reset knows of only one; "
            "give it reset_many(contexts) to have act_many called",
            InputWarning,
            stacklevel=2,
        )
        return False
    return True


def play_together(
    agent: Any, instances: Sequence[Instance], objective: Objective, replications: Sequence[int | None]
) -> list[Result]:
    """What `evaluate` gives for each instance, from one agent that `acts_on_many`."""
    if hasattr(agent, "reset_many"):
        runs = zip(instances, replications, strict=True)
        _call(agent, "reset_many", [context_for(each.line, each.scenario, objective, 0, seed) for each, seed in runs])
    simulations = [Simulation(instance, holds=holds(agent), objective=objective) for instance in instances]
    for run, simulation in enumerate(simulations):
        simulation.number = run
    going = [run for run, simulation in enumerate(simulations) if simulation.proceed()]
    while going:
        decisions = [Decision(simulations[run]) for run in going]
        choices = _choices(agent, decisions)
        going = [run for run, choice in zip(going, choices, strict=True) if simulations[run].proceed(choice, True)]
    return [result_of(simulation, objective) for simulation in simulations]


def _stands_in(agent: object, many: str, one: str) -> bool:
    """Whether the method `many` is defined no farther from the agent than `one` is."""
    spaces = (getattr(each, "__dict__", {}) for each in (agent, *type(agent).__mro__))
    return many in next((names for names in spaces if many in names or one in names), ()) and callable(
        getattr(agent, many)
    )


def _call(agent: Any, method: str, argument: Sequence[Any]) -> Any:
    try:
        return getattr(agent, method)(argument)
    except Exception as error:
        raise AgentError(f"agent {name_of(agent)} raised {type(error).__name__} in {method}: {error}") from error


def _choices(agent: Any, decisions: Sequence[Decision]) -> list[int]:
    answer = _call(agent, "act_many", list(decisions))
    choices = answer.tolist() if hasattr(answer, "tolist") else answer
    if not isinstance(choices, Sequence) or len(choices) != len(decisions):
        raise AgentError(
            f"agent {name_of(agent)} returned {short_repr(answer)} from act_many, "
            f"but it needs one choice for each of the {len(decisions)} decisions"
        )
    return [
        choice if type(choice) is int and 0 <= choice < len(decision) else _checked(agent, choice, decision)
        for choice, decision in zip(choices, decisions, strict=True)
    ]


def _checked(agent: Any, choice: Any, decision: Decision) -> int:
    """As if `act` had given this answer."""
    answering: Any = SimpleNamespace(name=name_of(agent), holds=holds(agent), act=lambda _: choice)
    return ask(answering, decision)
