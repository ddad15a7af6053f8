"""The native vector env as Stable-Baselines3 wants it."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_util import is_wrapped
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from dffl_env.common.checks import check_integer, check_option
from dffl_env.envs.episodes import check_reset_options
from dffl_env.envs.vector import MAX_LINES

_ENV_IDS = ("DFFL-v0", "DFFL-v1", "DFFLRuleSelect-v0", "DFFLRuleSelect-v1")
_OF_ONE_LINE = {"action_space": "single_action_space", "observation_space": "single_observation_space"}
_OF_THE_WHOLE = ("step", "reset", "close", "unwrapped")


class DFFLVecEnv(VecEnv):
    """Many lines as one `VecEnv`, with masks for `MaskablePPO`.

    A line whose episode ends is reset in the same step, and its `info` has `terminal_observation`,
    `TimeLimit.truncated` and, as under a `Monitor`, `episode`. So a learner logs `ep_rew_mean` and `ep_len_mean`.

    Args:
        num_envs: The number of lines.
        scenario: As for the envs. The default is `steady-u95-s20`.
        env_id: An id of `DFFL` or of `DFFLRuleSelect`. For learning, give a `-v1`.
        split: "train", "validation" or "test". Unlike the `-v0` envs, it plays the train split by default.
        **settings: The other arguments of `gym.make_vec`.
    """

    def __init__(
        self, num_envs: int, scenario: Any = None, *, env_id: str = "DFFL-v0", split: str = "train", **settings: Any
    ) -> None:
        self._is_native = gym.spec(check_option(env_id, "env_id", _ENV_IDS)).vector_entry_point is not None
        mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
        settings |= {"scenario": scenario, "split": split} | (mode if self._is_native else {"vector_kwargs": mode})
        self.lines: Any = gym.make_vec(env_id, check_integer(num_envs, "num_envs", 1, MAX_LINES), **settings)
        super().__init__(num_envs, self.lines.single_observation_space, self.lines.single_action_space)
        self._returns, self._lengths, self._start_time = (
            np.zeros(self.num_envs),
            np.zeros(self.num_envs, int),
            time.time(),
        )

    def reset(self) -> VecEnvObs:
        """Begin an episode on every line, from the seeds that `seed` has set, and return the observations."""
        for options in self._options:
            check_reset_options(options)
        observations, infos = self.lines.reset(seed=self._seeds)
        self.reset_infos = self._by_line(infos)
        self._returns[:] = self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        """Keep the actions for `step_wait`.

        Args:
            actions: An action for each line.
        """
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step every line, and return the observations, rewards, ends and infos."""
        observations, rewards, terminated, truncated, infos = self.lines.step(self._actions)
        dones, by_line = terminated | truncated, self._by_line(infos)
        self._returns += rewards
        self._lengths += 1
        for line in np.flatnonzero(dones).tolist():
            self.reset_infos[line], final = by_line[line], infos["final_info"]
            by_line[line] = {
                **{name: final[name][line].item() for name in final if name[0] != "_" and final[f"_{name}"][line]},
                "terminal_observation": infos["final_obs"][line],
                "TimeLimit.truncated": bool(truncated[line] and not terminated[line]),
                "episode": {
                    "r": round(self._returns[line].item(), 6),
                    "l": self._lengths[line].item(),
                    "t": round(time.time() - self._start_time, 6),
                },
            }
            self._returns[line] = self._lengths[line] = 0
        return observations, rewards.astype(np.float32), dones, by_line

    def action_masks(self) -> np.ndarray:
        """True for each valid action, by line."""
        return self.lines.action_masks() if self._is_native else np.ones((self.num_envs, self.action_space.n), bool)  # type: ignore[attr-defined]

    def env_method(self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any) -> list:
        """Each line's action mask, which is how `MaskablePPO` asks for it.

        Args:
            method_name: "action_masks". The lines of `DFFL-v0` and `-v1` have no other method.
            *arguments: For any other method.
            indices: The lines to ask. The default is all.
            **keywords: For any other method.
        """
        if method_name != "action_masks" and not self._is_native:
            results = self.lines.call(method_name, *arguments, **keywords)
            return [results[line] for line in self._listed(indices)]
        if method_name != "action_masks":
            raise AttributeError(f"the lines of a DFFLVecEnv have the method action_masks only, not {method_name}")
        masks = self.action_masks()
        return list(masks if indices is None else masks[self._listed(indices)])

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """What each line would have as an env of its own.

        Args:
            attr_name: The name of an attribute, such as "action_space".
            indices: The lines to ask. The default is all.
        """
        lines = self._listed(indices)
        if attr_name == "action_masks":
            return [lambda line=line: self.action_masks()[line] for line in lines]
        if attr_name in _OF_THE_WHOLE:
            raise AttributeError(f"{attr_name} belongs to the whole DFFLVecEnv, and not to one of its lines")
        if not self._is_native:
            return [self.lines.envs[line].get_wrapper_attr(attr_name) for line in lines]
        return [getattr(self.lines, _OF_ONE_LINE.get(attr_name, attr_name))] * len(lines)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Always raises `AttributeError`, since the lines get their settings when they are made.

        Args:
            attr_name: Named in the error.
            value: Not used.
            indices: Not used.
        """
        raise AttributeError(f"cannot set {attr_name}: the lines of a DFFLVecEnv get their settings when it is made")

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        """Whether each line has such a wrapper. All count as having a `Monitor`.

        Args:
            wrapper_class: Any wrapper.
            indices: The lines to ask. The default is all.
        """
        found = wrapper_class is Monitor
        if not (found or self._is_native):  # all lines have the same wrappers, but may be in other processes
            line = self.lines.envs[0] if hasattr(self.lines, "envs") else self.lines.env_fns[0]()
            found = is_wrapped(line, wrapper_class)
        return [found] * len(self._listed(indices))

    def close(self) -> None:
        """Close the lines."""
        self.lines.close()

    def _listed(self, indices: VecEnvIndices) -> Sequence[int]:
        return list(self._get_indices(indices))

    def _by_line(self, infos: dict[str, Any]) -> list[dict[str, Any]]:
        if not self._is_native:
            return [{} for _ in range(self.num_envs)]
        pairs = zip(infos["hidden_candidates"].tolist(), infos["action_was_masked"].tolist(), strict=True)
        return [{"hidden_candidates": hidden, "action_was_masked": masked} for hidden, masked in pairs]
