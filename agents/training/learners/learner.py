"""What the four algorithms share: a network that learns in rounds, and whose whole state is plain arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from dffl_env import InputError
from dffl_env.kernel_api import derive_key

from ...policies.array_file import Arrays
from ...policies.policy_file import AnyPolicy
from ..settings import Settings

_ADAM_STATE = ("step", "exp_avg", "exp_avg_sq")
_LEAST_PACE = 0.02


class Learner(ABC):
    """Each round seeds itself and starts new lines, so a resumed run repeats an unbroken one exactly."""

    network: Any
    optimiser: Any

    def __init__(self, settings: Settings) -> None:
        self.settings, self.steps = settings, 0

    @abstractmethod
    def prepare(self) -> int:
        """Measure what a new run needs before it learns. Returns how many decisions that simulated."""

    @abstractmethod
    def policy(self) -> AnyPolicy:
        """The network as it is now, always taking its likeliest action."""

    @abstractmethod
    def learn(self, steps: int, on_step: Callable[[], None]) -> dict[str, float]:
        """Take at least this many steps. Returns the figures of the last update."""

    @abstractmethod
    def start_from(self, policy: AnyPolicy, steps: int) -> None:
        """Take over a policy's network after so many steps. All else starts afresh."""

    @property
    def done(self) -> float:
        return self.steps / self.settings.steps

    @property
    def learning_rate(self) -> float:
        return self.settings.learning_rate * max(1 - self.done, _LEAST_PACE)

    def seed_for(self, *purpose: str | int) -> int:
        return derive_key("training", self.settings.seed, *purpose) % 2**31

    def state(self) -> Arrays:
        """The network with its statistics, and the optimiser's moments."""
        tensors = {f"model/{name}": tensor for name, tensor in self.network.state_dict().items()}
        for index, parameter in enumerate(self._optimised()):
            blank = (torch.zeros(()), torch.zeros_like(parameter), torch.zeros_like(parameter))
            moments = self.optimiser.state.get(parameter) or dict(zip(_ADAM_STATE, blank, strict=True))
            tensors |= {f"optimiser/{index}/{name}": moments[name] for name in _ADAM_STATE}
        return {name: tensor.numpy().copy() for name, tensor in tensors.items()}

    def restore(self, steps: int, arrays: Arrays) -> None:
        for name, wanted in self.state().items():
            found = arrays.get(name)
            if found is None or (found.shape, found.dtype) != (wanted.shape, wanted.dtype) or np.isnan(found).any():
                raise InputError(f"the array {name} is missing, damaged, or does not match the settings")
        self.network.load_state_dict(
            {name: torch.tensor(arrays[f"model/{name}"]) for name in self.network.state_dict()}
        )
        groups = self.optimiser.state_dict()["param_groups"]
        moments = {
            index: {name: torch.tensor(arrays[f"optimiser/{index}/{name}"]) for name in _ADAM_STATE}
            for index in range(len(self._optimised()))
        }
        self.optimiser.load_state_dict({"state": moments, "param_groups": groups})
        self.steps = steps

    def _optimised(self) -> list[torch.Tensor]:
        """The parameters, in the order by which the optimiser numbers them."""
        return [parameter for group in self.optimiser.param_groups for parameter in group["params"]]
