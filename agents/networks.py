"""The network that scores candidates, in torch: for `dffl train` and for `CandidatePolicy`."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softsign

from .policies.scorer import ScorerWeights

MASKED = -1e8  # finite, so that 0 * log(0) is 0
_LEAST_FEATURE_SPREAD, _LEAST_VARIANCE = 0.1, 0.05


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
    """The network of `ScorerWeights`. With `gates`, it also learns on rows that `whitening` has decorrelated."""

    whitening: Tensor

    def __init__(self, features: int, shop_features: int, width: int, gates: int = 0) -> None:
        super().__init__()
        self.rows, self.shop = Standardiser(features), Standardiser(shop_features)
        self.row_in, self.shop_in = nn.Linear(features, width, bias=False), nn.Linear(shop_features, width)
        self.own, self.pooled = nn.Linear(width, width, bias=False), nn.Linear(width, width)
        self.second_out, self.row_out = nn.Parameter(torch.zeros(width)), nn.Parameter(torch.zeros(features))
        self.gates = gates
        if gates:  # the saved models of `CandidatePolicy` have none of these
            self.gate_in, self.gate_out = nn.Linear(shop_features, gates), nn.Parameter(torch.zeros(gates, features))
            self.register_buffer("whitening", torch.eye(features))

    def forward(self, decisions: Decisions, padded_to: int | None = None) -> Tensor:
        """Scores by decision and row, padded by default to the longest decision."""
        counts, owner = decisions.counts, torch.repeat_interleave(decisions.counts, output_size=decisions.rows.shape[0])
        scores, width = self.score_rows(decisions, owner), padded_to or int(counts.max())
        shifts = torch.arange(len(counts), device=counts.device) * width - counts.cumsum(0) + counts
        places = torch.arange(scores.shape[0], device=counts.device) + shifts.index_select(0, owner)
        return scores.new_full((len(counts) * width,), MASKED).index_copy(0, places, scores).view(-1, width)

    def score_rows(self, decisions: Decisions, owner: Tensor) -> Tensor:
        """Without padding. `owner` is each row's decision."""
        rows, shop, (row_in, *outputs) = self.rows(decisions.rows), self.shop(decisions.shop), self._on_rows()
        context = self.shop_in(shop)
        first = torch.relu(rows @ row_in + context.index_select(0, owner))
        mean = torch.zeros_like(context).index_add(0, owner, first) / decisions.counts.unsqueeze(1)
        second = torch.relu(self.own(first) + self.pooled(mean).index_select(0, owner))
        if not self.gates:
            return second @ self.second_out + rows @ self.row_out
        return second @ self.second_out + (rows * self._linear(shop, *outputs).index_select(0, owner)).sum(1)

    def leads(self, rows: Tensor, shop: Tensor, means: Tensor) -> Tensor:
        """By decision, the score of one standardised row less another's. `means` are those of the first layer."""
        row_in, *outputs = self._on_rows()
        first = torch.relu(rows @ row_in + self.shop_in(shop).unsqueeze(1))
        second = torch.relu(self.own(first) + self.pooled(means).unsqueeze(1)) @ self.second_out
        return second[:, 0] - second[:, 1] + ((rows[:, 0] - rows[:, 1]) * self._linear(shop, *outputs)).sum(1)

    def _linear(self, shop: Tensor, row_out: Tensor, gate_out: Tensor) -> Tensor:
        """By decision, the weights of the path that skips the hidden layers."""
        return row_out + softsign(self.gate_in(shop)) @ gate_out

    def _on_rows(self) -> tuple[Tensor, ...]:
        """`row_in`, `row_out` and any `gate_out`, for rows that are only standardised."""
        if not self.gates:
            return self.row_in.weight.T, self.row_out
        return self.whitening @ self.row_in.weight.T, self.whitening @ self.row_out, self.gate_out @ self.whitening.T

    def standardise_on(self, rows: np.ndarray, shop: np.ndarray) -> None:
        self.rows.fit(rows, _LEAST_FEATURE_SPREAD)
        self.shop.fit(shop, _LEAST_FEATURE_SPREAD)

    @torch.no_grad()
    def whiten(self, rows: Tensor) -> None:
        """Many features move together. Learn by axes in which they do not, in these pairs of standardised rows.

        No score changes.
        """
        apart, centred = rows[:, 0] - rows[:, 1], rows[:, 0] - rows[:, 0].mean(0)
        variances, axes = torch.linalg.eigh(((apart.T @ apart + 0.1 * centred.T @ centred) / len(rows)).double())
        spreads = (variances.clamp(min=0) + _LEAST_VARIANCE).sqrt()
        change = (axes * spreads @ axes.T @ self.whitening.double()).float()
        for weights in (self.row_in.weight, self.row_out, self.gate_out):
            weights.copy_(weights @ change.T)
        self.whitening.copy_(axes / spreads @ axes.T)

    @torch.no_grad()
    def sharpen(self, factor: float) -> None:
        """Multiply every score."""
        for outputs in (self.second_out, self.row_out, self.gate_out):
            outputs.mul_(factor)

    def tensors(self) -> dict[str, Tensor]:
        """Views of the tensors, named and shaped as in `ScorerWeights`, but before any whitening."""
        gates = (self.shop_in.weight.T[:, :0], self.row_out[:0], self.row_in.weight[:0])
        tensors = (
            *(self.rows.mean, self.rows.scale, self.shop.mean, self.shop.scale),
            *(self.row_in.weight.T, self.shop_in.weight.T, self.shop_in.bias),
            *(self.own.weight.T, self.pooled.weight.T, self.pooled.bias),
            *(self.second_out, self.row_out),
            *((self.gate_in.weight.T, self.gate_in.bias, self.gate_out) if self.gates else gates),
        )
        return {name: tensor.detach() for name, tensor in zip(ScorerWeights._fields, tensors, strict=True)}

    def weights(self) -> ScorerWeights:
        tensors = self.tensors() | dict(zip(("row_in", "row_out", "gate_out"), self._on_rows(), strict=False))
        return ScorerWeights(*(tensor.detach().cpu().contiguous().numpy().copy() for tensor in tensors.values()))


def entropy_of(log_chances: Tensor) -> Tensor:
    """By decision."""
    log_chances = log_chances.clamp(min=-30)  # the exponential of a very low number is slow to compute
    return -(log_chances.exp() * log_chances).sum(1)
