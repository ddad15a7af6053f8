"""An evolution strategy with mirrored samples, for tuning numbers against noisy scores."""

from collections.abc import Callable

import numpy as np

_LARGEST_DIFFERENCE = 0.06


def step(centre: np.ndarray, offsets: np.ndarray, costs: Callable[[np.ndarray], np.ndarray], size: float) -> np.ndarray:
    """The centre, moved down the slope that the costs of probes on both sides of it show.

    Args:
        centre: The numbers so far.
        offsets: Random moves, one a row. Each is probed as it is and reversed.
        costs: Gives the cost of each row of probes: first those ahead, and then, in the same order, those behind.
        size: The learning rate.
    """
    moves = np.vstack([offsets, -offsets])
    return centre - size * (costs(centre + moves)[:, None] * moves).mean(axis=0)


def bounded(log_costs: np.ndarray) -> np.ndarray:
    """Costs for `step` on lines that differ widely: a pair's difference counts in full only while it is small."""
    ahead, behind = np.split(log_costs, 2)
    half = np.clip(ahead - behind, -_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE) / 2
    return np.concatenate([half, -half])
