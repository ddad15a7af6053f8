"""Many `DFFL-v0` lines, stepped by one compiled call."""

import copy
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..common.checks import check_integer
from ..common.errors import InputError, short_repr
from ..kernel.compiling.records import OwnsArrays
from ..kernel.observing import stepping
from ..model.instance import Instance
from ..simulation.decision import Decision
from ..simulation.run import Problem
from .arguments import CandidateArguments, takes
from .candidates import DFFLEnv, choice_of
from .episodes import Episodes, check_reset_options
from .observer import Observer
from .rewards import Transition, kept, reward_by
from .stacked_lines import StackedLines, StackedSimulation

MAX_LINES = 65_536
Observations = dict[str, np.ndarray]
Figures = dict[str, np.ndarray]
"""What every step's `info` has, by line."""


class DFFLVectorEnv(OwnsArrays, VectorEnv):
    """`gym.make_vec("DFFL-v0", num_envs=256)`: the trajectories of a `SyncVectorEnv`, many times faster.

    It serves `DFFL-v1` too, and takes the arguments of both, but does not render.

    Args:
        num_envs: The number of lines.
        autoreset_mode: Any of Gymnasium's three.
        max_episode_steps: Truncate an episode after this many steps.
    """

    _single = DFFLEnv

    @takes(CandidateArguments)
    def __init__(
        self,
        num_envs: int = 1,
        scenario: Any = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        given = self._single._arguments_class(scenario=scenario, **arguments)
        if given.render_mode is not None:
            raise InputError('the native vector env does not render; use vectorization_mode="sync"')
        self.num_envs = check_integer(num_envs, "num_envs", 1, MAX_LINES)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self._observer = observer = Observer(given.features, given.shop_features, given.max_candidates)
        view, self.features, self.shop_features = observer.view, observer.features, observer.shop_features
        self._rows, self._holds = len(view.shown), bool(given.holds)
        self._actions = self._rows + self._holds
        self._views = view._replace(shown=np.zeros((self.num_envs, self._rows), np.int64))
        self.single_observation_space = self._single._space(observer, given)
        self.single_action_space = gym.spaces.Discrete(self._actions)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

        episodes = Episodes(given)
        self._episodes = [copy.copy(episodes) for _ in range(self.num_envs)]
        self._skip_forced, self._strict = bool(given.skip_forced), given.strict
        self._step_limit = (
            None if max_episode_steps is None else check_integer(max_episode_steps, "max_episode_steps", 1)
        )
        self._steps = np.zeros(self.num_envs, np.int64)
        self._all_lines = np.ones(self.num_envs, bool)
        self._over: list[int] = []
        self._instances: dict[int, Instance] = {}
        parts: Any = self.observation_space
        self._kinds = {name: (part.shape, part.dtype) for name, part in parts.items()}
        self._observations = self._blank()
        self._observations["action_mask"][:, 0] = 1
        self._lines = StackedLines(self.num_envs)
        self._reward_function = episodes.reward_function
        self._decisions: dict[int, Decision] = {}

    def action_masks(self) -> np.ndarray:
        """True for each valid action, by line."""
        return self._observations["action_mask"].astype(bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin an episode on each line.

        Args:
            seed: Line `i` gets the seed `seed + i`. A list gives each line its own.
            options: `{"reset_mask": mask}` resets only some lines.
        """
        options = dict(check_reset_options(options, ["reset_mask"]))
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        lines = np.array(options.get("reset_mask", np.ones(self.num_envs)), bool)
        if len(seeds) != self.num_envs or lines.shape != (self.num_envs,):
            raise InputError(f"a list of seeds, or a reset_mask, needs one entry for each of the {self.num_envs} lines")
        if not (self._instances or lines.any()):
            raise gym.error.ResetNeeded("the first reset needs a line to reset")
        self._observations = {name: array.copy() for name, array in self._observations.items()}
        figures = self._restart(lines, seeds)
        return dict(self._observations), _infos(figures, lines)

    def step(self, actions: Any) -> tuple[Observations, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Take each line's open decision, and go on to its next.

        Args:
            actions: An action for each line.
        """
        actions = self._checked(actions)
        if self._step_limit:
            self._steps += 1
        for line in self._over:
            self._load(line, None)
            actions[line] = stepping.BEGIN
        self._observations, self._over = self._blank(), []
        report, figures = self._move(actions)
        truncated = self._steps >= self._step_limit if self._step_limit else np.zeros(self.num_envs, bool)
        infos = _infos(figures, self._all_lines)
        if self._step_limit or np.count_nonzero(report.terminated):
            self._over = np.flatnonzero(report.terminated | truncated).tolist()
            infos |= self._end_episodes(report, figures)
        return dict(self._observations), report.rewards, report.terminated, truncated, infos

    def _checked(self, actions: Any) -> np.ndarray:
        """The actions as the kernel takes them."""
        if len(self._instances) < self.num_envs:
            raise gym.error.ResetNeeded("call reset() before step()")
        if self._over and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(f"the episode of line {self._over[0]} is over; reset it with reset_mask")
        given = np.asarray(actions)
        rows = given.astype(np.int64) if given.dtype.kind in "iu" and given.shape == (self.num_envs,) else None
        if rows is None or rows.view(np.uint64).max() >= self._actions:  # as unsigned, a negative one is huge
            raise InputError(
                f"actions are {self.num_envs} whole numbers from 0 to {self._actions - 1}, not {short_repr(actions)}"
            )
        if self._strict:
            for line in np.setdiff1d(np.flatnonzero(~self.action_masks()[np.arange(self.num_envs), rows]), self._over):
                raise InputError(f"action {rows[line]} of line {line} is masked")
        return rows

    def _end_episodes(self, report: stepping.Report, figures: Figures) -> dict[str, Any]:
        """The infos of the episodes that are over. In same-step mode, `figures` then speak of their successors."""
        same_step = self.autoreset_mode is AutoresetMode.SAME_STEP
        infos: dict[str, Any] = {}
        for line in self._over:
            episodes, instance = self._episodes[line], self._instances[line]
            info = episodes.final_info(self._lines.sim_of(line), instance) if report.terminated[line] else {}
            if same_step:
                info |= {name: array[line].item() for name, array in figures.items()}
                last = {name: array[line].copy() for name, array in self._observations.items()}
                info = {"final_obs": last, "final_info": info}
            infos = self._add_info(infos, info, line)
        if same_step and self._over:
            lines = np.isin(np.arange(self.num_envs), self._over)
            for name, array in self._restart(lines, [None] * self.num_envs).items():
                figures[name][lines] = array[lines]
        return infos

    def _restart(self, lines: np.ndarray, seeds: Sequence[int | None]) -> Figures:
        for line in np.flatnonzero(lines).tolist():
            self._load(line, seeds[line])
        for array in self._observations.values():
            array[lines] = 0
        self._over = [line for line in self._over if not lines[line]]
        return self._move(np.where(lines, stepping.BEGIN, stepping.WAIT))[1]

    def _move(self, actions: np.ndarray) -> tuple[stepping.Report, Figures]:
        count, lines, function = self.num_envs, self._lines, self._reward_function
        report = stepping.Report(
            np.zeros(count), np.zeros(count, bool), np.zeros(count, np.int64), np.zeros(count, bool)
        )
        taken = {line: kept(self._decision(line)) for line in np.flatnonzero(actions >= 0).tolist()} if function else {}
        if self._decisions:
            self._forget_decisions()
        state = lines.sims, lines.lengths, lines.ledgers
        seen = self._observations
        out = stepping.Observation(seen["candidates"], seen["shop"], seen["action_mask"])
        stepping.step_lines(*state, self._views, actions, self._skip_forced, out, report)
        if lines.forecasts:
            costs = -report.rewards
            stepping.shape_lines(*state, lines.forecasts, actions, report.rewards)
            for line, decision in taken.items():
                choice, shaped = choice_of(decision, int(actions[line]), self._rows), report.rewards[line].item()
                transition = Transition(decision, choice, self._decision(line), costs[line].item(), shaped)
                report.rewards[line] = reward_by(function, transition)  # type: ignore[arg-type]
        if self._observer.has_functions:
            for line in np.flatnonzero(actions != stepping.WAIT).tolist():
                self._observer.complete(self._decision(line), out.candidates[line], out.shop[line])
        figures = {"hidden_candidates": report.hidden, "action_was_masked": report.was_masked}
        return report, figures | self._show_more(actions)

    def _show_more(self, actions: np.ndarray) -> Figures:
        """Fill in a subclass's part of the observations."""
        return {}

    def _decision(self, line: int) -> Decision:
        """A line's open decision, cut to the rows on show."""
        if line not in self._decisions:
            objective = self._episodes[line].objective
            simulation = StackedSimulation(self._lines.sim_of(line), self._instances[line], self._holds, objective)
            is_cut = simulation.candidates > self._rows
            self._decisions[line] = Decision(simulation, self._views.shown[line].copy() if is_cut else None)
        return self._decisions[line]

    def _forget_decisions(self) -> None:
        """One that a function has kept then says that it was taken."""
        for decision in self._decisions.values():
            decision._simulation.moved(0)
        self._decisions.clear()

    def _blank(self) -> Observations:
        return {name: np.zeros(*kind) for name, kind in self._kinds.items()}

    def _load(self, line: int, seed: int | None) -> None:
        episodes = self._episodes[line]
        instance = self._instances[line] = episodes.next_instance(seed)
        sim = Problem.of(instance).new_sim(holds=self._holds, objective=episodes.objective)
        ledger = episodes.new_ledger(instance)
        self._lines.put(line, sim, ledger, episodes.new_forecast(instance, ledger))
        self._steps[line] = 0


def _infos(figures: Figures, lines: np.ndarray) -> dict[str, Any]:
    return figures | {f"_{name}": lines.copy() for name in figures}
