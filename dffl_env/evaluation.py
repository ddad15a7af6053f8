"""Scores an agent on an instance."""

from dataclasses import replace
from typing import cast

from .common.errors import InputError, short_repr
from .model.instance import Instance
from .model.objective import Objective
from .rules.rule import Rule, as_agent
from .simulation.agent import (
    Agent,
    CompiledAgent,
    PlanFollower,
    PlaysWholeRuns,
    ask,
    check_models,
    context_for,
    holds,
    prepare,
    runs_compiled,
)
from .simulation.decision import Decision
from .simulation.result import Result, result_of
from .simulation.run import Simulation


def evaluate(
    agent: Agent | str,
    instance: Instance,
    alpha: float | None = None,
    *,
    objective: Objective | str | None = None,
    agent_seed: int = 0,
    replication: int | None = None,
    skip_forced: bool = True,
) -> Result:
    """Run an agent, or a formula, until the last measured job completes.

    Args:
        agent: An object with `act`, or a formula.
        instance: The line and its jobs.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late". With neither, it is the objective
            of the instance's scenario, or else an alpha of 0.5.
        agent_seed: Seeds `context.rng`.
        replication: Gives `context.rng` a stream for this run alone. `compare` and the envs pass the run's seed.
        skip_forced: Do not ask the agent where it has no choice, except at the first decision.

    >>> from dffl_env import Job, Stage
    >>> instance = Instance([Stage("cut")], [Job("A", {"cut": 5}, due=6), Job("B", {"cut": 2})])
    >>> result = evaluate(Rule("PT"), instance)
    >>> result.mean_flow_time, result.mean_tardiness, result.objective
    (4.5, 0.5, 2.5)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, from load_instance or Scenario.generate, not {short_repr(instance)}")
    agent, objective = as_agent(agent), Objective.of(objective, alpha, instance.scenario)
    if isinstance(agent, PlaysWholeRuns):
        return agent._play(instance, objective, replication)
    if type(agent) is not Rule:
        check_models(agent, instance.features)
        context = context_for(instance.line, instance.scenario, objective, agent_seed, replication)
        if isinstance(agent, PlanFollower):
            context, skip_forced = replace(context, _orders=instance), False
        prepare(agent, context)
    simulation = Simulation(instance, holds=holds(agent), objective=objective)
    if runs_compiled(agent):
        cast(CompiledAgent, agent).play(simulation.sim)
    else:
        simulation.proceed()
        while simulation.candidates:
            simulation.proceed(ask(agent, Decision(simulation)), bool(skip_forced))
    return result_of(simulation, objective)
