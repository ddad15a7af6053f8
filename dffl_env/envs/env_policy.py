"""Scores a policy by playing it in the user's own env, behind whatever wrappers that has."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from ..common.errors import AgentError, InputError, short_repr
from ..model.instance import Instance
from ..model.objective import Objective
from ..simulation.agent import PlaysWholeRuns
from ..simulation.decision import Decision
from ..simulation.result import Result, result_of
from .base import LineEnv


class EnvPolicy(PlaysWholeRuns):
    """A policy with the env that it acts in, for `compare`, `evaluate` and `gp.score`.

    Each run gets a new env, which is made to play that run's instance and objective. It is stepped until the last
    measured job completes, even past a time limit.

    Args:
        env: One of our envs with any wrappers, which is copied for each run, or a function that makes one. A vector
            env, also of Stable-Baselines3, must come from a function and hold one line in this process.
        policy: A function from an observation to an action, or a Stable-Baselines3 model, which takes its likeliest
            action. Behind a vector env, both are batches of one. If it has `reset()`, that is called before each run.
        name: What results call it.
    """

    def __init__(self, env: gym.Env[Any, Any] | Callable[[], Any], policy: Any, name: str | None = None) -> None:
        self.name = name or getattr(policy, "__name__", type(policy).__name__)
        if not (callable(policy) or hasattr(policy, "predict")):
            raise InputError(f"a policy is a function of the observation, or a model, not {short_repr(policy)}")
        if not (isinstance(env, gym.Env) or callable(env)):
            raise InputError(
                f"agent {self.name}: env must be a gymnasium.Env, or a function that makes a new env or vector env, "
                f"not {short_repr(env)}"
            )
        self._env, self._policy = env, policy
        if self._line_in(self._new_env()) is self._line_in(self._new_env()):
            raise InputError(
                f"agent {self.name}: the function must make a new env each time, since a run changes its env and the "
                "wrappers' statistics; for a VecNormalize, have it call VecNormalize.load"
            )

    def act(self, decision: Decision) -> int:
        """Refuse, since it sees a line only through its env.

        Args:
            decision: The open decision.
        """
        raise AgentError(f"agent {self.name} plays whole runs in its own env, and cannot take a single decision")

    def _play(self, instance: Instance, objective: Objective, replication: int | None) -> Result:
        env = self._new_env()
        line, seed = self._line_in(env), (replication or 0) % 2**32
        line._pin(instance, objective)
        choose = self._chooser(env)
        if isinstance(env, gym.Env | gym.vector.VectorEnv):
            observation = self._calling("reset", lambda: env.reset(seed=seed)[0])
        else:
            observation = self._calling("reset", lambda: (env.seed(seed), env.reset())[1])
        simulation = line._current
        while line._current is simulation and line._running:
            action = self._calling("its policy", choose, observation)
            observation = self._calling("its env's step", env.step, action)[0]
        env.close()
        if simulation.candidates:
            raise AgentError(f"agent {self.name}: its env was reset before the run's end; leave out its time limit")
        return result_of(simulation, objective)

    def __deepcopy__(self, memo: dict[int, Any]) -> "EnvPolicy":
        """A run changes neither the env that is copied, nor a policy that `reset` puts back."""
        return self

    def _new_env(self) -> Any:
        return self._calling("making its env", lambda: self._env() if callable(self._env) else copy.deepcopy(self._env))

    def _line_in(self, env: Any) -> LineEnv:
        bare = getattr(env, "unwrapped", None)
        inner = [getattr(each, "unwrapped", None) for each in getattr(bare, "envs", [bare])]
        if len(inner) != 1 or not isinstance(inner[0], LineEnv):
            raise AgentError(
                f"agent {self.name}: its env must wrap one env of gym.make, also within a DummyVecEnv or a "
                f"SyncVectorEnv, and {short_repr(env)} does not"
            )
        return inner[0]

    def _chooser(self, env: Any) -> Callable[[Any], Any]:
        """For one run, so that a recurrent model's state starts afresh."""
        policy, state = self._policy, None
        if hasattr(policy, "reset"):
            self._calling("its policy's reset", policy.reset)
        if not hasattr(policy, "predict"):
            return policy
        takes_masks = "action_masks" in inspect.signature(policy.predict).parameters

        def predict(observation: Any) -> Any:
            nonlocal state
            extra = {"action_masks": _masks_of(env)} if takes_masks else {}
            action, state = policy.predict(observation, state=state, deterministic=True, **extra)
            return action

        return predict

    def _calling(self, step: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise AgentError(f"agent {self.name} raised {type(error).__name__} in {step}: {error}") from error


def _masks_of(env: Any) -> np.ndarray:
    """The outermost wrapper's."""
    if isinstance(env, gym.Env):
        return env.get_wrapper_attr("action_masks")()
    return np.stack(env.env_method("action_masks"))
