"""Our scoring network as a policy class for Stable-Baselines3."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from torch import Tensor, nn
from torch.nn.functional import logsigmoid

from dffl_env import InputError, __version__
from dffl_env.common.checks import check_integer
from dffl_env.envs.observer import is_formula

from .networks import MASKED, Decisions, Scorer, entropy_of
from .policies.policy import MAX_ROWS, ScoringPolicy
from .policies.sb3_model import env_settings, normalizer_of

# Candidates differ by fractions of 1, and the stock learning rate is small. These two let the scores grow apart sooner.
_INPUT_GAIN, _OUTPUT_GAIN = 2.0, 4.0
_FIRST_HOLD_LOGIT = -2.0  # a new policy holds now and then, and so keeps the line moving
_CRITIC_WIDTH = 32


class CandidatePolicy(MaskableMultiInputActorCriticPolicy):
    """A policy class for `MaskablePPO` on `DFFL-v1` or `DFFL-v0`: one small network scores each candidate.

    The scores are the logits of the rows, and it holds where the best is below a learned threshold. So the order and
    the number of the candidates do not matter, and a model plays any line. `save_policy` writes such a model as a
    policy file.

    Args:
        observation_space: The algorithm passes this and the next two.
        action_space: The env's.
        lr_schedule: The learning rate.
        width: The units in each of the two layers. Give it in `policy_kwargs`.
        **settings: `optimizer_class` and `optimizer_kwargs`, as for any policy.
    """

    def __init__(
        self, observation_space: Any, action_space: Any, lr_schedule: Any, width: int = 16, **settings: Any
    ) -> None:
        if not isinstance(observation_space, spaces.Dict) or "candidates" not in observation_space.spaces:
            raise InputError("CandidatePolicy needs the observations of DFFL-v1 or DFFL-v0, as they are")
        settings.pop("use_sde", None)  # PPO passes it, and MaskablePPO does not
        for name in settings.keys() - {"optimizer_class", "optimizer_kwargs"}:
            raise InputError(f"CandidatePolicy takes no {name}; width sets the size of its network")
        self.width = check_integer(width, "width", 1, 512)
        super().__init__(observation_space, action_space, lr_schedule, **settings)

    def _build(self, lr_schedule: Any) -> None:
        parts: Any = self.observation_space
        (self._rows, features), (shop_features,) = parts["candidates"].shape, parts["shop"].shape
        self.scorer = Scorer(features, shop_features, self.width)
        self.scorer.rows.scale.fill_(_INPUT_GAIN)
        self.hold_below = nn.Parameter(torch.tensor(_FIRST_HOLD_LOGIT / _OUTPUT_GAIN))
        hidden = nn.Linear(features + shop_features, _CRITIC_WIDTH)
        self.critic = nn.Sequential(hidden, nn.Tanh(), nn.Linear(_CRITIC_WIDTH, 1))
        # Fused, since the tensors are many and small.
        settings: dict[str, Any] = {"fused": True} if self.optimizer_class is torch.optim.Adam else {}
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **settings | self.optimizer_kwargs)  # type: ignore[call-arg]

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        """The actions, the values and the actions' log probabilities.

        Args:
            obs: A batch of observations.
            deterministic: Take the actions with the highest scores.
            action_masks: Further masks. Those in the observations always apply.
        """
        scores = self._scores(obs, action_masks)
        log_chances = self._log_chances(scores)
        actions = scores.argmax(1) if deterministic else torch.multinomial(log_chances.exp(), 1).squeeze(1)
        return actions, self.predict_values(obs), log_chances.gather(1, actions.unsqueeze(1)).squeeze(1)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        """The values, the actions' log probabilities and the entropies.

        Args:
            obs: A batch of observations.
            actions: One for each.
            action_masks: Further masks.
        """
        log_chances = self._log_chances(self._scores(obs, action_masks))
        return self.predict_values(obs), log_chances.gather(1, actions.unsqueeze(1)).squeeze(1), entropy_of(log_chances)

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        """The chances of the actions.

        Args:
            obs: A batch of observations.
            action_masks: Further masks.
        """
        return self.action_dist.proba_distribution(self._log_chances(self._scores(obs, action_masks)))

    def predict_values(self, obs: Any) -> Tensor:
        """The critic's values, from the shop's features and the mean row.

        Args:
            obs: A batch of observations.
        """
        valid = obs["action_mask"].narrow(1, 0, self._rows).unsqueeze(1).float()
        mean_row = (valid @ obs["candidates"]).squeeze(1) / valid.sum(2)
        return self.critic(torch.cat([mean_row, obs["shop"]], 1))

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        if deterministic:
            return self._scores(observation, action_masks).argmax(1)
        return self(observation, action_masks=action_masks)[0]

    def _log_chances(self, scores: Tensor) -> Tensor:
        """Holding competes with the best row alone, as it does in an agent.

        Against all rows together, it would seldom be drawn at a long queue and yet have the highest score there.
        """
        if scores.shape[1] == self._rows:
            return scores.log_softmax(1)
        rows, hold = scores.split(self._rows, 1)
        lead = hold - rows.max(1, keepdim=True).values
        return torch.cat([rows.log_softmax(1) + logsigmoid(-lead), logsigmoid(lead)], 1)

    def _scores(self, obs: dict[str, Tensor], action_masks: Any) -> Tensor:
        valid = obs["action_mask"].bool()
        scores = self.scorer(Decisions.unpadded(obs), self._rows)
        if valid.shape[1] > self._rows:
            scores = torch.cat([scores, self.hold_below.expand(len(scores), 1)], 1)
        if action_masks is not None:
            valid = valid & torch.as_tensor(action_masks, dtype=torch.bool, device=valid.device).reshape(valid.shape)
        return torch.where(valid, _OUTPUT_GAIN * scores, MASKED)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        kept = ("observation_space", "action_space", "lr_schedule", "optimizer_class", "optimizer_kwargs")
        parameters = super()._get_constructor_parameters()
        return {name: parameters[name] for name in kept} | {"width": self.width}

    def _export(self, model: Any) -> ScoringPolicy:
        """The agent that makes this policy's likeliest choices without torch."""
        settings = env_settings(model)
        for name in (*settings["features"], *settings["shop_features"]):
            if not is_formula(name):
                raise InputError(f"a policy file holds terminals and formulas, but the feature {name} is a function")
        if normalizer_of(model, None, settings) is not None:
            raise InputError("a policy file cannot hold the statistics of VecNormalize; train with norm_obs=False")
        rows = check_integer(self._rows, "max_candidates", 1, MAX_ROWS)
        hold_below = self.hold_below.item() if model.action_space.n > rows else None
        arrays: dict[str, np.ndarray] = self.scorer.weights()._asdict()
        policy = ScoringPolicy(arrays, settings["features"], settings["shop_features"], rows, hold_below)
        trained = {"algorithm": type(model).__name__, "seed": model.seed, "steps": int(model.num_timesteps)}
        policy.record = trained | {"versions": {"dffl-env": __version__}}
        return policy
