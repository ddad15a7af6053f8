"""The part of an env that does not depend on its actions and observations."""

import operator
from dataclasses import replace
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from ..common.checks import check_option
from ..common.errors import InputError, short_repr
from ..kernel.compiling.records import OwnsArrays
from ..kernel.observing.shaping import shape
from ..model.instance import Instance
from ..model.objective import Objective
from ..plot import drawing, layout
from ..plot.colours import COLOURINGS
from ..simulation.agent import Context, context_for
from ..simulation.decision import Decision
from ..simulation.result import Result, result_of
from ..simulation.run import Simulation
from .arguments import EnvArguments
from .episodes import Episodes, check_reset_options
from .known_schedule import known_schedule
from .rewards import Transition, kept, reward_by


class LineEnv(OwnsArrays, gym.Env[Any, Any]):
    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # type: ignore[misc]

    def __init__(self, arguments: EnvArguments, actions: int) -> None:
        if arguments.render_mode is not None:
            check_option(arguments.render_mode, "render_mode", self.metadata["render_modes"])
        self.render_mode = arguments.render_mode
        self.action_space = gym.spaces.Discrete(actions)
        self._arguments, self._action_count = arguments, actions
        self._episodes = Episodes(arguments)
        self._skip_forced, self._holds = bool(arguments.skip_forced), bool(arguments.holds)
        self._simulation: Simulation | None = None
        self._running = False

    @property
    def instance(self) -> Instance:
        """The episode's instance, future jobs included: for analysis, never for an agent."""
        return self._current.instance

    @property
    def context(self) -> Context:
        """What to pass to an agent's `reset` after the env's."""
        instance, episodes = self.instance, self._episodes
        return context_for(instance.line, instance.scenario, episodes.objective, replication=episodes.replication)

    @property
    def decision(self) -> Decision:
        """The open decision."""
        return Decision(self._current)

    @property
    def result(self) -> Result:
        """The finished episode's figures and schedule."""
        if self._running:
            raise RuntimeError("the episode is not over yet")
        return result_of(self._current, self._episodes.objective)

    def render(self, colour_by: str = "lateness") -> Any:
        """A Gantt chart of the latest stretch of the episode, as `render_mode` asks, with only what agents may know.

        Args:
            colour_by: "lateness", "family" or "job".
        """
        if self.render_mode is None:
            return None
        now = float(self._current.sim.clock[0]["now"])
        stretch = layout.Stretch.latest(known_schedule(self._current, now), now)
        draw = drawing.as_text if self.render_mode == "ansi" else drawing.as_pixels
        return draw(stretch, check_option(colour_by, "colour_by", COLOURINGS))

    @property
    def _current(self) -> Simulation:
        if self._simulation is None:
            raise gym.error.ResetNeeded("call reset() first")
        return self._simulation

    def _pin(self, instance: Instance, objective: Objective) -> None:
        """Play this in every episode from now on."""
        pinned = replace(self._arguments, scenario=None, instance=instance, alpha=None, objective=objective)
        self._episodes = Episodes(pinned)

    def _begin(self, seed: int | None, options: dict[str, Any] | None) -> None:
        check_reset_options(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        instance = self._episodes.next_instance(seed)
        self._simulation = Simulation(instance, holds=self._holds, objective=self._episodes.objective)
        self._ledger = self._episodes.new_ledger(instance)
        self._forecast = self._episodes.new_forecast(instance, self._ledger)
        self._running = True

    def _kept_decision(self) -> Decision | None:
        """The open decision, if a reward function will want it after the move."""
        return kept(self.decision) if self._episodes.reward_function else None

    def _shaped(self, reward: float, decision: Decision | None = None, choice: int = 0) -> float:
        """The env's reward, from the kernel's. Call it after every move, the first too."""
        if self._forecast is None:
            return reward
        shaped = shape(self._current.sim, self._ledger, self._forecast, reward)
        function = self._episodes.reward_function
        if function is None or decision is None:
            return shaped
        return reward_by(function, Transition(decision, choice, self.decision, -reward, shaped))

    def _checked(self, action: Any) -> int:
        if not self._running:
            raise gym.error.ResetNeeded(
                "call reset() before step()" if self._simulation is None else "the episode is over; call reset()"
            )
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index < self._action_count:
            raise InputError(
                f"an action is a whole number from 0 to {self._action_count - 1}, not {short_repr(action)}"
            )
        return index

    def _ends(self, info: dict[str, Any]) -> bool:
        """Whether the step just taken was the last; if so, its `info` gets the scores."""
        simulation = self._current
        if simulation.candidates == 0:
            self._running = False
            info |= self._episodes.final_info(simulation.sim, simulation.instance)
        return not self._running
