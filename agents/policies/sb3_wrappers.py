"""Finds a wrapper that changes what a Stable-Baselines3 model sees or does. An agent plays without wrappers."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from dffl_env import InputError

_HARMLESS = (
    gym.Wrapper,
    gym.RewardWrapper,
    Monitor,
    wrappers.HumanRendering,
    wrappers.OrderEnforcing,
    wrappers.PassiveEnvChecker,
    wrappers.RecordEpisodeStatistics,
    wrappers.RecordVideo,
    wrappers.TimeLimit,
)
_HARMLESS_VEC = (vec_env.VecCheckNan, vec_env.VecMonitor, vec_env.VecVideoRecorder)
_TRIAL_STEPS = 300
_ADVICE = "An agent plays without it, and so would act differently. dffl_env.EnvPolicy scores a model in its own env"


def refuse_changing_wrappers(env: vec_env.VecEnv) -> None:
    """The outermost `VecNormalize` is allowed, since an agent applies its statistics."""
    normalizer = vec_env.unwrap_vec_normalize(env)
    while isinstance(env, vec_env.VecEnvWrapper):
        scales_only_rewards = type(env) is vec_env.VecNormalize and not env.norm_obs
        if not (env is normalizer or scales_only_rewards or type(env) in _HARMLESS_VEC):
            raise InputError(
                f"the model's env has the wrapper {type(env).__name__}, which can change observations or actions. "
                f"{_ADVICE}; if the wrapper changes neither, set model.env = None"
            )
        env = env.venv
    if not getattr(env, "closed", False) and any(found := env.env_is_wrapped(_ChangingWrapper)):
        [chain] = env.env_method("__str__", indices=found.index(True))
        raise InputError(f"the model's env {chain} has a wrapper that changes observations or actions. {_ADVICE}")


class _ByBehaviour(type):
    def __instancecheck__(cls, wrapper: Any) -> bool:
        """`env_is_wrapped` calls this for each wrapper, in the process that holds it."""
        if isinstance(wrapper, gym.ObservationWrapper | gym.ActionWrapper):
            return True
        kind = type(wrapper)
        is_known = any((kind.step, kind.reset) == (each.step, each.reset) for each in _HARMLESS)
        if is_known and not hasattr(kind, "action_masks"):
            return False
        try:
            return not _passes_everything_on(wrapper)
        except Exception:  # what cannot be tried is not trusted
            return True


class _ChangingWrapper(gym.Wrapper, metaclass=_ByBehaviour):
    """Its instances are the wrappers that change observations, actions or action masks."""


class _Recorder(gym.Wrapper):
    """Notes each action, takes the first candidate instead, and keeps the observation that it returns."""

    def reset(self, **arguments: Any) -> Any:
        self.actions: list[Any] = []
        return self._kept(self.env.reset(**arguments))

    def step(self, action: Any) -> Any:
        self.actions.append(action)
        return self._kept(self.env.step(0))

    def _kept(self, returned: Any) -> Any:
        self.observation, self.snapshot = returned[0], copy.deepcopy(returned[0])
        return returned


def _passes_everything_on(wrapper: Any) -> bool:
    """Plays a copy of the wrapper around a copy of the bare env, so that the user's env stays as it is."""
    inner = _Recorder(bare := copy.deepcopy(wrapper.unwrapped))
    twin, count = copy.deepcopy(wrapper, {id(wrapper.env): inner}), int(bare.action_space.n)
    is_over, actions = True, list[int]()
    for step in range(_TRIAL_STEPS):
        if is_over:
            (observation, _), is_over, actions = twin.reset(seed=step), False, []
        else:
            actions.append(-step % count)
            observation, _, terminated, truncated, _ = twin.step(actions[-1])
            is_over = terminated or truncated
        masks = bare.action_masks() if hasattr(bare, "action_masks") else np.ones(count, bool)
        if not (
            observation is inner.observation
            and data_equivalence(observation, inner.snapshot, exact=True)
            and inner.actions == actions
            and (not hasattr(twin, "action_masks") or np.array_equal(twin.action_masks(), masks))
        ):
            return False
    return True
