"""Tunes a formula's numbers with an evolution strategy (mirrored samples, rank weights)."""

import random
from collections.abc import Callable

import numpy as np

from dffl_env.formula import Postfix

from .scoring import Scorer
from .trees import rounded

_PAIRS = 20
_PROBE, _FIRST_STEP, _LAST_STEP = 0.35, 0.7, 0.15  # in the logarithm of each number


def tune_constants(
    postfix: Postfix, scorer: Scorer, rng: random.Random, run: int, each_round: Callable[[], None]
) -> Postfix:
    """Every round plays new seeds. The answer averages the last third of the path, to cancel their noise."""
    places = [index for index, token in enumerate(postfix) if isinstance(token, float) and 0 < abs(token) < 1e100]
    rounds = scorer.settings.tuning_rounds
    if not places or not rounds:
        return postfix

    def scaled(logarithms: np.ndarray) -> Postfix:
        factors = dict(zip(places, np.exp(logarithms).tolist(), strict=True))
        return tuple(rounded(float(t) * factors[i]) if i in factors else t for i, t in enumerate(postfix))

    path = [np.zeros(len(places))]
    for index, step in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, rounds)):
        half = np.array([[rng.gauss(0, 1) for _ in places] for _ in range(_PAIRS)])
        probes = np.vstack([half, -half])
        episodes = scorer.training_rounds(2, run, "tuning", index)
        fitness = scorer.fitness([scaled(path[-1] + _PROBE * probe) for probe in probes], episodes, give_up=True)
        merit = np.sign(fitness[None, :].clip(max=1e9) - fitness[:, None].clip(max=1e9)).mean(axis=1)
        path.append(np.clip(path[-1] + step * (merit[:, None] * probes).mean(axis=0), -10, 10))
        each_round()
    return scaled(np.mean(path[-(rounds // 3 + 1) :], axis=0))
