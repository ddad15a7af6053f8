"""What the four algorithms share: a model that learns in rounds, and whose whole state is plain arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger

from dffl_env import InputError
from dffl_env.kernel_api import derive_key

from ...policies.array_file import Arrays
from ...policies.policy_file import AnyPolicy
from ..settings import Settings

_ADAM_STATE = ("step", "exp_avg", "exp_avg_sq")
_LEAST_PACE = 0.02
_LOGGED = ("train/approx_kl", "train/entropy_loss", "train/explained_variance", "train/loss", "train/learning_rate")


class Learner(ABC):
    """Each round seeds itself and starts new lines, so a resumed run repeats an unbroken one exactly."""

    model: Any

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.model = self._build()
        self.model.set_logger(Logger(None, []))
        self.model.lr_schedule = lambda _: settings.learning_rate * max(1 - self.done, _LEAST_PACE)

    @abstractmethod
    def _build(self) -> BaseAlgorithm: ...

    @abstractmethod
    def prepare(self) -> int:
        """Measure what a new run needs before it learns. Returns how many decisions that simulated."""

    @abstractmethod
    def policy(self) -> AnyPolicy:
        """The model as it is now, always taking its likeliest action."""

    @property
    def done(self) -> float:
        return self.model.num_timesteps / self.settings.steps

    def seed_for(self, *purpose: str | int) -> int:
        return derive_key("training", self.settings.seed, *purpose) % 2**31

    def learn(self, steps: int, on_step: Callable[[], None]) -> dict[str, float]:
        """Take at least this many steps. Returns the figures of the last update."""
        self._begin_round(self.seed_for("round", self.model.num_timesteps))

        def callback(*_: Any) -> bool:
            on_step()
            return True

        self.model.learn(steps, callback, log_interval=None, reset_num_timesteps=False)
        logged = self.model.logger.name_to_value
        return {name: float(logged[name]) for name in _LOGGED if np.isfinite(logged.get(name, np.nan))}

    def _begin_round(self, seed: int) -> None:
        self.model.set_random_seed(seed)
        self.model.set_env(self.model.env, force_reset=True)

    def state(self) -> Arrays:
        """The networks with their statistics, and the optimiser's moments."""
        policy = self.model.policy
        tensors = {f"model/{name}": tensor for name, tensor in policy.state_dict().items()}
        for index, parameter in enumerate(_optimised(policy)):
            blank = (torch.zeros(()), torch.zeros_like(parameter), torch.zeros_like(parameter))
            moments = policy.optimizer.state.get(parameter) or dict(zip(_ADAM_STATE, blank, strict=True))
            tensors |= {f"optimiser/{index}/{name}": moments[name] for name in _ADAM_STATE}
        return {name: tensor.numpy().copy() for name, tensor in tensors.items()}

    def restore(self, steps: int, arrays: Arrays) -> None:
        for name, wanted in self.state().items():
            found = arrays.get(name)
            if found is None or (found.shape, found.dtype) != (wanted.shape, wanted.dtype) or np.isnan(found).any():
                raise InputError(f"the array {name} is missing, damaged, or does not match the settings")
        policy = self.model.policy
        policy.load_state_dict({name: torch.tensor(arrays[f"model/{name}"]) for name in policy.state_dict()})
        groups = policy.optimizer.state_dict()["param_groups"]
        moments = {
            index: {name: torch.tensor(arrays[f"optimiser/{index}/{name}"]) for name in _ADAM_STATE}
            for index in range(len(_optimised(policy)))
        }
        policy.optimizer.load_state_dict({"state": moments, "param_groups": groups})
        self.model.num_timesteps = steps


def _optimised(policy: Any) -> list[torch.Tensor]:
    """The parameters, in the order by which the optimiser numbers them."""
    return [parameter for group in policy.optimizer.param_groups for parameter in group["params"]]
