"""The network that scores candidates, in torch: for `dffl train` and for `CandidatePolicy`."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from .policies.scorer import ScorerWeights

MASKED = -1e8  # finite, so that 0 * log(0) is 0
_LEAST_FEATURE_SPREAD = 0.1


class Decisions(NamedTuple):
    """A batch of observations without their padding: most of its rows would be padding."""

    rows: Tensor  # one decision's after another
    counts: Tensor
    shop: Tensor

    @classmethod
    def unpadded(cls, observations: dict[str, Tensor]) -> "Decisions":
        rows = observations["candidates"]
        mask = observations["action_mask"].narrow(1, 0, rows.shape[1]) != 0  # without the hold
        valid = mask.flatten().argwhere().squeeze(1)
        return cls(rows.flatten(0, 1).index_select(0, valid), mask.sum(1), observations["shop"])


class Standardiser(nn.Module):
    """Statistics that are measured once, before training. An input that never varied is ignored for good."""

    mean: Tensor
    scale: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("scale", torch.ones(size))

    def fit(self, samples: np.ndarray, least_spread: float) -> None:
        spread = np.maximum(samples.std(axis=0, dtype=float), least_spread)
        self.mean.copy_(torch.as_tensor(samples.mean(axis=0, dtype=float)))
        self.scale.copy_(torch.as_tensor((np.ptp(samples, axis=0) > 0) / spread))

    def forward(self, values: Tensor) -> Tensor:
        return (values - self.mean) * self.scale


class Scorer(nn.Module):
    """The network of `ScorerWeights`."""

    def __init__(self, features: int, shop_features: int, width: int) -> None:
        super().__init__()
        self.rows, self.shop = Standardiser(features), Standardiser(shop_features)
        self.row_in, self.shop_in = nn.Linear(features, width, bias=False), nn.Linear(shop_features, width)
        self.own, self.pooled = nn.Linear(width, width, bias=False), nn.Linear(width, width)
        self.second_out, self.row_out = nn.Parameter(torch.zeros(width)), nn.Parameter(torch.zeros(features))

    def forward(self, decisions: Decisions, padded_to: int | None = None) -> Tensor:
        """Scores by decision and row, padded by default to the longest decision."""
        counts, owner = decisions.counts, torch.repeat_interleave(decisions.counts, output_size=decisions.rows.shape[0])
        scores, width = self.score_rows(decisions, owner), padded_to or int(counts.max())
        shifts = torch.arange(len(counts), device=counts.device) * width - counts.cumsum(0) + counts
        places = torch.arange(scores.shape[0], device=counts.device) + shifts.index_select(0, owner)
        return scores.new_full((len(counts) * width,), MASKED).index_copy(0, places, scores).view(-1, width)

    def score_rows(self, decisions: Decisions, owner: Tensor) -> Tensor:
        """Without padding. `owner` is each row's decision."""
        counts, rows = decisions.counts, self.rows(decisions.rows)
        shop = self.shop_in(self.shop(decisions.shop))
        first = torch.relu(self.row_in(rows) + shop.index_select(0, owner))
        mean = torch.zeros_like(shop).index_add(0, owner, first) / counts.unsqueeze(1)
        second = torch.relu(self.own(first) + self.pooled(mean).index_select(0, owner))
        return second @ self.second_out + rows @ self.row_out

    def standardise_on(self, rows: np.ndarray, shop: np.ndarray) -> None:
        self.rows.fit(rows, _LEAST_FEATURE_SPREAD)
        self.shop.fit(shop, _LEAST_FEATURE_SPREAD)

    @torch.no_grad()
    def sharpen(self, factor: float) -> None:
        """Multiply every score."""
        self.second_out.mul_(factor)
        self.row_out.mul_(factor)

    def weights(self) -> ScorerWeights:
        tensors = (
            *(self.rows.mean, self.rows.scale, self.shop.mean, self.shop.scale),
            *(self.row_in.weight.T, self.shop_in.weight.T, self.shop_in.bias),
            *(self.own.weight.T, self.pooled.weight.T, self.pooled.bias),
            *(self.second_out, self.row_out),
        )
        return ScorerWeights(*(tensor.detach().cpu().numpy().copy() for tensor in tensors))


def entropy_of(log_chances: Tensor) -> Tensor:
    """By decision."""
    log_chances = log_chances.clamp(min=-30)  # the exponential of a very low number is slow to compute
    return -(log_chances.exp() * log_chances).sum(1)
