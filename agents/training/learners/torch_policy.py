"""The actor and the critic that `MaskablePPO` trains."""

from typing import Any

import torch
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from torch import Tensor, nn

from ...networks import Decisions, Scorer, Standardiser

_CRITIC_WIDTH = 64
# Most of a gradient is noise, which would pile up in the hidden layers: they learn slowly, and forget.
_HIDDEN_LAYERS = {"pace": 0.3, "weight_decay": 0.05}


class Critic(nn.Module):
    """The discounted cost to come is nearly linear in the critic's inputs; a small network adds the rest."""

    spread: Tensor

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.inputs = Standardiser(inputs)
        self.linear = nn.Linear(inputs, 1)
        self.curved = nn.Sequential(nn.Linear(inputs, _CRITIC_WIDTH), nn.SiLU(), nn.Linear(_CRITIC_WIDTH, 1))
        self.register_buffer("spread", torch.ones(()))
        for parameter in (*self.linear.parameters(), *self.curved[-1].parameters()):
            nn.init.zeros_(parameter)

    def forward(self, critic_inputs: Tensor) -> Tensor:
        inputs = self.inputs(critic_inputs)
        return self.spread * (self.linear(inputs) + self.curved(inputs))


class ScorerPolicy(MaskableMultiInputActorCriticPolicy):
    """`predict` takes the env's observations, and reads its mask from them. Training passes `Matchings`."""

    def __init__(self, *arguments: Any, width: int, critic_size: int, **keywords: Any) -> None:
        self._width, self._critic_size = width, critic_size
        super().__init__(*arguments, **keywords)

    def _build(self, lr_schedule: Any) -> None:
        spaces: Any = self.observation_space
        self.scorer = Scorer(spaces["candidates"].shape[1], spaces["shop"].shape[0], self._width)
        self.critic = Critic(self._critic_size)
        hidden = [parameter for parameter in self.scorer.parameters() if parameter is not self.scorer.row_out]
        groups = [
            {"params": hidden, **_HIDDEN_LAYERS},
            {"params": [self.scorer.row_out, *self.critic.parameters()], "pace": 1.0, "weight_decay": 0.0},
        ]
        self.optimizer = torch.optim.AdamW(groups, lr_schedule(1), fused=True)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        return self.critic(obs["critic_inputs"]), *obs["matchings"].judged_by(self.scorer)

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        return self.action_dist.proba_distribution(self.scorer(Decisions.unpadded(obs), obs["action_mask"].shape[1]))
