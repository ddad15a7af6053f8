"""`ppo-select` and `dqn-select`: stock PPO and DQN on `DFFLRuleSelect-v0`, with its shaped reward."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import nn

from dffl_env import InputError, Scenario
from dffl_env.envs.rule_select import DFFLRuleSelectEnv
from dffl_env.rules.plant_terminals import SURVEYED_LINES

from ...networks import Standardiser
from ...policies.array_file import Arrays
from ...policies.policy import RulePolicy
from ...policies.policy_file import AnyPolicy
from ...policies.selector import SelectorWeights
from ..settings import Settings
from .learner import Learner

_REPLAYED = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")
_LOGGED = ("train/approx_kl", "train/entropy_loss", "train/explained_variance", "train/loss", "train/learning_rate")
_LEAST_REACH = 4  # in steps; the shaped reward of a small line needs a few to show a choice's worth
_SAMPLED_SHARE, _FEWEST_SAMPLES, _MOST_SAMPLES = 64, 512, 100_000  # of the steps, to standardise the inputs


class Standardised(BaseFeaturesExtractor):
    """Keeps the statistics inside the model, so that they are saved and exported with it."""

    def __init__(self, observation_space: spaces.Box) -> None:
        super().__init__(observation_space, observation_space.shape[0])
        self.inputs = Standardiser(self.features_dim)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return self.inputs(observations)


class _Selector(Learner):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.model: Any = self._build()
        self.model.set_logger(Logger(None, []))
        self.model.lr_schedule = lambda _: self.learning_rate
        self.network, self.optimiser = self.model.policy, self.model.policy.optimizer

    @abstractmethod
    def _build(self) -> BaseAlgorithm: ...

    def learn(self, steps: int, on_step: Callable[[], None]) -> dict[str, float]:
        self.model.num_timesteps = self.steps
        self._begin_round(self.seed_for("round", self.steps))

        def callback(*_: Any) -> bool:
            self.steps = self.model.num_timesteps
            on_step()
            return True

        self.model.learn(steps, callback, log_interval=None, reset_num_timesteps=False)
        logged = self.model.logger.name_to_value
        return {name: float(logged[name]) for name in _LOGGED if np.isfinite(logged.get(name, np.nan))}

    def _begin_round(self, seed: int) -> None:
        self.model.set_random_seed(seed)
        self.model.set_env(self.model.env, force_reset=True)

    def _common_settings(self) -> dict[str, Any]:
        settings = self.settings
        make = partial(
            DFFLRuleSelectEnv,
            settings.scenario,
            objective=settings.minimised,
            split="train",
            reward="shaped",
            agents=settings.rules,
            features=settings.features,
            shop_features=settings.shop_features,
        )
        self._lines = DummyVecEnv([make] * min(max(settings.steps // 2000, 4), 32))
        network = {"net_arch": [settings.width] * 2, "activation_fn": nn.ReLU, "features_extractor_class": Standardised}
        common = {"policy": "MlpPolicy", "env": self._lines, "policy_kwargs": network, "device": "cpu"}
        return common | {"gamma": self._discount(), "seed": self.seed_for("model")}

    def _discount(self) -> float:
        """By step, for a reach of `trace_time`. About every second operation is a decision with a choice."""
        scenario = self.settings.scenario
        instance = scenario.generate(0, "train")
        operations: Any = sum(stage.machines for stage in instance.stages)  # in a mean operation's time
        if isinstance(scenario, Scenario):
            unit = np.mean([times.mean for times in scenario.per_stage("processing")])
            operations = len(instance.routes) / len(instance) * unit / scenario.mean_gap(instance.line)
        return math.exp(-1 / max(self.settings.trace_time * operations / 2, _LEAST_REACH))

    def prepare(self) -> int:
        rng, lines = np.random.default_rng(self.seed_for("statistics")), self._lines
        lines.seed(self.seed_for("statistics"))
        samples, seen = min(max(self.settings.steps // _SAMPLED_SHARE, _FEWEST_SAMPLES), _MOST_SAMPLES), []
        turns = math.ceil(SURVEYED_LINES / lines.num_envs) if self.settings.lines_differ else 1
        for _ in range(turns):
            lines.reset()
            actions = rng.integers(len(self.settings.rules), size=(samples // lines.num_envs // turns, lines.num_envs))
            seen += [lines.step(each)[0] for each in actions]
        for module in self.model.policy.modules():
            if isinstance(module, Standardiser):
                module.fit(np.concatenate(seen), least_spread=0.1)  # type: ignore[arg-type]
        return len(seen) * lines.num_envs

    @abstractmethod
    def _network(self) -> list[nn.Module]:
        """The modules that lead from an observation to the action."""

    def _tensors(self) -> dict[str, torch.Tensor]:
        """Views of the network's tensors, named and shaped as in `SelectorWeights`."""
        tensors = []
        for module in (part for whole in self._network() for part in whole.modules()):
            if isinstance(module, Standardiser):
                tensors += [module.mean, module.scale]
            elif isinstance(module, nn.Linear):
                tensors += [module.weight.detach().T, module.bias.detach()]
        return dict(zip(SelectorWeights._fields, tensors, strict=True))

    def policy(self) -> RulePolicy:
        arrays = {name: tensor.numpy() for name, tensor in self._tensors().items()}
        return RulePolicy(arrays, self.settings.features, self.settings.shop_features, self.settings.rules)

    def start_from(self, policy: AnyPolicy, steps: int) -> None:
        arrays = policy.weights._asdict()
        for name, tensor in self._tensors().items():
            if name not in arrays or arrays[name].shape != tensor.shape:
                raise InputError("the best policy does not match the settings")
            tensor.copy_(torch.as_tensor(arrays[name]))
        self.steps = steps


class PPOSelector(_Selector):
    def _build(self) -> PPO:
        common, entropy = self._common_settings(), self.settings.entropy
        batch = self._lines.num_envs * 32
        return PPO(**common, n_steps=256, batch_size=batch, n_epochs=2, gae_lambda=1.0, ent_coef=entropy, vf_coef=0.1)

    def _network(self) -> list[nn.Module]:
        policy = self.model.policy
        return [policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net]


class DQNSelector(_Selector):
    def _build(self) -> DQN:
        common = self._common_settings()
        lines = self._lines.num_envs
        model = DQN(
            **common,
            buffer_size=lines * 4096,
            learning_starts=lines * 64,
            batch_size=lines * 16,
            train_freq=4,
            target_update_interval=lines * 256,
        )
        # Stable-Baselines3 would start its own schedule afresh in each round.
        model.exploration_schedule = lambda _: max(1 - 2 * self.done, 0.1)
        return model

    def _network(self) -> list[nn.Module]:
        return [self.model.q_net]

    def state(self) -> Arrays:
        buffer = self.model.replay_buffer
        arrays = {f"replay/{name}": getattr(buffer, name) for name in _REPLAYED}
        return super().state() | arrays | {"replay/position": np.array([buffer.pos, buffer.full])}

    def start_from(self, policy: AnyPolicy, steps: int) -> None:
        super().start_from(policy, steps)
        self.model.q_net_target.load_state_dict(self.model.q_net.state_dict())
        self.model._n_calls = steps // self.model.n_envs

    def restore(self, steps: int, arrays: Arrays) -> None:
        super().restore(steps, arrays)
        model, buffer = self.model, self.model.replay_buffer
        for name in _REPLAYED:
            setattr(buffer, name, arrays[f"replay/{name}"])
        model._n_calls = steps // model.n_envs
        position, is_full = arrays["replay/position"].tolist()
        buffer.pos, buffer.full = position % buffer.buffer_size, bool(is_full)

    def _begin_round(self, seed: int) -> None:
        super()._begin_round(seed)
        self.model.exploration_rate = self.model.exploration_schedule(0)
