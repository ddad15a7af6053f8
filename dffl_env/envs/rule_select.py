"""`DFFLRuleSelect-v0` and `-v1`: the action picks the agent that takes the decision."""

import copy
import warnings
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.checks import check_list
from ..common.errors import InputError
from ..kernel import state
from ..kernel.observing import stepping
from ..rules.rule import Rule, as_agent
from ..simulation.agent import HOLD, Agent, ask, check_models, holds, name_of, prepare
from .arguments import SelectionArguments, takes
from .base import LineEnv
from .observer import Observer

MAX_AGENTS = 1000
_ENV_OF_AGENT: "weakref.WeakValueDictionary[int, DFFLRuleSelectEnv]" = weakref.WeakValueDictionary()


class DFFLRuleSelectEnv(LineEnv):
    """A dynamic flexible flow line for algorithms without masks.

    `DFFLRuleSelect-v1` is this class with defaults for learning, as `DFFL-v1` has them, and with other rules.

    ## Actions
    `Discrete(len(agents))`: which of `agents` (objects or formulas) takes this decision. It sees all candidates.
    An object that another env already plays is copied, so that envs made from one list share no state. With
    `holds=True`, an agent that can hold may do so.

    ## Observations
    A flat `Box`: the `shop_features`, then each of `features` as its least, mean and greatest value over the
    candidates.

    ## Rewards
    As in `DFFL-v0`.

    ## End
    As in `DFFL-v0`.
    """

    @takes(SelectionArguments)
    def __init__(self, scenario: Any = None, **arguments: Any) -> None:
        given = SelectionArguments(scenario=scenario, **arguments)
        listed = check_list(given.agents, "agents", MAX_AGENTS)
        self.agents = tuple(self._unshared(as_agent(agent)) for agent in listed)
        if not self.agents:
            raise InputError("agents is empty")
        # Where no agent can hold, a lone candidate stays a forced decision.
        super().__init__(replace(given, holds=given.holds and any(map(holds, self.agents))), len(self.agents))
        self._observer = observer = Observer(given.features, given.shop_features, 1)
        self.features, self.shop_features = observer.features, observer.shop_features
        self.observation_space = observer.summary_space(
            agents=labels_of(self.agents), holds=self._holds, skip_forced=self._skip_forced
        )
        self._width = self.observation_space.shape[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode, and reset the agents.

        Args:
            seed: Plays the scenario's instance of this seed. Without one, a new instance follows from the last seed.
            options: There are none, and any is refused.
        """
        self._begin(seed, options)
        for agent in self.agents:
            check_models(agent, self.instance.features)
            prepare(agent, self.context)
        observation, _ = self._move(stepping.BEGIN)
        self._shaped(0.0)
        return observation, {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Have one agent take the open decision, and go on to the next.

        Args:
            action: The agent's place in `agents`.
        """
        agent = self.agents[self._checked(action)]
        choice, decision = ask(agent, self.decision) if self._current.candidates else 0, self._kept_decision()
        observation, reward = self._move(choice)
        reward = self._shaped(reward, decision, HOLD if choice == state.HOLD else choice)
        info: dict[str, Any] = {}
        return observation, reward, self._ends(info), False, info

    def _unshared(self, agent: Agent) -> Agent:
        if _ENV_OF_AGENT.get(id(agent), self) is not self:
            try:
                agent = copy.deepcopy(agent)
            except Exception as error:
                warnings.warn(
                    f"agent {name_of(agent)} cannot be copied ({error}), so several envs share it and any state that "
                    "it keeps; give each env its own, or give it a __deepcopy__ method",
                    stacklevel=2,
                )
        _ENV_OF_AGENT[id(agent)] = self
        return agent

    def _move(self, candidate: int) -> tuple[np.ndarray, float]:
        simulation, observation = self._current, np.zeros(self._width, np.float32)
        reward, count = stepping.step_summarised(
            simulation.sim, self._ledger, self._observer.view, candidate, self._skip_forced, observation
        )
        simulation.moved(count)
        if self._observer.has_functions:
            self._observer.complete_summary(self.decision, observation)
        return observation, reward


def labels_of(agents: Sequence[Agent]) -> tuple[str, ...]:
    """A rule's formula, and any other agent's name with brackets."""
    return tuple(agent.formula if type(agent) is Rule else f"{name_of(agent)}()" for agent in agents)
