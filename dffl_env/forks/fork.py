"""A copy of a run that an agent may play on."""

import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..common.checks import check_integer, check_number
from ..common.errors import InputError, short_repr
from ..kernel import state
from ..kernel.compiling.records import copy_of
from ..kernel.priorities import holding, rollouts
from ..kernel.state import Sim
from ..rules.rule import Rule, as_agent, run_rule
from ..simulation.agent import Agent, ask, holds, name_of, runs_compiled
from ..simulation.decision import Decision
from ..simulation.pairs import HOLD
from ..simulation.run import play_through
from .laying_out import Blueprint, ForkedSimulation

MAX_SEEDS = 100_000
_EFFORT = 2**16  # operations
_SHARED_ARRAYS = Sim._fields.index("clock")


class Fork:
    """A copy of what an agent may know at a decision, with an imagined future. `Decision.fork` makes it.

    It opens with the same candidates, and ends when its line is empty. Its jobs are numbered anew from 0, in order of
    arrival, and keep their ids.

    Args:
        decision: The open decision.
        seed: Fixes the draws.
        horizon: How long jobs arrive and machines break down.
    """

    def __init__(self, decision: Decision, seed: int, horizon: float | None) -> None:
        self._simulation = ForkedSimulation(decision, check_integer(seed, "seed"), horizon)
        self._shown = decision._shown

    @property
    def decision(self) -> Decision:
        """The open decision. At the end it has no candidates."""
        return Decision(self._simulation, None if self._simulation.turn else self._shown)

    @property
    def is_over(self) -> bool:
        """Whether all its jobs have completed."""
        return not self._simulation.candidates

    @property
    def cost(self) -> float:
        """What the run's objective charges from the fork until now. Its means are over the jobs released before it."""
        return self._cost_until(self._now)

    def step(self, choice: int) -> None:
        """Take the open decision, and go on to the next.

        Args:
            choice: The index of a candidate, or `HOLD` where the decision's `can_hold` is true.
        """
        decision = self.decision
        if not len(decision):
            raise InputError("the fork is over: all its jobs have completed")
        if choice is HOLD and decision.can_hold:
            self._simulation.proceed(state.HOLD)
            return
        index = operator.index(choice) if hasattr(choice, "__index__") else -1
        if not 0 <= index < len(decision):
            raise InputError(f"the fork's candidates are 0 to {len(decision) - 1}, not {short_repr(choice)}")
        self._simulation.proceed(index if decision._shown is None else int(decision._shown[index]))

    def play(self, agent: Agent | str, until: float | None = None) -> float:
        """Let an agent take the decisions, and return the cost from the fork until then.

        Args:
            agent: A formula or a `Rule`, which runs compiled, or any other agent. Its `reset` is not called.
            until: The time to stop at, by default the end.
        """
        agent, simulation = as_agent(agent), self._simulation
        end, own = math.inf if until is None else check_number(until, "until", 0.0, math.inf), simulation.holds
        if end < simulation.prices[0]["start"]:
            raise InputError(f"until is a time on the line's clock, and {end:g} lies before the fork")
        self._let_hold(holds(agent))
        try:
            if _is_formula(agent):
                run_rule(simulation.sim, vars(agent)["_program"], until=end)
                simulation.moved(int(simulation.sim.clock[0]["candidates"]))
            while simulation.candidates and self._now < end:
                decision = Decision(simulation)
                simulation.proceed(ask(agent, decision) if len(decision) > 1 or decision.can_hold else 0)
        finally:
            self._let_hold(own)
        return self._cost_until(end)

    def copy(self) -> "Fork":
        """Another that goes on from here by itself, with the same future."""
        twin, simulation = object.__new__(Fork), object.__new__(ForkedSimulation)
        vars(simulation).update(vars(self._simulation), sim=_with_own_state(self._simulation.sim))
        twin._simulation, twin._shown = simulation, self._shown
        return twin

    def __copy__(self) -> "Fork":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fork":
        return self.copy()

    def __repr__(self) -> str:
        return f"<Fork at time {self._now:g}>"

    @property
    def _now(self) -> float:
        return float(self._simulation.sim.clock[0]["now"])

    def _cost_until(self, end: float) -> float:
        return rollouts.cost_until(self._simulation.sim, self._simulation.prices, end)

    def _let_hold(self, may_hold: bool) -> None:
        self._simulation.holds = self._simulation.sim.clock["may_hold"] = may_hold


def mean_costs(decision: Decision, rule: Rule | str, horizon: float | None, seeds: Iterable[int]) -> np.ndarray:
    """`Decision.rollout`."""
    agent, blueprint, source = as_agent(rule), Blueprint.of(decision), decision._sim
    if not _is_formula(agent):
        raise InputError(f"a rollout runs compiled, and {name_of(agent)} is no formula; decision.fork plays any agent")
    listed, until = _checked_seeds(seeds), blueprint.end_of_draws(decision.now, horizon)
    if not blueprint.future.gap:  # all forks are alike
        listed = listed[:1]
    trials = np.zeros((len(listed), len(decision)), rollouts.TRIAL)
    trials["seed"], trials["candidate"] = listed[:, None], decision._visible(np.arange(decision._count))
    problem = blueprint.problem(source, listed, until)
    start = problem.new_sim(holds=holds(agent), objective=decision._simulation.objective)
    play_through(
        rollouts.roll_out,
        source,
        blueprint.future.imagination,
        (start, _with_own_state(start)),
        np.empty(len(problem.jobs), np.int64),
        holding.Ranking.of(vars(agent)["_program"], start),
        blueprint.prices(decision),
        (until, math.inf if horizon is None else decision.now + horizon),
        trials.ravel(),
        effort=_EFFORT,
    )
    return trials["cost"].mean(axis=0)


def _is_formula(agent: Agent) -> bool:
    return isinstance(agent, Rule) and runs_compiled(agent)


def _with_own_state(sim: Sim) -> Sim:
    return Sim(*sim[:_SHARED_ARRAYS], *map(copy_of, sim[_SHARED_ARRAYS:]))


def _checked_seeds(seeds: Any) -> np.ndarray:
    if not (hasattr(seeds, "__len__") and 0 < len(seeds) <= MAX_SEEDS):
        raise InputError(f"seeds must list from 1 to {MAX_SEEDS:,} seeds, as range(8) does, not {short_repr(seeds)}")
    return np.array([check_integer(seed, "a seed") for seed in seeds], np.int64)
